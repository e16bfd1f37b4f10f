//! Hiding the names and texts of data and queries behind their digests, so that they keep their shape and their answers.

mod configuration;

use std::fmt;

use edgelore_model::vocab::{owl, rdf, rdfs, stardog, xsd};
use edgelore_model::{BlankNode, GraphName, Iri, Literal, Prefixes, Quad, Term, Triple};
use edgelore_sparql::{Role, is_value_type, replace_constants};
use hmac::{KeyInit, Mac, SimpleHmac};
use regex::Regex;
use sha2::Digest;
use sha2::digest::common::BlockSizeUser;

use crate::{DatabaseOptions, Error, Request, Result};

const OBF: &str = "tag:stardog:api:obf:";
/// A shorter key could be guessed along with the values.
const SHORTEST_KEY: usize = 16;

/// The digest of a text, under a key if there is one.
type Hash = fn(Option<&[u8]>, &str) -> Vec<u8>;

const DIGESTS: [(&str, Hash); 6] = [
    ("SHA-256", hash::<sha2::Sha256>),
    ("SHA-224", hash::<sha2::Sha224>),
    ("SHA-384", hash::<sha2::Sha384>),
    ("SHA-512", hash::<sha2::Sha512>),
    ("SHA-1", hash::<sha1::Sha1>),
    ("MD5", hash::<md5::Md5>),
];

fn hash<D: Digest + BlockSizeUser>(key: Option<&[u8]>, text: &str) -> Vec<u8> {
    let keyed = key.map(|key| SimpleHmac::<D>::new_from_slice(key).expect("HMAC takes a key of any length"));
    keyed.map_or_else(|| D::digest(text).to_vec(), |mac| mac.chain_update(text).finalize().into_bytes().to_vec())
}

/// What to hide, and how. By default it is all IRIs, blank nodes and texts, by SHA-256.
///
/// The names of RDF, RDFS, OWL, XSD and Stardog always stay, as do numbers, dates, booleans and language tags.
#[derive(Clone)]
#[must_use]
pub struct Obfuscation {
    /// Its place in [`DIGESTS`].
    digest: usize,
    key: Option<String>,
    namespace: String,
    includes: Vec<Filter>,
    excludes: Vec<Filter>,
}

/// It matches a term that meets all that it has.
#[derive(Clone, Default)]
struct Filter {
    role: Option<Role>,
    pattern: Option<Regex>,
    namespace: Option<String>,
}

impl Default for Obfuscation {
    fn default() -> Self {
        Self { digest: 0, key: None, namespace: OBF.into(), includes: Vec::new(), excludes: Vec::new() }
    }
}

impl fmt::Debug for Obfuscation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Obfuscation").field("digest", &DIGESTS[self.digest].0).finish_non_exhaustive()
    }
}

impl Obfuscation {
    /// Makes the digests depend on a secret. Without one, anyone can test a guess of what a digest stands for.
    pub fn with_key(self, key: &str) -> Result<Self> {
        if key.len() < SHORTEST_KEY {
            return Err(Error::Invalid(format!(
                "a key needs at least {SHORTEST_KEY} bytes; make one with `openssl rand -hex 32`"
            )));
        }
        Ok(Self { key: Some(key.to_owned()), ..self })
    }

    /// Whether it has a secret.
    pub fn has_key(&self) -> bool {
        self.key.is_some()
    }

    /// The statement as it is exported.
    pub fn statement(&self, quad: &Quad) -> Quad {
        let graph =
            quad.graph.as_term().and_then(|name| GraphName::from_term(self.term(&name.into_owned(), Role::Object)));
        self.triple(&quad.triple()).in_graph(graph.unwrap_or_default())
    }

    /// What stands for the object of a statement, and so for a value in an answer.
    pub fn value(&self, term: &Term) -> Term {
        self.term(term, Role::Object)
    }

    /// The text of a query or update for the exported data, without its comments and prefixes. Its variables keep their names.
    pub fn request(&self, request: &Request, options: &DatabaseOptions) -> Result<String> {
        let replaced =
            replace_constants(request.text(), &request.parse_options(options.parse_options()), |term, role| {
                self.term(term, role)
            });
        Ok(replaced.map_err(|error| request.placed(error))?)
    }

    /// The stored prefixes would tell what the data is about.
    pub(crate) fn prefixes(&self) -> Prefixes {
        let mut prefixes = Prefixes::standard();
        prefixes.remove("so");
        prefixes.remove("");
        prefixes.insert("obf", &self.namespace);
        prefixes
    }

    fn triple(&self, triple: &Triple) -> Triple {
        let predicate = self.iri(&triple.predicate, Role::Predicate);
        Triple::new(self.term(&triple.subject, Role::Subject), predicate, self.term(&triple.object, Role::Object))
    }

    fn iri(&self, iri: &Iri, role: Role) -> Iri {
        let built_in = [rdf::NAMESPACE, rdfs::NAMESPACE, owl::NAMESPACE, xsd::NAMESPACE, stardog::NAMESPACE];
        // A statement's identifier is a digest without a key.
        let stays = built_in.iter().any(|known| iri.as_str().starts_with(known))
            && !iri.as_str().starts_with("tag:stardog:api:id:");
        let digest = self.hidden(iri.as_str(), role, true).filter(|_| !stays);
        digest.map_or(iri.clone(), |digest| Iri::new_unchecked(format!("{}{digest}", self.namespace)))
    }

    fn term(&self, term: &Term, role: Role) -> Term {
        let hidden = match term {
            Term::Iri(iri) => Some(self.iri(iri, role).into()),
            Term::Triple(triple) => Some(self.triple(triple).into()),
            Term::BlankNode(node) => {
                self.hidden(node.label(), role, false).map(|digest| BlankNode::new_unchecked(digest).into())
            }
            Term::Literal(literal) => Some(self.literal(literal, role).into()),
        };
        hidden.unwrap_or_else(|| term.clone())
    }

    /// It stays valid for its datatype.
    fn literal(&self, literal: &Literal, role: Role) -> Literal {
        let digest = self.hidden(literal.text(), role, false).filter(|_| !is_value_type(literal.datatype()));
        let text =
            digest.map_or(literal.text().to_owned(), |digest| match literal.datatype().strip_prefix(xsd::NAMESPACE) {
                Some("Name" | "NCName" | "ID" | "IDREF") => format!("_{digest}"),
                _ if literal.datatype() == rdf::JSON => format!("\"{digest}\""),
                _ => digest,
            });
        match literal.language() {
            Some(_) => literal.with_text(text),
            None => Literal::typed(text, self.iri(&Iri::new_unchecked(literal.datatype()), Role::Object)),
        }
    }

    /// The digest of a value, unless the filters let it stay.
    fn hidden(&self, text: &str, role: Role, is_iri: bool) -> Option<String> {
        let matches = |filter: &Filter| {
            filter.role.is_none_or(|own| own == role)
                && filter.pattern.as_ref().is_none_or(|pattern| pattern.is_match(text))
                && filter.namespace.as_ref().is_none_or(|namespace| is_iri && text.starts_with(namespace))
        };
        let is_hidden =
            (self.includes.is_empty() || self.includes.iter().any(matches)) && !self.excludes.iter().any(matches);
        let digest = is_hidden.then(|| DIGESTS[self.digest].1(self.key.as_deref().map(str::as_bytes), text))?;
        Some(
            digest
                .iter()
                .flat_map(|byte| [byte >> 4, byte & 15])
                .filter_map(|digit| char::from_digit(digit.into(), 16))
                .collect(),
        )
    }
}
