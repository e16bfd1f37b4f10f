//! The small files that the service keeps in a home.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use edgelore::Home;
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
        if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
    };
    write().or_else(|cause| Code::Storage.fail(format!("cannot write {}: {cause}", path.display())))
}

/// Opens a file to add to. If it is new, only its owner can read it.
pub fn private_file(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.create(true).append(true).read(true).open(path)
}

/// The JSON in a file, or `None` if there is no file.
fn read_json<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    match std::fs::read(path) {
        Ok(bytes) => serde_json::from_slice(&bytes)
            .map(Some)
            .or_else(|error| Code::Corrupt.fail(format!("{} is damaged: {error}", path.display()))),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(cause) => Code::Storage.fail(format!("cannot read {}: {cause}", path.display())),
    }
}

/// One of the documents of a home's system catalog, if it has been written.
pub fn read_document<T: DeserializeOwned>(home: &Home, name: &str) -> Result<Option<T>> {
    let parse = |json: Vec<u8>| serde_json::from_slice(&json);
    let wrong = |error| Code::Corrupt.fail(format!("cannot read {}: {error}", home.path().join(name).display()));
    home.read_document(name)?.map(parse).transpose().or_else(wrong)
}

pub fn to_json(value: &impl Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec_pretty(value).or_else(|error| Code::Internal.fail(error.to_string()))
}

/// How to reach the server that holds a home. Whoever can read the file could read the data too.
#[derive(Clone, Serialize, Deserialize)]
pub struct Address {
    /// Where it listens.
    pub url: String,
    /// Its process. The file counts only while that process has the home's lock.
    pub process: u32,
    /// Signs in as the home's owner, until the server stops.
    pub token: String,
    /// Where it listens with TLS, if it does.
    #[serde(default)]
    pub tls_url: Option<String>,
    /// Its certificate there, in DER.
    #[serde(default)]
    pub certificate: Vec<u8>,
}

impl Address {
    const FILE: &str = "server.json";

    /// The address in `home`, if it is that of `holder`.
    pub fn of(home: &Path, holder: u32) -> Result<Option<Self>> {
        Ok(read_json::<Self>(&home.join(Self::FILE))?.filter(|address| address.process == holder))
    }

    /// Whether `url` is one of its own.
    pub fn is_at(&self, url: &str) -> bool {
        let url = url.replace("//localhost:", "//127.0.0.1:");
        self.url == url || self.tls_url == Some(url)
    }

    /// Puts it in `home`.
    pub fn publish(&self, home: &Path) -> Result {
        write_private(&home.join(Self::FILE), &to_json(self)?)
    }

    /// Takes any address out of `home`. One that stays does no harm.
    pub fn withdraw(home: &Path) {
        let _ = std::fs::remove_file(home.join(Self::FILE));
    }
}
