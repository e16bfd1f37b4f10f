//! GROUP BY, by hashing. The groups that fit in memory are finished first, then those whose rows were set aside.

use std::sync::Arc;

use super::aggregates::Aggregator;
use super::distinct::KeyTable;
use super::{BATCH_ROWS, Batch, Operator, Stream};
use crate::Result;
use crate::context::Context;
use crate::expression::Evaluator;
use crate::logical::Aggregate;
use crate::vars::Var;

struct Group {
    context: Arc<Context>,
    /// The rows to group next.
    input: Option<Stream>,
    table: KeyTable,
    key_count: usize,
    /// Without GROUP BY there is one group even if there are no rows.
    is_implicit: bool,
    aggregates: Vec<Aggregate>,
    aggregators: Vec<Aggregator>,
    evaluator: Evaluator,
    /// The groups that are finished and not yet given.
    ready: std::ops::Range<usize>,
}

pub fn new(input: Stream, keys: &[Var], aggregates: Vec<Aggregate>, context: &Arc<Context>) -> Stream {
    let (mut schema, key_columns): (Vec<_>, Vec<_>) =
        keys.iter().filter_map(|&var| Some((var, input.column_of(var)?))).unzip();
    schema.extend(aggregates.iter().map(|aggregate| aggregate.var));
    let group = Group {
        context: context.clone(),
        key_count: key_columns.len(),
        table: KeyTable::new(input.schema.len(), key_columns, context),
        is_implicit: keys.is_empty(),
        evaluator: Evaluator::new(context, &input.schema),
        input: Some(input),
        aggregates,
        aggregators: Vec::new(),
        ready: 0..0,
    };
    Stream::new(group, schema, &context.cancel)
}

impl Group {
    fn consume(&mut self, mut input: Stream) -> Result<()> {
        self.aggregators = self
            .aggregates
            .iter()
            .map(|aggregate| Aggregator::new(aggregate, self.is_implicit, &self.context))
            .collect();
        let mut count = usize::from(self.is_implicit);
        while let Some(mut batch) = input.next_batch()? {
            let mut groups = Vec::new();
            if self.is_implicit {
                groups.resize(batch.rows, 0);
            } else {
                (batch, groups) = self.table.number(batch, self.aggregators.iter().map(Aggregator::bytes).sum())?;
                count = self.table.keys.len();
            }
            self.evaluator.start(&batch);
            for aggregator in &mut self.aggregators {
                aggregator.add(&batch, &groups, count, &mut self.evaluator)?;
            }
        }
        self.aggregators.iter_mut().try_for_each(|aggregator| aggregator.end(count, &mut self.evaluator.values))?;
        self.ready = 0..count;
        Ok(())
    }
}

impl Operator for Group {
    fn next(&mut self) -> Result<Option<Batch>> {
        if self.ready.is_empty() {
            let Some(input) = self.input.take().or_else(|| self.table.next_part()) else { return Ok(None) };
            self.consume(input)?;
        }
        let groups = self.ready.start..self.ready.end.min(self.ready.start + BATCH_ROWS);
        self.ready.start = groups.end;
        let mut output = Batch::empty(self.key_count);
        groups.clone().for_each(|group| output.push_row(self.table.keys.row(group)));
        let values = &mut self.evaluator.values;
        for aggregator in &mut self.aggregators {
            values.clear();
            output.columns.push(groups.clone().map(|group| aggregator.result(group, values)).collect::<Result<_>>()?);
        }
        Ok(Some(output))
    }
}
