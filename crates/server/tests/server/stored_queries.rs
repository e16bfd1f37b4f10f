//! A stored query lends its creator nothing, and its permissions end with it.

use serde_json::json;

use crate::users::User;
use crate::{Answer, Fixture};

fn store(user: &User, name: &str, query: &str) -> Answer {
    user.json("PUT /admin/queries/stored", json!({ "name": name, "query": query, "shared": true }))
}

#[test]
fn a_name_never_takes_the_place_of_sparql() {
    let server = Fixture::new("", "", |database| _ = database.update("INSERT DATA { <urn:a> :b :c }").unwrap());
    let (admin, ada) = (server.user("admin"), server.add_user("ada", &[]));
    for name in ["DESCRIBE <urn:a>", "clear default", "# note"] {
        store(&ada, name, "ASK {}").is(400, "must not be SPARQL");
    }
    // It is SPARQL only where the prefix is known.
    store(&ada, "DESCRIBE urn:a", "CONSTRUCT { :not :the :answer } {}").ok();
    assert!(admin.lines("", "DESCRIBE urn:a")[0].contains("answer"));
    admin.send("POST /db/namespaces", "text/turtle", "@prefix urn: <urn:> .").ok();
    assert!(admin.lines("", "DESCRIBE urn:a")[0].starts_with("<urn:a>"));
}

#[test]
fn anothers_update_has_only_the_rights_that_both_have() {
    let server = Fixture::new("security.named.graphs=true", "", |_| {});
    let admin = server.user("admin");
    admin.update("", "INSERT DATA { GRAPH <urn:secret> { :a :b :c } }").ok();
    let ada = server.add_user("ada", &["read db:db", "write db:db", r"all named-graph:db\urn:hers"]);
    store(&server.add_user("bo", &[]), "report.rq", "DROP ALL").ok();
    store(&ada, "copy", "INSERT { GRAPH <urn:hers> { ?s ?p ?o } } WHERE { GRAPH <urn:secret> { ?s ?p ?o } }").ok();
    store(&ada, "spoil", "DROP GRAPH <urn:secret>").ok();
    store(&ada, "fetch", "LOAD <file:a.ttl> INTO GRAPH <urn:hers>").ok();
    store(&ada, "note", "INSERT DATA { GRAPH <urn:hers> { :d :e :f } }").ok();
    store(&admin, "wipe", "DROP GRAPH <urn:secret>").ok();
    admin.update("", "report.rq").is(403, "who may not write here");
    admin.update("", "spoil").is(403, "no permission to write");
    ada.update("", "wipe").is(403, "no permission to write");
    admin.update("", "fetch").is(403, "dbms-admin:import");
    ["copy", "note"].iter().for_each(|name| _ = admin.update("", name).ok());
    assert_eq!([&ada, &admin].map(|user| user.call("GET /db/size").ok()), ["1", "2"]);

    std::fs::create_dir(server.home.path().join("imports")).unwrap();
    std::fs::write(server.home.path().join("imports/a.ttl"), ":g :h :i .").unwrap();
    admin.grant("user/ada", "execute dbms-admin:import").ok();
    admin.update("", "fetch").ok();
    assert_eq!(ada.call("GET /db/size").ok(), "2");
}

#[test]
fn permissions_and_sharing_end_with_what_they_name() {
    let server = Fixture::new("", "", |_| {});
    let (admin, ada) = (server.user("admin"), server.add_user("ada", &["create db:*"]));
    let private = || admin.json("POST /admin/queries/stored", json!({ "name": "q", "query": "ASK {}" })).ok();
    private();
    for (line, body) in [("DELETE", json!(null)), ("POST", json!({ "name": "other" }))] {
        admin.grant("user/ada", "read stored-query:q").ok();
        ada.call("GET /admin/queries/stored/q").ok();
        admin.json(&format!("{line} /admin/queries/stored/q"), body).ok();
        private();
        ada.call("GET /admin/queries/stored/q").is(404, "not found");
    }
    let shared = json!({ "name": "plans", "query": "ASK {}", "database": "db", "shared": true });
    admin.json("POST /admin/queries/stored", shared).ok();
    admin.call("DELETE /admin/databases/db").ok();
    ada.create_database(json!({ "dbname": "db" })).ok();
    assert_eq!([&ada, &admin].map(|user| user.call("GET /admin/queries/stored/plans").status), [404, 200]);
}
