//! A part of the journal: the entries with a stretch of consecutive numbers.
//!
//! Each is its removed rows, its added rows, and a heading. A list of where each heading starts and ends comes last. A row is four
//! varints, each the difference from the row before.

use std::sync::Arc;

use super::{Entry, Event, Note};
use crate::format::blob::{Blob, BlobWriter, Placement};
use crate::format::{put_varint, take_varint, u64_at};
use crate::layers::Part;
use crate::{Cancel, Change, Id, Result, Row};

pub struct JournalPart {
    blob: Blob,
    pub first: u64,
    count: u64,
    places_at: usize,
    /// The numbers of its entries that make or drop a tag.
    pub tags: Vec<u64>,
}

impl JournalPart {
    /// The number after its last.
    pub fn end(&self) -> u64 {
        self.first + self.count
    }

    fn place(&self, index: u64) -> Result<[usize; 2]> {
        let at = self.places_at + 16 * index as usize;
        self.blob.read(at..at + 16).map(|pair| [0, 8].map(|at| u64_at(pair, at) as usize))
    }

    pub fn entry(&self, number: u64) -> Result<Entry> {
        let [start, end] = self.place(number - self.first)?;
        let mut rest = self.blob.read(start..end)?;
        let [kind, version, microseconds, removed, added, author] = [(); 6].map(|()| take_varint(&mut rest));
        let wrong = || self.blob.damage(format!("its entry {number} makes no sense"));
        let (token, rest) = rest.split_first_chunk().ok_or_else(wrong)?;
        let token = u128::from_le_bytes(*token);
        let events = [Event::Change, Event::Start, Event::Gap, Event::Tag(version), Event::Untag];
        let event = *events.get(kind as usize).ok_or_else(wrong)?;
        let texts = str::from_utf8(rest).ok().and_then(|texts| texts.split_at_checked(author as usize));
        let (author, text) = texts.ok_or_else(wrong)?;
        let first_row = (start as u64).checked_sub(removed.saturating_add(added)).ok_or_else(wrong)? as usize;
        let note = Note { event, author: author.into(), text: text.into() };
        Ok(Entry { number, token, microseconds, note, rows: [first_row, first_row + removed as usize, start] })
    }

    pub fn rows(&self, entry: &Entry, change: Change) -> Result<impl Iterator<Item = Row> + use<'_>> {
        let at = usize::from(change == Change::Add);
        let (mut rest, mut row) = (self.blob.read(entry.rows[at]..entry.rows[at + 1])?, [0_u64; 4]);
        Ok(std::iter::from_fn(move || {
            (!rest.is_empty()).then_some(())?;
            for value in &mut row {
                let folded = take_varint(&mut rest);
                *value = value.wrapping_add((folded >> 1) ^ (folded & 1).wrapping_neg());
            }
            Some(row.map(|value| Id::from(value.rotate_right(4))))
        }))
    }
}

impl Part for JournalPart {
    const EXTENSION: &str = "history";
    /// Reads gain nothing from larger ones.
    const MOST_MERGED: u64 = 1 << 20;

    fn open(blob: Blob) -> Result<Self> {
        let contents: Vec<_> = blob.contents()?.collect();
        let &[first, count, places_at, ref tags @ ..] = contents.as_slice() else {
            return Err(blob.damage("it is not a part of the history"));
        };
        Ok(Self { blob, first, count, places_at: places_at as usize, tags: tags.to_vec() })
    }

    fn blob(&self) -> &Blob {
        &self.blob
    }

    fn weight(&self) -> u64 {
        self.count + self.places_at as u64 / 256
    }

    fn merge(parts: &[Arc<Self>], placement: Placement<'_>, cancel: &Cancel) -> Result<Option<Self>> {
        let mut writer = JournalWriter::new(parts.first().map_or(0, |part| part.first), placement);
        for part in parts {
            let shift = writer.blob.position();
            for bytes in part.blob.read(0..part.places_at)?.chunks(1 << 20) {
                cancel.check().and_then(|()| writer.blob.write(bytes))?;
            }
            for place in part.blob.read(part.places_at..part.places_at + 16 * part.count as usize)?.chunks(8) {
                writer.places.extend((u64_at(place, 0) + shift).to_le_bytes());
            }
            writer.tags.extend(&part.tags);
        }
        writer.finish()
    }
}

pub struct JournalWriter<'a> {
    blob: BlobWriter<'a>,
    first: u64,
    places: Vec<u8>,
    tags: Vec<u64>,
    /// How many bytes the removed and the added rows of the entry at hand take.
    lengths: [u64; 2],
    previous: [[u64; 4]; 2],
    bytes: Vec<u8>,
}

impl<'a> JournalWriter<'a> {
    pub fn new(first: u64, placement: Placement<'a>) -> Self {
        let (places, tags, lengths, previous) = Default::default();
        let blob = BlobWriter::new(placement, JournalPart::EXTENSION);
        Self { blob, first, places, tags, lengths, previous, bytes: Vec::with_capacity(128) }
    }

    /// Adds a row to the entry at hand. Those that it removes must come first.
    pub fn row(&mut self, change: Change, row: Row) -> Result<()> {
        let side = usize::from(change == Change::Add);
        self.bytes.clear();
        // With the kind in the low bits, ids of different kinds are still near.
        for (previous, value) in self.previous[side].iter_mut().zip(row.map(|id| id.bits().rotate_left(4))) {
            let step = value.wrapping_sub(std::mem::replace(previous, value)) as i64;
            put_varint(&mut self.bytes, ((step << 1) ^ (step >> 63)) as u64);
        }
        self.lengths[side] += self.bytes.len() as u64;
        self.blob.write(&self.bytes)
    }

    pub fn end_entry(&mut self, note: &Note, microseconds: u64, token: u128) -> Result<()> {
        let (kind, version) = match note.event {
            Event::Change => (0, 0),
            Event::Start => (1, 0),
            Event::Gap => (2, 0),
            Event::Tag(version) => (3, version),
            Event::Untag => (4, 0),
        };
        self.tags.extend((kind >= 3).then_some(self.first + self.places.len() as u64 / 16));
        let [removed, added] = std::mem::take(&mut self.lengths);
        self.previous = Default::default();
        self.bytes.clear();
        for number in [kind, version, microseconds, removed, added, note.author.len() as u64] {
            put_varint(&mut self.bytes, number);
        }
        self.bytes.extend(token.to_le_bytes().into_iter().chain(note.author.bytes()).chain(note.text.bytes()));
        self.places.extend(self.blob.position().to_le_bytes());
        self.blob.write(&self.bytes)?;
        self.places.extend(self.blob.position().to_le_bytes());
        Ok(())
    }

    /// Ends the part, if it has any entry.
    pub fn finish(mut self) -> Result<Option<JournalPart>> {
        if self.places.is_empty() {
            return Ok(None);
        }
        let contents = [&[self.first, self.places.len() as u64 / 16, self.blob.position()][..], &self.tags].concat();
        self.blob.write(&self.places)?;
        JournalPart::open(self.blob.finish(&contents)?).map(Some)
    }
}
