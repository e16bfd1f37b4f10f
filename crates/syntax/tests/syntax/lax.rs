//! Lax reading leaves out the bad statements and no others.

use edgelore_model::{Iri, Reading};
use edgelore_syntax::RdfFormat;
use edgelore_syntax::read::ReadOptions;
use edgelore_testkit::seeds;
use fastrand::Rng;

use crate::{assert_reads, assert_refused, options};

fn lax(format: RdfFormat) -> ReadOptions {
    ReadOptions { is_lax: true, ..options(format, Reading::Star) }
}

#[test]
fn good_statements_stay_in_their_graphs_and_rejects_can_be_mended() {
    // Each is sound with 1 in place of the mark.
    let shapes = [
        "p:s p:p ! .",
        "p:s p:p 'a . b', [ p:q ! ] ;\n  p:r 2 .",
        "p:s p:p { p:k ! } p:o .",
        "p:s p:p p:o {| p:k ! |} .",
        "<< p:s p:p ! >> p:k \"\"\"x .\n}\"\"\" .",
    ];
    for seed in seeds(300) {
        let (mut random, [mut text, mut good, mut bad]) = (Rng::with_seed(seed), [const { String::new() }; 3]);
        let mut lines = Vec::new();
        for block in 0..random.usize(1..6) {
            let (prefix, graph) = (format!("PREFIX p: <urn:{block}:>\n"), random.bool());
            let [open, close] = if graph { ["p:g {\n", "}\n"] } else { [""; 2] };
            [&mut text, &mut good, &mut bad].into_iter().for_each(|all| all.extend([&prefix, open]));
            let count = random.usize(..4);
            for at in 0..count {
                let shape = shapes[random.usize(..shapes.len())];
                let shape = if graph && at + 1 == count && random.bool() { shape.trim_end_matches('.') } else { shape };
                let mark = ["!", "<a b>", "q:x", "1", "1"][random.usize(..5)];
                lines.extend((mark != "1").then(|| text.matches('\n').count() as u64 + 1));
                text.extend([&shape.replace('!', mark), "\n"]);
                if mark == "1" { &mut good } else { &mut bad }.extend([&shape.replace('!', "1"), "\n"]);
            }
            [&mut text, &mut good, &mut bad].into_iter().for_each(|all| all.push_str(close));
        }
        let given = ReadOptions { chunk_size: random.usize(1..200), ..lax(RdfFormat::TriG) };
        assert_reads(&text, &given, &good);
        let rejected = given.remarks.take().rejected;
        assert_eq!(rejected.iter().map(|one| one.line).collect::<Vec<_>>(), lines, "seed {seed}");
        let mended = rejected
            .iter()
            .map(|one| ["!", "<a b>", "q:x"].iter().fold(one.text.clone(), |text, mark| text.replace(mark, "1")));
        assert_reads(mended.collect::<Vec<_>>().join("\n"), &options(RdfFormat::TriG, Reading::Star), &bad);
    }
}

#[test]
fn a_graph_with_a_bad_name_is_left_out_whole() {
    for chunk_size in 1..40 {
        let options = ReadOptions { chunk_size, ..lax(RdfFormat::TriG) };
        assert_reads(
            "GRAPH q:g { :a :p 1 . :a :p 2 . } :a :p 3 .\n:g { :a :p 4 }",
            &options,
            ":a :p 3 . :g { :a :p 4 }",
        );
        assert_eq!(options.remarks.take().rejected.len(), 1);
    }
}

#[test]
fn other_formats_go_past_bad_terms_and_name_their_line() {
    let xml = "<T xmlns='urn:' xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' r:about='urn:a'>\n<p r:resource='urn:b c'/>\n</T>";
    for (format, text) in [
        (
            RdfFormat::NTriples,
            "<urn:a> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <urn:T> .\r\n<urn:a> <urn:p> <urn:b c> .\r\n",
        ),
        (RdfFormat::RdfXml, xml),
        (RdfFormat::JsonLd, "{\"@id\": \"urn:a\", \"@type\": \"urn:T\",\n\"urn:p\": {\"@id\": \"urn:b c\"}}"),
    ] {
        let given = lax(format);
        assert_reads(text, &given, ":a a :T .");
        let rejected = given.remarks.take().rejected;
        assert!(
            matches!(&rejected[..], [only] if only.line == 2 && only.text.starts_with("<urn:a> <urn:p> <urn:b")),
            "{rejected:?}"
        );
        assert_refused(text, &options(format, Reading::Star), "test:2");
    }
}

#[test]
fn stray_quotes_and_bytes_cost_only_their_statement() {
    let bad: [&[u8]; 4] = [
        b":a :p \"open .",
        b":a :p \"He said \"Hi. :x :y :z . there\" ok\" ; :q 5 .",
        b":a :p \"\"\"Pay\nBase salary\n@prefix x\"\"\", ! .",
        b":a :p \"\xFF\" .",
    ];
    for (line, end) in bad.into_iter().flat_map(|line| [(line, "\n"), (line, "\r")]) {
        let (given, lines) =
            (lax(RdfFormat::Turtle), [":a :p 'éè' .".as_bytes(), line, b":a :p 2 . # \xFF", b":a :p 3 .", b""]);
        assert_reads(lines.join(end.as_bytes()), &given, ":a :p 'éè', 2, 3 .");
        assert_eq!(given.remarks.take().rejected.len(), 1);
    }
    assert_refused(
        format!(":a :p \"\"\"open .\n{}", ":a :p 1 .\n".repeat(200)),
        &lax(RdfFormat::Turtle),
        "all that follows would be lost",
    );
}

#[test]
fn the_rejects_of_several_files_mean_together_what_each_meant() {
    let first = lax(RdfFormat::Turtle);
    for (format, destination, text) in [
        (RdfFormat::Turtle, None, "VERSION '1.2'\n<< :a :p :b >> :k ! ."),
        (RdfFormat::Turtle, None, "@base <urn:one/> . @prefix : <urn:one:> . <b> :p ! ."),
        (RdfFormat::Turtle, Some(Iri::new_unchecked("urn:target").into()), "<b> :p ! ."),
        (RdfFormat::NQuads, None, "<< <urn:a> <urn:p> \"a > b\"@en >> <urn:k> ! <urn:g> ."),
    ] {
        assert_reads(text, &ReadOptions { format, destination, ..first.clone() }, "");
    }
    let mended: Vec<_> = first.remarks.take().rejected.iter().map(|one| one.text.replace('!', "1")).collect();
    let expected = "<urn:one/b> <urn:one:p> 1 . :target { <b> :p 1 } :g { << :a :p 'a > b'@en >> :k 1 } VERSION '1.2' << :a :p :b >> :k 1 .";
    assert_reads(mended.join("\n"), &options(RdfFormat::TriG, Reading::Star), expected);
}

#[test]
fn a_lost_directive_stops_it() {
    assert_refused("@prefix : <urn:a b> .\n:a :p 1 .", &lax(RdfFormat::Turtle), "not a valid IRI");
    assert_refused(":a :p 1\nPREFIX : <urn:other:>\n:a :p 2 .", &lax(RdfFormat::Turtle), "expected '.'");
}
