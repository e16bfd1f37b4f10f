//! A text means the same however it is cut or abbreviated.

use edgelore_model::Reading;
use edgelore_syntax::RdfFormat;
use edgelore_syntax::read::ReadOptions;
use edgelore_testkit::{difference, seeds};
use fastrand::Rng;

use crate::{options, read};

/// Full of dots, braces and keywords that only look like the ends and starts of statements.
const TRICKY: &str = r#"@prefix p: <http://example.org/a.#> . # a comment. with "a quote
p:s p:p "é. { \" . ", '''two '' lines. 
}. ''' , 1.5, 2.PREFIX p: <urn:second:> p:a.b p:c\.d\#e\'f true.@base <http://base.example/> . <x> a [ p:p ( 1 .5 ) ] .
PREFIX prefix: <urn:fourth:> prefix:s <y> { :k "}" ; :j 1 } <z>, "w"@en.BASE <http://other.example/>
<g> { <s> <p> <o> {| :k 1 |} . <s> <p> { :k { :j 2 } 3 } <o> } [] { [] <p> _:x . _:x <p> 4 }{ <d> <p> <o>. }
GRAPH _:x { << <s> <p> "a" >> :k "" }
@prefix p: <urn:third:>.p:s p:p <last>
"#;

#[test]
fn chunks_of_any_size_give_the_same_statements() {
    let whole = read(TRICKY, &options(RdfFormat::TriG, Reading::Star)).unwrap();
    assert_eq!(
        (whole.len(), whole[whole.len() - 1].to_string().as_str()),
        (27, "<urn:third:s> <urn:third:p> <http://other.example/last>")
    );
    for chunk_size in 1..TRICKY.len() {
        let chunked = read(TRICKY, &ReadOptions { chunk_size, ..options(RdfFormat::TriG, Reading::Star) });
        assert_eq!(
            difference(&whole, &chunked.unwrap_or_else(|error| panic!("size {chunk_size}: {error}"))),
            None,
            "size {chunk_size}"
        );
    }
}

#[test]
fn mangled_texts_fail_or_pass_alike_in_chunks() {
    for seed in seeds(3000) {
        let (mut random, mut bytes) = (Rng::with_seed(seed), TRICKY.as_bytes().to_vec());
        for _ in 0..random.usize(1..3) {
            let (at, other) = (random.usize(..bytes.len()), bytes[random.usize(..bytes.len())]);
            if random.bool() { bytes.insert(at, other) } else { _ = bytes.remove(at) }
        }
        let options = options(RdfFormat::TriG, Reading::Star);
        match (read(&bytes, &options), read(&bytes, &ReadOptions { chunk_size: random.usize(1..60), ..options })) {
            (Ok(whole), Ok(chunked)) => assert_eq!(difference(&whole, &chunked), None, "seed {seed}"),
            (whole, chunked) => {
                assert!(whole.is_err() && chunked.is_err(), "seed {seed}: {:?} and {:?}", whole.err(), chunked.err())
            }
        }
    }
}

fn assert_same(format: RdfFormat, reading: Reading, short: &str, long: &str) {
    let [short, long] = [short, long].map(|text| read(text, &options(format, reading)).unwrap());
    assert_eq!(difference(&long, &short), None);
}

#[test]
fn braces_annotate_each_object() {
    for reading in [Reading::Star, Reading::EdgeProperties, Reading::Rdf12] {
        assert_same(
            RdfFormat::Turtle,
            reading,
            ":s :p { :k 1, 2 } :a, [ :q { :j 3 } :b ]",
            ":s :p :a {| :k 1, 2 |}, [ :q :b {| :j 3 |} ] {| :k 1, 2 |}",
        );
    }
}

#[test]
fn a_declared_version_chooses_reifiers_anywhere() {
    assert_same(
        RdfFormat::Turtle,
        Reading::Star,
        "VERSION '1.2' << :s :p :o >> :k 1",
        "[] rdf:reifies <<( :s :p :o )>> ; :k 1",
    );
    let reified = "_:r <http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies> <<( <urn:s> <urn:p> <urn:o> )>> <urn:g> .\n_:r <urn:k> <urn:v> <urn:g> .";
    assert_same(
        RdfFormat::NQuads,
        Reading::Star,
        "VERSION \"1.2\"\n<< <urn:s> <urn:p> <urn:o> >> <urn:k> <urn:v> <urn:g> .",
        reified,
    );
}
