//! Wrong text is refused with its place and the way out.

use edgelore_model::{MAX_NESTING, Reading, SyntaxError};
use edgelore_syntax::read::ReadOptions;
use edgelore_syntax::{RdfFormat, ReadError};

use crate::{options, read};

fn fault(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> SyntaxError {
    match read(bytes, options) {
        Err(ReadError::Syntax(error)) => error,
        other => panic!("{other:?}"),
    }
}

#[test]
fn an_error_shows_file_line_column_text_and_hint() {
    let expected = "the prefix 'rfds:' is not declared\n --> test:2:7 (line 2, column 7)\n2 | :café rfds:label 1 .\n  |       ^\n  = hint: ";
    let shown = fault(":a :b :c .\n:café rfds:label 1 .", &options(RdfFormat::Turtle, Reading::Star)).to_string();
    assert!(shown.starts_with(expected) && shown.ends_with("did you mean rdfs:?"), "{shown}");
}

#[test]
fn the_place_is_right_in_any_chunk() {
    for (format, end) in [RdfFormat::Turtle, RdfFormat::NQuads]
        .into_iter()
        .flat_map(|format| ["\n", "\r\n", "\r"].map(|end| (format, end)))
    {
        let text = format!("<urn:a> <urn:b> \"é\" .{end}").repeat(30) + "<urn:é> <urn:b> ! .";
        for chunk_size in 1..80 {
            let error = fault(&text, &ReadOptions { chunk_size, ..options(format, Reading::Star) });
            assert_eq!((error.line(), error.column()), (31, 17), "{format} in chunks of {chunk_size}");
        }
    }
}

#[test]
fn messages_name_the_way_out() {
    use Reading::{EdgeProperties, Rdf12, Star};
    let cases: [(Reading, &[u8], &str); 11] = [
        (Star, b":a :b 'caf\xE9', 'th\xC3\xA9' .", "in several"),
        (Star, b":a :b <x y> .", "strict.parsing=false"),
        (Star, b":g { :a :b :c }", "TriG"),
        (Star, b":a :b 'open .\n", "no closing quote"),
        (Star, b":a :b { :k 1 :c .", "not closed"),
        (Star, b":a :b :c ;\n:d", "cut short"),
        (Star, b"<< :a :b :c >> :k 1 . :a :b :c ~ :r .", "VERSION \"1.2\""),
        (Star, b":r :p <<( :a :b :c )>> . :a :b :c {| :k 1 |} .", "VERSION \"1.2\""),
        (EdgeProperties, b":a :b << :c :d :e >> .", "only be a subject"),
        (EdgeProperties, b":a :b :c {| :k 1 {| :j 2 |} |} .", "cannot be nested"),
        (Rdf12, b"<<( :a :b :c )>> :k 1 .", "reifier"),
    ];
    for (reading, text, expected) in cases {
        let shown = fault(text, &options(RdfFormat::Turtle, reading)).to_string();
        assert!(shown.contains(expected), "{shown}");
    }
}

#[test]
fn no_line_end_is_within_an_iri() {
    for (format, end) in [RdfFormat::NTriples, RdfFormat::Turtle].into_iter().flat_map(|it| [(it, '\r'), (it, '\n')]) {
        let lenient = ReadOptions { strict_iris: false, ..options(format, Reading::Star) };
        assert!(fault(format!("<urn:a> <urn:p{end}q> <urn:b> ."), &lenient).to_string().contains("no closing '>'"));
    }
}

#[test]
fn nesting_works_up_to_its_limit_and_is_refused_beyond() {
    let options = options(RdfFormat::Turtle, Reading::Star);
    for (open, close) in [
        ("[ :p ", " ]"),
        ("( ", " )"),
        ("<< :s :p ", " >>"),
        ("<<( :s :p ", " )>>"),
        ("1 {| :k ", " |}"),
        ("{ :k ", " } 1"),
    ] {
        let text = |depth| format!(":s :p {}:o{} .", open.repeat(depth), close.repeat(depth));
        read(text(MAX_NESTING), &options).unwrap();
        for depth in [MAX_NESTING + 1, 20_000] {
            assert!(fault(text(depth), &options).message().contains("at most 256"), "{open}");
        }
    }
}

#[test]
fn braces_cannot_multiply_without_end() {
    let text = format!(":s :p {}1{} .", "{ :k ".repeat(60), " } 1, 2".repeat(60));
    let mut chunks =
        edgelore_syntax::read::Reader::new(text.as_bytes(), options(RdfFormat::Turtle, Reading::Star)).unwrap();
    assert!(chunks.next().unwrap().unwrap().parse(&mut ()).unwrap_err().message().contains("may repeat at most"));
}

#[test]
fn a_word_where_tar_has_its_mark_is_only_a_word() {
    let text = format!("{:256}mustard\n<urn:a> <urn:p> 1 .", "#");
    assert_eq!(read(text, &options(RdfFormat::Turtle, Reading::Star)).unwrap().len(), 1);
}
