//! Seeded property tests: with some graphs hidden, all is as in a database that holds only the others.

use std::sync::Arc;

use edgelore_engine::{Options, PlanNode};
use edgelore_model::vocab::stardog;
use edgelore_model::{Iri, Quad};
use edgelore_sparql::parse_query;
use edgelore_store::{Change, GraphSet, Snapshot, Store};
use edgelore_testkit::seeds;

use crate::generate::Generator;
use crate::{commit, empty_store, parse_options, rows_of};

const QUERIES: u64 = 30;

/// The whole database, its view, and one with only what that shows. `rounds` are the sizes of their commits.
fn databases(generator: &mut Generator, rounds: &[usize]) -> (Store, [Snapshot; 2]) {
    let names = [stardog::CONTEXT_DEFAULT, "urn:g", "urn:n0"];
    let chosen = generator.random.usize(1..7);
    let graphs = GraphSet::of((0..3).filter(|at| chosen >> at & 1 == 1).map(|at| Iri::new_unchecked(names[at])));
    let ([whole, part], mut quads) = ([(); 2].map(|()| empty_store(generator.reading, false)), Vec::new());
    for &count in rounds {
        let removed: Vec<Quad> =
            quads.iter().filter(|_| generator.random.usize(..rounds[0]) < count).cloned().collect();
        (0..count).for_each(|_| quads.push(generator.quad(&quads)));
        for (change, quads) in [(Change::Remove, &removed[..]), (Change::Add, &quads[quads.len() - count..])] {
            commit(&whole, change, quads);
            commit(&part, change, quads.iter().filter(|quad| graphs.contains(&quad.graph)));
        }
    }
    let snapshots = [whole.snapshot().showing(&graphs).unwrap(), part.snapshot()];
    (whole, snapshots)
}

#[test]
fn answers_are_the_same() {
    let mut hiding = 0;
    for seed in seeds(150) {
        let is_large = seed % 25 == 0;
        let mut generator = Generator::new(seed, if is_large { 400 } else { 5 });
        let (whole, [view, part]) = databases(&mut generator, if is_large { &[4000, 300, 9] } else { &[60, 8, 2] });
        for round in 0..QUERIES {
            let text = generator.select(if is_large { 1 } else { 3 });
            let query = parse_query(&text, &parse_options(generator.reading)).unwrap();
            let usual = Options::new(whole.folder().clone());
            let cancel = usual.cancel.with_timeout(std::time::Duration::from_millis(if is_large { 200 } else { 2000 }));
            let options = Options { all_graphs: round % 3 != 0, is_eager: round % 2 == 0, ..usual };
            let answer = |data: &Snapshot, options: &Options| {
                rows_of(edgelore_engine::execute(&query, Arc::new(data.clone()), options)).map(|mut rows| {
                    rows.sort();
                    rows
                })
            };
            // Some generated queries are vast products, which are left out.
            let Ok(all) = answer(&whole.snapshot(), &Options { cancel, ..options.clone() }) else { continue };
            let expected = answer(&part, &options).unwrap();
            assert!(answer(&view, &options).unwrap() == expected, "seed {seed}: {text}");
            hiding += u64::from(all != expected && !expected.is_empty());
        }
    }
    assert!(hiding > seeds(150).end * QUERIES / 10, "only {hiding} answers were partly hidden");
}

fn without_times(mut node: PlanNode) -> PlanNode {
    node.actual = node.actual.map(|(rows, _)| (rows, Default::default()));
    node.children = node.children.into_iter().map(without_times).collect();
    node
}

/// Both are loaded at once, as the rows that an estimate samples also depend on how the commits fell.
#[test]
fn plans_and_their_counts_are_the_same() {
    for seed in seeds(150) {
        let mut generator = Generator::new(seed, 6);
        let (whole, snapshots) = databases(&mut generator, &[60]);
        for round in 0..QUERIES {
            let text = generator.select(2);
            let query = parse_query(&text, &parse_options(generator.reading)).unwrap();
            let options = Options { all_graphs: round % 3 != 0, ..Options::new(whole.folder().clone()) };
            let [ours, expected] = snapshots
                .clone()
                .map(|data| without_times(edgelore_engine::profile(&query, Arc::new(data), &options).unwrap()));
            assert!(ours == expected, "seed {seed}: {text}\n{ours}\n{expected}");
        }
    }
}
