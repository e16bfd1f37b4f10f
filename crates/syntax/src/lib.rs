//! Readers and writers for RDF and query results, and the decoding of the bytes that people really have.

mod decode;
mod error;
mod format;
pub mod read;
pub mod results;
pub mod write;
mod xml;

pub use decode::read_text;
pub use error::{ReadError, WriteError};
pub use format::{RdfFormat, ResultFormat, UnknownFormat};
