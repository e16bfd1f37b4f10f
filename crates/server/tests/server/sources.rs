//! What `LOAD` and server-side files can reach. Every address here is a loopback server that the test starts.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::json;

use crate::{Fixture, encoded};

/// A web server that gives the answer that `answer` makes of a path, and counts its connections.
struct Site {
    port: u16,
    visits: Arc<AtomicUsize>,
}

impl Site {
    fn new(answer: impl Fn(&str) -> String + Send + 'static) -> Self {
        let (listener, visits) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<AtomicUsize>::default());
        let site = Self { port: listener.local_addr().unwrap().port(), visits: visits.clone() };
        std::thread::spawn(move || {
            let mut silent = Vec::new();
            for mut socket in listener.incoming().flatten().take(100) {
                visits.fetch_add(1, Ordering::Relaxed);
                let head: Vec<_> =
                    BufReader::new(&socket).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
                let text = answer(head.first().and_then(|line| line.split(' ').nth(1)).unwrap_or_default());
                let _ = socket.write_all(format!("HTTP/1.1 {text}").as_bytes());
                silent.extend(text.ends_with("silence").then_some(socket));
            }
        });
        site
    }
}

fn document(media_type: &str, text: &str) -> String {
    format!("200 OK\r\ncontent-type: {media_type}\r\ncontent-length: {}\r\n\r\n{text}", text.len())
}

#[test]
fn only_listed_addresses_are_fetched_even_after_a_redirect() {
    let inner = Site::new(|_| document("text/turtle", "<urn:inner> <urn:p> 1 ."));
    let inner_port = inner.port;
    let listed = Site::new(move |path| {
        let to = |location: &str| format!("302 Found\r\nlocation: {location}\r\ncontent-length: 0\r\n\r\n");
        match path {
            "/moved" => to("new/data?v=1"),
            "/new/data?v=1" => document("Text/Turtle; charset=utf-8", "<a> <urn:p> 1 ."),
            "/quads.nq" => document("application/octet-stream", "<urn:a> <urn:p> <urn:b> <urn:g> ."),
            "/inward" => to(&format!("http://localhost:{inner_port}/")),
            "/to-file" => to("file:///none.ttl"),
            "/loop" => to("/loop"),
            "/short" => "200 OK\r\ncontent-length: 99\r\n\r\n<urn:half> <urn:p> 1 .".into(),
            "/long" => document("text/turtle", &"<urn:long> <urn:p> 1 .\n".repeat(4000)),
            "/silent" => "200 OK\r\ncontent-length: 99\r\n\r\n# silence".into(),
            _ => "404 Not Found\r\ncontent-length: 0\r\n\r\n".into(),
        }
    });
    let own = format!("127.0.0.1:{}", listed.port);
    let server = Fixture::new(&format!("outbound.allowed={own} outbound.max.size=64K outbound.timeout=3s"), "", |_| {});
    let load = |address: &str| server.update("", &format!("LOAD <{address}>"));

    ["moved", "quads.nq"].iter().for_each(|path| _ = load(&format!("http://{own}/{path}")).ok());
    for (path, status, message) in [
        ("inward", 403, "outbound.allowed"),
        ("to-file", 403, "only http and https"),
        ("loop", 400, "more than 10"),
        ("short", 400, "cut short"),
        ("long", 400, "outbound.max.size"),
        ("silent", 400, "outbound.timeout"),
        ("missing", 400, "404"),
    ] {
        load(&format!("http://{own}/{path}")).is(status, message);
    }
    let silent = encoded(&format!("LOAD SILENT <http://{own}/silent>"));
    server.call(&format!("POST /db/update?timeout=50&update={silent}")).is(500, "timed out");
    for host in ["127.0.0.1", "localhost", "2130706433", "0x7f.1", "[::ffff:127.0.0.1]", "[::1]"] {
        server.update("", &format!("LOAD SILENT <http://{host}:{inner_port}/>")).is(403, "outbound.allowed");
    }
    let answer = load(&format!("http://ada:hunter2@{own}/moved"));
    assert!(answer.status == 400 && !answer.text.contains("hunter2"), "{answer:?}");

    assert_eq!(inner.visits.load(Ordering::Relaxed), 0);
    let subjects = server.rows("", "SELECT ?s FROM stardog:context:all { ?s ?p ?o }");
    assert_eq!(subjects, [format!("<http://{own}/new/a>"), "<urn:a>".into()]);
}

#[cfg(unix)]
#[test]
fn only_files_in_the_import_folders_are_read() {
    let (outside, server) = (tempfile::tempdir().unwrap(), Fixture::new("", "", |_| {}));
    let (home, secret) = (server.home.path().to_owned(), outside.path().join("secret.ttl"));
    std::fs::create_dir_all(home.join("imports/folder.ttl")).unwrap();
    std::fs::create_dir_all(home.join("imports-2")).unwrap();
    for file in [&secret, &home.join("imports/a.ttl"), &home.join("imports-2/a.ttl"), &home.join("key.ttl")] {
        std::fs::write(file, "<urn:a> <urn:p> 1 .").unwrap();
    }
    std::os::unix::fs::symlink(&secret, home.join("imports/link.ttl")).unwrap();
    std::os::unix::fs::symlink(outside.path(), home.join("imports/linked")).unwrap();
    let each_way = |server: &Fixture, user: &str, path: &str| {
        let (user, absolute) = (server.user(user), home.join("imports").join(path));
        let added = user.json(&format!("POST /db{}/add", user.begin()), json!({ "filename": path }));
        let loaded =
            user.update("", &format!("LOAD <file://{}>", encoded(absolute.to_str().unwrap()).replace("%2F", "/")));
        assert_eq!(added.status, loaded.status, "{added:?} {loaded:?}");
        added
    };

    server.add_user("ada", &["write db:db", "read *:*"]);
    each_way(&server, "ada", "a.ttl").is(403, "execute on dbms-admin:import");
    server.user("admin").grant("user/ada", "execute dbms-admin:import").ok();
    each_way(&server, "ada", "a.ttl").ok();
    each_way(&server, "ada", "missing.ttl").is(400, "No such file");
    each_way(&server, "ada", "folder.ttl").is(400, "no RDF files");
    std::fs::write(home.join("imports/folder.ttl/b.nt"), "<urn:b> <urn:p> <urn:c> .").unwrap();
    let add_folder = || server.user("ada").json("POST /db?default", json!({ "filename": "folder.ttl" }));
    add_folder().ok();
    std::os::unix::fs::symlink(&secret, home.join("imports/folder.ttl/link.ttl")).unwrap();
    add_folder().is(403, "import.dirs");
    let elsewhere =
        ["../imports-2/a.ttl", "../key.ttl", "../none.ttl", "link.ttl", "linked/secret.ttl", "linked/none.ttl"];
    for path in elsewhere.into_iter().chain(secret.to_str()) {
        each_way(&server, "admin", path).is(403, "import.dirs");
    }

    let properties = format!("import.dirs=imports,/\ntls.key.file={}", secret.display());
    std::fs::write(home.join("edgelore.properties"), properties).unwrap();
    std::fs::copy(&secret, outside.path().join("open.ttl")).unwrap();
    let server = server.restart();
    let exported = server.call("GET /db/export?server-side=true").ok();
    each_way(&server, "admin", "linked/open.ttl").ok();
    for path in
        ["../users.json", "../server.json", "../databases/db/log", "link.ttl", exported.rsplit(' ').next().unwrap()]
    {
        each_way(&server, "admin", path).is(403, "import.dirs");
    }
}

#[test]
fn contexts_come_from_the_home_or_as_the_policy_allows() {
    const CONTEXT: &str = r#"{"@context": {"name": "urn:name"}}"#;
    let answer = |path: &str| match path {
        "/" => document("text/html", "<html>").replacen(
            "\r\n",
            "\r\nlink: </c.jsonld>; rel=\"alternate\"; type=\"application/ld+json\"\r\n",
            1,
        ),
        "/c.jsonld" => document("application/ld+json", CONTEXT),
        _ => "404 Not Found\r\ncontent-length: 0\r\n\r\n".into(),
    };
    let [listed, other] = [answer; 2].map(Site::new);
    let (near, far) = (format!("http://127.0.0.1:{}", listed.port), format!("http://127.0.0.1:{}", other.port));
    let properties = format!(
        "outbound.public=false outbound.allowed=127.0.0.1:{} jsonld.contexts={far}/mapped=own.jsonld",
        listed.port
    );
    let server = Fixture::new(&properties, "", |_| {});
    std::fs::write(server.home.path().join("own.jsonld"), CONTEXT).unwrap();
    let add = |address: &str| {
        let node = json!({ "@context": address, "name": address });
        server.send("POST /db?default", &[("content-type", "application/ld+json")], json!([node, node]).to_string())
    };
    [format!("{near}/"), format!("{far}/mapped")].iter().for_each(|address| _ = add(address).ok());
    assert_eq!((server.rows("", "SELECT * { ?s <urn:name> ?o }").len(), listed.visits.load(Ordering::Relaxed)), (4, 2));
    add(&format!("{near}/none")).is(400, "404");
    add(&format!("{far}/c.jsonld")).is(400, "outbound policy");
    for local in ["own.jsonld".to_owned(), format!("file://{}/own.jsonld", server.home.path().display())] {
        add(&local).is(400, "not an http or https address");
    }
    assert_eq!(other.visits.load(Ordering::Relaxed), 0);
}
