//! RDF/XML, TriX, JSON-LD and Binary RDF, in what the public suites do not cover.

use edgelore_model::{Prefixes, Reading};
use edgelore_syntax::RdfFormat::{Binary, ExpandedJsonLd, JsonLd, RdfXml, TriG, TriX};
use edgelore_syntax::read::Reader;

use crate::{assert_reads, assert_refused, options, read, write};

fn rdf_xml(doctype: &str, properties: &str) -> String {
    let namespaces = "xmlns='urn:' xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'";
    format!(
        "{doctype}<rdf:RDF {namespaces}><rdf:Description rdf:about='urn:a'>{properties}</rdf:Description></rdf:RDF>"
    )
}

#[test]
fn entities_expand_and_none_is_fetched() {
    let given = options(RdfXml, Reading::Star);
    let doctype = "<!DOCTYPE r [ <!-- it's > --> <!ENTITY u 'urn&#58;'> <!ELEMENT r ANY> <!ENTITY b \"&u;b]>\"> <!ENTITY x SYSTEM 'x.txt'> ]>";
    let properties = "<p rdf:resource='&u;b'/><q>&b;&lt;<![CDATA[&x;]]>&#xE9;\r\n</q>";
    assert_reads(rdf_xml(doctype, properties), &given, r":a :p :b ; :q 'urn:b]><&x;é\n' .");
    assert_refused(rdf_xml(doctype, "<p>&x;</p>"), &given, "external");
    assert_refused(rdf_xml("<!DOCTYPE r SYSTEM 'r.dtd'>", "<p>&nbsp;</p>"), &given, "not declared");
    assert_refused(rdf_xml("<!DOCTYPE r [<!ENTITY a '&a;'>]>", "<p>&a;</p>"), &given, "may nest 16 deep");
    assert_refused(rdf_xml("<!DOCTYPE r [<!ENTITY % p SYSTEM 'p'> %p;]>", ""), &given, "parameter entities");
}

#[test]
fn an_xml_literal_is_canonical() {
    let literal = "<p rdf:parseType='Literal' xmlns:h='urn:h'><h:b z='\"' a='1'><h:i/><i/></h:b>&amp;<!--c--></p>";
    let expected = r#":a :p '<h:b xmlns:h="urn:h" a="1" z="&quot;"><h:i></h:i><i xmlns="urn:"></i></h:b>&amp;<!--c-->'^^rdf:XMLLiteral ."#;
    assert_reads(rdf_xml("", literal), &options(RdfXml, Reading::Star), expected);
}

#[test]
fn a_term_cannot_smuggle_in_a_statement() {
    let smuggled = "en . <urn:x> <urn:y> <urn:z>";
    let trix =
        |term: &str| format!("<TriX><graph><triple><uri>urn:a</uri><uri>urn:p</uri>{term}</triple></graph></TriX>");
    let tagged = trix(&format!("<plainLiteral xml:lang='{}'/>", smuggled.replace('<', "&lt;")));
    assert_refused(tagged, &options(TriX, Reading::Star), "invalid language tag");
    assert_reads(trix("<id>b &lt;urn:g></id>"), &options(TriX, Reading::Star), ":a :p [] .");
}

#[test]
fn json_ld_follows_the_reading_of_its_destination() {
    let annotated = r#"{"@id": "urn:a", "urn:p": {"@id": "urn:b", "@annotation": {"urn:k": 1, "urn:j": 2}}}"#;
    let embedded = r#"{"@id": {"@id": "urn:a", "urn:p": {"@id": "urn:b"}}, "urn:k": 1, "urn:j": 2}"#;
    for reading in [Reading::Star, Reading::EdgeProperties, Reading::Rdf12] {
        assert_reads(annotated, &options(JsonLd, reading), ":a :p :b {| :k 1 ; :j 2 |} .");
        assert_reads(embedded, &options(JsonLd, reading), "<< :a :p :b >> :k 1 ; :j 2 .");
    }
}

#[test]
fn json_ld_loses_nothing_without_a_word() {
    let given = options(JsonLd, Reading::Star);
    let text = r#"{"@context": {"d": {"@id": "urn:d", "@type": "http://www.w3.org/2001/XMLSchema#decimal"}, "off": null},
        "@id": "urn:a", "d": 1.50, "urn:n": 9007199254740993, "off": 1, "nmae": "Ada",
        "urn:t": {"@value": "x", "@language": "ar", "@direction": "rtl"}}"#;
    assert_reads(text, &given, ":a :d 1.50 ; :n 9007199254740993 ; :t 'x'@ar--rtl .");
    assert!(
        matches!(&given.remarks.take().warnings[..], [only] if only.contains("1 value(s)") && only.ends_with("\"nmae\""))
    );
    assert_reads(r#"{"@graph": [{"@list": [{"@id": "urn:a", "urn:p": 1}]}]}"#, &given, "");
    assert!(given.remarks.take().warnings[0].contains("belong to no property"));
    assert_refused(r#"{"@id": "urn:a", "urn:p": 1, "urn:p": 2}"#, &given, "\"urn:p\" twice");
    assert_refused(r#"{"@context": "https://example.org/c", "p": 1}"#, &given, "none may be fetched");
    assert_refused("{\"urn:p\": 1}\n{\"urn:p\": 2}", &given, "invalid JSON");
}

#[test]
fn a_context_may_import_itself() {
    let text =
        r#"{"@context": {"@vocab": "urn:", "p": {"@context": {"@import": "self"}}}, "@id": "urn:a", "p": {"p": 1}}"#;
    let mut given = options(JsonLd, Reading::Star);
    given.json_ld = given.json_ld.contexts(move |_| Ok(text.into()));
    assert_reads(text, &given, ":a :p [ :p 1 ] .");
}

#[test]
fn a_large_graph_of_json_ld_is_read_in_pieces() {
    let nodes = format!("{{\"p\":[{}1]}},", "null,".repeat(999)).repeat(1100);
    let text =
        |end: &str| format!(r#"{{"@context": {{"@vocab": "urn:"}}, "@id": "urn:g", "@graph": [{nodes}{{}}]{end}}}"#);
    let given = edgelore_syntax::read::ReadOptions { chunk_size: 1, ..options(JsonLd, Reading::Star) };
    let (mut quads, whole) = (Vec::new(), text(""));
    let chunks = Reader::new(whole.as_bytes(), given.clone())
        .unwrap()
        .map(|chunk| chunk.unwrap().parse(&mut quads).unwrap())
        .count();
    assert!(chunks > 3 && quads.len() == 1100 && quads.iter().all(|quad| quad.to_string().ends_with("<urn:g>")));
    assert_refused(text(r#", "p": 1"#), &given, "put it before");
}

#[test]
fn expanded_json_ld_keeps_lists_that_are_not_plain() {
    for text in [
        "_:a rdf:first _:a ; rdf:rest rdf:nil .",
        "_:a rdf:first 1 ; rdf:rest _:b . _:b rdf:first 2 ; rdf:rest _:a .",
        ":s :p ( 1 ( 2 ) () ) {| :k () |}, () {| :k 1 |} ; a :T {| :k 2 |}, ( 3 ) .",
        ":s :p [ a rdf:List ; rdf:first 1 {| :k 2 |} ; rdf:rest () ] .",
        ":s :p _:a . :g { _:a rdf:first 1 ; rdf:rest () }",
        ":s :p '{ \"b\": 1.0 }'^^rdf:JSON .",
    ] {
        let quads = read(text, &options(TriG, Reading::Star)).unwrap();
        assert_reads(
            write(&quads, ExpandedJsonLd, Reading::Star, &Prefixes::new()).unwrap(),
            &options(JsonLd, Reading::Star),
            text,
        );
    }
}

#[test]
fn binary_rdf_of_version_two() {
    let (given, head) = (options(Binary, Reading::Star), &b"BRDF\0\0\0\x02\x05UTF-8"[..]);
    let long = [&b"\x03\xA5\x03"[..], &[b'x'; 421]].concat();
    let records =
        [b"\x02\x01#\x03\x00\x01\x05urn:a\x01\x07\x06\x00\x06\x00\x04\x01x\x02en\x06\x00", &long[..], b"\x06\x00\x7F"]
            .concat();
    assert_reads([head, &records].concat(), &given, &format!(":a {{ << :a :a 'x'@en >> :a '{}' }}", "x".repeat(421)));
    assert_refused([head, b"\x01\x06\x07"].concat(), &given, "not declared");
    assert_refused([head, b"\x7F", head].concat(), &given, "cannot be joined");
}
