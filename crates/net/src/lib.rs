//! TLS for both ends of a connection, and fetching within an outbound policy.
//!
//! Whatever a server fetches because a user named it goes through a [`Fetcher`], and so past its [`Policy`].

mod fetch;
mod policy;
pub mod tls;

use std::path::PathBuf;

pub use fetch::{Fetched, Fetcher, Form};
pub use policy::Policy;
use tokio::io::{AsyncRead, AsyncWrite};

/// The result of a call here.
pub type Result<T, E = NetError> = std::result::Result<T, E>;

/// A failure to set up or use the network.
#[derive(Debug, thiserror::Error)]
pub enum NetError {
    /// A file of certificates or keys cannot be used.
    #[error("cannot use {}: {problem}", path.display())]
    File {
        /// Which.
        path: PathBuf,
        /// Why not.
        problem: String,
    },
    /// An address or setting is malformed.
    #[error("{0}")]
    Invalid(String),
    /// The policy does not allow the address.
    #[error("{0}")]
    Refused(String),
    /// The other end answers with a failure.
    #[error("it answers {status}{}", said.as_ref().map(|text| format!(": {text}")).unwrap_or_default())]
    Status {
        /// HTTP's code for it.
        status: hyper::StatusCode,
        /// The start of what it says of that.
        said: Option<String>,
    },
    /// The other end cannot be reached, is not trusted, or does not answer as it should.
    #[error("{0}")]
    Failed(String),
}

/// A connection, with or without TLS.
pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}
