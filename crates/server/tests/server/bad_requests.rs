//! Oversized, truncated and malformed requests get a 4xx and change nothing, and the server goes on.

use std::io::Write;
use std::net::Shutdown;

use crate::{Fixture, numbers, status_on};

const LIMITS: &str =
    "http.max.request.size=64K http.max.upload.size=1M http.max.request.parameters=8 http.read.timeout=500ms";

fn goes_on(server: &Fixture) {
    assert_eq!(server.call("GET /db/size").ok(), "0");
    assert_eq!(server.call("GET /admin/databases").json()["databases"], serde_json::json!(["db"]));
    crate::wait_for(|| std::fs::read_dir(server.home.path().join(".uploads")).unwrap().count() == 0);
}

#[test]
fn oversized() {
    let server = Fixture::new(LIMITS, "", |_| {});
    // Refused by what they announce, before a byte of the body is sent.
    for line in ["POST /db/query HTTP/1.1", "PUT /db?default HTTP/1.1", "POST /admin/databases/db/options HTTP/1.1"] {
        assert_eq!(status_on(&mut server.open(line, "content-length: 99999999999\r\n\r\n")), 413, "{line}");
    }
    let chunks =
        format!("transfer-encoding: chunked\r\n\r\n{}", format!("1000\r\n{}\r\n", " ".repeat(4096)).repeat(300));
    assert_eq!(status_on(&mut server.open("PUT /db?default HTTP/1.1", &chunks)), 413);
    assert_eq!(
        status_on(&mut server.open(&format!("GET /db/query?query={} HTTP/1.1", "x".repeat(70_000)), "\r\n")),
        414
    );
    assert_eq!(
        status_on(&mut server.open("GET /db/size HTTP/1.1", &format!("x: {}\r\n\r\n", "x".repeat(2 << 20)))),
        431
    );
    server.call(&format!("GET /db/query?{}", "a=1&".repeat(9))).is(400, "http.max.request.parameters");

    let mut bomb = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    bomb.write_all(&vec![b' '; 20 << 20]).unwrap();
    server
        .send(
            "POST /db/query",
            &[("content-type", "application/sparql-query"), ("content-encoding", "gzip")],
            bomb.finish().unwrap(),
        )
        .is(413, "http.max.request.size");
    server.query("", &format!("ASK {}", "{".repeat(50_000))).is(400, "nested at most");
    server.send("POST /admin/databases/db/options", &[], "{\"a\":".repeat(5000)).is(400, "HSJSE2");
    goes_on(&server);
}

#[test]
fn truncated() {
    let server = Fixture::new(LIMITS, "", |_| {});
    let within = server.begin();
    let root = "--x\r\nContent-Disposition: form-data; name=\"root\"\r\n\r\n{\"dbname\":\"new\"}\r\n--x\r\nContent-Disposition: form-data; name=\"a.ttl\"\r\n\r\n:a :p 1 .";
    // Each would be valid if it ended where it is cut.
    for (path, kind, body) in [
        ("/db/update", "application/sparql-update", "INSERT DATA { :a :p 1 }"),
        ("/db?default", "text/turtle", ":a :p 1 ."),
        (&format!("/db{within}/add"), "text/turtle", ":a :p 1 ."),
        ("/admin/databases", "multipart/form-data; boundary=x", root),
    ] {
        let send = || {
            server.open(
                &format!("POST {path} HTTP/1.1"),
                &format!("content-type: {kind}\r\ncontent-length: 5000\r\n\r\n{body}"),
            )
        };
        // One at a time: a client that leaves while it waits for its transaction is cancelled instead.
        let mut closed = send();
        closed.shutdown(Shutdown::Write).unwrap();
        assert_eq!([status_on(&mut closed), status_on(&mut send())], [400, 408], "{path}");
    }
    server
        .send("POST /admin/databases", &[("content-type", "multipart/form-data; boundary=x")], root)
        .is(400, "multipart body is malformed");
    server.send("PUT /db?default", &[("content-encoding", "gzip")], [0x1F, 0x8B, 8, 0, 0, 0]).is(400, "truncated");
    server.commit(&within).ok();
    goes_on(&server);
}

#[test]
fn malformed() {
    let server = Fixture::new(LIMITS, "", |_| {});
    for (line, rest) in [
        ("\u{1}\u{2} nonsense", "\r\n"),
        ("GET /db/size HTTP/1.1", "no colon\r\n\r\n"),
        ("POST /db/query HTTP/1.1", "content-length: -1\r\n\r\n"),
        ("PUT /db?default HTTP/1.1", "transfer-encoding: chunked\r\n\r\nzz\r\n"),
    ] {
        assert_eq!(status_on(&mut server.open(line, rest)), 400, "{line}");
    }
    let ask = "GET /db/query?query=ASK%7B%7D";
    for (line, status, message) in [
        ("GET /db/query?query=%FF", 400, "UTF-8"),
        ("GET /db/query?query=ASK%7B", 400, "QE0PE2"),
        (&format!("{ask}&limit=ten"), 400, "whole number"),
        (&format!("{ask}&$x=%22open"), 400, "not a term"),
        (&format!("{ask}&default-graph-uri=a+b"), 400, "named by an IRI"),
        (&format!("{ask}&reasoning=perhaps"), 400, "true or false"),
        (&format!("{ask}&schema=other"), 400, "no reasoning schema"),
        ("GET /db/reasoning/satisfiable", 400, "a class is named by"),
        ("POST /db/reasoning/undo", 400, "one statement to undo"),
        ("GET /db/reasoning/explain/inconsistency?limit=0", 400, "from 1 to 1000"),
        ("GET /..%2F..%2Fetc/size", 404, "does not exist"),
        ("DELETE /admin/databases/..", 404, "does not exist"),
        ("DELETE /db", 400, "name a graph"),
        ("POST /db/icv/add", 400, "no constraints to add"),
        ("PUT /admin/databases/db/copy", 400, "needs the parameter to"),
        ("PATCH /db/query", 405, "GET or POST"),
        ("POST /admin/databases", 400, "part named root"),
    ] {
        server.call(line).is(status, message);
    }
    server.send(ask, &[("accept", "text/turtle")], "").is(406, "text/boolean");
    server.send("PUT /db?default", &[("content-type", "application/pdf")], "x").is(415, "not supported");
    server.send("PUT /db?default", &[("content-encoding", "br")], "x").is(415, "not supported");
    server.send("PUT /db?default", &[], b":a :p '\xE9' .").is(400, "QEIVR2");
    server.send("POST /admin/databases/db/options", &[], r#"{"query.timeout":[]}"#).is(400, "0DICC2");
    goes_on(&server);
}

/// Each of these once meant "everything" or "nothing", and answered 200.
#[test]
fn a_parameter_that_is_blank_or_misplaced_is_refused_rather_than_dropped() {
    let server = Fixture::new("", "", numbers);
    let (within, delete) = (server.begin(), crate::encoded("DELETE WHERE { ?s ?p ?o }"));
    for (line, message) in [
        (format!("POST /db/update?update={delete}&$s="), "the value of s"),
        (format!("POST /db/update?update={delete}&txid="), "not a transaction's id"),
        (format!("POST /db/update?update={delete}&remove-graph-uri="), "graph"),
        (format!("POST /db/update?update={delete}&using-graph-uri="), "graph"),
        (format!("POST /db?update={delete}"), "in the body"),
        (format!("POST /db{within}/clear?graph=urn:g"), "it takes [graph-uri]"),
        (format!("GET /db/size?txid={}", &within[1..]), "does not take the parameter txid"),
        ("GET /db?default&reasoning=true".into(), "reasoning is not supported"),
        ("GET /db/query?query=nosuch".into(), "Stored query not found"),
    ] {
        server.call(&line).is(400, message);
    }
    let json = [("content-type", "application/json")];
    server.send(&format!("POST /db{within}/clear"), &json, r#"{"graph-uri":"urn:g"}"#).is(415, "in a form");
    server.commit(&within).ok();
    assert_eq!(server.call("GET /db/size").ok(), "1000");
    server.call("GET /db/query?query=ASK%7B%7D&default-graph-uri=&timeout=").ok();
}
