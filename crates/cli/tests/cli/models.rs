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

const GEO: &str = "PREFIX geo: <http://www.opengis.net/ont/geosparql#> PREFIX wgs: <http://www.w3.org/2003/01/geo/wgs84_pos#> \
    PREFIX geof: <http://www.opengis.net/def/function/geosparql/>";

#[test]
fn geometries_that_only_claims_assert_are_found() {
    const AREA: &str = "\"ENVELOPE(0, 2, 2, 0)\"^^geo:wktLiteral";
    let place = Place::new();
    let (inside, outside) = ("\"POINT(1 1)\"^^geo:wktLiteral", "\"POINT(5 5)\"^^geo:wktLiteral");
    let sites = format!(
        ":a a :Site ; geo:asWKT {inside} {{| :by :x |}} . :b a :Site ; geo:hasGeometry :shape {{| :by :x |}} .
        :shape geo:asWKT {inside} . :c a :Site ; wgs:lat 1 {{| :by :x |}} ; wgs:long 1 . :d a :Site ; geo:asWKT {outside} {{| :by :x |}} ."
    );
    place.write("one.trig", format!("{GEO} {sites}"));
    place.write("two.trig", format!("{GEO} :g {{ {sites} }} :h {{ :a a :Site ; geo:asWKT {inside} }}"));
    let of_one = [
        (format!("?x geof:within {AREA}"), "a b c shape"),
        (format!("?x a :Site FILTER(geof:within(?x, {AREA}))"), "a b c"),
        (format!("?x geo:asWKT ?wkt FILTER(geof:within(?wkt, {AREA}))"), "a shape"),
    ];
    let of_two = [(format!("GRAPH ?g {{ ?x a :Site ; geof:within {AREA} }}"), "a a b c")];
    for model in ["naryrel", "sgprop", "cpprop", "owl", "rdr", "ngraphs"] {
        let has_graphs = !["rdr", "ngraphs"].contains(&model);
        for (data, cases) in [("one", &of_one[..]), ("two", &of_two)].into_iter().take(1 + usize::from(has_graphs)) {
            let name = format!("{model}-{data}");
            place.ok(&format!("db create -n {name} -o spatial.enabled=true --from star --to {model} {data}.trig"));
            for (pattern, expected) in cases {
                let rows = place.ok(&format!("query {name} '{GEO} SELECT ?x {{ {pattern} }} ORDER BY ?x' -f csv"));
                let found: Vec<_> = rows.lines().skip(1).filter_map(|row| row.rsplit('/').next()).collect();
                assert_eq!(found.join(" "), *expected, "{model} {pattern}");
            }
        }
    }
    let _server = crate::serving::serve(&place);
    let count =
        || place.ok(&format!("query naryrel-one '{GEO} SELECT (COUNT(*) AS ?n) {{ ?x geof:within {AREA} }}' -f csv"));
    assert_eq!([count(), count()], ["n\r\n4\r\n"; 2]);
    place.ok(&format!("query naryrel-one '{GEO} INSERT {{ :e geo:asWKT {inside} {{| :by ?x |}} }} WHERE {{ ?x geo:asWKT [] ; a :Site ; geof:within {AREA} }}'"));
    assert_eq!(count(), "n\r\n5\r\n");
}

#[test]
fn what_the_indexes_would_get_wrong_over_a_model_is_refused() {
    let place = Place::new();
    place.write("a.ttl", format!("{GEO} :a geo:sfWithin :zone {{| :by :x |}} ; :name 'alpha' {{| :by :x |}} ."));
    place.ok(
        "db create -n kept -o spatial.enabled=true spatial.query.rewrite=true search.enabled=true --to sgprop a.ttl",
    );
    place.fails("query kept 'ASK { ?x geo:sfWithin :zone }'", 1, "some of its statements have metadata");
    place.fails("query --model none kept 'ASK { ?x geo:sfTouches+ :zone }'", 1, "cannot be part of a path");
    let search = "query kept 'SELECT ?x { ?x :name ?name . ?name stardog:property:textMatch \"alpha\" }' -f csv";
    assert!(place.ok(search).ends_with("/a\r\n"));
    place.ok("metadata set -o search.index.properties.excluded=urn:secret -- kept");
    place.fails(search, 1, "search cannot keep to");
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
        for model in ["rdf12", "edge", "stdreif"] {
            place.ok(&format!("db create -n {model} --from naryrel --to {model} nary.ttl"));
            assert!(place.ok(&format!("query {model} {RUMOURS}")).ends_with(CHAIN_MILL));
        }
        place.fails("db create -n both -o metadata.model=sgprop --to owl nary.ttl", 2, "name the same model");
        place.write("twice.ttl", ":a :p :b {| :k 1 |} . :a :p :b {| :k 2 |} .");
        place.ok("db create -n twice -o rdf.version=1.2 --to rdf12 twice.ttl");
        assert_eq!(place.size("twice"), 5);
        place.write("bad.ttl", ":a :p 1 {| :k 1 |} , 'x'^^xsd:integer .");
        place.fails("db create -n lax --from star --rejects rejected.ttl bad.ttl", 0, "");
        assert!(
            place.size("lax") == 2 && std::fs::read_to_string(place.path("rejected.ttl")).unwrap().contains("\"x\"")
        );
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
