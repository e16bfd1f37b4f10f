//! XML as a stream of elements and text, with namespaces and entities resolved and faults placed.

use std::sync::Arc;

use edgelore_model::SyntaxError;
use foldhash::HashMap;
use quick_xml::events::{BytesStart, Event as Raw};

use super::entities::Entities;
use super::source::Source;
use crate::encoding::NOT_UTF8;
use crate::{Bytes, LONGEST_PIECE, ReadError};

pub const XML: &str = "http://www.w3.org/XML/1998/namespace";
/// Some writers nest a list's cells, two levels for each.
const DEEPEST: usize = 4096;
const MOST_ATTRIBUTES: usize = 10_000;
const LONGEST_NAMESPACE: usize = 16 << 10;
/// How many elements may be read as one tree.
const LARGEST_TREE: usize = 100_000;

type Result<T> = std::result::Result<T, ReadError>;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name {
    /// Empty for none.
    pub namespace: Arc<str>,
    pub local: String,
    pub prefix: String,
}

impl Name {
    pub fn is(&self, namespace: &str, local: &str) -> bool {
        self.local == local && *self.namespace == *namespace
    }

    pub fn written(&self) -> String {
        if self.prefix.is_empty() { self.local.clone() } else { format!("{}:{}", self.prefix, self.local) }
    }
}

pub struct Element {
    pub name: Name,
    /// Without those that declare namespaces.
    pub attributes: Vec<(Name, String)>,
}

impl Element {
    /// By its local name.
    pub fn attribute(&self, local: &str) -> Option<&str> {
        self.attributes.iter().find(|(name, _)| name.local == local).map(|(_, value)| value.as_str())
    }
}

pub enum Event {
    Start(Element),
    /// One text may come in several pieces.
    Text(String),
    /// A comment or a processing instruction, as it was written.
    Aside(String),
    End,
}

/// An element with all that is in it.
pub struct Node {
    pub element: Element,
    pub children: Vec<Node>,
    pub text: String,
}

pub struct XmlReader<'a> {
    reader: quick_xml::Reader<Source<'a>>,
    name: String,
    buffer: Vec<u8>,
    /// Where the last piece starts.
    place: (u64, u64),
    names: Names,
    has_root: bool,
    /// How much text has come since the last tag.
    text_length: usize,
}

#[derive(Default)]
struct Names {
    entities: Entities,
    /// For each prefix, its namespaces from the outermost on.
    bindings: HashMap<String, Vec<Arc<str>>>,
    /// For each open element, the prefixes that it declares.
    open: Vec<Vec<String>>,
    none: Arc<str>,
}

impl<'a> XmlReader<'a> {
    pub fn new(bytes: Bytes<'a>, name: &str) -> Self {
        let (mut reader, mut names) = (quick_xml::Reader::from_reader(Source::new(bytes)), Names::default());
        reader.config_mut().expand_empty_elements = true;
        names.bindings.insert("xml".into(), vec![XML.into()]);
        Self {
            reader,
            name: name.to_owned(),
            buffer: Vec::new(),
            place: (0, 0),
            names,
            has_root: false,
            text_length: 0,
        }
    }

    /// The line of the last piece.
    pub fn line(&self) -> u64 {
        self.place.0 + 1
    }

    /// The prefixes that the innermost open element declares, with their namespaces.
    pub fn declared(&self) -> impl Iterator<Item = (&str, &str)> {
        let prefixes = self.names.open.last().into_iter().flatten();
        prefixes.filter_map(|prefix| Some((prefix.as_str(), &**self.names.bindings.get(prefix)?.last()?)))
    }

    /// A fault in the last piece. What follows the last semicolon and space of `problem` says how to mend it.
    pub fn error(&self, problem: &str) -> ReadError {
        let shown = String::from_utf8_lossy(&self.buffer[..self.buffer.len().min(1024)]);
        let (problem, hint) = problem.rsplit_once("; ").unwrap_or((problem, "correct the XML there"));
        let error = SyntaxError::at(&shown, shown.len() - shown.trim_start().len(), problem).with_hint(hint);
        error.shifted(self.place.0, self.place.1).in_source(&self.name).into()
    }

    /// `None` at the end of a whole document.
    pub fn next(&mut self) -> Result<Option<Event>> {
        loop {
            let source = self.reader.get_mut();
            (self.place, source.piece_start) = (source.place, source.consumed);
            self.buffer.clear();
            let raw = self.reader.read_event_into(&mut self.buffer);
            let (read, is_outside) = (self.reader.get_ref().consumed, self.names.open.is_empty());
            let event = match raw {
                Ok(Raw::Start(_)) if is_outside && self.has_root => {
                    Err("a second root element; files of XML cannot be joined".into())
                }
                Ok(Raw::Start(tag)) => self.names.open(&tag, read).map(Event::Start),
                Ok(Raw::End(_)) => {
                    self.names.close();
                    Ok(Event::End)
                }
                Ok(Raw::Text(text)) if is_outside && text.trim().is_empty() => continue,
                Ok(Raw::Text(_) | Raw::CData(_) | Raw::GeneralRef(_)) if is_outside => {
                    Err("there is text outside the root element; this may not be XML".into())
                }
                Ok(Raw::Text(text)) => Ok(Event::Text(text.xml10_content().into_owned())),
                Ok(Raw::CData(text)) => Ok(Event::Text(text.xml10_content().into_owned())),
                Ok(Raw::GeneralRef(name)) => {
                    let mut text = String::new();
                    self.names.entities.expand(&name, read, &mut text).map(|()| Event::Text(text))
                }
                Ok(Raw::Comment(text)) => Ok(Event::Aside(format!("<!--{}-->", text.xml10_content()))),
                Ok(Raw::PI(text)) => Ok(Event::Aside(format!("<?{}?>", &*text))),
                Ok(Raw::DocType(text)) => self.names.entities.declare(&text).map(|()| Event::Aside(String::new())),
                Ok(Raw::Decl(_) | Raw::Empty(_)) => continue,
                Ok(Raw::Eof) if is_outside => return Ok(None),
                Ok(Raw::Eof) => Err("the text ends before its elements are closed; it may be cut short".into()),
                Err(quick_xml::Error::Io(cause)) => {
                    let cause =
                        Arc::try_unwrap(cause).unwrap_or_else(|shared| std::io::Error::other(shared.to_string()));
                    return Err(ReadError::Io { name: self.name.clone(), cause });
                }
                Err(quick_xml::Error::Encoding(_)) => {
                    Err(format!("the text is not valid UTF-8; {}", NOT_UTF8.replace(';', ",")))
                }
                Err(quick_xml::Error::Syntax(error)) => Err(format!("{error}; the text may be cut short")),
                Err(error) => Err(format!("{:.300}; correct the XML there", error.to_string())),
            };
            let event = event.map_err(|problem: String| self.error(&problem))?;
            match &event {
                Event::Text(text) => self.text_length += text.len(),
                Event::Aside(_) => {}
                _ => (self.text_length, self.has_root) = (0, true),
            }
            if self.text_length > LONGEST_PIECE {
                return Err(self.error("a text may be at most 256 MiB long; shorten it"));
            }
            return Ok(Some(event));
        }
    }

    /// The next element within the open one, or `None` at the end of that. Text is not allowed there.
    pub fn next_child(&mut self) -> Result<Option<Element>> {
        loop {
            match self.next()? {
                Some(Event::Start(element)) => return Ok(Some(element)),
                Some(Event::End) | None => return Ok(None),
                Some(Event::Text(text)) if !text.trim().is_empty() => {
                    return Err(self.error("text cannot stand here; put it in an element"));
                }
                Some(_) => {}
            }
        }
    }

    /// Reads the rest of the element that has just started.
    pub fn tree(&mut self, element: Element) -> Result<Node> {
        let new = |element| Node { element, children: Vec::new(), text: String::new() };
        let (mut node, mut outer, mut count, mut length) = (new(element), Vec::new(), 0, 0);
        loop {
            match self.next()? {
                Some(Event::Start(element)) => {
                    (count, length) =
                        (count + 1, length + element.attributes.iter().map(|(_, value)| value.len()).sum::<usize>());
                    outer.push(std::mem::replace(&mut node, new(element)));
                }
                Some(Event::Text(text)) => {
                    length += text.len();
                    node.text += &text;
                }
                Some(Event::Aside(_)) => {}
                Some(Event::End) | None => {
                    let Some(mut parent) = outer.pop() else { return Ok(node) };
                    parent.children.push(node);
                    node = parent;
                }
            }
            if count > LARGEST_TREE || length > LONGEST_PIECE {
                return Err(self.error("one triple or row may have at most 100,000 elements and 256 MiB; split it"));
            }
        }
    }
}

impl Names {
    fn open(&mut self, tag: &BytesStart<'_>, read: u64) -> std::result::Result<Element, String> {
        if self.open.len() == DEEPEST {
            return Err(format!("elements may be nested at most {DEEPEST} deep; give the inner parts names"));
        }
        let (mut declared, mut plain, mut length) = (Vec::new(), Vec::new(), 0);
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| format!("{error}; write an attribute as name=\"value\""))?;
            let value = self.entities.attribute(&attribute.value, read)?;
            length += value.len();
            if declared.len() + plain.len() == MOST_ATTRIBUTES || length > LONGEST_PIECE {
                return Err(format!("an element may have at most {MOST_ATTRIBUTES} attributes, of 256 MiB; split it"));
            }
            match attribute.key.0.strip_prefix("xmlns").filter(|rest| rest.is_empty() || rest.starts_with(':')) {
                Some(_) if value.len() > LONGEST_NAMESPACE => {
                    return Err("a namespace may be at most 16 KiB long; shorten it".into());
                }
                Some(rest) => {
                    declared.push(rest.trim_start_matches(':').to_owned());
                    self.bindings.entry(rest.trim_start_matches(':').to_owned()).or_default().push(value.into());
                }
                None => plain.push((attribute.key.0, value)),
            }
        }
        self.open.push(declared);
        let attributes = plain.into_iter().map(|(key, value)| Ok((self.name(key, false)?, value)));
        let mut attributes = attributes.collect::<std::result::Result<Vec<_>, String>>()?;
        attributes.sort_by(|(a, _), (b, _)| a.cmp(b));
        if let Some(pair) = attributes.windows(2).find(|pair| pair[0].0.is(&pair[1].0.namespace, &pair[1].0.local)) {
            return Err(format!("the attribute {:.100} is given twice; remove one", pair[0].0.written()));
        }
        Ok(Element { name: self.name(tag.name().0, true)?, attributes })
    }

    fn close(&mut self) {
        for prefix in self.open.pop().into_iter().flatten() {
            if self.bindings.get_mut(&prefix).is_some_and(|all| all.pop().is_some() && all.is_empty()) {
                self.bindings.remove(&prefix);
            }
        }
    }

    fn name(&self, written: &str, is_of_element: bool) -> std::result::Result<Name, String> {
        let (prefix, local) = written.split_once(':').unwrap_or(("", written));
        let namespace = match self.bindings.get(prefix).and_then(|all| all.last()) {
            Some(namespace) if is_of_element || !prefix.is_empty() => namespace,
            _ if prefix.is_empty() => &self.none,
            _ => {
                return Err(format!(
                    "the prefix {prefix:.100} is not declared; add xmlns:{prefix:.100}=\"…\" to the root element"
                ));
            }
        };
        Ok(Name { namespace: namespace.clone(), local: local.to_owned(), prefix: prefix.to_owned() })
    }
}
