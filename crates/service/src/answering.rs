//! Queries, updates, plans and exports. Each starts before its format is needed, so that a server can choose it.

use std::io::Write;

use edgelore::{
    Answer, Database, DatabaseOptions, Error, Export, Graphs, Monitor, PlanNode, RdfFormat, Request, Snapshot,
};

use crate::activities::Listed;
use crate::transactions::InUse;
use crate::{Activity, ActivityKind, Code, Form, Question, Report, Result, Service, Wanted, graphs, stored};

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
    transaction: Option<InUse>,
    listed: Listed,
}

impl Started {
    fn snapshot(&self, monitor: &Monitor) -> Result<Snapshot> {
        self.transaction.as_ref().map_or_else(
            || Ok(self.database.snapshot()),
            |open| open.call(monitor, |transaction| Ok(transaction.snapshot()?)),
        )
    }
}

impl Service {
    fn start(&self, name: &str, question: &Question, timeout_option: &str, monitor: &Monitor) -> Result<Started> {
        let (database, transaction) = self.database_in(name, question.transaction.as_deref())?;
        let options = database.options();
        let request = self.request(name, question, &options)?.monitor(monitor);
        let timeout = question.timeout.map_or_else(|| edgelore::parse_duration(&options.get(timeout_option)?), Ok)?;
        let listed = self.activities.start(
            Activity::new(ActivityKind::Query, name, question.id.as_deref())
                .with_query(request.text(), timeout)
                .within(transaction.as_ref()),
            monitor,
        )?;
        Ok(Started { request, database, transaction, listed })
    }

    fn request(&self, database: &str, question: &Question, options: &DatabaseOptions) -> Result<Request> {
        let text = question.text.trim();
        match self.shelf.get(text).filter(|stored| [database, "*"].contains(&stored.database.as_str())) {
            Some(stored) if stored.reasoning => {
                Code::Unsupported.fail(format!("the stored query {text} needs reasoning, which is not supported"))
            }
            Some(stored) => question.request(&stored.query, options),
            None if !text.is_empty() && !text.contains([' ', '\t', '\n', '\r', '{', '<', '#']) => {
                match question.is_strict {
                    true => Code::NoSuchQuery.fail(format!("{}; nor is it a file or SPARQL", stored::not_found(text))),
                    false => Code::BadQuery.fail(format!("{}; nor is it SPARQL", stored::not_found(text))),
                }
            }
            None => question.request(&question.text, options),
        }
    }

    /// Starts a query.
    pub fn query(&self, database: &str, question: &Question, monitor: &Monitor) -> Result<Running> {
        let started = self.start(database, question, "query.timeout", monitor)?;
        let answer = started.snapshot(monitor)?.query(started.request)?;
        Ok(Running { answer, _context: (started.transaction, started.listed) })
    }

    /// Runs an update.
    pub fn update(&self, database: &str, question: &Question, monitor: &Monitor) -> Result {
        self.home()?;
        let started = self.start(database, question, "query.update.timeout", monitor)?;
        self.check_keeps(&started.database.options())?;
        match &started.transaction {
            Some(open) => open.call(monitor, |transaction| Ok(transaction.update(started.request)?)),
            None => Ok(started.database.update(started.request)?),
        }
        .map(drop)
    }

    /// The plan of a query or update; if `is_profiled`, with actual rows and times.
    pub fn plan(&self, database: &str, question: &Question, is_profiled: bool, monitor: &Monitor) -> Result<PlanNode> {
        let started = self.start(database, question, "query.timeout", monitor)?;
        let snapshot = started.snapshot(monitor)?;
        Ok(if is_profiled { snapshot.profile(started.request) } else { snapshot.explain(started.request) }?)
    }

    /// Starts an export of the graphs that `names` gives, or of the default graph.
    pub fn start_export(&self, name: &str, names: &[String], monitor: &Monitor) -> Result<Exporting> {
        let database = self.database(name)?;
        let listed = self.activities.start(Activity::new(ActivityKind::Export, name, None), monitor)?;
        let (snapshot, graphs) = (database.snapshot(), graphs::graphs(names, &database.options())?);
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
