//! Stardog's routes for versions, and the history of a user who may not see all graphs.

use crate::{Fixture, encoded};

fn ids(listing: &serde_json::Value) -> Vec<&str> {
    listing["versions"].as_array().unwrap().iter().map(|version| version["id"].as_str().unwrap()).collect()
}

#[test]
fn old_clients_commit_tag_and_revert() {
    let server = Fixture::new("", "versioning.enabled=true", |_| {});
    let (within, text) = (server.begin(), [("content-type", "text/plain")]);
    server.update(&within, "INSERT DATA { :a :b 1 }").ok();
    server.send(&format!("POST /db/vcs{within}/commit_msg"), &text, "why").ok();
    server.commit(&within).ok();
    server.commit(&within).is(404, "Unknown transaction");
    assert_eq!(server.rows("/vcs", "SELECT ?text { [] a vcs:HeadVersion ; rdfs:comment ?text }"), ["\"why\""]);

    let listing = server.call("GET /db/vcs/versions").json();
    let [newer, older] = [0, 1].map(|index| format!("tag:stardog:api:versioning:version:{}", ids(&listing)[index]));
    assert_eq!(server.send("POST /db/vcs/tags/create", &text, format!(r#""{newer}", "one""#)).status, 201);
    server.send("POST /db/vcs/revert", &text, format!(r#""{newer}", "{older}", """#)).is(400, "swap them");
    assert_eq!(
        server.send("POST /db/vcs/revert", &text, format!(r#""{older}", "{newer}", "a "bad", idea""#)).status,
        204
    );
    assert_eq!(server.call("GET /db/vcs/versions?limit=1").json()["versions"][0]["message"], r#"a "bad", idea"#);
    assert_eq!(
        [
            server.call("GET /db/size").ok().len(),
            server.call("GET /db/export?at=one&format=NTRIPLES").ok().lines().count()
        ],
        [1, 1]
    );
    server.call("POST /db/update?at=one&update=CLEAR+ALL").is(400, "the past cannot be changed");
    assert_eq!(server.send("POST /db/vcs/tags/delete", &text, "one").status, 204);
    server.call("GET /db/query?at=one&query=ASK{}").is(404, "no version or tag");
}

#[test]
fn no_route_tells_of_a_hidden_graphs_past() {
    let server = Fixture::new("", "versioning.enabled=true security.named.graphs=true", |_| {});
    server.add_user(
        "ada",
        &["read db:db", "write db:db", "read named-graph:db\\urn:open", "execute admin:db", "create db:*"],
    );
    server.update("", "INSERT DATA { GRAPH <urn:open> { :a :b 'shown' } GRAPH <urn:secret> { :a :b 'secret' } }").ok();
    server.update("", "CLEAR GRAPH <urn:secret>").ok();
    let (listing, ada) = (server.call("GET /db/vcs/versions").json(), server.user("ada"));
    let (ids, all) = (ids(&listing), "{ ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } }");
    for path in [
        format!("vcs/diff?version={}", ids[2]),
        format!("vcs/query?query={}", encoded(&format!("SELECT * {{ {all} }}"))),
        format!(
            "query?query={}",
            encoded(&format!("SELECT * {{ SERVICE <tag:stardog:api:versioning:service> {{ {all} }} }}"))
        ),
        format!("query?at={}&query={}", ids[1], encoded(&format!("SELECT * {{ {all} }}"))),
        format!("export?at={}&graph-uri=ALL", ids[1]),
    ] {
        assert!(server.call(&format!("GET /db/{path}")).ok().contains("secret") != path.contains("diff"), "{path}");
        let seen = ada.send(&format!("GET /db/{path}"), "", String::new()).ok();
        assert!(seen.contains("shown") && !seen.contains("secret") && !seen.contains(ids[0]), "{path}: {seen}");
    }
    assert_eq!(self::ids(&ada.send("GET /db/vcs/versions", "", String::new()).json()), ids[1..]);
    ada.send("POST /db/vcs/revert?single=true", "", String::new()).is(403, "no permission to write");
    ada.send("PUT /admin/databases/db/copy?to=mine", "", String::new()).is(403, "named-graph");
}
