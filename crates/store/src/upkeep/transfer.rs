//! Copying statements and history to empty stacks. Only the terms that they use come along, numbered in sorted order.

use std::sync::Arc;

use edgelore_model::lexical::unique_bits;
use foldhash::HashMap;

use crate::journal::{JournalPart, JournalWriter, time_after};
use crate::layers::Layers;
use crate::write::{Copying, Draft, Workspace};
use crate::{Change, Event, Id, Note, Result, Row, Rules, Snapshot, StoreError};

/// How many translated ids are remembered.
const MOST_REMEMBERED: usize = 1 << 20;

pub struct Transfer {
    draft: Draft,
    keeps_history: bool,
}

impl Transfer {
    pub fn new(source: &Snapshot, work: Workspace, keeps_history: bool) -> Self {
        let empty = Layers { numbering: source.numbering() + 1, origin: source.layers().origin, ..Layers::default() };
        Self { draft: Draft::new(Snapshot::new(0, source.rules(), empty), work), keeps_history }
    }

    fn copying<'a>(&self, source: &'a Snapshot, change: Change) -> Copying<'a> {
        let rules = Rules { reading: source.rules().reading, ..Rules::default() };
        Copying::new(source, &Layers::default(), self.draft.batch(change, rules))
    }

    /// Copies what has changed from one state to a later one.
    pub fn catch_up(&mut self, earlier: &Snapshot, later: &Snapshot) -> Result<()> {
        for change in [Change::Remove, Change::Add] {
            let mut rows = later.changed_rows(earlier, change)?;
            self.statements(later, change, |copy| rows.for_each(copy))?;
        }
        self.history(later, &mut |damage| Err(damage))
    }

    /// Copies the statements that `feed` gives. It may go on after one with a term that cannot be read.
    pub fn statements(
        &mut self,
        source: &Snapshot,
        change: Change,
        feed: impl FnOnce(&mut dyn FnMut(Row) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        let (mut copying, mut pace) = (self.copying(source, change), self.draft.work.cancel.paced());
        feed(&mut |row| pace.step().and_then(|()| copying.push(row)))?;
        self.draft.apply(vec![copying.batch]).map(drop)
    }

    /// Copies the entries that it lacks. `lose` decides about one that cannot be read, which then becomes a gap.
    pub fn history(&mut self, source: &Snapshot, lose: &mut dyn FnMut(StoreError) -> Result<()>) -> Result<()> {
        let numbers = self.draft.view.entry_count()..if self.keeps_history { source.entry_count() } else { 0 };
        let mut pace = self.draft.work.cancel.paced();
        let mut each_row = |number, visit: &mut dyn FnMut(Change, Row) -> Result<()>| {
            let entry = source.entry(number)?;
            for change in [Change::Remove, Change::Add] {
                source.rows_of(&entry, change)?.try_for_each(|row| pace.step().and_then(|()| visit(change, row)))?;
            }
            Ok::<_, StoreError>(entry)
        };
        let (mut terms, mut lost) = (self.copying(source, Change::Add), Vec::new());
        for number in numbers.clone() {
            match each_row(number, &mut |_, row| terms.push(row)) {
                Err(damage) if damage.is_damage() => lose(damage).map(|()| lost.push(number))?,
                other => other.map(drop)?,
            }
        }
        self.draft.add_terms(vec![terms.batch])?;

        let (target, mut known) = (&self.draft.view, HashMap::default());
        let mut translated = |id: Id| -> Result<Id> {
            if let Some(&new) = known.get(&id).or((id.is_none() || id.kind().is_inline()).then_some(&id)) {
                return Ok(new);
            } else if known.len() == MOST_REMEMBERED {
                known.clear();
            }
            let new = target.id_of(source.term(id)?.as_ref())?;
            let new =
                new.ok_or_else(|| StoreError::corrupt("the dictionary", "it lacks a term that was just added"))?;
            known.insert(id, new);
            Ok(new)
        };
        let (mut writer, mut time) = (JournalWriter::new(numbers.start, self.draft.work.placement()), 0);
        for number in numbers {
            if lost.binary_search(&number).is_ok() {
                writer.end_entry(&Note { event: Event::Gap, ..Note::default() }, time, 0)?;
                continue;
            }
            let entry = each_row(number, &mut |change, [s, p, o, g]| {
                writer.row(change, [translated(s)?, translated(p)?, translated(o)?, translated(g)?])
            })?;
            time = entry.microseconds;
            writer.end_entry(&entry.note, time, entry.token)?;
        }
        self.push(writer.finish()?);
        Ok(())
    }

    /// Adds entries that change nothing.
    pub fn append(&mut self, notes: &[Note]) -> Result<()> {
        let (view, work) = (&self.draft.view, &self.draft.work);
        let last = view.entry_count().checked_sub(1).map(|number| view.entry(number)).transpose()?;
        let mut writer = JournalWriter::new(view.entry_count(), work.placement());
        for (note, time) in notes.iter().zip(time_after(last.as_ref())..) {
            writer.end_entry(note, time, unique_bits())?;
        }
        self.push(writer.finish()?);
        Ok(())
    }

    fn push(&mut self, part: Option<JournalPart>) {
        let journal = part.map(Arc::new).into_iter().collect();
        self.draft.set_own(self.draft.own.with(&Layers { journal, ..Layers::default() }));
    }

    pub fn finish(self, commit: u64) -> Snapshot {
        Snapshot::new(commit, self.draft.view.rules(), self.draft.view.layers().clone())
    }
}
