//! What signing in costs a trivial query, and what hiding graphs costs real ones.

use std::path::Path;
use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::http::Connection;
use crate::model::Model;
use crate::systems::{EDGELORE, Server, edgelore};
use crate::timing::{median, report_ratios, seconds};
use crate::{Bench, Error, Result, process};

const TRIVIAL: &str = "ASK { GRAPH <urn:shown> { ?s ?p ?o } }";
const ROUNDS: usize = 200;
const REQUESTS: usize = 100;

/// A home where Ada may read `urn:shown`, which holds `file`, through a role; and not `urn:hidden`. Bo may read both.
fn prepare(bench: &Bench, name: &str, file: &Path) -> Result<std::path::PathBuf> {
    let (home, hidden) = (bench.own_folder().join(name), bench.own_folder().join("hidden.ttl"));
    process::empty(&home)?;
    std::fs::write(&hidden, "<urn:a> <urn:b> <urn:c> .")?;
    let mut create = edgelore::command(bench, &home);
    create.args("db create -n bench -o security.named.graphs=true query.all.graphs=true -- @urn:hidden".split(' '));
    process::run(create.arg(hidden).arg("@urn:shown").arg(file))?;
    for line in [
        "role add analysts",
        "role grant -a read -o db:bench analysts",
        r"role grant -a read -o named-graph:bench\urn:shown analysts",
        "user add ada -N a-pass-phrase",
        "user addrole -R analysts ada",
        "user add bo -N a-pass-phrase",
        "user addrole -R reader bo",
    ] {
        process::run(edgelore::command(bench, &home).args(line.split(' ')))?;
    }
    Ok(home)
}

fn password(user: &str) -> Option<String> {
    Some(format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:a-pass-phrase"))))
}

/// Runs `measure` with this thread, and the servers that it starts, on one core. A round trip between two cores takes
/// nearly twice as long as within one, which would outweigh what is measured.
fn on_one_core(measure: impl FnOnce() -> Result) -> Result {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let cores = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap_or("0").trim();
    let confine = |cores| process::run(Command::new("taskset").args(["-cp", cores, &std::process::id().to_string()]));
    confine(cores.split([',', '-']).next().unwrap_or(cores))?;
    measure().and(confine(cores).map(drop))
}

pub fn run(bench: &Bench) -> Result {
    let file = EDGELORE.file(bench)?;
    let (secured, open) = (prepare(bench, "secured", &file)?, prepare(bench, "open", &file)?);
    let start = || {
        Ok::<_, Error>((
            edgelore::start(bench, &secured)?,
            edgelore::start_with(bench, &open, &["--disable-security"])?,
        ))
    };
    on_one_core(|| start().and_then(|((_secured, owner), (_open, anyone))| trivial_queries(&owner, &anyone)))?;

    let ((process, owner), (open_process, anyone)) = start()?;
    let server = |connection, process| Server { model: Model::Star, connection, query_path: edgelore::QUERY, process };
    let (restricted, open) = (server(owner.with(password("ada")), process), server(anyone, open_process));
    // The one hidden statement matches no query, so the answers agree.
    let ratio = |query: crate::workload::Query| {
        super::agreeing_times(&[(&restricted, &query), (&open, &query)])
            .map(|times| (query.label(), times[0] / times[1]))
    };
    let ratios = super::generated_queries(bench).into_iter().map(ratio).collect::<Result<_>>()?;
    report_ratios("Queries by that user, to those with security off", ratios);
    Ok(())
}

fn trivial_queries(owner: &Connection, anyone: &Connection) -> Result {
    let token: serde_json::Value = serde_json::from_str(&owner.with(password("bo")).text("/admin/token", &[])?)?;
    let token = Some(format!("Bearer {}", token["token"].as_str().unwrap_or_default()));
    let ways = [anyone.with(None), owner.with(password("bo")), owner.with(token), owner.with(password("ada"))];
    let mut times = [const { Vec::new() }; 4];
    for _ in 0..ROUNDS {
        for (connection, times) in ways.iter().zip(&mut times) {
            times.push(trivial_query(connection)?);
        }
    }
    let [off, signed_in @ ..] = times.map(median);
    let [by_password, by_token, restricted] = signed_in.map(|time| time / off);
    println!("\n## Security\n\nWith security off, a trivial query takes {:.0} µs.", 1e6 * off);
    println!("A reader takes {by_password:.3} times as long by password, and {by_token:.3} by token.");
    println!("One who may read only one of two graphs takes {restricted:.3} times as long.");
    Ok(())
}

fn trivial_query(connection: &Connection) -> Result<f64> {
    let mut body = Vec::new();
    let time =
        |_| seconds(|| connection.send(edgelore::QUERY, &[("query", TRIVIAL)], None, &mut body)).map(|(_, time)| time);
    let times = (0..REQUESTS).map(time).collect::<Result<_>>()?;
    let answer = String::from_utf8_lossy(&body);
    if answer.contains("true") { Ok(median(times)) } else { Err(Error::Failed(format!("{TRIVIAL} gave {answer}"))) }
}
