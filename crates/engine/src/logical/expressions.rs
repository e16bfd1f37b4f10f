//! Lowering expressions and aggregates.

use std::sync::Arc;

use edgelore_functions::Known;
use edgelore_model::{Function, Iri};
use edgelore_sparql::algebra::{self, AggregateFunction, Expression, Pattern, Variable};
use edgelore_store::inline;

use super::lower::Lowering;
use super::{Aggregate, AggregateKind, Logical, Op};
use crate::expression::Expr;
use crate::vars::{Slot, VarSet};
use crate::{QueryError, Result};

fn unknown(what: &str, name: &Iri) -> QueryError {
    QueryError::Unsupported(format!("unknown {what} {name}: check its prefix and spelling"))
}

impl Lowering<'_> {
    /// The parts of a filter that must each hold. `known` is what the solutions that it tests may bind.
    pub(super) fn conditions(&mut self, condition: &Expression, known: &VarSet) -> Result<Vec<Expr>> {
        let (mut pending, mut parts) = (vec![condition], Vec::new());
        while let Some(part) = pending.pop() {
            match part {
                Expression::And(more) => pending.extend(more.iter().rev()),
                _ => parts.push(self.expression(part, known)?),
            }
        }
        Ok(parts)
    }

    pub(super) fn expression(&mut self, expression: &Expression, known: &VarSet) -> Result<Expr> {
        crate::deeper(|| {
            Ok(match expression {
                Expression::Term(term) => Expr::Constant(self.id(term)?),
                Expression::Variable(variable) => self.slot(variable).into(),
                Expression::Or(parts) => Expr::Or(self.expressions(parts, known)?),
                Expression::And(parts) => Expr::And(self.expressions(parts, known)?),
                Expression::In(value, list) => {
                    Expr::In(Box::new(self.expression(value, known)?), self.expressions(list, known)?)
                }
                Expression::Bound(variable) => {
                    self.slot(variable).var().map_or(Expr::Constant(inline::TRUE), Expr::Bound)
                }
                Expression::If(parts) => Expr::If(self.expressions(parts.as_slice(), known)?),
                Expression::Coalesce(parts) => Expr::Coalesce(self.expressions(parts, known)?),
                Expression::Exists(pattern) => {
                    let outer = &self.outer | known;
                    let around = std::mem::replace(&mut self.outer, outer);
                    let pattern = self.pattern(pattern)?;
                    self.outer = around;
                    Expr::Exists { pattern, mark: self.fresh() }
                }
                Expression::Call(function, arguments) => Expr::Call(*function, self.expressions(arguments, known)?),
                Expression::Custom(name, arguments)
                    if name.as_str() == algebra::UNFOLD
                        && let [Expression::Variable(variable)] = arguments.as_slice() =>
                {
                    let slot = self.slot(variable);
                    slot.var().map_or(slot.into(), Expr::Unfolded)
                }
                Expression::Custom(name, arguments) => self.custom_call(name, arguments, known)?,
            })
        })
    }

    fn custom_call(&mut self, name: &Iri, arguments: &[Expression], known: &VarSet) -> Result<Expr> {
        if let Some(function) = self.options.extensions.function(name) {
            let arguments = self.expressions(arguments, known)?;
            return self.reading(name, function, arguments);
        }
        let (function, arity) =
            self.options.registry.function(name.as_str()).ok_or_else(|| unknown("function", name))?;
        if !arity.contains(&arguments.len()) {
            let expected = match arity.into_inner() {
                (least, usize::MAX) => format!("at least {least}"),
                (least, most) if least == most => least.to_string(),
                (least, most) => format!("{least} to {most}"),
            };
            return Err(QueryError::Invalid(format!("{name} takes {expected} argument(s), not {}", arguments.len())));
        }
        let mut arguments = self.expressions(arguments, known)?;
        Ok(match function {
            Known::BuiltIn(function) => Expr::Call(function, arguments),
            Known::Custom(function) => Expr::Custom(name.clone(), function, arguments),
            Known::Random(function) => {
                arguments.push(Expr::Call(Function::Rand, Vec::new()));
                Expr::Custom(name.clone(), function, arguments)
            }
        })
    }

    fn expressions(&mut self, expressions: &[Expression], known: &VarSet) -> Result<Vec<Expr>> {
        expressions.iter().map(|expression| self.expression(expression, known)).collect()
    }

    pub(super) fn group(
        &mut self,
        pattern: &Pattern,
        written_keys: &[Variable],
        written: &[(Variable, algebra::Aggregate)],
    ) -> Result<Arc<Logical>> {
        let mut inner = self.pattern(pattern)?;
        let mut aggregates = Vec::new();
        for (variable, algebra::Aggregate { function, argument, distinct }) in written {
            let arguments = match argument {
                Some(argument) => vec![self.expression(argument, &inner.binds)?],
                None if *distinct => pattern.in_scope_variables().iter().map(|name| self.slot(name).into()).collect(),
                None => Vec::new(),
            };
            let function = self.aggregate_kind(function, argument.is_some())?;
            aggregates.push(Aggregate { var: self.assigned(variable)?, function, arguments, distinct: *distinct });
        }
        inner = self.in_each_graph(inner, &Expr::vars_of(aggregates.iter().flat_map(|aggregate| &aggregate.arguments)));
        if written_keys.is_empty() {
            return Ok(self.per_graph(Logical::new(Op::Group { inner, keys: Vec::new(), aggregates })));
        }
        // A parameter has one value, and so does a variable that nothing binds.
        let key = |variable| match self.slot(variable) {
            Slot::Var(var) => var,
            _ => self.fresh(),
        };
        let keys: VarSet = written_keys.iter().map(key).collect();
        let keys = keys.with(self.graphs.var().filter(|&var| inner.binds.contains(var)));
        Ok(Logical::new(Op::Group { inner, keys: keys.as_slice().to_vec(), aggregates }))
    }

    fn aggregate_kind(&self, function: &AggregateFunction, has_argument: bool) -> Result<AggregateKind> {
        Ok(match function {
            AggregateFunction::Count if has_argument => AggregateKind::Count,
            AggregateFunction::Count => AggregateKind::CountRows,
            AggregateFunction::Sum => AggregateKind::Sum,
            AggregateFunction::Avg => AggregateKind::Average,
            AggregateFunction::Min => AggregateKind::Min,
            AggregateFunction::Max => AggregateKind::Max,
            AggregateFunction::Sample => AggregateKind::Sample,
            AggregateFunction::GroupConcat { separator } => AggregateKind::Concat(separator.clone()),
            AggregateFunction::Custom(name) => {
                let start = self.options.registry.aggregate(name.as_str()).ok_or_else(|| unknown("aggregate", name))?;
                AggregateKind::Custom(name.clone(), start)
            }
        })
    }
}
