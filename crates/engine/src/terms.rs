//! The ids of one query: those of the dictionary, and its own for terms that the dictionary lacks.
//!
//! Every term has exactly one id, so operators compare ids and never text.

use std::io::Write;
use std::sync::Arc;

use edgelore_model::lexical::unique_bits;
use edgelore_model::{GraphName, Quad, Term, TermRef, Triple};
use edgelore_store::{Id, KeyReader, Kind, LocalTerms, Row, Snapshot, key};
use parking_lot::RwLock;

use crate::context::{Require, Reservation};
use crate::{OWN_TERM, OwnTerms, QueryError, Result, Source};

/// Set in the id of a blank node that a template made. Its label follows from its number, so it needs no memory.
const FRESH: u64 = 1 << 58;

pub struct Terms {
    dictionary: Snapshot,
    source: Arc<dyn Source>,
    local: RwLock<(LocalTerms, Reservation)>,
    fresh_label: u128,
}

fn is_fresh(id: Id) -> bool {
    id.kind() == Kind::BlankNode && id.payload() & FRESH != 0
}

impl Terms {
    pub fn new(source: Arc<dyn Source>, memory: Reservation) -> Self {
        let (dictionary, local) = (source.dictionary().clone(), RwLock::new((LocalTerms::default(), memory)));
        Self { dictionary, source, local, fresh_label: unique_bits() >> 32 }
    }

    /// The source's terms, if a local id is one of theirs.
    fn owner(&self, id: Id) -> Option<&dyn OwnTerms> {
        if id.payload() & OWN_TERM == 0 { None } else { self.source.own_terms() }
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
        // A kept plan goes on with its own id for a term that the source has made since.
        if let Some(own) = self.source.own_terms().filter(|_| self.local.read().0.find(&key).is_none())
            && let Some(id) = own.id_of(term)?
        {
            return Ok(id);
        }
        self.add_local(|local| local.intern(&key).0)
    }

    pub fn triple_id(&self, parts: [Id; 3]) -> Result<Id> {
        if parts.into_iter().all(Self::is_lasting)
            && let Some(id) = self.dictionary.id_of_triple(parts)?
        {
            return Ok(id);
        }
        let own = self.source.own_terms().filter(|_| self.local.read().0.find_triple(parts).is_none());
        own.and_then(|own| own.id_of_triple(parts))
            .map_or_else(|| self.add_local(|local| local.intern_triple(parts).0), Ok)
    }

    fn add_local(&self, add: impl FnOnce(&mut LocalTerms) -> Id) -> Result<Id> {
        let (local, memory) = &mut *self.local.write();
        let id = add(local);
        let bytes = if local.bytes() > LocalTerms::MOST_BYTES { usize::MAX / 2 } else { local.bytes() };
        memory.require(bytes, "the values that it computes").map(|()| id)
    }

    /// The subject, predicate and object of a triple term.
    pub fn parts(&self, id: Id) -> Result<[Id; 3]> {
        match id.is_local() {
            true => Ok(self.owner(id).map_or_else(|| self.local.read().0.triple(id), |own| own.parts_of(id))),
            false => Ok(self.dictionary.parts_of(id)?),
        }
    }

    /// The key of a term other than a triple.
    #[inline]
    pub fn key<'r>(&self, id: Id, reader: &'r mut KeyReader) -> Result<&'r [u8]> {
        if id.is_local() {
            reader.set(|key| match self.owner(id) {
                Some(own) => own.write_key(id, key),
                None => key.extend_from_slice(self.local.read().0.key(id)),
            });
        } else if is_fresh(id) {
            reader.set(|key| {
                key::write(TermRef::BlankNode("b"), key);
                // Writing to a vector cannot fail.
                let _ = write!(key, "{:024x}{:x}", self.fresh_label, id.payload() & !FRESH);
            });
        } else {
            self.dictionary.key(id, reader)?;
        }
        Ok(reader.key())
    }

    /// Calls `read` with the term of `id`, borrowed from `reader` if it can be.
    #[inline]
    pub fn with_term<T>(&self, id: Id, reader: &mut KeyReader, read: impl FnOnce(TermRef<'_>) -> T) -> Result<T> {
        if id.kind() == Kind::Triple {
            return Ok(read(TermRef::Triple(&self.triple(self.parts(id)?, reader)?)));
        }
        Ok(read(key::parse(self.key(id, reader)?)?))
    }

    pub fn term(&self, id: Id, reader: &mut KeyReader) -> Result<Term> {
        self.with_term(id, reader, |term| term.into_owned())
    }

    fn triple(&self, [subject, predicate, object]: [Id; 3], reader: &mut KeyReader) -> Result<Triple> {
        let Term::Iri(predicate) = self.term(predicate, reader)? else { return Err(misplaced()) };
        Ok(Triple::new(self.term(subject, reader)?, predicate, self.term(object, reader)?))
    }

    pub fn quad(&self, [subject, predicate, object, graph]: Row, reader: &mut KeyReader) -> Result<Quad> {
        let name =
            if graph.is_none() { Some(GraphName::Default) } else { GraphName::from_term(self.term(graph, reader)?) };
        Ok(self.triple([subject, predicate, object], reader)?.in_graph(name.ok_or_else(misplaced)?))
    }
}

fn misplaced() -> QueryError {
    edgelore_store::Refusal::Position.into()
}
