//! `db verify`, `repair`, `optimize`, `migrate`, `copy`, `backup` and `restore`; `server backup` and `restore`.

use std::path::{Path, PathBuf};

use clap::Subcommand;
use edgelore::Home;
use edgelore_service::{Code, SYSTEM, Upkeep, describe_repair};

use crate::failure::{Result, fail, usage, warn};
use crate::flags::setting;
use crate::output::say;
use crate::progress::Prints;
use crate::session::{Holder, Opened, Session, Target};

#[derive(Subcommand)]
pub enum Command {
    /// Write a checked backup of one commit, with options and history, while work goes on
    Backup {
        /// The database
        db: String,
        /// The folder in which DB/YYYY-MM-DD is made [default: the property backup.dir]
        #[arg(short, long, value_name = "DIR")]
        to: Option<PathBuf>,
        #[arg(long = "repair", aliases = ["partial", "index"], hide = true, action = clap::ArgAction::Count)]
        variants: u8,
    },
    /// Check a backup, and then make a database of it
    Restore {
        /// The backup's own folder, whose name is a date
        #[arg(value_name = "DIR")]
        from: PathBuf,
        /// The database's name [default: the one that it had]
        #[arg(short, long)]
        name: Option<String>,
        /// Replace a database of that name
        #[arg(short, long)]
        overwrite: bool,
    },
    /// Copy a database, with its options and history
    Copy {
        /// The database
        db: String,
        /// The copy's name
        #[arg(short, long, value_name = "NEW")]
        to: String,
    },
    /// Check every checksum, and the indexes against each other
    Verify {
        /// The database, or system for the users and stored queries
        db: String,
    },
    /// Save what can be saved of a damaged database, keep its files, and say what is lost
    Repair {
        /// The database, or system for the users and stored queries
        db: String,
    },
    /// Reclaim the space of deleted statements and unused terms, while work goes on
    Optimize {
        /// The database
        db: String,
        /// versioning.forget=true also deletes all versions and tags, for good
        #[arg(short, long, alias = "options", value_name = "KEY=VALUE", value_parser = setting)]
        option: Vec<(String, String)>,
    },
    /// Bring a database to the newest storage format
    Migrate {
        /// The database
        db: String,
    },
}

#[derive(Subcommand)]
pub enum HomeCommand {
    /// Back up all databases, the users, the stored queries and the properties
    Backup {
        /// The folder in which system/YYYY-MM-DD is made [default: the property backup.dir]
        #[arg(short, long, value_name = "DIR")]
        to: Option<PathBuf>,
    },
    /// Check such a backup, and then restore it to a home that no server holds
    Restore {
        /// The backup's own folder, whose name is a date
        #[arg(value_name = "DIR")]
        from: PathBuf,
        /// Replace the home's users, and its databases of the same names
        #[arg(short, long)]
        overwrite: bool,
    },
}

/// A path as the holder of the home will read it. Only a server that was named may be on another machine.
fn for_holder(path: &Path, is_elsewhere: bool) -> Result<String> {
    let path = if is_elsewhere { path.to_owned() } else { std::path::absolute(path)? };
    path.to_str().map_or_else(|| usage("that folder's name is not UTF-8; choose another"), |text| Ok(text.to_owned()))
}

fn run(session: &Session, holder: &Holder, job: &Upkeep) -> Result {
    let outcome =
        session.interrupt.watch("Working", Prints::Nothing, |monitor| holder.commands().upkeep(job, monitor))?;
    outcome.lines().try_for_each(say)
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        let on = |name: &str, job: &dyn Fn(String) -> Upkeep| {
            session.database(name).and_then(|Target { holder, name, .. }| run(session, &holder, &job(name)))
        };
        match self {
            Self::Backup { variants: 1.., .. } => fail(
                Code::Unsupported,
                "--repair, --partial and --index are not supported: a backup is whole; run `db repair` first if need be",
            ),
            Self::Backup { db, to, .. } => {
                let to = to.map(|to| for_holder(&to, session.names_server() || db.contains("://"))).transpose()?;
                on(&db, &|db| Upkeep::Backup { db, to: to.clone() })
            }
            Self::Restore { from, name, overwrite: overwrites } => {
                let from = for_holder(&from, session.names_server())?;
                run(session, session.holder(None)?, &Upkeep::Restore { from, name, overwrites })
            }
            Self::Copy { db, to } => on(&db, &|db| Upkeep::Copy { db, to: to.clone() }),
            Self::Verify { db } => on(&db, &|db| Upkeep::Verify { db }),
            // A home with a damaged catalog does not open.
            Self::Repair { db } if db == SYSTEM && !session.names_server() && session.running_address().is_none() => {
                describe_repair(SYSTEM, &Home::repair_system(session.home_path()?)?).lines().try_for_each(say)
            }
            Self::Repair { db } => on(&db, &|db| Upkeep::Repair { db }),
            Self::Optimize { db, option } => on(&db, &|db| Upkeep::Optimize { db, settings: option.clone() }),
            Self::Migrate { db } => on(&db, &|db| Upkeep::Migrate { db }),
        }
    }
}

impl HomeCommand {
    pub fn run(self, session: &Session) -> Result {
        match self {
            Self::Backup { to } => {
                let to = to.map(|to| for_holder(&to, session.names_server())).transpose()?;
                run(session, session.holder(None)?, &Upkeep::BackupAll { to })
            }
            Self::Restore { .. } if session.names_server() => {
                usage("a home is restored on its own machine; give --home")
            }
            Self::Restore { from, overwrite } => {
                let Opened::Free(home) = session.open_home()? else {
                    return fail(Code::WrongState, "a server holds the home; run `edgelore server stop` first");
                };
                let from = std::path::absolute(from)?;
                let names = session
                    .interrupt
                    .watch("Working", Prints::Nothing, |monitor| home.restore_all(from, overwrite, monitor))?;
                for name in &names {
                    if home.database_even_offline(name)?.options().is_volatile() {
                        warn(format!(
                            "'{name}' keeps its data only in memory, so restore it with `db restore` once a server runs"
                        ));
                    }
                }
                say(format!(
                    "Successfully restored the system catalog and {} database(s): {}",
                    names.len(),
                    names.join(", ")
                ))
            }
        }
    }
}
