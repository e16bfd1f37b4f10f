//! The hierarchy of properties and their inverses.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::{Reasons, Role};

#[derive(Default)]
pub struct Roles {
    above: HashMap<Role, Vec<(Role, Reasons)>>,
    /// Each in both directions.
    pub chains: Vec<(Vec<Role>, Role, Reasons)>,
    pub disjoint: Vec<(Role, Role, Reasons)>,
}

/// A role and all above it, each with the one from which it was reached, and why.
pub struct Above(HashMap<Role, Option<(Role, Reasons)>>);

impl Roles {
    pub fn include(&mut self, below: Role, above: Role, why: &Reasons) {
        self.above.entry(below).or_default().push((above, why.clone()));
        self.above.entry(below.inverse()).or_default().push((above.inverse(), why.clone()));
    }

    pub fn chain(&mut self, links: &[Role], above: Role, why: &Reasons) {
        self.chains.push((links.to_vec(), above, why.clone()));
        self.chains.push((links.iter().rev().map(|link| link.inverse()).collect(), above.inverse(), why.clone()));
    }

    pub fn above(&self, role: Role) -> Above {
        self.above_by(role, &mut |_| true)
    }

    /// The same through only the inclusions that `admits` lets pass.
    pub fn above_by(&self, role: Role, admits: &mut dyn FnMut(&Reasons) -> bool) -> Above {
        let (mut found, mut queue, mut next) = (HashMap::from_iter([(role, None)]), vec![role], 0);
        while let Some(&below) = queue.get(next) {
            next += 1;
            for (above, why) in self.above.get(&below).into_iter().flatten().filter(|(_, why)| admits(why)) {
                if let Entry::Vacant(entry) = found.entry(*above) {
                    entry.insert(Some((below, why.clone())));
                    queue.push(*above);
                }
            }
        }
        Above(found)
    }

    /// Why nothing can be related by both of two roles, if that is so.
    pub fn clash(&self, one: &Above, other: &Above) -> Option<Vec<u32>> {
        let both_ways = self.disjoint.iter().flat_map(|(a, b, why)| {
            [(*a, *b), (*b, *a), (a.inverse(), b.inverse()), (b.inverse(), a.inverse())].map(|pair| (pair, why))
        });
        both_ways
            .filter(|((a, b), _)| one.has(*a) && other.has(*b))
            .map(|((a, b), why)| [&one.way_to(a), &other.way_to(b), &why[..]].concat())
            .next()
    }
}

impl Above {
    pub fn has(&self, role: Role) -> bool {
        self.0.contains_key(&role)
    }

    pub fn roles(&self) -> impl Iterator<Item = Role> {
        self.0.keys().copied()
    }

    /// The axioms on a shortest way up to one of them.
    pub fn way_to(&self, mut role: Role) -> Vec<u32> {
        let mut axioms = Vec::new();
        while let Some(Some((below, why))) = self.0.get(&role) {
            axioms.extend(why.iter());
            role = *below;
        }
        axioms
    }
}
