//! Credentials, and pages of other origins.

use crate::Fixture;

#[test]
fn every_route_but_the_health_checks_needs_the_admin() {
    let server = Fixture::new("", "", |_| {});
    let (description, mut count) = (server.call("GET /admin/openapi.json").json(), 0);
    for (path, methods) in description["paths"].as_object().unwrap() {
        for method in methods.as_object().unwrap().keys() {
            let line = format!("{} {}", method.to_uppercase(), path.replace(['{', '}'], ""));
            let is_public = ["/admin/alive", "/admin/healthcheck"].contains(&path.as_str());
            assert_eq!(
                server.send(&line, &[("authorization", "")], "").status,
                if is_public { 200 } else { 401 },
                "{line}"
            );
            // admin:admin, another user with the right password, and a made-up token.
            for wrong in ["Basic YWRtaW46YWRtaW4=", "Basic b3RoZXI6c2VjcmV0", "bearer secret"] {
                server.send(&line, &[("authorization", wrong)], "").is(401, "SEAEE2");
            }
            count += 1;
        }
    }
    assert!(count > 60);
    server.send("GET /db/size", &[("sd-run-as", "other")], "").is(403, "SD-Run-As");
}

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
