//! Starting and stopping the server, and commands that go through it.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::PermissionsExt;
use std::process::Child;

use crate::Place;
use crate::processes::signal;

/// A server in the foreground, killed on drop.
pub struct Served(pub Child, pub String);

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub fn serve(place: &Place) -> Served {
    serve_with(place, "")
}

pub fn serve_with(place: &Place, flags: &str) -> Served {
    let (mut child, mut line) = (place.start(&format!("server start --foreground --port 0 {flags}")), String::new());
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    Served(child, line.trim().rsplit(' ').next().unwrap().to_owned())
}

fn wait_for(mut is_ready: impl FnMut() -> bool) {
    assert!(
        (0..6000).any(|_| is_ready() || (std::thread::sleep(std::time::Duration::from_millis(10)), false).1),
        "it never came to that"
    );
}

const ENDLESS: &str = "'ASK { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?n ?o . ?p ?q ?r . ?s ?t ?u . ?v ?w ?x . ?y ?z [] FILTER(RAND() > 1) }'";

#[test]
fn every_command_gives_the_same_here_and_on_a_server() {
    let lines = [
        "db create -n chain -o edge.properties=true index.differential.merge.limit=5 examples/supply-chain.ttl @urn:g one.ttl",
        "db create -n chain",
        "db create -n other one.ttl bad.ttl",
        "db create -n other -o database.ignore.bulk.load.errors=true -i one.ttl bad.ttl missing.ttl",
        "db create -n third -o edge.property=true",
        "db list",
        "db status chain",
        "data add chain -g :copy --base http://b.example/ one.ttl one.ttl",
        "data add chain bad.ttl",
        "data add chain missing.ttl",
        "data add nowhere one.ttl",
        "data remove chain one.ttl",
        "data size chain",
        "data export chain",
        "data export chain -g :copy :typo -f nquads",
        "data export chain -g ALL -f pretty_trig",
        "data export chain -g ALL -f turtle",
        "data remove chain -g urn:g",
        "query chain examples/doubtful-links.rq",
        "query chain examples/doubtful-links.rq -f json -l 1",
        "query chain 'SELECT ?e { ?e :since ?y }' -b y=2019 -f xml",
        "query chain 'ASK { :a :b :c }'",
        "query chain 'DESCRIBE :FrameForge'",
        "query chain 'DESCRIBE :FrameForge' -f csv",
        "query chain 'ASK {}' -f turtle",
        "query chain 'INSERT DATA { :a :b { :k 1 } \"é\\n\" }' -g :new",
        "query chain bad.ttl",
        "query chain nonesuch",
        "query chain ''",
        "query chain 'SELECT * { ?s ?p ?o }' -b typo=1",
        &format!("query chain --timeout 30ms {ENDLESS}"),
        "query explain chain examples/doubtful-links.rq",
        "query chain 'DELETE WHERE { ?s ?p ?o }' -b s=",
        "query chain 'ASK {}' -g ''",
        "query list",
        "query kill stored",
        "query status 99",
        "namespace add chain --prefix odd --uri 'http://e.example/?a=1,b=2'",
        "namespace add chain --prefix 'a b' --uri urn:x",
        "namespace remove chain --prefix so",
        "namespace remove chain --prefix so",
        "namespace list chain",
        "metadata set chain -o query.timeout=7s index.writer.merge.limit=3",
        "metadata set chain -o strict.parsing=false",
        "metadata get chain",
        "stored add examples/doubtful-links.rq -d chain --description 'Weak links'",
        "stored add examples/doubtful-links.rq",
        "stored add -n broken 'ASK {'",
        "query chain doubtful-links -f tsv",
        "stored export saved.ttl",
        "stored remove --all",
        "stored import saved.ttl",
        "stored list",
        "stored remove nonesuch",
        "user add ada -N 'pass wörd'",
        "user add -n ada -N word",
        "user add 'b/ö ?' -s -N word",
        "user add cy -N abc",
        "role add staff",
        "role grant -a read -o db:chain staff",
        "role grant -a READ -o chain staff",
        "user addrole -R staff ada",
        "user addrole -R nonesuch ada",
        "user grant -a all -o 'named-graph:chain\\<urn:g>' ada",
        "user revoke -a grant -o 'named-graph:*' ada",
        "user revoke -a read -o db:chain ada",
        "user permission ada",
        "user permission 'b/ö ?'",
        "user permission admin -u ada -p 'pass wörd'",
        "user disable 'b/ö ?'",
        "user list",
        "user list --run-as ada",
        "role list",
        "role permission staff",
        "data size chain -u ada -p 'pass wörd'",
        "data size chain -u ada -p wrong",
        "data size chain -u ada",
        "data size other --run-as ada",
        "query chain 'CLEAR ALL' --run-as ada",
        "user grant -a write -o db:other ada",
        "query other 'INSERT DATA { :a :b :c }' --run-as ada",
        "query other 'ASK {}' --run-as ada",
        "db status other --run-as ada",
        "user passwd -N 'new word' -u ada -p 'pass wörd'",
        "role remove staff",
        "role remove staff --force",
        "user remove ada",
        "user remove ada",
        "db offline chain",
        "data size chain",
        "db status chain",
        "db online chain",
        "db drop chain other chain",
    ];
    let [here, served] = [Place::new(), Place::new()];
    let _server = serve(&served);
    for place in [&here, &served] {
        place.write("one.ttl", "<x> <urn:p> 1 .");
        place.write("bad.ttl", "<urn:a> <urn:p> 'é' 2 .");
    }
    for line in lines {
        let [ours, theirs] = [&here, &served].map(|place| {
            let ran = place.feed(line, "");
            let untimed =
                ran.out.lines().map(|line| line.split(" in 00:").next().unwrap()).collect::<Vec<_>>().join("\n");
            (ran.code, untimed, ran.err)
        });
        assert_eq!(ours, theirs, "{line}");
    }
}

#[test]
fn a_detached_server_starts_shows_its_password_once_and_stops() {
    let place = Place::with_example();
    place.fails("server status", 1, "no server is running");
    let started = place.feed("server start --port 0", "");
    let outcome = std::panic::catch_unwind(|| {
        let url = started.out.split(' ').find(|word| word.starts_with("http://127.0.0.1:")).unwrap();
        let password = std::fs::read_to_string(place.path("home/admin.password")).unwrap().trim().to_owned();
        assert!(started.err.contains(&password) && password.len() == 32);
        for secret in ["admin.password", "users.json", "server.json"] {
            assert_eq!(place.path("home").join(secret).metadata().unwrap().permissions().mode() & 0o077, 0, "{secret}");
        }
        place.fails("server start --port 0", 1, "already running");
        assert!(place.ok("server status").contains("| databases.chain.size "));

        let stranger = Place::new();
        stranger.fails(&format!("--server {url} -p admin db list"), 1, "Authentication failed");
        assert_eq!(
            stranger.ok(&format!("data size {}/chain -u admin -p {password}", url.replace("http", "snarl"))),
            "20\n"
        );
        stranger.fails(&format!("server start --port {}", url.rsplit(':').next().unwrap()), 1, "cannot listen");
        password
    });
    assert!(place.ok("server stop").contains("has stopped"));
    let log = std::fs::read_to_string(place.path("home/edgelore.log")).unwrap();
    assert!(
        log.lines().all(|line| line.starts_with("{\"timestamp\""))
            && log.contains("stopped")
            && !log.contains(&outcome.unwrap()),
        "{log}"
    );
    assert!(place.feed("-v data size chain", "").err.starts_with("home: "));
}

#[test]
fn sigterm_lets_a_request_finish_and_a_killed_server_loses_no_commit() {
    let place = Place::with_example();
    let mut server = serve(&place);
    let open = place.ok("tx begin chain");
    place.ok(&format!("query chain --tx {open} 'CLEAR ALL'"));
    let mut upload = place.start("data add chain -");
    upload.stdin.as_mut().unwrap().write_all(":a :p 1 .".repeat(100_000).as_bytes()).unwrap();
    wait_for(|| {
        place
            .ok("server status")
            .lines()
            .any(|line| line.starts_with("| http.requests.running") && line.contains("| 1 "))
    });
    signal(&server.0, "TERM");
    wait_for(|| !place.path("home/server.json").exists());
    assert!(upload.wait_with_output().unwrap().status.success() && server.0.wait().unwrap().success());
    assert_eq!(place.size("chain"), 21);

    let server = serve(&place);
    place.ok("query chain 'INSERT DATA { :a :p 2 }'");
    drop(server);
    assert_eq!(place.size("chain"), 22);
}

#[test]
fn transactions_and_running_queries_are_managed() {
    let place = Place::with_example();
    place.fails("tx begin chain", 1, "server start");
    let server = serve(&place);
    let id = place.ok("tx begin chain").trim().to_owned();
    place.ok(&format!("data remove chain --all --tx {id}"));
    assert!(place.ok("tx list chain").contains(&id) && place.size("chain") == 20);
    assert_eq!(place.ok(&format!("query chain --tx {id} 'ASK {{ ?s ?p ?o }}'")), "Result: false\n");
    place.ok(&format!("tx rollback chain {id}"));
    place.fails(&format!("tx commit chain {id}"), 1, "Unknown transaction");

    for is_killed in [true, false] {
        let running = place.start(&format!("query {}/chain {ENDLESS}", server.1));
        wait_for(|| place.ok("query list").contains("1 queries running"));
        let id = place.ok("query list").lines().nth(3).unwrap().split('|').nth(1).unwrap().trim().to_owned();
        assert!(place.ok(&format!("query status {id}")).contains("FILTER(RAND() > 1)"));
        if is_killed {
            assert_eq!(place.ok(&format!("query kill {id}")), format!("Query {id} killed successfully\n"))
        } else {
            signal(&running, "INT")
        }
        assert_eq!(running.wait_with_output().unwrap().status.code(), Some(if is_killed { 1 } else { 130 }));
        wait_for(|| place.ok("query list").contains("0 queries running"));
    }
}

#[test]
fn a_memory_database_needs_a_server_to_keep_its_data() {
    let place = Place::new();
    assert!(place.feed("db create -n scratch -t M", "").err.contains("data is gone when this command ends"));
    place.fails("data add scratch examples/supply-chain.ttl", 1, "start a server");
    let _server = serve(&place);
    place.ok("data add scratch examples/supply-chain.ttl");
    assert!(place.size("scratch") == 20 && place.ok("data export scratch --server-side").contains(".exports/scratch-"));
}
