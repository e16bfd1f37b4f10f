//! Converting to and from each metadata model beside loading the same file, and the queries over each beside RDF-star.

use std::path::Path;

use crate::model::Model;
use crate::systems::{EDGELORE, Server, edgelore};
use crate::timing::{self, TIMEOUT, report_ratios};
use crate::{Bench, Error, Result, process};

/// Each with the option that its database needs.
const MODELS: [(&str, &str); 9] = [
    ("edge", "edge.properties=true"),
    ("rdf12", "rdf.version=1.2"),
    ("stdreif", ""),
    ("ngraphs", ""),
    ("naryrel", ""),
    ("sgprop", ""),
    ("cpprop", ""),
    ("rdr", ""),
    ("owl", ""),
];

fn convert(bench: &Bench, from: (&str, &Path), to: (&str, &Path)) -> Result<f64> {
    let _ = std::fs::remove_file(to.1);
    let mut command = std::process::Command::new(&bench.edgelore);
    command.args(["convert", "--from", from.0, "--to", to.0]).arg(from.1).arg(to.1);
    timing::seconds(|| process::run(&mut command)).map(|(_, seconds)| seconds)
}

pub fn run(bench: &Bench) -> Result {
    let (star, folder) = (EDGELORE.file(bench)?, bench.own_folder().join("models"));
    let loading = EDGELORE.load(bench, &star)?.seconds;
    let (queries, native) = (super::generated_queries(bench), EDGELORE.start(bench, &star)?);
    let expected = queries.iter().map(|query| timing::measure(&native, query, TIMEOUT)).collect::<Result<Vec<_>>>()?;
    println!("\n## Models\n\nRDF-star loads in {loading:.1} s");
    for (name, option) in MODELS {
        process::empty(&folder)?;
        let (file, home) = (folder.join("data.nq"), folder.join("home"));
        let there = convert(bench, ("star", &star), (name, &file))?;
        let options = [&format!("metadata.model={name}"), option];
        let own_loading = edgelore::load_with(bench, &options, &file, &home)?.seconds;
        let back = convert(bench, (name, &file), ("star", &folder.join("back.nq")))?;
        println!(
            "\n{name}: to it {there:.1} s, {:.2} times the load; from it {back:.1} s, {:.2} times its load",
            there / loading,
            back / own_loading
        );
        let (process, connection) = edgelore::start(bench, &home)?;
        let (server, mut ratios) =
            (Server { model: Model::Star, connection, query_path: edgelore::QUERY, process }, Vec::new());
        for (query, (answer, seconds)) in queries.iter().zip(&expected) {
            let (own_answer, own_seconds) = timing::measure(&server, query, TIMEOUT)
                .map_err(|error| Error::Failed(format!("{} over {name}: {error}", query.label())))?;
            if own_answer != *answer {
                return Err(Error::Failed(format!(
                    "{} over {name} gives {own_answer:?}, not {answer:?}",
                    query.label()
                )));
            }
            ratios.push((query.label(), own_seconds / seconds));
        }
        report_ratios("Queries, to RDF-star", ratios);
    }
    process::empty(&folder)
}
