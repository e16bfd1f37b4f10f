//! RDF to be read: where it comes from, its format, and where it should go.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use edgelore_model::{GraphName, Iri, Prefixes};
use edgelore_syntax::RdfFormat;
use edgelore_syntax::read::{ReadOptions, Reader};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::request::default_base;
use crate::{DatabaseOptions, Error, Monitor, Result};

/// A file, text or stream of RDF. Gzip, byte-order marks and UTF-16 are told by content.
#[must_use]
pub struct Input {
    source: Source,
    name: String,
    format: Option<RdfFormat>,
    base: Option<Iri>,
    is_rdf12: bool,
    pub(crate) graph: Option<GraphName>,
}

enum Source {
    /// Opened when its turn comes, so that there may be more than the system lets a process hold open.
    File(PathBuf),
    Stream(Box<dyn Read + Send>),
}

impl Input {
    /// A file, in the format that its name tells.
    pub fn file(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        Self {
            source: Source::File(path.to_owned()),
            name: path.display().to_string(),
            format: None,
            base: None,
            is_rdf12: false,
            graph: None,
        }
    }

    /// A text in memory.
    pub fn text(text: impl Into<String>, format: RdfFormat) -> Self {
        Self::stream(Cursor::new(text.into()), "the text").format(format)
    }

    /// Any bytes. `name` is for messages, and tells the format unless that is given.
    pub fn stream(bytes: impl Read + Send + 'static, name: impl Into<String>) -> Self {
        Self {
            source: Source::Stream(Box::new(bytes)),
            name: name.into(),
            format: None,
            base: None,
            is_rdf12: false,
            graph: None,
        }
    }

    /// Reads it as `format`, whatever its name.
    pub fn format(self, format: RdfFormat) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Resolves relative IRIs against `base`, rather than `http://api.stardog.com/`.
    pub fn base(self, base: Iri) -> Self {
        Self { base: Some(base), ..self }
    }

    /// Reads it as if it started with `VERSION "1.2"`.
    pub fn rdf12(self) -> Self {
        Self { is_rdf12: true, ..self }
    }

    /// Takes all its statements as those of `graph`, whichever graphs it names itself.
    pub fn into_graph(self, graph: impl Into<GraphName>) -> Self {
        Self { graph: Some(graph.into()), ..self }
    }

    /// Says what messages should call it. The name also tells the format, unless that is given.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Reads it through for the prefixes that it declares.
    pub fn declared_prefixes(self) -> Result<Prefixes> {
        let options = ReadOptions { strict_iris: false, ..self.read_options(&DatabaseOptions::new())? };
        let mut reader = self.open(options, &Monitor::new())?;
        for chunk in &mut reader {
            chunk?.parse(&mut ())?;
        }
        Ok(reader.declared())
    }

    /// The local file that a `file:` IRI names.
    pub fn path_of(iri: &Iri) -> Option<PathBuf> {
        let rest = iri.as_str().strip_prefix("file:")?;
        let absolute = ["//localhost/", "///", "/"].iter().find_map(|start| rest.strip_prefix(start));
        let (root, path) = (if cfg!(windows) || absolute.is_none() { "" } else { "/" }, absolute.unwrap_or(rest));
        (!path.starts_with('/')).then(|| format!("{root}{}", percent_decode_str(path).decode_utf8_lossy()).into())
    }

    /// The base that the standards give it: the one that was set, or else its own address.
    pub(crate) fn own_base(&self) -> Option<Iri> {
        const ESCAPED: &AsciiSet =
            &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~').remove(b':');
        let (Source::File(path), None) = (&self.source, &self.base) else { return self.base.clone() };
        let path = std::path::absolute(path).ok()?.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
        Iri::new(format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED))).ok()
    }

    /// Finds what is plainly wrong before any work is done, and returns its size, or zero if that is unknown.
    pub fn inspect(&self) -> Result<u64> {
        let Source::File(path) = &self.source else { return self.known_format().map(|_| 0) };
        let metadata = path.metadata().map_err(|cause| self.failure(cause))?;
        if metadata.is_dir() {
            return Err(
                self.failure(io::Error::new(io::ErrorKind::IsADirectory, "it is a folder; name the files in it"))
            );
        }
        self.known_format().map(|_| metadata.len())
    }

    pub(crate) fn known_format(&self) -> Result<RdfFormat> {
        Ok(self.format.map_or_else(|| RdfFormat::of_file(&self.name), Ok)?.readable()?)
    }

    /// How a database with these options reads it.
    pub(crate) fn read_options(&self, options: &DatabaseOptions) -> Result<ReadOptions> {
        self.inspect()?;
        Ok(ReadOptions {
            base: self.base.clone().or(Some(default_base())),
            prefixes: options.prefixes.clone(),
            reading: options.reading(),
            is_rdf12: self.is_rdf12,
            strict_iris: options.is_on("strict.parsing"),
            preserve_labels: options.is_on("preserve.bnode.ids"),
            ..ReadOptions::new(self.known_format()?, &self.name)
        })
    }

    pub(crate) fn open(self, options: ReadOptions, monitor: &Monitor) -> Result<Reader<'static>> {
        let bytes = match self.source {
            Source::File(ref path) => Box::new(File::open(path).map_err(|cause| self.failure(cause))?),
            Source::Stream(bytes) => bytes,
        };
        Ok(Reader::new(monitor.counting(bytes), options)?)
    }

    fn failure(&self, cause: io::Error) -> Error {
        Error::Input { name: self.name.clone(), cause }
    }
}
