//! `namespace add`, `remove`, `list`, `import` and `export`.

use std::io::Write;
use std::path::PathBuf;

use clap::Subcommand;
use edgelore::{Error, Prefixes};

use crate::failure::Result;
use crate::output::{Destination, say, table};
use crate::session::{InputFlags, Session};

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
        #[command(flatten)]
        input: InputFlags,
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
        let mut prefixes = Prefixes::new();
        match self {
            Self::Add { db, prefix, uri } => {
                prefixes.insert(bare(&prefix), uri);
                session.database(&db)?.add_prefixes(&prefixes)?;
                say("The namespace was successfully added.")
            }
            Self::Remove { db, prefix } => {
                let missing = || {
                    Error::Invalid(format!(
                        "the prefix {prefix:?} is not stored; `namespace list` shows those that are"
                    ))
                };
                session.database(&db)?.remove_prefix(bare(&prefix))?.ok_or_else(missing)?;
                say("The namespace was successfully removed.")
            }
            Self::List { db } => {
                let options = session.database(&db)?.options();
                table(["Prefix", "Namespace"], &options.prefixes().iter().map(<[&str; 2]>::from).collect::<Vec<_>>())
            }
            Self::Import { db, files, input } => {
                let database = session.database(&db)?;
                for input in input.inputs(&files, None)? {
                    prefixes.extend(
                        &session
                            .interrupt
                            .watch("Reading", crate::progress::Prints::Nothing, |_| input.declared_prefixes())?,
                    );
                }
                database.add_prefixes(&prefixes)?;
                say(format!("Successfully imported {} namespaces.", prefixes.iter().count()))
            }
            Self::Export { db, file, sparql } => {
                let (options, (start, end)) =
                    (session.database(&db)?.options(), if sparql { ("PREFIX", "") } else { ("@prefix", " .") });
                let write = |out: &mut dyn Write| {
                    options.prefixes().iter().try_for_each(|(name, iri)| writeln!(out, "{start} {name}: <{iri}>{end}"))
                };
                Destination::new(file, None).fill(|out| write(out).map_err(Error::Output))
            }
        }
    }
}

fn bare(prefix: &str) -> &str {
    prefix.strip_suffix(':').unwrap_or(prefix)
}
