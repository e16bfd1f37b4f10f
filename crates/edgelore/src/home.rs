//! The folder that holds databases, and the lock that gives it to one process at a time.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use edgelore_model::lexical::{nearest, unique_bits};
use edgelore_store::vfs::{Disk, Folder};
use edgelore_store::{FORMAT_VERSION, StoreError};
use parking_lot::Mutex;

use crate::database::Host;
use crate::{Database, DatabaseOptions, Error, Input, Loaded, Monitor, Result};

/// Marks a home, and says its format.
const MARK: &str = "edgelore.home";
const MARK_TEXT: &str = "edgelore home, format ";
const LOCK: &str = "edgelore.lock";
/// Starts the name of a folder that is not yet, or no longer, a database.
const UNFINISHED: &str = ".unfinished-";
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
    path: PathBuf,
    databases: Folder,
    /// They stay open, so that no two stores are ever at work in one folder.
    open: Mutex<BTreeMap<String, Database>>,
    host: Host,
}

impl Home {
    /// Opens a home, making it if there is none. Fails at once if it is in use.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = std::path::absolute(&path).map_err(|cause| Error::storage("open", path.as_ref(), cause))?;
        let folder = Folder::new(Arc::new(Disk::Mapped), &path);
        let is_marked = || path.join(MARK).exists();
        if is_marked() {
            check_mark(&folder)?;
        } else if ["system.lock", "stardog-license-key.bin", "data/CURRENT", "system/db.properties", "stardog.log"]
            .iter()
            .any(|name| path.join(name).exists())
        {
            return Err(Error::StardogHome(path));
        }
        folder.create()?;
        let lock = Arc::new(lock(&path)?);
        let databases = folder.child("databases");
        if !is_marked() {
            databases.create()?;
            keep_private(databases.path());
            folder.replace(MARK, format!("{MARK_TEXT}{FORMAT_VERSION}\n").as_bytes())?;
            path.parent()
                .map_or(Ok(()), |parent| Folder::new(Arc::new(Disk::Mapped), parent).sync())
                .unwrap_or_default();
        }
        databases
            .list()?
            .iter()
            .filter(|name| name.starts_with(UNFINISHED))
            .try_for_each(|name| databases.remove(name))?;
        Ok(Self { path, databases, open: Mutex::default(), host: Host { _lock: Some(lock), ..Host::default() } })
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
        &self.path
    }

    /// The names of its databases, sorted.
    pub fn names(&self) -> Result<Vec<String>> {
        let mut names = self.databases.list()?;
        names.retain(|name| Self::check_name(name).is_ok());
        names.sort();
        Ok(names)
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
        self.check_present(name)?;
        let database = Database::open(self.databases.child(name), &self.host)?;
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
        Self::check_name(name)?;
        self.check_absent(name)?;
        let draft = unfinished_name();
        let build = || {
            let database = Database::create(self.databases.child(&draft), options.for_creation(name), &self.host)?;
            let loaded = database.fill(inputs, monitor)?;
            let kept = database.moved_to(self.databases.child(name));
            let mut open = self.open.lock();
            self.check_absent(name)?;
            monitor.cancel.check()?;
            self.databases.rename(&draft, name)?;
            open.extend(kept.map(|database| (name.to_owned(), database)));
            Ok(loaded)
        };
        // What cannot be removed now goes at the next open.
        let loaded = build().inspect_err(|_: &Error| _ = self.databases.remove(&draft))?;
        Ok((self.database_even_offline(name)?, loaded))
    }

    /// Deletes a database for good, even a damaged one. No other handle to it may be alive.
    pub fn drop_database(&self, name: &str) -> Result<()> {
        let mut open = self.open.lock();
        self.check_present(name)?;
        if open.get(name).is_some_and(Database::is_shared) {
            return Err(Error::DatabaseInUse(name.to_owned()));
        }
        open.remove(name);
        let remains = unfinished_name();
        self.databases.rename(name, &remains)?;
        Ok(self.databases.remove(&remains)?)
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

/// Other users of the machine could otherwise read the files, whatever their permissions in a server.
fn keep_private(folder: &Path) {
    #[cfg(unix)]
    // Some file systems have no modes.
    let _ = fs::set_permissions(folder, std::os::unix::fs::PermissionsExt::from_mode(0o700));
}

fn unfinished_name() -> String {
    format!("{UNFINISHED}{:016x}", unique_bits() as u64)
}

fn check_mark(folder: &Folder) -> Result<()> {
    let (text, path) = (folder.read(MARK)?, folder.path().join(MARK));
    match String::from_utf8_lossy(&text).strip_prefix(MARK_TEXT).and_then(|version| version.trim().parse().ok()) {
        Some(found) if found > FORMAT_VERSION => Err(StoreError::NewerFormat { path, found }.into()),
        Some(_) => Ok(()),
        None => Err(StoreError::Corrupt { path, detail: "it does not name a format".into() }.into()),
    }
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
