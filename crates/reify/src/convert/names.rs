//! The terms of a conversion: those that were read, and those that a model implies.

use edgelore_model::{Iri, Term, TermRef};
use edgelore_store::{Id, KeyReader, Kind, LocalTerms, Snapshot, key};

use crate::{ModelError, Result};

/// The way between ids and terms.
pub struct Names {
    data: Snapshot,
    implied: LocalTerms,
}

impl Names {
    /// Starts with the dictionary of `data`.
    pub fn new(data: Snapshot) -> Self {
        Self { data, implied: LocalTerms::default() }
    }

    pub(crate) fn iri(&mut self, iri: &str) -> Result<Id> {
        if let Some(id) = self.known(iri)? {
            return Ok(id);
        }
        if self.implied.bytes() + iri.len() > LocalTerms::MOST_BYTES {
            return Err(ModelError::Limit(
                "the IRIs that the model implies take more than 2 GiB; split the data".into(),
            ));
        }
        let mut key = Vec::new();
        key::write(TermRef::Iri(iri), &mut key);
        Ok(self.implied.intern(&key).0)
    }

    /// The id of an IRI that was read.
    pub(crate) fn known(&self, iri: &str) -> Result<Option<Id>> {
        Ok(self.data.id_of(TermRef::Iri(iri))?)
    }

    /// Any term but a triple.
    #[inline]
    pub(crate) fn read<'r>(&self, id: Id, reader: &'r mut KeyReader) -> Result<TermRef<'r>> {
        self.load(id, reader)?;
        Ok(key::parse(reader.key())?)
    }

    #[inline]
    pub(crate) fn load(&self, id: Id, reader: &mut KeyReader) -> Result {
        if id.is_local() {
            reader.set(|key| key.extend_from_slice(self.implied.key(id)));
        } else {
            self.data.key(id, reader)?;
        }
        Ok(())
    }

    pub(crate) fn term(&self, id: Id) -> Result<Term> {
        if id.is_local() { Ok(key::parse(self.implied.key(id))?.into_owned()) } else { Ok(self.data.term(id)?) }
    }

    /// The IRI, if it is one.
    pub(crate) fn text(&self, id: Id) -> Option<Result<Iri>> {
        (id.kind() == Kind::Iri).then(|| self.term(id).map(|term| term.as_iri().cloned()))?.transpose()
    }

    pub(crate) fn parts(&self, term: Id) -> Result<[Id; 3]> {
        Ok(self.data.parts_of(term)?)
    }

    /// A triple for a message.
    pub(crate) fn show(&self, triple: &[Id]) -> Result<String> {
        let terms = triple.iter().map(|&id| Ok(format!("{:.200}", self.term(id)?.to_string())));
        Ok(terms.collect::<Result<Vec<_>>>()?.join(" "))
    }
}
