//! What a request gives back, to iterate over or to write in a format.

use std::io::Write;
use std::sync::Arc;

use edgelore_model::{Prefixes, Quad, Reading, Term, TermRef};
use edgelore_reify::rewrite::shown_name;
use edgelore_sparql::algebra::{Query, QueryForm};
use edgelore_store::Cancel;
use edgelore_syntax::results::{ResultStyle, ResultWriter, write_boolean};
use edgelore_syntax::write::Writer;
use edgelore_syntax::{RdfFormat, ResultFormat};

use crate::environment::Environment;
use crate::pretty::Gathering;
use crate::{Error, Result};

/// The answer to a request. Solutions and statements are computed as they are read.
#[non_exhaustive]
pub enum Answer {
    /// Of a SELECT.
    Solutions(Solutions),
    /// Of an ASK.
    Boolean(bool),
    /// Of a CONSTRUCT or DESCRIBE.
    Statements(Statements),
    /// Of an update.
    Updated(Changes),
}

/// What a commit did, or an update summed over its operations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// Statements that were not there before.
    pub added: u64,
    /// Statements that are gone, with the properties of removed edges.
    pub removed: u64,
}

impl Answer {
    pub(crate) fn new(
        answer: edgelore_engine::Answer,
        query: &Query,
        environment: &Arc<Environment>,
        cancel: Cancel,
    ) -> Self {
        let (prefixes, environment) = (query.prologue.prefixes.clone(), environment.clone());
        // A request for a model is read as RDF-star, and answered so.
        let reading =
            if query.prologue.reading == Reading::Star { Reading::Star } else { environment.options.reading() };
        let may_name_graphs =
            matches!(&query.form, QueryForm::Construct(template) if template.iter().any(|quad| quad.graph.is_some()));
        match answer {
            edgelore_engine::Answer::Boolean(value) => Self::Boolean(value),
            edgelore_engine::Answer::Solutions(rows) => Self::Solutions(Solutions {
                variables: rows.variables().iter().map(|variable| shown_name(variable).to_owned()).collect(),
                rows: Some(rows),
                unread: Vec::new().into_iter(),
                style: ResultStyle { reading, ..environment.options.result_style(prefixes) },
                _environment: environment,
            }),
            edgelore_engine::Answer::Statements(quads) => Self::Statements(Statements {
                quads,
                prefixes,
                may_name_graphs,
                reading,
                _environment: environment,
                cancel,
            }),
        }
    }

    /// The rows, if it was a SELECT.
    pub fn into_solutions(self) -> Result<Solutions> {
        if let Self::Solutions(solutions) = self { Ok(solutions) } else { Err(other_form("a SELECT")) }
    }

    /// The truth, if it was an ASK.
    pub fn into_boolean(self) -> Result<bool> {
        if let Self::Boolean(value) = self { Ok(value) } else { Err(other_form("an ASK")) }
    }

    /// The statements, if it was a CONSTRUCT or DESCRIBE.
    pub fn into_statements(self) -> Result<Statements> {
        if let Self::Statements(statements) = self {
            Ok(statements)
        } else {
            Err(other_form("a CONSTRUCT or DESCRIBE"))
        }
    }

    /// Writes the answer to a SELECT or ASK, and returns how many rows it had; an ASK has one.
    pub fn write(self, out: impl Write, format: ResultFormat) -> Result<u64> {
        match self {
            Self::Solutions(solutions) => solutions.write(out, format),
            Self::Boolean(value) => Ok(write_boolean(out, format, value).map(|()| 1)?),
            _ => Err(other_form("a SELECT or ASK")),
        }
    }
}

fn other_form(expected: &str) -> Error {
    Error::Invalid(format!("the request is not {expected}"))
}

/// The rows of a SELECT. It ends after an error.
pub struct Solutions {
    variables: Arc<[String]>,
    rows: Option<edgelore_engine::Solutions>,
    unread: std::vec::IntoIter<Solution>,
    style: ResultStyle,
    /// Keeps the home locked, for the query may spill there.
    _environment: Arc<Environment>,
}

impl Solutions {
    /// The names of the columns, without `?`.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// Writes the rows that are left, and returns how many. This is much faster than iterating.
    pub fn write(mut self, out: impl Write, format: ResultFormat) -> Result<u64> {
        let (mut writer, mut count) =
            (ResultWriter::new(out, format, &self.variables, &self.style)?, self.unread.len());
        for solution in self.unread.as_slice() {
            writer.row(&solution.values.iter().map(|value| value.as_ref().map(Term::as_ref)).collect::<Vec<_>>())?;
        }
        while self.next_page(|row| Ok(writer.row(row).map(|()| count += 1)?))? {}
        writer.finish()?;
        Ok(count as u64)
    }

    /// Shows the next rows to `visit`, and returns whether there were any.
    fn next_page(&mut self, visit: impl FnMut(&[Option<TermRef<'_>>]) -> Result<()>) -> Result<bool> {
        let Some(mut rows) = self.rows.take() else { return Ok(false) };
        let Some(page) = rows.next_page()? else { return Ok(false) };
        page.for_each_row(visit)?;
        self.rows = Some(rows);
        Ok(true)
    }
}

impl Iterator for Solutions {
    type Item = Result<Solution>;

    fn next(&mut self) -> Option<Result<Solution>> {
        if self.unread.len() == 0 {
            let (variables, mut page) = (self.variables.clone(), Vec::new());
            let keep = |row: &[Option<TermRef<'_>>]| {
                page.push(Solution {
                    variables: variables.clone(),
                    values: row.iter().map(|term| term.map(TermRef::into_owned)).collect(),
                });
                Ok(())
            };
            if let Err(error) = self.next_page(keep) {
                return Some(Err(error));
            }
            self.unread = page.into_iter();
        }
        self.unread.next().map(Ok)
    }
}

/// One row of a SELECT.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Solution {
    variables: Arc<[String]>,
    values: Vec<Option<Term>>,
}

impl Solution {
    /// The value of a variable, named without `?`, unless it is unbound or not selected.
    pub fn get(&self, variable: &str) -> Option<&Term> {
        self.values[self.variables.iter().position(|name| name == variable)?].as_ref()
    }

    /// The values in the order of the columns.
    pub fn values(&self) -> &[Option<Term>] {
        &self.values
    }
}

/// The distinct statements of a CONSTRUCT or DESCRIBE. It ends after an error.
pub struct Statements {
    quads: edgelore_engine::Statements,
    prefixes: Prefixes,
    may_name_graphs: bool,
    reading: Reading,
    _environment: Arc<Environment>,
    cancel: Cancel,
}

impl Statements {
    /// Whether the template has `GRAPH`, so that only a format with graphs is sure to hold them.
    pub fn may_name_graphs(&self) -> bool {
        self.may_name_graphs
    }

    /// Writes them with full IRIs, rather than with the database's and the query's prefixes.
    #[must_use]
    pub fn without_prefixes(self) -> Self {
        Self { prefixes: Prefixes::new(), ..self }
    }

    /// Writes the statements that are left, and returns how many.
    pub fn write(self, out: impl Write, format: RdfFormat) -> Result<u64> {
        let (mut writer, mut count) = (Writer::new(out, format, self.reading, &self.prefixes), 0);
        let mut gathering = format.is_pretty().then(|| Gathering::new(&self.cancel)).transpose()?;
        for quad in self {
            match &mut gathering {
                Some(gathering) => gathering.push(&quad?)?,
                None => writer.quad(&quad?)?,
            }
            count += 1;
        }
        gathering.map_or(Ok(()), |gathering| gathering.write(&mut writer, true))?;
        writer.finish()?;
        Ok(count)
    }
}

impl Iterator for Statements {
    type Item = Result<Quad>;

    fn next(&mut self) -> Option<Result<Quad>> {
        Some(self.quads.next()?.map_err(Error::from))
    }
}
