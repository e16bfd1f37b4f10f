//! `data add`, `data remove`, `data export`, `data obfuscate` and `data size`.

use std::path::PathBuf;
use std::time::Instant;

use clap::{Args, Subcommand};
use edgelore::{Compression, Model, Obfuscation, RdfFormat, gremlin};
use edgelore_service::{Change, Exported, Extract, Report};

use crate::failure::{Result, usage, warn};
use crate::flags::{FileFlags, InputFlags, ObfuscationFlags};
use crate::models::{RemodelFlags, of_data, remodel};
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
        models: RemodelFlags,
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
    Export {
        #[command(flatten)]
        export: Export,
        #[command(flatten)]
        models: RemodelFlags,
    },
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
#[group(skip)]
pub struct Export {
    /// A database, or an RDF file
    db: String,
    /// Where to write; a name that ends in .gz, .bz2, .zst or .zip is compressed [default: standard output]
    #[arg(value_name = "FILE")]
    path: Option<PathBuf>,
    /// TURTLE, PRETTY_TURTLE, TRIG, PRETTY_TRIG, NTRIPLES, NQUADS, RDF/XML, JSONLD, EXPANDED_JSONLD, TRIX, N3, BINARY, GRAPHML or GRAPHSON [default: by the file's name, else TURTLE or TRIG]
    #[arg(short, long, value_parser = export_format)]
    format: Option<ExportFormat>,
    /// The graphs: IRIs, DEFAULT, NAMED or ALL; several may follow one -g [default: DEFAULT]
    #[arg(short = 'g', long, alias = "named-graphs", value_name = "GRAPH")]
    named_graph: Vec<String>,
    /// The state at this version, tag or time
    #[arg(long, value_name = "VERSION", value_parser = crate::flags::past)]
    at: Option<String>,
    /// GZIP, BZ2, ZSTD or ZIP
    #[arg(long)]
    compression: Option<Compression>,
    /// Have the server write a file in its export.dir
    #[arg(short, long, conflicts_with = "path")]
    server_side: bool,
    #[command(flatten)]
    file: FileFlags,
}

#[derive(Clone, Copy)]
enum ExportFormat {
    Rdf(RdfFormat),
    Graph(gremlin::Format),
}

fn export_format(name: &str) -> Result<ExportFormat, edgelore::UnknownFormat> {
    gremlin::Format::named(name).map_or_else(|| name.parse().map(ExportFormat::Rdf), |it| Ok(ExportFormat::Graph(it)))
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        let start = Instant::now();
        match self {
            Self::Add { db, files, remove_all, models, how } => {
                let add = how.input.uploads(&files, how.named_graph.as_deref())?;
                let change = Change { clear: remove_all.then(|| how.whole()), add, ..Change::default() };
                let report = how.apply(session, &db, change, models.are_given()?.then_some(&models))?;
                if remove_all {
                    say(format!("Removed {} triples", report.removed))?;
                }
                say(format!("Added {} triples in {}", report.added, since(start)))
            }
            Self::Remove { db, files, how, .. } => {
                let change = Change {
                    clear: files.is_empty().then(|| how.whole()),
                    remove: how.input.uploads(&files, how.named_graph.as_deref())?,
                    ..Change::default()
                };
                say(format!("Removed {} triples in {}", how.apply(session, &db, change, None)?.removed, since(start)))
            }
            Self::Export { export, models } => export.run(session, None, models.are_given()?.then_some(&models)),
            Self::Obfuscate { hiding, export } => {
                let obfuscation = hiding.obfuscation()?;
                if !obfuscation.has_key() {
                    warn("without a key, anyone can test a guess of what a digest stands for; give --key-file");
                }
                export.run(session, Some(obfuscation), None)
            }
            Self::Size { db, file, .. } => {
                let Target { holder, name, .. } = session.readable(&db, &file)?;
                say(holder.commands().size(&name)?)
            }
        }
    }
}

impl How {
    fn whole(&self) -> String {
        self.named_graph.clone().unwrap_or("ALL".into())
    }

    fn apply(
        &self,
        session: &Session,
        database: &str,
        mut change: Change,
        models: Option<&RemodelFlags>,
    ) -> Result<Report> {
        let Target { holder, name, .. } = &session.database(database)?;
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
            let convert = |models| remodel(session, &holder.commands().options(name)?, &mut change.add, models);
            let mut converted = models.map(convert).transpose()?.unwrap_or_default();
            let mut rejected = std::mem::take(&mut converted.rejected);
            let mut report = session.interrupt.watch("Reading", Prints::Nothing, |monitor| {
                holder.commands().change(name, self.tx.as_deref(), change, monitor)
            })?;
            rejected.append(&mut report.rejected);
            Ok((report, rejected))
        })?;
        report.warnings.iter().for_each(warn);
        Ok(report)
    }
}

impl Export {
    fn run(self, session: &Session, obfuscation: Option<Obfuscation>, models: Option<&RemodelFlags>) -> Result {
        let (destination, start) = (Destination::new(self.path, self.compression)?, Instant::now());
        let target = session.readable_in(&self.db, &self.file, models.and_then(|models| models.from))?;
        let (Target { holder, name, .. }, mut graphs) = (target.clone(), self.named_graph);
        let asked = match (self.format, gremlin::Format::named(&destination.name)) {
            (Some(ExportFormat::Rdf(format)), _) => Some(format),
            (None, None) => None,
            _ if self.server_side || models.is_some() || obfuscation.is_some() => {
                return usage("GraphML and GraphSON cannot be written on the server, in a model or obfuscated");
            }
            (Some(ExportFormat::Graph(format)), _) | (None, Some(format)) => {
                let (extract, commands) = (Extract { graphs, at: self.at }, holder.commands());
                let report = session.interrupt.watch("Exporting", destination.prints(), |monitor| {
                    destination.fill(|out| Ok(commands.export_graph(&name, &extract, format, out, monitor)?))
                })?;
                report.warnings.iter().for_each(warn);
                let done = format!("Exported {} vertices and edges in {}", report.exported, since(start));
                return if destination.is_file() { say(done) } else { Ok(()) };
            }
        };
        let usual_source = models.map(|_| holder.commands().options(&name)).transpose()?.and_then(|it| it.modelling());
        if models.is_some() && graphs.is_empty() {
            // A claim may be a graph, and its metadata may be in another.
            graphs.push("ALL".into());
        }
        let is_several = |graph: &String| {
            ["all", "named", "local"]
                .iter()
                .any(|word| graph.rsplit("context:").next().is_some_and(|last| last.eq_ignore_ascii_case(word)))
        };
        let format = destination.format(
            asked,
            if graphs.len() > 1 || graphs.iter().any(is_several) { RdfFormat::TriG } else { RdfFormat::Turtle },
        )?;
        let extract = Extract { graphs: graphs.clone(), at: self.at };
        if let Some(models) = models {
            if self.server_side {
                return usage("data is converted on this machine; leave --server-side out");
            }
            destination.check_suits(format == RdfFormat::Binary)?;
            let converted = session.interrupt.watch("Exporting", destination.prints(), |monitor| {
                let is_one = graphs.len() == 1 && !is_several(&graphs[0]) && !format.has_graphs();
                let exported = Exported::new(
                    target.holder.commands(),
                    &target.name,
                    &extract,
                    if is_one { RdfFormat::NTriples } else { RdfFormat::NQuads },
                    monitor,
                )?;
                exported.warnings.iter().for_each(warn);
                let (conversion, how) =
                    (exported.conversion(format, monitor), models.remodelling(usual_source, Model::Star));
                destination.fill(|out| conversion.remodel(&how, exported.inputs(), out).map_err(of_data))
            })?;
            converted.warnings.iter().for_each(warn);
            let summary = format!(
                "Exported {} triples with {} claims in {}",
                converted.statements,
                converted.claims,
                since(start)
            );
            return if destination.is_file() { say(summary) } else { Ok(()) };
        } else if self.server_side {
            let Holder::Server(client) = holder else {
                return usage("--server-side needs a server; without one, name the file");
            };
            return say(session.interrupt.watch("Exporting", Prints::Nothing, |monitor| {
                client.export_beside_home(&name, &extract, format, obfuscation, self.compression, monitor)
            })?);
        }
        destination.check_suits(format == RdfFormat::Binary)?;
        let report = session.interrupt.watch("Exporting", destination.prints(), |monitor| {
            destination.fill(|out| Ok(holder.commands().export(&name, &extract, format, obfuscation, out, monitor)?))
        })?;
        report.warnings.iter().for_each(warn);
        if destination.is_file() {
            say(format!("Exported {} triples in {}", report.exported, since(start)))
        } else {
            Ok(())
        }
    }
}
