//! The life of the text and spatial indexes: turning them on, their modes, their files, and who sees what.

mod properties;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use edgelore::{Database, GraphSet, Home, Iri, Literal, Monitor, Request, Search, Snapshot, Term, Token};

use crate::{add, database, options, trig};

const BOTH: &str = "search.enabled=true spatial.enabled=true";
const PREFIXES: &str = "PREFIX geo: <http://www.opengis.net/ont/geosparql#> PREFIX unit: <http://qudt.org/vocab/unit#>
    PREFIX geof: <http://www.opengis.net/def/function/geosparql/> PREFIX wgs: <http://www.w3.org/2003/01/geo/wgs84_pos#>\n";

/// The sorted rows of a query.
fn rows(state: &Snapshot, query: &str) -> Vec<String> {
    let rows = state.select(format!("{PREFIXES}{query}")).unwrap_or_else(|error| panic!("{query}: {error}"));
    let text =
        |row: edgelore::Solution| row.values().iter().flatten().map(Term::to_string).collect::<Vec<_>>().join(" ");
    let mut rows: Vec<_> = rows.map(|row| text(row.unwrap_or_else(|error| panic!("{query}: {error}")))).collect();
    rows.sort();
    rows
}

/// Things with a text, and by turns a geometry or a position. All lie within a few kilometres of (0, 0).
fn things(numbers: std::ops::Range<u32>) -> edgelore::Input {
    let thing = |n| match n % 2 {
        0 => format!(":t{n} :text 'thing number{n}' ; geo:asWKT 'POINT(0.00{n} 0)'^^geo:wktLiteral .\n"),
        _ => format!(":t{n} :text 'thing number{n}' ; wgs:lat 0 ; wgs:long 0.00{n} .\n"),
    };
    trig(PREFIXES.to_owned() + &numbers.map(thing).collect::<String>())
}

/// How many things each index finds.
fn found(state: &Snapshot) -> [usize; 2] {
    let near = rows(state, "SELECT ?x { ?x geof:nearby (0 0 5 unit:Kilometer) }");
    [state.search(Search::new("thing").limit(u64::MAX)).unwrap().len(), near.len()]
}

fn index_files(home: &Path, name: &str) -> Vec<PathBuf> {
    let folders = ["search", "spatial"].map(|index| home.join("databases").join(name).join(index));
    let mut files: Vec<_> =
        folders.iter().flat_map(|it| it.read_dir()).flatten().map(|it| it.unwrap().path()).collect();
    files.sort();
    files
}

fn eventually(what: &str, holds: impl Fn() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "{what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn indexes_are_turned_on_kept_and_removed() {
    let folder = tempfile::tempdir().unwrap();
    let home = Home::open(folder.path()).unwrap();
    let database = home.create_from("db", &options(""), vec![things(0..100)], &Monitor::new()).unwrap().0;
    database.set_options([("search.enabled", "true"), ("spatial.enabled", "true")]).unwrap();
    let files = index_files(folder.path(), "db");
    assert_eq!(files.len(), 3);
    add(&database, [things(100..110)]).unwrap();
    drop((database, home));

    let home = Home::open(folder.path()).unwrap();
    let database = home.database("db").unwrap();
    assert_eq!(found(&database.snapshot()), [110, 110]);
    database.set_options([("search.default.limit", "5")]).unwrap();
    assert_eq!(database.search("thing").unwrap().len(), 5);
    assert_eq!(index_files(folder.path(), "db"), files, "nothing was built again");
    database.set_options([("search.enabled", "false"), ("spatial.enabled", "false")]).unwrap();
    assert_eq!(index_files(folder.path(), "db"), [] as [PathBuf; 0]);
}

#[test]
fn missing_and_damaged_files_are_made_again() {
    let folder = tempfile::tempdir().unwrap();
    Home::open(folder.path())
        .unwrap()
        .create_from("db", &options(BOTH), vec![things(0..4000)], &Monitor::new())
        .unwrap();
    type Harm = fn(&Path, Vec<u8>);
    let harms: [Harm; 4] = [
        |path, _| std::fs::remove_file(path).unwrap(),
        |path, bytes| std::fs::write(path, &bytes[..bytes.len() / 2]).unwrap(),
        // The first page is not read on opening, so a query finds this.
        |path, bytes| std::fs::write(path, [&[0xAA; 2000], &bytes[2000..]].concat()).unwrap(),
        |path, bytes| std::fs::write(path, [&bytes[..33_000], &[0xAA; 2000], &bytes[35_000..]].concat()).unwrap(),
    ];
    for (number, harm) in harms.into_iter().enumerate() {
        let before = index_files(folder.path(), "db");
        before.iter().for_each(|path| harm(path, std::fs::read(path).unwrap()));
        let home = Home::open(folder.path()).unwrap();
        assert_eq!(found(&home.database("db").unwrap().snapshot()), [4000, 4000], "harm {number}");
        drop(home);
        let after = index_files(folder.path(), "db");
        assert!(after.len() == 3 && after != before, "harm {number}: {after:?}");
    }
}

#[test]
fn the_files_of_another_database_are_not_believed() {
    let folder = tempfile::tempdir().unwrap();
    let home = Home::open(folder.path()).unwrap();
    for (name, first) in [("one", 1000), ("other", 2000)] {
        home.create_from(name, &options(BOTH), vec![things(first..first + 100)], &Monitor::new()).unwrap();
    }
    drop(home);
    index_files(folder.path(), "one").iter().for_each(|path| std::fs::remove_file(path).unwrap());
    for path in index_files(folder.path(), "other") {
        std::fs::copy(&path, path.to_str().unwrap().replace("/other/", "/one/")).unwrap();
    }
    let state = Home::open(folder.path()).unwrap().database("one").unwrap().snapshot();
    assert_eq!(state.search("number1001").unwrap().len(), 1);
    assert_eq!(
        rows(&state, "SELECT ?x { ?x geof:nearby (0 0.001001 0.05 unit:Meter) }"),
        ["<http://api.stardog.com/t1001>"]
    );
}

#[test]
fn indexes_outlast_backups_copies_and_optimizing() {
    let (folder, monitor) = (tempfile::tempdir().unwrap(), &Monitor::new());
    let home = Home::open(folder.path()).unwrap();
    let database = home.create_from("db", &options(BOTH), vec![things(0..100)], monitor).unwrap().0;
    home.restore(home.backup("db", "backups", monitor).unwrap(), Some("restored"), monitor).unwrap().add().unwrap();
    home.copy("db", "copied", monitor).unwrap();
    let before = database.snapshot();
    database.update("DELETE WHERE { :t0 ?p ?o . :t1 ?q ?r }").unwrap();
    database.optimize(monitor).unwrap();
    assert_eq!((found(&before), found(&database.snapshot())), ([100, 100], [98, 98]));
    drop((before, database, home));

    let home = Home::open(folder.path()).unwrap();
    for (name, count) in [("db", 98), ("restored", 100), ("copied", 100)] {
        let files = index_files(folder.path(), name);
        assert_eq!(found(&home.database(name).unwrap().snapshot()), [count; 2], "{name}");
        assert_eq!((files.len(), &files), (3, &index_files(folder.path(), name)), "{name}");
    }
}

#[test]
fn many_commits_leave_few_files() {
    let folder = tempfile::tempdir().unwrap();
    let home = Home::open(folder.path()).unwrap();
    let database = home.create("db", &options(BOTH)).unwrap();
    std::thread::scope(|scope| {
        let writer =
            scope.spawn(|| (0..40).for_each(|round| _ = add(&database, [things(1000 * round..1000 * round + 1000)])));
        while !writer.is_finished() {
            let state = database.snapshot();
            assert_eq!(found(&state), [state.size() as usize * 2 / 5; 2]);
        }
    });
    drop((database, home));
    assert!(index_files(folder.path(), "db").len() <= 20, "{:?}", index_files(folder.path(), "db"));
    assert_eq!(found(&Home::open(folder.path()).unwrap().database("db").unwrap().snapshot()), [40_000; 2]);
}

#[test]
fn in_the_mode_async_text_is_found_soon_and_deleted_text_never() {
    let folder = tempfile::tempdir().unwrap();
    let home = Home::open(folder.path()).unwrap();
    let database = home.create("db", &options(&format!("{BOTH} search.reindex.mode=ASYNC"))).unwrap();
    add(&database, [things(0..5000)]).unwrap();
    database.update("DELETE WHERE { :t7 ?p ?o }").unwrap();
    eventually("the index catches up", || {
        assert_eq!(database.search("number7").unwrap(), []);
        found(&database.snapshot()) == [4999; 2]
    });
    // A process that ends at once has still done the work.
    add(&database, [things(5000..10_000)]).unwrap();
    drop((database, home));
    assert_eq!(found(&Home::open(folder.path()).unwrap().database("db").unwrap().snapshot()), [9999; 2]);
}

#[test]
fn a_schedule_decides_when_text_is_found() {
    let folder = tempfile::tempdir().unwrap();
    let yearly = options(BOTH).with("search.reindex.mode", "0 0 0 29 2 ? 2096").unwrap();
    let home = Home::open(folder.path()).unwrap();
    let database = home.create_from("db", &yearly, vec![things(0..10)], &Monitor::new()).unwrap().0;
    add(&database, [things(10..20)]).unwrap();
    database.update("DELETE WHERE { :t0 ?p ?o }").unwrap();
    assert_eq!(found(&database.snapshot()), [9, 19]);
    database.set_options([("search.reindex.mode", "* * * * * ?")]).unwrap();
    eventually("its time comes", || found(&database.snapshot()) == [19, 19]);
    add(&database, [things(20..30)]).unwrap();
    eventually("its time comes again", || found(&database.snapshot()) == [29, 29]);
    add(&database, [things(30..40)]).unwrap();
    drop((database, home));

    // A time that passed while it was closed counts for the very first search.
    std::thread::sleep(Duration::from_millis(1100));
    let home = Home::open(folder.path()).unwrap();
    assert_eq!(found(&home.database("db").unwrap().snapshot()), [39, 39]);
    // The waiting thread must not keep the database open.
    home.drop_database("db").unwrap();
}

#[test]
fn transactions_and_past_states_find_their_own() {
    let database = database(&format!("{BOTH} versioning.enabled=true"), "");
    add(&database, [things(0..4)]).unwrap();
    database.tag("four", &database.snapshot().history().unwrap().head().unwrap()).unwrap();
    let mut transaction = database.begin().unwrap();
    transaction.add([things(10..13)]).unwrap();
    transaction.set_message("three new things").unwrap();
    // These get the ids that the transaction has given to others.
    add(&database, [things(20..26)]).unwrap();
    database.update("DELETE WHERE { :t0 ?p ?o . :t1 ?q ?r }").unwrap();
    assert_eq!(found(&database.snapshot()), [8, 8]);
    assert_eq!(found(&transaction.snapshot().unwrap()), [7, 7]);
    assert_eq!(transaction.snapshot().unwrap().search("number20").unwrap(), []);
    transaction.commit().unwrap();

    let history = database.snapshot().history().unwrap();
    assert_eq!(found(&history.state_at("four").unwrap()), [4, 4]);
    assert_eq!(history.statements().unwrap().search("three").unwrap()[0].literal, Literal::from("three new things"));
    assert_eq!(found(&database.snapshot()), [11, 11]);
}

#[test]
fn hidden_graphs_take_no_place_and_change_no_score_or_plan() {
    let data = ":open { :a :p 'secret plan of the garden', 'garden' ; wgs:lat 0 ; wgs:long 0 }";
    let hidden =
        ":hidden { :b :p 'secret', 'secret secret', 'plan' ; wgs:lat 0 ; wgs:long 0 . :c wgs:lat 0 ; wgs:long 0 }";
    let seen = |data: &str| {
        let open = GraphSet::of(Iri::new("http://api.stardog.com/open"));
        let state = database(&format!("{BOTH} query.all.graphs=true"), &format!("{PREFIXES}{data}"))
            .snapshot()
            .showing(&open)
            .unwrap();
        let query = "SELECT ?x { ?x geof:nearby (0 0 1 unit:Meter) }";
        let plan = state.explain(format!("{PREFIXES}{query}")).unwrap().to_string();
        (
            state.search(Search::new("secret").limit(1)).unwrap(),
            state.search("garden plan").unwrap(),
            rows(&state, query),
            plan,
        )
    };
    let with_hidden = seen(&format!("{data} {hidden}"));
    assert_eq!(with_hidden.0[0].literal, Literal::from("secret plan of the garden"));
    assert_eq!(with_hidden, seen(data));
}

#[test]
fn a_profile_does_not_show_where_hidden_geometries_are() {
    let open: String = (0..200).map(|n| format!(":s{n} :at 'POINT(0.{n} 0)'^^geo:wktLiteral . ")).collect();
    let data = format!("{PREFIXES} {open} :hidden {{ :base :at 'POINT(9 9)'^^geo:wktLiteral }}");
    let state =
        database(BOTH, &data).snapshot().showing(&GraphSet::of(Iri::new("tag:stardog:api:context:default"))).unwrap();
    for test in [". ?w geof:nearby (9 9 1 unit:Meter)", "FILTER(geof:nearby(?w, 9, 9, 1, unit:Meter))"] {
        let plan = state.profile(format!("{PREFIXES} SELECT * {{ ?s :at ?w {test} }}")).unwrap().to_string();
        let call = plan.lines().find(|line| line.contains("(?w, geof:nearby")).unwrap_or_else(|| panic!("{plan}"));
        assert!(call.contains("results: 0"), "{plan}");
    }
}

#[test]
fn large_overlays_are_refused_and_can_be_stopped() {
    let comb = |is_upright: bool| {
        let point =
            |along: f64, across: u8| if is_upright { format!("{along} {across}") } else { format!("{across} {along}") };
        let tooth = |n: u32| [point(f64::from(n) / 500.0, 0), point(f64::from(n) / 500.0, 5)].join(",");
        format!("'LINESTRING({})'^^geo:wktLiteral", (0..2000).map(tooth).collect::<Vec<_>>().join(","))
    };
    let (database, query) = (
        database("", ""),
        format!("{PREFIXES} ASK {{ FILTER(isLiteral(geof:union({}, {}))) }}", comb(true), comb(false)),
    );
    assert!(matches!(database.query(&query), Err(edgelore::Error::Limit(_))));
    let hurried = database.query(Request::new(query).timeout(Duration::from_millis(20)));
    assert!(matches!(hurried, Err(edgelore::Error::TimedOut(_))));
}

#[test]
fn bad_geometries_are_reported_by_every_way_in() {
    let bad = format!(
        "{PREFIXES} :a geo:asWKT 'POINT(1 100)'^^geo:wktLiteral . :fine geo:asWKT 'POINT(1 1)'^^geo:wktLiteral ."
    );
    let is_of = |warnings: Vec<String>, name: &str| {
        warnings.len() == 1 && warnings[0].contains(&format!("com/{name}> is stored"))
    };
    let database = database("", &bad);
    assert!(is_of(database.set_options([("spatial.enabled", "true")]).unwrap(), "a"));
    assert!(is_of(add(&database, [trig(format!("{PREFIXES} :b wgs:lat 'north' ."))]).unwrap().warnings, "b"));
    let monitor = Monitor::new();
    database
        .update(Request::new(format!("{PREFIXES} INSERT DATA {{ :c :at '{{'^^geo:geoJSONLiteral }}")).monitor(&monitor))
        .unwrap();
    assert!(is_of(monitor.take_warnings(), "c"));
    assert!(is_of(
        add(&database, [trig(format!("{PREFIXES} :z geo:asWKT 'POINT(1 100)'^^geo:wktLiteral ."))]).unwrap().warnings,
        "z"
    ));
    let many: String = (0..9).map(|n| format!(":m{n} wgs:long 20{n} .")).collect();
    assert!(add(&database, [trig(format!("{PREFIXES}{many}"))]).unwrap().warnings[5].starts_with("4 more geometries"));
}

#[test]
fn programs_add_analysers_and_property_functions() {
    let database = database("search.enabled=true search.analyzer=urn:digits", ":a :phone '555-0199', '555 0100' .");
    assert!(database.search("5550199").unwrap_err().to_string().contains("<urn:digits> is not registered"));
    let digits =
        |text: &str| vec![Token { text: text.chars().filter(char::is_ascii_digit).collect(), span: 0..text.len() }];
    database.register_analyzer(&Iri::new("urn:digits").unwrap(), digits);
    let hits = database.search(Search::new("\"(555) 0199\"").with_snippets()).unwrap();
    assert_eq!(hits.iter().map(|hit| hit.snippet.as_deref()).collect::<Vec<_>>(), [Some("<b>555-0199</b>")]);

    database.register_property_function(Iri::new("urn:split").unwrap(), |objects| match objects {
        [Term::Literal(text), Term::Literal(at)] => {
            Ok(text.text().split(at.text()).map(|piece| vec![Literal::from(piece).into()]).collect())
        }
        _ => Err("it takes two literals".into()),
    });
    let state = database.snapshot();
    assert_eq!(
        rows(&state, "SELECT ?part { ?part <urn:split> (?phone '-') . :a :phone ?phone }"),
        ["\"0199\"", "\"555 0100\"", "\"555\""]
    );
    let failure = state.query("ASK { ?part <urn:split> :a }").err().unwrap();
    assert_eq!(failure.to_string(), "<urn:split>: it takes two literals");
}

#[test]
fn no_search_string_panics() {
    let database: Database =
        database("search.enabled=true search.wildcard.search.enabled=true", ":a :p 'a b é', 'b'@de .");
    let pieces = [
        "a", "b", "é", " ", "(", ")", "\"", "/", "\\", "*", "?", "~", "^", "2", ".", "[", "]", "{", " TO ", "+", "-",
        " AND ", "NOT ", ":", "\\u00", "İ",
    ];
    let mut accepted = 0;
    for seed in edgelore_testkit::seeds(4000) {
        let mut random = fastrand::Rng::with_seed(seed);
        let text: String = (0..random.usize(1..9)).map(|_| random.choice(pieces).unwrap()).collect();
        match database.search(Search::new(&text).with_snippets()) {
            Ok(_) => accepted += 1,
            Err(error) => assert!(error.to_string().contains("at position"), "{text}: {error}"),
        }
    }
    assert!(accepted > 100);
    for (text, limit) in
        [("(".repeat(100_000), "65536 characters"), ("(".repeat(1000), "64 deep"), ("a ".repeat(2000), "1024 words")]
    {
        assert!(database.search(text).unwrap_err().to_string().contains(limit));
    }
}
