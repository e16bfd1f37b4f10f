//! Metadata models in the public API: converting between them, and requests for data that is kept in one.

mod indexed;
mod proxy;
mod remodelling;
mod requests;
mod rewritten;
mod writing;

pub use proxy::{Endpoint, Proxy, ProxyAnswer};
pub use remodelling::Remodelling;
pub(crate) use requests::{ClaimedShapes, Subject, apply, quoting};
pub use rewritten::Rewritten;
