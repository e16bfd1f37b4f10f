//! The folder that holds databases, and the lock that gives it to one process at a time.

mod backup;
mod catalog;
mod repair;
pub mod replication;
mod staging;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use edgelore_model::lexical::nearest;
use edgelore_store::vfs::{Disk, Folder};
use parking_lot::Mutex;

pub use self::repair::Repaired;
use self::replication::{Absent, Step};
pub use self::staging::Staged;
use self::staging::{REPLACED, Replacing, discard, discard_unfinished, unfinished_name};
use crate::environment::Host;
use crate::{Database, DatabaseOptions, Error, Input, Loaded, Monitor, Result};

const LOCK: &str = "edgelore.lock";
const RESERVED_NAMES: [&str; 4] = ["system", "admin", "watchdog", "docs"];
const LONGEST_NAME: usize = 128;

/// A folder of databases. The lock on it lasts until this and all that came from it are dropped.
///
/// ```
/// use edgelore::{DatabaseOptions, Home};
///
/// # let folder = tempfile::tempdir().unwrap();
/// let home = Home::open(folder.path())?;
/// home.create("notes", &DatabaseOptions::new())?.update("INSERT DATA { :a :b :c }")?;
/// drop(home);
///
/// let home = Home::open(folder.path())?;
/// assert_eq!(home.names()?, ["notes"]);
/// assert_eq!(home.database("notes")?.snapshot().size(), 1);
/// # Ok::<(), edgelore::Error>(())
/// ```
pub struct Home {
    folder: Folder,
    databases: Folder,
    /// They stay open, so that no two stores are ever at work in one folder.
    open: Mutex<BTreeMap<String, Database>>,
    /// Those that a repair or a cluster has closed, while it replaces them.
    closed: Mutex<BTreeSet<String>>,
    /// Held during a backup, which clears away what an earlier one left half done.
    backing_up: Mutex<()>,
    host: Host,
}

impl Home {
    /// Opens a home, making it if there is none. Fails at once if it is in use.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = std::path::absolute(&path).map_err(|cause| Error::storage("open", path.as_ref(), cause))?;
        let folder = Folder::new(Arc::new(Disk::Mapped), &path);
        let is_marked = catalog::is_marked(&folder)?;
        if !is_marked
            && ["system.lock", "data/CURRENT", "system/db.properties"].iter().any(|name| path.join(name).exists())
        {
            return Err(Error::StardogHome(path));
        }
        folder.create()?;
        let home = Self::open_unlocked(folder, Host { _lock: Some(Arc::new(lock(&path)?)), ..Host::default() })?;
        if home.is_of_cluster() {
            home.replicate_through(Arc::new(Absent));
        }
        if !is_marked {
            keep_private(home.databases.path());
        }
        Ok(home)
    }

    /// A home on a simulated disk, which nothing else uses.
    #[doc(hidden)]
    pub fn open_on(folder: Folder, settings: edgelore_store::Settings) -> Result<Self> {
        Self::open_unlocked(folder, Host { settings, ..Host::default() })
    }

    fn open_unlocked(folder: Folder, host: Host) -> Result<Self> {
        let databases = folder.child("databases");
        if catalog::is_marked(&folder)? {
            // A process that was killed may have left changes that are about to be relied on.
            folder.sync()?;
        } else {
            catalog::mark(&folder)?;
        }
        discard_unfinished(&databases)?;
        let (open, closed, backing_up) = Default::default();
        Ok(Self { folder, databases, open, closed, backing_up, host })
    }

    /// Gives the [inherited](crate::OptionSupport::Inherited) options of `defaults` to databases that do not set them.
    /// It holds for those opened from now on.
    #[must_use]
    pub fn with_defaults(mut self, defaults: DatabaseOptions) -> Self {
        self.host.defaults = defaults;
        self
    }

    /// Makes queries spill or fail once all of them together hold this many bytes, and gives a transaction at most half.
    /// It holds for databases opened from now on.
    #[must_use]
    pub fn with_memory_limit(mut self, bytes: usize) -> Self {
        self.host.memory = bytes.into();
        self
    }

    /// How much of that limit is in use.
    pub fn memory_in_use(&self) -> usize {
        self.host.memory.used()
    }

    /// The process that has the home at `path` open now, if any. This changes nothing there.
    pub fn holder(path: impl AsRef<Path>) -> Option<u32> {
        let path = path.as_ref().join(LOCK);
        let is_held = matches!(File::open(&path).ok()?.try_lock_shared(), Err(TryLockError::WouldBlock));
        fs::read_to_string(path).ok().filter(|_| is_held)?.trim().parse().ok()
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// The names of its databases, sorted.
    pub fn names(&self) -> Result<Vec<String>> {
        let names = self.databases.list()?;
        let names = names.iter().map(|name| name.strip_prefix(REPLACED).unwrap_or(name));
        let names: BTreeSet<_> = names.filter(|name| Self::check_name(name).is_ok()).collect();
        Ok(names.into_iter().map(str::to_owned).collect())
    }

    /// Checks that a database could have this name.
    pub fn check_name(name: &str) -> Result<()> {
        let is_well_formed = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.len() <= LONGEST_NAME
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-'));
        let problem = match is_well_formed {
            true if RESERVED_NAMES.contains(&name) => "it is reserved; choose another".into(),
            true => return Ok(()),
            false => format!("use a letter, then letters, digits, '_' and '-', at most {LONGEST_NAME} in all"),
        };
        Err(Error::InvalidName(format!("{name:?} is not a valid database name: {problem}")))
    }

    /// Opens a database, unless it is offline.
    pub fn database(&self, name: &str) -> Result<Database> {
        Some(self.database_even_offline(name)?)
            .filter(Database::is_online)
            .ok_or_else(|| Error::Offline(name.to_owned()))
    }

    /// Takes a database offline or brings it back, durably. Handles that are already open go on working.
    pub fn set_online(&self, name: &str, is_online: bool) -> Result<()> {
        self.database_even_offline(name)?.change_options(|options| {
            options.set_online(is_online);
            Ok(())
        })
    }

    /// Opens a database for maintenance.
    pub fn database_even_offline(&self, name: &str) -> Result<Database> {
        let mut open = self.open.lock();
        if let Some(database) = open.get(name) {
            return Ok(database.clone());
        }
        self.check_present(name).and_then(|()| self.settle(name))?;
        let database = Database::open(self.databases.child(name), &self.host)?;
        self.attach(name, &database);
        Ok(open.entry(name.to_owned()).or_insert(database).clone())
    }

    /// Makes an empty database.
    pub fn create(&self, name: &str, options: &DatabaseOptions) -> Result<Database> {
        Ok(self.create_from(name, options, Vec::new(), &Monitor::new())?.0)
    }

    /// Makes a database of `inputs`, and stores the prefixes that they declare. It appears whole or not at all.
    pub fn create_from(
        &self,
        name: &str,
        options: &DatabaseOptions,
        inputs: Vec<Input>,
        monitor: &Monitor,
    ) -> Result<(Database, Loaded)> {
        self.create_as("admin", name, options, inputs, monitor)
    }

    /// Creates a database, with `author` for its first version and for the handle; see [`Database::as_user`].
    pub fn create_as(
        &self,
        author: &str,
        name: &str,
        options: &DatabaseOptions,
        inputs: Vec<Input>,
        monitor: &Monitor,
    ) -> Result<(Database, Loaded)> {
        Self::check_name(name)?;
        self.check_absent(name)?;
        self.host.replica().map_or(Ok(()), |_| Self::check_replicable(options))?;
        let mut staged = Staged::new(self, name);
        let database = Database::create(staged.folder(), options.for_creation(name), &self.host)?.as_user(author);
        let loaded = database.fill(inputs, Some(self.path()), monitor)?;
        // Closing could not report a failure.
        database.store().flush()?;
        staged.kept = database.moved_to(self.databases.child(name));
        monitor.cancel.check()?;
        staged.publish(Replacing::Nothing)?;
        Ok((self.database_even_offline(name)?.as_user(author), loaded))
    }

    /// Deletes a database for good, even a damaged one. No other handle to it may be alive.
    pub fn drop_database(&self, name: &str) -> Result<()> {
        let mut open = self.open.lock();
        self.check_present(name)?;
        if let Some(replica) = self.host.replica() {
            check_unused(name, &open)?;
            drop(open);
            return Ok(replica.propose(Step::Drop { database: name.to_owned() }, None).map(drop)?);
        }
        self.close(name, &mut open).and_then(|()| self.discard(name))
    }

    /// Removes the folder of one that is closed.
    fn discard(&self, name: &str) -> Result<()> {
        let remains = unfinished_name();
        self.databases.rename(name, &remains)?;
        discard(&self.databases, &remains);
        Ok(())
    }

    /// Makes sure that nothing is at work in a database's folder.
    fn close(&self, name: &str, open: &mut BTreeMap<String, Database>) -> Result<()> {
        check_unused(name, open)?;
        open.remove(name);
        self.settle(name)
    }

    fn keep_closed<'a>(&'a self, name: &'a str) -> Closed<'a> {
        self.closed.lock().insert(name.to_owned());
        Closed(self, name)
    }

    /// Brings a database to this release's format, and returns the one that it had. All are in the first so far.
    pub fn migrate(&self, name: &str) -> Result<u32> {
        self.database_even_offline(name).map(|_| crate::FORMAT_VERSION)
    }

    fn check_absent(&self, name: &str) -> Result<()> {
        if self.names()?.iter().any(|other| other == name) {
            Err(Error::DatabaseExists(name.to_owned()))
        } else {
            Ok(())
        }
    }

    fn check_present(&self, name: &str) -> Result<()> {
        let names = self.names()?;
        let advice = match nearest(name, names.iter().map(String::as_str)) {
            _ if names.iter().any(|other| other == name) => return Ok(()),
            Some(near) => format!("Did you mean '{near}'?"),
            None => "`db list` shows those that do, and `db create` makes one.".into(),
        };
        Err(Error::NoSuchDatabase { name: name.escape_debug().to_string(), advice })
    }
}

/// Keeps a database from being opened.
struct Closed<'a>(&'a Home, &'a str);

impl Drop for Closed<'_> {
    fn drop(&mut self) {
        self.0.closed.lock().remove(self.1);
    }
}

fn check_unused(name: &str, open: &BTreeMap<String, Database>) -> Result<()> {
    if open.get(name).is_some_and(Database::is_shared) { Err(Error::DatabaseInUse(name.to_owned())) } else { Ok(()) }
}

/// Other users of the machine could otherwise read the files, whatever their permissions in a server.
fn keep_private(folder: &Path) {
    #[cfg(unix)]
    // Some file systems have no modes.
    let _ = fs::set_permissions(folder, std::os::unix::fs::PermissionsExt::from_mode(0o700));
}

/// The system releases the lock when the process ends, however it ends. The file's text is only for messages.
fn lock(home: &Path) -> Result<File> {
    let path = home.join(LOCK);
    let failure = |cause| Error::storage("lock", &path, cause);
    let mut file = File::options().write(true).create(true).truncate(false).open(&path).map_err(failure)?;
    match file.try_lock() {
        Ok(()) => {}
        Err(TryLockError::Error(cause)) => return Err(failure(cause)),
        Err(TryLockError::WouldBlock) => {
            return Err(Error::HomeLocked { path: home.to_owned(), process: Home::holder(home) });
        }
    }
    // A full disk must not keep anyone from reading.
    let _ = writeln!(file, "{:<10}", std::process::id());
    Ok(file)
}
