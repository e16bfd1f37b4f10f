//! The names of the models.

use std::fmt;
use std::str::FromStr;

use crate::models::{self, Encoding};

/// A way of saying things about statements. In the examples, `:s :p :o` has the metadata `:k :v`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Model {
    /// RDF-star: `<< :s :p :o >> :k :v`
    Star,
    /// Stardog's edge properties: `:s :p { :k :v } :o`
    Edge,
    /// RDF 1.2: `:i rdf:reifies <<( :s :p :o )>> ; :k :v`
    Rdf12,
    /// Standard reification: `:i rdf:subject :s ; rdf:predicate :p ; rdf:object :o ; :k :v`
    StdReif,
    /// Named graphs: `:i { :s :p :o } :i :k :v`
    NGraphs,
    /// N-ary relations: `:s :p :i . :i :p-value :o ; :k :v`
    NaryRel,
    /// Singleton properties: `:s :i :o . :i rdf:singletonPropertyOf :p ; :k :v`
    SgProp,
    /// Companion properties: `:s :p.1 :o ; :p.1.SID :i . :i :k :v`
    CpProp,
    /// Blazegraph's Reification Done Right: RDF-star in which quoting asserts.
    Rdr,
    /// OWL's axiom annotations: `_:i owl:annotatedSource :s ; ... ; :k :v`
    Owl,
    /// Wikibase's statements, in RDF or JSON. It is only read.
    Wikibase,
    /// Nanopublications. They are only read.
    Nanopub,
    /// YAGO 3's fact ids, and YAGO 4's RDF-star. It is only read.
    Yago,
    /// The JSON of meta-rdf. It is only read.
    MetaRdf,
}

impl Model {
    /// All of them.
    pub const ALL: &[Self] = {
        use Model::*;
        &[Star, Edge, Rdf12, StdReif, NGraphs, NaryRel, SgProp, CpProp, Rdr, Owl, Wikibase, Nanopub, Yago, MetaRdf]
    };

    /// Those that data can be converted to.
    pub const WRITABLE: &[Self] = Self::ALL.split_at(10).0;

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Star => "star",
            Self::Edge => "edge",
            Self::Rdf12 => "rdf12",
            Self::StdReif => "stdreif",
            Self::NGraphs => "ngraphs",
            Self::NaryRel => "naryrel",
            Self::SgProp => "sgprop",
            Self::CpProp => "cpprop",
            Self::Rdr => "rdr",
            Self::Owl => "owl",
            Self::Wikibase => "wikibase",
            Self::Nanopub => "nanopub",
            Self::Yago => "yago",
            Self::MetaRdf => "meta-rdf",
        }
    }

    /// Whether a quoted triple has the metadata itself.
    pub fn quotes(self) -> bool {
        self.encoding().holds().quotes
    }

    /// Whether it needs more than RDF 1.1 and SPARQL 1.1.
    pub fn has_triple_terms(self) -> bool {
        self.quotes() || matches!(self, Self::Rdf12 | Self::Yago | Self::MetaRdf)
    }

    /// The reading of a database that suits it.
    pub fn reading(self) -> edgelore_model::Reading {
        match self {
            Self::Edge => edgelore_model::Reading::EdgeProperties,
            Self::Rdf12 => edgelore_model::Reading::Rdf12,
            _ => edgelore_model::Reading::Star,
        }
    }

    /// Fails unless data can be written in it.
    pub fn check_writable(self) -> crate::Result {
        if Self::WRITABLE.contains(&self) { Ok(()) } else { Err(self.unwritable()) }
    }

    pub(crate) fn unwritable(self) -> crate::ModelError {
        let names: Vec<_> = Self::WRITABLE.iter().map(|model| model.name()).collect();
        crate::ModelError::Unsupported(format!("writing {self} is not supported; use one of {}", names.join(", ")))
    }

    pub(crate) fn encoding(self) -> &'static dyn Encoding {
        match self {
            Self::Star => &models::star::STAR,
            Self::Edge => &models::star::EDGE,
            Self::Rdr => &models::star::RDR,
            Self::Rdf12 | Self::Yago | Self::MetaRdf => &models::rdf12::Rdf12,
            Self::StdReif => &models::reification::STANDARD,
            Self::Owl => &models::reification::OWL,
            Self::NGraphs => &models::ngraphs::NGraphs,
            Self::NaryRel => &models::naryrel::NaryRel,
            Self::SgProp => &models::sgprop::SgProp,
            Self::CpProp => &models::cpprop::CpProp,
            Self::Wikibase => &models::wikibase::Wikibase,
            Self::Nanopub => &models::nanopub::Nanopub,
        }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A name that no model has.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a model; use one of {names}", names = Model::ALL.iter().map(|model| model.name()).collect::<Vec<_>>().join(", "))]
pub struct UnknownModel(String);

impl FromStr for Model {
    type Err = UnknownModel;

    fn from_str(name: &str) -> Result<Self, UnknownModel> {
        let known = Self::ALL.iter().find(|model| model.name().eq_ignore_ascii_case(name));
        known.copied().ok_or_else(|| UnknownModel(name.to_owned()))
    }
}

/// How some data is modelled. A [`Model`] converts into one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Modelling {
    /// The model.
    pub model: Model,
    /// Whether a triple that is reified or quoted counts as asserted, where the model itself does not say so.
    pub asserts_reified: bool,
}

impl Modelling {
    /// The same, with reified triples counting as asserted or not.
    #[must_use]
    pub fn asserting(self, asserts_reified: bool) -> Self {
        Self { asserts_reified, ..self }
    }

    /// Whether a claim asserts its triple.
    pub fn asserts(self) -> bool {
        self.asserts_reified || self.model.encoding().holds().asserts
    }
}

impl From<Model> for Modelling {
    fn from(model: Model) -> Self {
        Self { model, asserts_reified: false }
    }
}
