//! The suites' files, by the IRIs that they have upstream.

use std::path::PathBuf;

use edgelore::{Input, Iri, Quad, RdfFormat, Reading};
use edgelore_syntax::read::{ReadOptions, Reader};

use crate::Outcome;

pub const ROOT: &str = "https://w3c.github.io/";

pub fn path(iri: &Iri) -> PathBuf {
    PathBuf::from(std::env::var_os("EDGELORE_SUITES").unwrap())
        .join(iri.as_str().strip_prefix(ROOT).unwrap_or(iri.as_str()))
}

pub fn text(iri: &Iri) -> Outcome<String> {
    Ok(std::fs::read_to_string(path(iri))?)
}

pub fn input(iri: &Iri) -> Outcome<Input> {
    Ok(Input::file(path(iri)).format(RdfFormat::of_file(iri.as_str())?).base(iri.clone()))
}

pub fn quads(iri: &Iri, reading: Reading) -> Outcome<Vec<Quad>> {
    let (text, format) = (text(iri)?, RdfFormat::of_file(iri.as_str())?);
    let options = ReadOptions {
        base: Some(iri.clone()),
        reading,
        preserve_labels: false,
        ..ReadOptions::new(format, iri.as_str())
    };
    Ok(Reader::new(text.as_bytes(), options)?.into_quads()?)
}
