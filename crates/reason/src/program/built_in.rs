//! The rules that hold whatever the schema says.

use std::sync::Arc;

use edgelore_store::{Id, Kind};
use foldhash::HashSet;

use super::atoms::{Atoms, CELL, CONCEPT, EQUAL, SAME};
use crate::datalog::{Arg, Atom, Key, Literal, Rule, Why, is_private};
use crate::owl::Reasons;
use crate::owl::datatypes::same_value;
use crate::owl::taxonomy::{PREDICATES, Taxonomy};
use crate::vocabulary::{Vocabulary, Word};

const X: Arg = Arg::Var(0);
const Y: Arg = Arg::Var(1);
const Z: Arg = Arg::Var(2);
const U: Arg = Arg::Var(3);
const V: Arg = Arg::Var(4);
const W: Arg = Arg::Var(5);

/// Tells individuals from the other nodes.
#[derive(Clone)]
pub struct Individuals {
    pub words: Arc<Vocabulary>,
    /// The nodes that spell the schema, and without punning its classes and properties.
    pub others: Arc<HashSet<Id>>,
}

impl Individuals {
    pub fn has(&self, id: Id) -> bool {
        matches!(id.kind(), Kind::Iri | Kind::BlankNode) && !self.others.contains(&id) && self.words.word(id).is_none()
    }

    fn both(&self, one: Arg, other: Arg) -> Literal {
        let individuals = self.clone();
        Literal::test([one, other], move |ids, _| Ok(ids.into_iter().all(|id| individuals.has(id))))
    }
}

fn rule<const N: usize>(head: Atom, body: [Literal; N]) -> Rule {
    Rule::new(head, body, &Reasons::default())
}

pub fn rules(atoms: &Atoms, taxonomy: &Arc<Taxonomy>, individuals: &Individuals, denied: &[Id]) -> Vec<Rule> {
    let words = &atoms.words;
    let mut rules = of_schema(atoms, taxonomy);
    rules.push(direct_type(atoms, taxonomy));
    rules.push(rule(Atom::new(X, EQUAL, Y), [Atom::new(X, words[Word::SameAs], Y).into(), individuals.both(X, Y)]));
    rules.push(rule(atoms.computed(X, Word::DifferentFrom, Y), [Atom::new(X, words[Word::DifferentFrom], Y).into()]));
    if atoms.is_owl {
        rules.extend(things(atoms, individuals));
        rules.extend(differences(atoms));
        rules.extend(denied.iter().flat_map(|&property| denials(atoms, property)));
    }
    rules
}

fn listed(taxonomy: &Arc<Taxonomy>, word: Word, args: [Arg; 2]) -> Literal {
    let taxonomy = taxonomy.clone();
    Literal::Listed(args, Arc::new(move |known, cancel| taxonomy.pairs(word, known, cancel)))
}

fn of_schema(atoms: &Atoms, taxonomy: &Arc<Taxonomy>) -> Vec<Rule> {
    let kinds = Atoms::kinds().map(|kind| (Word::Type, atoms.words[kind].into()));
    let mut rules = Vec::new();
    for (word, object) in PREDICATES.into_iter().filter(|&word| word != Word::Type).map(|word| (word, Y)).chain(kinds) {
        let head = atoms.computed(X, word, object);
        rules.push(rule(head, [atoms.head([X, atoms.words[word].into(), object]).into()]));
        rules.push(Rule { why: Why::Taxonomy, ..rule(head, [listed(taxonomy, word, [X, object])]) });
    }
    rules.extend(
        atoms
            .probes
            .iter()
            .map(|&probe| rule(atoms.computed(X, Word::Type, probe.into()), [atoms.member(X, probe).into()])),
    );
    rules
}

fn direct_type(atoms: &Atoms, taxonomy: &Arc<Taxonomy>) -> Rule {
    let (words, thing) = (atoms.words.clone(), atoms.words[Word::Thing]);
    let is_class = move |id: Id| {
        id.kind() == Kind::Iri && words.word(id).is_none_or(|word| [Word::Thing, Word::Nothing].contains(&word))
    };
    let is_other_class = is_class.clone();
    let none = |condition| Literal::Not { body: vec![atoms.typed(X, Z).into(), condition], shared: Arg::vars(&[X, Y]) };
    // A class that only the data mentions is below owl:Thing too.
    let is_below_thing =
        Literal::test([Y, Z], move |[class, other], _| Ok(class == thing && other != thing && is_other_class(other)));
    let body = [
        atoms.typed(X, Y).into(),
        Literal::test([Y], move |[class], _| Ok(is_class(class))),
        none(is_below_thing),
        none(listed(taxonomy, Word::StrictSubClassOf, [Z, Y])),
    ];
    Rule { name: Some("of sp:directType".into()), ..rule(atoms.computed(X, Word::DirectType, Y), body) }
}

/// An individual is whatever an assertion speaks of.
fn things(atoms: &Atoms, individuals: &Individuals) -> [Rule; 2] {
    [0, 2].map(|end| {
        let individuals = individuals.clone();
        let is_individual = Literal::test([X, Y, Z], move |ids @ [_, predicate, object], _| {
            let words = &individuals.words;
            let is_assertion = if predicate == words[Word::Type] {
                end == 0 && !words.is_structural(object)
            } else {
                !words.is_structural(predicate)
            };
            Ok(is_assertion && individuals.has(ids[end]))
        });
        rule(
            atoms.member([X, Y, Z][end], atoms.words[Word::Thing]),
            [Atom::new(X, Y, Z).asserted().into(), is_individual],
        )
    })
}

fn differences(atoms: &Atoms) -> Vec<Rule> {
    let words = &atoms.words;
    let stated = |subject, word, object| Literal::from(Atom::new(subject, words[word], object).asserted());
    let (nothing, cell) = (atoms.member(X, words[Word::Nothing]), |cell| Literal::from(Atom::new(U, CELL, cell)));
    let two_cells = |other| {
        [
            cell(V),
            stated(V, Word::First, X),
            cell(W),
            stated(W, Word::First, other),
            Literal::test([V, W], |[a, b], _| Ok(a != b)),
        ]
    };
    let is_list = Literal::from(atoms.typed(U, words[Word::AllDifferent].into()).asserted());
    let mut contradiction = two_cells(X);
    // These may be equal by another name.
    (contradiction[1], contradiction[3]) =
        (Atom::new(V, words[Word::First], X).into(), Atom::new(W, words[Word::First], X).into());
    vec![
        rule(atoms.computed(X, Word::DifferentFrom, Y), [atoms.computed(Y, Word::DifferentFrom, X).into()]),
        rule(atoms.computed(X, Word::DifferentFrom, Y), two_cells(Y)),
        rule(Atom::new(U, CELL, V), [is_list.clone(), stated(U, Word::Members, V)]),
        rule(Atom::new(U, CELL, V), [is_list, stated(U, Word::DistinctMembers, V)]),
        rule(Atom::new(U, CELL, W), [cell(V), stated(V, Word::Rest, W)]),
        rule(nothing, [Atom::new(X, words[Word::DifferentFrom], X).into()]),
        rule(nothing, contradiction),
    ]
}

fn denials(atoms: &Atoms, property: Id) -> [Rule; 2] {
    let words = &atoms.words;
    let stated = |word, object: Arg| Literal::from(Atom::new(U, words[word], object).asserted());
    let is_same = Literal::test([Y, Z], |[one, other], terms| {
        Ok(one == other
            || terms
                .literal(one)?
                .zip(terms.literal(other)?)
                .is_some_and(|(one, other)| same_value(&one, &other) == Some(true)))
    });
    [Word::TargetIndividual, Word::TargetValue].map(|target| {
        let parts =
            [stated(Word::AssertionProperty, property.into()), stated(Word::SourceIndividual, X), stated(target, Y)];
        let body = parts.into_iter().chain([Atom::new(X, property, Z).into(), is_same.clone()]);
        Rule::new(atoms.member(X, words[Word::Nothing]), body, &Reasons::default())
    })
}

pub fn asserted_equality(atoms: &Atoms, individuals: &Individuals) -> impl Iterator<Item = Arc<Rule>> {
    let stated = Atom::new(X, atoms.words[Word::SameAs], Y).asserted();
    std::iter::once(Arc::new(rule(Atom::new(X, EQUAL, Y), [stated.into(), individuals.both(X, Y)])))
}

/// What carries the facts of `key` from one name of an individual to the next.
pub fn spelled_equality(key: Key, atoms: &Atoms) -> Vec<Rule> {
    let (equal, rdf_type) = (|one, other| Literal::from(Atom::new(one, EQUAL, other)), atoms.words[Word::Type]);
    let quoted = |term, parts, makes| Literal::Quoted { term, parts, makes };
    let (predicate, object) = (key.predicate.map_or(U, Arg::from), key.class.map_or(Y, Arg::from));
    let is_membership = key.class.is_some() || key.predicate == Some(rdf_type);
    let fact = |subject, object| Atom { is_membership, ..Atom::new(subject, predicate, object) };
    let by_subject = rule(fact(X, object), [equal(X, Z), fact(Z, object).into()]);
    match key.predicate {
        Some(EQUAL) => vec![
            rule(Atom::new(X, EQUAL, Y), [equal(Y, X)]),
            rule(Atom::new(X, EQUAL, Y), [quoted(X, [Z, U, V], false), equal(Z, W), quoted(Y, [W, U, V], true)]),
            rule(Atom::new(X, EQUAL, Y), [quoted(X, [V, U, Z], false), equal(Z, W), quoted(Y, [V, U, W], true)]),
        ],
        Some(SAME) => vec![rule(fact(X, Y), [equal(X, Y)]), by_subject],
        Some(predicate)
            if is_private(predicate)
                && predicate != CONCEPT
                && atoms.of_computed(predicate) != Some(atoms.words[Word::DifferentFrom]) =>
        {
            Vec::new()
        }
        _ if is_membership => vec![by_subject],
        _ => {
            let is_edge = Literal::test([predicate], move |[id], _| Ok(id != rdf_type));
            vec![by_subject, rule(fact(X, Y), [equal(Y, Z), fact(X, Z).into(), is_edge])]
        }
    }
}
