//! Files in memory, for databases that need not outlive the process.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use super::{Bytes, Vfs, VfsFile};

/// A file system in memory.
#[derive(Default)]
pub struct Memory {
    /// A folder is an entry without content.
    entries: Mutex<BTreeMap<PathBuf, Option<MemoryFile>>>,
}

impl Memory {
    /// Takes out the entry at `root` and all below it.
    fn take(&self, root: &Path) -> io::Result<Vec<(PathBuf, Option<MemoryFile>)>> {
        let taken: Vec<_> = self.entries.lock().extract_if(.., |path, _| path.starts_with(root)).collect();
        if taken.is_empty() { Err(ErrorKind::NotFound.into()) } else { Ok(taken) }
    }
}

impl Vfs for Memory {
    fn open(&self, path: &Path) -> io::Result<Box<dyn VfsFile>> {
        match self.entries.lock().entry(path.to_owned()).or_insert_with(|| Some(MemoryFile::default())) {
            Some(file) => Ok(Box::new(file.clone())),
            None => Err(ErrorKind::IsADirectory.into()),
        }
    }

    fn read(&self, path: &Path) -> io::Result<Bytes> {
        let file = self.entries.lock().get(path).cloned().flatten().ok_or(ErrorKind::NotFound)?;
        Ok(Bytes::from_owner(Shared(file.0.lock().clone())))
    }

    fn map(&self, path: &Path) -> io::Result<Bytes> {
        self.read(path)
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let depth = from.components().count();
        let moved = self.take(from)?.into_iter();
        let renamed = |path: PathBuf| to.components().chain(path.components().skip(depth)).collect();
        self.entries.lock().extend(moved.map(|(path, entry)| (renamed(path), entry)));
        Ok(())
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.take(path).map(drop)
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        self.entries.lock().extend(path.ancestors().map(|folder| (folder.to_owned(), None)));
        Ok(())
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<String>> {
        let entries = self.entries.lock();
        entries.get(folder).ok_or(ErrorKind::NotFound)?;
        let within = entries.keys().filter(|path| path.parent() == Some(folder));
        Ok(within.filter_map(|path| Some(path.file_name()?.to_string_lossy().into_owned())).collect())
    }

    fn sync_folder(&self, _: &Path) -> io::Result<()> {
        Ok(())
    }
}

/// The content is copied on write, so that mapping a file shares it.
#[derive(Clone, Default)]
struct MemoryFile(Arc<Mutex<Arc<Vec<u8>>>>);

struct Shared(Arc<Vec<u8>>);

impl AsRef<[u8]> for Shared {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl VfsFile for MemoryFile {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut content = self.0.lock();
        let content = Arc::make_mut(&mut content);
        let end = offset as usize + bytes.len();
        content.resize(end.max(content.len()), 0);
        content[offset as usize..end].copy_from_slice(bytes);
        Ok(())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let content = self.0.lock();
        let range = offset as usize..offset as usize + buffer.len();
        buffer.copy_from_slice(content.get(range).ok_or(ErrorKind::UnexpectedEof)?);
        Ok(())
    }

    fn truncate(&self, length: u64) -> io::Result<()> {
        Arc::make_mut(&mut self.0.lock()).truncate(length as usize);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}
