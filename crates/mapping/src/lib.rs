//! Mappings from tables to statements, and the rewriting of SPARQL to SQL.
//!
//! The readers in `syntax` make one `model` of R2RML, SMS and SMS2, and `direct` makes one where none is given. A
//! [`Graph`] is a mapping whose columns have been found in a source. `terms` makes terms from a row, for `import` and
//! for `query` alike, which is why a virtual graph answers as its import does.

mod direct;
mod formula;
mod graph;
mod import;
mod model;
mod options;
pub mod query;
mod readings;
mod syntax;
mod template;
mod terms;

use edgelore_model::SyntaxError;
use edgelore_sql::SqlError;
use edgelore_table::TableError;

pub use direct::direct_mapping;
use edgelore_model::deeper;
pub use graph::Graph;
pub use import::{Chunk, Ending, Premises, read_file};
pub use model::Mapping;
pub use options::Options;
pub use syntax::Syntax;
pub use terms::natural;

/// The result of a call here.
pub type Result<T, E = MappingError> = std::result::Result<T, E>;

/// Why a mapping cannot be read, written or used.
#[derive(Debug, thiserror::Error)]
pub enum MappingError {
    /// Its text is wrong at some place.
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
    /// It, or an option, makes no sense, or does not fit its source.
    #[error("{0}")]
    Invalid(String),
    /// The syntax that was asked for cannot say it.
    #[error("{0}")]
    Inexpressible(String),
    /// A value makes no valid term.
    #[error("{0}")]
    Data(String),
    /// The source failed.
    #[error(transparent)]
    Sql(#[from] SqlError),
    /// The file cannot be read.
    #[error(transparent)]
    Table(#[from] TableError),
}

fn invalid<T>(problem: impl Into<String>) -> Result<T> {
    Err(MappingError::Invalid(problem.into()))
}
