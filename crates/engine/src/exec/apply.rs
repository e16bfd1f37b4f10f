//! Running a subplan for a batch of input rows at a time.
//!
//! The distinct values of the variables that the subplan uses become its seed, each with a number that its rows carry
//! back. Values that leave different variables unbound go to different runs, each with a plan of its own.

use std::sync::Arc;

use edgelore_store::{Id, inline};

use super::batch::Combiner;
use super::row_set::RowSet;
use super::{BATCH_ROWS, Batch, Builder, Operator, Stream};
use crate::Result;
use crate::context::Context;
use crate::plan::Mode;
use crate::plan::subplan::Subplan;
use crate::vars::{Var, VarSet};

struct Apply {
    context: Arc<Context>,
    input: Stream,
    subplan: Arc<Subplan>,
    mode: Mode,
    schema: Vec<Var>,
    /// What is needed of the subplan's rows.
    wanted: VarSet,
    /// The answer of a test that uses no variable, and so is the same for every batch.
    constant_answer: Option<bool>,
    round: Option<Round>,
}

/// The work on one input batch.
struct Round {
    batch: Batch,
    seeds: RowSet,
    seed_of_row: Vec<u32>,
    rows_of_seed: Vec<Vec<u32>>,
    is_matched: Vec<bool>,
    /// The seeds of each run that has not started.
    runs: Vec<Vec<u32>>,
    run: Option<Run>,
}

struct Run {
    stream: Stream,
    combiner: Combiner,
    seeds: Vec<u32>,
    unmatched: usize,
    /// A batch of the subplan, and how many of its rows have been joined.
    found: Batch,
    joined: usize,
}

pub fn new(input: Stream, subplan: &Arc<Subplan>, mode: Mode, needed: &VarSet, context: &Arc<Context>) -> Stream {
    let (schema, wanted) = match mode {
        Mode::Inner | Mode::Left => (needed.as_slice().to_vec(), needed & &subplan.logical.binds),
        Mode::Semi | Mode::Anti => (input.schema.clone(), VarSet::default()),
        Mode::Mark(var) => ([input.schema.as_slice(), &[var]].concat(), VarSet::default()),
    };
    let wanted = wanted.with([Var::SEED_ROW]);
    let (context, subplan) = (context.clone(), subplan.clone());
    let cancel = context.cancel.clone();
    Stream::new(
        Apply { context, input, subplan, mode, schema: schema.clone(), wanted, constant_answer: None, round: None },
        schema,
        &cancel,
    )
}

impl Apply {
    fn is_test(&self) -> bool {
        !matches!(self.mode, Mode::Inner | Mode::Left)
    }

    fn begin_round(&self, batch: Batch) -> Round {
        let columns: Vec<_> = self.subplan.correlated.iter().map(|var| self.input.column_of(var)).collect();
        let (mut seeds, mut seed_of_row) = (RowSet::new(columns.len()), Vec::with_capacity(batch.rows));
        let (mut runs, mut values) = (Vec::<Vec<u32>>::new(), vec![Id::NONE; columns.len()]);
        for row in 0..batch.rows {
            values
                .iter_mut()
                .zip(&columns)
                .for_each(|(id, column)| *id = column.map_or(Id::NONE, |at| batch.columns[at][row]));
            seed_of_row.push(seeds.find(&values).unwrap_or_else(|| {
                let is_alike = |run: &Vec<u32>| {
                    seeds.row(run[0] as usize).iter().zip(&values).all(|(a, b)| a.is_none() == b.is_none())
                };
                let run = if self.subplan.is_one_by_one { None } else { runs.iter().position(is_alike) };
                let seed = seeds.add(&values);
                match run {
                    Some(run) => runs[run].push(seed),
                    None => runs.push(vec![seed]),
                }
                seed
            }));
        }
        let mut rows_of_seed = vec![Vec::new(); if self.is_test() { 0 } else { seeds.len() }];
        if !self.is_test() {
            (0..).zip(&seed_of_row).for_each(|(row, &seed)| rows_of_seed[seed as usize].push(row));
        }
        runs.reverse();
        runs.retain(|_| self.constant_answer.is_none());
        let is_matched = vec![self.constant_answer.unwrap_or(false); seeds.len()];
        Round { batch, seeds, seed_of_row, rows_of_seed, is_matched, runs, run: None }
    }

    fn begin_run(&self, all: &RowSet, seeds: Vec<u32>) -> Result<Run> {
        let first = all.row(seeds[0] as usize);
        let (columns, mut schema): (Vec<_>, Vec<_>) =
            self.subplan.correlated.iter().enumerate().filter(|(column, _)| !first[*column].is_none()).unzip();
        let plan = self.subplan.plan(&schema.iter().copied().collect(), &self.context)?;
        let values = |&column: &usize| seeds.iter().map(|&seed| all.row(seed as usize)[column]).collect();
        let mut batch = Batch { columns: columns.iter().map(values).collect(), rows: seeds.len() };
        batch.columns.push(seeds.iter().map(|&seed| Id::from(u64::from(seed) + 1)).collect());
        schema.push(Var::SEED_ROW);
        let stream = Builder { context: self.context.clone(), seed: Some(Arc::new((batch, schema))) }
            .build(&plan, &self.wanted)?;
        // The input may have a seed number too, of the subplan that this one is in, and that one is passed on.
        let theirs: Vec<_> =
            stream.schema.iter().map(|&var| if var == Var::SEED_ROW { Var(u32::MAX) } else { var }).collect();
        let combiner = Combiner::new(&self.schema, &self.input.schema, &theirs);
        Ok(Run { stream, combiner, unmatched: seeds.len(), seeds, found: Batch::default(), joined: 0 })
    }

    /// Takes the next step of a run, or returns `None` if it is over.
    fn advance(&self, round: &mut Round, run: &mut Run) -> Result<Option<Batch>> {
        if run.joined == run.found.rows {
            let is_settled = self.is_test() && run.unmatched == 0;
            let Some(found) = (if is_settled { None } else { run.stream.next_batch()? }) else { return Ok(None) };
            (run.found, run.joined) = (found, 0);
        }
        let numbers = run.stream.column_of(Var::SEED_ROW).map(|column| &run.found.columns[column]);
        let (mut lefts, mut rights) = (Vec::new(), Vec::new());
        while run.joined < run.found.rows && lefts.len() < BATCH_ROWS {
            let seed = numbers.map_or(run.seeds[0] as usize, |numbers| numbers[run.joined].bits() as usize - 1);
            run.unmatched -= usize::from(!std::mem::replace(&mut round.is_matched[seed], true));
            lefts.extend(round.rows_of_seed.get(seed).into_iter().flatten());
            rights.resize(lefts.len(), run.joined as u32);
            run.joined += 1;
        }
        Ok(Some(run.combiner.combine(&round.batch, &lefts, Some((&run.found, &rights)))))
    }

    /// What is left to give when all runs are over.
    fn end_round(&mut self, Round { mut batch, seed_of_row, is_matched, .. }: Round) -> Batch {
        if self.is_test() && self.subplan.correlated.is_empty() {
            self.constant_answer = is_matched.first().copied();
        }
        let answers = seed_of_row.iter().map(|&seed| is_matched[seed as usize]);
        let rows_with = |wanted| {
            (0..).zip(answers.clone()).filter(|(_, answer)| *answer == wanted).map(|(row, _)| row).collect::<Vec<_>>()
        };
        match self.mode {
            Mode::Inner => Batch::default(),
            Mode::Left => Combiner::new(&self.schema, &self.input.schema, &[]).combine(&batch, &rows_with(false), None),
            Mode::Semi | Mode::Anti => batch.keep(&rows_with(self.mode == Mode::Semi)),
            Mode::Mark(_) => {
                batch.columns.push(answers.map(inline::boolean).collect());
                batch
            }
        }
    }
}

impl Operator for Apply {
    fn next(&mut self) -> Result<Option<Batch>> {
        let Some(mut round) = self.round.take() else {
            self.round = self.input.next_batch()?.map(|batch| self.begin_round(batch));
            return Ok(self.round.as_ref().map(|_| Batch::default()));
        };
        let mut run = match (round.run.take(), round.runs.is_empty()) {
            (Some(run), _) => run,
            (None, false) => self.begin_run(&round.seeds, round.runs.pop().unwrap_or_default())?,
            (None, true) => return Ok(Some(self.end_round(round))),
        };
        let output = self.advance(&mut round, &mut run)?;
        round.run = output.as_ref().map(|_| run);
        self.round = Some(round);
        Ok(Some(output.unwrap_or_default()))
    }
}
