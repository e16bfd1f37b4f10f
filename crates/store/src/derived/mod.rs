//! Indexes that are worked out from a database and kept beside it, such as those of text and of geometries.
//!
//! They hold nothing that cannot be made again, so no commit depends on them, and a file that is missing, damaged or of
//! another state is simply replaced. They may list more than a snapshot has: whoever reads them checks each finding
//! against the statements.

mod scan;
mod shelf;
mod term_index;

pub use scan::TermScan;
pub use shelf::{DerivedFile, DerivedWriter, Shelf};
pub use term_index::{Cover, Indexer, TermIndex};
