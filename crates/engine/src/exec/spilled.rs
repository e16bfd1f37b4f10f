//! Rows that an operator has no memory for: kept in order, or split by key into parts that can be handled one by one.

use std::sync::Arc;

use edgelore_store::Id;
use edgelore_store::spill::Spool;

use super::row_set::mix;
use super::{BATCH_ROWS, Batch, Stream};
use crate::Result;
use crate::context::Context;
use crate::vars::Var;

/// More parts mean fewer passes over very large inputs, and a buffer for each.
const PARTS: usize = 16;

#[derive(Clone)]
pub struct SpilledRows {
    spool: Spool,
    row: Vec<Id>,
    rows: usize,
}

impl SpilledRows {
    pub fn new(width: usize, context: &Context) -> Self {
        Self { spool: Spool::new(&context.scratch), row: vec![Id::NONE; width], rows: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    pub fn push(&mut self, batch: &Batch, row: usize) -> Result<()> {
        batch.read_row(row, &mut self.row);
        self.rows += 1;
        Ok(self.spool.push_ids(&self.row)?)
    }

    pub fn into_stream(self, schema: Vec<Var>, context: &Context) -> Stream {
        let Self { spool, mut row, mut rows } = self;
        let mut reader = spool.into_reader();
        let next = move || {
            let mut batch = Batch::empty(row.len());
            while batch.rows < rows.min(BATCH_ROWS) {
                reader.read_ids(&mut row)?;
                batch.push_row(&row);
            }
            rows -= batch.rows;
            Ok((batch.rows > 0).then_some(batch))
        };
        Stream::new(next, schema, &context.cancel)
    }
}

/// Rows split so that those with equal keys are in one part, in the order they came.
pub struct Partitions {
    parts: Vec<SpilledRows>,
    keys: Vec<usize>,
    /// How many times these rows have been split before. Each time splits them differently.
    depth: u32,
}

impl Partitions {
    pub fn new(width: usize, keys: Vec<usize>, depth: u32, context: &Arc<Context>) -> Self {
        Self { parts: vec![SpilledRows::new(width, context); PARTS], keys, depth }
    }

    pub fn push(&mut self, batch: &Batch, row: usize) -> Result<()> {
        let seed = mix(1, u64::from(self.depth).into());
        let hash = self.keys.iter().fold(seed, |hash, &column| mix(hash, batch.columns[column][row]));
        self.parts[(hash >> 32) as usize % PARTS].push(batch, row)
    }

    pub fn push_all(&mut self, batch: &Batch) -> Result<()> {
        (0..batch.rows).try_for_each(|row| self.push(batch, row))
    }

    /// All parts, empty ones too, each with its depth.
    pub fn into_parts(self) -> impl Iterator<Item = (SpilledRows, u32)> {
        self.parts.into_iter().map(move |part| (part, self.depth + 1))
    }
}
