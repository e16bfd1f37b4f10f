//! A sorted list of rows in a blob: blocks of four packed columns, then a directory of each block's first row.
//!
//! Every block but the last is full, so a row's position tells its block, and two searches count any range exactly.

use std::cmp::Ordering;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::blob::{Blob, BlobWriter};
use super::column::{self, BLOCK_ROWS, Column};
use super::u64_at;
use crate::view::Notes;
use crate::{Columns, Id, Result, Row};

/// A directory entry: the block's first row and its offset.
const ENTRY: usize = 5 * 8;
/// A key within this many blocks ahead is found by galloping rather than by searching the whole directory.
const NEAR_BLOCKS: usize = 64;
/// How many blocks are packed together, on all cores.
const GROUP_BLOCKS: usize = 512;

pub struct Table {
    blob: Arc<Blob>,
    rows: u64,
    directory_at: usize,
    last: Row,
    /// The stored column that each column of this view is.
    view: [usize; 4],
    directory_checked: OnceLock<Result<()>>,
    pub(crate) notes: Notes,
}

impl Table {
    /// Takes from `contents` what [`TableWriter::finish`] put there. An empty table is `None`.
    pub fn open(blob: &Arc<Blob>, contents: &mut impl Iterator<Item = u64>) -> Result<Option<Arc<Self>>> {
        let mut next = || contents.next().ok_or_else(|| blob.damage("its list of tables is cut short"));
        let rows = next()?;
        if rows == 0 {
            return Ok(None);
        }
        let directory_at = next()? as usize;
        let last = [next()?, next()?, next()?, next()?].map(|rotated| Id::from(rotated.rotate_right(4)));
        let view = [0, 1, 2, 3];
        Ok(Some(Arc::new(Self {
            blob: blob.clone(),
            rows,
            directory_at,
            last,
            view,
            directory_checked: OnceLock::new(),
            notes: Notes::default(),
        })))
    }

    /// The same rows with the columns in another order, by which they must happen to be sorted too.
    pub fn viewed(&self, view: [usize; 4]) -> Arc<Self> {
        let last = view.map(|column| self.last[column]);
        Arc::new(Self {
            blob: self.blob.clone(),
            last,
            view,
            directory_checked: OnceLock::new(),
            notes: Notes::default(),
            ..*self
        })
    }

    pub fn len(&self) -> u64 {
        self.rows
    }

    fn blocks(&self) -> usize {
        (self.rows as usize).div_ceil(BLOCK_ROWS)
    }

    fn directory(&self) -> Result<Directory<'_>> {
        let range = self.directory_at..self.directory_at + self.blocks() * ENTRY;
        self.directory_checked.get_or_init(|| self.blob.read(range.clone()).map(drop)).clone()?;
        Ok(Directory { entries: &self.blob.raw()[range], view: self.view })
    }
}

struct Directory<'a> {
    entries: &'a [u8],
    view: [usize; 4],
}

impl Directory<'_> {
    #[inline]
    fn value(&self, block: usize, column: usize) -> Id {
        u64_at(self.entries, block * ENTRY + 8 * self.view[column]).into()
    }

    fn first_row(&self, block: usize) -> Row {
        std::array::from_fn(|column| self.value(block, column))
    }

    fn offset(&self, block: usize) -> usize {
        u64_at(self.entries, block * ENTRY + 32) as usize
    }
}

/// Whether the row whose columns `value` gives sorts before `key`. Later columns are read only on a tie.
#[inline]
fn is_before(value: impl Fn(usize) -> Id, key: &Row) -> bool {
    for (column, wanted) in key.iter().enumerate() {
        match value(column).cmp(wanted) {
            Ordering::Equal => {}
            unequal => return unequal.is_lt(),
        }
    }
    false
}

/// The first index in `low..high` that is not `before`, or `high`.
#[inline]
pub fn bisect(mut low: usize, mut high: usize, before: impl Fn(usize) -> bool) -> usize {
    while low < high {
        let middle = low + (high - low) / 2;
        if before(middle) { low = middle + 1 } else { high = middle }
    }
    low
}

/// As [`bisect`], in time that grows with the answer's distance from `low`.
#[inline]
fn gallop(mut low: usize, high: usize, before: impl Fn(usize) -> bool) -> usize {
    let mut step = 1;
    while low + step <= high && before(low + step - 1) {
        low += step;
        step *= 2;
    }
    bisect(low, high.min(low + step - 1), before)
}

/// Searches and reads a table. It remembers its place, so that a call near the one before is cheap.
pub struct TableReader {
    table: Arc<Table>,
    block: usize,
    /// Zero until a block is loaded.
    block_rows: usize,
    first: Row,
    next_first: Row,
    columns: [Column; 4],
    /// Where in the block the last search ended.
    found: usize,
}

impl TableReader {
    pub fn new(table: Arc<Table>) -> Self {
        let (first, next_first) = ([Id::MAX; 4], [Id::MAX; 4]);
        Self { table, block: usize::MAX, block_rows: 0, first, next_first, columns: Default::default(), found: 0 }
    }

    pub fn table(&self) -> &Arc<Table> {
        &self.table
    }

    fn load(&mut self, block: usize) -> Result<()> {
        let table = &*self.table;
        let directory = table.directory()?;
        let is_last = block + 1 == table.blocks();
        let mut at = directory.offset(block);
        table.blob.read(at..if is_last { table.directory_at } else { directory.offset(block + 1) })?;
        self.block_rows = BLOCK_ROWS.min(table.rows as usize - block * BLOCK_ROWS);
        let stored: [Column; 4] = std::array::from_fn(|_| Column::parse(table.blob.raw(), &mut at, self.block_rows));
        self.columns = table.view.map(|column| stored[column]);
        self.first = directory.first_row(block);
        self.next_first = if is_last { [Id::MAX; 4] } else { directory.first_row(block + 1) };
        (self.block, self.found) = (block, 0);
        Ok(())
    }

    /// The position of the first row that is not before `key`.
    #[inline]
    pub fn lower_bound(&mut self, key: &Row) -> Result<u64> {
        let stays = self.first < *key && *key <= self.next_first;
        if !stays {
            if *key > self.table.last {
                return Ok(self.table.rows);
            }
            let directory = self.table.directory()?;
            let before = |block| is_before(|column| directory.value(block, column), key);
            let blocks = self.table.blocks();
            let is_near =
                *key > self.next_first && (self.block + NEAR_BLOCKS >= blocks || !before(self.block + NEAR_BLOCKS));
            match if is_near { gallop(self.block + 2, blocks, before) } else { bisect(0, blocks, before) } {
                0 => return Ok(0),
                after => self.load(after - 1)?,
            }
        }
        let bytes = self.table.blob.raw();
        let before = |row| is_before(|column| self.columns[column].get(bytes, row).into(), key);
        self.found = match self.found {
            0 => bisect(0, self.block_rows, before),
            found if before(found - 1) => gallop(found, self.block_rows, before),
            found => bisect(0, found - 1, before),
        };
        Ok((self.block * BLOCK_ROWS + self.found) as u64)
    }

    /// The position of the first row that is after `key`.
    #[inline]
    pub fn upper_bound(&mut self, key: &Row) -> Result<u64> {
        // No stored id is the largest number, so saturating loses nothing.
        self.lower_bound(&[key[0], key[1], key[2], key[3].successor()])
    }

    /// Loads the block of `position` and returns the place in it.
    #[inline]
    fn locate(&mut self, position: u64) -> Result<usize> {
        let block = position as usize / BLOCK_ROWS;
        if block != self.block {
            self.load(block)?;
        }
        Ok(position as usize % BLOCK_ROWS)
    }

    #[inline]
    pub fn row(&mut self, position: u64) -> Result<Row> {
        let row = self.locate(position)?;
        let bytes = self.table.blob.raw();
        Ok(std::array::from_fn(|column| self.columns[column].get(bytes, row).into()))
    }

    /// Appends the rows at `from..to`.
    pub fn read(&mut self, mut from: u64, to: u64, out: &mut Columns) -> Result<()> {
        while from < to {
            let start = self.locate(from)?;
            let count = (self.block_rows - start).min((to - from) as usize);
            for (column, values) in out.wanted_mut() {
                self.columns[column].unpack(self.table.blob.raw(), start..start + count, values);
            }
            from += count as u64;
        }
        Ok(())
    }
}

/// Writes rows, given in order, to a blob that nothing else writes to meanwhile.
pub struct TableWriter<'w, 'a> {
    blob: &'w mut BlobWriter<'a>,
    pending: Vec<Row>,
    /// Blocks with their first rows, which are written while the next are packed.
    packed: Vec<(Row, Vec<u8>)>,
    directory: Vec<u8>,
    rows: u64,
    last: Row,
}

impl<'w, 'a> TableWriter<'w, 'a> {
    pub fn new(blob: &'w mut BlobWriter<'a>) -> Self {
        Self { blob, pending: Vec::new(), packed: Vec::new(), directory: Vec::new(), rows: 0, last: [Id::NONE; 4] }
    }

    #[inline]
    pub fn push(&mut self, row: Row) -> Result<()> {
        debug_assert!(row > self.last, "a table's rows are sorted and distinct");
        self.last = row;
        if self.pending.capacity() == 0 {
            self.pending.reserve(32);
        }
        self.pending.push(row);
        if self.pending.len() == GROUP_BLOCKS * BLOCK_ROWS { self.write_pending() } else { Ok(()) }
    }

    fn write_pending(&mut self) -> Result<()> {
        let mut pending = std::mem::take(&mut self.pending);
        self.push_all(&pending, |rows, column, values| {
            values.iter_mut().zip(rows).for_each(|(value, row)| *value = row[column].bits())
        })?;
        pending.clear();
        self.pending = pending;
        Ok(())
    }

    /// Takes a row for each of `items`, in place of [`TableWriter::push`]; `fill` gives one column of some of them. Only
    /// the last call may leave a block unfilled.
    pub fn push_all<T: Sync>(&mut self, items: &[T], fill: impl Fn(&[T], usize, &mut [u64]) + Sync) -> Result<()> {
        let Some(last) = items.last() else { return Ok(()) };
        assert!(self.rows.is_multiple_of(BLOCK_ROWS as u64), "a table's blocks are full");
        let row = |item: &T| {
            std::array::from_fn(|column| {
                let mut value = [0];
                fill(std::slice::from_ref(item), column, &mut value);
                Id::from(value[0])
            })
        };
        let pack = |items: &[T]| {
            let (mut bytes, mut values) = (Vec::with_capacity(64 + 8 * items.len()), vec![0; items.len()]);
            for column in 0..4 {
                fill(items, column, &mut values);
                column::encode(&mut values, &mut bytes);
            }
            (row(&items[0]), bytes)
        };
        self.packed = if items.len() > 16 * BLOCK_ROWS {
            let (written, packed) =
                rayon::join(|| self.write_packed(), || items.par_chunks(BLOCK_ROWS).map(pack).collect());
            written.map(|()| packed)?
        } else {
            self.write_packed().map(|()| items.chunks(BLOCK_ROWS).map(pack).collect())?
        };
        (self.rows, self.last) = (self.rows + items.len() as u64, row(last));
        Ok(())
    }

    fn write_packed(&mut self) -> Result<()> {
        self.directory.reserve(ENTRY * self.packed.len());
        for (first, bytes) in self.packed.drain(..) {
            first.iter().for_each(|id| self.directory.extend(id.bits().to_le_bytes()));
            self.directory.extend(self.blob.position().to_le_bytes());
            self.blob.write(&bytes)?;
        }
        Ok(())
    }

    /// Ends the table, adds its description to the blob's `contents` and returns its length.
    pub fn finish(mut self, contents: &mut Vec<u64>) -> Result<u64> {
        self.write_pending()?;
        self.write_packed()?;
        contents.push(self.rows);
        if self.rows > 0 {
            contents.push(self.blob.position());
            // With the kind in the low bits, most ids make short varints.
            contents.extend(self.last.map(|id| id.bits().rotate_left(4)));
            self.blob.write(&self.directory)?;
        }
        Ok(self.rows)
    }
}
