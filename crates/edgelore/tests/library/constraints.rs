//! Random constraints on changing data: guard mode, repairs and converted queries, each against full validation.

use std::collections::BTreeSet;

use edgelore::{Constraints, Database, Error, GraphRights, GraphSet, Home, Input, Iri, Monitor, RdfFormat, Validation};
use edgelore_testkit::seeds;
use fastrand::Rng;

use crate::{contents, database, options};

const PREFIXES: &str = "PREFIX sh: <http://www.w3.org/ns/shacl#>\n";

struct Maker {
    rng: Rng,
    has_queries: bool,
}

impl Maker {
    /// Fills in each `%p`, `%c`, `%i`, `%n`, `%path`, `%shape`, `%check` and `%class` of one of some templates.
    fn any(&mut self, templates: &[&str], depth: usize) -> String {
        let mut pieces = templates[self.rng.usize(..templates.len())].split('%');
        let mut text = pieces.next().unwrap().to_owned();
        for piece in pieces {
            let (word, rest) = piece.split_at(piece.find(|c: char| !c.is_ascii_lowercase()).unwrap_or(piece.len()));
            text += &match word {
                "p" => format!(":p{}", self.rng.u8(..3)),
                "c" => format!(":C{}", self.rng.u8(..4)),
                "i" => format!(":i{}", self.rng.u8(..5)),
                "n" => self.rng.u8(1..3).to_string(),
                "path" => self.any(&PATHS[..if depth > 2 { 1 } else { PATHS.len() }], depth + 1),
                "class" => self.any(&CLASSES[..if depth > 1 { 1 } else { CLASSES.len() }], depth + 1),
                "shape" => self.any(&SHAPES[..if depth > 2 { 2 } else { SHAPES.len() }], depth + 1),
                _ => self.any(&CHECKS, depth + 1),
            };
            text += rest;
        }
        text
    }

    fn constraints(&mut self, database: &Database) -> (Constraints, String) {
        let kinds: &[&[&str]] =
            if self.has_queries { &[&ROOTS, &AXIOMS, &QUERIES, &QUERIES] } else { &[&ROOTS, &AXIOMS] };
        let (mut all, mut texts) = (Constraints::default(), String::new());
        for number in 0..self.rng.usize(1..3) {
            let text = self.any(kinds[self.rng.clone().usize(..kinds.len())], 0).replace(":S", &format!(":S{number}"));
            all = all.and(&match text.starts_with("SELECT") {
                true => Constraints::of_query(&text),
                false => Constraints::read(
                    [Input::text(format!("{PREFIXES}{text}\n"), RdfFormat::Turtle)],
                    &database.options(),
                )
                .unwrap(),
            });
            texts += &(text + "\n");
        }
        (all, texts)
    }

    fn change(&mut self, most: usize) -> String {
        (0..self.rng.usize(1..=most)).map(|_| self.any(&CHANGES, 0) + " ;\n").collect()
    }
}

const PATHS: [&str; 9] = [
    "%p",
    "%p",
    "%p",
    "[ sh:inversePath %path ]",
    "(%path %path)",
    "[ sh:alternativePath (%path %path) ]",
    "[ sh:oneOrMorePath %path ]",
    "(%p [ sh:zeroOrMorePath %path ])",
    "(%p [ sh:zeroOrOnePath %path ])",
];
const CHECKS: [&str; 12] = [
    "sh:minCount 1",
    "sh:maxCount %n",
    "sh:class %c",
    "sh:hasValue %i",
    "sh:equals %p",
    "sh:disjoint %p",
    "sh:lessThan %p",
    "sh:nodeKind sh:IRI",
    "sh:node %shape",
    "sh:not %shape",
    "sh:qualifiedValueShape %shape ; sh:qualifiedMinCount %n",
    "sh:qualifiedValueShape %shape ; sh:qualifiedMaxCount 1",
];
const SHAPES: [&str; 9] = [
    "[ sh:class %c ]",
    "[ sh:in (%i %i %i 1) ]",
    "[ sh:property [ sh:path %path ; %check ] ]",
    "[ sh:property [ sh:path %path ; %check ] ]",
    "[ sh:or (%shape %shape) ]",
    "[ sh:xone (%shape %shape) ]",
    "[ sh:not %shape ]",
    "[ sh:closed true ; sh:ignoredProperties (rdf:type %p %p) ]",
    "[ sh:property [ sh:path %p ; sh:reifierShape [ sh:property [ sh:path :by ; sh:minCount 1 ] ] ] ]",
];
const ROOTS: [&str; 4] = [
    ":S sh:targetClass %c ; sh:node %shape .",
    ":S sh:targetClass %c ; sh:property [ sh:path %path ; %check ] .",
    ":S sh:targetSubjectsOf %p ; sh:node %shape .",
    ":S sh:targetObjectsOf %p ; sh:node %shape .",
];
const CLASSES: [&str; 10] = [
    "%c",
    "%c",
    "[ owl:intersectionOf (%class %class) ]",
    "[ owl:unionOf (%class %class) ]",
    "[ owl:complementOf %class ]",
    "[ owl:onProperty %p ; owl:someValuesFrom %class ]",
    "[ owl:onProperty [ owl:inverseOf %p ] ; owl:allValuesFrom %class ]",
    "[ owl:onProperty %p ; owl:maxQualifiedCardinality 1 ; owl:onClass %class ]",
    "[ owl:onProperty %p ; owl:hasValue %i ]",
    "[ owl:onProperty %p ; owl:hasSelf true ]",
];
const AXIOMS: [&str; 12] = [
    "%c rdfs:subClassOf %class .",
    "[ owl:intersectionOf (%class %c) ] rdfs:subClassOf %class .",
    "[ owl:onProperty %p ; owl:allValuesFrom %c ] rdfs:subClassOf %class .",
    "%c owl:disjointWith %class .",
    "%p rdfs:domain %class .",
    "%p rdfs:range %class .",
    "%p owl:propertyChainAxiom (%p [ owl:inverseOf %p ]) .",
    "%p owl:inverseOf %p .",
    "%p a owl:InverseFunctionalProperty, owl:AsymmetricProperty .",
    "%p a owl:TransitiveProperty .",
    "%c owl:hasKey (%p %p) .",
    "IF { ?x a %c ; %p ?y . ?y %p ?z } THEN { ?z %p ?x }",
];
/// These cannot be repaired, or not converted.
const QUERIES: [&str; 9] = [
    "SELECT * { ?x %p ?y . ?y %p ?z FILTER NOT EXISTS { ?z a %c } }",
    "SELECT ?x { ?x a %c OPTIONAL { ?x %p ?y OPTIONAL { ?y %p ?z } } FILTER (BOUND(?y) && !BOUND(?z)) }",
    "SELECT ?x { ?x a %c MINUS { ?x %p/%p* [] } }",
    "SELECT ?x { ?x %p ?y } GROUP BY ?x HAVING (COUNT(*) > 2)",
    "SELECT * { ?x a %c { ?x %p ?y } UNION { ?y %p %i } FILTER EXISTS { ?y ?any ?x } }",
    "SELECT * { ?x %p ?y { SELECT ?y { ?y %p ?x . ?x a %c } } }",
    ":S sh:targetClass %c ; sh:sparql [ sh:select 'SELECT $this { $this %p ?y FILTER NOT EXISTS { ?y %p [ a %c ] } }' ] .",
    ":S sh:targetClass %c ; sh:property [ sh:path %p ; sh:node [ sh:sparql [ sh:select 'SELECT $this { %i %p ?y . ?y %p ?y }' ] ] ] .",
    ":S sh:targetClass %c ; sh:property [ sh:path %p ; sh:node :S ; sh:maxCount 2 ] ; sh:or (%shape %shape) .",
];
const CHANGES: [&str; 12] = [
    "INSERT DATA { %i a %c }",
    "INSERT DATA { %i a %c }",
    "INSERT DATA { %i %p %i }",
    "INSERT DATA { %i %p %i }",
    "INSERT DATA { %i %p %i {| :by 1 |} }",
    "INSERT DATA { %i %p %n }",
    "INSERT DATA { GRAPH :other { %i %p %i } }",
    "INSERT DATA { %c rdfs:subClassOf %c }",
    "DELETE WHERE { %i a ?class }",
    "DELETE WHERE { %i %p ?value }",
    "DELETE WHERE { << %i ?p ?o >> :by ?source }",
    "DELETE WHERE { %c rdfs:subClassOf ?class }",
];

fn world(seed: u64, has_queries: bool) -> (Maker, Database, String) {
    let mut maker = Maker { rng: Rng::with_seed(seed), has_queries };
    let settings = ["", "icv.active.graphs=*", "edge.properties=true", "icv.reasoning.enabled=true"][seed as usize % 4];
    let schema = if seed % 4 == 3 {
        maker.any(&[":schema { %p rdfs:domain %c ; rdfs:subPropertyOf %p . %p a owl:TransitiveProperty }"], 0)
    } else {
        String::new()
    };
    let database = database(settings, &schema);
    let (constraints, text) = maker.constraints(&database);
    database.add_constraints(&constraints).unwrap_or_else(|error| panic!("seed {seed}: {error}\n{text}"));
    (maker, database, format!("seed {seed} {settings}\n{schema}\n{text}"))
}

#[test]
fn guard_mode_refuses_exactly_what_full_validation_would() {
    let mut verdicts = [0, 0];
    for seed in seeds(300) {
        let (mut maker, database, context) = world(seed, true);
        if database.set_options([("icv.enabled", "true")]).is_err() {
            continue;
        }
        for _ in 0..60 {
            let (change, mut transaction) = (maker.change(3), database.begin().unwrap());
            transaction.update(&change).unwrap();
            let violations = transaction.snapshot().unwrap().violations(&Validation::new(), 1).unwrap();
            let before = contents(&database);
            match transaction.commit() {
                Ok(_) if violations.is_empty() => {}
                Err(Error::Violated(_)) if !violations.is_empty() => assert_eq!(contents(&database), before),
                outcome => panic!("{outcome:?} for {violations:?}\n{context}{change}{before:?}"),
            }
            verdicts[usize::from(violations.is_empty())] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count > 5 * seeds(300).end), "{verdicts:?}");
}

#[test]
fn every_repair_leaves_valid_data() {
    let mut count = 0;
    for seed in seeds(200) {
        let ((mut maker, database, context), validation) = (world(seed, false), &Validation::new());
        database.update(maker.change(40)).unwrap();
        let plans =
            database.begin().unwrap().repairs(validation, false).unwrap_or_else(|error| panic!("{error}\n{context}"));
        assert_eq!(plans.is_empty(), database.snapshot().is_valid(validation).unwrap(), "{context}");
        for plan in plans {
            let mut transaction = database.begin().unwrap();
            transaction.update(plan.to_string()).unwrap();
            assert_eq!(transaction.snapshot().unwrap().violations(validation, 1).unwrap(), [], "{context}{plan}");
            count += 1;
        }
    }
    assert!(count > seeds(200).end / 2, "only {count} plans were tried");
}

#[test]
fn the_converted_query_finds_the_same_nodes() {
    for seed in seeds(300).filter(|seed| seed % 4 != 3) {
        let (mut maker, database, context) = world(seed, false);
        database.update(maker.change(40)).unwrap();
        let (snapshot, validation) = (database.snapshot(), &Validation::new());
        let query = snapshot.violation_query(validation).unwrap_or_else(|error| panic!("{error}\n{context}"));
        let rows = snapshot.select(&query).unwrap_or_else(|error| panic!("{error}\n{query}"));
        let found: BTreeSet<_> =
            rows.map(Result::unwrap).filter_map(|row| row.get("x0").or(row.get("x")).cloned()).collect();
        let expected =
            snapshot.violations(validation, usize::MAX).unwrap().into_iter().filter_map(|it| it.focus).collect();
        assert_eq!(found, expected, "{context}{query}");
    }
}

fn turtle(text: &str, database: &Database) -> Constraints {
    Constraints::read([Input::text(text, RdfFormat::Turtle)], &database.options()).unwrap()
}

#[test]
fn transactions_that_are_valid_only_alone_do_not_both_commit() {
    let database = database("icv.enabled=true", ":ada a :Staff");
    let [mut first, mut second, mut early] = [0; 3].map(|_| database.begin().unwrap());
    early.update("INSERT DATA { :carl a :Chief }").unwrap();
    database.add_constraints(&turtle(":Chief rdfs:subClassOf :Staff", &database)).unwrap();
    first.update("INSERT DATA { :ada a :Chief }").unwrap();
    second.update("DELETE DATA { :ada a :Staff }").unwrap();
    first.commit().unwrap();
    assert!([second, early].into_iter().all(|it| matches!(it.commit(), Err(Error::Violated(_)))));

    database.add_constraints(&turtle(":badge a owl:InverseFunctionalProperty", &database)).unwrap();
    std::thread::scope(|scope| {
        for thread in 0..4 {
            let database = &database;
            scope.spawn(move || {
                (0..100).for_each(|badge| _ = database.update(format!("INSERT DATA {{ :n{thread} :badge {badge} }}")))
            });
        }
    });
    assert_eq!(database.snapshot().size(), 102);
}

#[test]
fn a_homes_own_archetype_is_applied_and_its_constraints_last() {
    let folder = tempfile::tempdir().unwrap();
    let own = folder.path().join(".archetypes/pets");
    let files = [
        ("namespaces.ttl", "@prefix pet: <urn:pet:> ."),
        ("schema/a.ttl", "<urn:pet:Cat> rdfs:subClassOf <urn:pet:Pet> ."),
        (
            "constraints/b.ttl",
            "<urn:pet:Pet> rdfs:subClassOf [ owl:onProperty <urn:pet:name> ; owl:minCardinality 1 ] .",
        ),
    ];
    drop(Home::open(folder.path()).unwrap());
    for (name, text) in files {
        std::fs::create_dir_all(own.join(name).parent().unwrap()).unwrap();
        std::fs::write(own.join(name), text).unwrap();
    }
    let create = |settings, data: &str| {
        let inputs = vec![Input::text(data, RdfFormat::Turtle)];
        Home::open(folder.path()).unwrap().create_from("db", &options(settings), inputs, &Monitor::new()).map(drop)
    };
    let guarded = "database.archetypes=pets icv.enabled=true icv.reasoning.enabled=true";
    assert!(create("database.archetypes=cars", "").unwrap_err().to_string().contains("prov, skos, pets"));
    assert!(matches!(create(guarded, ":tom a pet:Cat"), Err(Error::Violated(_))));
    create(guarded, ":tom a pet:Cat ; pet:name 'Tom'").unwrap();
    let database = Home::open(folder.path()).unwrap().database("db").unwrap();
    assert!(matches!(database.update("INSERT DATA { :kit a pet:Cat }"), Err(Error::Violated(_))));
}

#[test]
fn a_long_cascade_is_repaired() {
    let chain: String = (0..1200).map(|at| format!(":n{at} a :Link ; :next :n{} . ", at + 1)).collect();
    let database = database("", &chain);
    let axiom = turtle(":Link rdfs:subClassOf [ owl:onProperty :next ; owl:someValuesFrom :Link ]", &database);
    let validation = &Validation::new().against(axiom);
    database.update(database.begin().unwrap().repairs(validation, false).unwrap()[0].to_string()).unwrap();
    assert!(database.snapshot().is_valid(validation).unwrap());
}

#[test]
fn hidden_graphs_are_guarded_but_neither_shown_nor_repaired_around() {
    let database = database("icv.enabled=true icv.active.graphs=*", "<urn:secret> { :spy :badge 7 }");
    database.add_constraints(&turtle(":badge a owl:InverseFunctionalProperty", &database)).unwrap();
    let open = Iri::new("urn:open").unwrap();
    let rights = GraphRights::new(GraphSet::of([open.clone()]), GraphSet::of([open.clone()]));
    let error = database.update_within("INSERT DATA { GRAPH <urn:open> { :ada :badge 7 } }", &rights).unwrap_err();
    assert!(matches!(&error, Error::Violated(text) if text.ends_with("owl:InverseFunctionalProperty}")), "{error}");
    let mut transaction = database.begin_within(&rights, &Monitor::new()).unwrap();
    assert!(matches!(transaction.repairs(&Validation::new(), false), Err(Error::Forbidden(_))));
    assert_eq!(transaction.repairs(&Validation::new().graph(open), false).unwrap(), []);
}
