//! What signing in costs a trivial query, and what hiding graphs costs real ones.

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::http::Connection;
use crate::model::Model;
use crate::systems::{EDGELORE, Server, edgelore};
use crate::timing::{median, report_ratios, seconds};
use crate::{Bench, Error, Result, process};

const TRIVIAL: &str = "ASK { GRAPH <urn:shown> { ?s ?p ?o } }";
/// Where a thread happens to run outweighs what is measured, so each round has new connections.
const ROUNDS: usize = 200;
const REQUESTS: usize = 100;

/// A home where Ada may read `urn:shown`, which holds `file`, through a role; and not `urn:hidden`.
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
    ] {
        process::run(edgelore::command(bench, &home).args(line.split(' ')))?;
    }
    Ok(home)
}

fn password() -> Option<String> {
    Some(format!("Basic {}", BASE64_STANDARD.encode("ada:a-pass-phrase")))
}

pub fn run(bench: &Bench) -> Result {
    let file = EDGELORE.file(bench)?;
    let (process, owner) = edgelore::start(bench, &prepare(bench, "secured", &file)?)?;
    let (open_process, anyone) = edgelore::start_with(bench, &prepare(bench, "open", &file)?, &["--disable-security"])?;
    let token: serde_json::Value = serde_json::from_str(&owner.with(password()).text("/admin/token", &[])?)?;
    let token = Some(format!("Bearer {}", token["token"].as_str().unwrap_or_default()));

    let ways = [(&anyone, None), (&owner, password()), (&owner, token)];
    let mut times = [const { Vec::new() }; 3];
    for _ in 0..ROUNDS {
        for ((server, authorization), times) in ways.iter().zip(&mut times) {
            times.push(trivial_query(&server.with(authorization.clone()))?);
        }
    }
    let [off, by_password, by_token] = times.map(median);
    println!("\n## Security\n\nWith security off, a trivial query takes {:.0} µs.", 1e6 * off);
    let [by_password, by_token] = [by_password / off, by_token / off];
    println!(
        "A user who may read one graph takes {by_password:.3} times as long by password, and {by_token:.3} by token."
    );

    let server = |connection, process| Server { model: Model::Star, connection, query_path: edgelore::QUERY, process };
    let (restricted, open) = (server(owner.with(password()), process), server(anyone, open_process));
    // The one hidden statement matches no query, so the answers agree.
    let ratio = |query: crate::workload::Query| {
        super::agreeing_times(&[(&restricted, &query), (&open, &query)])
            .map(|times| (query.label(), times[0] / times[1]))
    };
    let ratios = super::generated_queries(bench).into_iter().map(ratio).collect::<Result<_>>()?;
    report_ratios("Queries by that user, to those with security off", ratios);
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
