//! RDF/XML, one description for each run of a subject. Triple terms and directions take the forms of RDF 1.2.

use std::collections::HashMap;

use edgelore_model::lexical::{is_name_base, is_name_char};
use edgelore_model::vocab::rdf;
use edgelore_model::{LiteralKind, Prefixes, TermRef};

use super::Tree;
use crate::WriteError;
use crate::xml::write_between;

/// Names of RDF/XML's own syntax, which cannot be predicates.
const RESERVED: [&str; 14] = [
    "RDF",
    "ID",
    "about",
    "parseType",
    "resource",
    "nodeID",
    "datatype",
    "Description",
    "li",
    "aboutEach",
    "aboutEachPrefix",
    "bagID",
    "annotation",
    "annotationNodeID",
];

pub struct RdfXml {
    /// The start tag of the open description, or empty.
    open: String,
    /// By namespace.
    prefixes: HashMap<String, String>,
}

impl RdfXml {
    pub fn new(all: &Prefixes, out: &mut String) -> Self {
        out.extend(["<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<rdf:RDF xmlns:rdf=\"", rdf::NAMESPACE, "\""]);
        let mut prefixes = HashMap::from([(rdf::NAMESPACE.to_owned(), "rdf".to_owned())]);
        let is_free = |name: &str| !["", "rdf", "its"].contains(&name) && !name.to_lowercase().starts_with("xml");
        for (name, namespace) in all.iter().filter(|(name, _)| is_free(name)) {
            let mut declaration = format!("\n    xmlns:{name}");
            if write_between("=\"", namespace, "\"", &mut declaration).is_ok() {
                out.push_str(&declaration);
                prefixes.entry(namespace.to_owned()).or_insert(name.to_owned());
            }
        }
        out.push_str(">\n");
        Self { open: String::new(), prefixes }
    }

    fn close(&mut self, out: &mut String) {
        if !std::mem::take(&mut self.open).is_empty() {
            out.push_str("  </rdf:Description>\n");
        }
    }
}

impl Tree for RdfXml {
    fn statement(
        &mut self,
        subject: TermRef<'_>,
        predicate: &str,
        object: TermRef<'_>,
        _: Option<TermRef<'_>>,
        out: &mut String,
    ) -> Result<(), WriteError> {
        let mut tag = String::new();
        start_description(subject, &mut tag)?;
        if tag != self.open {
            self.close(out);
            out.extend(["  ", &tag, "\n"]);
            self.open = tag;
        }
        out.push_str("    ");
        write_property(&self.prefixes, predicate, object, out)?;
        out.push('\n');
        Ok(())
    }

    fn end(&mut self, out: &mut String) {
        self.close(out);
        out.push_str("</rdf:RDF>\n");
    }
}

fn cannot_hold(what: String) -> WriteError {
    WriteError::Unrepresentable(format!("RDF/XML cannot hold {what}; write TURTLE instead"))
}

fn start_description(subject: TermRef<'_>, out: &mut String) -> Result<(), WriteError> {
    out.push_str("<rdf:Description");
    write_reference("about", subject, out)?;
    out.push('>');
    Ok(())
}

fn write_reference(attribute: &str, term: TermRef<'_>, out: &mut String) -> Result<(), WriteError> {
    match term {
        TermRef::Iri(iri) => write_between(&format!(" rdf:{attribute}=\""), iri, "\"", out),
        // An XML name cannot start with a digit. Labels that start with `_` get another too, to stay distinct.
        TermRef::BlankNode(label) => write_between(
            if label.starts_with(is_name_base) { " rdf:nodeID=\"" } else { " rdf:nodeID=\"_" },
            label,
            "\"",
            out,
        ),
        other => Err(cannot_hold(format!("a statement about the triple {other}"))),
    }
}

fn write_property(
    prefixes: &HashMap<String, String>,
    predicate: &str,
    object: TermRef<'_>,
    out: &mut String,
) -> Result<(), WriteError> {
    let tail = &predicate[predicate.trim_end_matches(|c| is_name_char(c) || c == '.').len()..];
    let local = tail.trim_start_matches(|c| !is_name_base(c) && c != '_');
    let namespace = &predicate[..predicate.len() - local.len()];
    if local.is_empty() || namespace == rdf::NAMESPACE && RESERVED.contains(&local) {
        return Err(cannot_hold(format!("the predicate <{predicate}>, which does not end in a usable XML name")));
    }
    let name = prefixes.get(namespace).map_or(local.to_owned(), |prefix| format!("{prefix}:{local}"));
    out.extend(["<", &name]);
    if name == local {
        write_between(" xmlns=\"", namespace, "\"", out)?;
    }
    match object {
        TermRef::Literal(literal) => {
            match literal.kind {
                LiteralKind::String => {}
                LiteralKind::Typed(datatype) => write_between(" rdf:datatype=\"", datatype, "\"", out)?,
                LiteralKind::Language(tag, direction) => {
                    out.extend(direction.map(|_| " rdf:version=\"1.2\""));
                    crate::xml::write_language(tag, direction, out)?;
                }
            }
            write_between(">", literal.text, "", out)?;
        }
        TermRef::Triple(triple) => {
            out.push_str(" rdf:version=\"1.2\" rdf:parseType=\"Triple\">");
            start_description(triple.subject.as_ref(), out)?;
            write_property(prefixes, triple.predicate.as_str(), triple.object.as_ref(), out)?;
            out.push_str("</rdf:Description>");
        }
        resource => return write_reference("resource", resource, out).map(|()| out.push_str("/>")),
    }
    out.extend(["</", &name, ">"]);
    Ok(())
}
