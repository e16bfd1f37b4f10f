//! The SPARQL planner and vectorised executor.
