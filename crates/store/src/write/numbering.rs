//! Giving the terms of a batch's pieces their lasting ids: those they have, or the next free ones in sorted order.

use std::sync::Arc;

use edgelore_model::TermRef;

use super::batch::Piece;
use super::packing::{Narrow, Packing, Shape, Wide};
use super::tables::Tables;
use super::{Change, Workspace};
use crate::layers::{Layers, Part};
use crate::spill::{GROUP, MergeSource, Merged, Sorter, Spool, SpoolReader};
use crate::terms::text::TextWriter;
use crate::terms::triples::TripleSegment;
use crate::{Id, Kind, Order, Range, Relation, Result, Row, Snapshot, key};

/// Stands for a term that a removal names and the database does not have.
pub const UNKNOWN: Id = Id::MAX;

pub struct Numbering<'a> {
    pub change: Change,
    pub snapshot: &'a Snapshot,
    pub work: &'a Workspace,
    /// The segments made so far.
    pub made: Layers,
    pub shared_blank_node: Option<String>,
}

impl Numbering<'_> {
    /// Records in each piece the lasting id of every local one.
    pub fn number(&mut self, pieces: &mut [Piece]) -> Result<()> {
        self.number_keys(pieces)?;
        let mut sizes: Vec<_> = pieces.iter().flat_map(|piece| &piece.triples).map(|(size, _)| *size).collect();
        sizes.sort_unstable();
        sizes.dedup();
        sizes.into_iter().try_for_each(|size| self.number_triples(pieces, size))
    }

    fn number_keys(&mut self, pieces: &mut [Piece]) -> Result<()> {
        let keys = |piece: &mut Piece| {
            let spool = std::mem::replace(&mut piece.keys, Spool::new(&self.work.scratch));
            Keys { reader: spool.into_reader(), key: Vec::new(), local: Id::NONE }
        };
        let mut merged = Merged::new(pieces.iter_mut().map(keys).collect())?;
        let mut writer = TextWriter::new(self.snapshot.layers().text_count(), self.work.placement());
        let (mut previous, mut buffer, mut id, mut pace) = (Vec::new(), Vec::new(), UNKNOWN, self.work.cancel.paced());
        while let Some((piece, Keys { key, local, .. })) = merged.peek() {
            pace.step()?;
            let (kind, identity) = (key::kind(key), key::identity(key));
            let watch_label = kind == Kind::BlankNode && identity.len() < key.len() && self.shared_blank_node.is_none();
            let is_shared;
            if identity == key::identity(&previous) {
                is_shared = watch_label && *key != previous;
            } else {
                let known = self.snapshot.id_of_key(key, &mut buffer)?;
                is_shared = watch_label && known.map_or(Ok(false), |id| self.is_in_use(id))?;
                id = match (known, self.change) {
                    (Some(id), _) => id,
                    (None, Change::Remove) => UNKNOWN,
                    (None, Change::Add) if kind == Kind::BlankNode => Id::new(kind, writer.push(identity)?),
                    (None, Change::Add) => Id::new(kind, writer.push(key)?),
                };
                previous.clone_from(key);
            }
            if is_shared && let TermRef::BlankNode(label) = key::parse(key)? {
                self.shared_blank_node = Some(label.to_owned());
            }
            pieces[piece].ids.push_ids(&[*local, id])?;
            merged.advance()?;
        }
        self.made.texts.extend(writer.finish(None)?.map(Arc::new));
        Ok(())
    }

    fn is_in_use(&self, id: Id) -> Result<bool> {
        let first = |pattern| self.snapshot.matches(Relation::AllGraphs, pattern)?.next().transpose();
        Ok(first([Some(id), None, None, None])?.is_some() || first([None, None, Some(id), None])?.is_some())
    }

    /// Numbers the triple terms that hold `size` triples, whose parts all have their ids by now.
    fn number_triples(&mut self, pieces: &mut [Piece], size: u16) -> Result<()> {
        let count = pieces.iter().map(|piece| piece.triple_count).sum();
        let narrow = || {
            let layers = self.snapshot.layers().with(&self.made);
            // The fourth column first says where a triple came from, and then gives its id.
            let mut shape = Shape::numbered(pieces.iter().map(|piece| &piece.triple_shape), &layers);
            shape.set(3, Kind::None, count as u64);
            shape.set(3, Kind::Triple, layers.triple_count() + count as u64);
            Narrow::new(&shape)
        };
        match (count >= Narrow::FEWEST_ROWS).then(narrow).flatten() {
            Some(narrow) => self.number_packed(pieces, size, self.work.sorter(count), &narrow),
            None => self.number_packed(pieces, size, self.work.sorter(count), &Wide),
        }
    }

    fn number_packed<const N: usize>(
        &mut self,
        pieces: &mut [Piece],
        size: u16,
        mut sorter: Sorter<N>,
        packing: &impl Packing<N>,
    ) -> Result<()> {
        // The triple terms of all pieces are counted through, and each piece starts here.
        let (mut starts, mut start, mut rows) = (Vec::new(), 0, Vec::new());
        for piece in pieces.iter_mut() {
            starts.push(start);
            if let Some(level) = piece.triples.iter().position(|(other, _)| *other == size) {
                let (mut triples, ids) = (piece.triples.swap_remove(level).1.into_reader(), Renumbering::of(piece)?);
                let renumbered = |&[subject, predicate, object, local]: &Row| {
                    ids.apply([subject, predicate, object, Id::from((start + local.local_index()) as u64)])
                };
                while triples.read_records(GROUP, &mut rows)? {
                    rows.retain(|row| self.change == Change::Add || !renumbered(row).contains(&UNKNOWN));
                    sorter.extend(&rows, |row| packing.pack(renumbered(row), Order::Spo))?;
                }
            }
            start += piece.triple_count;
        }

        let first = self.snapshot.layers().triple_count().max(self.made.triple_count());
        let mut known = self.snapshot.cursor(Relation::TripleTerms, Order::Spo);
        let (mut new, mut next, mut previous) = (Spool::new(&self.work.scratch), first, [Id::NONE; 4]);
        let mut number = |[subject, predicate, object, source]: Row| {
            if previous[..3] != [subject, predicate, object] {
                known.seek(&Range::prefixed(&[subject, predicate, object]))?;
                previous = known.next_row()?.unwrap_or([subject, predicate, object, UNKNOWN]);
                if previous[3] == UNKNOWN && self.change == Change::Add {
                    previous[3] = Id::new(Kind::Triple, next);
                    next += 1;
                    new.push_ids(&packing.pack(previous, Order::Spo))?;
                }
            }
            let piece = starts.partition_point(|&start| start <= source.bits() as usize) - 1;
            pieces[piece].ids.push_ids(&[Id::local(Kind::Triple, source.bits() as usize - starts[piece]), previous[3]])
        };
        sorter.drain(|keys| keys.iter().try_for_each(|&key| number(packing.unpack(key, Order::Spo))))?;

        if !new.is_empty() {
            let mut tables = Tables::new(self.work, TripleSegment::EXTENSION, vec![first], sorter, packing);
            tables.write(&new, &Relation::TripleTerms.orders()[..4])?;
            // The order by id is the first table again.
            tables.write_empty(1)?;
            self.made.triples.push(Arc::new(TripleSegment::open(tables.finish()?)?));
        }
        Ok(())
    }
}

/// Reads a piece's sorted keys.
struct Keys {
    reader: SpoolReader,
    key: Vec<u8>,
    local: Id,
}

impl MergeSource for Keys {
    fn advance(&mut self) -> Result<bool> {
        let Some(key) = self.reader.next_bytes()? else { return Ok(false) };
        key.clone_into(&mut self.key);
        self.reader.read_ids(std::slice::from_mut(&mut self.local))
    }

    fn precedes(&self, other: &Self) -> bool {
        key::identity(&self.key) < key::identity(&other.key)
    }
}

/// The lasting ids of one piece's local ones, as far as they are known.
pub struct Renumbering {
    keys: Vec<Id>,
    triples: Vec<Id>,
}

impl Renumbering {
    pub fn of(piece: &Piece) -> Result<Self> {
        let mut ids = Self { keys: vec![UNKNOWN; piece.key_count], triples: vec![UNKNOWN; piece.triple_count] };
        let mut pairs = piece.ids.clone().into_reader();
        while let Some([local, id]) = pairs.next_ids()? {
            let list = if local.kind() == Kind::Triple { &mut ids.triples } else { &mut ids.keys };
            list[local.local_index()] = id;
        }
        Ok(ids)
    }

    #[inline]
    pub fn apply(&self, row: Row) -> Row {
        let lasting = |id: Id| match id.kind() {
            _ if !id.is_local() => id,
            Kind::Triple => self.triples[id.local_index()],
            _ => self.keys[id.local_index()],
        };
        [lasting(row[0]), lasting(row[1]), lasting(row[2]), lasting(row[3])]
    }
}
