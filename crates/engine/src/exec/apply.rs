//! Running a subplan for a batch of input rows at a time.
//!
//! The distinct values of the variables that the subplan uses become its seed, each with a number that its rows carry
//! back. Values that leave different variables unbound go to different runs, each with a plan of its own.

use std::sync::Arc;

use edgelore_store::{Id, inline};

use super::batch::{Combiner, gather, rows_where};
use super::row_set::{RowSet, first_rows};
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
    /// A column for each variable that the subplan uses.
    seeds: Batch,
    seed_of_row: Vec<u32>,
    /// The rows by seed, and where those of each seed start.
    rows_by_seed: Vec<u32>,
    starts: Vec<u32>,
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
        let unbound = vec![Id::NONE; batch.rows];
        let column = |var| self.input.column_of(var).map_or(unbound.as_slice(), |at| &batch.columns[at]);
        let columns: Vec<_> = self.subplan.correlated.iter().map(column).collect();
        // In a sorted column, all repeats are neighbours.
        let is_sorted = columns.iter().any(|column| column.is_sorted_by(|a, b| a < b))
            || columns.len() == 1 && columns[0].is_sorted();
        let seed_of_row = match is_sorted || self.subplan.is_one_probe() {
            true => number_neighbours(&columns, batch.rows),
            false => RowSet::new(columns.len()).number(&columns, batch.rows),
        };
        let firsts = first_rows(&seed_of_row, 0);
        let seeds =
            Batch { columns: columns.iter().map(|column| gather(column, &firsts)).collect(), rows: firsts.len() };
        let (rows_by_seed, starts) =
            if self.is_test() { Default::default() } else { by_seed(&seed_of_row, seeds.rows) };
        let runs = if self.constant_answer.is_some() { Vec::new() } else { self.runs_of(&seeds) };
        let is_matched = vec![self.constant_answer.unwrap_or(false); seeds.rows];
        Round { batch, seeds, seed_of_row, rows_by_seed, starts, is_matched, runs, run: None }
    }

    /// The seeds of each run, with the first run last.
    fn runs_of(&self, seeds: &Batch) -> Vec<Vec<u32>> {
        if self.subplan.is_one_by_one {
            return (0..seeds.rows as u32).rev().map(|seed| vec![seed]).collect();
        }
        let gappy: Vec<_> = seeds.columns.iter().filter(|column| column.contains(&Id::NONE)).collect();
        if gappy.is_empty() {
            return vec![seeds.all_rows()];
        }
        let mut runs = Vec::<Vec<u32>>::new();
        for seed in 0..seeds.rows {
            let is_alike =
                |run: &Vec<u32>| gappy.iter().all(|ids| ids[run[0] as usize].is_none() == ids[seed].is_none());
            match runs.iter().position(is_alike) {
                Some(run) => runs[run].push(seed as u32),
                None => runs.push(vec![seed as u32]),
            }
        }
        runs.reverse();
        runs
    }

    fn begin_run(&self, all: &Batch, seeds: Vec<u32>) -> Result<Run> {
        let is_bound = |(column, _): &(usize, Var)| !all.columns[*column][seeds[0] as usize].is_none();
        let (columns, mut schema): (Vec<_>, Vec<_>) =
            self.subplan.correlated.iter().enumerate().filter(is_bound).unzip();
        let plan = self.subplan.plan(&schema.iter().copied().collect(), &self.context)?;
        let mut batch = all.pick_columns(&columns, &seeds);
        batch.columns.push(seeds.iter().map(|&seed| Id::from(u64::from(seed) + 1)).collect());
        schema.push(Var::SEED_ROW);
        let stream = Builder::seeded(&self.context, batch, schema).build(&plan, &self.wanted)?;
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
            if let Some(&[start, end]) = round.starts.get(seed..seed + 2) {
                for &row in &round.rows_by_seed[start as usize..end as usize] {
                    lefts.push(row);
                    rights.push(run.joined as u32);
                }
            }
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
        let rows_with = |wanted| rows_where(answers.clone().map(|answer| answer == wanted));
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

/// Numbers rows so that neighbours which are equal share a number.
fn number_neighbours(columns: &[&[Id]], rows: usize) -> Vec<u32> {
    let mut numbers = vec![0; rows];
    for column in columns {
        numbers[1..]
            .iter_mut()
            .zip(column.windows(2))
            .for_each(|(differs, pair)| *differs |= u32::from(pair[0] != pair[1]));
    }
    (1..rows).for_each(|row| numbers[row] += numbers[row - 1]);
    numbers
}

/// The rows sorted by their seeds, and where each seed starts among them.
fn by_seed(seed_of_row: &[u32], seeds: usize) -> (Vec<u32>, Vec<u32>) {
    let (mut rows, mut starts) = (vec![0; seed_of_row.len()], vec![0; seeds + 2]);
    seed_of_row.iter().for_each(|&seed| starts[seed as usize + 2] += 1);
    (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
    for (row, &seed) in (0..).zip(seed_of_row) {
        rows[starts[seed as usize + 1] as usize] = row;
        starts[seed as usize + 1] += 1;
    }
    (rows, starts)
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
