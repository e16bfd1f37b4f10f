//! An index of the dictionary's literals, as a row of immutable parts that each cover a stretch of its numbers.
//!
//! The dictionary only grows, so catching up, after a commit or after a crash, is covering the numbers that are new.
//! A few of them are covered in memory, when a reader needs them. Parts are merged by making one anew from the dictionary.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;

use super::{DerivedFile, DerivedWriter, Shelf, TermScan};
use crate::{Cancel, Id, KeyReader, Result, Snapshot, StoreError};

/// Fewer new terms than this are not written to a file. More mean fewer files, and more to do again at each start.
const SAVED_TERMS: u64 = 2048;
/// Unless they weigh this much.
const SAVED_WEIGHT: u64 = 256 << 10;
/// A part of this weight is worth a core of its own, and is never merged.
const FULL_WEIGHT: u64 = 4 << 20;
/// Heavier parts mean fewer to consult, and take more memory to make.
const MOST_WEIGHT: u64 = 64 << 20;
/// Making a part takes about this many times its weight in memory.
const MEMORY_BY_WEIGHT: u64 = 4;
/// What a literal weighs beside the bytes of its text.
const LITERAL_WEIGHT: u64 = 24;
/// How many numbers at the start of a file are this module's.
const HEADING: usize = 7;

/// What makes and reads the parts of one kind of index.
pub trait Indexer: Send + Sync + 'static {
    /// One that is open.
    type Part: Send + Sync;

    /// Stands for the format and all settings. Parts that were made under another are not used.
    fn fingerprint(&self) -> u64;
    /// Whether it indexes the literals of a datatype.
    fn wants(&self, datatype: &str) -> bool;
    /// Writes a part for `literals`, which are of about `weight` bytes, and returns the numbers that opening it needs.
    fn write(&self, literals: TermScan<'_>, weight: u64, out: &mut DerivedWriter<'_>) -> Result<Vec<u64>>;
    /// Opens what [`Indexer::write`] wrote.
    fn open(&self, file: DerivedFile) -> Result<Self::Part>;
}

struct Stretch<P> {
    numbers: Range<u64>,
    weight: u64,
    /// When it was made, in seconds since 1970.
    time: u64,
    /// Whether it was meant for a file, whether or not the disk took it.
    is_lasting: bool,
    file: DerivedFile,
    part: P,
}

/// Numbers that are to be one part, and their weight.
type Piece = (Range<u64>, u64);
type Stretches<P> = Vec<Arc<Stretch<P>>>;

/// The parts that hold the literals of one snapshot, each with the number from which its ids are not that snapshot's.
pub struct Cover<P>(Vec<(Arc<Stretch<P>>, u64)>);

impl<P> Cover<P> {
    /// Each part in the order of their ids, with the test of whether one of its ids means the same in the snapshot.
    pub fn parts(&self) -> impl Iterator<Item = (&P, impl Fn(Id) -> bool)> {
        self.0.iter().map(|(stretch, end)| (&stretch.part, move |id: Id| id.payload() < *end))
    }

    /// Gives up all its files, after one was found damaged.
    fn discard(&self) {
        self.0.iter().for_each(|(stretch, _)| stretch.file.discard());
    }
}

/// An index of one database's literals.
pub struct TermIndex<I: Indexer> {
    indexer: I,
    shelf: Shelf,
    memory: u64,
    /// Tells what it keeps with a snapshot from what others do.
    key: u64,
    /// The numbering, and parts without gaps from the first number on. `None` until the files have been read.
    state: Mutex<Option<(u64, Stretches<I::Part>)>>,
    building: Mutex<()>,
}

fn end_of<P>(stretches: &[Arc<Stretch<P>>]) -> u64 {
    stretches.last().map_or(0, |last| last.numbers.end)
}

/// A checksum of some of the terms, by which a file that was made for another dictionary is told apart.
fn sample(data: &Snapshot, numbers: &Range<u64>) -> Result<u64> {
    let (mut sum, mut reader) = (crc32fast::Hasher::new(), KeyReader::default());
    for number in numbers.clone().rev().step_by(((numbers.end - numbers.start) / 16 + 1) as usize) {
        sum.update(data.key_at(number, &mut reader)?);
    }
    Ok(sum.finalize().into())
}

impl<I: Indexer> TermIndex<I> {
    /// Making it touches no file. It takes about `memory` bytes at most while it builds.
    pub fn new(indexer: I, shelf: Shelf, memory: usize) -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let key = MADE.fetch_add(1, Ordering::Relaxed);
        Self { indexer, shelf, memory: memory as u64, key, state: Mutex::default(), building: Mutex::default() }
    }

    /// What makes its parts.
    pub fn indexer(&self) -> &I {
        &self.indexer
    }

    /// The shared parts for the numbering of `data`, or `None` if the index is of a later one or of another store.
    fn stretches(&self, data: &Snapshot) -> Option<Stretches<I::Part>> {
        let mut state = self.shelf.is_for(data).then(|| self.state.lock())?;
        let (numbering, stretches) = state.get_or_insert_with(|| self.read_files(data));
        if *numbering < data.numbering() {
            *numbering = data.numbering();
            stretches.drain(..).for_each(|stretch| stretch.file.discard());
        }
        (*numbering == data.numbering()).then(|| stretches.clone())
    }

    /// The longest parts that follow one another from the first number on. All other files are removed.
    fn read_files(&self, data: &Snapshot) -> (u64, Stretches<I::Part>) {
        let (mut files, mut stretches) = (self.shelf.files(), Vec::new());
        files.sort_by_key(|file| file.numbers.get(2..4).map(|ends| (ends[0], u64::MAX - ends[1])));
        for file in files {
            let suits = |&[fingerprint, numbering, start, end, .., sampled]: &[u64; HEADING]| {
                (fingerprint, numbering, start) == (self.indexer.fingerprint(), data.numbering(), end_of(&stretches))
                    && (start..=data.term_counts()[0]).contains(&end)
                    && sample(data, &(start..end)).is_ok_and(|own| own == sampled)
            };
            match file.numbers.first_chunk().is_some_and(suits).then(|| self.open(file.clone(), true)) {
                Some(Ok(stretch)) => stretches.push(stretch),
                _ => file.discard(),
            }
        }
        (data.numbering(), stretches)
    }

    fn open(&self, mut file: DerivedFile, is_lasting: bool) -> Result<Arc<Stretch<I::Part>>> {
        let heading: Vec<_> = file.numbers.drain(..HEADING).collect();
        let (numbers, weight, time) = (heading[2]..heading[3], heading[4], heading[5]);
        Ok(Arc::new(Stretch { numbers, weight, time, is_lasting, part: self.indexer.open(file.clone())?, file }))
    }

    fn build(
        &self,
        data: &Snapshot,
        (numbers, weight): &Piece,
        is_lasting: bool,
        cancel: &Cancel,
    ) -> Result<Arc<Stretch<I::Part>>> {
        let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let (fingerprint, sampled) = (self.indexer.fingerprint(), sample(data, numbers)?);
        let heading = [fingerprint, data.numbering(), numbers.start, numbers.end, *weight, time, sampled];
        let file = self.shelf.write(is_lasting, |out| {
            let wants = |datatype: &str| self.indexer.wants(datatype);
            let own = self.indexer.write(TermScan::new(data, numbers.clone(), &wants, cancel), *weight, out)?;
            Ok([heading.as_slice(), &own].concat())
        })?;
        self.open(file, is_lasting)
    }

    /// Cuts `numbers` into stretches of about equal weight, and says how many of them can be built at once.
    fn divide(&self, data: &Snapshot, numbers: Range<u64>, cancel: &Cancel) -> Result<(Vec<Piece>, usize)> {
        let wants = |datatype: &str| self.indexer.wants(datatype);
        let mut literals = TermScan::new(data, numbers.clone(), &wants, cancel);
        // Places to cut, each with the weight before it.
        let (mut marks, mut total) = (vec![(numbers.start, 0)], 0);
        while let Some((id, literal)) = literals.next_literal()? {
            if marks.last().is_some_and(|(_, before)| total - before > FULL_WEIGHT / 16) {
                marks.push((id.payload(), total));
            }
            total += LITERAL_WEIGHT + literal.text.len() as u64;
        }
        let room = (self.memory / MEMORY_BY_WEIGHT).max(FULL_WEIGHT);
        let workers = (rayon::current_num_threads() as u64).min(total.min(room) / FULL_WEIGHT).max(1);
        let count = total.div_ceil((room / workers).min(MOST_WEIGHT)).max(1).next_multiple_of(workers);
        let cut = |index: u64| marks[marks.partition_point(|(_, before)| *before <= total / count * index) - 1];
        let mut cuts: Vec<_> = (0..count).map(cut).collect();
        cuts.dedup();
        cuts.push((numbers.end, total));
        Ok((cuts.windows(2).map(|pair| (pair[0].0..pair[1].0, pair[1].1 - pair[0].1)).collect(), workers as usize))
    }

    /// Covers `numbers`, and hands the parts over as they are done, so that work that is stopped is not all lost.
    fn build_all(
        &self,
        data: &Snapshot,
        numbers: Range<u64>,
        is_lasting: bool,
        cancel: &Cancel,
        mut take: impl FnMut(Arc<Stretch<I::Part>>),
    ) -> Result<()> {
        let (pieces, workers) = self.divide(data, numbers, cancel)?;
        let build = |piece| self.build(data, piece, is_lasting, cancel);
        for wave in pieces.chunks(workers) {
            // Threads of their own, since those of a pool may all be waiting for this index.
            let built: Vec<_> = std::thread::scope(|scope| {
                let others: Vec<_> = wave[1..].iter().map(|piece| scope.spawn(move || build(piece))).collect();
                let joined = others.into_iter().map(|it| it.join().unwrap_or_else(|it| std::panic::resume_unwind(it)));
                [build(&wave[0])].into_iter().chain(joined).collect()
            });
            built.into_iter().try_for_each(|stretch| stretch.map(&mut take))?;
        }
        Ok(())
    }

    /// Puts a part in place of the shared ones that it covers, unless the index has changed under it.
    fn put(&self, data: &Snapshot, new: Arc<Stretch<I::Part>>) {
        let mut state = self.state.lock();
        let Some((_, stretches)) = state.as_mut().filter(|(numbering, _)| *numbering == data.numbering()) else {
            return new.file.discard();
        };
        let first = stretches.partition_point(|old| old.numbers.start < new.numbers.start);
        let after = stretches.iter().position(|old| old.numbers.start == new.numbers.end && !old.numbers.is_empty());
        if end_of(&stretches[..first]) != new.numbers.start {
            return new.file.discard();
        }
        let replaced = first..after.unwrap_or(stretches.len()).max(first);
        stretches.splice(replaced, [new]).for_each(|old| old.file.discard());
    }

    /// How many terms of a committed state no file covers. `None` if there is no index for it at all.
    pub fn unsaved(&self, data: &Snapshot) -> Option<u64> {
        let saved = self.stretches(data)?.into_iter().rfind(|stretch| stretch.is_lasting)?;
        Some(data.term_counts()[0].saturating_sub(saved.numbers.end))
    }

    /// Whether so many are unsaved that [`TermIndex::save`] is due.
    pub fn is_due(&self, data: &Snapshot) -> bool {
        self.unsaved(data).is_none_or(|terms| terms >= SAVED_TERMS)
    }

    /// When its newest file was made.
    pub fn time(&self, data: &Snapshot) -> Option<SystemTime> {
        let seconds =
            self.stretches(data)?.iter().filter(|stretch| stretch.is_lasting).map(|stretch| stretch.time).max()?;
        SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(seconds))
    }

    /// Covers all of a committed state with files.
    pub fn save(&self, data: &Snapshot, cancel: &Cancel) -> Result<()> {
        self.advance(data, true, cancel)
    }

    fn advance(&self, data: &Snapshot, must_last: bool, cancel: &Cancel) -> Result<()> {
        let _building = cancel.lock(&self.building)?;
        let (Some(stretches), end) = (self.stretches(data), data.term_counts()[0]) else { return Ok(()) };
        let (saved, passing) = stretches.split_at(stretches.partition_point(|stretch| stretch.is_lasting));
        if !saved.is_empty() && end <= end_of(if must_last { saved } else { &stretches }) {
            return Ok(());
        }
        let mut start = end_of(&stretches);
        let weight = || {
            let new = self.divide(data, start..end, cancel)?.0.into_iter().map(|(_, weight)| weight);
            Ok::<u64, StoreError>(new.chain(passing.iter().map(|stretch| stretch.weight)).sum())
        };
        let is_lasting =
            must_last || saved.is_empty() || end - end_of(saved) >= SAVED_TERMS || weight()? >= SAVED_WEIGHT;
        for Stretch { numbers, .. } in passing.iter().rev().map(Arc::as_ref) {
            if is_lasting || numbers.end == start && start - numbers.start <= end - start {
                start = numbers.start;
            }
        }
        self.build_all(data, start..end, is_lasting, cancel, |stretch| self.put(data, stretch))
    }

    /// Makes one part of several light ones, if that is due. Readers go on meanwhile.
    pub fn merge(&self, data: &Snapshot, cancel: &Cancel) -> Result<()> {
        let mut stretches = self.stretches(data).unwrap_or_default();
        stretches.retain(|stretch| stretch.is_lasting && stretch.numbers.end <= data.term_counts()[0]);
        let (mut above, mut count, mut due) = (0, 0, None);
        for stretch in stretches.iter().rev().take_while(|stretch| stretch.weight < FULL_WEIGHT) {
            if count >= 3 && 3 * stretch.weight <= above {
                due = Some((stretch.numbers.start..end_of(&stretches), above + stretch.weight));
            }
            (above, count) = (above + stretch.weight, count + 1);
        }
        let Some(merged) = due.map(|piece| self.build(data, &piece, true, cancel)).transpose()? else { return Ok(()) };
        let _building = cancel.lock(&self.building)?;
        self.put(data, merged);
        Ok(())
    }

    /// The parts for any snapshot. It first covers the terms that it lacks, unless they are more than `most_new`.
    /// A missing index is made in any case.
    pub fn cover(&self, data: &Snapshot, most_new: u64, cancel: &Cancel) -> Result<Cover<I::Part>> {
        let (committed, end) = (data.committed(), data.term_counts()[0]);
        let shared_end = committed.term_counts()[0];
        let is_behind = |stretches: &Stretches<_>| {
            stretches.is_empty() || (1..=most_new).contains(&shared_end.saturating_sub(end_of(stretches)))
        };
        let shared = loop {
            match self.stretches(&committed) {
                Some(stretches) if is_behind(&stretches) => self.advance(&committed, false, cancel)?,
                stretches => break stretches,
            }
        };
        // No one else has a transaction's own terms, those from before an optimization, or another store's.
        let own = if shared.is_some() { shared_end..end } else { 0..end };
        let make = || {
            let mut stretches = Vec::new();
            self.build_all(data, own.clone(), false, cancel, |stretch| stretches.push(stretch)).map(|()| stretches)
        };
        let is_needed = !own.is_empty() && (shared.is_none() || own.end - own.start <= most_new);
        let own: Option<Arc<Stretches<_>>> = is_needed.then(|| data.kept((self.key, own.start), make)).transpose()?;
        let shared = shared.into_iter().flatten().filter(|stretch| stretch.numbers.start < shared_end);
        let own = own.iter().flat_map(|own| own.iter()).map(|stretch| (stretch.clone(), end));
        Ok(Cover(shared.map(|stretch| (stretch, shared_end)).chain(own).collect()))
    }

    /// Starts again from nothing, after a part of `damaged` has failed a check.
    pub fn discard(&self, damaged: &Cover<I::Part>) {
        damaged.discard();
        let is_suspect = |stretch: &Arc<_>| damaged.0.iter().any(|(other, _)| Arc::ptr_eq(other, stretch));
        if let Some((_, stretches)) = self.state.lock().as_mut().filter(|(_, all)| all.iter().any(is_suspect)) {
            stretches.drain(..).for_each(|stretch| stretch.file.discard());
        }
    }
}
