//! The stacks of parts that make up a database, and the rule by which neighbours are merged.

use std::ops::Range;
use std::sync::Arc;

use crate::format::blob::{Blob, Placement};
use crate::format::{put_varint, take_varint};
use crate::journal::JournalPart;
use crate::run::Run;
use crate::terms::text::TextSegment;
use crate::terms::triples::TripleSegment;
use crate::vfs::{Bytes, Folder};
use crate::{Cancel, Result, StoreError};

/// A part is merged with all above it once it is no more than this many times their weight. A larger ratio leaves
/// fewer parts for each read to consult, and writes each statement more often.
const MERGE_RATIO: u64 = 4;
/// Parts lighter than this are always merged.
const LEAST_WEIGHT: u64 = 32;
/// The parts of this many tiny commits wait to be merged together, since a merge costs more than such a commit.
const LIGHT_PARTS: usize = 5;
/// A quiet database is compacted once its later runs have this share of the first one's weight. Reads then consult one
/// run, and a statement is written at most this many times for each that changed.
const COMPACTION_RATIO: u64 = 32;

/// Something immutable that can be merged with its neighbours in a stack.
pub trait Part: Sized {
    /// Names the kind, in file names and in the log.
    const EXTENSION: &str;
    /// The greatest weight that a merge may make.
    const MOST_MERGED: u64 = u64::MAX;

    fn open(blob: Blob) -> Result<Self>;
    fn blob(&self) -> &Blob;
    /// How many entries it holds.
    fn weight(&self) -> u64;
    /// One part that means the same as these neighbours, or none if they cancel out.
    fn merge(parts: &[Arc<Self>], placement: Placement<'_>, cancel: &Cancel) -> Result<Option<Self>>;

    fn is_in_memory(&self) -> bool {
        self.blob().file_name().is_none()
    }
}

/// The stacks, each oldest first.
#[derive(Clone, Default)]
pub struct Layers {
    pub texts: Vec<Arc<TextSegment>>,
    pub triples: Vec<Arc<TripleSegment>>,
    pub runs: Vec<Arc<Run>>,
    pub journal: Vec<Arc<JournalPart>>,
    /// How often the terms have been given new ids.
    pub numbering: u64,
    /// Tells the states of one open store from all others.
    pub origin: u64,
}

/// Runs the same code on each stack, whose types differ.
macro_rules! each_stack {
    ($($stack:ident in $layers:expr),+ => $body:expr) => {{
        { $(let $stack = &mut $layers.texts;)+ $body; }
        { $(let $stack = &mut $layers.triples;)+ $body; }
        { $(let $stack = &mut $layers.runs;)+ $body; }
        { $(let $stack = &mut $layers.journal;)+ $body; }
    }};
}

impl Layers {
    /// How many terms the text segments number.
    pub fn text_count(&self) -> u64 {
        self.texts.last().map_or(0, |segment| segment.end())
    }

    /// How many triple terms have an id.
    pub fn triple_count(&self) -> u64 {
        self.triples.last().map_or(0, |segment| segment.end())
    }

    /// Every part's kind and blob.
    pub fn blobs(&self) -> impl Iterator<Item = (&'static str, &Blob)> {
        fn of<P: Part>(stack: &[Arc<P>]) -> impl Iterator<Item = (&'static str, &Blob)> {
            stack.iter().map(|part| (P::EXTENSION, part.blob()))
        }
        of(&self.texts).chain(of(&self.triples)).chain(of(&self.runs)).chain(of(&self.journal))
    }

    /// Whether `extension` is that of a kind of part.
    pub fn knows(extension: &str) -> bool {
        [TextSegment::EXTENSION, TripleSegment::EXTENSION, Run::EXTENSION, JournalPart::EXTENSION].contains(&extension)
    }

    /// Puts a blob on top of the stack that `extension` names.
    pub fn push_blob(&mut self, extension: &str, blob: Blob) -> Result<()> {
        match extension {
            TextSegment::EXTENSION => self.texts.push(Arc::new(Part::open(blob)?)),
            TripleSegment::EXTENSION => self.triples.push(Arc::new(Part::open(blob)?)),
            Run::EXTENSION => self.runs.push(Arc::new(Part::open(blob)?)),
            JournalPart::EXTENSION => self.journal.push(Arc::new(Part::open(blob)?)),
            _ => return Err(blob.damage("it is of no known kind")),
        }
        Ok(())
    }

    /// These layers with `above` on top.
    pub fn with(&self, above: &Self) -> Self {
        Self {
            texts: [self.texts.as_slice(), &above.texts].concat(),
            triples: [self.triples.as_slice(), &above.triples].concat(),
            runs: [self.runs.as_slice(), &above.runs].concat(),
            journal: [self.journal.as_slice(), &above.journal].concat(),
            numbering: self.numbering,
            origin: self.origin,
        }
    }

    /// Appends all parts to a payload for the log.
    pub fn write_payload(&self, payload: &mut Vec<u8>) {
        for field in self.blobs().flat_map(|(extension, blob)| [extension.as_bytes(), blob.raw()]) {
            put_varint(payload, field.len() as u64);
            payload.extend_from_slice(field);
        }
    }

    /// Puts on top the parts that [`Layers::write_payload`] wrote.
    pub fn push_payload(&mut self, payload: &Bytes) -> Result<()> {
        parts_in(payload)?.into_iter().try_for_each(|(kind, bytes)| self.push_blob(&kind, Blob::from_bytes(bytes)?))
    }

    /// Merges whatever is due, for a transaction's own layers.
    pub fn merge_due(&mut self, placement: Placement<'_>, cancel: &Cancel) -> Result<()> {
        each_stack!(stack in self => merge(stack, due(stack, 0..stack.len()), placement, cancel)?);
        Ok(())
    }

    /// Merges whatever is due among the parts in memory, which in a committed stack are the top ones.
    pub fn merge_delta(&mut self) -> Result<()> {
        each_stack!(stack in self => {
            let due = due(stack, files_in(stack)..stack.len());
            let is_light = stack.last().is_some_and(|top| top.weight() < LEAST_WEIGHT);
            if !is_light || due.len() > LIGHT_PARTS {
                merge(stack, due, Placement::Memory, &Cancel::default())?;
            }
        });
        Ok(())
    }

    /// Merges whatever is due among the files.
    pub fn merge_files(&mut self, folder: &Folder, cancel: &Cancel) -> Result<()> {
        each_stack!(stack in self => merge(stack, due(stack, 0..files_in(stack)), Placement::File(folder), cancel)?);
        Ok(())
    }

    /// Whether so much has changed that reads would gain from [`Layers::compact`].
    pub fn wants_compacting(&self) -> bool {
        let later: u64 = self.runs.iter().skip(1).map(|run| run.weight()).sum();
        self.runs.first().is_some_and(|first| later > 1024.max(first.weight() / COMPACTION_RATIO))
    }

    /// Merges all runs. Of the terms, the first part stays as it is: merging would lose the order of its numbers.
    pub fn compact(&mut self, folder: &Folder, cancel: &Cancel) -> Result<()> {
        fn from<P: Part>(stack: &mut Vec<Arc<P>>, start: usize, folder: &Folder, cancel: &Cancel) -> Result<()> {
            let is_due = stack.len() > start + 1
                && stack[start..].iter().map(|part| part.weight()).sum::<u64>() <= P::MOST_MERGED;
            merge(stack, if is_due { start..stack.len() } else { 0..0 }, Placement::File(folder), cancel)
        }
        from(&mut self.texts, 1, folder, cancel)?;
        from(&mut self.triples, 1, folder, cancel)?;
        from(&mut self.runs, 0, folder, cancel)
    }

    /// Writes each stretch of parts in memory to a file.
    pub fn write_to_files(&mut self, folder: &Folder) -> Result<()> {
        each_stack!(stack in self => {
            while let Some(start) = stack.iter().position(|part| part.is_in_memory()) {
                let length = stack[start..].iter().take_while(|part| part.is_in_memory()).count();
                merge(stack, start..start + length, Placement::File(folder), &Cancel::default())?;
            }
        });
        Ok(())
    }

    /// Drops the parts in memory.
    pub fn files_only(mut self) -> Self {
        each_stack!(stack in self => stack.truncate(files_in(stack)));
        self
    }

    /// Puts `merged` in place of `inputs`, which are the bottom of each stack.
    pub fn replace_bottom(&mut self, mut inputs: Self, mut merged: Self) {
        each_stack!(stack in self, old in inputs, new in merged => stack.splice(..old.len(), new.drain(..)));
    }
}

/// The kind and bytes of each part that [`Layers::write_payload`] wrote.
pub fn parts_in(payload: &Bytes) -> Result<Vec<(String, Bytes)>> {
    fn take_field<'a>(rest: &mut &'a [u8]) -> Result<&'a [u8]> {
        let length = take_varint(rest) as usize;
        rest.split_off(..length).ok_or_else(|| StoreError::corrupt("the log", "an entry is cut short"))
    }
    let (mut rest, mut parts) = (&payload[..], Vec::new());
    while !rest.is_empty() {
        let extension = String::from_utf8_lossy(take_field(&mut rest)?).into_owned();
        parts.push((extension, payload.slice_ref(take_field(&mut rest)?)));
    }
    Ok(parts)
}

/// What tells a file's kind.
pub fn extension(name: &str) -> &str {
    name.rsplit_once('.').map_or("", |(_, extension)| extension)
}

fn files_in<P: Part>(stack: &[Arc<P>]) -> usize {
    stack.iter().take_while(|part| !part.is_in_memory()).count()
}

/// The parts at the top of `within` that should become one; empty if there are none.
fn due<P: Part>(stack: &[Arc<P>], within: Range<usize>) -> Range<usize> {
    let (mut start, mut above) = (within.end, 0);
    for index in within.clone().rev() {
        let weight = stack[index].weight();
        if above + weight > P::MOST_MERGED {
            break;
        }
        if above > 0 && weight <= LEAST_WEIGHT.max(above * MERGE_RATIO) {
            start = index;
        }
        above += weight;
    }
    start..within.end
}

fn merge<P: Part>(
    stack: &mut Vec<Arc<P>>,
    range: Range<usize>,
    placement: Placement<'_>,
    cancel: &Cancel,
) -> Result<()> {
    if !range.is_empty() {
        let merged = P::merge(&stack[range.clone()], placement, cancel)?;
        // A page may have been damaged since it was first read, and would now get a sound checksum.
        stack[range.clone()]
            .iter()
            .filter(|part| !part.is_in_memory())
            .try_for_each(|it| it.blob().check_all(cancel))?;
        stack.splice(range, merged.map(Arc::new));
    }
    Ok(())
}
