//! From numbered pieces to a run that holds exactly the statements that change.

use edgelore_model::Reading;

use super::batch::Piece;
use super::numbering::{Renumbering, UNKNOWN};
use super::{Change, Outcome, Workspace};
use crate::format::blob::BlobWriter;
use crate::format::table::TableWriter;
use crate::layers::Part;
use crate::run::{Run, SECTIONS};
use crate::spill::{Sorter, Spool};
use crate::{Cursor, Order, Range, Relation, Result, Row, Snapshot};

/// Makes the run that applies `pieces` to `snapshot`, if anything changes. Added statements that were there already
/// go to `reasserted`.
pub fn index(
    change: Change,
    pieces: Vec<Piece>,
    snapshot: &Snapshot,
    work: &Workspace,
    reasserted: &mut Spool,
) -> Result<(Option<Run>, Outcome)> {
    let mut sorter = work.sorter();
    let mut outcome = Outcome { unchanged: gather(change, pieces, snapshot, work, &mut sorter)?, ..Outcome::default() };

    let mut present = snapshot.cursor(Relation::AllGraphs, Order::Spo);
    let [mut in_default, mut in_named, nothing] = [(); 3].map(|()| Spool::new(&work.scratch));
    sorter.drain(|row| {
        if present.contains(row)? == (change == Change::Remove) {
            outcome.changed += 1;
            return if row[3].is_none() { in_default.push_ids(&row) } else { in_named.push_ids(&row) };
        }
        outcome.unchanged += 1;
        if change == Change::Add { reasserted.push_ids(&row) } else { Ok(()) }
    })?;
    if outcome.changed == 0 {
        return Ok((None, outcome));
    }

    let (mut blob, mut contents) = (BlobWriter::new(work.placement(), Run::EXTENSION), Vec::new());
    for (relation, sign) in SECTIONS {
        let rows = match relation {
            _ if sign != change.sign() => &nothing,
            Relation::DefaultGraph => &in_default,
            _ => &in_named,
        };
        let (filled, empty) = relation.orders().split_at(snapshot.rules().orders(relation).len());
        write_orders(rows, filled, &mut sorter, &mut blob, &mut contents)?;
        write_orders(&nothing, empty, &mut sorter, &mut blob, &mut contents)?;
    }
    Ok((Some(Run::open(blob.finish(&contents)?)?), outcome))
}

/// Puts the pieces' statements into `sorter` under their lasting ids, with the properties of removed edges. Returns how
/// many it left out because they name a term that the database lacks.
fn gather(
    change: Change,
    pieces: Vec<Piece>,
    snapshot: &Snapshot,
    work: &Workspace,
    sorter: &mut Sorter,
) -> Result<u64> {
    let cascades = change == Change::Remove && snapshot.rules().reading == Reading::EdgeProperties;
    let mut cascade = cascades.then(|| Cascade::new(snapshot));
    let (mut unknown, mut pace) = (0, work.cancel.paced());
    for piece in pieces {
        let ids = Renumbering::of(&piece)?;
        let mut rows = piece.rows.into_reader();
        while let Some(row) = rows.next_ids()? {
            pace.step()?;
            let row = ids.apply(row);
            if row.contains(&UNKNOWN) {
                unknown += 1;
            } else {
                sorter.push(row)?;
                cascade.as_mut().map_or(Ok(()), |cascade| cascade.add_properties(row, sorter))?;
            }
        }
    }
    Ok(unknown)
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

    fn add_properties(&mut self, edge: Row, sorter: &mut Sorter) -> Result<()> {
        self.triple_terms.seek(&Range::prefixed(&edge[..3]))?;
        let Some([.., term]) = self.triple_terms.next_row()? else { return Ok(()) };
        let (cursor, order, range) = match edge[3] {
            graph if graph.is_none() => (&mut self.in_default, Order::Spo, Range::prefixed(&[term])),
            graph => (&mut self.in_named, Order::Gspo, Range::prefixed(&[graph, term])),
        };
        cursor.seek(&range)?;
        while let Some(property) = cursor.next_row()? {
            sorter.push(order.restore(property))?;
        }
        Ok(())
    }
}

/// Writes `rows`, which are sorted in natural order, as one table for each of `orders`.
pub fn write_orders(
    rows: &Spool,
    orders: &[Order],
    sorter: &mut Sorter,
    blob: &mut BlobWriter<'_>,
    contents: &mut Vec<u64>,
) -> Result<()> {
    for &order in orders {
        let mut table = TableWriter::new(blob);
        if !rows.is_empty() {
            let mut reader = rows.clone().into_reader();
            while let Some(row) = reader.next_ids()? {
                if order == Order::Spo { table.push(row) } else { sorter.push(order.arrange(row)) }?;
            }
            sorter.drain(|row| table.push(row))?;
        }
        table.finish(contents)?;
    }
    Ok(())
}
