//! Full-text search over a database's literals.
//!
//! The index has one document for each literal in the dictionary, whether or not a statement still uses it. `hits` checks
//! each match against the statements that the query may read before it counts, so deleting needs no change to the index.
//!
//! `syntax` reads a search string, `analysis` cuts text into tokens, `compile` makes tantivy's query of the two, `index`
//! keeps tantivy's segments in the store's files, and `text_match` offers it all to SPARQL.

mod analysis;
mod compile;
mod directory;
mod expansion;
mod highlight;
mod hits;
mod index;
mod phrase;
mod segment;
mod syntax;
mod text_match;

pub use analysis::{Analyzer, CustomAnalyzer, Token};
pub use index::{Analysis, TextIndex};
pub use text_match::{Selection, Settings, TextMatch};
