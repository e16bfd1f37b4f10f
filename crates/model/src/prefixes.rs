//! Prefix declarations, and the shortening of IRIs by them.

use std::collections::BTreeMap;

use crate::lexical::is_plain_local_name;
use crate::vocab::{owl, rdf, rdfs, stardog, xsd};

/// Prefix names (without the colon) and their namespaces, in name order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Prefixes(BTreeMap<String, String>);

impl Prefixes {
    /// No prefixes.
    pub fn new() -> Self {
        Self::default()
    }

    /// The seven prefixes that a new database stores.
    pub fn standard() -> Self {
        let pairs = [
            ("", stardog::DEFAULT_BASE),
            ("owl", owl::NAMESPACE),
            ("rdf", rdf::NAMESPACE),
            ("rdfs", rdfs::NAMESPACE),
            ("so", "https://schema.org/"),
            ("stardog", stardog::NAMESPACE),
            ("xsd", xsd::NAMESPACE),
        ];
        Self(pairs.into_iter().map(|(name, namespace)| (name.to_owned(), namespace.to_owned())).collect())
    }

    /// Declares a prefix, replacing one of the same name.
    pub fn insert(&mut self, name: impl Into<String>, namespace: impl Into<String>) {
        self.0.insert(name.into(), namespace.into());
    }

    /// Declares all of `other`, whose names win.
    pub fn extend(&mut self, other: &Self) {
        self.0.extend(other.0.clone());
    }

    /// Removes a prefix and returns its namespace.
    pub fn remove(&mut self, name: &str) -> Option<String> {
        self.0.remove(name)
    }

    /// The namespace of a prefix.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// Names and namespaces, in name order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, namespace)| (name.as_str(), namespace.as_str()))
    }

    /// Splits `iri` into a prefix name and the shortest local name that needs no escapes.
    pub fn shorten<'a>(&'a self, iri: &'a str) -> Option<(&'a str, &'a str)> {
        self.iter()
            .filter_map(|(name, namespace)| Some((name, iri.strip_prefix(namespace)?)))
            .filter(|(_, local)| is_plain_local_name(local))
            .min_by_key(|(_, local)| local.len())
    }
}
