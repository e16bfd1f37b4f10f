//! One term as text, in full or as short as Turtle allows.

use edgelore_model::lexical::{Scanner, write_iri, write_quoted};
use edgelore_model::vocab::{rdf, xsd};
use edgelore_model::{LiteralKind, LiteralRef, Prefixes, Reading, TermRef};

/// How terms are spelled. Every spelling reads back as the same term.
#[derive(Clone, Debug)]
pub struct TermStyle {
    /// RDF 1.2 writes triple terms as `<<( )>>`, the others as `<< >>`.
    pub reading: Reading,
    /// Writes language tags in lower case, as canonical N-Triples does.
    pub lowers_tags: bool,
    /// Present if prefixed names, `a`, and bare numbers and booleans may be used.
    prefixes: Option<Prefixes>,
}

impl TermStyle {
    /// As in N-Triples.
    pub fn full(reading: Reading) -> Self {
        Self { reading, lowers_tags: false, prefixes: None }
    }

    /// As in Turtle.
    pub fn short(reading: Reading, prefixes: Prefixes) -> Self {
        Self { prefixes: Some(prefixes), ..Self::full(reading) }
    }

    /// Appends a term.
    pub fn write(&self, term: TermRef<'_>, out: &mut String) {
        match term {
            TermRef::Iri(iri) => match self.prefixes.as_ref().and_then(|prefixes| prefixes.shorten(iri)) {
                Some((prefix, local)) => out.extend([prefix, ":", local]),
                // Writing to a string cannot fail.
                None => write_iri(iri, out).unwrap_or_default(),
            },
            TermRef::BlankNode(label) => out.extend(["_:", label]),
            TermRef::Literal(literal) if self.prefixes.is_some() && can_be_bare(literal) => out.push_str(literal.text),
            TermRef::Literal(literal) => self.write_literal(literal, out),
            TermRef::Triple(triple) => {
                let (open, close) = if self.reading == Reading::Rdf12 { ("<<( ", " )>>") } else { ("<< ", " >>") };
                out.push_str(open);
                self.write(triple.subject.as_ref(), out);
                out.push(' ');
                self.write(TermRef::Iri(triple.predicate.as_str()), out);
                out.push(' ');
                self.write(triple.object.as_ref(), out);
                out.push_str(close);
            }
        }
    }

    pub(crate) fn write_predicate(&self, predicate: TermRef<'_>, out: &mut String) {
        if self.prefixes.is_some() && predicate == TermRef::Iri(rdf::TYPE) {
            out.push('a')
        } else {
            self.write(predicate, out)
        }
    }

    fn write_literal(&self, literal: LiteralRef<'_>, out: &mut String) {
        write_quoted(literal.text, out).unwrap_or_default();
        match literal.kind {
            LiteralKind::String => {}
            LiteralKind::Language(tag, direction) => {
                let start = out.len();
                out.extend(["@", tag]);
                if self.lowers_tags {
                    out[start..].make_ascii_lowercase();
                }
                out.extend(direction.into_iter().flat_map(|direction| ["--", direction.as_str()]));
            }
            LiteralKind::Typed(datatype) => {
                out.push_str("^^");
                self.write(TermRef::Iri(datatype), out);
            }
        }
    }
}

fn can_be_bare(literal: LiteralRef<'_>) -> bool {
    match literal.kind {
        LiteralKind::Typed(xsd::BOOLEAN) => matches!(literal.text, "true" | "false"),
        LiteralKind::Typed(datatype) => Scanner::new(literal.text, 0, false).number() == Some((literal.text, datatype)),
        _ => false,
    }
}
