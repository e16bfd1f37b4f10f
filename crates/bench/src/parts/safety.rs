//! What versioning costs, how soon a database answers after a kill, and how long the jobs of upkeep take.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;

use super::commits::{commit, commit_rate};
use crate::generate::Generator;
use crate::model::Model;
use crate::systems::{EDGELORE, edgelore};
use crate::timing::{self, median};
use crate::{Bench, Result, process};

const ROUNDS: u64 = 5;
/// Nearly as many as the log holds before it is flushed, which is the most that a kill can leave.
const LOGGED: u64 = 3000;

fn loaded(bench: &Bench, name: &str, file: &Path, option: &str) -> Result<(PathBuf, f64)> {
    let home = bench.own_folder().join("safety").join(name);
    process::empty(&home)?;
    edgelore::load_with(bench, &[option], file, &home).map(|load| (home, load.seconds))
}

fn timed(bench: &Bench, home: &Path, words: &[&str]) -> Result<f64> {
    timing::seconds(|| process::run(edgelore::command(bench, home).args(words))).map(|(_, seconds)| seconds)
}

/// The seconds from starting a server on what a killed one left, to its first answer.
fn reopening(bench: &Bench, home: &Path, round: u64) -> Result<f64> {
    let (killed, connection) = edgelore::start(bench, home)?;
    let first = (1 << 40) + round * LOGGED;
    (first..first + LOGGED).try_for_each(|number| commit(bench, &connection, number))?;
    drop(killed);
    let last = crate::workload::with_prefixes(&format!("SELECT ?o {{ wd:New{} ?p ?o }}", first + LOGGED - 1));
    let ask = || {
        edgelore::start(bench, home)
            .and_then(|(server, it)| Ok((it.text(edgelore::QUERY, &[("query", &last)])?, server)))
    };
    let ((answer, _server), seconds) = timing::seconds(ask)?;
    super::expect("rows for the last commit before the kill", answer.lines().count() as u64 - 1, 1).map(|()| seconds)
}

pub fn run(bench: &Bench) -> Result {
    let file = EDGELORE.file(bench)?;
    let (plain, loading) = loaded(bench, "plain", &file, "")?;
    let (versioned, _) = loaded(bench, "versioned", &file, "versioning.enabled=true")?;
    timed(bench, &versioned, &["vcs", "tag", "--create", "start", "bench"])?;
    println!("\n## Safety\n");
    let (servers, made) =
        ([edgelore::start(bench, &plain)?, edgelore::start(bench, &versioned)?], [0, 0].map(AtomicU64::new));
    for clients in [1, 16] {
        let ratio =
            |_| Ok(commit_rate(bench, &versioned, clients, &made[1])? / commit_rate(bench, &plain, clients, &made[0])?);
        let ratios = (0..ROUNDS).map(ratio).collect::<Result<_>>()?;
        println!("With versioning, {clients} client(s) keep {:.0}% of their commit rate.", 100.0 * median(ratios));
    }
    let past = timed(bench, &versioned, &["query", "--at", "start", "bench", "ASK { ?s ?p ?o }"])?;
    let first = timed(bench, &versioned, &["vcs", "query", "bench", "ASK { ?s ?p ?o }"])?;
    let [_, versions] = made.map(AtomicU64::into_inner);
    println!("Going back {versions} versions takes {past:.2} s, and the first query of their history {first:.2} s.");
    drop(servers);

    let tenth = Generator::new(bench.generator.statements / 10, bench.generator.seed);
    let folder = bench.folder.join(tenth.name());
    std::fs::create_dir_all(&folder)?;
    let (small, _) = loaded(bench, "small", &Model::Star.file(tenth, &folder)?, "")?;
    let rounds = (0..ROUNDS).map(|round| Ok([reopening(bench, &small, round)?, reopening(bench, &plain, round)?]));
    let rounds = rounds.collect::<Result<Vec<_>>>()?;
    let [less, more] = [0, 1].map(|index| 1e3 * median(rounds.iter().map(|round| round[index]).collect()));
    println!(
        "After a kill the first answer takes {more:.0} ms, {:.2} times as long as with a tenth of the data.",
        more / less
    );
    for job in ["verify", "backup", "optimize"] {
        let seconds = timed(bench, &plain, &["db", job, "bench"])?;
        println!("db {job} takes {seconds:.1} s, {:.2} times the load.", seconds / loading);
    }
    process::empty(&bench.own_folder().join("safety"))
}
