//! A wrapper for the costly leaves of a query.
//!
//! It lets a search be stopped between them, as tantivy cannot be. It also hides their `seek_danger`, since that of a
//! phrase asserts what tantivy's own exclusion does not keep to.

use edgelore_store::Cancel;
use tantivy::query::{EmptyScorer, EnableScoring, Explanation, Query, Scorer, Weight};
use tantivy::{DocId, DocSet, Score, SegmentReader, Term};

/// A query, its weight or its scorer. Once it is cancelled it matches nothing, so the caller must check for that too.
#[derive(Debug)]
pub struct Leaf<T>(pub T, pub Cancel);

impl Clone for Leaf<Box<dyn Query>> {
    fn clone(&self) -> Self {
        Self(self.0.box_clone(), self.1.clone())
    }
}

impl Query for Leaf<Box<dyn Query>> {
    fn weight(&self, scoring: EnableScoring<'_>) -> tantivy::Result<Box<dyn Weight>> {
        if self.1.check().is_err() {
            return tantivy::query::EmptyQuery.weight(scoring);
        }
        Ok(Box::new(Leaf(self.0.weight(scoring)?, self.1.clone())))
    }

    fn query_terms<'a>(&'a self, visitor: &mut dyn FnMut(&'a Term, bool)) {
        self.0.query_terms(visitor);
    }
}

impl Weight for Leaf<Box<dyn Weight>> {
    fn scorer(&self, segment: &SegmentReader, boost: Score) -> tantivy::Result<Box<dyn Scorer>> {
        if self.1.check().is_err() {
            return Ok(Box::new(EmptyScorer));
        }
        Ok(Box::new(Leaf(self.0.scorer(segment, boost)?, self.1.clone())))
    }

    fn explain(&self, segment: &SegmentReader, document: DocId) -> tantivy::Result<Explanation> {
        self.0.explain(segment, document)
    }
}

impl DocSet for Leaf<Box<dyn Scorer>> {
    fn advance(&mut self) -> DocId {
        self.0.advance()
    }

    fn seek(&mut self, target: DocId) -> DocId {
        if target <= self.0.doc() { self.0.doc() } else { self.0.seek(target) }
    }

    fn doc(&self) -> DocId {
        self.0.doc()
    }

    fn size_hint(&self) -> u32 {
        self.0.size_hint()
    }

    fn cost(&self) -> u64 {
        self.0.cost()
    }
}

impl Scorer for Leaf<Box<dyn Scorer>> {
    fn score(&mut self) -> Score {
        self.0.score()
    }
}
