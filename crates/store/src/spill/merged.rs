//! Merging any number of sorted sources.

use crate::Result;

/// A sorted sequence that stands on one item at a time.
pub trait MergeSource {
    /// Moves to the next item, at first to the first. Returns whether there is one.
    fn advance(&mut self) -> Result<bool>;
    /// Whether its item comes strictly before that of `other`.
    fn precedes(&self, other: &Self) -> bool;
}

/// The items of all sources in order.
pub struct Merged<S> {
    sources: Vec<S>,
    /// The sources that stand on an item, as a binary heap with the earliest on top.
    heap: Vec<usize>,
}

impl<S: MergeSource> Merged<S> {
    /// Starts on sources that have not been advanced yet.
    pub fn new(mut sources: Vec<S>) -> Result<Self> {
        let mut heap = Vec::with_capacity(sources.len());
        for (index, source) in sources.iter_mut().enumerate() {
            if source.advance()? {
                heap.push(index);
            }
        }
        let mut merged = Self { sources, heap };
        (0..merged.heap.len() / 2).rev().for_each(|node| merged.sink(node));
        Ok(merged)
    }

    /// The source with the earliest item, and its place among the sources.
    #[inline]
    pub fn peek(&self) -> Option<(usize, &S)> {
        self.heap.first().map(|&index| (index, &self.sources[index]))
    }

    /// Moves past the earliest item.
    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        if let Some(&earliest) = self.heap.first() {
            if !self.sources[earliest].advance()? {
                self.heap.swap_remove(0);
            }
            self.sink(0);
        }
        Ok(())
    }

    #[inline]
    fn sink(&mut self, mut node: usize) {
        loop {
            let mut earliest = node;
            for child in 2 * node + 1..self.heap.len().min(2 * node + 3) {
                if self.sources[self.heap[child]].precedes(&self.sources[self.heap[earliest]]) {
                    earliest = child;
                }
            }
            if earliest == node {
                return;
            }
            self.heap.swap(node, earliest);
            node = earliest;
        }
    }
}
