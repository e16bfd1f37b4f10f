//! How two states of one database differ, for whatever is kept in step with it. The work grows with the parts that they
//! do not share.

use std::sync::Arc;

use crate::cursor::Sign;
use crate::run::Run;
use crate::{Change, Cursor, Id, Order, Range, Relation, Result, Row, Snapshot};

impl Snapshot {
    /// The states to go through, the last being `to`, so that of each two neighbours one has all terms of the other under
    /// the same ids. There are none if the terms were numbered anew.
    pub fn way_to(&self, to: &Self) -> Result<Option<Vec<Self>>> {
        if self.numbering() != to.numbering() {
            return Ok(None);
        } else if [self.term_counts(), to.term_counts()].contains(&self.shared_terms(to)) {
            return Ok(Some(vec![to.clone()]));
        }
        let fork = std::cmp::min_by_key(self.committed(), to.committed(), Self::commit);
        Ok(Some(vec![to.shown().map_or(Ok(fork.clone()), |graphs| fork.showing(graphs))?, to.clone()]))
    }

    /// How many texts have ids, and how many triple terms.
    pub fn term_counts(&self) -> [u64; 2] {
        [self.layers().text_count(), self.layers().triple_count()]
    }

    /// How many of the first of those are the same in `other`, which has the same numbering.
    pub fn shared_terms(&self, other: &Self) -> [u64; 2] {
        fn common<P>(one: &[Arc<P>], other: &[Arc<P>], end: fn(&P) -> u64) -> u64 {
            one.iter().rfind(|part| other.iter().any(|it| Arc::ptr_eq(it, part))).map_or(0, |part| end(part))
        }
        let (own, others) = (self.layers(), other.layers());
        let parts =
            [common(&own.texts, &others.texts, |it| it.end()), common(&own.triples, &others.triples, |it| it.end())];
        let committed = [self, other].map(|state| state.committed().term_counts());
        [0, 1].map(|kind| parts[kind].max(committed[0][kind].min(committed[1][kind])))
    }

    /// The visible statements that it lacks and `earlier` has, and those that it has gained, unless they are more than
    /// `most`. The two must be neighbours on a [way](Snapshot::way_to).
    pub fn changes_since(&self, earlier: &Self, most: usize) -> Result<Option<[Vec<Row>; 2]>> {
        let mut changes = [Vec::new(), Vec::new()];
        if self.is_committed() && earlier.is_committed() && self.commit() == earlier.commit() {
            return Ok(Some(changes));
        }
        for (list, (change, state)) in changes.iter_mut().zip([(Change::Remove, earlier), (Change::Add, self)]) {
            let mut rows = self.changed_rows(earlier, change)?;
            while let Some(row) = rows.next_row()? {
                list.extend(state.shows(row[3]).then_some(row));
                if list.len() > most {
                    return Ok(None);
                }
            }
        }
        Ok(Some(changes))
    }

    /// The statements with `predicate` that it has gained in all graphs, in the order PSO. The two must be neighbours too.
    pub fn gained_since(&self, earlier: &Self, predicate: Id) -> Result<Cursor> {
        let mut rows = self.difference(earlier, Change::Add, Order::Pso);
        rows.seek(&Range::prefixed(&[predicate])).map(|()| rows)
    }

    /// In all graphs.
    pub(crate) fn changed_rows(&self, earlier: &Self, change: Change) -> Result<Cursor> {
        let mut rows = self.difference(earlier, change, Order::Spo);
        rows.seek(&Range::ALL).map(|()| rows)
    }

    fn difference(&self, earlier: &Self, change: Change, order: Order) -> Cursor {
        let only_in = |one: &Self, other: &Self| -> Vec<_> {
            let is_own = |run: &&Arc<Run>| !other.layers().runs.iter().any(|it| Arc::ptr_eq(it, run));
            one.layers().runs.iter().filter(is_own).cloned().collect()
        };
        let (new, old) = (only_in(self, earlier), only_in(earlier, self));
        let undone = Run::tables(&old, Relation::AllGraphs, order)
            .map(|(table, sign)| (table, if sign == Sign::Added { Sign::Removed } else { Sign::Added }));
        Cursor::new(Run::tables(&new, Relation::AllGraphs, order).chain(undone), change.sign())
    }
}
