//! Which rules a demand needs, and in which order, so that whatever is negated is complete before it is asked about.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{Atom, Key, Rule, Rules};
use crate::{ReasonError, Result};

/// What has been asked for so far.
#[derive(Clone, Default)]
pub struct Demand {
    pub keys: Arc<HashSet<Key>>,
    /// By their addresses.
    rules: HashMap<usize, Arc<Rule>>,
}

pub fn covers(keys: &HashSet<Key>, key: Key) -> bool {
    key.and_wider().any(|wider| keys.contains(&wider))
}

fn derived_keys<'a>(atoms: impl Iterator<Item = &'a Atom>) -> impl Iterator<Item = Key> {
    atoms.filter(|atom| !atom.is_asserted).map(Atom::key)
}

impl Demand {
    /// Adds `keys`, and appends the further rules that this takes, a stratum at a time.
    pub fn add(&mut self, source: &dyn Rules, keys: &[Key], strata: &mut Vec<Vec<Arc<Rule>>>) -> Result {
        loop {
            let (mut pending, mut reached, mut seen) = (keys.to_vec(), HashSet::default(), HashSet::default());
            let mut rules = Vec::new();
            while let Some(key) = pending.pop() {
                if !covers(&self.keys, key) && !covers(&reached, key) {
                    reached.insert(key);
                    for rule in source.deriving(key)? {
                        let address = Arc::as_ptr(&rule).addr();
                        if !self.rules.contains_key(&address) && seen.insert(address) {
                            pending.extend(derived_keys(rule.atoms()));
                            rules.push(rule);
                        }
                    }
                }
            }
            let mut negated = Vec::new();
            for rule in &rules {
                let count = negated.len();
                negated.extend(derived_keys(rule.negated_atoms()).filter(|&key| !covers(&self.keys, key)));
                if negated.len() > count && depends_on_itself(source, rule, rule.negated_atoms())? {
                    return Err(negation_error(rule));
                }
            }
            if negated.is_empty() {
                if !reached.is_empty() {
                    Arc::make_mut(&mut self.keys).extend(reached);
                }
                self.rules.extend(rules.iter().map(|rule| (Arc::as_ptr(rule).addr(), rule.clone())));
                strata.extend((!rules.is_empty()).then_some(rules));
                return Ok(());
            }
            crate::deeper(|| self.add(source, &negated, strata))?;
        }
    }
}

/// Whether facts that match `atoms` may follow from what `rule` derives.
pub fn depends_on_itself<'a>(source: &dyn Rules, rule: &Rule, atoms: impl Iterator<Item = &'a Atom>) -> Result<bool> {
    let (mut pending, mut seen): (Vec<_>, HashSet<_>) = (derived_keys(atoms).collect(), HashSet::default());
    while let Some(key) = pending.pop() {
        if key.overlaps(rule.head.key()) {
            return Ok(true);
        } else if seen.insert(key) {
            for other in source.deriving(key)? {
                pending.extend(derived_keys(other.atoms().chain(other.negated_atoms())));
            }
        }
    }
    Ok(false)
}

pub fn negation_error(rule: &Rule) -> ReasonError {
    let problem = "its negation is not stratified, since what it negates depends on what it derives";
    ReasonError::Rule { rule: rule.name.clone().unwrap_or_default(), problem: problem.into() }
}
