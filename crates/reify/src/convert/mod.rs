//! From the statements of one model to those of another, for data of any size and order.
//!
//! All work is on sorted tables of ids, which go to disk when they are large. A model's reader and the `finder` make the
//! `neutral` form; `fitting` finds what the target cannot hold; `spelling` writes it, in pieces that can be made at once.

mod detection;
mod finder;
mod fitting;
mod id_set;
mod names;
mod neutral;
mod spelling;

use edgelore_store::spill::Sorter;
use edgelore_store::vfs::Folder;
use edgelore_store::{Cancel, Id};

pub use self::detection::{Usage, detect};
pub(crate) use self::finder::Finder;
pub use self::finder::Tally;
pub use self::fitting::{Loss, LossKind};
pub(crate) use self::id_set::IdSet;
pub use self::names::Names;
pub use self::neutral::Neutral;
pub use self::spelling::{Manner, Spelling};

/// A graph, a subject, a predicate and an object. The default graph is [`Id::NONE`].
pub type Statement = [Id; 4];

/// Where tables are sorted.
#[derive(Clone)]
pub struct Work {
    /// For those that do not fit in memory.
    pub folder: Folder,
    /// How many bytes one may take.
    pub memory: usize,
    /// Stops the work.
    pub cancel: Cancel,
}

impl Work {
    /// An empty table.
    pub fn sorter<const N: usize>(&self) -> Sorter<N> {
        Sorter::new(&self.folder, self.memory, 0, &self.cancel)
    }

    pub(crate) fn sorted<const N: usize>(
        &self,
        rows: impl IntoIterator<Item = [Id; N]>,
    ) -> crate::Result<edgelore_store::spill::Sorted<N>> {
        let (rows, mut sorter) = (rows.into_iter(), self.sorter());
        sorter.expect(rows.size_hint().1.unwrap_or_default());
        for row in rows {
            sorter.push(row)?;
        }
        Ok(sorter.finish()?)
    }
}
