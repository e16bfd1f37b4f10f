//! What transactions see of each other, at each level.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use crate::{Fixture, wait_for};

const VALUE: &str = "SELECT ?val { ?x :val ?val }";
/// The manual has the two templates the other way round, which SPARQL does not allow.
const INCREMENT: &str =
    "DELETE { :counter :val ?old } INSERT { :counter :val ?new } WHERE { :counter :val ?old BIND(?old + 1 AS ?new) }";
const SERIALIZABLE: &str = "transaction.isolation=SERIALIZABLE";
const ABORTING: &str = "transaction.write.conflict.strategy=abort_on_conflict";

fn with(options: &str, data: &str) -> Fixture {
    Fixture::new("", options, |database| _ = database.update(format!("INSERT DATA {{ {data} }}")).unwrap())
}

/// The first two connections write; the third is in no transaction, and so sees each commit at once.
#[test]
fn the_table_of_three_connections() {
    let server = with("", ":x :val 1");
    let set = |within: &str, value| {
        server
            .update(within, &format!("DELETE {{ :x :val ?old }} INSERT {{ :x :val {value} }} WHERE {{ :x :val ?old }}"))
            .ok()
    };
    let seen = |connections: [&str; 3]| connections.map(|within| server.rows(within, VALUE).join(" and "));
    assert_eq!(seen(["", "", ""]), ["1", "1", "1"]);
    let first = server.begin();
    set(&first, 2);
    assert_eq!(seen([&first, "", ""]), ["2", "1", "1"]);
    let second = server.begin();
    server.commit(&first).ok();
    assert_eq!(seen(["", &second, ""]), ["2", "1", "2"]);
    set(&second, 3);
    assert_eq!(seen(["", &second, ""]), ["2", "3", "2"]);
    server.commit(&second).ok();
    // The second never saw the 2, and so did not delete it.
    assert_eq!(seen(["", "", ""]), ["2 and 3"; 3]);
}

#[test]
fn the_counter_loses_an_update_only_where_the_last_commit_wins() {
    for (options, status, value) in [("", 200, "2"), (ABORTING, 409, "2")] {
        let server = with(options, ":counter :val 1");
        let both = [server.begin(), server.begin()];
        both.iter().for_each(|within| _ = server.update(within, INCREMENT).ok());
        assert_eq!(both.map(|within| server.commit(&within).status), [200, status]);
        assert_eq!(server.rows("", VALUE), [value]);
    }

    let server = with(SERIALIZABLE, ":counter :val 1");
    let first = server.begin();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let second = server.begin();
            server.update(&second, INCREMENT).ok();
            server.commit(&second).ok();
        });
        wait_for(|| server.metric("http.requests.running") == 1);
        server.update(&first, INCREMENT).ok();
        assert_eq!(server.rows("", VALUE), ["1"], "readers do not wait");
        server.commit(&first).ok();
    });
    assert_eq!(server.rows("", VALUE), ["3"]);
}

/// Writers add pairs, poison and roll back, count, and fight over edges, while readers look for anything half done.
fn stress(options: &str, promises_updates: bool) {
    let server = with(options, ":counter :val 0");
    let (counted, pairs, is_done) = (AtomicU64::new(0), AtomicU64::new(0), AtomicBool::new(false));
    let check = |within: &str| {
        assert!(server.rows(within, "SELECT * { ?s :poison ?o }").is_empty(), "a dirty read");
        assert!(
            server
                .rows(
                    within,
                    "SELECT * { { ?s :left ?o MINUS { ?s :right ?o } } UNION { ?s :right ?o MINUS { ?s :left ?o } } }"
                )
                .is_empty(),
            "a partial commit"
        );
        if options.contains("edge") {
            assert!(
                server.rows(within, "SELECT * { << ?s ?p ?o >> ?k ?v FILTER NOT EXISTS { ?s ?p ?o } }").is_empty(),
                "an orphaned property"
            );
        }
    };
    let write = |writer: u64| {
        let mut random = fastrand::Rng::with_seed(writer);
        for round in 0..40 {
            let edge = format!(":n{} :link :m", random.u8(..2));
            let fight = if random.bool() {
                format!("INSERT DATA {{ << {edge} >> :by {writer} }}")
            } else {
                format!("DELETE DATA {{ {edge} }}")
            };
            if random.u8(..4) == 0 {
                server.update("", &format!("{INCREMENT} ; {fight}")).ok();
                counted.fetch_add(1, Ordering::Relaxed);
                continue;
            }
            let (within, increments) = (server.begin(), random.bool());
            check(&within);
            server
                .update(
                    &within,
                    &format!(
                        "INSERT DATA {{ :w{writer} :left {round} }} ; {}",
                        if increments { INCREMENT } else { &fight }
                    ),
                )
                .ok();
            assert_eq!(
                server.rows(&within, &format!("SELECT * {{ :w{writer} :left {round} }}")).len(),
                1,
                "it reads its own writes"
            );
            if random.u8(..5) == 0 {
                server.update(&within, "INSERT DATA { :x :poison 1 }").ok();
                server.call(&format!("POST /db/transaction/rollback{within}")).ok();
                continue;
            }
            server.send(&format!("POST /db{within}/add"), &[], format!(":w{writer} :right {round}")).ok();
            match server.commit(&within) {
                conflict if conflict.status == 409 && promises_updates && !options.contains(SERIALIZABLE) => {
                    conflict.is(409, "write conflict")
                }
                answer => {
                    _ = (
                        answer.ok(),
                        pairs.fetch_add(1, Ordering::Relaxed),
                        counted.fetch_add(increments.into(), Ordering::Relaxed),
                    )
                }
            }
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(|| std::iter::repeat_with(|| check("")).take_while(|()| !is_done.load(Ordering::Relaxed)).count());
        let writers: Vec<_> = (0..6).map(|writer| scope.spawn(move || write(writer))).collect();
        let ended: Vec<_> = writers.into_iter().map(|writer| writer.join()).collect();
        is_done.store(true, Ordering::Relaxed);
        assert!(ended.iter().all(Result::is_ok));
    });
    check("");
    assert_eq!(server.rows("", "SELECT * { ?s :left ?o }").len() as u64, pairs.into_inner());
    if promises_updates {
        assert_eq!(server.rows("", VALUE), [counted.into_inner().to_string()], "a lost update");
    }
}

#[test]
fn snapshots_where_the_last_commit_wins() {
    stress("", false);
}

#[test]
fn snapshots_that_abort_on_conflict() {
    stress(ABORTING, true);
    stress("edge.properties=true", true);
}

#[test]
fn serializable() {
    stress(SERIALIZABLE, true);
    stress(&format!("{SERIALIZABLE} edge.properties=true"), true);
}

#[test]
fn an_idle_transaction_is_rolled_back_and_gives_up_its_turn() {
    let server = with(&format!("{SERIALIZABLE} database.connection.timeout=300ms"), ":x :val 1");
    let idle = server.begin();
    server.update("", "INSERT DATA { :x :val 2 }").ok();
    server.commit(&idle).is(404, "was idle");

    server
        .send(
            "POST /admin/databases/db/options",
            &[],
            r#"{"database.connection.timeout":"1h","transaction":{"wait.timeout":"50ms"}}"#,
        )
        .ok();
    server.begin();
    server.update("", "CLEAR ALL").is(409, "transaction.wait.timeout");
}

#[test]
fn a_failed_call_leaves_its_transaction_as_it_was() {
    let server = with("", ":x :val 1");
    let (id, within) = ("0b1e0b6e-5d0c-4a54-9a52-1f5a1d3c7e11", "/0b1e0b6e-5d0c-4a54-9a52-1f5a1d3c7e11");
    assert_eq!(server.call(&format!("POST /db/transaction/begin/{id}")).ok(), id);
    server.call(&format!("POST /db/transaction/begin/{id}")).is(500, "in use");
    server.send(&format!("POST /db{within}/add"), &[], ":x :val 2 . :x").is(400, "line 1");
    server.send(&format!("PUT /db?default&txid={id}"), &[], ":x :val 3 . :x").is(400, "line 1");
    server.update(within, "INSERT DATA { :x :val 4 }").ok();
    assert_eq!(server.commit(within).json(), serde_json::json!({ "added": 1, "removed": 0 }));
    assert_eq!(server.rows("", VALUE), ["1", "4"]);
    server.commit("/not-a-uuid").is(400, "UUID");
}
