//! A query or update with all that goes with it: parameters, dataset, limits.

mod preparing;

use std::fmt;
use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use edgelore_model::vocab::stardog::DEFAULT_BASE;
use edgelore_model::{Iri, Prefixes, Term};
use edgelore_sparql::algebra::{Dataset, Variable};

use crate::federation::Outside;
use crate::options::DEFAULT_SCHEMA;
use crate::{DatabaseOptions, Error, Input, Modelling, Monitor, Result};

/// SPARQL text and how to run it. Plain text converts into one.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Request {
    pub(crate) meaning: Meaning,
    name: Option<String>,
    timeout: Option<Duration>,
    pub(crate) monitor: Monitor,
    opener: Option<Opener>,
    pub(crate) outside: Outside,
}

/// Opens what `LOAD` names.
#[derive(Clone)]
struct Opener(Arc<OpenFn>);

type OpenFn = dyn Fn(&Iri, &Monitor) -> Result<Input> + Send + Sync;

impl fmt::Debug for Opener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Opener")
    }
}

/// All of a request that its algebra and plan depend on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Meaning {
    text: String,
    base: Option<Iri>,
    is_rdf12: bool,
    /// `None` leaves it to the database's options.
    modelling: Option<Option<Modelling>>,
    /// The name of the schema to reason with, if any.
    schema: Option<String>,
    prefixes: Prefixes,
    pub bindings: Vec<(Variable, Term)>,
    allows_unused_bindings: bool,
    pub dataset: Option<Dataset>,
    insert_graph: Option<Iri>,
    delete_graph: Option<Iri>,
    limit: Option<u64>,
    offset: Option<u64>,
}

impl Meaning {
    /// About how many bytes of text it holds.
    pub fn weight(&self) -> usize {
        let graphs = self.dataset.iter().flat_map(|dataset| dataset.default.iter().chain(&dataset.named));
        let values = self.bindings.iter().map(|(_, term)| term.to_string().len());
        self.text.len() + values.chain(graphs.map(|name| name.as_str().len())).sum::<usize>()
    }
}

impl<T: Into<String>> From<T> for Request {
    fn from(text: T) -> Self {
        Self::new(text)
    }
}

impl Request {
    /// A request with the database's prefixes and defaults.
    pub fn new(text: impl Into<String>) -> Self {
        Self { meaning: Meaning { text: text.into(), ..Meaning::default() }, ..Self::default() }
    }

    /// Reads the text from a file or stream, however it was saved. `name` is for messages.
    /// It comes with a warning if its encoding had to be guessed.
    pub fn read(bytes: impl Read + Send, name: &str) -> Result<(Self, Option<String>)> {
        let read = edgelore_syntax::read_text(bytes, name)?;
        Ok((Self::new(read.text).named(name), read.warning))
    }

    /// Says what messages should call the text.
    pub fn named(self, name: &str) -> Self {
        Self { name: Some(name.to_owned()), ..self }
    }

    /// The SPARQL text.
    pub fn text(&self) -> &str {
        &self.meaning.text
    }

    fn with(mut self, change: impl FnOnce(&mut Meaning)) -> Self {
        change(&mut self.meaning);
        self
    }

    /// Puts a constant in place of a variable, named without `?`. The value is never read as SPARQL.
    /// It is an error if the text has no such variable.
    pub fn bind(self, variable: &str, value: impl Into<Term>) -> Self {
        self.with(|meaning| meaning.bindings.push((Variable::new(variable), value.into())))
    }

    /// Lets a query have parameters that it does not use. In an update, where a misspelt one could widen a DELETE,
    /// they stay an error.
    pub fn allow_unused_bindings(self) -> Self {
        self.with(|meaning| meaning.allows_unused_bindings = true)
    }

    /// Resolves relative IRIs against `base`.
    pub fn base(self, base: Iri) -> Self {
        self.with(|meaning| meaning.base = Some(base))
    }

    /// Reads it as if it started with `VERSION "1.2"`.
    pub fn rdf12(self) -> Self {
        self.with(|meaning| meaning.is_rdf12 = true)
    }

    /// Lets its patterns see what the schema implies, as well as what is stored.
    pub fn reasoning(self) -> Self {
        self.reasoning_with(DEFAULT_SCHEMA)
    }

    /// Reasons with one of the schemas that the option `reasoning.schemas` names.
    pub fn reasoning_with(self, schema: &str) -> Self {
        self.with(|meaning| meaning.schema = Some(schema.to_owned()))
    }

    /// The name of the schema that it reasons with, if it names one.
    pub(crate) fn schema(&self) -> Option<&str> {
        self.meaning.schema.as_deref()
    }

    /// Reads it as RDF-star, and runs it over data that is kept in a [`Model`](crate::Model).
    pub fn model(self, modelling: impl Into<Modelling>) -> Self {
        self.with(|meaning| meaning.modelling = Some(Some(modelling.into())))
    }

    /// Runs it over the statements as they are, whatever the option `metadata.model` says.
    pub fn without_model(self) -> Self {
        self.with(|meaning| meaning.modelling = Some(None))
    }

    pub(crate) fn modelling(&self, options: &DatabaseOptions) -> Option<Modelling> {
        self.meaning.modelling.unwrap_or_else(|| options.modelling())
    }

    /// Declares prefixes beside the stored ones.
    pub fn prefixes(self, prefixes: &Prefixes) -> Self {
        self.with(|meaning| meaning.prefixes.extend(prefixes))
    }

    /// Adds a graph to the default graph that patterns read, in place of `FROM`, or as `USING` does.
    /// It does not change where an update writes.
    pub fn default_graph(self, graph: Iri) -> Self {
        self.with(|meaning| meaning.dataset.get_or_insert_default().default.push(graph))
    }

    /// Adds a graph to those that `GRAPH` reaches, in place of `FROM NAMED`, or as `USING NAMED` does.
    pub fn named_graph(self, graph: Iri) -> Self {
        self.with(|meaning| meaning.dataset.get_or_insert_default().named.push(graph))
    }

    /// Where an update inserts the statements that name no graph.
    pub fn insert_graph(self, graph: Iri) -> Self {
        self.with(|meaning| meaning.insert_graph = Some(graph))
    }

    /// Where an update deletes the statements that name no graph.
    pub fn delete_graph(self, graph: Iri) -> Self {
        self.with(|meaning| meaning.delete_graph = Some(graph))
    }

    /// Replaces a query's `LIMIT`.
    pub fn limit(self, limit: u64) -> Self {
        self.with(|meaning| meaning.limit = Some(limit))
    }

    /// Replaces a query's `OFFSET`.
    pub fn offset(self, offset: u64) -> Self {
        self.with(|meaning| meaning.offset = Some(offset))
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
        self.load_with(|iri, _| {
            let problem = || format!("LOAD reads only local files, as in <file:///data/a.ttl>, and not {iri}");
            Ok(Input::file(Input::path_of(iri).ok_or_else(|| Error::Unsupported(problem()))?).base(iri.clone()))
        })
    }

    /// Lets `open` decide what `LOAD` may read, and open it. Its monitor is cancelled when the request must stop.
    pub fn load_with(self, open: impl Fn(&Iri, &Monitor) -> Result<Input> + Send + Sync + 'static) -> Self {
        Self { opener: Some(Opener(Arc::new(open))), ..self }
    }

    pub(crate) fn input_of(&self, source: &Iri, monitor: &Monitor) -> Result<Input> {
        let refusal =
            || format!("this request may not read files or addresses, such as {source}; see Request::load_with");
        self.opener.as_ref().ok_or_else(|| Error::Refused(refusal()))?.0(source, monitor)
    }
}

pub(crate) fn default_base() -> Iri {
    Iri::new_unchecked(DEFAULT_BASE)
}
