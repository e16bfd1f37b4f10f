//! Everything that reads: queries, plans, pattern lookups, counts and exports.

use std::borrow::Cow;
use std::io::Write;
use std::sync::Arc;

use edgelore_engine::{Options, PlanNode, Prepared, Source};
use edgelore_model::{GraphName, Iri, Quad, Term, TermRef};
use edgelore_sparql::algebra::{self, Query, QueryForm, Update};
use edgelore_store::{GraphSet, Id, Relation};

use crate::environment::Environment;
use crate::models::Subject;
use crate::transaction::stored_graph;
use crate::{Answer, Export, Request, Result, Solutions, federation};

/// One unchanging state of a database: a committed one, or a transaction's own. Cloning is cheap.
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) data: edgelore_store::Snapshot,
    pub(crate) environment: Arc<Environment>,
    /// A transaction's own ids mean nothing to others, so its plans are not kept.
    pub(crate) is_committed: bool,
}

impl Snapshot {
    /// The same state as if it held only `graphs`, in answers, plans, counts and exports alike.
    pub fn showing(&self, graphs: &GraphSet) -> Result<Self> {
        Ok(Self { data: self.data.showing(graphs)?, environment: self.environment.clone(), ..*self })
    }

    /// Runs a query.
    pub fn query(&self, request: impl Into<Request>) -> Result<Answer> {
        let request = request.into();
        let plans = &self.environment.plans;
        let parse = || request.parse_query(&self.environment).map(|query| plans.insert(&request.meaning, query));
        let entry = plans.get(&request.meaning).map_or_else(parse, Ok)?;
        let (mut options, subject) = (request.start(&self.environment, "query.timeout")?, Subject::of(self, &request)?);
        let (reuses, source) = (|policy| self.environment.options.is("query.plan.reuse", policy), subject.source());
        let may_keep = self.is_committed && !reuses("NEVER") && subject.may_keep_plan(&entry.query.pattern);
        let answer = if entry.reaches_out || matches!(entry.query.form, QueryForm::Paths(_)) {
            let (source, query) = self.to_plan(&request, &entry.query, &subject, &mut options)?;
            edgelore_engine::execute(&query, source, &options)?
        } else if let Some(reasoner) = request.reasoner(&self.environment)? {
            self.reasoned(&reasoner, &entry, may_keep, &mut options)?
        } else if !may_keep {
            edgelore_engine::execute(&*subject.rewrite(&entry.query, &options)?, source, &options)?
        } else {
            // A rewrite asks only for what one state has.
            let may_outlast = reuses("ALWAYS") && !subject.is_modelled();
            let suits = |plan: &Arc<Prepared>| plan.is_for(&self.data) || may_outlast && plan.suits(&self.data);
            let shown = self.data.shown().cloned();
            let cached = entry.prepared.get(&shown).filter(suits);
            plans.count(cached.is_some());
            let make = || {
                let plan = Prepared::new(&*subject.rewrite(&entry.query, &options)?, source.clone(), &options)?;
                Ok::<_, crate::Error>(entry.prepared.put(&shown, Arc::new(plan)))
            };
            cached.map_or_else(make, Ok)?.execute(source, &options)?
        };
        Ok(Answer::new(answer, &entry.query, &self.environment, options.cancel))
    }

    /// Runs a SELECT.
    pub fn select(&self, request: impl Into<Request>) -> Result<Solutions> {
        self.query(request)?.into_solutions()
    }

    /// The plan that a query or update would run by.
    pub fn explain(&self, request: impl Into<Request>) -> Result<PlanNode> {
        let request = request.into();
        let (mut options, subject) = (request.start(&self.environment, "query.timeout")?, Subject::of(self, &request)?);
        Ok(match request.parse(&self.environment)? {
            algebra::Request::Query(query) => {
                let (source, query) = self.to_plan(&request, &query, &subject, &mut options)?;
                edgelore_engine::explain(&query, source, &options)?
            }
            algebra::Request::Update(update) => {
                self.serve(update.patterns(), &update.prologue, &mut options)?;
                self.explain_update(&request, &update, &subject, &options)?
            }
        })
    }

    /// Each operation is planned as if it came first.
    fn explain_update(
        &self,
        request: &Request,
        update: &Update,
        subject: &Subject,
        options: &Options,
    ) -> Result<PlanNode> {
        let only = |operations| Update { prologue: update.prologue.clone(), operations };
        let mut plan = edgelore_engine::explain_update(&only(Vec::new()), subject.source(), options)?;
        for operation in &update.operations {
            let mut options = Cow::Borrowed(options);
            let operation =
                federation::operation(operation, &update.prologue, request, || Ok(self.clone()), &mut options)?;
            let (source, own) = match request.reasoner(&self.environment)? {
                Some(reasoner) => {
                    let (view, operation) =
                        reasoner.for_operation(&self.data, &operation, &update.prologue, options.to_mut())?;
                    (view as _, only(vec![operation]))
                }
                None => (subject.source(), subject.patterns_of(only(vec![operation.into_owned()]), &options)?),
            };
            let own = edgelore_engine::explain_update(&own, source, &options)?;
            plan.estimate += own.estimate;
            plan.children.extend(own.children);
        }
        Ok(plan)
    }

    /// A query as the engine is to be given it, and what it reads.
    pub(crate) fn to_plan(
        &self,
        request: &Request,
        query: &Query,
        subject: &Subject,
        options: &mut Options,
    ) -> Result<(Arc<dyn Source>, Query)> {
        if let QueryForm::Paths(search) = &query.form {
            return Ok((subject.source(), crate::paths::as_select(query, search, request, self, options)));
        }
        self.serve([&query.pattern], &query.prologue, options)?;
        let query = &*federation::query(query, request, self, options)?;
        match request.reasoner(&self.environment)? {
            Some(reasoner) => {
                Ok(reasoner.for_query(&self.data, query, options).map(|(view, query, _)| (view as _, query))?)
            }
            None => Ok((subject.source(), subject.rewrite(query, options)?.into_owned())),
        }
    }

    /// Runs a query, and returns its plan with the rows and time of each operator in place of its answer.
    pub fn profile(&self, request: impl Into<Request>) -> Result<PlanNode> {
        let request = request.into();
        let mut options = request.start(&self.environment, "query.timeout")?;
        let (query, subject) = (request.parse_query(&self.environment)?, Subject::of(self, &request)?);
        let (source, query) = self.to_plan(&request, &query, &subject, &mut options)?;
        Ok(edgelore_engine::profile(&query, source, &options)?)
    }

    /// How many statements there are in all graphs. It takes no time.
    pub fn size(&self) -> u64 {
        self.data.size(Relation::AllGraphs)
    }

    /// How many statements a graph has.
    pub fn graph_size(&self, graph: &GraphName) -> Result<u64> {
        Export::new(crate::RdfFormat::NQuads).graphs(crate::Graphs::Only(vec![graph.clone()])).count(self)
    }

    /// The statements that match a pattern, straight from an index. Terms match by identity, not by value.
    pub fn find(&self, pattern: &QuadPattern) -> Result<impl Iterator<Item = Result<Quad>> + Send + use<>> {
        let rows = pattern.ids(&self.data)?.map(|(relation, ids)| self.data.matches(relation, ids)).transpose()?;
        let data = self.data.clone();
        Ok(rows.into_iter().flatten().map(move |row| Ok(data.quad(row?)?)))
    }

    /// Whether a statement is asserted.
    pub fn contains(&self, quad: &Quad) -> Result<bool> {
        let Quad { subject, predicate, object, graph } = quad.clone();
        let pattern = QuadPattern::any().subject(subject).predicate(predicate).object(object).graph(graph);
        Ok(self.find(&pattern)?.next().transpose()?.is_some())
    }

    /// Writes statements in an RDF format, and returns how many.
    pub fn export(&self, export: &Export, out: impl Write) -> Result<u64> {
        export.write(self, out)
    }
}

/// Statements by their parts. A part that is not given may be anything, the graph too.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct QuadPattern {
    subject: Option<Term>,
    predicate: Option<Iri>,
    object: Option<Term>,
    pub(crate) graph: Option<GraphName>,
}

impl QuadPattern {
    /// Every statement of every graph.
    pub fn any() -> Self {
        Self::default()
    }

    /// Only those with this subject, which may be a [`Triple`](crate::Triple).
    pub fn subject(self, subject: impl Into<Term>) -> Self {
        Self { subject: Some(subject.into()), ..self }
    }

    /// Only those with this predicate.
    pub fn predicate(self, predicate: Iri) -> Self {
        Self { predicate: Some(predicate), ..self }
    }

    /// Only those with this object.
    pub fn object(self, object: impl Into<Term>) -> Self {
        Self { object: Some(object.into()), ..self }
    }

    /// Only those in this graph.
    pub fn graph(self, graph: impl Into<GraphName>) -> Self {
        Self { graph: Some(graph.into()), ..self }
    }

    /// What to look for, or `None` if a term is unknown and so nothing matches.
    pub(crate) fn ids(&self, data: &edgelore_store::Snapshot) -> Result<Option<(Relation, [Option<Id>; 4])>> {
        let graph = self.graph.as_ref().map(stored_graph).transpose()?;
        let terms = [
            self.subject.as_ref().map(Term::as_ref),
            self.predicate.as_ref().map(|iri| TermRef::Iri(iri.as_str())),
            self.object.as_ref().map(Term::as_ref),
            graph.and_then(GraphName::as_term),
        ];
        let mut ids = [None; 4];
        for (id, term) in ids.iter_mut().zip(terms) {
            *id = match term {
                Some(TermRef::Triple(triple)) if triple.is_oversized() => None,
                Some(term) => data.id_of(term)?,
                None => continue,
            };
            if id.is_none() {
                return Ok(None);
            }
        }
        Ok(Some((graph.map_or(Relation::AllGraphs, |_| Relation::of_graph(ids[3].unwrap_or_default())), ids)))
    }
}
