//! The rules for handing on rights, and what each user sees of others.

use serde_json::json;

use crate::users::User;
use crate::{ENDLESS, Fixture, encoded, status_on, wait_for};

fn granted(user: &User<'_>, whom: &str) -> Vec<String> {
    let all = user.call(&format!("GET /admin/permissions/{whom}")).json()["permissions"].take();
    let all: Vec<edgelore_security::Permission> = serde_json::from_value(all).unwrap();
    all.iter().map(|permission| permission.to_string().replace(" on", "")).collect()
}

#[test]
fn no_one_hands_on_more_than_they_have() {
    let server = Fixture::new("", "", |_| {});
    let lead =
        server.add_user("lead", &["grant db:db", "read db:db", "write db:other", "create role:*", "grant role:reader"]);
    let member = server.add_user("member", &[]);
    lead.grant("user/member", "read db:db").ok();
    for (words, lacking) in [
        ("write db:db", "write on db:db"),
        ("all db:db", "all on db:db"),
        ("read db:*", "grant on db:*"),
        ("read *:db", "grant on *:db"),
        ("write db:other", "grant on db:other"),
        (r"read named-graph:db\urn:g", "grant on named-graph"),
    ] {
        lead.grant("user/lead", words).is(403, lacking);
    }
    lead.revoke("user/member", "read db:db").is(403, "revoke on db:db");
    member.grant("user/lead", "read db:db").is(403, "grant on db:db");

    lead.json("POST /admin/users/lead/roles", json!({ "rolename": "reader" })).is(403, "permissions of the role");
    lead.json("POST /admin/roles", json!({ "rolename": "team" })).ok();
    lead.json("POST /admin/users/member/roles", json!({ "rolename": "team" })).ok();
    server.user("admin").grant("role/team", "write db:db").ok();
    lead.json("PUT /admin/users/lead/roles", json!({ "roles": ["team"] })).is(403, "permissions of the role");
    lead.call("DELETE /admin/users/member/roles/team").is(403, "permissions of the role");
    assert_eq!(granted(&member, "role/team"), ["write db:db"]);

    lead.call("DELETE /admin/roles/team").is(409, "SERIU2");
    member.update("", "CLEAR ALL").ok();
    lead.call("DELETE /admin/roles/team?force=True").ok();
    member.update("", "CLEAR ALL").is(403, "write on db:db");
    server.call("DELETE /admin/users/admin").is(409, "last superuser");
    server.user("admin").json("PUT /admin/users/admin/enabled", json!({ "enabled": false })).is(409, "last superuser");
}

#[test]
fn revoking_takes_all_that_it_covers_or_says_that_it_cannot() {
    let server = Fixture::new("", "", |_| {});
    let admin = server.user("admin");
    admin.json("POST /admin/roles", json!({ "rolename": "r" })).ok();
    for words in ["read db:a", "read db:b", "write db:*", r"all named-graph:a\urn:g", r"read named-graph:a\default"] {
        admin.grant("role/r", words).ok();
    }
    admin.revoke("role/r", "write db:a").is(400, "wider permission write on db:*");
    admin.revoke("role/r", "read db:*").ok();
    admin.revoke("role/r", r"read named-graph:a\named").ok();
    let graph = ["write", "grant", "revoke"].map(|action| format!(r"{action} named-graph:a\urn:g"));
    let default = r"read named-graph:a\tag:stardog:api:context:default";
    assert_eq!(granted(&admin, "role/r"), ["write db:*", &graph[0], &graph[1], &graph[2], default]);
    // Here the wider one would still let them write to a, while another is taken away.
    admin.grant("role/r", "write db:a").ok();
    admin.revoke("role/r", "write db:a").is(400, "wider permission");
    admin.revoke("role/r", "all *:*").ok();
    assert!(granted(&admin, "role/r").is_empty());

    admin.grant("role/r", "write *:*").ok();
    let answer = server.add_user("ada", &["all db:a"]).revoke("role/r", "write db:a");
    answer.is(400, "through a wider permission;");
}

#[test]
fn removing_a_role_leaves_the_rights_to_a_database_of_its_name() {
    let server = Fixture::new("", "", |_| {});
    let (admin, ada) = (server.user("admin"), server.add_user("ada", &["all *:db"]));
    let add_role = || admin.json("POST /admin/roles", json!({ "rolename": "db" })).ok();
    add_role();
    ada.call("DELETE /admin/roles/db").ok();
    add_role();
    let server = server.restart();
    server.user("ada").call("DELETE /admin/roles/db").is(403, "delete on role:db");
    server.user("ada").call("GET /db/size").ok();
}

#[test]
fn rights_last_across_a_restart_and_end_with_what_they_name() {
    let server = Fixture::new("", "", |_| {});
    let [ada, _] = ["ada", "bo"].map(|name| server.add_user(name, &["create db:*"]));
    ada.create_database(json!({ "dbname": "sales", "options": { "security.named.graphs": true } })).ok();
    ada.json("POST /admin/queries/stored", json!({ "name": "mine", "query": "ASK {}", "creator": "bo" })).ok();

    let server = server.restart();
    let [ada, bo] = ["ada", "bo"].map(|name| server.user(name));
    ada.send("PUT /sales?graph=urn:g", "text/turtle", ":a :b :c .").ok();
    assert_eq!(ada.call("GET /admin/databases").json(), json!({ "databases": ["sales"] }));
    assert_eq!(ada.call("GET /admin/queries/stored/mine").json()["queries"][0]["creator"], "ada");
    assert_eq!(bo.call("GET /admin/users").json(), json!({ "users": ["bo"] }));
    for listing in ["databases", "databases/options", "queries/stored", "status", "roles"] {
        let text = bo.call(&format!("GET /admin/{listing}")).ok();
        assert!(!["sales", "mine", "reader"].iter().any(|name| text.contains(name)), "{text}");
    }
    assert_eq!(bo.call("GET /sales/size").text.replace("sales", "salez"), bo.call("GET /salez/size").text);
    server.user("admin").grant("user/bo", "all *:salez").ok();
    for line in [
        "GET /salez/size",
        "DELETE /admin/databases/salez",
        "PUT /admin/databases/salez/online",
        "GET /salez/namespaces",
    ] {
        let answer = bo.call(line);
        assert!(answer.status == 404 && !answer.text.contains("sales"), "{answer:?}");
    }

    ada.call("DELETE /admin/databases/sales").ok();
    bo.create_database(json!({ "dbname": "sales" })).ok();
    ada.call("GET /sales/size").is(403, "read on db:sales");
    server.call("DELETE /admin/users/ada").ok();
    server.add_user("ada", &[]).call("GET /admin/queries/stored/mine").is(404, "not found");
}

#[test]
fn a_transaction_and_a_query_belong_to_their_user() {
    let server = Fixture::new("", "transaction.isolation=SERIALIZABLE", crate::numbers);
    let [ada, bo] = ["ada", "bo"].map(|name| server.add_user(name, &["read db:db", "write db:db"]));
    // One who cannot write takes no turn, or Ada would wait here.
    server.add_user("cy", &["read db:db"]).begin();
    let within = ada.begin();
    ada.update(&within, "CLEAR ALL").ok();
    for other in [&bo, &server.user("admin")] {
        other.update(&within, "CLEAR ALL").is(403, "SEIPT2");
        other.call(&format!("GET /db/query?query=ASK{{}}&txid={}", &within[1..])).is(403, "SEIPT2");
        other.commit(&within).is(403, "SEIPT2");
    }
    bo.call(&format!("POST /db/transaction/rollback{within}")).is(403, "SEIPT2");
    bo.call(&format!("DELETE /admin/processes{within}")).is(404, "not found");
    assert_eq!(bo.call("GET /db/transaction").text, "[]");

    server.user("admin").revoke("user/ada", "write db:db").ok();
    ada.update(&within, "CLEAR ALL").is(403, "write on db:db");
    ada.commit(&within).is(403, "no permission to write");
    assert_eq!(server.call("GET /db/size").text, "1000");

    let within = bo.begin();
    let mut socket =
        server.open(&format!("GET /db/query?query={} HTTP/1.1", encoded(ENDLESS)), "sd-run-as: bo\r\n\r\n");
    wait_for(|| server.running().first().is_some_and(|query| query["user"] == "bo"));
    assert_eq!(ada.call("GET /admin/queries").json(), json!({ "queries": [] }));
    server.user("admin").json("PUT /admin/users/bo/enabled", json!({ "enabled": false })).ok();
    assert_eq!(status_on(&mut socket), 500);
    server.call(&format!("POST /db/transaction/rollback{within}")).is(404, "Unknown transaction");
}
