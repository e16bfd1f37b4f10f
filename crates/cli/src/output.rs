//! Standard output, and files that appear whole or not at all.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::ValueEnum;
use edgelore::RdfFormat;
use edgelore_service::{Code, Fault};
use flate2::write::GzEncoder;

use crate::failure::{Failure, Result, usage};
use crate::progress::Prints;

pub fn say(line: impl Display) -> Result {
    Ok(writeln!(io::stdout(), "{}", printable(&line.to_string()))?)
}

pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c }).collect()
}

/// As HH:MM:SS.mmm.
pub fn clock(time: Duration) -> String {
    let seconds = time.as_secs();
    format!("{:02}:{:02}:{:02}.{:03}", seconds / 3600, seconds / 60 % 60, seconds % 60, time.subsec_millis())
}

pub fn since(start: Instant) -> String {
    clock(start.elapsed())
}

/// A ruled table of plain text.
pub fn table<const N: usize>(header: [&str; N], rows: &[[&str; N]]) -> Result {
    let width =
        |column: usize| rows.iter().chain([&header]).map(|row| row[column].chars().count()).max().unwrap_or(0).min(100);
    let widths: [usize; N] = std::array::from_fn(width);
    let rule = format!("+{}+", widths.map(|width| "-".repeat(width + 2)).join("+"));
    let line = |row: &[&str; N]| {
        row.iter().zip(widths).map(|(cell, width)| format!("| {cell:width$} ")).collect::<String>() + "|"
    };
    [rule.clone(), line(&header), rule.clone()].into_iter().chain(rows.iter().map(line)).chain([rule]).try_for_each(say)
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Compression {
    #[value(alias = "gz")]
    Gzip,
}

/// Where RDF is written.
pub struct Destination {
    /// `None` is standard output.
    path: Option<PathBuf>,
    is_gzip: bool,
}

impl Destination {
    pub fn new(path: Option<PathBuf>, compression: Option<Compression>) -> Result<Self> {
        let path = path.filter(|path| path != "-");
        let suffix =
            path.as_ref().and_then(|path| path.extension()).unwrap_or_default().to_string_lossy().to_lowercase();
        if ["bz2", "zip", "zst", "xz"].contains(&suffix.as_str()) {
            return usage(format!("writing .{suffix} is not supported; end the name in .gz"));
        }
        Ok(Self { path, is_gzip: suffix == "gz" || compression == Some(Compression::Gzip) })
    }

    pub fn is_file(&self) -> bool {
        self.path.is_some()
    }

    pub fn prints(&self) -> Prints {
        if self.is_file() { Prints::Nothing } else { Prints::Result }
    }

    /// The format that was asked for, else the one that the file's name tells, else `usual`.
    pub fn format(&self, asked: Option<RdfFormat>, usual: RdfFormat) -> Result<RdfFormat> {
        match (asked, self.path.as_ref().filter(|path| path.extension().is_some())) {
            (Some(format), _) => Ok(format),
            (None, Some(path)) => RdfFormat::of_file(&path.to_string_lossy()).or_else(|error| usage(error.to_string())),
            (None, None) => Ok(usual),
        }
    }

    /// Lets `write` fill it. A file that exists is replaced only once all is written and on disk.
    pub fn fill<T>(&self, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
        let Some(path) = &self.path else { return self.encode(io::stdout().lock(), write) };
        self.fill_file(path, write).map_err(|failure| match failure {
            Failure::Fault(Fault { kind: Code::Output, message, .. }) => {
                Code::Output.fault(message.replacen("the output", &path.display().to_string(), 1)).into()
            }
            other => other,
        })
    }

    fn fill_file<T>(&self, path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return self.encode(File::create(path)?, write);
        }
        // A link is followed, not replaced.
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let create = |draft: &Path| File::create_new(draft);
        let draft = tempfile::Builder::new().prefix(".edgelore-").make_in(path.parent().unwrap_or(&path), create)?;
        existing.map_or(Ok(()), |metadata| draft.as_file().set_permissions(metadata.permissions()))?;
        let result = self.encode(draft.as_file(), write)?;
        draft.as_file().sync_all()?;
        draft.persist(&path).map_err(|failure| failure.error)?;
        Ok(result)
    }

    fn encode<T>(&self, out: impl Write, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
        let mut out = BufWriter::new(out);
        let result = if self.is_gzip {
            // An encoder ends its stream when it is dropped, which would make a failed export look whole.
            let mut encoder = ManuallyDrop::new(GzEncoder::new(&mut out, flate2::Compression::default()));
            let result = write(&mut *encoder)?;
            ManuallyDrop::into_inner(encoder).finish()?;
            result
        } else {
            write(&mut out)?
        };
        out.flush()?;
        Ok(result)
    }
}
