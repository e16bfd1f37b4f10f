//! Backups, restoring them, and copies. A backup of a database is its folder as of one commit, and one of a home is a home.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Component, Path, PathBuf};

use edgelore_store::vfs::Folder;

use super::catalog::{self, DOCUMENTS};
use super::repair::sound_state;
use super::staging::{Staged, UNFINISHED, discard};
use crate::options::FILE;
use crate::{DatabaseOptions, Error, Home, Monitor, Result, Snapshot};

/// What a backup of a home holds, so that nothing can be missing unnoticed.
const CONTENTS: &str = "contents.json";
const PROPERTIES: [&str; 2] = ["edgelore.properties", "stardog.properties"];

fn write(Snapshot { data, environment, .. }: &Snapshot, folder: &Folder, monitor: &Monitor) -> Result<()> {
    data.save(folder, &monitor.cancel)?;
    environment.options.save(folder)?;
    sound_state(folder, &DatabaseOptions::peek(folder, FILE)?, monitor).map(drop)
}

/// Copies all that is not a database from one home to another.
fn copy_system(from: &Folder, to: &Folder) -> Result<()> {
    let documents = DOCUMENTS.map(|name| from.peek_document(name)).into_iter().collect::<Result<Vec<_>, _>>()?;
    for (name, json) in DOCUMENTS.into_iter().zip(documents) {
        json.map_or_else(|| to.remove_document(name), |json| to.write_document(name, &json))?;
    }
    for name in PROPERTIES {
        from.read_if_there(name)?.map(|text| to.replace(name, &text)).transpose()?;
    }
    Ok(())
}

/// The databases and files in a backup of a home.
fn contents(backup: &Folder) -> Result<Vec<String>> {
    let mut names = backup.list()?;
    names.retain(|name| DOCUMENTS.contains(&name.as_str()) || PROPERTIES.contains(&name.as_str()));
    names.extend(backup.child("databases").list()?.into_iter().filter(|name| Home::check_name(name).is_ok()));
    names.sort();
    Ok(names)
}

/// Where a path leads, though its end need not exist yet.
fn resolved(path: &Path) -> PathBuf {
    path.components().fold(PathBuf::new(), |mut so_far, part| {
        if part == Component::ParentDir {
            _ = so_far.pop()
        } else {
            so_far.push(part)
        }
        so_far.canonicalize().unwrap_or(so_far)
    })
}

impl Home {
    /// Writes a database as it is now to `NAME/YYYY-MM-DD` within `folder`, checks that, and returns its path.
    /// Reads and writes go on meanwhile. A relative `folder` is in the home.
    pub fn backup(&self, name: &str, folder: impl AsRef<Path>, monitor: &Monitor) -> Result<PathBuf> {
        let database = self.database_even_offline(name)?;
        self.dated(self.folder.child(folder).child(name), |draft| write(&database.snapshot(), draft, monitor))
    }

    /// Backs up all databases, the system catalog and the properties, to `system/YYYY-MM-DD`.
    pub fn backup_all(&self, folder: impl AsRef<Path>, monitor: &Monitor) -> Result<PathBuf> {
        self.dated(self.folder.child(folder).child("system"), |draft| {
            let open = |name: String| Ok((self.database_even_offline(&name)?, name));
            let databases = self.names()?.into_iter().map(open).collect::<Result<Vec<_>>>()?;
            let states: Vec<_> = databases.iter().map(|(database, name)| (database.snapshot(), name)).collect();
            catalog::mark(draft)?;
            copy_system(&self.folder, draft)?;
            let within = draft.child("databases");
            states.iter().try_for_each(|(state, name)| write(state, &within.child(name), monitor))?;
            within.sync()?;
            Ok(draft.write_document(CONTENTS, serde_json::Value::from(contents(draft)?).to_string().as_bytes())?)
        })
    }

    /// Has `fill` write a folder, which then gets today's date as its name. One that had it gets a number too.
    fn dated(&self, parent: Folder, fill: impl FnOnce(&Folder) -> Result<()>) -> Result<PathBuf> {
        // Other homes may be writing to the same folder, so each clears away only its own.
        let mut own = DefaultHasher::new();
        self.path().hash(&mut own);
        let (_backing_up, draft) = (self.backing_up.lock(), format!("{UNFINISHED}{:016x}", own.finish()));
        let today = jiff::ZonedDateTime::now().date().to_string();
        if resolved(parent.path()).starts_with(resolved(self.databases.path())) {
            return Err(Error::Invalid("a backup cannot be among the databases; name another folder".into()));
        }
        parent.create_durably()?;
        if parent.list()?.contains(&draft) {
            parent.remove(&draft)?;
        }
        let publish = || {
            fill(&parent.child(&draft))?;
            let present = parent.list()?;
            let free = (1..).map(|number| format!("{today}.{number}")).find(|name| !present.contains(name));
            free.filter(|_| present.contains(&today)).map(|free| parent.rename(&today, &free)).transpose()?;
            parent.rename(&draft, &today)?;
            Ok(parent.path().join(&today))
        };
        publish().inspect_err(|_| discard(&parent, &draft))
    }

    /// Checks all of a database's backup and copies it into the home, where it is not seen until it is given its name:
    /// `name`, or else the one that it had.
    ///
    /// ```
    /// use edgelore::{DatabaseOptions, Home, Monitor};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// let (home, monitor) = (Home::open(folder.path())?, Monitor::new());
    /// home.create("notes", &DatabaseOptions::new())?.update("INSERT DATA { :a :b :c }")?;
    /// let backup = home.backup("notes", ".backup", &monitor)?;
    /// home.database("notes")?.update("CLEAR ALL")?;
    ///
    /// home.restore(backup, None, &monitor)?.replace()?;
    /// assert_eq!(home.database("notes")?.snapshot().size(), 1);
    /// # Ok::<(), edgelore::Error>(())
    /// ```
    pub fn restore(&self, backup: impl AsRef<Path>, name: Option<&str>, monitor: &Monitor) -> Result<Staged<'_>> {
        self.stage(self.folder.child(backup), name, true, monitor)
    }

    fn stage(&self, folder: Folder, name: Option<&str>, brings_online: bool, monitor: &Monitor) -> Result<Staged<'_>> {
        let (path, present) =
            (folder.path().display(), folder.list().map_err(|error| Error::Invalid(error.to_string()))?);
        if catalog::is_marked(&folder)? {
            let advice = "use `server restore`, or name one of the folders within its `databases`";
            return Err(Error::Invalid(format!("{path} is a backup of a whole home; {advice}")));
        } else if !present.iter().any(|name| name.starts_with("manifest") || name.starts_with(FILE)) {
            return Err(Error::Invalid(format!("{path} is not a backup; name the folder that has a date as its name")));
        }
        edgelore_store::Store::check_format(&folder).or_else(|it| if it.is_damage() { Ok(()) } else { Err(it) })?;
        let mut options = DatabaseOptions::peek(&folder, FILE)?;
        options.set_online(brings_online || options.is_online());
        Staged::holding(
            self,
            name.unwrap_or(options.name()),
            &sound_state(&folder, &options, monitor)?,
            &options,
            monitor,
        )
    }

    /// Checks all of a home's backup, and then takes its databases, system catalog and properties. It returns the names of
    /// the databases. Unless it `overwrites`, this home must have no databases and no users.
    pub fn restore_all(&self, backup: impl AsRef<Path>, overwrites: bool, monitor: &Monitor) -> Result<Vec<String>> {
        self.check_alone(
            "a whole home cannot be restored on a node; restore it on an empty one, and found a cluster with that",
        )?;
        let folder = self.folder.child(backup);
        if !catalog::is_marked(&folder)? {
            let advice = "name a folder that `server backup` wrote, or use `db restore` for one database";
            return Err(Error::Invalid(format!("{} is not a backup of a home; {advice}", folder.path().display())));
        } else if !overwrites && (!self.names()?.is_empty() || self.folder.read_if_there(DOCUMENTS[0])?.is_some()) {
            return Err(Error::Invalid("this home has databases or users; use an empty one, or --overwrite".into()));
        }
        let (listed, mut names) =
            (folder.peek_document(CONTENTS)?.ok_or_else(|| folder.lacks(CONTENTS))?, contents(&folder)?);
        let listed: Vec<String> = serde_json::from_slice(&listed).map_err(|error| Error::Corrupt(error.to_string()))?;
        if let Some(missing) = listed.iter().find(|name| !names.contains(name)) {
            return Err(Error::Corrupt(format!(
                "{} is damaged (corrupt): it lacks {missing}",
                folder.path().display()
            )));
        }
        names.retain(|name| Self::check_name(name).is_ok());
        let stage = |name: &String| self.stage(folder.child("databases").child(name), Some(name), false, monitor);
        let mut staged = names.iter().map(stage).collect::<Result<Vec<_>>>()?;
        copy_system(&folder, &self.folder)?;
        staged.iter_mut().try_for_each(Staged::replace).map(|()| names)
    }

    /// Makes another database that is as this one is now, with its options and history.
    pub fn copy(&self, name: &str, new_name: &str, monitor: &Monitor) -> Result<()> {
        let database = self.database_even_offline(name)?;
        self.check_absent(new_name)?;
        let mut options = database.options();
        options.set_online(true);
        Staged::holding(self, new_name, &database.snapshot().data, &options, monitor)?.add()
    }
}
