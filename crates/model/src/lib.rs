//! RDF terms, values and vocabularies: the words that every other crate speaks.

mod diagnostic;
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
