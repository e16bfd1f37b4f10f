//! The one way in, for one statement or a billion.
//!
//! 1. Threads fill [`Batch`]es with statements under ids of their own, sealing a *piece* whenever memory is full.
//! 2. `numbering` merges the pieces' sorted terms and gives each its lasting id, and then each triple term.
//! 3. `indexing` sorts the renumbered statements as short keys (`packing`), leaves out those that change nothing, and writes a run.
//! 4. The [`Transaction`] puts the new parts on its own layers, which `commit` puts on the database's.

mod batch;
mod copying;
mod gate;
mod indexing;
mod numbering;
mod overlay;
mod packing;
mod rebase;
mod tables;
mod transaction;

use std::sync::Arc;

pub use batch::Batch;
pub(crate) use copying::Copying;
pub use overlay::Overlay;
pub(crate) use transaction::Draft;
pub use transaction::{Savepoint, Transaction};

use crate::cursor::Sign;
use crate::format::blob::Placement;
use crate::spill::{Scratch, Sorter};
use crate::vfs::Folder;
use crate::{Cancel, Pool};

/// What a batch does with its statements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// Adds them.
    Add,
    /// Removes them.
    Remove,
}

impl Change {
    pub(crate) fn sign(self) -> Sign {
        if self == Self::Add { Sign::Added } else { Sign::Removed }
    }
}

/// What applying batches did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// Distinct statements added or removed, with the edges asserted and the properties removed along with them.
    pub changed: u64,
    /// Statements that were there already, or that were not there to remove. An absent one may count each time it is given.
    pub unchanged: u64,
    /// A blank node label that came from two origins, or that the database already used, if there was one.
    pub shared_blank_node: Option<String>,
}

/// Where a transaction works. Of its memory, a quarter is for the terms of open batches, a quarter for spools and
/// half for sorting.
#[derive(Clone)]
pub(crate) struct Workspace {
    folder: Folder,
    memory: usize,
    scratch: Arc<Scratch>,
    pub cancel: Cancel,
}

impl Workspace {
    pub fn new(folder: &Folder, pool: &Pool) -> Self {
        let memory = pool.limit();
        let scratch = Scratch::new(folder.clone(), pool.share(memory / 4));
        Self { folder: folder.clone(), memory, scratch, cancel: Cancel::default() }
    }

    pub fn stopped_by(self, cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), ..self }
    }

    fn batch_memory(&self) -> usize {
        (self.memory / 4 / rayon::current_num_threads()).min(crate::LocalTerms::MOST_BYTES / 4)
    }

    pub fn sorter<const N: usize>(&self, expected: usize) -> Sorter<N> {
        Sorter::new(&self.folder, self.memory / 2, expected, &self.cancel)
    }

    pub fn placement(&self) -> Placement<'_> {
        Placement::BySize(&self.folder)
    }
}
