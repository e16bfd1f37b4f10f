//! Queries, updates, plans and exports. Each starts before its format is needed, so that a server can choose it.

use std::io::Write;

use edgelore::{
    Answer, Database, DatabaseOptions, Error, Export, GraphRights, Graphs, Monitor, PlanNode, RdfFormat, Request,
    Snapshot,
};
use edgelore_security::{Action, Proof};

use crate::activities::Listed;
use crate::transactions::InUse;
use crate::{Activity, ActivityKind, Caller, Code, Form, Question, Report, Result, Wanted, graphs, shelf};

/// A query whose answer is yet to be written.
pub struct Running {
    answer: Answer,
    _context: (Option<InUse>, Listed),
}

impl Running {
    /// Its kind.
    pub fn form(&self) -> Form {
        match &self.answer {
            Answer::Solutions(_) => Form::Rows,
            Answer::Boolean(_) => Form::Boolean,
            Answer::Statements(statements) if statements.may_name_graphs() => Form::Quads,
            Answer::Statements(_) => Form::Triples,
            _ => Form::Nothing,
        }
    }

    /// The answer, if it is that of an ASK.
    pub fn boolean(&self) -> Option<bool> {
        if let Answer::Boolean(value) = self.answer { Some(value) } else { None }
    }

    /// Writes the answer. Statements are shortened by prefixes if `uses_prefixes`.
    pub fn write(self, wanted: Wanted, uses_prefixes: bool, out: impl Write) -> Result {
        match (self.answer, wanted.results, wanted.statements) {
            (Answer::Statements(statements), _, Some(format)) if uses_prefixes => statements.write(out, format)?,
            (Answer::Statements(statements), _, Some(format)) => statements.without_prefixes().write(out, format)?,
            (Answer::Statements(_), ..) => {
                return Code::NotAcceptable
                    .fail("CONSTRUCT and DESCRIBE give statements; choose an RDF format such as TURTLE");
            }
            (answer, Some(format), _) => answer.write(out, format)?,
            _ => {
                return Code::NotAcceptable
                    .fail("RDF formats are for CONSTRUCT and DESCRIBE; choose TABLE, JSON, XML, CSV or TSV");
            }
        };
        Ok(())
    }
}

/// An export that is yet to be written.
pub struct Exporting {
    /// How many statements it has, and warnings.
    pub report: Report,
    /// Whether only a format with graphs can hold it.
    pub needs_graphs: bool,
    snapshot: Snapshot,
    graphs: Graphs,
    monitor: Monitor,
    _listed: Listed,
}

impl Exporting {
    /// Writes it.
    pub fn write(self, format: RdfFormat, out: impl Write) -> Result<Report> {
        self.snapshot.export(&Export::new(format).graphs(self.graphs).monitor(&self.monitor), out)?;
        Ok(self.report)
    }
}

/// A request, and where it runs.
struct Started {
    request: Request,
    database: Database,
    rights: GraphRights,
    transaction: Option<InUse>,
    listed: Listed,
}

impl Started {
    fn snapshot(&self, monitor: &Monitor) -> Result<Snapshot> {
        self.transaction.as_ref().map_or_else(
            || Ok(self.database.snapshot().showing(self.rights.readable())?),
            |open| open.call(&self.rights, monitor, |transaction| Ok(transaction.snapshot()?)),
        )
    }
}

impl Caller {
    fn start(&self, name: &str, question: &Question, action: Action, monitor: &Monitor) -> Result<Started> {
        let (database, transaction) = self.database_in(name, action, question.transaction.as_deref())?;
        let options = database.options();
        let limit = if action == Action::Write { "query.update.timeout" } else { "query.timeout" };
        let limit = edgelore::parse_duration(&options.get(limit)?)?;
        let mut timeout = question.timeout.unwrap_or(limit);
        if *self.user.proof() == Proof::Anonymous && !limit.is_zero() && (timeout.is_zero() || timeout > limit) {
            timeout = limit;
        }
        let request = self.request(name, question, &options)?.timeout(timeout).monitor(monitor);
        let activity = Activity::new(ActivityKind::Query, self.user.name(), name, question.id.as_deref());
        let activity = activity.with_query(request.text(), timeout).within(transaction.as_ref());
        let listed = self.service.activities.start(activity, monitor)?;
        Ok(Started { request, database, rights: self.graph_rights(name, &options), transaction, listed })
    }

    /// What the user may read of the latest state, with the database's options.
    pub(crate) fn readable_state(&self, name: &str) -> Result<(Snapshot, DatabaseOptions)> {
        let database = self.database(name, Action::Read)?;
        let (snapshot, options) = (database.snapshot(), database.options());
        Ok((snapshot.showing(self.graph_rights(name, &options).readable())?, options))
    }

    fn request(&self, database: &str, question: &Question, options: &DatabaseOptions) -> Result<Request> {
        let text = question.text.trim();
        match self.visible_query(text).filter(|stored| [database, "*"].contains(&stored.database.as_str())) {
            Some(stored) if stored.reasoning => {
                Code::Unsupported.fail(format!("the stored query {text} needs reasoning, which is not supported"))
            }
            Some(stored) => question.request(&stored.query, options),
            None if !text.is_empty() && !text.contains([' ', '\t', '\n', '\r', '{', '<', '#']) => {
                match question.is_strict {
                    true => Code::NoSuchQuery.fail(format!("{}; nor is it a file or SPARQL", shelf::not_found(text))),
                    false => Code::BadQuery.fail(format!("{}; nor is it SPARQL", shelf::not_found(text))),
                }
            }
            None => question.request(&question.text, options),
        }
    }

    /// Starts a query.
    pub fn query(&self, database: &str, question: &Question, monitor: &Monitor) -> Result<Running> {
        let started = self.start(database, question, Action::Read, monitor)?;
        let answer = started.snapshot(monitor)?.query(started.request)?;
        Ok(Running { answer, _context: (started.transaction, started.listed) })
    }

    /// Runs an update.
    pub fn update(&self, database: &str, question: &Question, monitor: &Monitor) -> Result {
        self.service.home()?;
        let Started { request, database, rights, transaction, listed: _listed } =
            self.start(database, question, Action::Write, monitor)?;
        self.check_keeps(&database.options())?;
        let caller = self.clone();
        let request = request.load_with(move |iri, monitor| caller.open_source(iri, monitor));
        match &transaction {
            Some(open) => open.call(&rights, monitor, |transaction| Ok(transaction.update(request)?)),
            None => Ok(database.update_within(request, &rights)?),
        }
        .map(drop)
    }

    /// The plan of a query or update; if `is_profiled`, with actual rows and times.
    pub fn plan(&self, database: &str, question: &Question, is_profiled: bool, monitor: &Monitor) -> Result<PlanNode> {
        let started = self.start(database, question, Action::Read, monitor)?;
        let snapshot = started.snapshot(monitor)?;
        Ok(if is_profiled { snapshot.profile(started.request) } else { snapshot.explain(started.request) }?)
    }

    /// Starts an export of the graphs that `names` gives, or of the default graph.
    pub fn start_export(&self, name: &str, names: &[String], monitor: &Monitor) -> Result<Exporting> {
        let (snapshot, options) = self.readable_state(name)?;
        let activity = Activity::new(ActivityKind::Export, self.user.name(), name, None);
        let (listed, graphs) = (self.service.activities.start(activity, monitor)?, graphs::graphs(names, &options)?);
        let count = |graphs: &Graphs| Export::new(RdfFormat::NQuads).graphs(graphs.clone()).count(&snapshot);
        let mut report = Report { exported: count(&graphs)?, ..Report::default() };
        let needs_graphs = match &graphs {
            Graphs::Only(_) if names.is_empty() => {
                let left = snapshot.size() - report.exported;
                report.warnings.extend((left > 0).then(|| {
                    format!("only the default graph was exported; add -g ALL for the {left} statements in named graphs")
                }));
                false
            }
            Graphs::Only(only) => {
                let empty = names
                    .iter()
                    .zip(only)
                    .map(|(name, graph)| Ok::<_, Error>((snapshot.graph_size(graph)? == 0).then_some(name)));
                let empty = empty.filter_map(Result::transpose).take(10).collect::<Result<Vec<_>, _>>()?;
                report.warnings.extend(
                    empty
                        .iter()
                        .map(|name| format!("the graph {} has no statements", &name[..name.floor_char_boundary(200)])),
                );
                only.len() > 1
            }
            _ => count(&Graphs::Named)? > 0,
        };
        Ok(Exporting { report, needs_graphs, snapshot, graphs, monitor: monitor.clone(), _listed: listed })
    }
}
