//! Exports and conversions read back equal.

use edgelore::{Conversion, Error, Export, GraphName, Graphs, Input, Iri, RdfFormat, Reading};
use edgelore_testkit::{random_quads, seeds};
use fastrand::Rng;

use crate::{add, contents, database, trig};

const FORMATS: [RdfFormat; 6] = [
    RdfFormat::Turtle,
    RdfFormat::PrettyTurtle,
    RdfFormat::NTriples,
    RdfFormat::TriG,
    RdfFormat::PrettyTriG,
    RdfFormat::NQuads,
];

fn exported(database: &edgelore::Database, export: &Export) -> edgelore::Result<String> {
    let mut text = Vec::new();
    database.snapshot().export(export, &mut text).map(|_| String::from_utf8(text).unwrap())
}

#[test]
fn every_format_under_every_reading() {
    let readings =
        [(Reading::Star, ""), (Reading::EdgeProperties, "edge.properties=true"), (Reading::Rdf12, "rdf.version=1.2")];
    for seed in seeds(90) {
        let (mut random, (reading, settings)) = (Rng::with_seed(seed), readings[seed as usize % 3]);
        for format in FORMATS {
            let original = database(settings, "");
            let mut transaction = original.begin().unwrap();
            random_quads(&mut random, reading, 60, format.has_graphs())
                .into_iter()
                .for_each(|quad| transaction.insert(quad).unwrap());
            transaction.commit().unwrap();

            let (text, mut converted) = (exported(&original, &Export::new(format)).unwrap(), Vec::new());
            let other = FORMATS[random.usize(if format.has_graphs() { 3 } else { 0 }..6)];
            Conversion::new(other).reading(reading).run(Input::text(text.clone(), format), &mut converted).unwrap();
            for input in [Input::text(text, format), Input::text(String::from_utf8(converted).unwrap(), other)] {
                let copy = database(settings, "");
                add(&copy, [input]).unwrap();
                assert_eq!(contents(&copy), contents(&original), "seed {seed}, {format}, {other}");
            }
        }
    }
}

fn pretty(settings: &str, data: &str) -> String {
    exported(&database(settings, data), &Export::new(RdfFormat::PrettyTriG))
        .unwrap()
        .split_once("\n\n")
        .unwrap()
        .1
        .to_owned()
}

#[test]
fn pretty_turtle_groups_subjects_and_inlines_annotations() {
    let data =
        "<< :a :p :b >> :k 1, 2 . :c :p 1 . :a :q 'x' . :a :p :c, :b . << :a :p :b >> :l 3 . << :a :p :no >> :k 4";
    let expected =
        ":a :p :b {| :k 1 , 2 ; :l 3 |} ,\n        :c ;\n    :q \"x\" .\n\n:c :p 1 .\n\n<< :a :p :no >> :k 4 .\n";
    assert_eq!(pretty("", data), expected);
    assert_eq!(
        pretty("rdf.version=1.2", ":g { :r :k 1 . :a :p :b ~ :r }"),
        ":g {\n    :a :p :b ~ :r {| :k 1 |} .\n}\n"
    );
}

#[test]
fn a_format_without_graphs_takes_one_graph_and_refuses_several() {
    let (database, export) =
        (database("", "<urn:a> <urn:p> 1 . <urn:g> { <urn:a> <urn:p> <urn:b> }"), Export::new(RdfFormat::NTriples));
    assert!(matches!(exported(&database, &export), Err(Error::Unrepresentable(problem)) if problem.contains("NQUADS")));
    let one = Graphs::Only(vec![GraphName::Iri(Iri::new("urn:g").unwrap())]);
    assert_eq!(exported(&database, &export.graphs(one)).unwrap(), "<urn:a> <urn:p> <urn:b> .\n");
    let converted = Conversion::new(RdfFormat::Turtle).run(trig(":g { :a :p :b }"), Vec::new());
    assert!(matches!(converted, Err(Error::Unrepresentable(problem)) if problem.contains("TRIG")));
}

#[test]
fn conversion_keeps_the_brackets_of_rdf12_and_does_not_judge_literals() {
    let (text, mut out) =
        ("<urn:r> <urn:p> <<( <urn:a> <urn:p> \"x\"^^<http://www.w3.org/2001/XMLSchema#date> )>> .\n", Vec::new());
    Conversion::new(RdfFormat::NTriples).run(trig(text), &mut out).unwrap();
    assert_eq!(String::from_utf8(out).unwrap(), text);
}
