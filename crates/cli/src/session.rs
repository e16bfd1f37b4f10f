//! What commands work on: the home, a database or a file that stands for one, and input files.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Args;
use edgelore::{
    Database, DatabaseOptions, Error, GraphName, Home, Input, Iri, Loaded, RdfFormat, Reading, Snapshot, Term,
};

use crate::failure::{Failure, Result, tell, unsupported, usage, warn};
use crate::progress::{Interrupt, Prints};

/// How long to wait for another command to be done with the home.
const LOCK_PATIENCE: Duration = Duration::from_secs(5);

pub struct Session {
    path: Option<PathBuf>,
    is_verbose: bool,
    home: OnceCell<Home>,
    pub interrupt: Interrupt,
}

impl Session {
    pub fn new(path: Option<PathBuf>, is_verbose: bool) -> Self {
        Self { path, is_verbose, home: OnceCell::new(), interrupt: Interrupt::catch() }
    }

    pub fn home_path(&self) -> Option<PathBuf> {
        let from_environment =
            || ["EDGELORE_HOME", "STARDOG_HOME"].iter().filter_map(std::env::var_os).find(|path| !path.is_empty());
        self.path
            .clone()
            .or_else(|| from_environment().map(PathBuf::from))
            .or_else(|| Some(dirs::data_dir()?.join("edgelore")))
    }

    /// Opens the home when it is first needed, so that commands on files never touch it.
    pub fn home(&self) -> Result<&Home> {
        if let Some(home) = self.home.get() {
            return Ok(home);
        }
        let Some(path) = self.home_path() else {
            return usage("this user has no data folder; give --home or set EDGELORE_HOME");
        };
        if self.is_verbose {
            tell("home", &path.display());
        }
        let start = Instant::now();
        loop {
            match Home::open(&path) {
                Err(Error::HomeLocked { .. }) if self.interrupt.is_raised() => return Err(Error::Cancelled.into()),
                Err(Error::HomeLocked { .. }) if start.elapsed() < LOCK_PATIENCE => {
                    std::thread::sleep(Duration::from_millis(10))
                }
                home => return Ok(home.map(|home| self.home.get_or_init(|| home))?),
            }
        }
    }

    /// A database of the home.
    pub fn database(&self, name: &str) -> Result<Database> {
        refuse_address(name)?;
        if is_file(name) {
            return usage(format!(
                "{name} is a file, and this command needs a database; make one with `edgelore db create -n NAME {name}`"
            ));
        }
        Ok(self.home()?.database(name)?)
    }

    /// A database of the home, or a file read into memory.
    pub fn readable(&self, name: &str, reading: &ReadingFlags, base: Option<&Iri>) -> Result<Database> {
        refuse_address(name)?;
        if !is_file(name) {
            let database = self.database(name)?;
            return match reading.is_lenient
                || reading.chosen().is_some_and(|chosen| chosen != database.options().reading())
            {
                true => usage(format!(
                    "--edge-properties, --rdf-version and --lenient are for files; '{name}' got its options at creation"
                )),
                false => Ok(database),
            };
        }
        let (options, input) = (reading.apply(DatabaseOptions::new())?, input(Path::new(name), None, base));
        let opened = self
            .interrupt
            .watch("Reading", Prints::Nothing, |monitor| Database::in_memory_from(&options, vec![input], monitor));
        Ok(opened.map_err(with_lenient_note)?.0)
    }
}

/// A database's name has neither dots nor slashes.
pub fn is_file(name: &str) -> bool {
    name == "-" || name.contains(['.', '/', std::path::MAIN_SEPARATOR])
}

fn refuse_address(name: &str) -> Result {
    match name.contains("://") || name.contains(';') && !Path::new(name).exists() {
        true => unsupported("connection strings are not supported; give the name of a database in the home, or a file"),
        false => Ok(()),
    }
}

/// Without a database there is no option to set, so the flag is the way out.
pub fn with_lenient_note(error: Error) -> Failure {
    match &error {
        Error::Syntax(fault) if fault.hint().is_some_and(|hint| hint.contains("strict.parsing")) => {
            Failure::Noted(error, "Without a database, --lenient does what strict.parsing=false does.")
        }
        _ => error.into(),
    }
}

/// Shorthands for the options that decide how a file is read.
#[derive(Args)]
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

    pub fn apply(&self, options: DatabaseOptions) -> Result<DatabaseOptions> {
        let settings = [
            self.edge_properties.then_some(("edge.properties", "true")),
            self.rdf_version.as_deref().map(|version| ("rdf.version", version)),
            self.is_lenient.then_some(("strict.parsing", "false")),
        ];
        Ok(settings.into_iter().flatten().try_fold(options, |options, (name, value)| options.with(name, value))?)
    }
}

#[derive(Args)]
pub struct BaseFlag {
    /// Resolve relative IRIs against this [default: http://api.stardog.com/]
    #[arg(long = "base", value_name = "IRI", value_parser = |text: &str| Iri::new(unbracketed(text)))]
    pub iri: Option<Iri>,
}

/// How input files are read.
#[derive(Args)]
pub struct InputFlags {
    /// TURTLE, TRIG, NTRIPLES or NQUADS [default: by each file's name; TRIG for standard input]
    #[arg(short, long)]
    format: Option<RdfFormat>,
    /// Not needed: gzip is told by content
    #[arg(long, hide = true, value_enum, ignore_case = true)]
    compression: Option<crate::output::Compression>,
    #[command(flatten)]
    base: BaseFlag,
}

impl InputFlags {
    /// `@IRI` sends the files after it to that graph, and `@` alone ends that.
    pub fn inputs(&self, words: &[PathBuf], mut graph: Option<GraphName>) -> Result<Vec<Input>> {
        let (usual, mut inputs) = (graph.clone(), Vec::new());
        for word in words {
            match word.to_str().and_then(|word| word.strip_prefix('@')).filter(|_| !word.exists()) {
                Some("") => graph = usual.clone(),
                Some(name) => graph = Some(graph_iri(name, None)?.into()),
                None => inputs.push(
                    graph.clone().into_iter().fold(input(word, self.format, self.base.iri.as_ref()), Input::into_graph),
                ),
            }
        }
        Ok(inputs)
    }
}

/// A file, or standard input for `-`.
pub fn input(path: &Path, format: Option<RdfFormat>, base: Option<&Iri>) -> Input {
    // TriG's grammar holds Turtle's and N-Triples' too.
    let input = if path == "-" {
        Input::stream(std::io::stdin(), "standard input").format(RdfFormat::TriG)
    } else {
        Input::file(path)
    };
    base.into_iter().cloned().fold(format.into_iter().fold(input, Input::format), Input::base)
}

fn unbracketed(text: &str) -> &str {
    text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).unwrap_or(text)
}

/// A graph given as `DEFAULT`, `ALL`, `NAMED`, an IRI, or a name with one of the database's prefixes.
pub fn graph_iri(text: &str, snapshot: Option<&Snapshot>) -> Result<Iri> {
    if let special @ ("default" | "all" | "named") = text.to_lowercase().as_str() {
        return Ok(Iri::new_unchecked(format!("tag:stardog:api:context:{special}")));
    }
    match snapshot.filter(|_| text.contains(':') && !text.contains("://")).map(|snapshot| snapshot.parse_term(text)) {
        Some(Ok(Term::Iri(iri))) => Ok(iri),
        _ => Iri::new(unbracketed(text))
            .or_else(|error| usage(format!("a graph is named by an IRI such as urn:example:g, and {error}"))),
    }
}

pub fn report_warnings(loaded: &Loaded) {
    loaded.warnings.iter().for_each(warn);
    loaded.skipped.iter().for_each(|(name, error)| warn(format!("left out all of {name}: {error}")));
}
