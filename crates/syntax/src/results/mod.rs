//! The answers to SELECT and ASK as a table, JSON, XML, CSV, TSV, HTML or binary.

mod binary;
mod delimited;
mod html;
mod json;
mod table;
mod xml;

use std::io::Write;

use edgelore_model::lexical::is_name_char;
use edgelore_model::{
    BlankNode, Direction, Iri, Literal, LiteralKind, LiteralRef, MAX_NESTING, Prefixes, Reading, Term, TermRef, Triple,
};

use crate::compression::decompress;
use crate::write::{BUFFER, TermStyle};
use crate::{LONGEST_PIECE, ReadError, ResultFormat, WriteError, take_head};

/// How JSON, XML and the binary table show a triple term.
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
    /// For JSON, XML and the binary table.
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

/// Writes the rows of a SELECT as they come. Unless it is finished, JSON, XML and binary stay visibly incomplete.
pub struct ResultWriter<W> {
    out: W,
    body: Body,
}

enum Body {
    Text(Box<dyn Layout>, String),
    Binary(binary::Table),
}

impl<W: Write> ResultWriter<W> {
    /// Starts a document with these columns, named without `?`.
    pub fn new(out: W, format: ResultFormat, variables: &[String], style: &ResultStyle) -> Result<Self, WriteError> {
        let (variables, triples, mut text) = (variables.to_vec(), style.triples, String::new());
        let (short, full) = (|prefixes| TermStyle::short(style.reading, prefixes), TermStyle::full(style.reading));
        let mut layout: Box<dyn Layout> = match format {
            ResultFormat::Table => Box::new(table::Table::new(variables, short(style.prefixes.clone()))),
            ResultFormat::Json => Box::new(json::Json { variables, triples, has_rows: false }),
            ResultFormat::Xml => Box::new(xml::Xml { variables, triples }),
            ResultFormat::Csv => {
                Box::new(delimited::Csv { variables, style: full, escapes_formulas: style.escapes_formulas })
            }
            ResultFormat::Spreadsheet => {
                text.push('\u{FEFF}');
                Box::new(delimited::Csv { variables, style: full, escapes_formulas: true })
            }
            ResultFormat::Tsv => Box::new(delimited::Tsv { variables, style: short(Prefixes::new()) }),
            ResultFormat::Html => Box::new(html::Html { variables, style: short(Prefixes::new()) }),
            ResultFormat::Boolean => {
                return Err(WriteError::Unrepresentable("BOOLEAN is for ASK; choose JSON or another format".into()));
            }
            ResultFormat::Binary | ResultFormat::BinaryRdf4j | ResultFormat::BinaryStardog => {
                let table = binary::Table::new(&variables, variant(format).unwrap_or(triples));
                return Ok(Self { out, body: Body::Binary(table) });
            }
        };
        layout.start(&mut text);
        Ok(Self { out, body: Body::Text(layout, text) })
    }

    /// Writes a row, with `None` where a variable is unbound.
    pub fn row(&mut self, row: &Row<'_>) -> Result<(), WriteError> {
        match &mut self.body {
            Body::Text(layout, text) => layout.row(row, text)?,
            Body::Binary(table) => table.row(row),
        }
        self.flush_from(BUFFER)
    }

    #[inline]
    fn flush_from(&mut self, length: usize) -> Result<(), WriteError> {
        match &mut self.body {
            Body::Text(_, text) if text.len() >= length => self.out.write_all(text.drain(..).as_str().as_bytes())?,
            Body::Binary(table) if table.bytes.len() >= length => {
                self.out.write_all(table.bytes.drain(..).as_slice())?
            }
            _ => {}
        }
        Ok(())
    }

    /// Ends the document.
    pub fn finish(mut self) -> Result<(), WriteError> {
        match &mut self.body {
            Body::Text(layout, text) => layout.end(text),
            Body::Binary(table) => table.end(),
        }
        self.flush_from(0)?;
        Ok(self.out.flush()?)
    }
}

/// The triple terms that a binary format names.
fn variant(format: ResultFormat) -> Option<TripleEncoding> {
    match format {
        ResultFormat::BinaryRdf4j => Some(TripleEncoding::W3c),
        ResultFormat::BinaryStardog => Some(TripleEncoding::Stardog),
        _ => None,
    }
}

/// Writes the answer to an ASK.
pub fn write_boolean(mut out: impl Write, format: ResultFormat, value: bool) -> Result<(), WriteError> {
    match format {
        ResultFormat::Table => writeln!(out, "Result: {value}"),
        ResultFormat::Json => writeln!(out, r#"{{"head":{{}},"boolean":{value}}}"#),
        ResultFormat::Xml => writeln!(out, "{}  <head/>\n  <boolean>{value}</boolean>\n</sparql>", xml::START),
        ResultFormat::Html => writeln!(out, "{}<p>{value}</p>\n{}", html::START, html::END),
        ResultFormat::Csv | ResultFormat::Spreadsheet => writeln!(out, "{value}\r"),
        ResultFormat::Tsv => writeln!(out, "{value}"),
        ResultFormat::Boolean => write!(out, "{value}"),
        ResultFormat::Binary | ResultFormat::BinaryRdf4j | ResultFormat::BinaryStardog => {
            return Err(WriteError::Unrepresentable(
                "the binary table cannot hold the answer to an ASK; choose BOOLEAN".into(),
            ));
        }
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

impl Results {
    /// Writes it in any format.
    pub fn write(&self, out: impl Write, format: ResultFormat, style: &ResultStyle) -> Result<(), WriteError> {
        match self {
            Self::Boolean(value) => write_boolean(out, format, *value),
            Self::Solutions { variables, rows } => {
                let mut writer = ResultWriter::new(out, format, variables, style)?;
                rows.iter().try_for_each(|row| {
                    writer.row(&row.iter().map(|term| term.as_ref().map(Term::as_ref)).collect::<Vec<_>>())
                })?;
                writer.finish()
            }
        }
    }
}

/// Reads a whole document, with triple terms as the W3C, RDF4J, Stardog or Blazegraph write them. It may be compressed.
pub fn read_results(bytes: impl AsRef<[u8]>, format: ResultFormat) -> Result<Results, ReadError> {
    let failed = |cause| ReadError::Io { name: "the results".into(), cause };
    let too_long = || invalid("they may be at most 256 MiB long");
    (bytes.as_ref().len() <= LONGEST_PIECE).then_some(()).ok_or_else(too_long)?;
    let (bytes, _) =
        decompress(Box::new(bytes.as_ref())).and_then(|bytes| take_head(bytes, LONGEST_PIECE + 1)).map_err(failed)?;
    (bytes.len() <= LONGEST_PIECE).then_some(()).ok_or_else(too_long)?;
    let text = || {
        let (encoding, mark) = encoding_rs::Encoding::for_bom(&bytes).unwrap_or((encoding_rs::UTF_8, 0));
        let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
        text.ok_or_else(|| invalid(format!("they are not valid {}; save them as UTF-8", encoding.name())))
    };
    let results = match format {
        ResultFormat::Json => json::read(&text()?),
        ResultFormat::Xml => xml::read(&text()?),
        ResultFormat::Tsv => delimited::read_tsv(&text()?),
        ResultFormat::Html => html::read(&text()?),
        ResultFormat::Boolean => boolean(&text()?),
        ResultFormat::Binary | ResultFormat::BinaryRdf4j | ResultFormat::BinaryStardog => {
            binary::read(&bytes, variant(format))
        }
        _ => Err(invalid(format!("{format} does not keep terms whole, so it cannot be read"))),
    }?;
    // The writers put these in their output as they are.
    let is_name = |name: &String| !name.is_empty() && name.chars().all(is_name_char);
    match &results {
        Results::Solutions { variables, .. } if !variables.iter().all(is_name) => {
            Err(invalid("a column's name is not a variable's"))
        }
        _ => Ok(results),
    }
}

fn boolean(text: &str) -> Result<Results, ReadError> {
    text.trim()
        .to_ascii_lowercase()
        .parse()
        .map(Results::Boolean)
        .map_err(|_| invalid("the answer is neither true nor false"))
}

/// Collects rows within the limit on cells. A sparse row takes far more memory than text.
fn table(
    variables: Vec<String>,
    rows: impl Iterator<Item = Result<Vec<Option<Term>>, ReadError>>,
) -> Result<Results, ReadError> {
    const MOST_CELLS: usize = 10_000_000;
    const MOST_COLUMNS: usize = 10_000;
    let too_many = || invalid("they may have at most 10,000 columns and 10 million cells");
    let most = MOST_CELLS / variables.len().max(1);
    let counted = rows.enumerate().map(|(count, row)| if count == most { Err(too_many()) } else { row });
    (variables.len() <= MOST_COLUMNS).then_some(()).ok_or_else(too_many)?;
    Ok(Results::Solutions { rows: counted.collect::<Result<_, _>>()?, variables })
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
    let is_subtag = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_alphanumeric());
    Ok(match (kind, detail("lang"), detail("datatype")) {
        ("uri", ..) => Iri::new_unchecked(text).into(),
        ("bnode", ..) => BlankNode::new_unchecked(&crate::read::transcode::blank_node(text)["_:".len()..]).into(),
        ("literal", Some(tag), _) if !tag.is_empty() && !tag.split('-').all(is_subtag) => {
            return Err(invalid(format!("{tag:.40?} is not a language tag")));
        }
        ("literal", Some(tag), _) if !tag.is_empty() => {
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
        crate::deeper(|| part(name).or_else(|| part(&name[..1])))
            .unwrap_or_else(|| Err(invalid(format!("a triple lacks its {name}"))))
    };
    let Term::Iri(predicate) = find("predicate")? else { return Err(invalid("a predicate must be an IRI")) };
    Ok(Triple::new(find("subject")?, predicate, find("object")?).into())
}

pub(crate) fn parts_of(triple: &Triple) -> [TermRef<'_>; 3] {
    [triple.subject.as_ref(), TermRef::Iri(triple.predicate.as_str()), triple.object.as_ref()]
}
