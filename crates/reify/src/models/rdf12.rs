//! RDF 1.2: reifiers of triple terms, or of the nodes that stand for those in its basic encoding.

use edgelore_sparql::algebra::{Pattern, TermPattern, TriplePattern};
use edgelore_store::{Id, Kind, Order, Range, Relation};

use super::reification::Parts;
use super::{Encoding, Holds};
use crate::convert::Finder;
use crate::draft::{Draft, Form, Hiding, iri, quoted};
use crate::shape::{Part, Shape};
use crate::site::Listing;
use crate::vocab::*;
use crate::{Notes, Result, Stored};

pub struct Rdf12;

const BASIC: Parts = Parts { predicates: [FORM_SUBJECT, FORM_PREDICATE, FORM_OBJECT], classes: &[FORM], usual: 0 };

/// Whether a triple term stands anywhere but after `rdf:reifies`.
fn has_loose_terms(stored: &Stored) -> Result<bool> {
    let count = |relation, order, prefix: &[Id]| -> Result<u64> {
        let mut cursor = stored.data.cursor(relation, order);
        cursor.seek(&Range::prefixed(prefix).between(prefix.len(), Kind::Triple.first(), Kind::Triple.last()))?;
        Ok(cursor.remaining())
    };
    let reified = count(Relation::AllGraphs, Order::Pos, &[stored.id(REIFIES)?])?;
    let elsewhere = count(Relation::TripleTerms, Order::Osp, &[])? + count(Relation::AllGraphs, Order::Spo, &[])?;
    Ok(count(Relation::AllGraphs, Order::Osp, &[])? > reified || elsewhere > 0)
}

impl Encoding for Rdf12 {
    fn holds(&self) -> Holds {
        Holds::ALL
    }

    fn shape(&self) -> Option<Shape> {
        Some(Shape { statements: &[[Part::Id, Part::Fixed(REIFIES), Part::Quoted]], shares: true, ..Shape::BESIDE })
    }

    fn find(&self, finder: &mut Finder<'_>) -> Result {
        let mut encoded = finder.work.sorter::<5>();
        BASIC.find(finder, |finder, node, triple @ [subject, predicate, object], graph| {
            encoded.push([graph, node, subject, predicate, object])?;
            finder.stand_in(node, triple, graph)
        })?;
        let encoded = encoded.finish()?;
        for statement @ &[graph, id, _, term] in finder.with_predicate(REIFIES)? {
            let triple = match edgelore_store::spill::starting(&encoded, [graph, term]) {
                _ if term.kind() == Kind::Triple => finder.names.parts(term)?,
                &[[.., subject, predicate, object]] => [subject, predicate, object],
                _ => {
                    finder.broken(id, || "reifies what is not a triple term".into())?;
                    continue;
                }
            };
            if id.kind() != Kind::Triple {
                finder.claim(id, triple, graph)?;
                finder.consume([statement])?;
            }
        }
        Ok(())
    }

    fn forms(&self, draft: &Draft<'_>, id: &TermPattern, triple: &TriplePattern) -> Result<Vec<Form>> {
        let (reifies, mut forms) = (iri(REIFIES), Vec::new());
        let is_encoded = draft.site.has(FORM_PREDICATE, None, false)?;
        if is_encoded {
            let [node] = draft.fresh();
            forms.push(Form::of([[id, &reifies, &node]]).with(BASIC.form(&node, triple).pattern()));
            forms.push(Form::default().with(BASIC.form(id, triple).pattern()));
        }
        // A store that needs the encoding would not parse a triple term.
        if !is_encoded || draft.site.stored().is_some() {
            forms.push(Form::of([[id, &reifies, &quoted(triple)]]));
        }
        if let (TermPattern::Variable(variable), Some(stored)) = (id, draft.site.stored())
            && has_loose_terms(stored)?
        {
            let (variable, triple) = (variable.clone(), Box::new(triple.clone()));
            forms.push(Form::default().with(Pattern::Quoted { variable, triple, must_occur: true }));
        }
        Ok(forms)
    }

    fn hide(&self, hiding: &mut Hiding<'_>) -> Result {
        hiding.predicates(&[REIFIES], 1)?;
        BASIC.hide(hiding)
    }

    fn survey(&self, stored: &Stored, _: &mut Notes) -> Result<Vec<Listing>> {
        Ok(vec![(Order::Pso, Some(stored.id(REIFIES)?)), BASIC.listing(stored)?])
    }

    fn triples_of(&self, stored: &Stored, id: Id) -> edgelore_store::Result<Vec<[Id; 3]>> {
        let mut triples = Vec::new();
        for [_, _, term, _] in stored.few([Some(id), Some(stored.id(REIFIES)?), None])? {
            let is_term = term.kind() == Kind::Triple;
            triples.extend(if is_term { Some(stored.data.parts_of(term)?) } else { BASIC.triple_of(stored, term)? });
        }
        if triples.is_empty() {
            triples.extend(BASIC.triple_of(stored, id)?);
        }
        Ok(triples)
    }
}
