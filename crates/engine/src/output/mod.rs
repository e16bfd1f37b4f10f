//! What a query gives back. Ids become terms only here, a batch at a time.

pub mod describe;
pub mod template;

use std::sync::Arc;

use edgelore_model::{Quad, Term, TermRef};
use edgelore_sparql::algebra::Variable;
use edgelore_store::{Id, Kind, key};

use crate::Result;
use crate::context::Context;
use crate::exec::{Batch, Distinct, Stream};
use crate::vars::{Slot, Var};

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
        let (terms, width, mut buffer) = (&self.context.terms, self.slots.len(), Vec::new());
        let mut page = Page { rows: batch.rows, keys: Vec::new(), cells: vec![Cell::Unbound; width * batch.rows] };
        for (column, &slot) in self.slots.iter().enumerate() {
            let mut last = (Id::NONE, Cell::Unbound);
            for (row, id) in values_of(slot, &self.stream, &batch).into_iter().enumerate() {
                if id != last.0 {
                    let start = page.keys.len();
                    let cell = match id.kind() {
                        Kind::None => Cell::Unbound,
                        Kind::Triple => Cell::Term(terms.term(id, &mut buffer)?),
                        _ => terms.write_key(id, &mut page.keys).map(|()| Cell::Key(start..page.keys.len()))?,
                    };
                    last = (id, cell);
                }
                page.cells[row * width + column] = last.1.clone();
            }
        }
        Ok(Some(page))
    }
}

/// Some rows of a SELECT, with their text in one buffer.
pub struct Page {
    rows: usize,
    keys: Vec<u8>,
    cells: Vec<Cell>,
}

#[derive(Clone)]
enum Cell {
    Unbound,
    Key(std::ops::Range<usize>),
    Term(Term),
}

impl Page {
    /// How many rows it has.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The values, row after row.
    pub fn terms(&self) -> Result<Vec<Option<TermRef<'_>>>> {
        let mut terms = Vec::with_capacity(self.cells.len());
        for cell in &self.cells {
            terms.push(match cell {
                Cell::Unbound => None,
                Cell::Key(place) => Some(key::parse(&self.keys[place.clone()])?),
                Cell::Term(term) => Some(term.as_ref()),
            });
        }
        Ok(terms)
    }
}

/// The distinct statements of a CONSTRUCT or DESCRIBE. It ends after an error.
pub struct Statements {
    context: Arc<Context>,
    pub(crate) stream: Option<Stream>,
    batch: Batch,
    given: usize,
    buffer: Vec<u8>,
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
        Self { context: context.clone(), stream: Some(stream), batch: Batch::default(), given: 0, buffer: Vec::new() }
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
        self.context.terms.quad(row, &mut self.buffer).map(Some)
    }
}

impl Iterator for Statements {
    type Item = Result<Quad>;

    fn next(&mut self) -> Option<Result<Quad>> {
        self.next_quad().inspect_err(|_| self.stream = None).transpose()
    }
}
