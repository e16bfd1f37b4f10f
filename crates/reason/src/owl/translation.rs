//! The normal form as Datalog rules.

use std::sync::Arc;

use edgelore_model::Literal as Value;
use edgelore_store::{Cancel, Id, Kind};
use foldhash::{HashMap, HashSet};

use super::classifier::{Classifier, Indexed};
use super::datatypes::{DataRange, same_value};
use super::normal::{Concept, Counted, NOTHING, Normal, OfData, THING};
use super::{Reasons, Role};
use crate::Result;
use crate::datalog::{Arg, Atom, Literal, Rule, Why};
use crate::program::{Atoms, EQUAL};
use crate::vocabulary::Word;

/// An individual may meet `owl:allValuesFrom` in any mixture, and each may tell more of a neighbour that has no name. All
/// mixtures are tried for a role with up to this many, and otherwise each alone.
const FEW_UNIVERSALS: usize = 4;
/// How many mixtures are tried in all.
const MOST_MIXTURES: usize = 100_000;

const X: Arg = Arg::Var(0);
const Y: Arg = Arg::Var(1);
const Z: Arg = Arg::Var(2);
const W: Arg = Arg::Var(3);

pub struct Translation<'a> {
    pub normal: &'a Normal,
    pub atoms: &'a Atoms,
}

fn edge(from: impl Into<Arg>, role: Role, to: impl Into<Arg>) -> Atom {
    if role.is_inverse { Atom::new(to, role.property, from) } else { Atom::new(from, role.property, to) }
}

fn on_value(arg: Arg, holds: impl Fn(&Value) -> bool + Send + Sync + 'static) -> Literal {
    Literal::test([arg], move |[id], terms| Ok(terms.literal(id)?.is_some_and(|value| holds(&value))))
}

fn within(arg: Arg, range: &Arc<DataRange>) -> Literal {
    let range = range.clone();
    on_value(arg, move |value| range.contains(value) == Some(true))
}

fn two_individuals(one: Arg, other: Arg) -> Literal {
    Literal::test([one, other], |ids, _| Ok(ids[0] != ids[1] && ids.iter().all(|id| id.kind() <= Kind::Iri)))
}

impl Translation<'_> {
    fn member(&self, node: impl Into<Arg>, concept: Concept) -> Atom {
        self.atoms.member(node.into(), self.normal.names[concept as usize])
    }

    /// As a condition on a node that something else binds.
    fn also(&self, node: Arg, concept: Concept) -> Option<Literal> {
        (concept != THING).then(|| self.member(node, concept).into())
    }

    /// Those that derive something other than the membership of a concept.
    pub fn of_properties(&self) -> Vec<Rule> {
        let (Normal { inclusions, roles, of_data, nominals, .. }, mut rules) = (self.normal, Vec::new());
        let (different, given) =
            (|one, other| self.atoms.computed(one, Word::DifferentFrom, other), &Reasons::default());
        rules.extend(
            inclusions
                .iter()
                .map(|(below, above, why)| Rule::new(edge(X, *above, Y), [edge(X, *below, Y).into()], why)),
        );
        for (links, above, why) in roles.chains.iter().filter(|(_, above, _)| !above.is_inverse) {
            let body = links.iter().zip(0..).map(|(&link, at)| edge(Arg::Var(at), link, Arg::Var(at + 1)).into());
            rules.push(Rule::new(edge(X, *above, Arg::Var(links.len() as u8)), body, why));
        }
        for &(one, other, ref why) in &roles.disjoint {
            for [one, other] in [[one, other], [one.inverse(), other.inverse()]] {
                let is_named = Literal::test([Y], |[id], _| Ok(!id.kind().is_literal()));
                rules.push(Rule::new(
                    different(Y, Z),
                    [edge(X, one, Y).into(), edge(X, other, Z).into(), is_named],
                    why,
                ));
            }
        }
        for ([one, other, _], why) in self.normal.pairs.iter().filter(|([.., result], _)| *result == NOTHING) {
            rules.push(Rule::new(different(X, Y), [self.member(X, *one).into(), self.member(Y, *other).into()], why));
        }
        for (&concept, &individual) in nominals {
            let body = [self.member(X, concept).into(), two_individuals(X, individual.into())];
            rules.push(Rule::new(Atom::new(X, EQUAL, individual), body, given));
        }
        for (it, why) in of_data {
            let mut add =
                |head, body: Vec<Option<Literal>>| rules.push(Rule::new(head, body.into_iter().flatten(), why));
            let is = |atom: Atom| Some(atom.into());
            match *it {
                OfData::Value(concept, role, value) => add(edge(X, role, value), vec![is(self.member(X, concept))]),
                OfData::Loop(concept, role) => add(edge(X, role, X), vec![is(self.member(X, concept))]),
                OfData::AtMostOne(concept, role, Counted::Concept(filler)) => {
                    let (first, second) = (is(edge(X, role, Y)), is(edge(X, role, Z)));
                    let conditions = [self.also(X, concept), self.also(Y, filler), self.also(Z, filler)];
                    add(
                        Atom::new(Y, EQUAL, Z),
                        [&[first.clone(), second, Some(two_individuals(Y, Z))], &conditions[..]].concat(),
                    );
                    if concept == THING && filler == THING {
                        add(different(X, W), vec![first, is(different(Y, Z)), is(edge(W, role, Z))]);
                    }
                }
                OfData::Key(concept, ref roles) => {
                    let values = roles
                        .iter()
                        .zip(2..)
                        .flat_map(|(&role, at)| [X, Y].map(|node| is(edge(node, role, Arg::Var(at)))));
                    add(
                        Atom::new(X, EQUAL, Y),
                        values
                            .chain([self.also(X, concept), self.also(Y, concept), Some(two_individuals(X, Y))])
                            .collect(),
                    );
                }
                _ => {}
            }
        }
        rules
    }

    /// Those that derive the membership of a concept.
    pub fn of_classes(&self, index: &Indexed, cancel: &Cancel) -> Result<Vec<Rule>> {
        let (normal, given, mut rules) = (self.normal, &Reasons::default(), Vec::new());
        let mut add = |concept, body: Vec<Option<Literal>>, why: &Reasons| {
            rules.push(Rule::new(self.member(X, concept), body.into_iter().flatten(), why))
        };
        let (is, member) = (|atom: Atom| Some(atom.into()), |concept| Some(self.member(X, concept).into()));
        normal.told.iter().for_each(|(below, above, why)| add(*above, vec![member(*below)], why));
        normal
            .pairs
            .iter()
            .for_each(|([one, other, result], why)| add(*result, vec![member(*one), member(*other)], why));
        for back in &normal.backs {
            match normal.nominals.get(&back.filler) {
                Some(&individual) => add(back.result, vec![is(edge(X, back.role, individual))], &back.why),
                None => add(back.result, vec![is(edge(X, back.role, Y)), self.also(Y, back.filler)], &back.why),
            }
        }
        for (&concept, &individual) in &normal.nominals {
            add(concept, vec![Some(Literal::Same(X, individual.into()))], given);
        }
        for &(individual, occasion) in &normal.mentions {
            add(THING, vec![Some(Literal::Same(X, individual.into())), self.also(Y, occasion)], given);
        }
        for (&name, concept) in normal.names.iter().zip(0..).filter(|(name, _)| name.kind() == Kind::BlankNode) {
            add(concept, vec![is(self.atoms.typed(X, name.into()))], given);
        }
        for &(one, other, ref why) in &normal.roles.disjoint {
            add(NOTHING, vec![is(edge(X, one, Y)), is(edge(X, other, Y))], why);
        }
        for (it, why) in &normal.of_data {
            match *it {
                OfData::FromLoop(role, concept) => add(concept, vec![is(edge(X, role, X))], why),
                OfData::FromValue(role, ref range, concept) => {
                    add(concept, vec![is(edge(X, role, Y)), Some(within(Y, range))], why)
                }
                OfData::AllValues(concept, role, ref range) => {
                    let range = range.clone();
                    let is_outside = on_value(Y, move |value| range.contains(value) == Some(false));
                    add(NOTHING, vec![is(edge(X, role, Y)), self.also(X, concept), Some(is_outside)], why);
                }
                OfData::AtMostOne(concept, role, ref counted @ (Counted::Concept(THING) | Counted::Data(_)))
                    if !role.is_inverse =>
                {
                    let differ = Literal::test([Y, Z], |[one, other]: [Id; 2], terms| {
                        let values = if one < other { terms.literal(one)?.zip(terms.literal(other)?) } else { None };
                        Ok(values.is_some_and(|(one, other)| same_value(&one, &other) == Some(false)))
                    });
                    let counts =
                        [Y, Z].map(
                            |value| if let Counted::Data(range) = counted { Some(within(value, range)) } else { None },
                        );
                    add(
                        NOTHING,
                        [
                            &[is(edge(X, role, Y)), is(edge(X, role, Z)), self.also(X, concept), Some(differ)],
                            &counts[..],
                        ]
                        .concat(),
                        why,
                    );
                }
                _ => {}
            }
        }
        self.of_the_unnamed(index, cancel, &mut rules).map(|()| rules)
    }

    /// What an individual is for having neighbours without names.
    fn of_the_unnamed(&self, index: &Indexed, cancel: &Cancel, rules: &mut Vec<Rule>) -> Result {
        let (normal, mut classifier) = (self.normal, Classifier::new(index, cancel));
        let mut add = |subject: Arg, core: &[Concept], result| {
            let body = core.iter().map(|&concept| self.member(subject, concept).into());
            rules.push(Rule {
                why: Why::Subsumption,
                ..Rule::new(self.member(subject, result), body, &Reasons::default())
            });
        };
        // There is at least one individual, so this contradiction needs no data.
        let anything = classifier.saturate(&[THING])?;
        if classifier.subsumers(anything).contains(&NOTHING) {
            add(normal.names[THING as usize].into(), &[], NOTHING);
        }
        let mut universals = HashMap::<Role, Vec<Concept>>::default();
        for back in normal.backs.iter().filter(|back| back.filler != THING && index.inward.contains(&back.role)) {
            universals.entry(back.role).or_default().push(back.filler);
        }
        let (mut tried, mut alone) = (0, HashMap::<Concept, HashSet<Concept>>::default());
        for forth in &normal.forths[..normal.stated_forths] {
            let context = classifier.saturate(&[forth.concept])?;
            let own: HashSet<_> = classifier.owed_to_neighbours(context).collect();
            own.iter().for_each(|&result| add(X, &[forth.concept], result));
            if universals.is_empty() {
                continue;
            }
            let mut others: Vec<_> = normal
                .roles
                .above(forth.role.inverse())
                .roles()
                .filter_map(|role| universals.get(&role))
                .flatten()
                .copied()
                .collect();
            others.sort_unstable();
            others.dedup();
            let mixtures: Vec<Vec<_>> = match others.len() {
                count @ ..=FEW_UNIVERSALS => (1..1 << count)
                    .map(|set| (0..count).filter(|at| set >> at & 1 == 1).map(|at| others[at]).collect())
                    .collect(),
                _ => others.iter().take(MOST_MIXTURES.saturating_sub(tried)).map(|&other| vec![other]).collect(),
            };
            for mut core in mixtures {
                tried += 1;
                core.push(forth.concept);
                let context = classifier.saturate(&core)?;
                let new: HashSet<_> =
                    classifier.owed_to_neighbours(context).filter(|result| !own.contains(result)).collect();
                new.into_iter().for_each(|result| add(X, &core, result));
            }
            alone.insert(forth.concept, own);
        }
        // The mixtures that classes have are all tried.
        for concept in
            (0..normal.names.len() as Concept).filter(|&concept| !universals.is_empty() && normal.is_named(concept))
        {
            let context = classifier.saturate(&[concept])?;
            if classifier.constrains_neighbours(context) {
                let mut new: HashSet<_> = classifier.owed_to_neighbours(context).collect();
                classifier
                    .subsumers(context)
                    .iter()
                    .filter_map(|it| alone.get(it))
                    .flatten()
                    .for_each(|known| _ = new.remove(known));
                new.into_iter().filter(|&result| result != concept).for_each(|result| add(X, &[concept], result));
            }
        }
        Ok(())
    }
}
