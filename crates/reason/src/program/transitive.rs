//! Making transitivity linear.
//!
//! Joining a transitive property with itself finds each pair once for every node between them. So it is joined with its
//! *steps* instead: all its facts, and those of the properties below it, that transitivity itself did not give.

use edgelore_store::Id;
use foldhash::HashMap;

use crate::datalog::{Arg, Atom, Literal, Rule, Why, is_private, private};
use crate::owl::Reasons;

const FAMILY: u64 = 5;

/// The predicate for the steps of each property that has them.
#[derive(Default)]
pub struct Steps {
    by_property: HashMap<Id, Id>,
    properties: Vec<Id>,
}

/// The predicate and two distinct variables of a plain atom.
fn edge(atom: &Atom) -> Option<(Id, [Arg; 2])> {
    let [subject @ Arg::Var(_), Arg::Const(predicate), object @ Arg::Var(_)] = atom.args else { return None };
    (subject != object && !atom.is_membership && !atom.is_asserted && !is_private(predicate))
        .then_some((predicate, [subject, object]))
}

fn makes_transitive(rule: &Rule) -> Option<Id> {
    let ([Literal::Atom(one), Literal::Atom(other)], (property, [from, to])) = (&rule.body[..], edge(&rule.head)?)
    else {
        return None;
    };
    let ((first, one), (second, other)) = (edge(one)?, edge(other)?);
    let is_path = |[a, b]: [Arg; 2], [c, d]: [Arg; 2]| a == from && b == c && d == to;
    (first == property && second == property && (is_path(one, other) || is_path(other, one))).then_some(property)
}

/// The property that a rule only copies, perhaps backwards, and the one that it copies to.
fn copies(rule: &Rule) -> Option<[Id; 2]> {
    let ([Literal::Atom(only)], (above, ends)) = (&rule.body[..], edge(&rule.head)?) else { return None };
    edge(only).filter(|(_, own)| *own == ends || [own[1], own[0]] == ends).map(|(below, _)| [below, above])
}

fn with_predicate(atom: &Atom, predicate: Id) -> Atom {
    Atom { args: [atom.args[0], predicate.into(), atom.args[2]], ..*atom }
}

impl Steps {
    pub fn introduce(rules: Vec<Rule>) -> (Self, Vec<Rule>) {
        let (mut steps, mut below) = (Self::default(), HashMap::<_, Vec<_>>::default());
        rules.iter().filter_map(copies).for_each(|[lower, higher]| below.entry(higher).or_default().push(lower));
        let mut pending: Vec<_> = rules.iter().filter_map(makes_transitive).collect();
        while let Some(property) = pending.pop() {
            steps.by_property.entry(property).or_insert_with(|| {
                pending.extend(below.get(&property).into_iter().flatten());
                steps.properties.push(property);
                private(FAMILY, steps.properties.len() as u64 - 1)
            });
        }
        let (mut result, of, given) = (Vec::new(), &steps.by_property, &Reasons::default());
        for &property in &steps.properties {
            let [whole, step] =
                [property, of[&property]].map(|predicate| Atom::new(Arg::Var(0), predicate, Arg::Var(1)));
            result.extend([Rule::new(whole, [step.into()], given), Rule::new(step, [whole.asserted().into()], given)]);
        }
        for rule in rules {
            match (rule.head.key().predicate, makes_transitive(&rule), copies(&rule), &rule.why) {
                (_, Some(property), _, Why::Axioms(why)) => result.push(Rule::closing(property, of[&property], why)),
                (Some(property), _, Some([lower, _]), _) if of.contains_key(&property) => {
                    let body = rule.atoms().map(|atom| with_predicate(atom, of[&lower]).into()).collect();
                    result
                        .extend([Rule { head: with_predicate(&rule.head, of[&property]), body, ..rule.clone() }, rule]);
                }
                (Some(property), ..) if of.contains_key(&property) => {
                    result.push(Rule { head: with_predicate(&rule.head, of[&property]), ..rule })
                }
                (None, ..) => {
                    result.extend(steps.properties.iter().map(|&property| {
                        let body = [&[Literal::Same(rule.head.args[1], property.into())], &rule.body[..]].concat();
                        Rule { head: with_predicate(&rule.head, of[&property]), body, ..rule.clone() }
                    }));
                    result.push(rule);
                }
                _ => result.push(rule),
            }
        }
        (steps, result)
    }

    /// Where a rule only asks whether there is some edge, as for a domain, a step tells as much as the closure.
    pub fn shortened(&self, mut rule: Rule) -> Rule {
        for index in (0..rule.body.len()).take_while(|_| !self.properties.is_empty()) {
            let Some((atom, (property, ends))) = rule.body[index].atom().and_then(|atom| Some((atom, edge(atom)?)))
            else {
                continue;
            };
            let others = rule
                .body
                .iter()
                .enumerate()
                .filter(|&(at, _)| at != index)
                .fold(Arg::vars(&rule.head.args), |vars, (_, it)| vars | it.vars());
            if let Some(&step) = self.by_property.get(&property).filter(|_| Arg::vars(&ends) & !others != 0) {
                rule.body[index] = with_predicate(atom, step).into();
            }
        }
        rule
    }

    pub fn property_of(&self, step: Id) -> Option<Id> {
        self.properties.get(step.bits().checked_sub(private(FAMILY, 0).bits())? as usize).copied()
    }
}
