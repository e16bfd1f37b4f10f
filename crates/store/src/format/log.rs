//! The log: the parts of the commits since the last manifest, in frames that are each written and synced at once.
//!
//! A frame is only begun after the one before is durable. So a bad frame with nothing sound after it is a write that
//! was never acknowledged, and one with a later frame after it is damage.

use super::{u32_at, u64_at};
use crate::vfs::{Bytes, File, Folder};
use crate::{Result, StoreError};

pub const NAME: &str = "log";
/// Holds bytes that UTF-8 never has, so no stored text can look like a frame.
const MAGIC: &[u8; 4] = b"\xF8LG\xF9";
/// Magic, commit before, commit after, payload length, payload checksum, checksum of all those.
const HEADER: usize = 4 + 8 + 8 + 8 + 4 + 4;

/// The file grows ahead of its frames by up to this, since a sync is quicker if the length stays.
const MOST_ROOM: u64 = 256 << 10;

pub struct Log {
    file: File,
    length: u64,
    /// The length of the file, whose rest is zeros.
    room: u64,
}

/// What the log adds to a manifest.
pub struct Replay {
    pub commit: u64,
    pub payloads: Vec<Bytes>,
}

struct Frame {
    before: u64,
    after: u64,
    payload: Bytes,
}

fn frame_at(bytes: &Bytes, at: usize) -> Option<Frame> {
    let header = bytes.get(at..at + HEADER)?;
    if !header.starts_with(MAGIC) || crc32fast::hash(&header[..32]) != u32_at(header, 32) {
        return None;
    }
    let end = (at + HEADER).checked_add(u64_at(header, 20) as usize)?;
    let is_sound = crc32fast::hash(bytes.get(at + HEADER..end)?) == u32_at(header, 28);
    is_sound.then(|| Frame {
        before: u64_at(header, 4),
        after: u64_at(header, 12),
        payload: bytes.slice(at + HEADER..end),
    })
}

impl Log {
    pub fn create(folder: &Folder) -> Result<()> {
        folder.open(NAME)?.sync()
    }

    /// Reads the commits after `commit`, and cuts off an unfinished last frame.
    pub fn open(folder: &Folder, commit: u64) -> Result<(Self, Replay)> {
        let bytes = folder.read(NAME)?;
        let damage = |detail| Err(StoreError::corrupt(folder.path().join(NAME), detail));
        let (mut replay, mut at) = (Replay { commit, payloads: Vec::new() }, 0);
        while let Some(frame) = frame_at(&bytes, at) {
            at += HEADER + frame.payload.len();
            if frame.before == replay.commit {
                replay.commit = frame.after;
                replay.payloads.push(frame.payload);
            } else if frame.after > commit {
                return damage(format!("the commits from {} to {} are missing", replay.commit + 1, frame.before));
            }
        }
        let mut later = memchr::memmem::find_iter(&bytes[at..], MAGIC).filter_map(|found| frame_at(&bytes, at + found));
        if later.any(|frame| frame.after > replay.commit) {
            return damage(format!("the entry at byte {at} fails its checksum, and later commits follow it"));
        }
        let mut log = Self { file: folder.open(NAME)?, length: at as u64, room: at as u64 };
        if at < bytes.len() {
            log.cut_to(at as u64)?;
        }
        Ok((log, replay))
    }

    pub fn len(&self) -> u64 {
        self.length
    }

    /// Durably adds the commits after `before` up to `after`. On failure, cut the log back to its length.
    pub fn append(&mut self, before: u64, after: u64, payload: &[u8]) -> Result<()> {
        let mut frame = Vec::with_capacity(HEADER + payload.len());
        frame.extend(MAGIC);
        frame.extend([before, after, payload.len() as u64].into_iter().flat_map(u64::to_le_bytes));
        frame.extend(crc32fast::hash(payload).to_le_bytes());
        frame.extend(crc32fast::hash(&frame).to_le_bytes());
        frame.extend(payload);
        let end = self.length + frame.len() as u64;
        if end > self.room {
            frame.resize(frame.len() + self.length.min(MOST_ROOM) as usize, 0);
        }
        self.file.write_at(self.length, &frame)?;
        self.file.sync()?;
        (self.length, self.room) = (end, self.room.max(self.length + frame.len() as u64));
        Ok(())
    }

    pub fn cut_to(&mut self, length: u64) -> Result<()> {
        self.file.truncate(length)?;
        (self.length, self.room) = (length, length);
        self.file.sync()
    }
}
