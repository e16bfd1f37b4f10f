//! Importing tables. One thread reads rows, and each core turns them into a batch of its own.

use std::num::NonZero;
use std::sync::mpsc;

use edgelore_mapping::{Chunk, MappingError};
use edgelore_model::vocab::stardog::DEFAULT_BASE;
use edgelore_store::{Batch, Change, Transaction};
use edgelore_table::Text;
use parking_lot::Mutex;

use super::virtual_graph::connected;
use crate::transaction::{check_writable, stored_graph};
use crate::{
    DataSource, DatabaseOptions, Error, GraphName, Input, Loaded, Mapping, Monitor, Result, VirtualGraph, load,
};

/// Rows to be added as statements.
#[must_use]
pub struct Import {
    origin: Origin,
    graph: Option<GraphName>,
}

enum Origin {
    File(Box<Input>, Mapping),
    Source(DataSource, Mapping),
    Graph(VirtualGraph),
}

impl Import {
    /// A CSV or TSV file, or a JSON file if the mapping says so. It may be compressed.
    pub fn file(input: Input, mapping: Mapping) -> Self {
        Self { origin: Origin::File(Box::new(input), mapping), graph: None }
    }

    /// A relational source, as it is at one moment.
    pub fn source(source: &DataSource, mapping: Mapping) -> Self {
        Self { origin: Origin::Source(source.clone(), mapping), graph: None }
    }

    /// All the statements of a virtual graph.
    pub fn virtual_graph(graph: &VirtualGraph) -> Self {
        Self { origin: Origin::Graph(graph.clone()), graph: None }
    }

    /// Takes all its statements as those of `graph`, whichever graphs the mapping names.
    pub fn into_graph(self, graph: impl Into<GraphName>) -> Self {
        Self { graph: Some(graph.into()), ..self }
    }

    pub(crate) fn run(
        self,
        transaction: &mut Transaction,
        options: &DatabaseOptions,
        monitor: &Monitor,
    ) -> Result<Loaded> {
        self.graph.iter().try_for_each(|graph| check_writable(transaction, graph))?;
        let (into, reading) = (self.graph.as_ref().map(stored_graph).transpose()?, options.reading());
        let (graph, warnings) = match self.origin {
            Origin::Graph(graph) => (graph, Vec::new()),
            Origin::Source(source, mapping) => {
                (VirtualGraph::of(&source, &mapping, &options.prefixes)?, mapping.check_options()?)
            }
            Origin::File(input, given) => {
                let ((mapping, own), name) = (given.read(DEFAULT_BASE, &options.prefixes)?, input.name().to_owned());
                monitor.expect_bytes(input.inspect()?);
                let text = Text::open(input.bytes(monitor)?, &name, &own.table).map_err(MappingError::from)?;
                let (batches, ending) = gather(transaction, into, monitor, |receive| {
                    Ok(edgelore_mapping::read_file(text, &name, mapping.as_ref(), &own, reading, receive)?)
                })?;
                let warnings = [given.check_options()?, ending.check()?].concat();
                return Ok(Loaded { files: 1, warnings, ..apply(transaction, batches, monitor)? });
            }
        };
        let (batches, ()) = gather(transaction, into, monitor, |receive| {
            connected(graph.source(), &monitor.cancel, |mut session| {
                Ok(graph.find(&mut session)?.read(session, reading, None, receive)?)
            })
        })?;
        Ok(Loaded { warnings, ..apply(transaction, batches, monitor)? })
    }
}

pub(super) fn apply(transaction: &mut Transaction, batches: Vec<Batch>, monitor: &Monitor) -> Result<Loaded> {
    monitor.set_indexing(true);
    let outcome = transaction.apply(batches);
    monitor.set_indexing(false);
    Ok(outcome.map(|outcome| Loaded { changed: outcome.changed, unchanged: outcome.unchanged, ..Loaded::default() })?)
}

/// Fills batches with the chunks that `read` passes on, and applies none.
pub(super) fn gather<T>(
    transaction: &Transaction,
    into: Option<&GraphName>,
    monitor: &Monitor,
    read: impl FnOnce(&mut dyn FnMut(Chunk) -> bool) -> Result<T>,
) -> Result<(Vec<Batch>, T)> {
    let threads = std::thread::available_parallelism().map_or(1, NonZero::get);
    let mut batches: Vec<_> = (0..threads).map(|_| transaction.batch(Change::Add)).collect();
    // The failure in the earliest chunk is the one that a single thread would have met.
    let failure = Mutex::new(None::<(u64, Error)>);
    let fail = |number: u64, error| {
        let mut failure = failure.lock();
        *failure = failure.take().filter(|(earlier, _)| *earlier < number).or(Some((number, error)));
    };
    let (sender, chunks) = mpsc::sync_channel::<(u64, Chunk)>(2 * threads);
    let (chunks, mut count) = (std::sync::Arc::new(Mutex::new(chunks)), 0);
    let outcome = std::thread::scope(|scope| {
        for batch in &mut batches {
            let (chunks, fail, failure) = (chunks.clone(), &fail, &failure);
            let work = move || {
                let next = || chunks.lock().recv().ok();
                while let Some((number, chunk)) = next() {
                    if let Err(error) = load::fill(batch, into, monitor, |sink| Ok(chunk.emit(sink)?)) {
                        return fail(number, error);
                    }
                }
                if failure.lock().is_none()
                    && let Err(error) = batch.seal()
                {
                    fail(u64::MAX, error.into());
                }
            };
            if let Err(cause) = std::thread::Builder::new().spawn_scoped(scope, work) {
                fail(0, Error::Limit(format!("cannot start a thread: {cause}")));
            }
        }
        drop(chunks);
        let (failure, count) = (&failure, &mut count);
        read(&mut move |chunk| {
            *count += 1;
            !monitor.is_cancelled() && failure.lock().is_none() && sender.send((*count, chunk)).is_ok()
        })
    });
    monitor.cancel.check()?;
    failure.into_inner().map_or(outcome, |(_, error)| Err(error)).map(|outcome| (batches, outcome))
}
