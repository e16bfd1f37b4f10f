//! Queries that go through the dictionary of words: wildcards, regular expressions, fuzzy words and ranges.

use std::sync::Arc;

use edgelore_store::Cancel;
use regex_automata::dfa::{Automaton, StartKind, dense};
use regex_automata::util::primitives::StateID;
use regex_automata::{Anchored, MatchKind, nfa, util};
use tantivy::query::{AutomatonWeight, EmptyQuery, EmptyScorer, EnableScoring, Explanation, Query, Scorer, Weight};
use tantivy::schema::Field;
use tantivy::{DocId, Score, SegmentReader};

/// The bytes that a pattern's automaton may take, which also bounds the time to make it.
const MOST_BYTES: usize = 8 << 20;

/// A regular expression for whole words.
#[derive(Debug)]
pub struct Pattern(dense::DFA<Vec<u32>>, StateID);

impl Pattern {
    /// `None` if it is not valid, or too large.
    pub fn new(pattern: &str) -> Option<Self> {
        let config = dense::Config::new().match_kind(MatchKind::All).start_kind(StartKind::Anchored).accelerate(false);
        let automaton = dense::Builder::new()
            .configure(config.dfa_size_limit(Some(MOST_BYTES)).determinize_size_limit(Some(MOST_BYTES / 8)))
            .thompson(nfa::thompson::Config::new().nfa_size_limit(Some(MOST_BYTES)))
            .build(pattern)
            .ok()?;
        let start = automaton.start_state(&util::start::Config::new().anchored(Anchored::Yes)).ok()?;
        Some(Self(automaton, start))
    }

    pub fn bytes(&self) -> usize {
        self.0.memory_usage()
    }

    pub fn matches(&self, word: &str) -> bool {
        tantivy_fst::Automaton::is_match(self, &word.bytes().fold(self.1, |state, byte| self.0.next_state(state, byte)))
    }
}

impl tantivy_fst::Automaton for Pattern {
    type State = StateID;

    fn start(&self) -> StateID {
        self.1
    }

    fn is_match(&self, state: &StateID) -> bool {
        self.0.is_match_state(self.0.next_eoi_state(*state))
    }

    fn can_match(&self, state: &StateID) -> bool {
        !self.0.is_dead_state(*state)
    }

    fn accept(&self, state: &StateID, byte: u8) -> StateID {
        self.0.next_state(*state, byte)
    }
}

/// The documents with a word that fits.
#[derive(Clone, Debug)]
pub struct Fitting(pub Arc<Pattern>, pub Field);

impl Query for Fitting {
    fn weight(&self, _: EnableScoring<'_>) -> tantivy::Result<Box<dyn Weight>> {
        Ok(Box::new(AutomatonWeight::<Pattern>::new(self.1, self.0.clone())))
    }
}

/// A query or its weight that matches nothing once it is cancelled, so the caller must check for that too. Tantivy
/// cannot be stopped, and a search may have a thousand of these.
#[derive(Debug)]
pub struct Stoppable<T>(pub T, pub Cancel);

impl Clone for Stoppable<Box<dyn Query>> {
    fn clone(&self) -> Self {
        Self(self.0.box_clone(), self.1.clone())
    }
}

impl Query for Stoppable<Box<dyn Query>> {
    fn weight(&self, scoring: EnableScoring<'_>) -> tantivy::Result<Box<dyn Weight>> {
        if self.1.check().is_err() {
            return EmptyQuery.weight(scoring);
        }
        Ok(Box::new(Stoppable(self.0.weight(scoring)?, self.1.clone())))
    }
}

impl Weight for Stoppable<Box<dyn Weight>> {
    fn scorer(&self, segment: &SegmentReader, boost: Score) -> tantivy::Result<Box<dyn Scorer>> {
        if self.1.check().is_err() { Ok(Box::new(EmptyScorer)) } else { self.0.scorer(segment, boost) }
    }

    fn explain(&self, segment: &SegmentReader, document: DocId) -> tantivy::Result<Explanation> {
        self.0.explain(segment, document)
    }
}
