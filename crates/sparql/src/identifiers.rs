//! Stardog's way to an edge's properties: `BIND(stardog:identifier(?s, ?p, ?o) AS ?edge) ?edge ?key ?value`.
//!
//! Where properties are about the quoted triple, each pattern about such a variable is also matched against that.

use edgelore_model::vocab::gremlin;
use edgelore_model::{Function, Iri, Reading};

use crate::algebra::{Expression, Pattern, TermPattern, TriplePattern, Variable};

type Identified = (Variable, TriplePattern);

fn identified(variable: &Variable, expression: &Expression) -> Option<Identified> {
    let Expression::Custom(name, arguments) = expression else { return None };
    let place = |argument: &Expression| match argument {
        Expression::Variable(variable) => Some(TermPattern::Variable(variable.clone())),
        Expression::Term(term) => Some(TermPattern::Term(term.clone())),
        _ => None,
    };
    let is_it = ["tag:stardog:api:identifier", "tag:stardog:api:functions:identifier"].contains(&name.as_str());
    let [subject, predicate, object] =
        arguments.iter().map(place).collect::<Option<Vec<_>>>().filter(|_| is_it)?.try_into().ok()?;
    Some((variable.clone(), TriplePattern::new(subject, predicate, object)))
}

/// Gremlin keeps an edge's id and its parallels beside its properties.
fn without_bookkeeping(key: TermPattern, inner: Pattern) -> Pattern {
    let TermPattern::Variable(key) = key else { return inner };
    let ours = [gremlin::ID, gremlin::PARALLEL].map(|iri| Expression::Term(Iri::new_unchecked(iri).into()));
    let is_ours = Expression::In(Box::new(Expression::Variable(key)), ours.into());
    Pattern::Filter { inner: Box::new(inner), condition: Expression::Call(Function::Not, vec![is_ours]) }
}

impl Pattern {
    /// Lets identifiers that it binds stand for their quoted triples too, where those can be subjects.
    pub fn follow_identifiers(&mut self, reading: Reading) {
        self.follow(reading, &mut Vec::new());
    }

    /// Adds to `known` those that all its solutions have.
    fn follow(&mut self, reading: Reading, known: &mut Vec<Identified>) {
        crate::deeper(|| match self {
            Self::Bgp(triples) => {
                let quoted = |triple: &TriplePattern| {
                    known.iter().find(|(own, _)| triple.subject == TermPattern::Variable(own.clone()))
                };
                let either = |triple: TriplePattern| {
                    let about = quoted(&triple).filter(|_| reading != Reading::Rdf12).map(|(_, it)| TriplePattern {
                        subject: TermPattern::Triple(Box::new(it.clone())),
                        ..triple.clone()
                    });
                    let (key, own) = (triple.predicate.clone(), Self::Bgp(vec![triple]));
                    without_bookkeeping(
                        key,
                        about.into_iter().fold(own, |own, about| Self::Union(vec![own, Self::Bgp(vec![about])])),
                    )
                };
                let parts: Vec<_> = triples.extract_if(.., |triple| quoted(triple).is_some()).map(either).collect();
                if !parts.is_empty() {
                    *self = Self::Join([vec![Self::Bgp(std::mem::take(triples))], parts].concat());
                }
            }
            Self::Extend { inner, variable, expression } => {
                inner.follow(reading, known);
                known.extend(identified(variable, expression));
            }
            Self::Join(parts) => parts.iter_mut().for_each(|part| part.follow(reading, known)),
            Self::Filter { inner, .. } | Self::Graph { inner, .. } => inner.follow(reading, known),
            Self::LeftJoin { left, right, .. } => {
                left.follow(reading, known);
                right.follow(reading, &mut known.clone());
            }
            Self::Union(branches) => branches.iter_mut().for_each(|branch| branch.follow(reading, &mut known.clone())),
            Self::Service { .. } => {}
            other => other.children_mut().0.into_iter().for_each(|child| child.follow_identifiers(reading)),
        })
    }
}
