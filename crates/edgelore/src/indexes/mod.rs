//! The text and spatial indexes of a database: made from its options, kept in step with its commits, and offered to its
//! queries as functions.

mod keeper;
#[cfg(feature = "spatial")]
mod spatial;
#[cfg(feature = "search")]
mod text;

use std::sync::{Arc, LazyLock};

use edgelore_engine::Extensions;
use edgelore_functions::Registry;
use edgelore_model::Iri;
use edgelore_store::{Cancel, Snapshot, Store, StoreError};

pub(crate) use self::keeper::Keeper;
use crate::environment::Environment;
use crate::options::Reindexing;
use crate::{DatabaseOptions, Result, Schedule};

/// An index as its upkeep sees it. All states are committed ones.
trait Follower: Send + Sync {
    /// Whether enough is new for [`Follower::save`] to be worthwhile.
    fn is_due(&self, data: &Snapshot) -> bool;
    /// Saves it if it has missed a time of `schedule`.
    fn keep_to(&self, _: &Schedule, _: &Snapshot) {}
    fn save(&self, data: &Snapshot, cancel: &Cancel) -> Result<(), StoreError>;
    fn merge(&self, data: &Snapshot, cancel: &Cancel) -> Result<(), StoreError>;
    /// Makes it leave its folder alone.
    fn close(&self);
}

/// What a library user has registered. It is applied last, so that it can replace what is built in.
pub(crate) type Addition = Arc<dyn Fn(&mut Extensions, &mut Registry) + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct Indexes {
    #[cfg(feature = "search")]
    pub text: text::Text,
    #[cfg(feature = "spatial")]
    spatial: Option<Arc<edgelore_spatial::SpatialIndex>>,
    /// Those that are on, each with its folder and the time for its upkeep.
    followers: Vec<(&'static str, Arc<dyn Follower>, Reindexing)>,
}

impl Indexes {
    /// Brings them up to the latest state, in files.
    pub fn save(&self, store: &Store, cancel: &Cancel) -> Result<()> {
        Ok(self.followers.iter().try_for_each(|(_, index, _)| index.save(&store.snapshot(), cancel))?)
    }

    /// Those that `earlier` lacks.
    pub fn beyond(&self, earlier: &Self) -> Self {
        let mut new = self.clone();
        new.followers.retain(|(_, index, _)| !earlier.followers.iter().any(|(_, old, _)| Arc::ptr_eq(old, index)));
        new
    }

    pub fn close(&self) {
        self.followers.iter().for_each(|(_, index, _)| index.close());
    }

    /// Closes them and removes their files, so that they take no room and are never taken for current.
    pub fn remove(&self, store: &Store) {
        self.close();
        // What is left does no harm: each file says what it was made from.
        self.followers.iter().for_each(|(folder, ..)| _ = store.folder().remove(folder));
    }
}

impl DatabaseOptions {
    /// The property functions that are built in.
    pub(crate) fn property_functions(&self) -> Arc<[Iri]> {
        static NAMES: LazyLock<[Arc<[Iri]>; 2]> = LazyLock::new(|| {
            [false, true].map(|_rewrites| {
                let names = std::iter::empty();
                #[cfg(feature = "search")]
                let names = names.chain(edgelore_search::TextMatch::NAMES.map(Iri::new_unchecked));
                #[cfg(feature = "spatial")]
                let names = names.chain(edgelore_spatial::property_function_names(_rewrites));
                names.collect()
            })
        });
        NAMES[usize::from(self.rewrites_topology())].clone()
    }
}

impl Environment {
    /// Makes its indexes and functions those that its options ask for. An index that still suits them is kept.
    #[cfg_attr(not(any(feature = "search", feature = "spatial")), expect(unused_variables))]
    pub(crate) fn equip(&mut self, store: &Store) {
        (self.extensions, self.registry, self.indexes.followers, self.plans) = Default::default();
        #[cfg(feature = "search")]
        self.equip_text(store);
        #[cfg(feature = "spatial")]
        self.equip_spatial(store);
        self.additions.iter().for_each(|add| add(&mut self.extensions, &mut self.registry));
    }

    /// Warnings of the geometries that cannot be read in a state, or of those that it has gained since an `earlier` one.
    #[cfg_attr(not(feature = "spatial"), expect(unused_variables))]
    pub(crate) fn bad_geometries(
        &self,
        data: &Snapshot,
        earlier: Option<&Snapshot>,
        cancel: &Cancel,
    ) -> Result<Vec<String>> {
        #[cfg(feature = "spatial")]
        if self.options.is_spatial() {
            return Ok(edgelore_spatial::warnings(data, earlier, cancel)?);
        }
        Ok(Vec::new())
    }
}
