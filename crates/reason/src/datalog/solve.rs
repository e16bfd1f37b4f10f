//! Finding the solutions of a body. The next literal is chosen anew at each step, by how many facts match it then.

use std::cell::RefCell;

use edgelore_store::{Id, Kind, Relation, Row};

use super::base::matches;
use super::facts::Facts;
use super::{Arg, Atom, Base, Fact, Literal, Pattern, Set, UNBOUND, Work, is_private};
use crate::{ReasonError, Result};

/// The values of a rule's variables. Only those that are bound mean anything.
pub type Values = [Id; 64];

/// Takes a solution and the highest rank among its facts, and returns whether to go on.
pub type Found<'f> = &'f mut dyn FnMut(&Values, u32) -> Result<bool>;

#[derive(Clone, Copy)]
pub struct Solver<'a> {
    pub base: &'a Base<'a>,
    pub facts: &'a RefCell<Facts>,
    pub work: &'a Work<'a>,
    /// Derived facts count if their rank is less.
    pub below: u32,
    /// Takes every negation to hold, and so finds more solutions than there are.
    pub ignores_negation: bool,
}

/// How far a search has come.
#[derive(Clone, Copy)]
pub struct Progress {
    /// The literals that have matched.
    pub done: Set,
    pub bound: Set,
    pub rank: u32,
}

impl Progress {
    pub fn start(bound: Set) -> Self {
        Self { done: 0, bound, rank: 0 }
    }
}

#[inline]
pub fn value(arg: Arg, values: &Values) -> Id {
    match arg {
        Arg::Const(id) => id,
        Arg::Var(var) => values[usize::from(var & 63)],
    }
}

#[inline]
fn known<const N: usize>(args: [Arg; N], values: &Values, bound: Set) -> [Option<Id>; N] {
    args.map(|arg| arg.is_known(bound).then(|| value(arg, values)))
}

/// Gives `args` the values `ids`, and returns what is bound then, unless they have others.
#[inline]
pub fn unify(args: &[Arg], ids: &[Id], values: &mut Values, mut bound: Set) -> Option<Set> {
    for (&arg, &id) in args.iter().zip(ids) {
        match arg {
            Arg::Var(var) if !arg.is_known(bound) => (values[usize::from(var & 63)], bound) = (id, bound | 1 << var),
            _ if value(arg, values) == id => {}
            _ => return None,
        }
    }
    Some(bound)
}

impl Solver<'_> {
    /// Returns whether it went through all solutions.
    pub fn solve(&self, body: &[Literal], at: Progress, values: &mut Values, found: Found<'_>) -> Result<bool> {
        self.work.step()?;
        if at.done.count_ones() as usize == body.len() {
            return found(values, at.rank);
        }
        let index = self.choose(body, at, values)?;
        let (literal, done) = (&body[index], at.done | 1 << index);
        let mut go_on =
            |args: &[Arg], ids: &[Id], rank: u32, values: &mut Values| match unify(args, ids, values, at.bound) {
                Some(bound) => self.solve(body, Progress { done, bound, rank: at.rank.max(rank) }, values, found),
                None => self.work.step().map(|()| true),
            };
        match literal {
            Literal::Atom(atom) => {
                let pattern = known(atom.args, values, at.bound);
                self.each(pattern, atom.is_asserted, &mut |fact, rank| go_on(&atom.args, &fact, rank, values))
            }
            &Literal::Same(one, other) => {
                let id = value(if one.is_known(at.bound) { one } else { other }, values);
                if id == UNBOUND { Ok(true) } else { go_on(&[one, other], &[id, id], 0, values) }
            }
            Literal::Call { inputs, output, function } => {
                let inputs: Vec<_> = inputs.iter().map(|&arg| value(arg, values)).collect();
                let result = function(&inputs, self.work.terms)?.map(|id| self.base.aliases.canonical(id));
                result.map_or(Ok(true), |id| go_on(output.as_slice(), &[id], 0, values))
            }
            Literal::Listed(args, list) => {
                let pairs = list(known(*args, values, at.bound), self.work.cancel)?;
                all(pairs, |pair| go_on(args, &pair, 0, values))
            }
            &Literal::Quoted { term, parts: [subject, predicate, object], makes } => {
                let args = [subject, predicate, object, term];
                all(self.triple_terms(known(args, values, at.bound), makes)?, |row| go_on(&args, &row, 0, values))
            }
            Literal::Not { body: inner, .. } => {
                // What is negated is complete, so it counts whatever its rank.
                let whole = Self { below: super::facts::FRESH, ..*self };
                let holds = self.ignores_negation
                    || whole.solve(inner, Progress::start(at.bound), values, &mut |_, _| Ok(false))?;
                if holds { go_on(&[], &[], 0, values) } else { Ok(true) }
            }
        }
    }

    #[inline]
    fn choose(&self, body: &[Literal], at: Progress, values: &Values) -> Result<usize> {
        let left = || body.iter().enumerate().filter(|(index, it)| at.done & 1 << index == 0 && it.is_ready(at.bound));
        let has_one_match_at_most = |literal: &Literal| match literal {
            Literal::Atom(_) | Literal::Listed(..) => literal.vars() & !at.bound == 0,
            Literal::Quoted { term, .. } if term.is_known(at.bound) => true,
            // A term that only the head has is made last. Otherwise failed attempts would leave terms for others to find.
            Literal::Quoted { term, makes: true, .. } => {
                body.iter().filter(|other| other.vars() & Arg::vars(&[*term]) != 0).count() > 1
            }
            Literal::Quoted { parts, .. } => Arg::vars(parts) & !at.bound == 0,
            _ => true,
        };
        if let Some((index, _)) = left().find(|(_, it)| has_one_match_at_most(it)).or_else(|| only(left())) {
            return Ok(index);
        } else if let Some((index, _)) = only(left().filter(|(_, it)| it.vars() & at.bound != 0 && it.atom().is_some()))
        {
            return Ok(index);
        }
        let mut best = None;
        for (index, literal) in left() {
            let count = match literal {
                Literal::Atom(atom) => self.count(known(atom.args, values, at.bound), atom)?,
                Literal::Quoted { makes: true, .. } => u64::MAX,
                Literal::Quoted { parts, .. } if parts[0].is_known(at.bound) || parts[2].is_known(at.bound) => 8,
                Literal::Listed(..) if literal.vars() & at.bound != 0 => 8,
                _ => u64::MAX - 1,
            };
            best = best.into_iter().chain([(count, index)]).min();
        }
        best.map(|(_, index)| index)
            .ok_or_else(|| ReasonError::invalid("a rule has a condition on a variable without a value"))
    }

    fn predicates(&self, predicate: Option<Id>) -> impl Iterator<Item = Id> + use<> {
        let all = if predicate.is_none() { self.facts.borrow().predicates() } else { Vec::new() };
        all.into_iter().filter(|&id| !is_private(id)).chain(predicate)
    }

    pub fn count(&self, pattern @ [subject, predicate, object]: Pattern, atom: &Atom) -> Result<u64> {
        let walks = self.predicates(predicate).filter_map(|id| self.facts.borrow().walk([subject, Some(id), object]));
        let derived = if atom.is_asserted { 0 } else { walks.map(|walk| u64::from(walk.length)).sum() };
        Ok(derived + self.base.count(pattern)?)
    }

    /// Visits the facts that match, with their ranks.
    pub fn each(
        &self,
        pattern: Pattern,
        is_asserted: bool,
        visit: &mut dyn FnMut(Fact, u32) -> Result<bool>,
    ) -> Result<bool> {
        let ([subject, predicate, object], is_whole) = (pattern, pattern.iter().all(Option::is_some));
        for predicate in self.predicates(predicate).filter(|_| !is_asserted) {
            let Some(mut walk) = self.facts.borrow().walk([subject, Some(predicate), object]) else { continue };
            loop {
                let Some((fact, rank)) = self.facts.borrow().next(&mut walk, self.below) else { break };
                let goes_on = visit(fact, rank)?;
                if !goes_on || is_whole {
                    return Ok(goes_on);
                }
            }
        }
        match pattern {
            [Some(subject), Some(predicate), Some(object)] => {
                if self.base.contains([subject, predicate, object])? {
                    visit([subject, predicate, object], 0)
                } else {
                    Ok(true)
                }
            }
            _ => self.base.each(pattern, &mut |fact| visit(fact, 0)),
        }
    }

    fn triple_terms(&self, [subject, predicate, object, term]: [Option<Id>; 4], makes: bool) -> Result<Vec<Row>> {
        let (terms, pattern) = (self.work.terms, [subject, predicate, object]);
        let row = |[subject, predicate, object]: Fact, term| [subject, predicate, object, term];
        match (pattern, term) {
            (_, Some(term)) if term.kind() == Kind::Triple => Ok(vec![row(terms.parts(term)?, term)]),
            (_, Some(_)) => Ok(Vec::new()),
            _ if pattern.contains(&Some(UNBOUND)) => Ok(Vec::new()),
            ([Some(subject), Some(predicate), Some(object)], _) => {
                let parts = [subject, predicate, object];
                let term =
                    if makes && is_statement(parts) { Some(terms.triple(parts)?) } else { terms.find_triple(parts)? };
                Ok(term.map(|term| row(parts, term)).into_iter().collect())
            }
            _ => {
                let mut rows = subject
                    .or(object)
                    .map_or_else(|| terms.unlisted_triples(0), |end| terms.unlisted_triples_with(end));
                rows.retain(|&[subject, predicate, object, _]| matches(pattern, [subject, predicate, object]));
                for stored in self.base.data.matches(Relation::TripleTerms, [subject, predicate, object, None])? {
                    rows.push(stored?);
                }
                Ok(rows)
            }
        }
    }
}

/// Whether RDF allows these terms in these places.
pub fn is_statement([subject, predicate, _]: Fact) -> bool {
    !subject.kind().is_literal() && predicate.kind() == Kind::Iri
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}

fn all<T>(items: Vec<T>, mut goes_on: impl FnMut(T) -> Result<bool>) -> Result<bool> {
    items.into_iter().try_fold(true, |is_going, item| if is_going { goes_on(item) } else { Ok(false) })
}
