//! What an update must know of the data, fetched in batches.
//!
//! Work that needs a fact which is not yet known goes on as if there were nothing. All that it missed is then fetched at
//! once, and the work is done again, so it takes as many rounds as the metadata is deep.

use std::cell::RefCell;
use std::hash::Hash;

use edgelore_model::{GraphName, MAX_NESTING, Quad, Term, Triple};
use edgelore_sparql::algebra::{Pattern, Prologue, QuadPattern, TermPattern, TriplePattern, Variable};
use foldhash::{HashMap, HashSet};

use super::{Row, Select, selection};
use crate::draft::*;
use crate::rewrite::{Rewriter, Target};
use crate::{ModelError, Result};

/// How many keys go in one query. Other stores refuse long texts.
const BATCH: usize = 500;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Claim {
    pub id: Term,
    pub triple: Triple,
    pub graph: GraphName,
    /// The statements that make it one.
    pub structure: Vec<Quad>,
}

/// The answers to one kind of question, and the questions that are open.
pub struct Facts<K, V> {
    known: HashMap<K, Vec<V>>,
    missed: RefCell<HashSet<K>>,
}

impl<K: Clone + Eq + Hash, V> Facts<K, V> {
    fn new() -> Self {
        Self { known: HashMap::default(), missed: RefCell::default() }
    }

    fn get(&self, key: &K, may_exist: bool) -> &[V] {
        let known = self.known.get(key);
        if known.is_none() && may_exist {
            self.missed.borrow_mut().insert(key.clone());
        }
        known.map_or(&[], Vec::as_slice)
    }

    fn take_missed(&mut self) -> Vec<K> {
        let missed: Vec<_> = self.missed.take().into_iter().collect();
        self.known.extend(missed.iter().map(|key| (key.clone(), Vec::new())));
        missed
    }

    fn add(&mut self, key: &K, value: V) {
        if let Some(values) = self.known.get_mut(key) {
            values.push(value);
        }
    }
}

pub struct Lookups<'a> {
    pub rewriter: Rewriter<'a>,
    prologue: Prologue,
    select: Select<'a>,
    /// Nodes that the data cannot have.
    pub fresh: HashSet<Term>,
    /// The same, for identifiers that are made along the way.
    pub made: RefCell<HashSet<Term>>,
    by_triple: Facts<Triple, Claim>,
    by_id: Facts<Term, Claim>,
    mentions: Facts<Term, Quad>,
    uses: Facts<Term, Term>,
}

/// The variables for an identifier, a subject, a predicate, an object and a graph.
fn places() -> [TermPattern; 5] {
    ["id", "subject", "predicate", "object", "graph"].map(|name| TermPattern::Variable(Variable::new(name)))
}

impl<'a> Lookups<'a> {
    pub fn new(target: Target<'a>, prologue: &Prologue, select: Select<'a>) -> Result<Self> {
        let rewriter = Rewriter::new(Target::new(target.modelling, target.site, &[]), None)?;
        let prologue = Prologue { reading: target.text_reading(), ..prologue.clone() };
        let (by_triple, by_id, mentions, uses) = (Facts::new(), Facts::new(), Facts::new(), Facts::new());
        Ok(Self {
            rewriter,
            prologue,
            select,
            fresh: HashSet::default(),
            made: RefCell::default(),
            by_triple,
            by_id,
            mentions,
            uses,
        })
    }

    /// What `work` gives once it knows all that it asks for.
    pub fn settle<T>(&mut self, work: impl Fn(&Self) -> T) -> Result<T> {
        for _ in 0..4 * MAX_NESTING {
            self.made.take();
            let result = work(self);
            if !self.fetch()? {
                return Ok(result);
            }
        }
        Err(ModelError::Limit(format!("metadata may be at most {MAX_NESTING} levels deep")))
    }

    fn may_exist(&self, term: &Term) -> bool {
        match term {
            Term::Triple(triple) => self.may_exist(&triple.subject) && self.may_exist(&triple.object),
            _ => !self.fresh.contains(term) && !self.made.borrow().contains(term),
        }
    }

    pub fn may_hold(&self, statement: &Quad) -> bool {
        self.may_exist(&statement.subject) && self.may_exist(&statement.object)
    }

    pub fn claims_of(&self, triple: &Triple) -> &[Claim] {
        self.by_triple.get(triple, self.may_exist(&triple.subject) && self.may_exist(&triple.object))
    }

    pub fn claims_with(&self, id: &Term) -> &[Claim] {
        self.by_id.get(id, matches!(id, Term::Iri(_) | Term::BlankNode(_)) && self.may_exist(id))
    }

    /// The statements that have `id` as their subject or object.
    pub fn mentions(&self, id: &Term) -> &[Quad] {
        self.mentions.get(id, self.may_exist(id))
    }

    /// The claims that speak of `id`, and the groups that have it as a member.
    pub fn users(&self, id: &Term) -> &[Term] {
        self.uses.get(id, true)
    }

    pub fn is_shared(&self, id: &Term) -> bool {
        self.claims_with(id).windows(2).any(|pair| pair[0].triple != pair[1].triple)
    }

    /// The term with triple terms in place of identifiers. Another store's blank nodes cannot be looked up.
    pub fn unfolded(&self, term: &Term) -> Term {
        self.unfolded_within(term, &mut { MAX_NESTING }).unwrap_or_else(|| term.clone())
    }

    fn unfolded_within(&self, term: &Term, room: &mut usize) -> Option<Term> {
        let triple = match term {
            Term::Triple(triple) => triple,
            Term::Iri(_)
                if !self.is_shared(term)
                    && let [claim, ..] = self.claims_with(term) =>
            {
                &claim.triple
            }
            _ => return Some(term.clone()),
        };
        *room = room.checked_sub(1)?;
        let [subject, object] = [&triple.subject, &triple.object].map(|end| self.unfolded_within(end, room));
        Some(Triple::new(subject?, triple.predicate.clone(), object?).into())
    }

    /// Returns whether anything had been missed.
    fn fetch(&mut self) -> Result<bool> {
        let [id, subject, predicate, object, _] = &places();
        let (triples, ids) = (self.by_triple.take_missed(), self.by_id.take_missed());
        let (mentioned, used) = (self.mentions.take_missed(), self.uses.take_missed());
        let mut by_predicate = HashMap::<_, Vec<Row>>::default();
        for Triple { subject, predicate, object } in triples.iter().cloned() {
            by_predicate.entry(predicate).or_default().push(vec![Some(subject), Some(object)]);
        }
        for (name, keys) in by_predicate {
            for claim in self.claims(&[subject, object], &keys, &iri(name.as_str()))? {
                self.by_triple.add(&claim.triple.clone(), claim);
            }
        }
        let keys = |terms: &[Term]| terms.iter().map(|term| vec![Some(term.clone())]).collect::<Vec<Row>>();
        for claim in self.claims(&[id], &keys(&ids), predicate)? {
            self.by_id.add(&claim.id.clone(), claim);
        }
        let any = triple([subject, predicate, object]);
        for end in [subject, object] {
            let pattern = self.rewriter.statement(&any)?.0;
            for solution in self.solutions(&[end], &keys(&mentioned), pattern)? {
                if let Some((key, quad)) = solution.term(end).zip(solution.quad(&any, None)) {
                    self.mentions.add(&key, quad);
                }
            }
            let claims = self.rewriter.forms(id, &any)?.into_iter().filter(|form| !form.own.is_empty());
            let mut uses: Vec<_> = claims.map(Form::pattern).collect();
            uses.extend(self.rewriter.group_links()?.into_iter().map(|link| bgp([[end, &iri(link), id]])));
            for solution in self.solutions(&[end], &keys(&used), union(uses))? {
                solution.term(end).zip(solution.term(id)).into_iter().for_each(|(key, user)| self.uses.add(&key, user));
            }
        }
        Ok(triples.len() + ids.len() + mentioned.len() + used.len() > 0)
    }

    fn claims(&self, given: &[&TermPattern], keys: &[Row], predicate: &TermPattern) -> Result<Vec<Claim>> {
        let ([id, subject, _, object, _], mut claims) = (&places(), Vec::new());
        let wanted = triple([subject, predicate, object]);
        let forms = if keys.is_empty() { Vec::new() } else { self.rewriter.forms(id, &wanted)? };
        for form in forms.into_iter().filter(|form| !form.own.is_empty()) {
            let own = form.own.clone();
            for solution in self.solutions(given, keys, form.pattern())? {
                let structure =
                    own.iter().filter_map(|QuadPattern { triple, graph }| solution.quad(triple, graph.as_ref()));
                let (structure, claimed) = (structure.collect(), solution.term(id).zip(solution.quad(&wanted, None)));
                claims.extend(claimed.map(|(id, quad)| Claim {
                    id,
                    triple: quad.triple(),
                    graph: quad.graph,
                    structure,
                }));
            }
        }
        Ok(claims)
    }

    /// The solutions of `pattern` in each graph, for each of `keys` as the values of `given`.
    fn solutions(&self, given: &[&TermPattern], keys: &[Row], pattern: Pattern) -> Result<Vec<Solution>> {
        let (target, [.., graph], mut solutions) = (self.rewriter.target, places(), Vec::new());
        let has_graphs =
            self.rewriter.encoding.holds().graphs && target.site.stored().is_none_or(|it| it.has_named_graphs());
        let triples =
            pattern.parts().flat_map(|part| if let Pattern::Bgp(triples) = part { triples.as_slice() } else { &[] });
        let mut variables = pattern.in_scope_variables();
        variables.extend(triples.flat_map(TriplePattern::variables).chain(graph.variables()).cloned());
        variables.sort();
        variables.dedup();
        for batch in keys.chunks(BATCH).filter(|_| pattern != nothing()) {
            let table = Pattern::Values {
                variables: given.iter().flat_map(|it| it.variables()).cloned().collect(),
                rows: batch.to_vec(),
            };
            for graph in [None].into_iter().chain(has_graphs.then(|| Some(graph.clone()))) {
                let inner = join([table.clone(), in_graph(graph, pattern.clone())]);
                let rows =
                    (self.select)(&selection(inner, variables.clone(), &self.prologue, target.dataset(None)?), false)?;
                let bound = |row: Row| {
                    variables.iter().cloned().zip(row).filter_map(|(name, cell)| Some((name, cell?))).collect()
                };
                solutions.extend(rows.into_iter().map(|row| Solution(bound(row))));
            }
        }
        Ok(solutions)
    }
}

struct Solution(HashMap<Variable, Term>);

impl Solution {
    fn term(&self, place: &TermPattern) -> Option<Term> {
        match place {
            TermPattern::Term(term) => Some(term.clone()),
            TermPattern::Variable(variable) => self.0.get(variable).cloned(),
            TermPattern::Triple(triple) => self.triple(triple).map(Term::from),
            TermPattern::BlankNode(_) => None,
        }
    }

    fn triple(&self, triple: &TriplePattern) -> Option<Triple> {
        let [subject, predicate, object] = triple.places().map(|place| self.term(place));
        Some(Triple::new(subject?, predicate?.as_iri()?.clone(), object?))
    }

    /// In `graph`, or else in the graph that the solution was found in.
    fn quad(&self, triple: &TriplePattern, graph: Option<&TermPattern>) -> Option<Quad> {
        let name = self.term(graph.unwrap_or(&places()[4]));
        Some(self.triple(triple)?.in_graph(name.and_then(GraphName::from_term).unwrap_or_default()))
    }
}
