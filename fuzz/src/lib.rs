//! What the targets check. The last byte of an input chooses the options, so that a real file is a usable seed.

use edgelore_model::{Iri, Prefixes, Quad, Reading};
use edgelore_reify::texts::Dialect;
use edgelore_reify::{Model, Site, rewrite};
use edgelore_sparql::algebra::Request;
use edgelore_sparql::{ParseOptions, parse_query, parse_request, replace_constants, text};
use edgelore_syntax::json_ld::JsonLdOptions;
use edgelore_syntax::read::{Certainty, ReadOptions, Reader};
use edgelore_syntax::results::{ResultStyle, read_results};
use edgelore_syntax::write::Writer;
use edgelore_syntax::{RdfFormat, ReadError, ResultFormat};

const READINGS: [Reading; 4] = [Reading::Star, Reading::Rdf12, Reading::Star, Reading::EdgeProperties];

fn choices(input: &[u8]) -> (&[u8], usize) {
    input.split_last().map_or((input, 0), |(last, rest)| (rest, usize::from(*last)))
}

/// A fault must be one that can be shown.
fn read(bytes: &[u8], options: ReadOptions) -> Option<Vec<Quad>> {
    Reader::new(bytes, options).and_then(Reader::into_quads).map_err(|error: ReadError| error.to_string()).ok()
}

/// Reads RDF. What is read must be the same in small chunks, and must come back from each format that takes it.
pub fn statements(input: &[u8], formats: &[RdfFormat]) {
    let (bytes, choice) = choices(input);
    let (is, reading) = (|bit: usize| choice >> bit & 1 == 1, READINGS[choice % 4]);
    let own = bytes.to_vec();
    let options = ReadOptions {
        certainty: if is(2) { Certainty::ByName } else { Certainty::Given },
        base: Some(Iri::new_unchecked("http://example.org/a/b")),
        prefixes: Prefixes::standard(),
        reading,
        conformant: is(4) && is(5),
        is_lax: is(5) && !is(4),
        strict_iris: !is(6),
        // The document is every context that it names.
        json_ld: JsonLdOptions::default().contexts(move |_| Ok(own.clone())),
        ..ReadOptions::new(formats[(choice >> 7) % formats.len()], "input")
    };
    let Some(quads) = read(bytes, options.clone()) else { return };
    let chunked = read(bytes, ReadOptions { chunk_size: 1 + choice % 23, ..options.clone() });
    assert!(options.is_lax || chunked.is_some_and(|chunked| chunked.len() == quads.len()), "chunks read otherwise");
    drop(options.remarks.take());
    for format in
        [RdfFormat::NQuads, RdfFormat::Binary, RdfFormat::ExpandedJsonLd].into_iter().filter(|_| quads.len() < 200)
    {
        let mut written = Vec::new();
        let mut writer = Writer::new(&mut written, format, reading, &Prefixes::new());
        if quads.iter().try_for_each(|quad| writer.quad(quad)).and_then(|()| writer.finish()).is_ok()
            && options.strict_iris
        {
            let again = read(&written, ReadOptions { reading, ..ReadOptions::new(format, "written") });
            let distinct = |quads: &[Quad]| quads.iter().collect::<std::collections::BTreeSet<_>>().len();
            assert_eq!(again.as_deref().map(distinct), Some(distinct(&quads)), "{format} does not come back");
        }
    }
}

/// Reads results in every format. What is read must come back from the binary table.
pub fn results(input: &[u8]) {
    use ResultFormat::{Binary, BinaryRdf4j, Boolean, Html, Json, Tsv, Xml};
    let bytes = choices(input).0;
    for results in [Binary, Json, Xml, Tsv, Html, Boolean].into_iter().flat_map(|format| read_results(bytes, format)) {
        let mut written = Vec::new();
        if results.write(&mut written, BinaryRdf4j, &ResultStyle::default()).is_ok() {
            assert_eq!(read_results(written, BinaryRdf4j).ok(), Some(results));
        }
    }
}

/// Parses a query or an update, which must still be one once its constants are written out.
pub fn sparql(input: &[u8]) {
    let (bytes, choice) = choices(input);
    let Ok(text) = str::from_utf8(bytes) else { return };
    let (base, prefixes) = (Some(Iri::new_unchecked("http://example.org/")), Prefixes::standard());
    let options = ParseOptions {
        base,
        prefixes,
        reading: READINGS[choice % 4],
        conformant: choice & 4 > 0,
        ..ParseOptions::default()
    };
    drop(edgelore_sparql::parse_rules(text, &options).map_err(|error| error.to_string()));
    if let Ok(spelled) = replace_constants(text, &options, |term, _| term.clone()).map_err(|error| error.to_string()) {
        parse_request(&spelled, &options).unwrap_or_else(|error| panic!("{error}"));
    }
}

/// Turns a model's own text into RDF, and reads that.
pub fn model_texts(input: &[u8]) {
    use Dialect::*;
    let bytes = choices(input).0;
    for dialect in [WikibaseJson, MetaRdf, YagoTurtle, YagoTable].into_iter().chain(Dialect::of(bytes, "input.tsv")) {
        let (rdf, format) = dialect.to_rdf(Box::new(std::io::Cursor::new(bytes.to_vec())));
        drop(
            Reader::new(rdf, ReadOptions::new(format, "input"))
                .and_then(Reader::into_quads)
                .map_err(|it| it.to_string()),
        );
    }
}

/// Rewrites a query for a model. The text of that must be a query too.
pub fn rewrite(input: &[u8]) {
    let (bytes, choice) = choices(input);
    let options = ParseOptions { prefixes: Prefixes::standard(), ..ParseOptions::default() };
    let Some(query) = str::from_utf8(bytes).ok().and_then(|text| parse_query(text, &options).ok()) else { return };
    let modelling = Model::WRITABLE[choice % Model::WRITABLE.len()].into();
    let Ok(query) = rewrite::query(&query, rewrite::Target::new(modelling, Site::Unknown, &[])) else {
        return;
    };
    let options = ParseOptions { reading: query.prologue.reading, ..options };
    if let Ok(text::Text { sparql, .. }) = text::write(&Request::Query(query)) {
        // A rewrite is deeper than its query.
        let error = parse_query(&sparql, &options).err().filter(|error| !error.message().contains("at most"));
        assert!(error.is_none(), "{sparql}\n{error:?}");
    }
}
