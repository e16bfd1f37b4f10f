//! Any series of commits, rollbacks, flushes, merges and reopenings leaves exactly the expected statements.

use std::collections::BTreeSet;

use edgelore_model::{Quad, Reading};
use edgelore_store::{Cancel, Change, Id, Range, Relation, Settings, Snapshot, Store};
use edgelore_testkit::{random_quads, seeds};
use fastrand::Rng;

use crate::{MEMORY, add, change, contents, folder, numbered, settings};

/// Every order of every relation is sorted, holds the same rows, and counts them rightly.
fn check_indexes(snapshot: &Snapshot) {
    for relation in [Relation::DefaultGraph, Relation::NamedGraphs, Relation::AllGraphs, Relation::TripleTerms] {
        let read = |&order| {
            let (mut cursor, mut rows) = (snapshot.cursor(relation, order), Vec::new());
            cursor.seek(&Range::ALL).unwrap();
            assert_eq!(cursor.remaining(), snapshot.size(relation));
            rows.extend(std::iter::from_fn(|| cursor.next_row().unwrap()));
            assert!(
                rows.is_sorted_by(|a, b| a < b) && rows.len() as u64 == snapshot.size(relation),
                "{relation:?} {order:?}"
            );
            rows.into_iter().map(|row| order.restore(row)).collect::<BTreeSet<[Id; 4]>>()
        };
        assert_eq!(
            relation.orders().iter().map(read).collect::<BTreeSet<_>>().len(),
            1,
            "the orders of {relation:?} differ"
        );
    }
}

#[test]
fn random_histories() {
    for seed in seeds(40) {
        let (mut random, folder) = (Rng::with_seed(seed), folder());
        let reading = [Reading::Star, Reading::Rdf12][seed as usize % 2];
        let settings = Settings { log_limit: [2 << 10, 4 << 20][random.usize(..2)], ..settings(reading) };
        let (mut store, pool) =
            (Store::create(folder.clone(), settings).unwrap(), random_quads(&mut random, reading, 1500, true));
        let (mut model, mut history) = (BTreeSet::new(), Vec::new());
        for _ in 0..25 {
            let (mut transaction, mut changed) = (store.begin([2 << 10, MEMORY][random.usize(..2)]), model.clone());
            for _ in 0..random.usize(1..4) {
                let count = [1, 10, 600][random.usize(..3)];
                let (quads, before): (Vec<&Quad>, _) =
                    ((0..count).map(|_| &pool[random.usize(..pool.len())]).collect(), changed.len());
                let kind = if random.bool() { Change::Add } else { Change::Remove };
                quads.iter().for_each(|&quad| {
                    _ = if kind == Change::Add { changed.insert(quad.clone()) } else { changed.remove(quad) }
                });
                assert_eq!(change(&mut transaction, kind, quads), changed.len().abs_diff(before) as u64, "seed {seed}");
            }
            assert_eq!(contents(&transaction.snapshot().unwrap()).unwrap(), changed, "seed {seed}");
            if random.u8(..5) > 0 {
                transaction.commit().unwrap();
                model = changed;
            } else {
                drop(transaction);
            }
            history.push((store.snapshot(), model.clone()));
            match random.u8(..8) {
                0 => store.flush().unwrap(),
                1 => store.settle(&Cancel::default()).unwrap(),
                2 => {
                    drop(store);
                    store = Store::open(folder.clone(), settings).unwrap();
                }
                _ => {}
            }
        }
        history.push((store.snapshot(), model));
        for (snapshot, expected) in history {
            assert_eq!(contents(&snapshot).unwrap(), expected, "seed {seed}");
            check_indexes(&snapshot);
        }
    }
}

#[test]
fn churn_leaves_few_runs_and_no_stray_files() {
    let folder = folder();
    let store = Store::create(folder.clone(), Settings { log_limit: 8 << 10, ..Settings::default() }).unwrap();
    (0..3000).for_each(|number| add(&store, &[numbered(number)]));
    // Nothing asked for a flush, so the files are the background's work.
    assert!(matches!(store.snapshot().run_counts(), (1.., ..8)), "{:?}", store.snapshot().run_counts());
    store.settle(&Cancel::default()).unwrap();
    assert!(matches!(store.snapshot().run_counts(), (1..6, 0)), "{:?}", store.snapshot().run_counts());
    assert_eq!(contents(&store.snapshot()).unwrap(), (0..3000).map(numbered).collect());
    drop(store);
    let files = folder.list().unwrap();
    let count = |ending| files.iter().filter(|name| name.ends_with(ending)).count();
    assert!(count(".run") < 6 && count(".terms") < 6, "{files:?}");
    // The others are the log, its mark, and both copies of the manifest.
    assert_eq!(files.len() - count(".run") - count(".terms"), 4, "{files:?}");
    // Opening removes whatever the manifest does not list.
    let _store = Store::open(folder.clone(), Settings::default()).unwrap();
    assert_eq!(folder.list().unwrap(), files);
}

#[test]
fn a_load_far_beyond_its_memory_spills_and_cleans_up() {
    let folder = folder();
    let store = Store::create(folder.clone(), Settings::default()).unwrap();
    let (mut transaction, quads): (_, Vec<_>) = (store.begin(64 << 10), (0..60_000).map(numbered).collect());
    let mut batch = transaction.batch(Change::Add);
    quads.iter().for_each(|quad| batch.push_quad(quad).unwrap());
    let scratch_files = || folder.list().unwrap().iter().filter(|name| name.ends_with(".scratch")).count();
    assert!(scratch_files() > 0);
    transaction.apply(vec![batch]).unwrap();
    transaction.commit().unwrap();
    assert_eq!(scratch_files(), 0);
    assert_eq!(contents(&store.snapshot()).unwrap(), quads.into_iter().collect());
    check_indexes(&store.snapshot());
}

#[test]
fn a_quiet_database_that_has_changed_much_becomes_one_run() {
    let settings = Settings { log_limit: 8 << 10, quiet: std::time::Duration::from_millis(20), ..Settings::default() };
    let (store, quads): (_, Vec<_>) = (Store::create(folder(), settings).unwrap(), (0..32_000).map(numbered).collect());
    add(&store, &quads[..30_000]);
    store.flush().unwrap();
    let mut transaction = store.begin(MEMORY);
    change(&mut transaction, Change::Remove, &quads[..1000]);
    change(&mut transaction, Change::Add, &quads[30_000..]);
    transaction.commit().unwrap();
    let is_compact = |_| (std::thread::sleep(settings.quiet), store.snapshot().run_counts()).1 == (1, 0);
    assert!((0..3000).any(is_compact), "{:?}", store.snapshot().run_counts());
    assert_eq!(contents(&store.snapshot()).unwrap(), quads[1000..].iter().cloned().collect());
    check_indexes(&store.snapshot());
}
