//! Which graphs someone may read and write.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use edgelore_model::vocab::stardog;
use edgelore_model::{GraphName, Iri};

/// Some graphs, whether or not they have statements. Cloning is cheap. The default value has none.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct GraphSet(Arc<Members>);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Members {
    has_default: bool,
    has_all_named: bool,
    names: BTreeSet<String>,
}

impl GraphSet {
    /// The default graph and every named one.
    pub fn all() -> Self {
        static ALL: LazyLock<GraphSet> = LazyLock::new(|| GraphSet::of([Iri::new_unchecked(stardog::CONTEXT_ALL)]));
        ALL.clone()
    }

    /// The graphs with these names, among which `tag:stardog:api:context:default`, `:named` and `:all` have their
    /// usual meanings. Only the last two reach a graph that a blank node names.
    pub fn of(names: impl IntoIterator<Item = Iri>) -> Self {
        let mut members = Members::default();
        for name in names {
            match name.as_str() {
                stardog::CONTEXT_DEFAULT => members.has_default = true,
                stardog::CONTEXT_NAMED => members.has_all_named = true,
                stardog::CONTEXT_ALL | stardog::CONTEXT_LOCAL => {
                    (members.has_default, members.has_all_named) = (true, true)
                }
                name => _ = members.names.insert(name.to_owned()),
            }
        }
        Self(Arc::new(members))
    }

    /// Whether it has a graph.
    pub fn contains(&self, graph: &GraphName) -> bool {
        match graph {
            GraphName::Default => self.has_default(),
            GraphName::Iri(name) => self.has_all_named() || self.0.names.contains(name.as_str()),
            GraphName::BlankNode(_) => self.has_all_named(),
        }
    }

    pub(crate) fn is_all(&self) -> bool {
        self.has_default() && self.has_all_named()
    }

    pub(crate) fn has_default(&self) -> bool {
        self.0.has_default
    }

    pub(crate) fn has_all_named(&self) -> bool {
        self.0.has_all_named
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.names.iter().map(String::as_str)
    }

    fn intersection(&self, other: &Self) -> Self {
        let is_in = |set: &Self, name: &String| set.has_all_named() || set.0.names.contains(name);
        let names = self.0.names.union(&other.0.names).filter(|name| is_in(self, name) && is_in(other, name));
        Self(Arc::new(Members {
            has_default: self.has_default() && other.has_default(),
            has_all_named: self.has_all_named() && other.has_all_named(),
            names: names.cloned().collect(),
        }))
    }

    pub(crate) fn union(&self, other: &Self) -> Self {
        Self(Arc::new(Members {
            has_default: self.has_default() || other.has_default(),
            has_all_named: self.has_all_named() || other.has_all_named(),
            names: &self.0.names | &other.0.names,
        }))
    }
}

/// The graphs that someone may read, and those that they may change. Neither implies the other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GraphRights {
    pub(crate) read: GraphSet,
    pub(crate) write: GraphSet,
}

impl GraphRights {
    /// The right to read `read` and to change `write`.
    pub fn new(read: GraphSet, write: GraphSet) -> Self {
        Self { read, write }
    }

    /// The right to read and change everything.
    pub fn full() -> Self {
        Self::new(GraphSet::all(), GraphSet::all())
    }

    /// What both allow.
    #[must_use]
    pub fn shared_with(&self, other: &Self) -> Self {
        Self::new(self.read.intersection(&other.read), self.write.intersection(&other.write))
    }

    /// What may be read.
    pub fn readable(&self) -> &GraphSet {
        &self.read
    }

    /// Whether any graph may be changed.
    pub fn may_write(&self) -> bool {
        *self.write.0 != Members::default()
    }

    pub(crate) fn are_full(&self) -> bool {
        self.read.is_all() && self.write.is_all()
    }
}
