//! The commands on a home, each implemented once.
//!
//! [`Commands`] is what the command line calls, on a [`Caller`] in its own process or on a server through the HTTP
//! client. The server translates HTTP to the same [`Caller`]: a user at a [`Service`], and the only way to its data.
//! To the library they add what many users at once need: permissions, transactions by id, a list of running work,
//! stored queries, logs and metrics.

mod accounts;
mod activities;
mod administering;
mod answering;
mod caller;
mod changing;
mod commands;
mod constraints;
mod contexts;
mod dispatch;
mod endpoints;
mod fault;
mod files;
mod graphs;
mod headers;
mod importing;
mod logs;
mod metrics;
mod models;
pub mod passwords;
mod proof_text;
mod properties;
mod question;
mod reasoning;
mod registry;
mod replica;
mod service;
mod shelf;
mod sources;
mod stored;
mod transactions;
mod traversing;
mod upkeep;
mod versioning;
mod virtual_graphs;

pub use accounts::FirstPassword;
pub use activities::{Activity, ActivityKind};
pub use answering::{Exporting, Running};
pub use caller::{Caller, Task};
pub use commands::{Change, Commands, Extract, Form, Handling, Rejection, Report, Source, Upload, Wanted};
pub use constraints::{Checked, Checking, ConstraintChange, Finding};
pub use contexts::Contexts;
pub use fault::{Code, Fault, Result};
pub use files::{Address, private_file};
pub use headers::{from_header, to_header};
pub use importing::Importing;
pub use logs::{Logs, loggable};
pub use metrics::Metric;
pub use models::{Exported, ModelUse};
pub use properties::{Properties, PropertyInfo, parse_properties, read_properties};
pub use question::{Question, reasoning_of};
pub use reasoning::{AxiomInfo, Consistency, DEFAULT_SCHEMA, Explaining, Inquiry, ProofLayout, Undoing, Undone};
pub use replica::{ClusterStatus, NodeStatus};
pub use service::Service;
pub use stored::StoredQuery;
pub use traversing::Lines;
pub use upkeep::{SYSTEM, Upkeep, describe_repair};
pub use versioning::{VersionFilter, VersionInfo};
pub use virtual_graphs::{Definition, GraphInfo, Making, Settings, SourceChange, SourceInfo};
