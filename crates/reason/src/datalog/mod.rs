//! Datalog over triples of ids, with stratified negation and computed values. It knows nothing of OWL.
//!
//! A [`Closure`] holds what some rules derive from a [`Base`]. It takes on rules as keys are demanded, and follows changes
//! of the base. [`focus`] narrows rules to what some patterns need.

mod base;
mod closure;
mod facts;
mod focus;
mod maintenance;
mod rule_set;
mod solve;
mod strata;
mod work;

use std::sync::Arc;

pub use base::Base;
pub use closure::{Changes, Closure};
use edgelore_store::{Cancel, Id, Kind};
pub use focus::{WANTED, focus};
pub use strata::{depends_on_itself, negation_error};
pub use work::Work;

use crate::Result;
use crate::terms::Terms;

pub type Fact = [Id; 3];
/// A fact with some places left open.
pub type Pattern = [Option<Id>; 3];
/// A set of variables, or of the literals of a body, as bits.
pub type Set = u64;
/// How many variables a rule may have, and how many literals. Two more bits are for rewriting.
pub const MOST_PARTS: usize = 62;

/// An id for a predicate or class of the reasoner's own. No variable predicate matches one.
pub const fn private(family: u64, number: u64) -> Id {
    Id::new(Kind::Private, family << 48 | number)
}

/// The value of a variable whose expression has failed. It matches nothing, and no fact has it.
pub const UNBOUND: Id = private(0, 0);

pub fn is_private(id: Id) -> bool {
    id.kind() == Kind::Private
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arg {
    Var(u8),
    Const(Id),
}

impl From<Id> for Arg {
    fn from(id: Id) -> Self {
        Self::Const(id)
    }
}

impl Arg {
    pub fn constant(self) -> Option<Id> {
        if let Self::Const(id) = self { Some(id) } else { None }
    }

    pub fn vars(args: &[Self]) -> Set {
        args.iter().fold(0, |set, arg| if let Self::Var(var) = arg { set | 1 << var } else { set })
    }

    pub fn is_known(self, bound: Set) -> bool {
        Self::vars(&[self]) & !bound == 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Atom {
    pub args: [Arg; 3],
    /// Its object is a class, which is demanded apart from the others and is no individual.
    pub is_membership: bool,
    /// Only facts of the base match it.
    pub is_asserted: bool,
}

impl Atom {
    pub fn new(subject: impl Into<Arg>, predicate: impl Into<Arg>, object: impl Into<Arg>) -> Self {
        Self { args: [subject.into(), predicate.into(), object.into()], is_membership: false, is_asserted: false }
    }

    pub fn membership(subject: impl Into<Arg>, predicate: Id, class: impl Into<Arg>) -> Self {
        Self { is_membership: true, ..Self::new(subject, predicate, class) }
    }

    pub fn asserted(self) -> Self {
        Self { is_asserted: true, ..self }
    }

    pub fn key(&self) -> Key {
        Key { predicate: self.args[1].constant(), class: self.args[2].constant().filter(|_| self.is_membership) }
    }
}

/// A kind of fact that is derived whole or not at all. `None` is any.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub predicate: Option<Id>,
    pub class: Option<Id>,
}

impl Key {
    pub const ANY: Self = Self { predicate: None, class: None };

    pub fn of(predicate: Id) -> Self {
        Self { predicate: Some(predicate), class: None }
    }

    /// Itself, and the keys that have all its facts among theirs.
    pub fn and_wider(self) -> impl Iterator<Item = Self> {
        let of_predicate = self.class.and(self.predicate).map(Self::of);
        let any = self.predicate.filter(|&predicate| !is_private(predicate)).map(|_| Self::ANY);
        [Some(self), of_predicate, any].into_iter().flatten()
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.and_wider().any(|key| key == other) || other.and_wider().any(|key| key == self)
    }
}

/// Gives a value for those of the inputs, or none if the rule does not apply to them.
pub type Function = Arc<dyn Fn(&[Id], &Terms) -> Result<Option<Id>> + Send + Sync>;
/// Lists the pairs that agree with what is known of them.
pub type Listing = Arc<dyn Fn([Option<Id>; 2], &Cancel) -> Result<Vec<[Id; 2]>> + Send + Sync>;

#[derive(Clone)]
pub enum Literal {
    Atom(Atom),
    /// A triple term and its parts. Unless it `makes` one, the term must have an id already.
    Quoted {
        term: Arg,
        parts: [Arg; 3],
        makes: bool,
    },
    Same(Arg, Arg),
    Call {
        inputs: Vec<Arg>,
        output: Option<Arg>,
        function: Function,
    },
    Listed([Arg; 2], Listing),
    /// There is no solution of `body`, of whose variables `shared` are those of the rule around it.
    Not {
        body: Vec<Literal>,
        shared: Set,
    },
}

impl From<Atom> for Literal {
    fn from(atom: Atom) -> Self {
        Self::Atom(atom)
    }
}

impl Literal {
    pub fn test<const N: usize>(
        inputs: [Arg; N],
        holds: impl Fn([Id; N], &Terms) -> Result<bool> + Send + Sync + 'static,
    ) -> Self {
        let function =
            move |ids: &[Id], terms: &Terms| Ok(holds(std::array::from_fn(|at| ids[at]), terms)?.then_some(Id::NONE));
        Self::Call { inputs: inputs.into(), output: None, function: Arc::new(function) }
    }

    pub fn atom(&self) -> Option<&Atom> {
        if let Self::Atom(atom) = self { Some(atom) } else { None }
    }

    /// The variables that have values once it has matched.
    pub fn vars(&self) -> Set {
        match self {
            Self::Atom(atom) => Arg::vars(&atom.args),
            Self::Quoted { term, parts, .. } => Arg::vars(parts) | Arg::vars(&[*term]),
            Self::Same(one, other) => Arg::vars(&[*one, *other]),
            Self::Call { inputs, output, .. } => Arg::vars(inputs) | Arg::vars(output.as_slice()),
            Self::Listed(args, _) => Arg::vars(args),
            Self::Not { shared, .. } => *shared,
        }
    }

    /// Whether it can be evaluated when `bound` have values.
    pub fn is_ready(&self, bound: Set) -> bool {
        match self {
            Self::Atom(_) | Self::Listed(..) | Self::Quoted { makes: false, .. } => true,
            Self::Quoted { term, parts, .. } => term.is_known(bound) || Arg::vars(parts) & !bound == 0,
            Self::Same(one, other) => one.is_known(bound) || other.is_known(bound),
            Self::Call { inputs, .. } => Arg::vars(inputs) & !bound == 0,
            Self::Not { shared, .. } => shared & !bound == 0,
        }
    }

    /// The atoms within it, at any depth, if it is a negation.
    pub fn negated_atoms(&self) -> Vec<&Atom> {
        let Self::Not { body, .. } = self else { return Vec::new() };
        body.iter().flat_map(|inner| inner.atom().into_iter().chain(inner.negated_atoms())).collect()
    }

    fn rename(&mut self, rename: &mut dyn FnMut(&mut Arg)) {
        match self {
            Self::Atom(atom) => atom.rename(rename),
            Self::Quoted { parts: [subject, _, object], .. } | Self::Same(subject, object) => {
                [subject, object].into_iter().for_each(rename)
            }
            Self::Call { inputs, .. } => inputs.iter_mut().for_each(rename),
            Self::Listed(..) => {}
            Self::Not { body, .. } => body.iter_mut().for_each(|inner| inner.rename(rename)),
        }
    }
}

impl Atom {
    fn rename(&mut self, rename: &mut dyn FnMut(&mut Arg)) {
        rename(&mut self.args[0]);
        if !self.is_membership {
            rename(&mut self.args[2]);
        }
    }
}

/// What a rule rests on, for proofs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Why {
    /// These axioms, by their numbers. With none, the meaning of the vocabulary.
    Axioms(Arc<[u32]>),
    /// The classifier found that whatever is in all concepts of its body is in that of its head.
    Subsumption,
    /// Its head is a statement about the schema, which the taxonomy lists.
    Taxonomy,
}

#[derive(Clone)]
pub struct Rule {
    pub head: Atom,
    pub body: Vec<Literal>,
    pub why: Why,
    /// What messages call one of the user's.
    pub name: Option<Arc<str>>,
    /// A body that means the same, and costs less when only the head's object is known.
    pub backwards: Option<Vec<Literal>>,
}

impl Rule {
    pub fn new(head: Atom, body: impl IntoIterator<Item = Literal>, why: &Arc<[u32]>) -> Self {
        Self { head, body: body.into_iter().collect(), why: Why::Axioms(why.clone()), name: None, backwards: None }
    }

    /// `closed` is the transitive closure of `step`, which it must be made to include.
    pub fn closing(closed: Id, step: Id, why: &Arc<[u32]>) -> Self {
        let [x, y, z] = [0, 1, 2].map(Arg::Var);
        let body = |first, second| vec![Atom::new(x, first, y).into(), Atom::new(y, second, z).into()];
        Self { backwards: Some(body(step, closed)), ..Self::new(Atom::new(x, closed, z), body(closed, step), why) }
    }

    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.body.iter().filter_map(Literal::atom)
    }

    pub fn negated_atoms(&self) -> impl Iterator<Item = &Atom> {
        self.body.iter().flat_map(Literal::negated_atoms)
    }

    /// Whether it may derive terms that its premises lack.
    pub fn makes_values(&self) -> bool {
        self.body
            .iter()
            .any(|it| matches!(it, Literal::Call { output: Some(_), .. } | Literal::Quoted { makes: true, .. }))
    }

    /// The same with other constants for individuals.
    pub fn renamed(&self, mut rename: impl FnMut(Id) -> Id) -> Self {
        let mut rule = self.clone();
        let mut rename = |arg: &mut Arg| *arg = arg.constant().map_or(*arg, |id| rename(id).into());
        rule.head.rename(&mut rename);
        let gives_predicate = |literal: &Literal| matches!(literal, Literal::Same(var, _) if *var == self.head.args[1]);
        rule.body
            .iter_mut()
            .filter(|literal| !gives_predicate(literal))
            .for_each(|literal| literal.rename(&mut rename));
        rule
    }

    /// Whether it names an individual at all.
    pub fn has_constants(&self) -> bool {
        let in_atom = |atom: &Atom| atom.args[0].constant().or(atom.args[2].constant().filter(|_| !atom.is_membership));
        in_atom(&self.head).is_some() || self.body.iter().any(|it| it.atom().is_none_or(|atom| in_atom(atom).is_some()))
    }
}

/// Where rules come from.
pub trait Rules {
    /// All whose heads overlap `key`. A rule that comes again in the same allocation is taken once.
    fn deriving(&self, key: Key) -> Result<Vec<Arc<Rule>>>;
}
