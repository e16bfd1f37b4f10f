//! Which names of a schema are classes or properties, and so no individuals.

use edgelore_store::{Id, Kind};
use foldhash::HashSet;

use crate::owl::Axiom;
use crate::owl::reader::Ontology;
use crate::vocabulary::{Vocabulary, Word};

/// The classes and properties that have IRIs.
#[derive(Default)]
pub struct Signature {
    pub classes: HashSet<Id>,
    pub properties: HashSet<Id>,
    pub data_properties: HashSet<Id>,
    has_puns: bool,
}

impl Signature {
    pub fn of<'a>(ontology: &Ontology, axioms: impl Iterator<Item = &'a Axiom>, words: &Vocabulary) -> Self {
        let declared = |kinds: &'static [Word]| kinds.iter().flat_map(|&kind| ontology.declared(words[kind]));
        let mut signature = Self { data_properties: declared(&[Word::DatatypeProperty]).collect(), ..Self::default() };
        for axiom in axioms {
            let [classes, properties] = axiom.signature();
            signature.classes.extend(classes.into_iter().filter(|id| id.kind() == Kind::Iri));
            signature.properties.extend(properties);
        }
        signature
            .classes
            .extend(declared(&[Word::Class, Word::RdfsClass]).filter(|id| !words.datatypes.contains_key(id)));
        signature.properties.extend(declared(&[
            Word::Property,
            Word::ObjectProperty,
            Word::DatatypeProperty,
            Word::AnnotationProperty,
        ]));
        Self { has_puns: !signature.classes.is_disjoint(&signature.properties), ..signature }
    }

    /// A name in an axiom that is both a class and a property.
    pub fn pun(&self, axiom: &Axiom) -> Option<Id> {
        let names = self.has_puns.then(|| axiom.signature())?;
        names.into_iter().flatten().find(|id| self.classes.contains(id) && self.properties.contains(id))
    }

    pub fn non_individuals(self, ontology: &Ontology, words: &Vocabulary, allows_punning: bool) -> HashSet<Id> {
        let declared = [Word::Ontology, Word::Variable, Word::Datatype]
            .into_iter()
            .flat_map(|kind| ontology.declared(words[kind]));
        let rules = ontology
            .axioms
            .iter()
            .filter(|stated| matches!(stated.axiom, Axiom::Rule(_)))
            .filter_map(|stated| Some(stated.rows.first()?[0]));
        let nodes = ontology.nodes.iter().copied().filter(|id| id.kind() == Kind::BlankNode);
        let entities = self.classes.into_iter().chain(self.properties).filter(|_| !allows_punning);
        declared.chain(rules).chain(nodes).chain(entities).collect()
    }
}
