//! Reading Turtle, TriG, N-Triples and N-Quads, in a stream and on many threads.
//!
//! A [`Reader`] cuts a text into [`Chunk`]s at the ends of statements. Each chunk knows the prefixes, base and graph in
//! force at its start, so it can be parsed by itself, on any thread, into a [`Sink`].

mod lines;
mod parser;
mod sink;
mod skim;
mod split;
mod turtle;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use edgelore_model::lexical::Names;
use edgelore_model::{GraphName, Iri, Prefixes, Reading, SyntaxError};

use self::parser::Parser;
pub use self::sink::{Refused, Sink};
pub use self::split::Reader;
use crate::RdfFormat;

/// How to read a text.
#[derive(Clone, Debug)]
pub struct ReadOptions {
    /// Its format.
    pub format: RdfFormat,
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
    /// About how many bytes a chunk has. Smaller ones share the work more evenly, and cost more to hand over.
    pub chunk_size: usize,
}

impl ReadOptions {
    /// The defaults: RDF-star, strict IRIs, and no base or prefixes.
    pub fn new(format: RdfFormat, name: impl Into<String>) -> Self {
        Self {
            format,
            name: name.into(),
            base: None,
            prefixes: Prefixes::new(),
            reading: Reading::Star,
            is_rdf12: false,
            conformant: false,
            strict_iris: true,
            preserve_labels: true,
            chunk_size: 1 << 20,
        }
    }
}

/// What all chunks of one text share.
struct Document {
    options: ReadOptions,
    /// Starts the labels that are made for its blank nodes.
    label_prefix: String,
    /// Whether it has had a bare `<< >>` or annotation, and whether a form of RDF 1.2.
    forms_seen: [AtomicBool; 2],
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
}

impl Chunk {
    /// Gives its statements to `sink`.
    pub fn parse(&self, sink: &mut impl Sink) -> Result<(), SyntaxError> {
        let mut parser = Parser::new(&self.document, self.scope.clone(), &self.text, self.place.bytes, sink);
        parser.all(self.is_last).map_err(|error| {
            let error = match error.hint() {
                Some(_) => error,
                None => error.with_hint(usual_cause(self.document.options.format)),
            };
            error.shifted(self.place.lines, self.place.columns).in_source(&self.document.options.name)
        })
    }

    /// Whether the chunks parsed so far had `<<( )>>` or `~`, or declared RDF 1.2.
    pub fn is_rdf12(&self) -> bool {
        self.scope.reading == Reading::Rdf12 || self.document.forms_seen[1].load(Ordering::Relaxed)
    }
}

fn usual_cause(format: RdfFormat) -> &'static str {
    match format {
        RdfFormat::NTriples => {
            "N-Triples has three full terms and a '.' on each line; a fourth needs N-Quads, prefixes Turtle"
        }
        RdfFormat::NQuads => "N-Quads has three or four full terms and a '.' on each line; prefixes need TriG",
        _ => "look just before the mark for a missing '.', ';', ',' or bracket",
    }
}
