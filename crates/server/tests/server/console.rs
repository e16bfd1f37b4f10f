//! The console's files, and the routes that it needs. `console/tests` drives it in a browser.

use serde_json::json;

use crate::{Fixture, encoded};

const NOBODY: (&str, &str) = ("authorization", "");
const BROWSER: [(&str, &str); 2] =
    [("user-agent", "Mozilla/5.0"), ("accept", "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8")];

#[test]
fn a_browser_gets_the_page_and_every_other_client_the_data() {
    let server = Fixture::new("", "", |database| _ = database.update("INSERT DATA { :a :b :c }").unwrap());
    let is_page =
        |line: &str, headers: &[(&str, &str)]| server.send(line, headers, "").text.contains("<title>Edgelore");
    assert!(is_page("GET /", &[NOBODY]));
    // The page tells no one which databases exist.
    for path in ["/db", "/db/", "/missing"] {
        assert!(is_page(&format!("GET {path}"), &[BROWSER[0], BROWSER[1], NOBODY]), "{path}");
    }
    assert!(is_page("GET /db", &[("accept", "text/html")]));
    assert!(!is_page("GET /db?default", &BROWSER) && !is_page("GET /watchdog", &BROWSER));
    let java = [("user-agent", "Java/17"), ("accept", "text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2")];
    for headers in [&java[..], &[BROWSER[0], ("accept", "*/*")], &[]] {
        assert!(server.send("GET /db", headers, "").ok().contains(":a :b :c"), "{headers:?}");
    }
}

#[test]
fn files_have_a_policy_and_a_tag_and_no_others_are_served() {
    let server = Fixture::new("", "", |_| {});
    let file = server.send("GET /_console/main.js", &[NOBODY], "");
    assert_eq!(file.headers["content-type"], "text/javascript; charset=utf-8");
    assert!(file.headers["content-security-policy"].to_str().unwrap().starts_with("default-src 'none'"));
    let again = server.send("GET /_console/main.js", &[("if-none-match", file.headers["etag"].to_str().unwrap())], "");
    assert_eq!((again.status, again.text.as_str()), (304, ""));
    for name in ["missing.js", "../package.json", "%2e%2e/package.json", "/etc/passwd", ""] {
        server.send(&format!("GET /_console/{name}"), &[NOBODY], "").is(404, "no such file");
    }
}

#[test]
fn a_script_is_not_asked_for_a_password() {
    let server = Fixture::new("", "", |_| {});
    let challenge =
        |headers: &[(&str, &str)]| server.send("GET /db/size", headers, "").headers["www-authenticate"].clone();
    assert!(challenge(&[NOBODY]).as_bytes().starts_with(b"Basic "));
    assert!(challenge(&[NOBODY, ("x-requested-with", "XMLHttpRequest")]).as_bytes().starts_with(b"Bearer "));
}

#[test]
fn a_check_parses_as_the_database_does_and_runs_nothing() {
    let server = Fixture::new("", "edge.properties=true", |_| {});
    let check = |text: &str| server.call(&format!("POST /db/check?query={}", encoded(text))).json();
    assert_eq!(check("ASK { ?a :b { :c ?d } ?e }"), json!({ "isUpdate": false }));
    assert_eq!(check("INSERT DATA { :a :b :c }"), json!({ "isUpdate": true }));
    assert_eq!(server.call("GET /db/size").ok(), "0");
    let problem = &check("ASK {\n  '\u{1F600}' no:b ?c }")["problem"];
    assert_eq!([&problem["line"], &problem["column"]], [2, 7]);
    assert_eq!(problem["message"], "the prefix 'no:' is not declared");
}

#[test]
fn models_are_counted_and_a_change_counts_its_update() {
    let server = Fixture::new("", "", |_| {});
    assert_eq!(server.call("GET /db/models").json(), json!({ "models": [] }));
    let root = json!({ "update": [["update", "INSERT DATA { [] rdf:subject :a ; rdf:predicate :b ; rdf:object :c ; :by :d }"]] });
    let body = format!("--x\r\nContent-Disposition: form-data; name=\"root\"\r\n\r\n{root}\r\n--x--\r\n");
    let report = server.send("POST /db/change", &[("content-type", "multipart/form-data; boundary=x")], body);
    assert_eq!(report.json(), json!({ "added": 4, "removed": 0 }));
    let expected = json!({ "model": "stdreif", "claims": 1, "unasserted": 1, "broken": 0 });
    assert_eq!(server.call("GET /db/models").json()["models"], json!([expected]));
}
