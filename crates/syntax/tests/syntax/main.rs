//! Readers and writers: round trips, cutting into chunks, files as people save them, and errors.

mod errors;
mod lax;
mod reading;
mod round_trips;
mod saved;
mod trees;

use edgelore_model::{Iri, Prefixes, Quad, Reading};
use edgelore_syntax::read::{ReadOptions, Reader};
use edgelore_syntax::write::Writer;
use edgelore_syntax::{RdfFormat, ReadError, WriteError};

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

fn write(quads: &[Quad], format: RdfFormat, reading: Reading, prefixes: &Prefixes) -> Result<Vec<u8>, WriteError> {
    let mut bytes = Vec::new();
    let mut writer = Writer::new(&mut bytes, format, reading, prefixes);
    quads.iter().try_for_each(|quad| writer.quad(quad)).and_then(|()| writer.finish()).map(|()| bytes)
}

/// Checks that `text` has the statements of the TriG `expected`.
#[track_caller]
fn assert_reads(text: impl AsRef<[u8]>, given: &ReadOptions, expected: &str) {
    let expected = read(expected, &options(RdfFormat::TriG, given.reading)).unwrap();
    assert_eq!(
        edgelore_testkit::difference(&expected, &read(text, given).unwrap_or_else(|error| panic!("{error}"))),
        None
    );
}

#[track_caller]
fn assert_refused(text: impl AsRef<[u8]>, options: &ReadOptions, message: &str) {
    let shown = read(text, options).unwrap_err().to_string();
    assert!(shown.contains(message), "{shown}");
}
