//! Going through the literals of a stretch of the dictionary, past whole datatypes that are of no interest.

use std::ops::Range;

use edgelore_model::{LiteralRef, TermRef};

use crate::{Cancel, Id, KeyReader, Pace, Result, Snapshot, key};

/// The literals of some datatypes, in the order of their numbers.
pub struct TermScan<'a> {
    data: &'a Snapshot,
    numbers: Range<u64>,
    wants: &'a dyn Fn(&str) -> bool,
    /// The numbers before this are known to be wanted.
    wanted_until: u64,
    reader: KeyReader,
    cancel: &'a Cancel,
    pace: Pace,
}

impl<'a> TermScan<'a> {
    /// Those among `numbers` whose datatype it `wants`.
    pub fn new(data: &'a Snapshot, numbers: Range<u64>, wants: &'a dyn Fn(&str) -> bool, cancel: &'a Cancel) -> Self {
        Self { data, numbers, wants, wanted_until: 0, reader: KeyReader::default(), cancel, pace: cancel.paced() }
    }

    /// What stops it.
    pub fn cancel(&self) -> &Cancel {
        self.cancel
    }

    /// The next one, and its id.
    pub fn next_literal(&mut self) -> Result<Option<(Id, LiteralRef<'_>)>> {
        while self.numbers.start >= self.wanted_until && !self.numbers.is_empty() {
            self.pace.step()?;
            let (class, end) = self.data.class_from(self.numbers.start)?;
            match key::parse(class)? {
                TermRef::Literal(empty) if (self.wants)(empty.datatype()) => self.wanted_until = end,
                _ => self.numbers.start = end,
            }
        }
        let Some(number) = self.numbers.next() else { return Ok(None) };
        self.pace.step()?;
        let key = self.data.key_at(number, &mut self.reader)?;
        Ok(match key::parse(key)? {
            TermRef::Literal(literal) => Some((Id::new(key::kind(key), number), literal)),
            _ => None,
        })
    }
}
