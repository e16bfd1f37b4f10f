//! The commands on a home, each implemented once.
//!
//! [`Commands`] is what the command line calls, on a [`Service`] in its own process or on a server through the HTTP
//! client. The server translates HTTP to the same [`Service`]. To the library it adds what many users at once need:
//! transactions by id, a list of running work, stored queries, the slow-query log and metrics.

mod activities;
mod answering;
mod changing;
mod commands;
mod fault;
mod files;
mod graphs;
mod headers;
mod metrics;
mod properties;
mod question;
mod service;
mod stored;
mod transactions;

pub use activities::{Activity, ActivityKind};
pub use answering::{Exporting, Running};
pub use commands::{Change, Commands, Form, Report, Source, Upload, Wanted};
pub use fault::{Code, Fault, Result};
pub use files::{Address, read_json, write_json, write_private};
pub use headers::{from_header, to_header};
pub use metrics::Metric;
pub use properties::{Properties, PropertyInfo, parse_properties, read_properties};
pub use question::Question;
pub use service::Service;
pub use stored::StoredQuery;
