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
    assert_eq!(transaction.snapshot().size(edgelore_store::Relation::AllGraphs), 30_000);
}
