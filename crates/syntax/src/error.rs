//! Why a text could not be read or written.

use std::io;

use edgelore_model::SyntaxError;

/// A text that could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The bytes could not be had, decompressed or decoded.
    #[error("cannot read {name}: {cause}")]
    Io {
        /// The file or other source.
        name: String,
        /// What went wrong.
        cause: io::Error,
    },
    /// The text is not of its format, or holds what its destination refuses.
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
    /// A document of query results has the wrong structure.
    #[error("invalid query results: {0}")]
    Results(String),
}

/// Output that could not be written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WriteError {
    /// The destination refused.
    #[error("cannot write the output: {0}")]
    Io(#[from] io::Error),
    /// The format has no form for something. The message names the way out.
    #[error("{0}")]
    Unrepresentable(String),
}
