//! A knowledge-graph database for facts about facts: who said this, since when, how sure.
//!
//! Open a [`Home`] for databases on disk, or make a [`Database`] in memory. Write with SPARQL or a [`Transaction`];
//! read with SPARQL or a [`Snapshot`].
//!
//! ```
//! use edgelore::{Database, DatabaseOptions, Literal, Request};
//!
//! let database = Database::in_memory(&DatabaseOptions::new().with("edge.properties", "true")?)?;
//! database.update("INSERT DATA { :ada :worksAt { :since 2021 } :observatory }")?;
//!
//! let question = Request::new("SELECT ?who { ?who :worksAt { :since ?year } ?where }").bind("year", Literal::from(2021));
//! let rows = database.select(question)?.collect::<Result<Vec<_>, _>>()?;
//! assert_eq!(rows[0].get("who").unwrap().to_string(), "<http://api.stardog.com/ada>");
//! # Ok::<(), edgelore::Error>(())
//! ```
//!
//! All calls block, and databases, snapshots and answers may be sent between threads.

mod answer;
mod constraints;
mod convert;
mod database;
mod environment;
mod error;
mod export;
mod federation;
pub mod gremlin;
mod history;
mod home;
mod indexes;
mod input;
mod load;
mod models;
mod monitor;
mod obfuscation;
mod options;
mod paths;
mod plan_cache;
mod pretty;
mod reasoning;
mod registering;
mod request;
mod results;
mod search;
mod snapshot;
mod transaction;
mod turns;

pub use answer::{Answer, Changes, Solution, Solutions, Statements};
pub use constraints::{Constraints, Repair, Validation};
pub use convert::{Conversion, Converted};
pub use database::{Database, Statistics};
pub use edgelore_constraint::Violation;
pub use edgelore_engine::PlanNode;
pub use edgelore_functions::Accumulator;
pub use edgelore_history::{Span, Tag, Version, parse_period};
pub use edgelore_mapping::Syntax as MappingSyntax;
#[doc(hidden)]
pub use edgelore_model::lexical::nearest as nearest_name;
pub use edgelore_model::{
    BlankNode, Direction, GraphName, Iri, Literal, Prefixes, Quad, Reading, SyntaxError, Term, TermError, Triple,
};
pub use edgelore_reason::{Goal, Proof, ProofStatus, SchemaEntry};
pub use edgelore_reify::convert::Usage;
pub use edgelore_reify::{Model, Modelling, UnknownModel};
#[cfg(feature = "search")]
pub use edgelore_search::Token;
pub use edgelore_store::{FORMAT_VERSION, GraphRights, GraphSet};
pub use edgelore_syntax::json_ld::JsonLdOptions;
pub use edgelore_syntax::read::Rejected;
pub use edgelore_syntax::{Compression, Encoding, RdfFormat, ResultFormat, UnknownFormat};
pub use error::{Error, Result};
pub use export::{Export, Graphs};
pub use federation::{DataSource, Import, Mapping, VirtualGraph};
pub use history::History;
#[doc(hidden)]
pub use home::replication;
pub use home::{Home, Repaired, Staged};
pub use input::{Input, Listing};
pub use load::Loaded;
pub use models::{Endpoint, Proxy, ProxyAnswer, Remodelling, Rewritten};
pub use monitor::{Monitor, Progress};
pub use obfuscation::Obfuscation;
pub use options::{DatabaseOptions, OptionInfo, OptionKind, OptionSupport, Schedule, parse_duration, parse_size};
pub use reasoning::{Reasoning, Removal};
pub use request::Request;
pub use results::SavedResults;
pub use search::{Hit, Search};
pub use snapshot::{QuadPattern, Snapshot};
pub use transaction::Transaction;

/// The examples of the manual run as tests.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/library.md")]
struct Manual;
