//! SPARQL results in XML.

use edgelore_model::{LiteralKind, Term, TermRef};

use super::{Layout, Results, Row, TripleEncoding, invalid, parts_of, row_of, simple_term, triple_term};
use crate::xml::{Node, XmlReader, write_between, write_language};
use crate::{ReadError, WriteError};

pub const START: &str =
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<sparql xmlns=\"http://www.w3.org/2005/sparql-results#\">\n";

pub struct Xml {
    pub variables: Vec<String>,
    pub triples: TripleEncoding,
}

impl Layout for Xml {
    fn start(&mut self, out: &mut String) {
        out.extend([START, "  <head>\n"]);
        // No character of a variable's name needs an escape.
        out.extend(self.variables.iter().flat_map(|name| ["    <variable name=\"", name, "\"/>\n"]));
        out.push_str("  </head>\n  <results>\n");
    }

    fn row(&mut self, row: &Row<'_>, out: &mut String) -> Result<(), WriteError> {
        out.push_str("    <result>\n");
        for (name, term) in self.variables.iter().zip(row).filter_map(|(name, term)| Some((name, (*term)?))) {
            out.extend(["      <binding name=\"", name, "\">"]);
            self.term(term, out)?;
            out.push_str("</binding>\n");
        }
        out.push_str("    </result>\n");
        Ok(())
    }

    fn end(&mut self, out: &mut String) {
        out.push_str("  </results>\n</sparql>\n");
    }
}

impl Xml {
    fn term(&self, term: TermRef<'_>, out: &mut String) -> Result<(), WriteError> {
        match term {
            TermRef::Iri(iri) => write_between("<uri>", iri, "</uri>", out),
            TermRef::BlankNode(label) => write_between("<bnode>", label, "</bnode>", out),
            TermRef::Literal(literal) => {
                out.push_str("<literal");
                match literal.kind {
                    LiteralKind::String => {}
                    LiteralKind::Typed(datatype) => write_between(" datatype=\"", datatype, "\"", out)?,
                    LiteralKind::Language(tag, direction) => write_language(tag, direction, out)?,
                }
                write_between(">", literal.text, "</literal>", out)
            }
            TermRef::Triple(triple) => {
                let (kind, names) = self.triples.names();
                out.extend(["<", kind, ">"]);
                for (name, part) in names.into_iter().zip(parts_of(triple)) {
                    out.extend(["<", name, ">"]);
                    self.term(part, out)?;
                    out.extend(["</", name, ">"]);
                }
                out.extend(["</", kind, ">"]);
                Ok(())
            }
        }
    }
}

pub fn children<'a>(parent: &'a Node, name: &str) -> impl Iterator<Item = &'a Node> {
    parent.children.iter().filter(move |child| child.element.name.local == name)
}

/// The elements within the open one, each read whole.
pub fn trees(xml: &mut XmlReader<'_>) -> impl Iterator<Item = Result<Node, ReadError>> {
    std::iter::from_fn(|| xml.next_child().transpose().map(|element| xml.tree(element?)))
}

pub fn read(text: &str) -> Result<Results, ReadError> {
    let (mut xml, mut variables, mut results) =
        (XmlReader::new(Box::new(text.as_bytes()), "the results"), Vec::new(), None);
    let name = |node: &Node| node.element.attribute("name").unwrap_or_default().to_owned();
    xml.next_child()?;
    while let Some(section) = xml.next_child()? {
        match section.name.local.as_str() {
            "boolean" => results = Some(super::boolean(&xml.tree(section)?.text)?),
            "results" => {
                let row = |row: Result<Node, ReadError>| {
                    let row = row?;
                    let bindings = children(&row, "binding");
                    row_of(
                        &variables,
                        bindings.map(|it| Ok((it.element.attribute("name").unwrap_or_default(), read_term(it, 0)?))),
                    )
                };
                results = Some(super::table(variables.clone(), trees(&mut xml).map(row))?);
            }
            _ => variables.extend(children(&xml.tree(section)?, "variable").map(name)),
        }
    }
    results.ok_or_else(|| invalid("<results> is missing"))
}

/// The term within `holder`.
fn read_term(holder: &Node, depth: usize) -> Result<Term, ReadError> {
    let term = holder.children.first().ok_or_else(|| invalid("a binding is empty"))?;
    match term.element.name.local.as_str() {
        "triple" | "statement" | "sid" => {
            triple_term(depth, |name| children(term, name).next().map(|part| read_term(part, depth + 1)))
        }
        kind => simple_term(kind, &term.text, |detail| term.element.attribute(detail)),
    }
}
