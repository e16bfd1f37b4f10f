//! Real files in each metadata model, against the counts in their README, and the examples in the paper on those models.

use std::collections::BTreeSet;
use std::path::Path;

use edgelore::Model::{self, *};
use edgelore::{Conversion, Database, DatabaseOptions, Input, Monitor, RdfFormat, Remodelling, Request, Term};
use libtest_mimic::Trial;

use crate::Outcome;

/// Each with its model, its claims, and how many of those are not asserted.
const FILES: [(&str, Model, u64, u64); 27] = [
    ("wikidata/Q42.ttl", Wikibase, 332, 6),
    ("wikidata/Q42.json", Wikibase, 332, 6),
    ("wikidata/Q1.ttl", Wikibase, 178, 8),
    // In Turtle an unknown value is one blank node in the statement, and another in the direct triple.
    ("wikidata/Q1.json", Wikibase, 178, 7),
    ("wikidata/L42.ttl", Wikibase, 33, 0),
    ("obo-ro/ro.owl.gz", Owl, 363, 8),
    ("kgx/goslim_generic.owl", Owl, 336, 0),
    ("uniprot/P19235.ttl", StdReif, 144, 0),
    ("uniprot/P07321.ttl", StdReif, 56, 0),
    ("nanopub/disgenet-v3.0.0.0-1.trig", Nanopub, 5, 0),
    ("nanopub/liddi-1.trig", Nanopub, 6, 0),
    ("nanopub/nextprot-1.trig", Nanopub, 2, 0),
    ("nanopub/wikipathways-complexes-20170510-1.trig", Nanopub, 16, 0),
    ("nanopub/globalbioticinteractions_bees-1.trig", Nanopub, 6, 0),
    ("nanopub/fair-definition-1.trig", Nanopub, 4, 0),
    ("yago3/hardfacts.ttl", Yago, 9, 0),
    ("yago4-riverbench/sample_0000000000.ttl", Star, 1, 1),
    ("yago4-riverbench/sample_0000000010.ttl", Star, 2, 2),
    ("yago45/05-yago-final-meta.tsv", Star, 2, 2),
    ("blazegraph/rdr_test.ntx", Rdr, 1, 0),
    ("blazegraph/rdr_test.ttlx", Rdr, 1, 0),
    ("blazegraph/smallWeightedGraph.ttlx", Rdr, 7, 0),
    ("neosemantics/movies.ttls", Star, 181, 0),
    ("prec/builtin_rules.ttl", Star, 14, 14),
    ("rdfstar-timestamping/test.trigs", Star, 24, 24),
    ("rdfstartools/doubleNestedSubject.ttls", Star, 2, 2),
    ("rdfstartools/NestedSubjectAndObject.ttl", StdReif, 2, 2),
];

pub fn trials(root: &Path) -> Vec<Trial> {
    let trial = |name: &str, test: Box<dyn FnOnce(&Path) -> Outcome + Send>| {
        let root = root.to_owned();
        Trial::test(format!("models/{name}"), move || Ok(test(&root).map_err(|error| error.to_string())?))
    };
    let of_file = |(name, model, claims, unasserted): (&'static str, _, _, _)| {
        trial(name, Box::new(move |root| converts(&root.join(name), model, [claims, unasserted])))
    };
    let of_entity =
        |name: &'static str| trial(name, Box::new(move |root| json_is_as_turtle(&root.join("wikidata").join(name))));
    FILES.into_iter().map(of_file).chain(["Q42", "Q1"].map(of_entity)).collect()
}

fn convert(input: Input, how: Remodelling) -> Outcome<(String, u64)> {
    let mut out = Vec::new();
    let converted = Conversion::new(RdfFormat::NQuads).remodel(&how, [input], &mut out)?;
    Ok((String::from_utf8(out)?, converted.claims))
}

fn loaded(input: Input) -> Outcome<Database> {
    let options = DatabaseOptions::new().with("strict.parsing", "false")?;
    Ok(Database::in_memory_from(&options, vec![input], &Monitor::new())?.0)
}

/// In order, without the labels of blank nodes.
fn rows(database: &Database, request: Request) -> Outcome<Vec<String>> {
    let text = |term: &Term| {
        let text = term.to_string();
        text.split(' ').map(|word| if word.starts_with("_:") { "_:" } else { word }).collect::<Vec<_>>().join(" ")
    };
    let line = |row: edgelore::Solution| row.values().iter().flatten().map(text).collect::<Vec<_>>().join(" ");
    let mut lines = database.select(request)?.map(|row| row.map(line)).collect::<Result<Vec<_>, _>>()?;
    lines.sort();
    Ok(lines)
}

fn converts(path: &Path, model: Model, counts: [u64; 2]) -> Outcome {
    let usages = Conversion::new(RdfFormat::NQuads).detect([Input::file(path)])?;
    assert_eq!(
        usages.iter().map(|it| (it.model, [it.claims, it.unasserted], it.broken)).collect::<Vec<_>>(),
        [(model, counts, 0)]
    );
    let everything = |database, model: Model| rows(&database, Request::new("SELECT * { ?s ?p ?o }").model(model));
    let expected = everything(loaded(Input::file(path).model(model))?, model)?;
    let has_graphs = path.ends_with("test.trigs");
    for &target in Model::WRITABLE.iter().filter(|target| !(has_graphs && matches!(target, NGraphs | Rdr))) {
        let is_exact = matches!(target, Star | Rdf12 | StdReif) || counts[1] == 0;
        let how = if is_exact { Remodelling::to(target) } else { Remodelling::to(target).assert_reified() };
        let (text, claims) = convert(Input::file(path), how.clone())?;
        assert_eq!(convert(Input::file(path), how)?.0, text, "{target} is not the same each time");
        let input = || Input::text(text.clone(), RdfFormat::NQuads);
        assert_eq!([claims, convert(input(), Remodelling::to(Rdf12).from(target))?.1], [counts[0]; 2], "{target}");
        if is_exact {
            let found = everything(loaded(input())?, target)?;
            let [found, expected] = [&found, &expected].map(BTreeSet::from_iter);
            assert_eq!(
                found.symmetric_difference(&expected).take(4).collect::<Vec<_>>(),
                Vec::<&&String>::new(),
                "{target}"
            );
        }
    }
    Ok(())
}

fn json_is_as_turtle(entity: &Path) -> Outcome {
    let claims = |ending| -> Outcome<_> {
        let (text, _) = convert(Input::file(entity.with_extension(ending)), Remodelling::to(Rdf12))?;
        // Only Wikibase itself can name a value's node, or give an identifier's address.
        let query = "SELECT ?claim ?s ?p ?o ?k ?v { ?claim rdf:reifies <<( ?s ?p ?o )>> ; ?k ?v
            FILTER(?k != rdf:reifies && !REGEX(STR(?k), '/value(-normalized)?/')) }";
        rows(&loaded(Input::text(text, RdfFormat::NQuads))?, Request::new(query))
    };
    let (turtle, json) = (claims("ttl")?, claims("json")?);
    assert_eq!(turtle.iter().zip(&json).find(|(a, b)| a != b), None);
    assert!(turtle.len() == json.len() && turtle.iter().any(|row| row.contains("/qualifier/")));
    Ok(())
}

const PREFIXES: &str =
    "PREFIX dbo: <http://dbpedia.org/ontology/> PREFIX dc: <http://purl.org/dc/terms/> PREFIX meta: <urn:meta:>\n";

const MOST_RECENT: &str = "SELECT ?birth { << ?person dbo:birthYear ?birth >> dc:modified ?modified
    FILTER NOT EXISTS { << ?person dbo:birthYear ?other >> dc:modified ?later FILTER(?later > ?modified) } }";

/// Its running example in each form, with the query that follows it.
pub fn paper(page: &str) -> Outcome {
    let is_footnote = |line: &&str| line.contains("www.w3.org") || line.starts_with("aryRelations");
    let page = page.lines().filter(|line| !is_footnote(line)).collect::<Vec<_>>().join("\n");
    let mut pieces = page.split("# query\n");
    let mut before = pieces.next().unwrap_or_default();
    for (model, after) in [NGraphs, StdReif, NaryRel, SgProp, CpProp].into_iter().zip(pieces) {
        let printed = &before[before.rfind("# Person p1").or(before.rfind("#Person p1")).ok_or("no example")?..];
        let own = &after[..after.find("\n}\n}").ok_or("no query")? + 4];
        let input = |text: &str| Input::text([PREFIXES, text].concat(), RdfFormat::TriG);
        let data = printed.replace("rdf:objec ", "rdf:object ");
        let usages = Conversion::new(RdfFormat::NQuads).detect([input(printed)])?;
        assert_eq!(
            (usages[0].model, usages[0].broken),
            (model, u64::from(data != printed)),
            "its misprint is reported"
        );

        let years = |input, request: Request| -> Outcome<Vec<_>> {
            Ok(rows(&loaded(input)?, request)?
                .iter()
                .filter_map(|row| row.split('"').nth(1).map(str::to_owned))
                .collect())
        };
        let star = || Request::new([PREFIXES, MOST_RECENT].concat());
        let converted = convert(input(&data), Remodelling::to(Star))?.0;
        for found in [
            years(input(&data), Request::new([PREFIXES, own].concat()))?,
            years(input(&data), star().model(model))?,
            years(input(&data), Request::new(star().rewrite(model)?.text))?,
            years(Input::text(converted, RdfFormat::NQuads), star())?,
        ] {
            assert_eq!(found, ["1981", "1982"], "{model}");
        }
        before = after;
    }
    assert!(before.contains("companionPropertyOf"), "the paper has five forms");
    Ok(())
}
