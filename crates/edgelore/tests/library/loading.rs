//! Adding and removing inputs, and single statements.

use edgelore::{Database, Error, Input, Iri, Literal, Monitor, QuadPattern, Request, Triple};

use crate::{add, contents, database, options, trig};

/// Enough for several chunks, and so for several threads.
fn long_text(lines: usize) -> String {
    (0..lines)
        .map(|number| format!(":subject{number} :p {{ :key 'a value of some length, {}' }} [] .\n", number % 1000))
        .collect()
}

#[test]
fn a_parallel_load_within_little_memory_keeps_everything() {
    let (database, monitor, text) =
        (database("edge.properties=true transaction.memory.limit=1M", ""), Monitor::new(), long_text(70_000));
    let mut transaction = database.begin().unwrap();
    transaction.set_monitor(&monitor);
    assert_eq!(transaction.add([trig(text.clone())]).unwrap().changed, 140_000);
    transaction.commit().unwrap();
    assert_eq!((monitor.progress().bytes, monitor.progress().statements), (text.len() as u64, 140_000));
    let mut rows = database.select("SELECT (COUNT(DISTINCT ?o) AS ?n) { ?s :p { :key ?v } ?o }").unwrap();
    assert_eq!(rows.next().unwrap().unwrap().get("n"), Some(&Literal::from(70_000).into()));
}

#[test]
fn the_first_error_is_reported_and_the_transaction_stays_usable() {
    let database = database("", "");
    let mut transaction = database.begin().unwrap();
    transaction.add([trig(":kept :p 1")]).unwrap();
    let broken = format!("{}:a :p .\n{}", long_text(30_000), ":a :p .\n".repeat(300_000));
    assert!(
        matches!(transaction.add([trig(":a :p 1"), trig(broken)]), Err(Error::Syntax(error)) if error.line() == 30_001)
    );
    let name = Iri::new("urn:a").unwrap();
    assert!(matches!(
        transaction.insert(Triple::new(Literal::from(1), name.clone(), name.clone())),
        Err(Error::Refused(_))
    ));
    transaction.insert(Triple::new(name.clone(), name.clone(), name)).unwrap();
    transaction.commit().unwrap();
    assert_eq!(database.snapshot().size(), 2);
}

#[test]
fn equal_labels_in_two_files_are_one_node_with_a_warning() {
    for (settings, subjects, warnings) in [("", 1, 1), ("preserve.bnode.ids=false", 2, 0)] {
        let (together, apart) = (database(settings, ""), database(settings, "_:x :p 1"));
        assert_eq!(add(&together, [trig("_:x :p 1"), trig("_:x :p 1")]).unwrap().warnings.len(), warnings);
        assert_eq!(add(&apart, [trig("_:x :p 1")]).unwrap().warnings.len(), warnings);
        assert_eq!((together.snapshot().size(), apart.snapshot().size()), (subjects, subjects));
    }
    assert!(
        add(&database("", ""), [trig(format!("_:x :p 1 . {} _:x :p 2 .", long_text(40_000)))])
            .unwrap()
            .warnings
            .is_empty()
    );
}

#[test]
fn creation_can_leave_out_what_it_cannot_read() {
    let inputs = vec![trig(":a :p 1"), trig(":a :p 2 . :a"), Input::file("missing.ttl"), trig(":a :p 3")];
    let (made, loaded) =
        Database::in_memory_from(&options("database.ignore.bulk.load.errors=true"), inputs, &Monitor::new()).unwrap();
    assert_eq!(contents(&made), contents(&database("", ":a :p 1, 3")));
    assert_eq!(loaded.skipped.iter().map(|(name, _)| name).collect::<Vec<_>>(), ["the text", "missing.ttl"]);
}

#[test]
fn removal_cascades_by_file_by_statement_and_by_pattern() {
    let name = |local| Iri::new(format!("http://api.stardog.com/{local}")).unwrap();
    let edges = database("edge.properties=true", ":a :p { :k 1 } :b, :c, :d, :e");
    let mut transaction = edges.begin().unwrap();
    assert_eq!(
        transaction.remove([trig(":a :p :b, :absent")]).map(|loaded| (loaded.changed, loaded.unchanged)).unwrap(),
        (2, 1)
    );
    transaction.delete(Triple::new(name("a"), name("p"), name("c"))).unwrap();
    assert_eq!(transaction.delete_matching(&QuadPattern::any().object(name("d"))).unwrap(), 2);
    transaction.commit().unwrap();
    assert_eq!(contents(&edges), contents(&database("", ":a :p :e {| :k 1 |}")));
}

#[test]
fn load_reads_a_local_file_when_allowed() {
    let (folder, loaded) = (tempfile::tempdir().unwrap(), database("", ""));
    std::fs::write(folder.path().join("my data.ttl"), ":a :p 1").unwrap();
    let text = format!(
        "LOAD SILENT <file:///missing.ttl> ; LOAD <file://{}/my%20data.ttl> INTO GRAPH :g",
        folder.path().display()
    );
    assert_eq!(loaded.update(Request::new(text).allow_file_loads()).unwrap().added, 1);
    assert_eq!(contents(&loaded), contents(&database("", ":g { :a :p 1 }")));
}

#[test]
fn creation_warns_when_the_empty_prefix_changes_its_meaning() {
    let warnings = |other| {
        Database::in_memory_from(&options(""), vec![trig("PREFIX : <urn:one:> :a :p 1"), trig(other)], &Monitor::new())
            .unwrap()
            .1
            .warnings
    };
    assert_eq!((warnings(":a :p 1").len(), warnings("<urn:a> <urn:p> 1").len()), (1, 0));
}

#[test]
fn a_relative_iri_may_end_a_line_in_a_file_from_windows() {
    let database = crate::database("", "<>\r\n:p <a>\r\n.\r\n");
    assert_eq!(database.select("SELECT * { <>\r\n:p <a>\r\n}").unwrap().count(), 1);
}
