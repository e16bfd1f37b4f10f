//! The answers to SELECT and ASK as a table, JSON, XML, CSV or TSV.

mod delimited;
mod json;
mod table;
mod xml;

use std::io::Write;

use edgelore_model::{
    BlankNode, Direction, Iri, Literal, LiteralKind, LiteralRef, MAX_NESTING, Prefixes, Reading, Term, TermRef, Triple,
};

use crate::write::{BUFFER, TermStyle};
use crate::{ReadError, ResultFormat, WriteError};

/// How JSON and XML show a triple term.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TripleEncoding {
    /// `triple`, with `subject`, `predicate` and `object`.
    #[default]
    W3c,
    /// `statement`, with `s`, `p` and `o`.
    Stardog,
}

impl TripleEncoding {
    /// The name of the whole, and those of its parts.
    fn names(self) -> (&'static str, [&'static str; 3]) {
        match self {
            Self::W3c => ("triple", ["subject", "predicate", "object"]),
            Self::Stardog => ("statement", ["s", "p", "o"]),
        }
    }
}

/// What results look like, beside their format.
#[derive(Clone, Debug, Default)]
pub struct ResultStyle {
    /// Decides the brackets of triple terms in a table, CSV and TSV.
    pub reading: Reading,
    /// For JSON and XML.
    pub triples: TripleEncoding,
    /// Shorten IRIs in a table.
    pub prefixes: Prefixes,
    /// In CSV, puts `'` before text that a spreadsheet would run as a formula.
    pub escapes_formulas: bool,
}

type Row<'a> = [Option<TermRef<'a>>];

/// The text of one format.
trait Layout {
    fn start(&mut self, out: &mut String);
    fn row(&mut self, row: &Row<'_>, out: &mut String) -> Result<(), WriteError>;
    fn end(&mut self, out: &mut String);
}

/// Writes the rows of a SELECT as they come. Unless it is finished, JSON and XML stay visibly incomplete.
pub struct ResultWriter<W> {
    out: W,
    layout: Box<dyn Layout>,
    text: String,
}

impl<W: Write> ResultWriter<W> {
    /// Starts a document with these columns, named without `?`.
    pub fn new(out: W, format: ResultFormat, variables: &[String], style: &ResultStyle) -> Self {
        let (variables, triples) = (variables.to_vec(), style.triples);
        let mut layout: Box<dyn Layout> = match format {
            ResultFormat::Table => {
                Box::new(table::Table::new(variables, TermStyle::short(style.reading, style.prefixes.clone())))
            }
            ResultFormat::Json => Box::new(json::Json { variables, triples, has_rows: false }),
            ResultFormat::Xml => Box::new(xml::Xml { variables, triples }),
            ResultFormat::Csv => Box::new(delimited::Csv {
                variables,
                style: TermStyle::full(style.reading),
                escapes_formulas: style.escapes_formulas,
            }),
            ResultFormat::Tsv => {
                Box::new(delimited::Tsv { variables, style: TermStyle::short(style.reading, Prefixes::new()) })
            }
        };
        let mut text = String::new();
        layout.start(&mut text);
        Self { out, layout, text }
    }

    /// Writes a row, with `None` where a variable is unbound.
    pub fn row(&mut self, row: &Row<'_>) -> Result<(), WriteError> {
        self.layout.row(row, &mut self.text)?;
        if self.text.len() >= BUFFER {
            self.out.write_all(self.text.as_bytes())?;
            self.text.clear();
        }
        Ok(())
    }

    /// Ends the document.
    pub fn finish(mut self) -> Result<(), WriteError> {
        self.layout.end(&mut self.text);
        self.out.write_all(self.text.as_bytes())?;
        Ok(self.out.flush()?)
    }
}

/// Writes the answer to an ASK.
pub fn write_boolean(mut out: impl Write, format: ResultFormat, value: bool) -> Result<(), WriteError> {
    match format {
        ResultFormat::Table => writeln!(out, "Result: {value}"),
        ResultFormat::Json => writeln!(out, r#"{{"head":{{}},"boolean":{value}}}"#),
        ResultFormat::Xml => writeln!(out, "{}  <head/>\n  <boolean>{value}</boolean>\n</sparql>", xml::START),
        ResultFormat::Csv => writeln!(out, "{value}\r"),
        ResultFormat::Tsv => writeln!(out, "{value}"),
    }?;
    Ok(out.flush()?)
}

/// A document of results that has been read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Results {
    /// Of an ASK.
    Boolean(bool),
    /// Of a SELECT.
    Solutions {
        /// The columns, named without `?`.
        variables: Vec<String>,
        /// A value or `None` for each.
        rows: Vec<Vec<Option<Term>>>,
    },
}

/// Reads JSON, XML or TSV, with triple terms as the W3C, Stardog or Blazegraph write them.
pub fn read_results(text: &str, format: ResultFormat) -> Result<Results, ReadError> {
    match format {
        ResultFormat::Json => json::read(text),
        ResultFormat::Xml => xml::read(text),
        ResultFormat::Tsv => delimited::read_tsv(text),
        _ => Err(invalid(format!("{format} does not keep terms whole, so it cannot be read"))),
    }
}

fn invalid(problem: impl ToString) -> ReadError {
    ReadError::Results(problem.to_string())
}

/// A row from the values that it binds.
fn row_of<'a>(
    variables: &[String],
    bindings: impl Iterator<Item = Result<(&'a str, Term), ReadError>>,
) -> Result<Vec<Option<Term>>, ReadError> {
    let mut row = vec![None; variables.len()];
    for binding in bindings {
        let (name, term) = binding?;
        let column = variables.iter().position(|variable| variable == name);
        row[column.ok_or_else(|| invalid(format!("the variable {name:?} is not in the head")))?] = Some(term);
    }
    Ok(row)
}

/// A term of JSON or XML other than a triple. `detail` gives its `datatype`, `lang` or `dir`.
fn simple_term<'a>(kind: &str, text: &str, detail: impl Fn(&str) -> Option<&'a str>) -> Result<Term, ReadError> {
    Ok(match (kind, detail("lang"), detail("datatype")) {
        ("uri", ..) => Iri::new_unchecked(text).into(),
        ("bnode", ..) => BlankNode::new_unchecked(text).into(),
        ("literal", Some(tag), _) => {
            let direction =
                detail("dir").map(|name| Direction::parse(name).ok_or_else(|| invalid("a direction is ltr or rtl")));
            LiteralRef { text, kind: LiteralKind::Language(tag, direction.transpose()?) }.into_owned().into()
        }
        ("literal" | "typed-literal", _, Some(datatype)) => Literal::typed(text, Iri::new_unchecked(datatype)).into(),
        ("literal", ..) => Literal::string(text).into(),
        _ => return Err(invalid(format!("{kind:?} is not a kind of term"))),
    })
}

/// A triple term at `depth`, whose parts `part` finds by name under either encoding.
fn triple_term(depth: usize, part: impl Fn(&str) -> Option<Result<Term, ReadError>>) -> Result<Term, ReadError> {
    if depth == MAX_NESTING {
        return Err(invalid(format!("triple terms may be nested at most {MAX_NESTING} deep")));
    }
    let find = |name: &str| {
        part(name).or_else(|| part(&name[..1])).unwrap_or_else(|| Err(invalid(format!("a triple lacks its {name}"))))
    };
    let Term::Iri(predicate) = find("predicate")? else { return Err(invalid("a predicate must be an IRI")) };
    Ok(Triple::new(find("subject")?, predicate, find("object")?).into())
}

fn parts_of(triple: &Triple) -> [TermRef<'_>; 3] {
    [triple.subject.as_ref(), TermRef::Iri(triple.predicate.as_str()), triple.object.as_ref()]
}
