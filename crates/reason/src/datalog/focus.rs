//! Narrowing rules to what some patterns need: the magic sets of the textbooks.
//!
//! Each rule gets one more condition, that its subject, or its object, is *wanted* for its key. Further rules pass that
//! want on to the atoms of its body, each under the atoms before it. What is negated is derived whole.

use std::sync::Arc;

use edgelore_store::Id;
use foldhash::HashMap;

use super::{Atom, Key, Literal, Rule, Rules, Set, private};
use crate::Result;

pub const WANTED: Id = private(1, 0);

#[derive(Default)]
pub struct Focus {
    /// To be demanded first.
    pub whole: Vec<Key>,
    pub rules: Vec<Arc<Rule>>,
}

/// What is known of the facts that are wanted.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Known {
    Subject,
    Object,
    Nothing,
}

impl Known {
    fn of(atom: &Atom, bound: Set) -> Self {
        match atom.args.map(|arg| arg.is_known(bound)) {
            [true, ..] => Self::Subject,
            [_, _, true] if !atom.is_membership => Self::Object,
            _ => Self::Nothing,
        }
    }

    fn want(self, atom: &Atom, number: Id) -> Atom {
        let node = match self {
            Self::Subject => atom.args[0],
            Self::Object => atom.args[2],
            Self::Nothing => number.into(),
        };
        Atom::membership(node, WANTED, number)
    }
}

struct Narrowing<'a> {
    source: &'a dyn Rules,
    /// None for a key that no rule derives.
    numbers: HashMap<(Key, Known), Option<Id>>,
    pending: Vec<(Key, Known, Id, Vec<Arc<Rule>>)>,
    focus: Focus,
}

/// The rules that derive all facts of all solutions of each of `goals`.
pub fn focus(source: &dyn Rules, goals: &[Vec<Atom>]) -> Result<Focus> {
    let mut narrowing = Narrowing { source, numbers: HashMap::default(), pending: Vec::new(), focus: Focus::default() };
    for goal in goals {
        narrowing.pass_on(Vec::new(), &goal.iter().map(|&atom| atom.into()).collect::<Vec<_>>())?;
    }
    while let Some((key, known, number, rules)) = narrowing.pending.pop() {
        for rule in rules {
            let mut first = vec![known.want(&rule.head, number).into()];
            if let (Some(predicate), None) = (key.predicate, rule.head.key().predicate) {
                first.push(Literal::Same(rule.head.args[1], predicate.into()));
            }
            let body = rule.backwards.as_ref().filter(|_| known == Known::Object).unwrap_or(&rule.body);
            narrowing.pass_on(first.clone(), body)?;
            narrowing.focus.whole.extend(rule.negated_atoms().filter(|atom| !atom.is_asserted).map(Atom::key));
            let (head, why, name) = (rule.head, rule.why.clone(), rule.name.clone());
            narrowing.focus.rules.push(Arc::new(Rule {
                head,
                body: [&first[..], body].concat(),
                why,
                name,
                backwards: None,
            }));
        }
    }
    Ok(narrowing.focus)
}

/// How well a literal suits as the next, if it may be part of a want at all. One that makes values may not: wants would
/// then never end, where the facts do.
fn merit(literal: &Literal, bound: Set) -> Option<u8> {
    match literal {
        Literal::Same(..) => literal.is_ready(bound).then_some(9),
        Literal::Quoted { term, .. } => term.is_known(bound).then_some(9),
        Literal::Atom(_) if literal.vars() & !bound == 0 => Some(8),
        Literal::Atom(atom) if Known::of(atom, bound) == Known::Nothing => Some(u8::from(atom.is_asserted)),
        Literal::Atom(atom) => {
            Some(2 + 2 * u8::from(Known::of(atom, bound) == Known::Subject) + u8::from(atom.is_asserted))
        }
        _ => None,
    }
}

impl Narrowing<'_> {
    fn pass_on(&mut self, mut before: Vec<Literal>, body: &[Literal]) -> Result {
        let (mut bound, mut left) =
            (before.iter().fold(0, |vars, it| vars | it.vars()), body.iter().collect::<Vec<_>>());
        while let Some((_, index)) =
            left.iter().enumerate().filter_map(|(index, it)| Some((merit(it, bound)?, !index))).max()
        {
            let mut literal = left.remove(!index).clone();
            if let Some(atom) = literal.atom().filter(|atom| !atom.is_asserted) {
                let known = Known::of(atom, bound);
                if let Some(number) = self.number(atom.key(), known)? {
                    self.focus.rules.push(Arc::new(Rule::new(
                        known.want(atom, number),
                        before.clone(),
                        &Arc::default(),
                    )));
                }
            }
            if let Literal::Quoted { makes, .. } = &mut literal {
                *makes = false;
            }
            bound |= literal.vars();
            before.push(literal);
        }
        Ok(())
    }

    fn number(&mut self, key: Key, known: Known) -> Result<Option<Id>> {
        if let Some(&number) = self.numbers.get(&(key, known)) {
            return Ok(number);
        }
        let rules = self.source.deriving(key)?;
        let number = (!rules.is_empty()).then(|| private(1, 1 + self.numbers.len() as u64));
        self.numbers.insert((key, known), number);
        self.pending.extend(number.map(|number| (key, known, number, rules)));
        Ok(number)
    }
}
