//! Reading TriX.

use super::ReadOptions;
use super::transcode::{self, Lines, Result, Transcoder};
use crate::Bytes;
use crate::xml::{Node, XmlReader};

pub struct TriX<'a> {
    xml: XmlReader<'a>,
    base: Option<oxiri::Iri<String>>,
    /// Within the root it is one, and within a graph two.
    depth: usize,
    graph: Option<String>,
    may_name_graph: bool,
}

impl<'a> TriX<'a> {
    pub fn new(bytes: Bytes<'a>, options: &ReadOptions) -> Self {
        let base = options.base.as_ref().map(|base| oxiri::Iri::parse_unchecked(base.as_str().to_owned()));
        Self { xml: XmlReader::new(bytes, &options.name), base, depth: 0, graph: None, may_name_graph: false }
    }

    fn term(&self, node: &Node) -> Result<String> {
        let (text, attribute) = (&node.text, |name| node.element.attribute(name));
        let absolute = |reference: &str| transcode::resolve(self.base.as_ref(), reference.trim());
        Ok(match (node.element.name.local.as_str(), attribute("datatype")) {
            _ if !node.children.is_empty() => {
                return Err(self.xml.error("a term holds only text; escape any markup in it"));
            }
            ("uri", _) => transcode::iri(&absolute(text)),
            ("id", _) => transcode::blank_node(text.trim()),
            ("plainLiteral", _) => transcode::tagged(text, attribute("lang").unwrap_or_default(), None),
            ("typedLiteral", Some(datatype)) => transcode::typed(text, &absolute(datatype)),
            _ => {
                return Err(self
                    .xml
                    .error("this is not a term; use uri, id, plainLiteral, or typedLiteral with a datatype"));
            }
        })
    }
}

impl Transcoder for TriX<'_> {
    fn step(&mut self, out: &mut Lines) -> Result<bool> {
        let Some(element) = self.xml.next_child()? else {
            return Ok(self.depth.checked_sub(1).map(|depth| self.depth = depth).is_some());
        };
        out.origin = self.xml.line();
        match (self.depth, element.name.local.as_str()) {
            (0, "TriX" | "trix") => self.depth = 1,
            (1, "graph") => (self.depth, self.graph, self.may_name_graph) = (2, None, true),
            (2, "uri" | "id") if std::mem::take(&mut self.may_name_graph) => {
                let name = self.xml.tree(element)?;
                self.graph = Some(self.term(&name)?);
            }
            (2, "triple") => {
                let triple = self.xml.tree(element)?;
                let ([subject, predicate, object], "") = (&triple.children[..], triple.text.trim()) else {
                    return Err(self
                        .xml
                        .error("a triple has three terms; give it a subject, a predicate and an object"));
                };
                self.may_name_graph = false;
                out.push([&self.term(subject)?, &self.term(predicate)?, &self.term(object)?], self.graph.as_deref())?;
            }
            _ => {
                return Err(self
                    .xml
                    .error("this element cannot stand here; TriX holds graphs, and each a name and then triples"));
            }
        }
        Ok(true)
    }
}
