//! `SERVICE` for an endpoint: its pattern is sent with a batch of values at a time.

use std::collections::BTreeMap;
use std::sync::Arc;

use edgelore_engine::{Given, Outline, QueryError, Remote, RemoteColumn, RemoteRows};
use edgelore_model::lexical::unique_bits;
use edgelore_sparql::algebra::{self, Pattern, Prologue, Query, QueryForm, TermPattern, Variable};
use edgelore_store::Cancel;
use edgelore_syntax::results::Results;

use super::Services;
use crate::{BlankNode, Error, Monitor, Result, Term, Triple};

/// How many rows' values go in one request. More save round trips, and some endpoints refuse a long text.
const BATCH: usize = 500;

type Rows = Vec<Vec<Option<Term>>>;

#[derive(Clone)]
pub struct Service {
    select: Arc<Services>,
    name: TermPattern,
    inner: Arc<Pattern>,
    prologue: Prologue,
    is_silent: bool,
    /// The variables of the pattern, each with whether it always binds it.
    own: Vec<(Variable, bool)>,
    /// The column of the variable that names the endpoint, which comes after those unless it is among them.
    endpoint: Option<usize>,
}

fn has_blank_node(term: &Term) -> bool {
    matches!(term, Term::BlankNode(_))
        || term.as_triple().is_some_and(|it| has_blank_node(&it.subject) || has_blank_node(&it.object))
}

/// A label means something only within one answer.
fn relabelled(term: &Term, scope: u128) -> Term {
    match term {
        Term::BlankNode(node) => {
            let label = data_encoding::HEXLOWER.encode(node.label().as_bytes());
            BlankNode::new_unchecked(format!("s{scope:032x}{label}")).into()
        }
        Term::Triple(it) => {
            Triple::new(relabelled(&it.subject, scope), it.predicate.clone(), relabelled(&it.object, scope)).into()
        }
        other => other.clone(),
    }
}

impl Service {
    pub fn new(
        select: Arc<Services>,
        name: &TermPattern,
        inner: &Pattern,
        is_silent: bool,
        prologue: &Prologue,
    ) -> Result<Self> {
        let certain = inner.certain_variables();
        let own: Vec<_> = inner
            .in_scope_variables()
            .into_iter()
            .map(|variable| (variable.clone(), certain.contains(&variable)))
            .collect();
        let endpoint = name
            .variables()
            .first()
            .map(|&variable| own.iter().position(|(other, _)| other == variable).unwrap_or(own.len()));
        let service = Self {
            select,
            name: name.clone(),
            inner: Arc::new(inner.clone()),
            prologue: prologue.clone(),
            is_silent,
            own,
            endpoint,
        };
        service.text(&[], Vec::new()).map(|_| service)
    }

    /// The query for some values of some columns.
    fn text(&self, columns: &[usize], rows: Rows) -> Result<String> {
        let values =
            Pattern::Values { variables: columns.iter().map(|&column| self.own[column].0.clone()).collect(), rows };
        let inner =
            if columns.is_empty() { (*self.inner).clone() } else { Pattern::Join(vec![values, (*self.inner).clone()]) };
        let pattern = Pattern::Project {
            inner: Box::new(inner),
            variables: self.own.iter().map(|(variable, _)| variable.clone()).collect(),
        };
        let query = Query { prologue: self.prologue.clone(), dataset: None, form: QueryForm::Select, pattern };
        let text = edgelore_sparql::text::write(&algebra::Request::Query(query));
        text.map(|text| text.sparql).map_err(|what| Error::Unsupported(format!("SERVICE cannot send {what}")))
    }

    fn is_sent(&self, column: usize) -> bool {
        self.own.get(column).is_some_and(|(_, is_certain)| *is_certain)
    }

    /// The solutions of one request.
    fn ask(&self, endpoint: &Term, columns: &[usize], rows: Rows, monitor: &Monitor) -> Result<Rows> {
        let name = endpoint
            .as_iri()
            .ok_or_else(|| Error::Invalid(format!("SERVICE needs an IRI, and was given {endpoint}")))?;
        let Results::Solutions { variables, rows } = (self.select)(name, &self.text(columns, rows)?, monitor)?.0 else {
            return Err(Error::Endpoint(format!("the service {name} gave true or false, where rows were asked for")));
        };
        let (scope, places) =
            (unique_bits(), self.own.iter().map(|(own, _)| variables.iter().position(|name| name == own.name())));
        let places: Vec<_> = places.collect();
        Ok(rows
            .iter()
            .map(|row| places.iter().map(|&place| Some(relabelled(row.get(place?)?.as_ref()?, scope))).collect())
            .collect())
    }

    /// All solutions of one endpoint for some values. If it fails silently, that is one solution that binds nothing.
    fn solutions(&self, endpoint: &Term, columns: &[usize], mut values: Rows, monitor: &Monitor) -> Result<Rows> {
        // No other store has a node of ours.
        values.retain(|row| !row.iter().flatten().any(has_blank_node));
        let mut batches: Vec<_> = values.chunks(BATCH).map(<[_]>::to_vec).collect();
        batches.extend((batches.is_empty() && self.is_silent).then(Vec::new));
        let answers =
            batches.into_iter().map(|batch| self.ask(endpoint, columns, batch, monitor)).collect::<Result<Vec<_>>>();
        monitor.cancel.check()?;
        let mut rows = match answers {
            Err(_) if self.is_silent => vec![vec![None; self.own.len()]],
            answers => answers?.concat(),
        };
        if let Some(column) = self.endpoint {
            rows.retain_mut(|row| {
                row.resize(row.len().max(column + 1), None);
                row[column].get_or_insert_with(|| endpoint.clone()) == endpoint
            });
        }
        Ok(rows)
    }
}

impl Remote for Service {
    fn outline(&self) -> Outline {
        let name = self.name.variables().into_iter().filter(|_| self.endpoint == Some(self.own.len()));
        let column = |(place, variable): (usize, &Variable)| {
            let is_input = self.endpoint == Some(place);
            let is_certain = is_input || self.is_sent(place) && !self.is_silent;
            RemoteColumn { variable: variable.clone(), is_certain, is_key: is_input || self.is_sent(place), is_input }
        };
        // Nothing is known of it, and many endpoints cut a large answer short, so values are sent where there are any.
        let triples =
            || self.inner.parts().flat_map(|part| if let Pattern::Bgp(triples) = part { &triples[..] } else { &[] });
        let has_constant =
            |place: usize| triples().any(|triple| matches!(triple.places()[place], TermPattern::Term(_)));
        Outline {
            columns: self.own.iter().map(|(variable, _)| variable).chain(name).enumerate().map(column).collect(),
            rows: if has_constant(0) {
                1e3
            } else if has_constant(2) {
                1e5
            } else {
                1e6
            },
            // What fails silently must not have given some solutions first.
            batch: if self.is_silent { usize::MAX } else { BATCH },
        }
    }

    fn describe(&self, keys: &[usize]) -> (String, Vec<String>) {
        let name = match &self.name {
            TermPattern::Term(name) => name.to_string(),
            other => other.variables().iter().map(|variable| format!("?{}", variable.name())).collect(),
        };
        let columns: Vec<_> = keys.iter().copied().filter(|&key| self.is_sent(key)).collect();
        let text = self.text(&columns, vec![vec![None; columns.len()]]).unwrap_or_default().replace("UNDEF", "...");
        let text = text.lines().filter(|line| !line.starts_with("PREFIX")).map(str::trim).collect::<Vec<_>>().join(" ");
        (format!("Service{} {name}", if self.is_silent { " SILENT" } else { "" }), vec![text])
    }

    fn open(&self, Given { columns, rows }: Given, cancel: &Cancel) -> Result<RemoteRows, QueryError> {
        let mut by_endpoint = BTreeMap::<Term, Rows>::new();
        for row in rows {
            let cells = || columns.iter().copied().zip(&row);
            let named = if let TermPattern::Term(name) = &self.name { Some(name) } else { None };
            if let Some(endpoint) =
                named.or(cells().find(|(column, _)| Some(*column) == self.endpoint).map(|(_, term)| term))
            {
                let values = cells().filter(|(column, _)| self.is_sent(*column)).map(|(_, term)| Some(term.clone()));
                by_endpoint.entry(endpoint.clone()).or_default().push(values.collect());
            }
        }
        let (service, monitor) = (self.clone(), Monitor::new().stopped_by(cancel));
        let sent: Vec<_> = columns.into_iter().filter(|&column| self.is_sent(column)).collect();
        Ok(Box::new(
            by_endpoint
                .into_iter()
                .map(move |(name, values)| service.solutions(&name, &sent, values, &monitor).map_err(Error::of_query)),
        ))
    }
}
