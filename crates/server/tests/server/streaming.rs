//! Long answers: compression, back-pressure, and failing half way.

use std::io::Read;

use edgelore::{Iri, Monitor, ResultFormat};
use edgelore_client::{Client, Endpoint, Login};
use edgelore_security::Credentials;
use edgelore_service::{Code, Commands, Question, Wanted};

use crate::{ENDLESS, FLOOD, Fixture, encoded, numbers, status_on, wait_for};

/// With a function that panics at the value 999, which the first rows do not reach.
fn with_panic() -> Fixture {
    Fixture::new("", "", |database| {
        numbers(database);
        database.register_function(Iri::new("urn:check").unwrap(), |values| {
            assert_ne!(values[0].as_literal()?.text(), "999", "this panic is on purpose");
            Some(values[0].clone())
        });
    })
}

#[test]
fn a_long_answer_is_streamed_and_compressed() {
    let (server, query) = (Fixture::new("", "", numbers), "SELECT ?x ?y { :a :p ?x, ?y } LIMIT 200000");
    let plain = server.query("", query);
    assert!(plain.headers["transfer-encoding"] == "chunked" && plain.text.lines().count() == 200_001);

    let url = format!("{}/db/query?query={}", server.url, encoded(query));
    let request = server
        .agent
        .get(url)
        .header("authorization", crate::ADMIN)
        .header("accept", "text/tsv")
        .header("accept-encoding", "br, gzip");
    let (response, mut text) = (request.call().unwrap(), String::new());
    assert_eq!(response.headers()["content-encoding"], "gzip");
    flate2::read::GzDecoder::new(response.into_body().into_reader()).read_to_string(&mut text).unwrap();
    assert!(text == plain.text);
}

#[test]
fn a_failure_in_mid_stream_never_looks_complete() {
    let server = Fixture::new("", "", numbers);
    let late = "SELECT ?x { { :a :p ?x, ?y } UNION { BIND('\\u0000' AS ?x) } }";
    assert!(
        server
            .try_send(
                &format!("GET /db/query?query={}", encoded(late)),
                &[("accept", "application/sparql-results+xml")],
                b""
            )
            .is_err()
    );

    // HTTP/1.0 has no other end than the connection's, so the text itself must show it.
    let mut text = String::new();
    server
        .open(&format!("GET /db/query?query={} HTTP/1.0", encoded(late)), "accept: application/xml\r\n\r\n")
        .read_to_string(&mut text)
        .unwrap();
    assert!(
        text.starts_with("HTTP/1.0 200")
            && text.contains("<ERROR> this answer is incomplete: XML cannot hold")
            && !text.contains("</sparql>")
    );

    let client = Client::new(
        Endpoint::parse(&server.url).unwrap(),
        Login { credentials: Some(Credentials::Password("admin".into(), "secret".into())), ..Login::default() },
        &Monitor::new(),
    )
    .unwrap();
    let (question, wanted) = (
        Question { text: late.into(), ..Question::default() },
        Wanted { results: Some(ResultFormat::Xml), statements: None },
    );
    assert_eq!(
        client.execute("db", &question, wanted, &mut std::io::sink(), &Monitor::new()).unwrap_err().kind,
        Code::Unrepresentable
    );
}

#[test]
fn a_panic_ends_one_request_only() {
    let server = with_panic();
    server.query("", "SELECT (<urn:check>(999) AS ?x) {}").is(500, "a fault in Edgelore");
    let late = "SELECT * { { :a :p ?x, ?y } UNION { BIND(<urn:check>(999) AS ?x) } }";
    assert!(
        server.try_send(&format!("GET /db/query?query={}", encoded(late)), &[("accept", "text/csv")], b"").is_err()
    );

    let within = server.begin();
    server
        .update(&within, "CLEAR ALL ; INSERT { :a :q ?x } WHERE { BIND(<urn:check>(999) AS ?x) }")
        .is(500, "a fault in Edgelore");
    server.commit(&within).is(404, "Unknown transaction");
    assert!(server.call("GET /db/size").ok() == "1000" && server.running().is_empty());
}

#[test]
fn a_client_that_hangs_up_stops_its_query() {
    let server = Fixture::new("", "query.timeout=0", numbers);
    for query in [ENDLESS, FLOOD] {
        let socket = server.start_query(query, "");
        wait_for(|| server.running().len() == 1);
        drop(socket);
        wait_for(|| server.running().is_empty());
    }
}

#[test]
fn a_reader_that_stalls_holds_its_query_back_and_is_then_dropped() {
    let server = Fixture::new("http.write.timeout=300ms", "query.timeout=0", numbers);
    let mut socket = server.start_query(FLOOD, "");
    assert_eq!(status_on(&mut socket), 200);
    wait_for(|| server.running().is_empty());
    // Only what the queue and the sockets could hold was ever made.
    let mut received = Vec::new();
    let _ = socket.read_to_end(&mut received);
    assert!(received.len() < 64 << 20 && !received.ends_with(b"0\r\n\r\n"));
}
