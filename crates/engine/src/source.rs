//! The seam through which every statement is read, so that a view of the data can stand in for a snapshot.

use edgelore_model::Term;
use edgelore_store::{Columns, Cursor, Id, Order, Range, Relation, Result, Row, Snapshot};

/// What a plan scans: a snapshot, which may [show](Snapshot::showing) only the graphs that a user may read.
pub trait Source: Send + Sync {
    /// The snapshot whose ids the rows hold. The engine uses it for terms and rules, never for statements.
    fn dictionary(&self) -> &Snapshot;
    /// A cursor over `relation` in one of its orders.
    fn cursor(&self, relation: Relation, order: Order) -> Box<dyn RowCursor>;
    /// The id of a term that it has at hand, because its rewrites list it in every query.
    fn id_at_hand(&self, _term: &Term) -> Option<Id> {
        None
    }
    /// The one triple that a node identifies, where statements are spoken of by identifiers.
    fn triple_named(&self, _node: Id) -> Result<Option<[Id; 3]>> {
        Ok(None)
    }
}

/// A place in one order of one relation. It yields nothing until it is given a range.
pub trait RowCursor: Send {
    /// Starts on `range`, which may lie before or after the last one.
    fn seek(&mut self, range: &Range) -> Result<()>;
    /// Exactly how many rows of the range are left.
    fn remaining(&self) -> u64;
    /// Appends the next rows in order and returns how many. Fewer than `most` means that the range is exhausted.
    fn read(&mut self, most: usize, out: &mut Columns) -> Result<usize>;
    /// The next row.
    fn next_row(&mut self) -> Result<Option<Row>>;
    /// Up to `count` typical rows of what is left, for estimates only. The cursor does not move.
    fn sample(&mut self, count: usize) -> Result<Vec<Row>>;
}

impl Source for Snapshot {
    fn dictionary(&self) -> &Snapshot {
        self
    }

    fn cursor(&self, relation: Relation, order: Order) -> Box<dyn RowCursor> {
        Box::new(Snapshot::cursor(self, relation, order))
    }
}

impl RowCursor for Cursor {
    fn seek(&mut self, range: &Range) -> Result<()> {
        Cursor::seek(self, range)
    }

    fn remaining(&self) -> u64 {
        Cursor::remaining(self)
    }

    fn read(&mut self, most: usize, out: &mut Columns) -> Result<usize> {
        Cursor::read(self, most, out)
    }

    fn next_row(&mut self) -> Result<Option<Row>> {
        Cursor::next_row(self)
    }

    fn sample(&mut self, count: usize) -> Result<Vec<Row>> {
        Cursor::sample(self, count)
    }
}
