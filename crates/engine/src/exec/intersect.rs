//! Multi-way intersection: for each input row, the values of one variable that several index ranges all have.
//!
//! The cursors take turns to leap to the largest value seen so far, so the work follows the smallest range and no
//! intermediate result is made. This is what keeps cycles and stars of constants cheap.

use std::sync::Arc;

use edgelore_store::Id;

use super::lookup::Seeker;
use super::{BATCH_ROWS, Batch, Growing, Operator, Stream};
use crate::Result;
use crate::context::Context;
use crate::plan::access::Access;
use crate::vars::Var;

struct Intersect {
    input: Stream,
    seekers: Vec<Seeker>,
    sizes: Growing,
    batch: Batch,
    row: usize,
    /// No smaller value is left for this row, and this many cursors in turn have been found to have it.
    candidate: Id,
    agreeing: usize,
    turn: usize,
}

pub fn new(input: Stream, var: Var, accesses: &[Access], context: &Arc<Context>) -> Stream {
    let schema = [input.schema.as_slice(), &[var]].concat();
    let seekers = accesses.iter().map(|access| Seeker::new(access, &input, context)).collect();
    let (sizes, batch) = (Growing::new(), Batch::default());
    let intersect = Intersect { input, seekers, sizes, batch, row: 0, candidate: Id::NONE, agreeing: 0, turn: 0 };
    Stream::new(intersect, schema, &context.cancel)
}

impl Operator for Intersect {
    fn next(&mut self) -> Result<Option<Batch>> {
        if self.row == self.batch.rows {
            let Some(batch) = self.input.next_batch()? else { return Ok(None) };
            (self.batch, self.row) = (batch, 0);
        }
        let (most, mut origins, mut values) = (self.sizes.take(), Vec::new(), Vec::new());
        for _ in 0..8 * BATCH_ROWS {
            if self.row == self.batch.rows || values.len() == most {
                break;
            }
            let seeker = &mut self.seekers[self.turn];
            let column = seeker.prefix.len();
            seeker.cursor.seek(&seeker.range(&self.batch, self.row).between(column, self.candidate, Id::MAX))?;
            let Some(found) = seeker.cursor.next_row()? else {
                (self.row, self.candidate, self.agreeing, self.turn) = (self.row + 1, Id::NONE, 0, 0);
                continue;
            };
            self.agreeing = if found[column] == self.candidate { self.agreeing + 1 } else { 1 };
            (self.candidate, self.turn) = (found[column], (self.turn + 1) % self.seekers.len());
            if self.agreeing == self.seekers.len() {
                origins.push(self.row as u32);
                values.push(self.candidate);
                (self.candidate, self.agreeing) = (self.candidate.successor(), 0);
            }
        }
        let mut output = self.batch.pick(&origins);
        output.columns.push(values);
        Ok(Some(output))
    }
}
