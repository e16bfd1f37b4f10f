//! The term model: IRIs, blank nodes, literals and triple terms, and the statements made of them.

use std::fmt;
use std::sync::Arc;

use crate::{Literal, LiteralRef};

/// Any RDF term. Cloning is cheap, and `Display` writes N-Triples-star.
///
/// `Eq` is term identity and `Ord` an arbitrary fixed order: neither compares literals by value.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Term {
    /// A named resource.
    Iri(Iri),
    /// An unnamed resource.
    BlankNode(BlankNode),
    /// A value.
    Literal(Literal),
    /// A triple used as a term. It asserts nothing by itself.
    Triple(Arc<Triple>),
}

impl Term {
    /// Borrows the term.
    pub fn as_ref(&self) -> TermRef<'_> {
        match self {
            Self::Iri(iri) => TermRef::Iri(iri.as_str()),
            Self::BlankNode(node) => TermRef::BlankNode(node.label()),
            Self::Literal(literal) => TermRef::Literal(literal.as_ref()),
            Self::Triple(triple) => TermRef::Triple(triple),
        }
    }

    /// The IRI, if the term is one.
    pub fn as_iri(&self) -> Option<&Iri> {
        if let Self::Iri(iri) = self { Some(iri) } else { None }
    }

    /// The literal, if the term is one.
    pub fn as_literal(&self) -> Option<&Literal> {
        if let Self::Literal(literal) = self { Some(literal) } else { None }
    }

    /// The triple, if the term is one.
    pub fn as_triple(&self) -> Option<&Triple> {
        if let Self::Triple(triple) = self { Some(triple) } else { None }
    }
}

/// A borrowed [`Term`], so that text can pass from a parser or the dictionary to a writer without allocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TermRef<'a> {
    /// The text of an IRI.
    Iri(&'a str),
    /// The label of a blank node, without `_:`.
    BlankNode(&'a str),
    /// A literal.
    Literal(LiteralRef<'a>),
    /// A triple term.
    Triple(&'a Triple),
}

impl TermRef<'_> {
    /// Copies the term.
    pub fn into_owned(self) -> Term {
        match self {
            Self::Iri(iri) => Iri::new_unchecked(iri).into(),
            Self::BlankNode(label) => BlankNode::new_unchecked(label).into(),
            Self::Literal(literal) => literal.into_owned().into(),
            Self::Triple(triple) => triple.clone().into(),
        }
    }
}

/// An absolute IRI.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Iri(Arc<str>);

impl Iri {
    /// Checks that `text` is an absolute IRI (RFC 3987).
    pub fn new(text: impl AsRef<str>) -> Result<Self, TermError> {
        let text = text.as_ref();
        match oxiri::Iri::parse(text) {
            Ok(_) => Ok(Self(text.into())),
            Err(error) => Err(TermError::Iri { text: text.to_owned(), reason: error.to_string() }),
        }
    }

    /// Takes `text` as it is: for text that was checked before, or read with strict parsing off.
    pub fn new_unchecked(text: impl Into<Arc<str>>) -> Self {
        Self(text.into())
    }

    /// The text, without angle brackets.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// A blank node. Two with the same label are the same node.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BlankNode(Arc<str>);

impl BlankNode {
    /// Checks that `label` could follow `_:` in Turtle.
    pub fn new(label: impl AsRef<str>) -> Result<Self, TermError> {
        let label = label.as_ref();
        if crate::lexical::is_blank_node_label(label) {
            Ok(Self(label.into()))
        } else {
            Err(TermError::BlankNodeLabel { text: label.to_owned() })
        }
    }

    /// Takes `label` as it is.
    pub fn new_unchecked(label: impl Into<Arc<str>>) -> Self {
        Self(label.into())
    }

    /// A node with a random label that no other has.
    pub fn fresh() -> Self {
        Self(format!("b{:032x}", crate::lexical::unique_bits()).into())
    }

    /// The label, without `_:`.
    pub fn label(&self) -> &str {
        &self.0
    }
}

/// A subject, a predicate and an object. Which terms may stand where depends on the [`Reading`](crate::Reading).
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Triple {
    /// What the triple is about.
    pub subject: Term,
    /// The relation.
    pub predicate: Iri,
    /// The value.
    pub object: Term,
}

impl Triple {
    /// Makes a triple.
    pub fn new(subject: impl Into<Term>, predicate: Iri, object: impl Into<Term>) -> Self {
        Self { subject: subject.into(), predicate, object: object.into() }
    }

    /// The statement of this triple in `graph`.
    pub fn in_graph(self, graph: impl Into<GraphName>) -> Quad {
        Quad { subject: self.subject, predicate: self.predicate, object: self.object, graph: graph.into() }
    }

    /// Whether it holds, itself included, more than [`MAX_NESTING`](crate::MAX_NESTING) triples.
    pub fn is_oversized(&self) -> bool {
        fn fits(triple: &Triple, room: &mut usize) -> bool {
            let Some(left) = room.checked_sub(1) else { return false };
            *room = left;
            [&triple.subject, &triple.object].into_iter().filter_map(Term::as_triple).all(|inner| fits(inner, room))
        }
        !fits(self, &mut { crate::MAX_NESTING })
    }
}

/// The graph that a statement is in.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum GraphName {
    /// The graph without a name.
    #[default]
    Default,
    /// A graph named by an IRI.
    Iri(Iri),
    /// A graph named by a blank node.
    BlankNode(BlankNode),
}

impl GraphName {
    /// The name as a term; `None` for the default graph.
    pub fn as_term(&self) -> Option<TermRef<'_>> {
        match self {
            Self::Default => None,
            Self::Iri(iri) => Some(TermRef::Iri(iri.as_str())),
            Self::BlankNode(node) => Some(TermRef::BlankNode(node.label())),
        }
    }

    /// The graph that `term` names; `None` for a literal or a triple term, which cannot name one.
    pub fn from_term(term: Term) -> Option<Self> {
        match term {
            Term::Iri(iri) => Some(Self::Iri(iri)),
            Term::BlankNode(node) => Some(Self::BlankNode(node)),
            Term::Literal(_) | Term::Triple(_) => None,
        }
    }
}

/// A statement: a triple asserted in a graph.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Quad {
    /// What the statement is about.
    pub subject: Term,
    /// The relation.
    pub predicate: Iri,
    /// The value.
    pub object: Term,
    /// Where it is asserted.
    pub graph: GraphName,
}

impl Quad {
    /// The statement without its graph.
    pub fn triple(&self) -> Triple {
        Triple::new(self.subject.clone(), self.predicate.clone(), self.object.clone())
    }
}

/// Text that cannot be the term it was given for.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TermError {
    /// Not an absolute IRI.
    #[error("{text:?} is not a valid IRI: {reason}")]
    Iri {
        /// The text given.
        text: String,
        /// What is wrong with it.
        reason: String,
    },
    /// Not a blank node label.
    #[error("{text:?} is not a valid blank node label: use letters, digits, '_' and '-'")]
    BlankNodeLabel {
        /// The text given.
        text: String,
    },
    /// Not a BCP 47 language tag.
    #[error("{text:?} is not a valid language tag: write it like en or pt-BR")]
    LanguageTag {
        /// The text given.
        text: String,
    },
}

macro_rules! wrap {
    ($($from:ty => $to:ident::$variant:ident),*) => {$(
        impl From<$from> for $to {
            fn from(value: $from) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}
wrap!(Iri => Term::Iri, BlankNode => Term::BlankNode, Literal => Term::Literal, Triple => Term::Triple);
wrap!(Iri => GraphName::Iri, BlankNode => GraphName::BlankNode);

impl From<Triple> for Quad {
    fn from(triple: Triple) -> Self {
        triple.in_graph(GraphName::Default)
    }
}

impl fmt::Display for TermRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Iri(iri) => crate::lexical::write_iri(iri, f),
            Self::BlankNode(label) => write!(f, "_:{label}"),
            Self::Literal(literal) => literal.fmt(f),
            Self::Triple(triple) => write!(f, "<< {triple} >>"),
        }
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_ref().fmt(f)
    }
}

impl fmt::Display for Iri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        TermRef::Iri(&self.0).fmt(f)
    }
}

impl fmt::Display for BlankNode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        TermRef::BlankNode(&self.0).fmt(f)
    }
}

impl fmt::Display for Triple {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", self.subject, self.predicate, self.object)
    }
}

impl fmt::Display for Quad {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", self.subject, self.predicate, self.object)?;
        self.graph.as_term().map_or(Ok(()), |graph| write!(f, " {graph}"))
    }
}
