//! `shell`: a SPARQL prompt, which also runs a script from standard input.

use std::io::{self, IsTerminal};

use clap::Args;
use edgelore::{Database, Error, Input, Iri, Prefixes, RdfFormat, Request, Term};
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context, Editor, Helper, Highlighter, Hinter, Validator};

use super::query::{Format, execute, explain};
use crate::failure::{Result, usage};
use crate::output::say;
use crate::session::{BaseFlag, ReadingFlags, Session, is_file};

const HELP: &str = "\
Type a query or an update. It runs once it is complete; an empty line runs it as it is.
A line that only declares a PREFIX holds until you leave. Tab completes, and Ctrl-C stops a query.
  .explain QUERY   print its plan
  .profile QUERY   run it, and print its plan with rows and times
  .format NAME     TABLE, JSON, XML, CSV, TSV or an RDF format
  .help            print this
  .quit            leave, as Ctrl-D does";

const WORDS: &str = ".explain .format .help .profile .quit ASC ASK AVG BASE BIND BOUND BY CLEAR COALESCE CONCAT CONSTRUCT \
    CONTAINS COUNT DATA DATATYPE DELETE DESC DESCRIBE DISTINCT DROP EXISTS FILTER FROM GRAPH GROUP GROUP_CONCAT HAVING \
    INSERT LANG LIMIT LOAD MAX MIN MINUS NAMED NOT OBJECT OFFSET OPTIONAL ORDER PREDICATE PREFIX REGEX SAMPLE SELECT STR \
    STRSTARTS SUBJECT SUM TRIPLE UNION VALUES WHERE WITH";

/// In a script, a line that starts with one of these goes on with a query that looked complete.
const CONTINUATIONS: [&str; 8] = ["FROM", "GROUP", "HAVING", "LIMIT", "OFFSET", "ORDER", "VALUES", "WHERE"];

#[derive(Args)]
pub struct Command {
    /// A database, or an RDF file
    db: String,
    /// The format of results [default: TABLE]
    #[arg(short, long)]
    format: Option<Format>,
    #[command(flatten)]
    reading: ReadingFlags,
    #[command(flatten)]
    base: BaseFlag,
}

struct Shell<'a> {
    session: &'a Session,
    database: Database,
    command: Command,
    prefixes: Prefixes,
    /// The lines of a request that is not complete yet.
    pending: String,
    has_quit: bool,
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        let database = session.readable(&self.db, &self.reading, self.base.iri.as_ref())?;
        let mut shell = Shell {
            session,
            database,
            command: self,
            prefixes: Prefixes::new(),
            pending: String::new(),
            has_quit: false,
        };
        if io::stdin().is_terminal() { shell.converse() } else { shell.run_script() }
    }
}

impl Shell<'_> {
    fn converse(&mut self) -> Result {
        let broken =
            |error: ReadlineError| Error::Input { name: "the terminal".into(), cause: io::Error::other(error) };
        let config = Config::builder().completion_type(CompletionType::List).build();
        let mut editor = Editor::<Vocabulary, FileHistory>::with_config(config).map_err(broken)?;
        editor.set_helper(Some(Vocabulary { database: self.database.clone(), names: Default::default() }));
        // History is a convenience: the prompt works without it.
        let history = self
            .session
            .home_path()
            .filter(|home| home.join("edgelore.home").exists())
            .map(|home| home.join("shell.history"));
        history.iter().for_each(|path| editor.load_history(path).unwrap_or_default());
        say("Type a SPARQL query, or .help. Ctrl-D leaves.")?;
        let prompt = format!("{}> ", crate::output::printable(&self.command.db));
        while !self.has_quit {
            let line = match editor.readline(if self.pending.is_empty() { prompt.as_str() } else { "... " }) {
                Ok(line) => line,
                Err(ReadlineError::Interrupted) => {
                    self.pending.clear();
                    continue;
                }
                Err(ReadlineError::Eof) => break,
                Err(error) => return Err(broken(error).into()),
            };
            self.take(&line);
            if !self.pending.is_empty() && (line.trim().is_empty() || self.is_complete()) {
                editor.add_history_entry(self.pending.trim_end()).map_err(broken)?;
                history.iter().for_each(|path| editor.append_history(path).unwrap_or_default());
                self.run_pending().unwrap_or_else(|failure| _ = failure.report());
                self.session.interrupt.reset();
            }
        }
        Ok(())
    }

    /// Stops at the first failure, since what follows may depend on it.
    fn run_script(&mut self) -> Result {
        let mut lines = io::stdin().lines();
        while let Some(line) =
            self.session.interrupt.watch("Waiting for input", crate::progress::Prints::Result, |_| lines.next())
        {
            let line = line.map_err(|cause| Error::Input { name: "standard input".into(), cause })?;
            let first = line.split(|c: char| !c.is_alphabetic()).find(|word| !word.is_empty()).unwrap_or_default();
            let continues = CONTINUATIONS.iter().any(|word| word.eq_ignore_ascii_case(first))
                || line.trim_start().starts_with(['#', '{', '('])
                || line.trim().is_empty();
            if !self.pending.is_empty() && !continues && self.is_complete() {
                self.run_pending()?;
            }
            if self.has_quit {
                return Ok(());
            }
            self.take(line.trim_start_matches('\u{FEFF}'));
            if line.trim_end().ends_with(';') && self.is_complete() {
                self.run_pending()?;
            }
        }
        if self.pending.is_empty() { Ok(()) } else { self.run_pending() }
    }

    fn take(&mut self, line: &str) {
        if !(self.pending.is_empty()
            && (line.trim().is_empty() || line.trim_start().starts_with('#') && !line.contains('\n')))
        {
            self.pending.extend([line, "\n"]);
        }
    }

    /// The dot command that the pending text starts with, if any, and the rest.
    fn split(&self) -> (&str, &str) {
        let text = self.pending.trim();
        let (command, rest) =
            if text.starts_with('.') { text.split_once(char::is_whitespace).unwrap_or((text, "")) } else { ("", text) };
        (command, rest.trim_start())
    }

    /// People end a request with a semicolon out of habit.
    fn request(&self, text: &str) -> Request {
        let request = Request::new(text.trim_end_matches(';')).prefixes(&self.prefixes).allow_file_loads();
        self.command.base.iri.clone().into_iter().fold(request, Request::base)
    }

    fn is_complete(&self) -> bool {
        match self.split() {
            ("" | ".explain" | ".profile", text) => {
                !matches!(self.database.snapshot().explain(self.request(text)), Err(Error::Syntax(fault)) if fault.is_at_end())
            }
            _ => true,
        }
    }

    fn run_pending(&mut self) -> Result {
        let (command, text) = self.split();
        let (command, text) = (command.to_owned(), text.to_owned());
        self.pending.clear();
        match command.as_str() {
            "" if matches!(text.trim_end_matches(';'), "exit" | "quit") => self.has_quit = true,
            "" => match declared_by(&text) {
                Some(prefixes) => self.prefixes.extend(&prefixes),
                None => execute(
                    self.session,
                    &self.database,
                    is_file(&self.command.db),
                    self.request(&text),
                    self.command.format,
                )?,
            },
            ".explain" | ".profile" => {
                explain(self.session, &self.database.snapshot(), self.request(&text), command == ".profile")?
            }
            ".format" => self.command.format = Some(text.parse().or_else(usage::<Format>)?),
            ".help" => HELP.lines().try_for_each(say)?,
            ".quit" | ".exit" => self.has_quit = true,
            _ => return usage(format!("{command} is not a command; .help lists them")),
        }
        Ok(())
    }
}

/// The prefixes of a text that does nothing but declare them, which Turtle and SPARQL do alike.
fn declared_by(text: &str) -> Option<Prefixes> {
    let is_declaration = text.get(..6).is_some_and(|start| start.eq_ignore_ascii_case("PREFIX"));
    is_declaration.then(|| Input::text(text, RdfFormat::Turtle).declared_prefixes().ok()).flatten()
}

/// Completes keywords, prefixes, and the database's predicates and classes.
#[derive(Helper, Highlighter, Hinter, Validator)]
struct Vocabulary {
    database: Database,
    names: std::cell::OnceCell<Vec<String>>,
}

impl Vocabulary {
    fn gather(&self) -> Vec<String> {
        let options = self.database.options();
        let query = "SELECT DISTINCT ?name { { ?s ?name ?o } UNION { ?s a ?name } } LIMIT 10000";
        let request = Request::new(query)
            .default_graph(Iri::new_unchecked("tag:stardog:api:context:all"))
            .timeout(std::time::Duration::from_secs(1));
        let used =
            self.database.select(request).into_iter().flatten().flatten().filter_map(|row| match row.get("name")? {
                Term::Iri(iri) => {
                    options.prefixes().shorten(iri.as_str()).map(|(prefix, local)| format!("{prefix}:{local}"))
                }
                _ => None,
            });
        options.prefixes().iter().map(|(name, _)| format!("{name}:")).chain(used).collect()
    }
}

impl Completer for Vocabulary {
    type Candidate = String;

    fn complete(&self, line: &str, position: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..position].trim_end_matches(|c: char| c.is_alphanumeric() || "_-:.?".contains(c)).len();
        let word = &line[start..position];
        let keywords =
            WORDS.split_whitespace().filter(|keyword| keyword.to_lowercase().starts_with(&word.to_lowercase()));
        let names =
            self.names.get_or_init(|| self.gather()).iter().map(String::as_str).filter(|name| name.starts_with(word));
        Ok((start, keywords.chain(names).filter(|_| !word.is_empty()).map(str::to_owned).collect()))
    }
}
