//! Ten times the data, under a memory budget of 2 GiB.

use std::path::Path;

use crate::generate::Generator;
use crate::process::{self, MIB};
use crate::systems::{EDGELORE, Server, edgelore};
use crate::timing::{measure_in_turn, median, report_ratios, seconds};
use crate::workload::{self, Query, with_prefixes};
use crate::{Bench, Error, Result};

/// Twice as many groups as statements, since once as many can fit.
const GROUPING: &str = "SELECT (SUM(?count) AS ?n) {
    { SELECT ?s ?p ?o ?copy (COUNT(*) AS ?count) { ?s ?p ?o VALUES ?copy { 1 2 } } GROUP BY ?s ?p ?o ?copy } }";

pub fn run(bench: &Bench) -> Result {
    let generator = Generator::new(10 * bench.generator.statements, bench.generator.seed);
    let folder = bench.folder.join(generator.name());
    std::fs::create_dir_all(&folder)?;
    let [small_file, large_file] = [EDGELORE.file(bench)?, EDGELORE.model.file(generator, &folder)?];
    let small = median((0..3).map(|_| Ok(EDGELORE.load(bench, &small_file)?.seconds)).collect::<Result<_>>()?);
    let (load, home) = (EDGELORE.load(bench, &large_file)?, EDGELORE.folder(&large_file));
    println!(
        "\n## Scale\n\n{} statements load in {:.1} s, {:.1} times as long, with a peak of {:.0} MiB and {:.1} bytes each.",
        generator.statements,
        load.seconds,
        load.seconds / small,
        load.peak / MIB,
        load.size / generator.statements as f64,
    );
    opening(bench, &home, &folder.join("empty"))?;

    std::fs::write(home.join("edgelore.properties"), "server.memory.limit=2G\nquery.timeout=0\n")?;
    let (small, large) = (EDGELORE.start(bench, &small_file)?, EDGELORE.start(bench, &large_file)?);
    // These have answers that do not grow with the data.
    let is_look_up = |query: &Query| {
        query.name.starts_with("quin-1") || query.name.ends_with("SIM-01") || query.name.ends_with("MED-01")
    };
    let [of_small, of_large] =
        [&bench.generator, &generator].map(|generator| workload::queries(generator, &bench.only));
    let ratio = |(a, b): (&Query, &Query)| match measure_in_turn(&[(&large, b), (&small, a)])?[..] {
        [(answer, _), _] if answer.rows == 0 && a.group == "quins" => {
            Err(Error::Failed(format!("{} misses its own quin", a.label())))
        }
        ref times => Ok((a.label(), times[0].1 / times[1].1)),
    };
    let look_ups = of_small.iter().zip(&of_large).filter(|(query, _)| is_look_up(query));
    report_ratios("Look-ups, to those on a tenth of the data", look_ups.map(ratio).collect::<Result<_>>()?);

    let statements = super::size(&large)?;
    // The end of the sort must be the start of the opposite one, which keeps so few rows that it needs no spilling.
    let ask = |order: &str| {
        large.connection.text(large.query_path, &[("query", &format!("SELECT ?p ?o {{ ?s ?p ?o }} ORDER BY {order}"))])
    };
    let last = spilling("A sort of all statements", &large, &home, || {
        ask(&format!("DESC(?p) ?o OFFSET {}", statements - 1000))
    })?;
    if !last.lines().skip(1).eq(ask("?p DESC(?o) LIMIT 1000")?.lines().rev().take(1000)) {
        return Err(Error::Failed("the sort ends with the wrong rows".into()));
    }
    let sum = spilling("A grouping of each statement twice", &large, &home, || super::count(&large, GROUPING))?;
    super::expect("the sum of the groups", sum, 2 * statements)
}

fn opening(bench: &Bench, home: &Path, empty: &Path) -> Result {
    process::empty(empty)?;
    process::run(edgelore::command(bench, empty).args(["db", "create", "-n", "bench"]))?;
    let (mut times, mut random) = ([Vec::new(), Vec::new()], fastrand::Rng::with_seed(bench.generator.seed));
    for _ in 0..51 {
        let entity = random.u64(..10 * bench.generator.linked);
        let query = with_prefixes(&format!("SELECT * {{ << wd:Q{entity} ?p ?o >> ?k ?v }}"));
        for (home, times) in [home, empty].into_iter().zip(&mut times) {
            times.push(seconds(|| process::run(edgelore::command(bench, home).args(["query", "bench", &query])))?.1);
        }
    }
    let [full, empty] = times.map(median);
    println!(
        "A look-up from the command line takes {:.1} ms, {:.2} times as long as on an empty database.",
        1e3 * full,
        full / empty
    );
    Ok(())
}

fn spilling<T>(title: &str, server: &Server, home: &Path, ask: impl FnOnce() -> Result<T>) -> Result<T> {
    let sample = || [server.process.memory("RssAnon"), process::size(home, ".scratch")];
    let (result, samples) = process::sampled(sample, || seconds(ask));
    let ((answer, time), [heap, spilled]) =
        (result?, [0, 1].map(|index| samples.iter().map(|sample| sample[index] / MIB).fold(0.0, f64::max)));
    println!("{title} takes {time:.0} s, with {heap:.0} MiB of heap and {spilled:.0} MiB on disk.");
    Ok(answer)
}
