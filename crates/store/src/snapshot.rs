//! One unchanging state of a database: its statements by id, and the way between ids and terms.

use std::any::Any;
use std::sync::Arc;

use edgelore_model::value::canonical_literal;
use edgelore_model::{GraphName, Quad, Term, TermRef, Triple};
use parking_lot::Mutex;

use crate::cursor::Sign;
use crate::layers::Layers;
use crate::run::Run;
use crate::terms::text::{KeyReader, TextSegment};
use crate::terms::triples::TripleSegment;
use crate::view::View;
use crate::{
    Columns, Cursor, GraphSet, Id, Kind, Order, Range, Recent, Relation, Result, Row, Rules, StoreError, inline, key,
};

/// A database as of one commit, or as one transaction sees it. It is cheap to clone and blocks no writer.
#[derive(Clone)]
pub struct Snapshot(Arc<State>, Option<Arc<View>>);

struct State {
    commit: u64,
    rules: Rules,
    layers: Layers,
    /// The committed state that it was made from, unless it is one.
    base: Option<Snapshot>,
    views: Recent<GraphSet, Arc<View>>,
    /// The earlier state that was asked for last.
    past: Mutex<Option<(u64, Snapshot)>>,
    /// What indexes have worked out for it alone.
    derived: Recent<(u64, u64), Arc<dyn Any + Send + Sync>>,
}

fn unknown(id: Id) -> StoreError {
    StoreError::corrupt("the dictionary", format!("it has no fitting term for the id {id:?}"))
}

impl Snapshot {
    pub(crate) fn new(commit: u64, rules: Rules, layers: Layers) -> Self {
        Self::of(commit, rules, layers, None)
    }

    /// This one with `above` on top, which is not, or not yet, committed.
    pub(crate) fn with(&self, commit: u64, above: &Layers) -> Self {
        Self::of(commit, self.rules(), self.layers().with(above), Some(self.committed()))
    }

    pub(crate) fn twin(&self) -> Self {
        Self::of(self.commit(), self.rules(), self.layers().clone(), self.0.base.clone())
    }

    fn of(commit: u64, rules: Rules, layers: Layers, base: Option<Self>) -> Self {
        let (views, past, derived) = Default::default();
        Self(Arc::new(State { commit, rules, layers, base, views, past, derived }), None)
    }

    /// Whether it is a state of the database, rather than a transaction's own or a past one.
    pub fn is_committed(&self) -> bool {
        self.0.base.is_none()
    }

    /// The committed state that it is, or that its transaction began on, with all graphs.
    pub fn committed(&self) -> Self {
        self.0.base.clone().unwrap_or_else(|| self.whole())
    }

    /// Whether both are one state, whatever graphs they show.
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn empty(rules: Rules) -> Self {
        Self::new(0, rules, Layers::default())
    }

    /// The same state as if it held only `graphs`, in place of those that this one shows.
    pub fn showing(&self, graphs: &GraphSet) -> Result<Self> {
        let make = || View::new(graphs, &self.whole()).map(Arc::new);
        let view = (!graphs.is_all()).then(|| self.0.views.get_or_make(graphs, make)).transpose()?;
        Ok(Self(self.0.clone(), view))
    }

    /// If it hides graphs, a number that it shares only with snapshots in which the same terms have ids.
    pub fn view_number(&self) -> Option<u64> {
        self.1.as_ref().map(|view| view.number)
    }

    /// The graphs that it shows, unless those are all.
    pub fn shown(&self) -> Option<&GraphSet> {
        self.1.as_ref().map(|view| &view.graphs)
    }

    /// The same state with all its graphs.
    pub fn whole(&self) -> Self {
        Self(self.0.clone(), None)
    }

    /// Whether it does not hide a graph.
    pub fn shows(&self, graph: Id) -> bool {
        self.1.as_ref().is_none_or(|view| view.shows(graph))
    }

    /// Whether it does not hide a term of the dictionary, as it does those that only hidden graphs use.
    pub fn shows_term(&self, id: Id) -> Result<bool> {
        self.1.as_ref().map_or(Ok(true), |view| view.uses(self, id))
    }

    pub(crate) fn last_past(&self, number: u64, make: impl FnOnce() -> Result<Self>) -> Result<Self> {
        let kept = self.0.past.lock().clone().filter(|(own, _)| *own == number);
        let past = kept.map_or_else(make, |(_, past)| Ok(past))?;
        *self.0.past.lock() = Some((number, past.clone()));
        Ok(past)
    }

    /// What `make` gave for this state and `key`.
    pub(crate) fn kept<T: Any + Send + Sync>(
        &self,
        key: (u64, u64),
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        if let Some(known) = self.0.derived.get(&key).and_then(|any| any.downcast().ok()) {
            return Ok(known);
        }
        make().map(Arc::new).inspect(|made| _ = self.0.derived.put(&key, made.clone()))
    }

    /// Rises when an optimization gives the terms new ids. Ids mean the same only in snapshots that agree on it.
    pub fn numbering(&self) -> u64 {
        self.layers().numbering
    }

    pub(crate) fn layers(&self) -> &Layers {
        &self.0.layers
    }

    /// How many commits have changed the database.
    pub fn commit(&self) -> u64 {
        self.0.commit
    }

    /// What the database may hold.
    pub fn rules(&self) -> Rules {
        self.0.rules
    }

    /// How many rows `relation` has. Of triple terms, that includes hidden ones.
    pub fn size(&self, relation: Relation) -> u64 {
        if relation == Relation::TripleTerms {
            return self.layers().triple_count();
        } else if let Some(view) = &self.1 {
            return view.size(relation);
        }
        let tables = Run::tables(&self.layers().runs, relation, Order::Spo);
        tables.map(|(table, sign)| table.len() as i64 * sign as i64).sum::<i64>() as u64
    }

    /// How many runs are in files and how many in memory.
    pub fn run_counts(&self) -> (usize, usize) {
        let in_files = self.layers().clone().files_only().runs.len();
        (in_files, self.layers().runs.len() - in_files)
    }

    /// A cursor over `relation` in `order`, which must be one of [`Rules::orders`].
    pub fn cursor(&self, relation: Relation, order: Order) -> Cursor {
        assert!(self.rules().orders(relation).contains(&order), "{relation:?} is not kept in the order {order:?}");
        match relation {
            _ if let Some(view) = &self.1 => view.cursor(self, relation, order),
            Relation::TripleTerms => TripleSegment::cursor(&self.layers().triples, order),
            _ => Cursor::new(Run::tables(&self.layers().runs, relation, order), Sign::Added),
        }
    }

    /// The rows of `relation` that have the given ids, all in natural order.
    pub fn matches(&self, relation: Relation, pattern: [Option<Id>; 4]) -> Result<Matches> {
        let (order, length) = self.rules().best_order(relation, pattern.map(|id| id.is_some()));
        let prefix = order.arrange(pattern).map(Option::unwrap_or_default);
        let mut cursor = self.cursor(relation, order);
        cursor.seek(&Range::prefixed(&prefix[..length]))?;
        Ok(Matches { cursor, order, pattern, columns: Columns::new([true; 4]), unread: 0..0 })
    }

    /// The id of a term, if it has one. One that only hidden graphs use has none, or the order of ids would betray it.
    pub fn id_of(&self, term: TermRef<'_>) -> Result<Option<Id>> {
        let canonical = self.rules().canonical_form(term);
        let term = canonical.as_ref().map_or(term, Term::as_ref);
        match term {
            TermRef::Triple(triple) => {
                let predicate = self.id_of(TermRef::Iri(triple.predicate.as_str()))?;
                match (self.id_of(triple.subject.as_ref())?, predicate, self.id_of(triple.object.as_ref())?) {
                    (Some(subject), Some(predicate), Some(object)) => self.id_of_triple([subject, predicate, object]),
                    _ => Ok(None),
                }
            }
            TermRef::Literal(literal) if let Some(id) = inline::encode(literal) => Ok(Some(id)),
            _ => {
                let mut key = Vec::new();
                key::write(term, &mut key);
                match (self.id_of_key(&key, &mut Vec::new())?, &self.1) {
                    (Some(id), Some(view)) => Ok(view.uses(self, id)?.then_some(id)),
                    (id, _) => Ok(id),
                }
            }
        }
    }

    /// `buffer` is working space.
    pub(crate) fn id_of_key(&self, key: &[u8], buffer: &mut Vec<u8>) -> Result<Option<Id>> {
        for segment in &self.layers().texts {
            if let Some(number) = segment.find(key::identity(key), buffer)? {
                return Ok(Some(Id::new(key::kind(key), number)));
            }
        }
        Ok(None)
    }

    /// The id of the triple term with these parts, if it has one.
    pub fn id_of_triple(&self, parts: [Id; 3]) -> Result<Option<Id>> {
        let mut cursor = self.cursor(Relation::TripleTerms, Order::Spo);
        cursor.seek(&Range::prefixed(&parts))?;
        Ok(cursor.next_row()?.map(|row| row[3]))
    }

    /// The subject, predicate and object of a triple term.
    pub fn parts_of(&self, id: Id) -> Result<[Id; 3]> {
        let segments = &self.layers().triples;
        let index = segments.partition_point(|segment| segment.end() <= id.payload());
        segments.get(index).filter(|it| it.first() <= id.payload()).ok_or_else(|| unknown(id))?.parts(id.payload())
    }

    #[inline]
    fn segment_of(&self, id: Id) -> Result<&TextSegment> {
        let segments = &self.layers().texts;
        let index = segments.partition_point(|segment| segment.end() <= id.payload());
        segments.get(index).filter(|it| it.first() <= id.payload()).map(Arc::as_ref).ok_or_else(|| unknown(id))
    }

    /// The [`key`] of a term other than a triple. A reader must stay with one snapshot.
    #[inline]
    pub fn key<'r>(&self, id: Id, reader: &'r mut KeyReader) -> Result<&'r [u8]> {
        match id.kind().is_inline() {
            true => reader.set(|key| key::write_inline(id, key)),
            false => self.segment_of(id)?.read_key(id.payload(), reader)?,
        }
        Ok(reader.key())
    }

    /// Ascending stretches of ids, each with its first and last, that hold every term of `kind` whose text starts with
    /// `start`, and perhaps others. They also hold all terms that are added later.
    pub fn starting_with(&self, kind: Kind, start: &str) -> Result<Vec<(Id, Id)>> {
        let mut numbers = Vec::new();
        self.layers().texts.iter().try_for_each(|segment| segment.starting_with(kind, start, &mut numbers))?;
        numbers.retain(|numbers| !numbers.is_empty());
        numbers.sort_unstable_by_key(|numbers| numbers.start);
        let known = numbers.into_iter().map(|numbers| (Id::new(kind, numbers.start), Id::new(kind, numbers.end - 1)));
        Ok(known.chain([(Id::new(kind, self.layers().text_count()), kind.last())]).collect())
    }

    /// The first and last of the ids around a stored one that are in the order of their values or texts.
    pub fn sorted_around(&self, id: Id) -> Result<(Id, Id)> {
        match id.kind() {
            kind if kind.is_inline() => Ok((kind.first(), kind.last())),
            kind @ (Kind::BlankNode | Kind::Iri | Kind::String | Kind::Tagged) => {
                let numbers = self.segment_of(id)?.sorted_around(id.payload())?;
                Ok((Id::new(kind, numbers.start), Id::new(kind, numbers.end - 1)))
            }
            _ => Ok((id, id)),
        }
    }

    /// The [`key`] of an empty literal with the same datatype or language as one that is not inline. This is much
    /// cheaper than decoding the literal, but there is none for a language that is not always written in lower case.
    #[inline]
    pub fn class_of(&self, id: Id) -> Result<Option<&[u8]>> {
        self.segment_of(id)?.class_of(id.payload())
    }

    pub(crate) fn class_from(&self, number: u64) -> Result<(&[u8], u64)> {
        self.segment_of(Id::new(Kind::String, number))?.class_from(number)
    }

    /// The key with a number in the dictionary, whatever its kind.
    pub(crate) fn key_at<'r>(&self, number: u64, reader: &'r mut KeyReader) -> Result<&'r [u8]> {
        self.key(Id::new(Kind::String, number), reader)
    }

    /// The term of an id.
    pub fn term(&self, id: Id) -> Result<Term> {
        if id.kind() == Kind::Triple {
            return Ok(self.triple(self.parts_of(id)?)?.into());
        }
        Ok(key::parse(self.key(id, &mut KeyReader::default())?)?.into_owned())
    }

    fn triple(&self, [subject, predicate, object]: [Id; 3]) -> Result<Triple> {
        let Term::Iri(iri) = self.term(predicate)? else { return Err(unknown(predicate)) };
        Ok(Triple::new(self.term(subject)?, iri, self.term(object)?))
    }

    /// The statement of a row in natural order.
    pub fn quad(&self, [subject, predicate, object, graph]: Row) -> Result<Quad> {
        let name = if graph.is_none() { Some(GraphName::Default) } else { GraphName::from_term(self.term(graph)?) };
        Ok(self.triple([subject, predicate, object])?.in_graph(name.ok_or_else(|| unknown(graph))?))
    }
}

impl Rules {
    /// What is stored in place of `term`, if that is another term.
    #[inline]
    pub(crate) fn canonical_form(&self, term: TermRef<'_>) -> Option<Term> {
        match term {
            TermRef::Literal(literal) if self.canonical_literals => canonical_literal(literal).map(Term::from),
            _ => None,
        }
    }
}

/// The rows that [`Snapshot::matches`] found. With no place or only the graph given, they come in subject order.
pub struct Matches {
    cursor: Cursor,
    order: Order,
    pattern: [Option<Id>; 4],
    columns: Columns,
    unread: std::ops::Range<usize>,
}

impl Iterator for Matches {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Result<Row>> {
        loop {
            for index in self.unread.by_ref() {
                let row = self.order.restore(self.columns.row(index));
                if self.pattern.iter().zip(row).all(|(wanted, id)| wanted.is_none_or(|wanted| wanted == id)) {
                    return Some(Ok(row));
                }
            }
            self.columns.clear();
            match self.cursor.read(256, &mut self.columns) {
                Ok(0) => return None,
                Ok(count) => self.unread = 0..count,
                Err(error) => return Some(Err(error)),
            }
        }
    }
}
