//! Keeping a closure right when its base changes, in time that grows with the change and its consequences.
//!
//! For each stratum in turn:
//! 1. Whatever had a derivation through a lost fact is suspect. Suspects are tried from the lowest rank up. One that still
//!    follows from facts of lower rank stays, and nothing above it is touched. The others are lost too.
//! 2. A lost fact that follows in any other way comes back, with a new rank.
//! 3. The consequences of those and of the new facts are drawn.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use edgelore_store::Id;
use foldhash::HashSet;

use super::closure::Run;
use super::facts::{DEAD, DYING, FRESH, Place};
use super::rule_set::head_of;
use super::solve::{Solver, Values};
use super::{Base, Changes, Closure, Fact, Rule, Work};
use crate::Result;

/// Facts, each with whether it is of the base.
type Listed = Vec<(Fact, bool)>;

impl Closure {
    /// Follows the change from one base to another, in which one graph has lost and gained these facts.
    pub fn update(
        &mut self,
        home: Id,
        [removed, added]: [Vec<Fact>; 2],
        [old, new]: [&Base<'_>; 2],
        work: &Work<'_>,
        changes: &mut Changes,
    ) -> Result {
        old.enter(home);
        self.in_graph(home, new, work, changes, |run| {
            let rules = run.rules;
            if new.scope.is_each && new.scope.among.is_none() {
                // A graph is there only while it has statements.
                if new.count([None; 3])? == 0 {
                    let all: Vec<_> = run.solver.facts.borrow().alive().collect();
                    all.into_iter().for_each(|(fact, _)| run.retire(fact));
                    return Ok(());
                } else if old.count([None; 3])? == 0 {
                    return rules.stratum_ranges().try_for_each(|among| run.start(&among));
                }
            }
            added.iter().for_each(|&fact| run.retire(fact));
            let [mut lost, mut gained] =
                [removed, added].map(|facts| facts.into_iter().map(|fact| (fact, true)).collect());
            for among in rules.stratum_ranges() {
                run.retract(&among, old, &mut lost, &gained)?;
                run.restore(&among, &lost, &mut gained)?;
            }
            Ok(())
        })
    }
}

impl Run<'_> {
    /// Marks a fact as derived no more, if it is.
    fn retire(&mut self, fact: Fact) {
        let mut facts = self.solver.facts.borrow_mut();
        if let Some((place, rank)) = facts.find(fact).map(|place| (place, facts.get(place).1)).filter(|it| it.1 < FRESH)
        {
            facts.set_rank(place, DYING + rank);
            self.dying.push(place);
        }
    }

    fn retract(&mut self, among: &Range<u32>, old: &Base<'_>, lost: &mut Listed, gained: &Listed) -> Result {
        let (rules, now, values) = (self.rules, self.solver, &mut [Id::NONE; 64]);
        let before = Solver { base: old, below: DEAD, ignores_negation: true, ..now };
        let (mut suspects, mut seen) = (BinaryHeap::<Reverse<(u32, Place)>>::new(), HashSet::default());
        let mut suspect = |suspects: &mut BinaryHeap<_>, rule: &Rule, values: &Values| {
            let facts = now.facts.borrow();
            let place =
                facts.find(head_of(rule, values)).filter(|&place| facts.get(place).1 < FRESH && seen.insert(place));
            suspects.extend(place.map(|place| Reverse((facts.get(place).1, place))));
            Ok(true)
        };
        for &(fact, _) in lost.iter().chain(gained) {
            rules.fire_negated(&before, among, fact, values, &mut |rule, values, _| {
                suspect(&mut suspects, rule, values)
            })?;
        }
        let mut followed = 0;
        loop {
            for &(fact, is_asserted) in &lost[followed..] {
                let fact = (fact, u32::from(!is_asserted));
                rules
                    .fire(&before, among, fact, values, &mut |rule, values, _| suspect(&mut suspects, rule, values))?;
            }
            followed = lost.len();
            let Some(Reverse((below, place))) = suspects.pop() else { return Ok(()) };
            let (fact, _) = now.facts.borrow().get(place);
            if rules.derivations(&Solver { below, ..now }, &(0..among.end), fact, values, &mut |_, _, _| Ok(false))? {
                self.retire(fact);
                lost.push((fact, false));
            }
        }
    }

    fn restore(&self, among: &Range<u32>, lost: &Listed, gained: &mut Listed) -> Result {
        let (Self { rules, solver, .. }, values) = (self, &mut [Id::NONE; 64]);
        let derive = &mut |rule: &Rule, values: &Values, rank| self.derive(rule, values, rank);
        for &(fact, _) in lost {
            if solver.facts.borrow().rank(fact) >= DYING {
                let mut once = |rule: &Rule, values: &Values, rank| derive(rule, values, rank).map(|_| false);
                rules.derivations(solver, &(0..among.end), fact, values, &mut once)?;
            }
            rules.fire_negated(solver, among, fact, values, derive)?;
        }
        for &(fact, is_asserted) in gained.iter() {
            let rank = if is_asserted { 0 } else { solver.facts.borrow().rank(fact) };
            if rank < FRESH {
                rules.fire(solver, among, (fact, rank), values, derive)?;
            }
            rules.fire_negated(solver, among, fact, values, derive)?;
        }
        self.propagate(&(0..among.end), &mut |fact| gained.push((fact, false)))
    }
}
