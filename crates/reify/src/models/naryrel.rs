//! N-ary relations: a predicate leads to a claim's identifier, and the same with an ending leads on to its object.

use edgelore_model::{Function, Iri, Literal};
use edgelore_sparql::algebra::{Expression, TermPattern, TriplePattern};
use edgelore_store::Id;
use foldhash::HashSet;

use super::pairs::{self, Pair};
use super::{Encoding, Holds};
use crate::convert::Finder;
use crate::draft::{Draft, Form, Hiding, bgp, call, filtered, iri, join, table, text_of, value};
use crate::shape::{Part, Shape};
use crate::site::Listing;
use crate::vocab::*;
use crate::{Notes, Result, Stored};

pub struct NaryRel;

/// The paper's, and meta-rdf's.
const ENDINGS: [&str; 2] = ["-value", "-NARY-value"];
/// wikibase-bench names the second predicate freely, and declares it.
const DECLARATIONS: [&str; 2] = [PROPERTY_VALUE, BETA_PROPERTY_VALUE];

fn pair(predicate: &str, to_value: &str) -> Pair {
    let predicate = Iri::new_unchecked(predicate);
    Pair { to_id: predicate.clone(), predicate, to_value: Iri::new_unchecked(to_value) }
}

fn pairs_among(predicates: &[(Id, Iri)], declared: Vec<Pair>) -> Vec<Pair> {
    let (names, mut pairs): (HashSet<_>, _) = (predicates.iter().map(|(_, name)| name.as_str()).collect(), declared);
    for (_, name) in predicates {
        let stems = ENDINGS.iter().filter_map(|ending| name.as_str().strip_suffix(ending));
        pairs.extend(stems.filter(|stem| names.contains(stem)).map(|stem| pair(stem, name.as_str())));
    }
    pairs.sort_by(|a, b| (&a.predicate, &a.to_value).cmp(&(&b.predicate, &b.to_value)));
    pairs.dedup();
    pairs
}

fn pairs_for(draft: &Draft<'_>, predicate: &str) -> Result<Vec<Pair>> {
    if let Some(stored) = draft.site.stored() {
        return Ok(stored.notes.pairs.iter().filter(|pair| pair.predicate.as_str() == predicate).cloned().collect());
    }
    let names = ENDINGS.map(|ending| [predicate, ending].concat());
    let present = draft.site.among(&names.each_ref().map(String::as_str), 1)?;
    Ok(present.into_iter().map(|to_value| pair(predicate, to_value)).collect())
}

/// That `to_value` is `predicate` with an ending, for a store whose predicates are not known.
fn is_value_of(draft: &Draft<'_>, to_value: &TermPattern, predicate: &TermPattern) -> Expression {
    let text = |place| call(Function::Str, [value(place)]);
    let with =
        |ending: &&str| call(Function::Concat, [text(predicate), Expression::Term(Literal::string(*ending).into())]);
    match draft.site {
        crate::Site::Unknown => call(Function::Equal, [text(to_value), with(&ENDINGS[0])]),
        _ => Expression::Or(ENDINGS.iter().map(|it| call(Function::Equal, [text(to_value), with(it)])).collect()),
    }
}

/// The declarations that a pattern must follow itself, as they have not been read beforehand.
fn declarations(draft: &Draft<'_>) -> Result<Vec<TermPattern>> {
    let unread = if draft.site.stored().is_some() { &[][..] } else { &DECLARATIONS };
    Ok(draft.site.among(unread, 0)?.into_iter().map(iri).collect())
}

impl Encoding for NaryRel {
    fn holds(&self) -> Holds {
        Holds::ASSERTED
    }

    fn shape(&self) -> Option<Shape> {
        use Part::*;
        let statements = const { &[[Subject, Predicate, Id], [Id, Suffixed(ENDINGS[0]), Object]] };
        Some(Shape { statements, replaces_statement: true, ..Shape::BESIDE })
    }

    fn classes(&self) -> &'static [&'static str] {
        &WB_STATEMENTS
    }

    fn find(&self, finder: &mut Finder<'_>) -> Result {
        let mut declared = Vec::new();
        for declaration in DECLARATIONS {
            for statement in finder.with_predicate(declaration)? {
                if let [Some(predicate), Some(to_value)] = [statement[1], statement[3]].map(|id| finder.names.text(id))
                {
                    declared.push(pair(predicate?.as_str(), to_value?.as_str()));
                    finder.consume([statement])?;
                }
            }
        }
        let pairs = pairs_among(&finder.predicates()?, declared);
        let ids = pairs::find(finder, &pairs)?;
        finder.consume_typings(&WB_STATEMENTS, &ids)
    }

    fn forms(&self, draft: &Draft<'_>, id: &TermPattern, triple: &TriplePattern) -> Result<Vec<Form>> {
        let ([subject, predicate, object], [to_value]) = (triple.places(), draft.fresh());
        let open = || Form::of([[subject, predicate, id], [id, &to_value, object]]);
        let mut forms = match (text_of(predicate), draft.site.stored()) {
            (Some(name), _) => pairs_for(draft, name)?.iter().map(|pair| pair.form(id, triple)).collect(),
            (None, Some(stored)) => pairs::any_form(draft, &stored.notes.pairs, id, triple).into_iter().collect(),
            (None, None) => vec![open().only_if(is_value_of(draft, &to_value, predicate))],
        };
        forms.extend(declarations(draft)?.iter().map(|declares| open().with(bgp([[predicate, declares, &to_value]]))));
        Ok(forms)
    }

    fn hide(&self, hiding: &mut Hiding<'_>) -> Result {
        let (draft, [subject, predicate, object]) = (hiding.draft, hiding.triple.places());
        let [other, to_value, node] = draft.fresh();
        let may_be_id = !matches!(object, TermPattern::Term(term) if term.as_literal().is_some());
        let onwards = |to_value: &TermPattern| bgp([[object, to_value, &node]]);
        let mut to_ids = Vec::new();
        match (text_of(predicate), draft.site.stored()) {
            (Some(name), stored) => {
                to_ids.extend(pairs_for(draft, name)?.iter().map(|pair| onwards(&iri(pair.to_value.as_str()))));
                for pair in stored.iter().flat_map(|it| &it.notes.pairs).filter(|it| it.to_value.as_str() == name) {
                    hiding.unless(bgp([[&node, &iri(pair.to_id.as_str()), subject]]));
                }
            }
            (None, Some(stored)) if stored.notes.pairs.is_empty() => {}
            (None, Some(stored)) => {
                let pairs = || stored.notes.pairs.iter().cloned();
                let stems = table([predicate, &other], pairs().map(|pair| [pair.to_value, pair.to_id]));
                hiding.unless(join([stems, bgp([[&node, &other, subject]])]));
                let names = table([predicate, &to_value], pairs().map(|pair| [pair.predicate, pair.to_value]));
                to_ids.push(join([names, onwards(&to_value)]));
            }
            (None, None) => {
                hiding.unless(filtered(bgp([[&node, &other, subject]]), vec![is_value_of(draft, predicate, &other)]));
                to_ids.push(filtered(onwards(&to_value), vec![is_value_of(draft, &to_value, predicate)]));
            }
        }
        for declares in declarations(draft)? {
            hiding.unless(bgp([[&other, &declares, predicate]]));
            to_ids.push(join([bgp([[predicate, &declares, &to_value]]), onwards(&to_value)]));
        }
        to_ids.into_iter().filter(|_| may_be_id).for_each(|pattern| hiding.unless(pattern));
        hiding.predicates(&DECLARATIONS, 0)?;
        hiding.classes(&WB_STATEMENTS, 0)
    }

    fn survey(&self, stored: &Stored, notes: &mut Notes) -> Result<Vec<Listing>> {
        let mut declared = Vec::new();
        for declaration in DECLARATIONS {
            for [predicate, _, to_value, _] in stored.all([None, Some(stored.id(declaration)?), None])? {
                let (predicate, to_value) = (stored.data.term(predicate)?, stored.data.term(to_value)?);
                declared.extend(predicate.as_iri().zip(to_value.as_iri()).map(|(a, b)| pair(a.as_str(), b.as_str())));
            }
        }
        pairs::survey(stored, pairs_among(&stored.predicates()?, declared), notes)
    }

    fn triples_of(&self, stored: &Stored, id: Id) -> edgelore_store::Result<Vec<[Id; 3]>> {
        pairs::triples_of(stored, id)
    }
}
