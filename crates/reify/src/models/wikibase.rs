//! Wikibase: a statement node is a claim of the `wdt:` triple, which is asserted only if its rank is the best.
//!
//! The predicates of any Wikibase are told by their paths, so a file needs no definitions of its properties.

use edgelore_model::{Function, Iri, Literal};
use edgelore_sparql::algebra::{Expression, TermPattern, TriplePattern};
use edgelore_store::spill::starting;
use edgelore_store::{Id, Order};

use super::pairs::{self, Pair};
use super::{Encoding, Holds};
use crate::convert::Finder;
use crate::draft::{Draft, Form, Hiding, bgp, call, exists, iri, not, text_of, value};
use crate::site::Listing;
use crate::vocab::*;
use crate::{Notes, Result, Stored};

pub struct Wikibase;

const NO_VALUE_PATH: &str = "/prop/novalue/";

/// The site and the property of a predicate such as `.../prop/direct/P31`, whose `kind` is `direct/`.
fn split<'a>(name: &'a str, kind: &str) -> Option<(&'a str, &'a str)> {
    let (site, rest) = name.rsplit_once("/prop/")?;
    let property = rest.strip_prefix(kind)?;
    let number = property.strip_prefix('P')?;
    (!number.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit())).then_some((site, property))
}

fn named((site, property): (&str, &str), kind: &str) -> Iri {
    Iri::new_unchecked(format!("{site}/prop/{kind}{property}"))
}

fn pair(property: (&str, &str)) -> Pair {
    Pair { predicate: named(property, "direct/"), to_id: named(property, ""), to_value: named(property, "statement/") }
}

fn pairs_among(predicates: &[(Id, Iri)]) -> Vec<Pair> {
    predicates.iter().filter_map(|(_, name)| split(name.as_str(), "")).map(pair).collect()
}

fn text(text: &str) -> Expression {
    Expression::Term(Literal::string(text).into())
}

/// A claim that there is no value says that the subject is of a class, as Wikibase's direct statements do.
fn no_value_form(draft: &Draft<'_>, id: &TermPattern, triple: &TriplePattern) -> Option<Form> {
    let ([subject, predicate, class], [to_id]) = (triple.places(), draft.fresh());
    let mut form = match class {
        TermPattern::Variable(_) => {
            let of_class =
                call(Function::Replace, [call(Function::Str, [value(class)]), text(NO_VALUE_PATH), text("/prop/")]);
            let belong = call(Function::Equal, [call(Function::Str, [value(&to_id)]), of_class]);
            Form::of([[subject, &to_id, id], [id, &iri(TYPE), class]]).only_if(belong)
        }
        _ => Form::of([
            [subject, &iri(named(split(text_of(class)?, "novalue/")?, "").as_str()), id],
            [id, &iri(TYPE), class],
        ]),
    };
    if text_of(predicate).is_none() {
        form = form.with(crate::draft::table([predicate], std::iter::once([Iri::new_unchecked(TYPE)])));
    }
    text_of(predicate).is_none_or(|name| name == TYPE).then_some(form)
}

impl Encoding for Wikibase {
    fn holds(&self) -> Holds {
        Holds::ALL
    }

    fn find(&self, finder: &mut Finder<'_>) -> Result {
        let (predicates, typed) = (finder.predicates()?, finder.names.iri(TYPE)?);
        let mut ids = pairs::find(finder, &pairs_among(&predicates))?;
        let mut classes = Vec::new();
        for (to_id, name) in &predicates {
            let class = split(name.as_str(), "").map(|property| finder.names.iri(named(property, "novalue/").as_str()));
            classes.extend(class.transpose()?.map(|class| [*to_id, class]));
        }
        for statement @ &[graph, subject, to_id, id] in finder.statements.iter().filter(|_| !classes.is_empty()) {
            if let (false, &[[_, class]]) = (ids.contains(id), starting(&classes, [to_id]))
                && let [typing] = starting(finder.statements, [graph, id, typed, class])
            {
                finder.claim(id, [subject, typed, class], graph)?;
                finder.consume([statement, typing])?;
                ids.insert(id);
            }
        }
        finder.consume_typings(&WB_STATEMENTS, &ids)
    }

    fn forms(&self, draft: &Draft<'_>, id: &TermPattern, triple: &TriplePattern) -> Result<Vec<Form>> {
        let with_value = match (text_of(&triple.predicate), draft.site.stored()) {
            (Some(name), _) => split(name, "direct/").map(|property| pair(property).form(id, triple)),
            (None, Some(stored)) => pairs::any_form(draft, &stored.notes.pairs, id, triple),
            (None, None) => {
                let ([subject, predicate, object], [property, to_id, to_value]) = (triple.places(), draft.fresh());
                let definition = bgp([
                    [&property, &iri(DIRECT_CLAIM), predicate],
                    [&property, &iri(CLAIM), &to_id],
                    [&property, &iri(STATEMENT_PROPERTY), &to_value],
                ]);
                Some(Form::of([[subject, &to_id, id], [id, &to_value, object]]).with(definition))
            }
        };
        Ok(with_value.into_iter().chain(no_value_form(draft, id, triple)).collect())
    }

    fn hide(&self, hiding: &mut Hiding<'_>) -> Result {
        let [subject, predicate, object] = hiding.triple.places();
        let matches = |place, pattern| call(Function::Regex, [call(Function::Str, [value(place)]), text(pattern)]);
        match text_of(predicate) {
            Some(name) => hiding.hides_all |= split(name, "").or(split(name, "statement/")).is_some(),
            None => hiding.conditions.push(not(matches(predicate, "/prop/(statement/)?P[0-9]+$"))),
        }
        let may_be_class =
            matches!(object, TermPattern::Variable(_)) || text_of(object).is_some_and(|it| it.contains(NO_VALUE_PATH));
        if may_be_class && text_of(predicate).is_none_or(|name| name == TYPE) {
            let is_claim = exists(bgp([[subject, &iri(RANK), &hiding.draft.fresh::<1>()[0]]]));
            let is_typing = call(Function::SameTerm, [value(predicate), value(&iri(TYPE))]);
            let is_class =
                Expression::And(vec![call(Function::IsIri, [value(object)]), matches(object, NO_VALUE_PATH)]);
            hiding.conditions.push(not(Expression::And(vec![is_typing, is_class, is_claim])));
        }
        hiding.classes(&WB_STATEMENTS, 1)
    }

    fn survey(&self, stored: &Stored, notes: &mut Notes) -> Result<Vec<Listing>> {
        let mut listings = pairs::survey(stored, pairs_among(&stored.predicates()?), notes)?;
        listings.push((Order::Pso, Some(stored.id(RANK)?)));
        Ok(listings)
    }

    fn triples_of(&self, stored: &Stored, id: Id) -> edgelore_store::Result<Vec<[Id; 3]>> {
        let (mut triples, typed) = (pairs::triples_of(stored, id)?, stored.id(TYPE)?);
        for [_, _, class, _] in if triples.is_empty() { stored.few([Some(id), Some(typed), None])? } else { Vec::new() }
        {
            let name = stored.data.term(class)?;
            if let Some(property) = name.as_iri().and_then(|name| split(name.as_str(), "novalue/")) {
                let subjects = stored.few([None, Some(stored.id(named(property, "").as_str())?), Some(id)])?;
                triples.extend(subjects.iter().map(|row| [row[0], typed, class]));
            }
        }
        Ok(triples)
    }
}
