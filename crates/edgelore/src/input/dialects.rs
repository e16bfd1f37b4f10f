//! Reading the texts of metadata models that are not plain RDF.

use std::io;
use std::sync::{Arc, OnceLock};

use edgelore_reify::Model;
use edgelore_reify::texts::{Bytes, Dialect};
use edgelore_syntax::Encoding;
use edgelore_syntax::read::{Certainty, ReadOptions, decoded, peeked};
use sha2::{Digest, Sha256};

/// Which such texts are expected, and which were met. Clones share the latter.
#[derive(Clone)]
pub(crate) struct Dialects {
    /// `None` is any.
    model: Option<Model>,
    /// Whether a text's unnamed nodes get the same labels each time that it is read.
    is_repeatable: bool,
    first: Arc<OnceLock<Dialect>>,
}

impl Dialects {
    pub fn new(model: Option<Model>, is_repeatable: bool) -> Self {
        Self { model, is_repeatable, first: Arc::default() }
    }

    pub fn first(&self) -> Option<Dialect> {
        self.first.get().copied()
    }

    /// The bytes as RDF, and how to read that.
    pub fn translate(&self, bytes: Bytes, mut options: ReadOptions) -> io::Result<(Bytes, ReadOptions)> {
        let (head, bytes) = peeked(bytes)?;
        let seed = || Sha256::digest(&head).iter().take(8).fold(0, |seed, &byte| seed << 8 | u64::from(byte));
        options.label_seed = self.is_repeatable.then(seed);
        let name = &options.name;
        let dialect = self.model.map_or_else(|| Dialect::of(&head, name), |model| Dialect::within(model, &head, name));
        let Some(dialect) = dialect else { return Ok((bytes, options)) };
        self.first.get_or_init(|| dialect);
        let (bytes, format) = dialect.to_rdf(decoded(bytes, &options)?);
        if matches!(dialect, Dialect::WikibaseJson | Dialect::MetaRdf) {
            options.name = format!("the RDF made of {name}");
        }
        Ok((bytes, ReadOptions { format, certainty: Certainty::Given, encoding: Some(Encoding::UTF_8), ..options }))
    }
}
