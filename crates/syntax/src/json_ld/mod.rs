//! JSON-LD 1.1 and JSON-LD-star, by the algorithms of the standard.
//!
//! `json` parses, `documents` cuts a large file into pieces, `contexts` and `terms` process contexts, `expand` applies
//! them, and `to_rdf` gives the statements. `from_rdf` goes the other way.

mod contexts;
mod documents;
mod expand;
pub(crate) mod from_rdf;
mod item;
mod json;
mod terms;
mod to_rdf;
mod values;

use std::fmt;
use std::sync::Arc;

pub(crate) use self::documents::Documents;
use crate::UnknownFormat;
use crate::read::transcode::has_scheme;

/// Gets a context by its address, as bytes of JSON, or says why it cannot.
pub type ContextLoader = Arc<dyn Fn(&str) -> Result<Vec<u8>, String> + Send + Sync>;

/// How to read and write JSON-LD.
#[derive(Clone, Default)]
#[must_use]
pub struct JsonLdOptions {
    loader: Option<ContextLoader>,
    expand_context: Option<String>,
    direction: Option<DirectionForm>,
    is_version_1_0: bool,
    lacks_star: bool,
    uses_native_types: bool,
    uses_rdf_type: bool,
}

/// The standard's ways to have a text's direction in RDF 1.1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum DirectionForm {
    Datatype,
    Compound,
}

const I18N: &str = "https://www.w3.org/ns/i18n#";

impl JsonLdOptions {
    /// Lets `load` get the contexts that a document names. A relative address stays relative unless a base was given.
    /// Without this, such a document is refused.
    pub fn contexts(self, load: impl Fn(&str) -> Result<Vec<u8>, String> + Send + Sync + 'static) -> Self {
        Self { loader: Some(Arc::new(load)), ..self }
    }

    /// For a document in `folder`, which is put before the relative addresses of its contexts.
    #[doc(hidden)]
    pub fn beneath(self, folder: &str) -> Self {
        let Some(load) = self.loader.clone().filter(|_| !folder.is_empty()) else { return self };
        let folder = folder.replace('%', "%25");
        self.contexts(
            move |address| if has_scheme(address) { load(address) } else { load(&format!("{folder}/{address}")) },
        )
    }

    /// Sets one of the standard's options: `expandContext`, `processingMode`, `rdfDirection`, `rdfstar`,
    /// `useNativeTypes` or `useRdfType`.
    pub fn with(mut self, name: &str, value: &str) -> Result<Self, UnknownFormat> {
        match (name, value) {
            ("expandContext", _) => self.expand_context = Some(value.to_owned()),
            ("processingMode", "json-ld-1.0" | "json-ld-1.1") => self.is_version_1_0 = value.ends_with('0'),
            ("rdfDirection", "i18n-datatype") => self.direction = Some(DirectionForm::Datatype),
            ("rdfDirection", "compound-literal") => self.direction = Some(DirectionForm::Compound),
            ("rdfstar", "true" | "false") => self.lacks_star = value == "false",
            ("useNativeTypes", "true" | "false") => self.uses_native_types = value == "true",
            ("useRdfType", "true" | "false") => self.uses_rdf_type = value == "true",
            _ => {
                return Err(UnknownFormat(format!(
                    "{name}={value} is not a JSON-LD option; use expandContext=ADDRESS, processingMode=json-ld-1.0, \
                     rdfDirection=i18n-datatype or compound-literal, rdfstar=false, useNativeTypes=true or useRdfType=true"
                )));
            }
        }
        Ok(self)
    }
}

impl fmt::Debug for JsonLdOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JsonLdOptions").finish_non_exhaustive()
    }
}

/// A breach of the standard, by its name there, with what it is about.
struct Fault {
    code: &'static str,
    about: String,
}

type Outcome<T = ()> = Result<T, Box<Fault>>;

fn fault<T>(code: &'static str, about: impl fmt::Display) -> Outcome<T> {
    Err(Box::new(Fault { code, about: about.to_string() }))
}

fn require(holds: bool, code: &'static str, about: impl fmt::Display) -> Outcome {
    if holds { Ok(()) } else { fault(code, about) }
}
