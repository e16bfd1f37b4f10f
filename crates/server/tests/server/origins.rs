//! Pages of other origins.

use crate::Fixture;

const BROWSER: (&str, &str) = ("user-agent", "Mozilla/5.0 (X11; Linux x86_64)");

#[test]
fn a_foreign_page_cannot_read_or_write_unless_it_is_listed() {
    let server = Fixture::new("cors.allowed.origins=https://friend.example", "", |_| {});
    let (foreign, friend) = ([("origin", "https://foe.example")], [("origin", "https://friend.example")]);
    assert!(!server.send("GET /db/size", &foreign, "").headers.contains_key("access-control-allow-origin"));
    server.send("POST /db/update?update=CLEAR+ALL", &foreign, "").is(403, "cors.allowed.origins");
    server.send("GET /admin/shutdown", &[("sec-fetch-site", "cross-site")], "").is(403, "cors.allowed.origins");
    server.call("GET /db/update?query=CLEAR+ALL").is(405, "POST");
    server.call("GET /db/query?query=CLEAR+ALL").is(400, "QEIQT2");

    let preflight = server.send("OPTIONS /db/update", &[friend[0], ("authorization", "")], "");
    assert!(preflight.status == 204 && preflight.headers["access-control-allow-origin"] == friend[0].1);
    server.send("POST /db/update?update=CLEAR+ALL", &friend, "").ok();
}

/// Each request has the admin's password, as it would if the browser had stored it.
#[test]
fn stored_credentials_change_nothing_for_another_page() {
    let server = Fixture::new("cors.allowed.origins=*", "", crate::numbers);
    let (page, form) = (("origin", "https://any.example"), ("content-type", "application/x-www-form-urlencoded"));
    let answer = server.send("POST /db/query", &[page, form], "query=ASK{}");
    assert!(answer.status == 200 && !answer.headers.contains_key("access-control-allow-credentials"));
    let user = r#"{"username": "eve", "password": "word", "superuser": true}"#;
    for (line, header, body) in [
        ("POST /db/update", form, "update=CLEAR+ALL"),
        ("POST /db", form, "update=CLEAR+ALL"),
        ("POST /db/transaction/begin", BROWSER, ""),
        ("POST /admin/users", ("content-type", "TEXT/plain;charset=UTF-8"), user),
        ("GET /admin/shutdown", BROWSER, ""),
        ("GET /db/export?server-side=true", BROWSER, ""),
    ] {
        server.send(line, &[page, header], body).is(403, "needs a token");
        server.send(line, &[("referer", "https://any.example/page"), header], body).is(403, "cors.allowed.origins");
    }
    // An image, on a page that sends no referrer.
    for line in ["GET /admin/shutdown", "GET /db/export?server-side=true"] {
        server.send(line, &[BROWSER], "").is(403, "needs a token");
    }
    let same_host = [("origin", &*server.url.replace("http", "https")), ("sec-fetch-site", "cross-site"), form];
    server.send("POST /db/update", &same_host, "update=CLEAR+ALL").is(403, "needs a token");
    assert!(server.call("GET /db/size").text == "1000" && !server.home.path().join(".exports").exists());

    let token = server.user("admin").with_token().authorization;
    server.send("POST /db/update", &[page, form, ("authorization", &token)], "update=CLEAR+ALL").ok();
    server.send("POST /db/update", &[("origin", &server.url), form, BROWSER], "update=CLEAR+ALL").ok();
}

#[test]
fn data_cannot_become_a_script_of_the_servers_origin() {
    let server = Fixture::new("", "", |_| {});
    server.update("", "INSERT DATA { :a <http://www.w3.org/1999/xhtml/script> 'alert(1)' }").ok();
    assert_eq!(server.call("GET /db/export?format=RDF/XML").headers["content-security-policy"], "sandbox");
}

#[test]
fn with_security_off_a_page_cannot_come_in_under_its_own_name() {
    let server = Fixture::with(tempfile::tempdir().unwrap(), true);
    let list = |host| server.send("GET /admin/databases", &[("authorization", ""), ("host", host), BROWSER], "");
    list("rebound.example:5820").is(403, "localhost");
    assert!(["localhost:5820", "127.0.0.1:5820", "[::1]:5820"].iter().all(|host| list(host).status == 200));
}
