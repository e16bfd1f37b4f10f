//! What an extension sees of a query: its terms, and the statements of the active graph.

use std::sync::Arc;

use edgelore_model::{Term, TermRef};
use edgelore_sparql::algebra::Prologue;
use edgelore_store::{Cancel, Id, KeyReader, Kind, Order, Range, Relation, Row, Snapshot};

use crate::context::{Context, Require, Reservation};
use crate::graphs::{Graphs, Probe};
use crate::{Options, Result, RowCursor, Source};

/// Reads for one use of a property function or function.
pub struct Reader {
    context: Arc<Context>,
    graphs: Graphs,
    probe: Probe,
    keys: KeyReader,
    memory: Reservation,
}

impl Reader {
    pub(crate) fn new(context: &Arc<Context>, graphs: &Graphs) -> Self {
        let (mut probe, memory) = (Probe::new(context, graphs), context.fixed.reserve());
        probe.sees_claims = !context.source.claimed().is_empty();
        Self { context: context.clone(), graphs: graphs.clone(), probe, keys: KeyReader::default(), memory }
    }

    /// One for the default graph of a request that is no query.
    pub fn open(source: Arc<dyn Source>, options: &Options) -> Result<Self> {
        let context = Context::new(source, &Prologue::default(), options, false);
        let usual = if options.all_graphs { Graphs::all_of(Relation::AllGraphs) } else { Graphs::DEFAULT };
        Ok(Self::new(
            &context,
            &options.dataset.as_ref().map_or(Ok(usual), |it| Graphs::merge_of(&it.default, &context))?,
        ))
    }

    /// Another with the same terms and graph, and cursors of its own.
    #[must_use]
    pub fn fork(&self) -> Self {
        Self::new(&self.context, &self.graphs)
    }

    /// The same without what is inferred.
    #[must_use]
    pub fn stored_only(mut self) -> Self {
        self.probe.is_stored_only = true;
        self
    }

    /// The stored state, whose ids the rows hold.
    pub fn data(&self) -> &Snapshot {
        self.context.source.dictionary()
    }

    /// Whether there may be statements and terms that are not stored.
    pub fn has_inferences(&self) -> bool {
        self.probe.sees_claims || self.context.source.own_terms().is_some()
    }

    /// What stops the query.
    pub fn cancel(&self) -> &Cancel {
        &self.context.cancel
    }

    /// Records that the extension now holds `bytes` of `what`, and fails if that is too much.
    pub fn hold(&mut self, bytes: usize, what: &str) -> Result<()> {
        self.memory.require(bytes, what)
    }

    /// The id of any term, for this query.
    pub fn id(&self, term: TermRef<'_>) -> Result<Id> {
        self.context.terms.id(term)
    }

    /// The term of an id.
    pub fn term(&mut self, id: Id) -> Result<Term> {
        self.context.terms.term(id, &mut self.keys)
    }

    /// The same, borrowed.
    pub fn with_term<T>(&mut self, id: Id, read: impl FnOnce(TermRef<'_>) -> T) -> Result<T> {
        self.context.terms.with_term(id, &mut self.keys, read)
    }

    /// Whether it stands within `GRAPH ?g`.
    pub fn is_for_each_graph(&self) -> bool {
        self.graphs.var().is_some()
    }

    /// Keeps to one of the graphs that `?g` can be, or with [`Id::NONE`] reads them all.
    pub fn enter(&mut self, graph: Id) {
        if self.is_for_each_graph() {
            self.probe.graphs.slot = if graph.is_none() { self.graphs.slot } else { crate::Slot::Constant(graph) };
        }
    }

    /// Calls `visit` with the statements that match, while it returns true; a merge may repeat some. Returns whether it
    /// was stopped.
    pub fn statements(&mut self, triple: [Option<Id>; 3], visit: impl FnMut(Row) -> bool) -> Result<bool> {
        self.probe.statements(triple, visit)
    }

    /// The same for those whose object lies between two ids.
    pub fn statements_within(
        &mut self,
        triple: [Option<Id>; 3],
        objects: (Id, Id),
        visit: impl FnMut(Row) -> bool,
    ) -> Result<bool> {
        self.probe.statements_within(triple, (2, objects.0, objects.1), visit)
    }

    /// Visits the statements with a predicate whose subject lies between two ids.
    pub fn statements_about(
        &mut self,
        (first, last): (Id, Id),
        predicate: Id,
        mut visit: impl FnMut(Row),
    ) -> Result<()> {
        let (triple, subjects) = ([(first == last).then_some(first), Some(predicate), None], (0, first, last));
        self.probe.statements_within(triple, subjects, |row| (visit(row), true).1).map(drop)
    }

    /// Visits the parts and the id of each triple term that matches, used or not.
    pub fn triple_terms(&mut self, triple: [Option<Id>; 3], visit: impl FnMut(Row)) -> Result<()> {
        self.probe.each_triple_term(triple, visit)
    }

    /// How many those are, if the index can tell without reading them.
    pub fn count(&mut self, triple: [Option<Id>; 3], objects: (Id, Id)) -> Result<Option<u64>> {
        self.probe.count(triple, (2, objects.0, objects.1))
    }

    /// Whether a statement with this predicate may have a triple term as its subject.
    pub fn has_quoted_subject(&self, predicate: Id) -> Result<bool> {
        let mut cursor = self.cursor(Order::Pso);
        cursor.seek(&Range::prefixed(&[predicate]).between(1, Kind::Triple.first(), Kind::Triple.last()))?;
        Ok(cursor.remaining() > 0)
    }

    /// The id of a triple term, if a statement can have it.
    pub fn find_triple(&mut self, parts: [Id; 3]) -> Result<Option<Id>> {
        self.probe.triple_term(parts)
    }

    /// The id of any triple term, for this query.
    pub fn triple_id(&self, parts: [Id; 3]) -> Result<Id> {
        self.context.terms.triple_id(parts)
    }

    /// The subject, predicate and object of one.
    pub fn parts(&self, id: Id) -> Result<[Id; 3]> {
        self.context.terms.parts(id)
    }

    /// The same for the graphs in which `object` follows a predicate that `counts`, in a statement or in a quoted triple.
    pub fn graphs_using(
        &mut self,
        object: Id,
        counts: impl Fn(Id) -> bool,
        mut visit: impl FnMut(Id) -> bool,
    ) -> Result<bool> {
        if self.probe.statements([None, None, Some(object)], |row| !counts(row[1]) || visit(row[3]))? {
            return Ok(true);
        }
        for quoted in self.probe.triple_terms([None, None, Some(object)])? {
            if counts(self.context.terms.parts(quoted)?[1]) && self.probe.quoting(quoted, |row| visit(row[3]))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A cursor over at least the statements of the active graph.
    pub fn cursor(&self, order: Order) -> Box<dyn RowCursor> {
        let (source, scope) = (&self.context.source, self.graphs.scope(&self.context));
        match self.probe.sees_claims {
            true => Box::new(source.dictionary().patched_cursor(source.claimed(), scope.relation, order)),
            false => source.cursor_in(&scope, false, order),
        }
    }

    /// The graphs that `?g` can be.
    pub fn graph_names(&self) -> Result<Vec<Id>> {
        let (mut stream, mut names) = (crate::exec::graph_names(&self.graphs, &self.context), Vec::new());
        while let Some(batch) = stream.next_batch()? {
            names.extend(batch.columns.into_iter().flatten());
        }
        Ok(names)
    }
}
