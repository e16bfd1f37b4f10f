//! The manifest: a few lines of text that say which files make up the database, and as of which commit.

use super::FORMAT_VERSION;
use crate::vfs::Folder;
use crate::{Result, StoreError};

pub const NAME: &str = "manifest";
const HEADING: &str = "edgelore format ";

#[derive(Default)]
pub struct Manifest {
    pub commit: u64,
    /// Oldest first within each kind, which the extension tells.
    pub files: Vec<String>,
}

impl Manifest {
    pub fn read(folder: &Folder) -> Result<Self> {
        let path = folder.path().join(NAME);
        let bytes = folder.read(NAME)?;
        let text = String::from_utf8_lossy(&bytes);
        // The version comes before any other check, since a later format may be checked in another way.
        let version = text.lines().next().and_then(|line| line.strip_prefix(HEADING)?.parse().ok());
        match version {
            Some(found) if found > FORMAT_VERSION => Err(StoreError::NewerFormat { path, found }),
            _ => Self::parse(&text).ok_or_else(|| StoreError::corrupt(path, "it fails its checksum")),
        }
    }

    fn parse(text: &str) -> Option<Self> {
        let mut lines = text.lines().skip(1);
        let commit = lines.next()?.strip_prefix("commit ")?.parse().ok()?;
        let files = lines.map_while(|line| line.strip_prefix("file ")).map(str::to_owned).collect();
        Some(Self { commit, files }).filter(|manifest| manifest.to_text() == text)
    }

    pub fn to_text(&self) -> String {
        let files: String = self.files.iter().map(|name| format!("file {name}\n")).collect();
        let text = format!("{HEADING}{FORMAT_VERSION}\ncommit {}\n{files}", self.commit);
        format!("{text}checksum {:08x}\n", crc32fast::hash(text.as_bytes()))
    }
}
