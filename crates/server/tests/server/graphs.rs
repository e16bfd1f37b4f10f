//! Named-graph security through every route that reads or writes. The engine's own tests cover generated queries.

use edgelore_testkit::seeds;
use fastrand::Rng;
use serde_json::json;

use crate::Fixture;

const GRAPHS: [&str; 4] = ["default", "urn:a", "urn:b", "urn:c"];
const SECURED: &str = "security.named.graphs=true";

fn insert(graph: &str, triples: &str) -> String {
    format!("INSERT DATA {{ GRAPH <{}> {{ {triples} }} }}", graph.replace("default", "tag:stardog:api:context:default"))
}

fn random_triples(random: &mut Rng) -> String {
    let mut triple = || {
        let [s, p, o, n] = [6, 2, 6, 4].map(|count| random.usize(..count));
        match random.u8(..3) {
            0 => format!(":n{s} :p{p} :n{o} {{| :since {n} |}} ."),
            1 => format!("<< :n{s} :p{p} :n{o} >> :since {n} ."),
            _ => format!(":n{s} :p{p} :n{o} ."),
        }
    };
    (0..6).map(|_| triple()).collect()
}

#[test]
fn a_restricted_user_gets_what_a_database_of_only_their_graphs_gives() {
    let queries = [
        "SELECT * { ?s ?p ?o }",
        "SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } } GROUP BY ?g",
        "SELECT ?g { GRAPH ?g {} }",
        "SELECT (COUNT(*) AS ?n) { GRAPH <urn:b> {} }",
        "SELECT (COUNT(*) AS ?n) { GRAPH <urn:c> { ?s ?p ?o } }",
        "SELECT * FROM <urn:a> FROM <urn:b> { ?s :p0+ ?o }",
        "SELECT * FROM stardog:context:all { ?s (:p0|^:p1)* ?o }",
        "SELECT * FROM NAMED <urn:a> FROM NAMED <urn:c> { GRAPH ?g { ?s :p1 ?o {| :since ?n |} } }",
        "SELECT ?s ?o FROM stardog:context:all { BIND(<< ?s :p0 ?o >> AS ?t) }",
        "SELECT ?s { VALUES ?s { :n0 :n1 :n2 } FILTER EXISTS { GRAPH ?g { ?s ?p ?o } } }",
        "DESCRIBE :n0 :n1 FROM stardog:context:all",
    ];
    let requests = [
        "/size",
        "",
        "?default",
        "?graph=urn:a",
        "/export",
        "/export?graph-uri=ALL&format=NQUADS",
        "/export?graph-uri=urn:b",
    ];
    let mut hiding = 0;
    for seed in seeds(16) {
        let mut random = Rng::with_seed(seed);
        let options = ["", "edge.properties=true", "query.all.graphs=true"][seed as usize % 3];
        let [whole, part] = [SECURED, ""].map(|properties| Fixture::new(properties, options, |_| {}));
        let (ada, theirs, admin) = (whole.add_user("ada", &["read db:db"]), part.user("admin"), whole.user("admin"));
        for graph in GRAPHS {
            let update = insert(graph, &random_triples(&mut random));
            admin.update("", &update).ok();
            if random.bool() {
                admin.grant("user/ada", &format!(r"read named-graph:db\{graph}")).ok();
                theirs.update("", &update).ok();
            }
        }
        let within = ada.begin();
        for query in queries {
            // The admin's plan is in the cache first.
            let (all, expected) = (admin.lines("", query), theirs.lines("", query));
            assert_eq!(
                [ada.lines("", query), ada.lines(&within, query)],
                [expected.as_slice(); 2],
                "seed {seed}: {query}"
            );
            assert_eq!(admin.lines("", query), all, "seed {seed}: {query}");
            hiding += u64::from(all != expected && !expected.is_empty());
        }
        for request in requests {
            let [ours, expected] = [&ada, &theirs].map(|user| {
                let line = format!("GET /db{request}");
                let answer = user.call(&line);
                let words = answer.text.split_whitespace().filter(|word| ![".", ";", ","].contains(word));
                let words: std::collections::BTreeSet<_> =
                    words.map(|word| word.trim_end_matches(',').to_owned()).collect();
                (answer.status, answer.headers.get("edgelore-report").cloned(), words)
            });
            assert_eq!(ours, expected, "seed {seed}: {request}");
        }
    }
    assert!(hiding > seeds(16).end * 2, "only {hiding} answers were partly hidden");
}

#[test]
fn reasoning_tells_a_restricted_user_nothing_of_hidden_data() {
    let server = shared_database();
    server.update("", &insert("urn:hidden", ":p rdfs:domain :Open . :Open owl:disjointWith :Spy . :s a :Spy")).ok();
    let [ada, admin] = ["ada", "admin"].map(|name| server.user(name));
    let types = crate::encoded("SELECT * FROM stardog:context:all { :s a ?class }");
    for line in [
        &format!("GET /db/query?reasoning=true&query={types}"),
        "GET /db/reasoning/explain/inconsistency",
        "GET /db/reasoning/schema",
        "GET /db/reasoning/axioms",
        "POST /db/reasoning/undo?inconsistency=true",
    ] {
        let [all, part] = [&admin, &ada].map(|user| user.call(line).ok());
        assert!(all != part && !part.contains("Spy") && !part.contains("hidden"), "{line}: {all}\n{part}");
    }
    let proof = ada.send("POST /db/reasoning/explain", "text/turtle", ":s a :Open .").ok();
    assert!(proof.contains(":p rdfs:domain :Open") && !proof.contains("hidden"), "{proof}");
    // It would have to delete from urn:a too.
    ada.send("POST /db/reasoning/undo/execute", "text/turtle", ":s a :Open .").is(403, "urn:a");
}

/// Ada may read `urn:a`, read and write `urn:b`, and only write `urn:c`. Each graph, `urn:hidden` too, has one statement.
fn shared_database() -> Fixture {
    let server = Fixture::new("", SECURED, |_| {});
    for graph in GRAPHS.into_iter().chain(["urn:hidden"]) {
        server.update("", &insert(graph, ":s :p 1")).ok();
    }
    let graphs = [("read", 'a'), ("all", 'b'), ("write", 'c')]
        .map(|(action, name)| format!(r"{action} named-graph:db\urn:{name}"));
    server.add_user("ada", &["read db:db", "write db:db", "write metadata:db", &graphs[0], &graphs[1], &graphs[2]]);
    server
}

const EVERYTHING: &str = "SELECT ?g ?o FROM NAMED stardog:context:all { GRAPH ?g { ?s ?p ?o } }";

#[test]
fn a_write_to_a_forbidden_graph_fails_whole_and_tells_nothing() {
    let server = shared_database();
    let (ada, before) = (server.user("ada"), server.rows("", EVERYTHING));
    for operation in [
        "INSERT DATA { GRAPH <G> { :s :p 1 } }",
        "DELETE DATA { GRAPH <G> { :s :p :absent } }",
        "INSERT { GRAPH ?g { :s :p 1 } } WHERE { BIND(<G> AS ?g) }",
        "WITH <G> DELETE { :s :p 1 } WHERE {}",
        "CLEAR SILENT GRAPH <G>",
        "DROP GRAPH <G>",
        "CREATE SILENT GRAPH <G>",
        "COPY SILENT <urn:b> TO <G>",
        "ADD <urn:empty> TO <G>",
        "MOVE <G> TO <urn:b>",
        "LOAD SILENT <file:///none.ttl> INTO GRAPH <G>",
    ] {
        for graph in ["urn:a", "urn:hidden", "urn:absent", "tag:stardog:api:context:default"] {
            let text = format!("CLEAR GRAPH <urn:b> ; {}", operation.replace("<G>", &format!("<{graph}>")));
            let named =
                if graph.starts_with("tag") { "the default graph".into() } else { format!("the graph <{graph}>") };
            ada.update("", &text).is(403, &format!("no permission to write to {named}; nothing was changed"));
        }
    }
    let within = ada.begin();
    for (line, body) in [
        ("PUT /db?graph=urn:hidden", ""),
        ("POST /db?default", ":s :p 2 ."),
        ("DELETE /db?graph=urn:absent", ""),
        ("POST /db", "<urn:b> { :s :p 2 } _:g { :s :p 2 }"),
        (&format!("POST /db{within}/add"), "<urn:b> { :s :p 2 } <urn:a> { :s :p 1 }"),
        (&format!("POST /db{within}/remove?graph-uri=urn:hidden"), ":s :p 1 ."),
        (&format!("POST /db{within}/clear"), ""),
        ("POST /db/update?update=CLEAR+NAMED", ""),
    ] {
        ada.send(line, if body.is_empty() { "" } else { "application/trig" }, body).is(403, "no permission to write");
    }
    assert_eq!(
        (ada.commit(&within).json(), server.rows("", EVERYTHING)),
        (json!({ "added": 0, "removed": 0 }), before)
    );
    ada.json("POST /admin/databases/db/options", json!({ " security.named.graphs": "FALSE" }))
        .is(403, "grant on named-graph");
    ada.json("POST /admin/databases/db/options", json!({ "security.named.graphs": true })).ok();
}

#[test]
fn updates_read_only_readable_graphs_and_reports_count_only_those() {
    let server = shared_database();
    let (ada, admin) = (server.user("ada"), server.user("admin"));
    server.update("", &insert("urn:hidden", ":s :p 7 . _:x :p 8")).ok();
    ada.update(
        "",
        "INSERT { GRAPH <urn:b> { :copy :p ?o } } WHERE { GRAPH ?g { ?s :p ?o } } ; ADD <urn:hidden> TO <urn:b>",
    )
    .ok();
    assert_eq!(ada.lines("", "SELECT ?o { GRAPH <urn:b> { ?s ?p ?o } }"), ["1", "1"]);
    let [hidden, absent] = ["hidden", "absent"]
        .map(|name| ada.update("", &format!("COPY <urn:{name}> TO <urn:b>")).text.replace(name, ""));
    assert!(hidden == absent && hidden.contains("no graph"));

    let within = ada.begin();
    let report = |action: &str, value: u8| {
        let answer =
            ada.send(&format!("POST /db{within}/{action}?graph-uri=urn:c"), "text/turtle", format!(":s :p {value} ."));
        answer.headers["edgelore-report"].clone()
    };
    assert!(report("add", 1) == report("add", 2) && report("remove", 1) == report("remove", 3));
    ada.update(&within, &insert("urn:b", ":s :p 2")).ok();
    assert_eq!(ada.commit(&within).json(), json!({ "added": 1, "removed": 0 }));
    assert_eq!(server.rows("", "SELECT ?o { GRAPH <urn:c> { ?s ?p ?o } }"), ["2"]);

    for (operation, expected) in
        [("COPY <urn:a> TO <urn:c>", &["1"][..]), ("DROP GRAPH <urn:c>", &[]), ("ADD <urn:a> TO <urn:c>", &["1"])]
    {
        ada.update("", operation).ok();
        assert_eq!(server.rows("", "SELECT ?o { GRAPH <urn:c> { ?s ?p ?o } }"), expected, "{operation}");
    }
    // The graphs of a plan are in the order of their ids, which a hidden one must not have.
    let [hidden, absent] = ["hidden", "absent"].map(|name| {
        let query = format!("ASK FROM <urn:z> FROM <urn:{name}> FROM <urn:b> {{ ?s ?p ?o }}");
        ada.send("POST /db/explain", "application/sparql-query", query).ok().replace(name, "")
    });
    assert_eq!(hidden, absent);

    // A right that goes while a transaction is open goes from it too.
    let within = ada.begin();
    ada.update(&within, &insert("urn:b", ":s :p 3")).ok();
    admin.revoke("user/ada", r"all named-graph:db\urn:a").ok();
    admin.revoke("user/ada", r"write named-graph:db\urn:b").ok();
    assert_eq!(ada.lines(&within, "SELECT ?g { GRAPH ?g {} }"), ["<urn:b>"]);
    ada.commit(&within).is(403, "<urn:b>");

    admin.grant("user/ada", r"write named-graph:db\urn:b").ok();
    ada.update("", "CLEAR ALL").ok();
    assert_eq!(server.rows("", "SELECT ?g { GRAPH ?g {} }"), ["<urn:a>", "<urn:hidden>"]);
    assert_eq!(server.rows("", "SELECT ?o { ?s ?p ?o }"), ["1"]);
}

#[test]
fn the_property_holds_for_every_database() {
    let server = Fixture::new(SECURED, "security.named.graphs=false", crate::numbers);
    assert_eq!(server.add_user("ada", &["read db:db"]).call("GET /db/size").ok(), "0");
    assert_eq!(server.add_user("bo", &["read *:*"]).call("GET /db/size").ok(), "1000");
    assert_eq!(server.add_user("cy", &["read named-graph:*"]).call("GET /db/size").status, 403);
    let off = json!({ "security.named.graphs": false });
    server.user("admin").json("POST /admin/databases/db/options", off.clone()).is(400, "on for all databases");
    server.user("admin").create_database(json!({ "dbname": "open", "options": off })).is(400, "on for all databases");
}
