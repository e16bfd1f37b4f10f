//! A text segment: the keys of a stretch of consecutive dictionary numbers, sorted and front-coded.
//!
//! A transaction numbers its new terms in sorted order, so in its segment a key's rank is its number. Numbers never
//! change, so a segment merged from several also stores the permutation between the two.

use std::sync::{Arc, OnceLock};

use super::key;
use crate::format::blob::{Blob, BlobWriter, Placement};
use crate::format::{put_varint, take_varint, u32_at, u64_at};
use crate::layers::Part;
use crate::spill::{MergeSource, Merged};
use crate::{Cancel, Result};

/// Keys to a block, whose first is stored whole. More compress better; fewer decode faster.
const BLOCK_KEYS: u64 = 16;
/// Set beside a class's first rank when one of its keys has a note, and so spells its language in its own way.
const HAS_NOTES: u64 = 1 << 63;

pub struct TextSegment {
    blob: Blob,
    first: u64,
    count: u64,
    offsets_at: usize,
    classes_at: usize,
    class_count: usize,
    /// Where the number of each rank is listed, followed by the rank of each number.
    permutation_at: Option<usize>,
    /// The first rank of each kind, language or datatype, with its [`key::class`] unless it has notes.
    classes: OnceLock<Result<Vec<Class>>>,
}

type Class = (u64, Option<Vec<u8>>);

/// Turns the key in `out[start..]` into the next one of `entries`.
#[inline]
fn take_entry(entries: &mut &[u8], start: usize, out: &mut Vec<u8>) {
    let shared = take_varint(entries) as usize;
    let length = take_varint(entries) as usize;
    let (suffix, rest) = entries.split_at(length);
    out.truncate(start + shared);
    out.extend_from_slice(suffix);
    *entries = rest;
}

impl TextSegment {
    /// The number after its last.
    pub fn end(&self) -> u64 {
        self.first + self.count
    }

    #[inline]
    fn block(&self, block: u64) -> Result<&[u8]> {
        let at = self.offsets_at + 8 * block as usize;
        let offsets = self.blob.read(at..at + 16)?;
        self.blob.read(u64_at(offsets, 0) as usize..u64_at(offsets, 8) as usize)
    }

    /// Entry `index` of the permutation's `half`, or `index` itself where there is none.
    #[inline]
    fn permuted(&self, half: u64, index: u64) -> Result<u64> {
        let Some(start) = self.permutation_at else { return Ok(index) };
        let at = start + 4 * (half * self.count + index) as usize;
        Ok(u32_at(self.blob.read(at..at + 4)?, 0).into())
    }

    fn number_of(&self, rank: u64) -> Result<u64> {
        Ok(self.first + self.permuted(0, rank)?)
    }

    #[inline]
    fn rank_of(&self, number: u64) -> Result<u64> {
        self.permuted(1, number - self.first)
    }

    /// Appends the key of `number`.
    #[inline]
    pub fn write_key(&self, number: u64, out: &mut Vec<u8>) -> Result<()> {
        self.write_ranked(self.rank_of(number)?, out)
    }

    #[inline]
    fn write_ranked(&self, rank: u64, out: &mut Vec<u8>) -> Result<()> {
        let (mut entries, start) = (self.block(rank / BLOCK_KEYS)?, out.len());
        (0..=rank % BLOCK_KEYS).for_each(|_| take_entry(&mut entries, start, out));
        Ok(())
    }

    /// The number of the key with this [`key::identity`]. `buffer` is working space.
    pub fn find(&self, identity: &[u8], buffer: &mut Vec<u8>) -> Result<Option<u64>> {
        let (mut low, mut high) = (0, self.count.div_ceil(BLOCK_KEYS));
        while high - low > 1 {
            let middle = low + (high - low) / 2;
            let mut entries = &self.block(middle)?[1..];
            let length = take_varint(&mut entries) as usize;
            if key::identity(&entries[..length]) <= identity { low = middle } else { high = middle }
        }
        let (mut entries, mut rank) = (self.block(low)?, low * BLOCK_KEYS);
        while !entries.is_empty() {
            take_entry(&mut entries, 0, buffer);
            if key::identity(buffer) == identity {
                return self.number_of(rank).map(Some);
            }
            rank += 1;
        }
        Ok(None)
    }

    /// The [`key::class`] of `number`, found without decoding its key, unless a note could make a difference.
    pub fn class_of(&self, number: u64) -> Result<Option<&[u8]>> {
        let classes = self.classes.get_or_init(|| self.read_classes()).as_ref().map_err(Clone::clone)?;
        let rank = self.rank_of(number)?;
        Ok(classes[classes.partition_point(|(first, _)| *first <= rank) - 1].1.as_deref())
    }

    fn read_classes(&self) -> Result<Vec<Class>> {
        let ranks = self.blob.read(self.classes_at..self.classes_at + 8 * self.class_count)?;
        let class_at = |entry: u64| {
            let (rank, mut key) = (entry & !HAS_NOTES, Vec::new());
            self.write_ranked(rank, &mut key)?;
            Ok((rank, (entry == rank).then(|| key::class(&key).to_vec())))
        };
        ranks.chunks(8).map(|rank| class_at(u64_at(rank, 0))).collect()
    }
}

impl Part for TextSegment {
    const EXTENSION: &str = "terms";
    /// Merging holds the permutation in memory, at eight bytes a term.
    const MOST_MERGED: u64 = 1 << 24;

    fn open(blob: Blob) -> Result<Self> {
        let contents: Vec<_> = blob.contents()?.collect();
        let &[first, count, offsets_at, classes_at, class_count, permutation_at] = contents.as_slice() else {
            return Err(blob.damage("it is not a text segment"));
        };
        Ok(Self {
            blob,
            first,
            count,
            offsets_at: offsets_at as usize,
            classes_at: classes_at as usize,
            class_count: class_count as usize,
            permutation_at: (permutation_at > 0).then_some(permutation_at as usize),
            classes: OnceLock::new(),
        })
    }

    fn blob(&self) -> &Blob {
        &self.blob
    }

    fn weight(&self) -> u64 {
        self.count
    }

    fn merge(segments: &[Arc<Self>], placement: Placement<'_>, cancel: &Cancel) -> Result<Option<Self>> {
        let Some(first) = segments.first().map(|segment| segment.first) else { return Ok(None) };
        let mut writer = TextWriter::new(first, placement);
        let scan = |segment| Scan { segment, entries: &[], key: Vec::new(), read: 0 };
        let mut merged = Merged::new(segments.iter().map(Arc::as_ref).map(scan).collect())?;
        let (mut numbers, mut pace) = (Vec::new(), cancel.paced());
        while let Some((_, scan)) = merged.peek() {
            pace.step()?;
            writer.push(&scan.key)?;
            numbers.push((scan.segment.number_of(scan.read - 1)? - first) as u32);
            merged.advance()?;
        }
        writer.finish(Some(&numbers).filter(|numbers| !numbers.is_sorted()).map(Vec::as_slice))
    }
}

/// Reads a segment's keys in sorted order.
struct Scan<'a> {
    segment: &'a TextSegment,
    entries: &'a [u8],
    key: Vec<u8>,
    read: u64,
}

impl MergeSource for Scan<'_> {
    fn advance(&mut self) -> Result<bool> {
        if self.read == self.segment.count {
            return Ok(false);
        }
        if self.entries.is_empty() {
            self.entries = self.segment.block(self.read / BLOCK_KEYS)?;
        }
        take_entry(&mut self.entries, 0, &mut self.key);
        self.read += 1;
        Ok(true)
    }

    fn precedes(&self, other: &Self) -> bool {
        key::identity(&self.key) < key::identity(&other.key)
    }
}

/// Writes keys, given in sorted order.
pub struct TextWriter<'a> {
    blob: BlobWriter<'a>,
    first: u64,
    count: u64,
    previous: Vec<u8>,
    entry: Vec<u8>,
    offsets: Vec<u8>,
    classes: Vec<u64>,
}

impl<'a> TextWriter<'a> {
    pub fn new(first: u64, placement: Placement<'a>) -> Self {
        let blob = BlobWriter::new(placement, TextSegment::EXTENSION);
        Self { blob, first, count: 0, previous: vec![], entry: vec![], offsets: vec![], classes: vec![] }
    }

    /// Adds a key and returns the number that it has unless a permutation says otherwise.
    pub fn push(&mut self, key: &[u8]) -> Result<u64> {
        let mut shared = self.previous.iter().zip(key).take_while(|(a, b)| a == b).count();
        if shared < key::class(key).len() {
            self.classes.push(self.count);
        }
        if key::identity(key).len() < key.len()
            && let Some(class) = self.classes.last_mut()
        {
            *class |= HAS_NOTES;
        }
        if self.count.is_multiple_of(BLOCK_KEYS) {
            self.offsets.extend(self.blob.position().to_le_bytes());
            shared = 0;
        }
        self.entry.clear();
        put_varint(&mut self.entry, shared as u64);
        put_varint(&mut self.entry, (key.len() - shared) as u64);
        self.blob.write(&self.entry)?;
        self.blob.write(&key[shared..])?;
        key.clone_into(&mut self.previous);
        self.count += 1;
        Ok(self.first + self.count - 1)
    }

    /// Ends the segment, if it has any key. `numbers` gives each key's number, counted from the first.
    pub fn finish(mut self, numbers: Option<&[u32]>) -> Result<Option<TextSegment>> {
        if self.count == 0 {
            return Ok(None);
        }
        let offsets_at = self.blob.position();
        self.offsets.extend(offsets_at.to_le_bytes());
        self.blob.write(&self.offsets)?;
        let classes_at = self.blob.position();
        self.classes.iter().try_for_each(|class| self.blob.write(&class.to_le_bytes()))?;
        let permutation_at = numbers.map_or(0, |_| self.blob.position());
        if let Some(numbers) = numbers {
            let mut ranks = vec![0; numbers.len()];
            (0..).zip(numbers).for_each(|(rank, &number)| ranks[number as usize] = rank);
            numbers.iter().chain(&ranks).try_for_each(|entry: &u32| self.blob.write(&entry.to_le_bytes()))?;
        }
        let contents = [self.first, self.count, offsets_at, classes_at, self.classes.len() as u64, permutation_at];
        TextSegment::open(self.blob.finish(&contents)?).map(Some)
    }
}
