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

fn file_of(home: &Home, name: &str, ending: &str) -> std::path::PathBuf {
    let mut files = std::fs::read_dir(home.path().join("databases").join(name)).unwrap().map(|it| it.unwrap().path());
    files.find(|path| path.to_str().unwrap().ends_with(ending)).unwrap()
}

#[cfg(unix)]
#[test]
fn damage_to_a_page_that_was_read_before_is_not_written_on() {
    use std::os::unix::fs::FileExt;
    let (folder, monitor) = (tempfile::tempdir().unwrap(), Monitor::new());
    let home = Home::open(folder.path()).unwrap();
    let (database, _) = home.create_from("db", &options(""), vec![trig(":a :p 'right'")], &monitor).unwrap();
    let (before, path) = (contents(&database), file_of(&home, "db", ".terms"));
    let at = std::fs::read(&path).unwrap().windows(5).position(|word| word == b"right").unwrap();
    std::fs::File::options().write(true).open(&path).unwrap().write_at(b"s", at as u64).unwrap();
    database.update("INSERT DATA { :b :q 'more' }").unwrap();
    assert!(matches!(database.optimize(&monitor), Err(Error::Corrupt(_))));
    // Closing merges.
    drop(database);
    assert!(home.repair("db", &monitor).unwrap().lost.is_empty());
    assert!(home.database("db").unwrap().snapshot().contains(&before[0]).unwrap());
}

#[cfg(unix)]
#[test]
fn a_repair_keeps_what_the_process_still_holds() {
    let (folder, monitor) = (tempfile::tempdir().unwrap(), Monitor::new());
    let home = Home::open(folder.path()).unwrap();
    for (name, settings, ending) in [("disk", "", ".run"), ("memory", "index.type=memory", ".json")] {
        home.create_from(name, &options(settings), vec![trig(":a :p 1")], &monitor).unwrap();
        let path = file_of(&home, name, ending);
        std::fs::remove_file(&path).and_then(|()| std::fs::write(&path, [7; 9000])).unwrap();
        assert!(home.repair(name, &monitor).unwrap().kept.is_some());
        assert_eq!(home.database(name).unwrap().snapshot().size(), 1);
    }
}

#[test]
fn a_reader_of_the_old_database_takes_no_file_from_the_restored_one() {
    let (folder, monitor) = (tempfile::tempdir().unwrap(), Monitor::new());
    let home = Home::open(folder.path()).unwrap();
    let reader = counting(&home).snapshot();
    let backup = home.backup("db", "backups", &monitor).unwrap();
    home.database("db").unwrap().optimize(&monitor).unwrap();
    home.restore(backup, None, &monitor).unwrap().replace().unwrap();
    drop(reader);
    assert!(home.verify("db", &monitor).unwrap().is_empty());
}

#[test]
fn a_backup_of_a_home_has_all_of_it_and_misses_nothing_unnoticed() {
    let (folder, monitor) = (tempfile::tempdir().unwrap(), Monitor::new());
    let [home, new] = ["old", "new"].map(|name| Home::open(folder.path().join(name)).unwrap());
    drop(counting(&home));
    home.set_online("db", false).and_then(|()| home.document_writer("users.json")(b"1")).unwrap();
    std::fs::remove_file(home.path().join("users.json")).unwrap();
    assert!(matches!(home.backup_all("absent/../databases", &monitor), Err(Error::Invalid(_))));
    let backup = home.backup_all("backups", &monitor).unwrap();
    new.document_writer("stored-queries.json")(b"2").and_then(|()| new.restore_all(&backup, true, &monitor)).unwrap();
    assert_eq!(
        ["users.json", "stored-queries.json"].map(|it| new.read_document(it).unwrap()),
        [Some(b"1".into()), None]
    );
    assert!(matches!(new.database("db"), Err(Error::Offline(_))));
    std::fs::remove_dir_all(backup.join("databases/db")).unwrap();
    assert!(new.restore_all(&backup, true, &monitor).unwrap_err().to_string().contains("it lacks db"));
}
