//! `query`, `query explain` and `query obfuscate`.

use std::io::{self, Write};
use std::path::Path;
use std::str::FromStr;
use std::time::{Duration, Instant};

use clap::{Args, Subcommand};
use edgelore::{Error, Model, Monitor, RdfFormat, Request, ResultFormat, UnknownFormat, UnknownModel};
use edgelore_service::{Form, Question, Wanted};

use super::{running, search};
use crate::failure::{Result, usage, warn};
use crate::flags::{self, FileFlags, ObfuscationFlags, ReasoningFlags, setting};
use crate::output::{Destination, say, since};
use crate::progress::Prints;
use crate::session::{Session, Target, is_file};

pub const HELP: &str = "\
`execute` may be left out: edgelore query [-f FORMAT] [-b VAR=TERM] [--timeout TIME] DB QUERY
See `edgelore help query execute` for all flags.";

#[derive(Subcommand)]
pub enum Command {
    /// Run a query or an update
    Execute {
        #[command(flatten)]
        asked: Asked,
        /// TABLE, JSON, XML, CSV, SPREADSHEET, TSV, HTML, BOOLEAN or BINARY; for CONSTRUCT and DESCRIBE an RDF format [default: TABLE, or PRETTY_TRIG]
        #[arg(short, long)]
        format: Option<Format>,
    },
    /// Print the plan of a query or an update
    Explain {
        #[command(flatten)]
        asked: Asked,
        /// Run the query, and add the actual rows and times
        #[arg(long)]
        profile: bool,
    },
    /// Search the literals for words
    Search(search::Searching),
    /// Print a query for the data that `data obfuscate` wrote, given the same flags
    Obfuscate {
        /// A database, or an RDF file
        db: String,
        /// SPARQL text, a file that holds it, - for standard input, or a stored query's name
        query: String,
        #[arg(short, long, hide = true)]
        reasoning: bool,
        #[command(flatten)]
        hiding: ObfuscationFlags,
        #[command(flatten)]
        file: FileFlags,
    },
    #[command(flatten)]
    Running(running::Command),
}

#[derive(Args)]
pub struct Asked {
    /// A database, or an RDF file
    db: String,
    /// SPARQL text, a file that holds it, - for standard input, or a stored query's name
    query: String,
    /// Give a variable a value, such as who=:ada or name='"Ada"'; several may follow one -b
    #[arg(short, long, value_name = "VAR=TERM", value_parser = setting)]
    bind: Vec<(String, String)>,
    /// The default graph, for reading and writing: an IRI, or for a query ALL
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
    /// Run within this open transaction
    #[arg(long, value_name = "ID")]
    tx: Option<String>,
    /// Ask of the state at this version, tag or time
    #[arg(long, value_name = "VERSION", value_parser = flags::past, conflicts_with = "tx")]
    at: Option<String>,
    /// Rewrite it for data that is kept in this metadata model, or none [default: the option metadata.model]
    #[arg(long, value_name = "MODEL", value_parser = model_name)]
    model: Option<String>,
    /// Count a reified or quoted triple as asserted there
    #[arg(long)]
    assert_reified: bool,
    #[command(flatten)]
    reasoning: ReasoningFlags,
    #[command(flatten)]
    file: FileFlags,
}

fn model_name(name: &str) -> Result<String, UnknownModel> {
    if name.eq_ignore_ascii_case("none") {
        Ok(name.to_owned())
    } else {
        name.parse().map(|model: Model| model.to_string())
    }
}

/// A format by its name. One name is that of both kinds, and which is wanted shows only once the input is read.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Format {
    pub results: Option<ResultFormat>,
    pub statements: Option<RdfFormat>,
}

impl FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match (name.parse(), name.parse()) {
            (Err(results), Err(statements)) => {
                let (results, statements): (UnknownFormat, UnknownFormat) = (results, statements);
                let (first, others) = if statements.to_string().contains("did you mean") {
                    (statements, "results, such as CSV")
                } else {
                    (results, "RDF, such as TURTLE")
                };
                Err(format!("{first}, or a format of {others}"))
            }
            (results, statements) => Ok(Self { results: results.ok(), statements: statements.ok() }),
        }
    }
}

impl Format {
    pub fn is_binary(self) -> bool {
        self.statements == Some(RdfFormat::Binary)
            || matches!(self.results, Some(ResultFormat::BinaryRdf4j | ResultFormat::BinaryStardog))
    }
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        match self {
            Self::Execute { asked, format } => {
                asked.open(session).and_then(|(target, question)| execute(session, &target, &question, format))
            }
            Self::Explain { asked, profile } => {
                asked.open(session).and_then(|(target, question)| explain(session, &target, &question, profile))
            }
            // Reasoning would not change the text.
            Self::Obfuscate { db, query, hiding, file, .. } => {
                let ((text, source), Target { holder, name, .. }) = (read_text(&query)?, session.readable(&db, &file)?);
                let options = holder.commands().options(&name)?;
                let request = file.base.iri.into_iter().fold(Request::new(&text), Request::base);
                let request = source.as_deref().into_iter().fold(request, Request::named);
                let stored = request.check(&options).err().map(|_| holder.commands().stored_queries()).transpose()?;
                let stored = stored.into_iter().flatten().find(|stored| stored.name == text);
                let request = stored.map_or(request, |stored| Request::new(stored.query));
                Ok(writeln!(io::stdout(), "{}", hiding.obfuscation()?.request(&request, &options)?)?)
            }
            Self::Search(searching) => searching.run(session),
            Self::Running(command) => command.run(session),
        }
    }
}

impl Asked {
    pub fn open(self, session: &Session) -> Result<(Target, Question)> {
        if self.at.is_some() && is_file(&self.db) {
            return usage("a file has no versions; --at is for a database with versioning.enabled");
        } else if self.db == "-" && self.query == "-" {
            return usage("standard input can hold the data or the query, not both");
        }
        let (text, source) =
            session.interrupt.watch("Reading the query", Prints::Result, |_| read_text(&self.query))?;
        let model = self.model.as_ref().and_then(|name| name.parse().ok());
        let target = session.readable_in(&self.db, &self.file, model)?;
        // An update refuses to write to several graphs.
        let written =
            if self.named_graph.len() > 1 { Some("ALL".to_owned()) } else { self.named_graph.first().cloned() };
        let question = Question {
            text,
            source,
            base: self.file.base.iri,
            bindings: self
                .bind
                .into_iter()
                .map(|(variable, value)| (variable.trim_start_matches(['?', '$']).to_owned(), value))
                .collect(),
            is_strict: true,
            reasoning: self.reasoning.schema(&target),
            model: self.model,
            asserts_reified: self.assert_reified,
            named_graphs: written.iter().map(|_| "NAMED".to_owned()).collect(),
            default_graphs: self.named_graph,
            insert_graph: written.clone(),
            delete_graph: written,
            limit: self.limit,
            offset: self.offset,
            timeout: self.timeout,
            at: self.at,
            transaction: self.tx,
            ..Question::default()
        };
        if is_file(&self.db) && !self.assert_reified && model == Some(Model::StdReif) {
            note_unasserted(&target)?;
        }
        Ok((target, question))
    }
}

/// Much published reification stands in place of its triples, and a plain pattern then finds nothing.
fn note_unasserted(target: &Target) -> Result {
    const SOME_BUT_NONE_ASSERTED: &str =
        "ASK { { SELECT (COUNT(*) AS ?claims) (SUM(IF(EXISTS { ?s ?p ?o }, 1, 0)) AS ?asserted) {
        SELECT ?s ?p ?o { ?claim <http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies> <<( ?s ?p ?o )>> } LIMIT 1000
        } } FILTER(?claims > 0 && ?asserted = 0) }";
    let question = Question {
        text: SOME_BUT_NONE_ASSERTED.into(),
        model: Some(Model::StdReif.to_string()),
        default_graphs: vec!["ALL".into()],
        ..Question::default()
    };
    let (wanted, mut answer) = (Wanted { results: Some(ResultFormat::Csv), statements: None }, Vec::new());
    target.holder.commands().execute(&target.name, &question, wanted, &mut answer, &Monitor::new())?;
    if answer.trim_ascii_end().ends_with(b"true") {
        warn(
            "the reified triples are not statements too, so only << s p o >> matches them; --assert-reified counts them as such",
        );
    }
    Ok(())
}

/// The text that an argument stands for, and the name of its source if that is not the argument itself.
pub fn read_text(argument: &str) -> Result<(String, Option<String>), Error> {
    // Hardly any file's name holds a brace. Another single word may be a stored query's name.
    let is_path = !argument.contains(['{', '<'])
        && (argument.contains('/') || [".rq", ".ru", ".sparql"].iter().any(|end| argument.ends_with(end)));
    Ok(match argument {
        "-" => (flags::read_text(io::stdin(), "standard input")?, Some("standard input".into())),
        path if is_path || Path::new(path).is_file() => (flags::read_file(Path::new(path))?, Some(path.to_owned())),
        text => (text.to_owned(), None),
    })
}

/// Counts the lines that pass, which for a table tells its rows.
struct Lines<W>(W, usize);

impl<W: Write> Write for Lines<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect(|&written| self.1 += bytes[..written].iter().filter(|&&byte| byte == b'\n').count())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Runs a request and prints its answer.
pub fn execute(session: &Session, target: &Target, question: &Question, format: Option<Format>) -> Result {
    /// The header, and three rules.
    const FRAME: usize = 4;
    let is_for_people = format.is_none_or(|format| format.results == Some(ResultFormat::Table));
    let wanted = match format {
        Some(Format { results, statements }) if !is_for_people => Wanted { results, statements },
        _ => Wanted { results: Some(ResultFormat::Table), statements: Some(RdfFormat::PrettyTriG) },
    };
    Destination::new(None, None)?.check_suits(format.is_some_and(Format::is_binary))?;
    let (start, mut out) = (Instant::now(), Lines(io::stdout(), 0));
    match session.interrupt.watch("Running", Prints::Result, |monitor| {
        let form = target.holder.commands().execute(&target.name, question, wanted, &mut out, monitor);
        form.inspect(|_| monitor.take_warnings().iter().for_each(warn))
    })? {
        Form::Rows if is_for_people => say("")
            .and_then(|()| say(format!("Query returned {} results in {}", out.1.saturating_sub(FRAME), since(start)))),
        Form::Nothing if is_for_people => say(format!("Update query processed successfully in {}.", since(start))),
        _ => Ok(()),
    }
}

pub fn explain(session: &Session, target: &Target, question: &Question, is_profiled: bool) -> Result {
    let plan = session.interrupt.watch("Running", Prints::Nothing, |monitor| {
        target.holder.commands().explain(&target.name, question, is_profiled, monitor)
    })?;
    plan.lines().try_for_each(say)
}
