//! The commands, one group to a file.

mod convert;
mod data;
mod db;
mod metadata;
mod namespace;
mod query;
mod shell;

use std::io::Write;
use std::path::PathBuf;

use clap::{CommandFactory, Parser, Subcommand};

use crate::failure::{Result, unsupported, warn};
use crate::output::say;
use crate::session::Session;

const EXAMPLES: &str = "\
Examples:
  edgelore db create -n staff -o edge.properties=true staff.ttl
  edgelore query staff 'SELECT * { ?who :worksAt { :since ?year } ?where }'
  edgelore query staff.ttl question.rq -f csv
  edgelore data export staff -g ALL backup.trig.gz";

/// A knowledge-graph database for facts about facts
#[derive(Parser)]
#[command(name = "edgelore", version, after_help = EXAMPLES)]
pub struct Arguments {
    /// The folder of the databases [default: $EDGELORE_HOME, else $STARDOG_HOME, else your data folder]
    #[arg(long, global = true, value_name = "DIR", display_order = 1000)]
    home: Option<PathBuf>,
    /// Also say which home is used
    #[arg(short, long, global = true, display_order = 1000)]
    verbose: bool,
    #[arg(long, global = true, hide = true)]
    server: Option<String>,
    #[arg(short, long, global = true, hide = true)]
    username: Option<String>,
    #[arg(short, long, global = true, hide = true)]
    passwd: Option<String>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Create, drop and list databases
    #[command(subcommand)]
    Db(db::Command),
    /// Add, remove, export and count statements
    #[command(subcommand)]
    Data(data::Command),
    /// Run or explain a SPARQL query or update
    #[command(subcommand, after_help = query::HELP)]
    Query(query::Command),
    /// Manage the prefixes that a database stores
    #[command(subcommand)]
    Namespace(namespace::Command),
    /// Read and change a database's options
    #[command(subcommand)]
    Metadata(metadata::Command),
    /// Convert a file from one RDF format to another
    Convert(convert::Command),
    /// Open a SPARQL prompt with history and completion
    Shell(shell::Command),
    /// Print the script that completes these commands in a shell
    Completions {
        /// The shell
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
    /// Print the version
    Version,
}

impl Arguments {
    pub fn run(self) -> Result {
        if self.server.is_some() {
            return unsupported("--server is not supported; leave it out to work on the home directly");
        }
        if self.username.is_some() || self.passwd.is_some() {
            warn("a home that is opened directly has no users, so --username and --passwd have no effect");
        }
        let Some(command) = self.command else { return Ok(Self::command().print_help()?) };
        let session = Session::new(self.home, self.verbose);
        match command {
            Command::Db(command) => command.run(&session),
            Command::Data(command) => command.run(&session),
            Command::Query(command) => command.run(&session),
            Command::Namespace(command) => command.run(&session),
            Command::Metadata(command) => command.run(&session),
            Command::Convert(command) => command.run(&session),
            Command::Shell(command) => command.run(&session),
            Command::Completions { shell } => {
                // The generator panics if a write fails.
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "edgelore", &mut script);
                Ok(std::io::stdout().write_all(&script)?)
            }
            Command::Version => {
                say(format!("edgelore {} (storage format {})", env!("CARGO_PKG_VERSION"), edgelore::FORMAT_VERSION))
            }
        }
    }
}

/// Reads `KEY=VALUE`.
fn setting(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.trim().to_owned(), value.to_owned())).ok_or("write it as NAME=VALUE")
}
