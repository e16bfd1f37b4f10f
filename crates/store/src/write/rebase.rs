//! Redoing a transaction on top of commits that overtook it, which is also how conflicts are found.
//!
//! Its net changes go through the write path again. Where no one touched the same statements, each has the same effect
//! as before; so any difference in effect is a conflict. That covers edges too: removing an edge that has gained a
//! property now removes more, and an edge that was reasserted by a new property and has gone is now added.

use edgelore_model::Reading;

use super::transaction::Draft;
use super::{Batch, Change, Outcome};
use crate::run::Run;
use crate::{Cursor, Id, KeyReader, Kind, Order, Range, Relation, Result, Row, Rules, Snapshot, StoreError, key};

impl Draft {
    /// The same changes, made on `head`.
    pub fn rebase(self, head: &Snapshot) -> Result<Self> {
        if !self.may_be_overtaken {
            return Err(StoreError::Conflict);
        }
        let mut redone = Self::new(head.clone(), self.work.clone());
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
            let mut copy = Copy::new(&self, &redone, change);
            rows.for_each(|row| copy.push(row))?;
            let expected = Outcome { changed: copy.count, ..Outcome::default() };
            check(redone.apply(vec![copy.batch])? == expected)?;
        }

        if self.reasserted.is_empty() {
            return Ok(redone);
        }
        let mut present = self.view.cursor(Relation::AllGraphs, Order::Spo);
        let mut copy = Copy::new(&self, &redone, Change::Add);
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

/// Copies statements from an overtaken draft to a batch of its successor.
struct Copy<'a> {
    from: &'a Draft,
    batch: Batch,
    count: u64,
    reader: KeyReader,
}

impl<'a> Copy<'a> {
    fn new(from: &'a Draft, to: &Draft, change: Change) -> Self {
        // The statements have passed the rules once, and their edges are among them.
        let verbatim = Rules { reading: Reading::Star, ..Rules::default() };
        Self { from, batch: to.batch(change, verbatim), count: 0, reader: KeyReader::default() }
    }

    fn push(&mut self, [subject, predicate, object, graph]: Row) -> Result<()> {
        let row = [self.id(subject)?, self.id(predicate)?, self.id(object)?, self.id(graph)?];
        self.batch.push(row);
        self.count += 1;
        self.batch.checkpoint()
    }

    /// The ids that the draft gave out itself may mean other terms by now.
    fn id(&mut self, id: Id) -> Result<Id> {
        let committed = self.from.base.layers();
        match id.kind() {
            Kind::Triple if id.payload() >= committed.triple_count() => {
                let [subject, predicate, object] = self.from.view.parts_of(id)?;
                let parts = [self.id(subject)?, self.id(predicate)?, self.id(object)?];
                Ok(self.batch.triple(parts))
            }
            kind if (Kind::BlankNode..=Kind::Typed).contains(&kind) && id.payload() >= committed.text_count() => {
                Ok(self.batch.term(key::parse(self.from.view.key(id, &mut self.reader)?)?)?)
            }
            _ => Ok(id),
        }
    }
}
