//! What SPARQL's operators, functions and aggregates compute.
