//! Property graphs over statements, Gremlin, and its formats.
//!
//! A traversal arrives as [`Bytecode`], from `text` or from the `wire`. `steps` compiles it to operators, which `run` pushes
//! traversers through, so nothing is read that no result needs. They see the statements as a property [`Graph`], whose changes
//! stay in memory until the caller gives them to a transaction. `files` reads and writes whole graphs.

mod bytecode;
mod compare;
pub mod files;
mod graph;
mod number;
mod predicate;
mod run;
mod steps;
mod text;
mod value;
pub mod wire;

pub use bytecode::{Bytecode, Instruction};
use edgelore_engine::QueryError;
use edgelore_model::SyntaxError;
use edgelore_model::deeper;
use edgelore_store::StoreError;
pub use graph::{Graph, Names};
pub use number::{Exact, Number};
pub use steps::{Opener, Program};
pub use text::parse;
pub use value::{Edge, List, Map, Path, Property, Set, Value, Vertex};

/// The result of a call here.
pub type Result<T, E = GremlinError> = std::result::Result<T, E>;

/// How deep traversals and values may nest.
const DEEPEST: usize = 100;

/// Why a traversal or a file fails.
#[derive(Debug, thiserror::Error)]
pub enum GremlinError {
    /// Its text is wrong at some place.
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
    /// It makes no sense as it stands, or for a value that it meets.
    #[error("{0}")]
    Invalid(String),
    /// It asks for what is not done here.
    #[error("{0}")]
    Unsupported(String),
    /// A stated limit was reached.
    #[error("{0}")]
    Limit(String),
    /// A file cannot hold a value.
    #[error("{0}")]
    Unrepresentable(String),
    /// Reading statements failed, or was stopped.
    #[error(transparent)]
    Query(#[from] QueryError),
    /// Reading or writing a file failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl From<StoreError> for GremlinError {
    fn from(error: StoreError) -> Self {
        Self::Query(error.into())
    }
}

/// Why traversers stop flowing.
pub(crate) enum Halt {
    /// No more are wanted.
    Enough,
    /// Two values have no order, which is Gremlin's third truth value.
    Incomparable,
    Failed(Box<GremlinError>),
}

pub(crate) type Flow<T = ()> = Result<T, Halt>;

impl<E: Into<GremlinError>> From<E> for Halt {
    #[cold]
    fn from(error: E) -> Self {
        Self::Failed(Box::new(error.into()))
    }
}

/// The outcome of work that may have been told to stop early.
fn settled(flow: Flow) -> Result<()> {
    if let Err(Halt::Failed(error)) = flow { Err(*error) } else { Ok(()) }
}

fn invalid<T, E: From<GremlinError>>(problem: impl Into<String>) -> Result<T, E> {
    Err(GremlinError::Invalid(problem.into()).into())
}

fn unsupported<T, E: From<GremlinError>>(problem: impl Into<String>) -> Result<T, E> {
    Err(GremlinError::Unsupported(problem.into()).into())
}

fn too_deep() -> GremlinError {
    GremlinError::Limit(format!("traversals and values may nest at most {DEEPEST} deep"))
}

fn no_lambdas() -> GremlinError {
    GremlinError::Unsupported("lambdas and Groovy are not supported, as no script is run as code; use steps".into())
}
