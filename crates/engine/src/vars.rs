//! Variables as numbers, and sets of them.

use std::ops::{BitAnd, BitOr, Sub};

use edgelore_store::Id;

/// A variable. Those of the same name in different subqueries have different numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(pub u32);

impl Var {
    /// Tells which row of a subplan's seed a solution came from.
    pub const SEED_ROW: Self = Self(0);
    /// A solution's place in a sorted sequence.
    pub const RANK: Self = Self(1);
    /// What the two sides of a join by value have in common.
    pub const JOIN_KEY: Self = Self(2);
    /// How many numbers those take.
    pub const RESERVED: u32 = 3;
}

/// One place of a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Slot {
    /// A term.
    Constant(Id),
    /// A variable.
    Var(Var),
    /// Matches anything and binds nothing.
    Any,
}

impl Slot {
    /// Its variable, if it is one.
    pub fn var(self) -> Option<Var> {
        if let Self::Var(var) = self { Some(var) } else { None }
    }

    /// Its term, if it is one.
    pub fn constant(self) -> Option<Id> {
        if let Self::Constant(id) = self { Some(id) } else { None }
    }

    /// Whether it has a value once `bound` have.
    pub(crate) fn is_fixed(self, bound: &VarSet) -> bool {
        self.constant().is_some() || self.var().is_some_and(|var| bound.contains(var))
    }
}

/// A set of variables: a sorted list, since most are short.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct VarSet(Vec<Var>);

impl VarSet {
    pub fn contains(&self, var: Var) -> bool {
        self.0.binary_search(&var).is_ok()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.iter().all(|var| other.contains(var))
    }

    pub fn intersects(&self, other: &Self) -> bool {
        self.iter().any(|var| other.contains(var))
    }

    pub fn iter(&self) -> impl Iterator<Item = Var> + Clone + '_ {
        self.0.iter().copied()
    }

    pub fn as_slice(&self) -> &[Var] {
        &self.0
    }

    pub fn with(&self, more: impl IntoIterator<Item = Var>) -> Self {
        self.iter().chain(more).collect()
    }

    pub fn union_of<'a>(sets: impl IntoIterator<Item = &'a Self>) -> Self {
        sets.into_iter().flat_map(Self::iter).collect()
    }

    pub fn intersection_of<'a>(sets: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut sets = sets.into_iter();
        let first = sets.next().cloned().unwrap_or_default();
        sets.fold(first, |common, set| &common & set)
    }
}

impl FromIterator<Var> for VarSet {
    fn from_iter<I: IntoIterator<Item = Var>>(vars: I) -> Self {
        let mut vars: Vec<_> = vars.into_iter().collect();
        // The stable sort merges the sorted stretches that a union is made of.
        vars.sort();
        vars.dedup();
        Self(vars)
    }
}

impl BitOr for &VarSet {
    type Output = VarSet;

    fn bitor(self, other: Self) -> VarSet {
        self.with(other.iter())
    }
}

impl BitAnd for &VarSet {
    type Output = VarSet;

    fn bitand(self, other: Self) -> VarSet {
        VarSet(self.iter().filter(|&var| other.contains(var)).collect())
    }
}

impl Sub for &VarSet {
    type Output = VarSet;

    fn sub(self, other: Self) -> VarSet {
        VarSet(self.iter().filter(|&var| !other.contains(var)).collect())
    }
}
