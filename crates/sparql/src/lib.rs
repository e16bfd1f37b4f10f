//! SPARQL text to algebra and back.

pub mod algebra;
