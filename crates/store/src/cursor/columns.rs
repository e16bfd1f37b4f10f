//! What a cursor reads into.

use crate::{Id, Row};

/// Rows as columns, of which only those asked for are filled.
#[derive(Clone, Debug)]
pub struct Columns {
    values: [Vec<Id>; 4],
    wanted: [bool; 4],
}

impl Columns {
    /// Empty columns.
    pub fn new(wanted: [bool; 4]) -> Self {
        Self { values: Default::default(), wanted }
    }

    /// Empty columns with room for `rows`.
    pub fn with_capacity(wanted: [bool; 4], rows: usize) -> Self {
        Self { values: wanted.map(|is_wanted| Vec::with_capacity(if is_wanted { rows } else { 0 })), wanted }
    }

    /// Which of them are filled.
    pub fn wanted(&self) -> [bool; 4] {
        self.wanted
    }

    /// Appends the given `rows` of `other`, which has at least the columns that are wanted here.
    pub fn extend_from(&mut self, other: &Self, rows: &[u32]) {
        for (column, values) in self.wanted_mut() {
            let theirs = other.column(column);
            values.extend(rows.iter().map(|&row| theirs[row as usize]));
        }
    }

    /// One column, which is empty unless it is wanted.
    #[inline]
    pub fn column(&self, column: usize) -> &[Id] {
        &self.values[column]
    }

    /// Moves one column out.
    pub fn take(&mut self, column: usize) -> Vec<Id> {
        std::mem::take(&mut self.values[column])
    }

    /// One row, with [`Id::NONE`] in the columns that are not wanted.
    #[inline]
    pub fn row(&self, row: usize) -> Row {
        std::array::from_fn(|column| if self.wanted[column] { self.values[column][row] } else { Id::NONE })
    }

    /// Appends one row.
    #[inline]
    pub fn push(&mut self, row: Row) {
        self.wanted_mut().for_each(|(column, values)| values.push(row[column]));
    }

    /// Removes all rows.
    pub fn clear(&mut self) {
        self.values.iter_mut().for_each(Vec::clear);
    }

    #[inline]
    pub(crate) fn wanted_mut(&mut self) -> impl Iterator<Item = (usize, &mut Vec<Id>)> {
        self.values.iter_mut().enumerate().filter(|(column, _)| self.wanted[*column])
    }
}
