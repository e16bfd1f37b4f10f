//! The few changes that a pattern needs before it reads a [`View`](crate::View).

mod class_expressions;
mod names;

pub use class_expressions::lift_class_expressions;
use edgelore_model::Term;
use edgelore_sparql::algebra::{Expression, Pattern, TermPattern};

use crate::Result;

fn iri(place: &TermPattern) -> Option<&str> {
    if let TermPattern::Term(Term::Iri(iri)) = place { Some(iri.as_str()) } else { None }
}

/// Calls `visit` with each pattern straight within one, those of `EXISTS` too.
fn each_within(pattern: &mut Pattern, visit: &mut dyn FnMut(&mut Pattern) -> Result) -> Result {
    let (mut inner, mut expressions) = pattern.children_mut();
    while let Some(expression) = expressions.pop() {
        match expression {
            Expression::Exists(pattern) => inner.push(pattern),
            _ => expressions.extend(expression.children_mut()),
        }
    }
    inner.into_iter().try_for_each(|part| crate::deeper(|| visit(part)))
}

/// Calls `change` with each pattern, after those within it.
fn upwards(pattern: &mut Pattern, change: &mut dyn FnMut(&mut Pattern) -> Result) -> Result {
    each_within(pattern, &mut |part| upwards(part, change))?;
    change(pattern)
}
