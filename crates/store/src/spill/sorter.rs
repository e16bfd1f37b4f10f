//! Sorting any number of rows in bounded memory, on all cores.

use std::sync::Arc;

use rayon::slice::ParallelSliceMut;

use super::{MergeSource, Merged, Scratch, Spool, SpoolReader};
use crate::vfs::Folder;
use crate::{Cancel, Id, Result, Row};

/// Below this many rows, waking other threads costs more than it saves.
const PARALLEL_ROWS: usize = 1 << 14;

/// Gathers rows and gives them back sorted and distinct. It can then be filled again, with its memory kept.
pub struct Sorter {
    folder: Folder,
    cancel: Cancel,
    most_rows: usize,
    rows: Vec<Row>,
    /// Sorted stretches that did not fit, in a file that lasts only until they have been merged.
    spilled: Option<(Arc<Scratch>, Vec<Stretch>)>,
}

impl Sorter {
    pub fn new(folder: &Folder, memory: usize, cancel: &Cancel) -> Self {
        let most_rows = (memory / size_of::<Row>()).max(1);
        Self { folder: folder.clone(), cancel: cancel.clone(), most_rows, rows: Vec::new(), spilled: None }
    }

    #[inline]
    pub fn push(&mut self, row: Row) -> Result<()> {
        if self.rows.len() == self.most_rows {
            self.spill()?;
        }
        self.rows.push(row);
        Ok(())
    }

    fn sort(&mut self) -> Result<()> {
        // Two wide comparisons mispredict less than four narrow ones.
        let key = |row: &Row| {
            let wide = |high: Id, low: Id| u128::from(high.bits()) << 64 | u128::from(low.bits());
            (wide(row[0], row[1]), wide(row[2], row[3]))
        };
        if self.rows.len() < PARALLEL_ROWS {
            self.rows.sort_unstable_by_key(key);
        } else {
            self.cancel.check()?;
            self.rows.par_sort_unstable_by_key(key);
        }
        self.rows.dedup();
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        self.sort()?;
        let (scratch, stretches) =
            self.spilled.get_or_insert_with(|| (Scratch::new(self.folder.clone(), 0.into()), vec![]));
        let mut spool = Spool::new(scratch);
        self.rows.drain(..).try_for_each(|row| spool.push_ids(&row))?;
        spool.park()?;
        stretches.push(Stretch { reader: spool.into_reader(), row: [Id::NONE; 4] });
        Ok(())
    }

    /// Calls `visit` with each distinct row in order, and leaves the sorter empty.
    pub fn drain(&mut self, mut visit: impl FnMut(Row) -> Result<()>) -> Result<()> {
        let mut pace = self.cancel.paced();
        if self.spilled.is_some() {
            self.spill()?;
        }
        let Some((_scratch, stretches)) = self.spilled.take() else {
            self.sort()?;
            return self.rows.drain(..).try_for_each(|row| pace.step().and_then(|()| visit(row)));
        };
        let (mut merged, mut previous) = (Merged::new(stretches)?, None);
        while let Some((_, &Stretch { row, .. })) = merged.peek() {
            pace.step()?;
            if previous.replace(row) != Some(row) {
                visit(row)?;
            }
            merged.advance()?;
        }
        Ok(())
    }
}

struct Stretch {
    reader: SpoolReader,
    row: Row,
}

impl MergeSource for Stretch {
    #[inline]
    fn advance(&mut self) -> Result<bool> {
        self.reader.read_ids(&mut self.row)
    }

    #[inline]
    fn precedes(&self, other: &Self) -> bool {
        self.row < other.row
    }
}
