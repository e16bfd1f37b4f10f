//! An index of boxes that is built a tree at a time, because building one large R-tree cannot be stopped.

use std::ops::ControlFlow;

use rstar::{ParentNode, RTree, RTreeObject};

use crate::error::Result;
use crate::plane::Envelope;
use crate::watch::Watch;

/// A tree of this size takes about ten milliseconds to build. Smaller ones would give each search more roots to try.
const TREE_SIZE: usize = 1 << 15;

#[derive(Clone, Debug)]
pub(crate) struct Forest<T: RTreeObject>(Vec<RTree<T>>);

impl<T: RTreeObject<Envelope = Envelope>> Forest<T> {
    /// Edges that follow each other lie near each other, so the trees of a path seldom overlap much.
    pub fn new(items: impl Iterator<Item = T>, watch: &Watch) -> Result<Self> {
        let (mut items, mut trees) = (items.peekable(), Vec::new());
        while items.peek().is_some() {
            let batch: Vec<T> = items.by_ref().take(TREE_SIZE).collect();
            watch.spend(batch.len())?;
            trees.push(RTree::bulk_load(batch));
        }
        Ok(Self(trees))
    }

    pub fn roots(&self) -> impl Iterator<Item = &ParentNode<T>> {
        self.0.iter().map(RTree::root)
    }

    /// Visits the items that reach into a box, until the visitor breaks off.
    pub fn visit<B>(
        &self,
        area: Envelope,
        watch: &Watch,
        mut visitor: impl FnMut(&T) -> ControlFlow<B>,
    ) -> Result<Option<B>> {
        for tree in &self.0 {
            let mut steps = 1;
            let flow = tree.locate_in_envelope_intersecting_int(area, |item| {
                steps += 1;
                visitor(item)
            });
            watch.spend(steps)?;
            if let ControlFlow::Break(found) = flow {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }
}
