//! Classifying a large EL schema, from a file to the direct hierarchy in a file, beside Konclude.

use std::collections::{BTreeSet, HashMap};
use std::process::Command;

use crate::schemas::terminology::{NAMESPACE, Terminology};
use crate::systems::edgelore;
use crate::timing::{self, median};
use crate::{Bench, Error, Result, process};

const CLASSES: usize = 100_000;
const ROUNDS: usize = 3;

/// The numbers of the classes that a text names, in order.
fn classes(text: &str) -> Vec<usize> {
    let after = format!("{NAMESPACE}C");
    text.split(&after)
        .skip(1)
        .filter_map(|rest| rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok())
        .collect()
}

/// The number of direct subsumptions, if both give the same. Konclude names only one of each set of equivalent classes.
fn compare(ours: &str, theirs: &str) -> Result<usize> {
    let elements = |name: &str| {
        let (open, close) = (format!("<{name}>"), format!("</{name}>"));
        theirs.split(&open).skip(1).filter_map(|rest| Some(classes(rest.split_once(&close)?.0))).collect::<Vec<_>>()
    };
    let first: HashMap<_, _> =
        elements("EquivalentClasses").iter().flat_map(|same| same.iter().map(|&class| (class, same[0]))).collect();
    let pairs = |all: Vec<Vec<usize>>| {
        let pairs = all.into_iter().filter_map(|pair| <[usize; 2]>::try_from(pair).ok());
        pairs.map(|pair| pair.map(|class| first.get(&class).copied().unwrap_or(class))).collect::<BTreeSet<_>>()
    };
    let (ours, theirs) = (pairs(ours.lines().map(classes).collect()), pairs(elements("SubClassOf")));
    match ours.symmetric_difference(&theirs).next() {
        Some(pair) => Err(Error::Failed(format!("only one of the hierarchies has {pair:?}"))),
        None => Ok(ours.len()),
    }
}

pub fn run(bench: &Bench) -> Result {
    process::install("Konclude", "konclude")?;
    let (folder, schema) = (bench.own_folder().join("classification"), Terminology::new(CLASSES, bench.generator.seed));
    process::empty(&folder)?;
    let [turtle, functional, ours, theirs] =
        ["schema.ttl", "schema.ofn", "ours.csv", "theirs.xml"].map(|it| folder.join(it));
    std::fs::write(&turtle, schema.turtle())?;
    std::fs::write(&functional, schema.functional())?;
    let mut commands = [edgelore::command(bench, &folder), Command::new("Konclude")];
    let query = "SELECT * { ?below <tag:stardog:api:property:directSubClassOf> ?above }";
    commands[0].args(["query", "--reasoning", "--format", "CSV"]).arg(&turtle).arg(query);
    commands[1].args(["classification", "-w", "AUTO", "-i"]).arg(&functional).arg("-o").arg(&theirs);
    let mut runs = [Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        for ((command, runs), out) in commands.iter_mut().zip(&mut runs).zip([&ours, &folder.join("log")]) {
            runs.push(timing::seconds(|| process::Process::peak_of(command, std::fs::File::create(out)?))?);
        }
    }
    let count = compare(&std::fs::read_to_string(ours)?, &std::fs::read_to_string(theirs)?)?;
    let [(own_peak, own), (peak, seconds)] = runs.map(|runs| {
        let (peaks, times) = runs.into_iter().unzip();
        (median(peaks) / process::MIB, median(times))
    });
    println!("\n## Classification\n\nBoth find the same {count} direct subsumptions among {CLASSES} classes.");
    println!(
        "Edgelore takes {own:.2} s and {own_peak:.0} MiB, and Konclude {seconds:.2} s and {peak:.0} MiB: {:.1} times as long.",
        seconds / own
    );
    process::empty(&folder)
}
