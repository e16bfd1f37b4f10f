//! The server under load: many clients at once, queries that must be stopped, and a large export.

use std::path::Path;
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::process::{self, MIB};
use crate::systems::{EDGELORE, Server, edgelore};
use crate::timing::{median, quantile, seconds};
use crate::workload::with_prefixes;
use crate::{Bench, Error, Result};

const CLIENTS: u64 = 64;
const DURATION: Duration = Duration::from_secs(60);
const CROSS_PRODUCT: &str = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f FILTER(STR(?c) < STR(?f)) }";

pub fn run(bench: &Bench) -> Result {
    let (server, home) = EDGELORE.start_fresh(bench)?;
    println!("\n## Server\n");
    export(&server)?;
    for (how, is_killed) in [("killed", true), ("timed-out", false)] {
        let times = (0..5).map(|_| stop_cross_product(&server, &home, is_killed)).collect::<Result<_>>()?;
        println!("A {how} cross product frees its core within {:.0} ms, at worst of five.", 1e3 * quantile(times, 1.0));
    }
    mixed_clients(bench, &server, &home)
}

fn export(server: &Server) -> Result {
    let (before, mut lines) = (server.process.memory("RssAnon"), Lines(0));
    let read = || {
        let mut body = server.connection.open("/bench/export", &[], "application/n-triples", None)?;
        Ok(std::io::copy(&mut body, &mut lines)?)
    };
    let (result, heaps) = process::sampled(|| server.process.memory("RssAnon"), || seconds(read));
    let (time, added) = (result?.1, quantile(heaps, 1.0) - before);
    println!("Exporting {} statements takes {time:.1} s, and adds {:.0} MB to the heap.", lines.0, added / 1e6);
    super::expect("lines exported", lines.0, super::size(server)?)
}

/// Counts the lines that are written to it.
struct Lines(u64);

impl std::io::Write for Lines {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0 += bytes.iter().filter(|&&byte| byte == b'\n').count() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// The seconds from the kill or the deadline to the end of the first 5 ms in which the server is idle.
fn stop_cross_product(server: &Server, home: &Path, is_killed: bool) -> Result<f64> {
    let (asker, running) = (edgelore::connect(home)?, Duration::from_millis(700));
    let timeout = if is_killed { 0 } else { running.as_millis() }.to_string();
    std::thread::scope(|scope| {
        let start = Instant::now();
        let asked = scope
            .spawn(|| asker.text(edgelore::QUERY, &[("query", CROSS_PRODUCT), ("id", "x"), ("timeout", &timeout)]));
        std::thread::sleep(running);
        if is_killed {
            server.connection.delete("/admin/queries/x")?;
        }
        while {
            let before = server.process.busy_time()?;
            std::thread::sleep(Duration::from_millis(5));
            server.process.busy_time()? > before + Duration::from_micros(500) || !asked.is_finished()
        } {}
        let freed = (start.elapsed() - running).as_secs_f64();
        match asked.join() {
            Ok(Err(Error::Failed(_))) if freed > 0.0 => Ok(freed),
            other => Err(Error::Failed(format!("the cross product was not stopped: {other:?}"))),
        }
    })
}

/// Each client sends four reads for each write. A write replaces the client's own value and that value's property.
fn mixed_clients(bench: &Bench, server: &Server, home: &Path) -> Result {
    let mut reads = super::generated_queries(bench);
    reads.retain(|query| query.name.starts_with("quin-1") || query.name.contains("SIM") || query.name.contains("MED"));
    let (reads, start): (Vec<_>, _) = (reads.iter().map(|query| with_prefixes(&query.text)).collect(), Instant::now());
    let client = |client: u64| {
        let (connection, mut random) = (edgelore::connect(home)?, Rng::with_seed(client));
        let (mut times, mut body) = ([Vec::new(), Vec::new()], Vec::new());
        while start.elapsed() < DURATION {
            let edge = format!("wd:Client{client} wdt:P1128");
            let write = (random.u8(..5) == 0).then(|| {
                with_prefixes(&format!(
                    "DELETE WHERE {{ {edge} ?old {{| pq:confidence ?any |}} }} ;
                     INSERT DATA {{ {edge} {} {{| pq:confidence 0.5 |}} }}",
                    random.u32(..1000)
                ))
            });
            let (path, text) = write
                .as_ref()
                .map_or((edgelore::QUERY, &reads[random.usize(..reads.len())]), |text| (edgelore::UPDATE, text));
            times[usize::from(write.is_some())]
                .push(seconds(|| connection.send(path, &[("query", text)], None, &mut body))?.1);
        }
        Ok(times)
    };
    let before = super::size(server)?;
    let (times, heaps) =
        process::sampled(|| server.process.memory("RssAnon") / MIB, || super::on_threads(CLIENTS, client));
    let (times, elapsed) = (times?, start.elapsed().as_secs_f64());
    println!("{CLIENTS} clients met no error in {elapsed:.0} s.");
    for (index, kind) in ["reads", "writes"].into_iter().enumerate() {
        let all: Vec<_> = times.iter().flat_map(|times| &times[index]).map(|seconds| 1e3 * seconds).collect();
        let (rate, middle) = (all.len() as f64 / elapsed, median(all.clone()));
        println!(
            "They made {rate:.0} {kind} a second, with a median of {middle:.1} ms and a p99 of {:.1} ms.",
            quantile(all, 0.99)
        );
    }
    let sixths: Vec<_> =
        heaps.chunks(heaps.len().div_ceil(6)).map(|part| format!("{:.0}", quantile(part.to_vec(), 1.0))).collect();
    println!("The heap's peak in each ten seconds, in MiB: {}", sixths.join(", "));
    super::expect("statements after the clients", super::size(server)?, before + 2 * CLIENTS)
}
