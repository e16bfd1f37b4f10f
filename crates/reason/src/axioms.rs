//! OWL's axioms and users' rules as they are written, for those who give them another meaning than the reasoner does.

use edgelore_model::{Prefixes, Triple};
use edgelore_sparql::ParseOptions;
use edgelore_store::{Cancel, Id, Snapshot};

use crate::Result;
pub use crate::owl::datatypes::DataRange;
use crate::owl::reader::Ontology;
use crate::owl::text::Writer;
pub use crate::owl::{Axiom, Bound, Class, Role, Stated, Trait};
pub use crate::rules::UserRule;
pub use crate::schema::scope_of;
pub use crate::terms::{Table, Terms, short, short_triple};
use crate::vocabulary::Vocabulary;

/// Those that some statements spell.
pub struct Axioms {
    pub all: Vec<Stated>,
    /// Of their ids.
    pub terms: Terms,
    prefixes: Prefixes,
}

impl Axioms {
    /// `data` only lends its ids.
    pub fn read(triples: &[Triple], parsing: &ParseOptions, data: &Snapshot) -> Result<Self> {
        let terms = Table::new(&usize::MAX.into()).fork(data);
        let rows = triples.iter().map(|triple| terms.fact(triple).map(|[a, b, c]| [a, b, c, Id::NONE]));
        let mut rows = rows.collect::<Result<Vec<_>>>()?;
        rows.sort_unstable();
        let mut all =
            Ontology::read([&rows, &rows], &Vocabulary::new(&terms)?, &terms, parsing, &Cancel::default())?.axioms;
        // Their order must not depend on which terms the database has.
        let writer = Writer { terms: &terms, prefixes: &parsing.prefixes };
        all.sort_by_cached_key(|stated| writer.stated(stated).ok());
        Ok(Self { all, terms, prefixes: parsing.prefixes.clone() })
    }

    /// On one line.
    pub fn text(&self, stated: &Stated) -> Result<String> {
        Writer { terms: &self.terms, prefixes: &self.prefixes }.stated(stated)
    }
}
