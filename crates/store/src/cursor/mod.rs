//! Reading a range of one order across all the tables that hold a piece of it.
//!
//! Each table adds or removes its rows. A run only adds what was absent and removes what was present, so the signs of
//! a row sum to one if it is present and to zero if not. Stretches that lie in one table alone are copied in bulk.

mod columns;
mod sifted;

use std::sync::Arc;

pub use columns::Columns;

use self::sifted::Sifting;
use crate::format::table::{Table, TableReader};
use crate::{Id, Range, Result, Row};

/// Whether a table's rows are added or removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sign {
    Added = 1,
    Removed = -1,
}

/// A place in one order of one relation. It yields nothing until it is given a range.
pub struct Cursor {
    inputs: Vec<Input>,
    /// The inputs that have rows left in the range.
    active: Vec<usize>,
    wanted: Sign,
    /// For a view that hides some of the rows.
    sifting: Option<Box<Sifting>>,
}

struct Input {
    reader: TableReader,
    sign: Sign,
    position: u64,
    end: u64,
    /// The row at `position`, kept only while other inputs are active too.
    head: Row,
}

impl Input {
    fn new((table, sign): (&Arc<Table>, Sign)) -> Self {
        Self { reader: TableReader::new(table.clone()), sign, position: 0, end: 0, head: [Id::NONE; 4] }
    }
}

impl Cursor {
    /// A cursor over the rows whose signs sum to `wanted`.
    pub(crate) fn new<'a>(tables: impl Iterator<Item = (&'a Arc<Table>, Sign)> + Clone, wanted: Sign) -> Self {
        let mut inputs = Vec::with_capacity(tables.clone().count());
        inputs.extend(tables.map(Input::new));
        Self { active: Vec::with_capacity(inputs.len()), inputs, wanted, sifting: None }
    }

    /// The same with more tables, all of whose rows are visible.
    pub(crate) fn with<'a>(mut self, tables: impl Iterator<Item = (&'a Arc<Table>, Sign)>) -> Self {
        for (table, sign) in tables {
            self.inputs.push(Input::new((table, sign)));
            self.sifting.iter_mut().for_each(|sifting| sifting.admit(table));
        }
        self
    }

    /// Starts on `range`, which may lie anywhere. It is cheapest shortly after the last one.
    #[inline]
    pub fn seek(&mut self, range: &Range) -> Result<()> {
        self.active.clear();
        for (index, input) in self.inputs.iter_mut().enumerate() {
            input.position = input.reader.lower_bound(&range.low)?;
            input.end = input.reader.upper_bound(&range.high)?;
            if input.position < input.end {
                self.active.push(index);
            }
        }
        if self.sifting.is_some() {
            self.count_visible()?;
        }
        if self.active.len() > 1 {
            for &index in &self.active {
                let input = &mut self.inputs[index];
                input.head = input.reader.row(input.position)?;
            }
        }
        Ok(())
    }

    /// Exactly how many rows of the range are left, for a cursor of a snapshot.
    #[inline]
    pub fn remaining(&self) -> u64 {
        if let Some(sifting) = &self.sifting {
            return sifting.left;
        }
        let inputs = self.active.iter().map(|&index| &self.inputs[index]);
        inputs.map(|input| (input.end - input.position) as i64 * input.sign as i64).sum::<i64>() as u64
    }

    /// Whether `row` is present. This moves the cursor.
    #[inline]
    pub fn contains(&mut self, row: Row) -> Result<bool> {
        self.seek(&Range { low: row, high: row })?;
        Ok(self.remaining() > 0)
    }

    /// Appends the next rows and returns how many. Fewer than `most` means that the range is exhausted.
    #[inline]
    pub fn read(&mut self, most: usize, out: &mut Columns) -> Result<usize> {
        if self.sifting.is_some() {
            return self.read_visible(most, out);
        }
        let mut count = 0;
        while count < most {
            let Some((index, end)) = self.next_stretch()? else { break };
            let input = &mut self.inputs[index];
            let end = end.min(input.position.saturating_add((most - count) as u64));
            input.reader.read(input.position, end, out)?;
            count += (end - input.position) as usize;
            self.advance(index, end)?;
        }
        Ok(count)
    }

    /// The next row.
    #[inline]
    pub fn next_row(&mut self) -> Result<Option<Row>> {
        if self.sifting.is_some() {
            return self.next_visible();
        }
        let Some((index, _)) = self.next_stretch()? else { return Ok(None) };
        let position = self.inputs[index].position;
        let row = self.inputs[index].reader.row(position)?;
        self.advance(index, position + 1)?;
        Ok(Some(row))
    }

    /// Calls `visit` with each row that is left.
    pub fn for_each(&mut self, mut visit: impl FnMut(Row) -> Result<()>) -> Result<()> {
        let mut columns = Columns::with_capacity(
            [true; 4],
            self.inputs.iter().map(|input| input.end.saturating_sub(input.position)).sum::<u64>().min(1024) as usize,
        );
        loop {
            columns.clear();
            match self.read(1024, &mut columns)? {
                0 => return Ok(()),
                count => (0..count).try_for_each(|row| visit(columns.row(row)))?,
            }
        }
    }

    /// Up to `count` evenly spaced rows of what is left, for estimates: some may have been removed since.
    pub fn sample(&mut self, count: usize) -> Result<Vec<Row>> {
        if self.sifting.is_some() {
            return self.sample_visible(count as u64);
        }
        let added = self.active.iter().filter(|&&index| self.inputs[index].sign == Sign::Added);
        let Some(&largest) = added.max_by_key(|&&index| self.inputs[index].end - self.inputs[index].position) else {
            return Ok(Vec::new());
        };
        let Input { reader, position, end, .. } = &mut self.inputs[largest];
        evenly_spaced(count as u64, *end - *position).map(|offset| reader.row(*position + offset)).collect()
    }

    /// An input whose rows from its position up to the one returned are the next to yield.
    #[inline]
    fn next_stretch(&mut self) -> Result<Option<(usize, u64)>> {
        loop {
            if let &[only] = self.active.as_slice() {
                let input = &self.inputs[only];
                return Ok((input.sign == self.wanted).then_some((only, input.end)));
            }
            let Some(&least) = self.active.iter().min_by_key(|&&index| self.inputs[index].head) else {
                return Ok(None);
            };
            let Input { head, sign, .. } = self.inputs[least];
            let others = || self.active.iter().copied().filter(|&index| index != least);
            let cancelling = others().find(|&index| self.inputs[index].head == head && self.inputs[index].sign != sign);
            if let Some(other) = cancelling {
                self.advance(other, self.inputs[other].position + 1)?;
                self.advance(least, self.inputs[least].position + 1)?;
                continue;
            }
            let limit = others().map(|index| self.inputs[index].head).min().unwrap_or([Id::MAX; 4]);
            let input = &mut self.inputs[least];
            let end = input.reader.lower_bound(&limit)?.max(input.position + 1);
            if sign == self.wanted {
                return Ok(Some((least, end)));
            }
            self.advance(least, end)?;
        }
    }

    #[inline]
    fn advance(&mut self, index: usize, position: u64) -> Result<()> {
        let input = &mut self.inputs[index];
        input.position = position;
        if position >= input.end {
            self.active.retain(|&active| active != index);
        } else if self.active.len() > 1 {
            input.head = input.reader.row(position)?;
        }
        Ok(())
    }
}

/// Up to `count` numbers below `length`.
fn evenly_spaced(count: u64, length: u64) -> impl Iterator<Item = u64> {
    let count = count.min(length);
    (0..count).map(move |step| (2 * step + 1) * length / (2 * count))
}
