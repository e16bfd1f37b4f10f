//! Keys, labels and ids as IRIs, and back.

use edgelore_model::escape::push_marked;
use edgelore_model::{Iri, Prefixes};
use percent_encoding::percent_decode_str;

/// A plain name is in the base namespace. One with a known prefix, or that is plainly an IRI, is that IRI.
#[derive(Clone)]
pub struct Names {
    base: String,
    prefixes: Prefixes,
}

/// The IRI that a text plainly is.
fn absolute(name: &str) -> Option<Iri> {
    let bracketed = name.strip_prefix('<').and_then(|rest| rest.strip_suffix('>'));
    let is_plain = name.contains("://") || ["urn:", "tag:", "mailto:"].iter().any(|scheme| name.starts_with(scheme));
    Iri::new(bracketed.or(is_plain.then_some(name))?).ok()
}

impl Names {
    /// Without a `base`, it is the namespace of the empty prefix.
    pub fn new(base: Option<&Iri>, prefixes: &Prefixes) -> Self {
        let base = base.map(Iri::as_str).or(prefixes.get("")).unwrap_or(edgelore_model::vocab::stardog::DEFAULT_BASE);
        Self { base: base.to_owned(), prefixes: prefixes.clone() }
    }

    /// What a name stands for.
    pub fn iri(&self, name: &str) -> Iri {
        let expanded = || {
            name.split_once(':').and_then(|(prefix, local)| Iri::new([self.prefixes.get(prefix)?, local].concat()).ok())
        };
        absolute(name).or_else(expanded).unwrap_or_else(|| {
            let mut iri = self.base.clone();
            let is_letter = |c: char| c.is_alphabetic() && ('\u{A0}'..'\u{D7FF}').contains(&c);
            push_marked(name, '%', |c| c.is_ascii_alphanumeric() || "-._~:/".contains(c) || is_letter(c), &mut iri);
            Iri::new_unchecked(iri)
        })
    }

    /// The shortest name that stands for an IRI.
    pub(crate) fn name(&self, iri: &str) -> String {
        let plain =
            iri.strip_prefix(&self.base).map(|local| percent_decode_str(local).decode_utf8_lossy().into_owned());
        let prefixed = || self.prefixes.shorten(iri).map(|(prefix, local)| format!("{prefix}:{local}"));
        let fits = |name: &String| !name.is_empty() && self.iri(name).as_str() == iri;
        plain.filter(fits).or_else(|| prefixed().filter(fits)).unwrap_or_else(|| Self::whole(iri))
    }

    /// An IRI in full, as a name.
    pub(crate) fn whole(iri: &str) -> String {
        if iri.contains("://") || absolute(iri).is_some() { iri.to_owned() } else { format!("<{iri}>") }
    }
}
