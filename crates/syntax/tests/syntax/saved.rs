//! Files as people save them read like clean ones, and what they are given in place of a file is named.

use std::io::Write;

use edgelore_model::{Prefixes, Reading};
use edgelore_syntax::RdfFormat::{self, Binary, JsonLd, N3, NQuads, NTriples, RdfXml, TriG, TriX, Turtle};
use edgelore_syntax::read::{Certainty, ReadOptions};
use edgelore_syntax::{Compression, read_text};

use crate::{assert_reads, assert_refused, options, read, write};

const TEXT_FORMATS: [RdfFormat; 8] = [Turtle, TriG, NTriples, NQuads, N3, RdfXml, JsonLd, TriX];
const SAMPLE: &str = ":a :name 'Un café très fort à Besançon, s’il vous plaît'@fr ; :knows :b . :b :age 41 .";

fn sample(format: RdfFormat) -> Vec<u8> {
    write(&read(SAMPLE, &options(Turtle, Reading::Star)).unwrap(), format, Reading::Star, &Prefixes::new()).unwrap()
}

fn compressed(kind: Compression, bytes: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    kind.write(&mut out, "a", |error| error, |out| out.write_all(bytes)).unwrap();
    out
}

fn named(format: RdfFormat, certainty: Certainty) -> ReadOptions {
    ReadOptions { certainty, ..options(format, Reading::Star) }
}

#[test]
fn any_encoding_mark_line_end_and_compression() {
    for format in TEXT_FORMATS {
        let text = String::from_utf8(sample(format)).unwrap();
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        let (marked, (start, end)) = (format!("\u{FEFF}{text}"), text.as_bytes().split_at(19));
        let mut variants = vec![
            marked.clone().into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            format!("\n\n{}", text.replace('\n', " \t\n")).into_bytes(),
            text.trim_end().into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
            compressed(Compression::Gzip, &compressed(Compression::Bzip2, &utf16(&marked, u16::to_le_bytes))),
            [compressed(Compression::Gzip, text.as_bytes()), vec![0; 512]].concat(),
        ];
        let kinds = [Compression::Gzip, Compression::Bzip2, Compression::Zstd];
        variants.extend(kinds.map(|kind| [compressed(kind, start), compressed(kind, end)].concat()));
        for (chunk_size, certainty) in [(3, Certainty::Given), (1 << 20, Certainty::ByName), (1 << 20, Certainty::None)]
        {
            let options = ReadOptions { chunk_size, ..named(format, certainty) };
            variants.iter().for_each(|bytes| assert_reads(bytes, &options, SAMPLE));
            assert_eq!(options.remarks.take().warnings, [""; 0], "{format}");
        }

        let (legacy, options) = (encoding_rs::WINDOWS_1252.encode(&text).0, named(format, Certainty::ByName));
        assert_reads(&legacy, &options, SAMPLE);
        assert!(options.remarks.take().warnings[0].contains("read as windows-1252"));
        assert_reads(&legacy, &ReadOptions { encoding: "latin1".parse().ok(), ..options.clone() }, SAMPLE);
        assert!(options.remarks.take().warnings.is_empty());
        assert_refused(&legacy, &ReadOptions { may_guess_encoding: false, ..options }, "not valid UTF-8");
    }
}

#[test]
fn a_code_page_is_found_however_late_it_shows() {
    for (encoding, words) in
        [(encoding_rs::WINDOWS_1251, "Москва — столица России"), (encoding_rs::SHIFT_JIS, "東京は日本の首都です。")]
    {
        let (text, options) =
            (format!("{}:a :b '{words}' .", "# padding\n".repeat(200_000)), named(Turtle, Certainty::ByName));
        assert_reads(encoding.encode(&text).0, &options, &text);
        assert!(options.remarks.take().warnings[0].contains(encoding.name()));
        assert_eq!(read_text(&*encoding.encode(words).0, "query").unwrap().text, words);
    }
}

#[test]
fn xml_is_read_as_it_declares_unless_it_was_saved_again() {
    let text = String::from_utf8(sample(RdfXml)).unwrap();
    let (latin, options) = (text.replace("UTF-8", "ISO-8859-1"), named(RdfXml, Certainty::ByName));
    assert_reads(encoding_rs::WINDOWS_1252.encode(&latin).0, &options, SAMPLE);
    assert_reads(text.replace("UTF-8", "UTF-16"), &options, SAMPLE);
    assert!(options.remarks.take().warnings.is_empty());
    assert_reads(latin, &options, SAMPLE);
    assert!(options.remarks.take().warnings[0].contains("but is UTF-8"));
}

#[test]
fn the_content_decides_where_the_name_is_wrong() {
    let graph = ":g { :a :p 1 }";
    for name in TEXT_FORMATS.into_iter().chain([Binary]) {
        for format in TEXT_FORMATS.into_iter().chain([Binary]) {
            assert_reads(sample(format), &named(name, Certainty::ByName), SAMPLE);
        }
        for text in [graph, "<urn:a> <urn:p> \"1\"^^<http://www.w3.org/2001/XMLSchema#integer> <urn:g> ."]
            .into_iter()
            .filter(|_| name != N3)
        {
            assert_reads(text, &named(name, Certainty::ByName), graph);
        }
    }
    for text in ["[] :p 1 .", "{}", "{ :a :p 1 }", "<html> <p> <o> .", "<a> <b> '</a>' .", "", "# nothing"] {
        assert_reads(text, &named(TriG, Certainty::None), text);
    }
    assert_refused(sample(RdfXml), &named(Turtle, Certainty::Given), "this is RDF/XML");
    assert_refused(sample(Turtle), &named(JsonLd, Certainty::Given), "this is TURTLE");
}

#[test]
fn what_is_not_rdf_is_named() {
    let page = "<!DOCTYPE html>\n<html lang=en><head><title>404 Not Found</title>";
    let pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n";
    for (text, cause) in [
        (page.as_bytes(), "HTML page titled \"404 Not Found\""),
        (b"<html>\r\n<head><title>Moved</title></head></html>", "HTML page"),
        (pointer.as_bytes(), "Git LFS pointer"),
        (b"<?xml version='1.0'?><Error><Code>AccessDenied</Code></Error>", "root element <Error>"),
        (b"<Error xmlns='http://s3.amazonaws.com/doc/2006-03-01/'><Code>No</Code></Error>", "root element <Error>"),
        (b"404: Not Found", "server's error message"),
        (br#"{ "head": {"vars": []}, "results": {"bindings": []}}"#, "-i JSON"),
        (br#"{"message": "Not Found"}"#, "JSON, but not JSON-LD"),
        (b"Prefix(:=<urn:>)\nOntology(<urn:o>)", "functional syntax"),
        (b"<Ontology xmlns='http://www.w3.org/2002/07/owl#' ontologyIRI='urn:o'/>", "OWL/XML"),
        (b"\xFD7zXZ\0", "xz"),
        (b"{\\rtf1\\ansi", "Rich Text"),
    ] {
        TEXT_FORMATS.into_iter().for_each(|format| assert_refused(text, &named(format, Certainty::ByName), cause));
    }
    assert_refused("name,age\nAda,36\n", &named(TriG, Certainty::None), "neither its name nor its content");
    assert_refused("{ ?x a :A } => { ?x a :B } .", &named(N3, Certainty::ByName), "no formulas");
    for (text, cause) in [(page, "HTML page"), (pointer, "Git LFS")] {
        assert!(read_text(text.as_bytes(), "query").err().unwrap().to_string().contains(cause));
    }
}

#[test]
fn a_download_that_was_cut_off_is_not_taken_for_whole() {
    for format in TEXT_FORMATS.into_iter().chain([Binary]) {
        let (whole, options) = (sample(format), named(format, Certainty::ByName));
        let quads = read(&whole, &options).unwrap();
        for length in whole.len() * 3 / 4..whole.len() - 1 {
            // Nothing shows a cut between two statements.
            match read(&whole[..length], &options) {
                Ok(_) if options.remarks.take().warnings.iter().any(|warning| warning.contains("cut short")) => {}
                Ok(start) => assert!(
                    whole[..length].trim_ascii_end().ends_with(b" .") && quads.starts_with(&start),
                    "{format} at {length}"
                ),
                Err(error) => assert!(error.to_string().contains("cut short"), "{format} at {length}: {error}"),
            }
        }
        for kind in [Compression::Gzip, Compression::Bzip2, Compression::Zstd] {
            let packed = compressed(kind, &whole);
            assert_refused(&packed[..packed.len() - 3], &options, "truncated");
        }
    }
}

#[test]
fn a_failed_write_does_not_look_whole() {
    for kind in [Compression::Gzip, Compression::Bzip2, Compression::Zstd] {
        let (mut out, text) = (Vec::new(), "<urn:a> <urn:b> <urn:c> .\n".repeat(100_000));
        let fail = |out: &mut dyn Write| {
            out.write_all(text.as_bytes()).and(out.flush()).and(Err::<(), _>(std::io::Error::other("stop")))
        };
        kind.write(&mut out, "a", |error| error, fail).unwrap_err();
        assert_refused(out, &named(NTriples, Certainty::Given), "truncated");
    }
}
