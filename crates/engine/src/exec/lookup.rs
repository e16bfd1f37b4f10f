//! Scans and index joins: for each input row, one range of an index.
//!
//! The cursor gallops from where it was, so on input that is sorted by the key this is a merge join that skips.

use std::sync::Arc;

use edgelore_store::{Columns, Id, Range};

use super::batch::gather;
use super::{BATCH_ROWS, Batch, Growing, Operator, Stream};
use crate::context::Context;
use crate::graphs::Graphs;
use crate::plan::access::{Access, Spans};
use crate::vars::{Slot, VarSet};
use crate::{Result, RowCursor};

/// A value that is known for each input row.
#[derive(Clone, Copy)]
pub enum Known {
    Constant(Id),
    Column(usize),
}

impl Known {
    pub fn of(slot: Slot, input: &Stream) -> Option<Self> {
        slot.constant().map(Self::Constant).or_else(|| input.column_of(slot.var()?).map(Self::Column))
    }

    #[inline]
    pub fn at(self, batch: &Batch, row: usize) -> Id {
        match self {
            Self::Constant(id) => id,
            Self::Column(column) => batch.columns[column][row],
        }
    }
}

/// A cursor, and the values that the leading columns of its index must have.
pub struct Seeker {
    pub cursor: Box<dyn RowCursor>,
    pub prefix: Vec<Known>,
}

impl Seeker {
    pub fn new(access: &Access, input: &Stream, context: &Context) -> Self {
        let prefix = access.columns()[..access.prefix].iter().filter_map(|&slot| Known::of(slot, input)).collect();
        Self { cursor: context.source.cursor(access.atom.graphs.relation, access.order), prefix }
    }

    #[inline]
    pub fn range(&self, batch: &Batch, row: usize) -> Range {
        let mut range = Range::ALL;
        for (column, known) in self.prefix.iter().enumerate() {
            range.low[column] = known.at(batch, row);
            range.high[column] = range.low[column];
        }
        range
    }
}

/// What a found row must meet beyond its prefix, by column of the index.
enum Check {
    Is(usize, Known),
    SameAs(usize, usize),
    Among(usize, Graphs),
}

struct Lookup {
    input: Stream,
    seeker: Seeker,
    spans: Option<Spans>,
    checks: Vec<Check>,
    /// For a merge of graphs: the last triple given, with the number of its input row in all.
    last_triple: Option<(usize, [Id; 3])>,
    first_only: bool,
    /// The columns of the input, and then of the index, that make the output.
    carried: Vec<usize>,
    taken: Vec<usize>,
    found: Columns,
    sizes: Growing,
    batch: Batch,
    rows_before: usize,
    /// The input row being served, and how many of its ranges have been started.
    row: usize,
    started: usize,
    is_reading: bool,
}

pub fn new(input: Stream, access: &Access, first_only: bool, needed: &VarSet, context: &Arc<Context>) -> Stream {
    let (slots, graphs) = (access.columns(), &access.atom.graphs);
    let carried: Vec<_> = (0..input.schema.len()).filter(|&column| needed.contains(input.schema[column])).collect();
    let mut schema: Vec<_> = carried.iter().map(|&column| input.schema[column]).collect();
    let (mut checks, mut taken, mut wanted) = (Vec::new(), Vec::new(), [graphs.is_merge(); 4]);
    for (column, &slot) in slots.iter().enumerate().skip(access.prefix) {
        let earlier = slots[..column].iter().position(|&other| other == slot && slot != Slot::Any);
        match (Known::of(slot, &input), earlier, slot.var()) {
            (Some(known), ..) => checks.push(Check::Is(column, known)),
            (None, Some(earlier), _) => {
                checks.push(Check::SameAs(column, earlier));
                wanted[earlier] = true;
            }
            (None, None, Some(var)) if needed.contains(var) => {
                taken.push(column);
                schema.push(var);
            }
            _ => continue,
        }
        wanted[column] = true;
    }
    if graphs.among.is_some() {
        let column = access.order.places().iter().position(|&place| place == 3).unwrap_or(3);
        checks.push(Check::Among(column, graphs.clone()));
        wanted[column] = true;
    }
    let lookup = Lookup {
        seeker: Seeker::new(access, &input, context),
        input,
        spans: access.spans.clone(),
        first_only: first_only && checks.is_empty(),
        checks,
        last_triple: graphs.is_merge().then_some((usize::MAX, [Id::NONE; 3])),
        carried,
        taken,
        found: Columns::new(wanted),
        sizes: Growing::new(),
        batch: Batch::default(),
        rows_before: 0,
        row: 0,
        started: 0,
        is_reading: false,
    };
    Stream::new(lookup, schema, &context.cancel)
}

impl Lookup {
    /// Reads up to `most` rows into `found`, and returns the input row of each.
    fn find(&mut self, most: usize) -> Result<Vec<u32>> {
        let mut origins = Vec::with_capacity(most.min(BATCH_ROWS));
        let ranges = self.spans.as_ref().map_or(1, |spans| spans.len());
        while self.row < self.batch.rows && origins.len() < most {
            if !self.is_reading {
                let mut range = self.seeker.range(&self.batch, self.row);
                if let Some(&(first, last)) = self.spans.as_ref().and_then(|spans| spans.get(self.started)) {
                    range = range.between(self.seeker.prefix.len(), first, last);
                }
                self.seeker.cursor.seek(&range)?;
                self.started += 1;
            }
            let asked = if self.first_only { 1 } else { most - origins.len() };
            let count = self.seeker.cursor.read(asked, &mut self.found)?;
            origins.resize(origins.len() + count, self.row as u32);
            self.is_reading = count == asked && !self.first_only;
            if !self.is_reading && self.started == ranges {
                (self.row, self.started) = (self.row + 1, 0);
            }
        }
        Ok(origins)
    }

    /// The found rows that pass the checks and do not repeat a triple.
    fn passing(&mut self, origins: &[u32]) -> Vec<u32> {
        let (found, batch) = (&self.found, &self.batch);
        let mut rows: Vec<_> = (0..origins.len() as u32).collect();
        for check in &self.checks {
            rows.retain(|&row| match (check, row as usize) {
                (Check::Is(column, known), row) => found.column(*column)[row] == known.at(batch, origins[row] as usize),
                (Check::SameAs(column, other), row) => found.column(*column)[row] == found.column(*other)[row],
                (Check::Among(column, graphs), row) => graphs.admits(found.column(*column)[row]),
            });
        }
        if let Some(last) = &mut self.last_triple {
            rows.retain(|&row| {
                let [a, b, c, _] = found.row(row as usize);
                let triple = (self.rows_before + origins[row as usize] as usize, [a, b, c]);
                std::mem::replace(last, triple) != triple
            });
        }
        rows
    }
}

impl Operator for Lookup {
    fn next(&mut self) -> Result<Option<Batch>> {
        if self.row == self.batch.rows {
            let Some(batch) = self.input.next_batch()? else { return Ok(None) };
            self.rows_before += self.batch.rows;
            (self.batch, self.row) = (batch, 0);
        }
        self.found.clear();
        let most = self.sizes.take().max(self.batch.rows - self.row);
        let origins = self.find(most)?;
        if self.checks.is_empty() && self.last_triple.is_none() {
            let mut output = self.batch.pick_columns(&self.carried, &origins);
            output.columns.extend(self.taken.iter().map(|&column| self.found.take(column)));
            return Ok(Some(output));
        }
        let rows = self.passing(&origins);
        let origins: Vec<_> = rows.iter().map(|&row| origins[row as usize]).collect();
        let mut output = self.batch.pick_columns(&self.carried, &origins);
        output.columns.extend(self.taken.iter().map(|&column| gather(self.found.column(column), &rows)));
        Ok(Some(output))
    }
}
