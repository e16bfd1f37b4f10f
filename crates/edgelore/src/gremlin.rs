//! Gremlin over the same statements that SPARQL reads. `docs/gremlin.md` has the mapping.
//!
//! ```
//! use edgelore::gremlin::{Traversal, Value};
//! use edgelore::{Database, DatabaseOptions};
//!
//! let database = Database::in_memory(&DatabaseOptions::new())?;
//! database.update("INSERT DATA { :ada :knows :bo {| :since 2021 |} . :bo :name 'Bo' }")?;
//!
//! let friends = Traversal::new("g.V(who).outE('knows').has('since', gt(2020)).inV().values('name')");
//! assert_eq!(database.traverse(friends.bind("who", "ada"))?, [Value::from("Bo")]);
//! # Ok::<(), edgelore::Error>(())
//! ```

use std::borrow::Cow;
use std::io::{self, Read, Write};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use edgelore_engine::{Reader, Source};
pub use edgelore_gremlin::files::{Format, Written};
#[doc(hidden)]
pub use edgelore_gremlin::{Bytecode, wire};
pub use edgelore_gremlin::{Edge, Exact, List, Map, Number, Path, Property, Set, Value, Vertex};
use edgelore_gremlin::{Graph, GremlinError, Names, Opener, Program};
use edgelore_store::Cancel;
use edgelore_syntax::read::{ReadOptions, decoded, peeked};

use crate::{Database, Error, GraphRights, Iri, Monitor, RdfFormat, Request, Result, Snapshot, Transaction};

/// What drivers put among a traversal's options for the server's sake, and what the engine reads itself.
const NOT_OURS: &str =
    "batchSize bulkResults evaluationTimeout materializeProperties requestId scriptEvaluationTimeout userAgent";
/// How the names of the special graphs start.
const CONTEXT: &str = "tag:stardog:api:context:";
/// The most bytes of results that are held at once, as they are until a commit.
const MOST_HELD: usize = 1 << 30;

/// Gremlin's text, and how to run it. Plain text converts into one.
///
/// Of several traversals, which `;` separates, each sees what the earlier ones changed, and the last gives the results.
#[derive(Clone, Default)]
#[must_use]
pub struct Traversal {
    text: String,
    bindings: Map,
    /// In place of a text.
    parsed: Option<Vec<Bytecode>>,
    view: View,
    timeout: Option<Duration>,
    monitor: Monitor,
    opener: Option<Opener>,
}

/// Which statements make the property graph, and what its plain names mean.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct View {
    graph: Option<Iri>,
    base: Option<Iri>,
    schema: Option<String>,
}

impl View {
    /// The default graph, without reasoning, with plain names in the namespace of the prefix `:`.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads and writes a named graph.
    pub fn graph(self, graph: Iri) -> Self {
        let special = graph.as_str().strip_prefix("tag:stardog:api:graph:");
        Self { graph: Some(special.map_or(graph.clone(), |name| Iri::new_unchecked([CONTEXT, name].concat()))), ..self }
    }

    /// Has plain names in this namespace.
    pub fn base(self, base: Iri) -> Self {
        Self { base: Some(base), ..self }
    }

    /// Also sees what a schema implies; the usual one is `default`.
    pub fn reasoning(self, schema: &str) -> Self {
        Self { schema: Some(schema.to_owned()), ..self }
    }

    /// The same with what `g.with()` says.
    fn with_options(&self, traversal: &Bytecode, state: &Snapshot) -> Result<Self> {
        let (mut view, names) = (self.clone(), Names::new(None, &state.environment.options.prefixes));
        for (name, value) in traversal.options() {
            match (name.as_str(), &value) {
                ("graph" | "stardog.named_graph", Value::Text(text)) => {
                    let is_special = ["all", "default", "named"].contains(&text.to_lowercase().as_str());
                    let text = if is_special { format!("{CONTEXT}{}", text.to_lowercase()) } else { text.to_string() };
                    view = view.graph(names.iri(&text))
                }
                ("base" | "stardog.base_iri", Value::Text(text)) => view.base = Some(Iri::new(&**text)?),
                ("reasoning" | "stardog.reasoning_enabled", &Value::Boolean(is_on)) => {
                    view.schema = is_on.then(|| view.schema.unwrap_or(crate::options::DEFAULT_SCHEMA.into()))
                }
                ("schema", Value::Text(text)) => view.schema = Some(text.to_string()),
                _ if NOT_OURS.split(' ').any(|known| known == name) => {}
                _ => {
                    let known = "graph, base and schema with a string, reasoning with true, or evaluationTimeout";
                    return Err(Error::Invalid(format!(
                        "g.with() cannot take {name:?} with that value; it takes {known}"
                    )));
                }
            }
        }
        Ok(view)
    }

    fn open(&self, state: &Snapshot, cancel: &Cancel) -> Result<Rc<Graph>> {
        let request = self.graph.iter().cloned().fold(Request::new("SELECT * { ?s ?p ?o }"), Request::default_graph);
        let request = self.schema.iter().fold(request, |request, schema| request.reasoning_with(schema));
        if let Some(modelling) = request.modelling(&state.environment.options) {
            let advice = "convert the data to star, or clear the option metadata.model";
            return Err(Error::Unsupported(format!("Gremlin cannot read the model {}; {advice}", modelling.model)));
        }
        if let Some(name) = self.graph.as_ref().filter(|name| crate::federation::is_virtual(name)) {
            return Err(Error::Unsupported(format!(
                "Gremlin cannot read the virtual graph {name}; COPY it to a stored one"
            )));
        }
        let mut options =
            edgelore_engine::Options { cancel: cancel.clone(), ..request.start(&state.environment, "query.timeout")? };
        // A traversal may go anywhere, so all inferences are needed. They are kept for the next.
        let source: Arc<dyn Source> = match request.reasoner(&state.environment)? {
            Some(reasoner) => {
                reasoner.for_query(&state.data, &request.parse_query(&state.environment)?, &mut options)?.0
            }
            None => Arc::new(state.data.clone()),
        };
        let names = Names::new(self.base.as_ref(), &state.environment.options.prefixes);
        Ok(Rc::new(Graph::new(Reader::open(source, &options)?, names)?))
    }
}

impl<T: Into<String>> From<T> for Traversal {
    fn from(text: T) -> Self {
        Self::new(text)
    }
}

impl Traversal {
    /// One over the default [`View`].
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    /// One that a driver has sent.
    #[doc(hidden)]
    pub fn of_bytecode(parsed: Vec<Bytecode>) -> Self {
        Self { parsed: Some(parsed), ..Self::default() }
    }

    /// Gives a variable of the text its value, which is never read as Gremlin.
    pub fn bind(mut self, variable: &str, value: impl Into<Value>) -> Self {
        self.bindings.insert(variable.into(), value.into());
        self
    }

    /// Runs it over `view`, but for what its own `g.with()` says.
    pub fn view(self, view: View) -> Self {
        Self { view, ..self }
    }

    /// Replaces the database's time limit and its own `evaluationTimeout`; zero is no limit.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Lets `monitor` cancel it.
    pub fn monitor(self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self }
    }

    /// Lets `open` decide what `io().read()` may read, and open it.
    pub fn read_with(self, open: impl Fn(&str) -> io::Result<Box<dyn Read + Send>> + Send + Sync + 'static) -> Self {
        let decoding = move |name: &str| decoded(peeked(open(name)?)?.1, &ReadOptions::new(RdfFormat::Turtle, name));
        Self { opener: Some(Arc::new(decoding)), ..self }
    }

    #[doc(hidden)]
    pub fn bytecode(&self) -> Result<Cow<'_, [Bytecode]>> {
        Ok(match &self.parsed {
            Some(parsed) => parsed.into(),
            None => edgelore_gremlin::parse(&self.text, &self.bindings)?.into(),
        })
    }

    /// The time limit that some traversals ask for.
    #[doc(hidden)]
    pub fn asked_timeout(traversals: &[Bytecode]) -> Option<Duration> {
        let asked = traversals.iter().flat_map(Bytecode::options).rfind(|(name, _)| name.ends_with("valuationTimeout"));
        Some(Duration::from_millis(asked?.1.as_long()?.try_into().ok()?))
    }

    fn deadline(&self, traversals: &[Bytecode], state: &Snapshot) -> Cancel {
        let option = if traversals.iter().any(Bytecode::writes) { "query.update.timeout" } else { "query.timeout" };
        let timeout = self.timeout.or_else(|| Self::asked_timeout(traversals));
        timeout
            .into_iter()
            .fold(Request::default().monitor(&self.monitor), Request::timeout)
            .deadline(&state.environment.options, option)
    }

    /// Returns the graph with its changes, and where new statements go.
    fn run(
        &self,
        traversal: &Bytecode,
        state: &Snapshot,
        cancel: &Cancel,
        take: &mut dyn FnMut(Value, i64) -> bool,
    ) -> Result<(Rc<Graph>, View)> {
        if traversal.transaction_command().is_some() {
            return Err(Error::Unsupported(
                "g.tx() needs a session of a driver; one request is a transaction by itself".into(),
            ));
        }
        let view = self.view.with_options(traversal, state)?;
        if view.schema.is_some() && traversal.writes() {
            return Err(Error::Unsupported(
                "a traversal with reasoning cannot change anything, as what is inferred is not stored; read with reasoning \
                 first, and write without it"
                    .into(),
            ));
        }
        let graph = view.open(state, cancel)?;
        Program::new(traversal, &graph, self.opener.clone())?.run(take)?;
        Ok((graph, view))
    }

    fn change(&self, traversals: &[Bytecode], transaction: &mut Transaction, cancel: &Cancel) -> Result<Held> {
        let mut results = Held::default();
        for traversal in traversals {
            results = Held::default();
            let (graph, view) =
                self.run(traversal, &transaction.snapshot()?, cancel, &mut |value, count| results.take(value, count))?;
            results.check()?;
            graph.each_change(view.graph.as_ref(), |quad, is_added| {
                cancel.check()?;
                if is_added { transaction.insert(quad) } else { transaction.delete(quad) }
            })?;
        }
        Ok(results)
    }
}

/// Results that are kept to be given later.
#[doc(hidden)]
#[derive(Default)]
pub struct Held {
    results: Vec<(Value, i64)>,
    bytes: usize,
}

impl Held {
    /// Returns whether there is room for more.
    pub fn take(&mut self, value: Value, count: i64) -> bool {
        self.bytes = self.bytes.saturating_add(value.size().saturating_mul(count as usize));
        self.results.push((value, count));
        self.bytes <= MOST_HELD
    }

    fn check(&self) -> Result<()> {
        let problem = "the results take over 1 GiB; end the traversal with limit(), count() or iterate()";
        if self.bytes > MOST_HELD { Err(Error::Limit(problem.into())) } else { Ok(()) }
    }

    /// Each as often as it occurs.
    pub fn into_values(self) -> Result<Vec<Value>> {
        self.check()?;
        Ok(self.results.into_iter().flat_map(|(value, count)| std::iter::repeat_n(value, count as usize)).collect())
    }
}

impl Snapshot {
    /// Runs a traversal that changes nothing. It passes on each result with how often it occurs, while `take` says so.
    pub fn traverse(&self, traversal: impl Into<Traversal>, mut take: impl FnMut(Value, i64) -> bool) -> Result<()> {
        let traversal = traversal.into();
        let all = traversal.bytecode()?;
        if all.iter().any(Bytecode::writes) {
            return Err(Error::Invalid("only a traversal that changes nothing can run here".into()));
        }
        let cancel = traversal.deadline(&all, self);
        (1..).zip(&*all).try_for_each(|(number, one)| {
            traversal.run(one, self, &cancel, &mut |value, count| number < all.len() || take(value, count)).map(drop)
        })
    }

    /// Writes a property graph.
    pub fn export_graph(&self, view: &View, format: Format, mut out: impl Write, monitor: &Monitor) -> Result<Written> {
        edgelore_gremlin::files::write(&*view.open(self, &monitor.cancel)?, format, &mut out).map_err(|error| {
            match error {
                GremlinError::Io(cause) => Error::Output(cause),
                other => other.into(),
            }
        })
    }
}

impl Transaction {
    /// Runs a traversal, whose changes are made all or not at all.
    pub fn traverse(&mut self, traversal: impl Into<Traversal>) -> Result<Vec<Value>> {
        let traversal = traversal.into();
        let all = traversal.bytecode()?;
        let cancel = traversal.deadline(&all, &self.snapshot()?);
        // Taking a snapshot applies what is pending, which may yet be refused.
        self.atomically(|own| traversal.change(&all, own, &cancel).and_then(|held| own.snapshot().map(|_| held)))?
            .into_values()
    }
}

impl Database {
    /// Runs a traversal. One that changes something has a transaction of its own, and runs again if that meets a conflict.
    pub fn traverse(&self, traversal: impl Into<Traversal>) -> Result<Vec<Value>> {
        self.traverse_within(traversal, &GraphRights::full())
    }

    /// Runs a traversal for someone who has only `rights`.
    pub fn traverse_within(&self, traversal: impl Into<Traversal>, rights: &GraphRights) -> Result<Vec<Value>> {
        let (traversal, state, mut held) = (traversal.into(), self.snapshot(), Held::default());
        let all = traversal.bytecode()?;
        if !all.iter().any(Bytecode::writes) {
            state.showing(rights.readable())?.traverse(traversal.clone(), |value, count| held.take(value, count))?;
            return held.into_values();
        }
        let cancel = traversal.deadline(&all, &state);
        let change = |transaction: &mut Transaction| {
            transaction.set_rights(rights).and_then(|()| traversal.change(&all, transaction, &cancel))
        };
        self.commit(&traversal.monitor.stopped_by(&cancel), change)?.into_values()
    }
}

#[doc(hidden)]
impl From<GremlinError> for Error {
    fn from(error: GremlinError) -> Self {
        match error {
            GremlinError::Syntax(error) => error.into(),
            GremlinError::Invalid(message) => Self::Invalid(message),
            GremlinError::Unsupported(message) => Self::Unsupported(message),
            GremlinError::Limit(message) => Self::Limit(message),
            GremlinError::Unrepresentable(message) => Self::Unrepresentable(message),
            GremlinError::Query(error) => error.into(),
            GremlinError::Io(cause) if cause.kind() == io::ErrorKind::PermissionDenied => {
                Self::Forbidden(cause.to_string())
            }
            GremlinError::Io(cause) => Self::Input { name: "the file of io()".into(), cause },
        }
    }
}
