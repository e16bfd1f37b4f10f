//! Constraints as RDF: looking things up in it, and adding and removing by meaning rather than by blank node labels.

use std::hash::{DefaultHasher, Hash, Hasher};

use edgelore_model::vocab::{owl, rdf, rdfs, stardog};
use edgelore_model::{BlankNode, Iri, Literal, Prefixes, Term, Triple};
use foldhash::{HashMap, HashSet};

use crate::read::is_check;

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

/// The predicates of axioms, each in its namespace. Those of the last line make one only about a named node.
const AXIOMS: [(&str, &str); 3] = [
    (rdfs::NAMESPACE, "subClassOf subPropertyOf domain range"),
    (
        owl::NAMESPACE,
        "equivalentClass disjointWith disjointUnionOf hasKey equivalentProperty propertyChainAxiom propertyDisjointWith",
    ),
    (owl::NAMESPACE, "inverseOf intersectionOf unionOf complementOf oneOf onProperty"),
];

/// The local name of the class of OWL that a statement gives as a type.
fn owl_type(triple: &Triple) -> Option<&str> {
    triple.object.as_iri().filter(|_| triple.predicate.as_str() == rdf::TYPE)?.as_str().strip_prefix(owl::NAMESPACE)
}

/// Whether it is one of OWL's assertions about individuals.
pub fn is_assertion(triple: &Triple) -> bool {
    matches!(owl_type(triple), Some("NegativePropertyAssertion" | "AllDifferent"))
        || matches!(triple.predicate.as_str().strip_prefix(owl::NAMESPACE), Some("sameAs" | "differentFrom"))
}

/// The predicate of axioms that one of RDFS's or OWL's names differs from only in case or namespace.
pub fn meant(predicate: &Iri) -> Option<Iri> {
    let name = [rdfs::NAMESPACE, owl::NAMESPACE].iter().find_map(|it| predicate.as_str().strip_prefix(it))?;
    let mut all = AXIOMS.iter().flat_map(|(namespace, names)| names.split(' ').map(move |known| (namespace, known)));
    let (namespace, known) = all.find(|(_, known)| known.eq_ignore_ascii_case(name))?;
    Some(Iri::new_unchecked([namespace, known].concat())).filter(|meant| meant != predicate)
}

/// Whether it is the statement of an OWL axiom.
fn is_axiom(triple: &Triple) -> bool {
    let has = |(namespace, names): &(&str, &str)| {
        triple.predicate.as_str().strip_prefix(namespace).is_some_and(|name| names.split(' ').any(|it| it == name))
    };
    let is_trait = |kind: &str| ["Functional", "Transitive", "ymmetric", "eflexive"].iter().any(|it| kind.contains(it));
    AXIOMS[..if is_blank(&triple.subject) { 2 } else { 3 }].iter().any(has)
        || owl_type(triple).is_some_and(|kind| kind.starts_with("AllDisjoint") || is_trait(kind))
        || is_assertion(triple)
        || meant(&triple.predicate).is_some()
}

/// Says of each instance of a subclass of `rdfs:Class` that it is a class. A shape that is one targets its own members, and
/// must still do so once the axioms are left out.
fn classes_by_metaclass(triples: &[Triple]) -> Vec<Triple> {
    let roots = [rdfs::NAMESPACE, owl::NAMESPACE].map(|it| Term::from(Iri::new_unchecked(format!("{it}Class"))));
    let mut below = HashMap::<_, Vec<_>>::default();
    for triple in triples.iter().filter(|it| it.predicate.as_str() == rdfs::SUB_CLASS_OF) {
        below.entry(&triple.object).or_default().push(&triple.subject);
    }
    let (mut pending, mut metaclasses) = (Vec::from_iter(&roots), HashSet::default());
    while let Some(class) = pending.pop() {
        pending.extend(below.get(class).into_iter().flatten().filter(|&&it| metaclasses.insert(it)));
    }
    let typed = triples.iter().filter(|it| it.predicate.as_str() == rdf::TYPE && metaclasses.contains(&it.object));
    typed.map(|it| Triple { object: roots[0].clone(), ..it.clone() }).collect()
}

fn has_text(triple: &Triple) -> bool {
    [QUERY, stardog::RULE_CONTENT].contains(&triple.predicate.as_str())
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
        triples.extend(if keeps_axioms { Vec::new() } else { classes_by_metaclass(&triples) });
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

    /// Whether anything in it could be, or be part of, a constraint.
    pub fn has_constraints(&self) -> bool {
        let is_of_shape =
            |name: &str| is_check(name) || name.starts_with("target") || ["parameter", "deactivated"].contains(&name);
        let is_of_rule = |triple: &Triple| has_text(triple) || triple.predicate.as_str().ends_with("/swrl#body");
        self.triples.iter().any(|it| is_axiom(it) || is_of_rule(it) || sh(&it.predicate).is_some_and(is_of_shape))
    }

    /// The same with its queries and rules declaring those of `prefixes` that they rely on, so that their meaning stays.
    pub fn declaring(&self, prefixes: &Prefixes) -> Self {
        let declaring = |triple: &Triple| {
            let text = triple.object.as_literal().filter(|_| has_text(triple))?.text();
            let words: Vec<_> = text
                .split(|c: char| c.is_whitespace() || "(){}[]<>,;^/|!=&*+".contains(c))
                .filter(|it| !it.is_empty())
                .collect();
            let is_needed = |name: &str| {
                let has_it = |word: &str| {
                    word.trim_start_matches('.').strip_prefix(name).is_some_and(|rest| rest.starts_with(':'))
                };
                words.iter().any(|word| has_it(word))
                    && !words.windows(2).any(|it| it[0].eq_ignore_ascii_case("PREFIX") && has_it(it[1]))
            };
            let needed = prefixes.iter().filter(|(name, _)| is_needed(name));
            let declarations: String =
                needed.map(|(name, namespace)| format!("PREFIX {name}: <{namespace}>\n")).collect();
            Some(Triple { object: Literal::string(declarations + text).into(), ..triple.clone() })
        };
        Self::new(self.triples.iter().map(|triple| declaring(triple).unwrap_or_else(|| triple.clone())))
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

    /// It without those of `other`, unless it has none of them. A shape that loses only some of its checks keeps all else,
    /// such as its targets, since the others need that.
    pub fn without(&self, other: &Self) -> Option<Self> {
        let is_of_check = |triple: &Triple| sh(&triple.predicate).is_some_and(is_check);
        let left = Self::new(self.beyond(other).0);
        let is_frame = |it: &&Triple| {
            !is_blank(&it.subject)
                && !is_of_check(it)
                && [&left, other].iter().all(|one| one.about(&it.subject).any(is_of_check))
        };
        let (triples, shared) = self.beyond(&Self::new(other.triples.iter().filter(|it| !is_frame(it)).cloned()));
        (shared > 0).then(|| Self::new(triples))
    }
}
