//! Versions against the states that were committed.

use edgelore::{
    Database, Error, Export, GraphRights, GraphSet, Iri, Monitor, Quad, QuadPattern, RdfFormat, Snapshot, Span,
};
use edgelore_testkit::seeds;
use fastrand::Rng;

use crate::{add, contents, database, trig};

fn all(state: &Snapshot) -> Vec<Quad> {
    let mut quads: Vec<_> = state.find(&QuadPattern::any()).unwrap().map(Result::unwrap).collect();
    quads.sort();
    quads
}

fn diff(state: &Snapshot, span: &Span) -> String {
    let mut text = Vec::new();
    state.history().unwrap().diff(span, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

fn column(state: &Snapshot, query: &str) -> Vec<String> {
    let text = |row: edgelore::Solution| row.values()[0].as_ref().unwrap().to_string();
    let mut values: Vec<_> = state.select(query).unwrap().map(|row| text(row.unwrap())).collect();
    values.sort();
    values
}

fn any_statement(random: &mut Rng, reading: &str) -> String {
    let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
    let (subject, object) =
        (pick(&[":a", ":b", "_:n"]), pick(&[":a", "_:n", "01", "'\\\"\\n}'@en", "1.50", "'x'^^:t"]));
    let (edge, graph) = (format!("{subject} :p {object}"), pick(&["", "", ":g", "_:h"]));
    let statement = match (pick(&["plain", "about", "odd"]), reading) {
        ("plain", _) => edge,
        (_, "rdf.version=1.2") => format!(":r rdf:reifies <<( {edge} )>>"),
        ("odd", "") => format!(":c :says << << {edge} >> :k 1 >>"),
        _ => format!("<< {edge} >> :k {}", pick(&["1", "2"])),
    };
    format!("{graph} {{ {statement} }}")
}

#[test]
fn each_past_state_is_the_one_that_was_committed_and_a_diff_replays_it() {
    for seed in seeds(60) {
        let (mut random, reading) =
            (Rng::with_seed(seed), ["", "edge.properties=true", "rdf.version=1.2"][seed as usize % 3]);
        let versioned = database(&format!("versioning.enabled=true {reading}"), "");
        let head = || versioned.snapshot().history().unwrap().head().unwrap().id;
        let mut states = vec![(head(), Vec::new())];
        for _ in 0..12 {
            // The second is overtaken by the first, and perhaps by an optimization.
            let mut transactions = [(); 2].map(|()| versioned.begin().unwrap());
            for transaction in &mut transactions {
                for _ in 0..random.usize(..6) {
                    let input = [trig(any_statement(&mut random, reading))];
                    if random.u8(..3) == 0 { transaction.remove(input) } else { transaction.add(input) }.unwrap();
                }
                if random.u8(..8) == 0 {
                    transaction.revert(&Span::Only(states[random.usize(..states.len())].0.clone())).unwrap();
                }
            }
            for transaction in transactions {
                assert!(matches!(transaction.commit(), Ok(_) | Err(Error::Conflict)));
                let (last, now) = (states.last().unwrap(), (head(), contents(&versioned)));
                assert_eq!(
                    now.0 == last.0,
                    now.1 == last.1,
                    "seed {seed}: a version is made exactly if something changed"
                );
                states.push(now);
                if random.u8(..6) == 0 {
                    versioned.optimize(&Monitor::new()).unwrap();
                }
            }
        }
        let present = versioned.snapshot();
        for (index, (id, state)) in states.iter().enumerate() {
            assert_eq!(all(&present.at(id).unwrap()), *state, "seed {seed}");
            let (mut text, (later_id, later)) = (Vec::new(), &states[random.usize(index..states.len())]);
            present
                .at(id)
                .unwrap()
                .export(&Export::new(RdfFormat::TriG).graphs(edgelore::Graphs::All), &mut text)
                .unwrap();
            let replica = database(reading, str::from_utf8(&text).unwrap());
            replica.update(diff(&present, &Span::Between(id.clone(), later_id.clone()))).unwrap();
            assert_eq!(contents(&replica), *later, "seed {seed}");
        }
        let (id, state) = &states[random.usize(..states.len())];
        versioned.commit(&Monitor::new(), |transaction| transaction.revert(&Span::After(id.clone()))).unwrap();
        assert_eq!(contents(&versioned), *state, "seed {seed}");
    }
}

#[test]
fn a_version_has_the_properties_that_went_with_an_edge() {
    let versioned = database("versioning.enabled=true edge.properties=true", ":a :p { :k 1 } :b");
    versioned.update("DELETE DATA { :a :p :b } ; INSERT DATA { :x :y :z } ; DELETE DATA { :x :y :z }").unwrap();
    let state = versioned.snapshot();
    assert!(diff(&state, &Span::Last).ends_with("\n\nDELETE DATA {\n  :a :p :b .\n  << :a :p :b >> :k 1 .\n};\n"));
    let query = "SELECT (STR(?v) AS ?text) { [] a vcs:HeadVersion ; vcs:updates/vcs:removals ?g GRAPH ?g { << ?s ?p ?o >> :k ?v } }";
    assert_eq!(column(&state.history().unwrap().statements().unwrap(), query), ["\"1\""]);
}

#[test]
fn the_statements_of_the_history_follow_commits_and_tags() {
    let versioned = database("versioning.enabled=true", ":a :p 1");
    let ask = |query: &str| column(&versioned.snapshot().history().unwrap().statements().unwrap(), query);
    let (heads, tags) = (
        "SELECT ?name { [] a vcs:HeadVersion ; prov:wasAttributedTo/rdfs:label ?name }",
        "SELECT ?t { [] vcs:tag ?t }",
    );
    let earlier = versioned.snapshot();
    assert_eq!(ask(heads), ["\"admin\""]);
    versioned.tag("one", &earlier.history().unwrap().head().unwrap()).unwrap();
    versioned.clone().as_user("Zoë <z>").update("INSERT DATA { GRAPH :g { :a :p 2 } }").unwrap();
    assert_eq!([ask(heads), ask(tags)], [["\"Zoë <z>\""], ["\"one\""]]);
    assert_eq!(
        ask("SELECT ?g { [] vcs:graph ?g }"),
        ["<http://api.stardog.com/g>", "<tag:stardog:api:context:default>"]
    );
    versioned.untag("one").unwrap();
    assert!(
        ask(tags).is_empty()
            && ask("SELECT ?v { ?v prov:wasRevisionOf+ [ rdfs:comment 'Database creation' ] }").len() == 2
    );
    assert_eq!(column(&earlier.history().unwrap().statements().unwrap(), heads), ["\"admin\""]);
}

#[test]
fn hidden_graphs_leave_no_trace() {
    let versioned = database("versioning.enabled=true", ":open { :a :p 1 } :closed { :a :p 'secret' }");
    let mut transaction = versioned.begin().unwrap();
    transaction.set_message("secret").and_then(|()| transaction.add([trig(":closed { :secret :p 2 }")])).unwrap();
    transaction.commit().unwrap();
    let hidden = versioned.snapshot().history().unwrap().head().unwrap();
    versioned.tag("last", &hidden).unwrap();

    let open = GraphSet::of([Iri::new("http://api.stardog.com/open").unwrap()]);
    let state = versioned.snapshot().showing(&open).unwrap();
    let history = state.history().unwrap();
    let versions: Vec<_> = history.versions().map(Result::unwrap).collect();
    assert!(versions.len() == 2 && history.find("last").unwrap() == versions[0] && history.find(&hidden.id).is_err());
    let service =
        "SELECT ?o { SERVICE <tag:stardog:api:versioning:service> { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } } }";
    let since = Span::After(versions[1].id.clone());
    let seen = format!("{:?}", (column(&state, service), diff(&state, &since), all(&state.at("last").unwrap())));
    assert!(
        seen.contains("open") && !["secret", "closed", &hidden.id].iter().any(|word| seen.contains(word)),
        "{seen}"
    );

    let revert = |write: &GraphSet| {
        let mut transaction =
            versioned.begin_within(&GraphRights::new(open.clone(), write.clone()), &Monitor::new())?;
        transaction.revert(&since).and_then(|()| transaction.commit())
    };
    assert!(matches!(revert(&GraphSet::default()), Err(Error::Forbidden(_))));
    assert_eq!((revert(&open).unwrap().removed, versioned.snapshot().size()), (1, 2));
}

#[test]
fn a_pause_in_versioning_closes_the_past_before_it() {
    let versioned: Database = database("", ":a :p 1");
    assert!(versioned.snapshot().history().is_err());
    let switch = |value| versioned.set_options([("versioning.enabled", value)]).unwrap();
    let head = || versioned.snapshot().history().unwrap().head().unwrap();
    switch("true");
    let first = head();
    assert_eq!((switch("false"), switch("true"), head()), (vec![], vec![], first.clone()));
    switch("false");
    add(&versioned, [trig(":a :p 2")]).unwrap();
    switch("true");
    assert!(versioned.snapshot().at(&first.id).err().unwrap().to_string().contains("versioning was off"));
    assert_eq!(
        (head().message.as_str(), versioned.snapshot().at(&head().id).unwrap().size()),
        ("Versioning enabled", 2)
    );
    versioned.forget_history(&Monitor::new()).unwrap();
    assert_eq!((versioned.snapshot().history().unwrap().versions().count(), versioned.snapshot().size()), (1, 2));
}

#[test]
fn a_time_names_the_newest_version_by_then_and_a_tag_cannot_be_one() {
    let versioned = database("versioning.enabled=true", ":a :p 1");
    let (state, head) = (versioned.snapshot(), versioned.snapshot().history().unwrap().head().unwrap());
    let before = jiff::Timestamp::try_from(head.time - std::time::Duration::from_nanos(1)).unwrap();
    assert_eq!(
        [format!("{before:.9}").as_str(), "9000-01-01", "9000-01-01 12:00"].map(|it| state.at(it).unwrap().size()),
        [0, 1, 1]
    );
    assert!(
        ["1999-01-01T00:00:00Z", "nonesuch", "", "2026-13-45", "ééééééé"]
            .iter()
            .all(|it| matches!(state.at(it), Err(Error::NoSuchVersion(_))))
    );
    versioned.tag("20260301", &head).unwrap();
    for name in ["20260301", "2026-03-01", head.id.as_str(), "", "a\nb", &"x".repeat(201)] {
        assert!(matches!(versioned.tag(name, &head), Err(Error::Invalid(_))), "{name}");
    }
}
