//! The commands of a server, over HTTP. Each gives what it would have given in the server's own process.
//!
//! `commands` turns each into a request, with the help of `requests` and of the module for its topic. `transport` sends that,
//! and `answers` reads what comes back. A [`Store`] is apart from these: it is any SPARQL endpoint.

mod accounts;
mod answers;
mod cluster;
mod commands;
mod constraints;
mod multipart;
mod reasoning;
mod requests;
mod server;
mod store;
mod transport;
mod upkeep;
mod virtual_graphs;

pub use crate::store::Store;
pub use crate::transport::{Client, Endpoint, Login};
