//! Seeded property tests: whatever the plan and wherever the data lies, the answer is the reference evaluator's.

use std::collections::BTreeSet;
use std::sync::Arc;

use edgelore_engine::{Options, Prepared, QueryError};
use edgelore_model::{GraphName, Quad, Reading, Term};
use edgelore_sparql::algebra::{Operation, QuadPattern};
use edgelore_sparql::{parse_query, parse_update};
use edgelore_store::{Change, Relation, Store, StoreError};
use edgelore_testkit::seeds;

use crate::generate::Generator;
use crate::reference::{Reference, Solution, instantiate, instantiate_triple, order_key};
use crate::{Rows, commit, empty_store, parse_options, rows_of};

/// A store, and the set of statements that it should hold.
struct Pair {
    store: Store,
    model: BTreeSet<Quad>,
    reading: Reading,
}

impl Pair {
    /// Shrinking rounds of additions and removals, the first two flushed, so that nothing merges them all.
    fn generate(generator: &mut Generator, size: usize) -> Self {
        let mut pair = Self {
            store: empty_store(generator.reading, generator.random.u8(..4) == 0),
            model: BTreeSet::new(),
            reading: generator.reading,
        };
        let mut earlier = Vec::new();
        for (round, count) in [size, size / 8, size / 40, 2].into_iter().enumerate() {
            let removed: Vec<_> =
                pair.model.iter().filter(|_| generator.random.usize(..size * 3) < count).cloned().collect();
            commit(&pair.store, Change::Remove, &removed);
            let start = earlier.len();
            (0..count).for_each(|_| earlier.push(generator.quad(&earlier)));
            commit(&pair.store, Change::Add, &earlier[start..]);
            pair.change_model(&removed, &earlier[start..]);
            if round < 2 {
                pair.store.flush().unwrap();
            }
        }
        pair
    }

    fn change_model(&mut self, removed: &[Quad], added: &[Quad]) {
        let has_edges = self.reading == Reading::EdgeProperties;
        let edge_of = |quad: &Quad| {
            quad.subject.as_triple().filter(|_| has_edges).map(|edge| edge.clone().in_graph(quad.graph.clone()))
        };
        let removed: BTreeSet<_> = removed.iter().collect();
        self.model.retain(|quad| !removed.contains(quad) && edge_of(quad).is_none_or(|edge| !removed.contains(&edge)));
        self.model.extend(added.iter().flat_map(|quad| edge_of(quad).into_iter().chain([quad.clone()])));
    }

    fn stored(&self) -> BTreeSet<Quad> {
        let snapshot = self.store.snapshot();
        snapshot
            .matches(Relation::AllGraphs, [None; 4])
            .unwrap()
            .map(|row| snapshot.quad(row.unwrap()).unwrap())
            .collect()
    }
}

/// Returns how many answers had rows, and how many stores had both files and a delta.
fn check_queries(seeds: std::ops::Range<u64>, nodes: usize, size: usize, depth: usize) -> (u64, u64) {
    let (mut with_rows, mut spread) = (0, 0);
    for seed in seeds {
        let mut generator = Generator::new(seed, nodes);
        let pair = Pair::generate(&mut generator, size);
        assert_eq!(pair.stored(), pair.model, "seed {seed}");
        spread += u64::from(matches!(pair.store.snapshot().run_counts(), (1.., 1..)));
        let reference = Reference::new(&pair.model, pair.reading);
        for round in 0..QUERIES {
            let text = generator.select(depth);
            let query =
                parse_query(&text, &parse_options(pair.reading)).unwrap_or_else(|error| panic!("{text}\n{error}"));
            let Some(expected) = reference.evaluate(&query.pattern) else { continue };
            let columns = query.pattern.in_scope_variables();
            let mut expected: Rows =
                expected.iter().map(|row| columns.iter().map(|name| row.get(name).cloned()).collect()).collect();

            // With next to no memory, every operator that can spill does.
            let options = Options {
                memory: if round % 3 == 0 { 512 } else { 1 << 28 },
                is_eager: round % 2 == 0,
                ..Options::new(pair.store.folder().clone())
            };
            let mut actual = rows_of(edgelore_engine::execute(&query, Arc::new(pair.store.snapshot()), &options))
                .unwrap_or_else(|error| panic!("seed {seed}: {text}\n{error}"));
            if text.rsplit('}').next().unwrap().contains("ORDER BY") {
                let keys = |rows: &Rows| rows.iter().flatten().map(|term| order_key(term.as_ref())).collect::<Vec<_>>();
                assert!(keys(&actual) == keys(&expected), "seed {seed}: the order of {text}\n{actual:?}\n{expected:?}");
            }
            expected.sort();
            actual.sort();
            let only = |a: &Rows, b: &Rows| {
                a.iter()
                    .filter(|row| !b.contains(row))
                    .take(3)
                    .map(|row| {
                        format!("{:?}", row.iter().map(|term| term.as_ref().map(Term::to_string)).collect::<Vec<_>>())
                    })
                    .collect::<Vec<_>>()
            };
            assert!(
                actual == expected,
                "seed {seed}: {text}\n{} rows, not {}, of {columns:?}\nmissing {:#?}\nunexpected {:#?}\n{}",
                actual.len(),
                expected.len(),
                only(&expected, &actual),
                only(&actual, &expected),
                edgelore_engine::explain(&query, Arc::new(pair.store.snapshot()), &options).unwrap()
            );
            with_rows += u64::from(!expected.is_empty());
        }
    }
    (with_rows, spread)
}

const QUERIES: u64 = 40;

#[test]
fn nested_queries_on_small_data() {
    let seeds = seeds(120);
    let (with_rows, spread) = check_queries(seeds.clone(), 5, 50, 3);
    assert!(
        with_rows > seeds.end * QUERIES / 3 && spread > seeds.end * 3 / 4,
        "{with_rows} answers had rows, {spread} stores a delta"
    );
}

#[test]
fn flat_queries_on_data_of_many_blocks() {
    let seeds = 0..seeds(120).end / 10;
    let (with_rows, spread) = check_queries(seeds.clone(), 300, 1600, 1);
    assert!(
        with_rows > seeds.end * QUERIES / 4 && spread == seeds.end,
        "{with_rows} answers had rows, {spread} stores a delta"
    );
}

/// The data starts sparse, so that what is absent when the plans are made may be present when they run again.
#[test]
fn a_plan_that_suits_a_later_state_gives_its_answer() {
    let mut reused = 0;
    for seed in seeds(120) {
        let mut generator = Generator::new(seed, 4);
        let (store, mut quads) = (empty_store(generator.reading, false), Vec::new());
        (0..40).for_each(|_| quads.push(generator.quad(&quads)));
        let (early, late): (Vec<_>, Vec<_>) = quads.iter().partition(|quad| {
            quad.object.as_literal().is_none() && quad.graph.as_term().is_none_or(|name| name.to_string() != "<urn:g>")
        });
        commit(&store, Change::Add, early);
        let options = Options::new(store.folder().clone());
        let prepare = |text: String| {
            let query = parse_query(&text, &parse_options(store.snapshot().rules().reading)).unwrap();
            let plan = Prepared::new(&query, Arc::new(store.snapshot()), &options).unwrap();
            rows_of(plan.execute(Arc::new(store.snapshot()), &options)).unwrap();
            (text, query, plan)
        };
        let plans: Vec<_> = (0..QUERIES).map(|_| generator.select(2)).map(prepare).collect();
        commit(&store, Change::Add, late);
        for (text, query, plan) in plans.iter().filter(|(.., plan)| plan.suits(&store.snapshot())) {
            let source = Arc::new(store.snapshot());
            let mut answers =
                [plan.execute(source.clone(), &options), edgelore_engine::execute(query, source, &options)]
                    .map(|answer| rows_of(answer).unwrap());
            answers.iter_mut().for_each(|rows| rows.sort());
            assert!(answers[0] == answers[1], "seed {seed}: {text}");
            reused += 1;
        }
    }
    assert!(reused > seeds(120).end * QUERIES / 10, "only {reused} plans were reused");
}

fn fill(template: &[QuadPattern], solutions: &[Solution]) -> Vec<Quad> {
    let quad = |pattern: &QuadPattern, row| {
        let graph = pattern
            .graph
            .as_ref()
            .map_or(Some(GraphName::Default), |name| GraphName::from_term(instantiate(name, row)?));
        Some(instantiate_triple(&pattern.triple, row)?.in_graph(graph?))
    };
    solutions.iter().flat_map(|row| template.iter().filter_map(move |pattern| quad(pattern, row))).collect()
}

#[test]
fn updates() {
    let mut changing = 0;
    for seed in seeds(120) {
        let mut generator = Generator::new(seed, 5);
        let mut pair = Pair::generate(&mut generator, 50);
        for _ in 0..8 {
            let text = generator.update();
            let update =
                parse_update(&text, &parse_options(pair.reading)).unwrap_or_else(|error| panic!("{text}\n{error}"));
            let [operation @ Operation::Modify { delete, insert, pattern, .. }] = &update.operations[..] else {
                panic!("{text}")
            };
            let Some(solutions) = Reference::new(&pair.model, pair.reading).evaluate(pattern) else { continue };
            let (removed, mut added) = (fill(delete, &solutions), fill(insert, &solutions));

            let mut transaction = pair.store.begin(1 << 16);
            let result = edgelore_engine::apply(
                operation,
                &update.prologue,
                &mut transaction,
                &Options::new(pair.store.folder().clone()),
            );
            transaction.commit().unwrap();
            // RDF 1.2 skips what is not RDF. Edge properties refuse it, and then nothing changes.
            let is_allowed = |quad: &Quad| pair.reading.check(&quad.subject, &quad.object).is_ok();
            if pair.reading == Reading::EdgeProperties && !added.iter().all(is_allowed) {
                assert!(
                    matches!(result, Err(QueryError::Store(StoreError::Refused(_)))),
                    "seed {seed}: {text} gave {result:?}"
                );
            } else {
                added.retain(is_allowed);
                changing += u64::from(
                    result.unwrap_or_else(|error| panic!("seed {seed}: {text}\n{error}")) != Default::default(),
                );
                pair.change_model(&removed, &added);
            }
            let stored = pair.stored();
            assert!(
                stored == pair.model,
                "seed {seed}: {text}\n{:?}",
                stored.symmetric_difference(&pair.model).map(Quad::to_string).collect::<Vec<_>>()
            );
        }
    }
    assert!(changing > seeds(120).end * 2, "only {changing} updates changed anything");
}
