//! The SPARQL planner and vectorised executor.
//!
//! A query passes through four stages: `logical` resolves its names and graphs and pushes filters down, `plan` picks
//! the order and method of its joins, `exec` runs the plan over column batches of ids, and `output` turns the last
//! batches into terms. Everything is read through a [`Source`].

mod context;
mod error;
mod exec;
mod expression;
mod extension;
mod graphs;
mod logical;
mod memo;
mod options;
mod output;
mod plan;
mod prepared;
mod query;
mod reader;
mod remote;
mod service;
mod source;
mod survey;
mod terms;
mod update;
mod vars;

use edgelore_model::deeper;
pub use error::QueryError;
pub use extension::{
    Argument, Computation, Compute, DataFunction, Estimate, Extensions, Procedure, PropertyFunction, Role, Run,
};
pub use options::{Describe, Options};
pub use output::{Answer, Page, Solutions, Statements};
pub use plan::explain::PlanNode;
pub use prepared::Prepared;
pub use query::{execute, explain, profile};
pub use reader::Reader;
pub use remote::{Given, Outline, Remote, RemoteColumn, RemoteRows};
pub use service::LocalService;
pub use source::{OWN_TERM, OwnTerms, RowCursor, Scope, Source};
pub use survey::{Read, survey, survey_operation};
pub use update::{Changed, apply, apply_from, explain_update};
pub use vars::{Slot, Var};

type Result<T, E = QueryError> = std::result::Result<T, E>;
