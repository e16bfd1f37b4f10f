//! OWL's axioms, read as if all that is true were stated, and different names were of different things.

use edgelore_model::Term;
use edgelore_model::vocab::rdfs;
use edgelore_reason::axioms::{Axiom, Axioms, Bound, Class, DataRange, Role, Trait, short_triple};
use edgelore_sparql::ParseOptions;
use edgelore_store::{Id, Kind, Snapshot};

use super::{part, queries};
use crate::document::{is_assertion, meant};
use crate::shape::{Check, Logic, Membership, Pairing, Shape, ShapeId, Step, Target, Test, Way};
use crate::{Document, Result, Shapes, uncheckable};

/// Each pair of a list is a constraint of its own.
const MOST_LISTED: usize = 300;

struct Reader<'a> {
    axioms: &'a Axioms,
    shapes: &'a mut Shapes,
    /// Those of the axiom that is being read.
    name: String,
    node: Term,
}

pub fn read(document: &Document, parsing: &ParseOptions, data: &Snapshot, shapes: &mut Shapes) -> Result {
    for triple in document.triples() {
        let name = || short_triple(triple, &shapes.prefixes);
        if let Some(meant) = meant(&triple.predicate) {
            return uncheckable(name(), format!("did you mean {}?", shapes.short(&meant.into())));
        } else if is_assertion(triple) {
            return uncheckable(name(), "it is an assertion about individuals; write it as a query or a shape");
        }
    }
    let axioms = Axioms::read(document.triples(), parsing, data)?;
    for stated in &axioms.all {
        let kind = if matches!(stated.axiom, Axiom::Rule(_)) { "Rule" } else { "Axiom" };
        let (name, node) =
            (format!("{kind}Constraint{{{}}}", axioms.text(stated)?), axioms.terms.term(stated.rows[0][0])?);
        Reader { axioms: &axioms, shapes, name, node }.axiom(&stated.axiom)?;
    }
    Ok(())
}

fn not(class: Class) -> Class {
    Class::Not(Box::new(class))
}

impl Reader<'_> {
    fn constant(&mut self, id: Id) -> Result<usize> {
        Ok(self.shapes.constant(&self.axioms.terms.term(id)?))
    }

    fn step(&mut self, role: Role) -> Result<Step> {
        match self.axioms.terms.term(role.property)?.as_iri() {
            Some(iri) if !iri.as_str().starts_with("http://www.w3.org/2002/07/owl#top") => {
                Ok(Step { predicate: self.constant(role.property)?, is_inverse: role.is_inverse })
            }
            _ => uncheckable(&self.name, "it needs a named property other than the top one"),
        }
    }

    fn way(&mut self, role: Role) -> Result<Way> {
        self.step(role).map(Way::Step)
    }

    fn add(&mut self, targets: Vec<Target>, way: Way, check: Check) -> ShapeId {
        let (name, node, parts) =
            (self.name.clone(), Some(self.node.clone()), vec![part("Node", String::new(), check)]);
        let name = if targets.is_empty() { String::new() } else { name };
        self.shapes.add(Shape { node, name, is_axiom: true, targets, way, parts, ..Shape::default() })
    }

    /// A check of wherever a chain leads.
    fn along(&mut self, roles: &[Role], check: Check) -> Result {
        let mut steps = roles.iter().map(|&role| self.way(role)).collect::<Result<Vec<_>>>()?;
        let Some(&Way::Step(first)) = steps.first() else { return uncheckable(&self.name, "its chain is empty") };
        self.add(
            vec![Target::Starts(first)],
            if steps.len() == 1 { steps.remove(0) } else { Way::Sequence(steps) },
            check,
        );
        Ok(())
    }

    fn paired(&mut self, roles: &[Role], pairing: Pairing, other: Role) -> Result {
        self.way(other).and_then(|other| self.along(roles, Check::Pair(pairing, other)))
    }

    fn pairs<T>(&mut self, all: &[T], mut each: impl FnMut(&mut Self, &T, &T) -> Result) -> Result {
        if all.len() > MOST_LISTED {
            return uncheckable(&self.name, format!("it lists more than {MOST_LISTED} members"));
        }
        all.iter()
            .enumerate()
            .try_for_each(|(index, one)| all[index + 1..].iter().try_for_each(|other| each(self, one, other)))
    }

    fn axiom(&mut self, axiom: &Axiom) -> Result {
        match axiom {
            Axiom::SubClass(left, right) => self.inclusion(left, right),
            Axiom::Equivalent(one, other) => self.inclusion(one, other).and_then(|()| self.inclusion(other, one)),
            Axiom::Disjoint(all) => self.pairs(all, |this, one, other| this.inclusion(one, &not(other.clone()))),
            Axiom::DisjointUnion(whole, all) => {
                self.axiom(&Axiom::Equivalent(whole.clone(), Class::Or(all.clone())))?;
                self.axiom(&Axiom::Disjoint(all.clone()))
            }
            Axiom::Key(class, roles) => {
                let back =
                    |role: Role, this: &mut Self| Ok(Way::Sequence(vec![this.way(role)?, this.way(role.inverse())?]));
                let ways = roles.iter().map(|&role| back(role, self)).collect::<Result<Vec<_>>>()?;
                let Some(first) = ways.first().cloned() else { return uncheckable(&self.name, "its key is empty") };
                let among = self.class(class)?;
                let unique = self.add(Vec::new(), first, Check::Unique(among, ways));
                self.demand(class, unique)
            }
            &Axiom::SubProperty(below, above) => self.paired(&[below], Pairing::Within, above),
            &Axiom::EquivalentProperties(one, other) => {
                self.paired(&[one], Pairing::Within, other).and_then(|()| self.paired(&[other], Pairing::Within, one))
            }
            &Axiom::Inverse(one, other) => self.axiom(&Axiom::EquivalentProperties(one, other.inverse())),
            Axiom::Chain(links, above) => self.paired(links, Pairing::Within, *above),
            Axiom::DisjointProperties(all) => {
                self.pairs(all, |this, &one, &other| this.paired(&[one], Pairing::Disjoint, other))
            }
            Axiom::Domain(role, class) => self.inclusion(&Class::some(*role, Class::Thing), class),
            Axiom::Range(role, class) => {
                self.class(class).and_then(|it| self.along(&[*role], Check::Each(Test::Shapes(Logic::All, vec![it]))))
            }
            &Axiom::Trait(role, it) => match it {
                Trait::Transitive => self.paired(&[role, role], Pairing::Within, role),
                Trait::Symmetric => self.paired(&[role], Pairing::Within, role.inverse()),
                Trait::Asymmetric => self.paired(&[role], Pairing::Disjoint, role.inverse()),
                Trait::Reflexive => self.inclusion(&Class::Thing, &Class::Itself(role)),
                Trait::Irreflexive => self.along(&[role], Check::Pair(Pairing::Disjoint, Way::default())),
                Trait::Functional => self.along(&[role], Check::Count([0, 1])),
                Trait::InverseFunctional => self.along(&[role.inverse()], Check::Count([0, 1])),
            },
            Axiom::Rule(rule) => queries::add_rule(self.name.clone(), rule, self.shapes),
            Axiom::Instances(..) => uncheckable(&self.name, "it is an assertion; write it as a subclass of owl:oneOf"),
            Axiom::Unreadable(problem) => uncheckable(&self.name, problem),
        }
    }

    fn inclusion(&mut self, left: &Class, right: &Class) -> Result {
        self.class(right).and_then(|right| self.demand(left, right))
    }

    /// All members of a class must have a shape.
    fn demand(&mut self, class: &Class, shape: ShapeId) -> Result {
        let (targets, outside) = (self.targets(class)?, self.class(&not(class.clone()))?);
        self.add(targets, Way::default(), Check::Each(Test::Shapes(Logic::Any, vec![outside, shape])));
        Ok(())
    }

    /// Nodes among which are all its members.
    fn targets(&mut self, class: &Class) -> Result<Vec<Target>> {
        let class = if self.is_resource(class) { &Class::Thing } else { class };
        let mut each =
            |all: &[Class]| all.iter().map(|it| crate::deeper(|| self.targets(it))).collect::<Result<Vec<_>>>();
        Ok(match class {
            Class::Or(members) => each(members)?.concat(),
            Class::And(members) => each(members)?
                .into_iter()
                .find(|it| !it.contains(&Target::Everything))
                .unwrap_or(vec![Target::Everything]),
            Class::Named(id) => vec![Target::Members(Membership { class: self.constant(*id)?, has_subclasses: false })],
            Class::OneOf(members) => {
                members.iter().map(|&it| self.constant(it).map(Target::Node)).collect::<Result<_>>()?
            }
            Class::Some(role, _)
            | Class::Value(role, _)
            | Class::Itself(role)
            | Class::Count(Bound::Min | Bound::Exactly, 1.., role, _) => {
                vec![Target::Starts(self.step(*role)?)]
            }
            Class::Data(_) => return uncheckable(&self.name, "a datatype stands where a class should"),
            _ => vec![Target::Everything],
        })
    }

    /// All things are of `rdfs:Resource`, without its being said.
    fn is_resource(&self, class: &Class) -> bool {
        let is_it = |term: Term| {
            term.as_iri().is_some_and(|iri| iri.as_str().strip_prefix(rdfs::NAMESPACE) == Some("Resource"))
        };
        matches!(*class, Class::Named(id) if self.axioms.terms.term(id).is_ok_and(is_it))
    }

    fn class(&mut self, class: &Class) -> Result<ShapeId> {
        let class = if self.is_resource(class) { &Class::Thing } else { class };
        let mut logic = |logic, members: &[Class]| {
            let shapes = members.iter().map(|member| crate::deeper(|| self.class(member))).collect::<Result<_>>();
            shapes.map(|shapes| Check::Each(Test::Shapes(logic, shapes)))
        };
        let check = match class {
            Class::Thing => logic(Logic::All, &[])?,
            Class::Nothing => logic(Logic::Any, &[])?,
            Class::And(members) => logic(Logic::All, members)?,
            Class::Or(members) => logic(Logic::Any, members)?,
            Class::Not(inner) => logic(Logic::None, std::slice::from_ref(inner))?,
            Class::All(_, filler) => logic(Logic::All, std::slice::from_ref(filler))?,
            Class::Named(id) if id.kind() != Kind::Iri => {
                return uncheckable(
                    &self.name,
                    "a blank node in it is not a class expression, or is one in an atom of a rule",
                );
            }
            Class::Named(id) => {
                Check::Each(Test::Member(Membership { class: self.constant(*id)?, has_subclasses: false }))
            }
            Class::OneOf(members) => {
                Check::Each(Test::Among(members.iter().map(|&it| self.constant(it)).collect::<Result<_>>()?))
            }
            Class::Data(range) => Check::Each(Test::Range(range.clone())),
            Class::Value(role, value) => match self.axioms.terms.literal(*value)? {
                Some(value) => {
                    return self.class(&Class::some(*role, Class::Data(DataRange::OneOf(vec![value]).into())));
                }
                None => Check::Has(self.constant(*value)?),
            },
            Class::Itself(role) => {
                let check = Check::Pair(Pairing::Within, self.way(*role)?);
                return Ok(self.add(Vec::new(), Way::default(), check));
            }
            Class::Some(role, filler) => {
                return crate::deeper(|| self.class(&Class::Count(Bound::Min, 1, *role, filler.clone())));
            }
            &Class::Count(bound, number, _, ref filler) => {
                let bounds =
                    [if bound == Bound::Max { 0 } else { number }, if bound == Bound::Min { u64::MAX } else { number }];
                match **filler {
                    Class::Thing => Check::Count(bounds),
                    _ => {
                        Check::Qualified { shape: crate::deeper(|| self.class(filler))?, siblings: Vec::new(), bounds }
                    }
                }
            }
        };
        let way = class.role().map(|role| self.way(role)).transpose()?.unwrap_or_default();
        Ok(self.add(Vec::new(), way, check))
    }
}
