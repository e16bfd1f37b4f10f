//! After any commits, failures and kills, the indexes answer as a plain scan does.

use std::collections::BTreeSet;
use std::sync::Arc;

use edgelore::{Database, GraphName, GraphSet, Home, Iri, Monitor, QuadPattern, Search, Snapshot};
use edgelore_store::Settings;
use edgelore_store::vfs::Folder;
use fastrand::Rng;

use super::{BOTH, PREFIXES, rows};
use crate::faults::disk::{Fault, SimulatedDisk};
use crate::options;

const WORDS: [&str; 8] = ["ant", "art", "arts", "bee", "beet", "cat", "cart", "dog"];

/// Whether the words of a literal match.
type Matches = Box<dyn Fn(&[&str]) -> bool>;

fn search(random: &mut Rng, depth: u32) -> (String, Matches) {
    let [a, b] = [(); 2].map(|()| random.choice(WORDS).unwrap());
    match random.u32(0..if depth == 0 { 6 } else { 10 }) {
        0 => (a.to_uppercase(), Box::new(move |words| words.contains(&a))),
        1 => (format!("{}*", &a[..2]), Box::new(move |words| words.iter().any(|word| word.starts_with(&a[..2])))),
        2 => (format!("\"{a} {b}\""), Box::new(move |words| words.windows(2).any(|pair| pair == [a, b]))),
        3 => (format!("[{a} TO {b}}}"), Box::new(move |words| words.iter().any(|word| (a..b).contains(word)))),
        4 => ("art~1".into(), Box::new(|words| words.iter().any(|word| ["ant", "art", "arts", "cart"].contains(word)))),
        5 => {
            let (c, slop) = (random.choice([a, b, "art"]).unwrap(), random.i32(0..5));
            let is_near = move |words: &[&str]| {
                let at = |word: &str| (0..).zip(words).filter(|it| *it.1 == word).map(|it| it.0).collect::<Vec<i32>>();
                let fits = |x, y, z| {
                    x != y && y != z && x != z && i32::max(x, y - 1).max(z - 2) - x.min(y - 1).min(z - 2) <= slop
                };
                at(a).into_iter().any(|x| at(b).into_iter().any(|y| at(c).into_iter().any(|z| fits(x, y, z))))
            };
            (format!("\"{a} {b} {c}\"~{slop}"), Box::new(is_near))
        }
        kind => {
            let ((one, first), (other, second)) = (search(random, depth - 1), search(random, depth - 1));
            match kind {
                8 => (format!("({one} {other}^2)"), Box::new(move |words| first(words) || second(words))),
                6 => (format!("({one} AND {other})"), Box::new(move |words| first(words) && second(words))),
                7 => (format!("({one} -{other})"), Box::new(move |words| first(words) && !second(words))),
                _ => (format!("(+{one} {other})"), first),
            }
        }
    }
}

/// Longitude and latitude, near the equator, the date line or a pole.
fn place(random: &mut Rng) -> (f64, f64) {
    let (x, y) = random.choice([(0.0, 0.0), (180.0, 10.0), (0.0, 89.0), (180.0, 89.0)]).unwrap();
    let x = x + f64::from(random.i32(-4..=4)) / 4.0;
    (if x > 180.0 { x - 360.0 } else { x }, y + f64::from(random.i32(-4..=4)) / 4.0)
}

fn geometry(random: &mut Rng) -> String {
    let (x, y) = place(random);
    let (east, south) = (if x > 179.0 { x - 359.0 } else { x + 1.0 }, y - 0.75);
    match random.u32(0..12) {
        0 => "'POINT(broken'^^geo:wktLiteral".into(),
        1 => "'POINT EMPTY'^^geo:wktLiteral".into(),
        2 | 3 => format!("'POLYGON(({x} {south},{east} {south},{east} {y},{x} {y},{x} {south}))'^^geo:wktLiteral"),
        4 => format!("'LINESTRING({x} {y},{east} {south})'^^geo:wktLiteral"),
        5 => format!("'{{\"type\":\"Point\",\"coordinates\":[{x},{y}]}}'^^geo:geoJSONLiteral"),
        _ => format!("'POINT({x} {y})'^^geo:wktLiteral"),
    }
}

fn node(random: &mut Rng) -> String {
    format!(":n{}", random.u32(0..14))
}

fn update(random: &mut Rng) -> String {
    let statement = |random: &mut Rng| {
        let ((x, y), subject) = (place(random), node(random));
        let text: Vec<_> = (0..random.usize(1..8)).map(|_| random.choice(WORDS).unwrap()).collect();
        let triple = match random.u32(0..10) {
            0..3 => format!("{subject} :text '{}'", text.join(" ")),
            3 => format!("<< {subject} :text '{}' >> :said :so", text.join(" ")),
            4 | 5 => format!("{subject} geo:asWKT {}", geometry(random)),
            6 => format!("{subject} wgs:lat {y} ; wgs:long '{x}'^^xsd:double"),
            7 => format!("{subject} wgs:lat '{y}'"),
            8 => format!("{subject} geo:hasGeometry {}", node(random)),
            _ => format!("{subject} geo:hasDefaultGeometry {}", node(random)),
        };
        random
            .choice([format!("{triple} . "), format!("GRAPH :g {{ {triple} }} "), format!("GRAPH :h {{ {triple} }} ")])
            .unwrap()
    };
    let text = match random.u32(0..20) {
        0..3 => format!("DELETE WHERE {{ {0} ?p ?o }} ; DELETE WHERE {{ GRAPH :g {{ {0} ?p ?o }} }}", node(random)),
        3 => "CLEAR SILENT GRAPH :h".into(),
        // Enough terms for a file of their own, which are then of no statement.
        4 | 5 => {
            let filler: String = (0..random.u32(1000..3000)).map(|_| format!("'dog {}', ", random.u32(..))).collect();
            format!("INSERT DATA {{ :filler :text {filler} 'dog' }} ; DELETE WHERE {{ :filler ?p ?o }}")
        }
        // Enough positions for a new file, far from all others.
        6 if random.u32(0..4) == 0 => {
            let far: String = (0..4500).map(|n| format!(":far{n} wgs:lat -50 ; wgs:long {} . ", n % 90)).collect();
            format!("INSERT DATA {{ GRAPH :far {{ {far} }} }}")
        }
        7 => "DROP SILENT GRAPH :far".into(),
        _ => format!("INSERT DATA {{ {} }}", (0..random.u32(1..9)).map(|_| statement(random)).collect::<String>()),
    };
    PREFIXES.to_owned() + &text
}

/// Compares some answers of a state with those of a copy that has no index. Returns how many rows that was.
fn check(state: &Snapshot, random: &mut Rng) -> usize {
    let name = |graph: &str| Iri::new(format!("http://api.stardog.com/{graph}")).unwrap();
    let shown = GraphSet::of([Iri::new("tag:stardog:api:context:default").unwrap(), name("g")]);
    let state = &if random.u32(0..4) == 0 { state.showing(&shown).unwrap() } else { state.clone() };
    let mut quads: Vec<_> = state.find(&QuadPattern::any()).unwrap().map(Result::unwrap).collect();
    quads.retain(|quad| quad.graph != name("far").into());

    let ((text, matches), only) = (search(random, 2), random.bool().then(|| name("g")));
    let in_graph = quads.iter().filter(|quad| only.clone().is_none_or(|only| quad.graph == GraphName::from(only)));
    let said = in_graph.map(|quad| quad.subject.as_triple().map_or(quad.triple(), Clone::clone));
    let strings =
        said.filter_map(|triple| triple.object.as_literal().filter(|it| it.datatype().ends_with("#string")).cloned());
    let expected: BTreeSet<_> = strings.filter(|it| matches(&it.text().split(' ').collect::<Vec<_>>())).collect();
    let searching = only.into_iter().fold(Search::new(&text), Search::graph);
    let hits = state.search(searching.clone().limit(u64::MAX)).unwrap();
    assert_eq!(hits.iter().map(|hit| hit.literal.clone()).collect::<BTreeSet<_>>(), expected, "{text}");
    let scores = |hits: &[edgelore::Hit]| hits.iter().map(|hit| hit.score).collect::<Vec<_>>();
    let page = state.search(searching.offset(1).limit(2)).unwrap();
    assert_eq!(
        (hits.len(), scores(&page)),
        (expected.len(), scores(&hits).into_iter().skip(1).take(2).collect()),
        "{text}"
    );

    let plain = Database::in_memory(&options("")).unwrap();
    plain
        .commit(&Monitor::new(), |transaction| quads.iter().try_for_each(|it| transaction.insert(it.clone())))
        .unwrap();
    let kilometres = random.choice([0, 30, 60, 200]).unwrap();
    let centre = loop {
        let choices = [node(random), geometry(random), "?y".into()];
        match random.choice(choices).unwrap() {
            centre if centre.contains("broken") => {}
            centre => break centre,
        }
    };
    let relation = random
        .choice(["sfIntersects", "sfWithin", "sfContains", "sfEquals", "sfTouches", "ehDisjoint", "within"])
        .unwrap();
    let (call, test) = match random.u32(0..3) {
        0 => (
            format!("?x geof:nearby ({centre} {kilometres} unit:Kilometer)"),
            format!("geof:nearby(?x, {centre}, {kilometres}, unit:Kilometer)"),
        ),
        1 => (
            format!("{centre} geof:nearby (?x {kilometres} unit:Kilometer)"),
            format!("geof:distance({centre}, ?x, unit:Kilometer) <= {kilometres}"),
        ),
        _ => (format!("?x geof:{relation} {centre}"), format!("geof:{relation}(?x, {centre})")),
    };
    let scope = random.choice(["{ {", "FROM :g FROM :h { {", "FROM NAMED :g FROM NAMED :h { GRAPH ?g {"]).unwrap();
    let of_y = if centre == "?y" { random.choice(["?y ?q ?b .", "?b geo:asWKT ?y ."]).unwrap() } else { "" };
    let any_node = format!("{{ SELECT DISTINCT ?x {{ ?x ?p ?a }} }} {of_y}");
    let joined =
        format!("{} {of_y}", random.choice(["?x ?p ?a .", "?a geo:asWKT ?x .", "?a geo:hasGeometry ?x ."]).unwrap());
    let query = |pattern: String| format!("SELECT * {scope} {pattern} }} }}");
    let scanned = |pattern: &str| rows(&plain.snapshot(), &query(format!("{pattern} FILTER({test})")));
    let expected = scanned(&joined);
    for indexed in [query(format!("{joined} {call}")), query(format!("{joined} FILTER({test})"))] {
        assert_eq!(rows(state, &indexed), expected, "{indexed}");
    }
    let alone = format!("SELECT ?x {} {scope} {of_y} {call} }} }}", if scope.contains("?g") { "?g" } else { "" });
    let of_all = alone.replace(&format!("{of_y} {call}"), &format!("{any_node} FILTER({test})"));
    assert_eq!(rows(state, &alone), rows(&plain.snapshot(), &of_all), "{alone}");
    hits.len() + expected.len()
}

/// Returns the rows that were compared, and the processes that were killed.
fn history(seed: u64) -> [usize; 2] {
    let (mut random, mut disk) = (Rng::with_seed(seed), SimulatedDisk::new(seed));
    let open = |disk: &SimulatedDisk| {
        let settings = Settings { log_limit: 20_000, is_sequential: true, ..Settings::default() };
        Home::open_on(Folder::new(Arc::new(disk.clone()), "/root/home"), settings)
    };
    open(&disk).unwrap().create("db", &options(BOTH)).unwrap();
    let [mut compared, mut kills] = [0, 0];
    for _ in 0..6 {
        disk.state().heal();
        disk = disk.restarted();
        let home = open(&disk).unwrap();
        let (database, mut earlier) = (home.database("db").unwrap(), None);
        let fault = random.choice([Fault::Kill, Fault::PowerLoss, Fault::Error(0), Fault::Full]).unwrap();
        let at = disk.state().calls + random.usize(1..150);
        disk.state().faults.insert(at, fault);
        for _ in 0..12 {
            // Any of these may meet the fault. Whatever state is left must be answered rightly.
            match random.u32(0..16) {
                0 => _ = database.optimize(&Monitor::new()),
                1 => earlier = Some(database.snapshot()),
                2 => {
                    let mut transaction = database.begin().unwrap();
                    let own = transaction.update(update(&mut random)).and_then(|_| transaction.snapshot());
                    earlier = own.ok();
                }
                3 => {
                    let name = random.choice(["search.enabled", "spatial.enabled"]).unwrap();
                    disk.state().is_paused = true;
                    ["false", "true"].iter().for_each(|value| _ = database.set_options([(name, *value)]).unwrap());
                    disk.state().is_paused = false;
                }
                _ => _ = database.update(update(&mut random)),
            }
            if disk.is_alive() && random.bool() {
                compared +=
                    check(&earlier.clone().filter(|_| random.bool()).unwrap_or(database.snapshot()), &mut random);
            }
            if !disk.is_alive() {
                break;
            }
        }
        if disk.is_alive() && random.bool() {
            disk.state().end_process(random.bool());
        }
        kills += usize::from(!disk.is_alive());
    }
    [compared, kills]
}

#[test]
fn indexed_answers_are_those_of_a_scan() {
    let mut totals = [0, 0];
    for seed in edgelore_testkit::seeds(30) {
        let counts = std::panic::catch_unwind(|| history(seed)).unwrap_or_else(|_| panic!("seed {seed}"));
        totals = [totals[0] + counts[0], totals[1] + counts[1]];
    }
    println!("{} rows compared, {} kills", totals[0], totals[1]);
    assert!(totals[0] > 1000 && totals[1] > 30, "{totals:?}");
}
