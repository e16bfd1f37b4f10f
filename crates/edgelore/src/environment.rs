//! What surrounds a database's data: its options, functions and indexes, and what it shares with the others of its home.

use std::fs::File;
use std::sync::Arc;

use edgelore_engine::Extensions;
use edgelore_functions::Registry;
use edgelore_store::vfs::Folder;
use edgelore_store::{Pool, Settings};
use parking_lot::RwLock;

use crate::DatabaseOptions;
use crate::history::ProvenanceCache;
use crate::indexes::{Addition, Indexes};
use crate::plan_cache::PlanCache;
use crate::replication::Replica;

/// What a request needs beside the data. Each snapshot keeps the one it started with.
#[derive(Clone)]
pub(crate) struct Environment {
    pub options: DatabaseOptions,
    pub registry: Registry,
    pub extensions: Extensions,
    pub additions: Vec<Addition>,
    pub indexes: Indexes,
    /// Where the options are kept, and where queries spill.
    pub folder: Folder,
    pub plans: Arc<PlanCache>,
    pub provenance: Arc<ProvenanceCache>,
    pub host: Host,
}

impl Environment {
    /// What one transaction, or the like, may hold.
    pub fn working_memory(&self) -> Pool {
        self.host.working_memory(&self.options)
    }
}

/// What the databases of one home share.
#[derive(Clone)]
pub(crate) struct Host {
    pub memory: Pool,
    pub defaults: DatabaseOptions,
    /// All but the rules.
    pub settings: Settings,
    pub replica: Arc<RwLock<Option<Arc<dyn Replica>>>>,
    pub _lock: Option<Arc<File>>,
}

impl Host {
    /// The cluster that the home is part of.
    pub fn replica(&self) -> Option<Arc<dyn Replica>> {
        self.replica.read().clone()
    }

    pub fn working_memory(&self, options: &DatabaseOptions) -> Pool {
        self.memory.share(options.size("transaction.memory.limit").min(self.memory.limit() / 2))
    }

    pub fn settings(&self, options: &DatabaseOptions) -> Settings {
        Settings { rules: options.rules(), ..self.settings }
    }
}

impl Default for Host {
    fn default() -> Self {
        Self {
            memory: usize::MAX.into(),
            defaults: DatabaseOptions::new(),
            settings: Settings::default(),
            replica: Arc::default(),
            _lock: None,
        }
    }
}
