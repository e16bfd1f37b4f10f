//! Work on a database as a whole: checking all of it, saving what is left of a damaged one, and writing one anew.

mod inspection;
mod salvage;
mod transfer;

pub use inspection::Inspection;
pub use salvage::{Salvage, salvage};
pub(crate) use transfer::Transfer;
