//! What every kind of constraint is compiled to: shapes, as SHACL has them, with a few more checks for OWL.

use std::sync::{Arc, OnceLock};

use edgelore_functions::TextTest;
use edgelore_model::{Function, Iri, Literal, Prefixes, Reading, Term};
use edgelore_reason::axioms::{DataRange, short};
use edgelore_sparql::algebra::{Query, TriplePattern, Variable};
use edgelore_store::Snapshot;
use foldhash::HashMap;

use crate::Document;
use crate::watches::Watches;

/// A term of the constraints, by its number. Each state has its own id for it.
pub type Constant = usize;
pub type ShapeId = usize;

pub const TYPE: Constant = 0;
pub const SUBCLASS: Constant = 1;
pub const REIFIES: Constant = 2;

/// Compiled constraints. They hold nothing of any state.
#[derive(Default)]
pub struct Shapes {
    pub(crate) all: Vec<Shape>,
    pub(crate) constants: Vec<Term>,
    pub(crate) numbers: HashMap<Term, Constant>,
    pub(crate) document: Document,
    pub(crate) prefixes: Prefixes,
    pub(crate) reading: Reading,
    pub(crate) is_recursive: bool,
    pub(crate) has_deactivated: bool,
    pub(crate) watches: Watches,
    /// The document, for queries that read `$shapesGraph`.
    pub(crate) as_graph: OnceLock<Snapshot>,
}

#[derive(Default)]
pub struct Shape {
    /// What stands for it in a report.
    pub node: Option<Term>,
    /// For people.
    pub name: String,
    /// It is an axiom, a rule or a query. Its name says all, and a node violates it once at most.
    pub is_axiom: bool,
    pub targets: Vec<Target>,
    /// From the focus node to the values.
    pub way: Way,
    /// That way in the document.
    pub path: Option<Term>,
    pub parts: Vec<Part>,
    pub severity: Option<Iri>,
    pub messages: Vec<Literal>,
}

#[derive(Clone, PartialEq)]
pub enum Target {
    Node(Constant),
    Members(Membership),
    /// The nodes that a step leads from.
    Starts(Step),
    /// All subjects, and all objects that are not classes or literals.
    Everything,
    /// Whatever its one [`Check::Select`] finds.
    Selected,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Membership {
    pub class: Constant,
    /// Whether the members of its stated subclasses count.
    pub has_subclasses: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Step {
    pub predicate: Constant,
    pub is_inverse: bool,
}

#[derive(Clone, PartialEq)]
pub enum Way {
    Step(Step),
    /// An empty one stays at the node.
    Sequence(Vec<Way>),
    Alternative(Vec<Way>),
    Repeat {
        inner: Box<Way>,
        may_skip: bool,
        may_recur: bool,
    },
}

/// A check, and what a report says of it.
pub struct Part {
    pub component: Iri,
    /// As it was written.
    pub text: String,
    pub check: Check,
}

pub enum Check {
    Each(Test),
    /// The least and the most values.
    Count([u64; 2]),
    /// The same of those that have a shape, and none of some others.
    Qualified {
        shape: ShapeId,
        siblings: Vec<ShapeId>,
        bounds: [u64; 2],
    },
    UniqueLanguages,
    Has(Constant),
    /// The values, and those that another way leads to from the focus node.
    Pair(Pairing, Way),
    /// The predicates that the values may have.
    Closed(Vec<Constant>),
    /// The values have this shape, and it is its results that are reported.
    Property(ShapeId),
    /// The edge to each value has this shape; or if there is none, has some property.
    Edges(Option<ShapeId>),
    /// No other node of a shape is at the end of all these ways, of which the first is the shape's own.
    Unique(ShapeId, Vec<Way>),
    Sparql(Box<Sparql>),
    Select(Box<Select>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Pairing {
    Equal,
    Within,
    Disjoint,
    Ordered(Function),
}

pub enum Test {
    Member(Membership),
    Datatype(Iri),
    Range(Arc<DataRange>),
    /// Whether it may be a blank node, an IRI, a literal.
    Kind([bool; 3]),
    Order(Function, Term),
    Length([u64; 2]),
    /// With the pattern and the flags.
    Matches(TextTest, Vec<Term>),
    Languages(Vec<String>),
    Among(Vec<Constant>),
    Shapes(Logic, Vec<ShapeId>),
}

/// How many of some shapes a value must have.
#[derive(Clone, Copy, PartialEq)]
pub enum Logic {
    All,
    Any,
    One,
    None,
}

/// A constraint or validator of SHACL-SPARQL. A SELECT gives violations, and an ASK approves of one value.
pub struct Sparql {
    pub query: Query,
    /// Beside `$this` and `$value`.
    pub bindings: Vec<(Variable, Term)>,
    pub source: Option<Term>,
    pub messages: Vec<Literal>,
}

/// A query whose rows are violations.
pub struct Select {
    pub query: Query,
    /// A variable that every row has, and to which the query can be narrowed.
    pub anchor: Option<Variable>,
    /// For a rule, what a row shows to be there, and what it lacks.
    pub rule: Option<[Vec<TriplePattern>; 2]>,
}

impl Default for Way {
    fn default() -> Self {
        Self::Sequence(Vec::new())
    }
}

impl Step {
    pub fn of(predicate: Constant) -> Self {
        Self { predicate, is_inverse: false }
    }

    pub fn inverse(self) -> Self {
        Self { is_inverse: !self.is_inverse, ..self }
    }
}

impl Way {
    pub fn stays(&self) -> bool {
        matches!(self, Self::Sequence(steps) if steps.is_empty())
    }

    pub fn inverse(&self) -> Self {
        match self {
            Self::Step(step) => Self::Step(step.inverse()),
            Self::Sequence(steps) => Self::Sequence(steps.iter().rev().map(Self::inverse).collect()),
            Self::Alternative(ways) => Self::Alternative(ways.iter().map(Self::inverse).collect()),
            &Self::Repeat { ref inner, may_skip, may_recur } => {
                Self::Repeat { inner: Box::new(inner.inverse()), may_skip, may_recur }
            }
        }
    }

    pub fn then(&self, next: Self) -> Self {
        if self.stays() { next } else { Self::Sequence(vec![self.clone(), next]) }
    }

    /// As a path of SPARQL. It must not stay.
    pub fn text(&self, name: &dyn Fn(Constant) -> String) -> String {
        let joined = |ways: &[Self], between| {
            format!("({})", ways.iter().map(|it| it.text(name)).collect::<Vec<_>>().join(between))
        };
        match self {
            Self::Step(Step { predicate, is_inverse }) => {
                format!("{}{}", if *is_inverse { "^" } else { "" }, name(*predicate))
            }
            Self::Sequence(steps) => joined(steps, "/"),
            Self::Alternative(ways) => joined(ways, "|"),
            Self::Repeat { inner, may_skip, may_recur } => {
                format!(
                    "({}){}",
                    inner.text(name),
                    if !may_skip {
                        '+'
                    } else if *may_recur {
                        '*'
                    } else {
                        '?'
                    }
                )
            }
        }
    }
}

impl Check {
    /// The shapes that it refers to, each with whether having that shape can count against a node.
    pub fn shapes(&self) -> Vec<(ShapeId, bool)> {
        match self {
            Self::Each(Test::Shapes(logic, shapes)) => {
                shapes.iter().map(|&it| (it, matches!(logic, Logic::One | Logic::None))).collect()
            }
            Self::Qualified { shape, siblings, bounds } => {
                siblings.iter().map(|&it| (it, true)).chain([(*shape, bounds[1] < u64::MAX)]).collect()
            }
            Self::Property(shape) | Self::Edges(Some(shape)) => vec![(*shape, false)],
            Self::Unique(shape, _) => vec![(*shape, true)],
            _ => Vec::new(),
        }
    }
}

impl Shapes {
    /// How many constraints apply to some nodes.
    pub fn count(&self) -> usize {
        self.roots().count()
    }

    /// Whether there are none, and not because they were turned off.
    pub fn is_vacuous(&self) -> bool {
        self.count() == 0 && !self.has_deactivated
    }

    pub(crate) fn roots(&self) -> impl Iterator<Item = ShapeId> {
        (0..self.all.len()).filter(|&id| !self.all[id].targets.is_empty())
    }

    pub(crate) fn constant(&mut self, term: &Term) -> Constant {
        *self.numbers.entry(term.clone()).or_insert_with(|| {
            self.constants.push(term.clone());
            self.constants.len() - 1
        })
    }

    pub(crate) fn add(&mut self, shape: Shape) -> ShapeId {
        self.all.push(shape);
        self.all.len() - 1
    }

    pub(crate) fn short(&self, term: &Term) -> String {
        short(term, &self.prefixes)
    }

    pub(crate) fn short_way(&self, way: &Way) -> String {
        way.text(&|constant| self.short(&self.constants[constant]))
    }
}
