//! Nanopublications: the triples of an assertion graph share its name, and the other graphs hold what is said of it.

use edgelore_model::vocab::stardog::CONTEXT_ALL;
use edgelore_sparql::algebra::{TermPattern, TriplePattern};
use edgelore_store::{Id, Order};

use super::{Encoding, Holds, ngraphs};
use crate::convert::{Finder, IdSet};
use crate::draft::{Draft, Form, Hiding, bgp, exists, in_graph, iri};
use crate::site::Listing;
use crate::vocab::*;
use crate::{Notes, Result, Stored};

pub struct Nanopub;

const OTHER_GRAPHS: [&str; 2] = [HAS_PROVENANCE, HAS_PUBLICATION_INFO];

impl Encoding for Nanopub {
    fn holds(&self) -> Holds {
        ngraphs::HOLDS
    }

    fn find(&self, finder: &mut Finder<'_>) -> Result {
        let (mut assertions, mut graphs) = (IdSet::default(), IdSet::default());
        for &[head, publication, _, assertion] in finder.with_predicate(HAS_ASSERTION)? {
            if edgelore_store::spill::starting(finder.statements, [assertion]).is_empty() {
                finder.broken(publication, || "has no graph for its assertion".into())?;
            } else {
                assertions.insert(assertion);
                graphs.extend([head, assertion]);
            }
        }
        for link in OTHER_GRAPHS {
            for &[head, .., graph] in finder.with_predicate(link)? {
                graphs.extend(graphs.contains(head).then_some(graph));
            }
        }
        let links = [finder.names.iri(OTHER_GRAPHS[0])?, finder.names.iri(OTHER_GRAPHS[1])?];
        for statement @ &[graph, subject, predicate, object] in
            finder.statements.iter().filter(|it| graphs.contains(it[0]))
        {
            finder.consume([statement])?;
            if assertions.contains(graph) {
                finder.claim(graph, [subject, predicate, object], Id::NONE)?;
            }
            if assertions.contains(graph) || !links.contains(&predicate) {
                finder.state([Id::NONE, subject, predicate, object])?;
            }
        }
        Ok(())
    }

    fn forms(&self, draft: &Draft<'_>, id: &TermPattern, triple: &TriplePattern) -> Result<Vec<Form>> {
        let [head, publication] = draft.fresh();
        let head = if draft.site.stored().is_some() { iri(CONTEXT_ALL) } else { head };
        let is_assertion = in_graph(Some(head), bgp([[&publication, &iri(HAS_ASSERTION), id]]));
        Ok(vec![ngraphs::form(id, triple).only_if(exists(is_assertion))])
    }

    fn hide(&self, hiding: &mut Hiding<'_>) -> Result {
        hiding.predicates(&OTHER_GRAPHS, 2)
    }

    fn survey(&self, stored: &Stored, _: &mut Notes) -> Result<Vec<Listing>> {
        Ok(vec![(Order::Pos, Some(stored.id(HAS_ASSERTION)?))])
    }

    fn triples_of(&self, stored: &Stored, id: Id) -> edgelore_store::Result<Vec<[Id; 3]>> {
        let is_assertion = !stored.few([None, Some(stored.id(HAS_ASSERTION)?), Some(id)])?.is_empty();
        if is_assertion { ngraphs::triples_in(stored, id, |_| Ok(true)) } else { Ok(Vec::new()) }
    }
}
