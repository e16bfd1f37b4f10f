//! JSON-LD, in the flat shape that Stardog's clients expect: a context of prefixes, and a list of nodes.
//! Triple terms are the embedded nodes of JSON-LD-star.

use edgelore_model::vocab::rdf;
use edgelore_model::{LiteralKind, Prefixes, TermRef};
use serde_json::{Map, Value, json};

use super::Tree;
use crate::WriteError;

/// A subject with more values than this is written as several nodes, so that memory stays flat. So is a named
/// graph, for its readers' sake.
const MOST_VALUES: usize = 10_000;

pub struct JsonLd {
    /// Those that JSON-LD can use: the empty one as `@vocab`, and others whose namespace ends in a delimiter.
    prefixes: Prefixes,
    graph: Option<Value>,
    node: Map<String, Value>,
    values: usize,
    /// How many values the open graph has.
    graph_values: usize,
    /// Whether the innermost list of nodes has one yet.
    has_nodes: bool,
}

impl JsonLd {
    pub fn new(all: &Prefixes, out: &mut String) -> Self {
        let mut prefixes = Prefixes::new();
        // A namespace that starts like a prefixed name would itself be expanded.
        let is_plain = |namespace: &str| {
            namespace.split_once(':').is_none_or(|(scheme, rest)| rest.starts_with("//") || all.get(scheme).is_none())
        };
        let usable = all.iter().filter(|(name, namespace)| {
            is_plain(namespace) && (name.is_empty() || namespace.ends_with([':', '/', '?', '#', '[', ']', '@']))
        });
        usable.for_each(|(name, namespace)| prefixes.insert(name, namespace));
        let context: Map<_, _> = prefixes
            .iter()
            .map(|(name, namespace)| (if name.is_empty() { "@vocab" } else { name }.into(), namespace.into()))
            .collect();
        out.extend([r#"{"@context":"#, &Value::from(context).to_string(), r#","@graph":["#]);
        Self { prefixes, graph: None, node: Map::new(), values: 0, graph_values: 0, has_nodes: false }
    }

    fn full(&self, iri: &str) -> Result<String, WriteError> {
        match iri.split_once(':') {
            Some((scheme, rest)) if !rest.starts_with("//") && self.prefixes.get(scheme).is_some() => {
                Err(WriteError::Unrepresentable(format!(
                    "JSON-LD would read <{iri}> as a name with the prefix {scheme}; use another format"
                )))
            }
            _ => Ok(iri.to_owned()),
        }
    }

    fn key(&self, iri: &str) -> Result<String, WriteError> {
        match self.prefixes.shorten(iri) {
            Some(("", local)) if !local.is_empty() && !local.contains(':') && self.prefixes.get(local).is_none() => {
                Ok(local.to_owned())
            }
            Some((prefix, local)) if !prefix.is_empty() && !local.is_empty() => Ok(format!("{prefix}:{local}")),
            _ => self.full(iri),
        }
    }

    fn id(&self, term: TermRef<'_>) -> Result<Value, WriteError> {
        Ok(match term {
            TermRef::Iri(iri) => self.full(iri)?.into(),
            TermRef::Triple(triple) => {
                json!({ "@id": self.id(triple.subject.as_ref())?, self.key(triple.predicate.as_str())?: self.object(triple.object.as_ref())? })
            }
            other => other.to_string().into(),
        })
    }

    fn object(&self, term: TermRef<'_>) -> Result<Value, WriteError> {
        let TermRef::Literal(literal) = term else { return Ok(json!({ "@id": self.id(term)? })) };
        Ok(match literal.kind {
            LiteralKind::String => json!({ "@value": literal.text }),
            LiteralKind::Typed(edgelore_model::vocab::xsd::BOOLEAN) if matches!(literal.text, "true" | "false") => {
                json!({ "@value": literal.text == "true" })
            }
            LiteralKind::Typed(datatype) => json!({ "@value": literal.text, "@type": self.full(datatype)? }),
            LiteralKind::Language(tag, None) => json!({ "@value": literal.text, "@language": tag }),
            LiteralKind::Language(tag, Some(direction)) => {
                json!({ "@value": literal.text, "@language": tag, "@direction": direction.as_str() })
            }
        })
    }

    fn start_item(&mut self, out: &mut String) {
        out.push_str(if std::mem::replace(&mut self.has_nodes, true) { ",\n" } else { "\n" });
    }

    fn end_node(&mut self, out: &mut String) {
        if std::mem::take(&mut self.values) > 0 {
            self.start_item(out);
            out.push_str(&Value::from(std::mem::take(&mut self.node)).to_string());
        }
    }

    fn enter_graph(&mut self, graph: Option<Value>, out: &mut String) {
        self.end_node(out);
        out.extend(self.graph.take().map(|_| "\n]}"));
        if let Some(name) = &graph {
            self.start_item(out);
            out.extend([r#"{"@id":"#, &name.to_string(), r#","@graph":["#]);
            self.has_nodes = false;
        }
        self.graph = graph;
    }
}

impl Tree for JsonLd {
    fn statement(
        &mut self,
        subject: TermRef<'_>,
        predicate: &str,
        object: TermRef<'_>,
        graph: Option<TermRef<'_>>,
        out: &mut String,
    ) -> Result<(), WriteError> {
        let (id, graph) = (self.id(subject)?, graph.map(|name| self.id(name)).transpose()?);
        self.graph_values += 1;
        if graph != self.graph || graph.is_some() && self.graph_values > MOST_VALUES {
            self.graph_values = 0;
            self.enter_graph(graph, out);
        }
        if self.node.get("@id") != Some(&id) || self.values == MOST_VALUES {
            self.end_node(out);
            self.node.insert("@id".into(), id);
        }
        let (key, value) = match object {
            TermRef::Iri(_) | TermRef::BlankNode(_) if predicate == rdf::TYPE => ("@type".into(), self.id(object)?),
            _ => (self.key(predicate)?, self.object(object)?),
        };
        match self.node.entry(key).or_insert(Value::Null) {
            Value::Array(values) => values.push(value),
            none @ Value::Null => *none = value,
            one => *one = json!([one.take(), value]),
        }
        self.values += 1;
        Ok(())
    }

    fn end(&mut self, out: &mut String) {
        self.enter_graph(None, out);
        out.push_str("\n]}\n");
    }
}
