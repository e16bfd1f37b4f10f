//! The models in which a quoted triple has the metadata itself: RDF-star, Stardog's edge properties and Blazegraph's RDR.
//!
//! A triple is one term, so a second group of metadata needs an identifier, which the triple links to.

use edgelore_model::{Reading, TermRef};
use edgelore_sparql::algebra::{Pattern, TermPattern, TriplePattern};
use edgelore_store::{Id, Kind, Order};

use super::{Encoding, Holds};
use crate::convert::Finder;
use crate::draft::{Draft, Form, Hiding, iri, quoted};
use crate::shape::{Part, Shape};
use crate::site::{Listing, is_link};
use crate::vocab::*;
use crate::{Notes, Result, Stored, identifiers};

pub struct Quoting(Holds);

pub const STAR: Quoting = Quoting(Holds { quotes: true, ..Holds::ALL });
pub const EDGE: Quoting = Quoting(Holds { quotes: true, ..Holds::ASSERTED });
pub const RDR: Quoting = Quoting(Holds { graphs: false, ..EDGE.0 });

/// meta-rdf keeps keys together by ending each in this and the number of their group.
const GROUP_MARK: &str = "...!...";

/// The predicates that may link a quoted triple to an identifier.
pub fn links<'a>(draft: &Draft<'a>) -> Result<Vec<&'a str>> {
    match draft.site.stored() {
        Some(stored) => Ok(stored.notes.links.iter().map(|link| link.as_str()).collect()),
        None => draft.site.among(&[HAS_SID, BETA_HAS_SID, SHARED_META], 1),
    }
}

fn term_form(id: &TermPattern, triple: &TriplePattern, must_occur: bool) -> Option<Form> {
    let TermPattern::Variable(variable) = id else { return None };
    Some(Form::default().with(Pattern::Quoted {
        variable: variable.clone(),
        triple: Box::new(triple.clone()),
        must_occur,
    }))
}

impl Encoding for Quoting {
    fn holds(&self) -> Holds {
        self.0
    }

    fn shape(&self) -> Option<Shape> {
        Some(Shape { statements: &[[Part::Quoted, Part::Fixed(HAS_SID), Part::Id]], shares: true, ..Shape::BESIDE })
    }

    /// The triple terms themselves are found for every model.
    fn find(&self, finder: &mut Finder<'_>) -> Result {
        let mut special = finder.predicates()?;
        special.retain(|(_, name)| is_link(name.as_str()) || name.as_str().contains(GROUP_MARK));
        for statement @ &[graph, term, predicate, object] in finder.statements.iter().filter(|_| !special.is_empty()) {
            let (Kind::Triple, Ok(at)) = (term.kind(), special.binary_search_by_key(&predicate, |(id, _)| *id)) else {
                continue;
            };
            let id = match special[at].1.as_str().split_once(GROUP_MARK) {
                Some((key, number)) => {
                    let id = identifiers::of_claim(&[finder.names.term(term)?.as_ref(), TermRef::Iri(number)]);
                    let [id, key] = [finder.names.iri(id.as_str())?, finder.names.iri(key)?];
                    finder.state([graph, id, key, object]).map(|()| id)?
                }
                None if matches!(object.kind(), Kind::Iri | Kind::BlankNode) => object,
                None => continue,
            };
            finder.claim(id, finder.names.parts(term)?, graph)?;
            finder.consume([statement])?;
        }
        Ok(())
    }

    fn forms(&self, draft: &Draft<'_>, id: &TermPattern, triple: &TriplePattern) -> Result<Vec<Form>> {
        let linked = links(draft)?.into_iter().map(|link| Form::of([[&quoted(triple), &iri(link), id]]));
        Ok(term_form(id, triple, false).into_iter().chain(linked).collect())
    }

    fn asserting_forms(&self, draft: &Draft<'_>, triple: &TriplePattern) -> Result<Vec<Form>> {
        let is_edge = self.0.asserts && self.0.graphs;
        let is_done =
            draft.site.stored().map_or(is_edge, |stored| stored.data.rules().reading == Reading::EdgeProperties);
        Ok(term_form(&draft.fresh::<1>()[0], triple, true).into_iter().filter(|_| !is_done).collect())
    }

    fn hide(&self, hiding: &mut Hiding<'_>) -> Result {
        let links = links(hiding.draft)?;
        hiding.predicates(&links, links.len())
    }

    fn survey(&self, stored: &Stored, notes: &mut Notes) -> Result<Vec<Listing>> {
        let mut listings = Vec::new();
        for (id, name) in stored.predicates()?.into_iter().filter(|(_, name)| is_link(name.as_str())) {
            if stored.first((Order::Pso, Some(id)), Kind::Triple.first(), Kind::Triple.last())?.is_some() {
                notes.links.push(name);
                listings.push((Order::Pos, Some(id)));
            }
        }
        Ok(listings)
    }

    fn triples_of(&self, stored: &Stored, id: Id) -> edgelore_store::Result<Vec<[Id; 3]>> {
        let mut triples = Vec::new();
        for link in &stored.notes.links {
            for [term, ..] in stored.few([None, Some(stored.id(link.as_str())?), Some(id)])? {
                triples.extend((term.kind() == Kind::Triple).then(|| stored.data.parts_of(term)).transpose()?);
            }
        }
        Ok(triples)
    }
}
