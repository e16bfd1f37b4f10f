//! An unfinished write is dropped; damage is reported and never becomes a wrong answer.

use edgelore_store::vfs::Folder;
use edgelore_store::{Result, Settings, Store, StoreError};

use crate::{add, contents, copy_of, folder, numbered};

/// The files of a store that died with 300 statements flushed and three commits in its log, and where each one ends.
fn crashed() -> (Folder, [usize; 3]) {
    let store = Store::create(folder(), Settings::default()).unwrap();
    add(&store, &(0..300).map(numbered).collect::<Vec<_>>());
    store.flush().unwrap();
    let ends = [300, 301, 302].map(|number| {
        add(&store, &[numbered(number)]);
        // The file grows ahead, with zeros.
        store.folder().read("log").unwrap().iter().rposition(|&byte| byte != 0).unwrap() + 1
    });
    (copy_of(store.folder()), ends)
}

/// How many statements the store has once one of its files has been changed; they must be the first ones.
fn count_after(folder: &Folder, name: &str, change: impl FnOnce(&mut Vec<u8>)) -> Result<usize> {
    let (copy, mut bytes) = (copy_of(folder), folder.read(name).unwrap().to_vec());
    change(&mut bytes);
    copy.replace(name, &bytes).unwrap();
    let quads = contents(&Store::open(copy, Settings::default())?.snapshot())?;
    assert_eq!(quads, (0..quads.len()).map(numbered).collect());
    Ok(quads.len())
}

#[test]
fn a_cut_log_keeps_the_whole_commits_unless_a_later_one_was_acknowledged() {
    let (folder, ends) = crashed();
    assert!(matches!(count_after(&folder, "log", |log| log.truncate(ends[1])), Err(StoreError::Corrupt { .. })));
    folder.remove("log.mark").unwrap();
    for length in 0..=ends[2] {
        let expected = 300 + ends.iter().filter(|&&end| end <= length).count();
        assert_eq!(count_after(&folder, "log", |log| log.truncate(length)).unwrap(), expected);
        assert_eq!(count_after(&folder, "log", |log| log[length..].fill(0)).unwrap(), expected);
    }
}

#[test]
fn damage_within_the_log_is_not_taken_for_its_end() {
    let (folder, ends) = crashed();
    for at in 0..ends[2] {
        assert!(
            matches!(count_after(&folder, "log", |log| log[at] ^= 4), Err(StoreError::Corrupt { .. })),
            "byte {at}"
        );
    }
}

#[test]
fn a_changed_or_cut_file_is_reported() {
    let (folder, _) = crashed();
    for name in folder.list().unwrap().iter().filter(|name| !name.starts_with("log") && !name.ends_with(".copy")) {
        for at in (0..folder.read(name).unwrap().len()).rev().step_by(3) {
            for result in [
                count_after(&folder, name, |bytes| bytes[at] ^= 0x10),
                count_after(&folder, name, |bytes| bytes.truncate(at)),
            ] {
                assert!(matches!(result, Err(StoreError::Corrupt { .. })), "byte {at} of {name}: {result:?}");
            }
        }
    }
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let result = count_after(&crashed().0, "manifest", |text| *text = b"edgelore format 7\nanything".to_vec());
    assert!(matches!(result, Err(StoreError::NewerFormat { found: 7, .. })), "{result:?}");
}
