//! SPARQL results in CSV and TSV.

use edgelore_model::value::Value;
use edgelore_model::{Term, TermRef};

use super::{Layout, Results, Row, invalid};
use crate::read::{ReadOptions, Reader};
use crate::write::TermStyle;
use crate::{RdfFormat, ReadError, WriteError};

pub struct Csv {
    pub variables: Vec<String>,
    pub style: TermStyle,
    pub escapes_formulas: bool,
}

impl Layout for Csv {
    fn start(&mut self, out: &mut String) {
        out.extend([&self.variables.join(","), "\r\n"]);
    }

    fn row(&mut self, row: &Row<'_>, out: &mut String) -> Result<(), WriteError> {
        for (column, term) in row.iter().enumerate() {
            out.push_str(if column == 0 { "" } else { "," });
            let start = out.len();
            match *term {
                None => {}
                Some(TermRef::Iri(iri)) => out.push_str(iri),
                Some(TermRef::Literal(literal)) => out.push_str(literal.text),
                Some(term) => self.style.write(term, out),
            }
            if self.escapes_formulas
                && out[start..].starts_with(['=', '+', '-', '@', '\t', '\r'])
                && !matches!(*term, Some(TermRef::Literal(literal)) if matches!(Value::of(literal), Value::Number(_)))
            {
                out.insert(start, '\'');
            }
            // A lone empty field would be an empty line, which readers skip.
            if memchr::memchr3(b'"', b',', b'\n', &out.as_bytes()[start..])
                .or_else(|| memchr::memchr(b'\r', &out.as_bytes()[start..]))
                .is_some()
                || row.len() == 1 && out.len() == start
            {
                let field = out.split_off(start);
                out.extend(["\"", &field.replace('"', "\"\""), "\""]);
            }
        }
        out.push_str("\r\n");
        Ok(())
    }

    fn end(&mut self, _: &mut String) {}
}

pub struct Tsv {
    pub variables: Vec<String>,
    pub style: TermStyle,
}

impl Layout for Tsv {
    fn start(&mut self, out: &mut String) {
        let names: Vec<_> = self.variables.iter().map(|name| format!("?{name}")).collect();
        out.extend([&names.join("\t"), "\n"]);
    }

    fn row(&mut self, row: &Row<'_>, out: &mut String) -> Result<(), WriteError> {
        for (column, term) in row.iter().enumerate() {
            out.push_str(if column == 0 { "" } else { "\t" });
            term.iter().for_each(|&term| self.style.write(term, out));
        }
        out.push('\n');
        Ok(())
    }

    fn end(&mut self, _: &mut String) {}
}

pub fn read_tsv(text: &str) -> Result<Results, ReadError> {
    let mut lines = text.lines();
    let head = lines.next().ok_or_else(|| invalid("the header is missing"))?;
    if let Ok(value) = head.parse() {
        return Ok(Results::Boolean(value));
    }
    let variables: Vec<_> =
        head.split_terminator('\t').map(|name| name.trim_start_matches(['?', '$']).to_owned()).collect();
    let row = |line: &str| match line.split('\t').count() == variables.len().max(1) {
        true => line.split('\t').take(variables.len()).map(read_field).collect(),
        false => Err(invalid(format!("a row does not have {} fields", variables.len()))),
    };
    super::table(variables.clone(), lines.map(row))
}

/// A field is what Turtle has as an object.
pub fn read_field(field: &str) -> Result<Option<Term>, ReadError> {
    if field.is_empty() {
        return Ok(None);
    }
    let statement = format!("<urn:s> a {field} .");
    let options = ReadOptions {
        strict_iris: false,
        chunk_size: statement.len() + 1,
        ..ReadOptions::new(RdfFormat::Turtle, "TSV")
    };
    match Reader::new(statement.as_bytes(), options)?.into_quads()?.as_slice() {
        [only] => Ok(Some(only.object.clone())),
        _ => Err(invalid(format!("{field:?} is not one term"))),
    }
}
