//! Tantivy's files for one segment, packed into one of the store's, which checks each page that is read.

use std::io::{self, ErrorKind};
use std::ops::{Deref, Range};
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use edgelore_store::derived::DerivedFile;
use tantivy::directory::error::{DeleteError, LockError, OpenReadError, OpenWriteError};
use tantivy::directory::{DirectoryLock, FileHandle, Lock, OwnedBytes, WatchCallback, WatchHandle, WritePtr};
use tantivy::{Directory, HasLen};

/// The extensions of the files, in the order in which they are packed.
pub const EXTENSIONS: [&str; 7] = ["json", "term", "idx", "pos", "fieldnorm", "fast", "store"];

/// A directory that can only be read.
#[derive(Clone)]
pub struct Packed {
    pub file: DerivedFile,
    /// Where each of the files starts, and where the last ends.
    pub bounds: Vec<usize>,
}

struct Section(DerivedFile, Range<usize>);

struct Shared(Bytes);

impl Deref for Shared {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

#[expect(unsafe_code, reason = "tantivy borrows bytes only through this trait")]
// SAFETY: `Bytes` points to memory elsewhere, which neither moves nor changes while it lives.
unsafe impl stable_deref_trait::StableDeref for Shared {}

impl std::fmt::Debug for Section {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.1.fmt(f)
    }
}

impl std::fmt::Debug for Packed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.bounds.fmt(f)
    }
}

impl HasLen for Section {
    fn len(&self) -> usize {
        self.1.len()
    }
}

impl FileHandle for Section {
    fn read_bytes(&self, range: Range<usize>) -> io::Result<OwnedBytes> {
        let bytes = self.0.share(self.1.start + range.start..self.1.start + range.end);
        bytes.map(|bytes| OwnedBytes::new(Shared(bytes))).map_err(io::Error::other)
    }
}

fn read_only() -> io::Error {
    ErrorKind::ReadOnlyFilesystem.into()
}

impl Directory for Packed {
    fn get_file_handle(&self, path: &Path) -> Result<Arc<dyn FileHandle>, OpenReadError> {
        let is_hidden = path.to_string_lossy().starts_with('.');
        let index = EXTENSIONS.iter().position(|own| !is_hidden && path.extension().is_some_and(|it| it == *own));
        let index = index.ok_or_else(|| OpenReadError::FileDoesNotExist(path.to_owned()))?;
        Ok(Arc::new(Section(self.file.clone(), self.bounds[index]..self.bounds[index + 1])))
    }

    fn exists(&self, path: &Path) -> Result<bool, OpenReadError> {
        Ok(self.get_file_handle(path).is_ok())
    }

    fn atomic_read(&self, path: &Path) -> Result<Vec<u8>, OpenReadError> {
        let bytes = self.open_read(path)?.read_bytes();
        bytes.map(|bytes| bytes.to_vec()).map_err(|cause| OpenReadError::wrap_io_error(cause, path.to_owned()))
    }

    fn delete(&self, path: &Path) -> Result<(), DeleteError> {
        Err(DeleteError::IoError { io_error: Arc::new(read_only()), filepath: path.to_owned() })
    }

    fn open_write(&self, path: &Path) -> Result<WritePtr, OpenWriteError> {
        Err(OpenWriteError::wrap_io_error(read_only(), path.to_owned()))
    }

    fn atomic_write(&self, _: &Path, _: &[u8]) -> io::Result<()> {
        Err(read_only())
    }

    fn sync_directory(&self) -> io::Result<()> {
        Ok(())
    }

    /// Nothing changes, so there is nothing to lock.
    fn acquire_lock(&self, _: &Lock) -> Result<DirectoryLock, LockError> {
        Ok(Box::new(()).into())
    }

    fn watch(&self, _: WatchCallback) -> tantivy::Result<WatchHandle> {
        Ok(WatchHandle::empty())
    }
}
