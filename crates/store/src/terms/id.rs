//! The 64-bit number that stands for a term.

use std::fmt;

const PAYLOAD_BITS: u32 = 60;
/// Set in the payload of an id that a [`LocalTerms`](crate::LocalTerms) gave out.
const LOCAL: u64 = 1 << (PAYLOAD_BITS - 1);

/// A term: four bits of [`Kind`], then either its value or its number in the dictionary.
///
/// Within one database and what is built on it, two ids are equal exactly when their terms are.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Id(u64);

/// What an [`Id`] stands for. The numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// No term: an unbound value, or the default graph.
    None = 0,
    /// A blank node.
    BlankNode = 1,
    /// An IRI.
    Iri = 2,
    /// An `xsd:string`.
    String = 3,
    /// A literal with a language.
    Tagged = 4,
    /// Any other literal that is not inline.
    Typed = 5,
    /// An inline `xsd:boolean`.
    Boolean = 6,
    /// An inline `xsd:integer`.
    Integer = 7,
    /// An inline `xsd:decimal`.
    Decimal = 8,
    /// An inline `xsd:date`.
    Date = 9,
    /// An inline `xsd:dateTime`.
    DateTime = 10,
    /// A triple term.
    Triple = 11,
    /// Never stored: free for a caller's own passing use.
    Private = 15,
}

impl Kind {
    #[inline]
    pub(crate) fn from_number(number: u8) -> Self {
        match number {
            0 => Self::None,
            1 => Self::BlankNode,
            2 => Self::Iri,
            3 => Self::String,
            4 => Self::Tagged,
            5 => Self::Typed,
            6 => Self::Boolean,
            7 => Self::Integer,
            8 => Self::Decimal,
            9 => Self::Date,
            10 => Self::DateTime,
            11 => Self::Triple,
            _ => Self::Private,
        }
    }

    /// Whether the id holds the value itself.
    #[inline]
    pub fn is_inline(self) -> bool {
        (Self::Boolean..=Self::DateTime).contains(&self)
    }

    /// Whether the term is a literal.
    #[inline]
    pub fn is_literal(self) -> bool {
        (Self::String..=Self::DateTime).contains(&self)
    }

    /// The smallest id of this kind.
    pub const fn first(self) -> Id {
        Id::new(self, 0)
    }

    /// The largest id of this kind.
    pub const fn last(self) -> Id {
        Id::new(self, (1 << PAYLOAD_BITS) - 1)
    }
}

impl Id {
    /// No term: an unbound value, or the default graph.
    pub const NONE: Self = Self(0);
    /// Above every term.
    pub const MAX: Self = Self(u64::MAX);

    /// Joins a kind and 60 bits.
    #[inline]
    pub const fn new(kind: Kind, payload: u64) -> Self {
        Self((kind as u64) << PAYLOAD_BITS | payload)
    }

    pub(crate) fn local(kind: Kind, index: usize) -> Self {
        Self::new(kind, LOCAL | index as u64)
    }

    /// What it stands for.
    #[inline]
    pub fn kind(self) -> Kind {
        Kind::from_number((self.0 >> PAYLOAD_BITS) as u8)
    }

    /// The 60 bits after the kind.
    #[inline]
    pub const fn payload(self) -> u64 {
        self.0 & ((1 << PAYLOAD_BITS) - 1)
    }

    /// All 64 bits.
    #[inline]
    pub const fn bits(self) -> u64 {
        self.0
    }

    /// Whether it is [`Id::NONE`].
    #[inline]
    pub const fn is_none(self) -> bool {
        self.0 == 0
    }

    /// Whether a [`LocalTerms`](crate::LocalTerms) gave it out, rather than the dictionary.
    #[inline]
    pub fn is_local(self) -> bool {
        self.0 & LOCAL != 0 && !self.kind().is_inline()
    }

    /// Its number among the terms of its dictionary or [`LocalTerms`](crate::LocalTerms). Triple terms are counted apart.
    #[inline]
    pub fn local_index(self) -> usize {
        (self.payload() & !LOCAL) as usize
    }

    /// The next number, or [`Id::MAX`] itself.
    #[inline]
    pub const fn successor(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

impl From<u64> for Id {
    #[inline]
    fn from(bits: u64) -> Self {
        Self(bits)
    }
}

impl fmt::Debug for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}#{:x}", self.kind(), self.payload())
    }
}
