//! Readers and writers: round trips, cutting into chunks, files as people save them, and errors.

mod errors;
mod reading;
mod round_trips;

use edgelore_model::{Iri, Prefixes, Quad, Reading};
use edgelore_syntax::read::{ReadOptions, Reader};
use edgelore_syntax::{RdfFormat, ReadError};

fn options(format: RdfFormat, reading: Reading) -> ReadOptions {
    let mut prefixes = Prefixes::standard();
    prefixes.insert("", "urn:");
    ReadOptions {
        prefixes,
        reading,
        base: Some(Iri::new_unchecked("http://example.org/")),
        ..ReadOptions::new(format, "test")
    }
}

fn read(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Vec<Quad>, ReadError> {
    Reader::new(bytes.as_ref(), options.clone())?.into_quads()
}
