//! Running a property function for each row of its input.

use std::sync::Arc;

use edgelore_store::Id;

use super::{Batch, Growing, Operator, Stream};
use crate::context::Context;
use crate::expression::{Evaluator, Expr};
use crate::extension::{Role, Run};
use crate::logical::Call;
use crate::vars::Slot;
use crate::{QueryError, Reader, Result};

/// How often a procedure is asked for rows before a batch is given, however small.
const MOST_STEPS: usize = 1024;

struct Calling {
    input: Stream,
    run: Box<dyn Run>,
    /// For each place its constant or [`Id::NONE`], its column in the output, and whether it must have a value.
    places: Vec<(Id, Option<usize>, bool)>,
    /// The places that are computed, each with its value for every row of the batch.
    computed: Vec<(usize, Expr, Vec<Id>)>,
    evaluator: Evaluator,
    width: usize,
    batch: Batch,
    next_row: usize,
    /// The row that the procedure is at work on, as wide as the output.
    current: Option<Vec<Id>>,
    /// What it has given and has not been passed on, and whether it may have more.
    found: (Vec<Id>, usize, bool),
    sizes: Growing,
}

pub fn new(input: Stream, call: &Call, context: &Arc<Context>) -> Result<Stream> {
    let (mut schema, mut places) = (input.schema.clone(), Vec::new());
    for (index, slot) in call.slots().enumerate() {
        let is_input = call.places.get(index).is_some_and(|(_, role)| *role == Role::Input) || slot == Slot::Any;
        let column = slot.var().map(|var| {
            schema.iter().position(|&other| other == var).unwrap_or_else(|| {
                schema.push(var);
                schema.len() - 1
            })
        });
        if let Some(message) = call.lacks.get(index).filter(|_| is_input && column >= Some(input.schema.len())) {
            return Err(QueryError::Invalid(message.clone()));
        }
        places.push((slot.constant().unwrap_or_default(), column, is_input));
    }
    let with_literals = |slot: Slot| slot.var().is_some_and(|var| call.with_literals.contains(var));
    let with_literals: Vec<_> = call.slots().map(with_literals).collect();
    let run = call.procedure.start(Reader::new(context, &call.graphs), &with_literals)?;
    let (batch, found, sizes) = (Batch::default(), Default::default(), Growing::new());
    let computed = call.computed.iter().map(|(place, expr)| (*place, expr.clone(), Vec::new())).collect();
    let (evaluator, width) = (Evaluator::new(context, &input.schema), schema.len());
    let calling =
        Calling { input, run, places, computed, evaluator, width, batch, next_row: 0, current: None, found, sizes };
    Ok(Stream::new(calling, schema, &context.cancel))
}

impl Calling {
    /// Starts on the next row of the batch.
    fn seek(&mut self) -> Result<()> {
        let mut row = vec![Id::NONE; self.width];
        self.batch.read_row(self.next_row, &mut row);
        let mut arguments: Vec<_> =
            self.places.iter().map(|(constant, column, _)| column.map_or(*constant, |at| row[at])).collect();
        self.computed.iter().for_each(|(place, _, values)| arguments[*place] = values[self.next_row]);
        self.next_row += 1;
        if self.places.iter().zip(&arguments).all(|((.., is_input), id)| !(*is_input && id.is_none())) {
            self.run.seek(&arguments)?;
            (self.current, self.found.2) = (Some(row), true);
        }
        Ok(())
    }
}

impl Operator for Calling {
    fn next(&mut self) -> Result<Option<Batch>> {
        let (mut out, most, mut joined) = (Batch::empty(self.width), self.sizes.take(), Vec::new());
        let mut steps = 0;
        while out.rows < most && steps < MOST_STEPS {
            let (ids, at, may_have_more) = &mut self.found;
            if let Some((row, found)) = self.current.as_ref().zip(ids.get(*at..*at + self.places.len())) {
                *at += self.places.len();
                joined.clone_from(row);
                let agrees = |(&(mut constant, column, _), &id): (&(Id, Option<usize>, bool), &Id)| {
                    let known = column.map_or(&mut constant, |column| &mut joined[column]);
                    *known = if known.is_none() { id } else { *known };
                    id.is_none() || id == *known
                };
                if self.places.iter().zip(found).all(agrees) {
                    out.push_row(&joined);
                }
                continue;
            }
            (steps, *at) = (steps + 1, 0);
            ids.clear();
            if *may_have_more {
                *may_have_more = self.run.more(ids)?;
            } else if self.next_row < self.batch.rows {
                self.seek()?;
            } else if out.rows > 0 {
                break;
            } else {
                let Some(batch) = self.input.next_batch()? else { return Ok(None) };
                self.evaluator.start(&batch);
                for (_, expr, values) in &mut self.computed {
                    *values = self.evaluator.settled_column(expr, &batch)?;
                }
                (self.batch, self.next_row) = (batch, 0);
            }
        }
        Ok(Some(out))
    }
}
