//! SPARQL text to algebra and back: SPARQL 1.1 Query and Update, SPARQL-star, SPARQL 1.2 and Stardog's brace notation.
//!
//! `parser` makes the [`algebra`], and [`text`] prints it. `scope` and `walk` answer questions about it; `parameters` and
//! `identifiers` are the two rewrites that need no data.

pub mod algebra;
mod identifiers;
mod parameters;
mod parser;
mod path_text;
mod scope;
pub mod text;
mod walk;

use edgelore_model::deeper;
pub use parser::constants::{Role, is_value_type, replace_constants};
pub use parser::{ParseOptions, parse_mappings, parse_query, parse_request, parse_rules, parse_term, parse_update};
