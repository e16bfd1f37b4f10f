//! Reading RDF/XML 1.1 and 1.2. Each open element is a frame on a stack, so that a document of any shape streams.

mod attributes;
mod literal;

use edgelore_model::lexical::{is_name_base, is_name_char};
use edgelore_model::vocab::rdf;
use foldhash::HashSet;

use self::attributes::{Attributes, Scope, is_reserved};
use super::transcode::{self, Lines, Result, Transcoder, iri};
use super::{ReadOptions, Remarks};
use crate::xml::{Element, Event, Name, XmlReader};
use crate::{Bytes, LONGEST_PIECE};

pub struct RdfXml<'a> {
    xml: XmlReader<'a>,
    outermost: Scope,
    open: Vec<(Frame, Scope)>,
    /// For each open triple term, its triple once that has come.
    quoted: Vec<Option<String>>,
    /// The names that `rdf:ID` has made, if they are checked. Large files have too many, and real ones break the rules.
    ids: Option<HashSet<String>>,
    /// For the one warning that there may be.
    remarks: Option<(Remarks, String)>,
}

enum Frame {
    /// `rdf:RDF`, which holds nodes.
    Root,
    /// It holds properties, and counts `rdf:li`.
    Node {
        subject: String,
        items: u64,
    },
    /// It holds text or one node.
    Property {
        edge: Edge,
        datatype: Option<String>,
        text: String,
    },
    /// A property whose object has come.
    Full,
    /// `edge` leads to the next cell.
    Collection {
        edge: Edge,
    },
    Triple {
        edge: Edge,
    },
}

/// A statement that lacks only its object.
#[derive(Default)]
struct Edge {
    subject: String,
    predicate: String,
    /// From `rdf:ID`, for standard reification.
    id: Option<String>,
    reifier: Option<String>,
    line: u64,
}

fn rdf_term(local: &str) -> String {
    iri(&[rdf::NAMESPACE, local].concat())
}

impl<'a> RdfXml<'a> {
    pub fn new(bytes: Bytes<'a>, options: &ReadOptions) -> Self {
        let mut outermost = Scope::default();
        outermost.base = options.base.as_ref().map(|base| oxiri::Iri::parse_unchecked(base.as_str().to_owned()).into());
        outermost.is_rdf12 = options.is_rdf12;
        let (ids, remarks) =
            (options.conformant.then(HashSet::default), Some((options.remarks.clone(), options.name.clone())));
        Self {
            xml: XmlReader::new(bytes, &options.name),
            outermost,
            open: Vec::new(),
            quoted: Vec::new(),
            ids,
            remarks,
        }
    }

    fn fail<T>(&self, problem: &str) -> Result<T> {
        Err(self.xml.error(problem))
    }

    fn say(&mut self, parts: [&str; 3], out: &mut Lines) -> Result {
        match self.quoted.last_mut() {
            None => out.push(parts, None),
            Some(Some(_)) => self.fail("a triple term holds one triple; remove the others"),
            Some(_) if parts.iter().map(|part| part.len()).sum::<usize>() > LONGEST_PIECE => {
                self.fail("a triple term may be at most 256 MiB long; shorten it")
            }
            Some(slot) => {
                *slot = Some(transcode::triple_term(parts));
                Ok(())
            }
        }
    }

    fn complete(&mut self, edge: &Edge, object: &str, out: &mut Lines) -> Result {
        let (parts, line) = ([&edge.subject, &edge.predicate, object], std::mem::replace(&mut out.origin, edge.line));
        self.say(parts, out)?;
        if let Some(reifier) = &edge.reifier {
            self.say([reifier, &iri(rdf::REIFIES), &transcode::triple_term(parts)], out)?;
        }
        if let Some(id) = &edge.id {
            self.say([id, &iri(rdf::TYPE), &rdf_term("Statement")], out)?;
            let mut roles = ["subject", "predicate", "object"].into_iter().zip(parts);
            roles.try_for_each(|(role, part)| self.say([id, &rdf_term(role), part], out))?;
        }
        out.origin = line;
        Ok(())
    }

    fn check_name(&self, name: &str) -> Result {
        let is_valid =
            name.starts_with(|c| is_name_base(c) || c == '_') && name.chars().all(|c| is_name_char(c) || c == '.');
        if is_valid || self.ids.is_none() {
            Ok(())
        } else {
            self.fail("this ID is not an XML name; start it with a letter")
        }
    }

    fn take_id(&mut self, attributes: &mut Attributes) -> Result<Option<String>> {
        let Some(id) = attributes.take("ID") else { return Ok(None) };
        let term = self.check_name(&id).map(|()| attributes.scope.iri(&format!("#{id}")))?;
        if self.ids.as_mut().is_some_and(|ids| !ids.insert(term.clone())) {
            return self.fail("this rdf:ID has been used before; use rdf:about");
        }
        Ok(Some(term))
    }

    /// The term that one of two attributes names: by an IRI, or else by a label.
    fn take_name(&self, attributes: &mut Attributes, by_iri: &str, by_label: &str) -> Result<Option<String>> {
        if let Some(reference) = attributes.take(by_iri) {
            return Ok(Some(attributes.scope.iri(&reference)));
        }
        attributes
            .take(by_label)
            .map(|label| self.check_name(&label).map(|()| transcode::blank_node(&label)))
            .transpose()
    }

    /// The IRI of a class or a property. `barred` is the name of RDF's that only the other may have.
    fn iri_of(&self, name: &Name, barred: &str) -> Result<String> {
        if name.namespace.is_empty() {
            return self.fail(&format!("the element {:.100} has no namespace; give it a prefix", name.local));
        } else if *name.namespace == *rdf::NAMESPACE && (is_reserved(&name.local) || name.local == barred) {
            return self.fail(&format!("rdf:{} cannot stand here; nodes and properties must alternate", name.local));
        }
        Ok(iri(&[&name.namespace, name.local.as_str()].concat()))
    }

    fn describe(&mut self, subject: &str, attributes: &Attributes, out: &mut Lines) -> Result {
        attributes.check_all_taken().or_else(|problem| self.fail(&problem))?;
        attributes.properties.iter().try_for_each(|[predicate, object]| self.say([subject, predicate, object], out))
    }

    fn start(&mut self, element: Element, out: &mut Lines) -> Result {
        let outer = self.open.last().map_or(&self.outermost, |(_, scope)| scope).clone();
        let mut attributes = Attributes::of(element.attributes, outer).or_else(|problem| self.fail(&problem))?;
        let frame = match self.open.last_mut() {
            None if element.name.is(rdf::NAMESPACE, "RDF") => {
                self.xml.declared().for_each(|(prefix, namespace)| out.declare(prefix, namespace));
                // Such attributes as xsi:schemaLocation are for XML's tools.
                if attributes.properties.iter().any(|[name, _]| !name.contains("/XMLSchema-instance")) {
                    return self.fail("rdf:RDF cannot have properties; move them to an rdf:Description");
                }
                attributes.check_all_taken().or_else(|problem| self.fail(&problem)).map(|()| Some(Frame::Root))?
            }
            Some((Frame::Node { subject, items }, _)) => {
                let is_item = element.name.is(rdf::NAMESPACE, "li");
                *items += u64::from(is_item);
                let (subject, item) = (subject.clone(), is_item.then(|| rdf_term(&format!("_{items}"))));
                let predicate = item.map_or_else(|| self.iri_of(&element.name, "Description"), Ok)?;
                self.property(Edge { subject, predicate, line: out.origin, ..Edge::default() }, &mut attributes, out)?
            }
            _ => Some(self.node(&element.name, &mut attributes, out)?),
        };
        self.open.extend(frame.map(|frame| (frame, attributes.scope)));
        Ok(())
    }

    fn node(&mut self, name: &Name, attributes: &mut Attributes, out: &mut Lines) -> Result<Frame> {
        let named = match self.take_id(attributes)? {
            None => self.take_name(attributes, "about", "nodeID")?,
            id => id,
        };
        let (subject, class) = (named.unwrap_or_else(|| out.fresh_node()), self.iri_of(name, "li")?);
        if let Some((outer, scope)) = self.open.pop() {
            let outer = match outer {
                Frame::Property { edge, datatype: None, text } if text.trim().is_empty() => {
                    self.complete(&edge, &subject, out).map(|()| Frame::Full)?
                }
                Frame::Property { .. } | Frame::Full => {
                    return self.fail(
                        "a property has one object; repeat the property, or for markup add rdf:parseType=\"Literal\"",
                    );
                }
                Frame::Collection { edge } => {
                    let cell = out.fresh_node();
                    self.complete(&edge, &cell, out)?;
                    self.say([&cell, &iri(rdf::FIRST), &subject], out)?;
                    Frame::Collection {
                        edge: Edge { subject: cell, predicate: iri(rdf::REST), line: out.origin, ..Edge::default() },
                    }
                }
                other => other,
            };
            self.open.push((outer, scope));
        }
        if !name.is(rdf::NAMESPACE, "Description") {
            self.say([&subject, &iri(rdf::TYPE), &class], out)?;
        }
        self.describe(&subject, attributes, out).map(|()| Frame::Node { subject, items: 0 })
    }

    /// `None` if it has been read to its end.
    fn property(&mut self, mut edge: Edge, attributes: &mut Attributes, out: &mut Lines) -> Result<Option<Frame>> {
        (edge.id, edge.reifier) =
            (self.take_id(attributes)?, self.take_name(attributes, "annotation", "annotationNodeID")?);
        if let Some(kind) = attributes.take("parseType") {
            attributes.check_all_taken().or_else(|problem| self.fail(&problem))?;
            return match attributes.properties.is_empty() {
                true => self.parsed_as(&kind, edge, &attributes.scope, out),
                false => self.fail("rdf:parseType cannot have properties beside it; remove them"),
            };
        }
        let named = self.take_name(attributes, "resource", "nodeID")?;
        if named.is_none() && attributes.properties.is_empty() {
            let datatype = attributes.take("datatype").map(|reference| attributes.scope.absolute(&reference));
            attributes.check_all_taken().or_else(|problem| self.fail(&problem))?;
            return Ok(Some(Frame::Property { edge, datatype, text: String::new() }));
        }
        let object = named.unwrap_or_else(|| out.fresh_node());
        self.complete(&edge, &object, out)?;
        self.describe(&object, attributes, out).map(|()| Some(Frame::Full))
    }

    fn parsed_as(&mut self, kind: &str, edge: Edge, scope: &Scope, out: &mut Lines) -> Result<Option<Frame>> {
        Ok(match kind {
            "Resource" => {
                let subject = out.fresh_node();
                self.complete(&edge, &subject, out).map(|()| Some(Frame::Node { subject, items: 0 }))?
            }
            "Collection" => Some(Frame::Collection { edge }),
            "Triple" if scope.is_rdf12 => {
                self.quoted.push(None);
                Some(Frame::Triple { edge })
            }
            "Triple" => {
                if let Some((remarks, name)) = self.remarks.take() {
                    let why = "as the standard says where rdf:version=\"1.2\" is missing";
                    remarks.warn(format!("the triple terms of {name} from line {} on were left out, {why}", edge.line));
                }
                literal::read(&mut self.xml).map(|_| None)?
            }
            _ => {
                let text = literal::read(&mut self.xml)?;
                self.complete(&edge, &transcode::typed(&text, rdf::XML_LITERAL), out).map(|()| None)?
            }
        })
    }

    fn end(&mut self, out: &mut Lines) -> Result {
        let (edge, object) = match self.open.pop() {
            Some((Frame::Property { edge, datatype: Some(datatype), text }, _)) => {
                (edge, transcode::typed(&text, &datatype))
            }
            Some((Frame::Property { edge, text, .. }, scope)) => (edge, scope.literal(&text)),
            Some((Frame::Collection { edge }, _)) => (edge, iri(rdf::NIL)),
            Some((Frame::Triple { edge }, _)) => match self.quoted.pop().flatten() {
                Some(triple) => (edge, triple),
                None => return self.fail("this triple term has no triple; give it a node with one property"),
            },
            _ => return Ok(()),
        };
        self.complete(&edge, &object, out)
    }
}

impl Transcoder for RdfXml<'_> {
    fn step(&mut self, out: &mut Lines) -> Result<bool> {
        let Some(event) = self.xml.next()? else { return Ok(false) };
        out.origin = self.xml.line();
        match (event, self.open.last_mut()) {
            (Event::Start(element), _) => self.start(element, out)?,
            (Event::End, _) => self.end(out)?,
            (Event::Text(piece), Some((Frame::Property { text, .. }, _))) => text.push_str(&piece),
            (Event::Text(piece), _) if !piece.trim().is_empty() => {
                return self.fail("text cannot stand here; a literal goes in a property that has no other object");
            }
            _ => {}
        }
        Ok(true)
    }
}
