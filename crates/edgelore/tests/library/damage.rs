//! Damage to any file is an error or harmless, `verify` finds it, and `repair` saves what it can and owns up to the rest.

use std::collections::BTreeSet;
use std::sync::Arc;

use edgelore::{Error, Home, Monitor, Quad, QuadPattern, Result};
use edgelore_store::vfs::{Folder, Memory};
use fastrand::Rng;

use crate::{contents, options, trig};

const DATABASE: &str = "databases/db";

fn open(folder: &Folder) -> Result<Home> {
    Home::open_on(folder.clone(), Default::default())
}

fn files(home: &Folder) -> Vec<String> {
    let within = home.child(DATABASE).list().unwrap().into_iter().map(|name| format!("{DATABASE}/{name}"));
    within.chain(home.list().unwrap().into_iter().filter(|name| name != "databases")).collect()
}

/// What the disk would hold if the process were killed now, with one file changed.
fn copy_with(home: &Folder, changed: &str, change: impl FnOnce(&mut Vec<u8>)) -> Folder {
    let (copy, mut change) = (home.within(Arc::new(Memory::default())), Some(change));
    copy.child(DATABASE).create().unwrap();
    for name in files(home) {
        let mut bytes = home.read(&name).unwrap().to_vec();
        change.take_if(|_| name == changed).into_iter().for_each(|change| change(&mut bytes));
        copy.replace(&name, &bytes).unwrap();
    }
    copy
}

/// With every kind of file, and commits in its log.
fn killed(edges: usize) -> Folder {
    let folder = Folder::new(Arc::new(Memory::default()), "/home");
    let (home, mut random) = (open(&folder).unwrap(), Rng::with_seed(1));
    let edge = |at| {
        format!(
            "{} {{ :s{} :p{} {{ :k 'text {}' }} :o{at} }}",
            ["", ":g"][at % 2],
            random.u32(..),
            at % 7,
            random.u64(..)
        )
    };
    let (options, data) =
        (options("edge.properties=true versioning.enabled=true"), (0..edges).map(edge).collect::<String>());
    let (database, _) = home.create_from("db", &options, vec![trig(data)], &Monitor::new()).unwrap();
    for update in
        ["DELETE WHERE { ?s :p0 :o0 }", "INSERT DATA { :a :b { :k 1 } :c }", "INSERT DATA { :a :b { :k 2 } :d }"]
    {
        database.update(update).unwrap();
    }
    home.document_writer("users.json")(b"[1]").unwrap();
    copy_with(&folder, "", |_| {})
}

fn everything(folder: &Folder) -> Result<String> {
    let home = open(folder)?;
    let (database, mut all) = (home.database("db")?, format!("{:?}", home.read_document("users.json")?));
    let (state, history) = (database.snapshot(), database.snapshot().history()?);
    all += &format!("{:?}", (database.options(), state.find(&QuadPattern::any())?.collect::<Result<BTreeSet<_>>>()?));
    for query in ["?s :p1 ?o", "?s ?p :o3", "GRAPH :g { << ?s ?p :o3 >> ?k ?v }", "GRAPH ?g { ?s :p2 ?o }"] {
        all +=
            &format!("{:?}", state.select(format!("SELECT * {{ {query} }} ORDER BY ?s"))?.collect::<Result<Vec<_>>>()?);
    }
    for version in history.versions().collect::<Result<Vec<_>>>()? {
        all += &format!("{version:?} {}", state.at(&version.id)?.size());
    }
    Ok(all)
}

#[test]
fn a_flipped_bit_or_a_cut_in_any_file_is_an_error_or_changes_no_answer() {
    let (home, mut random, stride) = (killed(12), Rng::with_seed(2), 7 / edgelore_testkit::seeds(1).count().min(7));
    let expected = everything(&copy_with(&home, "", |_| {})).unwrap();
    for name in files(&home) {
        for at in (0..home.read(&name).unwrap().len()).rev().step_by(stride) {
            let bit = 1 << random.u8(..8);
            for copy in [copy_with(&home, &name, |it| it[at] ^= bit), copy_with(&home, &name, |it| it.truncate(at))] {
                match everything(&copy) {
                    Ok(found) => assert_eq!(found, expected, "byte {at} of {name}"),
                    Err(error) => assert!(matches!(error, Error::Corrupt(_)), "byte {at} of {name}: {error}"),
                }
            }
        }
    }
}

#[test]
fn a_flipped_bit_anywhere_is_found_and_repaired_without_loss() {
    let (home, mut random) = (killed(12), Rng::with_seed(3));
    let expected = everything(&copy_with(&home, "", |_| {})).unwrap();
    for name in files(&home).into_iter().filter(|name| name.starts_with(DATABASE)) {
        let length = home.read(&name).unwrap().iter().rposition(|&byte| byte != 0).unwrap() + 1;
        for at in (0..length).rev().step_by(13) {
            let copy = copy_with(&home, &name, |bytes| bytes[at] ^= 1 << random.u8(..8));
            let repaired = open(&copy).unwrap().repair("db", &Monitor::new()).unwrap();
            let is_spare = name.ends_with(".copy") || name.ends_with(".mark");
            assert!(
                repaired.lost.is_empty() && repaired.kept.is_none() == is_spare,
                "byte {at} of {name}: {repaired:?}"
            );
            assert_eq!(everything(&copy).unwrap(), expected, "byte {at} of {name}");
        }
    }
}

fn statements(folder: &Folder) -> BTreeSet<Quad> {
    contents(&open(folder).unwrap().database_even_offline("db").unwrap()).into_iter().collect()
}

#[test]
fn worse_damage_is_repaired_from_other_indexes_or_reported() {
    let (home, mut random) = (killed(6000), Rng::with_seed(4));
    let whole = statements(&copy_with(&home, "", |_| {}));
    for name in files(&home).into_iter().filter(|name| name.starts_with(DATABASE)) {
        let length = home.read(&name).unwrap().len();
        for round in 0..if length > 1 << 16 { 12 } else { 6 } {
            let at = if round == 0 { 0 } else { random.usize(..length) };
            let copy = copy_with(&home, &name, |bytes| match round % 3 {
                0 => bytes.truncate(at),
                _ => random.fill(&mut bytes[at..length.min(at + 512)]),
            });
            let (damaged, opened) = (copy.read(&name).unwrap(), open(&copy).unwrap());
            let repaired = opened.repair("db", &Monitor::new()).unwrap();
            assert!(opened.verify("db", &Monitor::new()).unwrap().is_empty());
            drop(opened);
            let (found, case) = (statements(&copy), format!("round {round} at {at} of {name}: {repaired:?}"));
            assert!(found == whole || !repaired.lost.is_empty(), "{case}");
            // Only the two statements that the log removes could come back.
            assert!(found.difference(&whole).count() <= 2, "{case}");
            if round % 3 > 0 && (name.ends_with(".run") || name.ends_with(".triples")) || name.contains("manifest") {
                assert!(found == whole && repaired.lost.is_empty(), "{case}");
            } else if name.ends_with(".terms") && round % 3 > 0 && at < length / 2 {
                let report = copy.child(repaired.kept.as_ref().unwrap()).read("repair-report.txt").unwrap();
                let fragments = str::from_utf8(&report).unwrap().lines().filter(|line| line.contains("? ")).count();
                assert!(
                    fragments == whole.len() - found.len() && repaired.lost[0].starts_with(&fragments.to_string()),
                    "{case}"
                );
            }
            if let Some(kept) = repaired.kept {
                assert_eq!(copy.child(kept).read(name.rsplit('/').next().unwrap()).unwrap(), damaged, "{case}");
            }
        }
    }
}

#[test]
fn commits_after_a_hole_in_the_log_are_saved_and_the_past_is_closed() {
    let copy = copy_with(&killed(12), "databases/db/log", |log| log[40..100].fill(7));
    let home = open(&copy).unwrap();
    assert!(home.database("db").err().unwrap().to_string().contains("later commits follow"));
    let repaired = home.repair("db", &Monitor::new()).unwrap();
    assert!(repaired.lost[0].contains("commit(s) from 3 to 3"), "{repaired:?}");
    let state = home.database("db").unwrap().snapshot();
    let first = state.history().unwrap().versions().last().unwrap().unwrap();
    assert_eq!(state.at("9000-01-01").unwrap().size(), 28);
    assert!(state.size() == 28 && state.at(&first.id).err().unwrap().to_string().contains("not in the history"));
}

/// Each file is sound by itself, so only comparing them can tell.
#[test]
fn parts_that_do_not_belong_together_are_found() {
    let (small, large) = (killed(12), killed(40));
    let run = |home: &Folder| files(home).into_iter().find(|name| name.ends_with(".run")).unwrap();
    let mixed = copy_with(&small, &run(&small), |bytes| *bytes = large.read(&run(&large)).unwrap().to_vec());
    assert!(!open(&mixed).unwrap().verify("db", &Monitor::new()).unwrap().is_empty());
}

#[test]
fn the_last_commit_that_can_be_read_decides_about_a_statement() {
    let folder = Folder::new(Arc::new(Memory::default()), "/home");
    let (database, _) =
        open(&folder).unwrap().create_from("db", &options(""), vec![trig(":a :p 1")], &Monitor::new()).unwrap();
    for [old, new] in [[1, 2], [2, 1], [1, 2]] {
        database.update(format!("DELETE DATA {{ :a :p {old} }} ; INSERT DATA {{ :a :p {new} }}")).unwrap();
    }
    let copy = copy_with(&folder, "databases/db/log", |log| log[40..70].fill(7));
    assert_eq!(open(&copy).unwrap().repair("db", &Monitor::new()).unwrap().lost.len(), 1);
    assert_eq!(statements(&copy), contents(&database).into_iter().collect());
}

#[test]
fn a_lost_end_costs_its_checksums_and_no_statement() {
    let home = killed(6000);
    let whole = statements(&copy_with(&home, "", |_| {}));
    for name in files(&home).into_iter().filter(|name| name.ends_with(".terms") || name.ends_with(".run")) {
        let length = home.read(&name).unwrap().len();
        for (count, filler) in [(60, Some(0xAB)), (512, Some(0)), (512, None)] {
            let copy = copy_with(&home, &name, |it| match filler {
                Some(filler) => it[length - count..].fill(filler),
                None => it.truncate(length - count),
            });
            let repaired = open(&copy).unwrap().repair("db", &Monitor::new()).unwrap();
            assert!(repaired.lost.last().unwrap().contains("taken as they are"), "{repaired:?}");
            // The page of the cut may also have had the last few terms.
            assert!(whole.difference(&statements(&copy)).count() <= if count == 60 { 0 } else { 600 }, "{repaired:?}");
        }
    }
}

#[test]
fn the_reading_outlives_both_copies_of_the_options() {
    let copy = copy_with(&killed(12), "databases/db/options.json", |bytes| bytes.truncate(9));
    copy.remove("databases/db/options.json.copy").unwrap();
    let home = open(&copy).unwrap();
    assert!(home.repair("db", &Monitor::new()).unwrap().lost[0].contains("offline"));
    assert_eq!(home.database_even_offline("db").unwrap().options().reading(), edgelore::Reading::EdgeProperties);
}
