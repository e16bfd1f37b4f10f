//! Generated data comes back from every pair of models, and each answers and changes as RDF-star does.

use edgelore::{BlankNode, Error, Model, Proxy, Quad, Remodelling, Request, Term};
use edgelore_testkit::{difference, map_terms, seeds};

use super::generate::Generator;
use super::{answer, convert, exported, holding, proxied, try_convert};
use crate::{contents, database};

/// The data in each model that can hold it. A model may refuse only what it is known to lack.
fn in_each_model(text: &str, source: Model, keeps_ids: bool, generator: &Generator) -> Vec<(Model, String)> {
    use Model::*;
    let converted = |&model: &Model| {
        let how = Remodelling::to(model).from(source);
        match try_convert(text, &if keeps_ids { how.keep_ids() } else { how }) {
            Ok((text, _)) => Some((model, text)),
            Err(Error::Loss(_)) if generator.features.graphs && matches!(model, NGraphs | Rdr) => None,
            Err(Error::Loss(_)) if generator.features.unasserted && !matches!(model, Star | Rdf12 | StdReif) => None,
            Err(error) => panic!("{model}: {error}\n{text}"),
        }
    };
    Model::WRITABLE.iter().filter_map(converted).collect()
}

/// The models that cannot have a claim apart from its triple move it, and sgprop names a blank one.
fn comparable(text: &str) -> Vec<Quad> {
    let unnamed = |term: &Term| {
        map_terms(term, &mut |it| match it.as_iri().and_then(|iri| iri.as_str().strip_prefix("urn:claim:")) {
            Some(digest) => BlankNode::new_unchecked(digest).into(),
            None => it.clone(),
        })
    };
    let changed = |quad: Quad| {
        let graph = if quad.predicate.as_str().ends_with("#reifies") { Default::default() } else { quad.graph };
        Quad { subject: unnamed(&quad.subject), object: unnamed(&quad.object), graph, ..quad }
    };
    contents(&database("", text))
        .into_iter()
        .map(changed)
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .collect()
}

#[test]
fn data_comes_back_from_every_pair_of_models() {
    for seed in seeds(24) {
        let mut generator = Generator::new(seed);
        let (source, text) =
            if seed % 2 == 0 { (Model::Star, generator.star()) } else { (Model::Rdf12, generator.claims()) };
        let (models, expected) = (in_each_model(&text, source, true, &generator), comparable(&text));
        let step = |text: &str, from, to| {
            try_convert(text, &Remodelling::to(to).from(from).keep_ids())
                .unwrap_or_else(|it| panic!("seed {seed}: {it}"))
                .0
        };
        for ((first, written), (second, _)) in
            models.iter().flat_map(|first| models.iter().map(move |second| (first, second)))
        {
            let between = step(written, *first, *second);
            if let Some(difference) = difference(&expected, &comparable(&step(&between, *second, source))) {
                panic!("seed {seed}, {first} to {second}: {difference}\n{text}\n{written}\n{between}");
            }
        }
    }
}

#[test]
fn what_is_written_is_detected_and_does_not_depend_on_order_or_memory() {
    for seed in seeds(20) {
        let mut generator = Generator::new(seed);
        let text = generator.claims();
        let mut lines: Vec<_> = text.lines().collect();
        generator.random.shuffle(&mut lines);
        for (model, written) in in_each_model(&text, Model::Rdf12, false, &generator) {
            let how = Remodelling::to(model).from(Model::Rdf12).memory_limit(600);
            assert_eq!(try_convert(&lines.join("\n"), &how).unwrap().0, written, "seed {seed}, {model}");
            let detected = try_convert(&written, &Remodelling::to(Model::StdReif)).unwrap().0;
            if text.contains("reifies") {
                assert_eq!(detected, convert(&written, model, Model::StdReif), "seed {seed}, {model}\n{written}");
            }
        }
    }
}

#[test]
fn every_model_answers_as_rdf_star_does() {
    let (mut with_rows, mut through_text) = (0, 0);
    for seed in seeds(60) {
        let mut generator = Generator::new(seed);
        // Several claims of one triple have no answer in plain RDF-star, so there the models are compared with RDF 1.2.
        let (source, text) =
            if seed % 3 > 0 { (Model::Star, generator.star()) } else { (Model::Rdf12, generator.claims()) };
        let (reference, models) = (holding(source, &text), in_each_model(&text, source, false, &generator));
        let models: Vec<_> = models.into_iter().map(|(model, text)| (model, holding(model, &text), text)).collect();
        for query in (0..25).map(|_| generator.query()).collect::<Vec<_>>() {
            let (request, is_star) = (Request::new(&query), source == Model::Star);
            let expected =
                answer(&reference, if is_star { request.clone() } else { request.clone().model(source) }).unwrap();
            with_rows += usize::from(expected.contains(':'));
            for (model, database, written) in &models {
                let context = || format!("seed {seed}, {model}: {query}\n{text}\n{written}");
                match answer(database, request.clone().model(*model)) {
                    Err(Error::Unsupported(_)) if *model == Model::NGraphs && query.contains("GRAPH") => continue,
                    found => {
                        assert_eq!(found.unwrap_or_else(|it| panic!("{it}\n{}", context())), expected, "{}", context())
                    }
                }
                // Another store cannot be asked about a blank node, nor for a claim in another graph.
                if *model != Model::Owl && !generator.features.blank_nodes && !generator.features.graphs && is_star {
                    match proxied(database, *model, &query) {
                        Err(Error::Unsupported(problem)) => assert!(problem.contains("cannot express"), "{problem}"),
                        found => {
                            let sent = Proxy::new(database.clone(), *model).unwrap().rewrite(&query).map(|it| it.text);
                            let context = format!("{}\n{}", context(), sent.unwrap_or_default());
                            assert_eq!(found.unwrap_or_else(|it| panic!("{it}\n{context}")), expected, "{context}");
                            through_text += 1;
                        }
                    }
                }
            }
        }
    }
    assert!(with_rows > 200 && through_text > 1000, "{with_rows} {through_text}");
}

#[test]
fn every_model_changes_as_rdf_star_or_edge_properties_do() {
    for seed in seeds(60) {
        let mut generator = Generator::new(seed);
        let asserts = seed % 2 == 1;
        generator.features.unasserted &= !asserts;
        generator.features.nesting &= !asserts;
        let (text, is_proxied) = (generator.star(), !generator.features.blank_nodes && seed % 4 < 2);
        let mut models = in_each_model(&text, Model::Star, false, &generator);
        models.retain(|(model, _)| asserts != matches!(model, Model::Star | Model::Rdf12 | Model::StdReif));
        let models: Vec<_> = models.into_iter().map(|(model, text)| (model, holding(model, &text))).collect();
        let reference = holding(if asserts { Model::Edge } else { Model::Star }, &text);
        for update in (0..8).map(|_| generator.update()).collect::<Vec<_>>() {
            reference.update(&update).unwrap();
            for (model, database) in models
                .iter()
                .filter(|(model, _)| !(generator.features.graphs && matches!(model, Model::NGraphs | Model::Rdr)))
            {
                let before = exported(database);
                let done = match is_proxied && *model != Model::Owl {
                    true => Proxy::new(database.clone(), *model).unwrap().update(&update),
                    false => database.update(Request::new(&update).model(*model)).map(drop),
                };
                let context = format!("seed {seed}, {model}: {update}\n{before}\n{}", exported(database));
                done.unwrap_or_else(|error| panic!("{error}\n{context}"));
                let found = contents(&crate::database("", &convert(&exported(database), *model, Model::Star)));
                assert_eq!(difference(&contents(&reference), &found), None, "{context}");
            }
        }
    }
}
