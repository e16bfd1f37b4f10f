//! Finding all damage to a database, and saving what can be saved.

use std::path::PathBuf;

use edgelore_store::vfs::{Folder, copy_name};
use edgelore_store::{Inspection, Rules, Salvage, StoreError};

use super::staging::{Replacing, Staged};
use crate::options::FILE;
use crate::{DatabaseOptions, Error, Home, Monitor, Result};

const REPORT: &str = "repair-report.txt";

/// What a repair did. It is empty if nothing was damaged.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repaired {
    /// What was wrong, and has been put right.
    pub mended: Vec<String>,
    /// What could not be saved.
    pub lost: Vec<String>,
    /// Where the damaged files are now. For a database, a report there lists what is known of each lost statement.
    pub kept: Option<PathBuf>,
}

/// The state in `files`, after a check of all of it.
pub fn sound_state(files: &Folder, options: &DatabaseOptions, monitor: &Monitor) -> Result<edgelore_store::Snapshot> {
    Inspection::of(files)?.verify(options.rules(), &monitor.cancel)?.map_err(|damage| {
        let findings: Vec<_> = damage.iter().map(StoreError::finding).collect();
        Error::Corrupt(format!(
            "{} is damaged (corrupt), so it was not used:\n{}",
            files.path().display(),
            findings.join("\n")
        ))
    })
}

/// The options in the file `name`, unless that is damaged.
fn sound_options(folder: &Folder, name: &str) -> Result<Option<DatabaseOptions>> {
    match DatabaseOptions::peek(folder, name) {
        Err(Error::Corrupt(_)) => Ok(None),
        options => options.map(Some),
    }
}

/// Keeps a database from being opened.
struct Closed<'a>(&'a Home, &'a str);

impl Drop for Closed<'_> {
    fn drop(&mut self) {
        self.0.under_repair.lock().remove(self.1);
    }
}

impl Home {
    /// Checks every checksum of a database, and its indexes against each other. It returns all that is wrong.
    /// Reads and writes go on meanwhile.
    pub fn verify(&self, name: &str, monitor: &Monitor) -> Result<Vec<String>> {
        let (folder, mut findings) = (self.databases.child(name), Vec::new());
        let (inspection, options) = match self.database_even_offline(name) {
            Ok(database) => (Some(database.store().inspect()?), Some(database.options())),
            Err(Error::Corrupt(_)) => {
                let _open = self.open.lock();
                let options = sound_options(&folder, FILE)?.or(sound_options(&folder, &copy_name(FILE))?);
                let has_files = !options.as_ref().is_some_and(DatabaseOptions::is_volatile);
                (has_files.then(|| Inspection::of(&folder)).transpose()?, options)
            }
            Err(error) => return Err(error),
        };
        if sound_options(&folder, FILE)?.is_none() {
            findings.push(format!("{}: it is missing, or fails its checksum", folder.path().join(FILE).display()));
        }
        let rules = options.map_or(Rules { triples_only: true, ..Rules::default() }, |options| options.rules());
        let outcome = inspection.map(|files| files.verify(rules, &monitor.cancel)).transpose()?;
        findings.extend(outcome.and_then(Result::err).iter().flatten().map(StoreError::finding));
        Ok(findings)
    }

    /// Replaces a damaged database by all that can be saved of it, and keeps its files. No handle to it may be alive.
    pub fn repair(&self, name: &str, monitor: &Monitor) -> Result<Repaired> {
        let (findings, folder) = (self.verify(name, monitor)?, self.databases.child(name));
        if findings.is_empty() {
            return Ok(Repaired::default());
        }
        let mut open = self.open.lock();
        self.close(name, &mut open)?;
        self.under_repair.lock().insert(name.to_owned());
        let (_closed, ()) = (Closed(self, name), drop(open));

        let (own, mut repaired) = (sound_options(&folder, FILE)?, Repaired::default());
        let copied = if own.is_none() { sound_options(&folder, &copy_name(FILE))? } else { None };
        repaired.mended.extend(copied.iter().map(|_| format!("{FILE}: its copy was used")));
        let options = own.or(copied).unwrap_or_else(|| {
            repaired.lost.push("its options and prefixes; it is offline until you have checked them".into());
            let mut defaults = DatabaseOptions::new().for_creation(name);
            defaults.set_online(false);
            defaults
        });
        let (mut staged, scratch, mut fragments) = (Staged::new(self, name), Staged::new(self, name), Vec::new());
        staged.folder().create().and_then(|()| scratch.folder().create())?;
        if !options.is_volatile() {
            let (folders, memory) =
                ([&folder, &scratch.folder(), &staged.folder()], self.host.working_memory(&options));
            let (mended, lost);
            Salvage { mended, lost, fragments } =
                edgelore_store::salvage(folders, options.rules(), &memory, &monitor.cancel)?;
            repaired.mended.extend(mended);
            repaired.lost.extend(lost);
            sound_state(&staged.folder(), &options, monitor)?;
        }
        options.save(&staged.folder())?;
        repaired.mended.push("all indexes were built anew".into());

        let sections = [
            ("Found", &findings),
            ("Mended", &repaired.mended),
            ("Lost", &repaired.lost),
            ("What is left of lost statements", &fragments),
        ];
        let section = |(heading, lines): (&str, &Vec<String>)| format!("# {heading}\n{}\n\n", lines.join("\n"));
        let report: String = sections.into_iter().filter(|(_, lines)| !lines.is_empty()).map(section).collect();
        folder.replace(REPORT, report.as_bytes())?;
        monitor.cancel.check()?;
        Ok(Repaired { kept: staged.publish(Replacing::AndKeeping)?.map(|kept| kept.path().to_owned()), ..repaired })
    }
}
