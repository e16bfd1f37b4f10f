//! The spatial index, and the spatial functions as the options make them.

use std::sync::Arc;

use edgelore_spatial::SpatialIndex;
use edgelore_store::{Cancel, Snapshot, Store, StoreError};

use super::Follower;
use crate::environment::Environment;
use crate::options::Reindexing;

const FOLDER: &str = "spatial";

impl Follower for SpatialIndex {
    fn is_due(&self, data: &Snapshot) -> bool {
        self.is_due(data)
    }

    fn save(&self, data: &Snapshot, cancel: &Cancel) -> Result<(), StoreError> {
        self.save(data, cancel)
    }

    fn merge(&self, data: &Snapshot, cancel: &Cancel) -> Result<(), StoreError> {
        self.merge(data, cancel)
    }

    fn close(&self) {
        self.close();
    }
}

impl Environment {
    pub(super) fn equip_spatial(&mut self, store: &Store) {
        let (kept, memory) = (self.indexes.spatial.take(), self.working_memory().limit());
        let new = || Arc::new(SpatialIndex::new(store, FOLDER, memory));
        self.indexes.spatial = self.options.is_spatial().then(|| kept.unwrap_or_else(new));
        let index = self.indexes.spatial.as_ref();
        self.indexes.followers.extend(index.map(|index| (FOLDER, index.clone() as _, Reindexing::Sync)));
        edgelore_spatial::register(index, self.options.rewrites_topology(), &mut self.extensions, &mut self.registry);
    }
}
