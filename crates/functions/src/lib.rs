//! What SPARQL's operators, functions and aggregates compute, on terms. `None` is an expression error throughout.
//!
//! `evaluator` calls the standard's functions, which `operators`, `text`, `patterns`, `time` and `casts` compute. Those that an IRI
//! names are looked up in the `registry`, which starts with the `library`.

mod casts;
mod evaluator;
mod library;
mod operators;
mod patterns;
mod registry;
mod text;
mod text_test;
mod time;

pub use evaluator::{Context, Evaluator, LimitError};
pub use library::{Known, identifier, iri_of_bare_name, own_aggregate_names};
pub use operators::{compare, effective_boolean, equals};
pub use patterns::regex_of_schema;
pub use registry::{Accumulator, CustomAggregate, CustomFunction, Registry};
pub use text::language_matches;
pub use text_test::{TextTest, required_start};

use edgelore_model::{Iri, Literal, Term};

fn typed(text: impl ToString, datatype: &str) -> Term {
    Literal::typed(text.to_string(), Iri::new_unchecked(datatype)).into()
}

/// A string, boolean or integer as a term.
fn literal(value: impl Into<Literal>) -> Term {
    Term::Literal(value.into())
}
