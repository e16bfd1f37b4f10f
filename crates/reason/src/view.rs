//! What a query with reasoning reads: a snapshot, with the inferences of each active graph patched in.

use std::sync::Arc;

use edgelore_engine::{OWN_TERM, OwnTerms, Read, RowCursor, Scope, Slot, Source};
use edgelore_model::{Iri, TermRef};
use edgelore_store::{Id, Order, Patch, Relation, Row, Snapshot};
use foldhash::HashSet;

use crate::datalog::{Arg, Atom, Closure, Key, MOST_PARTS};
use crate::equality::Aliases;
use crate::state::Consequences;
use crate::terms::{Frozen, Terms};
use crate::vocabulary::Word;
use crate::{Result, SameAs, Schema};

/// It never changes, and is complete only for the query that it was provided for.
pub struct View {
    pub(crate) data: Snapshot,
    pub(crate) schema: Arc<Schema>,
    pub(crate) mode: SameAs,
    pub(crate) epoch: u64,
    pub(crate) aliases: Arc<Aliases>,
    pub(crate) terms: Terms,
    pub(crate) own_terms: Frozen,
    pub(crate) triple_terms: [Patch; 1],
    pub(crate) scopes: Vec<Inferred>,
}

pub(crate) struct Inferred {
    pub scope: Scope,
    /// Those that are complete.
    pub keys: Arc<HashSet<Key>>,
    pub last_step: Option<Arc<Consequences>>,
    /// On top of the snapshot.
    pub ordinary: [Patch; 2],
    /// In place of it.
    pub computed: [Patch; 2],
}

/// What a query needs in one scope.
pub(crate) struct Need {
    pub scope: Scope,
    pub keys: Vec<Key>,
    /// Its joins, if each has a constant to start from.
    pub goals: Option<Vec<Vec<Atom>>>,
}

impl View {
    /// The name that stands for an individual.
    pub fn canonical(&self, id: Id) -> Id {
        self.aliases.canonical(id)
    }

    /// Its terms, to which more can be added without its knowing.
    #[doc(hidden)]
    pub fn fork_terms(&self) -> Terms {
        self.terms.table.fork(&self.data)
    }

    /// For reading all statements with some predicates, or with any.
    pub(crate) fn read_of(&self, scope: &Scope, predicates: Option<&[&Iri]>) -> Result<Read> {
        let mut slots = Vec::from_iter(predicates.is_none().then_some(Slot::Any));
        for name in predicates.into_iter().flatten().map(|iri| TermRef::Iri(iri.as_str())) {
            let id = self.data.id_of(name)?.or(self.own_terms.id_of(name)?);
            slots.extend(id.filter(|&id| !self.computes(id, None)).map(Slot::Constant));
        }
        Ok(Read { scope: scope.clone(), triples: slots.into_iter().map(|slot| [Slot::Any, slot, Slot::Any]).collect() })
    }

    /// At least the inferences with those predicates that have come or gone since `before`, if that is known.
    pub fn inferred_since(
        &self,
        before: &Snapshot,
        scope: &Scope,
        predicates: Option<Vec<&Iri>>,
    ) -> Result<Option<Vec<Row>>> {
        let needs = self.needs(vec![self.read_of(scope, predicates.as_deref())?]);
        let step = self
            .inferred(scope)
            .and_then(|it| it.last_step.as_ref())
            .filter(|step| step.states[0].is(before) && step.states[1].is(&self.data));
        let is_complete = |step: &&Arc<Consequences>| {
            needs.iter().flat_map(|need| &need.keys).all(|&key| Closure::covers(&step.keys, key))
        };
        Ok(step.filter(is_complete).map(|step| step.rows.clone()))
    }

    fn inferred(&self, scope: &Scope) -> Option<&Inferred> {
        self.scopes.iter().find(|inferred| inferred.scope == *scope)
    }

    pub(crate) fn has(&self, need: &Need) -> bool {
        self.inferred(&need.scope).is_some_and(|it| need.keys.iter().all(|&key| Closure::covers(&it.keys, key)))
    }

    fn is_link(&self, predicate: Id) -> bool {
        self.mode != SameAs::Off && predicate == self.schema.program.atoms.words[Word::SameAs]
    }

    pub(crate) fn needs(&self, reads: Vec<Read>) -> Vec<Need> {
        let (mut needs, program) = (Vec::<Need>::new(), &self.schema.program);
        for Read { scope, triples } in reads {
            let index = needs.iter().position(|need| need.scope == scope).unwrap_or_else(|| {
                needs.push(Need { scope, keys: Vec::new(), goals: Some(Vec::new()) });
                needs.len() - 1
            });
            // Only a rule that makes values can derive a statement with a term that nothing has yet.
            let is_unknown =
                |slot: &Slot| slot.constant().is_some_and(|id| id.is_local() && id.payload() & OWN_TERM == 0);
            let (mut variables, mut atoms) = (Vec::new(), Vec::new());
            let mut arg = |slot: Slot| match slot {
                Slot::Constant(id) if !is_unknown(&slot) => Arg::Const(id),
                _ => {
                    let known = variables.iter().position(|&other| other == slot && slot != Slot::Any);
                    Arg::Var(known.unwrap_or_else(|| (variables.len(), variables.push(slot)).0).min(MOST_PARTS) as u8)
                }
            };
            for triple in triples.iter().filter(|triple| !triple[1].constant().is_some_and(|id| self.is_link(id))) {
                atoms.extend(
                    (program.makes_values || !triple.iter().any(is_unknown))
                        .then(|| program.atoms.pattern(triple.map(&mut arg))),
                );
            }
            let Need { keys, goals, .. } = &mut needs[index];
            for key in atoms.iter().map(Atom::key) {
                keys.extend((!keys.contains(&key)).then_some(key));
            }
            let is_start = |atom: &Atom| {
                atom.args[0].constant().or(atom.args[2].constant().filter(|_| !atom.is_membership)).is_some()
            };
            match atoms.iter().any(is_start) && atoms.len().max(variables.len()) <= MOST_PARTS {
                true => goals.iter_mut().for_each(|goals| goals.push(atoms.clone())),
                false => _ = goals.take_if(|_| !atoms.is_empty()),
            }
        }
        needs
    }
}

impl Source for View {
    fn dictionary(&self) -> &Snapshot {
        &self.data
    }

    fn cursor(&self, relation: Relation, order: Order) -> Box<dyn RowCursor> {
        let patches: &[_] = if relation == Relation::TripleTerms { &self.triple_terms } else { &[] };
        Box::new(self.data.patched_cursor(patches, relation, order))
    }

    fn cursor_in(&self, scope: &Scope, is_computed: bool, order: Order) -> Box<dyn RowCursor> {
        match self.inferred(scope) {
            Some(inferred) if is_computed => Box::new(Patch::cursor(&inferred.computed, scope.relation, order)),
            Some(inferred) => Box::new(self.data.patched_cursor(&inferred.ordinary, scope.relation, order)),
            None => self.cursor(scope.relation, order),
        }
    }

    fn computes(&self, predicate: Id, object: Option<Id>) -> bool {
        self.is_link(predicate) || self.schema.program.atoms.computed_word(predicate, object).is_some()
    }

    fn has_triple_terms(&self) -> bool {
        self.data.size(Relation::TripleTerms) > 0 || self.schema.program.makes_values
    }

    fn own_terms(&self) -> Option<&dyn OwnTerms> {
        Some(&self.own_terms)
    }
}
