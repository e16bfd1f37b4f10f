//! Checking, repairing, optimizing, copying, backing up and restoring databases, and who may.

use std::path::PathBuf;
use std::time::Duration;

use edgelore::{Error, Monitor, Repaired};
use edgelore_security::{Action, Kind};
use serde::Serialize;
use serde_json::json;

use crate::activities::Listed;
use crate::{Activity, ActivityKind, Caller, Code, Result};

/// Stands for the system catalog where a database is named.
pub const SYSTEM: &str = "system";
/// How long running work may take to end before its database is replaced.
const PATIENCE: Duration = Duration::from_secs(5);

/// A job on a database or the home as a whole. Folders are on the machine of the home; relative ones are in `backup.dir`.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "job", rename_all = "kebab-case")]
#[expect(missing_docs, reason = "the fields are the commands' flags")]
pub enum Upkeep {
    Verify { db: String },
    Repair { db: String },
    Optimize { db: String, settings: Vec<(String, String)> },
    Migrate { db: String },
    Copy { db: String, to: String },
    Backup { db: String, to: Option<String> },
    BackupAll { to: Option<String> },
    Restore { from: String, name: Option<String>, overwrites: bool },
}

/// What a repair of `name` did, in words.
pub fn describe_repair(name: &str, Repaired { mended, lost, kept, .. }: &Repaired) -> String {
    let mut lines = vec![match (mended.is_empty(), lost.is_empty()) {
        (true, true) => format!("'{name}' is sound, so nothing was changed."),
        (_, true) => format!("Successfully repaired '{name}'. Nothing was lost."),
        _ => format!("Repaired '{name}', but not all could be saved. If you have a backup, restore that instead."),
    }];
    lines.extend(
        mended.iter().map(|line| format!("Mended: {line}")).chain(lost.iter().map(|line| format!("Lost: {line}"))),
    );
    lines.extend(kept.iter().map(|path| format!("The damaged files are kept in {}", path.display())));
    lines.join("\n")
}

/// Whether the settings of an optimization ask to forget the history.
fn forgets_history(settings: &[(String, String)]) -> Result<bool> {
    settings.iter().try_fold(false, |forgets, (name, value)| match (name.as_str(), value.to_lowercase().parse()) {
        ("versioning.forget", Ok(value)) => Ok(value),
        // There are no statistics to keep up, and the other two are what it does.
        ("optimize.statistics", Ok(_)) | ("optimize.vacuum.data" | "optimize.compact", Ok(true)) => Ok(forgets),
        _ => Code::BadOption.fail(format!("{name}={value} is not supported; the one choice is versioning.forget=true")),
    })
}

impl Caller {
    fn require_superuser(&self, doing: &str) -> Result {
        let refusal = || Code::Forbidden.fault(format!("Permission denied: only a superuser may {doing}"));
        self.user.is_superuser().then_some(()).ok_or_else(refusal)
    }

    fn backup_folder(&self, given: Option<&str>) -> Result<PathBuf> {
        given.map_or(Ok(()), |_| self.require_superuser("name a folder for backups"))?;
        Ok(PathBuf::from(self.service.properties.text("backup.dir")).join(given.unwrap_or_default()))
    }

    fn list_job(&self, name: &str, monitor: &Monitor) -> Result<Listed> {
        self.service.activities.start(Activity::new(ActivityKind::Upkeep, self.user.name(), name, None), monitor)
    }

    fn start_job(&self, name: &str, monitor: &Monitor) -> Result<Listed> {
        self.user.require(Action::Execute, Kind::Admin, name)?;
        self.list_job(name, monitor)
    }

    pub(crate) fn keep_up(&self, job: &Upkeep, monitor: &Monitor) -> Result<String> {
        let home = self.service.home()?;
        let message = match job {
            Upkeep::Verify { db } => self.verify(db, monitor)?,
            Upkeep::Repair { db } => self.repair(db, monitor)?,
            Upkeep::Optimize { db, settings } => {
                let (_listed, forgets) = (self.start_job(db, monitor)?, forgets_history(settings)?);
                let database = self.discreetly(home.database_even_offline(db))?.as_user(self.user.name());
                if forgets {
                    self.require_on_database(Action::Delete, db)?;
                }
                if forgets { database.forget_history(monitor) } else { database.optimize(monitor) }?;
                format!("Successfully optimized database '{db}'.")
            }
            Upkeep::Migrate { db } => {
                let format = self.start_job(db, monitor).and_then(|_listed| self.discreetly(home.migrate(db)))?;
                format!("The database '{db}' is in format {format}, which is the newest; nothing was changed.")
            }
            Upkeep::Copy { db, to } => self.copy(db, to, monitor)?,
            Upkeep::Backup { db, to } => {
                let (_listed, folder) = (self.start_job(db, monitor)?, self.backup_folder(to.as_deref())?);
                format!("Database '{db}' backed up to {}", self.discreetly(home.backup(db, folder, monitor))?.display())
            }
            Upkeep::BackupAll { to } => {
                self.require_superuser("back up the whole server")?;
                let (_listed, folder) = (self.list_job(SYSTEM, monitor)?, self.backup_folder(to.as_deref())?);
                format!(
                    "All databases and the system catalog backed up to {}",
                    home.backup_all(folder, monitor)?.display()
                )
            }
            Upkeep::Restore { from, name, overwrites } => self.restore(from, name.as_deref(), *overwrites, monitor)?,
        };
        tracing::info!(job = %json!(job), outcome = message, "did upkeep");
        self.audit("upkeep", json!(job));
        Ok(message)
    }

    fn verify(&self, name: &str, monitor: &Monitor) -> Result<String> {
        let (home, _listed) = (self.service.home()?, self.start_job(name, monitor)?);
        let findings = match name {
            SYSTEM => home.verify_system().map(|()| Vec::new()),
            _ => home.verify(name, monitor),
        };
        match self.discreetly(findings)?.join("\n") {
            none if none.is_empty() => Ok(format!("'{name}' is sound: every checksum and index was checked.")),
            all => Code::Corrupt.fail(format!(
                "the database '{name}' is damaged (corrupt):\n{all}\nRestore a backup, or run `db repair {name}`."
            )),
        }
    }

    fn repair(&self, name: &str, monitor: &Monitor) -> Result<String> {
        let (home, mut repaired) = (self.service.home()?, Repaired::default());
        // Work on a sound database must not be stopped.
        match self.verify(name, monitor) {
            Err(fault) if fault.kind == Code::Corrupt && name == SYSTEM => {
                return Code::WrongState
                    .fail("the system catalog is damaged; stop the server, and run `db repair system`");
            }
            Err(fault) if fault.kind == Code::Corrupt => self.service.close(name, PATIENCE, || {
                repaired = home.repair(name, monitor)?;
                Ok(())
            })?,
            other => other.map(drop)?,
        }
        Ok(describe_repair(name, &repaired))
    }

    fn copy(&self, name: &str, to: &str, monitor: &Monitor) -> Result<String> {
        let _listed = self.start_job(name, monitor)?;
        self.require_on_database(Action::Read, name).and_then(|()| self.require_on_database(Action::Create, to))?;
        // The copy's maker gets all rights to it.
        let options = self.for_maintenance(name)?.options();
        if options.secures_graphs() && !self.user.is_superuser() {
            self.user.require(Action::Read, Kind::Graph, name)?;
        }
        self.service.home()?.copy(name, to, monitor)?;
        self.service.accounts.note_created_database(&self.user, to)?;
        Ok(format!("Successfully copied database '{name}' to '{to}'."))
    }

    fn restore(&self, from: &str, name: Option<&str>, overwrites: bool, monitor: &Monitor) -> Result<String> {
        // A backup has all graphs of any database.
        self.require_superuser("restore a backup")?;
        let (home, listed) = (self.service.home()?, self.list_job(SYSTEM, monitor)?);
        let mut staged = home.restore(self.backup_folder(Some(from))?, name, monitor)?;
        let (name, ()) = (staged.name().to_owned(), drop(listed));
        match overwrites {
            true => self.service.close(&name, PATIENCE, || Ok(staged.replace()?))?,
            false => staged.add().or_else(|error| match error {
                Error::DatabaseExists(_) => Code::DatabaseExists.fail(format!(
                    "Database already exists: '{name}'. Give another name, or overwrite it (-o, or force)."
                )),
                other => Err(other.into()),
            })?,
        }
        let warning = self.volatility_warning(&home.database_even_offline(&name)?.options());
        Ok(format!(
            "Successfully restored database '{name}'{}.",
            warning.map_or(String::new(), |it| format!(", but {it}"))
        ))
    }
}
