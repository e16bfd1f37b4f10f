//! Transactions that overlap.

use edgelore_model::{Quad, Reading, Triple};
use edgelore_store::{Change, Result, Rules, Settings, Store, StoreError};

use crate::{MEMORY, add, change, contents, copy_of, folder, iri, numbered, settings};

fn property(edge: &Quad, value: usize) -> Quad {
    Triple::new(edge.triple(), iri("key"), iri(value)).into()
}

/// Starts both, commits the first, and returns what becomes of the second.
fn overlap(store: &Store, changes: [(Change, &Quad); 2]) -> Result<()> {
    let [first, second] = changes.map(|(kind, quad)| {
        let mut transaction = store.begin(MEMORY);
        change(&mut transaction, kind, [quad]);
        transaction
    });
    first.commit().unwrap();
    second.commit()
}

#[test]
fn removing_an_edge_conflicts_with_annotating_it_in_either_order() {
    let (edge, about) = (numbered(1), property(&numbered(1), 1));
    let (removal, annotation) = ((Change::Remove, &edge), (Change::Add, &about));
    for (changes, left) in [([removal, annotation], vec![]), ([annotation, removal], vec![edge.clone(), about.clone()])]
    {
        let store = Store::create(folder(), settings(Reading::EdgeProperties)).unwrap();
        add(&store, std::slice::from_ref(&edge));
        assert!(matches!(overlap(&store, changes), Err(StoreError::Conflict)));
        assert_eq!(contents(&store.snapshot()).unwrap(), left.into_iter().collect());
    }
}

#[test]
fn two_properties_of_one_edge_do_not_conflict() {
    let store = Store::create(folder(), settings(Reading::EdgeProperties)).unwrap();
    add(&store, &[numbered(1)]);
    let [a, b] = [1, 2].map(|value| property(&numbered(1), value));
    overlap(&store, [(Change::Add, &a), (Change::Add, &b)]).unwrap();
    assert_eq!(contents(&store.snapshot()).unwrap(), [numbered(1), a, b].into());
}

#[test]
fn the_last_commit_wins_unless_conflicts_abort() {
    for abort_on_conflict in [false, true] {
        let store = Store::create(
            folder(),
            Settings { rules: Rules { abort_on_conflict, ..Rules::default() }, ..Settings::default() },
        )
        .unwrap();
        add(&store, &[numbered(1)]);
        let second = overlap(&store, [(Change::Remove, &numbered(1)), (Change::Add, &numbered(1))]);
        assert_eq!(
            (second.is_err(), contents(&store.snapshot()).unwrap().is_empty()),
            (abort_on_conflict, abort_on_conflict)
        );
    }
}

#[test]
fn many_writers_lose_nothing() {
    let store = Store::create(folder(), Settings { log_limit: 16 << 10, ..settings(Reading::EdgeProperties) }).unwrap();
    std::thread::scope(|scope| {
        for writer in 0..6 {
            let store = &store;
            scope.spawn(move || {
                (writer * 150..(writer + 1) * 150).for_each(|number| add(store, &[property(&numbered(number), number)]))
            });
        }
    });
    let expected = (0..900).flat_map(|number| [numbered(number), property(&numbered(number), number)]).collect();
    assert_eq!(contents(&store.snapshot()).unwrap(), expected);
    let folder = store.folder().clone();
    drop(store);
    assert_eq!(contents(&Store::open(copy_of(&folder), Settings::default()).unwrap().snapshot()).unwrap(), expected);
}

/// Two that shared a sync each took the last durable state for the one before them, and so broke a constraint together.
#[test]
fn a_guard_sees_the_earlier_commits_of_its_own_group() {
    let store = Store::create(folder(), settings(Reading::Star)).unwrap();
    let adding = |number| {
        let mut transaction = store.begin(MEMORY);
        change(&mut transaction, Change::Add, [&numbered(number)]);
        transaction
    };
    // This one holds the others up until both wait, and then leaves the state as they know it.
    let (mut slow, (entering, entered)) = (adding(0), std::sync::mpsc::channel());
    slow.set_guard(move |_| {
        entering.send(()).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(100));
        false
    });
    add(&store, &[numbered(1)]);
    let rivals = [2, 3].map(adding);
    std::thread::scope(|scope| {
        scope.spawn(|| slow.commit().unwrap_err());
        entered.recv().unwrap();
        for mut rival in rivals {
            rival.set_guard(|state| contents(state).unwrap().len() <= 2);
            scope.spawn(|| rival.commit());
        }
    });
    assert_eq!(contents(&store.snapshot()).unwrap().len(), 2);
}
