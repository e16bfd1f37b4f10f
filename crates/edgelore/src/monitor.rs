//! Watching and stopping long work from another thread.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use edgelore_store::Cancel;
use parking_lot::Mutex;

/// Beyond so many warnings that no one has taken, no more are kept.
const MOST_WARNINGS: usize = 100;

/// Given to a request, transaction, export or conversion, it reports their progress and can cancel them.
/// Clones share everything.
#[derive(Clone, Debug, Default)]
pub struct Monitor {
    pub(crate) cancel: Cancel,
    counts: Arc<Counts>,
}

#[derive(Debug, Default)]
struct Counts {
    bytes: AtomicU64,
    total_bytes: AtomicU64,
    statements: AtomicU64,
    is_indexing: AtomicBool,
    warnings: Mutex<Vec<String>>,
}

/// How far the work under a [`Monitor`] has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Bytes of input read, before decompression.
    pub bytes: u64,
    /// The size of those inputs whose size is known.
    pub total_bytes: u64,
    /// Statements read or exported, with repeats.
    pub statements: u64,
    /// Whether the input has been read and is being sorted into indexes.
    pub is_indexing: bool,
}

impl Monitor {
    /// A monitor of no work yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// A monitor that cancels work while `flag` is set, which a signal handler may do.
    pub fn cancelled_by(flag: Arc<AtomicBool>) -> Self {
        Self { cancel: Cancel::when(flag), counts: Arc::default() }
    }

    pub(crate) fn stopped_by(&self, cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), counts: self.counts.clone() }
    }

    /// Makes the work fail soon with [`Error::Cancelled`](crate::Error::Cancelled), and any later work too.
    pub fn cancel(&self) {
        self.cancel.cancel();
    }

    /// The warnings of updates since the last call, such as of bad geometries.
    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.counts.warnings.lock())
    }

    /// An update that is tried again says the same again.
    #[doc(hidden)]
    pub fn warn(&self, new: Vec<String>) {
        for warning in new {
            let mut warnings = self.counts.warnings.lock();
            if warnings.len() < MOST_WARNINGS && !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
    }

    /// How far it has come.
    pub fn progress(&self) -> Progress {
        let Counts { bytes, total_bytes, statements, is_indexing, .. } = &*self.counts;
        let [bytes, total_bytes, statements] = [bytes, total_bytes, statements].map(|count| count.load(Relaxed));
        Progress { bytes, total_bytes, statements, is_indexing: is_indexing.load(Relaxed) }
    }

    /// Whether it has been cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.cancel.check().is_err()
    }

    /// Adds to the size of the inputs.
    pub fn expect_bytes(&self, count: u64) {
        self.counts.total_bytes.fetch_add(count, Relaxed);
    }

    pub(crate) fn count_statements(&self, count: u64) {
        self.counts.statements.fetch_add(count, Relaxed);
    }

    pub(crate) fn set_indexing(&self, is_indexing: bool) {
        self.counts.is_indexing.store(is_indexing, Relaxed);
    }

    /// Counts `bytes` as input while they are read.
    pub fn counting<R: Read>(&self, bytes: R) -> impl Read + use<R> {
        Counted(bytes, self.counts.clone())
    }
}

struct Counted<R>(R, Arc<Counts>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| _ = self.1.bytes.fetch_add(count as u64, Relaxed))
    }
}
