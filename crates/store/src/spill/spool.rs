//! A list of records that is written once and read in order, and the scratch file that it overflows to.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;

use crate::format::{put_varint, take_varint, u64_at};
use crate::vfs::{Bytes, File, Folder, fresh_name};
use crate::{Id, Pool, Reservation, Result, StoreError};

pub const EXTENSION: &str = "scratch";
/// Each open spool and reader holds one chunk. Smaller ones mean more system calls.
const CHUNK: usize = 64 << 10;

/// Space that spools share: memory up to an allowance, then one file, which is made when needed and removed on drop.
pub struct Scratch {
    folder: Folder,
    allowance: Pool,
    file: Mutex<Option<(Arc<File>, String)>>,
    file_length: AtomicU64,
}

impl Scratch {
    /// Space in `folder`, once `allowance` is used up.
    pub fn new(folder: Folder, allowance: Pool) -> Arc<Self> {
        Arc::new(Self { folder, allowance, file: Mutex::new(None), file_length: 0.into() })
    }

    /// How many bytes have gone to the file.
    pub fn spilled(&self) -> u64 {
        self.file_length.load(Ordering::Relaxed)
    }

    fn file(&self) -> Result<Arc<File>> {
        let mut file = self.file.lock();
        if let Some((open, _)) = &*file {
            return Ok(open.clone());
        }
        let name = fresh_name(EXTENSION);
        Ok(file.insert((Arc::new(self.folder.open(&name)?), name)).0.clone())
    }

    fn keep(&self, bytes: Vec<u8>) -> Result<Chunk> {
        let mut reservation = self.allowance.reserve();
        if reservation.resize(bytes.capacity()) {
            return Ok(Chunk::Memory(Bytes::from_owner(Allowed { bytes, _reservation: reservation })));
        }
        let offset = self.file_length.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        self.file()?.write_at(offset, &bytes)?;
        Ok(Chunk::File { offset, length: bytes.len(), checksum: crc32fast::hash(&bytes) })
    }

    fn fetch(&self, chunk: Chunk) -> Result<Bytes> {
        match chunk {
            Chunk::Memory(bytes) => Ok(bytes),
            Chunk::File { offset, length, checksum } => {
                let mut bytes = vec![0; length];
                self.file()?.read_at(offset, &mut bytes)?;
                if crc32fast::hash(&bytes) != checksum {
                    return Err(StoreError::corrupt(self.folder.path(), "a scratch file read back changed"));
                }
                Ok(bytes.into())
            }
        }
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if let Some((file, name)) = self.file.get_mut().take() {
            drop(file);
            // If this fails, the next open removes the file.
            let _ = self.folder.remove(&name);
        }
    }
}

/// Bytes that give their share of the allowance back when dropped.
struct Allowed {
    bytes: Vec<u8>,
    _reservation: Reservation,
}

impl AsRef<[u8]> for Allowed {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// Whole records.
#[derive(Clone)]
enum Chunk {
    Memory(Bytes),
    File { offset: u64, length: usize, checksum: u32 },
}

/// Records in the order they were added. They must be read back with the calls that mirror those that wrote them.
#[derive(Clone)]
pub struct Spool {
    scratch: Arc<Scratch>,
    chunks: Vec<Chunk>,
    tail: Vec<u8>,
}

impl Spool {
    /// An empty spool.
    pub fn new(scratch: &Arc<Scratch>) -> Self {
        Self { scratch: scratch.clone(), chunks: Vec::new(), tail: Vec::new() }
    }

    /// Whether nothing has been added.
    pub fn is_empty(&self) -> bool {
        self.chunks.is_empty() && self.tail.is_empty()
    }

    /// Adds ids, whose number the reader must know.
    #[inline]
    pub fn push_ids(&mut self, ids: &[Id]) -> Result<()> {
        self.make_room(8 * ids.len())?;
        ids.iter().for_each(|id| self.tail.extend_from_slice(&id.bits().to_le_bytes()));
        Ok(())
    }

    /// Adds many records of `N` ids.
    pub fn push_records<const N: usize>(&mut self, mut records: &[[Id; N]]) -> Result<()> {
        while !records.is_empty() {
            self.make_room(8 * N)?;
            let (now, later) = records.split_at(records.len().min((CHUNK - self.tail.len()) / (8 * N)));
            self.tail.extend(now.as_flattened().iter().flat_map(|id| id.bits().to_le_bytes()));
            records = later;
        }
        Ok(())
    }

    /// Adds any number of bytes.
    #[inline]
    pub fn push_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.make_room(bytes.len() + 10)?;
        put_varint(&mut self.tail, bytes.len() as u64);
        self.tail.extend_from_slice(bytes);
        Ok(())
    }

    #[inline]
    fn make_room(&mut self, length: usize) -> Result<()> {
        if self.tail.len() + length > CHUNK {
            self.park()?;
            self.tail.reserve_exact(CHUNK);
        } else if self.tail.capacity() == 0 {
            // Enough for a small commit, which then never grows it.
            self.tail.reserve_exact(256);
        }
        Ok(())
    }

    /// Hands the last, unfilled chunk to the scratch space too, so that an idle spool holds no memory of its own.
    pub fn park(&mut self) -> Result<()> {
        if !self.tail.is_empty() {
            self.chunks.push(self.scratch.keep(std::mem::take(&mut self.tail))?);
        }
        Ok(())
    }

    /// Reads the records, freeing memory as it goes. Clone the spool first to read it again.
    pub fn into_reader(mut self) -> SpoolReader {
        if !self.tail.is_empty() {
            self.chunks.push(Chunk::Memory(self.tail.into()));
        }
        SpoolReader { scratch: self.scratch, chunks: self.chunks.into_iter(), chunk: Bytes::new(), at: 0 }
    }
}

/// Reads a [`Spool`].
pub struct SpoolReader {
    scratch: Arc<Scratch>,
    chunks: std::vec::IntoIter<Chunk>,
    chunk: Bytes,
    at: usize,
}

impl SpoolReader {
    #[inline]
    fn has_more(&mut self) -> Result<bool> {
        if self.at == self.chunk.len() {
            let Some(chunk) = self.chunks.next() else { return Ok(false) };
            (self.chunk, self.at) = (self.scratch.fetch(chunk)?, 0);
        }
        Ok(true)
    }

    /// Fills `ids` with the next record, unless there is none.
    #[inline]
    pub fn read_ids(&mut self, ids: &mut [Id]) -> Result<bool> {
        if !self.has_more()? {
            return Ok(false);
        }
        for id in ids {
            *id = u64_at(&self.chunk, self.at).into();
            self.at += 8;
        }
        Ok(true)
    }

    /// The next record of `N` ids.
    #[inline]
    pub fn next_ids<const N: usize>(&mut self) -> Result<Option<[Id; N]>> {
        let mut ids = [Id::NONE; N];
        Ok(self.read_ids(&mut ids)?.then_some(ids))
    }

    /// Replaces `records` by the next ones of `N` ids, at most `most`, and returns whether there were any.
    pub fn read_records<const N: usize>(&mut self, most: usize, records: &mut Vec<[Id; N]>) -> Result<bool> {
        records.clear();
        while records.len() < most && self.has_more()? {
            let (before, (words, _)) = (records.len(), self.chunk[self.at..].as_chunks());
            let found = words.as_chunks::<N>().0.iter().take(most - before);
            records.extend(found.map(|words| std::array::from_fn(|index| Id::from(u64::from_le_bytes(words[index])))));
            self.at += 8 * N * (records.len() - before);
        }
        Ok(!records.is_empty())
    }

    /// The next record of bytes.
    #[inline]
    pub fn next_bytes(&mut self) -> Result<Option<&[u8]>> {
        if !self.has_more()? {
            return Ok(None);
        }
        let mut rest = &self.chunk[self.at..];
        let length = take_varint(&mut rest) as usize;
        self.at = self.chunk.len() - rest.len() + length;
        Ok(Some(&rest[..length]))
    }
}
