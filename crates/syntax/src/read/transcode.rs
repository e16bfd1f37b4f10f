//! Turning the formats that cannot be cut into chunks into N-Quads, which can. Terms are passed around as their text.

use std::sync::Arc;

use edgelore_model::lexical::{is_blank_node_label, is_prefix_name, resolve_iri, write_iri, write_quoted};
use edgelore_model::{Direction, Prefixes, Reading};

use super::split::LONGEST_STATEMENT;
use super::{Chunk, Document, Place, Scope};
use crate::{ReadError, invalid_data};

pub type Result<T = ()> = std::result::Result<T, ReadError>;

/// The reader of one such format.
pub trait Transcoder: Send {
    /// Reads on a little, and returns whether there is more.
    fn step(&mut self, out: &mut Lines) -> Result<bool>;
}

/// The statements so far. What is wrong with a term is found when they are parsed.
pub struct Lines {
    text: String,
    origins: Vec<u64>,
    /// The line that the next statements come from.
    pub origin: u64,
    /// The reading of the destination, or the one that the text was said to have.
    pub reading: Reading,
    prefixes: Prefixes,
    declarations: usize,
    document: Arc<Document>,
    fresh_nodes: u64,
}

impl Lines {
    pub fn push(&mut self, parts: [&str; 3], graph: Option<&str>) -> Result {
        for term in parts.into_iter().chain(graph) {
            self.text.extend([term, " "]);
        }
        self.text.push_str(".\n");
        self.origins.push(self.origin);
        if self.text.len() > LONGEST_STATEMENT {
            let problem = format!("the statements of one node may be at most 1 GiB long (line {})", self.origin);
            return Err(ReadError::Io { name: self.document.options.name.clone(), cause: invalid_data(problem) });
        }
        Ok(())
    }

    /// A blank node that no other is.
    pub fn fresh_node(&mut self) -> String {
        self.fresh_nodes += 1;
        format!("_:{}t{:08x}", self.document.label_prefix, self.fresh_nodes)
    }

    /// A triple term, in a format that has no other meaning for one.
    pub fn triple(&self, [subject, predicate, object]: [&str; 3]) -> String {
        match self.reading {
            Reading::Rdf12 => triple_term([subject, predicate, object]),
            _ => format!("<< {subject} {predicate} {object} >>"),
        }
    }

    /// Notes a prefix for those who write the data later. The first of a name counts.
    pub fn declare(&mut self, name: &str, namespace: &str) {
        const MOST: usize = 1000;
        let is_usable = is_prefix_name(name) && edgelore_model::lexical::Names::is_valid(namespace);
        if self.declarations < MOST && self.prefixes.get(name).is_none() && is_usable {
            self.prefixes.insert(name, namespace);
            self.declarations += 1;
        }
    }
}

/// In the spelling of RDF 1.2.
pub fn triple_term([subject, predicate, object]: [&str; 3]) -> String {
    format!("<<( {subject} {predicate} {object} )>>")
}

// Writing to a string cannot fail.

pub fn iri(text: &str) -> String {
    let mut term = String::with_capacity(text.len() + 2);
    let _ = write_iri(text, &mut term);
    term
}

/// A label that N-Quads cannot hold is spelled in hexadecimal.
pub fn blank_node(label: &str) -> String {
    const MARK: &str = "hex-";
    if is_blank_node_label(label) {
        return ["_:", label].concat();
    }
    ["_:", MARK, &data_encoding::HEXLOWER.encode(label.as_bytes())].concat()
}

pub fn string(text: &str) -> String {
    let mut term = String::with_capacity(text.len() + 64);
    let _ = write_quoted(text, &mut term);
    term
}

pub fn typed(text: &str, datatype: &str) -> String {
    let mut term = string(text) + "^^";
    let _ = write_iri(datatype, &mut term);
    term
}

/// An empty tag is none. One with other characters than a tag's stays wrong, and stays one token.
pub fn tagged(text: &str, tag: &str, direction: Option<Direction>) -> String {
    let mut term = string(text);
    if !tag.is_empty() {
        term.push('@');
        term.extend(tag.chars().map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' }));
        term.extend(direction.into_iter().flat_map(|direction| ["--", direction.as_str()]));
    }
    term
}

/// `reference` as it is if it is absolute, which a valid IRI must come back as.
pub fn resolve(base: Option<&oxiri::Iri<String>>, reference: &str) -> String {
    match base.filter(|_| !has_scheme(reference)) {
        Some(base) => resolve_iri(base, reference).unwrap_or_else(|_| base.resolve_unchecked(reference).into_inner()),
        None => reference.to_owned(),
    }
}

pub fn has_scheme(text: &str) -> bool {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.'));
    rest.starts_with(':') && text.starts_with(|c: char| c.is_ascii_alphabetic())
}

/// The chunks that a [`Transcoder`] makes. It ends after an error.
pub(super) struct Transcoded<'a> {
    /// Gone once all is read.
    transcoder: Option<Box<dyn Transcoder + 'a>>,
    lines: Lines,
    scope: Scope,
    offset: u64,
}

impl<'a> Transcoded<'a> {
    pub fn new(transcoder: impl Transcoder + 'a, document: Arc<Document>) -> Self {
        let (scope, (text, origins, prefixes)) = (document.first_scope(), Default::default());
        let lines = Lines {
            text,
            origins,
            origin: 1,
            reading: scope.reading,
            prefixes,
            declarations: 0,
            document,
            fresh_nodes: 0,
        };
        Self { transcoder: Some(Box::new(transcoder)), lines, scope, offset: 0 }
    }

    pub fn declared(&self) -> Prefixes {
        self.lines.prefixes.clone()
    }

    fn next_chunk(&mut self, mut transcoder: Box<dyn Transcoder + 'a>) -> Result<Chunk> {
        /// A chunk ends after this many steps even if it is empty, so that its reader can be cancelled.
        const MOST_STEPS: usize = 100_000;
        let (mut has_more, mut steps) = (true, 0..MOST_STEPS);
        while has_more && self.lines.text.len() < self.lines.document.options.chunk_size && steps.next().is_some() {
            has_more = transcoder.step(&mut self.lines)?;
        }
        self.transcoder = has_more.then_some(transcoder);
        let (text, origins) = (std::mem::take(&mut self.lines.text), std::mem::take(&mut self.lines.origins));
        let place = Place { bytes: self.offset, ..Place::default() };
        self.offset += text.len() as u64;
        Ok(Chunk {
            document: self.lines.document.clone(),
            scope: self.scope.clone(),
            place,
            text,
            is_last: false,
            origins,
            broken: Vec::new(),
        })
    }
}

impl Iterator for Transcoded<'_> {
    type Item = Result<Chunk>;

    fn next(&mut self) -> Option<Self::Item> {
        self.transcoder.take().map(|transcoder| self.next_chunk(transcoder))
    }
}
