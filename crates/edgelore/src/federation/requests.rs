//! Getting a query or an update ready to read what lies outside its database.

use std::borrow::Cow;
use std::sync::Arc;

use edgelore_engine::{Changed, Options, QueryError, Remote};
use edgelore_mapping::Graph;
use edgelore_mapping::query::{Host, Named, Origin, Rewritten, SCHEME, rewrite};
use edgelore_reason::{Schema, Unfolding};
use edgelore_sparql::algebra::{
    Dataset, GraphTarget, Operation, Pattern, Prologue, QuadPattern, Query, QueryForm, TermPattern, Transfer,
    TriplePattern, Variable,
};
use edgelore_store::Transaction;
use parking_lot::Mutex;

use super::derived::{Derived, Fetch};
use super::service::Service;
use crate::environment::Environment;
use crate::{Error, GraphName, Import, Iri, Request, Result, Snapshot, Term};

pub fn is_virtual(name: &Iri) -> bool {
    name.as_str().starts_with(SCHEME)
}

fn iri(place: &TermPattern) -> Option<&Iri> {
    if let TermPattern::Term(term) = place { term.as_iri() } else { None }
}

/// Whether a pattern may read a service or a virtual graph.
pub fn reaches_out(pattern: &Pattern, dataset: Option<&Dataset>, parameters: &[(Variable, Term)]) -> bool {
    let listed = dataset.into_iter().flat_map(|dataset| dataset.default.iter().chain(&dataset.named));
    listed.chain(parameters.iter().filter_map(|(_, term)| term.as_iri())).any(is_virtual)
        || pattern.parts().any(|part| match part {
            Pattern::Graph { name, .. } => iri(name).is_some_and(is_virtual),
            other => matches!(other, Pattern::Service { .. }),
        })
}

fn variables_of(template: &[QuadPattern]) -> impl Iterator<Item = Variable> {
    template
        .iter()
        .flat_map(|quad| quad.triple.places().into_iter().chain(&quad.graph))
        .flat_map(TermPattern::variables)
        .cloned()
}

/// A query with remote relations, which `options` is given, in place of what it reads outside.
pub fn query<'a>(
    query: &'a Query,
    request: &Request,
    state: &Snapshot,
    options: &mut Options,
) -> Result<Cow<'a, Query>> {
    if !reaches_out(&query.pattern, options.dataset.as_ref().or(query.dataset.as_ref()), &options.bindings) {
        return Ok(Cow::Borrowed(query));
    }
    let mut query = Query { dataset: options.dataset.take().or(query.dataset.clone()), ..query.clone() };
    let used = match &query.form {
        QueryForm::Select | QueryForm::Ask | QueryForm::Paths(_) => Vec::new(),
        QueryForm::Construct(template) => variables_of(template).collect(),
        QueryForm::Describe(_) if query.dataset.iter().flat_map(|dataset| &dataset.default).any(is_virtual) => {
            let advice = "ask for its statements with CONSTRUCT { <NAME> ?p ?o }";
            return Err(Error::Unsupported(format!("DESCRIBE cannot read a virtual graph; {advice}")));
        }
        QueryForm::Describe(resources) => resources.iter().flat_map(TermPattern::variables).cloned().collect(),
    };
    let mut host = Hosting::new(request, state, &query.prologue, query.dataset.as_ref(), options);
    let (is_test, reading) = (query.form == QueryForm::Ask, query.prologue.reading);
    rewrite(
        Rewritten { pattern: &mut query.pattern, dataset: query.dataset.as_mut(), used, is_test, reading },
        options,
        &mut host,
    )?;
    Ok(Cow::Owned(query))
}

/// The same for an operation of an update.
pub fn operation<'a>(
    operation: &'a Operation,
    prologue: &Prologue,
    request: &Request,
    state: impl FnOnce() -> Result<Snapshot>,
    options: &mut Cow<'_, Options>,
) -> Result<Cow<'a, Operation>> {
    let Operation::Modify { delete, insert, with, using, pattern } = operation else {
        return Ok(Cow::Borrowed(operation));
    };
    if !reaches_out(pattern, options.dataset.as_ref().or(using.as_ref()), &options.bindings) {
        return Ok(Cow::Borrowed(operation));
    }
    let (options, state, mut pattern) = (options.to_mut(), state()?, pattern.clone());
    let (mut using, used) =
        (options.dataset.take().or(using.clone()), variables_of(delete).chain(variables_of(insert)).collect());
    let mut host = Hosting::new(request, &state, prologue, using.as_ref(), options);
    rewrite(
        Rewritten { pattern: &mut pattern, dataset: using.as_mut(), used, is_test: false, reading: prologue.reading },
        options,
        &mut host,
    )?;
    Ok(Cow::Owned(Operation::Modify {
        delete: delete.clone(),
        insert: insert.clone(),
        with: with.clone(),
        using,
        pattern,
    }))
}

/// The graphs that an operation names as those that it changes.
fn targets(operation: &Operation) -> Vec<&Iri> {
    match operation {
        Operation::Modify { delete, insert, with, .. } => {
            delete.iter().chain(insert).filter_map(|quad| iri(quad.graph.as_ref()?)).chain(with).collect()
        }
        Operation::Clear { target: GraphTarget::Graph(name), .. }
        | Operation::Drop { target: GraphTarget::Graph(name), .. }
        | Operation::Create { graph: name, .. } => vec![name],
        Operation::Transfer { kind: Transfer::Move, from, to, .. } => from.iter().chain(to).collect(),
        Operation::Load { into: name, .. } | Operation::Transfer { to: name, .. } => name.iter().collect(),
        Operation::Clear { .. } | Operation::Drop { .. } => Vec::new(),
    }
}

fn may_see(data: &edgelore_store::Snapshot, name: &Iri) -> bool {
    data.shown().is_none_or(|shown| shown.contains(&name.clone().into()))
}

/// Fails unless the database itself has a graph of a name that no virtual graph has.
fn check_stored(data: &edgelore_store::Snapshot, name: &Iri) -> Result<()> {
    let ids = crate::QuadPattern::any().graph(name.clone()).ids(data)?;
    match ids.map(|(relation, ids)| data.matches(relation, ids)).transpose()?.and_then(|mut rows| rows.next()) {
        Some(_) => Ok(()),
        None => Err(Error::Invalid(format!(
            "Virtual Graph {} Not Found! `virtual list` shows those that there are.",
            &name.as_str()[SCHEME.len()..]
        ))),
    }
}

/// Carries out an operation if it is an `ADD` or a `COPY` from a virtual graph. It refuses one that would change such a graph.
pub fn transfer(
    operation: &Operation,
    request: &Request,
    transaction: &mut Transaction,
    environment: &Environment,
    options: &Options,
) -> Result<Option<Changed>> {
    for name in targets(operation).into_iter().filter(|name| is_virtual(name)) {
        if may_see(&transaction.snapshot()?, name) && request.outside.graph(name)?.is_some() {
            return Err(Error::Refused(format!(
                "the virtual graph {name} can only be read; change its source, or copy it"
            )));
        }
    }
    let Operation::Transfer { kind, from: Some(from), to, silent } = operation else { return Ok(None) };
    if !is_virtual(from) || !may_see(&transaction.snapshot()?, from) {
        return Ok(None);
    }
    let Some(graph) = request.outside.graph(from)? else {
        return if *silent { Ok(None) } else { check_stored(&transaction.snapshot()?, from).map(|()| None) };
    };
    let copied = transaction.atomically(|transaction| {
        let clear =
            Operation::Clear { target: to.clone().map_or(GraphTarget::Default, GraphTarget::Graph), silent: true };
        let cleared = (*kind == Transfer::Copy)
            .then(|| edgelore_engine::apply(&clear, &Prologue::default(), transaction, options));
        let removed = cleared.transpose()?.unwrap_or_default().removed;
        transaction.set_cancel(options.cancel.clone());
        let import = Import::virtual_graph(&graph).into_graph(to.clone().map_or(GraphName::Default, GraphName::Iri));
        Ok(Changed {
            removed,
            added: import.run(transaction, &environment.options, &request.monitor.stopped_by(&options.cancel))?.changed,
        })
    });
    match copied {
        Err(Error::Endpoint(_)) if *silent => Ok(Some(Changed::default())),
        copied => copied.map(Some),
    }
}

/// Answers a rewrite's questions.
struct Hosting<'a> {
    request: &'a Request,
    state: &'a Snapshot,
    prologue: Prologue,
    dataset: Dataset,
    /// For the queries that reasoning makes of its own.
    options: Options,
    /// What it reasons with, once a pattern has needed it.
    schema: Option<Option<Arc<Schema>>>,
    fetches: Vec<Arc<Fetch>>,
}

impl<'a> Hosting<'a> {
    fn new(
        request: &'a Request,
        state: &'a Snapshot,
        prologue: &Prologue,
        dataset: Option<&Dataset>,
        options: &Options,
    ) -> Self {
        let options = Options { bindings: Vec::new(), all_graphs: false, ..options.clone() };
        let (prologue, dataset) = (prologue.clone(), dataset.cloned().unwrap_or_default());
        Self { request, state, prologue, dataset, options, schema: None, fetches: Vec::new() }
    }

    fn schema(&mut self) -> Result<Option<Arc<Schema>>> {
        if self.schema.is_none() {
            let Snapshot { data, environment, .. } = self.state;
            let reasoner = self
                .request
                .reasoner(environment)?
                .filter(|_| environment.options.is_on("reasoning.virtual.graph.enabled"));
            self.schema = Some(reasoner.map(|reasoner| reasoner.schema(data, &self.options.cancel)).transpose()?);
        }
        Ok(self.schema.clone().flatten())
    }

    /// A source knows nothing of canonical names, so joins with its rows would miss some.
    fn check_names(&self) -> Result<()> {
        let Some(reasoner) = self.request.reasoner(&self.state.environment)? else { return Ok(()) };
        if reasoner.merges_names(&self.state.data, &self.options.cancel)? {
            let advice = "COPY it to a stored graph, or set reasoning.sameas=OFF";
            return Err(Error::Unsupported(format!(
                "a virtual graph cannot be read while sameAs merges names; {advice}"
            )));
        }
        Ok(())
    }

    fn unfolding(&mut self, triple: &TriplePattern) -> Result<Option<Unfolding>> {
        let (schema, object) =
            (self.schema()?, if let TermPattern::Term(term) = &triple.object { Some(term) } else { None });
        let unfold =
            |schema: Arc<Schema>| schema.unfold(iri(&triple.predicate), object, &self.state.data, &self.options.cancel);
        Ok(schema.map(unfold).transpose()?)
    }

    fn fetch(&mut self, graphs: &[Arc<Graph>], has_stored: bool) -> Result<Arc<Fetch>> {
        let is_it = |fetch: &&Arc<Fetch>| {
            fetch.stored.is_some() == has_stored
                && fetch.graphs.iter().map(Arc::as_ptr).eq(graphs.iter().map(Arc::as_ptr))
        };
        if let Some(fetch) = self.fetches.iter().find(is_it) {
            return Ok(fetch.clone());
        }
        let (Some(schema), Some(name)) = (self.schema()?, self.request.schema()) else {
            return Err(Error::Invalid("only reasoning derives statements".into()));
        };
        let fetch = Arc::new(Fetch {
            graphs: graphs.to_vec(),
            stored: has_stored.then(|| self.dataset.clone()),
            state: self.state.clone(),
            schema,
            settings: self.state.environment.reasoning_settings(name)?,
            prologue: self.prologue.clone(),
            options: self.options.clone(),
            premises: Mutex::new(Some(Vec::new())),
            fetched: Mutex::default(),
        });
        self.fetches.push(fetch.clone());
        Ok(fetch)
    }
}

impl Host for Hosting<'_> {
    fn graph(&mut self, name: &Iri) -> Result<Named, QueryError> {
        let named = || match may_see(&self.state.data, name).then(|| self.request.outside.graph(name)).transpose()? {
            None => Ok(Named::Hidden),
            Some(None) => check_stored(&self.state.data, name).map(|()| Named::Stored),
            Some(Some(graph)) => {
                self.check_names().and_then(|()| graph.graph(&self.options.cancel)).map(Named::Virtual)
            }
        };
        named().map_err(Error::of_query)
    }

    fn origin(&mut self, triple: &TriplePattern) -> Result<Origin, QueryError> {
        Ok(match self.unfolding(triple).map_err(Error::of_query)? {
            None => Origin::Given,
            Some(Unfolding::Direct(inferences)) => Origin::Inferred(inferences),
            Some(Unfolding::Derived(premises)) => Origin::Derived { stands_alone: premises.is_some() },
        })
    }

    fn derived(
        &mut self,
        triples: Vec<TriplePattern>,
        graphs: &[Arc<Graph>],
        has_stored: bool,
    ) -> Result<Arc<dyn Remote>, QueryError> {
        let fetch = self.fetch(graphs, has_stored).map_err(Error::of_query)?;
        for triple in &triples {
            match (self.unfolding(triple).map_err(Error::of_query)?, &mut *fetch.premises.lock()) {
                (Some(Unfolding::Derived(Some(more))), Some(all)) => {
                    all.extend(more.into_iter().filter(|it| !all.contains(it)).collect::<Vec<_>>())
                }
                (_, premises) => *premises = None,
            }
        }
        Ok(Arc::new(Derived::new(fetch, triples)))
    }

    fn service(
        &mut self,
        name: &TermPattern,
        inner: &Pattern,
        is_silent: bool,
    ) -> Result<Option<Arc<dyn Remote>>, QueryError> {
        if self.options.services.iter().any(|service| Some(&service.name) == iri(name)) {
            return Ok(None);
        }
        let refusal = || QueryError::Unsupported("this request may not use SERVICE; see Request::services".into());
        let select = self.request.outside.services.clone().ok_or_else(refusal)?;
        Ok(Some(Arc::new(Service::new(select, name, inner, is_silent, &self.prologue).map_err(Error::of_query)?)))
    }
}
