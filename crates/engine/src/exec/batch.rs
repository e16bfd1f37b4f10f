//! Rows of ids, held as columns.

use edgelore_store::Id;

/// Rows whose columns a schema names. [`Id::NONE`] is an unbound value.
#[derive(Clone, Default)]
pub struct Batch {
    pub columns: Vec<Vec<Id>>,
    /// Kept apart, since there may be no column.
    pub rows: usize,
}

/// The values of `column` at `rows`.
#[inline]
pub fn gather(column: &[Id], rows: &[u32]) -> Vec<Id> {
    rows.iter().map(|&row| column[row as usize]).collect()
}

/// The places of the truths that hold. It has no branch, since they follow no pattern.
#[inline]
pub fn rows_where(truths: impl ExactSizeIterator<Item = bool>) -> Vec<u32> {
    let (mut rows, mut count) = (vec![0; truths.len()], 0);
    for (row, truth) in (0..).zip(truths) {
        rows[count] = row;
        count += usize::from(truth);
    }
    rows.truncate(count);
    rows
}

impl Batch {
    pub fn empty(width: usize) -> Self {
        Self { columns: vec![Vec::new(); width], rows: 0 }
    }

    pub fn all_rows(&self) -> Vec<u32> {
        (0..self.rows as u32).collect()
    }

    /// The given rows, which may repeat.
    pub fn pick(&self, rows: &[u32]) -> Self {
        Self { columns: self.columns.iter().map(|column| gather(column, rows)).collect(), rows: rows.len() }
    }

    /// Just the given rows, which ascend.
    pub fn keep(self, rows: &[u32]) -> Self {
        if rows.len() == self.rows { self } else { self.pick(rows) }
    }

    /// The given columns of the given rows.
    pub fn pick_columns(&self, columns: &[usize], rows: &[u32]) -> Self {
        Self { columns: columns.iter().map(|&column| gather(&self.columns[column], rows)).collect(), rows: rows.len() }
    }

    pub fn push_row(&mut self, row: &[Id]) {
        self.columns.iter_mut().zip(row).for_each(|(column, &id)| column.push(id));
        self.rows += 1;
    }

    pub fn append(&mut self, other: &Self) {
        self.columns.iter_mut().zip(&other.columns).for_each(|(column, more)| column.extend_from_slice(more));
        self.rows += other.rows;
    }

    /// Takes out its first rows.
    pub fn split_first(&mut self, most: usize) -> Self {
        let rows = most.min(self.rows);
        self.rows -= rows;
        let first = |column: &mut Vec<Id>| match self.rows {
            0 => std::mem::take(column),
            _ => column.drain(..rows).collect(),
        };
        Self { columns: self.columns.iter_mut().map(first).collect(), rows }
    }

    /// Replaces the content of `out` with the first columns of a row, as many as it has room for.
    #[inline]
    pub fn read_row(&self, row: usize, out: &mut [Id]) {
        out.iter_mut().zip(&self.columns).for_each(|(id, column)| *id = column[row]);
    }

    pub fn bytes(&self) -> usize {
        8 * self.rows * self.columns.len()
    }
}

/// How the columns of two sides make those of their join: each comes from the left, the right or, where it may be
/// unbound on one side, both.
#[derive(Clone)]
pub struct Combiner(Vec<(Option<usize>, Option<usize>)>);

impl Combiner {
    pub fn new<T: PartialEq>(schema: &[T], left: &[T], right: &[T]) -> Self {
        let place = |side: &[T], var: &T| side.iter().position(|other| other == var);
        Self(schema.iter().map(|var| (place(left, var), place(right, var))).collect())
    }

    /// Pairs rows of `left` with as many rows of `right`, or with nothing.
    pub fn combine(&self, left: &Batch, left_rows: &[u32], right: Option<(&Batch, &[u32])>) -> Batch {
        let column = |&(from_left, from_right): &(Option<usize>, Option<usize>)| {
            let own = from_left.map(|column| gather(&left.columns[column], left_rows));
            match (own, from_right.zip(right)) {
                (Some(mut ids), Some((column, (right, rows)))) => {
                    let gaps = ids.iter_mut().zip(rows).filter(|(id, _)| id.is_none());
                    gaps.for_each(|(id, &row)| *id = right.columns[column][row as usize]);
                    ids
                }
                (None, Some((column, (right, rows)))) => gather(&right.columns[column], rows),
                (own, None) => own.unwrap_or_else(|| vec![Id::NONE; left_rows.len()]),
            }
        };
        Batch { columns: self.0.iter().map(column).collect(), rows: left_rows.len() }
    }
}
