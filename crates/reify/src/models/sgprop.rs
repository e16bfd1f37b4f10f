//! Singleton properties: a claim's identifier is its predicate.

use edgelore_sparql::algebra::{TermPattern, TriplePattern};
use edgelore_store::spill::starting;
use edgelore_store::{Id, Order};

use super::{Encoding, Holds};
use crate::convert::{Finder, IdSet};
use crate::draft::{Draft, Form, Hiding, bgp, iri, text_of};
use crate::shape::{Identifiers, Part, Shape};
use crate::site::Listing;
use crate::vocab::SINGLETON_OF;
use crate::{Notes, Result, Stored};

pub struct SgProp;

/// Whether anything may be declared to stand for `predicate`.
pub fn has_variants(draft: &Draft<'_>, declaration: &str, predicate: &TermPattern) -> Result<bool> {
    draft.site.has(declaration, text_of(predicate), true)
}

/// Hides the statements whose predicates are declared to stand for others.
pub fn hide_variants(hiding: &mut Hiding<'_>, declaration: &str) -> Result {
    if text_of(&hiding.triple.predicate).is_none() && hiding.draft.site.has(declaration, None, true)? {
        hiding.unless(bgp([[&hiding.triple.predicate, &iri(declaration), &hiding.draft.fresh::<1>()[0]]]));
    }
    hiding.predicates(&[declaration], 1)
}

impl Encoding for SgProp {
    fn holds(&self) -> Holds {
        Holds::ASSERTED
    }

    fn shape(&self) -> Option<Shape> {
        use Part::*;
        let statements = &[[Subject, Id, Object], [Id, Fixed(SINGLETON_OF), Predicate]];
        Some(Shape { statements, replaces_statement: true, identifiers: Identifiers::Iris, ..Shape::BESIDE })
    }

    fn find(&self, finder: &mut Finder<'_>) -> Result {
        let (declarations, mut used) = (finder.declarations(SINGLETON_OF)?, IdSet::default());
        let singletons: IdSet = declarations.iter().map(|declaration| declaration[0]).collect();
        for statement @ &[graph, subject, id, object] in
            finder.statements.iter().filter(|it| singletons.contains(it[2]))
        {
            if let [[_, predicate]] = *starting(&declarations, [id])
                && finder.is_triple(id, [subject, predicate, object])?
            {
                finder.claim(id, [subject, predicate, object], graph)?;
                finder.consume([statement])?;
                used.insert(id);
            }
        }
        for statement in finder.with_predicate(SINGLETON_OF)? {
            match starting(&declarations, [statement[1]]).len() {
                _ if used.contains(statement[1]) => finder.consume([statement])?,
                1 => finder.broken(statement[1], || "is the predicate of no statement".into())?,
                _ => finder.broken(statement[1], || "is the singleton of several properties".into())?,
            }
        }
        Ok(())
    }

    fn forms(&self, draft: &Draft<'_>, id: &TermPattern, triple: &TriplePattern) -> Result<Vec<Form>> {
        let [subject, predicate, object] = triple.places();
        let form = || Form::of([[subject, id, object], [id, &iri(SINGLETON_OF), predicate]]);
        Ok(has_variants(draft, SINGLETON_OF, predicate)?.then(form).into_iter().collect())
    }

    fn hide(&self, hiding: &mut Hiding<'_>) -> Result {
        hide_variants(hiding, SINGLETON_OF)
    }

    fn survey(&self, stored: &Stored, _: &mut Notes) -> Result<Vec<Listing>> {
        Ok(vec![(Order::Pso, Some(stored.id(SINGLETON_OF)?))])
    }

    fn triples_of(&self, stored: &Stored, id: Id) -> edgelore_store::Result<Vec<[Id; 3]>> {
        let mut triples = Vec::new();
        for [_, _, predicate, _] in stored.few([Some(id), Some(stored.id(SINGLETON_OF)?), None])? {
            triples.extend(stored.few([None, Some(id), None])?.iter().map(|row| [row[0], predicate, row[2]]));
        }
        Ok(triples)
    }
}
