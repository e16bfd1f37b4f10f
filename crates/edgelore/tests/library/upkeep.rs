//! Backups, copies and optimizing, while others write.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use edgelore::{Database, Error, Home, Monitor};

use crate::{contents, options, trig};

/// Each commit moves a counter on, and adds one statement for its value.
fn under_writes<T>(database: &Database, work: impl FnOnce() -> T) -> T {
    const STEP: &str = "DELETE { :counter :is ?old } INSERT { :counter :is ?new . :step :was ?text }
        WHERE { :counter :is ?old BIND(?old + 1 AS ?new) BIND(CONCAT('step ', STR(?new)) AS ?text) }";
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                while !is_done.load(Ordering::Relaxed) {
                    database.update(STEP).unwrap();
                }
            });
        }
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        is_done.store(true, Ordering::Relaxed);
        result.unwrap()
    })
}

/// The counter, which the statements and the versions must agree with.
fn steps(database: &Database) -> u64 {
    let state = database.snapshot();
    let row = state.select("SELECT ?n { :counter :is ?n }").unwrap().next().unwrap().unwrap();
    let count: u64 = row.get("n").unwrap().as_literal().unwrap().text().parse().unwrap();
    assert_eq!([state.size(), state.history().unwrap().versions().count() as u64], [count + 1; 2]);
    count
}

fn counting(home: &Home) -> Database {
    let options = options("edge.properties=true versioning.enabled=true query.timeout=7m");
    home.create_from("db", &options, vec![trig("PREFIX own: <urn:own> :counter :is 0")], &Monitor::new()).unwrap().0
}

fn bytes_in(folder: &Path) -> u64 {
    std::fs::read_dir(folder).unwrap().map(|file| file.unwrap().metadata().unwrap().len()).sum()
}

#[test]
fn a_backup_under_writes_is_exactly_one_committed_state() {
    let (folder, monitor) = (tempfile::tempdir().unwrap(), Monitor::new());
    let home = Home::open(folder.path()).unwrap();
    let database = counting(&home);
    under_writes(&database, || {
        for round in 0..12 {
            let (least, backup, most) =
                (steps(&database), home.backup("db", "backups", &monitor).unwrap(), steps(&database));
            home.restore(backup, Some("restored"), &monitor).unwrap().replace().unwrap();
            let restored = home.database("restored").unwrap();
            assert!((least..=most).contains(&steps(&restored)));
            let then = database.snapshot().at(&restored.snapshot().history().unwrap().head().unwrap().id).unwrap();
            assert!(
                then.size() == restored.snapshot().size()
                    && contents(&restored).iter().all(|it| then.contains(it).unwrap())
            );
            let options = restored.options();
            assert_eq!(
                (options.get("query.timeout").unwrap().as_str(), options.prefixes().get("own")),
                ("7m", Some("urn:own"))
            );
            if round % 3 == 0 {
                database.optimize(&monitor).unwrap();
                assert!(home.verify("db", &monitor).unwrap().is_empty());
            }
        }
    });
    assert!(steps(&database) > 0);
    assert_eq!(std::fs::read_dir(folder.path().join("backups/db")).unwrap().count(), 12);
}

#[test]
fn a_damaged_backup_replaces_nothing() {
    let (folder, monitor) = (tempfile::tempdir().unwrap(), Monitor::new());
    let home = Home::open(folder.path()).unwrap();
    drop(counting(&home));
    let backup = home.backup("db", "backups", &monitor).unwrap();
    assert!(matches!(home.restore(&backup, None, &monitor).unwrap().add(), Err(Error::DatabaseExists(_))));
    for file in std::fs::read_dir(&backup).unwrap().map(|file| file.unwrap().path()) {
        let bytes = std::fs::read(&file).unwrap();
        if !bytes.is_empty() && file.extension().is_none_or(|ending| ending != "copy") {
            std::fs::write(&file, [&[bytes[0] ^ 1], &bytes[1..]].concat()).unwrap();
            assert!(matches!(home.restore(&backup, None, &monitor).err(), Some(Error::Corrupt(_))), "{file:?}");
            std::fs::write(&file, bytes).unwrap();
        }
    }
    assert_eq!(std::fs::read_dir(folder.path().join("databases")).unwrap().count(), 1);
    assert_eq!(steps(&home.database("db").unwrap()), 0);
}

#[test]
fn optimizing_reclaims_terms_and_leaves_readers_writers_and_plans_right() {
    let (folder, monitor) = (tempfile::tempdir().unwrap(), Monitor::new());
    let home = Home::open(folder.path()).unwrap();
    let gone: String = (0..5000).map(|at| format!(":a{at} :gone 'text {at}' {{| :gone :z{at} |}} .")).collect();
    let (database, _) = home.create_from("db", &options(""), vec![trig(gone + ":m :p :n")], &monitor).unwrap();
    database.update("DELETE WHERE { ?s :gone ?o }").unwrap();
    let ask = |state: edgelore::Snapshot| state.select("SELECT * { :m :p ?o }").unwrap().count();
    let (before, reader, mut writer) =
        (bytes_in(&folder.path().join("databases/db")), database.snapshot(), database.begin().unwrap());
    writer.update("INSERT { ?s ?p :new {| :k ?o |} } WHERE { ?s ?p ?o }").unwrap();
    assert_eq!(ask(database.snapshot()), 1);

    database.optimize(&monitor).unwrap();
    assert_eq!([ask(database.snapshot()), ask(reader)], [1, 1]);
    writer.commit().unwrap();
    assert_eq!(contents(&database), contents(&crate::database("", ":m :p :n, :new {| :k :n |}")));
    assert!(bytes_in(&folder.path().join("databases/db")) < before / 20);
}

#[test]
fn a_database_in_memory_is_backed_up_and_copied_with_its_data() {
    let (folder, monitor) = (tempfile::tempdir().unwrap(), Monitor::new());
    let home = Home::open(folder.path()).unwrap();
    home.create_from("db", &options("index.type=memory"), vec![trig(":a :p 1")], &monitor).unwrap();
    home.copy("db", "copy", &monitor).unwrap();
    home.restore(home.backup("copy", "backups", &monitor).unwrap(), Some("restored"), &monitor).unwrap().add().unwrap();
    assert_eq!(home.database("restored").unwrap().snapshot().size(), 1);
    assert!(home.verify("restored", &monitor).unwrap().is_empty());
}
