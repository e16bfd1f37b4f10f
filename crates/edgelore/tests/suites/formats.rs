//! Tests of Turtle, TriG, N-Triples, N-Quads and RDF/XML.

use edgelore::{Conversion, Error, Input, RdfFormat, Reading};
use edgelore_syntax::read::{Certainty, ReadOptions, Reader};
use edgelore_testkit::difference;

use crate::manifest::Case;
use crate::{Outcome, files};

pub fn run(case: &Case) -> Outcome {
    // RDF 1.1 has no triple terms, so it must come out the same under every reading.
    let readings = if case.name.contains("/rdf11/") {
        &[Reading::Star, Reading::EdgeProperties, Reading::Rdf12][..]
    } else {
        &[case.reading]
    };
    readings.iter().try_for_each(|&reading| run_with(case, reading))
}

fn run_with(case: &Case, reading: Reading) -> Outcome {
    let action = case.file("action")?;
    let formats = [
        ("NTriples", RdfFormat::NTriples),
        ("NQuads", RdfFormat::NQuads),
        ("Turtle", RdfFormat::Turtle),
        ("Trig", RdfFormat::TriG),
        ("XML", RdfFormat::RdfXml),
    ];
    let (_, format) =
        formats.into_iter().find(|(name, _)| case.kind.contains(name)).ok_or("an unknown kind of test")?;
    let mut written = Vec::new();
    let input = Input::file(files::path(action)).format(format).base(action.clone());
    let converted = Conversion::new(RdfFormat::NQuads).reading(reading).conformant().run(input, &mut written);

    // The same again, cut into the smallest chunks.
    let options = ReadOptions {
        base: Some(action.clone()),
        reading,
        conformant: true,
        chunk_size: 1,
        ..ReadOptions::new(format, "chunks")
    };
    let chunked = Reader::new(std::fs::File::open(files::path(action))?, options.clone())?.into_quads();
    if case.kind.contains("Negative") {
        return match (converted, chunked) {
            (Err(Error::Syntax(_)), Err(_)) => Ok(()),
            other => Err(format!("it should be a syntax error: {other:?}").into()),
        };
    }
    converted?;
    if case.kind.ends_with("C14N") {
        let (written, expected) = (String::from_utf8(written)?, files::text(case.file("result")?)?);
        return if written == expected { Ok(()) } else { Err(format!("wrote {written:?}, not {expected:?}").into()) };
    }
    let whole =
        Reader::new(written.as_slice(), ReadOptions { reading, ..ReadOptions::new(RdfFormat::NQuads, "written") })?
            .into_quads()?;
    let expected =
        if case.kind.ends_with("Eval") { files::quads(case.file("result")?, reading)? } else { whole.clone() };
    // What is valid must read the same without `conformant`, and with the format left to its content.
    let options = ReadOptions { conformant: false, certainty: Certainty::None, chunk_size: 1 << 20, ..options };
    // Any XML may be RDF/XML, so without RDF's namespace only the user can say so.
    let options = match format == RdfFormat::RdfXml && !files::text(action)?.contains("rdf-syntax-ns") {
        true => ReadOptions { certainty: Certainty::Given, ..options },
        false => ReadOptions { format: RdfFormat::TriG, ..options },
    };
    let unnamed = Reader::new(std::fs::File::open(files::path(action))?, options)?.into_quads()?;
    difference(&expected, &whole)
        .or(difference(&expected, &unnamed))
        .or(difference(&expected, &chunked?))
        .map_or(Ok(()), |difference| Err(difference.into()))
}
