//! Flags that several commands have.

use std::path::{Path, PathBuf};

use clap::Args;
use edgelore::{
    Compression, Conversion, DatabaseOptions, Error, Iri, Listing, Obfuscation, RdfFormat, Reading, Request,
};
use edgelore_service::{Fault, Source, Upload};

use crate::failure::{Failure, Result, warn};
use crate::handling::{FetchFlags, HandlingFlags};

/// Shorthands for the options that decide how a file is read.
#[derive(Args, Default)]
pub struct ReadingFlags {
    /// Read << s p o >> as Stardog does: it asserts the edge too (edge.properties=true)
    #[arg(long, conflicts_with = "rdf_version")]
    edge_properties: bool,
    /// With 1.2, read << s p o >> as a reifier, not as RDF-star's quoted triple (rdf.version)
    #[arg(long, value_name = "VERSION", value_parser = ["1.1", "1.2"])]
    rdf_version: Option<String>,
    /// Take invalid IRIs and ill-typed literals as they are (strict.parsing=false)
    #[arg(long = "lenient")]
    pub is_lenient: bool,
}

impl ReadingFlags {
    pub fn chosen(&self) -> Option<Reading> {
        match self.rdf_version.as_deref() {
            Some("1.2") => Some(Reading::Rdf12),
            Some(_) => Some(Reading::Star),
            None => self.edge_properties.then_some(Reading::EdgeProperties),
        }
    }

    pub fn conversion(&self, format: RdfFormat) -> Conversion {
        let conversion = Conversion::new(format).reading(self.chosen().unwrap_or_default());
        if self.is_lenient { conversion.lenient() } else { conversion }
    }

    pub fn settings(&self) -> impl Iterator<Item = (String, String)> {
        let settings = [
            self.edge_properties.then_some(("edge.properties", "true")),
            self.rdf_version.as_deref().map(|version| ("rdf.version", version)),
            self.is_lenient.then_some(("strict.parsing", "false")),
        ];
        settings.into_iter().flatten().map(|(name, value)| (name.to_owned(), value.to_owned()))
    }

    pub fn options(&self) -> Result<DatabaseOptions, Error> {
        self.settings().try_fold(DatabaseOptions::new(), |options, (name, value)| options.with(&name, &value))
    }
}

/// Without a database there is no option to set, so the flag is the way out.
pub fn with_lenient_note(error: Error) -> Failure {
    let is_strictness =
        matches!(&error, Error::Syntax(fault) if fault.hint().is_some_and(|hint| hint.contains("strict.parsing")));
    let mut fault = Fault::of_data(error);
    fault
        .message
        .extend(is_strictness.then_some("\nWithout a database, --lenient does what strict.parsing=false does."));
    fault.into()
}

#[derive(Args, Default)]
pub struct BaseFlag {
    /// Resolve relative IRIs against this [default: http://api.stardog.com/]
    #[arg(long = "base", value_name = "IRI", value_parser = |text: &str| Iri::new(text.trim_start_matches('<').trim_end_matches('>')))]
    pub iri: Option<Iri>,
}

/// For commands where a file can stand for the database.
#[derive(Args, Default)]
pub struct FileFlags {
    #[command(flatten)]
    pub reading: ReadingFlags,
    /// The format of a file that stands for the database [default: by its name and content]
    #[arg(long, value_name = "FORMAT")]
    pub input_format: Option<RdfFormat>,
    #[command(flatten)]
    pub base: BaseFlag,
    #[command(flatten)]
    pub handling: HandlingFlags,
    #[command(flatten)]
    pub fetching: FetchFlags,
}

/// How input files are read.
#[derive(Args)]
pub struct InputFlags {
    /// TURTLE, TRIG, NTRIPLES, NQUADS, RDF/XML, JSONLD, TRIX, N3 or BINARY [default: by each file's name and content]
    #[arg(short, long)]
    format: Option<RdfFormat>,
    /// The files are on the server's machine, which reads them itself
    #[arg(long)]
    server_side: bool,
    /// Not needed: it is told by content
    #[arg(long, hide = true)]
    compression: Option<Compression>,
    #[command(flatten)]
    pub base: BaseFlag,
    #[command(flatten)]
    pub handling: HandlingFlags,
}

impl InputFlags {
    /// `@IRI` sends the files after it to that graph, and `@` alone ends that. A folder stands for its files.
    pub fn uploads(&self, words: &[PathBuf], usual_graph: Option<&str>) -> Result<Vec<Upload>> {
        let (mut graph, mut uploads, handling) = (usual_graph, Vec::new(), self.handling.handling()?);
        for word in words {
            if let Some(name) = word.to_str().and_then(|word| word.strip_prefix('@')).filter(|_| !word.exists()) {
                graph = Some(name).filter(|name| !name.is_empty()).or(usual_graph);
                continue;
            }
            let listing = (word.is_dir() && !self.server_side).then(|| Listing::of(word)).transpose()?;
            listing.iter().flat_map(|listing| &listing.warning).for_each(warn);
            for path in listing.map_or(vec![word.clone()], |listing| listing.files) {
                let mut upload = upload(&path, self.format, &self.base);
                if self.server_side && word != "-" {
                    upload.source = Source::BesideHome(path);
                }
                uploads.push(Upload { graph: graph.map(str::to_owned), handling: handling.clone(), ..upload });
            }
        }
        Ok(uploads)
    }
}

#[derive(Args)]
pub struct ObfuscationFlags {
    /// Says what to hide, in Stardog's vocabulary [default: all IRIs, blank nodes and strings, by SHA-256]
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Holds a secret, without which no one can test a guess [default: the secret in $EDGELORE_OBFUSCATION_KEY]
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,
}

impl ObfuscationFlags {
    pub fn obfuscation(&self) -> Result<Obfuscation> {
        let configured = self.config.as_ref().map(|path| Obfuscation::read(edgelore::Input::file(path))).transpose();
        let key = self
            .key_file
            .as_deref()
            .map(read_file)
            .transpose()?
            .or_else(|| crate::login::variable("EDGELORE_OBFUSCATION_KEY"));
        let obfuscation = configured.map_err(Fault::of_data)?.unwrap_or_default();
        Ok(key.into_iter().try_fold(obfuscation, |obfuscation, key| obfuscation.with_key(key.trim()))?)
    }
}

/// A whole text, however it was saved.
pub fn read_text(bytes: impl std::io::Read + Send, name: &str) -> Result<String, Error> {
    let (read, warning) = Request::read(bytes, name)?;
    warning.iter().for_each(warn);
    Ok(read.text().to_owned())
}

pub fn open_file(path: &Path) -> Result<std::fs::File, Error> {
    std::fs::File::open(path).map_err(|cause| Error::Input { name: path.display().to_string(), cause })
}

pub fn read_file(path: &Path) -> Result<String, Error> {
    read_text(open_file(path)?, &path.display().to_string())
}

/// A file, or standard input for `-`.
pub fn upload(path: &Path, format: Option<RdfFormat>, base: &BaseFlag) -> Upload {
    let upload = match path == "-" {
        true => Upload::new("standard input", Source::Stream(Some(Box::new(std::io::stdin())))),
        false => Upload::new(path.display().to_string(), Source::File(path.to_owned())),
    };
    Upload { format, base: base.iri.clone(), ..upload }
}

/// The same, for this process to read.
pub fn input(path: &Path, format: Option<RdfFormat>, base: &BaseFlag) -> edgelore::Input {
    upload(path, format, base).input().expect("a new upload has its bytes")
}

/// Reads `KEY=VALUE`.
pub fn setting(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.trim().to_owned(), value.to_owned())).ok_or("write it as NAME=VALUE")
}

/// A version's id, a tag or a time. A time becomes its last instant in UTC, as a server may be in another time zone.
pub fn past(name: &str) -> Result<String, &'static str> {
    let last = edgelore::parse_period(name).map(|period| period.end - std::time::Duration::from_nanos(1));
    match last.and_then(|time| jiff::Timestamp::try_from(time).ok()) {
        _ if name.is_empty() => Err("give a version's id, a tag or a time"),
        last => Ok(last.map_or(name.to_owned(), |time| format!("{time:.9}"))),
    }
}

/// For commands whose queries may reason.
#[derive(Args, Default)]
pub struct ReasoningFlags {
    /// Also see what the schema and its rules imply
    #[arg(short, long)]
    reasoning: bool,
    /// The same with a schema that `reasoning schema --add` has named
    #[arg(long, value_name = "NAME")]
    schema: Option<String>,
}

impl ReasoningFlags {
    /// The schema to reason with, if any.
    pub fn schema(&self, target: &crate::session::Target) -> Option<String> {
        self.schema.clone().or((self.reasoning || target.reasons).then(|| edgelore_service::DEFAULT_SCHEMA.into()))
    }
}
