//! Reading a file of JSON-LD piece by piece, each as a document of its own, so that it need not fit in memory.
//!
//! A piece is an item of the outermost array, or some items of the outermost `@graph`. Since a key that follows that can
//! change its meaning, `@graph` is cut only once it is too large to hold.

use std::sync::Arc;

use edgelore_model::SyntaxError;

use super::Fault;
use super::contexts::{Context, Processor, Use};
use super::expand::Expander;
use super::item::Part;
use super::json::{Json, JsonReader, Object, Token};
use super::to_rdf::{Emitter, Failure, Losses};
use crate::read::ReadOptions;
use crate::read::transcode::{Lines, Result, Transcoder};
use crate::{Bytes, ReadError};

/// The bytes and values from which on `@graph` is cut, and those of each later piece.
const FIRST_PIECE: (usize, usize) = (32 << 20, 1_000_000);
const LATER_PIECE: (usize, usize) = (1 << 20, 30_000);

pub struct Documents<'a> {
    json: JsonReader<'a>,
    options: ReadOptions,
    expander: Expander,
    state: State,
    /// What holds before the document says anything.
    first_context: Option<Arc<Context>>,
    losses: Losses,
    has_nodes: bool,
}

enum State {
    Start,
    InArray,
    /// With the entries before `@graph`.
    InGraph(Object),
    Ended,
}

impl<'a> Documents<'a> {
    pub fn new(bytes: Bytes<'a>, options: &ReadOptions) -> Self {
        let base = options.base.as_ref().map(|base| oxiri::Iri::parse_unchecked(base.as_str().to_owned()).into());
        let (json, expander) =
            (JsonReader::new(bytes, &options.name), Expander::new(Processor::new(options.json_ld.clone(), base)));
        let (options, losses) = (options.clone(), Losses::default());
        Self { json, options, expander, state: State::Start, first_context: None, losses, has_nodes: false }
    }

    /// The next piece, or `None` at the end.
    fn next_piece(&mut self) -> Result<Option<Json>> {
        match std::mem::replace(&mut self.state, State::Ended) {
            State::Start => match self.json.next()? {
                Token::StartArray => {
                    self.state = State::InArray;
                    self.next_piece()
                }
                Token::StartObject => self.outermost_object(),
                other => self.json.value(other, 0),
            },
            State::InArray => Ok(self.json.next_value(1)?.inspect(|_| self.state = State::InArray)),
            State::InGraph(head) => {
                let (items, is_whole) = self.items(Some(LATER_PIECE))?;
                if is_whole && let Token::Key(key) = self.json.next()? {
                    let problem =
                        format!("the key \"{key:.100}\" follows a @graph of more than 32 MiB or a million values");
                    return Err(self.json.error(&problem, "put it before \"@graph\""));
                }
                self.with_graph(head, items, is_whole)
            }
            State::Ended => Ok(None),
        }
    }

    fn outermost_object(&mut self) -> Result<Option<Json>> {
        let mut head = Object { line: self.json.line(), entries: Vec::new() };
        while let Token::Key(key) = self.json.next()? {
            let value = match self.json.next()? {
                Token::StartArray if &*key == "@graph" => {
                    let is_shared =
                        |(key, value): (&str, &Json)| key == "@context" || key == "@id" && value.text().is_some();
                    let may_cut = head.iter().all(is_shared) && head.iter().any(|(key, _)| key == "@context");
                    match self.items(may_cut.then_some(FIRST_PIECE))? {
                        (items, true) => Some(items),
                        (items, false) => return self.with_graph(head, items, false),
                    }
                }
                other => self.json.value(other, 1)?,
            };
            head.entries.extend(value.map(|value| (key, value)));
        }
        self.json.finish(head).map(Some)
    }

    /// The items of the open array until they are past `most`, and whether they were its last.
    fn items(&mut self, most: Option<(usize, usize)>) -> Result<(Json, bool)> {
        let mut items = Vec::new();
        while most.is_none_or(|(bytes, values)| self.json.held.0 < bytes && self.json.held.1 < values) {
            let Some(item) = self.json.next_value(2)? else { return Ok((Json::Array(items.into()), true)) };
            items.push(item);
        }
        Ok((Json::Array(items.into()), false))
    }

    fn with_graph(&mut self, mut head: Object, items: Json, is_whole: bool) -> Result<Option<Json>> {
        if !is_whole {
            self.state = State::InGraph(head.clone());
        }
        head.entries.push(("@graph".into(), items));
        self.json.finish(head).map(Some)
    }

    fn error(&self, line: u64, fault: &Fault) -> ReadError {
        let hint = match fault.code {
            "loading remote context failed" => {
                "map its address to a file with --context ADDRESS=FILE, or the property jsonld.contexts"
            }
            "too large" => "shorten the IRIs of its contexts, or split it",
            _ => "correct the object that starts on that line",
        };
        let error = SyntaxError::at("{ ... }", 0, format!("{}: {:.500}", fault.code, fault.about));
        error.with_hint(hint).shifted(line.saturating_sub(1), 0).in_source(&self.options.name).into()
    }

    fn first_context(&mut self) -> super::Outcome<Arc<Context>> {
        let processor = &mut self.expander.processor;
        let mut empty = Context::default();
        empty.base.clone_from(&processor.base);
        let (empty, given) =
            (Arc::new(empty), processor.options.expand_context.as_deref().map(|address| Json::String(address.into())));
        let first = given.map_or(Ok(empty.clone()), |given| {
            processor.process(&empty, &given, &processor.base.clone(), Use::Embedded)
        })?;
        Ok(self.first_context.insert(first).clone())
    }

    fn emit(&mut self, piece: Json, is_outermost: bool, out: &mut Lines) -> Result {
        self.expander.processor.allowance = (64 << 20) + 100 * self.json.held.0;
        let (context, mut items) = (self.first_context.clone().map_or_else(|| self.first_context(), Ok), Vec::new());
        let expanded = context.and_then(|context| self.expander.expand(&context, None, &piece, false, &mut items));
        expanded.map_err(|fault| self.error(self.expander.line, &fault))?;
        drop(piece);
        if let Some(context) = self.expander.outermost.take() {
            let prefixes = context
                .terms
                .iter()
                .filter_map(|(name, term)| Some((name, term.as_ref().filter(|term| term.is_prefix)?.iri.as_ref()?)));
            prefixes.for_each(|(name, namespace)| out.declare(name, namespace));
            context.vocabulary.iter().for_each(|vocabulary| out.declare("", vocabulary));
        }
        let items = match &items[..] {
            [only] if is_outermost && only.id.is_none() && !only.has_index && only.is_graph() => {
                only.part(&Part::Graph).unwrap_or_default()
            }
            all => all,
        };
        self.has_nodes |= !items.is_empty();
        let (is_conformant, direction) = (self.options.conformant, self.options.json_ld.direction);
        Emitter { out, is_conformant, direction, losses: &mut self.losses }.all(items, Some("")).map_err(|failure| {
            match failure {
                Failure::Fault(fault) => self.error(out.origin, &fault),
                Failure::Read(error) => error,
            }
        })
    }

    fn end(&mut self) -> Result {
        let ((keys, count), name) = (&self.expander.unmapped, &self.options.name);
        if *count > 0 && !self.has_nodes && !self.expander.has_context && !self.options.conformant {
            let error = SyntaxError::at(
                "{ ... }",
                0,
                "this is JSON, but not JSON-LD: it has no @context, and no key is an IRI",
            );
            return Err(error
                .with_hint("Wikibase's or meta-rdf's JSON needs `convert --from`; a download may be the server's error message")
                .in_source(name)
                .into());
        }
        let keys = keys.iter().map(String::as_str).collect::<Vec<_>>().join(", ");
        for (count, what) in [
            (*count, format!("value(s) under keys that its context does not map to an IRI, such as {keys}")),
            (self.expander.floating, "value(s) or list(s) that belong to no property".into()),
            (self.losses.statements, "statement(s) with an ill-formed term".into()),
            (self.losses.directions, "text direction(s), which need a language".into()),
        ] {
            if count > 0 {
                self.options
                    .remarks
                    .warn(format!("as JSON-LD's standard says, {name} was read without {count} {what}"));
            }
        }
        self.json.next().map(drop)
    }
}

impl Transcoder for Documents<'_> {
    fn step(&mut self, out: &mut Lines) -> Result<bool> {
        self.json.release();
        let Some(piece) = self.next_piece()? else { return self.end().map(|()| false) };
        self.emit(piece, !matches!(self.state, State::InArray), out).map(|()| true)
    }
}
