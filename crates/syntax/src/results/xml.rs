//! SPARQL results in XML.

use edgelore_model::{LiteralKind, Term, TermRef};
use roxmltree::{Document, Node};

use super::{Layout, Results, Row, TripleEncoding, invalid, parts_of, row_of, simple_term, triple_term};
use crate::xml::{write_between, write_language};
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

fn children<'a, 'i>(parent: Node<'a, 'i>, name: &str) -> impl Iterator<Item = Node<'a, 'i>> {
    parent.children().filter(move |child| child.is_element() && child.tag_name().name() == name)
}

fn attribute<'a>(element: Node<'a, '_>, name: &str) -> Option<&'a str> {
    element.attributes().find(|attribute| attribute.name() == name).map(|attribute| attribute.value())
}

pub fn read(text: &str) -> Result<Results, ReadError> {
    let document = Document::parse(text).map_err(invalid)?;
    let section =
        |name| children(document.root_element(), name).next().ok_or_else(|| invalid(format!("<{name}> is missing")));
    if let Ok(boolean) = section("boolean") {
        return boolean.text().unwrap_or_default().trim().parse().map(Results::Boolean).map_err(invalid);
    }
    let name = |element| attribute(element, "name").unwrap_or_default();
    let variables: Vec<_> = children(section("head")?, "variable").map(|element| name(element).to_owned()).collect();
    let row =
        |row| row_of(&variables, children(row, "binding").map(|binding| Ok((name(binding), read_term(binding, 0)?))));
    Ok(Results::Solutions {
        rows: children(section("results")?, "result").map(row).collect::<Result<_, _>>()?,
        variables,
    })
}

/// The term within `holder`.
fn read_term(holder: Node<'_, '_>, depth: usize) -> Result<Term, ReadError> {
    let term = holder.first_element_child().ok_or_else(|| invalid("a binding is empty"))?;
    match term.tag_name().name() {
        "triple" | "statement" | "sid" => {
            triple_term(depth, |name| children(term, name).next().map(|part| read_term(part, depth + 1)))
        }
        kind => simple_term(kind, term.text().unwrap_or_default(), |detail| attribute(term, detail)),
    }
}
