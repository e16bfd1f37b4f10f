//! From statements in RDF-star to those that a model must lose and gain.
//!
//! Where a claim asserts its triple, the rules are those of edge properties: metadata asserts the triple that it is about,
//! and goes when that does.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;

use edgelore_model::{GraphName, Iri, Quad, Term, TermRef, Triple};

use super::lookups::{Claim, Lookups};
use super::template::{Edge, Node};
use crate::shape::{self, Identifiers, Part, Shape};
use crate::{Result, identifiers, vocab};

/// An identifier, and the statement that it is a claim of.
type Key = (Term, Quad);

fn key(claim: &Claim) -> Key {
    (claim.id.clone(), claim.triple.clone().in_graph(claim.graph.clone()))
}

pub struct Changes<'a> {
    lookups: &'a Lookups<'a>,
    shape: Shape,
    quotes: bool,
    asserts: bool,
    blank_reifiers: BTreeSet<&'a Term>,
    /// Statements about identifiers, as in the neutral form.
    added: BTreeSet<Quad>,
    removed: BTreeSet<Quad>,
    /// The claims that the added statements are about, with whether each is new.
    needed: BTreeMap<Key, bool>,
    dropped: BTreeMap<Key, Vec<Quad>>,
    /// For each removed statement of a shared identifier, the triples that it was removed for.
    unshared: BTreeMap<(Quad, Term), BTreeSet<Triple>>,
}

impl<'a> Changes<'a> {
    /// The statements to delete, and those to insert.
    pub fn work_out(
        delete: &[(Edge, GraphName)],
        insert: &'a [(Edge, GraphName)],
        lookups: &'a Lookups<'a>,
    ) -> Result<[Vec<Quad>; 2]> {
        let (modelling, encoding) = (lookups.rewriter.target.modelling, lookups.rewriter.encoding);
        let (added, removed, needed, dropped, unshared) = Default::default();
        let shape = encoding.shape().ok_or_else(|| modelling.model.unwritable())?;
        let (quotes, asserts) = (encoding.holds().quotes, modelling.asserts() || !encoding.holds().unasserted);
        let reifiers =
            insert.iter().filter(|(edge, _)| edge.predicate.as_str() == vocab::REIFIES).map(|it| &it.0.subject);
        let blank = |node: &'a Node| if let Node::Term(id @ Term::BlankNode(_)) = node { Some(id) } else { None };
        let blank_reifiers = reifiers.filter_map(blank).collect();
        let mut changes =
            Self { lookups, shape, quotes, asserts, blank_reifiers, added, removed, needed, dropped, unshared };
        insert.iter().for_each(|(edge, graph)| changes.insert(edge, graph));
        delete.iter().for_each(|(edge, graph)| changes.delete(edge, graph));
        changes.cascade();
        changes.collect_idle_claims();
        let is_whole = |((statement, id), triples): &(&(Quad, Term), &BTreeSet<Triple>)| {
            !changes.removed.contains(statement)
                || !lookups.mentions(id).contains(statement)
                || lookups.claims_with(id).iter().all(|claim| triples.contains(&claim.triple))
        };
        match changes.unshared.iter().find(|entry| !is_whole(entry)) {
            Some(((_, id), _)) => Err(super::shared_group(id)),
            None => Ok([changes.deletions(), changes.insertions()]),
        }
    }

    /// The identifiers of a triple's claims.
    fn ids_of(&self, triple: &Triple) -> BTreeSet<Term> {
        let term = Term::from(triple.clone());
        let own = (self.quotes && !self.lookups.mentions(&term).is_empty()).then_some(term);
        self.lookups.claims_of(triple).iter().map(|claim| claim.id.clone()).chain(own).collect()
    }

    /// A blank node that is made a reifier needs a name where an identifier is a predicate.
    fn usable(&self, term: &Term) -> Term {
        let needs_name = self.shape.identifiers == Identifiers::Iris && self.blank_reifiers.contains(term);
        if needs_name { identifiers::of_claim(&[term.as_ref()]).into() } else { term.clone() }
    }

    fn insert(&mut self, edge: &Edge, graph: &GraphName) {
        if let (vocab::REIFIES, Node::Term(id), Node::Quoted(reified, _)) =
            (edge.predicate.as_str(), &edge.subject, &edge.object)
        {
            let triples = self.triples_to_insert(reified, graph);
            return triples.into_iter().for_each(|triple| self.need(self.usable(id), triple, graph));
        }
        let triples = self.triples_to_insert(edge, graph);
        self.added.extend(triples.into_iter().map(|triple| triple.in_graph(graph.clone())));
    }

    fn triples_to_insert(&mut self, edge: &Edge, graph: &GraphName) -> Vec<Triple> {
        let [subjects, objects] = [&edge.subject, &edge.object].map(|node| match node {
            Node::Term(term) => BTreeSet::from([self.usable(term)]),
            Node::Quoted(quoted, claim) => self.ids_to_insert(quoted, claim.as_ref(), graph),
        });
        product(&subjects, &edge.predicate, &objects)
    }

    /// What is said of a triple goes to the claim that the pattern matched, else to each that is its alone, else to a new one.
    fn ids_to_insert(&mut self, edge: &Edge, matched: Option<&Term>, graph: &GraphName) -> BTreeSet<Term> {
        let (lookups, mut all) = (self.lookups, BTreeSet::new());
        if let Some(id) = matched.filter(|id| !lookups.is_shared(id)) {
            let triple = id.as_triple().or(lookups.claims_with(id).first().map(|claim| &claim.triple));
            triple.into_iter().for_each(|triple| self.need(id.clone(), triple.clone(), graph));
            return BTreeSet::from([id.clone()]);
        }
        for triple in crate::deeper(|| self.triples_to_insert(edge, graph)) {
            let mut ids = self.ids_of(&triple);
            ids.retain(|id| !lookups.is_shared(id));
            // A member of a group may be nothing but that.
            if ids.len() > 1 {
                ids.retain(|id| !lookups.mentions(id).is_empty());
            }
            if ids.is_empty() {
                ids.insert(self.new_id(&triple));
            }
            ids.iter().for_each(|id| self.need(id.clone(), triple.clone(), graph));
            all.extend(ids);
        }
        all
    }

    fn new_id(&self, triple: &Triple) -> Term {
        if self.quotes {
            return triple.clone().into();
        }
        let id = identifiers::of_triple(&terms(triple), self.shape.identifiers);
        self.lookups.made.borrow_mut().insert(id.clone());
        id
    }

    fn need(&mut self, id: Term, triple: Triple, graph: &GraphName) {
        let is_there = id.as_triple().is_some()
            || self.lookups.claims_of(&triple).iter().any(|it| it.id == id && it.graph == *graph);
        let statement = triple.in_graph(graph.clone());
        if self.asserts {
            self.added.insert(statement.clone());
        }
        self.needed.insert((id, statement), !is_there);
    }

    fn delete(&mut self, edge: &Edge, graph: &GraphName) {
        if let (vocab::REIFIES, Node::Term(id), Node::Quoted(reified, _)) =
            (edge.predicate.as_str(), &edge.subject, &edge.object)
        {
            let triples: Vec<_> = self.triples_to_delete(reified).into_iter().map(|(triple, _)| triple).collect();
            let claims =
                self.lookups.claims_with(id).iter().filter(|it| it.graph == *graph && triples.contains(&it.triple));
            return claims.for_each(|claim| self.release(claim));
        }
        for (triple, origins) in self.triples_to_delete(edge) {
            let statement = triple.in_graph(graph.clone());
            for (id, triple) in origins.into_iter().filter(|(id, _)| self.lookups.is_shared(id)) {
                self.unshared.entry((statement.clone(), id)).or_default().insert(triple);
            }
            if !self.added.contains(&statement) {
                self.removed.insert(statement);
            }
        }
    }

    /// Each with the claims that its ends were found as.
    fn triples_to_delete(&self, edge: &Edge) -> Vec<(Triple, Vec<(Term, Triple)>)> {
        let [subjects, objects] = [&edge.subject, &edge.object].map(|node| match node {
            Node::Term(term) => vec![(term.clone(), None)],
            Node::Quoted(quoted, matched) => {
                let triples = crate::deeper(|| self.triples_to_delete(quoted)).into_iter();
                let ids =
                    |triple: &Triple| matched.clone().map_or_else(|| self.ids_of(triple), |id| BTreeSet::from([id]));
                triples
                    .flat_map(|(triple, _)| ids(&triple).into_iter().map(move |id| (id, Some(triple.clone()))))
                    .collect()
            }
        });
        let pairs = subjects.iter().flat_map(|subject| objects.iter().map(move |object| [subject, object]));
        let with_origins = |ends: [&(Term, Option<Triple>); 2]| {
            let origins = ends.into_iter().filter_map(|(id, triple)| Some((id.clone(), triple.clone()?))).collect();
            (Triple::new(ends[0].0.clone(), edge.predicate.clone(), ends[1].0.clone()), origins)
        };
        pairs.map(with_origins).collect()
    }

    /// Drops a claim, and leaves its triple as true as it was.
    fn release(&mut self, claim: &Claim) {
        let key = key(claim);
        if !self.needed.contains_key(&key) {
            if self.lookups.rewriter.target.modelling.asserts() && !self.removed.contains(&key.1) {
                self.added.insert(key.1.clone());
            }
            self.dropped.entry(key).or_default().extend(claim.structure.iter().cloned());
        }
    }

    /// A triple that goes takes its claims with it, and a claim's last triple its metadata.
    fn cascade(&mut self) {
        let (lookups, mut pending): (_, Vec<_>) =
            (self.lookups, self.removed.iter().filter(|_| self.asserts).cloned().collect());
        while let Some(statement) = pending.pop() {
            let triple = statement.triple();
            let claims: Vec<_> =
                lookups.claims_of(&triple).iter().filter(|claim| claim.graph == statement.graph).collect();
            claims.iter().for_each(|claim| self.release(claim));
            let is_gone =
                |id: &&Term| lookups.claims_with(id).iter().all(|claim| self.dropped.contains_key(&key(claim)));
            let is_known = |id: &&Term| !lookups.claims_with(id).is_empty();
            let mut lost: Vec<_> = claims
                .iter()
                .map(|it| &it.id)
                .filter(is_known)
                .filter(is_gone)
                .flat_map(|id| lookups.mentions(id))
                .collect();
            if self.quotes {
                lost.extend(lookups.mentions(&triple.into()).iter().filter(|it| it.graph == statement.graph));
            }
            pending.extend(
                lost.into_iter().filter(|it| !self.added.contains(it) && self.removed.insert((*it).clone())).cloned(),
            );
        }
    }

    /// A claim whose last metadata goes has nothing left to say, and nor may those that only it spoke of.
    fn collect_idle_claims(&mut self) {
        let (lookups, ends) = (self.lookups, |statement: &Quad| [statement.subject.clone(), statement.object.clone()]);
        let spoken_of = self.added.iter().chain(self.needed.keys().map(|(_, statement)| statement));
        let kept: BTreeSet<_> = spoken_of.flat_map(ends).collect();
        let mut pending: BTreeSet<_> =
            self.removed.iter().chain(self.dropped.values().flatten()).flat_map(ends).collect();
        let mut released = BTreeSet::new();
        while let Some(id) = pending.pop_first() {
            // Where a quoted triple is all that asserts it, it must outlast its metadata.
            if let Some(triple) = id.as_triple().filter(|_| self.quotes && self.asserts) {
                let gone = lookups.mentions(&id).iter().filter(|it| self.removed.contains(it));
                let asserted = gone.map(|it| triple.clone().in_graph(it.graph.clone()));
                self.added.extend(asserted.filter(|it| !self.removed.contains(it)).collect::<Vec<_>>());
            }
            let claims = lookups.claims_with(&id);
            let is_dropped =
                |user: &Term| lookups.claims_with(user).iter().all(|claim| self.dropped.contains_key(&key(claim)));
            if !claims.is_empty()
                && !kept.contains(&id)
                && lookups.mentions(&id).iter().all(|statement| self.removed.contains(statement))
                && lookups.users(&id).iter().all(is_dropped)
                && released.insert(id.clone())
            {
                for claim in claims {
                    self.release(claim);
                    pending.extend(claim.structure.iter().chain([&key(claim).1]).flat_map(ends));
                }
            }
        }
    }

    /// The claims of a statement that stay.
    fn survivors(&self, statement: &Quad) -> impl Iterator<Item = &Claim> {
        let (claims, graph) = (self.lookups.claims_of(&statement.triple()).iter(), statement.graph.clone());
        claims.filter(move |claim| claim.graph == graph && !self.dropped.contains_key(&key(claim)))
    }

    /// What keeps a graph of which nothing is said from being taken for an ordinary one.
    fn marker(&self, id: &Term) -> Option<Quad> {
        let [typed, class] = [vocab::TYPE, vocab::WB_STATEMENT].map(Iri::new_unchecked);
        self.shape.is_in_own_graph.then(|| Triple::new(id.clone(), typed, class).into())
    }

    fn deletions(&self) -> Vec<Quad> {
        let mut all = self.removed.clone();
        if self.shape.is_in_own_graph {
            let own = |it: &Quad| Some(it.triple().in_graph(GraphName::from_term(it.subject.clone())?));
            all.extend(self.removed.iter().filter_map(own));
        }
        for ((id, statement), structure) in &self.dropped {
            let is_needed = |quad: &&Quad| self.survivors(statement).any(|claim| claim.structure.contains(quad));
            all.extend(structure.iter().filter(|quad| !is_needed(quad)).cloned());
            let is_gone = |claim| self.dropped.contains_key(&key(claim));
            all.extend(self.marker(id).filter(|_| self.lookups.claims_with(id).iter().all(is_gone)));
            for parts in self.shape.statements.iter().filter(|parts| parts[1] == Part::Fixed(vocab::TYPE)) {
                let classes = match parts[2] {
                    Part::Fixed(class) => vec![class],
                    Part::ByLevel(of_data, of_metadata) => vec![of_data, of_metadata],
                    _ => Vec::new(),
                };
                let typed = |class| Triple::new(id.clone(), Iri::new_unchecked(vocab::TYPE), Iri::new_unchecked(class));
                all.extend(classes.into_iter().map(|class| typed(class).in_graph(statement.graph.clone())));
            }
        }
        let replaced = self.needed.iter().filter(|(_, is_new)| **is_new && self.shape.replaces_statement);
        all.extend(replaced.map(|((_, statement), _)| statement).filter(|it| self.lookups.may_hold(it)).cloned());
        all.into_iter().collect()
    }

    fn insertions(&self) -> Vec<Quad> {
        let mut new: Vec<_> = self.needed.iter().filter(|(_, is_new)| **is_new).map(|(key, _)| key.clone()).collect();
        let claimed: BTreeSet<_> = self.needed.keys().map(|(_, statement)| statement).collect();
        let predicates: BTreeMap<_, _> = self.needed.keys().map(|(id, statement)| (id, &statement.predicate)).collect();
        let mut all = Vec::new();
        for statement in &self.added {
            if self.shape.replaces_statement
                && (claimed.contains(statement) || self.survivors(statement).next().is_some())
            {
                continue;
            }
            // It would look like one more way to that claim's value.
            let of_object = || {
                predicates.get(&statement.object).copied().or(self
                    .lookups
                    .claims_with(&statement.object)
                    .first()
                    .map(|it| &it.triple.predicate))
            };
            if self.shape.suffix().is_some() && of_object() == Some(&statement.predicate) {
                new.push((self.new_id(&statement.triple()), statement.clone()));
            } else {
                all.push(statement.clone());
            }
        }
        let spoken_of: BTreeSet<_> =
            self.added.iter().chain(claimed).flat_map(|statement| [&statement.subject, &statement.object]).collect();
        all.extend(new.iter().filter(|(id, _)| !spoken_of.contains(id)).filter_map(|(id, _)| self.marker(id)));
        let mut emit = |[subject, predicate, object]: [TermRef<'_>; 3], graph: Option<TermRef<'_>>| {
            let graph = graph.and_then(|name| GraphName::from_term(name.into_owned())).unwrap_or_default();
            let predicate = predicate.into_owned().as_iri().cloned();
            all.extend(predicate.map(|it| Triple::new(subject.into_owned(), it, object.into_owned()).in_graph(graph)));
            Ok::<_, Infallible>(())
        };
        for (index, (id, statement)) in new.iter().enumerate() {
            let (triple, graph) = (statement.triple(), statement.graph.as_term());
            let is_about_metadata = predicates.contains_key(&statement.subject);
            let mut claim =
                shape::Claim { id: id.as_ref(), triple: terms(&triple), graph, is_about_metadata, number: 0 };
            claim.number = claim.number_by_content();
            let neighbours = new[index.saturating_sub(1)..].iter().take(3).filter(|other| other.0 == *id);
            let others = self.lookups.claims_with(id).iter().map(|other| other.triple.clone());
            let is_shared = others.chain(neighbours.map(|other| other.1.triple())).any(|other| other != triple);
            let Ok(()) = self
                .shape
                .spell(claim, is_shared, &mut emit)
                .and_then(|()| claim.spell(self.shape.vocabulary, &mut emit));
        }
        all
    }
}

fn terms(triple: &Triple) -> [TermRef<'_>; 3] {
    [triple.subject.as_ref(), TermRef::Iri(triple.predicate.as_str()), triple.object.as_ref()]
}

fn product(subjects: &BTreeSet<Term>, predicate: &Iri, objects: &BTreeSet<Term>) -> Vec<Triple> {
    let with = |subject: &Term| {
        objects.iter().map(|object| Triple::new(subject.clone(), predicate.clone(), object.clone())).collect::<Vec<_>>()
    };
    subjects.iter().flat_map(with).collect()
}
