//! What some rules derive from a base, worked out semi-naively, a fact at a time.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use edgelore_store::{Id, Pool, Reservation, Row};
use foldhash::{HashMap, HashSet};

use super::facts::{DEAD, DYING, FRESH, Facts, Place};
use super::rule_set::{RuleSet, head_of};
use super::solve::{Progress, Solver, Values, is_statement, value};
use super::strata::{Demand, covers};
use super::{Base, Fact, Key, Pattern, Rule, UNBOUND, Work, is_private};
use crate::{ReasonError, Result};

/// After an error it is of no further use.
pub struct Closure {
    demand: Demand,
    pub(super) rules: RuleSet,
    /// The individuals that its rules name, as they were written.
    constants: HashSet<Id>,
    /// By their [homes](Base::home_of).
    graphs: HashMap<Id, RefCell<Facts>>,
    memory: RefCell<Account>,
}

struct Account {
    reservation: Reservation,
    /// All but the facts that are being worked on.
    others: usize,
}

/// The derived facts that have gone and come, each with its home.
#[derive(Default)]
pub struct Changes {
    pub removed: Vec<Row>,
    pub added: Vec<Row>,
}

impl Closure {
    pub fn new(memory: &Pool) -> Self {
        let memory = RefCell::new(Account { reservation: memory.reserve(), others: 0 });
        Self {
            demand: Demand::default(),
            rules: RuleSet::default(),
            constants: HashSet::default(),
            graphs: HashMap::default(),
            memory,
        }
    }

    /// The keys whose facts are all there.
    pub fn keys(&self) -> &Arc<HashSet<Key>> {
        &self.demand.keys
    }

    pub fn covers(keys: &HashSet<Key>, key: Key) -> bool {
        covers(keys, key)
    }

    pub fn names_any(&self, ids: &[Id]) -> bool {
        ids.iter().any(|id| self.constants.contains(id))
    }

    pub fn has_negation(&self) -> bool {
        self.rules.rules.iter().any(|rule| rule.negated_atoms().next().is_some())
    }

    /// Whether a rule may use or derive a fact.
    pub fn reads(&self, fact: Fact) -> bool {
        self.rules.is_used(fact)
    }

    /// Derives all facts of `keys`.
    pub fn demand(&mut self, keys: &[Key], base: &Base<'_>, work: &Work<'_>, changes: &mut Changes) -> Result {
        let mut strata = Vec::new();
        self.demand.add(work.rules, keys, &mut strata)?;
        strata.into_iter().try_for_each(|rules| self.extend(rules, base, work, changes))
    }

    /// Takes on rules that negate only what is complete, and whose heads no earlier rule reads.
    pub fn extend(
        &mut self,
        mut rules: Vec<Arc<Rule>>,
        base: &Base<'_>,
        work: &Work<'_>,
        changes: &mut Changes,
    ) -> Result {
        for rule in rules.iter_mut().filter(|rule| rule.has_constants()) {
            *rule = Arc::new(rule.renamed(|id| {
                self.constants.insert(id);
                base.aliases.canonical(id)
            }));
        }
        self.memory.get_mut().others += 160 * rules.len();
        let among = self.rules.add(rules);
        for home in base.homes()? {
            self.in_graph(home, base, work, changes, |run| run.start(&among))?;
        }
        Ok(())
    }

    /// Lets `steps` work on the facts of one graph, and reports what they came to.
    pub(super) fn in_graph(
        &mut self,
        home: Id,
        base: &Base<'_>,
        work: &Work<'_>,
        changes: &mut Changes,
        steps: impl FnOnce(&mut Run<'_>) -> Result,
    ) -> Result {
        let mut facts = self.graphs.remove(&home).unwrap_or_default();
        self.memory.get_mut().others -= facts.get_mut().bytes();
        base.enter(home);
        let solver = Solver { base, facts: &facts, work, below: FRESH, ignores_negation: false };
        let (fresh, born, dying) = Default::default();
        let mut run = Run { rules: &self.rules, solver, memory: &self.memory, fresh, born, dying };
        steps(&mut run).map_err(|error| work.blame(error))?;
        let Run { born, dying, .. } = run;
        let (born, facts_now) = (born.into_inner(), facts.get_mut());
        let row = |[subject, predicate, object]: Fact| [subject, predicate, object, home];
        let short_lived: HashSet<_> = if dying.is_empty() { HashSet::default() } else { born.iter().collect() };
        for place in dying {
            let (fact, rank) = facts_now.get(place);
            if (DYING..DEAD).contains(&rank) {
                facts_now.set_rank(place, DEAD);
                changes.removed.extend((!short_lived.contains(&place)).then(|| row(fact)));
            }
        }
        changes
            .added
            .extend(born.iter().map(|&place| facts_now.get(place)).filter(|it| it.1 != DEAD).map(|it| row(it.0)));
        facts_now.tidy();
        if !facts_now.is_empty() {
            self.memory.get_mut().others += facts_now.bytes();
            self.graphs.insert(home, facts);
        }
        let Account { reservation, others } = self.memory.get_mut();
        if reservation.resize(*others) { Ok(()) } else { Err(work.blame(ReasonError::Memory(None))) }
    }

    fn with_solver<T>(&self, base: &Base<'_>, work: &Work<'_>, below: u32, read: impl FnOnce(&Solver<'_>) -> T) -> T {
        let none = RefCell::default();
        let facts = self.graphs.get(&base.home_of(Id::NONE)).unwrap_or(&none);
        read(&Solver { base, facts, work, below, ignores_negation: false })
    }

    /// Up to `most` distinct facts of a merge that match, whether asserted or derived.
    pub fn matching(&self, pattern: Pattern, most: usize, base: &Base<'_>, work: &Work<'_>) -> Result<Vec<Fact>> {
        let (mut facts, mut seen) = (Vec::new(), HashSet::default());
        self.with_solver(base, work, FRESH, |solver| {
            solver.each(pattern, false, &mut |fact, _| {
                facts.extend(seen.insert(fact).then_some(fact));
                Ok(facts.len() < most)
            })
        })?;
        Ok(facts)
    }

    /// The rank of a derived fact of a merge.
    pub fn rank(&self, fact: Fact) -> Option<u32> {
        self.graphs.values().next().map(|facts| facts.borrow().rank(fact)).filter(|&rank| rank != DEAD)
    }

    /// Visits the rules that derive a fact of a merge, each with its premises, whose ranks are `below` one if it is given.
    pub fn derivations(
        &self,
        fact: Fact,
        below: Option<u32>,
        (base, work): (&Base<'_>, &Work<'_>),
        visit: &mut dyn FnMut(&Rule, Vec<Fact>) -> Result<bool>,
    ) -> Result {
        self.with_solver(base, work, below.unwrap_or(FRESH), |solver| {
            self.rules.derivations(solver, &self.rules.all(), fact, &mut [Id::NONE; 64], &mut |rule, values, _| {
                visit(rule, rule.atoms().map(|atom| atom.args.map(|arg| value(arg, values))).collect())
            })
        })
        .map(drop)
    }
}

/// Work on the facts of one graph.
pub(super) struct Run<'a> {
    pub rules: &'a RuleSet,
    pub solver: Solver<'a>,
    memory: &'a RefCell<Account>,
    /// The facts whose consequences are yet to be drawn.
    fresh: RefCell<Vec<Place>>,
    /// Those that were not there at the start.
    born: RefCell<Vec<Place>>,
    pub dying: Vec<Place>,
}

impl Run<'_> {
    /// Draws all consequences of rules that are new to this graph.
    pub fn start(&self, among: &Range<u32>) -> Result {
        let (Self { rules, solver, .. }, values) = (self, &mut [Id::NONE; 64]);
        let derive = &mut |rule: &Rule, values: &Values, rank| self.derive(rule, values, rank);
        // With a graph for each statement, going through all rules for each would take far too long.
        let is_small = solver.base.scope.is_each && solver.base.count([None; 3])? < among.len() as u64;
        if is_small {
            let mut known: Vec<_> = solver.facts.borrow().alive().collect();
            solver.base.each([None; 3], &mut |fact| {
                known.push((fact, 0));
                Ok(true)
            })?;
            known.into_iter().try_for_each(|fact| rules.fire(solver, among, fact, values, derive))?;
        }
        let mut run = |number: u32| {
            let rule = &rules.rules[number as usize];
            solver
                .solve(&rule.body, Progress::start(0), values, &mut |values, rank| derive(rule, values, rank))
                .map(drop)
        };
        match is_small {
            true => rules.unconditional.iter().copied().filter(|number| among.contains(number)).try_for_each(run)?,
            false => among.clone().try_for_each(&mut run)?,
        }
        self.propagate(among, &mut |_| ())
    }

    #[inline]
    pub fn derive(&self, rule: &Rule, values: &Values, premises: u32) -> Result<bool> {
        let fact = head_of(rule, values);
        if fact.contains(&UNBOUND) || !is_private(fact[1]) && !is_statement(fact) {
            return Ok(true);
        }
        let known = self.solver.facts.borrow().find(fact);
        let before = known.map_or(DEAD, |place| self.solver.facts.borrow().get(place).1);
        if before < DYING || self.solver.base.contains(fact)? {
            return Ok(true);
        }
        let (mut facts, rank) = (self.solver.facts.borrow_mut(), FRESH + premises + 1);
        let place = known.inspect(|&place| facts.set_rank(place, rank)).unwrap_or_else(|| facts.push(fact, rank));
        self.fresh.borrow_mut().push(place);
        let mut born = self.born.borrow_mut();
        born.extend((before == DEAD).then_some(place));
        let Account { reservation, others } = &mut *self.memory.borrow_mut();
        if born.len().is_multiple_of(4096) && !reservation.resize(*others + facts.bytes()) {
            return Err(ReasonError::Memory(None));
        }
        rule.name.as_ref().map_or(Ok(()), |name| self.solver.work.count(rule, name)).map(|()| true)
    }

    /// Draws the consequences of the fresh facts, round by round, and shows each to `note`.
    pub fn propagate(&self, among: &Range<u32>, note: &mut dyn FnMut(Fact)) -> Result {
        let values = &mut [Id::NONE; 64];
        loop {
            let round = self.fresh.take();
            if round.is_empty() {
                return Ok(());
            }
            for place in round {
                let (fact, rank) = self.solver.facts.borrow().get(place);
                self.solver.facts.borrow_mut().set_rank(place, rank - FRESH);
                note(fact);
                let derive = &mut |rule: &Rule, values: &Values, rank| self.derive(rule, values, rank);
                self.rules.fire(&self.solver, among, (fact, rank - FRESH), values, derive)?;
            }
        }
    }
}
