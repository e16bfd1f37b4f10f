//! Removing repeats in bounded memory.
//!
//! A row that is new is passed on at once. When the table of known rows can grow no more, the new ones are set aside
//! in parts, and each part is treated in the same way after the input has ended.

use std::sync::Arc;

use edgelore_store::Id;

use super::row_set::{RowSet, first_rows};
use super::spilled::{Partitions, SpilledRows};
use super::{Batch, Stream};
use crate::Result;
use crate::context::{Context, Reservation};
use crate::vars::VarSet;

/// Numbers the distinct keys of rows while memory lasts, and sets the rows with later keys aside.
pub struct KeyTable {
    context: Arc<Context>,
    width: usize,
    key_columns: Vec<usize>,
    pub keys: RowSet,
    memory: Reservation,
    depth: u32,
    overflow: Option<Partitions>,
    waiting: Vec<(SpilledRows, u32)>,
}

impl KeyTable {
    pub fn new(width: usize, key_columns: Vec<usize>, context: &Arc<Context>) -> Self {
        let (keys, memory) = (RowSet::new(key_columns.len()), context.spillable.reserve());
        Self {
            context: context.clone(),
            width,
            key_columns,
            keys,
            memory,
            depth: 0,
            overflow: None,
            waiting: Vec::new(),
        }
    }

    /// The rows that are not set aside, and the number of each one's key. `more_bytes` is what the caller holds for the
    /// keys so far.
    pub fn number(&mut self, batch: Batch, more_bytes: usize) -> Result<(Batch, Vec<u32>)> {
        let fits = self.memory.resize(self.keys.bytes() + more_bytes);
        if !fits && self.keys.len() > 0 && self.overflow.is_none() {
            self.overflow = Some(Partitions::new(self.width, self.key_columns.clone(), self.depth, &self.context));
        }
        let columns: Vec<_> = self.key_columns.iter().map(|&column| batch.columns[column].as_slice()).collect();
        let Some(overflow) = &mut self.overflow else {
            let numbers = self.keys.number(&columns, batch.rows);
            return Ok((batch, numbers));
        };
        let (mut key, mut rows, mut numbers) = (vec![Id::NONE; columns.len()], Vec::new(), Vec::new());
        for row in 0..batch.rows {
            key.iter_mut().zip(&columns).for_each(|(id, column)| *id = column[row]);
            match self.keys.find(&key) {
                Some(number) => {
                    rows.push(row as u32);
                    numbers.push(number);
                }
                None => overflow.push(&batch, row)?,
            }
        }
        Ok((batch.keep(&rows), numbers))
    }

    /// Forgets its keys, and returns the next part of the rows that were set aside, to be numbered in turn.
    pub fn next_part(&mut self) -> Option<Stream> {
        self.keys = RowSet::new(self.key_columns.len());
        self.memory.resize(0);
        let parts = self.overflow.take().into_iter().flat_map(Partitions::into_parts);
        self.waiting.extend(parts.filter(|(part, _)| !part.is_empty()));
        let (part, depth) = self.waiting.pop()?;
        self.depth = depth;
        Some(part.into_stream(Vec::new(), &self.context))
    }
}

pub struct Distinct {
    table: KeyTable,
    part: Option<Stream>,
}

impl Distinct {
    pub fn new(width: usize, key_columns: Vec<usize>, context: &Arc<Context>) -> Self {
        Self { table: KeyTable::new(width, key_columns, context), part: None }
    }

    /// The first row of `input` for each value of `keys`.
    pub fn stream(mut input: Stream, keys: &VarSet, context: &Arc<Context>) -> Stream {
        let key_columns = keys.iter().filter_map(|var| input.column_of(var)).collect();
        let (schema, mut distinct) = (input.schema.clone(), Self::new(input.schema.len(), key_columns, context));
        let next = move || match input.next_batch()? {
            Some(batch) => distinct.fresh(batch).map(Some),
            None => distinct.next_set_aside(),
        };
        Stream::new(next, schema, &context.cancel)
    }

    /// The rows of `batch` that are known to be new.
    pub fn fresh(&mut self, batch: Batch) -> Result<Batch> {
        let known = self.table.keys.len() as u32;
        let (batch, numbers) = self.table.number(batch, 0)?;
        Ok(batch.keep(&first_rows(&numbers, known)))
    }

    /// After the last batch: more of the new rows, perhaps none, until all have been given.
    pub fn next_set_aside(&mut self) -> Result<Option<Batch>> {
        loop {
            if let Some(part) = &mut self.part
                && let Some(batch) = part.next_batch()?
            {
                return self.fresh(batch).map(Some);
            }
            self.part = self.table.next_part();
            if self.part.is_none() {
                return Ok(None);
            }
        }
    }
}
