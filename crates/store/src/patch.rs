//! Rows that a reader sees added to a snapshot, or taken from it, without their being stored.

use std::sync::Arc;

use rayon::prelude::*;

use crate::cursor::Sign;
use crate::format::blob::{BlobWriter, Placement};
use crate::format::table::{Table, TableWriter};
use crate::layers::{Layers, Part};
use crate::run::{Run, SECTIONS};
use crate::{Cancel, Cursor, Order, Range, Relation, Result, Row, Snapshot};

/// Runs in memory, whose rows may have ids that no dictionary knows. Cloning is cheap.
///
/// A patch must add only what its snapshot lacks, and remove only what that has. One for triple terms has their own ids
/// in the fourth place.
#[derive(Clone, Default)]
pub struct Patch(Layers);

impl Patch {
    /// Counts each of the distinct rows `removed` once less, and each of `added` once more.
    pub fn change(&mut self, removed: Vec<Row>, added: Vec<Row>, cancel: &Cancel) -> Result<()> {
        if removed.is_empty() && added.is_empty() {
            return Ok(());
        }
        let (mut blob, mut contents) = (BlobWriter::new(Placement::Memory, Run::EXTENSION), Vec::new());
        for (relation, sign) in SECTIONS {
            let all = if sign == Sign::Added { &added } else { &removed };
            let mut sorted = Vec::new();
            for order in relation.orders() {
                cancel.check()?;
                sorted.clear();
                sorted.extend(
                    all.iter().filter(|row| Relation::of_graph(row[3]) == relation).map(|&row| order.arrange(row)),
                );
                sorted.par_sort_unstable();
                let mut table = TableWriter::new(&mut blob);
                table.push_all(&sorted, |rows, column, values| {
                    values.iter_mut().zip(rows).for_each(|(value, row)| *value = row[column].bits())
                })?;
                table.finish(&mut contents)?;
            }
        }
        self.0.runs.push(Arc::new(Run::open(blob.finish(&contents)?)?));
        self.0.merge_due(Placement::Memory, cancel)
    }

    /// Makes it add each row that comes with 1, remove each with -1, and leave alone each with 0.
    pub fn set(&mut self, rows: &[(Row, i8)], cancel: &Cancel) -> Result<()> {
        // A run moves a row by one step, and from removed to added there are two.
        for _ in 0..2 {
            let mut own = Cursor::new(self.tables(Relation::AllGraphs, Order::Spo), Sign::Added);
            let (mut removed, mut added) = (Vec::new(), Vec::new());
            for &(row, wanted) in rows {
                own.seek(&Range { low: row, high: row })?;
                match (own.remaining() as i8).cmp(&wanted) {
                    std::cmp::Ordering::Less => added.push(row),
                    std::cmp::Ordering::Greater => removed.push(row),
                    std::cmp::Ordering::Equal => {}
                }
            }
            self.change(removed, added, cancel)?;
        }
        Ok(())
    }

    /// A cursor over what `patches` add, with no snapshot below them.
    pub fn cursor(patches: &[Self], relation: Relation, order: Order) -> Cursor {
        Cursor::new(patches.iter().flat_map(|patch| patch.tables(relation, order)), Sign::Added)
    }

    fn tables(&self, relation: Relation, order: Order) -> impl Iterator<Item = (&Arc<Table>, Sign)> + Clone {
        Run::tables(
            &self.0.runs,
            if relation == Relation::TripleTerms { Relation::NamedGraphs } else { relation },
            order,
        )
    }
}

impl Snapshot {
    /// A [cursor](Snapshot::cursor) that sees `patches` too.
    pub fn patched_cursor(&self, patches: &[Patch], relation: Relation, order: Order) -> Cursor {
        self.cursor(relation, order).with(patches.iter().flat_map(|patch| patch.tables(relation, order)))
    }
}
