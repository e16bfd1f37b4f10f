//! What a query gives back. Ids become terms only here, a batch at a time.

pub mod describe;
pub mod template;

use std::sync::Arc;

use edgelore_model::{Quad, Term, TermRef};
use edgelore_sparql::algebra::Variable;
use edgelore_store::{Id, KeyReader, Kind, key};

use crate::context::Context;
use crate::exec::{Batch, Distinct, Stream, mix};
use crate::vars::{Slot, Var};
use crate::{QueryError, Result};

/// The answer to a query. Solutions and statements are computed as they are read.
pub enum Answer {
    /// Of a SELECT.
    Solutions(Solutions),
    /// Of an ASK.
    Boolean(bool),
    /// Of a CONSTRUCT or DESCRIBE.
    Statements(Statements),
}

/// The rows of a SELECT.
pub struct Solutions {
    pub(crate) context: Arc<Context>,
    pub(crate) stream: Stream,
    pub(crate) variables: Vec<Variable>,
    pub(crate) slots: Vec<Slot>,
}

/// The values of `slot` in a batch of `stream`.
pub(crate) fn values_of(slot: Slot, stream: &Stream, batch: &Batch) -> Vec<Id> {
    match slot.var().and_then(|var| stream.column_of(var)) {
        Some(column) => batch.columns[column].clone(),
        None => vec![slot.constant().unwrap_or_default(); batch.rows],
    }
}

impl Solutions {
    /// The names of the columns.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The next rows, at least one.
    pub fn next_page(&mut self) -> Result<Option<Page>> {
        let Some(batch) = self.stream.next_batch()? else { return Ok(None) };
        let (terms, width, mut reader) = (&self.context.terms, self.slots.len(), KeyReader::default());
        let (keys, values) = (Vec::with_capacity(32 * batch.rows), vec![Value::Unbound]);
        let mut page = Page { rows: batch.rows, width, keys, values, cells: vec![0; width * batch.rows] };
        // The value that was last seen with each hash, so that most repeats are decoded once.
        let mut recent = vec![(Id::NONE, 0); batch.rows.next_power_of_two().min(2048)];
        let mask = recent.len() - 1;
        for (column, &slot) in self.slots.iter().enumerate() {
            for (row, id) in
                values_of(slot, &self.stream, &batch).into_iter().enumerate().filter(|(_, id)| !id.is_none())
            {
                let known = &mut recent[mix(0, id) as usize & mask];
                if known.0 != id {
                    *known = (id, page.values.len() as u32);
                    page.values.push(if id.kind() == Kind::Triple {
                        Value::Triple(Box::new(terms.term(id, &mut reader)?))
                    } else {
                        let start = page.keys.len();
                        page.keys.extend_from_slice(terms.key(id, &mut reader)?);
                        Value::Key(start..page.keys.len())
                    });
                }
                page.cells[row * width + column] = known.1;
            }
        }
        Ok(Some(page))
    }
}

/// Some rows of a SELECT, with their text in one buffer.
pub struct Page {
    rows: usize,
    width: usize,
    keys: Vec<u8>,
    values: Vec<Value>,
    /// Row after row, the place of each cell's value.
    cells: Vec<u32>,
}

enum Value {
    Unbound,
    Key(std::ops::Range<usize>),
    Triple(Box<Term>),
}

impl Page {
    /// Shows each row to `visit`.
    pub fn for_each_row<E: From<QueryError>>(
        &self,
        mut visit: impl FnMut(&[Option<TermRef<'_>>]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut terms, mut row) = (Vec::with_capacity(self.values.len()), vec![None; self.width]);
        for value in &self.values {
            terms.push(match value {
                Value::Unbound => None,
                Value::Key(place) => Some(key::parse(&self.keys[place.clone()]).map_err(QueryError::from)?),
                Value::Triple(term) => Some(Term::as_ref(term)),
            });
        }
        (0..self.rows).try_for_each(|index| {
            row.iter_mut()
                .zip(&self.cells[index * self.width..])
                .for_each(|(term, &cell)| *term = terms[cell as usize]);
            visit(&row)
        })
    }
}

/// The distinct statements of a CONSTRUCT or DESCRIBE. It ends after an error.
pub struct Statements {
    context: Arc<Context>,
    pub(crate) stream: Option<Stream>,
    batch: Batch,
    given: usize,
    reader: KeyReader,
}

impl Statements {
    /// `rows` gives batches of subject, predicate, object and graph.
    pub(crate) fn new(rows: impl FnMut() -> Result<Option<Batch>> + Send + 'static, context: &Arc<Context>) -> Self {
        let places: Vec<_> = (0..4).map(Var).collect();
        let stream = Distinct::stream(
            Stream::new(rows, places.clone(), &context.cancel),
            &places.into_iter().collect(),
            context,
        );
        Self {
            context: context.clone(),
            stream: Some(stream),
            batch: Batch::default(),
            given: 0,
            reader: KeyReader::default(),
        }
    }

    fn next_quad(&mut self) -> Result<Option<Quad>> {
        let Some(stream) = &mut self.stream else { return Ok(None) };
        if self.given == self.batch.rows {
            let Some(batch) = stream.next_batch()? else { return Ok(None) };
            (self.batch, self.given) = (batch, 0);
        }
        let mut row = [Id::NONE; 4];
        self.batch.read_row(self.given, &mut row);
        self.given += 1;
        self.context.terms.quad(row, &mut self.reader).map(Some)
    }
}

impl Iterator for Statements {
    type Item = Result<Quad>;

    fn next(&mut self) -> Option<Result<Quad>> {
        self.next_quad().inspect_err(|_| self.stream = None).transpose()
    }
}
