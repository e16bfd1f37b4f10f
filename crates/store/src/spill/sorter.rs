//! Sorting any number of keys in bounded memory, on all cores.

use std::sync::Arc;

use rayon::prelude::*;

use super::{EXTENSION, MergeSource, Merged, Scratch, Sorted, Spool, SpoolReader};
use crate::vfs::{Folder, fresh_name};
use crate::{Cancel, Id, Result};

/// Below this many keys, waking other threads costs more than it saves.
const PARALLEL_KEYS: usize = 1 << 14;
/// How many keys are given at once: a whole number of a table's blocks.
pub const GROUP: usize = 1 << 17;

/// Gathers keys of `N` ids, at most six, and gives them back sorted and distinct. It can then be filled again, with its memory kept.
pub struct Sorter<const N: usize> {
    folder: Folder,
    cancel: Cancel,
    most_keys: usize,
    keys: Vec<[Id; N]>,
    /// Sorted stretches that did not fit, in a file that lasts only until they have been merged.
    spilled: Option<(Arc<Scratch>, Vec<Stretch<N>>)>,
}

/// Wide comparisons mispredict less than narrow ones.
#[inline]
fn widened<const N: usize>(key: &[Id; N]) -> (u128, u128, u128) {
    let word = |at: usize| if at < N { u128::from(key[at].bits()) } else { 0 };
    let pair = |at: usize| word(at) << 64 | word(at + 1);
    (pair(0), pair(2), pair(4))
}

/// Splits at the median until each of `threads` has a part, for the standard sort is the fastest on one.
fn sort<const N: usize>(keys: &mut [[Id; N]], threads: usize) {
    if threads == 1 || keys.len() < PARALLEL_KEYS {
        return keys.sort_unstable_by_key(widened);
    }
    let (low, _, high) = keys.select_nth_unstable_by_key(keys.len() / threads * (threads / 2), widened);
    rayon::join(|| sort(low, threads / 2), || sort(high, threads - threads / 2));
}

impl<const N: usize> Sorter<N> {
    /// For about `expected` keys.
    pub fn new(folder: &Folder, memory: usize, expected: usize, cancel: &Cancel) -> Self {
        let most_keys = (memory / size_of::<[Id; N]>()).max(1);
        let keys = Vec::with_capacity(expected.min(most_keys));
        Self { folder: folder.clone(), cancel: cancel.clone(), most_keys, keys, spilled: None }
    }

    /// Makes room for about `count` more keys.
    pub fn expect(&mut self, count: usize) {
        self.keys.reserve_exact(count.min(self.most_keys - self.keys.len()));
    }

    /// Takes a key.
    #[inline]
    pub fn push(&mut self, key: [Id; N]) -> Result<()> {
        if self.keys.len() == self.most_keys {
            self.spill()?;
        }
        self.keys.push(key);
        Ok(())
    }

    /// Takes what `change` makes of each of `keys`.
    pub fn extend<T: Sync>(&mut self, mut keys: &[T], change: impl Fn(&T) -> [Id; N] + Sync + Send) -> Result<()> {
        while !keys.is_empty() {
            if self.keys.len() == self.most_keys {
                self.spill()?;
            }
            let (now, later) = keys.split_at(keys.len().min(self.most_keys - self.keys.len()));
            match now.len() < PARALLEL_KEYS {
                true => self.keys.extend(now.iter().map(&change)),
                false => self.keys.par_extend(now.par_iter().with_min_len(PARALLEL_KEYS / 2).map(&change)),
            }
            keys = later;
        }
        Ok(())
    }

    fn sort(&mut self) -> Result<()> {
        let is_large = self.keys.len() >= PARALLEL_KEYS;
        if is_large {
            self.cancel.check()?;
        }
        sort(&mut self.keys, if is_large { rayon::current_num_threads() } else { 1 });
        self.keys.dedup_by_key(|key| widened(key));
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        self.sort()?;
        let (scratch, stretches) =
            self.spilled.get_or_insert_with(|| (Scratch::new(self.folder.clone(), 0.into()), vec![]));
        let mut spool = Spool::new(scratch);
        spool.push_records(&self.keys)?;
        self.keys.clear();
        spool.park()?;
        stretches.push(Stretch::Spilled(spool.into_reader(), [Id::NONE; N]));
        Ok(())
    }

    /// The distinct keys in order: in memory if they fit, or else in a mapped file.
    pub fn finish(mut self) -> Result<Sorted<N>> {
        if self.spilled.is_none() {
            self.sort()?;
            return Ok(Sorted::kept(self.keys));
        }
        let (folder, name, mut length) = (self.folder.clone(), fresh_name(EXTENSION), 0);
        let file = folder.open(&name)?;
        self.drain(|keys| {
            let offset = length;
            length += size_of_val(keys) as u64;
            file.write_at(offset, bytemuck::cast_slice(keys))
        })?;
        let bytes = folder.map(&name)?;
        folder.remove(&name).map(|()| Sorted::mapped(bytes))
    }

    /// Shows `visit` the distinct keys in order, a group at a time, and leaves the sorter empty.
    pub fn drain(&mut self, mut visit: impl FnMut(&[[Id; N]]) -> Result<()>) -> Result<()> {
        self.sort()?;
        let Some((_scratch, mut stretches)) = self.spilled.take() else {
            self.keys.chunks(GROUP).try_for_each(|keys| self.cancel.check().and_then(|()| visit(keys)))?;
            self.keys.clear();
            return Ok(());
        };
        stretches.push(Stretch::Kept(std::mem::take(&mut self.keys).into_iter(), [Id::NONE; N]));
        let (mut merged, mut group, mut previous) = (Merged::new(stretches)?, Vec::new(), None);
        while let Some((_, stretch)) = merged.peek() {
            if previous.replace(widened(stretch.key())) != Some(widened(stretch.key())) {
                group.push(*stretch.key());
            }
            merged.advance()?;
            if group.len() == GROUP || merged.peek().is_none() {
                self.cancel.check().and_then(|()| visit(&group))?;
                group.clear();
            }
        }
        Ok(())
    }
}

/// Sorted keys, and the one that it stands on. The last stretch stays in memory.
enum Stretch<const N: usize> {
    Spilled(SpoolReader, [Id; N]),
    Kept(std::vec::IntoIter<[Id; N]>, [Id; N]),
}

impl<const N: usize> Stretch<N> {
    #[inline]
    fn key(&self) -> &[Id; N] {
        let (Self::Spilled(_, key) | Self::Kept(_, key)) = self;
        key
    }
}

impl<const N: usize> MergeSource for Stretch<N> {
    #[inline]
    fn advance(&mut self) -> Result<bool> {
        match self {
            Self::Spilled(reader, key) => reader.read_ids(key),
            Self::Kept(keys, key) => Ok(keys.next().map(|next| *key = next).is_some()),
        }
    }

    #[inline]
    fn precedes(&self, other: &Self) -> bool {
        widened(self.key()) < widened(other.key())
    }
}
