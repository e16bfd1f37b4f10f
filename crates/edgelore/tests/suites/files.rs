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

/// A few inputs and results are in RDF/XML, which another library reads for us.
fn readable(iri: &Iri) -> Outcome<(String, RdfFormat)> {
    if !iri.as_str().ends_with(".rdf") {
        return Ok((text(iri)?, RdfFormat::of_file(iri.as_str())?));
    }
    let source = text(iri)?;
    let triples = oxrdfxml::RdfXmlParser::new().with_base_iri(iri.as_str())?.for_slice(source.as_bytes());
    Ok((triples.map(|triple| Ok(format!("{} .\n", triple?))).collect::<Outcome<_>>()?, RdfFormat::NTriples))
}

pub fn input(iri: &Iri) -> Outcome<Input> {
    let (text, format) = readable(iri)?;
    Ok(Input::text(text, format).base(iri.clone()))
}

pub fn quads(iri: &Iri, reading: Reading) -> Outcome<Vec<Quad>> {
    let (text, format) = readable(iri)?;
    let options = ReadOptions {
        base: Some(iri.clone()),
        reading,
        preserve_labels: false,
        ..ReadOptions::new(format, iri.as_str())
    };
    Ok(Reader::new(text.as_bytes(), options)?.into_quads()?)
}
