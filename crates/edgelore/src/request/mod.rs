//! A query or update with all that goes with it: parameters, dataset, limits.

use std::fmt;
use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use edgelore_engine::Options;
use edgelore_model::lexical::is_name_char;
use edgelore_model::vocab::stardog::DEFAULT_BASE;
use edgelore_model::{Iri, Prefixes, Reading, ShapeError, SyntaxError, Term};
use edgelore_reason::Reasoner;
use edgelore_sparql::algebra::{self, Dataset, GraphTarget, Operation, Pattern, QuadPattern, TermPattern, Variable};
use edgelore_sparql::{ParseOptions, parse_request};
use edgelore_store::Cancel;

use crate::database::Environment;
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

    /// The same with one of the schemas that the option `reasoning.schemas` names.
    pub fn reasoning_with(self, schema: &str) -> Self {
        self.with(|meaning| meaning.schema = Some(schema.to_owned()))
    }

    /// The name of the schema that it reasons with, if it names one.
    pub(crate) fn schema(&self) -> Option<&str> {
        self.meaning.schema.as_deref()
    }

    /// What it reasons with, if it does.
    pub(crate) fn reasoner(&self, environment: &Environment) -> Result<Option<Arc<Reasoner>>> {
        let Some(schema) = self.meaning.schema.as_ref().filter(|_| environment.options.reasons()) else {
            return Ok(None);
        };
        if let Some(modelling) = self.modelling(&environment.options) {
            let advice = "reason over the statements as they are, with the model none, or convert the data to star";
            return Err(Error::Unsupported(format!(
                "reasoning is not supported over the model {}; {advice}",
                modelling.model
            )));
        }
        environment.reasoner(schema).map(Some)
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

    /// The algebra for another store, to which only text can be sent.
    pub(crate) fn parse_to_send(&self) -> Result<algebra::Request> {
        let Meaning { bindings, dataset, .. } = &self.meaning;
        if !bindings.is_empty() {
            return Err(Error::Unsupported(
                "parameters cannot be sent to another store; write them with VALUES".into(),
            ));
        }
        let mut request = self.parse_with(DatabaseOptions::new().parse_options())?;
        match &mut request {
            algebra::Request::Query(query) => query.dataset = dataset.clone().or(query.dataset.take()),
            algebra::Request::Update(update) => update.operations.iter_mut().for_each(|operation| {
                if let Operation::Modify { using, .. } = operation {
                    *using = dataset.clone().or(using.take());
                }
            }),
        }
        Ok(request)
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

    /// Checks its syntax as a database with these options would, without running it.
    pub fn check(&self, options: &DatabaseOptions) -> Result<()> {
        self.parse_with(self.own_options(options)).map(drop)
    }

    pub(crate) fn parse(&self, environment: &Environment) -> Result<algebra::Request> {
        let mut request = self.parse_with(ParseOptions {
            aggregates: environment.registry.aggregate_names(),
            property_functions: environment.extensions.property_function_names(),
            ..self.own_options(&environment.options)
        })?;
        if let algebra::Request::Query(query) = &mut request
            && self.modelling(&environment.options).is_none()
            && self.text().contains("identifier")
        {
            query.pattern.follow_identifiers(environment.options.reading());
        }
        Ok(request)
    }

    fn own_options(&self, options: &DatabaseOptions) -> ParseOptions {
        let reading = if self.modelling(options).is_some() { Reading::Star } else { options.reading() };
        ParseOptions { reading, ..options.parse_options() }
    }

    /// `options` with what the request itself says of its text.
    pub(crate) fn parse_options(&self, mut options: ParseOptions) -> ParseOptions {
        options.base = self.meaning.base.clone().or(options.base);
        options.is_rdf12 = self.meaning.is_rdf12;
        options.prefixes.extend(&self.meaning.prefixes);
        options
    }

    pub(crate) fn placed(&self, error: SyntaxError) -> SyntaxError {
        self.name.iter().fold(error, SyntaxError::in_source)
    }

    fn parse_with(&self, options: ParseOptions) -> Result<algebra::Request> {
        let meaning = &self.meaning;
        let mut request =
            parse_request(&meaning.text, &self.parse_options(options)).map_err(|error| self.placed(error))?;
        let is_sliced = meaning.limit.is_some() || meaning.offset.is_some();
        if !(meaning.allows_unused_bindings && matches!(request, algebra::Request::Query(_))) {
            meaning.check_bindings()?;
        }
        match &mut request {
            algebra::Request::Query(query) if is_sliced => {
                query.pattern = meaning.sliced(std::mem::replace(&mut query.pattern, Pattern::Bgp(Vec::new())))
            }
            algebra::Request::Query(_) => {}
            algebra::Request::Update(_) if is_sliced => {
                return Err(Error::Invalid("an update takes no limit or offset; leave it out".into()));
            }
            algebra::Request::Update(update) => {
                update.operations.iter_mut().try_for_each(|operation| meaning.direct(operation))?
            }
        }
        Ok(request)
    }

    pub(crate) fn parse_query(&self, environment: &Environment) -> Result<algebra::Query> {
        match self.parse(environment)? {
            algebra::Request::Query(query) => Ok(query),
            algebra::Request::Update(_) => Err(Error::NotAQuery),
        }
    }

    /// What stops it, with its time limit counted from now.
    pub(crate) fn deadline(&self, options: &DatabaseOptions, timeout_option: &str) -> Cancel {
        match self.timeout.unwrap_or_else(|| options.duration(timeout_option)) {
            Duration::ZERO => self.monitor.cancel.clone(),
            limit => self.monitor.cancel.with_timeout(limit),
        }
    }

    pub(crate) fn parse_update(&self, environment: &Environment) -> Result<algebra::Update> {
        match self.parse(environment)? {
            algebra::Request::Update(update) => Ok(update),
            algebra::Request::Query(_) => Err(Error::NotAnUpdate),
        }
    }

    /// Starts the clock. `timeout_option` names the limit that holds unless the request has its own.
    pub(crate) fn start(&self, environment: &Environment, timeout_option: &str) -> Result<Options> {
        let (options, meaning) = (&environment.options, &self.meaning);
        if meaning.bindings.iter().filter_map(|(_, term)| term.as_triple()).any(|triple| triple.is_oversized()) {
            return Err(Error::Limit(ShapeError::Oversized.to_string()));
        }
        Ok(Options {
            cancel: self.deadline(options, timeout_option),
            memory: options.size("query.memory.limit"),
            shared_memory: environment.host.memory.clone(),
            scratch: environment.folder.clone(),
            registry: environment.registry.clone(),
            extensions: environment.extensions.clone(),
            bindings: meaning.bindings.clone(),
            dataset: meaning.dataset.clone(),
            all_graphs: options.is_on("query.all.graphs"),
            describe: options.describe(),
            services: Vec::new(),
            remotes: Vec::new(),
            is_eager: false,
        })
    }
}

impl Meaning {
    fn check_bindings(&self) -> Result<()> {
        let is_used = |name: &str| {
            let mut after_marks = self.text.split(['?', '$']).skip(1);
            after_marks.any(|rest| {
                rest.strip_prefix(name).is_some_and(|after| !after.starts_with(|c| is_name_char(c) && c != '-'))
            })
        };
        let unused = self.bindings.iter().map(|(variable, _)| variable.name()).find(|name| !is_used(name));
        unused.map_or(Ok(()), |name| {
            Err(Error::Invalid(format!("the request has no variable ?{name} to bind; check its spelling")))
        })
    }

    fn sliced(&self, pattern: Pattern) -> Pattern {
        let (inner, offset, limit) = match pattern {
            Pattern::Slice { inner, offset, limit } => (inner, offset, limit),
            pattern => (Box::new(pattern), 0, None),
        };
        Pattern::Slice { inner, offset: self.offset.unwrap_or(offset), limit: self.limit.or(limit) }
    }

    /// Sends what an operation would do to the default graph to the graphs that were given for it.
    fn direct(&self, operation: &mut Operation) -> Result<()> {
        let send = |template: &mut Vec<QuadPattern>, graph: &Option<Iri>| {
            template
                .iter_mut()
                .filter(|quad| quad.graph.is_none())
                .for_each(|quad| quad.graph = graph.clone().map(|name| TermPattern::Term(name.into())));
        };
        match operation {
            Operation::Modify { with, using, .. } if self.dataset.is_some() && (with.is_some() || using.is_some()) => {
                return Err(Error::Invalid(
                    "an update with WITH or USING cannot be given graphs as well; leave one out".into(),
                ));
            }
            Operation::Modify { delete, insert, with: None, .. } => {
                send(delete, &self.delete_graph);
                send(insert, &self.insert_graph);
            }
            Operation::Load { into: into @ None, .. } => into.clone_from(&self.insert_graph),
            Operation::Clear { target: target @ GraphTarget::Default, .. }
            | Operation::Drop { target: target @ GraphTarget::Default, .. } => {
                *target = self.delete_graph.clone().map_or(GraphTarget::Default, GraphTarget::Graph);
            }
            Operation::Transfer { from, to, .. } => {
                (*from, *to) = (from.take().or(self.delete_graph.clone()), to.take().or(self.insert_graph.clone()));
            }
            _ => {}
        }
        Ok(())
    }
}

pub(crate) fn default_base() -> Iri {
    Iri::new_unchecked(DEFAULT_BASE)
}
