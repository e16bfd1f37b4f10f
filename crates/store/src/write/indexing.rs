//! From numbered pieces to a run that holds exactly the statements that change.

use edgelore_model::Reading;

use super::batch::Piece;
use super::numbering::{Renumbering, UNKNOWN};
use super::packing::{Narrow, Packing, Shape, Wide};
use super::tables::Tables;
use super::{Change, Outcome, Workspace};
use crate::layers::{Layers, Part};
use crate::run::{Run, SECTIONS};
use crate::spill::{GROUP, Sorter, Spool};
use crate::{Cursor, Id, Order, Range, Relation, Result, Row, Snapshot};

/// Applies numbered pieces to a snapshot.
pub struct Indexing<'a> {
    pub change: Change,
    pub snapshot: &'a Snapshot,
    pub work: &'a Workspace,
    /// Gets the added statements that were there already.
    pub reasserted: &'a mut Spool,
}

impl Indexing<'_> {
    /// Makes the run, if anything changes. `made` has the terms that are new.
    pub fn index(self, pieces: Vec<Piece>, made: &Layers) -> Result<(Option<Run>, Outcome)> {
        let count = pieces.iter().map(|piece| piece.row_count).sum();
        let shapes = pieces.iter().map(|piece| &piece.row_shape);
        let narrow = || Narrow::new(&Shape::numbered(shapes, &self.snapshot.layers().with(made)));
        // The properties of removed edges are not in the pieces, and may have any shape.
        match (count >= Narrow::FEWEST_ROWS && !self.cascades()).then(narrow).flatten() {
            Some(narrow) => self.index_packed(pieces, count, &narrow),
            None => self.index_packed(pieces, count, &Wide),
        }
    }

    fn cascades(&self) -> bool {
        self.change == Change::Remove && self.snapshot.rules().reading == Reading::EdgeProperties
    }

    fn index_packed<const N: usize>(
        self,
        pieces: Vec<Piece>,
        count: usize,
        packing: &impl Packing<N>,
    ) -> Result<(Option<Run>, Outcome)> {
        let mut sorter = self.work.sorter(count);
        let unchanged = self.gather(pieces, &mut sorter, packing)?;
        let (Self { change, snapshot, work, reasserted }, mut outcome) =
            (self, Outcome { unchanged, ..Outcome::default() });

        let mut present =
            (snapshot.size(Relation::AllGraphs) > 0).then(|| snapshot.cursor(Relation::AllGraphs, Order::Spo));
        let [mut in_default, mut in_named] = [(); 2].map(|()| Spool::new(&work.scratch));
        let (mut changing, mut graphs) = (Vec::new(), Vec::new());
        sorter.drain(|keys| {
            let mut keys = keys;
            if present.is_some() || change == Change::Remove {
                changing.clear();
                for &key in keys {
                    let row = packing.unpack(key, Order::Spo);
                    if present.as_mut().map_or(Ok(false), |present| present.contains(row))?
                        == (change == Change::Remove)
                    {
                        changing.push(key);
                    } else if change == Change::Add {
                        reasserted.push_ids(&row)?;
                    }
                }
                outcome.unchanged += (keys.len() - changing.len()) as u64;
                keys = &changing;
            }
            outcome.changed += keys.len() as u64;
            graphs.resize(keys.len(), 0);
            packing.column(keys, Order::Spo, 3, &mut graphs);
            for stretch in graphs.chunk_by(|&a, &b| Id::from(a).is_none() == Id::from(b).is_none()) {
                let spool = if Id::from(stretch[0]).is_none() { &mut in_default } else { &mut in_named };
                spool.push_records(keys.split_off(..stretch.len()).unwrap_or_default())?;
            }
            Ok(())
        })?;
        if outcome.changed == 0 {
            return Ok((None, outcome));
        }

        let mut tables = Tables::new(work, Run::EXTENSION, Vec::new(), sorter, packing);
        for (relation, sign) in SECTIONS {
            let filled = if sign == change.sign() { snapshot.rules().orders(relation) } else { &[] };
            tables.write(if relation == Relation::DefaultGraph { &in_default } else { &in_named }, filled)?;
            tables.write_empty(relation.orders().len() - filled.len())?;
        }
        Ok((Some(Run::open(tables.finish()?)?), outcome))
    }

    /// Gives `sorter` the pieces' statements under their lasting ids, with the properties of removed edges. Returns how
    /// many it left out because they name a term that the database lacks.
    fn gather<const N: usize>(
        &self,
        pieces: Vec<Piece>,
        sorter: &mut Sorter<N>,
        packing: &impl Packing<N>,
    ) -> Result<u64> {
        let mut cascade = self.cascades().then(|| Cascade::new(self.snapshot));
        let (mut unknown, mut rows) = (0, Vec::new());
        for piece in pieces {
            let (ids, mut reader) = (Renumbering::of(&piece)?, piece.rows.into_reader());
            while reader.read_records(if self.change == Change::Add { GROUP } else { 1024 }, &mut rows)? {
                self.work.cancel.check()?;
                if self.change == Change::Add {
                    sorter.extend(&rows, |&row| packing.pack(ids.apply(row), Order::Spo))?;
                    continue;
                }
                let mut take = |row| sorter.push(packing.pack(row, Order::Spo));
                for row in rows.iter().map(|&row| ids.apply(row)) {
                    if row.contains(&UNKNOWN) {
                        unknown += 1;
                    } else {
                        take(row)?;
                        cascade.as_mut().map_or(Ok(()), |cascade| cascade.add_properties(row, &mut take))?;
                    }
                }
            }
        }
        Ok(unknown)
    }
}

/// Finds the properties of edges.
struct Cascade {
    triple_terms: Cursor,
    in_default: Cursor,
    in_named: Cursor,
}

impl Cascade {
    fn new(snapshot: &Snapshot) -> Self {
        Self {
            triple_terms: snapshot.cursor(Relation::TripleTerms, Order::Spo),
            in_default: snapshot.cursor(Relation::DefaultGraph, Order::Spo),
            in_named: snapshot.cursor(Relation::NamedGraphs, Order::Gspo),
        }
    }

    fn add_properties(&mut self, edge: Row, mut take: impl FnMut(Row) -> Result<()>) -> Result<()> {
        self.triple_terms.seek(&Range::prefixed(&edge[..3]))?;
        let Some([.., term]) = self.triple_terms.next_row()? else { return Ok(()) };
        let (cursor, order, range) = match edge[3] {
            graph if graph.is_none() => (&mut self.in_default, Order::Spo, Range::prefixed(&[term])),
            graph => (&mut self.in_named, Order::Gspo, Range::prefixed(&[graph, term])),
        };
        cursor.seek(&range)?;
        while let Some(property) = cursor.next_row()? {
            take(order.restore(property))?;
        }
        Ok(())
    }
}
