//! What all parts of one running query share: its source, its terms, its deadline and its memory.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use edgelore_model::Reading;
use edgelore_sparql::algebra::Prologue;
pub use edgelore_store::Reservation;
use edgelore_store::spill::Scratch;
use edgelore_store::{Cancel, Pool};

use crate::exec::{EdgeTable, History, JoinTable};
use crate::logical::Logical;
use crate::memo::Memo;
use crate::plan::Plan;
use crate::terms::Terms;
use crate::{Options, QueryError, Result, Source};

/// What cannot spill may always use this much, however low the limit for what can.
const LEAST_FIXED_MEMORY: usize = 64 << 20;

pub struct Context {
    pub cancel: Cancel,
    /// Whether it is for one of the parts of the query that run side by side.
    pub is_branch: bool,
    shared: Arc<Shared>,
}

pub struct Shared {
    pub source: Arc<dyn Source>,
    pub terms: Terms,
    pub scratch: Arc<Scratch>,
    pub functions: Arc<edgelore_functions::Context>,
    /// That of the database, unless the request was read as RDF-star all the same.
    pub reading: Reading,
    /// Whether operators record their rows and times.
    pub is_profiled: bool,
    pub is_eager: bool,
    /// For tables that can spill. It is half of the limit; the spools that they spill to keep the other half.
    pub spillable: Pool,
    /// For what cannot spill: computed terms, the nodes that a path has reached, concatenated text.
    pub fixed: Pool,
    /// The plan of each pattern when nothing is known beforehand.
    pub plans_alone: Memo<Logical, Arc<Plan>>,
    /// The build sides of hash joins, kept between the runs of a subplan.
    pub join_tables: Memo<Plan, Arc<OnceLock<Arc<JoinTable>>>>,
    pub edge_tables: Memo<Plan, Arc<EdgeTable>>,
    pub lookups: Memo<Plan, Arc<[Arc<History>]>>,
    solutions: AtomicU64,
    has_spilled_a_join: AtomicBool,
    relies_on_data: AtomicBool,
}

impl std::ops::Deref for Context {
    type Target = Shared;

    #[inline]
    fn deref(&self) -> &Shared {
        &self.shared
    }
}

impl Context {
    pub fn new(source: Arc<dyn Source>, prologue: &Prologue, options: &Options, is_profiled: bool) -> Arc<Self> {
        let fixed = options.shared_memory.share(options.memory.max(LEAST_FIXED_MEMORY));
        let shared = Arc::new(Shared {
            terms: Terms::new(source.clone(), fixed.reserve()),
            reading: if prologue.reading == Reading::Star {
                Reading::Star
            } else {
                source.dictionary().rules().reading
            },
            source,
            scratch: Scratch::new(options.scratch.clone(), options.shared_memory.share(options.memory / 2)),
            functions: Arc::new(edgelore_functions::Context::new(prologue.base.clone(), prologue.reading)),
            is_profiled,
            is_eager: options.is_eager,
            edge_tables: Memo::new(),
            lookups: Memo::new(),
            has_spilled_a_join: AtomicBool::new(false),
            spillable: options.shared_memory.share(options.memory / 2),
            fixed,
            plans_alone: Memo::new(),
            join_tables: Memo::new(),
            solutions: AtomicU64::new(0),
            relies_on_data: AtomicBool::new(false),
        });
        Arc::new(Self { cancel: options.cancel.clone(), is_branch: false, shared })
    }

    /// The same, to keep.
    pub fn handle(&self) -> Arc<Self> {
        Arc::new(Self { cancel: self.cancel.clone(), is_branch: self.is_branch, shared: self.shared.clone() })
    }

    /// The same for work that can also be cancelled by itself.
    pub fn branch(&self) -> Arc<Self> {
        Arc::new(Self { cancel: self.cancel.branch(), is_branch: true, shared: self.shared.clone() })
    }

    pub fn note_spilled_join(&self) {
        self.has_spilled_a_join.store(true, Ordering::Relaxed);
    }

    pub fn has_spilled_a_join(&self) -> bool {
        self.has_spilled_a_join.load(Ordering::Relaxed)
    }

    /// Planning must call this when it leaves something out because of what the data has or lacks now.
    pub fn rely_on_data(&self) {
        self.relies_on_data.store(true, Ordering::Relaxed);
    }

    pub fn has_relied_on_data(&self) -> bool {
        self.relies_on_data.load(Ordering::Relaxed)
    }

    /// The first of `count` numbers that no other solutions of this query get.
    pub fn number_solutions(&self, count: usize) -> u64 {
        self.solutions.fetch_add(count as u64, Ordering::Relaxed)
    }
}

/// For a holder that cannot spill.
pub trait Require {
    /// Records that it now has `bytes` of `what`, and fails if that is too much.
    fn require(&mut self, bytes: usize, what: &str) -> Result<()>;
}

impl Require for Reservation {
    fn require(&mut self, bytes: usize, what: &str) -> Result<()> {
        if self.resize(bytes) {
            return Ok(());
        }
        Err(QueryError::Limit(match self.pool() {
            own if own.used() > own.limit() => {
                format!(
                    "the query needs more than its {} MB of memory for {what}; narrow it, or raise query.memory.limit",
                    own.limit() >> 20
                )
            }
            _ => format!(
                "all requests together have no memory left for {what}; try again later, or raise server.memory.limit"
            ),
        }))
    }
}
