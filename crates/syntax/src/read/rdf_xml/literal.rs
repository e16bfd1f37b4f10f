//! The text of an XML literal, in exclusive canonical form.

use edgelore_model::escape::push_markup;

use std::sync::Arc;

use foldhash::HashMap;

use crate::LONGEST_PIECE;
use crate::read::transcode::Result;
use crate::xml::{Element, Event, XmlReader};

/// Reads to the end of the element that has just started.
pub fn read(xml: &mut XmlReader<'_>) -> Result<String> {
    let (mut text, mut open) = (String::new(), Vec::new());
    // For each prefix, the namespaces that the open elements have been given for it.
    let mut written = HashMap::<String, Vec<Arc<str>>>::default();
    while text.len() <= LONGEST_PIECE {
        match xml.next()? {
            Some(Event::Start(element)) => {
                open.push((element.name.written(), start_tag(&element, &mut written, &mut text)))
            }
            Some(Event::Text(piece)) => push_markup(&piece, "&<>\r", &mut text),
            Some(Event::Aside(aside)) => text += &aside,
            Some(Event::End) | None => {
                let Some((name, prefixes)) = open.pop() else { return Ok(text) };
                prefixes.into_iter().for_each(|prefix| _ = written.entry(prefix).or_default().pop());
                text.extend(["</", &name, ">"]);
            }
        }
    }
    Err(xml.error("an XML literal may be at most 256 MiB long; shorten it"))
}

/// Returns the prefixes that it declares: those that it uses, unless an outer element has.
fn start_tag(element: &Element, written: &mut HashMap<String, Vec<Arc<str>>>, out: &mut String) -> Vec<String> {
    out.extend(["<", &element.name.written()]);
    let prefixed = element.attributes.iter().map(|(name, _)| name).filter(|name| !name.prefix.is_empty());
    let (mut used, mut declared) = (prefixed.chain([&element.name]).collect::<Vec<_>>(), Vec::new());
    used.sort_by_key(|name| &name.prefix);
    for name in used.into_iter().filter(|name| name.prefix != "xml") {
        let known = written.entry(name.prefix.clone()).or_default();
        if known.last().map_or("", |namespace| namespace) != &*name.namespace {
            known.push(name.namespace.clone());
            declared.push(name.prefix.clone());
            attribute(["xmlns", &name.prefix].join(":").trim_end_matches(':'), &name.namespace, out);
        }
    }
    element.attributes.iter().for_each(|(name, value)| attribute(&name.written(), value, out));
    out.push('>');
    declared
}

fn attribute(name: &str, value: &str, out: &mut String) {
    out.extend([" ", name, "=\""]);
    push_markup(value, "&<\"\t\n\r", out);
    out.push('"');
}
