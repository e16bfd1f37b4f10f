//! SPARQL-star in front of another store, which holds a model and need know only SPARQL 1.1.

use std::cell::RefCell;
use std::collections::HashSet;

use edgelore_reify::Site;
use edgelore_reify::edit::{self, Answer, Row, Step};
use edgelore_reify::rewrite::Target;
use edgelore_sparql::algebra::{self, Operation, Pattern, Query, Update};
use edgelore_syntax::results::Results;
use edgelore_syntax::write::Writer;
use parking_lot::Mutex;

use super::rewritten::{elsewhere, rewritten, text_of, update_of};
use crate::{Database, Error, Iri, Modelling, Monitor, Prefixes, Quad, RdfFormat, Reading, Request, Result};
use crate::{ResultFormat, Rewritten, SavedResults, Term};

/// A store that answers SPARQL.
pub trait Endpoint: Send + Sync {
    /// Runs a SELECT.
    fn select(&self, text: &str, monitor: &Monitor) -> Result<SavedResults>;
    /// Runs an update.
    fn update(&self, text: &str, monitor: &Monitor) -> Result<()>;
}

impl Endpoint for Database {
    fn select(&self, text: &str, monitor: &Monitor) -> Result<SavedResults> {
        let solutions = Database::select(self, Request::new(text).without_model().monitor(monitor))?;
        let variables = solutions.variables().to_vec();
        let rows = solutions.map(|solution| Ok(solution?.values().to_vec())).collect::<Result<_>>()?;
        Ok(SavedResults(Results::Solutions { variables, rows }))
    }

    fn update(&self, text: &str, monitor: &Monitor) -> Result<()> {
        Database::update(self, Request::new(text).without_model().monitor(monitor)).map(drop)
    }
}

/// Answers requests in RDF-star's notation from an [`Endpoint`].
pub struct Proxy {
    endpoint: Box<dyn Endpoint>,
    modelling: Modelling,
    /// The variants that the store was seen to have. Asking for one that has gone does no harm.
    variants: Mutex<HashSet<String>>,
    /// An update reads before it writes, so those of one proxy take turns.
    writing: Mutex<()>,
}

/// What a [`Proxy`] answers.
#[non_exhaustive]
pub enum ProxyAnswer {
    /// Of a SELECT or an ASK.
    Results(SavedResults),
    /// Of a CONSTRUCT or a DESCRIBE.
    Statements(Vec<Quad>),
}

impl ProxyAnswer {
    /// Writes it in the format for its kind.
    pub fn write(&self, out: impl std::io::Write, results: ResultFormat, statements: RdfFormat) -> Result<()> {
        match self {
            Self::Results(saved) => saved.write(out, results, Reading::Star),
            Self::Statements(quads) => {
                let mut writer = Writer::new(out, statements, Reading::Star, &Prefixes::new());
                quads.iter().try_for_each(|quad| writer.quad(quad))?;
                Ok(writer.finish()?)
            }
        }
    }
}

fn has_blank_node(term: &Term) -> bool {
    match term {
        Term::Triple(triple) => has_blank_node(&triple.subject) || has_blank_node(&triple.object),
        other => matches!(other, Term::BlankNode(_)),
    }
}

fn blank_node_refusal() -> Error {
    Error::Unsupported(
        "this update would change what a blank node of the store has, which cannot be named from outside".into(),
    )
}

impl Proxy {
    /// It fails for a model that no store can hold.
    pub fn new(endpoint: impl Endpoint + 'static, modelling: impl Into<Modelling>) -> Result<Self> {
        let modelling = elsewhere(modelling.into(), Site::Unknown)?.modelling;
        Ok(Self { endpoint: Box::new(endpoint), modelling, variants: Mutex::default(), writing: Mutex::default() })
    }

    /// Runs `work` for the store as it is now.
    fn at_site<T>(&self, monitor: &Monitor, work: impl FnOnce(Target<'_>) -> Result<T>) -> Result<T> {
        const MOST_VARIANTS: usize = 100_000;
        let absent = RefCell::new(HashSet::new());
        let has = |predicate: &str, object: Option<&str>| {
            let object = object.map_or("?o".into(), |name| Iri::new_unchecked(name).to_string());
            let pattern = format!("?s {} {object}", Iri::new_unchecked(predicate));
            let text = format!("SELECT ?s WHERE {{ {{ {pattern} }} UNION {{ GRAPH ?g {{ {pattern} }} }} }} LIMIT 1");
            if self.variants.lock().contains(&pattern) {
                return Ok(true);
            } else if absent.borrow().contains(&pattern) || self.endpoint.select(&text, monitor)?.rows().is_empty() {
                absent.borrow_mut().insert(pattern);
                return Ok(false);
            }
            let mut variants = self.variants.lock();
            let has_room = variants.len() < MOST_VARIANTS;
            variants.extend(has_room.then_some(pattern));
            Ok(true)
        };
        work(Target::new(self.modelling, Site::Elsewhere(&has), &[]))
    }

    fn rows(&self, query: &Query, target: Target<'_>, monitor: &Monitor) -> Result<Vec<Row>> {
        let text = text_of(&algebra::Request::Query(query.clone()), target)?.sparql;
        let Results::Solutions { variables, rows } = self.endpoint.select(&text, monitor)?.0 else {
            return Err(Error::Endpoint("the store answers a SELECT as if it were an ASK".into()));
        };
        let column = |wanted: algebra::Variable| variables.iter().position(|name| name == wanted.name());
        let columns: Vec<_> = query.pattern.in_scope_variables().into_iter().map(column).collect();
        Ok(rows.into_iter().map(|mut row| columns.iter().map(|&at| row[at?].take()).collect()).collect())
    }

    /// The text that would be sent first. It asks only for the variants of the model that the store has.
    pub fn rewrite(&self, request: impl Into<Request>) -> Result<Rewritten> {
        let request = request.into();
        self.at_site(&request.monitor, |target| rewritten(&request, target))
    }

    /// Runs a query.
    pub fn query(&self, request: impl Into<Request>) -> Result<ProxyAnswer> {
        let request = request.into();
        let algebra::Request::Query(query) = request.parse_to_send()? else { return Err(Error::NotAQuery) };
        let answer = self.at_site(&request.monitor, |target| {
            Ok(edit::ask(&query, target, &|query, _| Ok(self.rows(query, target, &request.monitor)?))?)
        })?;
        Ok(match answer {
            Answer::Rows(variables, rows) => ProxyAnswer::Results(SavedResults(Results::Solutions { variables, rows })),
            Answer::Boolean(value) => ProxyAnswer::Results(SavedResults(Results::Boolean(value))),
            Answer::Statements(quads) => ProxyAnswer::Statements(quads),
        })
    }

    /// Runs an update. Each operation reads what it needs, and then writes in one request; one that fails leaves those
    /// before it done.
    pub fn update(&self, request: impl Into<Request>) -> Result<()> {
        let (request, _turn) = (request.into(), self.writing.lock());
        let algebra::Request::Update(Update { prologue, operations }) = request.parse_to_send()? else {
            return Err(Error::NotAnUpdate);
        };
        let run = |operation: &Operation, target: Target<'_>| {
            let select = |query: &Query, is_users| {
                let rows = self.rows(query, target, &request.monitor)?;
                let is_unnamed = is_users && rows.iter().flatten().flatten().any(has_blank_node);
                if is_unnamed { Err(blank_node_refusal().into()) } else { Ok(rows) }
            };
            let operations = match edit::step(operation, &prologue, target, &select)? {
                Step::Run(operation) => vec![*operation],
                Step::Change([delete, _]) if delete.iter().any(|it| has_blank_node(&it.triple().into())) => {
                    return Err(blank_node_refusal());
                }
                Step::Change(statements) => {
                    let [delete, insert] =
                        statements.map(|quads| quads.iter().map(edit::template_of).collect::<Vec<_>>());
                    let data = [(delete, Vec::new()), (Vec::new(), insert)].into_iter();
                    let modify = |(delete, insert)| Operation::Modify {
                        delete,
                        insert,
                        with: None,
                        using: None,
                        pattern: Box::new(Pattern::Bgp(Vec::new())),
                    };
                    data.filter(|(delete, insert)| delete.len() + insert.len() > 0).map(modify).collect()
                }
            };
            if operations.is_empty() {
                return Ok(());
            }
            self.endpoint.update(&text_of(&update_of(operations, &prologue, target), target)?.sparql, &request.monitor)
        };
        operations.iter().try_for_each(|operation| self.at_site(&request.monitor, |target| run(operation, target)))
    }
}
