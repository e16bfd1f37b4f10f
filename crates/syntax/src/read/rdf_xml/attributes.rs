//! What the attributes of an element say: of the names and language in force, of RDF/XML's syntax, and as properties.

use std::sync::Arc;

use edgelore_model::Direction;
use edgelore_model::vocab::rdf;

use crate::read::transcode;
use crate::xml::{Name, XML};

const ITS: &str = "http://www.w3.org/2005/11/its";
const LONGEST_BASE: usize = 16 << 10;

/// The attributes that are RDF/XML's own syntax.
const SYNTAX: [&str; 8] =
    ["about", "ID", "nodeID", "resource", "datatype", "parseType", "annotation", "annotationNodeID"];

/// Whether a name of the RDF namespace is kept from being a class or a property.
pub fn is_reserved(local: &str) -> bool {
    SYNTAX.contains(&local) || ["RDF", "aboutEach", "aboutEachPrefix", "bagID"].contains(&local)
}

/// What an element passes on to those within it.
#[derive(Clone, Default)]
pub struct Scope {
    pub base: Option<Arc<oxiri::Iri<String>>>,
    language: Option<Arc<str>>,
    direction: Option<Direction>,
    pub is_rdf12: bool,
}

impl Scope {
    pub fn absolute(&self, reference: &str) -> String {
        transcode::resolve(self.base.as_deref(), reference)
    }

    pub fn iri(&self, reference: &str) -> String {
        transcode::iri(&self.absolute(reference))
    }

    pub fn literal(&self, text: &str) -> String {
        transcode::tagged(text, self.language.as_deref().unwrap_or_default(), self.direction.filter(|_| self.is_rdf12))
    }
}

pub struct Attributes {
    pub scope: Scope,
    syntax: Vec<(String, String)>,
    /// Predicates and objects.
    pub properties: Vec<[String; 2]>,
}

impl Attributes {
    /// A fault says how to mend it after a semicolon.
    pub fn of(all: Vec<(Name, String)>, mut scope: Scope) -> Result<Self, String> {
        let (mut syntax, mut properties) = (Vec::new(), Vec::new());
        for (name, value) in all {
            let local = name.local.as_str();
            // The first RDF standard allowed these without a prefix.
            let is_old = name.namespace.is_empty() && ["about", "ID", "resource", "parseType", "type"].contains(&local);
            match (if is_old { rdf::NAMESPACE } else { &name.namespace }, local) {
                (XML, "lang") => scope.language = Some(value.into()),
                (XML, "base") if value.len() + scope.base.as_ref().map_or(0, |base| base.len()) > LONGEST_BASE => {
                    return Err("a base may be at most 16 KiB long; shorten it".into());
                }
                (XML, "base") => {
                    let base = oxiri::Iri::parse(scope.absolute(&value));
                    scope.base =
                        Some(base.map_err(|error| format!("xml:base is not a valid IRI: {error}; correct it"))?.into());
                }
                (ITS, "dir") if !["ltr", "rtl", ""].contains(&value.as_str()) => {
                    return Err("its:dir is not a direction; use ltr or rtl".into());
                }
                (ITS, "dir") => scope.direction = Direction::parse(&value),
                (rdf::NAMESPACE, "version") => scope.is_rdf12 = value.starts_with("1.2"),
                (XML, _) | (ITS, "version") => {}
                _ if name.written().to_ascii_lowercase().starts_with("xml") => {}
                (rdf::NAMESPACE, _) if SYNTAX.contains(&local) => syntax.push((name.local, value)),
                (rdf::NAMESPACE, _) if is_reserved(local) || ["li", "Description"].contains(&local) => {
                    return Err(format!("rdf:{local} cannot be an attribute; remove it"));
                }
                ("", _) => return Err(format!("the attribute {local:.100} has no namespace; give it a prefix")),
                (namespace, _) => properties.push([[namespace, local].concat(), value]),
            }
        }
        for [predicate, object] in &mut properties {
            *object = if predicate == rdf::TYPE { scope.iri(object) } else { scope.literal(object) };
            *predicate = transcode::iri(predicate);
        }
        Ok(Self { scope, syntax, properties })
    }

    /// Takes out one of RDF/XML's own.
    pub fn take(&mut self, local: &str) -> Option<String> {
        self.syntax.iter().position(|(name, _)| name == local).map(|at| self.syntax.swap_remove(at).1)
    }

    /// Fails if one of those has not been taken.
    pub fn check_all_taken(&self) -> Result<(), String> {
        self.syntax.first().map_or(Ok(()), |(name, _)| {
            Err(format!("rdf:{name} cannot stand here; remove it, or what it conflicts with"))
        })
    }
}
