//! Companion properties: a numbered predicate holds a claim's object, and its companion the identifier.

use edgelore_sparql::algebra::{TermPattern, TriplePattern};
use edgelore_store::spill::starting;
use edgelore_store::{Id, Kind, Order};

use super::sgprop::{has_variants, hide_variants};
use super::{Encoding, Holds};
use crate::convert::{Finder, IdSet};
use crate::draft::{Draft, Form, Hiding, bgp, iri, text_of};
use crate::shape::{Part, Shape};
use crate::site::Listing;
use crate::vocab::{COMPANION_OF, ID_PROPERTY_OF, SUB_PROPERTY_OF};
use crate::{Notes, Result, Stored};

pub struct CpProp;

/// The predicate that `name` would be a numbered one or a companion of.
pub fn stem_of(name: &str) -> Option<&str> {
    let (stem, number) = name.strip_suffix(".SID").unwrap_or(name).rsplit_once('.')?;
    number.parse::<u64>().is_ok().then_some(stem)
}

impl Encoding for CpProp {
    fn holds(&self) -> Holds {
        Holds::ASSERTED
    }

    fn shape(&self) -> Option<Shape> {
        use Part::*;
        Some(Shape {
            statements: &[[Subject, Numbered(""), Object], [Subject, Numbered(".SID"), Id]],
            vocabulary: &[
                [Numbered(""), Fixed(COMPANION_OF), Predicate],
                [Numbered(".SID"), Fixed(ID_PROPERTY_OF), Numbered("")],
            ],
            replaces_statement: true,
            shares: true,
            ..Shape::BESIDE
        })
    }

    fn find(&self, finder: &mut Finder<'_>) -> Result {
        let (numbered, companions) = (finder.declarations(COMPANION_OF)?, finder.declarations(ID_PROPERTY_OF)?);
        if numbered.is_empty() {
            return Ok(());
        }
        let declared: IdSet = numbered.iter().chain(&*companions).map(|declaration| declaration[0]).collect();
        let original = |property| match starting(&numbered, [property]) {
            [[_, predicate]] if predicate.kind() == Kind::Iri => Some(*predicate),
            _ => None,
        };
        // What a broken claim is made of keeps its declarations.
        let mut needed = IdSet::default();
        for about in finder.statements.chunk_by(|a, b| a[..2] == b[..2]) {
            let (mut ambiguous, [graph, subject, ..]) = (Vec::new(), about[0]);
            for statement @ &[.., companion, id] in about.iter().filter(|it| declared.contains(it[2])) {
                let &[[_, property], ..] = starting(&companions, [companion]) else { continue };
                match (original(property), starting(about, [graph, subject, property])) {
                    (Some(predicate), &[[.., object]]) if !id.kind().is_literal() => {
                        finder.claim(id, [subject, predicate, object], graph)?;
                        finder.consume([statement])?;
                    }
                    (_, values) => {
                        let how_many = if values.len() > 1 { "several, as after merging files" } else { "none" };
                        finder.broken(id, || format!("should belong to one statement, and belongs to {how_many}"))?;
                        ambiguous.push(property);
                        needed.extend([companion, property]);
                    }
                }
            }
            for statement @ &[.., property, object] in about.iter().filter(|it| declared.contains(it[2])) {
                if let Some(predicate) = original(property).filter(|_| !ambiguous.contains(&property)) {
                    finder.state([graph, subject, predicate, object])?;
                    finder.consume([statement])?;
                }
            }
        }
        for declaration in [COMPANION_OF, ID_PROPERTY_OF] {
            let all = finder.with_predicate(declaration)?;
            let is_used_up = |property| original(property).is_some() || !starting(&companions, [property]).is_empty();
            finder.consume(all.filter(|it| !needed.contains(it[1]) && is_used_up(it[1])))?;
        }
        let rule = [finder.names.iri(COMPANION_OF)?, finder.names.iri(SUB_PROPERTY_OF)?];
        let rules = finder.with_predicate(SUB_PROPERTY_OF)?.filter(|it| [it[1], it[3]] == rule);
        finder.consume(rules)
    }

    fn forms(&self, draft: &Draft<'_>, id: &TermPattern, triple: &TriplePattern) -> Result<Vec<Form>> {
        let ([subject, predicate, object], [property, companion]) = (triple.places(), draft.fresh());
        let declared = bgp([[&property, &iri(COMPANION_OF), predicate], [&companion, &iri(ID_PROPERTY_OF), &property]]);
        let form = Form::of([[subject, &property, object], [subject, &companion, id]]).with(declared);
        Ok(has_variants(draft, COMPANION_OF, predicate)?.then_some(form).into_iter().collect())
    }

    fn asserting_forms(&self, draft: &Draft<'_>, triple: &TriplePattern) -> Result<Vec<Form>> {
        let ([subject, predicate, object], [property]) = (triple.places(), draft.fresh());
        let form = Form::of([[subject, &property, object]]).with(bgp([[&property, &iri(COMPANION_OF), predicate]]));
        Ok(has_variants(draft, COMPANION_OF, predicate)?.then_some(form).into_iter().collect())
    }

    fn hide(&self, hiding: &mut Hiding<'_>) -> Result {
        hide_variants(hiding, COMPANION_OF)?;
        hide_variants(hiding, ID_PROPERTY_OF)?;
        // The paper's rule for RDFS reasoners.
        let may_be_rule = text_of(&hiding.triple.subject).is_none_or(|subject| subject == COMPANION_OF);
        if may_be_rule { hiding.statement(SUB_PROPERTY_OF, SUB_PROPERTY_OF, false) } else { Ok(()) }
    }

    fn survey(&self, stored: &Stored, _: &mut Notes) -> Result<Vec<Listing>> {
        let declarations = stored.all([None, Some(stored.id(ID_PROPERTY_OF)?), None])?;
        Ok(declarations.into_iter().map(|[companion, ..]| (Order::Pos, Some(companion))).collect())
    }

    fn triples_of(&self, stored: &Stored, id: Id) -> edgelore_store::Result<Vec<[Id; 3]>> {
        let (mut triples, [of_companion, of_property]) =
            (Vec::new(), [ID_PROPERTY_OF, COMPANION_OF].map(|it| stored.id(it)));
        let (of_companion, of_property) = (Some(of_companion?), Some(of_property?));
        for row in stored.data.matches(edgelore_store::Relation::AllGraphs, [None, None, Some(id), None])? {
            let [subject, companion, ..] = row?;
            let Some(&[_, _, property, _]) = stored.few([Some(companion), of_companion, None])?.first() else {
                continue;
            };
            let Some(&[_, _, predicate, _]) = stored.few([Some(property), of_property, None])?.first() else {
                continue;
            };
            triples.extend(
                stored.few([Some(subject), Some(property), None])?.iter().map(|it| [subject, predicate, it[2]]),
            );
            triples.dedup();
            if triples.len() > 1 {
                break;
            }
        }
        Ok(triples)
    }
}
