//! Every query on every system, against the fastest right answer of any peer.
//!
//! A machine's speed drifts over the minutes that the peers take. So Edgelore is timed anew just before each peer's turn at
//! a query, and only those two times are compared.

use std::collections::HashMap;
use std::fmt::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::answer::Answer;
use crate::systems::{EDGELORE, PEERS, Server, System, real_data};
use crate::timing::{TIMEOUT, geometric_mean, measure};
use crate::workload::{self, Query};
use crate::{Bench, Error, Result, plot};

/// A peer is stopped once it has taken this many times as long as an earlier peer, and these seconds more for cold caches.
const FAR_BEHIND: f64 = 3.0;
const WARMING: f64 = 0.3;

#[derive(Clone, Serialize, Deserialize)]
enum Outcome {
    Answered(Answer, f64),
    /// After this many seconds.
    Stopped(f64),
    Failed(String),
}

/// A query's answer in Edgelore, how each peer did, and Edgelore's seconds beside each.
struct Row {
    query: Query,
    answer: Answer,
    peers: Vec<Outcome>,
    own: Vec<f64>,
}

impl Row {
    /// The seconds of the peer whose right answer does best against Edgelore, and Edgelore's beside it.
    fn closest(&self) -> Option<(f64, f64)> {
        let right = |(outcome, &own): (&Outcome, &f64)| match *outcome {
            Outcome::Answered(answer, seconds) if answer == self.answer => Some((seconds, own)),
            _ => None,
        };
        self.peers.iter().zip(&self.own).filter_map(right).min_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)))
    }

    fn best(&self) -> Option<f64> {
        self.closest().map(|(peer, _)| peer)
    }

    fn seconds(&self) -> f64 {
        self.closest().map_or(self.own[0], |(_, own)| own)
    }

    fn ratio(&self) -> Option<f64> {
        self.closest().map(|(peer, own)| peer / own)
    }
}

fn measure_own(server: &Server, query: &Query) -> Result<(Answer, f64)> {
    measure(server, query, TIMEOUT)
        .map_err(|error| Error::Failed(format!("Edgelore failed {}: {error}", query.label())))
}

pub fn run(bench: &Bench) -> Result {
    let (real, generated): (Vec<_>, Vec<_>) =
        workload::queries(&bench.generator, &bench.only).into_iter().partition(Query::is_on_real_data);
    let record_path = bench.own_folder().join("peers.json");
    let mut record: HashMap<String, Vec<Outcome>> =
        std::fs::read(&record_path).map_or(Ok(HashMap::new()), |bytes| serde_json::from_slice(&bytes))?;
    println!("\n## Queries\n");
    let mut sets = vec![(generated, None)];
    match real_data::file(bench)? {
        Some(file) => sets.push((real, Some(file))),
        None => println!("The queries on real data are left out, because EDGELORE_DATA is not set.\n"),
    }
    let mut rows = Vec::new();
    for (queries, real_file) in sets.into_iter().filter(|(queries, _)| !queries.is_empty()) {
        let file_of = |system: &System| real_file.clone().map_or_else(|| system.file(bench), Ok);
        EDGELORE.load(bench, &file_of(&EDGELORE)?)?;
        let (server, first) = (EDGELORE.start(bench, &file_of(&EDGELORE)?)?, rows.len());
        for query in queries {
            let (answer, seconds) = measure_own(&server, &query)?;
            let peers = record.get(&query.text).filter(|_| bench.recorded_peers).cloned().unwrap_or_default();
            rows.push(Row { query, answer, own: vec![seconds; peers.len()], peers });
        }
        drop(server);
        let mut open: Vec<_> = rows[first..].iter_mut().filter(|row| row.peers.is_empty()).collect();
        for peer in PEERS.iter().take(if open.is_empty() { 0 } else { PEERS.len() }) {
            // Both start with nothing warm.
            run_peer(bench, peer, &file_of(peer)?, &EDGELORE.start(bench, &file_of(&EDGELORE)?)?, &mut open)?;
        }
    }
    record.extend(rows.iter().map(|row| (row.query.text.clone(), row.peers.clone())));
    std::fs::write(record_path, serde_json::to_vec(&record)?)?;
    report(bench, &rows)
}

fn run_peer(bench: &Bench, peer: &System, file: &Path, edgelore: &Server, rows: &mut [&mut Row]) -> Result {
    let mut server = peer.start(bench, file)?;
    for row in rows {
        let limit =
            row.best().map_or(TIMEOUT, |best| Duration::from_secs_f64(FAR_BEHIND * best + WARMING).min(TIMEOUT));
        row.own.push(measure_own(edgelore, &row.query)?.1);
        let start = Instant::now();
        row.peers.push(match measure(&server, &row.query, limit) {
            Ok((answer, seconds)) => Outcome::Answered(answer, seconds),
            Err(error @ (Error::Failed(_) | Error::Csv(_))) => Outcome::Failed(error.to_string()),
            Err(error) => {
                let is_late = start.elapsed() >= limit;
                // An abandoned query would keep a core busy.
                drop(server);
                server = peer.start(bench, file)?;
                if is_late { Outcome::Stopped(limit.as_secs_f64()) } else { Outcome::Failed(error.to_string()) }
            }
        });
    }
    Ok(())
}

fn report(bench: &Bench, rows: &[Row]) -> Result {
    if bench.recorded_peers {
        println!("The peers' times are from an earlier run, so these ratios are only a guide.\n");
    }
    let names: Vec<_> = PEERS.iter().map(|peer| peer.name).collect();
    let columns =
        format!("Edgelore | {} | Best peer | Ratio | Least ratio |\n|-|-|-|-|-|-|-|-|-|-|", names.join(" | "));
    println!("Geometric means in ms. A peer that was stopped counts as its limit, and a wrong answer is left out.\n");
    println!("| Template | Queries | {columns}");
    let templates: Vec<_> = rows.chunk_by(|a, b| a.query.name == b.query.name).collect();
    templates.iter().for_each(|rows| print_summary(&rows[0].query.name, rows));
    println!("\n| Group | Queries | {columns}");
    rows.chunk_by(|a, b| a.query.group == b.query.group).for_each(|rows| print_summary(rows[0].query.group, rows));

    let (mut details, mut lost, mut disputed) = (String::new(), Vec::new(), Vec::new());
    for row in rows {
        let _ = write!(details, "{}\t{} rows\t{:.3}", row.query.label(), row.answer.rows, 1e3 * row.seconds());
        for outcome in &row.peers {
            let _ = match outcome {
                Outcome::Answered(answer, seconds) if *answer == row.answer => {
                    write!(details, "\t{:.3}", 1e3 * seconds)
                }
                Outcome::Answered(answer, _) => write!(details, "\tanother answer, of {} rows", answer.rows),
                Outcome::Stopped(seconds) => write!(details, "\tover {:.0}", 1e3 * seconds),
                Outcome::Failed(error) => write!(details, "\t{error}"),
            };
        }
        details.push('\n');
        match row.ratio() {
            Some(ratio) if ratio < 1.0 => lost.push(format!("{} by {:.2}", row.query.label(), 1.0 / ratio)),
            Some(_) => {}
            None if row.peers.iter().any(|outcome| matches!(outcome, Outcome::Answered(..))) => {
                disputed.push(row.query.label())
            }
            None => println!("No peer answered {}, so it is unchecked and in no ratio.", row.query.label()),
        }
    }
    println!("\nA peer wins {} of the {} queries. {}", lost.len(), rows.len(), lost.join(", "));
    let ratios =
        |rows: &&[Row]| (rows[0].query.group, rows[0].query.name.clone(), rows.iter().filter_map(Row::ratio).collect());
    let [details_path, plot_path] = ["queries.tsv", "queries.svg"].map(|name| bench.own_folder().join(name));
    std::fs::write(&details_path, details)?;
    std::fs::write(&plot_path, plot::ratios(&templates.iter().map(ratios).collect::<Vec<_>>()))?;
    println!("\nEach query's times are in {}, and the plot is {}.", details_path.display(), plot_path.display());
    match disputed.as_slice() {
        [] => Ok(()),
        _ => Err(Error::Failed(format!("no peer gave Edgelore's answer to {}", disputed.join(", ")))),
    }
}

fn print_summary(name: &str, rows: &[Row]) {
    let milliseconds =
        |seconds: &dyn Fn(&Row) -> Option<f64>| match 1e3 * geometric_mean(rows.iter().filter_map(seconds)) {
            mean if mean.is_nan() => "none".into(),
            mean => format!("{mean:.*}", if mean < 10.0 { 2 } else { 0 }),
        };
    let of_peer = |index: usize| {
        milliseconds(&|row| match row.peers[index] {
            Outcome::Answered(answer, seconds) => (answer == row.answer).then_some(seconds),
            Outcome::Stopped(seconds) => Some(seconds),
            Outcome::Failed(_) => None,
        })
    };
    println!(
        "| {name} | {} | {} | {} | {} | {:.1} | {:.1} |",
        rows.len(),
        milliseconds(&|row| Some(row.seconds())),
        (0..PEERS.len()).map(of_peer).collect::<Vec<_>>().join(" | "),
        milliseconds(&Row::best),
        geometric_mean(rows.iter().filter_map(Row::ratio)),
        rows.iter().filter_map(Row::ratio).fold(f64::NAN, f64::min),
    );
}
