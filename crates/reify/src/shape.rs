//! The statements that make up one claim, as a table that every writer reads.

use edgelore_model::{Iri, Term, TermRef, Triple};

use crate::{identifiers, vocab};

/// One place of such a statement.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Id,
    Subject,
    Predicate,
    Object,
    /// The triple term.
    Quoted,
    Fixed(&'static str),
    /// The first for a claim about data, the second for one about metadata.
    ByLevel(&'static str, &'static str),
    /// The predicate with this ending.
    Suffixed(&'static str),
    /// The predicate, the claim's number, and this ending.
    Numbered(&'static str),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Identifiers {
    Any,
    Iris,
    /// Those that are made are blank nodes.
    Blank,
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub statements: &'static [[Part; 3]],
    /// What many claims have in common, and is written once.
    pub vocabulary: &'static [[Part; 3]],
    /// Whether the statements go in the graph that the identifier names.
    pub is_in_own_graph: bool,
    /// Whether they stand in for the plain statement.
    pub replaces_statement: bool,
    /// Whether one identifier can have several triples. If not, each has its own, with a link to the shared one.
    pub shares: bool,
    pub identifiers: Identifiers,
}

/// One claim, as terms.
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    pub id: TermRef<'a>,
    pub triple: [TermRef<'a>; 3],
    pub graph: Option<TermRef<'a>>,
    pub is_about_metadata: bool,
    /// Tells it from the other claims with its subject and predicate.
    pub number: u64,
}

/// Takes a statement and its graph.
pub type Emit<'e, E> = &'e mut dyn FnMut([TermRef<'_>; 3], Option<TermRef<'_>>) -> Result<(), E>;

impl Claim<'_> {
    /// A number that needs no knowledge of the other claims.
    pub fn number_by_content(&self) -> u64 {
        identifiers::digest(&[self.id, self.triple[2]]) as u64 >> 14
    }

    fn text_of(&self, part: Part) -> Option<Term> {
        let [subject, TermRef::Iri(predicate), object] = self.triple else { return None };
        Some(match part {
            Part::Suffixed(ending) => Iri::new_unchecked([predicate, ending].concat()).into(),
            Part::Numbered(ending) => Iri::new_unchecked(format!("{predicate}.{}{ending}", self.number)).into(),
            Part::Quoted => {
                Triple::new(subject.into_owned(), Iri::new_unchecked(predicate), object.into_owned()).into()
            }
            _ => return None,
        })
    }

    pub fn spell<E>(&self, statements: &[[Part; 3]], emit: Emit<'_, E>) -> Result<(), E> {
        statements.iter().try_for_each(|parts| {
            let made = parts.map(|part| self.text_of(part));
            let term = |place: usize| match parts[place] {
                Part::Subject => self.triple[0],
                Part::Predicate => self.triple[1],
                Part::Object => self.triple[2],
                Part::Fixed(iri) => TermRef::Iri(iri),
                Part::ByLevel(of_data, of_metadata) => {
                    TermRef::Iri(if self.is_about_metadata { of_metadata } else { of_data })
                }
                _ => made[place].as_ref().map_or(self.id, Term::as_ref),
            };
            emit([term(0), term(1), term(2)], self.graph)
        })
    }
}

impl Shape {
    pub const BESIDE: Self = Self {
        statements: &[],
        vocabulary: &[],
        is_in_own_graph: false,
        replaces_statement: false,
        shares: false,
        identifiers: Identifiers::Any,
    };

    /// Writes a claim, apart from its vocabulary.
    pub fn spell<E>(&self, claim: Claim<'_>, is_shared: bool, emit: Emit<'_, E>) -> Result<(), E> {
        if is_shared && !self.shares {
            let [subject, predicate, object] = claim.triple;
            let own = identifiers::of_triple(&[subject, predicate, object, claim.id], self.identifiers);
            Claim { id: own.as_ref(), ..claim }.spell(self.statements, emit)?;
            return emit([own.as_ref(), TermRef::Iri(vocab::GROUP_LINKS[0]), claim.id], claim.graph);
        }
        Claim { graph: if self.is_in_own_graph { Some(claim.id) } else { claim.graph }, ..claim }
            .spell(self.statements, emit)
    }

    /// The ending that marks the statement which holds a claim's object, if there is one.
    pub fn suffix(&self) -> Option<&'static str> {
        self.statements.iter().find_map(|parts| if let Part::Suffixed(ending) = parts[1] { Some(ending) } else { None })
    }
}
