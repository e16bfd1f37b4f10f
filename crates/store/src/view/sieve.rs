//! Picking the visible rows out of one table, and counting them without reading them all.

use std::ops::Range;
use std::sync::Arc;

use crate::format::table::{Table, TableReader};
use crate::{Columns, Id, Result, Row};

/// A count reads up to twice this many rows, and a tally takes eight bytes for each this many.
const STRIDE: u64 = 1024;

/// The values that a visible row has in its fourth place.
#[derive(Clone, PartialEq, Eq)]
pub enum Sieve {
    All,
    /// In order.
    Graphs(Arc<[Id]>),
    /// A stretch of a bitmap of their numbers.
    TripleTerms {
        first_word: usize,
        words: Arc<[u64]>,
    },
}

impl Sieve {
    #[inline]
    pub fn passes(&self, id: Id) -> bool {
        match self {
            Self::All => true,
            Self::Graphs(ids) => ids.binary_search(&id).is_ok(),
            Self::TripleTerms { first_word, words } => {
                let word = words.get((id.payload() as usize / 64).wrapping_sub(*first_word));
                word.is_some_and(|word| word >> (id.payload() % 64) & 1 == 1)
            }
        }
    }
}

/// How many visible rows lie before each multiple of [`STRIDE`], and then in all.
pub type Tally = Arc<[u64]>;

/// A table with its sieve.
pub struct Sifter {
    table: Arc<Table>,
    reader: TableReader,
    sieve: Sieve,
    /// The column that the sieve tests.
    column: usize,
    tally: Option<Tally>,
    values: Columns,
    picks: Vec<u32>,
}

impl Sifter {
    pub fn new(table: Arc<Table>, sieve: Sieve, column: usize) -> Self {
        let (reader, values) = (TableReader::new(table.clone()), Columns::new([0, 1, 2, 3].map(|at| at == column)));
        Self { table, reader, sieve, column, tally: None, values, picks: Vec::new() }
    }

    /// Which of a few `rows` are visible, counted from the first.
    pub fn pick(&mut self, rows: Range<u64>) -> Result<&[u32]> {
        self.values.clear();
        self.picks.clear();
        self.reader.read(rows.start, rows.end, &mut self.values)?;
        let mut start = 0;
        for same in self.values.column(self.column).chunk_by(|a, b| a == b) {
            let end = start + same.len() as u32;
            if self.sieve.passes(same[0]) {
                self.picks.extend(start..end);
            }
            start = end;
        }
        Ok(&self.picks)
    }

    fn stride(&self, number: u64) -> Range<u64> {
        number * STRIDE..self.table.len().min((number + 1) * STRIDE)
    }

    fn tally(&mut self) -> Result<Tally> {
        if let Some(tally) = &self.tally {
            return Ok(tally.clone());
        }
        let (table, sieve, mut total) = (self.table.clone(), self.sieve.clone(), 0);
        let count = |number| {
            total += self.pick(self.stride(number))?.len() as u64;
            Ok(total)
        };
        let make = || std::iter::once(Ok(0)).chain((0..table.len().div_ceil(STRIDE)).map(count)).collect::<Result<_>>();
        let tally = table.notes.tallies.get_or_make(&sieve, make)?;
        Ok(self.tally.insert(tally).clone())
    }

    /// How many visible rows lie before `position`.
    fn rank(&mut self, position: u64) -> Result<u64> {
        let number = position / STRIDE;
        Ok(self.tally()?[number as usize] + self.pick(number * STRIDE..position)?.len() as u64)
    }

    /// How many of `rows` are visible.
    pub fn count(&mut self, rows: Range<u64>) -> Result<u64> {
        if rows.end - rows.start <= STRIDE {
            return Ok(self.pick(rows)?.len() as u64);
        }
        Ok(self.rank(rows.end)? - self.rank(rows.start)?)
    }

    /// The position of the visible one of `rows` that has `skipped` others before it, or their end.
    pub fn find(&mut self, rows: Range<u64>, skipped: u64) -> Result<u64> {
        let (mut near, mut skipped) = (rows.clone(), skipped);
        if rows.end - rows.start > STRIDE {
            let (tally, rank) = (self.tally()?, self.rank(rows.start)? + skipped);
            let number = tally.partition_point(|&before| before <= rank) - 1;
            (near, skipped) = (self.stride(number as u64), rank - tally[number]);
        }
        let found = self.pick(near.clone())?.get(skipped as usize);
        Ok(found.map_or(rows.end, |&offset| rows.end.min(near.start + u64::from(offset))))
    }

    pub fn row(&mut self, position: u64) -> Result<Row> {
        self.reader.row(position)
    }
}
