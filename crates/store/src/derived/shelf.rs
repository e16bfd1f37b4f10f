//! The files of one index. Each says what it is of, so there is no list of them to keep in step.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::format::blob::{Blob, BlobWriter, Placement};
use crate::layers::extension;
use crate::vfs::{Bytes, Folder};
use crate::{Result, Snapshot, Store, StoreError};

/// The files with one extension in a folder. Clones share them.
#[derive(Clone)]
pub struct Shelf {
    folder: Folder,
    extension: &'static str,
    origin: u64,
    is_closed: Arc<AtomicBool>,
}

/// Checksummed bytes, in a file or in memory, and some numbers that describe them.
#[derive(Clone)]
pub struct DerivedFile {
    blob: Arc<Blob>,
    /// What [`Shelf::write`] was given.
    pub numbers: Vec<u64>,
}

/// Takes the bytes of a [`DerivedFile`].
pub struct DerivedWriter<'a>(BlobWriter<'a>);

impl Shelf {
    /// One within the folder of `store`, which is made when it is first needed.
    pub fn new(store: &Store, folder: &str, extension: &'static str) -> Self {
        Self {
            folder: store.folder().child(folder),
            extension,
            origin: store.snapshot().layers().origin,
            is_closed: Arc::default(),
        }
    }

    /// Whether `data` is a state of its store. A query may also read others, such as the history.
    pub fn is_for(&self, data: &Snapshot) -> bool {
        data.layers().origin == self.origin
    }

    /// Keeps all later work in memory, since the folder may become another's.
    pub fn close(&self) {
        self.is_closed.store(true, Ordering::Release);
    }

    fn is_open(&self) -> bool {
        !self.is_closed.load(Ordering::Acquire)
    }

    /// All files that can be opened. The others are removed.
    pub fn files(&self) -> Vec<DerivedFile> {
        let names = self.folder.list().ok().filter(|_| self.is_open()).unwrap_or_default();
        let open = |name: &String| match Blob::open(&self.folder, name).and_then(DerivedFile::of) {
            Err(StoreError::Corrupt { .. }) => self.folder.remove(name).ok().and(None),
            file => file.ok(),
        };
        names.iter().filter(|name| extension(name) == self.extension).filter_map(open).collect()
    }

    /// Makes a file of what `fill` writes and returns. It is kept in memory unless it `is_lasting` and the disk takes it.
    pub fn write(
        &self,
        is_lasting: bool,
        fill: impl Fn(&mut DerivedWriter<'_>) -> Result<Vec<u64>>,
    ) -> Result<DerivedFile> {
        let write = |placement| {
            let mut writer = DerivedWriter(BlobWriter::new(placement, self.extension));
            let numbers = fill(&mut writer)?;
            DerivedFile::of(writer.0.finish(&numbers)?)
        };
        if is_lasting && self.is_open() {
            match self.folder.create().and_then(|()| write(Placement::File(&self.folder))) {
                Err(StoreError::Io { .. }) => {}
                written => return written.inspect(|file| file.blob.set_listed(true)),
            }
        }
        write(Placement::Memory)
    }
}

impl DerivedFile {
    fn of(blob: Blob) -> Result<Self> {
        let numbers = blob.contents()?.collect();
        Ok(Self { numbers, blob: Arc::new(blob) })
    }

    /// Checked bytes.
    #[inline]
    pub fn read(&self, range: Range<usize>) -> Result<&[u8]> {
        self.blob.read(range)
    }

    /// The same, to keep.
    pub fn share(&self, range: Range<usize>) -> Result<Bytes> {
        self.blob.share(range)
    }

    /// Has the file removed once nothing reads it.
    pub fn discard(&self) {
        self.blob.set_listed(false);
    }

    /// The error for content that makes no sense.
    pub fn damage(&self, detail: impl Into<String>) -> StoreError {
        self.blob.damage(detail)
    }
}

impl DerivedWriter<'_> {
    /// How many bytes it has taken.
    pub fn position(&self) -> u64 {
        self.0.position()
    }

    /// Appends bytes.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.0.write(bytes)
    }
}
