//! Hashing rows of ids, and numbering the distinct ones.

use edgelore_store::Id;
use hashbrown::HashTable;

use super::batch::rows_where;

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

/// The rows at which `numbers` that count up from `next` first occur.
pub fn first_rows(numbers: &[u32], mut next: u32) -> Vec<u32> {
    rows_where(numbers.iter().map(|&number| {
        let is_new = number == next;
        next += u32::from(is_new);
        is_new
    }))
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

    /// The number of each row of `columns`. New rows get the next ones.
    pub fn number(&mut self, columns: &[&[Id]], rows: usize) -> Vec<u32> {
        // With the width known, hashing and comparing have no loops.
        match *columns {
            [a] => a.iter().map(|&a| self.number_of(&[a])).collect(),
            [a, b] => a.iter().zip(b).map(|(&a, &b)| self.number_of(&[a, b])).collect(),
            _ => {
                let mut key = vec![Id::NONE; self.width];
                let number = |row: usize| {
                    key.iter_mut().zip(columns).for_each(|(id, column)| *id = column[row]);
                    self.number_of(&key)
                };
                (0..rows).map(number).collect()
            }
        }
    }

    #[inline(always)]
    fn number_of(&mut self, row: &[Id]) -> u32 {
        let (hash, width, Self { ids, numbers, .. }) = (hash(row), row.len(), self);
        let is_same =
            |&number: &u32| row.iter().enumerate().all(|(column, id)| ids[number as usize * width + column] == *id);
        if let Some(&number) = numbers.find(hash, is_same) {
            return number;
        }
        let number = numbers.len() as u32;
        row.iter().for_each(|&id| ids.push(id));
        numbers.insert_unique(hash, number, |&other| self::hash(&ids[other as usize * width..][..width]));
        number
    }

    /// About how much memory it holds; without bound when its 32-bit numbers are running out.
    pub fn bytes(&self) -> usize {
        if self.len() > 1 << 31 { usize::MAX / 4 } else { 8 * self.ids.capacity() + 6 * self.numbers.capacity() }
    }
}
