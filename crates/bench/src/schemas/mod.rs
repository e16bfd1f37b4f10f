//! Generated schemas and data for the benchmarks of reasoning.

pub mod terminology;
pub mod universities;
