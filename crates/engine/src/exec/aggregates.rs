//! The state of one aggregate for all groups, updated a column at a time.
//!
//! As SPARQL defines them, SUM, AVG and GROUP_CONCAT fail on a missing or unfit value; the others pass over it.

use std::cmp::Ordering;
use std::sync::Arc;

use edgelore_functions::Accumulator;
use edgelore_model::value::Number;
use edgelore_model::{Literal, TermRef};
use edgelore_store::{Id, inline};

use super::{Batch, Distinct};
use crate::Result;
use crate::context::{Context, Require, Reservation};
use crate::expression::{Evaluator, Values};
use crate::logical::{Aggregate, AggregateKind};

pub struct Aggregator {
    aggregate: Aggregate,
    /// For DISTINCT: the rows of group and values seen so far.
    distinct: Option<Distinct>,
    /// Counts need no other state.
    counts: Vec<i64>,
    states: Vec<State>,
    text_bytes: usize,
    text_memory: Reservation,
}

enum State {
    /// A sum of inline numbers so far: of the integers, and of the decimals in their units.
    InlineSum {
        whole: i64,
        millionths: Option<i64>,
        count: i64,
    },
    Sum {
        total: Number,
        count: i64,
    },
    /// The value chosen so far, with its order key once that has been needed.
    Chosen {
        id: Id,
        key: Vec<u8>,
    },
    Text(Option<String>),
    Custom(Box<dyn Accumulator>),
    Failed,
}

impl State {
    /// `None`, and no change, unless this is an inline sum and stays one.
    #[inline]
    fn add_inline(&mut self, id: Id) -> Option<()> {
        let Self::InlineSum { whole, millionths, count } = self else { return None };
        match inline::as_integer(id) {
            Some(value) => *whole = whole.checked_add(value)?,
            None => *millionths = Some(millionths.unwrap_or(0).checked_add(inline::as_millionths(id)? as i64)?),
        }
        *count += 1;
        Some(())
    }

    /// Turns an inline sum into one of any numbers.
    #[inline]
    fn generalise(&mut self) {
        if let Self::InlineSum { whole, millionths, count } = *self {
            let decimals = millionths.map_or(0.into(), |units| Number::decimal(units, inline::DECIMAL_SCALE));
            *self = decimals.add(&whole.into()).map_or(Self::Failed, |total| Self::Sum { total, count });
        }
    }
}

impl Aggregator {
    pub fn new(aggregate: &Aggregate, is_one_group: bool, context: &Arc<Context>) -> Self {
        let width = 1 + aggregate.arguments.len();
        let repeats_matter =
            !matches!(aggregate.function, AggregateKind::Min | AggregateKind::Max | AggregateKind::Sample);
        let distinct = (aggregate.distinct && repeats_matter)
            .then(|| Distinct::new(width, (usize::from(is_one_group)..width).collect(), context));
        Self {
            aggregate: aggregate.clone(),
            distinct,
            counts: Vec::new(),
            states: Vec::new(),
            text_bytes: 0,
            text_memory: context.fixed.reserve(),
        }
    }

    pub fn bytes(&self) -> usize {
        8 * self.counts.capacity() + self.states.capacity() * size_of::<State>() + self.text_bytes
    }

    fn is_count(&self) -> bool {
        matches!(self.aggregate.function, AggregateKind::CountRows | AggregateKind::Count)
    }

    fn grow(&mut self, groups: usize) {
        if self.is_count() {
            return self.counts.resize(groups, 0);
        }
        self.states.resize_with(groups, || match &self.aggregate.function {
            AggregateKind::CountRows | AggregateKind::Count => State::Failed,
            AggregateKind::Sum | AggregateKind::Average => State::InlineSum { whole: 0, millionths: None, count: 0 },
            AggregateKind::Min | AggregateKind::Max | AggregateKind::Sample => {
                State::Chosen { id: Id::NONE, key: Vec::new() }
            }
            AggregateKind::Concat(_) => State::Text(None),
            AggregateKind::Custom(_, start) => State::Custom(start()),
        });
    }

    /// Takes a batch, whose rows belong to `groups`, of which there are `count` so far.
    pub fn add(&mut self, batch: &Batch, groups: &[u32], count: usize, evaluator: &mut Evaluator) -> Result<()> {
        self.grow(count);
        let Some(distinct) = &mut self.distinct else {
            let values =
                self.aggregate.arguments.first().map(|argument| evaluator.column(argument, batch)).transpose()?;
            return self.update(groups.iter().map(|&group| group as usize), values.as_deref(), &mut evaluator.values);
        };
        let mut columns = vec![groups.iter().map(|&group| Id::from(u64::from(group))).collect()];
        for argument in &self.aggregate.arguments {
            columns.push(evaluator.settled_column(argument, batch)?);
        }
        let fresh = distinct.fresh(Batch { columns, rows: batch.rows })?;
        self.update_distinct(&fresh, &mut evaluator.values)
    }

    /// Takes what DISTINCT had set aside, after the last batch.
    pub fn end(&mut self, count: usize, values: &mut Values) -> Result<()> {
        self.grow(count);
        let Some(mut distinct) = self.distinct.take() else { return Ok(()) };
        while let Some(fresh) = distinct.next_set_aside()? {
            self.update_distinct(&fresh, values)?;
        }
        Ok(())
    }

    fn update_distinct(&mut self, fresh: &Batch, values: &mut Values) -> Result<()> {
        let ids = fresh.columns.get(1).filter(|_| !matches!(self.aggregate.function, AggregateKind::CountRows));
        self.update(fresh.columns[0].iter().map(|group| group.bits() as usize), ids.map(Vec::as_slice), values)
    }

    /// `ids` is `None` where rows are counted.
    fn update(&mut self, groups: impl Iterator<Item = usize>, ids: Option<&[Id]>, values: &mut Values) -> Result<()> {
        let Some(ids) = ids else {
            self.count(groups.map(|group| (group, true)));
            return Ok(());
        };
        if self.is_count() {
            self.count(groups.zip(ids).map(|(group, id)| (group, !id.is_none())));
            return Ok(());
        }
        let mut key = Vec::new();
        for (group, &id) in groups.zip(ids) {
            let state = &mut self.states[group];
            if state.add_inline(id).is_some() {
                continue;
            }
            state.generalise();
            match (&mut *state, &self.aggregate.function) {
                (State::Sum { total, count }, _) => match values.number(id)?.and_then(|number| total.add(&number)) {
                    Some(sum) => (*total, *count) = (sum, *count + 1),
                    None => *state = State::Failed,
                },
                (State::Text(_), _) if id.is_none() => *state = State::Failed,
                _ if id.is_none() => {}
                (State::Chosen { id: chosen, .. }, _) if chosen.is_none() => *chosen = values.settle(id)?,
                (
                    State::Chosen { id: chosen, key: chosen_key },
                    function @ (AggregateKind::Min | AggregateKind::Max),
                ) => {
                    key.clear();
                    let order = if id == *chosen || (id.kind() == chosen.kind() && id.kind().is_inline()) {
                        id.cmp(chosen)
                    } else {
                        if chosen_key.is_empty() {
                            values.write_order_key(*chosen, chosen_key)?;
                        }
                        values.write_order_key(id, &mut key)?;
                        key.cmp(chosen_key)
                    };
                    if order == if matches!(function, AggregateKind::Min) { Ordering::Less } else { Ordering::Greater }
                    {
                        *chosen = values.settle(id)?;
                        std::mem::swap(chosen_key, &mut key);
                    }
                }
                (State::Text(text), AggregateKind::Concat(separator)) => {
                    match values.with_term(id, |term| concatenate(text, separator, term))? {
                        Some(added) => self.text_bytes += added,
                        None => *state = State::Failed,
                    }
                    self.text_memory.require(self.text_bytes, "GROUP_CONCAT")?;
                }
                (State::Custom(accumulator), _) => accumulator.add(&values.term(id)?),
                _ => {}
            }
        }
        Ok(())
    }

    fn count(&mut self, rows: impl Iterator<Item = (usize, bool)>) {
        match self.counts.as_mut_slice() {
            [only] => *only += rows.filter(|(_, counts)| *counts).count() as i64,
            counts => rows.for_each(|(group, is_counted)| counts[group] += i64::from(is_counted)),
        }
    }

    /// The result of a group, which can be taken once.
    pub fn result(&mut self, group: usize, values: &mut Values) -> Result<Id> {
        if self.is_count() {
            return Ok(inline::integer(self.counts[group]).unwrap_or_default());
        }
        self.states[group].generalise();
        let result = match std::mem::replace(&mut self.states[group], State::Failed) {
            State::Sum { total, count } if count > 0 && matches!(self.aggregate.function, AggregateKind::Average) => {
                total.divide(&count.into()).map_or(Id::NONE, |mean| values.of_number(mean))
            }
            State::Sum { total, .. } => values.of_number(total),
            State::Chosen { id, .. } => id,
            State::Text(text) => {
                let text = text.unwrap_or_default();
                self.text_bytes -= text.len();
                self.text_memory.resize(self.text_bytes);
                values.of_term(Literal::string(text).into())?
            }
            State::Custom(mut accumulator) => accumulator.finish().map_or(Ok(Id::NONE), |term| values.of_term(term))?,
            State::InlineSum { .. } | State::Failed => Id::NONE,
        };
        values.settle(result)
    }
}

/// Adds the text of `term` and returns how many bytes that took, or `None` if it has no text.
fn concatenate(text: &mut Option<String>, separator: &str, term: TermRef<'_>) -> Option<usize> {
    let more = match term {
        TermRef::Iri(iri) => iri,
        TermRef::Literal(literal) => literal.text,
        TermRef::BlankNode(_) | TermRef::Triple(_) => return None,
    };
    let separator = if text.is_some() { separator } else { "" };
    text.get_or_insert_default().extend([separator, more]);
    Some(separator.len() + more.len())
}
