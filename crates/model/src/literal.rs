//! Literals: text with a datatype, or with a language and perhaps a direction. The text is kept as written.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::vocab::{rdf, xsd};
use crate::{Iri, TermError};

/// An RDF literal. A language tag keeps its spelling, but its case does not make a different literal.
#[derive(Clone, Debug)]
pub struct Literal {
    text: Arc<str>,
    kind: OwnedKind,
}

#[derive(Clone, Debug)]
enum OwnedKind {
    String,
    Language(Arc<str>, Option<Direction>),
    Typed(Iri),
}

impl Literal {
    /// A plain `xsd:string`.
    pub fn string(text: impl Into<Arc<str>>) -> Self {
        Self { text: text.into(), kind: OwnedKind::String }
    }

    /// A literal of any datatype. The text is not checked against it.
    pub fn typed(text: impl Into<Arc<str>>, datatype: Iri) -> Self {
        let kind = if datatype.as_str() == xsd::STRING { OwnedKind::String } else { OwnedKind::Typed(datatype) };
        Self { text: text.into(), kind }
    }

    /// Text in a language, given as a BCP 47 tag.
    pub fn tagged(text: impl Into<Arc<str>>, language: &str, direction: Option<Direction>) -> Result<Self, TermError> {
        oxilangtag::LanguageTag::parse(language).map_err(|_| TermError::LanguageTag { text: language.to_owned() })?;
        Ok(Self { text: text.into(), kind: OwnedKind::Language(language.into(), direction) })
    }

    /// The lexical form.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The datatype's IRI.
    pub fn datatype(&self) -> &str {
        self.as_ref().datatype()
    }

    /// The language tag, as it was written.
    pub fn language(&self) -> Option<&str> {
        if let OwnedKind::Language(tag, _) = &self.kind { Some(tag) } else { None }
    }

    /// The base direction.
    pub fn direction(&self) -> Option<Direction> {
        if let OwnedKind::Language(_, direction) = self.kind { direction } else { None }
    }

    /// Other text with the same datatype, language and direction.
    pub fn with_text(&self, text: impl Into<Arc<str>>) -> Self {
        Self { text: text.into(), kind: self.kind.clone() }
    }

    /// Borrows the literal.
    pub fn as_ref(&self) -> LiteralRef<'_> {
        let kind = match &self.kind {
            OwnedKind::String => LiteralKind::String,
            OwnedKind::Language(tag, direction) => LiteralKind::Language(tag, *direction),
            OwnedKind::Typed(datatype) => LiteralKind::Typed(datatype.as_str()),
        };
        LiteralRef { text: &self.text, kind }
    }
}

/// A borrowed [`Literal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LiteralRef<'a> {
    /// The lexical form.
    pub text: &'a str,
    /// Its datatype or language.
    pub kind: LiteralKind<'a>,
}

impl<'a> LiteralRef<'a> {
    /// A literal of any datatype, `xsd:string` included.
    pub fn typed(text: &'a str, datatype: &'a str) -> Self {
        Self { text, kind: if datatype == xsd::STRING { LiteralKind::String } else { LiteralKind::Typed(datatype) } }
    }

    /// The datatype's IRI.
    pub fn datatype(self) -> &'a str {
        match self.kind {
            LiteralKind::String => xsd::STRING,
            LiteralKind::Language(_, None) => rdf::LANG_STRING,
            LiteralKind::Language(_, Some(_)) => rdf::DIR_LANG_STRING,
            LiteralKind::Typed(datatype) => datatype,
        }
    }

    /// Copies the literal.
    pub fn into_owned(self) -> Literal {
        match self.kind {
            LiteralKind::String => Literal::string(self.text),
            LiteralKind::Language(tag, direction) => {
                Literal { text: self.text.into(), kind: OwnedKind::Language(tag.into(), direction) }
            }
            LiteralKind::Typed(datatype) => Literal::typed(self.text, Iri::new_unchecked(datatype)),
        }
    }
}

/// What goes with a literal's text.
#[derive(Clone, Copy, Debug)]
pub enum LiteralKind<'a> {
    /// Nothing: an `xsd:string`.
    String,
    /// A language tag and perhaps a direction.
    Language(&'a str, Option<Direction>),
    /// The IRI of a datatype other than `xsd:string`.
    Typed(&'a str),
}

/// The base direction of text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Direction {
    /// Left to right.
    Ltr,
    /// Right to left.
    Rtl,
}

impl Direction {
    /// Reads `ltr` or `rtl`.
    pub fn parse(text: &str) -> Option<Self> {
        [Self::Ltr, Self::Rtl].into_iter().find(|direction| direction.as_str() == text)
    }

    /// `ltr` or `rtl`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Ltr => "ltr",
            Self::Rtl => "rtl",
        }
    }
}

fn folded(tag: &str) -> impl Iterator<Item = u8> {
    tag.bytes().map(|byte| byte.to_ascii_lowercase())
}

impl Ord for LiteralKind<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::String, Self::String) => Ordering::Equal,
            (Self::Language(a, a_direction), Self::Language(b, b_direction)) => {
                folded(a).cmp(folded(b)).then(a_direction.cmp(b_direction))
            }
            (Self::Typed(a), Self::Typed(b)) => a.cmp(b),
            (Self::String, _) | (_, Self::Typed(_)) => Ordering::Less,
            _ => Ordering::Greater,
        }
    }
}

impl Hash for LiteralKind<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::String => state.write_u8(0),
            Self::Language(tag, direction) => {
                folded(tag).for_each(|byte| state.write_u8(byte));
                direction.hash(state);
            }
            Self::Typed(datatype) => datatype.hash(state),
        }
    }
}

impl Ord for Literal {
    fn cmp(&self, other: &Self) -> Ordering {
        self.as_ref().cmp(&other.as_ref())
    }
}

impl Hash for Literal {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_ref().hash(state);
    }
}

macro_rules! compare_by_ord {
    ($($type:ty),*) => {$(
        impl PartialOrd for $type {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl PartialEq for $type {
            fn eq(&self, other: &Self) -> bool {
                self.cmp(other).is_eq()
            }
        }

        impl Eq for $type {}
    )*};
}
compare_by_ord!(Literal, LiteralKind<'_>);

impl From<&str> for Literal {
    fn from(text: &str) -> Self {
        Self::string(text)
    }
}

impl From<String> for Literal {
    fn from(text: String) -> Self {
        Self::string(text)
    }
}

impl From<bool> for Literal {
    fn from(value: bool) -> Self {
        Self::typed(if value { "true" } else { "false" }, Iri::new_unchecked(xsd::BOOLEAN))
    }
}

impl From<i64> for Literal {
    fn from(value: i64) -> Self {
        Self::typed(value.to_string(), Iri::new_unchecked(xsd::INTEGER))
    }
}

impl fmt::Display for LiteralRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        crate::lexical::write_quoted(self.text, f)?;
        match self.kind {
            LiteralKind::String => Ok(()),
            LiteralKind::Language(tag, None) => write!(f, "@{tag}"),
            LiteralKind::Language(tag, Some(direction)) => write!(f, "@{tag}--{}", direction.as_str()),
            LiteralKind::Typed(datatype) => {
                f.write_str("^^")?;
                crate::lexical::write_iri(datatype, f)
            }
        }
    }
}

impl fmt::Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_ref().fmt(f)
    }
}
