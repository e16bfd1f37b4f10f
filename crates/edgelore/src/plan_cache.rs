//! Keeps the algebra and plan of recent queries, so that a repeated one is neither parsed nor planned.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use edgelore_engine::Prepared;
use edgelore_reason::{Needs, Reasoner};
use edgelore_reify::{Model, Modelling, Notes};
use edgelore_sparql::algebra::Query;
use edgelore_store::{GraphSet, Recent};
use parking_lot::Mutex;

use crate::federation;
use crate::models::ClaimedShapes;
use crate::request::Meaning;

/// How many queries each of the two generations holds. A plan takes a few kilobytes.
const GENERATION: usize = 512;
/// A longer text is mostly data, which seldom comes twice.
const LONGEST_TEXT: usize = 8 << 10;

/// A query, and its last plan for each set of visible graphs: a plan may rely on what its graphs lack.
pub(crate) struct Entry {
    pub query: Query,
    /// Whether it names a service or a virtual graph. Its plan then depends on more than the data, and is not kept.
    pub reaches_out: bool,
    pub prepared: Recent<Option<GraphSet>, Arc<Prepared>>,
    /// The same with reasoning.
    pub reasoned: Recent<Option<GraphSet>, Arc<(Prepared, Needs)>>,
}

type StateInModel = ([u64; 2], Option<u64>, Model);

/// When the young generation is full the old one is dropped, which evicts what was not used for longest.
#[derive(Default)]
pub(crate) struct PlanCache {
    generations: Mutex<[HashMap<Meaning, Arc<Entry>>; 2]>,
    counts: [AtomicU64; 2],
    /// What rewrites have found out about a commit under one numbering, a view of it and a model.
    pub notes: Recent<StateInModel, Arc<Notes>>,
    pub claimed_shapes: Recent<(StateInModel, Modelling), ClaimedShapes>,
    /// By the names of their schemas.
    pub reasoners: Mutex<HashMap<String, Arc<Reasoner>>>,
    /// The stored constraints, once they have been compiled.
    pub shapes: Mutex<Option<Arc<edgelore_constraint::Shapes>>>,
}

impl PlanCache {
    pub fn get(&self, meaning: &Meaning) -> Option<Arc<Entry>> {
        let mut generations = self.generations.lock();
        if let Some(entry) = generations[0].get(meaning) {
            return Some(entry.clone());
        }
        let (meaning, entry) = generations[1].remove_entry(meaning)?;
        generations[0].insert(meaning, entry.clone());
        Some(entry)
    }

    pub fn insert(&self, meaning: &Meaning, query: Query) -> Arc<Entry> {
        let reaches_out = federation::reaches_out(
            &query.pattern,
            meaning.dataset.as_ref().or(query.dataset.as_ref()),
            &meaning.bindings,
        );
        let entry = Arc::new(Entry { query, reaches_out, prepared: Recent::default(), reasoned: Recent::default() });
        if meaning.weight() <= LONGEST_TEXT {
            let mut generations = self.generations.lock();
            let [young, old] = &mut *generations;
            let evicted = (young.len() >= GENERATION).then(|| std::mem::replace(old, std::mem::take(young)));
            young.insert(meaning.clone(), entry.clone());
            // Freeing plans takes a while, so others need not wait for it.
            drop((generations, evicted));
        }
        entry
    }

    pub fn count(&self, is_hit: bool) {
        self.counts[usize::from(is_hit)].fetch_add(1, Ordering::Relaxed);
    }

    /// How many queries it holds, how often a plan had to be made, and how often one was reused.
    pub fn figures(&self) -> [u64; 3] {
        let [misses, hits] = self.counts.each_ref().map(|count| count.load(Ordering::Relaxed));
        [self.generations.lock().iter().map(|queries| queries.len() as u64).sum(), misses, hits]
    }
}
