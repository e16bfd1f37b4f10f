//! `shell`: a SPARQL prompt, which also runs a script from standard input.

use std::cell::OnceCell;
use std::io::{self, IsTerminal};
use std::time::Duration;

use clap::Args;
use edgelore::{DatabaseOptions, Error, Input, Iri, Monitor, RdfFormat, ResultFormat};
use edgelore_service::{Question, Wanted};
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context, Editor, Helper, Highlighter, Hinter, Validator};

use super::query::{Format, execute, explain};
use crate::failure::{Result, usage};
use crate::flags::FileFlags;
use crate::output::{printable, say};
use crate::progress::Prints;
use crate::session::{Session, Target};

const HELP: &str = "\
Type a query or an update. It runs once it is complete; an empty line runs it as it is.
After an update, ';' means that more follows in the same transaction.
A line with only a PREFIX or BASE holds until you leave. Tab completes, and Ctrl-C stops a query.
  .explain QUERY   print its plan
  .profile QUERY   run it, and print its plan with rows and times
  .format NAME     TABLE, JSON, XML, CSV, TSV or an RDF format
  .help            print this
  .quit            leave, as Ctrl-D does";

/// The words that a request can start with. In a script, only a line that starts with one ends the request before it.
const OPENERS: &str =
    "ADD ASK BASE CLEAR CONSTRUCT COPY CREATE DELETE DESCRIBE DROP INSERT LOAD MOVE PREFIX SELECT VERSION WITH";
const OTHER_WORDS: &str = ".explain .format .help .profile .quit ASC AVG BIND BOUND BY COALESCE CONCAT CONTAINS COUNT DATA \
    DATATYPE DESC DISTINCT EXISTS FILTER FROM GRAPH GROUP GROUP_CONCAT HAVING LANG LIMIT MAX MIN MINUS NAMED NOT OBJECT \
    OFFSET OPTIONAL ORDER PREDICATE REGEX SAMPLE STR STRSTARTS SUBJECT SUM TRIPLE UNION VALUES WHERE";

#[derive(Args)]
pub struct Command {
    /// A database, or an RDF file
    db: String,
    /// The format of results [default: TABLE]
    #[arg(short, long)]
    format: Option<Format>,
    #[command(flatten)]
    reasoning: crate::flags::ReasoningFlags,
    #[command(flatten)]
    file: FileFlags,
}

struct Shell<'a> {
    session: &'a Session,
    target: Target,
    options: DatabaseOptions,
    format: Option<Format>,
    /// The base and prefixes so far.
    declared: Question,
    /// The lines of a request that is not complete yet.
    pending: String,
    has_quit: bool,
}

impl Command {
    pub fn run(self, session: &Session) -> Result {
        let target = session.readable(&self.db, &self.file)?;
        let (options, declared) = (
            target.holder.commands().options(&target.name)?,
            Question {
                base: self.file.base.iri,
                is_strict: true,
                reasoning: self.reasoning.schema(&target),
                ..Question::default()
            },
        );
        let mut shell =
            Shell { session, target, options, format: self.format, declared, pending: String::new(), has_quit: false };
        if io::stdin().is_terminal() { shell.converse() } else { shell.run_script() }
    }
}

impl Shell<'_> {
    fn converse(&mut self) -> Result {
        let broken =
            |error: ReadlineError| Error::Input { name: "the terminal".into(), cause: io::Error::other(error) };
        let config = Config::builder().completion_type(CompletionType::List).build();
        let mut editor = Editor::<Vocabulary, FileHistory>::with_config(config).map_err(broken)?;
        editor.set_helper(Some(Vocabulary {
            target: self.target.clone(),
            options: self.options.clone(),
            names: OnceCell::new(),
        }));
        // History is a convenience: the prompt works without it.
        let history = self
            .session
            .home_path()
            .ok()
            .filter(|home| home.join("edgelore.home").exists())
            .map(|home| home.join("shell.history"));
        history.iter().for_each(|path| editor.load_history(path).unwrap_or_default());
        say("Type a SPARQL query, or .help. Ctrl-D leaves.")?;
        let prompt = format!("{}> ", printable(&self.target.name));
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
                self.run_pending().unwrap_or_else(|failure| _ = failure.report(false));
                self.session.interrupt.reset();
            }
        }
        Ok(())
    }

    /// Stops at the first failure, since what follows may depend on it.
    fn run_script(&mut self) -> Result {
        let mut lines = io::stdin().lines();
        while let Some(line) = self.session.interrupt.watch("Waiting for input", Prints::Result, |_| lines.next()) {
            let line = line.map_err(|cause| Error::Input { name: "standard input".into(), cause })?;
            let line = line.trim_start_matches('\u{FEFF}');
            let first = line.trim_start().split([' ', '\t', '{', '<', '*', '?', ';']).next().unwrap_or_default();
            let is_command = first.len() > 1 && first.starts_with('.') || matches!(first, "exit" | "quit");
            let opens = is_command || OPENERS.split(' ').any(|word| word.eq_ignore_ascii_case(first));
            if !self.pending.is_empty() && (is_command || opens && self.is_complete()) {
                self.run_pending()?;
            }
            if self.has_quit {
                return Ok(());
            }
            self.take(line);
        }
        if self.pending.is_empty() { Ok(()) } else { self.run_pending() }
    }

    fn take(&mut self, line: &str) {
        let is_empty = line.lines().all(|line| line.trim().is_empty() || line.trim_start().starts_with('#'));
        if !(self.pending.is_empty() && (is_empty || self.declare(line.trim()))) {
            self.pending.extend([line, "\n"]);
        }
    }

    /// Keeps the prefixes or the base of a line that has nothing else, and returns whether it was such a line.
    fn declare(&mut self, line: &str) -> bool {
        let (word, rest) = line.split_once([' ', '\t']).unwrap_or_default();
        if !["PREFIX", "BASE"].contains(&word.to_uppercase().as_str())
            || self.check(&format!("{line}\nASK {{}}")).is_err()
        {
            return false;
        }
        // Turtle declares as SPARQL does. A last prefix with an empty IRI tells the base.
        let input = Input::text(format!("{word} {rest}\nPREFIX edgeloreBase: <>"), RdfFormat::Turtle);
        let Ok(mut prefixes) = self.declared.base.iter().cloned().fold(input, Input::base).declared_prefixes() else {
            return false;
        };
        self.declared.base = prefixes.remove("edgeloreBase").map(Iri::new_unchecked);
        self.declared.prefixes.extend(&prefixes);
        true
    }

    fn check(&self, text: &str) -> Result<(), Error> {
        self.declared.request(text, &self.options).map_err(|fault| Error::Invalid(fault.message))?.check(&self.options)
    }

    /// The dot command that the pending text starts with, if any, and the rest, without the semicolon that people put
    /// after a query out of habit.
    fn split(&self) -> (&str, &str) {
        let text = self.pending.trim();
        let (command, rest) =
            if text.starts_with('.') { text.split_once(char::is_whitespace).unwrap_or((text, "")) } else { ("", text) };
        let is_blank =
            |tail: &str| tail.lines().all(|line| line.trim().is_empty() || line.trim_start().starts_with('#'));
        let bare = rest.rsplit_once(';').filter(|(head, tail)| {
            is_blank(tail) && self.check(rest).is_err() && (self.check(head).is_ok() || !head.contains([' ', '\n']))
        });
        (command, bare.map_or(rest, |(head, _)| head).trim())
    }

    /// An update is not complete while another operation could follow without a further `;`.
    fn is_complete(&self) -> bool {
        match self.split() {
            ("" | ".explain" | ".profile", text) => match self.check(text) {
                Ok(()) => self.check(&format!("{text}\nCLEAR DEFAULT")).is_err(),
                Err(error) => !matches!(error, Error::Syntax(fault) if fault.is_at_end()),
            },
            _ => true,
        }
    }

    fn run_pending(&mut self) -> Result {
        let (command, text) = self.split();
        let (command, question) = (command.to_owned(), Question { text: text.to_owned(), ..self.declared.clone() });
        self.pending.clear();
        match command.as_str() {
            "" if matches!(question.text.as_str(), "exit" | "quit") => self.has_quit = true,
            "" => execute(self.session, &self.target, &question, self.format)?,
            ".explain" | ".profile" => explain(self.session, &self.target, &question, command == ".profile")?,
            ".format" => self.format = Some(question.text.parse().or_else(usage::<Format>)?),
            ".help" => HELP.lines().try_for_each(say)?,
            ".quit" | ".exit" => self.has_quit = true,
            _ => return usage(format!("{command} is not a command; .help lists them")),
        }
        Ok(())
    }
}

/// Completes keywords, prefixes, and the database's predicates and classes.
#[derive(Helper, Highlighter, Hinter, Validator)]
struct Vocabulary {
    target: Target,
    options: DatabaseOptions,
    names: OnceCell<Vec<String>>,
}

impl Vocabulary {
    fn gather(&self) -> Vec<String> {
        let text = "SELECT DISTINCT ?name { { ?s ?name ?o } UNION { ?s a ?name } } LIMIT 10000".to_owned();
        let question = Question {
            text,
            default_graphs: vec!["ALL".into()],
            timeout: Some(Duration::from_secs(1)),
            ..Question::default()
        };
        let (mut rows, wanted, prefixes) =
            (Vec::new(), Wanted { results: Some(ResultFormat::Csv), statements: None }, self.options.prefixes());
        // If it fails there is only less to complete.
        let _ = self.target.holder.commands().execute(&self.target.name, &question, wanted, &mut rows, &Monitor::new());
        let rows = String::from_utf8_lossy(&rows);
        let used =
            rows.lines().filter_map(|iri| prefixes.shorten(iri)).map(|(prefix, local)| format!("{prefix}:{local}"));
        prefixes.iter().map(|(name, _)| format!("{name}:")).chain(used).collect()
    }
}

impl Completer for Vocabulary {
    type Candidate = String;

    fn complete(&self, line: &str, position: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..position].trim_end_matches(|c: char| c.is_alphanumeric() || "_-:.?".contains(c)).len();
        let word = &line[start..position];
        let keywords = OPENERS
            .split(' ')
            .chain(OTHER_WORDS.split_whitespace())
            .filter(|keyword| keyword.to_lowercase().starts_with(&word.to_lowercase()));
        let names =
            self.names.get_or_init(|| self.gather()).iter().map(String::as_str).filter(|name| name.starts_with(word));
        Ok((start, keywords.chain(names).filter(|_| !word.is_empty()).map(str::to_owned).collect()))
    }
}
