//! What a rewrite may know of the data, so that it asks only for the variants that are there.

use std::sync::Arc;

use edgelore_model::{Iri, TermRef};
use edgelore_store::{Id, Kind, Order, Range, Relation, Row, Snapshot};
use foldhash::HashMap;

use crate::models::pairs::Pair;
use crate::{Model, Result, vocab};

/// Where a request will run.
#[derive(Clone, Copy)]
pub enum Site<'a> {
    /// In Edgelore.
    Here(&'a Stored),
    /// In a store that can be asked whether it has a statement with a predicate, and perhaps an IRI as its object.
    Elsewhere(&'a dyn Fn(&str, Option<&str>) -> Result<bool>),
    /// In any store that holds what Edgelore writes.
    Unknown,
}

impl<'a> Site<'a> {
    /// Whether there may be such a statement. It `is_usual` if Edgelore writes such.
    pub(crate) fn has(self, predicate: &str, object: Option<&str>, is_usual: bool) -> Result<bool> {
        match self {
            Self::Here(stored) => {
                let object = object.map(|name| stored.id(name)).transpose()?;
                let (low, high) = (object.unwrap_or(Id::NONE), object.unwrap_or(Id::MAX));
                Ok(stored.first((Order::Pos, Some(stored.id(predicate)?)), low, high)?.is_some())
            }
            Self::Elsewhere(ask) => ask(predicate, object),
            Self::Unknown => Ok(is_usual),
        }
    }

    /// Those of some predicates that may be in use. The first `usual` are those that Edgelore writes.
    pub(crate) fn among<'n>(self, predicates: &[&'n str], usual: usize) -> Result<Vec<&'n str>> {
        let mut present = Vec::new();
        for (index, name) in predicates.iter().enumerate() {
            present.extend(self.has(name, None, index < usual)?.then_some(name));
        }
        Ok(present)
    }

    pub(crate) fn stored(self) -> Option<&'a Stored> {
        if let Self::Here(stored) = self { Some(stored) } else { None }
    }
}

/// What takes more than one look at an index to find out about one state of a database, for one model.
#[derive(Default)]
pub struct Notes {
    /// The predicates that lead from a quoted triple to an identifier.
    pub(crate) links: Vec<Iri>,
    pub(crate) pairs: Vec<Pair>,
    /// The places in `pairs` of those with each value predicate.
    pub(crate) pairs_by_value: HashMap<Id, Vec<usize>>,
    /// Those of the predicates in `pairs`.
    pub(crate) ids: HashMap<Iri, Id>,
    /// For blank nodes and for IRIs, a stretch of ids that holds all identifiers.
    bounds: Vec<(Id, Id)>,
}

impl Notes {
    /// The id of a predicate that patterns list, if it is one.
    pub fn id_of(&self, name: &Iri) -> Option<Id> {
        self.ids.get(name).copied()
    }
}

/// Where identifiers stand: first in an order, or after a predicate.
pub(crate) type Listing = (Order, Option<Id>);

/// One state of a database, in one model.
pub struct Stored {
    pub(crate) data: Snapshot,
    pub(crate) model: Model,
    pub(crate) notes: Arc<Notes>,
}

impl Stored {
    /// `notes` are those of an earlier one for the same state and model, if there was one.
    pub fn new(data: Snapshot, model: Model, notes: Option<Arc<Notes>>) -> Result<Self> {
        let (is_new, encoding) = (notes.is_none(), model.encoding());
        let mut stored = Self { data, model, notes: notes.unwrap_or_default() };
        if is_new {
            let mut notes = Notes::default();
            let mut listings = encoding.survey(&stored, &mut notes)?;
            for link in encoding.holds().group_links() {
                listings.push((Order::Pos, Some(stored.id(link)?)));
            }
            for kind in [Kind::BlankNode, Kind::Iri] {
                notes.bounds.extend(stored.bounds(&listings, kind)?);
            }
            stored.notes = Arc::new(notes);
        }
        Ok(stored)
    }

    /// For later ones.
    pub fn notes(&self) -> &Arc<Notes> {
        &self.notes
    }

    /// Its statements.
    pub fn data(&self) -> &Snapshot {
        &self.data
    }

    pub(crate) fn has_identifiers(&self) -> bool {
        !self.notes.bounds.is_empty()
    }

    pub(crate) fn has_named_graphs(&self) -> bool {
        self.data.size(Relation::NamedGraphs) > 0
    }

    /// The triple that `node` identifies, if it has exactly one.
    pub fn triple_named(&self, node: Id) -> edgelore_store::Result<Option<[Id; 3]>> {
        if !self.notes.bounds.iter().any(|(first, last)| (first..=last).contains(&&node)) {
            return Ok(None);
        }
        let encoding = self.model.encoding();
        let mut triples = encoding.triples_of(self, node)?;
        for link in encoding.holds().group_links() {
            for [member, ..] in self.few([None, Some(self.id(link)?), Some(node)])? {
                triples.extend(encoding.triples_of(self, member)?);
            }
        }
        triples.dedup();
        let is_valid =
            |[subject, predicate, _]: &[Id; 3]| !subject.kind().is_literal() && predicate.kind() == Kind::Iri;
        Ok(triples.pop().filter(|triple| triples.is_empty() && is_valid(triple)))
    }

    /// The id of an IRI, or one that no statement has.
    pub(crate) fn id(&self, iri: &str) -> edgelore_store::Result<Id> {
        Ok(self.data.id_of(TermRef::Iri(iri))?.unwrap_or(Kind::Private.first()))
    }

    /// Enough of the matching statements of all graphs to tell whether they are of one triple.
    pub(crate) fn few(&self, [subject, predicate, object]: [Option<Id>; 3]) -> edgelore_store::Result<Vec<Row>> {
        const ENOUGH: usize = 64;
        self.data.matches(Relation::AllGraphs, [subject, predicate, object, None])?.take(ENOUGH).collect()
    }

    pub(crate) fn all(&self, [subject, predicate, object]: [Option<Id>; 3]) -> edgelore_store::Result<Vec<Row>> {
        self.data.matches(Relation::AllGraphs, [subject, predicate, object, None])?.collect()
    }

    /// The predicates in use.
    pub(crate) fn predicates(&self) -> Result<Vec<(Id, Iri)>> {
        let (mut cursor, mut found) = (self.data.cursor(Relation::AllGraphs, Order::Pso), Vec::new());
        cursor.seek(&Range::ALL)?;
        while let Some([predicate, ..]) = cursor.next_row()? {
            found.extend(self.data.term(predicate)?.as_iri().map(|name| (predicate, name.clone())));
            cursor.seek(&Range::ALL.between(0, predicate.successor(), Id::MAX))?;
        }
        Ok(found)
    }

    /// The first id of a listing from `low` to `high`.
    pub(crate) fn first(&self, (order, predicate): Listing, low: Id, high: Id) -> Result<Option<Id>> {
        let relation = if order == Order::Gspo { Relation::NamedGraphs } else { Relation::AllGraphs };
        let (mut cursor, column) = (self.data.cursor(relation, order), usize::from(predicate.is_some()));
        cursor.seek(&Range::prefixed(predicate.as_slice()).between(column, low, high))?;
        Ok(cursor.next_row()?.map(|row| row[column]))
    }

    fn bounds(&self, listings: &[Listing], kind: Kind) -> Result<Option<(Id, Id)>> {
        let mut bounds = None::<(Id, Id)>;
        for &listing in listings {
            let Some(first) = self.first(listing, kind.first(), kind.last())? else { continue };
            let (least, most) = bounds.map_or((first, first), |(least, most)| (least.min(first), most.max(first)));
            // A cursor cannot go backwards, so the last is closed in on by growing steps.
            let mut reach = 1;
            let above = |reach: u64| Id::new(kind, most.payload() + reach);
            while self.first(listing, above(reach), kind.last())?.is_some() {
                reach *= 2;
            }
            let mut last = most.payload() + reach / 2;
            for step in std::iter::successors(Some(reach / 4), |step| Some(step / 2)).take_while(|&step| step > 0) {
                last += self.first(listing, Id::new(kind, last + step), kind.last())?.map_or(0, |_| step);
            }
            bounds = Some((least, Id::new(kind, last)));
        }
        Ok(bounds)
    }
}

/// Whether a predicate leads from a quoted triple to an identifier. The paper gives its own no namespace.
pub(crate) fn is_link(predicate: &str) -> bool {
    let local = predicate.rsplit(['/', '#', ':']).next();
    matches!(local, Some("hasMeta" | "hasSID")) || vocab::GROUP_LINKS.contains(&predicate)
}
