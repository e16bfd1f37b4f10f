//! `namespace add`, `remove`, `list`, `import` and `export`.

use std::path::PathBuf;

use clap::Subcommand;
use edgelore::{Prefixes, RdfFormat};

use crate::failure::Result;
use crate::flags::{BaseFlag, input};
use crate::output::{Destination, say, table};
use crate::progress::Prints;
use crate::session::{Session, Target};

#[derive(Subcommand)]
pub enum Command {
    /// Store a prefix, replacing one of the same name
    Add {
        /// The database
        db: String,
        /// Its name; "" for the default prefix
        #[arg(long)]
        prefix: String,
        /// The namespace that it stands for
        #[arg(long, value_name = "IRI")]
        uri: String,
    },
    /// Remove a stored prefix
    Remove {
        /// The database
        db: String,
        /// Its name
        #[arg(long)]
        prefix: String,
    },
    /// List the stored prefixes
    List {
        /// The database
        db: String,
    },
    /// Store the prefixes that files declare
    Import {
        /// The database
        db: String,
        /// Turtle or TriG files
        #[arg(value_name = "FILE", required = true)]
        files: Vec<PathBuf>,
        /// Their format [default: by each file's name]
        #[arg(short, long)]
        format: Option<RdfFormat>,
        #[command(flatten)]
        base: BaseFlag,
    },
    /// Write the stored prefixes as Turtle
    Export {
        /// The database
        db: String,
        /// Where to write [default: standard output]
        file: Option<PathBuf>,
        /// Write them as SPARQL
        #[arg(long)]
        sparql: bool,
    },
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        let (Self::Add { db, .. }
        | Self::Remove { db, .. }
        | Self::List { db }
        | Self::Import { db, .. }
        | Self::Export { db, .. }) = &self;
        let (Target { holder, name, .. }, mut prefixes) = (session.database(db)?, Prefixes::new());
        let commands = holder.commands();
        match self {
            Self::Add { prefix, uri, .. } => {
                prefixes.insert(bare(&prefix), uri);
                commands.add_prefixes(&name, &prefixes)?;
                say("The namespace was successfully added.")
            }
            Self::Remove { prefix, .. } => {
                commands.remove_prefix(&name, bare(&prefix))?;
                say("The namespace was successfully removed.")
            }
            Self::List { .. } => table(
                ["Prefix", "Namespace"],
                &commands.options(&name)?.prefixes().iter().map(<[&str; 2]>::from).collect::<Vec<_>>(),
            ),
            Self::Import { files, format, base, .. } => {
                for file in &files {
                    prefixes.extend(
                        &session
                            .interrupt
                            .watch("Reading", Prints::Nothing, |_| input(file, format, &base).declared_prefixes())?,
                    );
                }
                commands.add_prefixes(&name, &prefixes)?;
                say(format!("Successfully imported {} namespaces.", prefixes.iter().count()))
            }
            Self::Export { file, sparql, .. } => {
                let (options, (start, end)) =
                    (commands.options(&name)?, if sparql { ("PREFIX", "") } else { ("@prefix", " .") });
                Destination::new(file, None)?.fill(|out| {
                    Ok(options
                        .prefixes()
                        .iter()
                        .try_for_each(|(name, iri)| writeln!(out, "{start} {name}: <{iri}>{end}"))?)
                })
            }
        }
    }
}

fn bare(prefix: &str) -> &str {
    prefix.strip_suffix(':').unwrap_or(prefix)
}
