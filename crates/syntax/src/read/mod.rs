//! Reading RDF, in a stream and on many threads.
//!
//! A [`Reader`] cuts a text into [`Chunk`]s at the ends of statements. Each chunk knows the prefixes, base and graph in
//! force at its start, so it can be parsed by itself, on any thread, into a [`Sink`]. The formats that cannot be cut are
//! first turned into N-Quads, so that all share one set of checks and the same parallel work.

mod binary;
mod detect;
mod lax;
mod lines;
mod parser;
mod rdf_xml;
mod reader;
mod remarks;
mod rules;
mod sink;
mod skim;
mod split;
pub(crate) mod transcode;
mod trix;
mod turtle;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use edgelore_model::lexical::Names;
use edgelore_model::{GraphName, Iri, Prefixes, Reading, SyntaxError};

pub use self::detect::looks_like_rdf;
use self::parser::Parser;
pub use self::reader::{Reader, decoded, peeked};
pub use self::remarks::{Findings, Rejected, Remarks};
pub use self::sink::{Refused, Sink};
use crate::json_ld::JsonLdOptions;
use crate::{Encoding, RdfFormat};

/// Why a text is taken to be in its format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Certainty {
    /// The user said so.
    Given,
    /// Its name says so. Its content may say otherwise.
    ByName,
    /// Nothing does, and its content decides.
    None,
}

/// How to read a text.
#[derive(Clone, Debug)]
pub struct ReadOptions {
    /// Its format.
    pub format: RdfFormat,
    /// How sure that is.
    pub certainty: Certainty,
    /// What messages call it.
    pub name: String,
    /// What relative IRIs are resolved against, unless it declares a base.
    pub base: Option<Iri>,
    /// Prefixes that it need not declare.
    pub prefixes: Prefixes,
    /// The reading of its destination, and of the text itself unless it says `VERSION "1.2"`.
    pub reading: Reading,
    /// Reads it as if it said that.
    pub is_rdf12: bool,
    /// Reads the format's grammar and nothing more.
    pub conformant: bool,
    /// Refuses invalid IRIs.
    pub strict_iris: bool,
    /// Keeps blank node labels, rather than make them unique to this text.
    pub preserve_labels: bool,
    /// Makes the labels of its unnamed nodes follow from this, rather than from chance.
    pub label_seed: Option<u64>,
    /// Its encoding, unless it starts with a byte-order mark.
    pub encoding: Option<Encoding>,
    /// Guesses the code page of a text that is not UTF-8, with a warning, rather than refuse it.
    pub may_guess_encoding: bool,
    /// Goes on past bad statements, and notes them as rejected.
    pub is_lax: bool,
    /// The graph that the caller puts all statements in, which the rejected ones must name.
    pub destination: Option<GraphName>,
    /// For JSON-LD.
    pub json_ld: JsonLdOptions,
    /// Takes the warnings and the rejected statements. Several texts may share it.
    pub remarks: Remarks,
    /// About how many bytes a chunk has. Smaller ones share the work more evenly, and cost more to hand over.
    pub chunk_size: usize,
}

impl ReadOptions {
    /// The defaults: RDF-star, strict IRIs, and no base or prefixes.
    pub fn new(format: RdfFormat, name: impl Into<String>) -> Self {
        Self {
            format,
            certainty: Certainty::Given,
            name: name.into(),
            base: None,
            prefixes: Prefixes::new(),
            reading: Reading::Star,
            is_rdf12: false,
            conformant: false,
            strict_iris: true,
            preserve_labels: true,
            label_seed: None,
            encoding: None,
            may_guess_encoding: true,
            is_lax: false,
            destination: None,
            json_ld: JsonLdOptions::default(),
            remarks: Remarks::default(),
            chunk_size: 1 << 20,
        }
    }
}

/// What all chunks of one text share.
struct Document {
    options: ReadOptions,
    /// The grammar of its chunks.
    grammar: RdfFormat,
    /// Its place among the texts that share their remarks.
    number: u64,
    /// Starts the labels that are made for its blank nodes.
    label_prefix: String,
    /// Whether it has had a bare `<< >>` or annotation, and whether a form of RDF 1.2, before any `VERSION`.
    forms_seen: [AtomicBool; 2],
    declares_rdf12: AtomicBool,
}

impl Document {
    fn new(options: ReadOptions) -> Self {
        let grammar = if options.format.is_of_turtle_family() { options.format } else { RdfFormat::NQuads };
        let (number, forms_seen, declares_rdf12) = (options.remarks.next_text(), Default::default(), false.into());
        let by_chance = || edgelore_model::lexical::unique_bits() as u64;
        let label_prefix = format!("b{:016x}", options.label_seed.map_or_else(by_chance, |seed| seed ^ number));
        Self { number, options, grammar, label_prefix, forms_seen, declares_rdf12 }
    }

    /// What is in force at its start.
    fn first_scope(&self) -> Scope {
        let options = &self.options;
        // The line formats have no relative IRIs. Where invalid IRIs are taken at all, resolving makes the best of them.
        let base = options.base.as_ref().filter(|_| !self.grammar.is_by_line() || !options.strict_iris);
        let names = Arc::new(Names::new(base, &options.prefixes, options.strict_iris));
        Scope { names, reading: if options.is_rdf12 { Reading::Rdf12 } else { options.reading }, graph: None }
    }
}

/// What is in force between two statements.
#[derive(Clone)]
struct Scope {
    names: Arc<Names>,
    reading: Reading,
    /// The graph whose braces are open.
    graph: Option<GraphName>,
}

/// How much text comes before a chunk.
#[derive(Clone, Copy, Default)]
struct Place {
    bytes: u64,
    lines: u64,
    columns: u64,
}

/// Whole statements of a text.
pub struct Chunk {
    document: Arc<Document>,
    scope: Scope,
    place: Place,
    text: String,
    is_last: bool,
    /// If the text was made from another format: where each of its lines came from.
    origins: Vec<u64>,
    /// In lax reading: where in the whole text a byte that is not UTF-8 was replaced.
    broken: Vec<u64>,
}

impl Chunk {
    /// Gives its statements to `sink`.
    pub fn parse(&self, sink: &mut impl Sink) -> Result<(), SyntaxError> {
        if self.document.options.is_lax {
            return self.parse_laxly(sink);
        }
        let mut parser = Parser::new(&self.document, self.scope.clone(), &self.text, self.place.bytes, sink);
        parser.is_on_first_line = self.place.lines == 0;
        parser.all(self.is_last).map_err(|error| self.located(error, self.place))?;
        self.note_invalid_iris(&mut parser, self.place);
        Ok(())
    }

    /// An error in the text from `place` on, as one in the whole source.
    fn located(&self, error: SyntaxError, place: Place) -> SyntaxError {
        let options = &self.document.options;
        let is_on_last_line = || error.line() + place.lines == self.place.after(&self.text).lines + 1;
        let error = match error.hint() {
            // A text that was saved whole nearly always ends in a line break or a dot.
            Some(hint) if self.may_be_cut() && !hint.contains("cut short") && is_on_last_line() => {
                let hint = format!("the text may be cut short; or else {hint}");
                error.with_hint(hint)
            }
            None if self.may_be_cut() && is_on_last_line() => error.with_hint("the text may be cut short"),
            Some(_) => error,
            None => error.with_hint(usual_cause(options)),
        };
        let error = error.shifted(place.lines, place.columns).in_source(&options.name);
        match self.origins.get(error.line() as usize - 1) {
            Some(&origin) => {
                error.made_from(if options.format == RdfFormat::Binary { "statement" } else { "line" }, origin)
            }
            None => error,
        }
    }

    fn may_be_cut(&self) -> bool {
        let options = &self.document.options;
        let has_lines = self.place.bytes > 0 || self.text.contains(['\n', '\r']);
        self.is_last
            && !options.is_lax
            && has_lines
            && !self.text.ends_with(['\n', '\r', '}'])
            && !self.text.ends_with(" .")
    }

    fn note_invalid_iris<S: Sink>(&self, parser: &mut Parser<'_, S>, place: Place) {
        if let Some((at, iri)) = parser.invalid_iris.first() {
            let (line, name) = (self.located(parser.scan.error_at(*at, ""), place).line(), &self.document.options.name);
            let first = ((self.document.number, place.bytes), format!("<{iri:.200}> on line {line} of {name}"));
            self.document.options.remarks.note_invalid_iris(first, parser.invalid_iris.drain(..).map(|(_, iri)| iri));
        }
    }

    /// Whether the chunks parsed so far had `<<( )>>` or `~`, or declared RDF 1.2.
    pub fn is_rdf12(&self) -> bool {
        let signs = [&self.document.forms_seen[1], &self.document.declares_rdf12];
        self.scope.reading == Reading::Rdf12 || signs.iter().any(|sign| sign.load(Ordering::Relaxed))
    }
}

fn usual_cause(options: &ReadOptions) -> &'static str {
    match options.format {
        _ if options.certainty == Certainty::None => "neither its name nor its content is that of an RDF format",
        RdfFormat::N3 => "only the part of N3 that is Turtle is read: no formulas, rules, paths or variables",
        format if !format.is_of_turtle_family() => "correct what this statement was made from",
        RdfFormat::NTriples => {
            "N-Triples has three full terms and a '.' on each line; a fourth needs N-Quads, prefixes Turtle"
        }
        RdfFormat::NQuads => "N-Quads has three or four full terms and a '.' on each line; prefixes need TriG",
        _ => "look just before the mark for a missing '.', ';', ',' or bracket",
    }
}
