//! Hashing rows of ids, and numbering the distinct ones.

use edgelore_store::Id;
use hashbrown::HashTable;

/// Mixes one more id into a hash. Ids are the database's own numbers, so a fixed function is safe.
#[inline]
pub fn mix(hash: u64, id: Id) -> u64 {
    let product = u128::from(hash ^ id.bits() ^ 0x2545_F491_4F6C_DD1D) * 0x9E37_79B9_7F4A_7C15;
    product as u64 ^ (product >> 64) as u64
}

#[inline]
pub fn hash(row: &[Id]) -> u64 {
    row.iter().copied().fold(0, mix)
}

/// Distinct rows of one width, numbered in order of arrival.
pub struct RowSet {
    width: usize,
    ids: Vec<Id>,
    numbers: HashTable<u32>,
}

impl RowSet {
    pub fn new(width: usize) -> Self {
        Self { width, ids: Vec::new(), numbers: HashTable::new() }
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    #[inline]
    pub fn row(&self, number: usize) -> &[Id] {
        &self.ids[number * self.width..][..self.width]
    }

    #[inline]
    pub fn find(&self, row: &[Id]) -> Option<u32> {
        self.numbers.find(hash(row), |&number| self.row(number as usize).iter().zip(row).all(|(a, b)| a == b)).copied()
    }

    /// Adds a row that it does not have, and returns its number.
    #[inline]
    pub fn add(&mut self, row: &[Id]) -> u32 {
        let (number, Self { width, ids, numbers }) = (self.len() as u32, self);
        ids.extend_from_slice(row);
        numbers.insert_unique(hash(row), number, |&other| hash(&ids[other as usize * *width..][..*width]));
        number
    }

    /// About how much memory it holds; without bound when its 32-bit numbers are running out.
    pub fn bytes(&self) -> usize {
        if self.len() > 1 << 31 { usize::MAX / 4 } else { 8 * self.ids.capacity() + 6 * self.numbers.capacity() }
    }
}
