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
        assert!(matches!(home.create(name, &DatabaseOptions::new()), Err(Error::Invalid(_))), "{name}");
        assert!(matches!(home.drop_database(name), Err(Error::NoSuchDatabase { .. })), "{name}");
    }
    let database = home.create("people", &DatabaseOptions::new()).unwrap();
    assert!(matches!(home.create("people", &DatabaseOptions::new()), Err(Error::DatabaseExists(_))));
    assert!(home.database("poeple").err().unwrap().to_string().contains("did you mean 'people'"));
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

/// The folder was written by format version 1 and never closed, so it has files and a log.
#[test]
fn format_1_opens_whole() {
    let (folder, fixture) =
        (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/library/format-1"));
    let stored = folder.path().join("databases/old");
    drop(Home::open(folder.path()).unwrap());
    fs::create_dir(&stored).unwrap();
    names_in(&fixture.join("database"))
        .iter()
        .for_each(|name| _ = fs::copy(fixture.join("database").join(name), stored.join(name)).unwrap());
    let expected = database("", &fs::read_to_string(fixture.join("contents.trig")).unwrap());
    let old = Home::open(folder.path()).unwrap().database("old").unwrap();
    assert_eq!(contents(&old), contents(&expected));
    assert!(contents(&expected).iter().all(|quad| old.snapshot().contains(quad).unwrap()));
}

#[test]
fn options_are_checked() {
    let refused = |options: DatabaseOptions, name, value| options.with(name, value).unwrap_err().to_string();
    assert!(refused(options(""), "edge.properties", "yes").contains("true or false"));
    assert!(refused(options(""), "query.timout", "1s").contains("did you mean query.timeout"));
    assert!(refused(options(""), "icv.enabled", "true").contains("not supported"));
    assert!(refused(options(""), "search.default.limit", "5").contains("not supported"));
    assert!(refused(options("rdf.version=1.2"), "edge.properties", "true").contains("cannot be combined"));
    assert!(
        refused(options("edge.properties=true"), "transaction.write.conflict.strategy", "last_commit_wins")
            .contains("ABORT_ON_CONFLICT")
    );
    assert!(options("").set("index.type", "memory").unwrap().unwrap().contains("no effect"));
    assert_eq!(options("database.namespaces=a=urn:a,b,c=urn:c").prefixes().get("a"), Some("urn:a,b"));

    let database = database("", "");
    let fixed = database.set_options([("query.timeout", "1s"), ("edge.properties", "true")]);
    assert!(fixed.unwrap_err().to_string().contains("only be set at creation"));
    assert_eq!(database.options().get("query.timeout").unwrap(), "5m");
}
