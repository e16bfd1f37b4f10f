//! Metadata models on the command line.

use std::collections::BTreeSet;

use crate::Place;
use crate::files::here_and_served;

const RUMOURS: &str = "'SELECT ?who { ?who :buysFrom { :source :Rumour } ?from }' -f csv";
const CHAIN_MILL: &str = "ChainMill\r\n";

#[test]
fn data_goes_in_and_out_in_any_model() {
    here_and_served(|place| {
        place.ok("convert --edge-properties --to naryrel examples/supply-chain.ttl nary.ttl");
        assert!(place.ok("model detect nary.ttl").contains("| naryrel |"));
        assert!(place.ok(&format!("query --model naryrel nary.ttl {RUMOURS}")).ends_with(CHAIN_MILL));

        place.ok("db create -n edges -o edge.properties=true");
        place.ok("data add edges --from naryrel nary.ttl");
        place.ok("db create -n chain -o edge.properties=true examples/supply-chain.ttl");
        assert_eq!(place.size("edges"), place.size("chain"));
        assert!(place.ok("model detect edges").contains("| edge "));

        place.ok("data export chain --to ngraphs graphs.trig");
        place.ok("db create -n graphs -o metadata.model=ngraphs -- graphs.trig");
        assert!(place.ok(&format!("query graphs {RUMOURS}")).ends_with(CHAIN_MILL));
        assert_eq!(place.ok(&format!("query --model none graphs {RUMOURS}")), "who\r\n");
        place.ok("query graphs 'DELETE WHERE { << ?s ?p ?o >> :source :Rumour }'");
        assert_eq!(place.ok(&format!("query graphs {RUMOURS}")), "who\r\n");
        assert!(place.ok("data export graphs --to star -f pretty_turtle").contains("{|"));
        place.fails("query graphs 'ASK { GRAPH ?g { ?s ?p ?o } }'", 1, "the graphs are the claims");
    });
}

#[test]
fn what_is_added_in_cpprop_is_not_confused_with_what_is_there() {
    let place = Place::new();
    place.ok("db create -n kept -o metadata.model=cpprop");
    for number in [1, 2] {
        place.write("more.ttl", format!(":s :p {number} {{| :k {number} |}} ."));
        place.ok("data add kept --from star more.ttl");
    }
    assert_eq!(place.ok("query kept 'SELECT * { << :s :p ?o >> :k ?v } ORDER BY ?o' -f csv"), "o,v\r\n1,1\r\n2,2\r\n");
}

#[test]
fn a_loss_leaves_the_output_as_it_was() {
    let place = Place::new();
    place.write("said.ttl", "<< :s :p :o >> :saidBy :someone .");
    place.write("out.ttl", "# mine");
    place.fails("convert --to sgprop said.ttl out.ttl", 1, "1 unasserted statement(s)");
    assert_eq!(std::fs::read_to_string(place.path("out.ttl")).unwrap(), "# mine");
    place.fails("convert --to sgprop --allow-loss said.ttl out.ttl", 0, "they are left out");
    place.fails("convert --allow-loss said.ttl", 2, "need --from or --to");
    place.fails("convert --to yago said.ttl", 1, "writing yago is not supported");
    place.fails("convert --to reified said.ttl", 2, "stdreif");
}

#[test]
fn rdf_12_reads_back_in_every_format() {
    let place = Place::new();
    place.write("star.ttl", ":s :p :o {| :k 1 {| :j 2 |} |} . :a :says << :b :c :d >> .");
    let as_star = |name: &str| {
        place.ok(&format!("convert --to star {name} -f nt")).lines().map(str::to_owned).collect::<BTreeSet<_>>()
    };
    let expected = as_star("star.ttl");
    for format in ["turtle", "pretty_turtle", "nt", "rdf/xml", "binary"] {
        place.ok(&format!("convert --to rdf12 star.ttl -f {format} written"));
        assert_eq!(as_star("written"), expected, "{format}");
    }
}

#[test]
fn rewrite_prints_a_query_that_runs() {
    let place = Place::new();
    place.ok("convert --edge-properties --to stdreif examples/supply-chain.ttl reified.ttl");
    let query = std::fs::read_to_string(place.path("examples/doubtful-links.rq")).unwrap();
    place.write("star.rq", format!("PREFIX : <http://example.org/>\n{query}"));
    place.write("q.rq", place.ok("model rewrite --model stdreif star.rq"));
    let native = place.ok("query --edge-properties examples/supply-chain.ttl examples/doubtful-links.rq -f csv");
    assert_eq!(place.ok("query reified.ttl q.rq -f csv"), native);
    place.fails("model rewrite --model sgprop 'ASK { ?s :p+ ?o }'", 1, "SPARQL 1.1 cannot express");
}

#[test]
fn evaluate_compares_the_models_that_hold_the_data() {
    let place = Place::new();
    place.write("a<b>.trig", ":g { :s :p :o {| :k 1 |} , :x {| :k 2 |} }");
    let ran = place.feed("model evaluate 'a<b>.trig' 'SELECT * { GRAPH :g { :s :p { :k ?v } ?o } }' --keep kept", "");
    assert_eq!((ran.code, ran.out.matches("agree").count()), (Some(0), 8), "{}{}", ran.out, ran.err);
    assert!(ran.err.contains("ngraphs cannot hold 1 named graph") && place.path("kept/owl.nq").exists());
    let report = std::fs::read_to_string(place.path("models.html")).unwrap();
    assert_eq!(report.matches("<svg").count(), 4);
    let row = |model: &str| ran.out.lines().find(|line| line.starts_with(&format!("| {model} "))).unwrap();
    assert!(row("stdreif").contains(" 8 of 8 ") && row("sgprop").contains(" 0 of 8 "), "{}", ran.out);
    assert!(report.contains("a&lt;b&gt;.trig") && report.contains("<p>Use ") && !report.contains("src="));
}

#[test]
fn a_geometry_that_only_a_claim_asserts_is_never_missed() {
    const START: &str = "PREFIX geo: <http://www.opengis.net/ont/geosparql#> \
        PREFIX geof: <http://www.opengis.net/def/function/geosparql/>";
    const AREA: &str = "\"ENVELOPE(0, 2, 2, 0)\"^^geo:wktLiteral";
    let place = Place::new();
    let point = format!("{START} :a a :Site ; geo:asWKT \"POINT(1 1)\"^^geo:wktLiteral");
    place.write("claimed.ttl", format!("{point} {{| :source :survey |}} ."));
    place.write("stated.ttl", format!("{point} ; :name 'A' {{| :source :survey |}} ."));
    let by_node = [format!("?x geof:within {AREA}"), format!("?x a :Site FILTER(geof:within(?x, {AREA}))")];
    let by_literal = format!("?x geo:asWKT ?wkt FILTER(geof:within(?wkt, {AREA}))");
    for (model, hides) in [("naryrel", true), ("sgprop", true), ("cpprop", true), ("owl", false), ("ngraphs", false)] {
        for (data, is_hidden) in [("claimed.ttl", hides), ("stated.ttl", false)] {
            place.ok(&format!("convert --from star --to {model} {data} kept.trig"));
            let ask = |pattern| format!("query --model {model} kept.trig '{START} SELECT ?x {{ {pattern} }}' -f csv");
            assert!(place.feed(&ask(&by_literal), "").out.ends_with("/a\r\n"), "{model}");
            for pattern in &by_node {
                match is_hidden {
                    true => place.fails(&ask(pattern), 1, "#asWKT> that has metadata"),
                    false => assert!(place.ok(&ask(pattern)).ends_with("/a\r\n"), "{model} {data} {pattern}"),
                }
            }
        }
    }
}

#[test]
fn a_database_is_created_from_another_model() {
    here_and_served(|place| {
        place.ok("convert --edge-properties --to naryrel examples/supply-chain.ttl nary.ttl");
        place.ok("db create -n chain -o edge.properties=true examples/supply-chain.ttl");
        assert!(place.ok("db create -n edges --edge-properties --from naryrel nary.ttl").contains("from 1 file(s)"));
        assert_eq!(place.size("edges"), place.size("chain"));
        place.ok("db create -n kept -o metadata.model=sgprop --from naryrel nary.ttl");
        for name in ["edges", "kept"] {
            assert!(place.ok(&format!("query {name} {RUMOURS}")).ends_with(CHAIN_MILL));
        }
        place.write("said.ttl", "<< :s :p :o >> :saidBy :someone .");
        place.fails("db create -n lossy --to sgprop said.ttl", 1, "1 unasserted statement(s)");
        assert!(!place.ok("db list").contains("lossy"));
    });
}

#[test]
fn reifications_that_assert_nothing_are_pointed_out() {
    let place = Place::new();
    let claim = "[] rdf:subject :s ; rdf:predicate :p ; rdf:object :o ; :k 1 .";
    place.write("claimed.ttl", claim);
    place.write("stated.ttl", format!("{claim} :s :p :o ."));
    let ask = |rest: &str| {
        place.feed(&format!("query --model stdreif {rest} 'SELECT ?v {{ :s :p {{ :k ?v }} :o }}' -f csv"), "")
    };
    let ran = ask("claimed.ttl");
    assert!(ran.out == "v\r\n" && ran.err.contains("--assert-reified"), "{}", ran.err);
    for ran in [ask("--assert-reified claimed.ttl"), ask("stated.ttl")] {
        assert_eq!((&*ran.out, &*ran.err), ("v\r\n1\r\n", ""));
    }
}
