//! Constraints as RDF: looking things up in it, and adding and removing by meaning rather than by blank node labels.

use std::hash::{DefaultHasher, Hash, Hasher};

use edgelore_model::vocab::{owl, rdf, rdfs};
use edgelore_model::{BlankNode, Iri, Literal, Term, Triple};
use foldhash::{HashMap, HashSet};

/// SHACL's namespace.
pub const SH: &str = "http://www.w3.org/ns/shacl#";
/// Its object is the text of a SELECT whose rows are violations.
pub const QUERY: &str = "tag:stardog:api:icv:query";
/// As a type, it says that the axioms beside the shapes of a document are constraints too.
const MIXED: &str = "urn:edgelore:icv:AxiomsBesideShapes";

/// Statements that spell constraints.
#[derive(Clone, Debug, Default)]
pub struct Document {
    triples: Vec<Triple>,
    by_subject: HashMap<Term, Vec<usize>>,
}

pub fn sh(iri: &Iri) -> Option<&str> {
    iri.as_str().strip_prefix(SH)
}

fn is_blank(term: &Term) -> bool {
    matches!(term, Term::BlankNode(_))
}

/// Whether it is the statement of an OWL axiom.
fn is_axiom(Triple { predicate, object, subject }: &Triple) -> bool {
    let local = |iri: &Iri, namespace| iri.as_str().strip_prefix(namespace).unwrap_or_default().to_owned();
    let kind = object.as_iri().filter(|_| predicate.as_str() == rdf::TYPE).map(|it| local(it, owl::NAMESPACE));
    let declarations =
        ["ObjectProperty", "DatatypeProperty", "AnnotationProperty", "OntologyProperty", "DeprecatedProperty"];
    let relations = "equivalentClass disjointWith disjointUnionOf hasKey equivalentProperty propertyChainAxiom propertyDisjointWith";
    let definitions = "inverseOf intersectionOf unionOf complementOf oneOf onProperty";
    let is_among = |words: &str| words.split(' ').any(|word| word == local(predicate, owl::NAMESPACE));
    ["subClassOf", "subPropertyOf", "domain", "range"].contains(&&*local(predicate, rdfs::NAMESPACE))
        || is_among(relations)
        || is_among(definitions) && !is_blank(subject)
        || kind.is_some_and(|it| {
            it.starts_with("AllDisjoint") || it.ends_with("Property") && !declarations.contains(&&*it)
        })
}

impl Document {
    /// All these statements, each once.
    pub fn new(triples: impl IntoIterator<Item = Triple>) -> Self {
        let (mut document, mut seen) = (Self::default(), HashSet::default());
        for triple in triples.into_iter().filter(|triple| seen.insert(triple.clone())) {
            document.by_subject.entry(triple.subject.clone()).or_default().push(document.triples.len());
            document.triples.push(triple);
        }
        document
    }

    /// Those of a user's file, and how many axioms were left out. Beside SHACL's shapes, axioms describe the classes, and
    /// are not meant as constraints.
    pub fn of_file(mut triples: Vec<Triple>) -> (Self, usize) {
        let is_mark = |triple: &mut Triple| triple.object.as_iri().is_some_and(|iri| iri.as_str() == MIXED);
        let keeps_axioms =
            triples.extract_if(.., is_mark).count() > 0 || !triples.iter().any(|it| sh(&it.predicate).is_some());
        let left_out = triples.extract_if(.., |triple| !keeps_axioms && is_axiom(triple)).count();
        (Self::new(triples), left_out)
    }

    /// The statements of a file from which [`Document::of_file`] makes the same again.
    pub fn to_file(&self) -> Vec<Triple> {
        let is_mixed = self.triples.iter().any(is_axiom) && self.triples.iter().any(|it| sh(&it.predicate).is_some());
        let mark = Triple::new(
            BlankNode::new_unchecked("constraints"),
            Iri::new_unchecked(rdf::TYPE),
            Iri::new_unchecked(MIXED),
        );
        self.triples.iter().cloned().chain(is_mixed.then_some(mark)).collect()
    }

    /// One whose only constraint is a SELECT.
    pub fn of_query(text: &str) -> Self {
        Self::new([Triple::new(BlankNode::fresh(), Iri::new_unchecked(QUERY), Literal::string(text.trim()))])
    }

    /// Its statements.
    pub fn triples(&self) -> &[Triple] {
        &self.triples
    }

    pub(crate) fn about<'a>(&'a self, subject: &Term) -> impl Iterator<Item = &'a Triple> + use<'a> {
        self.by_subject.get(subject).into_iter().flatten().map(|&index| &self.triples[index])
    }

    pub(crate) fn objects<'a>(&'a self, subject: &Term, predicate: &str) -> Vec<&'a Term> {
        self.about(subject).filter(|it| it.predicate.as_str() == predicate).map(|it| &it.object).collect()
    }

    /// The objects of SHACL's predicate with this local name.
    pub(crate) fn values<'a>(&'a self, subject: &Term, name: &str) -> Vec<&'a Term> {
        self.about(subject).filter(|it| sh(&it.predicate) == Some(name)).map(|it| &it.object).collect()
    }

    /// The members of a well-formed list.
    pub(crate) fn list<'a>(&'a self, mut cell: &'a Term) -> Option<Vec<&'a Term>> {
        let mut members = Vec::new();
        while cell.as_iri().is_none_or(|iri| iri.as_str() != rdf::NIL) {
            let (&[first], &[rest]) = (&self.objects(cell, rdf::FIRST)[..], &self.objects(cell, rdf::REST)[..]) else {
                return None;
            };
            members.push(first);
            cell = Some(rest).filter(|_| members.len() <= self.triples.len())?;
        }
        Some(members)
    }

    /// The same for terms that mean the same, whatever their blank nodes are called.
    fn digest<'a>(&'a self, term: &'a Term, known: &mut HashMap<&'a Term, u64>) -> u64 {
        let mut hasher = DefaultHasher::new();
        if !is_blank(term) {
            term.hash(&mut hasher);
            return hasher.finish();
        } else if let Some(&digest) = known.get(term) {
            return digest;
        }
        known.insert(term, 0);
        let mut parts: Vec<_> =
            self.about(term).map(|it| (&it.predicate, crate::deeper(|| self.digest(&it.object, known)))).collect();
        parts.sort();
        parts.hash(&mut hasher);
        known.insert(term, hasher.finish());
        hasher.finish()
    }

    /// What is added and removed as one, with its digest: a statement about a named node, or all about a blank node that
    /// nothing else has. The blank nodes within belong to it too.
    fn units(&self) -> Vec<(u64, Vec<&Triple>)> {
        let (mut known, mut units) = (HashMap::default(), Vec::new());
        for triple in self.triples.iter().filter(|triple| !is_blank(&triple.subject)) {
            let mut hasher = DefaultHasher::new();
            (&triple.subject, &triple.predicate, self.digest(&triple.object, &mut known)).hash(&mut hasher);
            units.push((hasher.finish(), vec![triple]));
        }
        let objects: HashSet<_> = self.triples.iter().map(|triple| &triple.object).collect();
        // Those in cycles come last.
        for is_object in [false, true] {
            for node in
                self.triples.iter().map(|it| &it.subject).filter(|it| is_blank(it) && objects.contains(it) == is_object)
            {
                if !known.contains_key(node) {
                    units.push((self.digest(node, &mut known), self.about(node).collect()));
                }
            }
        }
        units
    }

    /// The statements of the units that `other` lacks, and how many units it has.
    fn beyond(&self, other: &Self) -> (Vec<Triple>, usize) {
        let (theirs, units): (HashSet<_>, _) =
            (other.units().into_iter().map(|(digest, _)| digest).collect(), self.units());
        let (shared, own): (Vec<_>, Vec<_>) = units.into_iter().partition(|(digest, _)| theirs.contains(digest));
        let (mut triples, mut seen, mut next): (Vec<_>, _, _) =
            (own.into_iter().flat_map(|(_, it)| it).collect(), HashSet::default(), 0);
        while let Some(&triple) = triples.get(next) {
            next += 1;
            if is_blank(&triple.object) && seen.insert(&triple.object) {
                triples.extend(self.about(&triple.object));
            }
        }
        (triples.into_iter().cloned().collect(), shared.len())
    }

    /// It with the constraints of `other` too, whose blank nodes stay apart from its own.
    pub fn with(&self, other: &Self) -> Self {
        let mut labels = HashMap::<_, Term>::default();
        let mut apart = |term: Term| match is_blank(&term) && !self.triples.is_empty() {
            true => labels.entry(term).or_insert_with(|| BlankNode::fresh().into()).clone(),
            false => term,
        };
        let new =
            other.beyond(self).0.into_iter().map(|it| Triple::new(apart(it.subject), it.predicate, apart(it.object)));
        Self::new(self.triples.iter().cloned().chain(new))
    }

    /// It without those of `other`, unless it has none of them.
    pub fn without(&self, other: &Self) -> Option<Self> {
        Some(self.beyond(other)).filter(|(_, shared)| *shared > 0).map(|(triples, _)| Self::new(triples))
    }
}
