//! The rules of a closure, found by the facts that they use and by those that they derive.

use std::ops::Range;
use std::sync::Arc;

use edgelore_store::Id;
use foldhash::HashMap;

use super::solve::{Progress, Solver, Values, unify, value};
use super::{Arg, Atom, Fact, Rule, is_private};
use crate::Result;

/// With more rules than this behind one kind of gate, it is quicker to look at what the node is.
const FEW_GATES: usize = 8;

/// An atom's predicate and object, where they are constants.
type Shape = (Id, Id);

#[derive(Default)]
pub struct RuleSet {
    pub rules: Vec<Arc<Rule>>,
    /// Where each stratum ends. A rule negates only what earlier ones derive.
    pub strata: Vec<u32>,
    /// Those without atoms.
    pub unconditional: Vec<u32>,
    users: HashMap<Shape, Users>,
    negators: HashMap<Shape, Vec<(u32, Atom)>>,
    derivers: HashMap<Shape, Vec<u32>>,
}

/// A rule, and which literal of it.
type Use = (u32, u8);

#[derive(Default)]
struct Users {
    plain: Vec<Use>,
    gates: Vec<Gate>,
}

/// Rules that also need one end of the fact to be in some class. A large schema has thousands for one property.
struct Gate {
    end: usize,
    predicate: Id,
    by_class: HashMap<Id, Vec<Use>>,
}

/// Takes a rule, a solution of its body, and the highest rank in that. Returns whether to go on.
pub type Fired<'f> = &'f mut dyn FnMut(&Rule, &Values, u32) -> Result<bool>;

fn shape(atom: &Atom) -> Shape {
    let [_, predicate, object] = atom.args.map(Arg::constant);
    (predicate.unwrap_or_default(), predicate.and(object).unwrap_or_default())
}

fn fitting<T>(index: &HashMap<Shape, T>, [_, predicate, object]: Fact) -> impl Iterator<Item = &T> {
    let any = (!is_private(predicate)).then_some((Id::NONE, Id::NONE));
    [(predicate, object), (predicate, Id::NONE)].into_iter().chain(any).filter_map(|shape| index.get(&shape))
}

pub fn head_of(rule: &Rule, values: &Values) -> Fact {
    rule.head.args.map(|arg| value(arg, values))
}

impl RuleSet {
    pub fn all(&self) -> Range<u32> {
        0..self.rules.len() as u32
    }

    pub fn stratum_ranges(&self) -> impl Iterator<Item = Range<u32>> {
        std::iter::once(&0).chain(&self.strata).zip(&self.strata).map(|(&start, &end)| start..end)
    }

    pub fn is_used(&self, fact: Fact) -> bool {
        fitting(&self.users, fact).next().is_some()
            || fitting(&self.negators, fact).next().is_some()
            || fitting(&self.derivers, fact).next().is_some()
    }

    /// Adds rules that negate only what is derived already, and returns their numbers.
    pub fn add(&mut self, rules: Vec<Arc<Rule>>) -> Range<u32> {
        let start = self.all().end;
        if rules.iter().all(|rule| rule.negated_atoms().next().is_none()) {
            self.strata.pop();
        }
        for (rule, number) in rules.into_iter().zip(start..) {
            self.derivers.entry(shape(&rule.head)).or_default().push(number);
            rule.negated_atoms().for_each(|atom| self.negators.entry(shape(atom)).or_default().push((number, *atom)));
            for (literal, index) in rule.body.iter().zip(0..) {
                literal.atom().into_iter().for_each(|atom| self.add_use(&rule, atom, (number, index)));
            }
            self.unconditional.extend(rule.atoms().next().is_none().then_some(number));
            self.rules.push(rule);
        }
        self.strata.push(self.all().end);
        start..self.all().end
    }

    fn add_use(&mut self, rule: &Rule, atom: &Atom, using: Use) {
        let users = self.users.entry(shape(atom)).or_default();
        let gate = rule.atoms().filter(|other| other.is_membership && *other != atom).find_map(|other| {
            let end = [0, 2].into_iter().find(|&end| atom.args[end] == other.args[0])?;
            Some((end, other.args[1].constant()?, other.args[2].constant()?))
        });
        let Some((end, predicate, class)) = gate else { return users.plain.push(using) };
        let index =
            users.gates.iter().position(|gate| (gate.end, gate.predicate) == (end, predicate)).unwrap_or_else(|| {
                users.gates.push(Gate { end, predicate, by_class: HashMap::default() });
                users.gates.len() - 1
            });
        users.gates[index].by_class.entry(class).or_default().push(using);
    }

    /// Finds the solutions of the rules `among` that use a fact. Its rank is zero if it is of the base.
    pub fn fire(
        &self,
        solver: &Solver<'_>,
        among: &Range<u32>,
        (fact, rank): (Fact, u32),
        values: &mut Values,
        fired: Fired<'_>,
    ) -> Result {
        let mut run = |uses: &[Use], values: &mut Values| {
            for &(number, index) in uses.iter().filter(|(number, _)| among.contains(number)) {
                let rule = &self.rules[number as usize];
                let atom = rule.body[usize::from(index)].atom().filter(|atom| rank == 0 || !atom.is_asserted);
                if let Some(bound) = atom.and_then(|atom| unify(&atom.args, &fact, values, 0)) {
                    let at = Progress { done: 1 << index, bound, rank };
                    solver.solve(&rule.body, at, values, &mut |values, rank| fired(rule, values, rank))?;
                }
            }
            Ok::<_, crate::ReasonError>(())
        };
        for users in fitting(&self.users, fact) {
            run(&users.plain, values)?;
            for Gate { end, predicate, by_class } in &users.gates {
                let (classes, any) =
                    ([Some(fact[*end]), Some(*predicate), None], Atom::new(Id::NONE, Id::NONE, Id::NONE));
                if by_class.len() <= FEW_GATES || by_class.len() as u64 <= solver.count(classes, &any)? {
                    by_class.values().try_for_each(|uses| run(uses, values))?;
                } else {
                    solver.each(classes, false, &mut |[.., class], _| {
                        by_class.get(&class).map_or(Ok(()), |uses| run(uses, values)).map(|()| true)
                    })?;
                }
            }
        }
        Ok(())
    }

    /// Finds those that a fact may decide by being there or not.
    pub fn fire_negated(
        &self,
        solver: &Solver<'_>,
        among: &Range<u32>,
        fact: Fact,
        values: &mut Values,
        fired: Fired<'_>,
    ) -> Result {
        for (number, atom) in fitting(&self.negators, fact).flatten().filter(|(number, _)| among.contains(number)) {
            let rule = &self.rules[*number as usize];
            if let Some(bound) = unify(&atom.args, &fact, values, 0) {
                let outer = rule.body.iter().fold(0, |vars, literal| vars | literal.vars());
                solver.solve(&rule.body, Progress::start(bound & outer), values, &mut |values, rank| {
                    fired(rule, values, rank)
                })?;
            }
        }
        Ok(())
    }

    /// Finds those that derive a fact. Returns whether it went through all.
    pub fn derivations(
        &self,
        solver: &Solver<'_>,
        among: &Range<u32>,
        fact: Fact,
        values: &mut Values,
        fired: Fired<'_>,
    ) -> Result<bool> {
        for &number in fitting(&self.derivers, fact).flatten().filter(|number| among.contains(number)) {
            let rule = &self.rules[number as usize];
            if let Some(bound) = unify(&rule.head.args, &fact, values, 0)
                && !solver
                    .solve(&rule.body, Progress::start(bound), values, &mut |values, rank| fired(rule, values, rank))?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
