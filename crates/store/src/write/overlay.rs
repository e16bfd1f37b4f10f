//! Statements that are indexed for as long as they are needed, and are never committed.

use super::{Batch, Change, Draft, Workspace};
use crate::vfs::Folder;
use crate::{Cancel, Pool, Result, Rules, Snapshot};

/// A database of derived statements. Large parts go to files, which are removed with their last user.
pub struct Overlay(Draft);

impl Overlay {
    /// An empty one.
    pub fn new(rules: Rules, folder: &Folder, memory: &Pool) -> Self {
        Self(Draft::new(Snapshot::empty(rules), Workspace::new(folder, memory)))
    }

    /// An empty batch, whose work `cancel` can stop.
    pub fn batch(&mut self, change: Change, cancel: &Cancel) -> Batch {
        self.0.work.cancel = cancel.clone();
        self.0.batch(change, self.0.view.rules())
    }

    /// If it fails, nothing has changed.
    pub fn apply(&mut self, batch: Batch) -> Result<()> {
        self.0.apply(vec![batch]).map(|_| self.0.reasserted.clear())
    }

    /// What it holds now.
    pub fn snapshot(&self) -> Snapshot {
        self.0.view.clone()
    }
}
