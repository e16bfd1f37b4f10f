//! Copying statements to a batch whose ids mean other terms.

use super::Batch;
use crate::layers::Layers;
use crate::{Id, KeyReader, Kind, Result, Row, Snapshot, key};

pub struct Copying<'a> {
    from: &'a Snapshot,
    /// How many of the first texts, and triple terms, have the same ids for the batch.
    shared: [u64; 2],
    pub batch: Batch,
    pub count: u64,
    readers: [KeyReader; 4],
}

impl<'a> Copying<'a> {
    /// `shared` is what the two dictionaries have in common.
    pub fn new(from: &'a Snapshot, shared: &Layers, batch: Batch) -> Self {
        Self {
            from,
            shared: [shared.text_count(), shared.triple_count()],
            batch,
            count: 0,
            readers: Default::default(),
        }
    }

    /// If a term cannot be read, the batch stays usable without the statement.
    pub fn push(&mut self, row: Row) -> Result<()> {
        let row = [self.id(row[0], 0)?, self.id(row[1], 1)?, self.id(row[2], 2)?, self.id(row[3], 3)?];
        self.batch.push(row);
        self.count += 1;
        self.batch.checkpoint()
    }

    fn id(&mut self, id: Id, place: usize) -> Result<Id> {
        match id.kind() {
            Kind::Triple if id.payload() >= self.shared[1] => {
                let [subject, predicate, object] = self.from.parts_of(id)?;
                let parts = [self.id(subject, 0)?, self.id(predicate, 1)?, self.id(object, 2)?];
                Ok(self.batch.triple(parts))
            }
            kind if (Kind::BlankNode..=Kind::Typed).contains(&kind) && id.payload() >= self.shared[0] => {
                Ok(self.batch.term(key::parse(self.from.key(id, &mut self.readers[place])?)?)?)
            }
            _ => Ok(id),
        }
    }
}
