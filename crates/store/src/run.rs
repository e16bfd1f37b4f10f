//! A run: statements added and statements removed, each as a table in every order of its relation.
//!
//! An empty table takes one byte, so named graphs cost nothing until there is one.

use std::sync::Arc;

use crate::cursor::Sign;
use crate::format::blob::{Blob, BlobWriter, Placement};
use crate::format::table::{Table, TableWriter};
use crate::layers::Part;
use crate::{Cancel, Cursor, Order, Range, Relation, Result};

/// The order in which a run's groups of tables are stored. Each has a table for every order of its relation.
pub const SECTIONS: [(Relation, Sign); 4] = [
    (Relation::DefaultGraph, Sign::Added),
    (Relation::DefaultGraph, Sign::Removed),
    (Relation::NamedGraphs, Sign::Added),
    (Relation::NamedGraphs, Sign::Removed),
];

fn layout() -> impl Iterator<Item = (Relation, Sign, Order)> {
    SECTIONS
        .into_iter()
        .flat_map(|(relation, sign)| relation.orders().iter().map(move |&order| (relation, sign, order)))
}

pub struct Run {
    blob: Arc<Blob>,
    tables: Vec<(Relation, Sign, Order, Arc<Table>)>,
}

impl Run {
    /// The tables of `runs` that make up `relation` in `order`.
    pub fn tables(
        runs: &[Arc<Self>],
        relation: Relation,
        order: Order,
    ) -> impl Iterator<Item = (&Arc<Table>, Sign)> + Clone {
        let tables = runs.iter().flat_map(|run| &run.tables);
        tables
            .filter(move |(of, _, by, _)| *by == order && (*of == relation || relation == Relation::AllGraphs))
            .map(|(_, sign, _, table)| (table, *sign))
    }

    /// One of its tables, unless that is empty.
    pub fn table(&self, relation: Relation, sign: Sign, order: Order) -> Option<&Arc<Table>> {
        self.tables.iter().find(|it| (it.0, it.1, it.2) == (relation, sign, order)).map(|it| &it.3)
    }
}

impl Part for Run {
    const EXTENSION: &str = "run";

    fn open(blob: Blob) -> Result<Self> {
        let blob = Arc::new(blob);
        let (mut contents, mut tables) = (blob.contents()?, Vec::with_capacity(8));
        for (relation, sign, order) in layout() {
            tables.extend(Table::open(&blob, &mut contents)?.map(|table| (relation, sign, order, table)));
        }
        Ok(Self { blob: blob.clone(), tables })
    }

    fn blob(&self) -> &Blob {
        &self.blob
    }

    fn weight(&self) -> u64 {
        self.tables.iter().filter(|(_, _, order, _)| *order == Order::Spo).map(|(.., table)| table.len()).sum()
    }

    fn merge(runs: &[Arc<Self>], placement: Placement<'_>, cancel: &Cancel) -> Result<Option<Self>> {
        let (mut blob, mut contents) = (BlobWriter::new(placement, Self::EXTENSION), Vec::new());
        for (relation, sign, order) in layout() {
            if Self::tables(runs, relation, order).any(|(_, other)| other == sign) {
                copy_table(Cursor::new(Self::tables(runs, relation, order), sign), &mut blob, &mut contents, cancel)?;
            } else {
                TableWriter::new(&mut blob).finish(&mut contents)?;
            }
        }
        Ok(Some(Self::open(blob.finish(&contents)?)?).filter(|run| run.weight() > 0))
    }
}

/// Writes all that `cursor` can yield as one table.
pub fn copy_table(
    mut cursor: Cursor,
    blob: &mut BlobWriter<'_>,
    contents: &mut Vec<u64>,
    cancel: &Cancel,
) -> Result<()> {
    let (mut table, mut pace) = (TableWriter::new(blob), cancel.paced());
    cursor.seek(&Range::ALL)?;
    cursor.for_each(|row| pace.step().and_then(|()| table.push(row)))?;
    table.finish(contents).map(drop)
}
