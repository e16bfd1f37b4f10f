//! The ids of one query: those of the dictionary, and its own for terms that the dictionary lacks.
//!
//! Every term has exactly one id, so operators compare ids and never text.

use std::io::Write;

use edgelore_model::lexical::unique_bits;
use edgelore_model::{GraphName, Quad, Term, TermRef, Triple};
use edgelore_store::{Id, Kind, LocalTerms, Row, Snapshot, key};
use parking_lot::RwLock;

use crate::context::{Require, Reservation};
use crate::{QueryError, Result};

/// Set in the id of a blank node that a template made. Its label follows from its number, so it needs no memory.
const FRESH: u64 = 1 << 58;

pub struct Terms {
    dictionary: Snapshot,
    local: RwLock<(LocalTerms, Reservation)>,
    fresh_label: u128,
}

fn is_fresh(id: Id) -> bool {
    id.kind() == Kind::BlankNode && id.payload() & FRESH != 0
}

impl Terms {
    pub fn new(dictionary: Snapshot, memory: Reservation) -> Self {
        Self { dictionary, local: RwLock::new((LocalTerms::default(), memory)), fresh_label: unique_bits() >> 32 }
    }

    /// The terms so far that the dictionary lacks.
    pub fn local(&self) -> LocalTerms {
        self.local.read().0.clone()
    }

    /// Goes on from the terms of an earlier run, before any others are added.
    pub fn set_local(&self, terms: LocalTerms) {
        self.local.write().0 = terms;
    }

    pub fn fresh_blank_node(number: u64) -> Id {
        Id::new(Kind::BlankNode, FRESH | number)
    }

    /// Whether the id means the same outside this query.
    pub fn is_lasting(id: Id) -> bool {
        !id.is_local() && !is_fresh(id)
    }

    pub fn id(&self, term: TermRef<'_>) -> Result<Id> {
        if let TermRef::Triple(triple) = term {
            let predicate = self.id(TermRef::Iri(triple.predicate.as_str()))?;
            return self.triple_id([self.id(triple.subject.as_ref())?, predicate, self.id(triple.object.as_ref())?]);
        }
        if let Some(id) = self.dictionary.id_of(term)? {
            return Ok(id);
        }
        let mut key = Vec::new();
        key::write(term, &mut key);
        self.add_local(|local| local.intern(&key).0)
    }

    pub fn triple_id(&self, parts: [Id; 3]) -> Result<Id> {
        if parts.into_iter().all(Self::is_lasting)
            && let Some(id) = self.dictionary.id_of_triple(parts)?
        {
            return Ok(id);
        }
        self.add_local(|local| local.intern_triple(parts).0)
    }

    fn add_local(&self, add: impl FnOnce(&mut LocalTerms) -> Id) -> Result<Id> {
        let (local, memory) = &mut *self.local.write();
        let id = add(local);
        let bytes = if local.bytes() > LocalTerms::MOST_BYTES { usize::MAX / 2 } else { local.bytes() };
        memory.require(bytes, "the values that it computes").map(|()| id)
    }

    /// The subject, predicate and object of a triple term.
    pub fn parts(&self, id: Id) -> Result<[Id; 3]> {
        if id.is_local() { Ok(self.local.read().0.triple(id)) } else { Ok(self.dictionary.parts_of(id)?) }
    }

    /// Appends the key of a term other than a triple.
    #[inline]
    pub fn write_key(&self, id: Id, out: &mut Vec<u8>) -> Result<()> {
        if id.is_local() {
            out.extend_from_slice(self.local.read().0.key(id));
        } else if is_fresh(id) {
            key::write(TermRef::BlankNode("b"), out);
            // Writing to a vector cannot fail.
            let _ = write!(out, "{:024x}{:x}", self.fresh_label, id.payload() & !FRESH);
        } else {
            self.dictionary.write_key(id, out)?;
        }
        Ok(())
    }

    /// Calls `read` with the term of `id`, borrowed from `buffer` if it can be.
    #[inline]
    pub fn with_term<T>(&self, id: Id, buffer: &mut Vec<u8>, read: impl FnOnce(TermRef<'_>) -> T) -> Result<T> {
        if id.kind() == Kind::Triple {
            return Ok(read(TermRef::Triple(&self.triple(self.parts(id)?, buffer)?)));
        }
        buffer.clear();
        self.write_key(id, buffer)?;
        Ok(read(key::parse(buffer)?))
    }

    /// `buffer` is working space.
    pub fn term(&self, id: Id, buffer: &mut Vec<u8>) -> Result<Term> {
        self.with_term(id, buffer, |term| term.into_owned())
    }

    fn triple(&self, [subject, predicate, object]: [Id; 3], buffer: &mut Vec<u8>) -> Result<Triple> {
        let Term::Iri(predicate) = self.term(predicate, buffer)? else { return Err(misplaced()) };
        Ok(Triple::new(self.term(subject, buffer)?, predicate, self.term(object, buffer)?))
    }

    pub fn quad(&self, [subject, predicate, object, graph]: Row, buffer: &mut Vec<u8>) -> Result<Quad> {
        let name =
            if graph.is_none() { Some(GraphName::Default) } else { GraphName::from_term(self.term(graph, buffer)?) };
        Ok(self.triple([subject, predicate, object], buffer)?.in_graph(name.ok_or_else(misplaced)?))
    }
}

fn misplaced() -> QueryError {
    edgelore_store::Refusal::Position.into()
}
