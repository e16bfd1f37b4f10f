//! Expanded JSON-LD, as the standard makes it from RDF. Lists and annotations go where they are used, so all statements
//! are held until the end.

use std::collections::{BTreeMap, BTreeSet};

use edgelore_model::vocab::{rdf, xsd};
use edgelore_model::{Iri, Literal, MAX_NESTING, Term, TermRef, Triple};
use serde_json::{Map, Value, json};

use super::{DirectionForm, I18N, JsonLdOptions};
use crate::write::Tree;
use crate::{WriteError, deeper};

/// Each takes about a kilobyte until it is written.
const MOST_STATEMENTS: usize = 2_000_000;

type Properties = BTreeSet<(Iri, Term)>;
type Nodes = BTreeMap<Term, Properties>;

#[derive(Default)]
pub struct Expanded {
    options: JsonLdOptions,
    /// Follows the standard also where that changes a literal or leaves out a statement.
    is_conformant: bool,
    graphs: BTreeMap<Option<Term>, Nodes>,
    /// For each blank node, how often it is an object. Any other use that needs its label counts twice.
    uses: BTreeMap<Term, usize>,
    statements: usize,
}

impl Expanded {
    fn note_use(&mut self, term: &Term, count: usize) {
        match term {
            Term::BlankNode(_) => *self.uses.entry(term.clone()).or_default() += count,
            Term::Triple(triple) => {
                [&triple.subject, &triple.object].into_iter().for_each(|part| self.note_use(part, 2))
            }
            _ => {}
        }
    }
}

impl Tree for Expanded {
    fn configure(&mut self, options: &JsonLdOptions, is_conformant: bool) {
        (self.options, self.is_conformant) = (options.clone(), is_conformant);
    }

    fn statement(
        &mut self,
        subject: TermRef<'_>,
        predicate: &str,
        object: TermRef<'_>,
        graph: Option<TermRef<'_>>,
        _: &mut String,
    ) -> Result<(), WriteError> {
        let (subject, object, graph) = (subject.into_owned(), object.into_owned(), graph.map(TermRef::into_owned));
        let json = object.as_literal().filter(|literal| self.is_conformant && literal.datatype() == rdf::JSON);
        let problem = if self.statements == MOST_STATEMENTS {
            "EXPANDED_JSONLD may have at most 2 million statements; write JSONLD instead"
        } else if self.options.lacks_star && subject.as_triple().or(object.as_triple()).is_some() {
            "JSON-LD cannot hold a triple term with rdfstar=false; leave that option out"
        } else if json.is_some_and(|literal| serde_json::from_str::<Value>(literal.text()).is_err()) {
            "invalid JSON literal: correct it, or leave out --conformant"
        } else {
            ""
        };
        if !problem.is_empty() {
            return Err(WriteError::Unrepresentable(problem.into()));
        }
        let properties = self.graphs.entry(graph.clone()).or_default().entry(subject.clone()).or_default();
        if properties.insert((Iri::new_unchecked(predicate), object.clone())) {
            self.statements += 1;
            self.note_use(&object, if predicate == rdf::TYPE { 2 } else { 1 });
            subject.as_triple().map(|_| &subject).into_iter().chain(&graph).for_each(|term| self.note_use(term, 2));
        }
        Ok(())
    }

    fn end(&mut self, out: &mut String) {
        // A blank node that is described in two graphs needs its label too.
        let mut seen = BTreeSet::new();
        let shared = self.graphs.values().flat_map(Nodes::keys).filter(|subject| !seen.insert(*subject));
        shared.cloned().collect::<Vec<_>>().iter().for_each(|subject| self.note_use(subject, 2));
        let mut graphs = std::mem::take(&mut self.graphs);
        let mut top = Graph::new(self, graphs.remove(&None).unwrap_or_default()).written();
        for (name, nodes) in graphs.into_iter().filter_map(|(name, nodes)| Some((name?, nodes))) {
            let nodes: Vec<_> = Graph::new(self, nodes).written().into_values().collect();
            let id = Graph::new(self, Nodes::new()).id(&name);
            top.entry(name).or_insert_with(|| json!({ "@id": id }))["@graph"] = nodes.into();
        }
        let lines: Vec<_> = top.into_values().map(|node| node.to_string()).collect();
        out.extend(["[\n", &lines.join(",\n"), "\n]\n"]);
    }
}

/// Writes one graph. A node is taken out when it is written, so that none is lost or written twice.
struct Graph<'a> {
    all: &'a Expanded,
    nodes: Nodes,
    /// The cells of lists, the annotations and the compound literals, which are written where they are used.
    inner: BTreeSet<Term>,
}

fn only<'a>(properties: &'a Properties, predicate: &str) -> Option<&'a Term> {
    let mut found = properties.iter().filter(|(known, _)| known.as_str() == predicate);
    found.next().filter(|_| found.next().is_none()).map(|(_, object)| object)
}

fn is(term: &Term, iri: &str) -> bool {
    term.as_iri().is_some_and(|known| known.as_str() == iri)
}

impl<'a> Graph<'a> {
    fn new(all: &'a Expanded, nodes: Nodes) -> Self {
        let (mut inner, mut by_rest) = (BTreeSet::new(), BTreeMap::<_, Vec<_>>::new());
        for (subject, properties) in &nodes {
            let is_used_once = all.uses.get(subject) == Some(&1);
            let is_typed = all.is_conformant && only(properties, rdf::TYPE).is_some_and(|class| is(class, rdf::LIST));
            let is_cell =
                is_used_once && properties.len() == 2 + usize::from(is_typed) && only(properties, rdf::FIRST).is_some();
            let is_asserted = |triple: &Triple| {
                nodes
                    .get(&triple.subject)
                    .is_some_and(|own| own.contains(&(triple.predicate.clone(), triple.object.clone())))
            };
            if let Some(rest) = only(properties, rdf::REST).filter(|_| is_cell) {
                by_rest.entry(rest.clone()).or_default().push(subject);
            } else if subject.as_triple().is_some_and(is_asserted)
                || is_used_once
                    && all.options.direction == Some(DirectionForm::Compound)
                    && compound(properties).is_some()
            {
                inner.insert(subject.clone());
            }
        }
        let mut ends = vec![Term::from(Iri::new_unchecked(rdf::NIL))];
        while let Some(end) = ends.pop() {
            ends.extend(
                by_rest.remove(&end).into_iter().flatten().cloned().inspect(|cell| _ = inner.insert(cell.clone())),
            );
        }
        Self { all, nodes, inner }
    }

    fn written(mut self) -> BTreeMap<Term, Value> {
        // What is left of the inner ones could not be reached: it is in a cycle, too deep, or used from another graph.
        let (inner, outer): (Vec<_>, Vec<_>) =
            self.nodes.keys().cloned().partition(|subject| self.inner.contains(subject));
        let write = |subject: Term| {
            let mut node = self.take(&subject, 0)?;
            node["@id"] = self.id(&subject);
            Some((subject, node))
        };
        outer.into_iter().chain(inner).filter_map(write).collect()
    }

    /// The properties of a node, unless it has been written.
    fn take(&mut self, subject: &Term, depth: usize) -> Option<Value> {
        let mut node = Map::new();
        for (predicate, object) in self.nodes.remove(subject)? {
            let (key, value) = if self.is_type(&predicate, &object) {
                ("@type", self.id(&object))
            } else {
                let triple = Term::from(Triple::new(subject.clone(), predicate.clone(), object.clone()));
                let annotation =
                    self.is_within_reach(&triple, depth).then(|| deeper(|| self.take(&triple, depth + 1))).flatten();
                let mut value = if annotation.is_some() { self.plain(&object) } else { self.value(&object, depth) };
                annotation.into_iter().for_each(|annotation| value["@annotation"] = json!([annotation]));
                (predicate.as_str(), value)
            };
            if let Value::Array(values) = node.entry(key).or_insert(json!([])) {
                values.push(value);
            }
        }
        Some(node.into())
    }

    fn is_type(&self, predicate: &Iri, object: &Term) -> bool {
        predicate.as_str() == rdf::TYPE
            && !self.all.options.uses_rdf_type
            && matches!(object, Term::Iri(_) | Term::BlankNode(_))
    }

    fn is_within_reach(&self, term: &Term, depth: usize) -> bool {
        depth < MAX_NESTING && self.inner.contains(term) && self.nodes.contains_key(term)
    }

    fn value(&mut self, object: &Term, depth: usize) -> Value {
        let (mut cells, mut next) = (Vec::new(), object);
        while matches!(next, Term::BlankNode(_)) && self.is_within_reach(next, depth) {
            cells.push(next.clone());
            let Some(rest) = only(&self.nodes[next], rdf::REST) else {
                return self.nodes.remove(object).and_then(|properties| compound(&properties)).unwrap_or_default();
            };
            next = rest;
        }
        if !is(next, rdf::NIL) {
            return self.plain(object);
        }
        let members: Vec<_> =
            cells.iter().filter_map(|cell| only(&self.nodes.remove(cell)?, rdf::FIRST).cloned()).collect();
        let members = members.iter().map(|member| deeper(|| self.value(member, depth + 1))).collect();
        Value::Object(Map::from_iter([("@list".to_owned(), Value::Array(members))]))
    }

    fn plain(&self, term: &Term) -> Value {
        term.as_literal().map_or_else(|| json!({ "@id": self.id(term) }), |literal| self.literal(literal))
    }

    fn id(&self, term: &Term) -> Value {
        match term {
            Term::Iri(iri) => iri.as_str().into(),
            Term::Triple(triple) if self.is_type(&triple.predicate, &triple.object) => {
                json!({ "@id": self.id(&triple.subject), "@type": self.id(&triple.object) })
            }
            Term::Triple(triple) => deeper(
                || json!({ "@id": self.id(&triple.subject), triple.predicate.as_str(): [self.plain(&triple.object)] }),
            ),
            other => other.to_string().into(),
        }
    }

    fn literal(&self, literal: &Literal) -> Value {
        let (text, options) = (literal.text(), &self.all.options);
        let native = match (literal.datatype(), text) {
            _ if !options.uses_native_types => None,
            (xsd::BOOLEAN, "true" | "1" | "false" | "0") => Some(json!(matches!(text, "true" | "1"))),
            (xsd::INTEGER, _) => text.parse::<i64>().ok().map(Value::from),
            (xsd::DOUBLE, _) => text.parse::<f64>().ok().filter(|number| number.is_finite()).map(Value::from),
            _ => None,
        };
        let directed = literal.datatype().strip_prefix(I18N).and_then(|rest| rest.split_once('_'));
        match (literal.datatype(), literal.language(), directed) {
            _ if let Some(native) = native => json!({ "@value": native }),
            (_, Some(tag), _) => text_value(text, tag, literal.direction().map_or("", |direction| direction.as_str())),
            (.., Some((tag, direction))) if options.direction == Some(DirectionForm::Datatype) => {
                text_value(text, tag, direction)
            }
            (xsd::STRING, ..) => json!({ "@value": text }),
            (rdf::JSON, ..) if self.all.is_conformant => {
                json!({ "@value": text.parse::<Value>().ok(), "@type": "@json" })
            }
            (datatype, ..) => json!({ "@value": text, "@type": datatype }),
        }
    }
}

fn text_value(text: &str, tag: &str, direction: &str) -> Value {
    let entries = [("@language", tag), ("@direction", direction)].into_iter().filter(|(_, value)| !value.is_empty());
    entries.chain([("@value", text)]).collect()
}

/// The value that a node stands for, if it is a text with its direction and nothing more.
fn compound(properties: &Properties) -> Option<Value> {
    let text = |predicate| only(properties, predicate)?.as_literal().map(Literal::text);
    let (tag, direction) = (text(rdf::LANGUAGE), text(rdf::DIRECTION).filter(|name| ["ltr", "rtl"].contains(name))?);
    (properties.len() == 2 + tag.iter().len()).then_some(text_value(
        text(rdf::VALUE)?,
        tag.unwrap_or_default(),
        direction,
    ))
}
