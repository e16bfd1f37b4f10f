//! Killing, timeouts, queues, memory, going offline, and stored queries.

use serde_json::{Value, json};

use crate::{ENDLESS, Fixture, encoded, numbers, status_on, wait_for};

#[test]
fn a_query_is_listed_killed_or_timed_out_and_logged() {
    let server =
        Fixture::new("query.timeout=1h logging.slow_query.enabled=true logging.slow_query.time=20ms", "", numbers);
    let mut socket = server.start_query(ENDLESS, "&id=mine");
    wait_for(|| server.running().len() == 1);
    let listed = server.call("GET /admin/queries/mine").json();
    assert_eq!(
        [&listed["query"], &listed["db"], &listed["timeout"], &listed["status"]],
        [&json!(ENDLESS), &json!("db"), &json!(3_600_000), &json!("Running")]
    );
    server.call("GET /db/query?id=mine&query=ASK%7B%7D").is(409, "in use");
    assert_eq!(server.call("DELETE /admin/queries/mine").status, 204);
    assert_eq!(status_on(&mut socket), 500);
    server.call("DELETE /admin/queries/mine").is(404, "Query not found: mine");

    let slow = format!("{ENDLESS} # a \"line\"\n");
    server.call(&format!("GET /db/query?timeout=50&query={}", encoded(&slow))).is(500, "timed out after 50ms");
    let log = std::fs::read_to_string(server.home.path().join("slow_query.log")).unwrap();
    assert!(log.lines().any(|line| serde_json::from_str::<Value>(line).unwrap()["query"] == slow), "{log}");
}

#[test]
fn beyond_the_queue_the_answer_is_503_and_other_lanes_go_on() {
    let server = Fixture::new("server.max.running=2 server.max.queued=1 server.max.transactions=1", "", numbers);
    let sockets = [(); 3].map(|()| server.start_query(ENDLESS, ""));
    wait_for(|| server.metric("http.requests.queued") == 1 && server.running().len() == 2);
    let refused = server.query("", "ASK {}");
    refused.is(503, "server.max.queued");
    assert_eq!(refused.headers["retry-after"], "1");
    server.update("", "INSERT DATA { :a :q 1 }").ok();
    server.begin();
    server.call("POST /db/transaction/begin").is(503, "server.max.transactions");
    drop(sockets);
    wait_for(|| server.query("", "ASK {}").status == 200);
}

#[test]
fn past_a_memory_limit_a_query_spills_or_fails_alone() {
    let (sorted, joined) = (
        "SELECT ?x ?y { :a :p ?x, ?y FILTER(?x < 200) } ORDER BY DESC(?y) ?x OFFSET 199999",
        "SELECT (GROUP_CONCAT(STR(?x); SEPARATOR='SEPARATOR') AS ?all) { :a :p ?x, ?y }",
    );
    let joined = joined.replace("'SEPARATOR'", &format!("'{}'", "-".repeat(100)));
    for (properties, options, name) in
        [("server.memory.limit=1M", "", "server.memory.limit"), ("", "query.memory.limit=1M", "query.memory.limit")]
    {
        let server = Fixture::new(properties, options, numbers);
        assert_eq!(server.rows("", sorted), ["199\t0"]);
        server.query("", &joined).is(400, name);
        wait_for(|| server.metric("dbms.memory.reserved") == 0);
    }
}

#[test]
fn going_offline_waits_for_work_and_dropping_stops_it() {
    let server = Fixture::new("", "", numbers);
    let within = server.begin();
    std::thread::scope(|scope| {
        scope.spawn(|| server.call("PUT /admin/databases/db/offline").ok());
        wait_for(|| server.call("GET /db/size").status == 409);
        server.update(&within, "INSERT DATA { :a :q 1 }").ok();
        server.commit(&within).ok();
    });
    server.query("", "ASK {}").is(409, "is offline");
    assert_eq!(
        server.send("PUT /admin/databases/db/options", &[], r#"{"database.online":null}"#).json(),
        json!({ "database.online": false })
    );
    server.call("PUT /admin/databases/db/online").ok();
    assert_eq!(server.call("GET /db/size").ok(), "1001");

    let (mut socket, within) = (server.start_query(ENDLESS, ""), server.begin());
    wait_for(|| server.running().len() == 1);
    server.call("DELETE /admin/databases/db").ok();
    assert_eq!(status_on(&mut socket), 500);
    server.commit(&within).is(404, "Database 'db' does not exist.");
}

#[test]
fn a_stored_query_keeps_its_annotations_and_runs_by_name() {
    let server = Fixture::new("", "", numbers);
    let rdf = "PREFIX system: <http://system.stardog.com/>
        [] a system:StoredQuery, system:SharedQuery ; system:queryName 'one two' ; system:queryString 'SELECT ?o { :a :p ?o }' ; <urn:rank> 7 .";
    server.send("POST /admin/queries/stored", &[("content-type", "text/turtle")], rdf).ok();
    server.send("POST /admin/queries/stored", &[("content-type", "text/turtle")], rdf).is(422, "already exists");
    let expected = json!({ "name": "one two", "query": "SELECT ?o { :a :p ?o }", "database": "*", "creator": "admin", "description": null, "shared": true, "reasoning": false });
    assert_eq!(server.call("GET /admin/queries/stored/one%20two").json(), json!({ "queries": [expected] }));
    assert!(server.send("GET /admin/queries/stored", &[("accept", "text/turtle")], "").ok().contains("<urn:rank> 7"));
    assert_eq!(server.send("GET /db/query?query=one+two&$o=5", &[("accept", "text/csv")], "").ok(), "o\r\n5\r\n");
    server.call("DELETE /admin/queries/stored/").is(404, "Stored query not found");
}

#[test]
fn killing_a_transaction_stops_its_query() {
    let server = Fixture::new("", "query.timeout=0", numbers);
    let within = server.begin();
    let mut socket = server.start_query(ENDLESS, &format!("&txid={}", &within[1..]));
    wait_for(|| server.running().len() == 1);
    assert_eq!(server.call(&format!("DELETE /admin/processes{within}")).status, 204);
    assert_eq!(status_on(&mut socket), 500);
}

#[test]
fn a_timeout_also_ends_a_wait_for_a_turn_or_for_a_reader() {
    let server = Fixture::new("http.write.timeout=1h", "transaction.isolation=SERIALIZABLE", numbers);
    let within = server.begin();
    server.call(&format!("POST /db/update?timeout=50&update={}", encoded("CLEAR ALL"))).is(500, "timed out after 50ms");
    server.commit(&within).ok();
    assert_eq!(server.call("GET /db/size").ok(), "1000");

    let mut socket = server.start_query(crate::FLOOD, "&timeout=2000");
    assert_eq!(status_on(&mut socket), 200);
    wait_for(|| server.running().is_empty());
}

#[test]
fn stopping_lets_a_write_finish_that_waited_for_a_busy_transaction() {
    let server = Fixture::new("server.shutdown.timeout=1h", "transaction.isolation=SERIALIZABLE", numbers);
    let query = server.start_query(ENDLESS, &format!("&txid={}", &server.begin()[1..]));
    let mut update = server.open(&format!("POST /db/update?update={} HTTP/1.1", encoded("CLEAR ALL")), "\r\n");
    wait_for(|| server.running().len() == 2);
    server.call("POST /admin/shutdown").ok();
    wait_for(|| !server.home.path().join("server.json").exists());
    drop(query);
    assert_eq!(status_on(&mut update), 200);
}
