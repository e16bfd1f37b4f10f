//! The store against a set of statements, with damaged files, and with writers that meet.

mod concurrency;
mod damage;
mod model;
mod views;

use std::collections::BTreeSet;
use std::sync::Arc;

use edgelore_model::{Iri, Quad, Reading, Triple};
use edgelore_store::vfs::{Folder, Memory};
use edgelore_store::{Change, Relation, Result, Rules, Settings, Snapshot, Store, Transaction};

const MEMORY: usize = 1 << 26;

fn folder() -> Folder {
    Folder::new(Arc::new(Memory::default()), "test")
}

fn settings(reading: Reading) -> Settings {
    Settings { rules: Rules { reading, ..Rules::default() }, ..Settings::default() }
}

fn iri(name: impl ToString) -> Iri {
    Iri::new_unchecked(format!("urn:{}", name.to_string()))
}

fn numbered(number: usize) -> Quad {
    Triple::new(iri(number), iri("p"), iri(number % 7)).into()
}

fn change<'a>(transaction: &mut Transaction, change: Change, quads: impl IntoIterator<Item = &'a Quad>) -> u64 {
    let mut batch = transaction.batch(change);
    quads.into_iter().for_each(|quad| batch.push_quad(quad).unwrap());
    transaction.apply(vec![batch]).unwrap().changed
}

fn add(store: &Store, quads: &[Quad]) {
    let mut transaction = store.begin(MEMORY);
    change(&mut transaction, Change::Add, quads);
    transaction.commit().unwrap();
}

fn contents(snapshot: &Snapshot) -> Result<BTreeSet<Quad>> {
    snapshot.matches(Relation::AllGraphs, [None; 4])?.map(|row| snapshot.quad(row?)).collect()
}

/// What the disk would hold if the process died now.
fn copy_of(folder: &Folder) -> Folder {
    let copy = crate::folder();
    copy.create().unwrap();
    folder.list().unwrap().iter().for_each(|name| copy.replace(name, &folder.read(name).unwrap()).unwrap());
    copy
}
