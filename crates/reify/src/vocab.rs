//! The IRIs that the models are built of.

macro_rules! terms {
    ($($namespace:literal { $($name:ident = $local:literal),* $(,)? })*) => {
        $($(pub const $name: &str = concat!($namespace, $local);)*)*
    };
}

pub use edgelore_model::vocab::rdf::{REIFIES, TYPE};

terms! {
    "http://www.w3.org/1999/02/22-rdf-syntax-ns#" {
        STATEMENT = "Statement", SUBJECT = "subject", PREDICATE = "predicate", OBJECT = "object",
        SINGLETON_OF = "singletonPropertyOf", COMPANION_OF = "companionPropertyOf", ID_PROPERTY_OF = "idPropertyOf",
        FORM = "PropositionForm", FORM_SUBJECT = "propositionFormSubject", FORM_PREDICATE = "propositionFormPredicate",
        FORM_OBJECT = "propositionFormObject",
    }
    "http://www.w3.org/2000/01/rdf-schema#" { SUB_PROPERTY_OF = "subPropertyOf" }
    "http://www.w3.org/2002/07/owl#" {
        AXIOM = "Axiom", ANNOTATION = "Annotation", ANNOTATED_SOURCE = "annotatedSource",
        ANNOTATED_PROPERTY = "annotatedProperty", ANNOTATED_TARGET = "annotatedTarget",
    }
    "http://sdw.aksw.org/metardf/" {
        META_RDF = "", SHARED_META = "hasSharedMeta", META_GROUP = "belongsToMetaGroup",
    }
    "http://www.nanopub.org/nschema#" {
        HAS_ASSERTION = "hasAssertion", HAS_PROVENANCE = "hasProvenance", HAS_PUBLICATION_INFO = "hasPublicationInfo",
    }
    "http://wikiba.se/ontology#" {
        WIKIBASE = "", WB_STATEMENT = "Statement", HAS_SID = "hasSID", PROPERTY_VALUE = "propertyValue", RANK = "rank",
        DIRECT_CLAIM = "directClaim", CLAIM = "claim", STATEMENT_PROPERTY = "statementProperty",
    }
    "http://wikiba.se/ontology-beta#" {
        BETA_STATEMENT = "Statement", BETA_HAS_SID = "hasSID", BETA_PROPERTY_VALUE = "propertyValue",
    }
    "http://yago-knowledge.org/" { YAGO = "" }
}

/// The classes that Wikibase and the paper's tools give an identifier.
pub const WB_STATEMENTS: [&str; 2] = [WB_STATEMENT, BETA_STATEMENT];

/// From the identifier of one statement to that of a group. The first is the one that is written.
pub const GROUP_LINKS: [&str; 2] = [SHARED_META, META_GROUP];
