//! Passing ids for terms that are not, or not yet, in the dictionary: those of a batch, or those a query computes.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::key;
use crate::{Id, Kind};

/// Gives each distinct key, and each distinct triple of ids, an id for which [`Id::is_local`] holds.
#[derive(Clone, Default)]
pub struct LocalTerms {
    hasher: RandomState,
    bytes: Vec<u8>,
    /// Where each key ends in `bytes`.
    ends: Vec<usize>,
    /// A key's number and half of its hash, so that growing and mismatches need not touch the text.
    keys_by_hash: HashTable<(u32, u32)>,
    triples: Vec<[Id; 3]>,
    triples_by_hash: HashTable<u32>,
}

fn spread(half: u32) -> u64 {
    u64::from(half) << 32 | u64::from(half)
}

#[inline]
fn key_at<'a>(bytes: &'a [u8], ends: &[usize], index: usize) -> &'a [u8] {
    &bytes[index.checked_sub(1).map_or(0, |before| ends[before])..ends[index]]
}

impl LocalTerms {
    /// Above this many bytes the 32-bit numbers could run out, so owners must stop before it.
    pub const MOST_BYTES: usize = u32::MAX as usize;

    /// The id of `key`, and whether it is new.
    #[inline]
    pub fn intern(&mut self, key: &[u8]) -> (Id, bool) {
        let identity = key::identity(key);
        let half = self.hasher.hash_one(identity) as u32;
        let Self { bytes, ends, keys_by_hash, .. } = self;
        let same = |&(index, other): &(u32, u32)| {
            other == half && key::identity(key_at(bytes, ends, index as usize)) == identity
        };
        let (index, is_new) = match keys_by_hash.entry(spread(half), same, |&(_, half)| spread(half)) {
            Entry::Occupied(entry) => (entry.get().0 as usize, false),
            Entry::Vacant(entry) => {
                entry.insert((ends.len() as u32, half));
                bytes.extend_from_slice(key);
                ends.push(bytes.len());
                (ends.len() - 1, true)
            }
        };
        (Id::local(key::kind(key), index), is_new)
    }

    /// The id of the triple term with these parts, and whether it is new.
    #[inline]
    pub fn intern_triple(&mut self, parts: [Id; 3]) -> (Id, bool) {
        let Self { hasher, triples, triples_by_hash, .. } = self;
        let same = |&index: &u32| triples[index as usize] == parts;
        match triples_by_hash.entry(hasher.hash_one(parts), same, |&index| hasher.hash_one(triples[index as usize])) {
            Entry::Occupied(entry) => (Id::local(Kind::Triple, *entry.get() as usize), false),
            Entry::Vacant(entry) => {
                entry.insert(triples.len() as u32);
                triples.push(parts);
                (Id::local(Kind::Triple, triples.len() - 1), true)
            }
        }
    }

    /// The key of an id that [`LocalTerms::intern`] gave.
    #[inline]
    pub fn key(&self, id: Id) -> &[u8] {
        self.key_by_index(id.local_index())
    }

    /// The parts of an id that [`LocalTerms::intern_triple`] gave.
    #[inline]
    pub fn triple(&self, id: Id) -> [Id; 3] {
        self.triples[id.local_index()]
    }

    /// About how much memory it holds.
    pub fn bytes(&self) -> usize {
        self.bytes.len() + 28 * self.ends.len() + 36 * self.triples.len()
    }

    #[inline]
    pub(crate) fn key_by_index(&self, index: usize) -> &[u8] {
        key_at(&self.bytes, &self.ends, index)
    }

    pub(crate) fn key_count(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn triples(&self) -> &[[Id; 3]] {
        &self.triples
    }
}
