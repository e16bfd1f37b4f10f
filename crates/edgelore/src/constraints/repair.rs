//! Plans that make data valid.
//!
//! Each round mends every violation by one step, on a transaction that is rolled back afterwards. A step may bring further
//! violations, but nothing that was deleted is ever added again, so the rounds end.

use std::collections::{BTreeSet, HashSet};
use std::fmt;

use edgelore_constraint::{Evidence, Violation};
use edgelore_model::vocab::stardog;
use edgelore_model::{GraphName, Iri, Quad, Triple};
use edgelore_reason::Goal;

use super::Validation;
use super::validation::Prepared;
use crate::reasoning::write_data_operation;
use crate::{Error, GraphSet, Result, Snapshot, Transaction};

/// How many violations one round mends, and how many rounds there may be.
const MOST_VIOLATIONS: usize = 1_000_000;
const MOST_ROUNDS: usize = 100_000;
/// In a plan of up to this many changes, each is tried for whether it is needed.
const FEW_CHANGES: usize = 64;

/// Changes after which data is valid. `Display` writes them as SPARQL Update.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repair {
    /// To be deleted first.
    pub deletions: BTreeSet<Quad>,
    /// To be added then.
    pub additions: BTreeSet<Quad>,
}

/// What a plan does where it has the choice.
#[derive(Clone, Copy, PartialEq)]
enum Preference {
    AddWhatIsMissing,
    DeleteWhatOffends,
    TakeOutOfTheTarget,
}

impl fmt::Display for Repair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let operations = [("DELETE", &self.deletions), ("INSERT", &self.additions)]
            .into_iter()
            .filter(|(_, quads)| !quads.is_empty());
        operations
            .into_iter()
            .try_for_each(|(verb, quads)| write_data_operation(verb, quads, f).and_then(|()| writeln!(f, ";")))
    }
}

impl Repair {
    fn len(&self) -> usize {
        self.deletions.len() + self.additions.len()
    }
}

struct Round<'a> {
    prepared: &'a Prepared<'a>,
    changes_schema: bool,
    /// What earlier rounds, and this one, have deleted.
    deleted: &'a mut HashSet<Triple>,
    steps: Repair,
}

impl Round<'_> {
    fn mend(&mut self, violation: &Violation, evidence: &Evidence, preference: Preference) -> Result<()> {
        let is_new = |triple: &&Triple| !self.deleted.contains(triple);
        let missing = evidence.absent.iter().filter_map(|(_, triple)| triple.as_ref()).filter(is_new);
        let missing: Vec<_> =
            missing.filter(|it| self.prepared.stored(it).is_ok_and(|stored| stored.is_empty())).collect();
        let (offending, targeting) = (&evidence.offending[..], &evidence.targeting[..]);
        let choices = match preference {
            Preference::AddWhatIsMissing => [None, Some(offending), Some(targeting)],
            Preference::DeleteWhatOffends => [Some(offending), Some(targeting), None],
            Preference::TakeOutOfTheTarget => [Some(targeting), Some(offending), None],
        };
        for choice in choices.into_iter().chain([Some(&evidence.present[..])]) {
            match choice {
                None if !missing.is_empty() => {
                    let graph = self.graph_for(evidence)?;
                    self.steps
                        .additions
                        .extend(missing.into_iter().map(|triple| triple.clone().in_graph(graph.clone())));
                    return Ok(());
                }
                Some(triples) if self.delete(triples)? => return Ok(()),
                _ => {}
            }
        }
        Err(Error::Unsupported(format!(
            "no repair is known for {violation}; mend that by hand, or give only other constraints"
        )))
    }

    /// Returns whether there was anything that it could delete.
    fn delete(&mut self, triples: &[Triple]) -> Result<bool> {
        let mut is_any = false;
        for triple in triples {
            let goal = Goal::Statement(triple.clone());
            let plans = self
                .prepared
                .reasoning
                .as_ref()
                .map(|it| if self.changes_schema { it.undo_in_schema_too(&goal, 1) } else { it.undo(&goal, 1) });
            let quads = match plans {
                None => self.prepared.stored(triple)?,
                // It follows from the schema alone.
                Some(Err(Error::Invalid(_))) => Vec::new(),
                Some(plans) => plans?.into_iter().flat_map(|plan| plan.statements).collect(),
            };
            is_any |= !quads.is_empty();
            self.deleted.extend(quads.iter().map(Quad::triple));
            self.steps.deletions.extend(quads);
        }
        Ok(is_any)
    }

    /// That of the statements around it, or else one of those that are validated.
    fn graph_for(&self, evidence: &Evidence) -> Result<GraphName> {
        for triple in evidence.targeting.iter().chain(&evidence.present) {
            if let Some(quad) = self.prepared.stored(triple)?.pop() {
                return Ok(quad.graph);
            }
        }
        let own = self.prepared.setting.graphs.iter().find(|name| !name.as_str().starts_with(stardog::NAMESPACE));
        Ok(own.map_or(GraphName::Default, |name| name.clone().into()))
    }
}

impl Transaction {
    /// Up to three ways to make its data valid, and none if it is. One that only takes nodes out of the targets
    /// comes last, and otherwise the smaller first. It is left as it was. Constraints are
    /// never changed, and axioms that inferences rest on only if it `changes_schema`.
    pub fn repairs(&mut self, validation: &Validation, changes_schema: bool) -> Result<Vec<Repair>> {
        let (mut plans, mut failure, snapshot) = (Vec::new(), None, self.snapshot()?);
        let is_hidden = |name: &Iri, shown: &GraphSet| match name.as_str() {
            stardog::CONTEXT_DEFAULT => !shown.contains(&GraphName::Default),
            // A set is shown only if it lacks something.
            stardog::CONTEXT_ALL | stardog::CONTEXT_LOCAL => true,
            _ => !shown.contains(&name.clone().into()),
        };
        if let Some(name) = snapshot
            .prepare(validation)?
            .setting
            .graphs
            .iter()
            .find(|name| snapshot.data.shown().is_some_and(|it| is_hidden(name, it)))
        {
            return Err(Error::Forbidden(format!(
                "a repair must see all of {name}, or it could delete what is valid; name readable graphs"
            )));
        }
        for preference in [Preference::AddWhatIsMissing, Preference::DeleteWhatOffends, Preference::TakeOutOfTheTarget]
        {
            plans.sort_by_key(Repair::len);
            match self.on_trial(|trial| trial.plan(validation, changes_schema, preference)) {
                Ok(plan) if plan.len() == 0 => return Ok(Vec::new()),
                Ok(plan) => plans.push(self.trimmed(plan, validation)?),
                Err(error @ Error::Unsupported(_)) => failure = Some(error),
                Err(error) => return Err(error),
            }
        }
        let distinct: Vec<_> = plans
            .iter()
            .enumerate()
            .filter(|(at, plan)| !plans[..*at].contains(plan))
            .map(|(_, plan)| plan.clone())
            .collect();
        failure.filter(|_| distinct.is_empty()).map_or(Ok(distinct), Err)
    }

    /// Carries out a plan.
    pub fn repair(&mut self, plan: &Repair) -> Result<()> {
        plan.deletions.iter().try_for_each(|quad| self.delete(quad.clone()))?;
        plan.additions.iter().try_for_each(|quad| self.insert(quad.clone()))
    }

    fn plan(&mut self, validation: &Validation, changes_schema: bool, preference: Preference) -> Result<Repair> {
        // Each round must know all that is left from the one before.
        let validation = &validation.clone().limit_per_shape(usize::MAX);
        let (mut touched, mut deleted, start) = (BTreeSet::new(), HashSet::new(), self.snapshot()?);
        let (shapes, mut last) = (start.prepare(validation)?.shapes, None::<(Snapshot, Vec<Violation>)>);
        for _ in 0..MOST_ROUNDS {
            let snapshot = self.snapshot()?;
            let prepared = snapshot.prepare_for(shapes.clone(), validation)?;
            let found = match last.take().filter(|(_, found)| found.len() < MOST_VIOLATIONS) {
                Some((before, old)) => {
                    shapes.violations_since(&before.data, &old, &prepared.setting, MOST_VIOLATIONS)?
                }
                None => prepared.validator()?.violations(MOST_VIOLATIONS)?,
            };
            if found.is_empty() {
                let mut plan = Repair::default();
                for quad in touched {
                    match [start.contains(&quad)?, snapshot.contains(&quad)?] {
                        [true, false] => _ = plan.deletions.insert(quad),
                        [false, true] => _ = plan.additions.insert(quad),
                        _ => {}
                    }
                }
                return Ok(plan);
            }
            let validator = prepared.validator()?;
            let mut round =
                Round { prepared: &prepared, changes_schema, deleted: &mut deleted, steps: Repair::default() };
            found
                .iter()
                .try_for_each(|violation| round.mend(violation, &validator.evidence(violation)?, preference))?;
            let Round { mut steps, deleted, .. } = round;
            steps.additions.retain(|quad| !deleted.contains(&quad.triple()));
            self.repair(&steps)?;
            touched.extend(steps.deletions.into_iter().chain(steps.additions));
            last = Some((snapshot.clone(), found));
        }
        Err(Error::Unsupported(format!(
            "no repair was found in {MOST_ROUNDS} rounds, since each brought further violations"
        )))
    }

    /// Without the changes that it can do without.
    fn trimmed(&mut self, mut plan: Repair, validation: &Validation) -> Result<Repair> {
        let changes: Vec<_> = plan.deletions.iter().chain(&plan.additions).cloned().collect();
        for quad in changes.iter().take_while(|_| (2..=FEW_CHANGES).contains(&changes.len())) {
            let mut lesser = plan.clone();
            _ = lesser.deletions.remove(quad) || lesser.additions.remove(quad);
            if self.on_trial(|trial| trial.repair(&lesser).and_then(|()| trial.snapshot()?.is_valid(validation)))? {
                plan = lesser;
            }
        }
        Ok(plan)
    }
}
