//! The options of constraints.

use edgelore_model::Iri;

use super::DatabaseOptions;
use super::reasoning::{graph, items};
use super::table::ACTIVE_GRAPHS;

impl DatabaseOptions {
    pub(crate) fn guards(&self) -> bool {
        self.is_on("icv.enabled")
    }

    /// Whether commits are checked for consistency.
    pub(crate) fn keeps_consistent(&self) -> bool {
        self.is_on("reasoning.consistency.automatic") || self.guards() && self.is_on("icv.consistency.automatic")
    }

    pub(crate) fn active_graphs(&self) -> Vec<Iri> {
        items(self.value(ACTIVE_GRAPHS)).filter_map(|text| graph(text, self)).collect()
    }

    pub(crate) fn archetypes(&self) -> std::collections::BTreeSet<String> {
        items(self.value("database.archetypes")).map(str::to_lowercase).collect()
    }

    /// Whether it has guard mode, and data that was fine under `other` may not be under it.
    pub(crate) fn guards_otherwise_than(&self, other: &Self) -> bool {
        let differs = |name: &String| {
            ["icv.", "reasoning."].iter().any(|it| name.starts_with(it)) && self.value(name) != other.value(name)
        };
        // The texts of queries and rules may use stored prefixes.
        let has_lost_prefix = other.prefixes.iter().any(|(name, namespace)| self.prefixes.get(name) != Some(namespace));
        self.guards()
            && (self.constraints != other.constraints
                || has_lost_prefix
                || self.values.keys().chain(other.values.keys()).any(differs))
    }
}
