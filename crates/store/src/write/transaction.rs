//! A transaction: a snapshot with private layers on top.

use std::sync::Arc;

use super::batch::Piece;
use super::gate::Gate;
use super::indexing::Indexing;
use super::numbering::{Numbering, Renumbering};
use super::{Batch, Change, Outcome, Workspace};
use crate::cursor::Sign;
use crate::format::table::Table;
use crate::layers::Layers;
use crate::run::Run;
use crate::spill::{GROUP, Sorter, Spool};
use crate::view::View;
use crate::{Cancel, Cursor, Event, GraphRights, Id, Note, Order, Range, Relation, Result, Rules, Snapshot, Store};

/// Changes that only their maker sees until they are committed. Dropping it undoes them.
pub struct Transaction {
    store: Store,
    draft: Draft,
    /// `None` is all.
    rights: Option<GraphRights>,
}

impl Transaction {
    pub(crate) fn new(store: Store, draft: Draft) -> Self {
        Self { store, draft, rights: None }
    }

    /// Keeps later calls to these graphs. The commit checks earlier changes against them too.
    pub fn set_rights(&mut self, rights: &GraphRights) {
        self.rights = (!rights.are_full()).then(|| rights.clone());
    }

    /// The readable graphs as they were at the start, with this transaction's changes.
    pub fn snapshot(&self) -> Result<Snapshot> {
        let all = &self.draft.view;
        self.rights.as_ref().map_or_else(|| Ok(all.clone()), |rights| all.showing(&rights.read))
    }

    /// The same with the graphs that may only be written, for emptying them. Nothing of it may be shown to the writer.
    pub fn snapshot_to_clear(&self) -> Result<Snapshot> {
        let all = &self.draft.view;
        self.rights.as_ref().map_or_else(|| Ok(all.clone()), |rights| all.showing(&rights.read.union(&rights.write)))
    }

    /// Lets `cancel` stop the work of later calls, and of batches made later.
    pub fn set_cancel(&mut self, cancel: Cancel) {
        self.draft.work.cancel = cancel;
    }

    /// An empty batch. It stays valid while other batches are applied, but not past a rollback.
    pub fn batch(&self, change: Change) -> Batch {
        let mut batch = self.draft.batch(change, self.draft.view.rules());
        batch.gate = self.rights.as_ref().map(Gate::new);
        batch
    }

    /// Applies batches that all add or all remove. If it fails, the transaction is as it was.
    /// The outcome is empty where it would tell of a graph that may not be read.
    pub fn apply(&mut self, batches: Vec<Batch>) -> Result<Outcome> {
        let is_blind = batches.iter().flat_map(|batch| &batch.gate).any(|gate| gate.is_blind);
        let mut outcome = self.draft.apply(batches)?;
        outcome.shared_blank_node.take_if(|_| self.rights.as_ref().is_some_and(|rights| !rights.read.is_all()));
        Ok(if is_blind { Outcome::default() } else { outcome })
    }

    /// Numbers the terms of batches that add, and indexes nothing. It gives `sorter` each statement with its graph first,
    /// and returns the dictionary of their ids.
    pub fn number(self, batches: Vec<Batch>, sorter: &mut Sorter<4>) -> Result<Snapshot> {
        let mut draft = self.draft;
        let (pieces, work, mut rows) = (draft.number(batches)?, &draft.work, Vec::new());
        sorter.expect(pieces.iter().map(|piece| piece.row_count).sum());
        for piece in pieces {
            let (ids, mut reader) = (Renumbering::of(&piece)?, piece.rows.into_reader());
            while reader.read_records(GROUP, &mut rows)? {
                work.cancel.check()?;
                sorter.extend(&rows, |&row| Order::Gspo.arrange(ids.apply(row)))?;
            }
        }
        Ok(draft.view)
    }

    /// Removes the statements of `relation` that have the given ids.
    pub fn remove_matching(&mut self, relation: Relation, pattern: [Option<Id>; 4]) -> Result<Outcome> {
        let (mut batch, mut pace) = (self.batch(Change::Remove), self.draft.work.cancel.paced());
        for row in self.snapshot_to_clear()?.matches(relation, pattern)? {
            pace.step()?;
            batch.push(row?);
        }
        self.apply(vec![batch])
    }

    /// Undoes what some entries of the journal did to the readable graphs. If it fails, the transaction is as it was.
    pub fn undo(&mut self, numbers: std::ops::Range<u64>) -> Result<()> {
        let mut batches = [Change::Remove, Change::Add].map(|change| self.batch(change));
        self.snapshot()?.undoing(numbers, &self.draft.work, &mut batches)?;
        self.atomically(|this| batches.into_iter().try_for_each(|batch| this.apply(vec![batch]).map(drop)))
    }

    /// What the journal will say of its commit.
    pub fn note(&mut self) -> &mut Note {
        &mut self.draft.note
    }

    /// Runs `steps`, and undoes all that they did if they fail.
    pub fn atomically<T, E>(&mut self, steps: impl FnOnce(&mut Self) -> Result<T, E>) -> Result<T, E> {
        let before = self.savepoint();
        steps(self).inspect_err(|_| self.roll_back_to(before))
    }

    /// Its present state.
    pub fn savepoint(&self) -> Savepoint {
        Savepoint(self.draft.clone())
    }

    /// Undoes all that came after one of its own savepoints.
    pub fn roll_back_to(&mut self, savepoint: Savepoint) {
        self.draft = savepoint.0;
    }

    /// Whether its commit could change nothing.
    pub fn is_empty(&self) -> bool {
        self.draft.is_empty()
    }

    /// Lets `admits` refuse the commit if others overtake it, even within the group that shares its sync. It sees the very
    /// state that would result, and other commits wait for it.
    pub fn set_guard(&mut self, admits: impl Fn(&Snapshot) -> bool + Send + Sync + 'static) {
        self.draft.guard = Some(Arc::new(admits));
    }

    /// Makes the commit fail if any other came after this transaction began.
    pub fn forbid_overtaking(&mut self) {
        self.draft.may_be_overtaken = false;
    }

    fn own_tables(&self) -> impl Iterator<Item = (&Arc<Table>, Sign)> + Clone {
        Run::tables(&self.draft.own.runs, Relation::AllGraphs, Order::Spo)
    }

    /// Calls `visit` with the graph of each statement that it adds, or of each that it removes.
    fn for_each_change(&self, sign: Sign, mut visit: impl FnMut(Id) -> Result<()>) -> Result<()> {
        let mut rows = Cursor::new(self.own_tables(), sign);
        rows.seek(&Range::ALL)?;
        rows.for_each(|[.., graph]| visit(graph))
    }

    /// How many statements of readable graphs it has added and removed, net of those that it undid itself.
    pub fn net_changes(&self) -> Result<[u64; 2]> {
        if let Some(rights) = self.rights.as_ref().filter(|rights| !rights.read.is_all()) {
            let view = View::new(&rights.read, &self.draft.view)?;
            let count = |sign| {
                let mut count = 0;
                self.for_each_change(sign, |graph| {
                    count += u64::from(view.shows(graph));
                    Ok(())
                })
                .map(|()| count)
            };
            return Ok([count(Sign::Added)?, count(Sign::Removed)?]);
        }
        let tables = || self.own_tables();
        let total = |sign| tables().filter(|(_, other)| *other == sign).map(|(table, _)| table.len()).sum::<u64>();
        let (added, removed) = (total(Sign::Added), total(Sign::Removed));
        if added == 0 || removed == 0 {
            return Ok([added, removed]);
        }
        let mut net = 0;
        self.for_each_change(Sign::Removed, |_| {
            net += 1;
            Ok(())
        })?;
        Ok([added - (removed - net), net])
    }

    /// Makes the changes durable and visible, or fails and changes nothing.
    pub fn commit(self) -> Result<()> {
        self.draft.work.cancel.check()?;
        // A right may have been revoked since it was used.
        if let Some(mut gate) = self.rights.as_ref().filter(|rights| !rights.write.is_all()).map(Gate::new) {
            for sign in [Sign::Added, Sign::Removed] {
                self.for_each_change(sign, |graph| gate.admit_id(graph, || self.draft.view.term(graph)))?;
            }
        }
        self.store.commit(self.draft)
    }
}

/// An earlier state of a transaction.
pub struct Savepoint(Draft);

type Guard = dyn Fn(&Snapshot) -> bool + Send + Sync;

/// A transaction's changes.
#[derive(Clone)]
pub(crate) struct Draft {
    pub base: Snapshot,
    /// Numbered on from `base`, so valid on top of that commit only.
    pub own: Layers,
    pub view: Snapshot,
    /// Statements that were added although present. They change nothing unless another commit removes them first.
    pub(super) reasserted: Vec<Arc<Spool>>,
    pub work: Workspace,
    pub note: Note,
    pub guard: Option<Arc<Guard>>,
    pub(super) may_be_overtaken: bool,
}

impl Draft {
    pub fn new(base: Snapshot, work: Workspace) -> Self {
        let (own, reasserted, note) = Default::default();
        Self { view: base.clone(), base, own, reasserted, work, note, guard: None, may_be_overtaken: true }
    }

    /// Whether committing could change anything, now or after other commits.
    pub fn is_empty(&self) -> bool {
        self.own.runs.is_empty() && self.reasserted.is_empty() && self.note.event == Event::Change
    }

    pub fn batch(&self, change: Change, rules: Rules) -> Batch {
        Batch::new(change, self.view.clone(), rules, self.work.clone())
    }

    /// Gives the terms of batches that add their ids, and leaves the statements out.
    pub fn add_terms(&mut self, batches: Vec<Batch>) -> Result<()> {
        self.number(batches).map(drop)
    }

    fn number(&mut self, batches: Vec<Batch>) -> Result<Vec<Piece>> {
        let (snapshot, work, mut pieces) = (&self.view, &self.work, Vec::new());
        let mut numbering =
            Numbering { change: Change::Add, snapshot, work, made: Layers::default(), shared_blank_node: None };
        for batch in batches {
            pieces.extend(batch.finish()?.0);
        }
        if !pieces.is_empty() {
            numbering.number(&mut pieces)?;
        }
        self.set_own(self.own.with(&numbering.made));
        Ok(pieces)
    }

    pub fn set_own(&mut self, own: Layers) {
        self.view = self.base.with(self.base.commit(), &own);
        self.own = own;
    }

    pub fn apply(&mut self, batches: Vec<Batch>) -> Result<Outcome> {
        let Some(change) = batches.first().map(Batch::change) else { return Ok(Outcome::default()) };
        assert!(batches.iter().all(|batch| batch.change() == change), "batches that are applied together do the same");
        let (snapshot, work) = (&self.view, &self.work);
        let mut numbering = Numbering { change, snapshot, work, made: Layers::default(), shared_blank_node: None };
        let mut pieces = Vec::new();
        for batch in batches {
            let (more, shared) = batch.finish()?;
            pieces.extend(more);
            numbering.shared_blank_node = numbering.shared_blank_node.or(shared);
        }
        if pieces.is_empty() {
            return Ok(Outcome::default());
        }
        numbering.number(&mut pieces)?;
        let Numbering { mut made, shared_blank_node, .. } = numbering;

        let mut reasserted = Spool::new(&work.scratch);
        let (run, outcome) = Indexing { change, snapshot, work, reasserted: &mut reasserted }.index(pieces, &made)?;
        if let Some(run) = run {
            made.runs.push(Arc::new(run));
            let mut own = self.own.with(&made);
            own.merge_due(work.placement(), &work.cancel)?;
            self.set_own(own);
        }
        if !reasserted.is_empty() {
            self.reasserted.push(Arc::new(reasserted));
        }
        Ok(Outcome { shared_blank_node, ..outcome })
    }
}
