//! Refusing commits that would leave a database invalid or inconsistent.

use std::sync::Arc;
use std::time::Duration;

use edgelore_constraint::Violation;
use edgelore_reason::{Goal, Inquiry};
use edgelore_store::Transaction;
use parking_lot::Mutex;

use super::Validation;
use crate::environment::Environment;
use crate::options::DEFAULT_SCHEMA;
use crate::{Error, Monitor, Result, Snapshot};

/// How much of the proof of an inconsistency a refusal shows.
const MOST_LINES: usize = 20;

/// Whoever cannot read all graphs is told which constraints are violated, but not by what.
fn listed(violations: &[Violation], limit: usize, may_see_why: bool) -> String {
    let mut lines: Vec<_> = violations
        .iter()
        .take(limit)
        .map(|it| if may_see_why { it.to_string() } else { it.constraint.clone() })
        .collect();
    lines.dedup();
    lines.extend((violations.len() > limit && limit > 0).then(|| "and more; `icv report` lists all".into()));
    lines.iter().map(|line| format!("\n{line}")).collect()
}

impl Snapshot {
    /// Up to one more than a refusal lists. With `before`, only those that the change from it can have brought.
    fn guard_violations(
        &self,
        before: Option<&edgelore_store::Snapshot>,
        monitor: &Monitor,
    ) -> Result<(Vec<Violation>, usize)> {
        let limit = self.environment.options.get("icv.explanation.limit")?.parse().unwrap_or(0_usize);
        let (validation, most) = (Validation::new().timeout(Duration::ZERO).monitor(monitor), limit.saturating_add(1));
        let prepared = self.prepare_for(self.environment.shapes(&self.data)?, &validation)?;
        let violations = match before {
            _ if prepared.shapes.count() == 0 => Vec::new(),
            Some(before) => prepared.shapes.violations_since(before, &[], &prepared.setting, most)?,
            None => prepared.validator()?.violations(most)?,
        };
        Ok((violations, limit))
    }

    /// Fails unless guard mode may hold from this state on. Its user may not be allowed to read it.
    pub(crate) fn check_guardable(&self, monitor: &Monitor) -> Result<()> {
        let (violations, limit) = self.guard_violations(None, monitor)?;
        let why = listed(&violations, limit, false);
        let refusal = || {
            format!(
                "guard mode needs valid data, so nothing was changed; `icv report` on those graphs shows what violates:{why}"
            )
        };
        violations.is_empty().then_some(()).ok_or_else(|| Error::Violated(refusal()))?;
        self.check_consistent(false, monitor)
    }

    fn check_consistent(&self, may_see_why: bool, monitor: &Monitor) -> Result<()> {
        if !self.environment.options.keeps_consistent() {
            return Ok(());
        }
        let reasoner = self.environment.reasoner(DEFAULT_SCHEMA)?;
        let inquiry = Inquiry::new(&reasoner, &self.data, &[], &monitor.cancel)?;
        if inquiry.is_consistent()? {
            return Ok(());
        }
        let proofs =
            if may_see_why { inquiry.explain(&Goal::Inconsistency, 1).unwrap_or_default() } else { Vec::new() };
        let text: String = proofs.iter().map(ToString::to_string).collect();
        let why: String = text.lines().take(MOST_LINES).map(|line| format!("\n{line}")).collect();
        Err(Error::Inconsistent(format!(
            "the database would be inconsistent, so nothing was changed{}{why}",
            if why.is_empty() { "" } else { ":" }
        )))
    }

    /// For the state that a commit would bring.
    fn check_commit(&self, may_see_why: bool, monitor: &Monitor) -> Result<()> {
        if self.environment.options.guards() {
            let (violations, limit) = match self.guard_violations(Some(&self.data.committed()), monitor) {
                Err(Error::Invalid(_)) if !may_see_why => {
                    return Err(Error::Invalid("a constraint cannot be checked, so nothing was changed".into()));
                }
                outcome => outcome?,
            };
            if !violations.is_empty() {
                let why = listed(&violations, limit, may_see_why);
                return Err(Error::Violated(format!(
                    "ICV validation failed, one or more constraints have been violated.{why}"
                )));
            }
        }
        self.check_consistent(may_see_why, monitor)
    }
}

/// All graphs count, whoever commits.
pub(crate) fn commit_guarded(
    mut transaction: Transaction,
    environment: Arc<Environment>,
    monitor: &Monitor,
) -> Result<()> {
    if transaction.is_empty() || !environment.options.guards() && !environment.options.keeps_consistent() {
        return Ok(transaction.commit()?);
    }
    let (own, monitor) = (transaction.snapshot()?, monitor.clone());
    let may_see_why = own.shown().is_none();
    let check = move |data: &edgelore_store::Snapshot| {
        Snapshot { data: data.whole(), environment: environment.clone(), is_committed: false }
            .check_commit(may_see_why, &monitor)
    };
    // Other commits have to wait only if one of them overtakes this one, which is then checked again.
    check(&own)?;
    let refusal = Arc::new(Mutex::new(None));
    let noted = refusal.clone();
    transaction.set_guard(move |data| check(data).map_err(|error| *noted.lock() = Some(error)).is_ok());
    transaction.commit().map_err(|error| refusal.lock().take().unwrap_or(error.into()))
}
