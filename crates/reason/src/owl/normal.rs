//! The normal form: every subexpression is a numbered concept, and every axiom relates at most three of them.

mod chains;

use std::sync::Arc;

use edgelore_store::{Id, Kind};
use foldhash::HashMap;

use super::datatypes::DataRange;
use super::roles::Roles;
use super::{Class, Part, Reasons, Role};
use crate::Result;
use crate::datalog::private;
use crate::terms::Terms;
use crate::vocabulary::{Vocabulary, Word};

pub type Concept = u32;
pub const THING: Concept = 0;
pub const NOTHING: Concept = 1;

/// Whatever is related by `role` to something in `filler` is in `result`. With an inverse role, this is a range or an
/// `owl:allValuesFrom`.
pub struct Back {
    pub role: Role,
    pub filler: Concept,
    pub result: Concept,
    pub why: Reasons,
}

/// Whatever is in `concept` is related by `role` to something in `filler`.
pub struct Forth {
    pub concept: Concept,
    pub role: Role,
    pub filler: Concept,
}

/// What a count is of.
#[derive(Clone)]
pub enum Counted {
    Concept(Concept),
    Data(Arc<DataRange>),
}

/// What only says something of named individuals and of values.
pub enum OfData {
    /// The concept's members have this value.
    Value(Concept, Role, Id),
    /// They are related to themselves.
    Loop(Concept, Role),
    /// Whatever is related to itself is in the concept.
    FromLoop(Role, Concept),
    /// Whatever has a value in the range is.
    FromValue(Role, Arc<DataRange>, Concept),
    AllValues(Concept, Role, Arc<DataRange>),
    AtMostOne(Concept, Role, Counted),
    Key(Concept, Vec<Role>),
}

#[derive(Default)]
pub struct Normal {
    /// The class of each concept. A helper has a private id.
    pub names: Vec<Id>,
    pub by_name: HashMap<Id, Concept>,
    /// The individual of each concept that has just that one.
    pub nominals: HashMap<Concept, Id>,
    /// Each of those individuals with a concept that it exists for, if that has a member: [`THING`] where an axiom names it,
    /// and the class of an assertion, which a reader may not see, where only that does.
    pub mentions: Vec<(Id, Concept)>,
    pub told: Vec<(Concept, Concept, Reasons)>,
    /// Whatever is in the first two is in the third.
    pub pairs: Vec<([Concept; 3], Reasons)>,
    pub backs: Vec<Back>,
    pub forths: Vec<Forth>,
    /// How many of those come from axioms. The others are there to ask for domains and ranges.
    pub stated_forths: usize,
    /// For each role, the concept of whatever it relates to anything.
    pub sources: HashMap<Role, Concept>,
    pub of_data: Vec<(OfData, Reasons)>,
    pub inclusions: Vec<(Role, Role, Reasons)>,
    pub roles: Roles,
}

/// A subexpression, by its parts.
#[derive(PartialEq, Eq, Hash)]
enum Shape {
    Nominal(Id),
    Both(Concept, Concept),
    Back(Role, Concept),
    Forth(Role, Concept),
    Loop(Role),
    Path(Role, Concept),
}

pub struct Normaliser<'a> {
    normal: Normal,
    terms: &'a Terms,
    words: &'a Vocabulary,
    helpers: HashMap<Shape, Concept>,
    /// The members of a concept have a value in this range.
    with_values: Vec<(Concept, Role, Arc<DataRange>)>,
    /// The label of what only defines a helper.
    given: Reasons,
    /// For the [`Normal::mentions`] of the present axiom.
    occasion: Concept,
}

impl<'a> Normaliser<'a> {
    pub fn new(words: &'a Vocabulary, terms: &'a Terms) -> Self {
        let (normal, helpers, with_values, given) = Default::default();
        let mut normaliser = Self { normal, terms, words, helpers, with_values, given, occasion: THING };
        [Word::Thing, Word::Nothing].into_iter().for_each(|word| _ = normaliser.named(words[word]));
        normaliser
    }

    pub fn named(&mut self, id: Id) -> Concept {
        let Normal { names, by_name, .. } = &mut self.normal;
        *by_name.entry(id).or_insert_with(|| {
            names.push(id);
            names.len() as Concept - 1
        })
    }

    fn fresh(&mut self) -> Concept {
        let names = &mut self.normal.names;
        names.push(private(2, names.len() as u64));
        names.len() as Concept - 1
    }

    /// The concept of a shape, which `define` is told of if it is new.
    fn helper(&mut self, shape: Shape, define: impl FnOnce(&mut Self, Concept)) -> Concept {
        self.helpers.get(&shape).copied().unwrap_or_else(|| {
            let concept = self.fresh();
            self.helpers.insert(shape, concept);
            define(self, concept);
            concept
        })
    }

    fn nominal(&mut self, individual: Id) -> Concept {
        self.normal.mentions.push((individual, self.occasion));
        self.helper(Shape::Nominal(individual), |this, concept| _ = this.normal.nominals.insert(concept, individual))
    }

    fn tell(&mut self, below: Concept, above: Concept, why: &Reasons) {
        if below != above && below != NOTHING && above != THING {
            self.normal.told.push((below, above, why.clone()));
        }
    }

    fn pair(&mut self, concepts @ [one, other, result]: [Concept; 3], why: &Reasons) {
        match (one, other) {
            _ if one == NOTHING || other == NOTHING || result == THING => {}
            (THING, only) | (only, THING) => self.tell(only, result, why),
            _ if one == other => self.tell(one, result, why),
            _ => self.normal.pairs.push((concepts, why.clone())),
        }
    }

    fn back(&mut self, role: Role, filler: Concept, result: Concept, why: &Reasons) {
        if filler != NOTHING && result != THING {
            self.normal.backs.push(Back { role, filler, result, why: why.clone() });
        }
    }

    fn forth(&mut self, role: Role, filler: Concept) -> Concept {
        self.helper(Shape::Forth(role, filler), |this, concept| {
            this.normal.forths.push(Forth { concept, role, filler })
        })
    }

    pub fn add(&mut self, part: &Part, why: &Reasons) -> Result {
        self.occasion = match part {
            Part::Sub(Class::Named(id), _) if id.kind() == Kind::BlankNode => self.named(*id),
            _ => THING,
        };
        match part {
            Part::Sub(left, Class::Named(id)) => {
                let above = self.named(*id);
                self.below(left, above, why)?;
            }
            Part::Sub(left, Class::Nothing) => self.below(left, NOTHING, why)?,
            Part::Sub(left, right) => self.left(left).and_then(|below| self.above(below, right, why))?,
            Part::Disjoint(classes) => {
                let concepts = classes.iter().map(|class| self.left(class)).collect::<Result<Vec<_>>>()?;
                self.disjoint(&concepts, why);
            }
            Part::Key(class, roles) => {
                let concept = self.left(class)?;
                self.normal.of_data.push((OfData::Key(concept, roles.clone()), why.clone()));
            }
            &Part::SubRole(below, above) => {
                self.normal.roles.include(below, above, why);
                self.normal.inclusions.push((below, above, why.clone()));
            }
            Part::Chain(links, above) => self.normal.roles.chain(links, *above, why),
            &Part::DisjointRoles(one, other) => self.normal.roles.disjoint.push((one, other, why.clone())),
        }
        Ok(())
    }

    /// Keeps each half apart from the other, which takes far fewer axioms than each pair would.
    fn disjoint(&mut self, concepts: &[Concept], why: &Reasons) {
        if concepts.len() > 1 {
            let halves = concepts.split_at(concepts.len() / 2);
            let [one, other] = [halves.0, halves.1].map(|half| {
                self.disjoint(half, why);
                let union = if let [only] = half { *only } else { self.fresh() };
                half.iter().for_each(|&member| self.tell(member, union, &self.given.clone()));
                union
            });
            self.pair([one, other, NOTHING], why);
        }
    }

    fn one_value(&self, value: Id) -> Result<Option<Arc<DataRange>>> {
        Ok(self.terms.literal(value)?.map(|literal| Arc::new(DataRange::OneOf(vec![literal]))))
    }

    /// A concept that has whatever is in `class`.
    fn left(&mut self, class: &Class) -> Result<Concept> {
        let given = &self.given.clone();
        Ok(match class {
            Class::Thing => THING,
            Class::Nothing => NOTHING,
            Class::Named(id) => self.named(*id),
            Class::OneOf(members) if members.len() == 1 => self.nominal(members[0]),
            Class::And(members) => members.iter().try_fold(THING, |so_far, member| {
                let next = crate::deeper(|| self.left(member))?;
                let define = |this: &mut Self, both| this.pair([so_far, next, both], given);
                Ok::<_, crate::ReasonError>(if so_far == THING {
                    next
                } else {
                    self.helper(Shape::Both(so_far, next), define)
                })
            })?,
            Class::Some(role, filler) if !matches!(**filler, Class::Data(_)) => {
                let filler = crate::deeper(|| self.left(filler))?;
                self.helper(Shape::Back(*role, filler), |this, concept| this.back(*role, filler, concept, given))
            }
            Class::Itself(role) => self.itself(*role),
            _ => {
                let concept = self.fresh();
                self.below(class, concept, given).map(|()| concept)?
            }
        })
    }

    fn itself(&mut self, role: Role) -> Concept {
        let role = Role::of(role.property);
        self.helper(Shape::Loop(role), |this, concept| {
            let both = [OfData::Loop(concept, role), OfData::FromLoop(role, concept)];
            this.normal.of_data.extend(both.map(|it| (it, this.given.clone())));
        })
    }

    /// Says that whatever is in `class` is in `above`.
    fn below(&mut self, class: &Class, above: Concept, why: &Reasons) -> Result {
        match class {
            Class::Or(members) => {
                members.iter().try_for_each(|member| crate::deeper(|| self.below(member, above, why)))?
            }
            Class::OneOf(members) if members.len() != 1 => {
                members.iter().try_for_each(|&member| self.below(&Class::OneOf(vec![member]), above, why))?;
            }
            Class::And(members) if let [rest @ .., last] = &members[..] => {
                let concepts = [self.left(&Class::And(rest.to_vec()))?, self.left(last)?, above];
                self.pair(concepts, why);
            }
            Class::Some(role, filler) => match &**filler {
                Class::Data(range) => {
                    self.normal.of_data.push((OfData::FromValue(*role, range.clone(), above), why.clone()))
                }
                filler => self.left(filler).map(|filler| self.back(*role, filler, above, why))?,
            },
            &Class::Value(role, value) => {
                let filler = self.one_value(value)?.map_or_else(|| Class::OneOf(vec![value]), Class::Data);
                self.below(&Class::some(role, filler), above, why)?;
            }
            // Profiles leave none of these on the left.
            Class::Not(_) | Class::All(..) | Class::Count(..) | Class::Data(_) => {}
            _ => self.left(class).map(|below| self.tell(below, above, why))?,
        }
        Ok(())
    }

    /// A concept whose members are all in `class`.
    fn right(&mut self, class: &Class, why: &Reasons) -> Result<Concept> {
        match class {
            Class::Thing | Class::Nothing | Class::Named(_) | Class::OneOf(_) => self.left(class),
            _ => {
                let concept = self.fresh();
                crate::deeper(|| self.above(concept, class, why)).map(|()| concept)
            }
        }
    }

    /// Says that whatever is in `below` is in `class`.
    fn above(&mut self, below: Concept, class: &Class, why: &Reasons) -> Result {
        let of_data = |this: &mut Self, it| this.normal.of_data.push((it, why.clone()));
        match class {
            Class::Or(members) if members.is_empty() => self.tell(below, NOTHING, why),
            Class::OneOf(members) if members.is_empty() => self.tell(below, NOTHING, why),
            Class::And(members) | Class::Or(members) => {
                members.iter().try_for_each(|it| crate::deeper(|| self.above(below, it, why)))?
            }
            Class::Not(inner) => self.left(inner).map(|other| self.pair([below, other, NOTHING], why))?,
            Class::Some(role, filler) => match &**filler {
                Class::Data(range) => self.with_value(below, *role, range.clone(), why),
                Class::OneOf(members) if members.len() == 1 => {
                    self.above(below, &Class::Value(*role, members[0]), why)?
                }
                filler => {
                    let filler = self.right(filler, why)?;
                    let concept = self.forth(*role, filler);
                    self.tell(below, concept, why);
                }
            },
            &Class::Value(role, value) => {
                of_data(self, OfData::Value(below, role, value));
                if let Some(range) = self.one_value(value)? {
                    self.with_value(below, role, range, why);
                } else {
                    let filler = self.nominal(value);
                    let concept = self.forth(role, filler);
                    self.tell(below, concept, why);
                }
            }
            Class::All(role, filler) => match &**filler {
                Class::Data(range) => of_data(self, OfData::AllValues(below, *role, range.clone())),
                filler => self.right(filler, why).map(|result| self.back(role.inverse(), below, result, why))?,
            },
            Class::Count(_, 0, role, filler) => {
                self.above(below, &Class::Not(Box::new(Class::Some(*role, filler.clone()))), why)?
            }
            Class::Count(_, _, role, filler) => {
                let counted = if let Class::Data(range) = &**filler {
                    Counted::Data(range.clone())
                } else {
                    Counted::Concept(self.left(filler)?)
                };
                of_data(self, OfData::AtMostOne(below, *role, counted));
            }
            Class::Data(_) => {}
            _ => self.left(class).map(|above| self.tell(below, above, why))?,
        }
        Ok(())
    }

    fn with_value(&mut self, below: Concept, role: Role, range: Arc<DataRange>, why: &Reasons) {
        let (concept, any) = (self.fresh(), self.forth(role, THING));
        self.tell(below, concept, why);
        self.tell(concept, any, &self.given.clone());
        self.with_values.push((concept, role, range));
    }

    /// Adds what follows from the hierarchy of `properties`, which is only now known.
    pub fn finish(mut self, properties: &[Id]) -> Normal {
        for word in [Word::BottomObjectProperty, Word::BottomDataProperty] {
            self.back(Role::of(self.words[word]), THING, NOTHING, &self.given.clone());
            self.back(Role::of(self.words[word]).inverse(), THING, NOTHING, &self.given.clone());
        }
        self.normal.mentions.sort_unstable();
        self.normal.mentions.dedup();
        self.follow_chains();
        self.follow_returns();
        self.follow_loops();
        self.follow_values();
        self.normal.stated_forths = self.normal.forths.len();
        for role in properties.iter().flat_map(|&property| [Role::of(property), Role::of(property).inverse()]) {
            let concept = self.forth(role, THING);
            self.normal.sources.insert(role, concept);
        }
        for index in
            (0..self.normal.forths.len()).take(if self.normal.roles.disjoint.is_empty() { 0 } else { usize::MAX })
        {
            let Forth { concept, role, .. } = self.normal.forths[index];
            let above = self.normal.roles.above(role);
            self.normal
                .roles
                .clash(&above, &above)
                .into_iter()
                .for_each(|why| self.tell(concept, NOTHING, &why.into()));
        }
        self.normal
    }

    /// A chain that leads to a neighbour without a name, and straight back, relates an individual to itself.
    fn follow_returns(&mut self) {
        let (Normal { forths, roles, of_data, .. }, mut known) = (&mut self.normal, HashMap::default());
        for &Forth { concept, role, .. } in forths.iter().take_while(|_| !roles.chains.is_empty()) {
            let returns: &Vec<(Role, Reasons)> = known.entry(role).or_insert_with(|| {
                let [out, back] = [role, role.inverse()].map(|role| roles.above(role));
                let returning = roles.chains.iter().filter_map(|(links, above, why)| match links[..] {
                    [one, other] if out.has(one) && back.has(other) && !above.is_inverse => {
                        Some((*above, [&out.way_to(one), &back.way_to(other), &why[..]].concat().into()))
                    }
                    _ => None,
                });
                returning.collect()
            });
            of_data.extend(returns.iter().map(|(above, why)| (OfData::Loop(concept, *above), why.clone())));
        }
    }

    /// What is related to itself is its own neighbour.
    fn follow_loops(&mut self) {
        let loops = self
            .helpers
            .iter()
            .filter_map(|(shape, &concept)| if let Shape::Loop(role) = shape { Some((concept, *role)) } else { None });
        let mut loops: Vec<_> = loops.collect();
        loops.sort_unstable();
        for &(concept, role) in &loops {
            for above in [role, role.inverse()].map(|role| self.normal.roles.above(role)) {
                for &(other, role) in loops.iter().filter(|(_, role)| above.has(*role)) {
                    self.tell(concept, other, &above.way_to(role).into());
                }
                let backs = self.normal.backs.iter().filter(|back| above.has(back.role));
                let pairs: Vec<_> = backs
                    .map(|back| {
                        ([concept, back.filler, back.result], [&above.way_to(back.role), &back.why[..]].concat())
                    })
                    .collect();
                pairs.into_iter().for_each(|(concepts, why)| self.pair(concepts, &why.into()));
            }
        }
    }

    /// A value that has no name is still within its range, and those of its property.
    fn follow_values(&mut self) {
        let mut by_role = HashMap::<_, Vec<_>>::default();
        for (index, (it, _)) in self.normal.of_data.iter().enumerate() {
            if let OfData::AllValues(_, role, _) | OfData::FromValue(role, ..) = it {
                by_role.entry(*role).or_default().push(index);
            }
        }
        for (concept, role, own) in std::mem::take(&mut self.with_values) {
            let (above, mut found) = (self.normal.roles.above(role), Vec::new());
            let related = || {
                above.roles().filter_map(|role| by_role.get(&role)).flatten().map(|&index| &self.normal.of_data[index])
            };
            let (mut ranges, mut reasons) = (vec![(*own).clone()], Vec::new());
            for (it, why) in related() {
                if let OfData::AllValues(holder, role, range) = it {
                    let why = [&above.way_to(*role), &why[..]].concat();
                    if DataRange::And(vec![(*own).clone(), (**range).clone()]).is_empty() {
                        found.push(([concept, *holder, NOTHING], why));
                    } else if *holder == THING {
                        ranges.push((**range).clone());
                        reasons.extend(why);
                    }
                }
            }
            let narrowed = DataRange::And(ranges);
            found.extend(narrowed.is_empty().then(|| ([concept, THING, NOTHING], reasons.clone())));
            for (it, why) in related() {
                if let OfData::FromValue(role, range, result) = it
                    && narrowed.is_within(range)
                {
                    let more = if own.is_within(range) { &[] } else { &reasons[..] };
                    found.push(([concept, THING, *result], [&above.way_to(*role), &why[..], more].concat()));
                }
            }
            found.into_iter().for_each(|(concepts, why)| self.pair(concepts, &why.into()));
        }
    }
}

impl Normal {
    /// The concept that one of `names` is of.
    pub fn concept(&self, name: Id) -> Concept {
        self.by_name.get(&name).copied().unwrap_or(name.bits() as Concept)
    }

    /// Whether a concept is a class with an IRI.
    pub fn is_named(&self, concept: Concept) -> bool {
        self.names[concept as usize].kind() == Kind::Iri
    }
}
