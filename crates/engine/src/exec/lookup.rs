//! Scans and index joins: for each input row, one range of an index.
//!
//! The cursor gallops from where it was, so on input that is sorted by the key this is a merge join that skips. Where
//! the keys are many, an [`Excerpt`] takes the place of the seeks.

use std::sync::Arc;

use edgelore_store::{Columns, Id, Range};

use super::batch::gather;
use super::excerpt::{Excerpt, Excerpts, History};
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
struct Seeker {
    cursor: Box<dyn RowCursor>,
    prefix: Vec<Known>,
    /// With the column of the input that has the keys.
    excerpts: Option<(Excerpts, usize)>,
}

impl Seeker {
    fn new(reading: &Reading<'_>, wanted: [bool; 4], input: &Stream, context: &Arc<Context>) -> Self {
        let (access, slots) = (reading.access, reading.access.columns());
        let prefix: Vec<_> = slots[..access.prefix].iter().filter_map(|&slot| Known::of(slot, input)).collect();
        let key = prefix.iter().enumerate().find_map(|(key, known)| match *known {
            Known::Column(keys) if access.spans.is_none() => Some((key, keys)),
            _ => None,
        });
        let excerpts = |key: usize| Excerpts {
            context: context.clone(),
            history: reading.history.clone(),
            range: Range::prefixed(&slots.map(|slot| slot.constant().unwrap_or_default())[..key]),
            key,
            wanted: std::array::from_fn(|column| wanted[column] || (key..access.prefix).contains(&column)),
            expected_keys: reading.expected_keys,
        };
        let cursor = access.atom.cursor(access.order, context);
        Self { cursor, prefix, excerpts: key.map(|(key, keys)| (excerpts(key), keys)) }
    }

    /// One that serves all rows of `batch`, unless seeking is cheaper.
    fn excerpt_for(&mut self, batch: &Batch) -> Result<Option<Arc<Excerpt>>> {
        let Some((excerpts, keys)) = &self.excerpts else { return Ok(None) };
        excerpts.for_keys(&batch.columns[*keys], &mut *self.cursor)
    }

    /// What gives the rows of `excerpt` for each row of `batch`.
    #[inline]
    fn finder<'a>(&'a self, excerpt: &'a Excerpt, batch: &'a Batch) -> impl Fn(usize) -> std::ops::Range<u32> + 'a {
        let (key, keys) = self.excerpts.as_ref().map_or((0, 0), |(excerpts, keys)| (excerpts.key, *keys));
        let (keys, further) = (batch.columns[keys].as_slice(), &self.prefix[key + 1..]);
        move |row| {
            let mut rows = excerpt.rows_of(keys[row]);
            for (known, column) in further.iter().zip(key + 1..) {
                let (ids, id) =
                    (&excerpt.columns.column(column)[rows.start as usize..rows.end as usize], known.at(batch, row));
                let before = ids.partition_point(|&other| other < id);
                let count = ids[before..].partition_point(|&other| other == id);
                rows = rows.start + before as u32..rows.start + (before + count) as u32;
            }
            rows
        }
    }

    #[inline]
    fn range(&self, batch: &Batch, row: usize) -> Range {
        let mut range = Range::ALL;
        for (column, known) in self.prefix.iter().enumerate() {
            range.low[column] = known.at(batch, row);
            range.high[column] = range.low[column];
        }
        range
    }
}

/// Tells the size of each input row's range, without reading it.
pub struct Counter(Seeker);

impl Counter {
    pub fn new(input: &Stream, reading: &Reading<'_>, context: &Arc<Context>) -> Self {
        // With the next column, its excerpts also serve the lookup that follows.
        Self(Seeker::new(reading, std::array::from_fn(|column| column == reading.access.prefix), input, context))
    }

    pub fn count(&mut self, batch: &Batch) -> Result<Vec<u64>> {
        let Self(seeker) = self;
        if let Some(excerpt) = seeker.excerpt_for(batch)? {
            return Ok((0..batch.rows).map(seeker.finder(&excerpt, batch)).map(|rows| rows.len() as u64).collect());
        }
        let count = |row| {
            seeker.cursor.seek(&seeker.range(batch, row))?;
            Ok(seeker.cursor.remaining())
        };
        (0..batch.rows).map(count).collect()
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
    /// That of the present batch, and those of its rows that are yet to be given for `row`.
    excerpt: Option<Arc<Excerpt>>,
    unread: std::ops::Range<u32>,
}

/// How an operator reads an atom.
pub struct Reading<'a> {
    pub access: &'a Access,
    /// Whether it stops at each input row's first match.
    pub first_only: bool,
    /// How many input rows the planner expects.
    pub expected_keys: f64,
    pub history: &'a Arc<History>,
}

pub fn new(input: Stream, reading: &Reading<'_>, needed: &VarSet, context: &Arc<Context>) -> Stream {
    let Reading { access, first_only, .. } = *reading;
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
        excerpt: None,
        unread: 0..0,
        seeker: Seeker::new(reading, wanted, &input, context),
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

    /// The same from an excerpt.
    fn find_in(&mut self, excerpt: &Excerpt, most: usize) -> Vec<u32> {
        let (batch, finder) = (&self.batch, self.seeker.finder(excerpt, &self.batch));
        let longest = if self.first_only { 1 } else { u32::MAX };
        let shortened = |rows: std::ops::Range<u32>| rows.start..rows.start + longest.min(rows.end - rows.start);
        // Most keys have a row or two, or none. Writing two in any case spares a branch that cannot be predicted.
        let (mut origins, mut picked) = (vec![0; most + 2], vec![0; most + 2]);
        let (mut row, mut count, mut unread) = (self.row, 0, std::mem::take(&mut self.unread));
        while row < batch.rows && count < most {
            let rows = if unread.is_empty() { shortened(finder(row)) } else { std::mem::take(&mut unread) };
            let length = ((rows.end - rows.start) as usize).min(most - count);
            origins[count..count + 2].fill(row as u32);
            picked[count..count + 2].copy_from_slice(&[rows.start, rows.start + 1]);
            for index in 2..length {
                (origins[count + index], picked[count + index]) = (row as u32, rows.start + index as u32);
            }
            (count, unread) = (count + length, rows.start + length as u32..rows.end);
            row += usize::from(unread.is_empty());
        }
        (self.row, self.unread) = (row, unread);
        self.found.extend_from(&excerpt.columns, &picked[..count]);
        origins.truncate(count);
        origins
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
            (self.batch, self.row, self.excerpt) = (batch, 0, None);
            self.excerpt = self.seeker.excerpt_for(&self.batch)?;
        }
        self.found.clear();
        // With some room beyond the input's rows, a batch that grows a little stays whole.
        let most = self.sizes.take().max((2 * self.batch.rows).min(2 * BATCH_ROWS));
        let origins = match self.excerpt.clone() {
            Some(excerpt) => self.find_in(&excerpt, most),
            None => self.find(most)?,
        };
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
