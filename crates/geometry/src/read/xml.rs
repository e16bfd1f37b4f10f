//! Reads XML into a tree of elements by their local names, with the few attributes that GML's geometries need.

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::MAX_DEPTH;
use crate::error::{Excerpt, Fault, GeometryError, Result};

/// Each level of a collection takes two elements, and the innermost geometry a few more.
const MAX_ELEMENT_DEPTH: usize = 2 * MAX_DEPTH + 16;

#[derive(Default)]
pub(super) struct Element {
    pub name: String,
    pub text: String,
    pub children: Vec<Element>,
    attributes: Vec<(String, String)>,
    /// The byte at which it starts.
    at: u64,
}

impl Element {
    pub fn parse(text: &str) -> Result<Element> {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let (mut current, mut open) = (Element::default(), Vec::new());
        loop {
            let at = reader.buffer_position();
            match reader.read_event().map_err(|error| malformed(reader.error_position(), &error))? {
                Event::Start(_) if open.len() == MAX_ELEMENT_DEPTH => return Err(Fault::TooDeep.into()),
                Event::Start(tag) => open.push(std::mem::replace(&mut current, Element::opened(&tag, at)?)),
                Event::End(_) => {
                    let parent = open.pop().ok_or_else(|| invalid(at, "an end tag has no start tag"))?;
                    let child = std::mem::replace(&mut current, parent);
                    current.children.push(child);
                }
                Event::Text(text) => current.text.push_str(&text),
                Event::CData(text) => current.text.push_str(&text),
                Event::GeneralRef(name) => {
                    let reference = format!("&{};", &*name);
                    let refused = |_| invalid(at, "entities are not supported; write the text in their place");
                    current.text.push_str(&unescape(&reference).map_err(refused)?);
                }
                Event::DocType(_) => return Err(invalid(at, "a DTD is not supported; remove the DOCTYPE")),
                Event::Eof => break,
                _ => {}
            }
        }
        if !open.is_empty() {
            return Err(current.error("is not closed; add its end tag"));
        }
        match current.children.pop() {
            Some(root) if current.children.is_empty() && current.text.trim().is_empty() => Ok(root),
            _ => Err(invalid(0, "expected one geometry element, such as <gml:Point>, and nothing around it")),
        }
    }

    fn opened(tag: &BytesStart<'_>, at: u64) -> Result<Element> {
        let mut attributes = Vec::new();
        // Looking for duplicates could take quadratic time, and the first of them will do.
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| malformed(at, &error))?;
            let value = unescape(&attribute.value).map_err(|error| malformed(at, &error))?;
            attributes.push((attribute.key.local_name().into_inner().to_owned(), value.into_owned()));
        }
        Ok(Element { name: tag.local_name().into_inner().to_owned(), attributes, at, ..Element::default() })
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// An error that names this element, and goes on with `problem`.
    pub fn error(&self, problem: &str) -> GeometryError {
        invalid(self.at, &format!("{} {problem}", Excerpt::of(&self.name)))
    }
}

fn invalid(at: u64, problem: &str) -> GeometryError {
    Fault::Gml { at, problem: problem.to_owned() }.into()
}

fn malformed(at: u64, error: &dyn std::fmt::Display) -> GeometryError {
    // The parser's messages quote names of any length.
    let message: String = error.to_string().chars().take(120).collect();
    invalid(at, &format!("the XML is not well-formed ({message})"))
}
