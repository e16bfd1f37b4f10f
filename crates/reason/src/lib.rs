//! Reasoning: what axioms and rules imply, and why.
//!
//! A [`Schema`] is read from the schema graphs. `owl` normalises and classifies its axioms, `rules` compiles its rules,
//! and `program` makes one Datalog program of both. `datalog` evaluates as much of that as a query needs, and keeps it in
//! step with later commits. The [`Reasoner`] holds the results for each set of readable graphs, and hands the query
//! engine a [`View`]: the snapshot with the inferred statements patched in. `proof` runs the same rules for one
//! statement, and reads the derivations back. For OWL 2 DL, `dl` takes the place of the program.

#[doc(hidden)]
pub mod axioms;
mod datalog;
mod dl;
mod entailment;
mod equality;
mod error;
mod lazy;
#[expect(missing_docs, reason = "what `axioms` shares is named as in OWL")]
mod owl;
mod program;
mod proof;
mod reasoner;
mod rewrite;
#[expect(missing_docs, reason = "what `axioms` shares is named as in OWL")]
mod rules;
mod schema;
mod settings;
mod signature;
mod state;
#[expect(missing_docs, reason = "what `axioms` shares is named as in OWL")]
mod terms;
mod unfolding;
mod view;
mod vocabulary;

pub use error::ReasonError;
pub use proof::{Goal, Inquiry, Proof, ProofStatus};
pub use reasoner::{Needs, Reasoner};
pub use schema::{Schema, SchemaEntry};
pub use settings::{Profile, SameAs, Settings};
pub use unfolding::{Premise, Unfolding};
pub use view::View;

type Result<T = (), E = ReasonError> = std::result::Result<T, E>;

use edgelore_model::deeper;
