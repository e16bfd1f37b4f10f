//! Which stored graphs a pattern is matched in, and looking up single nodes there.

use std::sync::Arc;

use edgelore_model::vocab::stardog;
use edgelore_model::{Iri, TermRef};
use edgelore_store::{Columns, Id, Order, Pace, Range, Relation, Row};

use crate::context::Context;
use crate::terms::Terms;
use crate::vars::{Slot, Var};
use crate::{Result, RowCursor, Scope, Source};

/// A place of a statement, and the first and the last id that it may have.
type Within = (usize, Id, Id);

const ANY: Within = (2, Id::NONE, Id::MAX);

/// The active graph of a pattern, as a relation and a condition on its fourth column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graphs {
    pub relation: Relation,
    /// One graph, each graph in turn, or (`Any`) all merged into one.
    pub slot: Slot,
    /// The graphs that count, sorted; `None` for all of the relation.
    pub among: Option<Arc<[Id]>>,
}

impl Graphs {
    pub const DEFAULT: Self = Self::all_of(Relation::DefaultGraph);

    pub const fn all_of(relation: Relation) -> Self {
        Self { relation, slot: Slot::Any, among: None }
    }

    /// The graphs that one of Stardog's special names stands for.
    pub fn special(name: &str) -> Option<Relation> {
        match name {
            stardog::CONTEXT_DEFAULT => Some(Relation::DefaultGraph),
            stardog::CONTEXT_NAMED => Some(Relation::NamedGraphs),
            stardog::CONTEXT_ALL | stardog::CONTEXT_LOCAL => Some(Relation::AllGraphs),
            _ => None,
        }
    }

    /// The merge of the graphs with these names.
    pub fn merge_of(names: &[Iri], context: &Context) -> Result<Self> {
        let (mut ids, mut has_default, mut has_all_named) = (Vec::new(), false, false);
        for name in names {
            match Self::special(name.as_str()) {
                Some(relation) => {
                    has_default |= relation != Relation::NamedGraphs;
                    has_all_named |= relation != Relation::DefaultGraph;
                }
                None => ids.push(context.terms.id(TermRef::Iri(name.as_str()))?),
            }
        }
        ids.extend(has_default.then_some(Id::NONE));
        ids.sort_unstable();
        ids.dedup();
        let relation = if has_default { Relation::AllGraphs } else { Relation::NamedGraphs };
        Ok(match *ids {
            _ if has_all_named => Self::all_of(relation),
            [Id::NONE] => Self::DEFAULT,
            [only] => Self { relation, slot: Slot::Constant(only), among: None },
            _ => Self { relation, slot: Slot::Any, among: Some(ids.into()) },
        })
    }

    /// The named ones among these graphs, merged.
    pub fn without_default(self) -> Self {
        let listed: Option<Vec<_>> = match self.slot {
            Slot::Constant(only) => Some(vec![only]),
            _ if self.relation == Relation::DefaultGraph => Some(Vec::new()),
            _ => self.among.map(|among| among.iter().copied().filter(|id| !id.is_none()).collect()),
        };
        Self { relation: Relation::NamedGraphs, slot: Slot::Any, among: listed.map(Into::into) }
    }

    /// Whether one of these named graphs is `name`. A graph that a dataset lists exists even if it is empty.
    pub fn has(&self, name: Id, context: &Context) -> Result<bool> {
        if self.among.is_some() {
            return Ok(self.admits(name));
        }
        context.rely_on_data();
        let mut cursor = context.source.cursor(Relation::NamedGraphs, Order::Gspo);
        cursor.seek(&Range::prefixed(&[name]))?;
        Ok(cursor.remaining() > 0)
    }

    /// Them as a source is told. Names that cannot have visible statements are left out.
    pub fn scope(&self, context: &Context) -> Scope {
        let may_exist = |graph: &Id| Terms::is_lasting(*graph) && context.source.dictionary().shows(*graph);
        let among = self.slot.constant().map(|only| Arc::from([only])).or_else(|| self.among.clone());
        let among = among
            .map(|all| if all.iter().all(may_exist) { all } else { all.iter().copied().filter(may_exist).collect() });
        Scope { relation: self.relation, among, is_each: self.var().is_some() }
    }

    /// Whether a triple that is in several graphs must be given once.
    pub fn is_merge(&self) -> bool {
        self.slot == Slot::Any && matches!(self.relation, Relation::NamedGraphs | Relation::AllGraphs)
    }

    pub fn var(&self) -> Option<Var> {
        self.slot.var()
    }

    #[inline]
    pub fn admits(&self, graph: Id) -> bool {
        self.slot.constant().is_none_or(|only| only == graph)
            && self.among.as_ref().is_none_or(|among| among.binary_search(&graph).is_ok())
    }
}

/// Finds statements in an active graph one node at a time, for walks whose next step depends on the last.
pub struct Probe {
    context: Arc<Context>,
    pub graphs: Graphs,
    /// Whether it leaves out what the source adds to its snapshot.
    pub is_stored_only: bool,
    /// Whether it reads what is [claimed](Source::claimed) too.
    pub sees_claims: bool,
    scope: Scope,
    /// Each with whether it reads what the source computes.
    cursors: Vec<(Relation, Order, bool, Box<dyn RowCursor>)>,
    columns: Columns,
    pace: Pace,
}

impl Probe {
    pub fn new(context: &Arc<Context>, graphs: &Graphs) -> Self {
        let (columns, pace) = (Columns::new([true; 4]), context.cancel.paced());
        Self {
            context: context.clone(),
            graphs: graphs.clone(),
            is_stored_only: false,
            sees_claims: false,
            scope: graphs.scope(context),
            cursors: Vec::new(),
            columns,
            pace,
        }
    }

    /// Gives the graph variable its value.
    pub fn set_graph(&mut self, graph: Id) {
        self.graphs.slot = Slot::Constant(graph);
    }

    /// Calls `visit` with the statements that match, while it returns true; a merge may repeat some. Returns whether
    /// it was stopped.
    pub fn statements(&mut self, triple: [Option<Id>; 3], visit: impl FnMut(Row) -> bool) -> Result<bool> {
        self.statements_within(triple, ANY, visit)
    }

    /// The same for those that also lie `within` bounds.
    pub fn statements_within(
        &mut self,
        [subject, predicate, object]: [Option<Id>; 3],
        within: Within,
        visit: impl FnMut(Row) -> bool,
    ) -> Result<bool> {
        self.rows(self.graphs.relation, [subject, predicate, object, self.graphs.slot.constant()], within, visit)
    }

    /// How many those are, if they are one stretch of an index.
    pub fn count(&mut self, [subject, predicate, object]: [Option<Id>; 3], within: Within) -> Result<Option<u64>> {
        let (index, is_exact) =
            self.seek(self.graphs.relation, [subject, predicate, object, self.graphs.slot.constant()], within)?;
        Ok((is_exact && !self.graphs.is_merge()).then(|| self.cursors[index].3.remaining()))
    }

    /// The id of a triple term, if it has one.
    pub fn triple_term(&mut self, [subject, predicate, object]: [Id; 3]) -> Result<Option<Id>> {
        let (index, _) = self.seek(Relation::TripleTerms, [Some(subject), Some(predicate), Some(object), None], ANY)?;
        Ok(self.cursors[index].3.next_row()?.map(|row| row[3]))
    }

    /// The ids of the triple terms that match, used or not.
    pub fn triple_terms(&mut self, [subject, predicate, object]: [Option<Id>; 3]) -> Result<Vec<Id>> {
        let mut ids = Vec::new();
        self.each_triple_term([subject, predicate, object], |row| ids.push(row[3]))?;
        Ok(ids)
    }

    /// Visits the parts and the id of each of those.
    pub fn each_triple_term(
        &mut self,
        [subject, predicate, object]: [Option<Id>; 3],
        mut visit: impl FnMut(Row),
    ) -> Result<()> {
        let pattern = [subject, predicate, object, None];
        self.rows(Relation::TripleTerms, pattern, ANY, |row| (visit(row), true).1).map(drop)
    }

    /// Puts a cursor on a stretch with all rows that match. Returns its place, and whether the stretch has no others.
    fn seek(&mut self, relation: Relation, pattern: [Option<Id>; 4], within: Within) -> Result<(usize, bool)> {
        let (rules, mut fixed) = (self.context.source.dictionary().rules(), pattern.map(|id| id.is_some()));
        let (mut order, length) = rules.best_order(relation, fixed);
        let (place, low, high) = within;
        fixed[place] = true;
        let is_next =
            |order: &&Order| order.places().get(length) == Some(&place) && order.prefix_length(fixed) > length;
        let narrowing = (within != ANY).then(|| rules.orders(relation).iter().find(is_next)).flatten();
        order = narrowing.map_or(order, |it| *it);
        let is_exact = pattern.iter().flatten().count() == length
            && (within == ANY || narrowing.is_some() || pattern[place].is_some_and(|id| (low..=high).contains(&id)));
        let source = &self.context.source;
        let is_computed = pattern[1].is_some_and(|predicate| source.computes(predicate, None));
        let known = self.cursors.iter().position(|it| (it.0, it.1, it.2) == (relation, order, is_computed));
        let index = known.unwrap_or_else(|| {
            let cursor = match relation {
                _ if self.is_stored_only => Source::cursor(source.dictionary(), relation, order),
                Relation::TripleTerms => source.cursor(relation, order),
                _ if self.sees_claims => {
                    Box::new(source.dictionary().patched_cursor(source.claimed(), relation, order))
                }
                _ => source.cursor_in(&self.scope, is_computed, order),
            };
            self.cursors.push((relation, order, is_computed, cursor));
            self.cursors.len() - 1
        });
        let range = Range::prefixed(&order.arrange(pattern).map(Option::unwrap_or_default)[..length]);
        self.cursors[index].3.seek(&if narrowing.is_some() { range.between(length, low, high) } else { range })?;
        Ok((index, is_exact))
    }

    fn rows(
        &mut self,
        relation: Relation,
        pattern: [Option<Id>; 4],
        within: Within,
        mut visit: impl FnMut(Row) -> bool,
    ) -> Result<bool> {
        let (index, _) = self.seek(relation, pattern, within)?;
        let ((_, order, _, cursor), mut most) = (&mut self.cursors[index], 16);
        loop {
            self.pace.step()?;
            self.columns.clear();
            let count = cursor.read(most, &mut self.columns)?;
            for row in (0..count).map(|row| order.restore(self.columns.row(row))) {
                let matches = pattern.iter().zip(row).all(|(wanted, id)| wanted.is_none_or(|wanted| wanted == id))
                    && (within.1..=within.2).contains(&row[within.0]);
                if matches && (relation == Relation::TripleTerms || self.graphs.admits(row[3])) && !visit(row) {
                    return Ok(true);
                }
            }
            if count < most {
                return Ok(false);
            }
            most = (most * 4).min(1024);
        }
    }

    /// Whether `id` is the subject or object of a statement.
    pub fn is_node(&mut self, id: Id) -> Result<bool> {
        Ok(self.statements([Some(id), None, None], |_| false)? || self.statements([None, None, Some(id)], |_| false)?)
    }

    /// Whether a triple term is a node, or lies at any depth within one.
    pub fn is_quoted(&mut self, id: Id) -> Result<bool> {
        self.quoting(id, |_| false)
    }

    /// As [`Probe::statements`], for those that make it so.
    pub fn quoting(&mut self, id: Id, mut visit: impl FnMut(Row) -> bool) -> Result<bool> {
        let (mut pending, mut seen) = (vec![id], foldhash::HashSet::default());
        while let Some(id) = pending.pop() {
            let places = [[Some(id), None, None], [None, None, Some(id)]];
            if self.statements(places[0], &mut visit)? || self.statements(places[1], &mut visit)? {
                return Ok(true);
            }
            for around in places {
                pending.extend(self.triple_terms(around)?.into_iter().filter(|&outer| seen.insert(outer)));
            }
        }
        Ok(false)
    }
}
