//! What readers have to say although they went on: warnings, and the statements that they rejected.

use std::collections::HashSet;
use std::sync::Arc;

use edgelore_model::lexical::Names;
use edgelore_model::vocab::stardog::{CONTEXT_DEFAULT, DEFAULT_BASE};
use edgelore_model::{GraphName, Iri, Prefixes, Reading, SyntaxError, TermRef};
use parking_lot::Mutex;

use super::{Document, Scope, skim};
use crate::RdfFormat;

const MOST_WARNINGS: usize = 100;
/// Distinct invalid IRIs are counted up to this.
const MOST_INVALID: usize = 10_000;
const MOST_REJECTED: usize = 1_000_000;
const MOST_REJECTED_BYTES: usize = 256 << 20;

/// The number of a text, and an offset in it.
pub(super) type Position = (u64, u64);

/// Gathers the remarks on any number of texts, from any thread. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Remarks(Arc<Mutex<Gathered>>);

#[derive(Debug, Default)]
struct Gathered {
    texts: u64,
    warnings: Vec<String>,
    unsaid: usize,
    invalid_iris: HashSet<String>,
    first_invalid: Option<(Position, String)>,
    /// Those of RDF 1.2 sort last, as nothing undoes its declaration.
    rejected: Vec<((bool, Position), Arc<Names>, Rejected)>,
    rejected_bytes: usize,
}

/// The remarks once all is read.
#[derive(Debug, Default)]
pub struct Findings {
    /// What the user should know.
    pub warnings: Vec<String>,
    /// In the order of the texts.
    pub rejected: Vec<Rejected>,
}

/// A statement that lax reading left out.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rejected {
    /// What messages call its file.
    pub source: String,
    /// The line of the fault; in Binary RDF, the statement's number.
    pub line: u64,
    /// What is wrong.
    pub problem: String,
    /// The statement as it was written, as far as it was text, in TriG. It is within its graph, and after the declarations
    /// that it needs beyond those of the ones before it.
    pub text: String,
}

impl Remarks {
    /// Adds a warning.
    pub fn warn(&self, warning: String) {
        let mut all = self.0.lock();
        if all.warnings.len() < MOST_WARNINGS { all.warnings.push(warning) } else { all.unsaid += 1 }
    }

    pub(super) fn next_text(&self) -> u64 {
        let mut all = self.0.lock();
        all.texts += 1;
        all.texts
    }

    pub(super) fn note_invalid_iris(&self, first: (Position, String), iris: impl Iterator<Item = String>) {
        let mut all = self.0.lock();
        all.first_invalid = all.first_invalid.take().into_iter().chain([first]).min();
        for iri in iris {
            if all.invalid_iris.len() < MOST_INVALID {
                all.invalid_iris.insert(iri);
            }
        }
    }

    /// Notes a statement. If there are too many, it gives its error back.
    pub(super) fn reject(
        &self,
        position: Position,
        document: &Document,
        scope: Scope,
        text: &str,
        error: SyntaxError,
    ) -> Result<(), SyntaxError> {
        let quad = skim::split_graph(text).filter(|_| document.grammar == RdfFormat::NQuads);
        let name = |graph: &GraphName| {
            graph.as_term().filter(|name| *name != TermRef::Iri(CONTEXT_DEFAULT)).map(|name| name.to_string())
        };
        let own_graph = quad.map(|(_, graph)| graph.to_owned()).or_else(|| scope.graph.as_ref().and_then(name));
        let triples = quad.map_or(text.to_owned(), |(triple, _)| format!("{triple}."));
        let more_lines = text.lines().count().saturating_sub(1);
        let rejected = Rejected {
            source: document.options.name.clone(),
            line: error.line(),
            problem: [error.message().to_owned()]
                .into_iter()
                .chain((more_lines > 0).then(|| format!(" (in a statement of {} lines)", more_lines + 1)))
                .collect(),
            text: document
                .options
                .destination
                .as_ref()
                .map_or(own_graph, name)
                .map_or(triples.clone(), |graph| format!("{graph} {{\n{triples}\n}}")),
        };
        let mut all = self.0.lock();
        all.rejected_bytes += rejected.text.len();
        if all.rejected.len() == MOST_REJECTED || all.rejected_bytes > MOST_REJECTED_BYTES {
            return Err(
                error.with_hint("at most a million statements or 256 MiB may be rejected; is the format right?")
            );
        }
        all.rejected.push(((scope.reading == Reading::Rdf12, position), scope.names, rejected));
        Ok(())
    }

    /// Takes all out.
    pub fn take(&self) -> Findings {
        let Gathered { mut warnings, unsaid, invalid_iris, first_invalid, mut rejected, .. } =
            std::mem::take(&mut *self.0.lock());
        warnings.extend((unsaid > 0).then(|| format!("there are {unsaid} more warnings")));
        warnings.extend(first_invalid.map(|(_, first)| match invalid_iris.len() {
            1 => format!("1 invalid IRI was taken as it is: {first}"),
            MOST_INVALID => format!("{MOST_INVALID} or more invalid IRIs were taken as they are; the first is {first}"),
            count => format!("{count} invalid IRIs were taken as they are; the first is {first}"),
        }));
        rejected.sort_by_key(|(position, ..)| *position);
        let (mut declared, mut room) = (Declared::default(), MOST_REJECTED_BYTES);
        for ((is_rdf12, _), names, one) in &mut rejected {
            let declarations = if room > 0 { declared.change_to(names, *is_rdf12) } else { String::new() };
            room = room.saturating_sub(declarations.len());
            one.text.insert_str(0, &declarations);
        }
        Findings { warnings, rejected: rejected.into_iter().map(|(.., one)| one).collect() }
    }
}

/// What the rejected statements so far have declared, if they are read as one text.
#[derive(Default)]
struct Declared {
    names: Option<Arc<Names>>,
    base: Option<Iri>,
    prefixes: Prefixes,
    is_rdf12: bool,
}

impl Declared {
    /// The declarations that the next one needs.
    fn change_to(&mut self, names: &Arc<Names>, is_rdf12: bool) -> String {
        let mut text = String::from(if is_rdf12 && !self.is_rdf12 { "@version \"1.2\" .\n" } else { "" });
        self.is_rdf12 = is_rdf12;
        if self.names.replace(names.clone()).is_some_and(|last| Arc::ptr_eq(&last, names)) {
            return text;
        }
        let is_new = |base: &Iri| base.as_str() != self.base.as_ref().map_or(DEFAULT_BASE, Iri::as_str);
        if let Some(base) = names.base().filter(is_new) {
            text += &format!("@base {} .\n", self.base.insert(base));
        }
        // A stored prefix must be declared only to undo another file's.
        let mut wanted = names.declared();
        self.prefixes
            .iter()
            .filter_map(|(name, _)| Some((name, names.namespace(name)?)))
            .for_each(|(name, namespace)| wanted.insert(name, namespace));
        for (name, namespace) in wanted.iter().filter(|&(name, namespace)| self.prefixes.get(name) != Some(namespace)) {
            text += &format!("@prefix {name}: {} .\n", TermRef::Iri(namespace));
        }
        self.prefixes.extend(&wanted);
        text
    }
}
