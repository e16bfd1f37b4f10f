//! Parameters, limits and isolation.

use std::time::Duration;

use edgelore::{Database, Error, Literal, Request, ResultFormat, Term};

use crate::database;

fn written(database: &Database, request: impl Into<Request>, format: ResultFormat) -> String {
    let mut text = Vec::new();
    database.query(request).unwrap().write(&mut text, format).unwrap();
    String::from_utf8(text).unwrap()
}

#[test]
fn a_parameter_is_a_value_and_never_text_of_the_query() {
    let (database, hostile) = (database("", ":a :name 'Ada'"), "\" } ; DROP ALL #");
    database.update(Request::new("INSERT { :b :name ?name } WHERE { }").bind("name", Literal::from(hostile))).unwrap();
    let rows: Vec<_> = database
        .select(Request::new("SELECT * { ?who :name ?name }").bind("name", Literal::from(hostile)))
        .unwrap()
        .collect();
    assert_eq!(rows.len(), 1);
    assert_eq!(rows[0].as_ref().unwrap().get("name").and_then(Term::as_literal).unwrap().text(), hostile);
}

#[test]
fn limit_and_offset_replace_the_querys_own() {
    let request = Request::new("SELECT ?o { :a :p ?o } ORDER BY ?o LIMIT 1 OFFSET 3");
    assert_eq!(written(&database("", ":a :p 1, 2, 3, 4"), request.limit(2).offset(1), ResultFormat::Tsv), "?o\n2\n3\n");
}

#[test]
fn edges_in_results_are_encoded_as_the_database_says() {
    for (settings, json, xml) in [
        ("", r#"{"type":"triple","value":{"subject":"#, "<triple><subject>"),
        ("edge.properties=true", r#"{"type":"statement","s":"#, "<statement><s>"),
        ("edge.properties=true results.triple.encoding=w3c", r#""type":"triple""#, "<triple>"),
    ] {
        let database = database(settings, "<< :a :p :b >> :k 1");
        assert!(written(&database, "SELECT ?e { ?e :k 1 }", ResultFormat::Json).contains(json));
        assert!(written(&database, "SELECT ?e { ?e :k 1 }", ResultFormat::Xml).contains(xml));
    }
}

#[test]
fn a_timed_out_update_leaves_its_transaction_usable() {
    let database =
        database("query.timeout=50ms", &(0..100).map(|number| format!(":a :p {number} .")).collect::<String>());
    let mut transaction = database.begin().unwrap();
    let endless = "CLEAR GRAPH :g ; INSERT { ?a :q ?b, ?c, ?d, ?e, ?f, ?g } WHERE { ?a :p ?b, ?c, ?d, ?e, ?f, ?g }";
    assert!(matches!(transaction.update(endless), Err(Error::TimedOut(_))));
    transaction.update(Request::new("INSERT DATA { :b :p 1 }").timeout(Duration::ZERO)).unwrap();
    transaction.commit().unwrap();
    assert_eq!(database.snapshot().size(), 101);
}

#[test]
fn an_answer_is_of_the_state_it_started_on() {
    let database = database("", ":a :p 1, 2");
    let (rows, mut transaction) = (database.select("SELECT * { ?s ?p ?o }").unwrap(), database.begin().unwrap());
    database.update("CLEAR ALL").unwrap();
    assert_eq!((rows.count(), transaction.snapshot().unwrap().size(), database.snapshot().size()), (2, 2, 0));
}

#[test]
fn updates_that_commit_by_themselves_are_retried() {
    let database = database("edge.properties=true", ":counter :is 0");
    let increment = || {
        database.update(
            "DELETE { :counter :is ?n } INSERT { :counter :is ?m } WHERE { :counter :is ?n BIND(?n + 1 AS ?m) }",
        )
    };
    std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(|| (0..20).for_each(|_| _ = increment().unwrap()))));
    assert_eq!(written(&database, "SELECT ?n { :counter :is ?n }", ResultFormat::Tsv), "?n\n80\n");
}

/// On a thread with the small stack that spawned threads get.
#[test]
fn deep_queries_run_or_are_refused() {
    let database = database("", ":a :p :a");
    let shapes = [
        ("SELECT * {", "{ ?s ?p ?o ", "", "}", "}"),
        ("SELECT * {", "?s ?p ?o OPTIONAL { ", "", "}", "}"),
        ("SELECT * {", "{ SELECT * { ", "?s ?p ?o", "} LIMIT 1 }", "}"),
        ("SELECT * { ?s ?p ?o ", "FILTER EXISTS { ?s ?p ?o ", "", "}", "}"),
        ("SELECT * { FILTER(", "(1 + ", "1", ")", ") }"),
        ("SELECT * { FILTER(1 ", "+ 1 + 1 + 1 + 1 ", "", "", ") }"),
        ("SELECT * { ?s ", "^(", ":p", ")/:p", "?o }"),
        ("SELECT * { ?s :p ", "[ :p ", "?o", "]", "}"),
        ("SELECT * { ?s :p ", "<< ?s :p ", "?o", ">>", "}"),
    ];
    for (start, open, middle, close, end) in shapes {
        let text = |depth| format!("{start} {}{middle}{} {end}", open.repeat(depth), close.repeat(depth));
        assert_eq!(
            database.select(text(120)).unwrap().map(Result::unwrap).count(),
            usize::from(!open.starts_with("<<")),
            "{open}"
        );
        assert!(
            matches!(database.query(text(50_000)), Err(Error::Syntax(error)) if error.message().contains("at most")),
            "{open}"
        );
    }
}

#[test]
fn a_misspelt_parameter_cannot_widen_a_delete() {
    let (database, request) =
        (database("", ":a :p 1, 2"), |text| Request::new(text).bind("obj", Literal::from(1)).allow_unused_bindings());
    assert!(
        database
            .update(request("DELETE WHERE { ?s ?p ?object }"))
            .unwrap_err()
            .to_string()
            .contains("no variable ?obj")
    );
    assert_eq!(database.select(request("SELECT * { ?s ?p ?object }")).unwrap().count(), 2);
}

#[test]
fn plans_are_reused_as_the_option_says_and_never_go_stale() {
    for (policy, reused) in [("ALWAYS", 2), ("CARDINALITY", 1), ("NEVER", 0)] {
        let database = database(&format!("query.plan.reuse={policy}"), ":a :p 1, 2, 3");
        let count = |query| database.select(query).unwrap().count();
        let (known, unknown) = ("SELECT * { :a :p ?o }", "SELECT * { :a :p :new }");
        assert_eq!([count(known), count(known), count(unknown)], [3, 3, 0]);
        database.update("INSERT DATA { :a :p :new }").unwrap();
        assert_eq!([count(known), count(unknown)], [4, 1]);
        assert_eq!(database.statistics().plans_reused, reused, "{policy}");

        database.set_options([("database.namespaces", "=urn:other:")]).unwrap();
        assert_eq!(count(known), 0);
    }
}

#[test]
fn a_reused_plan_gives_new_values() {
    let database = database("", "");
    let [first, second] = [(); 2].map(|()| {
        database.select("SELECT (BNODE() AS ?b) (UUID() AS ?u) (RAND() AS ?r) {}").unwrap().next().unwrap().unwrap()
    });
    assert!(first.values().iter().zip(second.values()).all(|(a, b)| a != b) && database.statistics().plans_reused == 1);
}

#[test]
fn a_commit_counts_its_net_changes() {
    let mut transaction = database("", ":a :p 1, 2").begin().unwrap();
    transaction
        .update(format!(
            "INSERT DATA {{ :a :p {} }}",
            (1..=200).map(|number| number.to_string()).collect::<Vec<_>>().join(",")
        ))
        .unwrap();
    transaction.update("DELETE DATA { :a :p 2, 3, 4 }").unwrap();
    assert_eq!(transaction.commit().map(|changes| (changes.added, changes.removed)).unwrap(), (196, 1));
}
