//! The two indexes of a database as one: what may lie in an area.

use std::sync::Arc;

use edgelore_engine::{QueryError, Reader};
use edgelore_model::TermRef;
use edgelore_store::derived::{Cover, Shelf, TermIndex};
use edgelore_store::{Cancel, Id, Kind, Order, Range, Snapshot, Store, StoreError};

use crate::Result;
use crate::positions::{Located, Positions};
use crate::shapes::{Shapes, format_of};
use crate::tree::{Area, Tree};

/// The spatial index of one database.
pub struct SpatialIndex {
    shelves: [Shelf; 2],
    shapes: TermIndex<Shapes>,
    positions: Positions,
}

impl SpatialIndex {
    /// One whose files are in `folder` within that of `store`. Making it touches none. It takes about `memory` bytes at most while it builds.
    pub fn new(store: &Store, folder: &str, memory: usize) -> Self {
        let shelves = ["shapes", "positions"].map(|extension| Shelf::new(store, folder, extension));
        Self {
            shapes: TermIndex::new(Shapes, shelves[0].clone(), memory),
            positions: Positions::new(shelves[1].clone()),
            shelves,
        }
    }

    /// Whether a committed state has so many new terms that [`SpatialIndex::save`] is due.
    pub fn is_due(&self, data: &Snapshot) -> bool {
        self.shapes.is_due(data)
    }

    /// Brings it up to a committed state, in files.
    pub fn save(&self, data: &Snapshot, cancel: &Cancel) -> Result<(), StoreError> {
        self.shapes.save(data, cancel)?;
        self.positions.locate(data, cancel).map(drop)
    }

    /// Makes one file of several small ones, if that is due.
    pub fn merge(&self, data: &Snapshot, cancel: &Cancel) -> Result<(), StoreError> {
        self.shapes.merge(data, cancel)
    }

    /// Leaves its folder alone from now on.
    pub fn close(&self) {
        self.shelves.iter().for_each(Shelf::close);
    }
}

/// The index as it is for one query.
pub struct Finder {
    index: Arc<SpatialIndex>,
    shapes: Cover<Tree>,
    positions: Located,
    /// Literals that rules have made. They may be anywhere.
    inferred: Vec<Id>,
}

impl Finder {
    pub fn stored(index: &Arc<SpatialIndex>, reader: &Reader) -> Result<Self> {
        let (data, cancel) = (reader.data(), reader.cancel());
        let (shapes, positions) = (index.shapes.cover(data, u64::MAX, cancel)?, index.positions.locate(data, cancel)?);
        Ok(Self { index: index.clone(), shapes, positions, inferred: Vec::new() })
    }

    pub fn new(index: &Arc<SpatialIndex>, reader: &mut Reader) -> Result<Self> {
        let mut finder = Self::stored(index, reader)?;
        if reader.has_inferences() {
            finder.positions = match finder.positions.clone().with_inferred(reader) {
                Err(QueryError::Store(error)) if error.is_damage() => {
                    index.positions.discard(&finder.positions);
                    Self::stored(index, reader)?.positions.with_inferred(reader)?
                }
                positions => positions?,
            };
            let (mut cursor, mut first) =
                (reader.cursor(Order::Osp), Id::new(Kind::Typed, reader.data().term_counts()[0]));
            while let Some([literal, ..]) =
                cursor.seek(&Range::ALL.between(0, first, Kind::Typed.last())).and_then(|()| cursor.next_row())?
            {
                let is_geometry =
                    |term: TermRef<'_>| matches!(term, TermRef::Literal(it) if format_of(it.datatype()).is_some());
                finder.inferred.extend(reader.with_term(literal, is_geometry)?.then_some(literal));
                first = literal.successor();
                reader.cancel().check()?;
            }
        }
        Ok(finder)
    }

    fn search(&self, areas: &[Area], data: &Snapshot) -> Result<Vec<Id>, StoreError> {
        let (mut found, [texts, triples]) = (self.inferred.clone(), data.term_counts());
        for area in areas {
            for (tree, is_ours) in self.shapes.parts() {
                tree.search(area, |literal| found.extend(is_ours(literal).then_some(literal)))?;
            }
            // A node of a later state has an id that means nothing here, or another term.
            let is_known = |node: Id| {
                node.is_local() || node.payload() < if node.kind() == Kind::Triple { triples } else { texts }
            };
            self.positions.search(area, |node| found.extend(is_known(node).then_some(node)))?;
        }
        found.sort_unstable();
        found.dedup();
        // Even a candidate that is dropped later would show in a profile.
        let shown =
            |id: Id| Ok(if id.is_local() || !id.kind().is_literal() || data.shows_term(id)? { Some(id) } else { None });
        found.into_iter().filter_map(|id| shown(id).transpose()).collect()
    }

    /// The geometry literals and the nodes with a position that may meet one of `areas`, sorted.
    pub fn find(&mut self, areas: &[Area], reader: &mut Reader) -> Result<Vec<Id>> {
        match self.search(areas, reader.data()) {
            Err(error) if error.is_damage() => {
                self.index.shapes.discard(&self.shapes);
                self.index.positions.discard(&self.positions);
                *self = Self::new(&self.index, reader)?;
                Ok(self.search(areas, reader.data())?)
            }
            found => Ok(found?),
        }
    }

    /// About how many those are.
    pub fn estimate(&self, areas: &[Area]) -> f64 {
        let within = |area| {
            self.shapes.parts().map(|(tree, _)| tree.estimate(area)).sum::<f64>() + self.positions.estimate(area)
        };
        areas.iter().map(within).sum()
    }

    /// About how many there are anywhere.
    pub fn size(&self) -> f64 {
        self.shapes.parts().map(|(tree, _)| tree.entries as f64).sum::<f64>() + self.positions.size()
    }
}
