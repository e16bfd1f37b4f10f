//! Variables, IRIs, literals, and the triple terms of expressions and VALUES.

use edgelore_model::vocab::rdf;
use edgelore_model::{Iri, Literal, LiteralKind, LiteralRef, Reading, ShapeError, Term, Triple};

use super::constants::Role;
use super::{Parser, Result};
use crate::algebra::{TermPattern, TriplePattern, Variable};

impl Parser<'_> {
    pub(super) fn maybe_variable(&mut self) -> Option<Variable> {
        self.scan.variable().map(Variable::new)
    }

    pub(super) fn variable(&mut self) -> Result<Variable> {
        self.maybe_variable().ok_or_else(|| self.scan.expected("a variable"))
    }

    pub(super) fn maybe_iri(&mut self) -> Result<Option<Iri>> {
        let at = self.scan.position();
        let iri = self.names.iri(&mut self.scan, &mut self.buffer)?.map(Iri::new_unchecked);
        Ok(iri.inspect(|iri| self.note(at, || Some(iri.clone().into()))))
    }

    pub(super) fn iri(&mut self) -> Result<Iri> {
        self.maybe_iri()?.ok_or_else(|| self.scan.expected("an IRI"))
    }

    /// An IRI or `a`.
    pub(super) fn predicate_iri(&mut self) -> Result<Iri> {
        if self.scan.eat_word("a") {
            return Ok(Iri::new_unchecked(rdf::TYPE));
        }
        self.notes.role = Role::Predicate;
        self.maybe_iri()?.ok_or_else(|| self.scan.expected("a predicate (an IRI, a variable or 'a')"))
    }

    pub(super) fn variable_or(&mut self, iri: fn(&mut Self) -> Result<Iri>) -> Result<TermPattern> {
        self.maybe_variable()
            .map_or_else(|| Ok(TermPattern::Term(iri(self)?.into())), |variable| Ok(TermPattern::Variable(variable)))
    }

    /// A variable, an IRI, or as `<_:label>` the blank node that the data has under that label.
    pub(super) fn resource(&mut self) -> Result<TermPattern> {
        if !self.scan.sees("<_:") {
            return self.variable_or(Self::iri);
        }
        let at = self.scan.position();
        let node = edgelore_model::BlankNode::new(&self.scan.bracketed()?["_:".len()..]);
        node.map(|node| TermPattern::Term(node.into())).map_err(|error| self.scan.error_at(at, error.to_string()))
    }

    pub(super) fn maybe_literal(&mut self) -> Result<Option<Literal>> {
        if let Some((text, datatype)) = self.scan.number() {
            return Ok(Some(LiteralRef::typed(text, datatype).into_owned()));
        }
        if let Some(value) =
            [true, false].into_iter().find(|&value| self.scan.eat_keyword(if value { "true" } else { "false" }))
        {
            return Ok(Some(value.into()));
        }
        if !matches!(self.scan.peek(0), b'"' | b'\'') {
            return Ok(None);
        }
        let (at, text) = (self.scan.position(), self.scan.string()?);
        let literal = if self.scan.sees("@") {
            let (tag, direction) = self.scan.language()?;
            LiteralRef { text: &text, kind: LiteralKind::Language(tag, direction) }.into_owned()
        } else if self.scan.eat("^^") {
            Literal::typed(text, self.iri()?)
        } else {
            Literal::string(text)
        };
        self.note(at, || Some(literal.clone().into()));
        Ok(Some(literal))
    }

    /// A variable, an IRI or a literal.
    pub(super) fn simple_term(&mut self) -> Result<TermPattern> {
        if let Some(variable) = self.maybe_variable() {
            return Ok(TermPattern::Variable(variable));
        }
        if let Some(literal) = self.maybe_literal()? {
            return Ok(TermPattern::Term(literal.into()));
        } else if self.scan.sees("<_:") {
            return self.resource();
        }
        self.maybe_iri()?
            .map(|iri| TermPattern::Term(iri.into()))
            .ok_or_else(|| self.scan.expected("a variable, an IRI or a literal"))
    }

    /// A triple term as a value: in an expression or in VALUES, where it can hold no blank node.
    pub(super) fn triple_value(&mut self) -> Result<TriplePattern> {
        let at = self.scan.position();
        let is_rdf12 = self.scan.eat("<<(");
        if !is_rdf12 && self.reading == Reading::Rdf12 {
            return Err(self
                .scan
                .error("in RDF 1.2, << >> is a reifier and not a value")
                .with_hint("write the triple term as <<( s p o )>>"));
        }
        if !is_rdf12 {
            self.scan.expect("<<")?;
        }
        self.note_form(at, is_rdf12)?;
        self.nested(|parser| {
            let end = |parser: &mut Self| match parser.scan.sees("<<") {
                true => parser.triple_value().and_then(|triple| parser.triple_term(at, triple)),
                false => parser.simple_term(),
            };
            parser.notes.role = Role::Subject;
            let subject = end(parser)?;
            parser.notes.role = Role::Object;
            match &subject {
                TermPattern::Term(Term::Literal(_)) if is_rdf12 => {
                    return Err(ShapeError::LiteralSubject.at(&parser.scan, at));
                }
                _ if is_triple(&subject) && parser.reading == Reading::Rdf12 => {
                    return Err(ShapeError::TripleAsSubject.at(&parser.scan, at));
                }
                _ => {}
            }
            let triple =
                TriplePattern { subject, predicate: parser.variable_or(Self::predicate_iri)?, object: end(parser)? };
            parser.scan.expect(if is_rdf12 { ")>>" } else { ">>" }).map(|()| triple)
        })
    }

    /// The term for a triple that starts at `at`, which is a constant if it can be.
    pub(super) fn triple_term(&self, at: usize, triple: TriplePattern) -> Result<TermPattern> {
        use TermPattern::Term as Constant;
        match triple {
            TriplePattern {
                subject: Constant(subject),
                predicate: Constant(Term::Iri(predicate)),
                object: Constant(object),
            } if subject.as_literal().is_none() => {
                let triple = Triple { subject, predicate, object };
                if triple.is_oversized() {
                    Err(ShapeError::Oversized.at(&self.scan, at))
                } else {
                    Ok(Constant(triple.into()))
                }
            }
            triple => Ok(TermPattern::Triple(Box::new(triple))),
        }
    }

    pub(super) fn constant(&mut self) -> Result<Term> {
        let at = self.scan.position();
        let term = if self.scan.sees("<<") {
            self.triple_value().and_then(|triple| self.triple_term(at, triple))?
        } else {
            self.simple_term()?
        };
        match term {
            TermPattern::Term(term) => Ok(term),
            _ => Err(self
                .scan
                .error_at(at, "expected a constant")
                .with_hint("no variable can stand here, nor a literal as a subject")),
        }
    }
}

pub(super) fn is_triple(term: &TermPattern) -> bool {
    matches!(term, TermPattern::Triple(_) | TermPattern::Term(Term::Triple(_)))
}
