//! Passwords, tokens, running as another user, public data, and the throttle.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::json;

use crate::users::{MULTIPART, PASSWORD, multipart};
use crate::{Answer, Fixture, status_on, wait_for};

const WHO: &str = "GET /admin/status/whoami";

#[test]
fn a_change_holds_at_once_although_passwords_are_cached() {
    let server = Fixture::new("", "", |_| {});
    let (admin, ada) = (server.user("admin"), server.add_user("ada", &["read db:db"]));
    let token = ada.with_token();
    let statuses = || [&ada, &token].map(|user| user.call("GET /db/size").status);
    assert_eq!(statuses(), [200; 2]);
    admin.revoke("user/ada", "read db:db").ok();
    assert_eq!(statuses(), [403; 2]);
    for (is_enabled, status) in [(false, 401), (true, 403)] {
        admin.json("PUT /admin/users/ada/enabled", json!({ "enabled": is_enabled })).ok();
        assert_eq!(statuses(), [status; 2]);
    }

    let new = "ünï cödé: \"'\\ 🔑";
    let change = |current| json!({ "password": new, "current_password": current });
    token.json("PUT /admin/users/ada/pwd", change(None)).is(400, "current_password");
    ada.json("PUT /admin/users/ada/pwd", change(Some(""))).is(400, "current_password");
    token.json("PUT /admin/users/ada/pwd", change(Some("guess"))).is(403, "wrong current password");
    server.with_password("ada", new).call(WHO).is(401, "SEAEE2");
    token.json("PUT /admin/users/ada/pwd", change(Some(PASSWORD))).ok();
    assert_eq!((statuses(), server.with_password("ada", new).call(WHO).ok().as_str()), ([401; 2], "ada"));

    let token = server.with_password("ada", new).with_token();
    admin.call("DELETE /admin/users/ada").ok();
    server.with_password("ada", new).call(WHO).is(401, "SEAEE2");
    admin.json("POST /admin/users", json!({ "username": "ada", "password": new })).ok();
    token.call(WHO).is(401, "SEAEE2");
}

#[test]
fn a_change_holds_for_a_request_whose_body_is_held_back() {
    let server = Fixture::new("", "", |_| {});
    let admin = server.user("admin");
    let requests = [
        ("POST /admin/users", "application/json", json!({ "username": "new", "password": PASSWORD }).to_string()),
        ("POST /db/update", "application/sparql-update", "INSERT DATA { :a :b :c }".into()),
        ("POST /db?default", "text/turtle", ":a :b :c .".into()),
        ("POST /admin/databases", MULTIPART, multipart(r#"{"dbname": "new"}"#)),
    ];
    let changes: [&dyn Fn(&str) -> Answer; 3] = [
        &|name| admin.call(&format!("DELETE /admin/users/{name}")),
        &|name| admin.json(&format!("PUT /admin/users/{name}/pwd"), json!({ "password": "another" })),
        &|name| admin.revoke(&format!("user/{name}"), "all *:*"),
    ];
    for (change, name) in changes.into_iter().zip(["ada", "bo", "cy"]) {
        let authorization = server.add_user(name, &["all *:*"]).authorization;
        // The server asks for a body once it has let its sender in.
        let mut sockets = requests.each_ref().map(|(line, kind, body)| {
            let mut socket = TcpStream::connect(server.url.strip_prefix("http://").unwrap()).unwrap();
            let head =
                format!("authorization: {authorization}\r\ncontent-type: {kind}\r\ncontent-length: {}", body.len());
            write!(socket, "{line} HTTP/1.1\r\nhost: test\r\nexpect: 100-continue\r\n{head}\r\n\r\n").unwrap();
            assert_eq!(status_on(&mut socket), 100);
            socket.read_exact(&mut [0; " Continue\r\n\r\n".len()]).unwrap();
            socket
        });
        change(name).ok();
        for (socket, (line, _, body)) in sockets.iter_mut().zip(&requests) {
            // Removing a user may have ended the request already.
            let _ = socket.write_all(body.as_bytes());
            assert!(status_on(socket) > 400, "{name}: {line}");
        }
    }
    assert_eq!(admin.call("GET /db/size").ok(), "0");
    assert!(["users", "databases"].iter().all(|all| !admin.call(&format!("GET /admin/{all}")).ok().contains("new")));
}

#[test]
fn a_token_outlasts_a_restart_but_not_its_time_and_cannot_be_altered() {
    let server = Fixture::new("", "", |_| {});
    let token = server.add_user("ada", &[]).with_token().authorization;
    std::fs::write(server.home.path().join("edgelore.properties"), "security.token.lifetime=1ms").unwrap();
    let server = server.restart();
    assert_eq!(server.as_header(&token).call(WHO).ok(), "ada");
    let [name, expiry, signature] = token["bearer ".len()..].split('.').collect::<Vec<_>>()[..] else { panic!() };
    for altered in
        [format!("YWRtaW4.{expiry}.{signature}"), format!("{name}.1{expiry}.{signature}"), format!("{name}.{expiry}.")]
    {
        server.as_header(&format!("Bearer {altered}")).call(WHO).is(401, "wrong");
    }
    let short = server.user("ada").with_token();
    wait_for(|| short.call(WHO).text.contains("expired"));

    std::fs::write(server.home.path().join("edgelore.properties"), "security.token.lifetime=30d").unwrap();
    let server = server.restart();
    assert_eq!(server.as_header(&token).with_token().authorization, token, "another lasts no longer");
}

#[test]
fn the_policy_holds_for_new_passwords_and_names() {
    let usual = Fixture::new("", "", |_| {});
    let strict = Fixture::new("password.length.min=6 password.length.max=8 password.regex=[a-z]+|[0-9]+", "", |_| {});
    for (number, (server, password, expected)) in [
        (&usual, "é".repeat(1024), "".to_owned()),
        (&usual, "é".repeat(1025), "4 to 1024".into()),
        (&usual, "xyz".into(), "4 to 1024".into()),
        (&usual, "line\nbreak".into(), "printable".into()),
        (&strict, "qwerty".into(), "".into()),
        (&strict, "qwerty12".into(), "match".into()),
        (&strict, "qwert".into(), "6 to 8".into()),
    ]
    .into_iter()
    .enumerate()
    {
        let answer = server
            .user("admin")
            .json("POST /admin/users", json!({ "username": number.to_string(), "password": password }));
        assert!(
            answer.status == if expected.is_empty() { 201 } else { 400 } && answer.text.contains(&expected),
            "{answer:?}"
        );
        assert!(!answer.text.contains(&password));
    }
    for name in ["", "*", "a:b", " a", "a\tb", "list", &"n".repeat(257)] {
        usual.user("admin").add_user(name).is(400, "a name has");
    }
    let halves = r#"{"username": "js", "password": ["k", "e", "y", "\ud83d", "\udd11"]}"#;
    usual.user("admin").send("POST /admin/users", "", halves).ok();
    usual.with_password("js", "key🔑").call(WHO).ok();
}

#[test]
fn guessing_is_throttled_for_that_name_alone() {
    let server = Fixture::new("security.login.max.failures=2", "", |_| {});
    let token = server.add_user("ada", &[]).with_token();
    for name in ["ada", "nobody"] {
        for guess in ["old", "old", "old", "second"] {
            server.with_password(name, guess).call(WHO).is(401, "user name, password or token is wrong");
        }
        for guess in ["third", PASSWORD] {
            let answer = server.with_password(name, guess).call(WHO);
            answer.is(429, "too many");
            assert!((1..=30).contains(&answer.headers["retry-after"].to_str().unwrap().parse().unwrap()));
        }
    }
    assert_eq!([token.call(WHO).ok(), server.call(WHO).ok()], ["ada", "admin"]);

    let bo = server.add_user("bo", &[]);
    std::thread::scope(|scope| (0..8).for_each(|_| _ = scope.spawn(|| bo.call(WHO).ok())));
    for header in ["Basic", "Basic !", "Basic Ym8=", "Basic Ym86", "Negotiate x", "Bearer ", "Bearer a.b.c"] {
        server.as_header(header).call(WHO).is(401, "SEAEE2");
    }
}

#[test]
fn a_superuser_can_run_as_another_with_only_their_rights() {
    let server = Fixture::new("", "", |_| {});
    let ada = server.add_user("ada", &["all *:*"]);
    server.add_user("bo", &[]);
    let run_as = |name, line| server.send(line, &[("sd-run-as", name)], "");
    assert_eq!(run_as("bo", WHO).ok(), "bo");
    run_as("bo", "GET /db/size").is(403, "the user bo lacks");
    run_as("bo", "GET /admin/token").is(403, "runs as another");
    run_as("nobody", WHO).is(403, "does not exist");
    server.send(WHO, &[("authorization", &ada.authorization), ("sd-run-as", "admin")], "").is(403, "not a superuser");
}

#[test]
fn the_public_may_only_read_what_its_role_may() {
    let server = Fixture::new("security.anonymous.role=public query.timeout=100ms", "", crate::numbers);
    let (admin, anyone) = (server.user("admin"), server.as_header(""));
    anyone.call("GET /db/size").is(401, "SEAEE2");
    admin.json("POST /admin/roles", json!({ "rolename": "public" })).ok();
    admin.grant("role/public", "all *:*").ok();
    assert_eq!(
        [anyone.call("GET /db/size").ok(), anyone.call("GET /admin/databases").ok()],
        ["1000", r#"{"databases":["db"]}"#]
    );
    anyone.call(&format!("GET /db/query?timeout=0&query={}", crate::encoded(crate::ENDLESS))).is(500, "timed out");
    for line in [
        "POST /db/update?update=CLEAR+ALL",
        "POST /db/transaction/begin",
        "GET /admin/users",
        "GET /admin/status",
        "GET /db/export?server-side=true",
    ] {
        anyone.call(line).is(401, "SEAEE2");
    }
    server.with_password("admin", "wrong").call("GET /db/size").is(401, "SEAEE2");
}
