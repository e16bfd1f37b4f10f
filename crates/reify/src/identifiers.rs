//! The identifiers that are made for claims which have none. Equal triples get equal ones, on any machine.

use std::fmt::Write;

use edgelore_model::{BlankNode, Iri, Term, TermRef};

use crate::shape::Identifiers;

const OF_TRIPLE: &str = "urn:triple:";
/// For a claim that is one of several, or that had a name which the model cannot use.
const OF_CLAIM: &str = "urn:claim:";
const BLANK: &str = "triple";

/// The 128-bit MurmurHash3 of the terms in N-Triples.
pub fn digest(terms: &[TermRef<'_>]) -> u128 {
    let mut text = String::with_capacity(256);
    // Neither writing to a string nor reading from one can fail.
    terms.iter().for_each(|term| write!(text, "{term}").unwrap_or_default());
    murmur3::murmur3_x64_128(&mut text.as_bytes(), 0).unwrap_or_default().swap_bytes()
}

/// The identifier of a triple, or with a fourth term that of its place in a group.
pub fn of_triple(terms: &[TermRef<'_>], kind: Identifiers) -> Term {
    // A label means nothing outside its file, so neither may what is made of it.
    let is_local = terms.iter().any(|term| matches!(term, TermRef::BlankNode(_)));
    match kind {
        Identifiers::Blank => BlankNode::new_unchecked(format!("{BLANK}{:032x}", digest(terms))).into(),
        Identifiers::Any if is_local => of_triple(terms, Identifiers::Blank),
        _ => Iri::new_unchecked(format!("{OF_TRIPLE}{:032x}", digest(terms))).into(),
    }
}

/// An identifier that stands for more than its triple.
pub fn of_claim(terms: &[TermRef<'_>]) -> Iri {
    Iri::new_unchecked(format!("{OF_CLAIM}{:032x}", digest(terms)))
}

/// Whether it says no more than its triple does.
pub fn is_of_triple(id: TermRef<'_>) -> bool {
    match id {
        TermRef::Iri(iri) => iri.starts_with(OF_TRIPLE),
        TermRef::BlankNode(label) => label.starts_with(BLANK) && label.len() == BLANK.len() + 32,
        TermRef::Triple(_) => true,
        TermRef::Literal(_) => false,
    }
}

/// Whether someone chose it, and may have used it elsewhere.
pub fn is_chosen(id: TermRef<'_>) -> bool {
    matches!(id, TermRef::Iri(iri) if !iri.starts_with(OF_TRIPLE) && !iri.starts_with(OF_CLAIM))
}
