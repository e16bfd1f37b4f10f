//! How input files are read, beyond their format: past bad statements, in which encoding, with which JSON-LD contexts.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use edgelore::{Encoding, Input, JsonLdOptions, Monitor};
use edgelore_service::{Contexts, Handling, Rejection, Source, Upload};

use crate::failure::{Result, usage, warn};
use crate::flags::{read_file, read_text};
use crate::output::{Destination, printable};

/// How many rejected statements are named where there is no file for them.
const MOST_NAMED: usize = 10;
/// Marks a file as one that may be replaced.
const HEADING: &str = "# Statements that Edgelore rejected";

#[derive(Args, Default)]
#[command(next_help_heading = "Reading files")]
pub struct HandlingFlags {
    /// Go on past bad statements, and say where they are
    #[arg(long)]
    lax: bool,
    /// The same, and write them to this file, to be mended and added
    #[arg(long, value_name = "FILE")]
    pub rejects: Option<PathBuf>,
    /// Such as windows-1252 [default: UTF-8 or UTF-16, else a guess]
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// Read the JSON-LD context at ADDRESS from FILE
    #[arg(long, value_name = "ADDRESS=FILE", value_parser = mapping)]
    context: Vec<(String, PathBuf)>,
}

/// For a file that is read without a home, and so without its outbound policy.
#[derive(Args, Default)]
#[command(next_help_heading = "Reading files")]
pub struct FetchFlags {
    /// Fetch JSON-LD contexts from this private host or network too
    #[arg(long, value_name = "HOST")]
    allow_host: Vec<String>,
    /// Fetch none
    #[arg(long, conflicts_with = "allow_host")]
    offline: bool,
}

/// An address may hold `=` too.
fn mapping(text: &str) -> Result<(String, PathBuf), &'static str> {
    text.rsplit_once('=').map(|(address, file)| (address.to_owned(), file.into())).ok_or("write it as ADDRESS=FILE")
}

impl HandlingFlags {
    pub fn are_given(&self) -> bool {
        self.lax || self.rejects.is_some() || self.encoding.is_some() || !self.context.is_empty()
    }

    pub fn handling(&self) -> Result<Handling> {
        let read = |(address, file): &(String, PathBuf)| Ok((address.clone(), read_file(file)?));
        let contexts = Arc::new(self.context.iter().map(read).collect::<Result<BTreeMap<_, _>>>()?);
        Ok(Handling {
            is_lax: self.lax || self.rejects.is_some(),
            encoding: self.encoding,
            contexts,
            forbids_guess: false,
        })
    }

    /// Runs `load`, and reports the statements that it rejected. A file that cannot be written fails it before it starts.
    pub fn report_rejects<T>(&self, load: impl FnOnce() -> Result<(T, Vec<Rejection>)>) -> Result<T> {
        let place = |one: &Rejection| printable(&format!("{}:{}: {}", one.source, one.line, one.problem));
        let Some(path) = &self.rejects else {
            let (result, rejected) = load()?;
            rejected.iter().take(MOST_NAMED).for_each(|one| warn(place(one)));
            if !rejected.is_empty() {
                warn(format!("rejected {} bad statement(s); --rejects FILE keeps them", rejected.len()));
            }
            return Ok(result);
        };
        // The flag is easily taken for a switch, and then names an input.
        let start = |file: File| read_text(file.take(64 << 10), "").is_ok_and(|text| text.starts_with(HEADING));
        if path.metadata().is_ok_and(|it| it.is_file() && it.len() > 0) && !File::open(path).is_ok_and(start) {
            return usage(format!(
                "--rejects would replace {}, which holds no rejects; name a new file",
                path.display()
            ));
        }
        let write = |out: &mut dyn Write| {
            let (result, rejected) = load()?;
            rejected.first().map_or(Ok(()), |_| writeln!(out, "{HEADING}\n"))?;
            rejected.iter().try_for_each(|one| writeln!(out, "# {}\n{}\n", place(one), one.text))?;
            Ok((result, rejected.len()))
        };
        let (result, count) = Destination::new(Some(path.clone()), None)?.fill(write)?;
        if count > 0 {
            warn(format!("rejected {count} bad statement(s), which are in {}", path.display()));
        }
        Ok(result)
    }
}

impl FetchFlags {
    pub fn offline() -> Self {
        Self { allow_host: Vec::new(), offline: true }
    }

    /// The upload for this process to read, with the contexts that lie beside it or can be fetched.
    pub fn input(&self, mut upload: Upload, options: JsonLdOptions, monitor: &Monitor) -> Result<Input> {
        let folder = match &upload.source {
            Source::File(path) if path.is_dir() => path,
            Source::File(path) => path.parent().unwrap_or(path),
            _ => Path::new(""),
        };
        let contexts =
            Contexts::beside(folder.to_owned(), (!self.offline).then(|| self.allow_host.join(",")).as_deref())?;
        Ok(upload.input_with(contexts, options, monitor).expect("a new upload has its bytes"))
    }
}
