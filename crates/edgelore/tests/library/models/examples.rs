//! What each model looks like, the variants that are read, and what is refused.

use edgelore::Model::{self, *};
use edgelore::{Conversion, Error, Input, Modelling, RdfFormat, Remodelling, Request};
use edgelore_testkit::difference;

use super::{answer, convert, exported, holding, proxied, try_convert};
use crate::{contents, database};

const PREFIXES: &str = "PREFIX wb: <http://wikiba.se/ontology#> PREFIX beta: <http://wikiba.se/ontology-beta#>
    PREFIX mr: <http://sdw.aksw.org/metardf/> PREFIX np: <http://www.nanopub.org/nschema#> ";
const QUINS: &str = "SELECT ?s ?p ?o ?k ?v { << ?s ?p ?o >> ?k ?v }";
const TWICE: &str = ":c :is :x ~ :first {| :from 1 ; :to 2 |} ~ :second {| :from 3 |} .";

fn assert_same(found: &str, expected: &str) {
    let quads = |text: &str| contents(&database("", &[PREFIXES, text].concat()));
    assert_eq!(difference(&quads(expected), &quads(found)), None, "{found}");
}

fn twice_in(model: Model) -> String {
    convert(TWICE, Rdf12, model)
}

fn ask(model: Model, text: &str, query: &str) -> String {
    answer(&holding(model, text), Request::new(query).model(model)).unwrap()
}

#[test]
fn each_model_has_its_shape() {
    let parts = "rdf:subject :s ; rdf:predicate :p ; rdf:object :o";
    for (model, expected) in [
        (Star, ":s :p :o {| :k :v |}"),
        (Edge, ":s :p :o {| :k :v |}"),
        (Rdr, ":s :p :o {| :k :v |}"),
        (Rdf12, ":s :p :o . :i rdf:reifies <<( :s :p :o )>> ; :k :v"),
        (StdReif, &format!(":s :p :o . :i a rdf:Statement ; {parts} ; :k :v")),
        (
            Owl,
            ":s :p :o . :i a owl:Axiom ; owl:annotatedSource :s ; owl:annotatedProperty :p ; owl:annotatedTarget :o ; :k :v",
        ),
        (NGraphs, ":i { :s :p :o } :i :k :v"),
        (NaryRel, ":s :p :i . :i :p-value :o ; :k :v"),
        (SgProp, ":s :i :o . :i rdf:singletonPropertyOf :p ; :k :v"),
        (
            CpProp,
            ":s :p.1 :o ; :p.1.SID :i . :p.1 rdf:companionPropertyOf :p . :p.1.SID rdf:idPropertyOf :p.1 . :i :k :v",
        ),
    ] {
        assert_same(&convert(":s :p :o ~ :i {| :k :v |} .", Rdf12, model), &format!("{expected} ."));
    }
}

#[test]
fn every_variant_is_read_and_queried() {
    let parts = "rdf:subject :s ; rdf:predicate :p ; rdf:object :o";
    let form = "a rdf:PropositionForm ; rdf:propositionFormSubject :s ; rdf:propositionFormPredicate :p ; rdf:propositionFormObject :o";
    for (model, text) in [
        (NGraphs, ":i { :s :p :o } :meta { :i :k :v }"),
        (NGraphs, ":i { :i a beta:Statement ; :k :v . :s :p :o }"),
        (StdReif, &format!(":i a beta:Statement ; {parts} ; :k :v . :s :p :o .")),
        (StdReif, &format!(":j {parts} ; mr:hasSharedMeta :i . :i :k :v . :s :p :o .")),
        (NaryRel, ":s :p :i . :i :p-NARY-value :o ; :k :v ."),
        (NaryRel, ":s :p :i . :i :ps :o ; :k :v . :p beta:propertyValue :ps ."),
        (NaryRel, ":s :p :j . :j :p-value :o ; mr:belongsToMetaGroup :i . :i :k :v ."),
        (
            CpProp,
            ":s :p.0 :o ; :p.0.SID :i . :p.0 rdf:companionPropertyOf :p . :p.0.SID rdf:idPropertyOf :p.0 . :i :k :v .
            rdf:companionPropertyOf rdfs:subPropertyOf rdfs:subPropertyOf .",
        ),
        (Rdr, "<<:s :p :o>> :k :v ."),
        (Rdr, "<<:s :p :o>> beta:hasSID _:i . _:i :k :v ."),
        (Star, ":s :p :o {| :hasMeta :i |} . :i :k :v ."),
        (Edge, ":s :p { :k :v } :o ."),
        (Rdf12, &format!(":s :p :o . :i rdf:reifies _:t ; :k :v . _:t {form} .")),
    ] {
        let text = [PREFIXES, text].concat();
        assert_same(&convert(&convert(&text, model, Rdf12), Rdf12, Star), ":s :p :o {| :k :v |} .");
        let stored = holding(model, &text);
        for (query, expected) in
            [(QUINS, ":s :p :o :k :v"), ("SELECT * { ?s ?p ?o }", ":s :p :o; << :s :p :o >> :k :v")]
        {
            assert_eq!(answer(&stored, Request::new(query).model(model)).unwrap(), expected, "{text}");
        }
        if !text.contains(":hasMeta") {
            assert_eq!(proxied(&stored, model, QUINS).unwrap(), ":s :p :o :k :v", "{text}");
        }
    }
    let grouped = "<<:s :p :o>> <urn:k...!...1> 1 ; <urn:j...!...1> 2 ; <urn:k...!...2> 3 .";
    let query = "SELECT ?a ?b { << :s :p :o >> <urn:k> ?a OPTIONAL { << :s :p :o >> <urn:j> ?b } }";
    assert_eq!(ask(SgProp, &convert(grouped, Rdr, SgProp), query), "1 2; 3 -");
}

#[test]
fn a_triple_that_is_claimed_twice_stays_two_claims() {
    for &model in Model::WRITABLE {
        let text = twice_in(model);
        assert_same(&convert(&text, model, Rdf12), &format!("VERSION '1.2' {TWICE}"));
        for (query, expected) in [
            ("SELECT ?from ?to { :c :is { :from ?from } :x OPTIONAL { << :c :is :x >> :to ?to } }", "1 2; 3 -"),
            ("SELECT ?from ?to { << :c :is ?o >> :from ?from ; :to ?to }", "1 2"),
            ("SELECT ?r ?from { ?r rdf:reifies <<( :c :is :x )>> ; :from ?from }", ":first 1; :second 3"),
            ("SELECT * { :c ?p ?o }", ":is :x"),
            ("SELECT * { :c :is+ ?o }", ":x"),
            (
                "DESCRIBE :c",
                "<< :c :is :x >>; << << :c :is :x >> :from 1 >>; << << :c :is :x >> :from 3 >>; << << :c :is :x >> :to 2 >>",
            ),
        ] {
            assert_eq!(ask(model, &text, query), expected, "{model}: {query}");
        }
    }
}

#[test]
fn an_update_changes_the_claim_that_it_matched_and_can_add_another() {
    for &model in Model::WRITABLE {
        let stored = holding(model, &twice_in(model));
        for update in [
            "INSERT { << ?s :is ?o >> :to 4 } WHERE { << ?s :is ?o >> :from 3 }",
            "INSERT DATA { :third rdf:reifies <<( :c :is :x )>> ; :from 5 }",
            "DELETE { << ?s :is ?o >> ?k ?v } WHERE { << ?s :is ?o >> :from 1 ; ?k ?v }",
        ] {
            stored.update(Request::new(update).model(model)).unwrap();
        }
        let expected = "VERSION '1.2' :c :is :x ~ :second {| :from 3 ; :to 4 |} ~ :third {| :from 5 |} .";
        assert_same(&convert(&exported(&stored), model, Rdf12), expected);
    }
}

#[test]
fn shared_metadata_is_not_changed_for_one_statement() {
    for &model in Model::WRITABLE {
        let stored = holding(model, &convert(":s :p 1 ~ :g . :s :p 2 ~ :g . :g :k :v .", Rdf12, model));
        let run = |update: &str| stored.update(Request::new(update).model(model));
        let quins = || answer(&stored, Request::new(QUINS).model(model)).unwrap();
        assert!(run("DELETE DATA { << :s :p 1 >> :k :v }").unwrap_err().to_string().contains("shared"), "{model}");
        run("INSERT { << :s :p 1 >> :j :w } WHERE { << :s :p 1 >> :k ?v }").unwrap();
        assert_eq!(quins(), ":s :p 1 :j :w; :s :p 1 :k :v; :s :p 2 :k :v", "{model}");
        run("DELETE WHERE { << :s :p ?o >> :k ?v }").unwrap();
        assert_eq!(quins(), ":s :p 1 :j :w", "{model}");
        assert_eq!(answer(&stored, Request::new("SELECT * { :s :p ?o }").model(model)).unwrap(), "1; 2", "{model}");
    }
}

#[test]
fn deleting_a_triple_takes_all_levels_of_its_metadata() {
    for model in [NGraphs, NaryRel, SgProp, Owl, Edge, Rdr] {
        let stored = holding(model, &convert(":s :p :o {| :k :v {| :j :w |} |} . :s :q :o .", Star, model));
        stored.update(Request::new("DELETE DATA { :s :p :o }").model(model)).unwrap();
        assert_same(&exported(&stored), ":s :q :o .");
    }
}

#[test]
fn loss_stops_a_conversion_unless_it_is_allowed() {
    let text = "<< :s :p :o >> :k :v {| :j :w |} . :g { :a :p 1 {| :k 2 |} } :h { :a :p 3 }";
    let Err(Error::Loss(message)) = try_convert(text, &Remodelling::to(NGraphs)) else { panic!() };
    assert!(message.contains("2 named graph(s)") && message.contains("2 unasserted statement(s)"), "{message}");
    let (lossy, converted) = try_convert(text, &Remodelling::to(NGraphs).allow_loss()).unwrap();
    assert_eq!(converted.warnings.len(), 2);
    assert_same(&convert(&lossy, NGraphs, Star), ":a :p 1 {| :k 2 |} , 3 .");
    let (whole, _) = try_convert(text, &Remodelling::to(SgProp).assert_reified()).unwrap();
    assert_eq!(ask(SgProp, &whole, "ASK { :s :p :o }"), "true");
    assert!(matches!(try_convert(":s :p :o {| :p-value 1 |} .", &Remodelling::to(NaryRel)), Err(Error::Loss(_))));
    assert!(matches!(try_convert(text, &Remodelling::to(Wikibase)), Err(Error::Unsupported(_))));
}

#[test]
fn a_reified_triple_is_asserted_only_if_that_is_asked_for() {
    let text = ":i rdf:subject :s ; rdf:predicate :p ; rdf:object :o ; :k :v .";
    let ask =
        |modelling: Modelling| answer(&database("", text), Request::new("ASK { :s :p+ :o }").model(modelling)).unwrap();
    assert_eq!([false, true].map(|asserts| ask(Modelling::from(StdReif).asserting(asserts))), ["false", "true"]);
    assert_same(&convert(text, StdReif, Star), "<< :s :p :o >> :k :v .");
    let stored = database("metadata.model=stdreif metadata.reified.asserted=true", text);
    assert_eq!(answer(&stored, "SELECT * { :s ?p ?o }").unwrap(), ":p :o");
    assert_eq!(answer(&stored, Request::new("SELECT * { :s ?p ?o }").without_model()).unwrap(), "");
}

#[test]
fn what_is_broken_is_reported_and_passed_through() {
    for (model, text) in [
        (StdReif, ":i rdf:subject :s ; rdf:predicate :p ; :k :v ."),
        (StdReif, ":i rdf:subject :s, :t ; rdf:predicate :p ; rdf:object :o ."),
        (StdReif, ":i rdf:subject 1 ; rdf:predicate :p ; rdf:object :o ."),
        (Owl, ":i owl:annotatedSource :s ; owl:annotatedProperty 'p' ; owl:annotatedTarget :o ."),
        (NaryRel, ":s :p :i . :i :p-value 1, 2 ."),
        (SgProp, ":s :i :o . :i rdf:singletonPropertyOf :p, :q ."),
        (CpProp, ":s :p.1 1, 2 ; :p.1.SID :i . :p.1 rdf:companionPropertyOf :p . :p.1.SID rdf:idPropertyOf :p.1 ."),
        (Rdf12, ":i rdf:reifies :x ."),
    ] {
        let (written, converted) = try_convert(text, &Remodelling::to(Star).from(model)).unwrap();
        assert_same(&written, text);
        assert!(converted.warnings[0].starts_with("1 broken"), "{:?}", converted.warnings);
    }
}

#[test]
fn a_claim_that_speaks_of_itself_keeps_its_name() {
    let text = ":i rdf:subject :s ; rdf:predicate :p ; rdf:object :i ; :k :v .";
    assert_same(&convert(text, StdReif, Star), "<< :s :p :i >> wb:hasSID :i . :i :k :v .");
    assert_eq!(ask(StdReif, text, "SELECT ?t { ?t :k :v }"), ":i");
}

#[test]
fn jenas_translation_has_no_class_and_merges() {
    let jena = |text: &str, to| try_convert(text, &Remodelling::to(to).like_jena()).unwrap().0;
    let text = "<< << _:s :p :o >> :k :v >> :j << :a :b :c >> .";
    let reified = jena(text, StdReif);
    assert_eq!(
        (contents(&database("", &reified)).len(), reified.contains("Statement"), reified.contains("_:triple")),
        (10, false, false)
    );
    assert_same(&jena(&reified, Star), text);
    assert_same(&jena(&twice_in(StdReif), Star), ":c :is :x {| :from 1, 3 ; :to 2 |} .");
}

#[test]
fn rewriting_gives_standard_text_or_says_why_not() {
    let rewrite = |model: Model, text: &str| Request::new(text).rewrite(model);
    for &model in Model::WRITABLE {
        let stored = holding(model, &twice_in(model));
        let rewritten = rewrite(model, "SELECT ?from { ?s :is { :from ?from } ?o } ORDER BY ?from").unwrap();
        assert_eq!(rewritten.has_triple_terms, model.has_triple_terms());
        assert_eq!(answer(&stored, rewritten.text).unwrap(), "1; 3", "{model}");
        for update in ["INSERT DATA { :d :is :y {| :from 7 |} }", "DELETE DATA { << :c :is :x >> :from 3 }"] {
            stored.update(rewrite(model, update).unwrap().text).unwrap();
        }
        assert_eq!(
            answer(&stored, Request::new("SELECT ?v { << ?s ?p ?o >> :from ?v }").model(model)).unwrap(),
            "1; 7",
            "{model}"
        );
    }
    assert!(rewrite(StdReif, "SELECT * { ?s :p+ ?o }").is_ok());
    for (model, text) in [
        (SgProp, "SELECT * { ?s :p+ ?o }"),
        (StdReif, "SELECT (<< ?s ?p ?o >> AS ?t) { ?s ?p ?o }"),
        (NaryRel, "DELETE DATA { :s :p :o }"),
    ] {
        assert!(rewrite(model, text).unwrap_err().to_string().contains("cannot express"), "{text}");
    }
}

fn read(text: &str, name: &str) -> edgelore::Result<String> {
    let (input, mut out) = (Input::stream(std::io::Cursor::new(text.to_owned()), name), Vec::new());
    Conversion::new(RdfFormat::NQuads).remodel(&Remodelling::to(Rdf12), [input], &mut out)?;
    Ok(String::from_utf8(out).unwrap().replace("urn:x:", "http://api.stardog.com/"))
}

#[test]
fn meta_rdf_keeps_groups_sharing_and_meta_metadata() {
    let text = r#"{"statementgroups": [{"groupid": "<urn:x:g>", "mids": ["0", "unknown"], "statements": [
            {"tuple": "<urn:x:s> <urn:x:p> <urn:x:a> .", "sid": "", "mids": ["one", "two"], "type": "triple"},
            {"tuple": "<urn:x:s> <urn:x:p> <urn:x:b> .", "sid": ""}]}], "params": [], "metadata": [
        {"groupid": "", "hasMeta": "dump", "metadataFacts": [{"key": "<urn:x:edited>", "value": "\"2016\"@en"}]},
        {"groupid": "one", "grouptype": "strong", "metadataFacts": [{"key": "<urn:x:tool>", "value": "A"}, {"key": "how sure", "value": "1"}]},
        {"groupid": "two", "grouptype": "strong", "metadataFacts": [{"key": "<urn:x:tool>", "value": "B"}, {"key": "how sure", "value": "2"}]},
        {"groupid": "dump", "metadataFacts": [{"key": "<urn:x:source>", "value": "<urn:x:dump>"}]}]}"#;
    let written = read(text, "data.json").unwrap();
    for (query, expected) in [
        ("SELECT * { << :s :p ?o >> :tool ?t ; <http://sdw.aksw.org/metardf/Key#how%20sure> ?c }", ":a A 1; :a B 2"),
        ("SELECT * { :s :p ?o {| :edited ?e {| :source ?d |} |} }", ":a 2016@en :dump; :b 2016@en :dump"),
    ] {
        assert_eq!(ask(Rdf12, &written, query), expected);
    }
    assert!(read(&text[..300], "data.json").unwrap_err().to_string().contains("cut short"));
    assert!(read(&text.replace("<urn:x:b> .", "."), "data.json").unwrap_err().to_string().contains("line 1"));
}

#[test]
fn yago_gives_its_ids_in_comments_and_columns() {
    let turtle = "#@ <urn:x:i>\r\n\r\n<urn:x:s>\t<urn:x:p>\t<urn:x:o> .\r\n<urn:x:i>\t<urn:x:k>\t1 .\r\n";
    let table = "<urn:x:i>\t<urn:x:s>\t<urn:x:p>\t<urn:x:o>\t\n\t<urn:x:i>\t<urn:x:k>\t\"1\"^^xsd:integer\t1.0\n";
    for (text, name) in [(turtle, "facts.ttl"), (table, "facts.tsv")] {
        assert_same(&read(text, name).unwrap(), "VERSION '1.2' :s :p :o ~ :i {| :k 1 |} .");
    }
    assert_same(
        &read("#@ <urn:x:i>\n<urn:x:s> <urn:x:p> '#,' . # Note.", "facts.ttl").unwrap(),
        "VERSION '1.2' :s :p '#,' ~ :i .",
    );
    for fact in ["<urn:s> <urn:p>\n1 .", "<urn:s> <urn:p> 1, 2 .", "<urn:s> <urn:p> 1 . <urn:s> <urn:p> 2 ."] {
        assert!(read(&format!("#@ <urn:i>\n{fact}"), "facts.ttl").unwrap_err().to_string().contains("line 2"));
    }
}

#[test]
fn wikibase_has_unknown_values_none_and_ranks() {
    let snak = |kind: &str| {
        format!(r#"{{"snaktype": "{kind}", "property": "P1", "datavalue": {{"type": "string", "value": "x"}}}}"#)
    };
    let claim = |id, rank, kind| format!(r#"{{"id": "Q1${id}", "rank": "{rank}", "mainsnak": {}}}"#, snak(kind));
    let claims =
        [claim(1, "preferred", "novalue"), claim(2, "preferred", "somevalue"), claim(3, "normal", "value")].join(",");
    let written = read(
        &format!(r#"[{{"type": "item", "id": "Q1", "labels": [], "claims": {{"P1": [{claims}]}}}}]"#),
        "dump.json",
    )
    .unwrap();
    let query = "SELECT (isBLANK(?o) AS ?unknown) (STRAFTER(STR(?r), '#') AS ?rank) (EXISTS { ?s ?p ?o } AS ?asserted)
        { << ?s ?p ?o >> <http://wikiba.se/ontology#rank> ?r }";
    let found = ask(Rdf12, &written, query).replace("^^<http://www.w3.org/2001/XMLSchema#boolean", "");
    assert_eq!(found, "false NormalRank false; false PreferredRank true; true PreferredRank true");
}

#[test]
fn a_claim_is_found_however_its_triple_term_was_made() {
    let nested = ":s :p :o {| :k 1 {| :m 2 {| :n 3 |} |} |} , 'x'@en .";
    for &model in Model::WRITABLE {
        let (twice, nested) = (twice_in(model), convert(nested, Star, model));
        for (text, query, expected) in [
            (&twice, "SELECT ?v { ?s :is ?o BIND(<< ?s :is ?o >> AS ?t) OPTIONAL { ?t :from ?v } }", "1; 3"),
            (&twice, "SELECT ?i { ?i rdf:reifies <<( :c :is :x )>> }", ":first; :second"),
            (&twice, "SELECT * { ?i rdf:reifies ?t }", ":first << :c :is :x >>; :second << :c :is :x >>"),
            (&twice, "SELECT ?v { BIND(<< :c :is :x >> AS ?t) BIND(?t AS ?u) ?u :from ?v }", "1; 3"),
            (&twice, "SELECT ?v { BIND(TRIPLE(:c, :is, IRI(STR(:x))) AS ?t) ?t :from ?v }", "1; 3"),
            (&nested, "SELECT ?v { ?r rdf:reifies <<( :s :p :o )>> ; :k ?v }", "1"),
            (&nested, "SELECT ?v { ?t :m 2 BIND(SUBJECT(?t) AS ?u) ?u :k ?v }", "1"),
            (&nested, "SELECT ?v { ?t :n 3 BIND(SUBJECT(?t) AS ?u) ?u :m ?v }", "2"),
            (&nested, "SELECT ?o { ?t :k 1 BIND(SUBJECT(?t) AS ?u) ?u :p ?o }", ":o; x@en"),
        ] {
            assert_eq!(ask(model, text, query), expected, "{model}: {query}");
        }
        let query = "SELECT ?t ?v { :s :p ?o BIND(<< :s :p ?o >> AS ?t) OPTIONAL { ?t :k ?v } }";
        let first = if model == Owl { "_:b 1" } else { "<< :s :p :o >> 1" };
        let found = proxied(&holding(model, &nested), model, query).unwrap();
        assert!(found.contains(first) && found.contains("<< :s :p x@en >> -"), "{model}: {found}");
    }
}

#[test]
fn data_that_only_looks_like_a_model_is_kept_or_refused() {
    let lookalike = ":s :price :n . :n :price-value 5 . :a :b :c {| :k 1 |} .";
    assert_same(&try_convert(lookalike, &Remodelling::to(Star)).unwrap().0, lookalike);
    let (_, guessed) = try_convert(":s :price :n . :n :price-value 5 .", &Remodelling::to(Star)).unwrap();
    assert!(guessed.warnings[0].contains("a guess"));
    let text = convert(":w :p 5 ; :p-value 6 . :s :p :o {| :k 1 |} .", Star, NaryRel);
    assert_eq!(ask(NaryRel, &text, "SELECT * { :w ?p ?o }"), ":p 5; :p-value 6");
    assert_eq!(ask(NaryRel, &text, "SELECT * { ?s :p-value ?o }"), ":w 6");
    for (model, text) in [
        (CpProp, ":s :p :o {| :k 1 |} . :t <http://api.stardog.com/p.1> :y ."),
        (CpProp, ":s <http://host:80> :o {| :k 1 |} ."),
        (StdReif, ":s :p :o {| a rdf:Statement |} ."),
        (Owl, ":s :p :o {| a owl:Axiom |} ."),
        (NGraphs, ":s :p :o {| a <http://wikiba.se/ontology#Statement> |} ."),
    ] {
        assert!(matches!(try_convert(text, &Remodelling::to(model).from(Star)), Err(Error::Loss(_))), "{text}");
    }
}

#[test]
fn a_claim_without_metadata_can_be_added_and_deleted() {
    for &model in Model::WRITABLE {
        let stored = holding(model, "");
        for (verb, expected) in [("INSERT", "VERSION '1.2' :s :p :o ~ :n ."), ("DELETE", "")] {
            stored
                .update(
                    Request::new(format!("{verb} DATA {{ :s :p :o . :n rdf:reifies <<( :s :p :o )>> }}")).model(model),
                )
                .unwrap();
            assert_same(&convert(&exported(&stored), model, Rdf12), expected);
        }
    }
}

#[test]
fn loading_quoted_triples_into_another_model_warns() {
    let mut transaction = database("metadata.model=stdreif", "").begin().unwrap();
    let mut warnings = |text| transaction.add([Input::text(text, RdfFormat::Turtle)]).unwrap().warnings.len();
    assert_eq!([warnings(":s :p :o ."), warnings(":s :p :o {| :k 1 |} .")], [0, 1]);
}
