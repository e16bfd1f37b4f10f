//! `query` and `query explain`.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::str::FromStr;
use std::time::{Duration, Instant};

use clap::{Args, Subcommand};
use edgelore::{Answer, Database, Error, Iri, RdfFormat, Request, ResultFormat, Snapshot, Term};

use super::setting;
use crate::failure::{Failure, Result, unsupported, usage};
use crate::output::{say, since};
use crate::progress::Prints;
use crate::session::{BaseFlag, ReadingFlags, Session, graph_iri, is_file};

pub const HELP: &str = "\
`execute` may be left out: edgelore query [-f FORMAT] [-b VAR=TERM] [--timeout TIME] DB QUERY
See `edgelore help query execute` for all flags.";

#[derive(Subcommand)]
pub enum Command {
    /// Run a query or an update
    Execute {
        #[command(flatten)]
        question: Question,
        /// TABLE, JSON, XML, CSV or TSV; for CONSTRUCT and DESCRIBE an RDF format [default: TABLE, or PRETTY_TRIG]
        #[arg(short, long)]
        format: Option<Format>,
    },
    /// Print the plan of a query or an update
    Explain {
        #[command(flatten)]
        question: Question,
        /// Run the query, and add the actual rows and times
        #[arg(long)]
        profile: bool,
    },
}

#[derive(Args)]
pub struct Question {
    /// A database, or an RDF file
    db: String,
    /// SPARQL text, a file that holds it, or - for standard input
    query: String,
    /// Give a variable a value, such as who=:ada or name='"Ada"'; several may follow one -b
    #[arg(short, long, value_name = "VAR=TERM", value_parser = setting)]
    bind: Vec<(String, String)>,
    /// The default graph, in place of FROM: an IRI, or ALL
    #[arg(short = 'g', long, value_name = "GRAPH")]
    named_graph: Vec<String>,
    /// Replace the query's LIMIT
    #[arg(short, long)]
    limit: Option<u64>,
    /// Replace the query's OFFSET
    #[arg(short, long)]
    offset: Option<u64>,
    /// Stop after this long, such as 500ms, 30s or 2h; 0 for never [default: the option query.timeout]
    #[arg(long, value_name = "TIME", value_parser = edgelore::parse_duration)]
    timeout: Option<Duration>,
    #[arg(short, long, hide = true)]
    reasoning: bool,
    #[command(flatten)]
    reading: ReadingFlags,
    #[command(flatten)]
    base: BaseFlag,
}

/// Which of the two kinds is wanted shows only once the query is read.
#[derive(Clone, Copy)]
pub enum Format {
    Results(ResultFormat),
    Rdf(RdfFormat),
}

impl FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let for_results =
            |error| name.parse().map(Self::Rdf).map_err(|_| format!("{error}, or an RDF format such as TURTLE"));
        name.parse().map(Self::Results).or_else(for_results)
    }
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        match self {
            Self::Execute { question, format } => {
                let (database, request) = question.open(session)?;
                execute(session, &database, is_file(&question.db), request, format)
            }
            Self::Explain { question, profile } => {
                let (database, request) = question.open(session)?;
                explain(session, &database.snapshot(), request, profile)
            }
        }
    }
}

impl Question {
    fn open(&self, session: &Session) -> Result<(Database, Request)> {
        if self.reasoning {
            return unsupported("reasoning is not supported; leave --reasoning out to query the asserted statements");
        }
        if self.db == "-" && self.query == "-" {
            return usage("standard input can hold the data or the query, not both");
        }
        let mut request = session
            .interrupt
            .watch("Reading the query", Prints::Result, |_| read_request(&self.query))?
            .allow_file_loads();
        let database = session.readable(&self.db, &self.reading, self.base.iri.as_ref())?;
        let snapshot = database.snapshot();
        for (variable, text) in &self.bind {
            request = request.bind(variable.trim_start_matches(['?', '$']), bound_term(&snapshot, variable, text)?);
        }
        for graph in &self.named_graph {
            request = request.default_graph(graph_iri(graph, Some(&snapshot))?);
        }
        if !self.named_graph.is_empty() {
            request = request.named_graph(graph_iri("NAMED", None)?);
        }
        request = self.base.iri.clone().into_iter().fold(request, Request::base);
        request = self.limit.into_iter().fold(request, Request::limit);
        request = self.offset.into_iter().fold(request, Request::offset);
        Ok((database, self.timeout.into_iter().fold(request, Request::timeout)))
    }
}

fn read_request(argument: &str) -> Result<Request, Error> {
    if argument == "-" {
        return Request::read(io::stdin(), "standard input");
    }
    // Hardly any SPARQL is one word, and hardly any file's name holds a brace.
    let is_name = !argument.is_empty() && !argument.contains([' ', '\n', '\t', '{', '<'])
        || [".rq", ".ru", ".sparql"].iter().any(|end| argument.ends_with(end) && !argument.contains('{'));
    if !is_name && !Path::new(argument).is_file() {
        return Ok(Request::new(argument));
    }
    Request::read(File::open(argument).map_err(|cause| Error::Input { name: argument.to_owned(), cause })?, argument)
}

fn bound_term(snapshot: &Snapshot, variable: &str, text: &str) -> Result<Term> {
    // A shell would take angle brackets for itself, so a bare address is accepted too.
    let bare = || Iri::new(text).ok().filter(|_| text.contains("://") || text.starts_with("urn:"));
    snapshot.parse_term(text).or_else(|error| match (bare(), error) {
        (Some(iri), _) => Ok(iri.into()),
        (None, error) => usage(format!(
            "the value of {variable} is not a term; a string needs quotes, as in {variable}='\"text\"': {error}"
        )),
    })
}

/// Runs a request and prints its answer. A file's data `is_read_only`, since a change to it would be lost.
pub fn execute(
    session: &Session,
    database: &Database,
    is_read_only: bool,
    request: Request,
    format: Option<Format>,
) -> Result {
    let start = Instant::now();
    let closing = session.interrupt.watch("Running", Prints::Result, |monitor| {
        let request = request.monitor(monitor);
        let answer =
            if is_read_only { database.query(request).map_err(with_file_note)? } else { database.execute(request)? };
        print_answer(answer, format, start)
    })?;
    closing.map_or(Ok(()), |line| line.lines().try_for_each(say))
}

fn with_file_note(error: Error) -> Failure {
    match error {
        Error::Invalid(ref problem) if problem.ends_with("not an update") => Failure::Noted(
            error,
            "A file is read-only. To change its data, load it with `edgelore db create -n NAME FILE`.",
        ),
        other => other.into(),
    }
}

/// Returns the line that follows an answer meant for people.
fn print_answer(answer: Answer, format: Option<Format>, start: Instant) -> Result<Option<String>> {
    let out = io::stdout().lock();
    let is_for_people = matches!(format, None | Some(Format::Results(ResultFormat::Table)));
    match (answer, format) {
        (Answer::Updated(_), _) => {
            Ok(is_for_people.then(|| format!("Update query processed successfully in {}.", since(start))))
        }
        (Answer::Statements(statements), Some(Format::Rdf(format))) => {
            Ok(statements.write(out, format).map(|_| None)?)
        }
        (Answer::Statements(statements), _) if is_for_people => {
            Ok(statements.write(out, RdfFormat::PrettyTriG).map(|_| None)?)
        }
        (Answer::Statements(_), _) => {
            usage("CONSTRUCT and DESCRIBE give statements; choose TURTLE, TRIG, NTRIPLES or NQUADS")
        }
        (_, Some(Format::Rdf(format))) => {
            usage(format!("{format} is for CONSTRUCT and DESCRIBE; choose TABLE, JSON, XML, CSV or TSV"))
        }
        (Answer::Solutions(solutions), _) if is_for_people => {
            let count = solutions.write(out, ResultFormat::Table)?;
            Ok(Some(format!("\nQuery returned {count} results in {}", since(start))))
        }
        (answer, Some(Format::Results(format))) => Ok(answer.write(out, format).map(|_| None)?),
        (answer, None) => Ok(answer.write(out, ResultFormat::Table).map(|_| None)?),
    }
}

pub fn explain(session: &Session, snapshot: &Snapshot, request: Request, is_profiled: bool) -> Result {
    let start = Instant::now();
    let plan = session.interrupt.watch("Running", Prints::Nothing, |monitor| match is_profiled {
        true => snapshot.profile(request.monitor(monitor)),
        false => snapshot.explain(request.monitor(monitor)),
    })?;
    if is_profiled {
        writeln!(io::stdout(), "Profiling results: the query ran in {}\n", since(start))?;
    }
    plan.to_string().lines().try_for_each(say)
}
