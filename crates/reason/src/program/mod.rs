//! The one Datalog program of a schema: the rules of its axioms, the user's, and those of the vocabulary itself.

mod atoms;
mod built_in;
mod transitive;

use std::sync::Arc;

pub use atoms::{Atoms, EQUAL, SAME};
pub use built_in::Individuals;
use edgelore_store::{Cancel, Id};
use foldhash::HashMap;

use self::atoms::CONCEPT;
use self::transitive::Steps;
use crate::datalog::{Key, Rule, Rules, Why, is_private};
use crate::lazy::Lazy;
use crate::owl::taxonomy::Taxonomy;
use crate::owl::translation::Translation;
use crate::vocabulary::Word;
use crate::{Result, SameAs};

pub struct Program {
    pub atoms: Atoms,
    pub taxonomy: Arc<Taxonomy>,
    pub individuals: Individuals,
    /// Whether a rule of the user's may derive terms that are not stored.
    pub makes_values: bool,
    steps: Steps,
    most: Index,
    /// These need the classifier, and can be millions.
    of_classes: Lazy<Index>,
}

#[derive(Default)]
struct Index {
    all: Vec<Arc<Rule>>,
    by_key: HashMap<Key, Vec<u32>>,
    /// Those for one class, by their predicates.
    of_one_class: HashMap<Id, Vec<u32>>,
}

impl Index {
    fn new(rules: impl Iterator<Item = Rule>) -> Self {
        let mut index = Self::default();
        for (rule, place) in rules.zip(0..) {
            let key = rule.head.key();
            index.by_key.entry(key).or_default().push(place);
            key.class
                .and(key.predicate)
                .into_iter()
                .for_each(|it| index.of_one_class.entry(it).or_default().push(place));
            index.all.push(Arc::new(rule));
        }
        index
    }

    fn deriving(&self, key: Key, found: &mut Vec<Arc<Rule>>) {
        let Some(predicate) = key.predicate else {
            return found
                .extend(self.all.iter().filter(|rule| !rule.head.key().predicate.is_some_and(is_private)).cloned());
        };
        let narrower = self.of_one_class.get(&predicate).filter(|_| key.class.is_none());
        let places = key.and_wider().filter_map(|key| self.by_key.get(&key)).chain(narrower).flatten();
        found.extend(places.map(|&place| self.all[place as usize].clone()));
    }
}

impl Program {
    /// `denied` are the properties of negative assertions.
    pub fn new(atoms: Atoms, taxonomy: Taxonomy, individuals: Individuals, users: Vec<Rule>, denied: &[Id]) -> Self {
        let (taxonomy, makes_values) = (Arc::new(taxonomy), users.iter().any(Rule::makes_values));
        let mut rules = Translation { normal: &taxonomy.normal, atoms: &atoms }.of_properties();
        rules.extend(users);
        rules.extend(built_in::rules(&atoms, &taxonomy, &individuals, denied));
        let (steps, rules) = Steps::introduce(rules);
        let most = Index::new(rules.into_iter().map(|rule| steps.shortened(rule)));
        Self { atoms, taxonomy, individuals, makes_values, steps, most, of_classes: Lazy::default() }
    }

    /// The user's rules, and those for their paths.
    pub fn users(&self) -> impl Iterator<Item = &Arc<Rule>> {
        self.most.all.iter().filter(|rule| rule.name.is_some())
    }

    /// The predicate that the facts of a private one are statements of, if they are.
    pub fn stated_as(&self, predicate: Id) -> Option<Id> {
        match predicate {
            _ if !is_private(predicate) => Some(predicate),
            EQUAL | SAME => Some(self.atoms.words[Word::SameAs]),
            _ => self.atoms.of_computed(predicate).or_else(|| self.steps.property_of(predicate)),
        }
    }

    pub fn select<'a>(&'a self, same_as: SameAs, cancel: &'a Cancel) -> Selection<'a> {
        Selection { program: self, cancel, same_as, has_taxonomy: true, spells_equality: false }
    }
}

/// The rules for one purpose.
pub struct Selection<'a> {
    program: &'a Program,
    cancel: &'a Cancel,
    same_as: SameAs,
    /// Whether statements about the schema are inferred.
    pub has_taxonomy: bool,
    /// Whether rules carry facts between the names of an individual, rather than the base having one name for each.
    pub spells_equality: bool,
}

impl Rules for Selection<'_> {
    fn deriving(&self, key: Key) -> Result<Vec<Arc<Rule>>> {
        let (Program { atoms, taxonomy, steps, most, of_classes, .. }, mut found) = (self.program, Vec::new());
        self.cancel.check()?;
        most.deriving(key, &mut found);
        if key.predicate.is_none_or(|predicate| [CONCEPT, atoms.words[Word::Type]].contains(&predicate)) {
            let translate = || {
                let rules = Translation { normal: &taxonomy.normal, atoms }
                    .of_classes(taxonomy.index(self.cancel)?, self.cancel)?;
                Ok(Index::new(rules.into_iter().map(|rule| steps.shortened(rule))))
            };
            of_classes.get(self.cancel, translate)?.deriving(key, &mut found);
        }
        found.retain(|rule| self.has_taxonomy || rule.why != Why::Taxonomy);
        if key.predicate == Some(EQUAL) && self.same_as != SameAs::Full {
            found = built_in::asserted_equality(atoms, &self.program.individuals)
                .filter(|_| self.same_as == SameAs::On)
                .collect();
        }
        if self.spells_equality {
            found.extend(built_in::spelled_equality(key, atoms).into_iter().map(Arc::new));
        }
        Ok(found)
    }
}
