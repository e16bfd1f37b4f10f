//! TriX, one `graph` for each run of a graph.

use edgelore_model::{LiteralKind, TermRef};

use super::Tree;
use crate::WriteError;
use crate::xml::write_between;

#[derive(Default)]
pub struct TriX {
    /// The name of the open graph as it was written, which is empty for the default graph.
    open: Option<String>,
}

impl TriX {
    pub fn new(out: &mut String) -> Self {
        out.push_str(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<TriX xmlns=\"http://www.w3.org/2004/03/trix/trix-1/\">\n",
        );
        Self::default()
    }
}

impl Tree for TriX {
    fn statement(
        &mut self,
        subject: TermRef<'_>,
        predicate: &str,
        object: TermRef<'_>,
        graph: Option<TermRef<'_>>,
        out: &mut String,
    ) -> Result<(), WriteError> {
        let mut name = String::new();
        graph.map_or(Ok(()), |graph| write_term(graph, &mut name))?;
        if self.open.as_ref() != Some(&name) {
            out.extend([if self.open.is_some() { "  </graph>\n" } else { "" }, "  <graph>", &name, "\n"]);
            self.open = Some(name);
        }
        out.push_str("    <triple>");
        [subject, TermRef::Iri(predicate), object].into_iter().try_for_each(|term| write_term(term, out))?;
        out.push_str("</triple>\n");
        Ok(())
    }

    fn end(&mut self, out: &mut String) {
        out.extend([if self.open.is_some() { "  </graph>\n" } else { "" }, "</TriX>\n"]);
    }
}

fn write_term(term: TermRef<'_>, out: &mut String) -> Result<(), WriteError> {
    let cannot_hold =
        |what| Err(WriteError::Unrepresentable(format!("TriX cannot hold the {what} {term}; write TRIG instead")));
    match term {
        TermRef::Iri(iri) => write_between("<uri>", iri, "</uri>", out),
        TermRef::BlankNode(label) => write_between("<id>", label, "</id>", out),
        TermRef::Triple(_) => cannot_hold("triple term"),
        TermRef::Literal(literal) => match literal.kind {
            LiteralKind::String => write_between("<plainLiteral>", literal.text, "</plainLiteral>", out),
            LiteralKind::Language(_, Some(_)) => cannot_hold("direction of"),
            LiteralKind::Language(tag, None) => {
                write_between("<plainLiteral xml:lang=\"", tag, "\">", out)?;
                write_between("", literal.text, "</plainLiteral>", out)
            }
            LiteralKind::Typed(datatype) => {
                write_between("<typedLiteral datatype=\"", datatype, "\">", out)?;
                write_between("", literal.text, "</typedLiteral>", out)
            }
        },
    }
}
