//! A set of resources that takes one bit for each term of the dictionary.

use edgelore_store::{Id, Kind};

/// It never holds a literal.
#[derive(Clone, Default)]
pub struct IdSet([Vec<u64>; 3]);

#[inline]
fn place(id: Id) -> Option<(usize, usize, u64)> {
    let family = match id.kind() {
        Kind::Iri | Kind::BlankNode => usize::from(id.is_local()),
        Kind::Triple => 2,
        _ => return None,
    };
    Some((family, id.local_index() / 64, 1 << (id.local_index() % 64)))
}

impl IdSet {
    /// Returns whether it is new.
    #[inline]
    pub fn insert(&mut self, id: Id) -> bool {
        let Some((family, word, bit)) = place(id) else { return false };
        let words = &mut self.0[family];
        if word >= words.len() {
            words.resize(word + 1, 0);
        }
        let is_new = words[word] & bit == 0;
        words[word] |= bit;
        is_new
    }

    #[inline]
    pub fn contains(&self, id: Id) -> bool {
        place(id).is_some_and(|(family, word, bit)| self.0[family].get(word).is_some_and(|word| word & bit != 0))
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(Vec::is_empty)
    }
}

impl Extend<Id> for IdSet {
    fn extend<I: IntoIterator<Item = Id>>(&mut self, ids: I) {
        ids.into_iter().for_each(|id| _ = self.insert(id));
    }
}

impl FromIterator<Id> for IdSet {
    fn from_iter<I: IntoIterator<Item = Id>>(ids: I) -> Self {
        let mut set = Self::default();
        set.extend(ids);
        set
    }
}
