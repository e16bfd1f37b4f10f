//! Redoing a transaction on top of commits that overtook it, which is also how conflicts are found.
//!
//! Its net changes go through the write path again. Where no one touched the same statements, each has the same effect
//! as before; so any difference in effect is a conflict. That covers edges too: removing an edge that has gained a
//! property now removes more, and an edge that was reasserted by a new property and has gone is now added.

use edgelore_model::Reading;

use super::transaction::Draft;
use super::{Change, Copying, Outcome};
use crate::layers::Layers;
use crate::run::Run;
use crate::{Cursor, Order, Range, Relation, Result, Rules, Snapshot, StoreError};

impl Draft {
    /// The same changes, made on `head`.
    pub fn rebase(self, head: &Snapshot) -> Result<Self> {
        if !self.may_be_overtaken && self.base.commit() != head.commit() {
            return Err(StoreError::Conflict);
        }
        let mut redone =
            Self { note: self.note.clone(), guard: self.guard.clone(), ..Self::new(head.clone(), self.work.clone()) };
        // The ids that the draft gave out itself may mean other terms by now, and after an optimization all do.
        let none = Layers::default();
        let shared = if self.base.numbering() == head.numbering() { self.base.layers() } else { &none };
        // The statements have passed the rules once, and their edges are among them.
        let verbatim = Rules { reading: Reading::Star, ..Rules::default() };
        let check = |is_same: bool| match head.rules().aborts_on_conflict() && !is_same {
            true => Err(StoreError::Conflict),
            false => Ok(()),
        };
        let tables = || Run::tables(&self.own.runs, Relation::AllGraphs, Order::Spo);
        for change in
            [Change::Remove, Change::Add].into_iter().filter(|change| tables().any(|(_, sign)| sign == change.sign()))
        {
            let mut rows = Cursor::new(tables(), change.sign());
            rows.seek(&Range::ALL)?;
            let mut copy = Copying::new(&self.view, shared, redone.batch(change, verbatim));
            rows.for_each(|row| copy.push(row))?;
            let expected = Outcome { changed: copy.count, ..Outcome::default() };
            check(redone.apply(vec![copy.batch])? == expected)?;
        }

        if self.reasserted.is_empty() {
            return Ok(redone);
        }
        let mut present = self.view.cursor(Relation::AllGraphs, Order::Spo);
        let mut copy = Copying::new(&self.view, shared, redone.batch(Change::Add, verbatim));
        for spool in &self.reasserted {
            let mut rows = spool.as_ref().clone().into_reader();
            while let Some(row) = rows.next_ids()? {
                if present.contains(row)? {
                    copy.push(row)?;
                }
            }
        }
        check(redone.apply(vec![copy.batch])?.changed == 0)?;
        Ok(redone)
    }
}
