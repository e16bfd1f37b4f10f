//! Queries with reasoning, beside the same on data that holds all its inferences, and straight after commits.

use std::path::Path;

use crate::model::Model;
use crate::process::{self, MIB};
use crate::schemas::universities::{self, QUERIES};
use crate::systems::{Server, edgelore};
use crate::timing::{self, TIMEOUT, median, report_ratios, run_once};
use crate::workload::{Query, with_prefixes};
use crate::{Bench, Result};

const REASONING: &str = "/bench/query/reasoning";
/// For each query. Every second one deletes what the one before it added.
const COMMITS: u64 = 10;

fn serve(bench: &Bench, file: &Path, query_path: &'static str) -> Result<Server> {
    let home = file.with_extension("home");
    edgelore::load_with(bench, &[], file, &home)?;
    let (process, connection) = edgelore::start(bench, &home)?;
    Ok(Server { model: Model::Star, connection, query_path, process })
}

pub fn prefixed(text: &str) -> String {
    format!(" {text}").replace(" :", " campus:")
}

/// The medians of the first run after a commit, and of the third.
fn after_commits(server: &Server, query: &Query) -> Result<[f64; 2]> {
    let (mut times, mut body) = ([Vec::new(), Vec::new()], Vec::new());
    for number in 0..COMMITS {
        let statements = prefixed(&universities::newcomer(query.instance as u64 * COMMITS + number / 2));
        let update = format!("{} DATA {{ {statements} }}", ["INSERT", "DELETE"][number as usize % 2]);
        server.connection.text(edgelore::UPDATE, &[("update", &with_prefixes(&update))])?;
        let mut run = || run_once(server, query, TIMEOUT, &mut body);
        times[0].push(run()?);
        times[1].push(run().and_then(|_| run())?);
    }
    Ok(times.map(median))
}

pub fn run(bench: &Bench) -> Result {
    let folder = bench.own_folder().join("reasoning");
    process::empty(&folder)?;
    let [asserted, closed] = ["asserted.ttl", "closed.nt"].map(|name| folder.join(name));
    std::fs::write(&asserted, universities::turtle(bench.generator.statements, bench.generator.seed))?;
    let all = "CONSTRUCT WHERE { ?s ?p ?o }";
    let mut closing = edgelore::command(bench, &folder);
    closing.args(["query", "--reasoning", "--format", "NTRIPLES"]).arg(&asserted).arg(all);
    let (_, closing) = timing::seconds(|| process::Process::peak_of(&mut closing, std::fs::File::create(&closed)?))?;
    let (reasoning, materialised) = (serve(bench, &asserted, REASONING)?, serve(bench, &closed, edgelore::QUERY)?);
    let size = |server: &Server| server.connection.text("/bench/size", &[]);
    println!("\n## Reasoning\n");
    println!(
        "{} statements imply {}; loading them and writing those takes {closing:.1} s.\n",
        size(&reasoning)?,
        size(&materialised)?
    );

    let query = |(instance, pattern): (usize, &&str)| Query {
        group: "campus",
        name: format!("Q{}", instance + 1),
        instance,
        text: format!("SELECT * {{{} }}", prefixed(pattern)),
    };
    let (queries, mut body): (Vec<_>, _) = (QUERIES.iter().enumerate().map(query).collect(), Vec::new());
    let before = reasoning.process.memory("RssAnon");
    let mut first_two = |query| {
        Ok([run_once(&reasoning, query, TIMEOUT, &mut body)?, run_once(&reasoning, query, TIMEOUT, &mut body)?])
    };
    let cold = queries.iter().map(&mut first_two).collect::<Result<Vec<_>>>()?;
    let held = (reasoning.process.memory("RssAnon") - before) / MIB;
    let both = |query| super::agreeing_times(&[(&reasoning, query), (&materialised, query)]);
    let warm = queries.iter().map(both).collect::<Result<Vec<_>>>()?;
    let (mut against_stored, mut against_warm) = (Vec::new(), Vec::new());
    println!(
        "| Query | Rows | First, ms | Second | Warm | Materialised | After a commit | Two runs later |\n|-|-|-|-|-|-|-|-|"
    );
    for ((query, cold), warm) in queries.iter().zip(cold).zip(warm) {
        let fresh = after_commits(&reasoning, query)?;
        // What was kept up to date through the commits is still right.
        both(query)?;
        let rows = timing::measure(&materialised, query, TIMEOUT)?.0.rows;
        let times: Vec<_> =
            cold.iter().chain(&warm).chain(&fresh).map(|seconds| format!("{:.2}", 1e3 * seconds)).collect();
        println!("| {} | {rows} | {} |", query.name, times.join(" | "));
        against_stored.push((query.name.clone(), warm[0] / warm[1]));
        against_warm.push((query.name.clone(), fresh[0] / warm[0]));
    }
    println!("\nThe server grew by {held:.0} MiB for the inferences.");
    report_ratios("With reasoning, against materialised data", against_stored);
    report_ratios("First after a commit, against warm", against_warm);
    drop((reasoning, materialised));
    process::empty(&folder)
}
