//! The search for the cheapest order and methods of a join.
//!
//! It is dynamic programming over sets of items, one item more at each level, keeping the cheapest way to each set and
//! sort order. The number of ways kept shrinks as the join grows: all of them for small joins, one for huge ones.

use std::hash::BuildHasher;

use edgelore_store::Cancel;
use foldhash::quality::FixedState;
use foldhash::{HashMap, HashSet};

use super::cost;
use crate::vars::{Var, VarSet};
use crate::{Estimate, Result};

/// About how many steps the search may weigh in all.
const EFFORT: usize = 20_000;

/// One thing to join, as far as costs go.
pub struct Item {
    /// Its rows after the filters on it alone.
    pub rows: f64,
    /// The cost of producing them on its own.
    pub cost: f64,
    /// The cost of those filters for one row.
    pub testing: f64,
    /// How many distinct values each variable that it shares has.
    pub distinct: Vec<(Var, f64)>,
    /// The variables that must be bound before it. If there are any, it must be fed.
    pub needs: VarSet,
    pub reach: Reach,
}

/// How an item can use the rows joined so far.
pub enum Reach {
    /// By an index lookup on any of `keys`, the most telling first; for some, the `rows` that its constants select lie
    /// together in their order. Its own scan can be sorted by any of `leads`.
    Index { rows: f64, keys: Vec<(Var, bool)>, leads: Vec<Var> },
    /// By running it for them, at this cost a row, if they bind one of `entries` and none of `blockers`.
    Feed { entries: VarSet, blockers: VarSet, cost: f64 },
    /// By a property function, which only tests once all `keys` are bound. One that `is_optional` is then left out.
    Call { keys: VarSet, estimate: Estimate, is_optional: bool },
    /// Not at all.
    Never,
    /// It copies one of its two variables to the other, and cannot be produced on its own.
    Copy,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// The rows so far drive it.
    Feed,
    /// It is produced on its own and hashed.
    Hash,
}

#[derive(Clone, Copy)]
pub struct Step {
    pub item: usize,
    pub method: Method,
    /// The variable that the rows are sorted by afterwards.
    pub sorted_by: Option<Var>,
    pub rows: f64,
    /// The cost of the join up to and including this step.
    pub cost: f64,
}

/// The rows that the join starts from.
pub struct Start<'a> {
    pub rows: f64,
    pub binds: &'a VarSet,
    pub sorted_by: Option<Var>,
    /// Multiplies the cost of work that must be finished before the first row can be given.
    pub impatience: f64,
}

#[derive(Clone)]
struct Way {
    steps: Vec<Step>,
    last: Step,
    is_joined: Vec<bool>,
    /// Identifies the set of joined items.
    fingerprint: u64,
    /// For each bound variable, the fewest distinct values that any joined item has for it.
    distinct: HashMap<Var, f64>,
}

pub fn search(items: &[Item], start: &Start<'_>, cancel: &Cancel) -> Result<Vec<Step>> {
    let width = (EFFORT / (items.len() * items.len()).max(1)).max(1);
    let mut ways = vec![Way {
        steps: Vec::new(),
        last: Step { item: 0, method: Method::Feed, sorted_by: start.sorted_by, rows: start.rows, cost: 0.0 },
        is_joined: vec![false; items.len()],
        fingerprint: 0,
        distinct: start.binds.iter().map(|var| (var, start.rows.max(1.0))).collect(),
    }];
    for _ in items {
        cancel.check()?;
        let mut candidates: Vec<(&Way, Step)> = Vec::new();
        for way in &ways {
            way.next_steps(items, start.impatience, |step| candidates.push((way, step)));
        }
        // Every row still has to pass through the later steps, so sets of items compare fairly only with that added.
        let outlook = |step: &Step| step.cost + step.rows * cost::PROBE;
        candidates.sort_by(|(_, a), (_, b)| outlook(a).total_cmp(&outlook(b)));
        let mut seen = HashSet::default();
        candidates.retain(|(way, step)| seen.insert((way.fingerprint_with(step.item), step.sorted_by)));
        if candidates.is_empty() {
            break;
        }
        ways = candidates.into_iter().take(width).map(|(way, step)| way.then(step, &items[step.item])).collect();
    }
    let Way { mut steps, is_joined, last, .. } = ways.swap_remove(0);
    // Those that wait for each other are run all the same, and report what they lack.
    let stuck = (0..items.len()).filter(|&item| !is_joined[item] && !items[item].needs.is_empty());
    steps.extend(stuck.map(|item| Step { item, method: Method::Feed, ..last }));
    Ok(steps)
}

impl Way {
    fn fingerprint_with(&self, item: usize) -> u64 {
        self.fingerprint ^ FixedState::default().hash_one(item)
    }

    fn then(&self, step: Step, item: &Item) -> Self {
        let mut way = self.clone();
        (way.last, way.fingerprint, way.is_joined[step.item]) = (step, self.fingerprint_with(step.item), true);
        way.steps.push(step);
        for &(var, distinct) in &item.distinct {
            way.distinct.entry(var).and_modify(|least| *least = least.min(distinct)).or_insert(distinct);
        }
        way
    }

    fn binds(&self, var: Var) -> bool {
        self.distinct.contains_key(&var)
    }

    fn next_steps(&self, items: &[Item], impatience: f64, mut offer: impl FnMut(Step)) {
        let is_ready = |item: &Item| item.needs.iter().all(|var| self.binds(var));
        let open = || items.iter().enumerate().filter(|(index, item)| !self.is_joined[*index] && is_ready(item));
        let is_linked = |item: &Item| !item.needs.is_empty() || item.distinct.iter().any(|&(var, _)| self.binds(var));
        let must_link = self.last.rows > 1.0 && open().any(|(_, item)| is_linked(item));
        for (index, item) in open() {
            let (is_linked, before) = (is_linked(item), self.last);
            if !is_linked && (matches!(item.reach, Reach::Copy) || (must_link && item.rows > 1.0)) {
                continue;
            }
            let spread = |(var, own): &(Var, f64)| self.distinct.get(var).map_or(1.0, |other| other.max(*own));
            let rows = (before.rows * item.rows / item.distinct.iter().map(spread).product::<f64>()).clamp(1e-3, 1e100);
            let joined = rows;
            let step = |method, sorted_by, cost: f64| Step {
                item: index,
                method,
                sorted_by,
                rows,
                cost: before.cost + cost + rows * cost::ROW,
            };
            let hashed = (item.cost + item.rows * cost::BUILD) * impatience + before.rows * cost::PROBE;
            let fed = match &item.reach {
                Reach::Index { leads, .. } if !is_linked && before.rows <= 1.0 => {
                    let wanted = leads.iter().filter(|lead| item.distinct.iter().any(|(var, _)| var == *lead));
                    wanted.for_each(|&lead| offer(step(Method::Feed, Some(lead), item.cost)));
                    offer(step(Method::Feed, None, item.cost + 1.0));
                    continue;
                }
                Reach::Index { rows, keys, .. } if is_linked => {
                    let key = keys.iter().find(|(var, _)| self.binds(*var));
                    let is_merge = key.is_some_and(|(var, _)| before.sorted_by == Some(*var));
                    let range = if key.is_some_and(|(_, lie_together)| *lie_together) { *rows } else { 1e15 };
                    // Rows that a filter will drop are found and tested all the same.
                    let found = joined * (rows / item.rows.max(1e-3)).max(1.0);
                    cost::of_lookups(before.rows, range, is_merge, impatience) + found * (item.testing + cost::ROW)
                        - joined * cost::ROW
                }
                Reach::Feed { entries, blockers, cost }
                    if entries.iter().any(|var| self.binds(var)) && !blockers.iter().any(|var| self.binds(var)) =>
                {
                    if item.needs.is_empty() {
                        before.rows * cost
                    } else {
                        hashed.min(before.rows * cost)
                    }
                }
                Reach::Call { keys, estimate, is_optional } if is_linked => {
                    let is_test = keys.iter().all(|var| self.binds(var));
                    // A filter on one item is in that item's cost.
                    let is_counted = *is_optional && keys.as_slice().len() + item.needs.as_slice().len() == 1;
                    let testing = if is_counted || !(is_test || *is_optional) { 0.0 } else { estimate.testing };
                    let finding = match is_test {
                        true => before.rows * testing,
                        false => before.rows * estimate.seeking + rows * (estimate.finding + testing),
                    };
                    if *is_optional || !item.needs.is_empty() {
                        offer(step(Method::Feed, before.sorted_by, finding));
                        continue;
                    }
                    finding
                }
                _ if !item.needs.is_empty() => {
                    offer(step(Method::Feed, before.sorted_by, before.rows * cost::READING));
                    continue;
                }
                Reach::Copy => 0.0,
                _ if self.steps.is_empty() && self.distinct.is_empty() => {
                    offer(step(Method::Hash, None, item.cost));
                    continue;
                }
                _ => f64::INFINITY,
            };
            let method = if fed <= hashed { Method::Feed } else { Method::Hash };
            offer(step(method, before.sorted_by, fed.min(hashed)));
        }
    }
}
