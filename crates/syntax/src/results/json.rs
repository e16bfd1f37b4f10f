//! SPARQL results in JSON.

use std::fmt::Write;

use edgelore_model::{LiteralKind, Term, TermRef};
use serde_json::Value;

use super::{Layout, Results, Row, TripleEncoding, invalid, parts_of, row_of, simple_term, triple_term};
use crate::{ReadError, WriteError};

pub struct Json {
    pub variables: Vec<String>,
    pub triples: TripleEncoding,
    pub has_rows: bool,
}

impl Layout for Json {
    fn start(&mut self, out: &mut String) {
        out.extend([
            r#"{"head":{"vars":"#,
            &Value::from(self.variables.as_slice()).to_string(),
            r#"},"results":{"bindings":["#,
        ]);
    }

    fn row(&mut self, row: &Row<'_>, out: &mut String) -> Result<(), WriteError> {
        out.push_str(if std::mem::replace(&mut self.has_rows, true) { ",\n{" } else { "\n{" });
        self.members(self.variables.iter().zip(row).filter_map(|(name, term)| Some((name.as_str(), (*term)?))), out);
        out.push('}');
        Ok(())
    }

    fn end(&mut self, out: &mut String) {
        out.push_str("\n]}}\n");
    }
}

impl Json {
    fn members<'a>(&self, members: impl Iterator<Item = (&'a str, TermRef<'a>)>, out: &mut String) {
        for (index, (name, term)) in members.enumerate() {
            write_string(if index == 0 { "" } else { "," }, name, out);
            out.push_str(r#":{"type":"#);
            self.term(term, out);
            out.push('}');
        }
    }

    fn term(&self, term: TermRef<'_>, out: &mut String) {
        match term {
            TermRef::Iri(iri) => write_string(r#""uri","value":"#, iri, out),
            TermRef::BlankNode(label) => write_string(r#""bnode","value":"#, label, out),
            TermRef::Literal(literal) => {
                write_string(r#""literal","value":"#, literal.text, out);
                match literal.kind {
                    LiteralKind::String => {}
                    LiteralKind::Typed(datatype) => write_string(r#","datatype":"#, datatype, out),
                    LiteralKind::Language(tag, direction) => {
                        write_string(r#","xml:lang":"#, tag, out);
                        direction
                            .into_iter()
                            .for_each(|direction| write_string(r#","its:dir":"#, direction.as_str(), out));
                    }
                }
            }
            TermRef::Triple(triple) => {
                let (kind, names) = self.triples.names();
                let (open, close) =
                    if self.triples == TripleEncoding::W3c { (r#","value":{"#, "}") } else { (",", "") };
                out.extend(["\"", kind, "\"", open]);
                self.members(names.into_iter().zip(parts_of(triple)), out);
                out.push_str(close);
            }
        }
    }
}

fn write_string(before: &str, mut text: &str, out: &mut String) {
    out.extend([before, "\""]);
    while let Some(at) = text.bytes().position(|byte| matches!(byte, 0..0x20 | b'"' | b'\\')) {
        out.push_str(&text[..at]);
        match text.as_bytes()[at] {
            b'\n' => out.push_str("\\n"),
            byte @ (b'"' | b'\\') => out.extend(['\\', byte.into()]),
            // Writing to a string cannot fail.
            byte => write!(out, "\\u{byte:04x}").unwrap_or_default(),
        }
        text = &text[at + 1..];
    }
    out.extend([text, "\""]);
}

pub fn read(text: &str) -> Result<Results, ReadError> {
    let document: Value = serde_json::from_str(text).map_err(invalid)?;
    if let Some(value) = document["boolean"].as_bool() {
        return Ok(Results::Boolean(value));
    }
    let variables: Vec<String> = serde_json::from_value(document["head"]["vars"].clone()).map_err(invalid)?;
    let row = |row: &Value| {
        let members = row.as_object().ok_or_else(|| invalid("a row must be an object"))?;
        row_of(&variables, members.iter().map(|(name, value)| Ok((name.as_str(), read_term(value, 0)?))))
    };
    let rows = document["results"]["bindings"].as_array().ok_or_else(|| invalid("results.bindings is missing"))?;
    super::table(variables.clone(), rows.iter().map(row))
}

fn read_term(term: &Value, depth: usize) -> Result<Term, ReadError> {
    let kind = term["type"].as_str().unwrap_or_default();
    if matches!(kind, "triple" | "statement" | "sid") {
        let parts = term.get("value").unwrap_or(term);
        return triple_term(depth, |name| parts.get(name).map(|part| read_term(part, depth + 1)));
    }
    let text = term["value"].as_str().ok_or_else(|| invalid("a term lacks its value"))?;
    simple_term(kind, text, |detail| match detail {
        "lang" => term["xml:lang"].as_str(),
        "dir" => term["its:dir"].as_str(),
        _ => term[detail].as_str(),
    })
}
