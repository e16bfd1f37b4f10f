//! Finding the least explanations of facts.
//!
//! The rules are focused on the facts and run, with equality spelled out so that its steps show. Their derivations are then
//! read backwards into a graph, in which each fact collects the smallest sets of leaves that give it.

use std::rc::Rc;

use edgelore_engine::Scope;
use edgelore_store::{Cancel, Id, Snapshot};
use foldhash::{HashMap, HashSet};

use crate::datalog::{Atom, Base, Changes, Closure, Fact, Rule, WANTED, Why, Work, focus};
use crate::equality::Aliases;
use crate::terms::Terms;
use crate::vocabulary::Word;
use crate::{ReasonError, Result, SameAs, Schema};

/// How many steps may lie between a fact and its farthest leaf.
pub const MOST_DEPTH: usize = 1000;
/// How many derivations and explanations of each fact are looked at, at least.
const BREADTH: usize = 8;
/// Beyond this many facts, each gets only the derivations that it cannot do without.
const MANY_FACTS: usize = 20_000;
/// How often explanations may go round the cycles of the graph.
const MOST_PASSES: usize = 32;

#[derive(Clone, Copy)]
pub struct Prover<'a> {
    pub schema: &'a Schema,
    pub data: &'a Snapshot,
    pub scope: &'a Scope,
    pub terms: &'a Terms,
    pub cancel: &'a Cancel,
    pub mode: SameAs,
    pub spells_equality: bool,
    /// Statements that are supposed absent.
    pub without: &'a HashSet<Fact>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Leaf {
    Axiom(u32),
    Fact(Fact),
}

/// One way to a fact. Without axioms and premises, the fact is asserted or holds by itself.
pub struct Explanation {
    pub fact: Fact,
    pub is_asserted: bool,
    pub axioms: Rc<[u32]>,
    pub premises: Vec<Rc<Explanation>>,
    /// Sorted.
    pub leaves: Vec<Leaf>,
    depth: usize,
}

pub struct Explanations<'a> {
    pub prover: Prover<'a>,
    /// The smallest first.
    pub all: Vec<Rc<Explanation>>,
}

struct Node {
    fact: Fact,
    rank: u32,
    /// The axioms and premises of each.
    derivations: Vec<(Rc<[u32]>, Vec<usize>)>,
    best: Vec<Rc<Explanation>>,
}

impl<'a> Prover<'a> {
    /// Derives all that matches `goals`, and shows it to `read`.
    pub fn with_closure<T>(
        &self,
        goals: &[Atom],
        read: impl FnOnce(&Closure, &Base<'_>, &Work<'_>) -> Result<T>,
    ) -> Result<T> {
        let (Schema { program, settings, .. }, changes) = (self.schema, &mut Changes::default());
        let (mut rules, none) =
            (program.select(self.mode, self.cancel), Aliases::none(program.atoms.words[Word::Type]));
        rules.spells_equality = self.spells_equality;
        let (base, work) = (
            Base::new(self.data, self.scope, &none).without(self.without),
            Work::new(self.terms, self.cancel, &rules, settings.rule_limit),
        );
        let (mut closure, focus) =
            (Closure::new(&settings.memory), focus(&rules, &goals.iter().map(|&goal| vec![goal]).collect::<Vec<_>>())?);
        closure.demand(&focus.whole, &base, &work, changes)?;
        closure.extend(focus.rules, &base, &work, changes)?;
        read(&closure, &base, &work)
    }

    pub fn atom(&self, fact: Fact) -> Atom {
        let is_membership =
            self.schema.program.stated_as(fact[1]).is_none_or(|it| it == self.schema.program.atoms.words[Word::Type]);
        Atom { is_membership, ..Atom::new(fact[0], fact[1], fact[2]) }
    }

    /// Up to `limit` for each of `facts`.
    pub fn explain(self, facts: &[Fact], limit: usize) -> Result<Explanations<'a>> {
        let goals: Vec<_> = facts.iter().map(|&fact| self.atom(fact)).collect();
        let mut nodes =
            self.with_closure(&goals, |closure, base, work| self.graph(facts, limit, closure, (base, work)))?;
        let mut order: Vec<_> = (0..nodes.len()).collect();
        order.sort_by_key(|&index| nodes[index].rank);
        // When the explanations of each node last changed, and when it was last looked at.
        let (mut changed, mut visited, mut now) = (vec![0_usize; nodes.len()], vec![0; nodes.len()], 0);
        for _ in 0..MOST_PASSES {
            let start = now;
            for &index in &order {
                self.cancel.check()?;
                now += 1;
                let last = std::mem::replace(&mut visited[index], now);
                let is_news =
                    |premises: &[usize]| last == 0 || premises.iter().any(|&premise| changed[premise] >= last);
                for candidate in candidates(&nodes, index, limit.max(BREADTH), is_news) {
                    if keep(&mut nodes[index].best, candidate, limit.max(BREADTH)) {
                        changed[index] = now;
                    }
                }
            }
            if changed.iter().all(|&time| time <= start) {
                break;
            }
        }
        let mut all = Vec::new();
        for root in &nodes[..facts.len()] {
            if root.best.is_empty() && !root.derivations.is_empty() {
                return Err(ReasonError::limit(format!(
                    "it holds, but its proof is more than {MOST_DEPTH} steps deep; explain a step along the way"
                )));
            }
            all.extend(root.best.iter().take(limit).cloned());
        }
        all.sort_by(|a, b| (a.leaves.len(), &a.leaves).cmp(&(b.leaves.len(), &b.leaves)));
        all.dedup_by(|a, b| a.leaves == b.leaves);
        Ok(Explanations { prover: self, all })
    }

    /// `roots` come first.
    fn graph(
        &self,
        roots: &[Fact],
        limit: usize,
        closure: &Closure,
        on @ (base, _): (&Base<'_>, &Work<'_>),
    ) -> Result<Vec<Node>> {
        let (mut facts, mut places): (_, HashMap<_, _>) = (roots.to_vec(), roots.iter().copied().zip(0..).collect());
        let (mut nodes, mut justified) = (Vec::new(), HashMap::default());
        while let Some(&fact) = facts.get(nodes.len()) {
            let (rank, is_asserted, is_crowded) = (closure.rank(fact), base.contains(fact)?, facts.len() > MANY_FACTS);
            let (mut derivations, breadth) = (Vec::new(), if is_crowded { 1 } else { limit.max(BREADTH) });
            let looks_further = !is_crowded && (rank.is_some() || is_asserted && limit > 1);
            // Those from facts of lower rank come first, since they cannot go in circles.
            for below in rank.map(Some).into_iter().chain(looks_further.then_some(None)) {
                let most = derivations.len() + breadth;
                closure.derivations(fact, below, on, &mut |rule, mut premises| {
                    premises.retain(|premise| premise[1] != WANTED);
                    let axioms = self.axioms(rule, fact, &premises, &mut justified)?;
                    let place =
                        |premise: Fact| *places.entry(premise).or_insert_with(|| (facts.len(), facts.push(premise)).0);
                    let derivation = (axioms, premises.into_iter().map(place).collect());
                    derivations.extend((!derivations.contains(&derivation)).then_some(derivation));
                    Ok(derivations.len() < most)
                })?;
            }
            let leaf = || Explanation {
                fact,
                is_asserted,
                axioms: Rc::default(),
                premises: Vec::new(),
                leaves: vec![Leaf::Fact(fact)],
                depth: 0,
            };
            nodes.push(Node {
                fact,
                rank: rank.unwrap_or(0),
                derivations,
                best: is_asserted.then(|| Rc::new(leaf())).into_iter().collect(),
            });
        }
        Ok(nodes)
    }

    fn axioms(
        &self,
        rule: &Rule,
        fact: Fact,
        premises: &[Fact],
        justified: &mut HashMap<Vec<Id>, Rc<[u32]>>,
    ) -> Result<Rc<[u32]>> {
        let (program, cancel) = (&self.schema.program, self.cancel);
        match &rule.why {
            Why::Axioms(axioms) => Ok(axioms[..].into()),
            Why::Taxonomy => {
                let word = program.stated_as(fact[1]).and_then(|predicate| program.atoms.words.word(predicate));
                Ok(word
                    .map(|word| program.taxonomy.justify(word, [fact[0], fact[2]], cancel))
                    .transpose()?
                    .unwrap_or_default()
                    .into())
            }
            Why::Subsumption => {
                let classes: Vec<_> = premises.iter().chain([&fact]).map(|fact| fact[2]).collect();
                if !justified.contains_key(&classes) {
                    let concepts: Vec<_> =
                        classes.iter().map(|&class| program.taxonomy.normal.concept(class)).collect();
                    let (core, result) = concepts.split_at(premises.len());
                    justified.insert(
                        classes.clone(),
                        program.taxonomy.index(cancel)?.justify(core, result[0], cancel)?.into(),
                    );
                }
                Ok(justified[&classes].clone())
            }
        }
    }
}

/// The explanations of a node that its premises' best ones give, up to `most` for each derivation that `is_news`.
fn candidates(nodes: &[Node], index: usize, most: usize, is_news: impl Fn(&[usize]) -> bool) -> Vec<Explanation> {
    let (fact, mut all) = (nodes[index].fact, Vec::new());
    for (axioms, premises) in nodes[index].derivations.iter().filter(|(_, premises)| is_news(premises)) {
        let mut partial = vec![(union(&[], &axioms.iter().copied().map(Leaf::Axiom).collect::<Vec<_>>()), Vec::new())];
        for &premise in premises {
            // Both lists have the smallest first, so the pairs further out are seldom among the best.
            let longer = partial.iter().zip(1..).flat_map(|((leaves, chosen), place): (&(Vec<_>, Vec<_>), usize)| {
                let further = nodes[premise].best.iter().take(most.div_ceil(place));
                further
                    .map(move |next| (union(leaves, &next.leaves), [&chosen[..], std::slice::from_ref(next)].concat()))
            });
            partial = longer.collect();
            partial.sort_by_key(|(leaves, _)| leaves.len());
            partial.truncate(most);
        }
        all.extend(partial.into_iter().map(|(leaves, premises)| {
            let depth = 1 + premises.iter().map(|premise| premise.depth).max().unwrap_or(0);
            Explanation { fact, is_asserted: false, axioms: axioms.clone(), premises, leaves, depth }
        }));
    }
    all.retain(|explanation| explanation.depth <= MOST_DEPTH);
    all
}

fn union(one: &[Leaf], other: &[Leaf]) -> Vec<Leaf> {
    let mut all = [one, other].concat();
    all.sort();
    all.dedup();
    all
}

/// Returns whether it is among the `most` best.
fn keep(best: &mut Vec<Rc<Explanation>>, candidate: Explanation, most: usize) -> bool {
    let is_within = |small: &[Leaf], large: &[Leaf]| {
        small.len() <= large.len() && small.iter().all(|leaf| large.binary_search(leaf).is_ok())
    };
    let is_outdone = best.get(most - 1).is_some_and(|last| last.leaves.len() <= candidate.leaves.len());
    if is_outdone || best.iter().any(|known| is_within(&known.leaves, &candidate.leaves)) {
        return false;
    }
    best.retain(|known| !is_within(&candidate.leaves, &known.leaves));
    let place = best.partition_point(|known| known.leaves.len() <= candidate.leaves.len());
    best.insert(place, Rc::new(candidate));
    best.truncate(most);
    place < most
}
