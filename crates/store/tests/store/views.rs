//! A snapshot that shows only some graphs, against the rows of the whole one.

use edgelore_model::{GraphName, Iri, Quad, Reading, Triple, vocab::stardog};
use edgelore_store::{Change, Columns, GraphSet, Id, Kind, Range, Relation, Row, Snapshot, Store};
use edgelore_testkit::seeds;
use fastrand::Rng;

use crate::{MEMORY, change, folder, iri, settings};

/// Graph 0 is rare, so that long stretches of each index lack it.
fn quad(random: &mut Rng) -> Quad {
    let triple = |random: &mut Rng| Triple::new(iri(random.u32(..900)), iri(random.u32(..3)), iri(random.u32(..40)));
    let mut statement = triple(random);
    while random.u8(..3) == 0 {
        statement = match random.bool() {
            true => Triple::new(statement, iri("about"), iri(0)),
            false => Triple::new(iri(0), iri("says"), statement),
        };
    }
    let graph = if random.u32(..1500) == 0 { 0 } else { random.u32(1..6) };
    statement.in_graph(if graph == 5 { GraphName::Default } else { iri(format!("g{graph}")).into() })
}

fn rows(snapshot: &Snapshot, relation: Relation) -> Vec<Row> {
    snapshot.matches(relation, [None; 4]).unwrap().map(Result::unwrap).collect()
}

/// The triple terms that statements use, at any depth.
fn used_terms(snapshot: &Snapshot, statements: &[Row]) -> Vec<Row> {
    let (mut pending, mut used) = (statements.concat(), std::collections::BTreeSet::new());
    while let Some(id) = pending.pop() {
        if id.kind() == Kind::Triple {
            let [subject, predicate, object] = snapshot.parts_of(id).unwrap();
            used.insert([subject, predicate, object, id]);
            pending.extend([subject, object]);
        }
    }
    used.into_iter().collect()
}

#[test]
fn cursors_read_count_and_sample_only_what_is_visible() {
    for seed in seeds(6) {
        let (mut random, store) = (Rng::with_seed(seed), Store::create(folder(), settings(Reading::Star)).unwrap());
        let names =
            (0..5).filter(|&graph| graph == 0 || seed > 0 && random.bool()).map(|graph| iri(format!("g{graph}")));
        let special = [None, Some(stardog::CONTEXT_DEFAULT), Some(stardog::CONTEXT_NAMED)][seed as usize % 3];
        let graphs = GraphSet::of(names.chain(special.map(Iri::new_unchecked)));
        let mut added = Vec::<Quad>::new();
        // A triple term stays once a visible statement has used it, so only others are removed.
        for count in [12_000, 1500, 100, 5] {
            let mut transaction = store.begin(MEMORY);
            let is_plain = |quad: &&Quad| quad.subject.as_triple().or(quad.object.as_triple()).is_none();
            change(
                &mut transaction,
                Change::Remove,
                added.iter().filter(is_plain).filter(|_| random.usize(..12_000) < count),
            );
            added.extend((0..count).map(|_| quad(&mut random)));
            change(&mut transaction, Change::Add, &added[added.len() - count..]);
            transaction.commit().unwrap();
            check(&store.snapshot(), &graphs, &mut random);
        }
    }
}

fn check(whole: &Snapshot, graphs: &GraphSet, random: &mut Rng) {
    let view = whole.showing(graphs).unwrap();
    let visible = |relation| -> Vec<Row> {
        rows(whole, relation).into_iter().filter(|&row| graphs.contains(&whole.quad(row).unwrap().graph)).collect()
    };
    for relation in [Relation::DefaultGraph, Relation::NamedGraphs, Relation::AllGraphs, Relation::TripleTerms] {
        let is_terms = relation == Relation::TripleTerms;
        let expected = if is_terms { used_terms(whole, &visible(Relation::AllGraphs)) } else { visible(relation) };
        assert!(is_terms || view.size(relation) == expected.len() as u64);
        let stored = rows(whole, relation);
        for &order in relation.orders() {
            let mut cursor = view.cursor(relation, order);
            let mut sorted: Vec<_> = expected.iter().map(|&row| order.arrange(row)).collect();
            sorted.sort();
            for length in [0, 1, 1, 1, 2, 2, 3, 4] {
                let key = order.arrange(*random.choice(&stored).unwrap());
                let mut range = Range::prefixed(&key[..length]);
                range.high = if random.u8(..4) == 0 { [Id::MAX; 4] } else { range.high };
                let mut left = &sorted
                    [sorted.partition_point(|row| *row < range.low)..sorted.partition_point(|row| *row <= range.high)];
                cursor.seek(&range).unwrap();
                let is_visible =
                    |row: &Row| is_terms || graphs.contains(&whole.quad(order.restore(*row)).unwrap().graph);
                let samples = cursor.sample(5).unwrap();
                assert!(samples.iter().all(|row| is_visible(row) && (range.low..=range.high).contains(row)));
                assert!(left.is_empty() || !samples.is_empty());
                while !left.is_empty() {
                    assert_eq!(cursor.remaining(), left.len() as u64, "{relation:?} {order:?}");
                    assert_eq!(cursor.next_row().unwrap().as_ref(), left.split_off_first());
                    let (most, mut out) = (1 << random.u32(..13), Columns::new([true, true, false, random.bool()]));
                    let count = cursor.read(most, &mut out).unwrap();
                    let read = left.split_off(..most.min(left.len())).unwrap();
                    assert!(
                        count == read.len() && read.iter().enumerate().all(|(at, row)| out.row(at)[..2] == row[..2])
                    );
                }
                assert_eq!((cursor.remaining(), cursor.next_row().unwrap()), (0, None));
            }
        }
    }
}
