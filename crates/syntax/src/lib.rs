//! Readers and writers for RDF and query results, and the decoding of the bytes that people really have.
//!
//! Bytes pass through `compression` or [`archive`], then `content`, which tells what they are, and `encoding`. [`read`] parses
//! statements and [`write`](mod@write) prints them, with [`json_ld`], `xml` and `binary` beneath both. [`results`] does the same for rows.

pub mod archive;
mod binary;
mod compression;
mod content;
mod encoding;
mod error;
mod format;
pub mod json_ld;
pub mod read;
pub mod results;
pub mod write;
mod xml;

pub use compression::Compression;
use edgelore_model::deeper;
pub use encoding::{Encoding, Text, decoded, read_text};
pub use error::{ReadError, WriteError};
pub use format::{RdfFormat, ResultFormat, UnknownFormat};

use std::io;

type Bytes<'a> = Box<dyn io::Read + Send + 'a>;

/// The longest text that XML, JSON or a binary format may have in one piece.
const LONGEST_PIECE: usize = 256 << 20;

fn invalid_data(problem: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem.into())
}

/// Up to `length` of the first bytes, and the rest.
fn take_head(mut bytes: Bytes<'_>, length: usize) -> io::Result<(Vec<u8>, Bytes<'_>)> {
    let mut head = Vec::new();
    io::copy(&mut io::Read::take(&mut bytes, length as u64), &mut head)?;
    Ok((head, bytes))
}

fn rejoin(head: Vec<u8>, rest: Bytes<'_>) -> Bytes<'_> {
    Box::new(io::Read::chain(io::Cursor::new(head), rest))
}
