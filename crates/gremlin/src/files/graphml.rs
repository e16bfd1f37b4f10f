//! GraphML, with labels under the keys `labelV` and `labelE` as TinkerPop has them, or in attributes as Neo4j does.

use std::io::{BufRead, Read, Write};

use edgelore_model::escape::push_xml;
use indexmap::{IndexMap, IndexSet};
use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::{Element, Export, Written};
use crate::{Edge, GremlinError, Number, Property, Result, Value, Vertex, invalid, unsupported};

/// The longest tag or text.
const LONGEST: u64 = 256 << 20;

#[derive(Default)]
struct Key {
    /// A drawing program's own data has none.
    name: Option<String>,
    kind: String,
    /// Neo4j's values are then JSON arrays.
    is_list: bool,
    domain: String,
    default: Option<String>,
}

/// What has started and not yet ended.
enum Open {
    Key(String),
    Data(String),
    Element(Element),
    /// The text that yEd draws on an element.
    Caption,
    Other,
}

struct Reading {
    xml: Reader<std::io::Take<Box<dyn BufRead + Send>>>,
    keys: IndexMap<String, Key>,
    open: Vec<Open>,
    text: String,
    has_started: bool,
    is_undirected: bool,
}

fn wrong(error: impl ToString) -> GremlinError {
    GremlinError::Invalid(error.to_string())
}

fn attribute(tag: &BytesStart<'_>, name: &str) -> Result<Option<String>> {
    let value = tag.try_get_attribute(name).map_err(wrong)?;
    value.map(|it| unescape(&it.value).map(Into::into).map_err(wrong)).transpose()
}

impl Key {
    fn property(&self, text: &str) -> Result<Option<Property>> {
        let Some(key) = self.name.clone() else { return Ok(None) };
        let value = match self.kind.as_str() {
            _ if self.is_list && text.trim().starts_with('[') => crate::wire::graphson::from_text(text.as_bytes())?,
            "" | "string" => text.into(),
            _ if text.trim().is_empty() => return Ok(None),
            "boolean"
                if let Some(place) =
                    ["false", "true", "0", "1"].iter().position(|it| it.eq_ignore_ascii_case(text.trim())) =>
            {
                (place % 2 == 1).into()
            }
            kind @ ("int" | "integer" | "long" | "float" | "double")
                if let Ok(number) = Number::parse(text.trim(), char::from(kind.as_bytes()[0])) =>
            {
                number.into()
            }
            kind => return invalid(format!("{text:.40} is no {kind}, which the key {key} is declared as")),
        };
        Ok(Some(Property { key, value, ..Property::default() }))
    }
}

impl Reading {
    fn start(&mut self, tag: &BytesStart<'_>) -> Result<Open> {
        let name = tag.local_name();
        let needed = |key: &str| {
            attribute(tag, key)?
                .map_or_else(|| invalid(format!("<{}> lacks its {key}", name.as_ref())), Ok::<_, GremlinError>)
        };
        let end = |key| needed(key).map(|id| Vertex { id: id.into(), ..Vertex::default() });
        if let Some(Open::Data(key)) = self.open.iter().rfind(|it| !matches!(it, Open::Other | Open::Caption)) {
            let is_drawing = self.keys.get(key).is_some_and(|key| key.name.is_none());
            return if is_drawing && ["NodeLabel", "EdgeLabel"].contains(&name.as_ref()) {
                self.text.clear();
                Ok(Open::Caption)
            } else if is_drawing {
                Ok(Open::Other)
            } else {
                unsupported(format!("the value of {key} is XML, which is not supported; escape it"))
            };
        }
        self.text.clear();
        self.is_undirected |= attribute(tag, "edgedefault")?.is_some_and(|it| it == "undirected")
            || attribute(tag, "directed")?.is_some_and(|it| it == "false");
        Ok(match name.as_ref() {
            "key" => {
                let [name, kind, domain, drawing] =
                    ["attr.name", "attr.type", "for", "yfiles.type"].map(|it| attribute(tag, it));
                let (id, is_drawing) = (needed("id")?, drawing?.is_some());
                let name = name?.or_else(|| (!is_drawing).then(|| id.clone()));
                self.keys.insert(
                    id.clone(),
                    Key {
                        name,
                        kind: kind?.unwrap_or_default(),
                        is_list: attribute(tag, "attr.list")?.is_some(),
                        domain: domain?.unwrap_or("all".into()),
                        default: None,
                    },
                );
                Open::Key(id)
            }
            "data" => Open::Data(needed("key")?),
            "node" => Open::Element(Element::Vertex(Vertex {
                label: attribute(tag, "labels")?.unwrap_or_default(),
                ..end("id")?
            })),
            "edge" => {
                let id = attribute(tag, "id")?.map_or(Value::Null, Value::from);
                let (label, from, to) = (attribute(tag, "label")?.unwrap_or_default(), end("source")?, end("target")?);
                Open::Element(Element::Edge(Edge { id, label, from, to, ..Edge::default() }))
            }
            other @ ("hyperedge" | "locator") => return unsupported(format!("<{other}> is not supported")),
            _ => Open::Other,
        })
    }

    fn finished(&self, mut element: Element) -> Result<Element> {
        let (domain, label_key, usual, label, properties) = match &mut element {
            Element::Vertex(it) => ("node", "labelV", "vertex", &mut it.label, &mut it.properties),
            Element::Edge(it) => ("edge", "labelE", "edge", &mut it.label, &mut it.properties),
            Element::Warning(_) => return Ok(element),
        };
        for key in self.keys.values().filter(|key| [domain, "all"].contains(&key.domain.as_str())) {
            if let Some(text) =
                key.default.as_ref().filter(|_| properties.iter().all(|it| Some(&it.key) != key.name.as_ref()))
            {
                properties.extend(key.property(text)?);
            }
        }
        // Neo4j repeats its attribute as data.
        let (attribute, name) = (std::mem::take(label), if domain == "node" { "labels" } else { "label" });
        properties.retain(|it| attribute.is_empty() || it.key != name || it.value.as_text() != Some(&attribute));
        let usual = match attribute.strip_prefix(':') {
            _ if attribute.is_empty() => usual.into(),
            Some(several) if domain == "node" => several.replace(':', "::"),
            _ => attribute,
        };
        *label = properties.extract_if(.., |it| it.key == label_key).last().map_or(usual, |it| it.value.to_string());
        Ok(element)
    }

    fn next(&mut self) -> Result<Option<Element>> {
        let mut buffer = Vec::new();
        loop {
            buffer.clear();
            self.xml.get_mut().set_limit(LONGEST);
            match self.xml.read_event_into(&mut buffer).map_err(wrong)? {
                Event::Start(_) if self.open.len() > crate::DEEPEST => return Err(crate::too_deep()),
                Event::Start(tag) => {
                    let open = self.start(&tag)?;
                    self.open.push(open);
                    self.has_started = true;
                }
                Event::End(tag) => match (self.open.pop(), self.open.last_mut()) {
                    (Some(Open::Element(element)), _) => return self.finished(element).map(Some),
                    (
                        Some(Open::Data(id)),
                        Some(Open::Element(
                            Element::Vertex(Vertex { properties, .. }) | Element::Edge(Edge { properties, .. }),
                        )),
                    ) => {
                        let undeclared = Key { name: Some(id.clone()), ..Key::default() };
                        properties.extend(self.keys.get(&id).unwrap_or(&undeclared).property(&self.text)?);
                    }
                    (Some(Open::Caption), _) if !self.text.trim().is_empty() => {
                        if let Some(Open::Element(
                            Element::Vertex(Vertex { properties, .. }) | Element::Edge(Edge { properties, .. }),
                        )) = self.open.iter_mut().rfind(|it| matches!(it, Open::Element(_)))
                            && let value = Value::from(self.text.trim())
                            && !properties.iter().any(|it| it.key == "label" && it.value == value)
                        {
                            properties.push(Property { key: "label".into(), value, ..Property::default() });
                        }
                    }
                    (_, Some(Open::Key(id))) if tag.local_name().as_ref() == "default" => {
                        self.keys.entry(id.clone()).or_default().default = Some(self.text.clone());
                    }
                    _ => {}
                },
                Event::Text(text) => self.text.push_str(&text.replace("\r\n", "\n").replace('\r', "\n")),
                Event::CData(text) => self.text.push_str(&text),
                Event::GeneralRef(name) => self.text.push_str(&unescape(&format!("&{};", &*name)).map_err(wrong)?),
                Event::Eof if std::mem::take(&mut self.is_undirected) => {
                    let warning =
                        "each undirected edge now leads from its source to its target; both() follows it either way";
                    return Ok(Some(Element::Warning(warning)));
                }
                Event::Eof if self.open.is_empty() && self.has_started => return Ok(None),
                Event::Eof => return invalid("it is cut short, or has a tag or a text of over 256 MiB"),
                _ => {}
            }
        }
    }
}

pub fn reader(text: Box<dyn BufRead + Send>) -> impl FnMut() -> Result<Option<Element>> + Send {
    let mut xml = Reader::from_reader(text.take(LONGEST));
    xml.config_mut().expand_empty_elements = true;
    let mut reading = Reading {
        xml,
        keys: IndexMap::new(),
        open: Vec::new(),
        text: String::new(),
        has_started: false,
        is_undirected: false,
    };
    move || {
        reading.next().map_err(|error| {
            wrong(format!("the GraphML is wrong before byte {}: {error}", reading.xml.buffer_position()))
        })
    }
}

/// The type that a value is written as, and whether that is its own.
fn kind(value: &Value) -> (&'static str, bool) {
    match value {
        Value::Boolean(_) => ("boolean", true),
        Value::Number(Number::Int(_)) => ("int", true),
        Value::Number(Number::Long(_)) => ("long", true),
        Value::Number(Number::Float(_)) => ("float", true),
        Value::Number(Number::Double(_)) => ("double", true),
        Value::Number(Number::Byte(_) | Number::Short(_)) => ("int", false),
        Value::Number(Number::BigDecimal(_)) => ("double", false),
        other => ("string", matches!(other, Value::Text(_))),
    }
}

fn refusal<T>(what: String) -> Result<T> {
    Err(GremlinError::Unrepresentable(format!("GraphML cannot hold {what}; export GraphSON")))
}

fn escaped(text: &str) -> Result<String> {
    let mut xml = String::new();
    push_xml(text, &mut xml).map_or_else(|c| refusal(format!("the character {c:?}")), |()| Ok(xml))
}

pub fn write(export: &Export<'_>, out: &mut dyn Write) -> Result<Written> {
    // The keys come first, so the graph is read twice.
    let (mut keys, mut simplified) = (IndexSet::<_>::new(), 0);
    export.each(false, |vertex, [edges, _]| {
        for (domain, id, properties) in
            edges.iter().map(|it| ("edge", &it.id, &it.properties)).chain([("node", &vertex.id, &vertex.properties)])
        {
            let mut seen = IndexSet::<_>::from_iter([if domain == "edge" { "labelE" } else { "labelV" }]);
            if let Some(it) = properties.iter().find(|it| !seen.insert(&it.key) || !it.properties.is_empty()) {
                return refusal(format!(
                    "the property {} of {id}, which has several values or properties of its own",
                    it.key
                ));
            }
            keys.extend(properties.iter().map(|it| (domain, it.key.clone(), kind(&it.value).0)));
            simplified += properties.iter().filter(|it| !kind(&it.value).1).count() as u64;
        }
        Ok(())
    })?;
    writeln!(
        out,
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">"
    )?;
    let labels = [("node", "labelV"), ("edge", "labelE")]
        .map(|(domain, name)| (name.to_owned(), (domain, name.to_owned(), "string")));
    for (id, (domain, name, kind)) in
        labels.into_iter().chain((0..).map(|number| format!("k{number}")).zip(keys.iter().cloned()))
    {
        writeln!(out, "<key id=\"{id}\" for=\"{domain}\" attr.name=\"{}\" attr.type=\"{kind}\"/>", escaped(&name)?)?;
    }
    writeln!(out, "<graph id=\"G\" edgedefault=\"directed\">")?;
    let mut element =
        |domain: &'static str, attributes: &[(&str, &Value)], label: (&str, &str), properties: &[Property]| {
            write!(out, "<{domain}")?;
            attributes.iter().try_for_each(|(name, value)| {
                Result::<_>::Ok(write!(out, " {name}=\"{}\"", escaped(&value.to_string())?)?)
            })?;
            write!(out, "><data key=\"{}\">{}</data>", label.0, escaped(label.1)?)?;
            for Property { key, value, .. } in properties {
                let number = keys.get_index_of(&(domain, key.clone(), kind(value).0)).unwrap_or_default();
                write!(out, "<data key=\"k{number}\">{}</data>", escaped(&value.to_string())?)?;
            }
            Ok(writeln!(out, "</{domain}>")?)
        };
    let written = export.each(false, |vertex, [edges, _]| {
        element("node", &[("id", &vertex.id)], ("labelV", &vertex.label), &vertex.properties)?;
        edges.iter().try_for_each(|it| {
            element(
                "edge",
                &[("id", &it.id), ("source", &it.from.id), ("target", &it.to.id)],
                ("labelE", &it.label),
                &it.properties,
            )
        })
    })?;
    writeln!(out, "</graph>\n</graphml>")?;
    Ok(Written { simplified: written.simplified + simplified, ..written })
}
