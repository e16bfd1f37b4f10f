//! Running queries and updates with reasoning.

use std::sync::Arc;

use edgelore_engine::{Answer, Changed, Options, Prepared};
use edgelore_reason::Reasoner;
use edgelore_sparql::algebra::{Operation, Prologue};
use edgelore_store::Transaction;

use crate::environment::Environment;
use crate::plan_cache::Entry;
use crate::{Result, Snapshot};

impl Environment {
    pub(crate) fn reasoner(&self, schema: &str) -> Result<Arc<Reasoner>> {
        let mut reasoners = self.plans.reasoners.lock();
        if !reasoners.contains_key(schema) {
            reasoners.insert(schema.to_owned(), Arc::new(Reasoner::new(self.reasoning_settings(schema)?)));
        }
        Ok(reasoners[schema].clone())
    }
}

impl Snapshot {
    pub(crate) fn reasoned(
        &self,
        reasoner: &Reasoner,
        entry: &Entry,
        may_keep: bool,
        options: &mut Options,
    ) -> Result<Answer> {
        let (shown, may_outlast) =
            (self.data.shown().cloned(), self.environment.options.is("query.plan.reuse", "ALWAYS"));
        let kept = entry
            .reasoned
            .get(&shown)
            .filter(|it| may_keep && (it.0.is_for(&self.data) || may_outlast && it.0.suits(&self.data)));
        if let Some(kept) = kept
            && let Some(view) = reasoner.view_for(&self.data, &kept.1, &options.cancel)?
        {
            self.environment.plans.count(true);
            return Ok(kept.0.execute(view, options)?);
        }
        let (view, query, needs) = reasoner.for_query(&self.data, &entry.query, options)?;
        let Some(needs) = needs.filter(|_| may_keep) else {
            return Ok(edgelore_engine::execute(&query, view, options)?);
        };
        self.environment.plans.count(false);
        let plan = Prepared::new(&query, view.clone(), options)?;
        Ok(entry.reasoned.put(&shown, Arc::new((plan, needs))).0.execute(view, options)?)
    }
}

/// Carries out an operation other than `LOAD`. Only its pattern sees inferences.
pub(crate) fn apply(
    reasoner: &Reasoner,
    operation: &Operation,
    prologue: &Prologue,
    transaction: &mut Transaction,
    options: &Options,
) -> Result<Changed> {
    if !matches!(operation, Operation::Modify { pattern, .. } if **pattern != edgelore_sparql::algebra::Pattern::Bgp(Vec::new()))
    {
        return Ok(edgelore_engine::apply(operation, prologue, transaction, options)?);
    }
    let mut options = options.clone();
    let (view, operation) = reasoner.for_operation(&transaction.snapshot()?, operation, prologue, &mut options)?;
    Ok(edgelore_engine::apply_from(view, &operation, prologue, transaction, &options)?)
}
