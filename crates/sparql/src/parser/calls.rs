//! Calls of property functions, which are written as triples with lists, or for Stardog's search also as a service.

use std::collections::{HashMap, HashSet};

use edgelore_model::vocab::{rdf, stardog};
use edgelore_model::{Iri, Term};

use super::{Parser, Result};
use crate::algebra::{Pattern, TermPattern, TriplePattern};

/// What the search service is told, in the order of the property function's places.
const SEARCH_PARAMETERS: [&str; 7] = ["result", "score", "highlight", "query", "threshold", "limit", "offset"];

fn iri(place: &TermPattern) -> Option<&Iri> {
    if let TermPattern::Term(Term::Iri(iri)) = place { Some(iri) } else { None }
}

fn is(place: &TermPattern, name: &str) -> bool {
    iri(place).is_some_and(|iri| iri.as_str() == name)
}

/// The member and the rest of each cell of the lists in some triples.
#[derive(Default)]
struct Lists {
    cells: HashMap<TermPattern, [Option<TermPattern>; 2]>,
    /// The cells that have become arguments.
    used: HashSet<TermPattern>,
}

impl Lists {
    fn link(triple: &TriplePattern) -> Option<usize> {
        let is_blank = matches!(&triple.subject, TermPattern::Variable(node) if node.is_hidden());
        [rdf::FIRST, rdf::REST].iter().position(|link| is_blank && is(&triple.predicate, link))
    }

    /// The members of the list that starts at `head`, or else `head` alone.
    fn arguments(&mut self, head: &TermPattern) -> Vec<TermPattern> {
        let (mut cell, mut members) = (head, Vec::new());
        while let Some([Some(member), Some(rest)]) = self.cells.get(cell).filter(|_| members.len() < self.cells.len()) {
            members.push((cell, member));
            cell = rest;
        }
        if !is(cell, rdf::NIL) {
            return vec![head.clone()];
        }
        self.used.extend(members.iter().map(|(cell, _)| (*cell).clone()));
        members.into_iter().map(|(_, member)| member.clone()).collect()
    }
}

impl Parser<'_> {
    fn function_of<'t>(&self, triple: &'t TriplePattern) -> Option<&'t Iri> {
        iri(&triple.predicate).filter(|name| self.options.property_functions.contains(name))
    }

    /// The patterns of one block, with the calls taken out of their triples.
    pub(super) fn with_calls(&self, patterns: Vec<Pattern>) -> Vec<Pattern> {
        let triples = || patterns.iter().flat_map(|it| if let Pattern::Bgp(triples) = it { &triples[..] } else { &[] });
        if triples().all(|triple| self.function_of(triple).is_none()) {
            return patterns;
        }
        let mut lists = Lists::default();
        for (link, triple) in triples().filter_map(|triple| Some((Lists::link(triple)?, triple))) {
            lists.cells.entry(triple.subject.clone()).or_default()[link] = Some(triple.object.clone());
        }
        let call = |triple: &TriplePattern| {
            let name = self.function_of(triple)?.clone();
            let (subjects, objects) = (lists.arguments(&triple.subject), lists.arguments(&triple.object));
            Some(Pattern::Call { name, subjects, objects })
        };
        let mut calls = triples().map(call).collect::<Vec<_>>().into_iter();
        let mut parts = Vec::new();
        for pattern in patterns {
            let Pattern::Bgp(triples) = pattern else {
                parts.push(pattern);
                continue;
            };
            // The triples stay together, where the first of them stood.
            let (mut plain, mut later) = (Vec::new(), Vec::new());
            for (triple, call) in triples.into_iter().zip(calls.by_ref()) {
                match call {
                    Some(call) if plain.is_empty() => parts.push(call),
                    Some(call) => later.push(call),
                    None if Lists::link(&triple).is_some() && lists.used.contains(&triple.subject) => {}
                    None => plain.push(triple),
                }
            }
            parts.extend((!plain.is_empty()).then_some(Pattern::Bgp(plain)).into_iter().chain(later));
        }
        parts
    }

    /// `SERVICE name { inner }`, whose group stands `at` there.
    pub(super) fn service(&mut self, name: TermPattern, at: usize, inner: Pattern, silent: bool) -> Result<Pattern> {
        let is_search =
            |it: &&Iri| it.as_str() == stardog::SEARCH_SERVICE && self.options.property_functions.contains(it);
        let Some(name) = iri(&name).filter(is_search).cloned() else {
            return Ok(Pattern::Service { name, inner: Box::new(inner), silent });
        };
        let wrong = |problem: &str| {
            let hint = "write { [] fts:query 'words' ; fts:result ?literal }, and perhaps fts:score, fts:highlight, \
                fts:threshold, fts:limit and fts:offset, each once";
            self.scan.error_at(at, problem).with_hint(hint)
        };
        let Pattern::Bgp(triples) = inner else { return Err(wrong("the search service takes only its parameters")) };
        let mut given = SEARCH_PARAMETERS.map(|_| None);
        for TriplePattern { predicate, object, .. } in triples {
            let word = iri(&predicate).and_then(|it| it.as_str().strip_prefix(stardog::SEARCH));
            let place = SEARCH_PARAMETERS.iter().position(|known| word == Some(known));
            if place.is_none_or(|place| given[place].replace(object).is_some()) {
                return Err(wrong("the search service has an unknown or repeated parameter"));
            }
        }
        let [result, score, highlight, Some(query), threshold, limit, offset] = given else {
            return Err(wrong("the search service needs a query"));
        };
        let wanted = [result, score].map(|it| it.unwrap_or_else(|| TermPattern::Variable(self.hidden_variable())));
        let default = || TermPattern::Term(Iri::new_unchecked(rdf::NIL).into());
        let objects = [Some(query), threshold, limit, offset].map(|it| it.unwrap_or_else(default)).into();
        Ok(Pattern::Call { name, subjects: wanted.into_iter().chain(highlight).collect(), objects })
    }
}
