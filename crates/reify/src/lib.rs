//! The ways of modelling statement metadata: converting between them, and asking one query of any.
//!
//! Every model comes down to *claims*: an identifier, a triple and a graph. Metadata is ordinary statements about the
//! identifier, and the triple is asserted if it is a statement too. Two claims of one triple keep two groups of metadata
//! apart, one identifier with several triples shares a group, and a claim of a metadata statement is meta-metadata.
//!
//! Each of the `models` knows its triples and its query pattern. [`convert`] reads claims out of sorted statements and
//! spells them for another model, [`rewrite`] does the same to a query, and [`edit`] to an update. [`texts`] turns what is
//! not RDF, or hides its claims in comments, into RDF.

pub mod convert;
mod draft;
pub mod edit;
mod identifiers;
mod model;
mod models;
pub mod rewrite;
mod shape;
mod site;
pub mod texts;
mod vocab;

use edgelore_model::deeper;
pub use model::{Model, Modelling, UnknownModel};
pub use site::{Notes, Site, Stored};

/// The result of a call here.
pub type Result<T = (), E = ModelError> = std::result::Result<T, E>;

/// Why something cannot be done in a model.
#[derive(Debug, thiserror::Error)]
pub enum ModelError {
    /// The store failed, or the work was stopped.
    #[error(transparent)]
    Store(#[from] edgelore_store::StoreError),
    /// The model has no way to do it.
    #[error("{0}")]
    Unsupported(String),
    /// It would do harm.
    #[error("{0}")]
    Refused(String),
    /// A stated limit was reached.
    #[error("{0}")]
    Limit(String),
    /// What the caller's own code failed with.
    #[error(transparent)]
    Caller(Box<dyn std::error::Error + Send + Sync>),
}
