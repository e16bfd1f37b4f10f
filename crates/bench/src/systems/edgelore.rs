//! Edgelore, with authentication, 2 GiB for a load, and otherwise its default settings.

use std::path::Path;
use std::process::Command;

use super::Load;
use crate::http::Connection;
use crate::model::Model;
use crate::process::{self, Process};
use crate::{Bench, Result, timing};

pub const QUERY: &str = "/bench/query";
pub const UPDATE: &str = "/bench/update";

pub fn command(bench: &Bench, home: &Path) -> Command {
    let mut command = Command::new(&bench.edgelore);
    command.arg("--home").arg(home);
    command
}

pub fn load(bench: &Bench, model: Model, file: &Path, home: &Path) -> Result<Load> {
    load_with(bench, &[if model == Model::Reifiers { "rdf.version=1.2" } else { "" }], file, home)
}

pub fn load_with(bench: &Bench, options: &[&str], file: &Path, home: &Path) -> Result<Load> {
    let mut create = command(bench, home);
    create.args(["db", "create", "-n", "bench"]);
    create.args(options.iter().filter(|option| !option.is_empty()).flat_map(|option| ["-o", option]));
    create.args(["-o", "transaction.memory.limit=2G", "--"]);
    let (peak, seconds) = timing::seconds(|| Process::peak_of(create.arg(file), std::process::Stdio::null()))?;
    Ok(Load { seconds, peak, size: process::size(home, "") })
}

pub fn start(bench: &Bench, home: &Path) -> Result<(Process, Connection)> {
    start_with(bench, home, &[])
}

pub fn start_with(bench: &Bench, home: &Path, flags: &[&str]) -> Result<(Process, Connection)> {
    let _ = std::fs::remove_file(home.join("server.json"));
    let process =
        Process::start(command(bench, home).args(["server", "start", "--foreground", "--port", "0"]).args(flags))?;
    Ok((process, process::patiently(|| connect(home))?))
}

/// Another connection to the server on `home`.
pub fn connect(home: &Path) -> Result<Connection> {
    let address: serde_json::Value = serde_json::from_slice(&std::fs::read(home.join("server.json"))?)?;
    let [url, token] = ["url", "token"].map(|key| address[key].as_str().unwrap_or_default());
    Ok(Connection::new(url, Some(format!("Bearer {token}"))))
}
