//! How terms become ids: inline, through text segments, or through triple segments.

pub mod id;
pub mod inline;
pub mod key;
pub mod local;
pub mod text;
pub mod triples;
