//! What n-ary relations and Wikibase share: one predicate leads to a claim's identifier, and another on to its object.

use edgelore_model::{Iri, TermRef};
use edgelore_sparql::algebra::{Pattern, TermPattern, TriplePattern};
use edgelore_store::spill::starting;
use edgelore_store::{Id, Kind, Order};
use foldhash::HashMap;

use crate::convert::{Finder, IdSet};
use crate::draft::{Draft, Form, iri, table};
use crate::site::Listing;
use crate::{Notes, Result, Stored};

/// How the claims with one predicate are written.
#[derive(Clone, PartialEq)]
pub struct Pair {
    pub predicate: Iri,
    pub to_id: Iri,
    pub to_value: Iri,
}

impl Pair {
    pub fn form(&self, id: &TermPattern, triple: &TriplePattern) -> Form {
        let [to_id, to_value] = [&self.to_id, &self.to_value].map(|name| iri(name.as_str()));
        Form::of([[&triple.subject, &to_id, id], [id, &to_value, &triple.object]])
    }
}

/// Finds the claims, and returns their identifiers.
pub fn find(finder: &mut Finder<'_>, pairs: &[Pair]) -> Result<IdSet> {
    let (mut by_first, mut values) = (HashMap::<Id, Vec<[Id; 2]>>::default(), IdSet::default());
    for Pair { predicate, to_id, to_value } in pairs {
        let [predicate, to_id, to_value] = [predicate, to_id, to_value].map(|name| finder.names.iri(name.as_str()));
        let (predicate, to_value) = (predicate?, to_value?);
        by_first.entry(to_id?).or_default().push([predicate, to_value]);
        values.insert(to_value);
    }
    let mut with_values = finder.work.sorter();
    let statements = if pairs.is_empty() { &[] } else { finder.statements };
    statements.iter().filter(|it| values.contains(it[2])).try_for_each(|statement| with_values.push(*statement))?;
    let (with_values, mut found) = (with_values.finish()?, IdSet::default());
    let candidates: IdSet = with_values.iter().map(|statement| statement[1]).collect();
    for statement @ &[graph, subject, to_id, id] in statements.iter().filter(|it| candidates.contains(it[3])) {
        for &[predicate, to_value] in by_first.get(&to_id).into_iter().flatten() {
            match starting(&with_values, [graph, id, to_value]) {
                [] => {}
                [value] => {
                    finder.claim(id, [subject, predicate, value[3]], graph)?;
                    finder.consume([statement, value])?;
                    found.insert(id);
                }
                _ => finder.broken(id, || "has more than one value".into())?,
            }
        }
    }
    for &[_, id, ..] in with_values.iter().filter(|statement| !found.contains(statement[1])) {
        finder.broken(id, || "has a value, and no statement leads to it".into())?;
    }
    Ok(found)
}

/// The form of a triple whose predicate is a variable.
pub fn any_form(draft: &Draft<'_>, pairs: &[Pair], id: &TermPattern, triple: &TriplePattern) -> Option<Form> {
    let ([subject, predicate, object], [to_id, to_value]) = (triple.places(), draft.fresh());
    let (to_id, names): (_, Pattern) = match pairs.iter().all(|pair| pair.predicate == pair.to_id) {
        true => (predicate, table([predicate, &to_value], pairs.iter().cloned().map(|it| [it.predicate, it.to_value]))),
        false => {
            let rows = pairs.iter().cloned().map(|it| [it.predicate, it.to_id, it.to_value]);
            (&to_id, table([predicate, &to_id, &to_value], rows))
        }
    };
    (!pairs.is_empty()).then(|| Form::of([[subject, to_id, id], [id, &to_value, object]]).with(names))
}

pub fn survey(stored: &Stored, pairs: Vec<Pair>, notes: &mut Notes) -> Result<Vec<Listing>> {
    for (index, pair) in pairs.iter().enumerate() {
        notes.pairs_by_value.entry(stored.id(pair.to_value.as_str())?).or_default().push(index);
        for name in [&pair.predicate, &pair.to_id, &pair.to_value] {
            notes.ids.extend(stored.data.id_of(TermRef::Iri(name.as_str()))?.map(|id| (name.clone(), id)));
        }
    }
    notes.pairs = pairs;
    Ok(notes.pairs_by_value.keys().map(|&to_value| (Order::Pso, Some(to_value))).collect())
}

pub fn triples_of(stored: &Stored, id: Id) -> edgelore_store::Result<Vec<[Id; 3]>> {
    let mut triples = Vec::new();
    for [_, to_value, object, _] in stored.all([Some(id), None, None])? {
        for &index in stored.notes.pairs_by_value.get(&to_value).into_iter().flatten() {
            let pair = &stored.notes.pairs[index];
            let (predicate, to_id) = (stored.id(pair.predicate.as_str())?, stored.id(pair.to_id.as_str())?);
            let subjects = stored.few([None, Some(to_id), Some(id)])?;
            triples
                .extend(subjects.iter().filter(|_| predicate.kind() == Kind::Iri).map(|it| [it[0], predicate, object]));
        }
    }
    Ok(triples)
}
