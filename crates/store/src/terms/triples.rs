//! A triple segment: the triple terms of a stretch of consecutive numbers, as rows of subject, predicate, object and
//! id, in the orders of [`Relation::TripleTerms`].
//!
//! A transaction numbers its new triple terms in SPO order, so one table serves both that order and the order by id.
//! Only a merged segment stores the second apart.

use std::sync::Arc;

use crate::cursor::Sign;
use crate::format::blob::{Blob, BlobWriter, Placement};
use crate::format::table::{Table, TableReader};
use crate::layers::Part;
use crate::run::copy_table;
use crate::{Cancel, Cursor, Id, Order, Relation, Result};

pub struct TripleSegment {
    blob: Arc<Blob>,
    first: u64,
    /// As [`Relation::TripleTerms`] lists them.
    tables: [Arc<Table>; 5],
}

impl TripleSegment {
    pub fn first(&self) -> u64 {
        self.first
    }

    /// The number after its last.
    pub fn end(&self) -> u64 {
        self.first + self.weight()
    }

    pub fn table(&self, order: Order) -> Option<&Arc<Table>> {
        Relation::TripleTerms.orders().iter().position(|&kept| kept == order).map(|index| &self.tables[index])
    }

    pub fn parts(&self, number: u64) -> Result<[Id; 3]> {
        let [_, parts @ ..] = TableReader::new(self.tables[4].clone()).row(number - self.first)?;
        Ok(parts)
    }

    /// A cursor over `segments`.
    pub fn cursor(segments: &[Arc<Self>], order: Order) -> Cursor {
        Cursor::new(segments.iter().filter_map(|segment| Some((segment.table(order)?, Sign::Added))), Sign::Added)
    }
}

impl Part for TripleSegment {
    const EXTENSION: &str = "triples";

    fn open(blob: Blob) -> Result<Self> {
        let blob = Arc::new(blob);
        let mut contents = blob.contents()?;
        let first = contents.next();
        let mut table = || Table::open(&blob, &mut contents);
        let (Some(first), Some(spo), Some(pso), Some(pos), Some(osp), by_id) =
            (first, table()?, table()?, table()?, table()?, table()?)
        else {
            return Err(blob.damage("it is not a triple segment"));
        };
        let by_id = by_id.unwrap_or_else(|| spo.viewed(Order::Gspo.places()));
        Ok(Self { blob: blob.clone(), first, tables: [spo, pso, pos, osp, by_id] })
    }

    fn blob(&self) -> &Blob {
        &self.blob
    }

    fn weight(&self) -> u64 {
        self.tables[0].len()
    }

    fn merge(segments: &[Arc<Self>], placement: Placement<'_>, cancel: &Cancel) -> Result<Option<Self>> {
        let Some(oldest) = segments.first() else { return Ok(None) };
        let (mut blob, mut contents) = (BlobWriter::new(placement, Self::EXTENSION), vec![oldest.first]);
        for &order in Relation::TripleTerms.orders() {
            copy_table(Self::cursor(segments, order), &mut blob, &mut contents, cancel)?;
        }
        Self::open(blob.finish(&contents)?).map(Some)
    }
}
