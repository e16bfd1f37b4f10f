//! A query or update with all that goes with it: parameters, dataset, limits.

use std::io::Read;
use std::time::Duration;

use edgelore_engine::Options;
use edgelore_model::vocab::stardog::DEFAULT_BASE;
use edgelore_model::{Iri, Prefixes, SyntaxError, Term};
use edgelore_sparql::algebra::{self, Dataset, Pattern, Variable};
use edgelore_sparql::{ParseOptions, parse_request};
use edgelore_store::Cancel;

use crate::database::Environment;
use crate::{Error, Monitor, Result};

/// SPARQL text and how to run it. Plain text converts into one.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Request {
    text: String,
    name: Option<String>,
    base: Option<Iri>,
    prefixes: Prefixes,
    bindings: Vec<(Variable, Term)>,
    dataset: Option<Dataset>,
    limit: Option<u64>,
    offset: Option<u64>,
    timeout: Option<Duration>,
    pub(crate) monitor: Monitor,
    pub(crate) may_load_files: bool,
}

impl<T: Into<String>> From<T> for Request {
    fn from(text: T) -> Self {
        Self::new(text)
    }
}

impl Request {
    /// A request with the database's prefixes and defaults.
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    /// Reads the text from a file or stream, in UTF-8 or UTF-16. `name` is for messages.
    pub fn read(bytes: impl Read + Send, name: &str) -> Result<Self> {
        Ok(Self { name: Some(name.to_owned()), ..Self::new(edgelore_syntax::read_text(bytes, name)?) })
    }

    /// Puts a constant in place of a variable, named without `?`. The value is never read as SPARQL.
    pub fn bind(mut self, variable: &str, value: impl Into<Term>) -> Self {
        self.bindings.push((Variable::new(variable), value.into()));
        self
    }

    /// Resolves relative IRIs against `base`.
    pub fn base(self, base: Iri) -> Self {
        Self { base: Some(base), ..self }
    }

    /// Declares prefixes beside the stored ones.
    pub fn prefixes(mut self, prefixes: &Prefixes) -> Self {
        self.prefixes.extend(prefixes);
        self
    }

    /// Adds a graph to the default graph, in place of all `FROM` and `USING` clauses.
    pub fn default_graph(mut self, graph: Iri) -> Self {
        self.dataset.get_or_insert_default().default.push(graph);
        self
    }

    /// Adds a graph to those that `GRAPH` reaches, in place of all `FROM` and `USING` clauses.
    pub fn named_graph(mut self, graph: Iri) -> Self {
        self.dataset.get_or_insert_default().named.push(graph);
        self
    }

    /// Replaces a query's `LIMIT`.
    pub fn limit(self, limit: u64) -> Self {
        Self { limit: Some(limit), ..self }
    }

    /// Replaces a query's `OFFSET`.
    pub fn offset(self, offset: u64) -> Self {
        Self { offset: Some(offset), ..self }
    }

    /// Replaces the option `query.timeout`; zero is no limit. The time runs until the answer has been read.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Lets `monitor` cancel it.
    pub fn monitor(self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self }
    }

    /// Lets `LOAD <file:...>` read any file that this process can. Do not allow it for text that others wrote.
    pub fn allow_file_loads(self) -> Self {
        Self { may_load_files: true, ..self }
    }

    pub(crate) fn parse(&self, environment: &Environment) -> Result<algebra::Request> {
        let mut options =
            ParseOptions { base: self.base.clone().or(Some(default_base())), ..environment.parse_options() };
        options.prefixes.extend(&self.prefixes);
        let named = |error: SyntaxError| self.name.iter().fold(error, SyntaxError::in_source);
        let mut request = parse_request(&self.text, &options).map_err(named)?;
        match &mut request {
            _ if self.limit.is_none() && self.offset.is_none() => {}
            algebra::Request::Query(query) => {
                query.pattern = self.sliced(std::mem::replace(&mut query.pattern, Pattern::Bgp(Vec::new())))
            }
            algebra::Request::Update(_) => {
                return Err(Error::Invalid("an update takes no limit or offset; leave it out".into()));
            }
        }
        Ok(request)
    }

    pub(crate) fn parse_query(&self, environment: &Environment) -> Result<algebra::Query> {
        match self.parse(environment)? {
            algebra::Request::Query(query) => Ok(query),
            algebra::Request::Update(_) => Err(Error::Invalid(
                "only a query can run here (SELECT, ASK, CONSTRUCT or DESCRIBE), not an update".into(),
            )),
        }
    }

    pub(crate) fn parse_update(&self, environment: &Environment) -> Result<algebra::Update> {
        match self.parse(environment)? {
            algebra::Request::Update(update) => Ok(update),
            algebra::Request::Query(_) => Err(Error::Invalid("only an update can run here, not a query".into())),
        }
    }

    fn sliced(&self, pattern: Pattern) -> Pattern {
        let (inner, offset, limit) = match pattern {
            Pattern::Slice { inner, offset, limit } => (inner, offset, limit),
            pattern => (Box::new(pattern), 0, None),
        };
        Pattern::Slice { inner, offset: self.offset.unwrap_or(offset), limit: self.limit.or(limit) }
    }

    /// Starts the clock. `timeout_option` names the limit that holds unless the request has its own.
    pub(crate) fn start(&self, environment: &Environment, timeout_option: &str) -> Result<Options> {
        let options = &environment.options;
        if self.bindings.iter().filter_map(|(_, term)| term.as_triple()).any(|triple| triple.is_oversized()) {
            return Err(Error::Limit(edgelore_model::ShapeError::Oversized.to_string()));
        }
        let cancel: Cancel = match self.timeout.unwrap_or_else(|| options.duration(timeout_option)) {
            Duration::ZERO => self.monitor.cancel.clone(),
            limit => self.monitor.cancel.with_timeout(limit),
        };
        Ok(Options {
            cancel,
            memory: options.size("query.memory.limit"),
            scratch: environment.folder.clone(),
            registry: environment.registry.clone(),
            bindings: self.bindings.clone(),
            dataset: self.dataset.clone(),
            all_graphs: options.is_on("query.all.graphs"),
            describe: options.describe(),
        })
    }
}

pub(crate) fn default_base() -> Iri {
    Iri::new_unchecked(DEFAULT_BASE)
}

impl Environment {
    pub fn parse_options(&self) -> ParseOptions {
        ParseOptions {
            base: Some(default_base()),
            prefixes: self.options.prefixes.clone(),
            reading: self.options.reading(),
            conformant: false,
            aggregates: self.registry.aggregate_names(),
            strict_iris: self.options.is_on("strict.parsing"),
        }
    }
}
