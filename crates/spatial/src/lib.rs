//! The spatial index, and the SPARQL functions of Stardog and GeoSPARQL.
//!
//! The index only proposes: `shapes` has a box for each geometry literal in the dictionary, and `positions` one for each
//! node with a latitude and a longitude. `locate` finds what a term's geometries are in the graphs that a query reads, and
//! `jobs` decides on those. So an answer is the same with the index as without.

mod functions;
mod index;
mod jobs;
mod locate;
mod pairs;
mod positions;
mod problems;
mod shapes;
mod tree;

pub use functions::{property_function_names, register};
pub use index::SpatialIndex;
pub use problems::warnings;

type Result<T, E = edgelore_engine::QueryError> = std::result::Result<T, E>;
