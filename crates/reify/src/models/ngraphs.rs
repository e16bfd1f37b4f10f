//! Named graphs: a graph holds the triples of a claim, and its name has the metadata.
//!
//! That may be in the default graph, in a graph of its own, or within the claim's graph.

use edgelore_model::Function;
use edgelore_sparql::algebra::{QuadPattern, TermPattern, TriplePattern};
use edgelore_store::spill::starting;
use edgelore_store::{Id, Order, Relation};

use super::{Encoding, Holds};
use crate::convert::{Finder, IdSet};
use crate::draft::{Draft, Form, Hiding, bgp, call, exists, in_graph, iri, not, value};
use crate::shape::{Part, Shape};
use crate::site::Listing;
use crate::vocab::*;
use crate::{Notes, Result, Stored};

pub struct NGraphs;

pub const HOLDS: Holds = Holds { graphs: false, claims_are_graphs: true, ..Holds::ASSERTED };

pub fn form(id: &TermPattern, triple: &TriplePattern) -> Form {
    Form { own: vec![QuadPattern { triple: triple.clone(), graph: Some(id.clone()) }], ..Form::default() }
}

/// The first two triples of a graph for which `is_claimed` holds.
pub fn triples_in(
    stored: &Stored,
    graph: Id,
    mut is_claimed: impl FnMut(Id) -> edgelore_store::Result<bool>,
) -> edgelore_store::Result<Vec<[Id; 3]>> {
    let mut triples = Vec::new();
    for row in stored.data.matches(Relation::NamedGraphs, [None, None, None, Some(graph)])? {
        let [subject, predicate, object, _] = row?;
        triples.extend(is_claimed(subject)?.then_some([subject, predicate, object]));
        if triples.len() == 2 {
            break;
        }
    }
    Ok(triples)
}

impl Encoding for NGraphs {
    fn holds(&self) -> Holds {
        HOLDS
    }

    fn shape(&self) -> Option<Shape> {
        let statements = &[[Part::Subject, Part::Predicate, Part::Object]];
        Some(Shape { statements, is_in_own_graph: true, replaces_statement: true, shares: true, ..Shape::BESIDE })
    }

    fn classes(&self) -> &'static [&'static str] {
        &WB_STATEMENTS
    }

    fn find(&self, finder: &mut Finder<'_>) -> Result {
        let (plain, named) = finder.statements.split_at(finder.statements.partition_point(|row| row[0].is_none()));
        if named.is_empty() {
            return Ok(());
        }
        let graphs: IdSet = named.iter().map(|statement| statement[0]).collect();
        let ends = finder.statements.iter().flat_map(|statement| [statement[1], statement[3]]);
        let described: IdSet = ends.filter(|&end| graphs.contains(end)).collect();
        let (markers, typed) = (finder.typings(&WB_STATEMENTS)?, finder.names.iri(TYPE)?);
        let is_marker = |&[_, subject, predicate, object]: &[Id; 4]| {
            graphs.contains(subject) && markers.contains(&[predicate, object])
        };
        finder.consume(plain.iter().filter(|statement| is_marker(statement)))?;
        for within in named.chunk_by(|a, b| a[0] == b[0]) {
            let (id, own) = (within[0][0], starting(within, [within[0][0]; 2]));
            if !described.contains(id) && !within.iter().any(|statement| graphs.contains(statement[1])) {
                continue;
            }
            // The paper's Wikidata also describes a qualifier's value there.
            let is_marked = own.iter().any(is_marker);
            let is_value = |node| {
                is_marked && own.iter().any(|it| it[3] == node) && !starting(within, [id, node, typed]).is_empty()
            };
            for statement @ &[_, subject, predicate, object] in within {
                finder.consume([statement])?;
                if !is_marker(statement) {
                    finder.state([Id::NONE, subject, predicate, object])?;
                    if described.contains(id) && subject != id && !is_value(subject) {
                        finder.claim(id, [subject, predicate, object], Id::NONE)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn forms(&self, draft: &Draft<'_>, id: &TermPattern, triple: &TriplePattern) -> Result<Vec<Form>> {
        let mut form = form(id, triple).only_if(not(call(Function::SameTerm, [value(&triple.subject), value(id)])));
        for marker in WB_STATEMENTS {
            if draft.site.has(TYPE, Some(marker), false)? {
                let ([key, class], typed) = (draft.fresh(), iri(TYPE));
                let value =
                    bgp([[id, &typed, &iri(marker)], [id, &key, &triple.subject], [&triple.subject, &typed, &class]]);
                form = form.only_if(not(exists(in_graph(Some(id.clone()), value))));
            }
        }
        Ok(vec![form])
    }

    fn hide(&self, hiding: &mut Hiding<'_>) -> Result {
        hiding.classes(&WB_STATEMENTS, 1)
    }

    fn survey(&self, _: &Stored, _: &mut Notes) -> Result<Vec<Listing>> {
        Ok(vec![(Order::Gspo, None)])
    }

    fn triples_of(&self, stored: &Stored, id: Id) -> edgelore_store::Result<Vec<[Id; 3]>> {
        let has = |[subject, predicate, object]: [Option<Id>; 3]| {
            stored
                .data
                .matches(Relation::NamedGraphs, [subject, predicate, object, Some(id)])
                .map(|mut it| it.next().is_some())
        };
        triples_in(stored, id, |subject| {
            let is_value =
                || Ok(has([Some(id), None, Some(subject)])? && has([Some(subject), Some(stored.id(TYPE)?), None])?);
            if subject == id { Ok(false) } else { is_value().map(|is_value: bool| !is_value) }
        })
    }
}
