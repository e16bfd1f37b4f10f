//! `db create`, `db drop` and `db list`.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::{Args, Subcommand};
use edgelore::{DatabaseOptions, Error, Home};

use super::setting;
use crate::failure::{Result, usage, warn};
use crate::output::{say, since, table};
use crate::progress::Prints;
use crate::session::{InputFlags, ReadingFlags, Session, report_warnings};

#[derive(Subcommand)]
pub enum Command {
    /// Create a database and load files into it; it appears whole or not at all
    Create(Box<Create>),
    /// Delete databases for good
    Drop {
        /// Their names
        #[arg(value_name = "DB", required = true)]
        names: Vec<String>,
    },
    /// List the databases
    List,
}

#[derive(Args)]
pub struct Create {
    /// RDF files, or - for standard input; @IRI sends the files after it to that graph
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Its name: a letter, then letters, digits, _ and -
    #[arg(short, long)]
    name: Option<String>,
    /// Options, such as edge.properties=true; several may follow one -o
    #[arg(short, long, alias = "option", value_name = "KEY=VALUE", value_parser = setting)]
    options: Vec<(String, String)>,
    /// A Java properties file of options; flags win over it
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadingFlags,
    #[command(flatten)]
    input: InputFlags,
    #[arg(short = 't', long = "type", hide = true)]
    index_type: Option<String>,
    #[arg(short, long, hide = true)]
    index_triples_only: bool,
    /// Files are always read by this process
    #[arg(long, hide = true)]
    copy_server_side: bool,
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        match self {
            Self::Create(create) => create.run(session),
            Self::Drop { names } => names.iter().try_for_each(|name| {
                session.home()?.drop_database(name)?;
                say(format!("Successfully dropped database '{name}'."))
            }),
            Self::List => {
                table(["Databases"], &session.home()?.names()?.iter().map(|name| [name.as_str()]).collect::<Vec<_>>())
            }
        }
    }
}

impl Create {
    fn run(self, session: &Session) -> Result {
        let mut settings = self.config.as_deref().map_or(Ok(Vec::new()), read_properties)?;
        settings.extend(self.options);
        settings.extend(self.index_type.map(|value| ("index.type".into(), value)));
        settings.extend(self.index_triples_only.then(|| ("index.named.graphs".into(), "false".into())));
        let mut options = DatabaseOptions::new();
        // Only the last value of each counts, so that one which is overridden cannot conflict with another option.
        for (name, value) in settings.into_iter().collect::<std::collections::BTreeMap<_, _>>() {
            options.set(&name, &value)?.into_iter().for_each(warn);
        }
        let options = self.reading.apply(options)?;
        let name = self.name.map_or_else(|| options.get("database.name"), Ok)?;
        if name.is_empty() {
            return usage("the database needs a name: edgelore db create -n NAME [FILE...]");
        }
        Home::check_name(&name)?;

        let (inputs, home, start) = (self.input.inputs(&self.files, None)?, session.home()?, Instant::now());
        let files = inputs.len();
        let (_, loaded) = session
            .interrupt
            .watch("Reading", Prints::Nothing, |monitor| home.create_from(&name, &options, inputs, monitor))?;
        report_warnings(&loaded);
        if files > 0 {
            let files = files - loaded.skipped.len();
            say(format!("Loaded {} triples to {name} from {files} file(s) in {}.", loaded.changed, since(start)))?;
        }
        say(format!("Successfully created database '{name}'."))
    }
}

fn read_properties(path: &Path) -> Result<Vec<(String, String)>, Error> {
    let failure = |cause| Error::Input { name: path.display().to_string(), cause };
    let bytes = fs::read(path).map_err(failure)?;
    // Java's own default is Latin-1. A byte-order mark overrides either.
    let encoding = if std::str::from_utf8(&bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    let (text, ..) = encoding.decode(&bytes);
    let mut settings = Vec::new();
    java_properties::PropertiesIter::new_with_encoding(text.as_bytes(), encoding_rs::UTF_8)
        .read_into(|name, value| settings.push((name, value)))
        .map_err(|error| failure(std::io::Error::other(error.to_string())))?;
    Ok(settings)
}
