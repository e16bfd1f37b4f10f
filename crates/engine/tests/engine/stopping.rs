//! Queries that would run for days stop when they are cancelled or time out, whichever operator is at work.

use std::sync::Arc;
use std::time::Duration;

use edgelore_engine::{Options, QueryError};
use edgelore_model::{Iri, Quad, Reading, Triple};
use edgelore_sparql::{parse_query, parse_update};
use edgelore_store::{Cancel, Change, Store, StoreError};

use crate::{commit, empty_store, parse_options};

const PRODUCT: &str = "?a :p ?b . ?c :p ?d . ?e :p ?f . ?g :p ?h";

/// One ring of 30,000 nodes.
fn ring() -> Store {
    let (store, iri) = (empty_store(Reading::Star, false), |name: String| Iri::new_unchecked(format!("urn:{name}")));
    let edges: Vec<Quad> = (0..30_000)
        .map(|n| Triple::new(iri(n.to_string()), iri("p".into()), iri(((n + 1) % 30_000).to_string())).into())
        .collect();
    commit(&store, Change::Add, &edges);
    store
}

fn options(store: &Store, cancel: Cancel) -> Options {
    Options { cancel, memory: 1 << 24, ..Options::new(store.folder().clone()) }
}

#[test]
fn every_operator_times_out() {
    let store = ring();
    for text in [
        "SELECT * { PRODUCT }",
        "SELECT * { PRODUCT FILTER(STRLEN(CONCAT(STR(?a), STR(?c), STR(?e), STR(?g))) = 0) }",
        "SELECT * { PRODUCT } ORDER BY ?h ?f ?d ?b",
        "SELECT * { PRODUCT } ORDER BY DESC(?h) ?f ?d ?b LIMIT 1",
        "SELECT * { PRODUCT } OFFSET 1000000000000000",
        "SELECT DISTINCT ?b ?d ?f ?h { PRODUCT }",
        "SELECT ?a (COUNT(DISTINCT ?h) AS ?n) (MAX(?d) AS ?m) (MIN(?f) AS ?l) { PRODUCT } GROUP BY ?a",
        "SELECT * { ?x :p ?y OPTIONAL { PRODUCT FILTER(CONCAT(STR(?x), STR(?a), STR(?c), STR(?e), STR(?g)) = '') } }",
        "SELECT * { ?a :p ?y MINUS { PRODUCT FILTER(CONCAT(STR(?a), STR(?c), STR(?e), STR(?g)) = '') } }",
        "ASK { ?x :p ?y FILTER EXISTS { PRODUCT FILTER(CONCAT(STR(?x), STR(?a), STR(?c), STR(?e), STR(?g)) = '') } }",
        "SELECT * { { SELECT DISTINCT * { PRODUCT } } { SELECT DISTINCT * { PRODUCT . ?i :p ?j } } }",
        "SELECT * { ?a :p+ ?b . ?b (:p*/^:p*)+ ?c }",
        "ASK { ?a (((:p*)/(:p*))*/:q)+ ?a }",
        "CONSTRUCT { ?a :q ?d . ?e :q ?h } { PRODUCT }",
        "DESCRIBE ?a ?c ?e ?g { PRODUCT }",
    ] {
        let query = parse_query(&text.replace("PRODUCT", PRODUCT), &parse_options(Reading::Star)).unwrap();
        let options = options(&store, Cancel::default().with_timeout(Duration::from_millis(100)));
        let result = edgelore_engine::profile(&query, Arc::new(store.snapshot()), &options);
        assert!(matches!(result, Err(QueryError::Store(StoreError::TimedOut(_)))), "{text} gave {result:?}");
    }
}

/// With `is_eager` the morsels are small, so that helpers are at work on them by the time the write starts.
#[test]
fn endless_queries_on_all_cores_hold_up_no_write_and_then_stop() {
    let (store, cancel) = (ring(), Cancel::default());
    // The first morsel runs alone, so it must end: its rows, and only they, fail the first filter.
    let text = "SELECT * { VALUES ?n { 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 } FILTER(?n > 7)
        FILTER EXISTS { ?a :p ?b . ?c :p ?d . ?e :p ?f FILTER(CONCAT(STR(?n), STR(?a), STR(?c), STR(?e)) = '') } }";
    let query = parse_query(text, &parse_options(Reading::Star)).unwrap();
    let options = Options { is_eager: true, ..options(&store, cancel.clone()) };
    std::thread::scope(|scope| {
        let run = || crate::rows_of(edgelore_engine::execute(&query, Arc::new(store.snapshot()), &options));
        let queries: Vec<_> =
            (0..=std::thread::available_parallelism().unwrap().get()).map(|_| scope.spawn(run)).collect();
        std::thread::sleep(Duration::from_millis(300));
        assert_eq!(ring().snapshot().size(edgelore_store::Relation::AllGraphs), 30_000);
        cancel.cancel();
        for query in queries {
            assert!(matches!(query.join().unwrap(), Err(QueryError::Store(StoreError::Cancelled))));
        }
    });
}

#[test]
fn a_cancelled_update_changes_nothing() {
    let (store, cancel) = (ring(), Cancel::default());
    let update = parse_update(
        &format!("DELETE {{ ?a :p ?b }} INSERT {{ ?c :q ?h . ?e :q ?b }} WHERE {{ {PRODUCT} }}"),
        &parse_options(Reading::Star),
    )
    .unwrap();
    let (mut transaction, options) = (store.begin(1 << 24), options(&store, cancel.clone()));
    let result = std::thread::scope(|scope| {
        scope.spawn(|| {
            std::thread::sleep(Duration::from_millis(100));
            cancel.cancel();
        });
        edgelore_engine::apply(&update.operations[0], &update.prologue, &mut transaction, &options)
    });
    assert!(matches!(result, Err(QueryError::Store(StoreError::Cancelled))), "{result:?}");
    assert_eq!(transaction.snapshot().unwrap().size(edgelore_store::Relation::AllGraphs), 30_000);
}
