//! The real server, killed again and again while it writes, merges, optimizes and backs up.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use fastrand::Rng;

use crate::Place;
use crate::serving::serve_with;

const WRITERS: usize = 3;
/// How many of its edges each writer keeps.
const KEPT: u64 = 5;

/// The body of a successful answer. `None` once the server is gone.
pub fn send(url: &str, line: &str, kind: &str, body: &str) -> Option<String> {
    let (mut socket, mut answer) = (TcpStream::connect(url.strip_prefix("http://")?).ok()?, String::new());
    let head = format!("content-type: application/{kind}\r\naccept: text/csv\r\ncontent-length: {}", body.len());
    socket.write_all(format!("{line} HTTP/1.0\r\nhost: 127.0.0.1\r\n{head}\r\n\r\n{body}").as_bytes()).ok()?;
    socket.read_to_string(&mut answer).ok()?;
    let (head, body) = answer.split_once("\r\n\r\n")?;
    assert!(head.contains(" 200 "), "{answer}");
    Some(body.to_owned())
}

pub fn numbers(url: &str, route: &str, query: &str) -> Vec<u64> {
    let rows = send(url, &format!("POST /db/{route}"), "sparql-query", query).unwrap();
    rows.lines().skip(1).map(|row| row.parse().unwrap()).collect()
}

/// Commits until the server is gone, and returns the last that was acknowledged.
fn write_on(url: &str, writer: usize, done: u64, mut random: Rng) -> u64 {
    let commit = |number: &u64| {
        // Long enough that the log fills, and now and then that a commit makes files of its own.
        let length = if random.u8(..100) == 0 { 1_200_000 } else { 30_000 };
        let text = format!("{number}{}", random.alphanumeric().to_string().repeat(length));
        let old = *number as i64 - KEPT as i64;
        let update = format!(
            "INSERT DATA {{ :w{writer} :did {{ :text '{text}' }} {number} }} ; DELETE DATA {{ :w{writer} :did {old} }}"
        );
        send(url, "POST /db/update", "sparql-update", &update).is_some()
    };
    (done + 1..).take_while(commit).last().unwrap_or(done)
}

#[test]
fn kills_lose_no_acknowledged_commit_and_show_none_in_part() {
    let (place, mut acknowledged, mut forgotten) = (Place::new(), [0; WRITERS], 0);
    place.ok("db create -n db -o edge.properties=true versioning.enabled=true");
    for kill in edgelore_testkit::seeds(12).chain([u64::MAX]) {
        let (server, mut random) = (serve_with(&place, "--disable-security"), Rng::with_seed(kill));
        let url = server.1.clone();
        for (writer, done) in acknowledged.iter_mut().enumerate() {
            let edges =
                numbers(&url, "query", &format!("SELECT ?n {{ :w{writer} :did {{ :text [] }} ?n }} ORDER BY ?n"));
            let last = edges.last().copied().unwrap_or(0);
            assert!(last == *done || last == *done + 1, "kill {kill}: {edges:?} after {done}");
            assert_eq!(edges, (last.saturating_sub(KEPT) + 1..=last).collect::<Vec<_>>(), "kill {kill}");
            *done = last;
        }
        let size: u64 = acknowledged.iter().map(|&done| 2 * done.min(KEPT)).sum();
        assert_eq!(numbers(&url, "query", "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"), [size], "kill {kill}");
        let commits = acknowledged.iter().sum::<u64>();
        assert_eq!(place.ok("vcs list db").matches("Version:").count() as u64, 1 + commits - forgotten, "kill {kill}");
        place.ok("db verify db");
        if kill == u64::MAX {
            return println!("{commits} commits");
        } else if kill % 6 == 5 {
            place.ok("db optimize db -o versioning.forget=true");
            let _ = std::fs::remove_dir_all(place.path("home/.backup"));
            forgotten = commits;
        }
        let (url, job) = (&url, ["", "optimize", "backup"][random.usize(..3)]);
        acknowledged = std::thread::scope(|scope| {
            let writers: [_; WRITERS] = std::array::from_fn(|writer| {
                let (done, random) = (acknowledged[writer], random.fork());
                scope.spawn(move || write_on(url, writer, done, random))
            });
            let line = format!("PUT /admin/databases/db/{job}");
            scope.spawn(move || while !job.is_empty() && send(url, &line, "json", "").is_some() {});
            std::thread::sleep(Duration::from_millis(random.u64(5..400)));
            drop(server);
            writers.map(|writer| writer.join().unwrap())
        });
    }
}
