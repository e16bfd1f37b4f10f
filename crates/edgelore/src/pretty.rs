//! Pretty Turtle: which statements are written beside the statement that they are about.
//!
//! In RDF-star, what is said about an asserted triple follows that triple in `{| |}`. In RDF 1.2, each reifier of an
//! asserted triple follows it after `~`, and so does what is said about the reifier, where that cannot form a circle.
//! Each choice is a look-up in an index, so an export of any size needs no memory for it.

use std::io::Write;
use std::sync::Arc;

use edgelore_model::vocab::rdf;
use edgelore_model::{Quad, Reading, TermRef};
use edgelore_store::vfs::{Disk, Folder};
use edgelore_store::{
    Batch, Cancel, Change, Cursor, Id, Kind, Order, Range, Relation, Row, Settings, Snapshot, Store, Transaction,
};
use edgelore_syntax::write::Writer;
use tempfile::TempDir;

use crate::export::{Section, Walk};
use crate::{Error, Monitor, Result};

pub(crate) struct Pretty {
    data: Snapshot,
    relation: Relation,
    /// By subject, within a graph.
    order: Order,
    statements: Cursor,
    triple_terms: Cursor,
    /// The id of `rdf:reifies`, once it is needed.
    reifies: Option<Id>,
}

impl Pretty {
    pub fn new(data: &Snapshot, relation: Relation, order: Order) -> Self {
        let (statements, triple_terms) = (data.cursor(relation, order), data.cursor(Relation::TripleTerms, Order::Spo));
        Self { data: data.clone(), relation, order, statements, triple_terms, reifies: None }
    }

    /// Writes a row and its annotations, unless it is itself written beside another.
    pub fn statement<W: Write>(&mut self, walk: &mut Walk<'_, W>, row: Row) -> Result<()> {
        let [subject, .., graph] = row;
        if walk.writer.style().reading != Reading::Rdf12 {
            if subject.kind() != Kind::Triple || !self.is_asserted(subject, graph)? {
                walk.statement(row)?;
                self.annotate(walk, row)?;
            }
        } else if !self.is_folded(row)? && !self.is_inlined(subject, graph)? {
            walk.statement(row)?;
            self.name_reifiers(walk, row)?;
        }
        Ok(())
    }

    fn annotate<W: Write>(&mut self, walk: &mut Walk<'_, W>, row: Row) -> Result<()> {
        let Some(triple) = self.triple_term(row)? else { return Ok(()) };
        let properties = self.data.matches(self.relation, self.in_graph([Some(triple), None, None], row[3]))?;
        in_annotation(walk, properties.map(|row| Ok(row?)), |walk, property| self.annotate(walk, property))
    }

    fn name_reifiers<W: Write>(&mut self, walk: &mut Walk<'_, W>, row: Row) -> Result<()> {
        let (reifies, graph) = (self.reifies()?, row[3]);
        let Some(triple) = self.triple_term(row)?.filter(|_| row[1] != reifies) else { return Ok(()) };
        for reification in
            self.data.matches(self.relation, self.in_graph([None, Some(reifies), Some(triple)], graph))?
        {
            let [reifier, ..] = reification?;
            walk.writer.reifier(self.data.term(reifier)?.as_ref());
            if self.is_inlined(reifier, graph)? {
                let about = self.data.matches(self.relation, self.in_graph([Some(reifier), None, None], graph))?;
                let properties = about.map(|row| Ok(row?)).filter(|row| !matches!(row, Ok(row) if row[1] == reifies));
                in_annotation(walk, properties, |walk, property| self.name_reifiers(walk, property))?;
            }
        }
        Ok(())
    }

    /// Whether the row is an `rdf:reifies` that is written as `~`.
    fn is_folded(&mut self, [_, predicate, object, graph]: Row) -> Result<bool> {
        Ok(predicate == self.reifies()?
            && object.kind() == Kind::Triple
            && self.data.parts_of(object)?[1] != predicate
            && self.is_asserted(object, graph)?)
    }

    /// Whether all that is said about `node` is written after its one `~`, whose own subject is no reifier.
    fn is_inlined(&mut self, node: Id, graph: Id) -> Result<bool> {
        let (1, Some(only)) = self.reifications(node, graph)? else { return Ok(false) };
        Ok(self.is_folded(only)? && self.reifications(self.data.parts_of(only[2])?[0], graph)?.0 == 0)
    }

    /// How many `rdf:reifies` statements `node` has, and the first.
    fn reifications(&mut self, node: Id, graph: Id) -> Result<(u64, Option<Row>)> {
        let prefix = [graph, node, self.reifies()?];
        self.statements.seek(&Range::prefixed(&prefix[usize::from(graph.is_none())..]))?;
        Ok((self.statements.remaining(), self.statements.next_row()?.map(|row| self.order.restore(row))))
    }

    fn is_asserted(&mut self, triple: Id, graph: Id) -> Result<bool> {
        let [subject, predicate, object] = self.data.parts_of(triple)?;
        Ok(self.statements.contains(self.order.arrange([subject, predicate, object, graph]))?)
    }

    fn triple_term(&mut self, row: Row) -> Result<Option<Id>> {
        self.triple_terms.seek(&Range::prefixed(&row[..3]))?;
        Ok(self.triple_terms.next_row()?.map(|row| row[3]))
    }

    fn reifies(&mut self) -> Result<Id> {
        let id = self.reifies.map_or_else(|| self.data.id_of(TermRef::Iri(rdf::REIFIES)), |id| Ok(Some(id)))?;
        Ok(*self.reifies.insert(id.unwrap_or(Id::MAX)))
    }

    fn in_graph(&self, [subject, predicate, object]: [Option<Id>; 3], graph: Id) -> [Option<Id>; 4] {
        [subject, predicate, object, (self.relation == Relation::NamedGraphs).then_some(graph)]
    }
}

/// Writes `properties`, if there are any, in `{| |}`, each followed by what `after` writes.
fn in_annotation<W: Write>(
    walk: &mut Walk<'_, W>,
    properties: impl Iterator<Item = Result<Row>>,
    mut after: impl FnMut(&mut Walk<'_, W>, Row) -> Result<()>,
) -> Result<()> {
    let mut is_open = false;
    for property in properties {
        let property = property?;
        if !std::mem::replace(&mut is_open, true) {
            walk.writer.open_annotation();
        }
        walk.property(property)?;
        after(walk, property)?;
    }
    if is_open {
        walk.writer.close_annotation();
    }
    Ok(())
}

/// Indexes statements that come in any order, in the system's temporary folder, to write them prettily or sorted.
pub(crate) struct Gathering {
    batch: Batch,
    transaction: Transaction,
    cancel: Cancel,
    _folder: TempDir,
}

impl Gathering {
    const MEMORY: usize = 512 << 20;

    pub fn new(cancel: &Cancel) -> Result<Self> {
        let folder = TempDir::with_prefix("edgelore-")
            .map_err(|cause| Error::storage("make a folder in", std::env::temp_dir(), cause))?;
        let mut transaction =
            Store::create(Folder::new(Arc::new(Disk::Mapped), folder.path()), Settings::default())?.begin(Self::MEMORY);
        transaction.set_cancel(cancel.clone());
        Ok(Self { batch: transaction.batch(Change::Add), transaction, cancel: cancel.clone(), _folder: folder })
    }

    pub fn push(&mut self, quad: &Quad) -> Result<()> {
        Ok(self.batch.push_quad(quad)?)
    }

    pub fn write(mut self, writer: &mut Writer<impl Write>, is_pretty: bool) -> Result<()> {
        self.transaction.apply(vec![self.batch])?;
        let mut monitor = Monitor::new();
        monitor.cancel = self.cancel;
        let data = self.transaction.snapshot()?;
        let mut walk = Walk::new(&data, writer, &monitor);
        [Section::DEFAULT, Section::NAMED].iter().try_for_each(|section| walk.section(section, is_pretty))
    }
}
