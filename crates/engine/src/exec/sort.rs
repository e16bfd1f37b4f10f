//! ORDER BY. Each row becomes a record whose bytes sort as the row should, followed by its ids. Records are sorted in
//! runs that fit in memory, and the runs are merged. With a LIMIT, only the records that can still be among the first
//! are kept.

use std::sync::Arc;

use edgelore_store::spill::{MergeSource, Merged, Spool, SpoolReader};
use edgelore_store::{Id, Kind};

use super::{Batch, Growing, Operator, Stream};
use crate::Result;
use crate::context::{Context, Reservation};
use crate::expression::{Evaluator, Expr};
use crate::terms::Terms;
use crate::vars::VarSet;

/// Sorting a run cannot be interrupted, and this many take a small fraction of a second.
const RUN_RECORDS: usize = 1 << 19;

struct Sort {
    context: Arc<Context>,
    input: Stream,
    keys: Vec<(Expr, bool)>,
    limit: usize,
    carried: Vec<usize>,
    evaluator: Evaluator,
    records: Records,
    /// No record after this one can be among the first `limit`.
    cutoff: Option<Vec<u8>>,
    /// Stretches of ids whose rows come after the cutoff by their first key alone.
    too_late: Vec<(Id, Id)>,
    memory: Reservation,
    runs: Vec<Run>,
    merged: Option<Merged<Run>>,
    sizes: Growing,
}

pub fn new(
    input: Stream,
    keys: Vec<(Expr, bool)>,
    limit: Option<u64>,
    needed: &VarSet,
    context: &Arc<Context>,
) -> Stream {
    let (carried, schema) = input.schema.iter().copied().enumerate().filter(|(_, var)| needed.contains(*var)).unzip();
    let sort = Sort {
        context: context.clone(),
        evaluator: Evaluator::new(context, &input.schema),
        input,
        keys,
        limit: limit.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX),
        carried,
        records: Records::default(),
        cutoff: None,
        too_late: Vec::new(),
        memory: context.spillable.reserve(),
        runs: Vec::new(),
        merged: None,
        sizes: Growing::new(),
    };
    Stream::new(sort, schema, &context.cancel)
}

impl Sort {
    fn add(&mut self, batch: &Batch) -> Result<()> {
        self.evaluator.start(batch);
        let columns = self.keys.iter().map(|(key, _)| self.evaluator.column(key, batch)).collect::<Result<Vec<_>>>()?;
        let mut record = Vec::new();
        'rows: for row in 0..batch.rows {
            let first = columns.first().map_or(Id::NONE, |column| column[row]);
            if self.too_late.iter().any(|&(low, high)| (low..=high).contains(&first)) {
                continue;
            }
            record.clear();
            for (column, (_, descending)) in columns.iter().zip(&self.keys) {
                let start = record.len();
                self.evaluator.values.write_order_key(column[row], &mut record)?;
                if *descending {
                    record[start..].iter_mut().for_each(|byte| *byte = !*byte);
                }
                if self.cutoff.as_ref().is_some_and(|cutoff| record > *cutoff) {
                    if start == 0 && first.kind() != Kind::Private && Terms::is_lasting(first) {
                        let (low, high) = self.context.source.dictionary().sorted_around(first)?;
                        widen(&mut self.too_late, if *descending { (low, first) } else { (first, high) });
                    }
                    continue 'rows;
                }
            }
            record.extend(self.carried.iter().flat_map(|&column| batch.columns[column][row].bits().to_be_bytes()));
            self.records.push(&record);
        }
        if self.records.entries.len() / 2 > self.limit {
            self.records = self.records.sorted().take(self.limit).collect();
            self.cutoff = self.records.sorted().last().map(<[u8]>::to_vec);
        }
        if !self.memory.resize(self.records.bytes()) || self.records.entries.len() >= RUN_RECORDS {
            self.end_run()?;
        }
        Ok(())
    }

    fn end_run(&mut self) -> Result<()> {
        let mut spool = Spool::new(&self.context.scratch);
        std::mem::take(&mut self.records).sorted().take(self.limit).try_for_each(|record| spool.push_bytes(record))?;
        self.memory.resize(0);
        self.runs.push(Run { reader: spool.into_reader(), record: Vec::new() });
        Ok(())
    }
}

/// Puts `stretch` in place of those within it. Only the latest few are kept, since each row is compared with all.
fn widen(stretches: &mut Vec<(Id, Id)>, stretch: (Id, Id)) {
    stretches.retain(|&(low, high)| low < stretch.0 || high > stretch.1);
    if stretches.len() == 8 {
        stretches.remove(0);
    }
    stretches.push(stretch);
}

impl Operator for Sort {
    fn next(&mut self) -> Result<Option<Batch>> {
        let Some(merged) = &mut self.merged else {
            while let Some(batch) = self.input.next_batch()? {
                self.add(&batch)?;
            }
            self.end_run()?;
            self.merged = Some(Merged::new(std::mem::take(&mut self.runs))?);
            return Ok(Some(Batch::default()));
        };
        let mut output = Batch::empty(self.carried.len());
        for _ in 0..self.sizes.take() {
            let Some((_, Run { record, .. })) = merged.peek() else { break };
            let (ids, _) = record[record.len() - 8 * self.carried.len()..].as_chunks();
            output.columns.iter_mut().zip(ids).for_each(|(column, id)| column.push(Id::from(u64::from_be_bytes(*id))));
            output.rows += 1;
            merged.advance()?;
        }
        Ok((output.rows > 0).then_some(output))
    }
}

#[derive(Default)]
struct Records {
    bytes: Vec<u8>,
    /// A record's first sixteen bytes, which settle most comparisons, and where it lies.
    entries: Vec<(u128, std::ops::Range<usize>)>,
}

impl Records {
    fn push(&mut self, record: &[u8]) {
        let (mut head, length) = ([0; 16], record.len().min(16));
        head[..length].copy_from_slice(&record[..length]);
        self.entries.push((u128::from_be_bytes(head), self.bytes.len()..self.bytes.len() + record.len()));
        self.bytes.extend_from_slice(record);
    }

    fn bytes(&self) -> usize {
        self.bytes.capacity() + 32 * self.entries.capacity()
    }

    fn sorted(&mut self) -> impl Iterator<Item = &[u8]> {
        let bytes = &self.bytes;
        self.entries.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| bytes[a.1.clone()].cmp(&bytes[b.1.clone()])));
        self.entries.iter().map(move |(_, place)| &bytes[place.clone()])
    }
}

impl<'a> FromIterator<&'a [u8]> for Records {
    fn from_iter<I: IntoIterator<Item = &'a [u8]>>(records: I) -> Self {
        let mut all = Self::default();
        records.into_iter().for_each(|record| all.push(record));
        all
    }
}

struct Run {
    reader: SpoolReader,
    record: Vec<u8>,
}

impl MergeSource for Run {
    fn advance(&mut self) -> edgelore_store::Result<bool> {
        Ok(self.reader.next_bytes()?.map(|record| record.clone_into(&mut self.record)).is_some())
    }

    fn precedes(&self, other: &Self) -> bool {
        self.record < other.record
    }
}
