//! The three meanings of `<< s p o >>`, and which statements each can hold.

use crate::lexical::Scanner;
use crate::{MAX_NESTING, SyntaxError, Term, Triple};

/// What `<< s p o >>` means. A database picks one at creation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reading {
    /// RDF-star (2021): it quotes the triple and asserts nothing.
    #[default]
    Star,
    /// Stardog's edge properties: it asserts the edge too, and may only be a subject.
    EdgeProperties,
    /// RDF 1.2: it is a fresh reifier of the triple. Triple terms may only be objects.
    Rdf12,
}

impl Reading {
    /// Checks that a statement with this subject and object can exist under this reading.
    pub fn check(self, subject: &Term, object: &Term) -> Result<(), ShapeError> {
        if [subject, object].into_iter().filter_map(Term::as_triple).any(Triple::is_oversized) {
            return Err(ShapeError::Oversized);
        }
        self.check_positions(subject, object, false)
    }

    fn check_positions(self, subject: &Term, object: &Term, quoted: bool) -> Result<(), ShapeError> {
        if matches!(subject, Term::Literal(_)) {
            return Err(ShapeError::LiteralSubject);
        }
        self.check_triple_terms(subject.as_triple().is_some(), object.as_triple().is_some(), quoted)?;
        let mut inner = [subject, object].into_iter().filter_map(Term::as_triple);
        inner.try_for_each(|triple| self.check_positions(&triple.subject, &triple.object, true))
    }

    /// Checks one triple, given which of its ends are triple terms and whether it is itself `quoted` in another.
    pub fn check_triple_terms(self, as_subject: bool, as_object: bool, quoted: bool) -> Result<(), ShapeError> {
        match self {
            Self::EdgeProperties if quoted && (as_subject || as_object) => Err(ShapeError::NestedEdge),
            Self::EdgeProperties if as_object => Err(ShapeError::EdgeAsObject),
            Self::Rdf12 if as_subject => Err(ShapeError::TripleAsSubject),
            _ => Ok(()),
        }
    }
}

/// A statement that a [`Reading`] cannot hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ShapeError {
    /// No reading allows a literal as subject.
    #[error("a literal cannot be a subject; use an IRI or a blank node")]
    LiteralSubject,
    /// Edge properties do not nest.
    #[error("edge properties cannot be nested; a database without edge.properties allows it")]
    NestedEdge,
    /// An edge is never an object.
    #[error("with edge.properties an edge can only be a subject, not an object; a database without it allows both")]
    EdgeAsObject,
    /// RDF 1.2 has triple terms as objects only.
    #[error("in RDF 1.2 a triple term cannot be a subject; describe a reifier of it instead, as in << s p o >> k v")]
    TripleAsSubject,
    /// More triples in one term than [`MAX_NESTING`].
    #[error("a triple term may hold at most {MAX_NESTING} nested triples; give the inner ones names")]
    Oversized,
}

impl ShapeError {
    /// The same as a fault at byte `at` of a text, with the advice as its hint.
    #[doc(hidden)]
    pub fn at(self, scanner: &Scanner<'_>, at: usize) -> SyntaxError {
        let text = self.to_string();
        let (problem, advice) = text.split_once("; ").unwrap_or((&text, ""));
        scanner.error_at(at, problem).with_hint(advice)
    }
}
