//! The operators that keep next to no state.

use std::sync::Arc;

use edgelore_store::{Id, Order, Range, Relation, inline};

use super::{BATCH_ROWS, Batch, Builder, Growing, Stream};
use crate::context::Context;
use crate::expression::{Evaluator, Expr};
use crate::graphs::Graphs;
use crate::logical::Values;
use crate::plan::Plan;
use crate::vars::{Var, VarSet};

pub fn once(batch: Batch, schema: Vec<Var>, context: &Context) -> Stream {
    let mut batch = Some(batch);
    Stream::new(move || Ok(batch.take()), schema, &context.cancel)
}

pub fn values(values: Arc<Values>, context: &Context) -> Stream {
    let (schema, mut starts) = (values.vars.clone(), (0..values.rows).step_by(BATCH_ROWS));
    let next = move || {
        Ok(starts.next().map(|start| {
            let rows = BATCH_ROWS.min(values.rows - start);
            Batch { columns: values.columns.iter().map(|column| column[start..start + rows].to_vec()).collect(), rows }
        }))
    };
    Stream::new(next, schema, &context.cancel)
}

pub fn graph_names(graphs: &Graphs, context: &Context) -> Stream {
    let vars: Vec<_> = graphs.var().into_iter().collect();
    if let Some(among) = &graphs.among {
        return values(Arc::new(Values { vars, columns: vec![among.to_vec()], rows: among.len() }), context);
    }
    let mut cursor = context.source.cursor(Relation::NamedGraphs, Order::Gspo);
    let (mut last, mut sizes) = (Id::NONE, Growing::new());
    let next = move || {
        let mut batch = Batch::empty(1);
        for _ in 0..sizes.take() {
            cursor.seek(&Range::ALL.between(0, last.successor(), Id::MAX))?;
            let Some([graph, ..]) = cursor.next_row()? else { break };
            batch.push_row(&[graph]);
            last = graph;
        }
        Ok((batch.rows > 0).then_some(batch))
    };
    Stream::new(next, vars, &context.cancel)
}

pub fn filter(mut input: Stream, conditions: Vec<Expr>, context: &Arc<Context>) -> Stream {
    let (schema, mut evaluator) = (input.schema.clone(), Evaluator::new(context, &input.schema));
    let next = move || {
        let Some(batch) = input.next_batch()? else { return Ok(None) };
        let rows = evaluator.select(&conditions, &batch)?;
        Ok(Some(batch.keep(&rows)))
    };
    Stream::new(next, schema, &context.cancel)
}

/// Where a variable has a value already, a row stays only if the new one is the same or missing.
pub fn extend(mut input: Stream, assignments: Vec<(Var, Expr)>, context: &Arc<Context>) -> Stream {
    let mut schema = input.schema.clone();
    let column_of = |(var, expr)| {
        let known = schema.iter().position(|&other| other == var);
        schema.extend(known.is_none().then_some(var));
        (known, expr)
    };
    let assignments: Vec<_> = assignments.into_iter().map(column_of).collect();
    let mut evaluator = Evaluator::new(context, &schema);
    let next = move || {
        let Some(mut batch) = input.next_batch()? else { return Ok(None) };
        let mut rows = batch.all_rows();
        evaluator.start(&batch);
        for (known, expr) in &assignments {
            let values = evaluator.settled_column(expr, &batch)?;
            let Some(column) = known.map(|column| &mut batch.columns[column]) else {
                batch.columns.push(values);
                continue;
            };
            rows.retain(|&row| {
                let (old, new) = (&mut column[row as usize], values[row as usize]);
                *old = if old.is_none() { new } else { *old };
                new.is_none() || new == *old
            });
        }
        Ok(Some(batch.keep(&rows)))
    };
    Stream::new(next, schema, &context.cancel)
}

/// Each branch is built when its turn comes.
pub fn union(branches: Vec<Arc<Plan>>, needed: VarSet, builder: Builder) -> Stream {
    let (schema, cancel) = (needed.as_slice().to_vec(), builder.context.cancel.clone());
    let (mut branches, mut current) = (branches.into_iter(), None::<Stream>);
    let next = move || {
        if let Some(stream) = &mut current
            && let Some(Batch { mut columns, rows }) = stream.next_batch()?
        {
            let take =
                |var| stream.column_of(var).map_or_else(|| vec![Id::NONE; rows], |at| std::mem::take(&mut columns[at]));
            return Ok(Some(Batch { columns: needed.iter().map(take).collect(), rows }));
        }
        current = branches.next().map(|branch| builder.build(&branch, &needed)).transpose()?;
        Ok(current.as_ref().map(|_| Batch::default()))
    };
    Stream::new(next, schema, &cancel)
}

pub fn rank(mut input: Stream, context: &Context) -> Stream {
    let (schema, mut ranks) = ([input.schema.as_slice(), &[Var::RANK]].concat(), (0..).map_while(inline::integer));
    let next = move || {
        let Some(mut batch) = input.next_batch()? else { return Ok(None) };
        batch.columns.push(ranks.by_ref().take(batch.rows).collect());
        Ok(Some(batch))
    };
    Stream::new(next, schema, &context.cancel)
}

pub fn slice(mut input: Stream, mut offset: u64, limit: Option<u64>, context: &Context) -> Stream {
    let (schema, mut left) = (input.schema.clone(), limit.unwrap_or(u64::MAX));
    let next = move || {
        let Some(batch) = (if left > 0 { input.next_batch()? } else { None }) else { return Ok(None) };
        let skipped = offset.min(batch.rows as u64);
        let taken = left.min(batch.rows as u64 - skipped);
        (offset, left) = (offset - skipped, left - taken);
        Ok(Some(batch.keep(&(skipped as u32..(skipped + taken) as u32).collect::<Vec<_>>())))
    };
    Stream::new(next, schema, &context.cancel)
}
