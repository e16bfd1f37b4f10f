//! Writing one part's tables: the same rows, sorted into each order.

use super::Workspace;
use super::packing::Packing;
use crate::format::blob::{Blob, BlobWriter};
use crate::format::table::TableWriter;
use crate::spill::{GROUP, Sorter, Spool};
use crate::{Id, Order, Result};

pub struct Tables<'a, P, const N: usize> {
    work: &'a Workspace,
    blob: BlobWriter<'a>,
    contents: Vec<u64>,
    sorter: Sorter<N>,
    packing: &'a P,
}

impl<'a, P: Packing<N>, const N: usize> Tables<'a, P, N> {
    /// `contents` is what the part lists before its tables.
    pub fn new(
        work: &'a Workspace,
        extension: &'static str,
        mut contents: Vec<u64>,
        sorter: Sorter<N>,
        packing: &'a P,
    ) -> Self {
        contents.reserve(64);
        Self { work, blob: BlobWriter::new(work.placement(), extension), contents, sorter, packing }
    }

    /// Writes `keys`, which are those of the order SPO and sorted, as one table for each of `orders`.
    pub fn write(&mut self, keys: &Spool, orders: &[Order]) -> Result<()> {
        if keys.is_empty() {
            return self.write_empty(orders.len());
        }
        let (packing, mut group) = (self.packing, Vec::new());
        for &order in orders {
            let (mut table, mut reader) = (TableWriter::new(&mut self.blob), keys.clone().into_reader());
            let mut write = |keys: &[[Id; N]]| {
                table.push_all(keys, |keys, column, values| packing.column(keys, order, column, values))
            };
            while reader.read_records(GROUP, &mut group)? {
                self.work.cancel.check()?;
                match order {
                    Order::Spo => write(&group)?,
                    _ => self.sorter.extend(&group, |&key| packing.rearrange(key, order))?,
                }
            }
            self.sorter.drain(write)?;
            table.finish(&mut self.contents)?;
        }
        Ok(())
    }

    pub fn write_empty(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| TableWriter::new(&mut self.blob).finish(&mut self.contents).map(drop))
    }

    pub fn finish(self) -> Result<Blob> {
        drop(self.sorter);
        self.blob.finish(&self.contents)
    }
}
