//! Ids for every term that reasoning meets: those of the dictionary, and its own for those that schemas and rules bring.
//!
//! A term has one id. So once the dictionary gains a term that has an id here, or loses one that was taken from it, all
//! that was built on these ids must go.

use std::sync::Arc;

use edgelore_engine::{OWN_TERM, OwnTerms};
use edgelore_model::vocab::xsd;
use edgelore_model::{Iri, Literal, MAX_NESTING, Prefixes, Quad, Term, TermRef, Triple};
use edgelore_store::{Id, KeyReader, Kind, LocalTerms, Pool, Reservation, Row, Snapshot, key};
use foldhash::{HashMap, HashSet};
use parking_lot::RwLock;

use crate::{ReasonError, Result};

/// A [`Table`] over the dictionary of one state.
#[derive(Clone)]
pub struct Terms {
    shown: Snapshot,
    whole: Snapshot,
    pub table: Table,
}

/// The terms of its own. Clones share them.
#[derive(Clone)]
pub struct Table(Arc<RwLock<(Own, Reservation)>>);

#[derive(Clone, Default)]
struct Own {
    local: LocalTerms,
    /// How many of the dictionary's first texts and triple terms cover all ids that were taken from it.
    reach: [u64; 2],
    /// Those ids, where they could be hidden from a reader.
    taken: HashSet<Id>,
    notes_taken: bool,
    /// Triple terms that a reader's snapshot does not list, and their places there by subject and by object.
    unlisted: Vec<Row>,
    unlisted_by_end: HashMap<Id, Vec<u32>>,
    has_made_triples: bool,
}

fn marked(id: Id) -> Id {
    (id.bits() | OWN_TERM).into()
}

fn unmarked(id: Id) -> Id {
    (id.bits() & !OWN_TERM).into()
}

fn key_of(term: TermRef<'_>) -> Vec<u8> {
    let mut key = Vec::new();
    key::write(term, &mut key);
    key
}

impl Own {
    fn take(&mut self, id: Id) -> Id {
        if !id.kind().is_inline() {
            let reach = &mut self.reach[usize::from(id.kind() == Kind::Triple)];
            *reach = (*reach).max(id.payload() + 1);
            self.taken.extend(self.notes_taken.then_some(id));
        }
        id
    }

    fn bytes(&self) -> usize {
        let bytes = self.local.bytes() + 16 * self.taken.len() + 160 * self.unlisted.len();
        if bytes > LocalTerms::MOST_BYTES / 2 { usize::MAX / 2 } else { bytes }
    }
}

impl Table {
    /// For a schema.
    pub fn new(memory: &Pool) -> Self {
        Self(Arc::new(RwLock::new((Own { notes_taken: true, ..Own::default() }, memory.reserve()))))
    }

    /// A copy that goes on by itself, for a state that it [suits](Table::suits).
    pub fn fork(&self, data: &Snapshot) -> Terms {
        let (own, memory) = &*self.0.read();
        let own = Own { notes_taken: data.shown().is_some(), ..own.clone() };
        Self(Arc::new(RwLock::new((own, memory.pool().reserve())))).on(data)
    }

    pub fn on(&self, data: &Snapshot) -> Terms {
        Terms { shown: data.clone(), whole: data.whole(), table: self.clone() }
    }

    /// Whether it is still right on going from one state to the next.
    pub fn suits(&self, from: &Snapshot, to: &Snapshot) -> Result<bool> {
        let ((own, _), to_whole) = (&*self.0.read(), to.whole());
        let (shared, counts) = (from.shared_terms(to), to.term_counts());
        // Which triple terms a reader may see changes with the statements.
        if own.reach[0] > shared[0] || own.reach[1] > shared[1] || own.has_made_triples && to.shown().is_some() {
            return Ok(false);
        }
        let mut reader = KeyReader::default();
        if counts[0] - shared[0] < own.local.key_count() as u64 {
            for number in shared[0]..counts[0] {
                if own.local.find(to.key(Id::new(Kind::Iri, number), &mut reader)?).is_some() {
                    return Ok(false);
                }
            }
        } else {
            for index in 0..own.local.key_count() {
                if to_whole.id_of(key::parse(own.local.key_by_index(index))?)?.is_some() {
                    return Ok(false);
                }
            }
        }
        for number in (shared[1]..counts[1]).take_while(|_| !own.local.triples().is_empty()) {
            if own.local.find_triple(to.parts_of(Id::new(Kind::Triple, number))?).is_some() {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Terms {
    fn change(&self, change: impl FnOnce(&mut Own) -> Id) -> Result<Id> {
        let (own, memory) = &mut *self.table.0.write();
        let id = change(own);
        if memory.resize(own.bytes()) { Ok(id) } else { Err(ReasonError::Memory(None)) }
    }

    pub fn id(&self, term: TermRef<'_>) -> Result<Id> {
        if let TermRef::Triple(triple) = term {
            let predicate = self.iri(triple.predicate.as_str())?;
            return self.triple([self.id(triple.subject.as_ref())?, predicate, self.id(triple.object.as_ref())?]);
        }
        match self.whole.id_of(term)? {
            Some(id) if id.kind().is_inline() => Ok(id),
            Some(id) => self.change(|own| own.take(id)),
            None => self.change(|own| marked(own.local.intern(&key_of(term)).0)),
        }
    }

    pub fn iri(&self, text: &str) -> Result<Id> {
        self.id(TermRef::Iri(text))
    }

    pub fn fact(&self, triple: &Triple) -> Result<[Id; 3]> {
        Ok([self.id(triple.subject.as_ref())?, self.iri(triple.predicate.as_str())?, self.id(triple.object.as_ref())?])
    }

    /// The id of a triple term, if it has one.
    pub fn find_triple(&self, parts: [Id; 3]) -> Result<Option<Id>> {
        let stored = if parts.iter().any(|part| part.is_local()) { None } else { self.whole.id_of_triple(parts)? };
        Ok(stored.or_else(|| self.table.0.read().0.local.find_triple(parts).map(marked)))
    }

    pub fn triple(&self, parts: [Id; 3]) -> Result<Id> {
        let known = self.find_triple(parts)?;
        if let Some(id) = known.filter(|id| id.is_local()) {
            return Ok(id);
        } else if known.is_none() && self.size(parts)? > MAX_NESTING {
            return Err(ReasonError::limit(format!("a triple term may hold at most {MAX_NESTING} nested triples")));
        }
        let is_listed = known.is_some() && (self.shown.shown().is_none() || self.shown.id_of_triple(parts)?.is_some());
        self.change(|own| {
            let is_new = known.is_none_or(|id| !own.taken.contains(&id));
            let id = match known {
                Some(id) => own.take(id),
                None => marked(own.local.intern_triple(parts).0),
            };
            own.has_made_triples = true;
            if is_new && !is_listed {
                let place = own.unlisted.len() as u32;
                own.unlisted.push([parts[0], parts[1], parts[2], id]);
                [parts[0], parts[2]]
                    .into_iter()
                    .for_each(|end| own.unlisted_by_end.entry(end).or_default().push(place));
            }
            id
        })
    }

    fn size(&self, [subject, _, object]: [Id; 3]) -> Result<usize> {
        let inner = [subject, object].into_iter().filter(|end| end.kind() == Kind::Triple);
        Ok(1 + inner.map(|end| self.size(self.parts(end)?)).sum::<Result<usize>>()?)
    }

    pub fn parts(&self, id: Id) -> Result<[Id; 3]> {
        if id.is_local() {
            Ok(self.table.0.read().0.local.triple(unmarked(id)))
        } else {
            Ok(self.whole.parts_of(id)?)
        }
    }

    /// The triple terms that a reader's snapshot does not list, after the first `skipped`.
    pub fn unlisted_triples(&self, skipped: usize) -> Vec<Row> {
        self.table.0.read().0.unlisted[skipped..].to_vec()
    }

    /// Those that have `end` as their subject or object.
    pub fn unlisted_triples_with(&self, end: Id) -> Vec<Row> {
        let (own, _) = &*self.table.0.read();
        own.unlisted_by_end.get(&end).into_iter().flatten().map(|&place| own.unlisted[place as usize]).collect()
    }

    pub fn term(&self, id: Id) -> Result<Term> {
        match id.kind() {
            Kind::Triple => Ok(self.triple_of(self.parts(id)?)?.into()),
            _ if id.is_local() => Ok(key::parse(self.table.0.read().0.local.key(unmarked(id)))?.into_owned()),
            _ => Ok(self.whole.term(id)?),
        }
    }

    pub fn literal(&self, id: Id) -> Result<Option<Literal>> {
        Ok(id.kind().is_literal().then(|| self.term(id)).transpose()?.and_then(|term| term.as_literal().cloned()))
    }

    pub fn triple_of(&self, [subject, predicate, object]: [Id; 3]) -> Result<Triple> {
        let Term::Iri(predicate) = self.term(predicate)? else {
            return Err(ReasonError::invalid("a predicate must be an IRI"));
        };
        Ok(Triple::new(self.term(subject)?, predicate, self.term(object)?))
    }

    /// A stored statement.
    pub fn quad(&self, row: Row) -> Result<Quad> {
        Ok(self.whole.quad(row)?)
    }

    /// The terms as they are now, for a query. `is_public` tells which hidden ones the schema has.
    pub fn frozen(&self, is_public: impl Fn(Id) -> bool + Send + Sync + 'static) -> Frozen {
        let (own, _) = &*self.table.0.read();
        let counts = [own.local.key_count(), own.local.triples().len()];
        Frozen { terms: self.clone(), counts, is_public: Box::new(is_public) }
    }
}

/// Terms that are made while a query runs are not for it: it may have numbered them itself.
pub struct Frozen {
    terms: Terms,
    counts: [usize; 2],
    is_public: Box<dyn Fn(Id) -> bool + Send + Sync>,
}

impl Frozen {
    fn hidden(&self, id: Option<Id>) -> Option<Id> {
        id.filter(|&id| self.terms.table.0.read().0.taken.contains(&id) || (self.is_public)(id))
    }
}

impl OwnTerms for Frozen {
    fn id_of(&self, term: TermRef<'_>) -> edgelore_store::Result<Option<Id>> {
        let own = self.terms.table.0.read().0.local.find(&key_of(term)).filter(|id| id.local_index() < self.counts[0]);
        match own {
            None if self.terms.shown.shown().is_some() => Ok(self.hidden(self.terms.whole.id_of(term)?)),
            own => Ok(own.map(marked)),
        }
    }

    fn id_of_triple(&self, parts: [Id; 3]) -> Option<Id> {
        let listed = self.terms.unlisted_triples_with(parts[0]).into_iter().find(|row| row[..3] == parts);
        listed.map(|row| row[3]).filter(|&id| !id.is_local() || unmarked(id).local_index() < self.counts[1])
    }

    fn write_key(&self, id: Id, key: &mut Vec<u8>) {
        key.extend_from_slice(self.terms.table.0.read().0.local.key(unmarked(id)));
    }

    fn parts_of(&self, id: Id) -> [Id; 3] {
        self.terms.table.0.read().0.local.triple(unmarked(id))
    }
}

/// A term as in Turtle.
pub fn short(term: &Term, prefixes: &Prefixes) -> String {
    let name = |iri: &str| {
        prefixes
            .shorten(iri)
            .map_or_else(|| Iri::new_unchecked(iri).to_string(), |(prefix, local)| format!("{prefix}:{local}"))
    };
    match term {
        Term::Iri(iri) => name(iri.as_str()),
        Term::Triple(triple) => format!("<< {} >>", short_triple(triple, prefixes)),
        Term::Literal(literal) if literal.language().is_none() && literal.datatype() != xsd::STRING => {
            let is_bare = edgelore_store::inline::encode(literal.as_ref()).is_some_and(|id| match id.kind() {
                Kind::Decimal => literal.text().contains('.'),
                kind => matches!(kind, Kind::Boolean | Kind::Integer),
            });
            let quoted = || format!("{}^^{}", Term::from(Literal::string(literal.text())), name(literal.datatype()));
            if is_bare { literal.text().to_owned() } else { quoted() }
        }
        _ => term.to_string(),
    }
}

pub fn short_triple(triple: &Triple, prefixes: &Prefixes) -> String {
    [&triple.subject, &triple.predicate.clone().into(), &triple.object].map(|term| short(term, prefixes)).join(" ")
}
