//! Property paths as text.

use edgelore_model::{Iri, Prefixes};

use crate::algebra::Path;

impl Path {
    /// The path in SPARQL's syntax, with IRIs shortened by `prefixes`.
    pub fn display(&self, prefixes: &Prefixes) -> String {
        let name = |iri: &Iri| {
            prefixes
                .shorten(iri.as_str())
                .map_or_else(|| iri.to_string(), |(prefix, local)| format!("{prefix}:{local}"))
        };
        let part = |path: &Self| match path {
            Self::Predicate(_) | Self::Negated(_) => path.display(prefixes),
            _ => format!("({})", path.display(prefixes)),
        };
        match self {
            Self::Predicate(iri) => name(iri),
            Self::Inverse(path) => format!("^{}", part(path)),
            Self::Sequence(paths) => paths.iter().map(part).collect::<Vec<_>>().join("/"),
            Self::Alternative(paths) => paths.iter().map(part).collect::<Vec<_>>().join("|"),
            Self::ZeroOrMore(path) => part(path) + "*",
            Self::OneOrMore(path) => part(path) + "+",
            Self::ZeroOrOne(path) => part(path) + "?",
            Self::Negated(iris) => format!("!({})", iris.iter().map(name).collect::<Vec<_>>().join("|")),
        }
    }
}
