//! Expressions over ids, and what the planner needs to know of them.

mod calls;
mod evaluator;
mod on_ids;
mod unfolding;
mod values;

use std::sync::Arc;

use edgelore_functions::CustomFunction;
use edgelore_model::{Function, Iri, Term};
use edgelore_store::Id;
pub use evaluator::Evaluator;
pub use values::Values;

use crate::Result;
use crate::context::Context;
use crate::graphs::Graphs;
use crate::logical::{Logical, Reading};
use crate::plan::cost;
use crate::vars::{Slot, Var, VarSet};

#[derive(Clone)]
pub enum Expr {
    Constant(Id),
    Var(Var),
    Bound(Var),
    Or(Vec<Expr>),
    And(Vec<Expr>),
    In(Box<Expr>, Vec<Expr>),
    /// Condition, then, else.
    If(Vec<Expr>),
    Coalesce(Vec<Expr>),
    /// An operator below computes it for a whole batch, into the column `mark`.
    Exists {
        pattern: Arc<Logical>,
        mark: Var,
    },
    /// Whether a triple term occurs in a statement of these graphs.
    IsQuoted(Var, Graphs),
    /// A variable's value, with each identifier of a statement in it replaced by the triple term.
    Unfolded(Var),
    /// A number that equal values share. A failure has one for each side, which the flag tells apart.
    JoinKey(Box<Expr>, bool),
    Call(Function, Vec<Expr>),
    Custom(Iri, CustomFunction, Vec<Expr>),
    /// A function that reads statements.
    Read(Arc<Reading>, Vec<Expr>),
}

impl From<Slot> for Expr {
    fn from(slot: Slot) -> Self {
        slot.var().map_or_else(|| Self::Constant(slot.constant().unwrap_or_default()), Self::Var)
    }
}

impl Expr {
    /// The expression and all within it.
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let part = pending.pop()?;
            match part {
                Self::In(value, list) => pending.extend(list.iter().chain([&**value])),
                Self::JoinKey(value, _) => pending.push(value),
                Self::Or(parts)
                | Self::And(parts)
                | Self::If(parts)
                | Self::Coalesce(parts)
                | Self::Call(_, parts)
                | Self::Read(_, parts)
                | Self::Custom(_, _, parts) => pending.extend(parts),
                Self::Constant(_)
                | Self::Var(_)
                | Self::Bound(_)
                | Self::Exists { .. }
                | Self::IsQuoted(..)
                | Self::Unfolded(_) => {}
            }
            Some(part)
        })
    }

    /// The variables that its value depends on.
    pub fn vars(&self) -> VarSet {
        Self::vars_of([self])
    }

    pub fn vars_of<'a>(exprs: impl IntoIterator<Item = &'a Self>) -> VarSet {
        Self::collect_vars(exprs, |pattern, _, vars| vars.extend(pattern.mentions.iter()))
    }

    /// The columns that evaluating `exprs` reads.
    pub fn columns_of<'a>(exprs: impl IntoIterator<Item = &'a Self>) -> VarSet {
        Self::collect_vars(exprs, |_, mark, vars| vars.push(mark))
    }

    fn collect_vars<'a>(exprs: impl IntoIterator<Item = &'a Self>, exists: fn(&Logical, Var, &mut Vec<Var>)) -> VarSet {
        let mut vars = Vec::new();
        for part in exprs.into_iter().flat_map(Self::parts) {
            match part {
                Self::Var(var) | Self::Bound(var) | Self::Unfolded(var) => vars.push(*var),
                Self::IsQuoted(var, graphs) => vars.extend(graphs.var().into_iter().chain([*var])),
                Self::Read(reading, _) => vars.extend(reading.graphs.var()),
                Self::Exists { pattern, mark } => exists(pattern, *mark, &mut vars),
                _ => {}
            }
        }
        vars.into_iter().collect()
    }

    /// For a test of a text against constants: what gives the text, whether that is wrapped in `STR`, and the constants.
    pub fn as_text_test(&self, context: &Context) -> Result<Option<(&Self, bool, Vec<Term>)>> {
        use Function::*;
        let Self::Call(StrStarts | StrEnds | Contains | Regex, arguments) = self else { return Ok(None) };
        let Some((subject, rest)) = arguments.split_first() else { return Ok(None) };
        let constant = |argument: &Self| match *argument {
            Self::Constant(id) if !id.is_none() => Some(context.terms.term(id, &mut Default::default())),
            _ => None,
        };
        let Some(rest) = rest.iter().map(constant).collect::<Option<Result<_>>>().transpose()? else { return Ok(None) };
        Ok(Some(match subject {
            Self::Call(Str, inner) if let [inner] = inner.as_slice() => (inner, true, rest),
            _ => (subject, false, rest),
        }))
    }

    pub fn is_var(&self, var: Var) -> bool {
        matches!(self, Self::Var(own) if *own == var)
    }

    /// For a test that one value is below another, or at most that: the two.
    pub fn upper_bound(&self) -> Option<(&Self, &Self)> {
        let Self::Call(function, sides) = self else { return None };
        match (function, sides.as_slice()) {
            (Function::Less | Function::LessOrEqual, [value, bound])
            | (Function::Greater | Function::GreaterOrEqual, [bound, value]) => Some((value, bound)),
            _ => None,
        }
    }

    /// About what evaluating it costs for one row, apart from any EXISTS.
    pub fn cost(&self) -> f64 {
        let needs_text = |part: &Self| match part {
            Self::Call(function, _) => !function.is_operator() && !matches!(function, Function::Not | Function::Year),
            Self::Custom(..) | Self::JoinKey(..) => true,
            _ => false,
        };
        if self.parts().any(|part| matches!(part, Self::Read(..))) {
            cost::READING
        } else if self.parts().any(needs_text) {
            cost::DECODING
        } else {
            cost::EXPRESSION
        }
    }

    /// Whether it matters how often it is evaluated.
    pub fn is_volatile(&self) -> bool {
        self.parts().any(|part| matches!(part, Self::Call(function, _) if function.is_volatile()))
    }

    pub fn has_exists(&self) -> bool {
        self.parts().any(|part| matches!(part, Self::Exists { .. }))
    }

    /// Whether, as a filter, it gives the same answer anywhere that `certain` are bound.
    pub fn may_move_within(&self, certain: &VarSet) -> bool {
        !self.is_volatile() && self.vars().is_subset(certain)
    }

    /// Whether it is sure to have a value when `certain` are bound.
    pub fn cannot_fail(&self, certain: &VarSet) -> bool {
        match self {
            Self::Constant(_) | Self::Bound(_) | Self::Exists { .. } | Self::JoinKey(..) => true,
            Self::Var(var) | Self::Unfolded(var) => certain.contains(*var),
            _ => false,
        }
    }
}
