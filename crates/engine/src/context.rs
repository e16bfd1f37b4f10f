//! What all parts of one running query share: its source, its terms, its deadline and its memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use edgelore_sparql::algebra::Prologue;
use edgelore_store::Cancel;
use edgelore_store::spill::Scratch;

use crate::terms::Terms;
use crate::{Options, QueryError, Result, Source};

/// What cannot spill may always use this much, however low the limit for what can.
const LEAST_FIXED_MEMORY: usize = 64 << 20;

pub struct Context {
    pub source: Arc<dyn Source>,
    pub terms: Terms,
    pub cancel: Cancel,
    pub scratch: Arc<Scratch>,
    pub functions: Arc<edgelore_functions::Context>,
    /// Whether operators record their rows and times.
    pub is_profiled: bool,
    /// For tables that can spill. It is half of the limit; the spools that they spill to keep the other half.
    pub spillable: Pool,
    /// For what cannot spill: computed terms, the nodes that a path has reached, concatenated text.
    pub fixed: Pool,
    solutions: AtomicU64,
}

impl Context {
    pub fn new(source: Arc<dyn Source>, prologue: &Prologue, options: &Options, is_profiled: bool) -> Arc<Self> {
        let fixed = Pool::new(options.memory.max(LEAST_FIXED_MEMORY));
        Arc::new(Self {
            terms: Terms::new(source.dictionary().clone(), fixed.reserve()),
            source,
            cancel: options.cancel.clone(),
            scratch: Scratch::new(options.scratch.clone(), options.memory / 2),
            functions: Arc::new(edgelore_functions::Context::new(prologue.base.clone(), prologue.reading)),
            is_profiled,
            spillable: Pool::new(options.memory / 2),
            fixed,
            solutions: AtomicU64::new(0),
        })
    }

    /// The first of `count` numbers that no other solutions of this query get.
    pub fn number_solutions(&self, count: usize) -> u64 {
        self.solutions.fetch_add(count as u64, Ordering::Relaxed)
    }
}

/// An amount of memory that operators reserve from.
#[derive(Clone)]
pub struct Pool {
    limit: usize,
    used: Arc<AtomicUsize>,
}

impl Pool {
    fn new(limit: usize) -> Self {
        Self { limit, used: Arc::default() }
    }

    /// An empty reservation.
    pub fn reserve(&self) -> Reservation {
        Reservation { pool: self.clone(), bytes: 0 }
    }
}

/// One holder's share of a [`Pool`], given back on drop.
pub struct Reservation {
    pool: Pool,
    bytes: usize,
}

impl Reservation {
    /// Records that the holder now has `bytes`, and returns whether the pool is still within its limit.
    pub fn resize(&mut self, bytes: usize) -> bool {
        let change = bytes.wrapping_sub(std::mem::replace(&mut self.bytes, bytes));
        self.pool.used.fetch_add(change, Ordering::Relaxed).wrapping_add(change) <= self.pool.limit
    }

    /// As [`Reservation::resize`], for a holder that cannot spill `what` it holds.
    pub fn require(&mut self, bytes: usize, what: &str) -> Result<()> {
        if self.resize(bytes) {
            return Ok(());
        }
        let megabytes = self.pool.limit >> 20;
        Err(QueryError::Limit(format!(
            "the query needs more than its {megabytes} MB of memory for {what}; narrow it, or raise query.memory.limit"
        )))
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.resize(0);
    }
}
