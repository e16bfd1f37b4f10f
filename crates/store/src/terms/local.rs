//! Passing ids for terms that are not, or not yet, in the dictionary: those of a batch, or those a query computes.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::key;
use crate::format::u32_at;
use crate::{Id, Kind};

/// Gives each distinct key, and each distinct triple of ids, an id for which [`Id::is_local`] holds.
#[derive(Clone, Default)]
pub struct LocalTerms {
    hasher: RandomState,
    /// Each key after its number and its length, so that finding one touches the table and this alone.
    bytes: Vec<u8>,
    starts: Vec<u32>,
    /// Where a key starts and half of its hash, so that growing and mismatches need not touch the text.
    keys_by_hash: HashTable<(u32, u32)>,
    triples: Vec<[Id; 3]>,
    triples_by_hash: HashTable<u32>,
}

fn spread(half: u32) -> u64 {
    u64::from(half) << 32 | u64::from(half)
}

#[inline]
fn key_at(bytes: &[u8], start: u32) -> &[u8] {
    &bytes[start as usize + 8..][..u32_at(bytes, start as usize + 4) as usize]
}

impl LocalTerms {
    /// Above this many bytes the 32-bit numbers could run out, so owners must stop before it.
    pub const MOST_BYTES: usize = 1 << 31;

    /// The id of `key`, and whether it is new.
    #[inline]
    pub fn intern(&mut self, key: &[u8]) -> (Id, bool) {
        let identity = key::identity(key);
        let half = self.hasher.hash_one(identity) as u32;
        let Self { bytes, starts, keys_by_hash, .. } = self;
        let same = |&(start, other): &(u32, u32)| other == half && key::identity(key_at(bytes, start)) == identity;
        let (index, is_new) = match keys_by_hash.entry(spread(half), same, |&(_, half)| spread(half)) {
            Entry::Occupied(entry) => (u32_at(bytes, entry.get().0 as usize) as usize, false),
            Entry::Vacant(entry) => {
                let [start, index, length] = [bytes.len(), starts.len(), key.len()]
                    .map(|number| u32::try_from(number).expect("owners stop before MOST_BYTES"));
                entry.insert((start, half));
                bytes.reserve(256);
                starts.push(start);
                bytes.extend_from_slice(&index.to_le_bytes());
                bytes.extend_from_slice(&length.to_le_bytes());
                bytes.extend_from_slice(key);
                (index as usize, true)
            }
        };
        (Id::local(key::kind(key), index), is_new)
    }

    /// The id of `key`, if it has one.
    pub fn find(&self, key: &[u8]) -> Option<Id> {
        let identity = key::identity(key);
        let half = self.hasher.hash_one(identity) as u32;
        let same =
            |&(start, other): &(u32, u32)| other == half && key::identity(key_at(&self.bytes, start)) == identity;
        let &(start, _) = self.keys_by_hash.find(spread(half), same)?;
        Some(Id::local(key::kind(key), u32_at(&self.bytes, start as usize) as usize))
    }

    /// The id of the triple term with these parts, if it has one.
    pub fn find_triple(&self, parts: [Id; 3]) -> Option<Id> {
        let same = |&index: &u32| self.triples[index as usize] == parts;
        Some(Id::local(Kind::Triple, *self.triples_by_hash.find(self.hasher.hash_one(parts), same)? as usize))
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
        self.bytes.len() + 24 * self.starts.len() + 36 * self.triples.len()
    }

    /// The key that was given an id after `index` others.
    #[inline]
    pub fn key_by_index(&self, index: usize) -> &[u8] {
        key_at(&self.bytes, self.starts[index])
    }

    /// How many keys have ids.
    pub fn key_count(&self) -> usize {
        self.starts.len()
    }

    /// The triple terms, in the order of their ids.
    pub fn triples(&self) -> &[[Id; 3]] {
        &self.triples
    }
}
