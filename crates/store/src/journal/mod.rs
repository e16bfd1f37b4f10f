//! The journal: who made each commit, when and why, and the rows that it changed.
//!
//! An entry is a part like those of its commit, so the two are durable together or not at all. An earlier state is the
//! present one with a private run on top that undoes the entries since.

mod part;

use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use edgelore_model::Reading;
use edgelore_model::lexical::unique_bits;

pub(crate) use self::part::{JournalPart, JournalWriter};
use crate::run::Run;
use crate::spill::Sorter;
use crate::vfs::Folder;
use crate::write::{Draft, Workspace};
use crate::{Batch, Cancel, Change, Cursor, Id, Order, Pool, Relation, Result, Row, Rules, Snapshot, StoreError};

/// What an entry records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Event {
    /// A commit that changed statements.
    #[default]
    Change,
    /// The state from which changes are recorded.
    Start,
    /// Changes that were not recorded, or were lost.
    Gap,
    /// The note's text becomes a name for the entry with this number.
    Tag(u64),
    /// It is a name no more.
    Untag,
}

/// What a committer says of a commit.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Note {
    /// What it is.
    pub event: Event,
    /// Who makes it.
    pub author: String,
    /// Their message, or a tag.
    pub text: String,
}

/// One entry.
#[derive(Clone, Debug)]
pub struct Entry {
    /// How many come before it.
    pub number: u64,
    /// Random.
    pub token: u128,
    /// Since 1970. Each entry's is later than the one before, whatever the clock does.
    pub microseconds: u64,
    /// What was said of it.
    pub note: Note,
    /// Where its removed rows start, where its added ones do, and where those end.
    rows: [usize; 3],
}

/// The time for the entry after `last`.
pub(crate) fn time_after(last: Option<&Entry>) -> u64 {
    let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_micros() as u64);
    now.max(last.map_or(0, |last| last.microseconds + 1))
}

impl Draft {
    /// Adds the entries that its commit needs, and returns whether there is anything to commit.
    pub(crate) fn record(&mut self, is_versioned: bool) -> Result<bool> {
        let (count, has_runs) = (self.base.entry_count(), !self.own.runs.is_empty());
        if count == 0 && !is_versioned {
            return Ok(has_runs);
        }
        let last = count.checked_sub(1).map(|number| self.base.entry(number)).transpose()?;
        let mut time = time_after(last.as_ref());
        let mut writer = JournalWriter::new(count, self.work.placement());
        let mut end = |writer: &mut JournalWriter<'_>, note: &Note| {
            time += 1;
            writer.end_entry(note, time - 1, unique_bits())
        };
        let is_broken_off = last.is_none_or(|last| last.note.event == Event::Gap);
        if !is_versioned && has_runs && !is_broken_off {
            end(&mut writer, &Note { event: Event::Gap, ..Note::default() })?;
        } else if is_versioned && is_broken_off {
            let text = if self.note.event == Event::Start { &self.note.text } else { "Versioning enabled" };
            end(&mut writer, &Note { event: Event::Start, author: self.note.author.clone(), text: text.into() })?;
        }
        let mut is_due = matches!(self.note.event, Event::Tag(_) | Event::Untag);
        for change in [Change::Remove, Change::Add].into_iter().filter(|_| is_versioned) {
            let tables = Run::tables(&self.own.runs, Relation::AllGraphs, Order::Spo);
            if tables.clone().any(|(_, sign)| sign == change.sign()) {
                let mut rows = Cursor::new(tables, change.sign());
                rows.seek(&crate::Range::ALL)?;
                while let Some(row) = rows.next_row()? {
                    is_due = true;
                    writer.row(change, row)?;
                }
            }
        }
        if is_due && is_versioned {
            end(&mut writer, &self.note)?;
        }
        let part = writer.finish()?;
        self.own.journal.extend(part.map(Arc::new));
        Ok(has_runs || !self.own.journal.is_empty())
    }
}

impl Snapshot {
    /// How many entries the journal has.
    pub fn entry_count(&self) -> u64 {
        self.layers().journal.last().map_or(0, |part| part.end())
    }

    fn part_with(&self, number: u64) -> Result<&JournalPart> {
        let parts = &self.layers().journal;
        let part = parts.get(parts.partition_point(|part| part.end() <= number)).filter(|part| part.first <= number);
        part.map(Arc::as_ref).ok_or_else(|| StoreError::corrupt("the history", format!("it lacks its entry {number}")))
    }

    /// One of them.
    pub fn entry(&self, number: u64) -> Result<Entry> {
        self.part_with(number)?.entry(number)
    }

    /// Those that make or drop a tag, oldest first.
    pub fn tag_entries(&self) -> impl Iterator<Item = Result<Entry>> {
        self.layers().journal.iter().flat_map(|part| part.tags.iter().map(|&number| part.entry(number)))
    }

    /// The statements that an entry added, or removed, in the graphs that this snapshot shows.
    pub fn rows_of(&self, entry: &Entry, change: Change) -> Result<impl Iterator<Item = Row> + use<'_>> {
        Ok(self.part_with(entry.number)?.rows(entry, change)?.filter(|row| self.shows(row[3])))
    }

    /// Calls `visit` with what some entries come to together, graph by graph.
    pub fn net_changes(
        &self,
        numbers: Range<u64>,
        mut sorter: Sorter<5>,
        cancel: &Cancel,
        mut visit: impl FnMut(Change, Row) -> Result<()>,
    ) -> Result<()> {
        let mut pace = cancel.paced();
        for number in numbers {
            let entry = self.entry(number)?;
            for (bit, change) in [(0, Change::Remove), (1, Change::Add)] {
                for [subject, predicate, object, graph] in self.rows_of(&entry, change)? {
                    pace.step()?;
                    sorter.push([graph, subject, predicate, object, Id::from(2 * number + bit)])?;
                }
            }
        }
        // A statement comes and goes by turns, so its changes cancel in pairs.
        let mut unpaired = None;
        let mut emit = |[graph, subject, predicate, object, step]: [Id; 5]| {
            visit(if step.bits() & 1 == 1 { Change::Add } else { Change::Remove }, [subject, predicate, object, graph])
        };
        sorter.drain(|keys| {
            keys.iter().try_for_each(|&key| match unpaired.replace(key) {
                Some(before) if before[..4] == key[..4] => Ok(_ = unpaired.take()),
                before => before.map_or(Ok(()), &mut emit),
            })
        })?;
        unpaired.map_or(Ok(()), emit)
    }

    /// Fills a batch that removes and one that adds with what undoes some entries.
    pub(crate) fn undoing(&self, numbers: Range<u64>, work: &Workspace, batches: &mut [Batch; 2]) -> Result<()> {
        self.net_changes(numbers, work.sorter(0), &work.cancel, |change, row| {
            let batch = &mut batches[usize::from(change == Change::Remove)];
            batch.push(row);
            batch.checkpoint()
        })
    }

    /// The statements as they were before the entry `number`, from which on there must be no gap. The work and the space in
    /// `folder` grow with the changes since, and not with the database.
    pub fn before(&self, number: u64, folder: &Folder, memory: &Pool, cancel: &Cancel) -> Result<Self> {
        let whole = self.whole();
        let make = || {
            let mut draft = Draft::new(whole.clone(), Workspace::new(folder, memory).stopped_by(cancel));
            let verbatim = Rules { reading: Reading::Star, ..Rules::default() };
            let mut batches = [Change::Remove, Change::Add].map(|change| draft.batch(change, verbatim));
            whole.undoing(number..whole.entry_count(), &draft.work, &mut batches)?;
            batches.into_iter().try_for_each(|batch| draft.apply(vec![batch]).map(drop))?;
            // `whole` keeps the result, so that is built on a twin: the two must not hold each other.
            Ok::<_, StoreError>(whole.twin().with(whole.commit(), &draft.own))
        };
        let past = whole.last_past(number, make)?;
        self.shown().map_or(Ok(past.clone()), |graphs| past.showing(graphs))
    }
}
