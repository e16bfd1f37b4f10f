//! A snapshot as it looks to someone who may read only some graphs.
//!
//! Nothing is copied. Each cursor gets a [`Sieve`] for each of its tables, and then yields, counts and samples as if the
//! other rows were not there. A term is there only if a visible statement uses it, so no plan can find, count or test
//! one that occurs in hidden graphs alone. What takes a pass over a table is kept with that table, which never changes.

mod rights;
mod sieve;

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use edgelore_model::TermRef;
pub use rights::{GraphRights, GraphSet};
pub(crate) use sieve::{Sieve, Sifter, Tally};

use crate::cursor::Sign;
use crate::format::table::Table;
use crate::run::Run;
use crate::terms::triples::TripleSegment;
use crate::{Cursor, Id, Kind, Order, Range, Recent, Relation, Result, Snapshot};

/// A set of numbers, as the words of a bitmap that are not zero, each after its place.
type Words = Arc<[(usize, u64)]>;

/// What views have worked out about one table.
#[derive(Default)]
pub(crate) struct Notes {
    tallies: Recent<Sieve, Tally>,
    /// The triple terms that its visible rows start with, and those within them.
    triple_terms: Recent<Option<Sieve>, Words>,
}

pub(crate) struct View {
    pub graphs: GraphSet,
    /// No other has it.
    pub number: u64,
    /// The relation that has all visible statements, and what picks them out of it, unless they are all.
    statements: Option<(Relation, Option<Sieve>)>,
    /// Of the default graph, and of the named ones.
    sizes: [u64; 2],
    /// For each triple segment.
    triple_terms: OnceLock<Result<Vec<Sieve>>>,
}

impl View {
    pub fn new(graphs: &GraphSet, whole: &Snapshot) -> Result<Self> {
        let ids = graphs.names().filter_map(|name| whole.id_of(TermRef::Iri(name)).transpose());
        let mut ids = ids.collect::<Result<Vec<_>>>()?;
        let relation = if graphs.has_default() { Relation::AllGraphs } else { Relation::NamedGraphs };
        let statements = if graphs.has_all_named() {
            Some((relation, None))
        } else if ids.is_empty() {
            graphs.has_default().then_some((Relation::DefaultGraph, None))
        } else {
            ids.extend(graphs.has_default().then_some(Id::NONE));
            ids.sort_unstable();
            Some((relation, Some(Sieve::Graphs(ids.into()))))
        };
        static MADE: AtomicU64 = AtomicU64::new(0);
        let view = Self {
            graphs: graphs.clone(),
            number: MADE.fetch_add(1, Ordering::Relaxed),
            statements,
            sizes: [0; 2],
            triple_terms: OnceLock::new(),
        };
        let size = |relation| {
            let mut rows = view.cursor(whole, relation, Order::Spo);
            rows.seek(&Range::ALL).map(|()| rows.remaining())
        };
        Ok(Self { sizes: [size(Relation::DefaultGraph)?, size(Relation::NamedGraphs)?], ..view })
    }

    pub fn size(&self, relation: Relation) -> u64 {
        match relation {
            Relation::DefaultGraph => self.sizes[0],
            Relation::NamedGraphs => self.sizes[1],
            _ => self.sizes.iter().sum(),
        }
    }

    /// The same as `statements`, for the part that lies in `wanted`.
    fn within(&self, wanted: Relation) -> Option<(Relation, Option<&Sieve>)> {
        let (visible, sieve) = self.statements.as_ref()?;
        let both = match (wanted, *visible) {
            (Relation::AllGraphs, only) | (only, Relation::AllGraphs) => only,
            _ => Some(wanted).filter(|wanted| wanted == visible)?,
        };
        Some((both, sieve.as_ref().filter(|_| both != Relation::DefaultGraph)))
    }

    pub fn shows(&self, graph: Id) -> bool {
        self.within(Relation::of_graph(graph)).is_some_and(|(_, sieve)| sieve.is_none_or(|sieve| sieve.passes(graph)))
    }

    /// Whether a visible statement or triple term has `id`, of a term in the dictionary.
    pub fn uses(&self, whole: &Snapshot, id: Id) -> Result<bool> {
        use Relation::{AllGraphs, NamedGraphs, TripleTerms};
        let orders: &[_] = if id.kind().is_literal() { &[Order::Osp] } else { &[Order::Pso, Order::Spo, Order::Osp] };
        let as_graph = (!id.kind().is_literal()).then_some((NamedGraphs, Order::Gspo));
        let places = |relation| orders.iter().map(move |&order| (relation, order));
        for (relation, order) in places(AllGraphs).chain(as_graph).chain(places(TripleTerms)) {
            let mut rows = self.cursor(whole, relation, order);
            rows.seek(&Range::prefixed(&[id]))?;
            if rows.remaining() > 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn cursor(&self, whole: &Snapshot, relation: Relation, order: Order) -> Cursor {
        if relation == Relation::TripleTerms {
            let sieves = self.triple_terms.get_or_init(|| self.sieves_of_triple_terms(whole));
            return TripleSegment::cursor(&whole.layers().triples, order).sifted(order, sieves.clone());
        }
        let Some((relation, sieve)) = self.within(relation) else { return Cursor::new([].into_iter(), Sign::Added) };
        sifted(Run::tables(&whole.layers().runs, relation, order), order, sieve)
    }

    fn sieves_of_triple_terms(&self, whole: &Snapshot) -> Result<Vec<Sieve>> {
        let mut bitmap = vec![0; whole.layers().triple_count().div_ceil(64) as usize];
        if let Some((relation, sieve)) = &self.statements {
            for order in [Order::Spo, Order::Osp] {
                let tables = Run::tables(&whole.layers().runs, *relation, order);
                for (table, _) in tables.filter(|(_, sign)| *sign == Sign::Added) {
                    let make = || leading_triple_terms(table, order, sieve.as_ref(), whole);
                    let words = table.notes.triple_terms.get_or_make(sieve, make)?;
                    words.iter().for_each(|&(place, word)| bitmap[place] |= word);
                }
            }
        }
        // With only its own stretch, an old segment keeps its tallies while new terms are added.
        let of_segment = |segment: &Arc<TripleSegment>| {
            let first_word = segment.first() as usize / 64;
            Sieve::TripleTerms { first_word, words: bitmap[first_word..segment.end().div_ceil(64) as usize].into() }
        };
        Ok(whole.layers().triples.iter().map(of_segment).collect())
    }
}

fn sifted<'a>(
    tables: impl Iterator<Item = (&'a Arc<Table>, Sign)> + Clone,
    order: Order,
    sieve: Option<&Sieve>,
) -> Cursor {
    let cursor = Cursor::new(tables.clone(), Sign::Added);
    match sieve {
        Some(sieve) => cursor.sifted(order, Ok(tables.map(|_| sieve.clone()).collect())),
        None => cursor,
    }
}

fn leading_triple_terms(table: &Arc<Table>, order: Order, sieve: Option<&Sieve>, whole: &Snapshot) -> Result<Words> {
    let starting_with_one = Range::ALL.between(0, Kind::Triple.first(), Kind::Triple.last());
    let (mut rows, mut ids) = (sifted([(table, Sign::Added)].into_iter(), order, sieve), Vec::new());
    rows.seek(&starting_with_one)?;
    rows.for_each(|[id, ..]| {
        if ids.last() != Some(&id) {
            ids.push(id);
        }
        Ok(())
    })?;

    let mut are_nested = false;
    for order in [Order::Spo, Order::Osp] {
        let mut outer = TripleSegment::cursor(&whole.layers().triples, order);
        outer.seek(&starting_with_one)?;
        are_nested |= outer.remaining() > 0;
    }
    let (mut inner, mut pending) = (BTreeSet::new(), if are_nested { ids.clone() } else { Vec::new() });
    while let Some(id) = pending.pop() {
        let parts = whole.parts_of(id)?.into_iter();
        pending.extend(parts.filter(|&part| part.kind() == Kind::Triple && inner.insert(part)));
    }
    ids.extend(inner);
    ids.sort();

    let place = |id: &Id| id.payload() as usize / 64;
    let word = |ids: &[Id]| (place(&ids[0]), ids.iter().fold(0, |word, id| word | 1 << (id.payload() % 64)));
    Ok(ids.chunk_by(|a, b| place(a) == place(b)).map(word).collect())
}
