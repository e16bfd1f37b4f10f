//! Oxigraph, from its Python wheel.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::Load;
use crate::http::Connection;
use crate::process::{self, Process};
use crate::{Bench, Result, timing};

/// Returns its binary.
pub fn install(bench: &Bench, version: &str) -> Result<PathBuf> {
    let folder = bench.folder.join(format!("oxigraph-{version}"));
    if !folder.exists() {
        let install = ["-m", "pip", "install", "--quiet", "--only-binary", ":all:", "--target"];
        process::run(Command::new("python3").args(install).arg(&folder).arg(format!("oxigraph=={version}")))?;
    }
    Ok(folder.join("bin/oxigraph"))
}

pub fn load(binary: &Path, file: &Path, folder: &Path) -> Result<Load> {
    let (peak, seconds) = timing::seconds(|| {
        Process::peak_of(
            Command::new(binary).args(["load", "-l"]).arg(folder).arg("-f").arg(file),
            std::process::Stdio::null(),
        )
    })?;
    // It asks for this after a load. That counts for its size and its queries, and not for its time.
    process::run(Command::new(binary).args(["optimize", "-l"]).arg(folder))?;
    Ok(Load { seconds, peak, size: process::size(folder, "") })
}

pub fn start(binary: &Path, folder: &Path) -> Result<(Process, Connection)> {
    let address = format!("127.0.0.1:{}", process::free_port()?);
    let process = Process::start(Command::new(binary).args(["serve", "-b", &address, "-l"]).arg(folder))?;
    Ok((process, Connection::new(&format!("http://{address}"), None)))
}
