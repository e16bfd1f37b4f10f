//! Working space for more data than fits in memory: spools that overflow to a scratch file, and merging them in order.

mod merged;
mod sorted;
mod sorter;
mod spool;

pub use merged::{MergeSource, Merged};
pub use sorted::{Sorted, starting};
pub(crate) use sorter::GROUP;
pub use sorter::Sorter;
pub(crate) use spool::EXTENSION;
pub use spool::{Scratch, Spool, SpoolReader};
