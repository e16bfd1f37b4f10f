//! What is written reads back equal.

use edgelore_model::{Literal, Prefixes, Quad, Reading, Term};
use edgelore_syntax::read::ReadOptions;
use edgelore_syntax::results::{ResultStyle, ResultWriter, Results, TripleEncoding, read_results, write_boolean};
use edgelore_syntax::write::Writer;
use edgelore_syntax::{RdfFormat, ResultFormat, WriteError};
use edgelore_testkit::{difference, random_quads, random_term, seeds};
use fastrand::Rng;

use crate::read;

const READINGS: [Reading; 3] = [Reading::Star, Reading::EdgeProperties, Reading::Rdf12];

#[test]
fn statements_in_every_format_and_reading() {
    let mut prefixes = Prefixes::standard();
    prefixes.insert("ex.1", "http://example.org/");
    for seed in seeds(300) {
        let (mut random, reading) = (Rng::with_seed(seed), READINGS[seed as usize % 3]);
        for format in [RdfFormat::Turtle, RdfFormat::TriG, RdfFormat::NTriples, RdfFormat::NQuads] {
            let (mut quads, mut text) = (random_quads(&mut random, reading, 40, format.has_graphs()), Vec::new());
            if random.bool() {
                quads.sort_by(|a, b| (&a.graph, a).cmp(&(&b.graph, b)));
            }
            let mut writer = Writer::new(&mut text, format, reading, &prefixes);
            quads.iter().for_each(|quad| writer.quad(quad).unwrap());
            writer.finish().unwrap();
            let options = ReadOptions {
                reading,
                conformant: true,
                chunk_size: random.usize(1..400),
                ..ReadOptions::new(format, "written")
            };
            assert_eq!(
                read(&text, &options).unwrap_or_else(|error| panic!("seed {seed}: {error}")),
                quads,
                "seed {seed}, {format}"
            );
        }
    }
}

#[test]
fn statements_in_the_formats_beyond_turtle() {
    use RdfFormat::{Binary, ExpandedJsonLd, JsonLd, N3, RdfXml, TriX};
    let mut prefixes = Prefixes::standard();
    prefixes.insert("ex", "http://example.org/");
    for (seed, format) in
        seeds(150).flat_map(|seed| [Binary, ExpandedJsonLd, JsonLd, N3, RdfXml, TriX].map(|format| (seed, format)))
    {
        let (mut random, reading) = (Rng::with_seed(seed), READINGS[seed as usize % 3]);
        let mut quads = random_quads(&mut random, reading, 40, format.has_graphs());
        if matches!(format, RdfXml | TriX) {
            quads.retain(|quad| crate::write(std::slice::from_ref(quad), format, reading, &prefixes).is_ok());
        }
        let options = ReadOptions { reading, chunk_size: random.usize(1..400), ..ReadOptions::new(format, "written") };
        let again = read(crate::write(&quads, format, reading, &prefixes).unwrap(), &options);
        assert!(quads.len() > 3);
        assert_eq!(
            difference(&quads, &again.unwrap_or_else(|error| panic!("seed {seed}: {error}"))),
            None,
            "seed {seed}, {format}"
        );
    }
}

/// Neither library has directions or RDF-star.
#[test]
fn json_ld_and_rdf_xml_as_others_read_them() {
    let mut prefixes = Prefixes::standard();
    prefixes.insert("", "http://example.org/");
    prefixes.insert("b", "http://example.org/a/");
    for (seed, format) in seeds(200).flat_map(|seed| [(seed, RdfFormat::JsonLd), (seed, RdfFormat::RdfXml)]) {
        let mut quads = random_quads(&mut Rng::with_seed(seed), Reading::Rdf12, 40, format.has_graphs());
        let write = |quads: &[Quad]| crate::write(quads, format, Reading::Rdf12, &prefixes);
        let is_plain = |term: &Term| {
            term.as_triple().is_none() && term.as_literal().is_none_or(|literal| literal.direction().is_none())
        };
        quads.retain(|quad| {
            if format == RdfFormat::JsonLd { is_plain(&quad.object) } else { write(std::slice::from_ref(quad)).is_ok() }
        });
        quads.sort();
        assert!(quads.len() > 5);
        let text = write(&quads).unwrap();
        let lines: String = match format {
            RdfFormat::JsonLd => {
                oxjsonld::JsonLdParser::new().for_slice(&text).map(|quad| format!("{} .\n", quad.unwrap())).collect()
            }
            _ => oxrdfxml::RdfXmlParser::new()
                .for_slice(&text)
                .map(|triple| format!("{} .\n", triple.unwrap()))
                .collect(),
        };
        assert_eq!(
            difference(&quads, &read(lines, &ReadOptions::new(RdfFormat::NQuads, "theirs")).unwrap()),
            None,
            "seed {seed}, {format}"
        );
    }
}

#[test]
fn an_edge_is_an_embedded_node_in_json_ld_and_refused_in_rdf_xml() {
    let quads = read("<< :a :p :b >> :k 'x'@ar--rtl", &crate::options(RdfFormat::Turtle, Reading::Star)).unwrap();
    let mut text = Vec::new();
    let mut writer = Writer::new(&mut text, RdfFormat::JsonLd, Reading::Star, &Prefixes::new());
    writer.quad(&quads[0]).and_then(|()| writer.finish()).unwrap();
    let node =
        r#"{"@id":{"@id":"urn:a","urn:p":{"@id":"urn:b"}},"urn:k":{"@direction":"rtl","@language":"ar","@value":"x"}}"#;
    assert!(String::from_utf8(text).unwrap().contains(node));
    let refused = Writer::new(Vec::new(), RdfFormat::RdfXml, Reading::Star, &Prefixes::new()).quad(&quads[0]);
    assert!(refused.unwrap_err().to_string().contains("write TURTLE"));
}

fn written(
    format: ResultFormat,
    variables: &[String],
    rows: &[Vec<Option<Term>>],
    style: &ResultStyle,
) -> Result<String, WriteError> {
    let mut text = Vec::new();
    let mut writer = ResultWriter::new(&mut text, format, variables, style).unwrap();
    rows.iter()
        .try_for_each(|row| writer.row(&row.iter().map(|term| term.as_ref().map(Term::as_ref)).collect::<Vec<_>>()))?;
    writer.finish().map(|()| String::from_utf8(text).unwrap())
}

#[test]
fn results_in_every_format_and_encoding() {
    for seed in seeds(300) {
        let (mut random, reading) = (Rng::with_seed(seed), READINGS[seed as usize % 3]);
        let variables: Vec<_> = (0..random.usize(..4)).map(|number| format!("é{number}")).collect();
        let cell = |random: &mut Rng| (random.u8(..5) > 0).then(|| random_term(random, reading, 2));
        let rows: Vec<Vec<_>> =
            (0..random.usize(..9)).map(|_| variables.iter().map(|_| cell(&mut random)).collect()).collect();
        let triples = if random.bool() { TripleEncoding::W3c } else { TripleEncoding::Stardog };
        let style = ResultStyle { reading, triples, ..ResultStyle::default() };
        let results = Results::Solutions { variables: variables.clone(), rows: rows.clone() };
        for format in [ResultFormat::BinaryRdf4j, ResultFormat::BinaryStardog] {
            let mut bytes = Vec::new();
            results.write(&mut bytes, format, &style).unwrap();
            assert_eq!(read_results(&bytes, format).unwrap(), results, "seed {seed}");
            match read_results(&bytes, ResultFormat::Binary) {
                Ok(found) => assert_eq!(found, results, "seed {seed}"),
                Err(error) => {
                    assert!(error.to_string().contains("can be RDF4J's or Stardog's"), "seed {seed}: {error}")
                }
            }
        }
        for format in [ResultFormat::Json, ResultFormat::Xml, ResultFormat::Tsv, ResultFormat::Html] {
            let text = written(format, &variables, &rows, &style).unwrap();
            assert_eq!(
                read_results(&text, format).unwrap(),
                Results::Solutions { variables: variables.clone(), rows: rows.clone() },
                "seed {seed}"
            );
            let (mut text, value) = (Vec::new(), random.bool());
            write_boolean(&mut text, format, value).unwrap();
            assert_eq!(read_results(str::from_utf8(&text).unwrap(), format).unwrap(), Results::Boolean(value));
        }

        // CSV keeps only the text, which another library must find in the same cells.
        let text = written(ResultFormat::Csv, &variables, &rows, &style).unwrap();
        let records: Vec<_> = csv::Reader::from_reader(text.as_bytes()).into_records().map(Result::unwrap).collect();
        assert_eq!(records.len(), if variables.is_empty() { 0 } else { rows.len() }, "seed {seed}");
        for (field, term) in records.iter().flatten().zip(rows.iter().flatten()) {
            match term {
                None => assert_eq!(field, ""),
                Some(Term::Iri(iri)) => assert_eq!(field, iri.as_str()),
                Some(Term::Literal(literal)) => assert_eq!(field, literal.text()),
                Some(other) => assert!(field.starts_with(&other.to_string()[..2])),
            }
        }
    }
}

fn one_cell(format: ResultFormat, value: impl Into<Literal>, style: &ResultStyle) -> Result<String, WriteError> {
    written(format, &["x".into()], &[vec![Some(Term::Literal(value.into()))]], style)
}

#[test]
fn text_cannot_steer_a_terminal_or_a_spreadsheet() {
    let style = ResultStyle { escapes_formulas: true, ..ResultStyle::default() };
    let table = "+------------------+\n| x                |\n+------------------+\n| \"\\u001B\\u009B日\" |\n+------------------+\n";
    assert_eq!(one_cell(ResultFormat::Table, "\u{1B}\u{9B}日", &style).unwrap(), table);
    assert_eq!(one_cell(ResultFormat::Csv, "=1+1", &style).unwrap(), "x\r\n'=1+1\r\n");
    assert_eq!(one_cell(ResultFormat::Csv, "=1", &ResultStyle::default()).unwrap(), "x\r\n=1\r\n");
    assert_eq!(one_cell(ResultFormat::Spreadsheet, "@a", &ResultStyle::default()).unwrap(), "\u{FEFF}x\r\n'@a\r\n");
    assert_eq!(one_cell(ResultFormat::Csv, -1, &style).unwrap(), "x\r\n-1\r\n");
}

#[test]
fn xml_refuses_what_it_cannot_hold() {
    assert!(one_cell(ResultFormat::Xml, "\0", &ResultStyle::default()).unwrap_err().to_string().contains("use JSON"));
}

#[test]
fn blazegraphs_statement_identifiers_are_read() {
    let uri = r#"{"type":"uri","value":"urn:a"}"#;
    let text = format!(
        r#"{{"head":{{"vars":["t"]}},"results":{{"bindings":[{{"t":{{"type":"sid","subject":{uri},"predicate":{uri},"object":{uri}}}}}]}}}}"#
    );
    let Results::Solutions { rows, .. } = read_results(&text, ResultFormat::Json).unwrap() else { panic!("not rows") };
    assert_eq!(rows[0][0].as_ref().unwrap().to_string(), "<< <urn:a> <urn:a> <urn:a> >>");
}

#[test]
fn binary_tables_of_each_version_and_maker() {
    let cells = |bytes: &[u8], format| {
        let Results::Solutions { rows, .. } = read_results(bytes, format).unwrap() else { panic!("not rows") };
        rows.iter()
            .flatten()
            .map(|cell| cell.as_ref().map_or("-".into(), Term::to_string))
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(
        cells(b"BRTR\0\0\0\x01\0\0\0\x01\0\x01x\x06\0\x08\xC0\x80\xED\xA0\xBD\xED\xB8\x80\x7F", ResultFormat::Binary),
        "\"\\u0000😀\""
    );
    assert_eq!(
        cells(
            b"BRTR\0\0\0\x02\0\0\0\0\x01\0\0\0\x01x\x02\0\0\0\0\0\0\0\x02u:\x03\0\0\0\0\0\0\0\x01a\x09\x01\x7F",
            ResultFormat::Binary
        ),
        "<u:a> - <u:a>"
    );
    let (iri, head) = (&b"\x04\0\0\0\x02u:"[..], &b"BRTR\0\0\0\x04\0\0\0\x01\0\0\0\x01x\x0A"[..]);
    assert_eq!(
        cells(&[head, &iri.repeat(3), b"\x02", iri, b"\x7F"].concat(), ResultFormat::Binary),
        "<< <u:> <u:> <u:> >>"
    );
    assert_eq!(read_results("TRUE\r\n", ResultFormat::Boolean).unwrap(), Results::Boolean(true));
}
