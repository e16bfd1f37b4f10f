//! What a cursor does in place of its plain methods when a view hides some rows.
//!
//! Equal rows are equally visible, so the tables can be merged as ever and sifted afterwards.

use std::sync::Arc;

use super::{Columns, Cursor, Sign, evenly_spaced};
use crate::format::table::Table;
use crate::view::{Sieve, Sifter};
use crate::{Order, Result, Row};

/// How many rows are tested at once: few for a look-up, many for a scan.
const PIECE: std::ops::RangeInclusive<usize> = 16..=4096;

pub struct Sifting {
    /// How many visible rows of the range are left.
    pub left: u64,
    /// One for each input. A failure to make them is reported by the first seek.
    sifters: Result<Vec<Sifter>>,
    unsifted: Columns,
}

impl Sifting {
    pub fn admit(&mut self, table: &Arc<Table>) {
        self.sifters.iter_mut().for_each(|sifters| sifters.push(Sifter::new(table.clone(), Sieve::All, 3)));
    }
}

impl Cursor {
    /// Only the rows whose fourth place passes the sieve of their table.
    pub(crate) fn sifted(self, order: Order, sieves: Result<Vec<Sieve>>) -> Self {
        let column = order.places().iter().position(|&place| place == 3).unwrap_or(3);
        let tables = self.inputs.iter().map(|input| input.reader.table().clone());
        let sifters =
            sieves.map(|all| tables.zip(all).map(|(table, sieve)| Sifter::new(table, sieve, column)).collect());
        Self { sifting: Some(Box::new(Sifting { left: 0, sifters, unsifted: Columns::new([false; 4]) })), ..self }
    }

    fn with_sifting<T>(&mut self, work: impl FnOnce(&mut Self, &mut Sifting) -> Result<T>) -> Result<T> {
        let mut sifting = self.sifting.take().expect("the cursor is sifted");
        let result = work(self, &mut sifting);
        self.sifting = Some(sifting);
        result
    }

    /// The active inputs, each with the number of its visible rows.
    fn visible_counts(&self, sifting: &mut Sifting) -> Result<Vec<(usize, u64)>> {
        let sifters = sifting.sifters.as_mut().map_err(|error| error.clone())?;
        let count = |&index: &usize| {
            let input = &self.inputs[index];
            Ok((index, sifters[index].count(input.position..input.end)?))
        };
        self.active.iter().map(count).collect()
    }

    #[inline(never)]
    pub(super) fn count_visible(&mut self) -> Result<()> {
        self.with_sifting(|cursor, sifting| {
            let counts = cursor.visible_counts(sifting)?;
            let signed = counts.iter().map(|&(index, count)| count as i64 * cursor.inputs[index].sign as i64);
            sifting.left = signed.sum::<i64>() as u64;
            cursor.active.retain(|&index| !counts.contains(&(index, 0)));
            Ok(())
        })
    }

    #[inline(never)]
    pub(super) fn read_visible(&mut self, most: usize, out: &mut Columns) -> Result<usize> {
        self.with_sifting(|cursor, Sifting { left, sifters, unsifted }| {
            let (sifters, most) = (sifters.as_mut().map_err(|error| error.clone())?, most.min(*left as usize));
            if unsifted.wanted() != out.wanted() {
                *unsifted = Columns::new(out.wanted());
            }
            let mut count = 0;
            while count < most
                && let Some((index, end)) = cursor.next_stretch()?
            {
                let (input, sifter) = (&mut cursor.inputs[index], &mut sifters[index]);
                let start = input.position;
                let stop = end.min(start + (most - count).clamp(*PIECE.start(), *PIECE.end()) as u64);
                let picks = sifter.pick(start..stop)?;
                let picks = &picks[..picks.len().min(most - count)];
                count += picks.len();
                let next = match picks.last().map(|&last| start + u64::from(last) + 1) {
                    None => sifter.find(stop..end, 0)?,
                    Some(next) if next - start == picks.len() as u64 => {
                        input.reader.read(start, next, out).map(|()| next)?
                    }
                    Some(next) => {
                        unsifted.clear();
                        input.reader.read(start, next, unsifted)?;
                        out.extend_from(unsifted, picks);
                        next
                    }
                };
                cursor.advance(index, next)?;
            }
            *left -= count as u64;
            Ok(count)
        })
    }

    #[inline(never)]
    pub(super) fn next_visible(&mut self) -> Result<Option<Row>> {
        let mut one = Columns::new([true; 4]);
        Ok((self.read_visible(1, &mut one)? == 1).then(|| one.row(0)))
    }

    pub(super) fn sample_visible(&mut self, count: u64) -> Result<Vec<Row>> {
        self.with_sifting(|cursor, sifting| {
            let counts = cursor.visible_counts(sifting)?.into_iter();
            let added = counts.filter(|&(index, _)| cursor.inputs[index].sign == Sign::Added);
            let (Some((index, length)), Ok(sifters)) = (added.max_by_key(|&(_, count)| count), &mut sifting.sifters)
            else {
                return Ok(Vec::new());
            };
            let (input, sifter) = (&cursor.inputs[index], &mut sifters[index]);
            let row = |skipped| sifter.find(input.position..input.end, skipped).and_then(|at| sifter.row(at));
            evenly_spaced(count, length).map(row).collect()
        })
    }
}
