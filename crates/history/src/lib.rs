//! A database's history, as users see the store's journal.
//!
//! [`Versions`] finds them by id, tag or time, among those that a snapshot shows. [`write_diff`] spells a stretch of them as
//! SPARQL Update, and [`Provenance`] keeps them indexed as PROV for queries.

mod diff;
mod provenance;
mod time;
mod versions;

pub use diff::write_diff;
pub use provenance::{PROV, Provenance, VCS};
pub use time::parse_period;
pub use versions::{Span, Tag, Version, Versions};

/// The result of a call here.
pub type Result<T = (), E = HistoryError> = std::result::Result<T, E>;

/// Why the history cannot give what was asked.
#[derive(Debug, thiserror::Error)]
pub enum HistoryError {
    /// The store failed, or the work was stopped.
    #[error(transparent)]
    Store(#[from] edgelore_store::StoreError),
    /// There is no such version or tag.
    #[error("{0}")]
    NotFound(String),
    /// The request makes no sense for this history.
    #[error("{0}")]
    Invalid(String),
    /// The destination of a diff refused.
    #[error(transparent)]
    Output(std::io::Error),
}
