//! From a request to what the engine takes: its algebra, its reasoner, its limits.

use std::sync::Arc;
use std::time::Duration;

use edgelore_engine::Options;
use edgelore_model::lexical::is_name_char;
use edgelore_model::{Iri, Reading, ShapeError, SyntaxError};
use edgelore_reason::Reasoner;
use edgelore_sparql::algebra::{self, GraphTarget, Operation, Pattern, QuadPattern, TermPattern};
use edgelore_sparql::{ParseOptions, parse_request};
use edgelore_store::Cancel;

use super::{Meaning, Request};
use crate::environment::Environment;
use crate::{DatabaseOptions, Error, Result};

impl Request {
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
