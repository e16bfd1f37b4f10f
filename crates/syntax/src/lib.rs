//! Readers and writers for RDF and query results.
