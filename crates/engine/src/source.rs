//! The seam through which every statement is read, so that a view of the data can stand in for a snapshot.

use std::sync::Arc;

use edgelore_model::{Term, TermRef};
use edgelore_store::{Columns, Cursor, Id, Order, Patch, Range, Relation, Result, Row, Snapshot};

/// What a plan scans: a snapshot, which may [show](Snapshot::showing) only the graphs that a user may read.
pub trait Source: Send + Sync {
    /// The snapshot whose ids the rows hold. The engine uses it for terms and rules, never for statements.
    fn dictionary(&self) -> &Snapshot;
    /// A cursor over `relation` in one of its orders.
    fn cursor(&self, relation: Relation, order: Order) -> Box<dyn RowCursor>;
    /// The same for a pattern, if what it adds to a snapshot depends on the active graph.
    fn cursor_in(&self, scope: &Scope, _is_computed: bool, order: Order) -> Box<dyn RowCursor> {
        self.cursor(scope.relation, order)
    }
    /// Whether a pattern that is written with this predicate and object reads statements that no other pattern finds.
    fn computes(&self, _predicate: Id, _object: Option<Id>) -> bool {
        false
    }
    /// Whether any statement may have a triple term.
    fn has_triple_terms(&self) -> bool {
        self.dictionary().size(Relation::TripleTerms) > 0
    }
    /// The terms of its rows that the dictionary lacks, or hides.
    fn own_terms(&self) -> Option<&dyn OwnTerms> {
        None
    }
    /// Statements that an extension reads beside the stored ones. Patterns find them through a rewrite instead.
    fn claimed(&self) -> &[Patch] {
        &[]
    }
    /// The id of a term that it has at hand, because its rewrites list it in every query.
    fn id_at_hand(&self, _term: &Term) -> Option<Id> {
        None
    }
    /// The one triple that a node identifies, where statements are spoken of by identifiers.
    fn triple_named(&self, _node: Id) -> Result<Option<[Id; 3]>> {
        Ok(None)
    }
}

/// The active graph of a pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scope {
    /// Where its statements are.
    pub relation: Relation,
    /// The graphs that count, sorted; `None` for all of the relation.
    pub among: Option<Arc<[Id]>>,
    /// Whether the pattern is matched in each of them apart, rather than in their merge.
    pub is_each: bool,
}

impl Scope {
    /// The merge of all graphs.
    pub const ALL: Self = Self { relation: Relation::AllGraphs, among: None, is_each: false };

    /// Whether a graph is one of them.
    #[inline]
    pub fn has(&self, graph: Id) -> bool {
        [Relation::AllGraphs, Relation::of_graph(graph)].contains(&self.relation)
            && self.among.as_ref().is_none_or(|among| among.binary_search(&graph).is_ok())
    }
}

/// Terms that a [`Source`] numbers itself. Such an id is [local](Id::is_local), and has the bit [`OWN_TERM`].
pub trait OwnTerms {
    /// The id of a term other than a triple, which the dictionary did not give.
    fn id_of(&self, term: TermRef<'_>) -> Result<Option<Id>>;
    /// The same for a triple term.
    fn id_of_triple(&self, parts: [Id; 3]) -> Option<Id>;
    /// Appends the [key](edgelore_store::key) of one.
    fn write_key(&self, id: Id, key: &mut Vec<u8>);
    /// The subject, predicate and object of a triple term.
    fn parts_of(&self, id: Id) -> [Id; 3];
}

/// Tells the ids of [`OwnTerms`] from those of a query.
pub const OWN_TERM: u64 = 1 << 57;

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
