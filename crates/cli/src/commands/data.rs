//! `data add`, `data remove`, `data export` and `data size`.

use std::path::PathBuf;
use std::time::Instant;

use clap::{Args, Subcommand};
use edgelore::{Database, Error, GraphName, Graphs, Input, Iri, QuadPattern, RdfFormat, Transaction};

use crate::failure::{Result, usage, warn};
use crate::output::{Compression, Destination, say, since};
use crate::progress::Prints;
use crate::session::{BaseFlag, InputFlags, ReadingFlags, Session, graph_iri, report_warnings};

#[derive(Subcommand)]
pub enum Command {
    /// Add the statements of files, all or none
    Add(Add),
    /// Remove the statements of files, one graph, or everything
    Remove(Remove),
    /// Write statements to a file or standard output
    Export(Export),
    /// Print how many statements there are in all graphs
    Size {
        /// A database, or an RDF file
        db: String,
        /// The count is always exact
        #[arg(long, hide = true)]
        exact: bool,
        #[command(flatten)]
        reading: ReadingFlags,
        #[command(flatten)]
        base: BaseFlag,
    },
}

#[derive(Args)]
pub struct Add {
    /// The database
    db: String,
    /// RDF files, or - for standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Add to this graph, whichever graphs the files name
    #[arg(short = 'g', long, value_name = "IRI")]
    named_graph: Option<String>,
    /// First empty the database, or with -g that graph, in the same transaction
    #[arg(long)]
    remove_all: bool,
    #[command(flatten)]
    input: InputFlags,
}

#[derive(Args)]
pub struct Remove {
    /// The database
    db: String,
    /// RDF files, or - for standard input
    #[arg(value_name = "FILE", required_unless_present_any = ["all", "named_graph"])]
    files: Vec<PathBuf>,
    /// Remove every statement, or with -g those of that graph
    #[arg(short, long, conflicts_with = "files")]
    all: bool,
    /// Remove from this graph; without files, all of it
    #[arg(short = 'g', long, value_name = "IRI")]
    named_graph: Option<String>,
    #[command(flatten)]
    input: InputFlags,
}

#[derive(Args)]
pub struct Export {
    /// A database, or an RDF file
    db: String,
    /// Where to write; a name that ends in .gz is compressed [default: standard output]
    file: Option<PathBuf>,
    /// TURTLE, PRETTY_TURTLE, TRIG, PRETTY_TRIG, NTRIPLES or NQUADS [default: by the file's name, else TURTLE or TRIG]
    #[arg(short, long)]
    format: Option<RdfFormat>,
    /// The graphs: IRIs, DEFAULT, NAMED or ALL; several may follow one -g [default: DEFAULT]
    #[arg(short = 'g', long, alias = "named-graphs", value_name = "GRAPH")]
    named_graph: Vec<String>,
    /// Compress the output
    #[arg(long, value_enum, ignore_case = true)]
    compression: Option<Compression>,
    #[command(flatten)]
    reading: ReadingFlags,
    #[command(flatten)]
    base: BaseFlag,
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        match self {
            Self::Add(add) => add.run(session),
            Self::Remove(remove) => remove.run(session),
            Self::Export(export) => export.run(session),
            Self::Size { db, reading, base, .. } => {
                say(session.readable(&db, &reading, base.iri.as_ref())?.snapshot().size())
            }
        }
    }
}

/// Runs `change` in a transaction and commits it.
fn commit<T>(
    session: &Session,
    database: &Database,
    change: impl FnOnce(&mut Transaction) -> Result<T, Error>,
) -> Result<T, Error> {
    session.interrupt.watch("Reading", Prints::Nothing, |monitor| {
        let mut transaction = database.begin();
        transaction.set_monitor(monitor);
        let result = change(&mut transaction)?;
        transaction.commit().map(|()| result)
    })
}

fn one_graph(name: Option<&str>, database: &Database) -> Result<Option<GraphName>> {
    name.map(|name| Ok(graph_iri(name, Some(&database.snapshot()))?.into())).transpose()
}

fn whole(graph: Option<GraphName>) -> QuadPattern {
    graph.into_iter().fold(QuadPattern::any(), QuadPattern::graph)
}

/// A closed standard output must not stop the change, so what it refuses is passed over here.
fn announce(doing: &str, inputs: &[Input]) {
    inputs.iter().for_each(|input| say(format!("{doing} data from file: {}", input.name())).unwrap_or_default());
}

impl Add {
    fn run(self, session: &Session) -> Result {
        let (database, start) = (session.database(&self.db)?, Instant::now());
        let graph = one_graph(self.named_graph.as_deref(), &database)?;
        let inputs = self.input.inputs(&self.files, graph.clone())?;
        announce("Adding", &inputs);
        let (removed, loaded) = commit(session, &database, |transaction| {
            let removed = self.remove_all.then(|| transaction.delete_matching(&whole(graph))).transpose()?;
            Ok((removed, transaction.add(inputs)?))
        })?;
        report_warnings(&loaded);
        removed.map_or(Ok(()), |count| say(format!("Removed {count} triples")))?;
        say(format!("Added {} triples in {}", loaded.changed, since(start)))
    }
}

impl Remove {
    fn run(self, session: &Session) -> Result {
        let (database, start) = (session.database(&self.db)?, Instant::now());
        let graph = one_graph(self.named_graph.as_deref(), &database)?;
        let inputs = self.input.inputs(&self.files, graph.clone())?;
        announce("Removing", &inputs);
        let (removed, absent) = commit(session, &database, |transaction| match self.files.is_empty() {
            true => Ok((transaction.delete_matching(&whole(graph))?, 0)),
            false => transaction.remove(inputs).map(|loaded| (loaded.changed, loaded.unchanged)),
        })?;
        if absent > 0 {
            warn(format!(
                "{absent} of the statements were not in the database; one with [ ] or an unnamed reifier never is"
            ));
        }
        say(format!("Removed {removed} triples in {}", since(start)))
    }
}

impl Export {
    fn run(self, session: &Session) -> Result {
        let (destination, start) = (Destination::new(self.file, self.compression), Instant::now());
        let snapshot = session.readable(&self.db, &self.reading, self.base.iri.as_ref())?.snapshot();
        let names = self.named_graph.iter().map(|name| graph_iri(name, Some(&snapshot))).collect::<Result<Vec<_>>>()?;
        let has = |special: &str| {
            names.iter().any(|name| name.as_str().strip_prefix("tag:stardog:api:context:") == Some(special))
        };
        let graphs = match names.len() {
            0 => Graphs::Only(vec![GraphName::Default]),
            _ if has("all") || has("local") || has("named") && has("default") => Graphs::All,
            _ if has("named") => Graphs::Named,
            _ => Graphs::Only(names.iter().cloned().map(Iri::into).collect()),
        };
        let is_single = matches!(&graphs, Graphs::Only(names) if names.len() == 1);
        let format = destination.format(self.format, if is_single { RdfFormat::Turtle } else { RdfFormat::TriG })?;
        if self.compression.is_some() && !destination.is_file() && std::io::IsTerminal::is_terminal(&std::io::stdout())
        {
            return usage("compressed output is not for a terminal; name a file");
        }
        let export = edgelore::Export::new(format).graphs(graphs);
        let count = session.interrupt.watch("Exporting", destination.prints(), |monitor| {
            destination.fill(|out| snapshot.export(&export.monitor(monitor), out))
        })?;
        if names.is_empty() && count < snapshot.size() {
            warn(format!(
                "only the default graph was exported; add -g ALL for the {} statements in named graphs",
                snapshot.size() - count
            ));
        } else if count == 0 && snapshot.size() > 0 {
            warn("there are no statements in the graphs that were asked for");
        }
        if destination.is_file() { say(format!("Exported {count} triples in {}", since(start))) } else { Ok(()) }
    }
}
