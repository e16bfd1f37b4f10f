//! `db create`, `drop`, `list`, `online`, `offline` and `status`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{Args, Subcommand};
use edgelore::{DatabaseOptions, Home, Model, RdfFormat};
use edgelore_service::{ActivityKind, Source, Upload, read_properties};

use super::upkeep;
use crate::failure::{Result, usage, warn};
use crate::flags::{InputFlags, ReadingFlags, setting};
use crate::models::{RemodelFlags, Remodelled, remodel};
use crate::output::{say, since, table};
use crate::progress::Prints;
use crate::session::{Session, Target};

#[derive(Subcommand)]
pub enum Command {
    /// Create a database and load files into it; it appears whole or not at all
    Create(Box<Create>),
    /// Delete databases for good, stopping any work on them
    Drop {
        /// Their names
        #[arg(value_name = "DB", required = true)]
        names: Vec<String>,
    },
    /// List the databases
    List,
    /// Let a database take requests again
    Online {
        /// The database
        db: String,
    },
    /// Make a database refuse requests, also after a restart
    Offline {
        /// The database
        db: String,
        /// How long running work and open transactions may take to end, before they are stopped
        #[arg(long, value_name = "TIME", default_value = "5s", value_parser = edgelore::parse_duration)]
        timeout: Duration,
    },
    /// Print a database's state, size and running work
    Status {
        /// The database
        db: String,
    },
    #[command(flatten)]
    Upkeep(upkeep::Command),
}

#[derive(Args)]
pub struct Create {
    /// RDF files, folders or zip archives, or - for standard input; @IRI sends the files after it to that graph
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Its name: a letter, then letters, digits, _ and -
    #[arg(short, long)]
    name: Option<String>,
    /// Options, such as edge.properties=true; several may follow one -o
    #[arg(short, long, alias = "option", value_name = "KEY=VALUE", value_parser = setting)]
    options: Vec<(String, String)>,
    /// A template: a Java properties file of options; flags win over it
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// D for disk, M for memory (index.type)
    #[arg(short = 't', long = "type", value_name = "TYPE", value_parser = ["D", "M", "disk", "memory"], ignore_case = true)]
    index_type: Option<String>,
    /// Index named graphs less (index.named.graphs=false)
    #[arg(short, long)]
    index_triples_only: bool,
    #[command(flatten)]
    reading: ReadingFlags,
    #[command(flatten)]
    input: InputFlags,
    /// Files are always sent, unless --server-side is given
    #[arg(long, hide = true, conflicts_with = "server_side")]
    copy_server_side: bool,
    #[command(flatten)]
    models: RemodelFlags,
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        match self {
            Self::Create(create) => create.run(session),
            Self::Drop { names } => names.iter().try_for_each(|name| {
                let Target { holder, name, .. } = session.database(name)?;
                holder.commands().drop_database(&name)?;
                say(format!("Successfully dropped database '{name}'."))
            }),
            Self::List => table(
                ["Databases"],
                &session.commands()?.databases()?.iter().map(|name| [name.as_str()]).collect::<Vec<_>>(),
            ),
            Self::Online { db } => {
                let Target { holder, name, .. } = session.database(&db)?;
                holder.commands().bring_online(&name)?;
                say(format!("The database '{name}' is online."))
            }
            Self::Offline { db, timeout } => {
                let Target { holder, name, .. } = session.database(&db)?;
                holder.commands().take_offline(&name, timeout)?;
                say(format!("The database '{name}' is offline."))
            }
            Self::Status { db } => status(&session.database(&db)?),
            Self::Upkeep(command) => command.run(session),
        }
    }
}

fn status(Target { holder, name, .. }: &Target) -> Result {
    let (is_online, activities) = (holder.commands().options(name)?.is_online(), holder.commands().activities()?);
    let count = |kind| activities.iter().filter(|activity| activity.db == *name && activity.kind == kind).count();
    say(format!("Database          : {name}"))?;
    say(format!("Status            : {}", if is_online { "Online" } else { "Offline" }))?;
    match is_online.then(|| holder.commands().size(name)) {
        Some(Err(fault)) if fault.kind == edgelore_service::Code::Forbidden => {}
        Some(size) => say(format!("Size              : {} triples", size?))?,
        None => {}
    }
    say(format!("Running queries   : {}", count(ActivityKind::Query)))?;
    say(format!("Open transactions : {}", count(ActivityKind::Transaction)))
}

impl Create {
    fn run(self, session: &Session) -> Result {
        let (mut settings, warning) = self.config.as_deref().map_or(Ok(Default::default()), read_properties)?;
        warning.iter().for_each(warn);
        settings.extend(self.options.into_iter().chain(self.reading.settings()));
        settings
            .extend(self.index_type.map(|kind| {
                ("index.type".into(), if kind.starts_with(['m', 'M']) { "memory" } else { "disk" }.into())
            }));
        settings.extend(self.index_triples_only.then(|| ("index.named.graphs".into(), "false".into())));
        let in_settings =
            || settings.iter().rfind(|(name, _)| name == "database.name").map(|(_, name)| name.trim().to_owned());
        let Some(name) = self.name.or_else(in_settings) else {
            return usage("the database needs a name: edgelore db create -n NAME [FILE...]");
        };
        Home::check_name(&name)?;

        let (mut uploads, commands, start) =
            (self.input.uploads(&self.files, None)?, session.commands()?, Instant::now());
        let files = uploads.len() as u64;
        let report = self.input.handling.report_rejects(|| {
            let convert = || remodel_for_creation(session, &mut settings, &mut uploads, &self.models);
            let mut converted = self.models.are_given()?.then(convert).transpose()?;
            let mut report = session
                .interrupt
                .watch("Reading", Prints::Nothing, |monitor| commands.create(&name, &settings, uploads, monitor))?;
            let mut rejected = std::mem::take(&mut report.rejected);
            if let Some(converted) = &mut converted {
                rejected.append(&mut converted.rejected);
                report.files = files as _;
            }
            Ok((report, rejected))
        })?;
        report.warnings.iter().for_each(warn);
        if files > 0 {
            say(format!(
                "Loaded {} triples to {name} from {} file(s) in {}.",
                report.added,
                report.files,
                since(start)
            ))?;
        }
        say(format!("Successfully created database '{name}'."))
    }
}

/// Converts the uploads for a database with these settings, and adds one that declares their prefixes for it to store.
/// The settings get what it takes to query the model that is written.
fn remodel_for_creation(
    session: &Session,
    settings: &mut Vec<(String, String)>,
    uploads: &mut Vec<Upload>,
    models: &RemodelFlags,
) -> Result<Remodelled> {
    let options =
        settings.iter().try_fold(DatabaseOptions::new(), |options, (name, value)| options.with(name, value))?;
    let setting = match (models.to, options.modelling()) {
        (Some(to), Some(kept)) if to != kept.model => return usage("--to and metadata.model must name the same model"),
        (None | Some(Model::Star), _) | (_, Some(_)) => None,
        (Some(Model::Edge), _) => Some(("edge.properties", "true")),
        (Some(Model::Rdf12), _) => Some(("rdf.version", "1.2")),
        (Some(other), _) => Some(("metadata.model", other.name())),
    };
    settings.extend(setting.map(|(name, value)| (name.to_owned(), value.to_owned())));
    let converted = remodel(session, &options, uploads, models)?;
    let text: String = converted.prefixes.iter().map(|(name, iri)| format!("PREFIX {name}: <{iri}>\n")).collect();
    let source = Source::Stream(Some(Box::new(std::io::Cursor::new(text))));
    uploads.push(Upload { format: Some(RdfFormat::Turtle), ..Upload::new("the prefixes", source) });
    Ok(converted)
}
