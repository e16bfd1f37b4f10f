//! Multi-way intersection: for each input row, the values of one variable that several index ranges all have.
//!
//! Each row takes its values from whichever of its ranges is the smallest, and tests them against the others. So a cycle
//! never makes the many rows of a hub that the next pattern would throw away, and all of the work is done in batches.

use std::sync::Arc;

use super::batch::rows_where;
use super::excerpt::History;
use super::lookup::{self, Counter, Reading};
use super::{Batch, Operator, Stream, simple};
use crate::Result;
use crate::context::Context;
use crate::plan::Side;
use crate::vars::{Var, VarSet};

struct Intersect {
    context: Arc<Context>,
    input: Stream,
    /// With the history of listing each, and of testing it.
    sides: Vec<(Side, [Arc<History>; 2])>,
    counters: Vec<Counter>,
    vars: VarSet,
    expected_keys: f64,
    /// The rest of the work on the present batch.
    parts: Vec<Stream>,
}

pub fn new(
    input: Stream,
    var: Var,
    sides: Vec<(Side, [Arc<History>; 2])>,
    expected_keys: f64,
    context: &Arc<Context>,
) -> Stream {
    let schema = [input.schema.as_slice(), &[var]].concat();
    let counter = |(side, [history, _]): &(Side, [Arc<History>; 2])| {
        Counter::new(&input, &Reading { access: &side.list, first_only: false, expected_keys, history }, context)
    };
    let (counters, vars) = (sides.iter().map(counter).collect(), schema.iter().copied().collect());
    let intersect =
        Intersect { context: context.clone(), input, sides, counters, vars, expected_keys, parts: Vec::new() };
    Stream::new(intersect, schema, &context.cancel)
}

impl Intersect {
    /// The results of `rows`, for which the side numbered `smallest` is that.
    fn part(&self, rows: Batch, smallest: usize) -> Stream {
        let mut stream = simple::once(rows, self.input.schema.clone(), &self.context);
        for index in std::iter::once(smallest).chain((0..self.sides.len()).filter(|&index| index != smallest)) {
            let ((side, histories), is_test) = (&self.sides[index], index != smallest);
            let (access, history) = (if is_test { &side.test } else { &side.list }, &histories[usize::from(is_test)]);
            let reading = Reading { access, first_only: is_test, expected_keys: self.expected_keys, history };
            stream = lookup::new(stream, &reading, &self.vars, &self.context);
        }
        stream
    }
}

impl Operator for Intersect {
    fn next(&mut self) -> Result<Option<Batch>> {
        if let Some(part) = self.parts.last_mut() {
            let found = part.next_batch()?;
            self.parts.truncate(self.parts.len() - usize::from(found.is_none()));
            return Ok(Some(found.unwrap_or_default()));
        }
        let Some(batch) = self.input.next_batch()? else { return Ok(None) };
        let mut smallest = vec![(u64::MAX, 0); batch.rows];
        for (side, counter) in self.counters.iter_mut().enumerate() {
            smallest
                .iter_mut()
                .zip(counter.count(&batch)?)
                .for_each(|(least, count)| *least = (count, side).min(*least));
        }
        for side in (0..self.sides.len()).rev() {
            let rows = rows_where(smallest.iter().map(|&(count, least)| (count > 0) & (least == side)));
            if !rows.is_empty() {
                self.parts.push(self.part(batch.pick(&rows), side));
            }
        }
        Ok(Some(Batch::default()))
    }
}
