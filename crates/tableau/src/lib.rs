//! OWL 2 DL: a sound and complete reasoner for SROIQ with datatypes, keys and DL-safe rules. It knows nothing of RDF.
//!
//! [`Statement`]s are about shared `concepts`. `roles` works out what chains mean for universal restrictions, and
//! `absorption` turns inclusions into rules that fire only where they can matter. `search` then builds a `graph` that stands
//! for a model, or shows that there is none; `data` tells which values some data ranges leave. The [`Reasoner`] keeps one
//! model of all statements and tries each question on top of it, and `answers` reads from models what need not be tried.

mod absorption;
mod answers;
mod concepts;
mod data;
mod graph;
mod reasoner;
mod roles;
mod search;
mod statements;

pub use concepts::{Concept, Concepts, Role};
pub use data::{DataError, Range, Value};
use edgelore_model::deeper;
pub use reasoner::Reasoner;
pub use roles::{Irregular, Roles};
pub use statements::{Assertion, Atom, Function, Individual, Operand, Place, Rule, Statement};

/// Why there is no answer.
#[derive(Debug, thiserror::Error)]
pub enum Halt {
    /// The work was cancelled, or timed out.
    #[error(transparent)]
    Cancelled(#[from] edgelore_store::StoreError),
    /// The model does not fit.
    #[error("the model needs more memory than it may have")]
    Memory,
    /// The statements are outside the logic.
    #[error(transparent)]
    Irregular(#[from] Irregular),
    /// The head of a rule does not fit its role.
    #[error("a rule gives an individual to a property of values, or a value to a property of individuals")]
    WrongKind,
    /// A function of a rule failed.
    #[error(transparent)]
    Function(Box<dyn std::error::Error + Send + Sync>),
}

type Result<T = (), E = Halt> = std::result::Result<T, E>;
