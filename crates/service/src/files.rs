//! The small files that the service keeps in a home.

use std::io::{self, Write};
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Code, Result};

/// Atomically and durably writes a file that only its owner can read.
pub fn write_private(path: &Path, content: &[u8]) -> Result {
    let write = || -> io::Result<()> {
        let folder = path.parent().unwrap_or(path);
        let mut draft = tempfile::Builder::new().prefix(".draft-").tempfile_in(folder)?;
        draft.write_all(content)?;
        draft.as_file().sync_all()?;
        draft.persist(path)?;
        if cfg!(unix) { std::fs::File::open(folder)?.sync_all() } else { Ok(()) }
    };
    write().or_else(|cause| Code::Storage.fail(format!("cannot write {}: {cause}", path.display())))
}

/// The JSON in a file, or `None` if there is no file.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    match std::fs::read(path) {
        Ok(bytes) => serde_json::from_slice(&bytes)
            .map(Some)
            .or_else(|error| Code::Corrupt.fail(format!("{} is damaged: {error}", path.display()))),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(cause) => Code::Storage.fail(format!("cannot read {}: {cause}", path.display())),
    }
}

/// Writes JSON as [`write_private`] does.
pub fn write_json(path: &Path, value: &impl Serialize) -> Result {
    write_private(path, &serde_json::to_vec_pretty(value).or_else(|error| Code::Internal.fail(error.to_string()))?)
}

/// How to reach the server that holds a home. Whoever can read the file could read the data too.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Address {
    /// Where it listens.
    pub url: String,
    /// Its process. The file counts only while that process has the home's lock.
    pub process: u32,
    /// Signs in as the admin, until the server stops.
    pub token: String,
}

impl Address {
    const FILE: &str = "server.json";

    /// The address in `home`, if it is that of `holder`.
    pub fn of(home: &Path, holder: u32) -> Result<Option<Self>> {
        Ok(read_json::<Self>(&home.join(Self::FILE))?.filter(|address| address.process == holder))
    }

    /// Puts it in `home`.
    pub fn publish(&self, home: &Path) -> Result {
        write_json(&home.join(Self::FILE), self)
    }

    /// Takes any address out of `home`. One that stays does no harm.
    pub fn withdraw(home: &Path) {
        let _ = std::fs::remove_file(home.join(Self::FILE));
    }
}
