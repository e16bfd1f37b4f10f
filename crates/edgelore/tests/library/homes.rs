//! Homes, their locks, and the options of their databases.

use std::fs;
use std::path::Path;

use edgelore::{DatabaseOptions, Error, Home, Monitor};

use crate::{contents, database, options, trig};

fn names_in(folder: &Path) -> Vec<String> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

#[test]
fn data_options_and_prefixes_outlive_the_process() {
    let folder = tempfile::tempdir().unwrap();
    let home = Home::open(folder.path()).unwrap();
    let data = vec![trig("PREFIX ex: <urn:ex:> ex:a ex:p { ex:k 1 } ex:b")];
    let (database, _) = home.create_from("db", &options("edge.properties=true"), data, &Monitor::new()).unwrap();
    database.update("INSERT DATA { << ex:a ex:p ex:c >> ex:k 2 }").unwrap();
    database.set_options([("query.timeout", "7s")]).unwrap();
    let before = (contents(&database), database.options());
    drop((database, home));

    let database = Home::open(folder.path()).unwrap().database("db").unwrap();
    assert_eq!((contents(&database), database.options()), before);
    assert_eq!(database.update("DELETE DATA { ex:a ex:p ex:c }").unwrap().removed, 2);
}

#[test]
fn the_lock_lasts_as_long_as_anything_from_the_home() {
    let folder = tempfile::tempdir().unwrap();
    let database = Home::open(folder.path()).unwrap().create("db", &DatabaseOptions::new()).unwrap();
    assert!(
        matches!(Home::open(folder.path()), Err(Error::HomeLocked { process, .. }) if process == Some(std::process::id()))
    );
    drop(database);
    assert_eq!(Home::open(folder.path()).unwrap().names().unwrap(), ["db"]);
}

#[test]
fn a_failed_creation_leaves_nothing() {
    let (folder, cancelled) = (tempfile::tempdir().unwrap(), Monitor::new());
    let home = Home::open(folder.path()).unwrap();
    cancelled.cancel();
    let create = |data, monitor: &Monitor| {
        home.create_from("db", &DatabaseOptions::new(), vec![trig(":a :p 1"), trig(data)], monitor).map(drop)
    };
    assert!(matches!(create(":a :p", &Monitor::new()), Err(Error::Syntax(_))));
    assert!(matches!(create(":a :p 2", &cancelled), Err(Error::Cancelled)));
    assert!(names_in(&folder.path().join("databases")).is_empty());
}

#[test]
fn names_are_checked_and_a_database_in_use_is_not_dropped() {
    let folder = tempfile::tempdir().unwrap();
    let home = Home::open(folder.path()).unwrap();
    for name in ["", "1st", "../up", "a.b", "system", &"x".repeat(129)] {
        assert!(matches!(home.create(name, &DatabaseOptions::new()), Err(Error::InvalidName(_))), "{name}");
        assert!(matches!(home.drop_database(name), Err(Error::NoSuchDatabase { .. })), "{name}");
    }
    let database = home.create("people", &DatabaseOptions::new()).unwrap();
    assert!(matches!(home.create("people", &DatabaseOptions::new()), Err(Error::DatabaseExists(_))));
    assert!(home.database("poeple").err().unwrap().to_string().contains("Did you mean 'people'"));
    assert!(matches!(home.drop_database("people"), Err(Error::DatabaseInUse(_))));
    drop(database);
    home.drop_database("people").unwrap();
    assert!(names_in(&folder.path().join("databases")).is_empty());
}

#[test]
fn foreign_and_newer_homes_are_left_untouched() {
    for (name, text, expected) in
        [("system.lock", "", "stardog data export"), ("edgelore.home", "edgelore home, format 2\n", "newer Edgelore")]
    {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(name), text).unwrap();
        assert!(Home::open(folder.path()).err().unwrap().to_string().contains(expected));
        assert_eq!(names_in(folder.path()), [name]);
    }
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for (from, to) in names_in(from).iter().map(|name| (from.join(name), to.join(name))) {
        if from.is_dir() { copy_folder(&from, &to) } else { _ = fs::copy(from, to).unwrap() }
    }
}

/// The home was written by format version 1 and never closed, so it has files of every kind and a log.
#[test]
fn format_1_opens_whole() {
    let (folder, fixture) =
        (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/library/format-1"));
    copy_folder(&fixture.join("home"), folder.path());
    let expected = database("", &fs::read_to_string(fixture.join("contents.trig")).unwrap());
    let home = Home::open(folder.path()).unwrap();
    let old = home.database("old").unwrap();
    assert_eq!(contents(&old), contents(&expected));
    assert!(contents(&expected).iter().all(|quad| old.snapshot().contains(quad).unwrap()));
    assert!(
        home.verify("old", &Monitor::new()).unwrap().is_empty()
            && old.options().prefixes().get("own") == Some("urn:own:")
    );

    let messages: Vec<_> = old.snapshot().history().unwrap().versions().map(|it| it.unwrap().message).collect();
    assert_eq!(messages, ["in the log", "merged", "Database creation"]);
    assert_eq!(old.snapshot().at("first").unwrap().size(), old.snapshot().size() - 1);
    for (document, word) in [("users.json", "ada"), ("stored-queries.json", "everything")] {
        assert!(String::from_utf8(home.read_document(document).unwrap().unwrap()).unwrap().contains(word));
    }
}

#[test]
fn options_are_checked() {
    let refused = |options: DatabaseOptions, name, value| options.with(name, value).unwrap_err().to_string();
    assert!(refused(options(""), "edge.properties", "yes").contains("true or false"));
    assert!(refused(options(""), "query.timout", "1s").contains("did you mean query.timeout"));
    assert!(refused(options(""), "graph.aliases", "true").contains("not supported"));
    assert!(refused(options(""), "spatial.result.limit", "5").contains("not supported"));
    assert!(refused(options("rdf.version=1.2"), "edge.properties", "true").contains("cannot be combined"));
    assert!(
        refused(options("edge.properties=true"), "transaction.write.conflict.strategy", "last_commit_wins")
            .contains("ABORT_ON_CONFLICT")
    );
    assert!(options("").set("index.differential.merge.limit", "5").unwrap().unwrap().contains("no effect"));
    assert_eq!(options("database.namespaces=a=urn:a,b,c=urn:c").prefixes().get("a"), Some("urn:a,b"));

    let database = database("", "");
    let fixed = database.set_options([("query.timeout", "1s"), ("edge.properties", "true")]);
    assert!(fixed.unwrap_err().to_string().contains("only be set at creation"));
    assert_eq!(database.options().get("query.timeout").unwrap(), "5m");
}

#[test]
fn a_memory_database_keeps_its_data_only_if_it_persists() {
    let folder = tempfile::tempdir().unwrap();
    for (settings, kept) in [("index.type=memory", 0), ("index.type=memory index.persist=true", 2)] {
        let home = Home::open(folder.path()).unwrap();
        home.create_from("db", &options(settings), vec![trig(":a :p 1")], &Monitor::new()).unwrap();
        home.database("db").unwrap().update("INSERT DATA { :a :p 2 }").unwrap();
        assert_eq!(home.database("db").unwrap().snapshot().size(), 2);
        assert_eq!(
            names_in(&folder.path().join("databases/db")).iter().all(|it| it.starts_with("options.json")),
            kept == 0
        );
        drop(home);
        let home = Home::open(folder.path()).unwrap();
        assert_eq!(home.database("db").unwrap().snapshot().size(), kept);
        home.drop_database("db").unwrap();
    }
}

#[test]
fn triples_only_indexing_takes_less_space() {
    let folder = tempfile::tempdir().unwrap();
    let (home, data) = (
        Home::open(folder.path()).unwrap(),
        (0..2000).map(|number| format!(":g{} {{ :s{number} :p {number} }}", number % 9)).collect::<String>(),
    );
    let [all, fewer] = ["true", "false"].map(|value| {
        home.create_from(
            value,
            &options(&format!("index.named.graphs={value}")),
            vec![trig(data.clone())],
            &Monitor::new(),
        )
        .unwrap();
        fs::read_dir(folder.path().join("databases").join(value))
            .unwrap()
            .map(|file| file.unwrap().metadata().unwrap().len())
            .sum::<u64>()
    });
    assert!(fewer < all * 95 / 100, "{fewer} and {all} bytes");
}

#[test]
fn offline_lasts_and_defaults_are_inherited() {
    let folder = tempfile::tempdir().unwrap();
    let open = || Home::open(folder.path()).unwrap().with_defaults(options("query.timeout=9s query.all.graphs=true"));
    open().create("db", &options("query.all.graphs=false database.online=false")).unwrap();
    let home = open();
    assert!(matches!(home.database("db"), Err(Error::Offline(_))));
    home.set_online("db", true).unwrap();
    let options = home.database("db").unwrap().options();
    assert_eq!(
        ["query.timeout", "query.update.timeout", "query.all.graphs"].map(|name| options.get(name).unwrap()),
        ["9s", "9s", "false"]
    );
}
