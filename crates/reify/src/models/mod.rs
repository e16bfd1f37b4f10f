//! One module for each model: how its claims are written, found among statements, and asked for.

pub mod cpprop;
pub mod nanopub;
pub mod naryrel;
pub mod ngraphs;
pub mod pairs;
pub mod rdf12;
pub mod reification;
pub mod sgprop;
pub mod star;
pub mod wikibase;

use edgelore_sparql::algebra::{TermPattern, TriplePattern};
use edgelore_store::Id;

use crate::convert::Finder;
use crate::draft::{Draft, Form, Hiding};
use crate::shape::Shape;
use crate::site::Listing;
use crate::{Notes, Result, Stored, vocab};

/// What a model can say.
#[derive(Clone, Copy)]
pub struct Holds {
    /// Whether data can be in named graphs.
    pub graphs: bool,
    /// Whether a claim asserts its triple.
    pub asserts: bool,
    /// Whether a claim's triple may be false.
    pub unasserted: bool,
    /// Whether a quoted triple is itself the identifier of a claim.
    pub quotes: bool,
    /// Whether a claim's identifier is the name of a graph.
    pub claims_are_graphs: bool,
}

impl Holds {
    pub const ALL: Self =
        Self { graphs: true, asserts: false, unasserted: true, quotes: false, claims_are_graphs: false };
    pub const ASSERTED: Self = Self { asserts: true, unasserted: false, ..Self::ALL };

    /// The predicates by which a claim makes its triple part of another.
    pub fn group_links(self) -> &'static [&'static str] {
        if self.quotes || self.claims_are_graphs { &[] } else { &vocab::GROUP_LINKS }
    }
}

pub trait Encoding: Sync {
    fn holds(&self) -> Holds;

    /// How it is written, unless it is only read.
    fn shape(&self) -> Option<Shape> {
        None
    }

    /// The classes that it takes to say no more than that something is an identifier.
    fn classes(&self) -> &'static [&'static str] {
        &[]
    }

    /// Tells `finder` the claims among its statements.
    fn find(&self, finder: &mut Finder<'_>) -> Result;

    /// The ways in which `id` may be a claim of `triple`, apart from links to groups.
    fn forms(&self, draft: &Draft<'_>, id: &TermPattern, triple: &TriplePattern) -> Result<Vec<Form>>;

    /// The ways in which some claim may assert `triple`.
    fn asserting_forms(&self, draft: &Draft<'_>, triple: &TriplePattern) -> Result<Vec<Form>> {
        self.forms(draft, &draft.fresh::<1>()[0], triple)
    }

    /// Hides its own statements.
    fn hide(&self, hiding: &mut Hiding<'_>) -> Result;

    /// Fills in what its patterns need of `notes`, and returns where its identifiers stand.
    fn survey(&self, stored: &Stored, notes: &mut Notes) -> Result<Vec<Listing>>;

    /// Triples that `id` is a claim of: at least two different ones, if there are so many.
    fn triples_of(&self, stored: &Stored, id: Id) -> edgelore_store::Result<Vec<[Id; 3]>>;
}
