//! Whether anything falls off a cliff: with a query's patterns in another order, or after many changes.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use fastrand::Rng;

use crate::model::{self, Model};
use crate::systems::{EDGELORE, Server, edgelore};
use crate::timing::{report_ratios, seconds};
use crate::workload::Query;
use crate::{Bench, Result, process};

const SHUFFLES: usize = 4;

pub fn run(bench: &Bench) -> Result {
    let ((fresh, _), queries) = (EDGELORE.start_fresh(bench)?, super::generated_queries(bench));
    println!("\n## Cliffs\n");
    shuffle(bench, &fresh, &queries)?;

    let copy = bench.own_folder().join("changed.nt");
    let _ = std::fs::remove_file(&copy);
    std::fs::hard_link(EDGELORE.file(bench)?, &copy)?;
    EDGELORE.load(bench, &copy)?;
    let changed = EDGELORE.start(bench, &copy)?;
    let (same, entities) = (bench.own_folder().join("same.nt"), bench.generator.entities().count() as u64);
    let mut out = BufWriter::new(File::create(&same)?);
    for number in
        (0..entities + entities / 20).filter(|&number| number / 20 >= entities / 20 || number != deleted(number / 20))
    {
        out.write_all(Model::Star.lines(&bench.generator.entity(number)).as_bytes())?;
    }
    out.write_all(model::keys().as_bytes()).and_then(|()| out.flush())?;
    EDGELORE.load(bench, &same)?;
    drop(fresh);
    let fresh = EDGELORE.start(bench, &same)?;
    change_a_tenth(bench, &changed, entities)?;
    let ratio = |query: &Query| {
        super::agreeing_times(&[(&changed, query), (&fresh, query)]).map(|times| (query.label(), times[0] / times[1]))
    };
    // A quiet database is compacted, so the first pass has a commit every 20 ms.
    let (writer, sent) = (edgelore::connect(&EDGELORE.folder(&copy))?, AtomicU64::new(0));
    let write = || {
        let verb = ["INSERT", "DELETE"][sent.fetch_add(1, Ordering::Relaxed) as usize % 2];
        writer.text(edgelore::UPDATE, &[("update", &format!("{verb} DATA {{ <urn:a> <urn:b> 1 }}"))])
    };
    let (ratios, written) = process::sampled(write, || queries.iter().map(ratio).collect::<Result<_>>());
    written.into_iter().try_for_each(|result| result.map(drop))?;
    report_ratios("Queries after that while commits go on, to a fresh load of the same", ratios?);
    wait_until_idle(&changed, Duration::from_millis(1200))?;
    report_ratios("The same once it has been quiet", queries.iter().map(ratio).collect::<Result<_>>()?);
    drop(changed);

    EDGELORE.load(bench, &copy)?;
    delete_and_add_again(bench, &EDGELORE.start(bench, &copy)?, &EDGELORE.folder(&copy))
}

fn shuffle(bench: &Bench, server: &Server, queries: &[Query]) -> Result {
    let (mut random, mut ratios) = (Rng::with_seed(bench.generator.seed), Vec::new());
    for query in queries {
        let mut orders = vec![query.clone()];
        for shuffled in (0..10 * SHUFFLES).map(|_| query.shuffled(&mut random)) {
            if orders.len() <= SHUFFLES && orders.iter().all(|known| known.text != shuffled.text) {
                orders.push(shuffled);
            }
        }
        if orders.len() > 1 {
            let times = super::agreeing_times(&orders.iter().map(|order| (server, order)).collect::<Vec<_>>())?;
            let [least, most] = [f64::min, f64::max].map(|pick| times.iter().copied().fold(times[0], pick));
            ratios.push((query.label(), most / least));
        }
    }
    report_ratios("Slowest order of a query's patterns, to its fastest", ratios);
    Ok(())
}

/// One of each twenty entities, at a changing place so that each kind loses its share.
fn deleted(twenty: u64) -> u64 {
    20 * twenty + twenty % 19
}

/// Deletes every twentieth entity and adds as many new ones, each by a commit of its own.
fn change_a_tenth(bench: &Bench, server: &Server, entities: u64) -> Result {
    let before = super::size(server)?;
    let (mut totals, mut body) = ([0, 0], Vec::new());
    let mut numbers: Vec<_> = (0..entities / 20).collect();
    Rng::with_seed(bench.generator.seed).shuffle(&mut numbers);
    let ((), time) = seconds(|| {
        for &index in &numbers {
            let changes = [("DELETE", deleted(index)), ("INSERT", entities + index)];
            for ((verb, number), total) in changes.into_iter().zip(&mut totals) {
                let entity = bench.generator.entity(number);
                let update = format!("{verb} DATA {{\n{}}}", Model::Star.lines(&entity));
                server.connection.send(edgelore::UPDATE, &[("update", &update)], None, &mut body)?;
                *total += entity.statements();
            }
        }
        Ok(())
    })?;
    let [deleted, added] = totals;
    println!("{} commits deleted {deleted} statements and added {added}, in {time:.1} s.", 2 * numbers.len());
    super::expect("statements after the changes", super::size(server)?, before - deleted + added)
}

fn delete_and_add_again(bench: &Bench, server: &Server, home: &Path) -> Result {
    let (statements, file) = (super::size(server)?, bench.own_folder().join("tenth.nt"));
    let (start, entities, mut sizes) = (process::size(home, ""), bench.generator.entities().count() as u64, Vec::new());
    let mut peak = 0.0;
    for round in 0..10 {
        let tenth = (round..entities).step_by(10).map(|number| bench.generator.entity(number));
        std::fs::write(&file, tenth.map(|entity| Model::Star.lines(&entity)).collect::<String>())?;
        let change = || {
            for verb in ["remove", "add"] {
                process::run(edgelore::command(bench, home).args(["data", verb, "--server-side", "bench"]).arg(&file))?;
            }
            wait_until_idle(server, Duration::from_millis(200))
        };
        let (changed, meanwhile) = process::sampled(|| process::size(home, "") / start, change);
        peak = changed.map(|()| meanwhile.into_iter().fold(peak, f64::max))?;
        sizes.push(format!("{:.2}", process::size(home, "") / start));
    }
    println!("Size after each round of deleting and adding a tenth, to a fresh load: {}", sizes.join(", "));
    println!("With a merge's output beside its inputs, it was {peak:.2} at most.");
    super::expect("statements after the rounds", super::size(server)?, statements)
}

/// Waits for `span` to pass without the server using the processor.
fn wait_until_idle(server: &Server, span: Duration) -> Result {
    while {
        let before = server.process.busy_time()?;
        std::thread::sleep(span);
        server.process.busy_time()?.abs_diff(before) > span / 20
    } {}
    Ok(())
}
