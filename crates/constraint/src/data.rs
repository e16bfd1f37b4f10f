//! The graph that is validated: look-ups by id, in the merge of some graphs, with or without inferences.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use edgelore_engine::{RowCursor, Scope, Source};
use edgelore_reason::View;
use edgelore_reason::axioms::Terms;
use edgelore_store::{Cancel, Id, Kind, Order, Range};
use foldhash::{HashMap, HashSet};

use crate::shape::{Constant, Membership, SUBCLASS, Step, TYPE, Target, Way};
use crate::{Result, Shapes};

pub type Fact = [Id; 3];

pub struct Data<'a> {
    shapes: &'a Shapes,
    source: Arc<dyn Source>,
    pub view: Option<Arc<View>>,
    pub scope: Scope,
    pub terms: Terms,
    cancel: Cancel,
    steps: Cell<u32>,
    ids: RefCell<HashMap<(Constant, bool), Id>>,
    /// For each order and predicate, since a cursor is quickest near its last place.
    cursors: RefCell<HashMap<(Order, Id), Box<dyn RowCursor>>>,
    subclasses: RefCell<HashMap<Membership, Rc<[Id]>>>,
}

pub fn distinct(mut ids: Vec<Id>) -> Vec<Id> {
    ids.sort_unstable();
    ids.dedup();
    ids
}

impl<'a> Data<'a> {
    pub fn new(
        shapes: &'a Shapes,
        source: Arc<dyn Source>,
        view: Option<Arc<View>>,
        scope: Scope,
        terms: Terms,
        cancel: Cancel,
    ) -> Self {
        let (steps, ids, cursors, subclasses) = Default::default();
        Self { shapes, source, view, scope, terms, cancel, steps, ids, cursors, subclasses }
    }

    /// The same graphs of an earlier state, with the same ids.
    pub fn earlier(&self, source: Arc<dyn Source>) -> Self {
        Self::new(self.shapes, source, None, self.scope.clone(), self.terms.clone(), self.cancel.clone())
    }

    pub fn step(&self) -> Result {
        self.steps.set(self.steps.get().wrapping_add(1));
        if self.steps.get().is_multiple_of(1024) { Ok(self.cancel.check()?) } else { Ok(()) }
    }

    /// Of a class or a property.
    pub fn id(&self, constant: Constant) -> Result<Id> {
        self.resolved(constant, false)
    }

    /// Of a value, which may be another name of an individual.
    pub fn individual(&self, constant: Constant) -> Result<Id> {
        self.resolved(constant, true)
    }

    fn resolved(&self, constant: Constant, is_individual: bool) -> Result<Id> {
        if let Some(&id) = self.ids.borrow().get(&(constant, is_individual)) {
            return Ok(id);
        }
        let id = self.terms.id(self.shapes.constants[constant].as_ref())?;
        let id = self.view.as_ref().filter(|_| is_individual).map_or(id, |view| view.canonical(id));
        self.ids.borrow_mut().insert((constant, is_individual), id);
        Ok(id)
    }

    /// Visits the rows of an index that start with `prefix`, in its order, for as long as `visit` wants more.
    fn scan(&self, order: Order, prefix: &[Id], mut visit: impl FnMut(Fact) -> bool) -> Result {
        let (mut cursors, predicate) =
            (self.cursors.borrow_mut(), prefix.first().filter(|_| matches!(order, Order::Pso | Order::Pos)));
        let cursor = cursors
            .entry((order, predicate.copied().unwrap_or_default()))
            .or_insert_with(|| self.source.cursor_in(&self.scope, false, order));
        cursor.seek(&Range::prefixed(prefix))?;
        self.step()?;
        while let Some([first, second, third, graph]) = cursor.next_row()? {
            self.step()?;
            // The inferences from a merge may be in a graph of the reasoner's own.
            if (self.scope.has(graph) || graph.kind() == Kind::Private) && !visit([first, second, third]) {
                break;
            }
        }
        Ok(())
    }

    /// The distinct values in the column after `prefix`.
    fn column(&self, order: Order, prefix: &[Id]) -> Result<Vec<Id>> {
        let mut ids = Vec::new();
        self.scan(order, prefix, |row| {
            ids.extend((ids.last() != Some(&row[prefix.len()])).then_some(row[prefix.len()]));
            true
        })?;
        Ok(ids)
    }

    fn has(&self, order: Order, prefix: &[Id], mut is_wanted: impl FnMut(Fact) -> bool) -> Result<bool> {
        let mut is_found = false;
        self.scan(order, prefix, |row| {
            is_found = is_wanted(row);
            !is_found
        })?;
        Ok(is_found)
    }

    fn order(step: Step) -> Order {
        if step.is_inverse { Order::Pos } else { Order::Pso }
    }

    /// The statement of a step between two nodes.
    pub fn edge(&self, from: Id, step: Step, to: Id) -> Result<Fact> {
        self.id(step.predicate)
            .map(|predicate| if step.is_inverse { [to, predicate, from] } else { [from, predicate, to] })
    }

    /// The statements with this subject.
    pub fn about(&self, node: Id) -> Result<Vec<Fact>> {
        let mut facts = Vec::new();
        self.scan(Order::Spo, &[node], |fact| {
            facts.extend((facts.last() != Some(&fact)).then_some(fact));
            true
        })?;
        Ok(facts)
    }

    /// Where a way leads from a node, sorted.
    pub fn values(&self, node: Id, way: &Way) -> Result<Vec<Id>> {
        match way {
            Way::Step(step) => self.column(Self::order(*step), &[self.id(step.predicate)?, node]),
            _ => self.follow(vec![node], way),
        }
    }

    fn follow(&self, nodes: Vec<Id>, way: &Way) -> Result<Vec<Id>> {
        let union = |all: Result<Vec<Vec<Id>>>| all.map(|all| distinct(all.concat()));
        match way {
            Way::Step(_) => union(nodes.into_iter().map(|node| self.values(node, way)).collect()),
            Way::Sequence(steps) => steps.iter().try_fold(nodes, |nodes, step| self.follow(nodes, step)),
            Way::Alternative(ways) => union(ways.iter().map(|way| self.follow(nodes.clone(), way)).collect()),
            &Way::Repeat { ref inner, may_skip, may_recur } => {
                let (mut seen, mut frontier): (HashSet<_>, _) =
                    (nodes.iter().copied().filter(|_| may_skip).collect(), nodes);
                while !frontier.is_empty() {
                    frontier = self.follow(frontier, inner)?;
                    frontier.retain(|&node| seen.insert(node) && may_recur);
                }
                Ok(distinct(seen.into_iter().collect()))
            }
        }
    }

    /// The statements along one route that a way takes between two nodes, which it must have.
    pub fn trail(&self, from: Id, way: &Way, to: Id) -> Result<Vec<Fact>> {
        let leads =
            |way: &Way, from| Ok::<_, crate::ConstraintError>(self.values(from, way)?.binary_search(&to).is_ok());
        match way {
            Way::Step(step) => return Ok(vec![self.edge(from, *step, to)?]),
            Way::Sequence(steps) if let [first, rest @ ..] = &steps[..] => {
                let rest = Way::Sequence(rest.to_vec());
                for next in self.values(from, first)? {
                    if leads(&rest, next)? {
                        return Ok(
                            [self.trail(from, first, next)?, crate::deeper(|| self.trail(next, &rest, to))?].concat()
                        );
                    }
                }
            }
            Way::Alternative(ways) => {
                for way in ways {
                    if leads(way, from)? {
                        return self.trail(from, way, to);
                    }
                }
            }
            Way::Repeat { inner, may_skip, .. } if !may_skip || from != to => {
                let (mut before, mut queue) = (HashMap::default(), std::collections::VecDeque::from([from]));
                while let Some(node) = queue.pop_front().filter(|_| !before.contains_key(&to)) {
                    for next in self.values(node, inner)? {
                        before.entry(next).or_insert_with(|| (queue.push_back(next), node).1);
                    }
                }
                let (mut legs, mut node) = (Vec::new(), to);
                while let Some(&last) = before.get(&node).filter(|_| legs.is_empty() || node != from) {
                    legs.push(self.trail(last, inner, node)?);
                    node = last;
                }
                return Ok(legs.into_iter().rev().flatten().collect());
            }
            _ => {}
        }
        Ok(Vec::new())
    }

    /// The classes whose members count, sorted.
    pub fn classes(&self, membership: Membership) -> Result<Rc<[Id]>> {
        if let Some(known) = self.subclasses.borrow().get(&membership) {
            return Ok(known.clone());
        }
        let below =
            Way::Repeat { inner: Box::new(Way::Step(Step::of(SUBCLASS).inverse())), may_skip: true, may_recur: true };
        let classes: Rc<[_]> = self
            .values(self.id(membership.class)?, &if membership.has_subclasses { below } else { Way::default() })?
            .into();
        self.subclasses.borrow_mut().insert(membership, classes.clone());
        Ok(classes)
    }

    /// The type by which a node is a member, if it is one.
    pub fn type_as(&self, node: Id, membership: Membership) -> Result<Option<Id>> {
        let (classes, mut found) = (self.classes(membership)?, None);
        self.has(Order::Pso, &[self.id(TYPE)?, node], |[.., class]| {
            found = classes.binary_search(&class).ok().map(|_| class);
            found.is_some()
        })?;
        Ok(found)
    }

    /// The nodes of a target.
    pub fn targeted(&self, target: &Target) -> Result<Vec<Id>> {
        match *target {
            Target::Node(node) => Ok(vec![self.individual(node)?]),
            Target::Members(membership) => {
                self.follow(self.classes(membership)?.to_vec(), &Way::Step(Step::of(TYPE).inverse()))
            }
            Target::Starts(step) => self.column(Self::order(step), &[self.id(step.predicate)?]),
            Target::Everything => {
                let (mut nodes, rdf_type) = (self.column(Order::Spo, &[])?, self.id(TYPE)?);
                self.scan(Order::Osp, &[], |[object, _, predicate]| {
                    nodes.extend((predicate != rdf_type && nodes.last() != Some(&object)).then_some(object));
                    true
                })?;
                nodes.retain(|node| node.kind() <= Kind::Iri);
                Ok(distinct(nodes))
            }
            Target::Selected => Ok(Vec::new()),
        }
    }

    pub fn is_targeted(&self, node: Id, target: &Target) -> Result<bool> {
        match *target {
            Target::Node(only) => Ok(self.individual(only)? == node),
            Target::Members(membership) => Ok(self.type_as(node, membership)?.is_some()),
            Target::Starts(step) => self.has(Self::order(step), &[self.id(step.predicate)?, node], |_| true),
            Target::Everything => {
                let rdf_type = self.id(TYPE)?;
                let is_there = self.has(Order::Spo, &[node], |_| true)?
                    || self.has(Order::Osp, &[node], |[.., predicate]| predicate != rdf_type)?;
                Ok(is_there && node.kind() <= Kind::Iri)
            }
            Target::Selected => Ok(true),
        }
    }

    /// The statements that make a node one of a target.
    pub fn targeting(&self, node: Id, target: &Target) -> Result<Vec<Fact>> {
        let edges = |step, ends: Vec<Id>| ends.into_iter().map(|end| self.edge(node, step, end)).collect();
        match *target {
            Target::Members(membership) => edges(Step::of(TYPE), self.type_as(node, membership)?.into_iter().collect()),
            Target::Starts(step) => edges(step, self.values(node, &Way::Step(step))?),
            Target::Everything => {
                let (mut facts, rdf_type) = (self.about(node)?, self.id(TYPE)?);
                self.scan(Order::Osp, &[node], |[object, subject, predicate]| {
                    facts.extend((predicate != rdf_type).then_some([subject, predicate, object]));
                    true
                })?;
                Ok(facts)
            }
            Target::Node(_) | Target::Selected => Ok(Vec::new()),
        }
    }
}
