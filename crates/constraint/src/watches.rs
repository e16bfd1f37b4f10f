//! What the shapes read: each step that a check takes, with the way back from it to the focus node.

use edgelore_model::{Iri, Reading};
use edgelore_sparql::algebra::{Expression, Path, Pattern, QueryForm, TermPattern, TriplePattern, Variable};
use foldhash::HashMap;

use crate::Shapes;
use crate::read::spine;
use crate::shape::{Check, Constant, Membership, REIFIES, SUBCLASS, ShapeId, Step, TYPE, Target, Test, Way};

#[derive(Default)]
pub struct Watches {
    /// `None` is for every predicate.
    pub by_predicate: HashMap<Option<Iri>, Vec<Watch>>,
    /// For each shape, those that refer to it, with the way back to their focus nodes.
    pub users: Vec<Vec<(ShapeId, Back)>>,
    /// The shapes that have queries, and those of them that may read beyond the validated graphs.
    pub with_queries: Vec<ShapeId>,
    pub unbounded: Vec<ShapeId>,
    /// Whether several nodes may lead to one that needs the shape.
    pub is_shared: Vec<bool>,
}

pub struct Watch {
    pub shape: ShapeId,
    /// Whether the way back starts from the statement's object.
    pub is_inverse: bool,
    /// If only some objects matter.
    pub class: Option<Membership>,
    pub back: Back,
}

#[derive(Clone)]
pub enum Back {
    Way(Way),
    /// From what holds the properties of an edge of this step.
    Edge(Step),
    /// To any node.
    Unknown,
}

/// The way to each variable from the focus node.
type Reach = HashMap<Variable, Way>;

struct Builder<'a> {
    shapes: &'a mut Shapes,
    watches: Watches,
    shape: ShapeId,
}

impl Watches {
    /// The predicates that are read, unless any may be.
    pub fn predicates(&self) -> Option<Vec<&Iri>> {
        self.by_predicate.keys().map(Option::as_ref).collect()
    }

    pub fn of(shapes: &mut Shapes) -> Self {
        let all = std::mem::take(&mut shapes.all);
        let watches = Self { users: vec![Vec::new(); all.len()], is_shared: vec![false; all.len()], ..Self::default() };
        let mut builder = Builder { shapes, watches, shape: 0 };
        for (id, shape) in all.iter().enumerate() {
            builder.shape = id;
            builder.way(Some(&Way::default()), &shape.way);
            shape.targets.iter().for_each(|target| builder.target(target));
            shape.parts.iter().for_each(|part| builder.check(&shape.way, &part.check));
        }
        let mut watches = builder.watches;
        for (is_shared, users) in watches.is_shared.iter_mut().zip(&watches.users) {
            *is_shared = users.len() > 1 || users.iter().any(|(user, _)| !all[*user].way.stays());
        }
        shapes.all = all;
        watches
    }
}

fn back(before: Option<&Way>) -> Back {
    before.map_or(Back::Unknown, |way| Back::Way(way.inverse()))
}

impl Builder<'_> {
    fn watch(&mut self, predicate: Option<Constant>, is_inverse: bool, class: Option<Membership>, back: Back) {
        let predicate = predicate.and_then(|it| self.shapes.constants[it].as_iri().cloned());
        self.watches.by_predicate.entry(predicate).or_default().push(Watch {
            shape: self.shape,
            is_inverse,
            class,
            back,
        });
    }

    /// Watches each step of a way that starts where `before` leads, or anywhere.
    fn way(&mut self, before: Option<&Way>, way: &Way) {
        match way {
            Way::Step(step) => self.watch(Some(step.predicate), step.is_inverse, None, back(before)),
            Way::Sequence(steps) => {
                for (index, step) in steps.iter().enumerate() {
                    self.way(before.map(|it| it.then(Way::Sequence(steps[..index].to_vec()))).as_ref(), step);
                }
            }
            Way::Alternative(ways) => ways.iter().for_each(|way| self.way(before, way)),
            Way::Repeat { inner, may_recur: false, .. } => self.way(before, inner),
            Way::Repeat { inner, .. } => {
                self.way(
                    before
                        .map(|it| it.then(Way::Repeat { inner: inner.clone(), may_skip: true, may_recur: true }))
                        .as_ref(),
                    inner,
                );
            }
        }
    }

    fn membership(&mut self, before: &Way, membership: Membership) {
        self.watch(Some(TYPE), false, Some(membership), back(Some(before)));
        if membership.has_subclasses {
            self.watch(Some(SUBCLASS), false, Some(membership), Back::Unknown);
        }
    }

    fn target(&mut self, target: &Target) {
        match *target {
            Target::Members(membership) => self.membership(&Way::default(), membership),
            Target::Starts(step) => self.way(Some(&Way::default()), &Way::Step(step)),
            Target::Everything => {
                [false, true].into_iter().for_each(|it| self.watch(None, it, None, Back::Way(Way::default())))
            }
            Target::Node(_) | Target::Selected => {}
        }
    }

    fn check(&mut self, way: &Way, check: &Check) {
        let (stay, mut to_user) = (&Way::default(), back(Some(way)));
        match (check, way) {
            (Check::Each(Test::Member(membership)), _) => self.membership(way, *membership),
            (Check::Pair(_, other), _) => self.way(Some(stay), other),
            (Check::Unique(_, others), _) => others.iter().for_each(|other| self.way(Some(stay), other)),
            (Check::Closed(_), _) => self.watch(None, false, None, back(Some(way))),
            (Check::Edges(inner), &Way::Step(step)) => {
                to_user = Back::Edge(step);
                match self.shapes.reading {
                    Reading::Rdf12 => self.watch(Some(REIFIES), true, None, to_user.clone()),
                    _ if inner.is_none() => self.watch(None, false, None, to_user.clone()),
                    _ => {}
                }
            }
            (Check::Sparql(sparql), _) => {
                let value = (sparql.query.form == QueryForm::Ask).then(|| (Variable::new("value"), way.clone()));
                let given: Reach = value.into_iter().chain([(Variable::new("this"), stay.clone())]).collect();
                self.watches.with_queries.push(self.shape);
                self.pattern(spine(&sparql.query.pattern), &given, &given);
            }
            (Check::Select(select), _) => {
                self.watches.with_queries.push(self.shape);
                let anchored = select.anchor.iter().map(|anchor| (anchor.clone(), stay.clone())).collect();
                self.pattern(spine(&select.query.pattern), &anchored, &Reach::default());
            }
            _ => {}
        }
        check.shapes().into_iter().for_each(|(inner, _)| self.watches.users[inner].push((self.shape, to_user.clone())));
    }

    /// Watches what a pattern reads. Only those of its solutions matter whose variables are where `outer` says; those of
    /// `given` are so in every part of it. Returns the same for the variables that all its solutions have.
    fn pattern(&mut self, pattern: &Pattern, outer: &Reach, given: &Reach) -> Reach {
        let own = crate::deeper(|| match pattern {
            Pattern::Bgp(triples) => {
                let edges = triples.iter().map(|TriplePattern { subject, predicate, object }| match predicate {
                    TermPattern::Term(term) => (subject, Some(Way::Step(Step::of(self.shapes.constant(term)))), object),
                    _ => (subject, None, object),
                });
                let edges = edges.collect();
                self.edges(edges, outer, given)
            }
            // A path of no length matches any node that has any statement.
            Pattern::Path { subject, path, object } => {
                let way = self.of_path(path).filter(|_| {
                    [subject, object].iter().any(|it| reached(it, outer).is_some() || it.variables().is_empty())
                });
                let subject =
                    if way.is_some() { subject } else { &TermPattern::Variable(Variable::hidden("anywhere")) };
                let object = if way.is_some() { object } else { subject };
                self.edges(vec![(subject, way, object)], outer, given)
            }
            Pattern::Join(parts) => parts.iter().fold(given.clone(), |mut own, part| {
                own.extend(self.pattern(
                    part,
                    &outer.iter().chain(&own).map(|(a, b)| (a.clone(), b.clone())).collect(),
                    given,
                ));
                own
            }),
            Pattern::Union(parts) => {
                parts.iter().for_each(|part| _ = self.pattern(part, outer, given));
                given.clone()
            }
            Pattern::LeftJoin { left, right, .. } | Pattern::Minus { left, right } => {
                let own = self.pattern(left, outer, given);
                self.pattern(right, &own, given);
                own
            }
            Pattern::Filter { inner, .. } | Pattern::Extend { inner, .. } => self.pattern(inner, outer, given),
            Pattern::Values { .. } => given.clone(),
            Pattern::Group { inner, .. }
            | Pattern::OrderBy { inner, .. }
            | Pattern::Project { inner, .. }
            | Pattern::Slice { inner, .. }
            | Pattern::Distinct(inner)
            | Pattern::Reduced(inner) => {
                self.pattern(inner, given, given);
                given.clone()
            }
            _ => {
                self.watches.unbounded.push(self.shape);
                given.clone()
            }
        });
        for part in pattern.expressions().into_iter().flat_map(Expression::parts) {
            match part {
                Expression::Exists(inner) => _ = self.pattern(inner, &own, given),
                Expression::Custom(name, _) if name.as_str().starts_with(edgelore_model::vocab::geof::NAMESPACE) => {
                    self.watches.unbounded.push(self.shape)
                }
                _ => {}
            }
        }
        own
    }

    /// The same for edges that must all match. One without a way may have any predicate.
    fn edges(
        &mut self,
        mut left: Vec<(&TermPattern, Option<Way>, &TermPattern)>,
        outer: &Reach,
        given: &Reach,
    ) -> Reach {
        let (mut reach, mut own) = (outer.clone(), given.clone());
        while !left.is_empty() {
            let next = left.iter().position(|(from, _, to)| reached(from, &reach).or(reached(to, &reach)).is_some());
            let (from, way, to) = left.remove(next.unwrap_or(0));
            let is_inverse = reached(from, &reach).is_none();
            let (from, to) = if is_inverse { (to, from) } else { (from, to) };
            let (before, way) =
                (reached(from, &reach).cloned(), way.map(|way| if is_inverse { way.inverse() } else { way }));
            match &way {
                Some(way) => self.way(before.as_ref(), way),
                None => self.watch(None, is_inverse, None, back(before.as_ref())),
            }
            if let (Some(before), Some(way), TermPattern::Variable(variable)) = (&before, way, to) {
                reach.entry(variable.clone()).or_insert_with(|| before.then(way));
            }
            for end in [from, to] {
                own.extend(
                    end.variables()
                        .first()
                        .zip(reached(end, &reach))
                        .map(|(&variable, way)| (variable.clone(), way.clone())),
                );
            }
        }
        own
    }

    fn of_path(&mut self, path: &Path) -> Option<Way> {
        let mut all =
            |parts: &[Path]| parts.iter().map(|part| crate::deeper(|| self.of_path(part))).collect::<Option<Vec<_>>>();
        Some(match path {
            Path::Inverse(inner) => all(std::slice::from_ref(inner))?[0].inverse(),
            Path::Sequence(steps) => Way::Sequence(all(steps)?),
            Path::Alternative(ways) => Way::Alternative(all(ways)?),
            Path::ZeroOrMore(inner) | Path::OneOrMore(inner) | Path::ZeroOrOne(inner) => Way::Repeat {
                inner: Box::new(all(std::slice::from_ref(inner))?.remove(0)),
                may_skip: !matches!(path, Path::OneOrMore(_)),
                may_recur: !matches!(path, Path::ZeroOrOne(_)),
            },
            Path::Predicate(iri) => Way::Step(Step::of(self.shapes.constant(&iri.clone().into()))),
            Path::Negated(_) => return None,
        })
    }
}

fn reached<'a>(place: &TermPattern, reach: &'a Reach) -> Option<&'a Way> {
    if let TermPattern::Variable(variable) = place { reach.get(variable) } else { None }
}
