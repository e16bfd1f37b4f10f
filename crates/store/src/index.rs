//! The relations that can be scanned, the orders that they are kept in, and ranges of those orders.

use crate::Id;

/// Four ids. In *natural* order: subject, predicate, object, and then the graph or, for a triple term, its own id.
pub type Row = [Id; 4];

/// A set of rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Relation {
    /// The statements of the default graph; their graph is [`Id::NONE`].
    DefaultGraph,
    /// The statements of all named graphs.
    NamedGraphs,
    /// Both of those.
    AllGraphs,
    /// Every triple term that has an id, whether or not a statement still uses it.
    TripleTerms,
}

impl Relation {
    /// The orders that there are tables for. [`Rules::orders`](crate::Rules::orders) tells which a database fills.
    pub fn orders(self) -> &'static [Order] {
        use Order::*;
        match self {
            Self::DefaultGraph | Self::AllGraphs => &[Spo, Pso, Pos, Osp],
            Self::NamedGraphs => &[Spo, Pso, Pos, Osp, Gspo, Gpos],
            Self::TripleTerms => &[Spo, Pso, Pos, Osp, Gspo],
        }
    }

    /// The relation that holds the statements of `graph`.
    pub fn of_graph(graph: Id) -> Self {
        if graph.is_none() { Self::DefaultGraph } else { Self::NamedGraphs }
    }
}

/// A sort order of rows. `G` is the fourth place; where it is not named it comes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names spell the orders")]
pub enum Order {
    Spo,
    Pso,
    Pos,
    Osp,
    Gspo,
    Gpos,
}

impl Order {
    /// The natural place of each of its columns.
    pub const fn places(self) -> [usize; 4] {
        match self {
            Self::Spo => [0, 1, 2, 3],
            Self::Pso => [1, 0, 2, 3],
            Self::Pos => [1, 2, 0, 3],
            Self::Osp => [2, 0, 1, 3],
            Self::Gspo => [3, 0, 1, 2],
            Self::Gpos => [3, 1, 2, 0],
        }
    }

    /// From natural order to this one.
    #[inline]
    pub fn arrange<T: Copy>(self, natural: [T; 4]) -> [T; 4] {
        self.places().map(|place| natural[place])
    }

    /// From this order to the natural one.
    #[inline]
    pub fn restore(self, arranged: Row) -> Row {
        let mut natural = arranged;
        self.places().into_iter().zip(arranged).for_each(|(place, id)| natural[place] = id);
        natural
    }

    /// How many of its leading columns are among the `fixed` places.
    pub fn prefix_length(self, fixed: [bool; 4]) -> usize {
        self.arrange(fixed).into_iter().take_while(|&is_fixed| is_fixed).count()
    }
}

/// The rows from `low` to `high`, both included, in some order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    /// The smallest row.
    pub low: Row,
    /// The largest row.
    pub high: Row,
}

impl Range {
    /// Every row.
    pub const ALL: Self = Self { low: [Id::NONE; 4], high: [Id::MAX; 4] };

    /// The rows that start with `prefix`.
    #[inline]
    pub fn prefixed(prefix: &[Id]) -> Self {
        let filled = |filler| std::array::from_fn(|column| prefix.get(column).copied().unwrap_or(filler));
        Self { low: filled(Id::NONE), high: filled(Id::MAX) }
    }

    /// Bounds `column`, which must be the first after the prefix.
    #[inline]
    pub fn between(mut self, column: usize, low: Id, high: Id) -> Self {
        (self.low[column], self.high[column]) = (low, high);
        self
    }
}
