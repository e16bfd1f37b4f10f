//! The derived facts of one graph: a table for each predicate, with lists by subject and by object.
//!
//! Each fact has a rank, which is above those of the premises of some derivation of it. Facts of the base have none.
//! That order is what shows a fact to be still founded after a deletion, and what keeps proofs from going in circles.

use std::hash::BuildHasher;

use edgelore_store::Id;
use foldhash::HashMap;
use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::{Fact, Pattern};

/// Added to the rank of a fact whose consequences are yet to be drawn. Joins do not see it, so none is made twice.
pub const FRESH: u32 = 1 << 30;
/// Added to that of one which is being deleted.
pub const DYING: u32 = 1 << 31;
/// In place of the rank of one that is gone.
pub const DEAD: u32 = u32::MAX;
const END: u32 = u32::MAX;

/// A table, and a row of it.
pub type Place = (u32, u32);

#[derive(Default)]
pub struct Facts {
    tables: Vec<Table>,
    by_predicate: HashMap<Id, u32>,
    rows: usize,
    dead: usize,
}

#[derive(Default)]
struct Table {
    predicate: Id,
    rows: Vec<Row>,
    by_ends: HashTable<u32>,
    /// By subject, and by object.
    lists: [HashTable<List>; 2],
}

struct Row {
    ends: [Id; 2],
    rank: u32,
    next: [u32; 2],
}

/// Facts mostly come in the order of their subjects. Those with neighbouring ids get neighbouring slots, which saves most
/// cache misses. The highest bits tell apart what shares a slot, so they differ.
fn hash([subject, object]: [Id; 2]) -> u64 {
    let (block, place) = (subject.bits() >> 4, subject.bits() & 15);
    FixedState::default().hash_one((block, object)).wrapping_add(place << 58 | place)
}

/// The rows with one subject, or one object.
struct List {
    end: Id,
    newest: u32,
    length: u32,
}

/// A way through some rows of a table. Rows may be added meanwhile, and are not met.
pub struct Walk {
    table: u32,
    row: u32,
    way: Way,
    /// Dead ones included.
    pub length: u32,
}

enum Way {
    One,
    List(usize),
    All,
}

impl Facts {
    pub fn is_empty(&self) -> bool {
        self.rows == self.dead
    }

    /// About how much memory it holds.
    pub fn bytes(&self) -> usize {
        80 * self.rows + 640 * self.tables.len()
    }

    pub fn predicates(&self) -> Vec<Id> {
        self.tables.iter().map(|table| table.predicate).collect()
    }

    #[inline]
    pub fn find(&self, [subject, predicate, object]: Fact) -> Option<Place> {
        let (number, ends) = (*self.by_predicate.get(&predicate)?, [subject, object]);
        let table = &self.tables[number as usize];
        table.by_ends.find(hash(ends), |&row| table.rows[row as usize].ends == ends).map(|&row| (number, row))
    }

    #[inline]
    pub fn get(&self, (table, row): Place) -> (Fact, u32) {
        let table = &self.tables[table as usize];
        let Row { ends: [subject, object], rank, .. } = table.rows[row as usize];
        ([subject, table.predicate, object], rank)
    }

    pub fn rank(&self, fact: Fact) -> u32 {
        self.find(fact).map_or(DEAD, |place| self.get(place).1)
    }

    pub fn set_rank(&mut self, (table, row): Place, rank: u32) {
        let before = std::mem::replace(&mut self.tables[table as usize].rows[row as usize].rank, rank);
        self.dead = self.dead + usize::from(rank == DEAD) - usize::from(before == DEAD);
    }

    /// Adds one that cannot be found.
    pub fn push(&mut self, [subject, predicate, object]: Fact, rank: u32) -> Place {
        let number = *self.by_predicate.entry(predicate).or_insert_with(|| {
            self.tables.push(Table { predicate, ..Table::default() });
            self.tables.len() as u32 - 1
        });
        let (Table { rows, by_ends, lists, .. }, ends) = (&mut self.tables[number as usize], [subject, object]);
        let row = rows.len() as u32;
        let next = [0, 1].map(|end| {
            let (id, hash) = (ends[end], |id| hash([id, Id::NONE]));
            let entry = lists[end].entry(hash(id), |list| list.end == id, |list| hash(list.end));
            let List { newest, length, .. } = entry.or_insert(List { end: id, newest: END, length: 0 }).into_mut();
            *length += 1;
            std::mem::replace(newest, row)
        });
        rows.push(Row { ends, rank, next });
        by_ends.insert_unique(hash(ends), row, |&row| hash(rows[row as usize].ends));
        self.rows += 1;
        (number, row)
    }

    /// The rows that match a pattern with a predicate.
    #[inline]
    pub fn walk(&self, [subject, predicate, object]: Pattern) -> Option<Walk> {
        let table = *self.by_predicate.get(&predicate?)?;
        let Table { rows, lists, .. } = &self.tables[table as usize];
        let list = |end: usize, id| {
            let list = lists[end].find(hash([id, Id::NONE]), |list| list.end == id)?;
            Some(Walk { table, row: list.newest, way: Way::List(end), length: list.length })
        };
        match (subject, object) {
            (Some(subject), Some(object)) => {
                self.find([subject, predicate?, object]).map(|(_, row)| Walk { table, row, way: Way::One, length: 1 })
            }
            (Some(subject), None) => list(0, subject),
            (None, Some(object)) => list(1, object),
            (None, None) => Some(Walk { table, row: 0, way: Way::All, length: rows.len() as u32 }),
        }
    }

    /// The next fact whose rank is `below` a limit.
    #[inline]
    pub fn next(&self, walk: &mut Walk, below: u32) -> Option<(Fact, u32)> {
        while walk.row != END {
            let found = self.get((walk.table, walk.row));
            walk.row = match walk.way {
                Way::List(end) => self.tables[walk.table as usize].rows[walk.row as usize].next[end],
                Way::All if walk.row + 1 < walk.length => walk.row + 1,
                _ => END,
            };
            if found.1 < below {
                return Some(found);
            }
        }
        None
    }

    pub fn alive(&self) -> impl Iterator<Item = (Fact, u32)> {
        let places = self
            .tables
            .iter()
            .zip(0..)
            .flat_map(|(table, number)| (0..table.rows.len() as u32).map(move |row| (number, row)));
        places.map(|place| self.get(place)).filter(|&(_, rank)| rank != DEAD)
    }

    /// Frees the dead rows once they are most. Places change.
    pub fn tidy(&mut self) {
        if self.dead > 64.max(self.rows / 2) {
            let old = std::mem::take(self);
            old.alive().for_each(|(fact, rank)| _ = self.push(fact, rank));
        }
    }
}
