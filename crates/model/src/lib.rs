//! RDF terms, values and vocabularies: the words that every other crate speaks.
//!
//! A [`Term`] is what was written, and a [`value`] what a literal means. A [`Reading`] says what `<< s p o >>` is in a database.
//! [`lexical`] has the tokens that Turtle and SPARQL share, and [`escape`] keeps text as text in other languages.

mod diagnostic;
pub mod escape;
mod function;
pub mod lexical;
mod literal;
mod prefixes;
mod reading;
mod term;
pub mod value;
pub mod vocab;

pub use diagnostic::SyntaxError;
pub use function::Function;
pub use literal::{Direction, Literal, LiteralKind, LiteralRef};
pub use prefixes::Prefixes;
pub use reading::{Reading, ShapeError};
pub use term::{BlankNode, GraphName, Iri, Quad, Term, TermError, TermRef, Triple};

/// How deep brackets of any kind may nest in RDF or SPARQL text, and how many triples one triple term may hold.
///
/// Real data stays below ten. Raising it raises the stack that every recursive walk over a term may need.
pub const MAX_NESTING: usize = 256;

/// Runs one level of a recursion over users' input, on a new stretch of stack if this one is nearly used up.
#[inline]
pub fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, level)
}
