//! Real data as one N-Triples file: Debian's descriptions of the LSP audio plugins, the Pleiades gazetteer and a music
//! catalogue. The last two come from the folder `EDGELORE_DATA`.

use std::path::PathBuf;
use std::process::Command;

use super::edgelore;
use crate::{Bench, Result, process};

const FILES: [&str; 2] = ["pleiades/test-places-pleiades.2012.07.ttl.gz", "stardog-tutorials/music/music.ttl.gz"];

/// `None` without that folder.
pub fn file(bench: &Bench) -> Result<Option<PathBuf>> {
    let Some(data) = std::env::var_os("EDGELORE_DATA").map(PathBuf::from) else { return Ok(None) };
    let (path, work) = (bench.folder.join("real.nt"), bench.folder.join("real"));
    if !path.exists() {
        process::empty(&work)?;
        process::run(Command::new("apt-get").args(["download", "lsp-plugins-lv2"]).current_dir(&work))?;
        for package in std::fs::read_dir(&work)?.collect::<Vec<_>>() {
            process::run(Command::new("dpkg").arg("--extract").arg(package?.path()).arg(&work))?;
        }
        let mut files: Vec<_> =
            std::fs::read_dir(work.join("usr/lib/lv2/lsp-plugins.lv2"))?.flatten().map(|entry| entry.path()).collect();
        files.retain(|file| file.extension().is_some_and(|extension| extension == "ttl"));
        files.sort();
        let command = || edgelore::command(bench, &work.join("home"));
        let create = ["db", "create", "-n", "real", "--lenient", "-o", "preserve.bnode.ids=false", "--"];
        process::run(command().args(create).args(files).args(FILES.map(|file| data.join(file))))?;
        // One IRI of the gazetteer has a malformed escape, which a strict loader refuses.
        let text = process::run(command().args(["data", "export", "real", "-f", "ntriples"]))?;
        let is_malformed = |iri: &str| {
            iri.split('%').skip(1).any(|rest| rest.get(..2).is_none_or(|hex| u8::from_str_radix(hex, 16).is_err()))
        };
        let is_sound = |line: &&str| !line.splitn(3, ' ').any(|term| term.starts_with('<') && is_malformed(term));
        std::fs::write(&path, text.split_inclusive('\n').filter(is_sound).collect::<String>())?;
        std::fs::remove_dir_all(work)?;
    }
    Ok(Some(path))
}
