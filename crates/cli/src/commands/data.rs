//! `data add`, `data remove`, `data export`, `data obfuscate` and `data size`.

use std::path::PathBuf;
use std::time::Instant;

use clap::{Args, Subcommand};
use edgelore::{Compression, Obfuscation, RdfFormat};
use edgelore_service::{Change, Report};

use crate::failure::{Result, usage, warn};
use crate::flags::{FileFlags, InputFlags, ObfuscationFlags};
use crate::output::{Destination, say, since};
use crate::progress::Prints;
use crate::session::{Holder, Session, Target};

#[derive(Subcommand)]
pub enum Command {
    /// Add the statements of files, all or none
    Add {
        /// The database
        db: String,
        /// RDF files, folders or zip archives, or - for standard input; @IRI sends the files after it to that graph
        #[arg(value_name = "FILE", required = true)]
        files: Vec<PathBuf>,
        /// First empty the database, or with -g that graph, in the same transaction
        #[arg(long)]
        remove_all: bool,
        #[command(flatten)]
        how: How,
    },
    /// Remove the statements of files, one graph, or everything
    Remove {
        /// The database
        db: String,
        /// RDF files, or - for standard input; without any, all of the graph that -g names
        #[arg(value_name = "FILE", required_unless_present_any = ["all", "named_graph"])]
        files: Vec<PathBuf>,
        /// Remove every statement, or with -g those of that graph
        #[arg(short, long, conflicts_with = "files")]
        all: bool,
        #[command(flatten)]
        how: How,
    },
    /// Write statements to a file or standard output
    Export(Export),
    /// The same, with names and texts hidden behind their digests
    Obfuscate {
        #[command(flatten)]
        hiding: ObfuscationFlags,
        #[command(flatten)]
        export: Export,
    },
    /// Print how many statements there are in all graphs
    Size {
        /// A database, or an RDF file
        db: String,
        /// The count is always exact
        #[arg(long, hide = true)]
        exact: bool,
        #[command(flatten)]
        file: FileFlags,
    },
}

#[derive(Args)]
pub struct How {
    /// The graph to change, whichever graphs the files name
    #[arg(short = 'g', long, value_name = "IRI")]
    named_graph: Option<String>,
    /// Do it within this open transaction
    #[arg(long, value_name = "ID")]
    tx: Option<String>,
    #[command(flatten)]
    input: InputFlags,
}

#[derive(Args)]
pub struct Export {
    /// A database, or an RDF file
    db: String,
    /// Where to write; a name that ends in .gz, .bz2, .zst or .zip is compressed [default: standard output]
    #[arg(value_name = "FILE")]
    path: Option<PathBuf>,
    /// TURTLE, PRETTY_TURTLE, TRIG, PRETTY_TRIG, NTRIPLES, NQUADS, RDF/XML, JSONLD, EXPANDED_JSONLD, TRIX, N3 or BINARY [default: by the file's name, else TURTLE or TRIG]
    #[arg(short, long)]
    format: Option<RdfFormat>,
    /// The graphs: IRIs, DEFAULT, NAMED or ALL; several may follow one -g [default: DEFAULT]
    #[arg(short = 'g', long, alias = "named-graphs", value_name = "GRAPH")]
    named_graph: Vec<String>,
    /// GZIP, BZ2, ZSTD or ZIP
    #[arg(long)]
    compression: Option<Compression>,
    /// Have the server write a file in its export.dir
    #[arg(short, long, conflicts_with = "path")]
    server_side: bool,
    #[command(flatten)]
    file: FileFlags,
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        let start = Instant::now();
        match self {
            Self::Add { db, files, remove_all, how } => {
                let change = Change {
                    clear: remove_all.then(|| how.whole()),
                    add: how.input.uploads(&files, how.named_graph.as_deref())?,
                    remove: Vec::new(),
                };
                let report = how.apply(session, &db, change)?;
                if remove_all {
                    say(format!("Removed {} triples", report.removed))?;
                }
                say(format!("Added {} triples in {}", report.added, since(start)))
            }
            Self::Remove { db, files, how, .. } => {
                let change = Change {
                    clear: files.is_empty().then(|| how.whole()),
                    remove: how.input.uploads(&files, how.named_graph.as_deref())?,
                    add: Vec::new(),
                };
                say(format!("Removed {} triples in {}", how.apply(session, &db, change)?.removed, since(start)))
            }
            Self::Export(export) => export.run(session, None),
            Self::Obfuscate { hiding, export } => {
                let obfuscation = hiding.obfuscation()?;
                if !obfuscation.has_key() {
                    warn("without a key, anyone can test a guess of what a digest stands for; give --key-file");
                }
                export.run(session, Some(obfuscation))
            }
            Self::Size { db, file, .. } => {
                let Target { holder, name } = session.readable(&db, &file)?;
                say(holder.commands().size(&name)?)
            }
        }
    }
}

impl How {
    fn whole(&self) -> String {
        self.named_graph.clone().unwrap_or("ALL".into())
    }

    fn apply(&self, session: &Session, database: &str, change: Change) -> Result<Report> {
        let Target { holder, name } = session.database(database)?;
        for (doing, upload) in change
            .remove
            .iter()
            .map(|upload| ("Removing", upload))
            .chain(change.add.iter().map(|upload| ("Adding", upload)))
        {
            // A closed standard output must not stop the change.
            say(format!("{doing} data from file: {}", upload.name)).unwrap_or_default();
        }
        let report = self.input.handling.report_rejects(|| {
            let mut report = session.interrupt.watch("Reading", Prints::Nothing, |monitor| {
                holder.commands().change(&name, self.tx.as_deref(), change, monitor)
            })?;
            let rejected = std::mem::take(&mut report.rejected);
            Ok((report, rejected))
        })?;
        report.warnings.iter().for_each(warn);
        Ok(report)
    }
}

impl Export {
    fn run(self, session: &Session, obfuscation: Option<Obfuscation>) -> Result {
        let (destination, start) = (Destination::new(self.path, self.compression)?, Instant::now());
        let (Target { holder, name }, graphs) = (session.readable(&self.db, &self.file)?, self.named_graph);
        let is_several = |graph: &String| {
            ["all", "named", "local"]
                .iter()
                .any(|word| graph.rsplit("context:").next().is_some_and(|last| last.eq_ignore_ascii_case(word)))
        };
        let format = destination.format(
            self.format,
            if graphs.len() > 1 || graphs.iter().any(is_several) { RdfFormat::TriG } else { RdfFormat::Turtle },
        )?;
        if self.server_side {
            let Holder::Server(client) = holder else {
                return usage("--server-side needs a server; without one, name the file");
            };
            return say(session.interrupt.watch("Exporting", Prints::Nothing, |monitor| {
                client.export_beside_home(&name, &graphs, format, obfuscation, self.compression, monitor)
            })?);
        }
        destination.check_suits(format == RdfFormat::Binary)?;
        let report = session.interrupt.watch("Exporting", destination.prints(), |monitor| {
            destination.fill(|out| Ok(holder.commands().export(&name, &graphs, format, obfuscation, out, monitor)?))
        })?;
        report.warnings.iter().for_each(warn);
        if destination.is_file() {
            say(format!("Exported {} triples in {}", report.exported, since(start)))
        } else {
            Ok(())
        }
    }
}
