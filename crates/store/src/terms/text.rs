//! A text segment: the keys of a stretch of consecutive dictionary numbers, sorted and front-coded.
//!
//! A transaction numbers its new terms in sorted order, so in its segment a key's rank is its number. Numbers never
//! change, so a segment merged from several also stores the permutation between the two.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::key;
use crate::format::blob::{Blob, BlobWriter, Placement};
use crate::format::{put_varint, take_varint, u32_at, u64_at};
use crate::layers::Part;
use crate::spill::{MergeSource, Merged};
use crate::{Cancel, Kind, Result};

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
    classes: OnceLock<Result<Vec<Class>>>,
    /// In a repair, where each block lies, as far as that could be found without the list of offsets.
    found_places: Vec<Option<Range<usize>>>,
}

/// The keys of one kind, language or datatype.
struct Class {
    ranks: Range<u64>,
    /// Their [`key::class`].
    key: Vec<u8>,
    has_notes: bool,
}

/// Holds the key that was read last. Reading the next ones of the same snapshot goes on from there.
#[derive(Default)]
pub struct KeyReader {
    /// The key, and then bytes without meaning.
    bytes: Vec<u8>,
    length: usize,
    /// The key's rank, counted through all segments, and where the entry after it starts.
    place: Option<(u64, usize)>,
}

impl KeyReader {
    /// The key.
    #[inline]
    pub fn key(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    /// Replaces the key by what `write` appends to an empty one.
    #[inline]
    pub fn set(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        self.bytes.clear();
        write(&mut self.bytes);
        (self.length, self.place) = (self.bytes.len(), None);
    }

    /// Most suffixes are short, and copying a fixed length is much faster than copying exactly.
    #[inline]
    fn take_entry(&mut self, entries: &mut &[u8]) {
        const SHORT: usize = 24;
        let (shared, length) = (take_varint(entries) as usize, take_varint(entries) as usize);
        self.length = shared + length;
        if self.bytes.len() < self.length + SHORT {
            self.bytes.resize(self.length + 2 * SHORT, 0);
        }
        match entries.first_chunk::<SHORT>() {
            Some(short) if length <= SHORT => self.bytes[shared..][..SHORT].copy_from_slice(short),
            _ => self.bytes[shared..self.length].copy_from_slice(&entries[..length]),
        }
        *entries = &entries[length..];
    }
}

/// Turns the key in `out` into the next one of `entries`.
#[inline]
fn take_entry(entries: &mut &[u8], out: &mut Vec<u8>) {
    let shared = take_varint(entries) as usize;
    let length = take_varint(entries) as usize;
    let (suffix, rest) = entries.split_at(length);
    out.truncate(shared);
    out.extend_from_slice(suffix);
    *entries = rest;
}

impl TextSegment {
    #[inline]
    pub fn first(&self) -> u64 {
        self.first
    }

    /// The number after its last.
    pub fn end(&self) -> u64 {
        self.first + self.count
    }

    #[inline]
    fn place_of(&self, block: u64) -> Result<Range<usize>> {
        let at = self.offsets_at + 8 * block as usize;
        match self.blob.read(at..at + 16) {
            Ok(offsets) => Ok(u64_at(offsets, 0) as usize..u64_at(offsets, 8) as usize),
            Err(damage) => self.found_places.get(block as usize).cloned().flatten().ok_or(damage),
        }
    }

    /// The same, able to read the blocks whose offsets are lost: each starts where the one before ends.
    pub fn with_found_places(mut self) -> Self {
        let mut start = Some(0);
        for block in 0..self.count.div_ceil(BLOCK_KEYS) {
            let entry_end = |at: usize, _| {
                let mut lengths = self.blob.read(at..self.offsets_at.min(at + 20)).ok()?;
                let (before, _, length) = (lengths.len(), take_varint(&mut lengths), take_varint(&mut lengths));
                (at + before - lengths.len()).checked_add(length as usize)
            };
            let keys = BLOCK_KEYS.min(self.count - block * BLOCK_KEYS);
            let place = self.place_of(block).ok().or_else(|| Some(start?..(0..keys).try_fold(start?, entry_end)?));
            start = place.as_ref().map(|place| place.end);
            self.found_places.push(place);
        }
        self
    }

    #[inline]
    fn block(&self, block: u64) -> Result<&[u8]> {
        self.blob.read(self.place_of(block)?)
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

    /// Puts the key of `number` in `reader`.
    #[inline]
    pub fn read_key(&self, number: u64, reader: &mut KeyReader) -> Result<()> {
        self.read_ranked(self.rank_of(number)?, reader)
    }

    #[inline]
    fn read_ranked(&self, rank: u64, reader: &mut KeyReader) -> Result<()> {
        let (wanted, in_block) = (self.first + rank, rank % BLOCK_KEYS);
        let (steps, at) = match reader.place.take() {
            Some((last, next)) if (wanted - in_block..=wanted).contains(&last) => (wanted - last, next),
            _ => {
                let place = self.place_of(rank / BLOCK_KEYS)?;
                self.blob.read(place.clone())?;
                (in_block + 1, place.start)
            }
        };
        let mut entries = &self.blob.raw()[at..];
        (0..steps).for_each(|_| reader.take_entry(&mut entries));
        reader.place = Some((wanted, self.blob.raw().len() - entries.len()));
        Ok(())
    }

    /// The rank of the first key whose [`key::identity`] is not before `identity`, and whether it is that.
    fn search(&self, identity: &[u8], buffer: &mut Vec<u8>) -> Result<(u64, bool)> {
        let (mut low, mut high) = (0, self.count.div_ceil(BLOCK_KEYS));
        while high - low > 1 {
            let middle = low + (high - low) / 2;
            let mut entries = &self.block(middle)?[1..];
            let length = take_varint(&mut entries) as usize;
            if key::identity(&entries[..length]) <= identity { low = middle } else { high = middle }
        }
        let (mut entries, mut rank) = (self.block(low)?, low * BLOCK_KEYS);
        buffer.reserve(2 * identity.len());
        while !entries.is_empty() {
            take_entry(&mut entries, buffer);
            match key::identity(buffer).cmp(identity) {
                std::cmp::Ordering::Less => rank += 1,
                order => return Ok((rank, order.is_eq())),
            }
        }
        Ok((rank, false))
    }

    /// The number of the key with this [`key::identity`]. `buffer` is working space.
    pub fn find(&self, identity: &[u8], buffer: &mut Vec<u8>) -> Result<Option<u64>> {
        let (rank, is_there) = self.search(identity, buffer)?;
        is_there.then(|| self.number_of(rank)).transpose()
    }

    /// Stretches of numbers that hold every term of `kind` whose text starts with `start`, and perhaps others.
    pub fn starting_with(&self, kind: Kind, start: &str, found: &mut Vec<Range<u64>>) -> Result<()> {
        /// Where numbers are not in the order of their keys, this many are still listed one by one.
        const MOST_LISTED: u64 = 256;
        let (mut stretches, mut buffer) = (Vec::new(), Vec::new());
        for class in self.classes()?.iter().filter(|class| key::kind(&class.key) == kind) {
            let low = [&class.key, start.as_bytes()].concat();
            // UTF-8 has no byte as high as this.
            let high = [low.as_slice(), &[0xF8]].concat();
            stretches.push(self.search(&low, &mut buffer)?.0..self.search(&high, &mut buffer)?.0);
        }
        if self.permutation_at.is_none() {
            found.extend(stretches.into_iter().map(|ranks| self.first + ranks.start..self.first + ranks.end));
        } else if stretches.iter().map(|ranks| ranks.end - ranks.start).sum::<u64>() > MOST_LISTED {
            found.push(self.first..self.end());
        } else {
            for rank in stretches.into_iter().flatten() {
                found.push(self.number_of(rank).map(|number| number..number + 1)?);
            }
        }
        Ok(())
    }

    #[inline]
    fn classes(&self) -> Result<&[Class]> {
        self.classes.get_or_init(|| self.read_classes()).as_deref().map_err(Clone::clone)
    }

    #[inline]
    fn class_at(&self, number: u64) -> Result<&Class> {
        let (classes, rank) = (self.classes()?, self.rank_of(number)?);
        Ok(&classes[classes.partition_point(|class| class.ranks.end <= rank)])
    }

    /// The [`key::class`] of `number`, found without decoding its key, unless a note could make a difference.
    #[inline]
    pub fn class_of(&self, number: u64) -> Result<Option<&[u8]>> {
        self.class_at(number).map(|class| (!class.has_notes).then_some(class.key.as_slice()))
    }

    /// The [`key::class`] of `number`, and a later number up to which all have the same.
    pub fn class_from(&self, number: u64) -> Result<(&[u8], u64)> {
        Ok((&self.class_at(number)?.key, self.sorted_around(number)?.end))
    }

    /// The numbers around `number` that are of its class and in the order of their keys.
    pub fn sorted_around(&self, number: u64) -> Result<Range<u64>> {
        if self.permutation_at.is_some() {
            return Ok(number..number + 1);
        }
        self.class_at(number).map(|class| self.first + class.ranks.start..self.first + class.ranks.end)
    }

    fn read_classes(&self) -> Result<Vec<Class>> {
        let entries = self.blob.read(self.classes_at..self.classes_at + 8 * self.class_count)?;
        let entry = |index: usize| if index < self.class_count { u64_at(entries, 8 * index) } else { self.count };
        let mut reader = KeyReader::default();
        let class = |index: usize| {
            let ranks = entry(index) & !HAS_NOTES..entry(index + 1) & !HAS_NOTES;
            self.read_ranked(ranks.start, &mut reader)?;
            Ok(Class { ranks, key: key::class(reader.key()).to_vec(), has_notes: entry(index) & HAS_NOTES != 0 })
        };
        (0..self.class_count).map(class).collect()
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
            found_places: Vec::new(),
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
        take_entry(&mut self.entries, &mut self.key);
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
