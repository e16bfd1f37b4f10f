//! `stored add`, `list`, `remove`, `export` and `import`.

use std::path::{Path, PathBuf};

use clap::Subcommand;
use edgelore::{Compression, RdfFormat};
use edgelore_service::StoredQuery;

use crate::failure::{Result, usage};
use crate::flags::{BaseFlag, input};
use crate::output::{Destination, say, table};
use crate::session::Session;

#[derive(Subcommand)]
pub enum Command {
    /// Store a query or update, to run with `edgelore query DB NAME`
    Add {
        /// SPARQL text, a file that holds it, or - for standard input
        query: String,
        /// Its name [default: the file's]
        #[arg(short, long)]
        name: Option<String>,
        /// The database that it is for, or * for any
        #[arg(short, long, default_value = "*")]
        database: String,
        /// What it is for
        #[arg(long)]
        description: Option<String>,
        /// Mark it as for other users too
        #[arg(long)]
        shared: bool,
        #[arg(long, hide = true)]
        reasoning: bool,
        /// Replace one of the same name
        #[arg(long)]
        overwrite: bool,
    },
    /// List the stored queries
    List,
    /// Remove a stored query
    Remove {
        /// Its name
        #[arg(required_unless_present = "all")]
        name: Option<String>,
        /// Remove all
        #[arg(short, long, conflicts_with = "name")]
        all: bool,
    },
    /// Write the stored queries as RDF
    Export {
        /// Where to write [default: standard output]
        file: Option<PathBuf>,
        /// An RDF format [default: by the file's name, else TURTLE]
        #[arg(short, long)]
        format: Option<RdfFormat>,
        /// GZIP, BZ2, ZSTD or ZIP
        #[arg(long)]
        compression: Option<Compression>,
    },
    /// Store the queries that an RDF file describes, all or none
    Import {
        /// The file, or - for standard input
        file: PathBuf,
        /// An RDF format [default: by the file's name]
        #[arg(short, long)]
        format: Option<RdfFormat>,
        /// Replace those of the same names
        #[arg(long)]
        overwrite: bool,
        #[command(flatten)]
        base: BaseFlag,
    },
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        match self {
            Self::Add { query, name, database, description, shared, reasoning, overwrite } => {
                let (text, source) = super::query::read_text(&query)?;
                let of_file = || {
                    source
                        .filter(|_| query != "-")
                        .and_then(|path| Some(Path::new(&path).file_stem()?.to_string_lossy().into_owned()))
                };
                let Some(name) = name.or_else(of_file) else {
                    return usage("the query needs a name: edgelore stored add -n NAME QUERY");
                };
                let query = StoredQuery {
                    name: name.clone(),
                    query: text,
                    database,
                    description,
                    shared,
                    reasoning,
                    ..StoredQuery::default()
                };
                session.commands()?.store_queries(vec![query], overwrite)?;
                say(format!("Successfully stored the query '{name}'."))
            }
            Self::List => {
                let queries = session.commands()?.stored_queries()?;
                let rows: Vec<_> = queries
                    .iter()
                    .map(|query| {
                        [&query.name, &query.database, &query.creator, query.description.as_deref().unwrap_or_default()]
                    })
                    .collect();
                table(["Name", "Database", "Creator", "Description"], &rows)?;
                say(format!("{} stored queries", queries.len()))
            }
            Self::Remove { name, .. } => {
                session.commands()?.remove_stored_queries(name.as_deref())?;
                say(name.map_or("Successfully removed all stored queries.".into(), |name| {
                    format!("Successfully removed the stored query '{name}'.")
                }))
            }
            Self::Export { file, format, compression } => {
                let (queries, destination) =
                    (session.commands()?.stored_queries()?, Destination::new(file, compression)?);
                let format = destination.format(format, RdfFormat::Turtle)?;
                destination.fill(|out| Ok(StoredQuery::write(&queries, format, out)?))
            }
            Self::Import { file, format, overwrite, base } => {
                let queries = StoredQuery::read(input(&file, format, &base))?;
                let count = queries.len();
                session.commands()?.store_queries(queries, overwrite)?;
                say(format!("Successfully imported {count} stored queries."))
            }
        }
    }
}
