//! A small cache for what is worked out apart for each set of graphs.

use parking_lot::Mutex;

/// More take more memory. With fewer than there are sets in use, each request pays for working its own out again.
const KEPT: usize = 64;

/// The values of the keys that were last used.
pub struct Recent<K, V>(Mutex<Vec<(K, V)>>);

impl<K, V> Default for Recent<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Clone, V: Clone> Recent<K, V> {
    /// The value of `key`, if it is still here.
    pub fn get(&self, key: &K) -> Option<V> {
        let mut entries = self.0.lock();
        let at = entries.iter().position(|(known, _)| known == key)?;
        entries[..=at].rotate_right(1);
        Some(entries[0].1.clone())
    }

    /// Gives `key` a value, and returns that.
    pub fn put(&self, key: &K, value: V) -> V {
        let mut entries = self.0.lock();
        entries.retain(|(known, _)| known != key);
        entries.truncate(KEPT - 1);
        entries.insert(0, (key.clone(), value.clone()));
        value
    }

    /// The value of `key`, made if it is not here. Others need not wait meanwhile.
    pub fn get_or_make<E>(&self, key: &K, make: impl FnOnce() -> Result<V, E>) -> Result<V, E> {
        self.get(key).map_or_else(|| make().map(|value| self.put(key, value)), Ok)
    }
}
