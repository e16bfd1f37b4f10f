//! The models that spell a triple out in three statements: RDF's reification and OWL's axiom annotations.

use edgelore_sparql::algebra::{TermPattern, TriplePattern};
use edgelore_store::spill::starting;
use edgelore_store::{Id, Order};

use super::{Encoding, Holds};
use crate::convert::{Finder, Statement};
use crate::draft::{Draft, Form, Hiding, iri};
use crate::shape::Part::*;
use crate::shape::{Identifiers, Shape};
use crate::site::Listing;
use crate::vocab::*;
use crate::{Notes, Result, Stored};

pub struct Reification {
    pub parts: Parts,
    holds: Holds,
    shape: Shape,
}

pub const STANDARD: Reification = Reification {
    parts: Parts {
        predicates: [SUBJECT, PREDICATE, OBJECT],
        classes: &[STATEMENT, WB_STATEMENT, BETA_STATEMENT],
        usual: 1,
    },
    holds: Holds::ALL,
    shape: Shape {
        statements: &[
            [Id, Fixed(TYPE), Fixed(STATEMENT)],
            [Id, Fixed(SUBJECT), Subject],
            [Id, Fixed(PREDICATE), Predicate],
            [Id, Fixed(OBJECT), Object],
        ],
        ..Shape::BESIDE
    },
};

pub const OWL: Reification = Reification {
    parts: Parts {
        predicates: [ANNOTATED_SOURCE, ANNOTATED_PROPERTY, ANNOTATED_TARGET],
        classes: &[AXIOM, ANNOTATION],
        usual: 2,
    },
    holds: Holds { unasserted: false, ..Holds::ALL },
    shape: Shape {
        statements: &[
            [Id, Fixed(TYPE), ByLevel(AXIOM, ANNOTATION)],
            [Id, Fixed(ANNOTATED_SOURCE), Subject],
            [Id, Fixed(ANNOTATED_PROPERTY), Predicate],
            [Id, Fixed(ANNOTATED_TARGET), Object],
        ],
        identifiers: Identifiers::Blank,
        ..Shape::BESIDE
    },
};

/// The predicates for a subject, a predicate and an object, and the classes of what has them.
pub struct Parts {
    pub predicates: [&'static str; 3],
    pub classes: &'static [&'static str],
    /// How many of the classes Edgelore writes.
    pub usual: usize,
}

impl Parts {
    /// Gives `found` each node that has exactly one of each part, with its triple and graph.
    pub fn find(
        &self,
        finder: &mut Finder<'_>,
        mut found: impl FnMut(&mut Finder<'_>, Id, [Id; 3], Id) -> Result,
    ) -> Result {
        let [subject, predicate, object] = self.predicates.map(|name| finder.names.iri(name));
        let (predicates, classes) = ([subject?, predicate?, object?], finder.typings(self.classes)?);
        if !predicates.iter().any(|&predicate| finder.uses(predicate)) {
            return Ok(());
        }
        for about in finder.statements.chunk_by(|a, b| a[..2] == b[..2]) {
            let [graph, node, ..] = about[0];
            let parts = predicates.map(|predicate| starting(about, [graph, node, predicate]));
            if let [[subject], [predicate], [object]] = parts {
                let triple = [subject, predicate, object].map(|statement| statement[3]);
                if finder.is_triple(node, triple)? {
                    found(finder, node, triple, graph)?;
                    let is_typing = |statement: &&Statement| classes.contains(&[statement[2], statement[3]]);
                    finder.consume([subject, predicate, object].into_iter().chain(about.iter().filter(is_typing)))?;
                }
            } else if let Some(place) = parts.iter().position(|values| values.len() != 1)
                && parts.iter().any(|values| !values.is_empty())
            {
                let how_many = if parts[place].is_empty() { "no" } else { "more than one" };
                finder.broken(node, || format!("has {how_many} <{}>", self.predicates[place]))?;
            }
        }
        Ok(())
    }

    pub fn form(&self, node: &TermPattern, triple: &TriplePattern) -> Form {
        let (predicates, values) = (self.predicates.map(iri), triple.places());
        Form::of([0, 1, 2].map(|place| [node, &predicates[place], values[place]]))
    }

    pub fn hide(&self, hiding: &mut Hiding<'_>) -> Result {
        hiding.predicates(&self.predicates, if self.usual > 0 { 3 } else { 0 })?;
        hiding.classes(self.classes, self.usual)
    }

    pub fn listing(&self, stored: &Stored) -> Result<Listing> {
        Ok((Order::Pso, Some(stored.id(self.predicates[1])?)))
    }

    pub fn triple_of(&self, stored: &Stored, node: Id) -> edgelore_store::Result<Option<[Id; 3]>> {
        let mut triple = [Id::NONE; 3];
        for (part, name) in triple.iter_mut().zip(self.predicates) {
            match stored.few([Some(node), Some(stored.id(name)?), None])?.as_slice() {
                [first, others @ ..] if others.iter().all(|other| other[2] == first[2]) => *part = first[2],
                _ => return Ok(None),
            }
        }
        Ok(Some(triple))
    }
}

impl Encoding for Reification {
    fn holds(&self) -> Holds {
        self.holds
    }

    fn shape(&self) -> Option<Shape> {
        Some(self.shape)
    }

    fn classes(&self) -> &'static [&'static str] {
        self.parts.classes
    }

    fn find(&self, finder: &mut Finder<'_>) -> Result {
        self.parts.find(finder, |finder, id, triple, graph| finder.claim(id, triple, graph))
    }

    fn forms(&self, _: &Draft<'_>, id: &TermPattern, triple: &TriplePattern) -> Result<Vec<Form>> {
        Ok(vec![self.parts.form(id, triple)])
    }

    fn hide(&self, hiding: &mut Hiding<'_>) -> Result {
        self.parts.hide(hiding)
    }

    fn survey(&self, stored: &Stored, _: &mut Notes) -> Result<Vec<Listing>> {
        Ok(vec![self.parts.listing(stored)?])
    }

    fn triples_of(&self, stored: &Stored, id: Id) -> edgelore_store::Result<Vec<[Id; 3]>> {
        Ok(self.parts.triple_of(stored, id)?.into_iter().collect())
    }
}
