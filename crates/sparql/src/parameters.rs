//! Putting the values of parameters in place of their variables, for what the engine does not run itself.

use std::convert::Infallible;

use edgelore_model::{Literal, Term};

use crate::algebra::{Expression, Pattern, TermPattern, TriplePattern, Variable};

type Parameters = [(Variable, Term)];

fn value<'a>(variable: &Variable, parameters: &'a Parameters) -> Option<&'a Term> {
    parameters.iter().rev().find(|(name, _)| name == variable).map(|(_, term)| term)
}

impl TermPattern {
    /// Replaces the parameters within it.
    pub fn bind(&mut self, parameters: &Parameters) {
        match self {
            Self::Variable(variable) if let Some(term) = value(variable, parameters) => {
                *self = Self::Term(term.clone())
            }
            Self::Triple(triple) => triple.bind(parameters),
            _ => {}
        }
    }
}

impl TriplePattern {
    /// Replaces the parameters within it.
    pub fn bind(&mut self, parameters: &Parameters) {
        [&mut self.subject, &mut self.predicate, &mut self.object].into_iter().for_each(|place| place.bind(parameters));
    }
}

impl Expression {
    /// Replaces the parameters within it, outside `EXISTS`.
    pub fn bind(&mut self, parameters: &Parameters) {
        let mut pending = vec![self];
        while let Some(part) = pending.pop() {
            match part {
                Self::Variable(variable) if let Some(term) = value(variable, parameters) => {
                    *part = Self::Term(term.clone())
                }
                Self::Bound(variable) if value(variable, parameters).is_some() => {
                    *part = Self::Term(Literal::from(true).into())
                }
                _ => pending.extend(part.children_mut()),
            }
        }
    }
}

impl Pattern {
    /// Replaces the parameters that it reads. Where it lists or assigns one, that stays.
    pub fn bind(&mut self, parameters: &Parameters) {
        match self {
            Self::Bgp(triples) => triples.iter_mut().for_each(|triple| triple.bind(parameters)),
            Self::Path { subject, object, .. } => [subject, object].into_iter().for_each(|end| end.bind(parameters)),
            Self::Call { subjects, objects, .. } => {
                subjects.iter_mut().chain(objects).for_each(|it| it.bind(parameters))
            }
            Self::BindTriple { triple, .. } => triple.bind(parameters),
            Self::Graph { name, .. } => name.bind(parameters),
            Self::Service { name, inner, .. } => {
                name.bind(parameters);
                inner.bind(parameters);
            }
            Self::Values { variables, rows } => {
                let agrees = |(variable, cell): (&Variable, &Option<Term>)| {
                    value(variable, parameters).zip(cell.as_ref()).is_none_or(|(given, own)| given == own)
                };
                rows.retain(|row| variables.iter().zip(row).all(agrees));
            }
            _ => {}
        }
        self.children_mut().1.into_iter().for_each(|expression| expression.bind(parameters));
        let Ok(()) = self.each_within(&mut |inner| {
            crate::deeper(|| inner.bind(parameters));
            Ok::<_, Infallible>(())
        });
    }
}
