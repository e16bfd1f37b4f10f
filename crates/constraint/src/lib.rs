//! Constraints: whether data is as some shapes, axioms, rules and queries demand, under the closed-world assumption.
//!
//! A [`Document`] holds them as RDF. `read` compiles every kind to the same [`Shapes`], and a [`Validator`] checks those on
//! one state, by index look-ups. `affected` narrows that to the nodes that a change can bear on, `evidence` finds the
//! statements behind a violation, `report` writes SHACL's report, and `convert` writes the shapes as SPARQL.

mod affected;
mod check;
mod convert;
mod data;
mod document;
mod evidence;
mod read;
mod report;
mod shape;
mod watches;

pub use check::{Setting, Validator, Violation};
pub use document::{Document, SH};
use edgelore_engine::QueryError;
use edgelore_reason::ReasonError;
use edgelore_store::StoreError;
pub use evidence::Evidence;
pub use shape::Shapes;

/// A failed call.
#[derive(Clone, Debug, thiserror::Error)]
pub enum ConstraintError {
    /// The store, a query or reasoning failed, or a limit was reached.
    #[error(transparent)]
    Failed(#[from] ReasonError),
    /// Passing it would be a guess.
    #[error("the constraint {constraint} cannot be checked: {problem}")]
    Uncheckable {
        /// Its name or text.
        constraint: String,
        /// What is wrong.
        problem: String,
    },
}

impl From<QueryError> for ConstraintError {
    fn from(error: QueryError) -> Self {
        Self::Failed(error.into())
    }
}

impl From<StoreError> for ConstraintError {
    fn from(error: StoreError) -> Self {
        Self::Failed(error.into())
    }
}

type Result<T = (), E = ConstraintError> = std::result::Result<T, E>;

fn uncheckable<T>(constraint: impl Into<String>, problem: impl Into<String>) -> Result<T> {
    Err(ConstraintError::Uncheckable { constraint: constraint.into(), problem: problem.into() })
}

use edgelore_model::deeper;
