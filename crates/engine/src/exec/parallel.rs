//! Using all cores for a chain of operators that each work row by row.
//!
//! The rows at the bottom of the chain are cut into morsels, and the chain is built anew for each. Helpers work ahead on
//! later morsels while the query's own thread takes their rows in order, so the result is the same on any number of
//! cores. That thread never waits for a helper to start: where none is free, it does all the work itself.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, LazyLock};

use parking_lot::Mutex;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::build::Builder;
use super::{BATCH_ROWS, Batch, Operator, Stream, simple};
use crate::Result;
use crate::context::Context;
use crate::plan::{Node, Plan};
use crate::vars::{Var, VarSet};

/// Cheaper chains are over before a helper is awake.
const LEAST_COST: f64 = 250_000.0;
/// Morsels are cut where at least this many rows are expected.
const FEWEST_ROWS: f64 = 256.0;
/// How many batches of a morsel a helper may make before they are taken.
const MOST_AHEAD: usize = 16;

/// One for each further core. They are not those of writes, which wait for their threads and must not wait for a query.
static HELPERS: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
    let further = std::thread::available_parallelism().ok()?.get().checked_sub(1).filter(|&further| further > 0)?;
    ThreadPoolBuilder::new().num_threads(further).thread_name(|_| "edgelore-query".into()).build().ok()
});

fn threads() -> usize {
    1 + HELPERS.as_ref().map_or(0, ThreadPool::current_num_threads)
}

/// Where in the chain that ends with `plan` to cut morsels, if that is worthwhile.
pub fn bottom_of<'a>(plan: &'a Arc<Plan>, context: &Context) -> Option<&'a Arc<Plan>> {
    let below = |plan: &&'a Arc<Plan>| match &plan.node {
        // A subplan that ignores its input is run once, and not once for each morsel.
        Node::Apply { subplan, .. } if subplan.correlated.is_empty() => None,
        Node::HashJoin { probe: input, .. }
        | Node::Lookup { input, .. }
        | Node::Intersect { input, .. }
        | Node::Path { input, .. }
        | Node::Apply { input, .. }
        | Node::Filter { input, .. }
        | Node::Extend { input, .. }
        | Node::Project { input, .. } => Some(input).filter(|input| !matches!(input.node, Node::Unit)),
        _ => None,
    };
    if plan.cost < LEAST_COST && !context.is_eager {
        return None;
    }
    let inputs = std::iter::successors(below(&plan), below);
    let bottom = inputs.filter(|input| input.rows >= FEWEST_ROWS || context.is_eager).last()?;
    (context.is_eager || plan.cost - bottom.cost >= LEAST_COST && HELPERS.is_some()).then_some(bottom)
}

/// What the chain reads in place of its bottom.
pub enum Feed {
    /// For the first build, which finds out what the chain needs of the bottom.
    Asking(Option<VarSet>),
    Rows(Option<Stream>),
}

struct Parallel {
    /// Its cancellation stops the helpers, and nothing else.
    context: Arc<Context>,
    top: Arc<Plan>,
    bottom: Arc<Plan>,
    needed: VarSet,
    /// Gone once it has ended.
    source: Option<Stream>,
    source_schema: Vec<Var>,
    uncut: Batch,
    morsel_rows: usize,
    /// In the order of their rows.
    morsels: VecDeque<Arc<Mutex<Morsel>>>,
    is_first: bool,
    board: Arc<Mutex<Board>>,
}

/// The morsels that no thread has taken up, and how many helpers are at work.
#[derive(Default)]
struct Board {
    open: VecDeque<Arc<Mutex<Morsel>>>,
    helpers: usize,
}

struct Morsel {
    /// Gone once it has ended.
    stream: Option<Stream>,
    /// A helper's panic is passed on to the query's thread.
    ready: VecDeque<std::thread::Result<Result<Batch>>>,
}

impl Morsel {
    fn work_ahead(&mut self) {
        while self.ready.len() < MOST_AHEAD
            && let Some(mut stream) = self.stream.take()
        {
            let next = catch_unwind(AssertUnwindSafe(|| stream.next_batch().transpose())).transpose();
            self.stream = matches!(next, Some(Ok(Ok(_)))).then_some(stream);
            self.ready.extend(next);
        }
    }

    fn next(&mut self) -> Result<Option<Batch>> {
        match (self.ready.pop_front(), &mut self.stream) {
            (Some(ready), _) => ready.unwrap_or_else(|panic| resume_unwind(panic)).map(Some),
            (None, Some(stream)) => stream.next_batch(),
            (None, None) => Ok(None),
        }
    }
}

pub fn new(top: &Arc<Plan>, bottom: &Arc<Plan>, needed: &VarSet, builder: &Builder) -> Result<Stream> {
    let context = builder.context.branch();
    let asking = Builder::fed(&context, bottom, Feed::Asking(None));
    asking.build(top, needed)?;
    let source = builder.build(bottom, &asking.asked())?;
    let even_share = bottom.rows as usize / (8 * threads());
    let mut parallel = Parallel {
        morsel_rows: if context.is_eager { 7 } else { even_share.clamp(FEWEST_ROWS as usize / 2, BATCH_ROWS) },
        context,
        top: top.clone(),
        bottom: bottom.clone(),
        needed: needed.clone(),
        source_schema: source.schema.clone(),
        uncut: Batch::empty(source.schema.len()),
        source: Some(source),
        morsels: VecDeque::new(),
        is_first: true,
        board: Arc::default(),
    };
    let schema = parallel.chain(parallel.stream_of(Batch::default()))?.schema.clone();
    parallel.morsels.reserve(parallel.most_morsels());
    Ok(Stream::new(parallel, schema, &builder.context.cancel))
}

impl Parallel {
    fn most_morsels(&self) -> usize {
        2 * threads() + 2
    }

    fn stream_of(&self, batch: Batch) -> Stream {
        simple::once(batch, self.source_schema.clone(), &self.context)
    }

    fn chain(&self, rows: Stream) -> Result<Stream> {
        Builder::fed(&self.context, &self.bottom, Feed::Rows(Some(rows))).build(&self.top, &self.needed)
    }

    /// The rows of the next morsel.
    fn cut(&mut self) -> Result<Option<Stream>> {
        while self.uncut.rows < self.morsel_rows
            && let Some(source) = &mut self.source
        {
            match source.next_batch()? {
                Some(batch) if self.uncut.rows == 0 => self.uncut = batch,
                Some(batch) => self.uncut.append(&batch),
                None => self.source = None,
            }
        }
        // A join that has spilled would do so again for each morsel, so all that is left becomes one.
        if self.context.has_spilled_a_join()
            && let Some(mut source) = self.source.take()
        {
            let mut first = Some(self.uncut.split_first(usize::MAX));
            let rest = move || first.take().map_or_else(|| source.next_batch(), |first| Ok(Some(first)));
            return Ok(Some(Stream::new(rest, self.source_schema.clone(), &self.context.cancel)));
        }
        let batch = self.uncut.split_first(self.morsel_rows);
        Ok((batch.rows > 0).then(|| self.stream_of(batch)))
    }

    /// Cuts morsels until enough are waiting. The first goes alone, because it builds the tables that all share.
    fn supply(&mut self) -> Result<()> {
        while self.morsels.len() < if self.is_first { 1 } else { self.most_morsels() }
            && let Some(rows) = self.cut()?
        {
            let morsel = Arc::new(Mutex::new(Morsel { stream: Some(self.chain(rows)?), ready: VecDeque::new() }));
            self.morsels.push_back(morsel.clone());
            if self.morsels.len() > 1 {
                self.post(morsel);
            }
        }
        Ok(())
    }

    fn post(&self, morsel: Arc<Mutex<Morsel>>) {
        let mut board = self.board.lock();
        board.open.push_back(morsel);
        if let Some(pool) = HELPERS.as_ref().filter(|pool| board.helpers < pool.current_num_threads()) {
            board.helpers += 1;
            let board = self.board.clone();
            pool.spawn(move || help(&board));
        }
    }
}

fn help(board: &Mutex<Board>) {
    loop {
        let mut board = board.lock();
        let Some(morsel) = board.open.pop_front() else { return board.helpers -= 1 };
        drop(board);
        morsel.lock().work_ahead();
    }
}

impl Operator for Parallel {
    fn next(&mut self) -> Result<Option<Batch>> {
        self.supply()?;
        let Some(first) = self.morsels.front().cloned() else { return Ok(None) };
        self.board.lock().open.retain(|open| !Arc::ptr_eq(open, &first));
        // While a helper is on the first, a later one is worth more than waiting.
        while first.is_locked()
            && let Some(later) = { self.board.lock().open.pop_front() }
        {
            later.lock().work_ahead();
        }
        let batch = first.lock().next()?;
        if batch.is_none() {
            self.morsels.pop_front();
            self.is_first = false;
        }
        Ok(Some(batch.unwrap_or_default()))
    }
}

impl Drop for Parallel {
    /// No work or memory outlasts the query.
    fn drop(&mut self) {
        self.context.cancel.cancel();
        self.board.lock().open.clear();
        self.morsels.iter().for_each(|morsel| *morsel.lock() = Morsel { stream: None, ready: VecDeque::new() });
    }
}
