//! Joins, OPTIONAL and MINUS by hashing the right side.
//!
//! The keys are the variables that both sides always bind; other shared variables are compared pair by pair. A right
//! side that does not fit in memory is split by key, with the left side alike, and the parts are joined in turn. One
//! that cannot be split, because it has no keys or too few values, is read again for each batch of the left side.

use std::sync::{Arc, OnceLock};

use edgelore_store::Id;

use super::batch::Combiner;
use super::row_set::mix;
use super::spilled::{Partitions, SpilledRows};
use super::{BATCH_ROWS, Batch, Operator, Stream};
use crate::Result;
use crate::context::{Context, Reservation};
use crate::expression::Evaluator;
use crate::plan::JoinKind;
use crate::vars::{Var, VarSet};

/// After this many splits, what is still too large is taken to have few keys.
const MOST_SPLITS: u32 = 3;
const END: u32 = u32::MAX;

/// Rows in chains by the hash of their keys.
pub struct JoinTable {
    schema: Vec<Var>,
    rows: Batch,
    heads: Vec<u32>,
    links: Vec<u32>,
    _memory: Reservation,
}

fn hash_at(batch: &Batch, keys: &[usize], row: usize) -> usize {
    keys.iter().fold(0, |hash, &column| mix(hash, batch.columns[column][row])) as usize
}

impl JoinTable {
    fn new(schema: &[Var], rows: Batch, keys: &[usize], memory: Reservation) -> Arc<Self> {
        let (mut heads, mut links) = (vec![END; (2 * rows.rows).next_power_of_two()], vec![END; rows.rows]);
        let mask = heads.len() - 1;
        for row in (0..rows.rows).rev() {
            links[row] = std::mem::replace(&mut heads[hash_at(&rows, keys, row) & mask], row as u32);
        }
        Arc::new(Self { schema: schema.to_vec(), rows, heads, links, _memory: memory })
    }
}

/// Two sides, or a part of each, still to be joined.
struct Task {
    left: Stream,
    right: Stream,
    splits: u32,
}

enum Right {
    Hashed(Arc<JoinTable>),
    Spilled(SpilledRows),
}

/// One batch of the left side on its way through the right side.
struct Pass {
    batch: Batch,
    is_matched: Vec<bool>,
    table: Option<Arc<JoinTable>>,
    /// The rest of a spilled right side.
    more: Option<Stream>,
    row: usize,
    /// Where in its chain `row` has got to, if it has started.
    link: Option<u32>,
}

struct HashJoin {
    context: Arc<Context>,
    kind: JoinKind,
    left_keys: Vec<usize>,
    right_keys: Vec<usize>,
    /// The columns of each other shared variable, and whether it makes two rows overlap for MINUS.
    loose: Vec<(usize, usize, bool)>,
    keys_overlap: bool,
    right_schema: Vec<Var>,
    combiner: Combiner,
    evaluator: Evaluator,
    kept_table: Option<Arc<OnceLock<Arc<JoinTable>>>>,
    tasks: Vec<Task>,
    current: Option<(Stream, Right)>,
    pass: Option<Pass>,
}

pub fn new(
    left: Stream,
    right: Stream,
    keys: &VarSet,
    kind: &JoinKind,
    needed: &VarSet,
    kept_table: Option<Arc<OnceLock<Arc<JoinTable>>>>,
    context: &Arc<Context>,
) -> Stream {
    let overlaps = |var| matches!(kind, JoinKind::Minus(shared) if shared.contains(var));
    let shared =
        || left.schema.iter().enumerate().filter_map(|(column, &var)| Some((var, column, right.column_of(var)?)));
    let (left_keys, right_keys) = shared().filter(|(var, ..)| keys.contains(*var)).map(|(_, a, b)| (a, b)).unzip();
    let loose = shared().filter(|(var, ..)| !keys.contains(*var)).map(|(var, a, b)| (a, b, overlaps(var))).collect();
    let schema: Vec<_> = needed.iter().filter(|var| left.schema.contains(var) || right.schema.contains(var)).collect();
    let join = HashJoin {
        context: context.clone(),
        kind: kind.clone(),
        left_keys,
        right_keys,
        loose,
        keys_overlap: keys.iter().any(overlaps),
        right_schema: right.schema.clone(),
        combiner: Combiner::new(&schema, &left.schema, &right.schema),
        evaluator: Evaluator::new(context, &schema),
        kept_table,
        tasks: vec![Task { left, right, splits: 0 }],
        current: None,
        pass: None,
    };
    Stream::new(join, schema, &context.cancel)
}

impl HashJoin {
    /// Reads a task's right side, and makes it current or splits it into further tasks.
    fn begin(&mut self, Task { left, mut right, splits }: Task) -> Result<()> {
        let kept = self.kept_table.take();
        if let Some(table) = kept.as_ref().and_then(|kept| kept.get()).filter(|table| table.schema == right.schema) {
            self.start(left, table.clone());
            return Ok(());
        }
        let (mut rows, mut memory) = (Batch::empty(right.schema.len()), self.context.spillable.reserve());
        while let Some(batch) = right.next_batch()? {
            let was_empty = rows.rows == 0;
            rows.append(&batch);
            if (!memory.resize(rows.bytes() + 16 * rows.rows) || rows.rows > 1 << 30) && !was_empty {
                return self.spill(rows, Task { left, right, splits });
            }
        }
        let table = JoinTable::new(&right.schema, rows, &self.right_keys, memory);
        kept.inspect(|kept| drop(kept.set(table.clone())));
        self.start(left, table);
        Ok(())
    }

    fn start(&mut self, left: Stream, table: Arc<JoinTable>) {
        let can_give = table.rows.rows > 0 || !matches!(self.kind, JoinKind::Inner);
        self.current = can_give.then_some((left, Right::Hashed(table)));
    }

    fn spill(&mut self, first: Batch, Task { mut left, mut right, splits }: Task) -> Result<()> {
        let (context, mut next) = (&self.context, Some(first));
        context.note_spilled_join();
        if self.right_keys.is_empty() || splits == MOST_SPLITS {
            let mut spilled = SpilledRows::new(right.schema.len(), context);
            while let Some(batch) = next {
                (0..batch.rows).try_for_each(|row| spilled.push(&batch, row))?;
                next = right.next_batch()?;
            }
            self.current = Some((left, Right::Spilled(spilled)));
            return Ok(());
        }
        let split = |mut next: Option<Batch>, side: &mut Stream, keys: &[usize]| {
            let mut parts = Partitions::new(side.schema.len(), keys.to_vec(), splits, context);
            while let Some(batch) = next {
                parts.push_all(&batch)?;
                next = side.next_batch()?;
            }
            Result::<_>::Ok(parts.into_parts())
        };
        let rights = split(next, &mut right, &self.right_keys)?;
        let lefts = split(left.next_batch()?, &mut left, &self.left_keys)?;
        for ((left_part, splits), (right_part, _)) in lefts.zip(rights).filter(|((part, _), _)| !part.is_empty()) {
            let [left, right] = [(left_part, &left), (right_part, &right)]
                .map(|(part, side)| part.into_stream(side.schema.clone(), context));
            self.tasks.push(Task { left, right, splits });
        }
        Ok(())
    }

    /// More pairs of compatible rows, as rows of the left batch and of the table.
    fn pairs(&self, pass: &mut Pass, table: &JoinTable) -> (Vec<u32>, Vec<u32>) {
        let (mut lefts, mut rights, mut work) = (Vec::new(), Vec::new(), 0);
        let is_minus = matches!(self.kind, JoinKind::Minus(_));
        while pass.row < pass.batch.rows {
            let head = || table.heads[hash_at(&pass.batch, &self.left_keys, pass.row) & (table.heads.len() - 1)];
            let mut link = pass.link.take().unwrap_or_else(head);
            while link != END && !(is_minus && pass.is_matched[pass.row]) {
                work += 1;
                if lefts.len() == BATCH_ROWS || work > 16 * BATCH_ROWS {
                    pass.link = Some(link);
                    return (lefts, rights);
                }
                let value = |left: usize, right: usize| {
                    (pass.batch.columns[left][pass.row], table.rows.columns[right][link as usize])
                };
                let agree = |(a, b): (Id, Id)| a == b || a.is_none() || b.is_none();
                let is_compatible = self.left_keys.iter().zip(&self.right_keys).all(|(&a, &b)| agree(value(a, b)))
                    && self.loose.iter().all(|&(a, b, _)| agree(value(a, b)));
                if is_compatible && is_minus {
                    let both_bound = |(a, b): (Id, Id)| !a.is_none() && !b.is_none();
                    pass.is_matched[pass.row] =
                        self.keys_overlap || self.loose.iter().any(|&(a, b, counts)| counts && both_bound(value(a, b)));
                } else if is_compatible {
                    lefts.push(pass.row as u32);
                    rights.push(link);
                }
                link = table.links[link as usize];
            }
            pass.row += 1;
        }
        (lefts, rights)
    }

    fn advance(&mut self, mut pass: Pass) -> Result<Batch> {
        if pass.row == pass.batch.rows || pass.table.is_none() {
            let Some(rows) = pass.more.as_mut().map(Stream::next_batch).transpose()?.flatten() else {
                let is_alone = |&row: &u32| !matches!(self.kind, JoinKind::Inner) && !pass.is_matched[row as usize];
                let alone: Vec<_> = pass.batch.all_rows().into_iter().filter(is_alone).collect();
                return Ok(self.combiner.combine(&pass.batch, &alone, None));
            };
            let table = JoinTable::new(&self.right_schema, rows, &self.right_keys, self.context.spillable.reserve());
            (pass.table, pass.row) = (Some(table), 0);
        }
        let Some(table) = pass.table.clone() else { return Ok(Batch::default()) };
        let (lefts, rights) = self.pairs(&mut pass, &table);
        let mut output = self.combiner.combine(&pass.batch, &lefts, Some((&table.rows, &rights)));
        if let JoinKind::Left(conditions) = &self.kind {
            let rows = self.evaluator.select(conditions, &output)?;
            rows.iter().for_each(|&row| pass.is_matched[lefts[row as usize] as usize] = true);
            output = output.keep(&rows);
        }
        self.pass = Some(pass);
        Ok(output)
    }
}

impl Operator for HashJoin {
    fn next(&mut self) -> Result<Option<Batch>> {
        if let Some(pass) = self.pass.take() {
            return self.advance(pass).map(Some);
        }
        if let Some((left, right)) = &mut self.current
            && let Some(batch) = left.next_batch()?
        {
            let (table, more) = match right {
                Right::Hashed(table) => (Some(table.clone()), None),
                Right::Spilled(rows) => (None, Some(rows.clone().into_stream(Vec::new(), &self.context))),
            };
            let pass = Pass { is_matched: vec![false; batch.rows], batch, table, more, row: 0, link: None };
            return self.advance(pass).map(Some);
        }
        self.current = None;
        let Some(task) = self.tasks.pop() else { return Ok(None) };
        self.begin(task)?;
        Ok(Some(Batch::default()))
    }
}
