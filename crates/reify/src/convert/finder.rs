//! What a model's reader works with: the statements to look through, and the tables that it fills.

use edgelore_model::Iri;
use edgelore_store::spill::{Sorted, Sorter};
use edgelore_store::{Id, Kind};

use super::{IdSet, Names, Statement, Work};
use crate::{Result, vocab};

/// How many things of one kind there are, and the first of them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// How many.
    pub count: u64,
    /// The first few, in words.
    pub examples: Vec<String>,
}

impl Tally {
    pub(crate) fn add(&mut self, describe: impl FnOnce() -> Result<String>) -> Result {
        const MOST_EXAMPLES: u64 = 3;
        self.count += 1;
        self.examples.extend((self.count <= MOST_EXAMPLES).then(describe).transpose()?);
        Ok(())
    }
}

pub struct Finder<'a> {
    /// In order.
    pub statements: &'a [Statement],
    pub names: &'a mut Names,
    pub work: &'a Work,
    predicates: IdSet,
    /// Identifier, graph and triple.
    claims: Sorter<5>,
    structure: Sorter<4>,
    implied: Sorter<4>,
    stand_ins: IdSet,
    broken: (IdSet, Tally),
}

/// What a reader has found.
pub struct Found {
    pub claims: Sorted<5>,
    /// The model's own statements.
    pub structure: Sorted<4>,
    /// Those that it has in another shape.
    pub implied: Sorted<4>,
    /// The identifiers that are no claim unless something is said of them.
    pub stand_ins: IdSet,
    pub broken: Tally,
}

impl<'a> Finder<'a> {
    pub fn new(statements: &'a [Statement], names: &'a mut Names, work: &'a Work) -> Self {
        let predicates = statements.iter().map(|statement| statement[2]).collect();
        let (claims, structure, implied) = (work.sorter(), work.sorter(), work.sorter());
        let (stand_ins, broken) = Default::default();
        Self { statements, names, work, predicates, claims, structure, implied, stand_ins, broken }
    }

    /// Returns what has been found, and starts anew.
    pub fn take(&mut self) -> Result<Found> {
        self.work.cancel.check()?;
        Ok(Found {
            claims: std::mem::replace(&mut self.claims, self.work.sorter()).finish()?,
            structure: std::mem::replace(&mut self.structure, self.work.sorter()).finish()?,
            implied: std::mem::replace(&mut self.implied, self.work.sorter()).finish()?,
            stand_ins: std::mem::take(&mut self.stand_ins),
            broken: std::mem::take(&mut self.broken).1,
        })
    }

    pub fn uses(&self, predicate: Id) -> bool {
        self.predicates.contains(predicate)
    }

    /// The predicates in use, in the order of their ids.
    pub fn predicates(&self) -> Result<Vec<(Id, Iri)>> {
        let mut seen = IdSet::default();
        let mut ids: Vec<_> = self.statements.iter().map(|it| it[2]).filter(|&id| seen.insert(id)).collect();
        ids.sort_unstable();
        ids.into_iter().filter_map(|id| Some(self.names.text(id)?.map(|name| (id, name)))).collect()
    }

    pub fn with_predicate(&self, name: &str) -> Result<impl Iterator<Item = &'a Statement> + use<'a>> {
        let predicate = self.names.known(name)?.filter(|&id| self.uses(id));
        let statements = if predicate.is_some() { self.statements } else { &[] };
        Ok(statements.iter().filter(move |statement| Some(statement[2]) == predicate))
    }

    /// The subjects and objects of a predicate, from all graphs.
    pub fn declarations(&self, name: &str) -> Result<Sorted<2>> {
        self.work.sorted(self.with_predicate(name)?.map(|statement| [statement[1], statement[3]]))
    }

    /// The predicate and object that say that something is of each of `classes`.
    pub fn typings(&mut self, classes: &[&str]) -> Result<Vec<[Id; 2]>> {
        classes.iter().map(|class| Ok([self.names.iri(vocab::TYPE)?, self.names.iri(class)?])).collect()
    }

    /// Whether these can be a triple. If not, the claim `id` is broken.
    pub fn is_triple(&mut self, id: Id, [subject, predicate, _]: [Id; 3]) -> Result<bool> {
        let problem = match (subject.kind().is_literal(), predicate.kind()) {
            (true, _) => "has a literal as its subject",
            (_, Kind::Iri) if id.kind() == Kind::Triple => "is a triple term, and cannot stand for another",
            (_, Kind::Iri) => return Ok(true),
            _ => "has a predicate that is not an IRI",
        };
        self.broken(id, || problem.into()).map(|()| false)
    }

    pub fn claim(&mut self, id: Id, [subject, predicate, object]: [Id; 3], graph: Id) -> Result {
        Ok(self.claims.push([id, graph, subject, predicate, object])?)
    }

    /// Takes a node that is a claim only if something is said of it.
    pub fn stand_in(&mut self, id: Id, triple: [Id; 3], graph: Id) -> Result {
        self.stand_ins.insert(id);
        self.claim(id, triple, graph)
    }

    /// Takes statements that are the model's own.
    pub fn consume<'s>(&mut self, statements: impl IntoIterator<Item = &'s Statement>) -> Result {
        Ok(statements.into_iter().try_for_each(|statement| self.structure.push(*statement))?)
    }

    /// Takes those which say that one of `ids` is of one of `classes`.
    pub fn consume_typings(&mut self, classes: &[&str], ids: &IdSet) -> Result {
        let (typings, typed) = (self.typings(classes)?, self.with_predicate(vocab::TYPE)?);
        self.consume(typed.filter(|it| ids.contains(it[1]) && typings.contains(&[it[2], it[3]])))
    }

    /// Takes a statement that the model has in another shape.
    pub fn state(&mut self, statement: Statement) -> Result {
        Ok(self.implied.push(statement)?)
    }

    /// Reports what is not quite a claim. Its statements pass through as they are.
    pub fn broken(&mut self, id: Id, problem: impl FnOnce() -> String) -> Result {
        if !self.broken.0.insert(id) {
            return Ok(());
        }
        self.broken.1.add(|| Ok(format!("{} {}", self.names.show(&[id])?, problem())))
    }
}
