//! From expanded JSON-LD to statements.

use edgelore_model::Reading;
use edgelore_model::lexical::Names;
use edgelore_model::vocab::{rdf, xsd};

use super::item::{Id, Item, Part};
use super::json::Json;
use super::{DirectionForm, Fault, I18N, values};
use crate::read::transcode::{self, Lines, iri};
use crate::{ReadError, deeper};

pub enum Failure {
    Fault(Box<Fault>),
    Read(ReadError),
}

impl From<ReadError> for Failure {
    fn from(error: ReadError) -> Self {
        Self::Read(error)
    }
}

type Result<T = ()> = std::result::Result<T, Failure>;

/// A term as N-Quads has it, or `None` for one that the standard leaves out with its statements.
type Term = Option<String>;

/// The default graph is empty.
type Graph<'a> = Option<&'a str>;

pub struct Emitter<'a> {
    pub out: &'a mut Lines,
    /// Leaves out what is ill-formed, as the standard says, rather than pass it on to be refused.
    pub is_conformant: bool,
    pub direction: Option<DirectionForm>,
    pub losses: &'a mut Losses,
}

/// How many of each were left out.
#[derive(Default)]
pub struct Losses {
    pub statements: u64,
    pub directions: u64,
}

fn misplaced_annotation<T>() -> Result<T> {
    Err(Failure::Fault(Box::new(Fault {
        code: "invalid annotation",
        about: "only the value of a property can have one".into(),
    })))
}

impl Emitter<'_> {
    /// The items at the top of a document or a graph.
    pub fn all(&mut self, items: &[Item], graph: Graph<'_>) -> Result {
        for item in items.iter().filter(|item| item.is_node()) {
            self.out.origin = item.line;
            if item.part(&Part::Annotation).is_some() {
                return misplaced_annotation();
            }
            self.node(item, graph)?;
        }
        Ok(())
    }

    fn name(&self, name: &str) -> Term {
        match name.strip_prefix("_:") {
            Some(label) => Some(transcode::blank_node(label)),
            None => (!name.is_empty() && (!self.is_conformant || Names::is_valid(name))).then(|| iri(name)),
        }
    }

    fn predicate(&self, name: &str) -> Term {
        self.name(name).filter(|_| !self.is_conformant || !name.starts_with("_:"))
    }

    fn say(&mut self, parts: [&Term; 3], graph: Graph<'_>) -> Result {
        match (parts, graph) {
            ([Some(subject), Some(predicate), Some(object)], Some(graph)) => {
                self.out.push([subject, predicate, object], Some(graph).filter(|graph| !graph.is_empty()))?
            }
            _ => self.losses.statements += 1,
        }
        Ok(())
    }

    fn quoted(&self, parts: [&Term; 3]) -> Term {
        Some(self.out.triple([parts[0].as_ref()?, parts[1].as_ref()?, parts[2].as_ref()?]))
    }

    /// What stands for a triple as a subject: under RDF 1.2, a fresh reifier.
    fn stand_in(&mut self, triple: Term, graph: Graph<'_>) -> Result<Term> {
        if self.out.reading != Reading::Rdf12 {
            return Ok(triple);
        }
        let reifier = Some(self.out.fresh_node());
        self.say([&reifier, &Some(iri(rdf::REIFIES)), &triple], graph).map(|()| reifier)
    }

    /// Says what a node has, and returns its name.
    fn node(&mut self, node: &Item, graph: Graph<'_>) -> Result<Term> {
        let mut subject = self.identity(node, graph)?;
        let is_described = node.types.is_some() || node.parts.iter().any(|(part, _)| *part != Part::Annotation);
        if is_described && matches!(node.id, Some(Id::Embedded(_))) {
            subject = self.stand_in(subject, graph)?;
        }
        deeper(|| self.describe(&subject, node, graph)).map(|()| subject)
    }

    fn identity(&mut self, node: &Item, graph: Graph<'_>) -> Result<Term> {
        Ok(match &node.id {
            None => Some(self.out.fresh_node()),
            Some(Id::Name(name)) => self.name(name),
            Some(Id::Embedded(inner)) => {
                let subject = deeper(|| self.identity(inner, graph))?;
                let (predicate, object) = match (&inner.parts[..], inner.types.iter().flatten().next()) {
                    ([(Part::Property(name), objects)], _) => (self.predicate(name), self.object(&objects[0], graph)?),
                    (_, class) => (Some(iri(rdf::TYPE)), class.and_then(|class| self.name(class))),
                };
                self.quoted([&subject, &predicate, &object])
            }
        })
    }

    fn describe(&mut self, subject: &Term, node: &Item, graph: Graph<'_>) -> Result {
        for class in node.types.iter().flatten() {
            self.say([subject, &Some(iri(rdf::TYPE)), &self.name(class)], graph)?;
        }
        for (part, items) in &node.parts {
            match part {
                Part::Property(name) | Part::Reverse(name) => {
                    let predicate = self.predicate(name);
                    for item in items {
                        let object = self.object(item, graph)?;
                        let is_reverse = matches!(part, Part::Reverse(_));
                        let parts =
                            if is_reverse { [&object, &predicate, subject] } else { [subject, &predicate, &object] };
                        self.out.origin = if item.line > 0 { item.line } else { node.line };
                        self.say(parts, graph)?;
                        for annotation in item.part(&Part::Annotation).into_iter().flatten() {
                            if annotation.part(&Part::Annotation).is_some() {
                                return misplaced_annotation();
                            }
                            let about = self.stand_in(self.quoted(parts), graph)?;
                            deeper(|| self.describe(&about, annotation, graph))?;
                        }
                    }
                }
                Part::Graph => self.all(items, subject.as_deref())?,
                Part::Included => self.all(items, graph)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn object(&mut self, item: &Item, graph: Graph<'_>) -> Result<Term> {
        deeper(|| match (&item.value, item.part(&Part::List)) {
            (Some(value), _) => self.literal(value, item, graph),
            (_, Some(members)) => self.list(members, graph),
            _ => self.node(item, graph),
        })
    }

    fn list(&mut self, members: &[Item], graph: Graph<'_>) -> Result<Term> {
        let cell_for =
            |out: &mut Lines, at: usize| Some(if at < members.len() { out.fresh_node() } else { iri(rdf::NIL) });
        let head = cell_for(self.out, 0);
        let mut cell = head.clone();
        for (at, member) in members.iter().enumerate() {
            if member.part(&Part::Annotation).is_some() {
                return misplaced_annotation();
            }
            let (object, next) = (self.object(member, graph)?, cell_for(self.out, at + 1));
            self.say([&cell, &Some(iri(rdf::FIRST)), &object], graph)?;
            self.say([&cell, &Some(iri(rdf::REST)), &next], graph)?;
            cell = next;
        }
        Ok(head)
    }

    fn literal(&mut self, value: &Json, item: &Item, graph: Graph<'_>) -> Result<Term> {
        let (given, tag) = (item.types.iter().flatten().next().map(String::as_str), item.language.as_deref());
        let is_ill_formed = given.is_some_and(|datatype| datatype != "@json" && !Names::is_valid(datatype))
            || tag.is_some_and(|tag| oxilangtag::LanguageTag::parse(tag).is_err());
        let text = match (value, given) {
            _ if self.is_conformant && is_ill_formed => return Ok(None),
            (_, Some("@json")) => return Ok(Some(transcode::typed(&value.to_string(), rdf::JSON))),
            (Json::Number(text), _) => {
                let (text, datatype) = values::number(text, given, self.is_conformant);
                return Ok(Some(transcode::typed(&text, datatype)));
            }
            (Json::String(text), Some(datatype)) => return Ok(Some(transcode::typed(text, datatype))),
            (Json::String(text), None) => text,
            _ => return Ok(Some(transcode::typed(&value.to_string(), given.unwrap_or(xsd::BOOLEAN)))),
        };
        let tag = tag.unwrap_or_default();
        Ok(Some(match (item.direction, self.direction) {
            (Some(direction), Some(DirectionForm::Datatype)) => {
                transcode::typed(text, &format!("{I18N}{}_{}", tag.to_lowercase(), direction.as_str()))
            }
            (Some(direction), Some(DirectionForm::Compound)) => {
                let node = Some(self.out.fresh_node());
                let parts =
                    [(rdf::VALUE, &**text), (rdf::LANGUAGE, &tag.to_lowercase()), (rdf::DIRECTION, direction.as_str())];
                for (predicate, text) in
                    parts.into_iter().filter(|&(predicate, _)| predicate != rdf::LANGUAGE || !tag.is_empty())
                {
                    self.say([&node, &Some(iri(predicate)), &Some(transcode::string(text))], graph)?;
                }
                return Ok(node);
            }
            (direction, _) => {
                let kept = direction.filter(|_| !self.is_conformant && !tag.is_empty());
                self.losses.directions += u64::from(kept != direction);
                transcode::tagged(text, tag, kept)
            }
        }))
    }
}
