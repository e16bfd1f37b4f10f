//! What readers have to say although they went on: warnings, and the statements that they rejected.

use std::collections::HashSet;
use std::sync::Arc;

use edgelore_model::lexical::Names;
use edgelore_model::{GraphName, SyntaxError, TermRef};
use parking_lot::Mutex;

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
    rejected: Vec<(Position, Arc<Names>, Rejected)>,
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
    /// The statement as it was written, or as N-Quads if that was in XML, JSON or binary. It is within its graph, and
    /// after the declarations of its file if the one before it had others.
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
        (names, graph): (&Arc<Names>, Option<&GraphName>),
        source: &str,
        text: &str,
        error: SyntaxError,
    ) -> Result<(), SyntaxError> {
        let graph = graph.and_then(GraphName::as_term);
        let text = graph.map_or_else(|| text.trim().to_owned(), |graph| format!("{graph} {{\n{}\n}}", text.trim()));
        let rejected =
            Rejected { source: source.to_owned(), line: error.line(), problem: error.message().to_owned(), text };
        let mut all = self.0.lock();
        all.rejected_bytes += rejected.text.len();
        if all.rejected.len() == MOST_REJECTED || all.rejected_bytes > MOST_REJECTED_BYTES {
            return Err(
                error.with_hint("at most a million statements or 256 MiB may be rejected; is the format right?")
            );
        }
        all.rejected.push((position, names.clone(), rejected));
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
        let (mut in_force, mut room) = (None::<(Arc<Names>, String)>, MOST_REJECTED_BYTES);
        for (_, names, one) in &mut rejected {
            if room > 0 && in_force.as_ref().is_none_or(|(known, _)| !Arc::ptr_eq(known, names)) {
                let now = declarations(names);
                room = room.saturating_sub(now.len());
                if in_force.as_ref().is_none_or(|(_, before)| *before != now) {
                    one.text.insert_str(0, &now);
                }
                in_force = Some((names.clone(), now));
            }
        }
        Findings { warnings, rejected: rejected.into_iter().map(|(.., one)| one).collect() }
    }
}

fn declarations(names: &Names) -> String {
    let base = names.base().filter(|base| base.as_str() != edgelore_model::vocab::stardog::DEFAULT_BASE);
    let prefixes = names.declared();
    let prefixes = prefixes.iter().map(|(name, namespace)| format!("@prefix {name}: {} .\n", TermRef::Iri(namespace)));
    base.map(|base| format!("@base {base} .\n")).into_iter().chain(prefixes).collect()
}
