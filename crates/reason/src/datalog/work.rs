//! What one evaluation may spend.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use edgelore_store::Cancel;
use foldhash::HashMap;

use super::{Rule, Rules, depends_on_itself};
use crate::terms::Terms;
use crate::{ReasonError, Result};

pub struct Work<'a> {
    pub terms: &'a Terms,
    pub cancel: &'a Cancel,
    pub rules: &'a dyn Rules,
    rule_limit: u64,
    budget: u64,
    steps: Cell<u64>,
    /// How many facts each rule that makes values has derived.
    made: RefCell<HashMap<Arc<str>, u64>>,
}

impl<'a> Work<'a> {
    pub fn new(terms: &'a Terms, cancel: &'a Cancel, rules: &'a dyn Rules, rule_limit: u64) -> Self {
        Self { terms, cancel, rules, rule_limit, budget: u64::MAX, steps: 0.into(), made: RefCell::default() }
    }

    /// Gives up after this many steps.
    pub fn within(self, budget: u64) -> Self {
        Self { budget, ..self }
    }

    #[inline]
    pub fn step(&self) -> Result {
        self.steps.set(self.steps.get() + 1);
        match self.steps.get() {
            steps if !steps.is_multiple_of(1024) => Ok(()),
            steps if steps > self.budget => Err(ReasonError::OverBudget),
            _ => Ok(self.cancel.check()?),
        }
    }

    /// Counts a new fact from one of the user's rules.
    pub fn count(&self, rule: &Rule, name: &Arc<str>) -> Result {
        if !rule.makes_values() {
            return Ok(());
        }
        let count = *self.made.borrow_mut().entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
        if count == self.rule_limit.saturating_add(1) && depends_on_itself(self.rules, rule, rule.atoms())? {
            let limit = format!(
                "it has derived more than {} statements, and feeds on the values that it makes",
                self.rule_limit
            );
            return Err(ReasonError::Endless { rule: name.clone(), limit });
        }
        Ok(())
    }

    /// Names the rule that is most likely at fault for reaching a limit.
    pub fn blame(&self, error: ReasonError) -> ReasonError {
        let busiest =
            self.made.borrow().iter().max_by_key(|&(name, count)| (count, name)).map(|(name, _)| name.clone());
        match (error, busiest) {
            (ReasonError::Memory(None), rule) => ReasonError::Memory(rule),
            (ReasonError::Query(edgelore_engine::QueryError::Limit(limit)), Some(rule)) => {
                ReasonError::limit(format!("{limit}, and the rule {rule}, which makes new values, may never end"))
            }
            (error, _) => error,
        }
    }
}
