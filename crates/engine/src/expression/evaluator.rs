//! Evaluating an expression for a batch, one part at a time, each for just the rows that still need it.

use std::sync::Arc;

use edgelore_functions::TextTest;
use edgelore_model::Function;
use edgelore_store::{Id, Kind, inline};

use super::Expr;
use super::calls::Calls;
use super::values::Values;
use crate::Result;
use crate::context::Context;
use crate::exec::{Batch, rows_where};
use crate::graphs::Probe;
use crate::vars::Var;

pub struct Evaluator {
    pub values: Values,
    calls: Calls,
    schema: Vec<Var>,
    /// The number of the batch's first solution.
    first_solution: u64,
}

fn answer(truth: Option<bool>) -> Id {
    truth.map_or(Id::NONE, inline::boolean)
}

impl Evaluator {
    /// For batches whose columns are `schema`. Any other variable is unbound.
    pub fn new(context: &Arc<Context>, schema: &[Var]) -> Self {
        Self { values: Values::new(context), calls: Calls::new(context), schema: schema.to_vec(), first_solution: 0 }
    }

    /// Starts on a batch, which ends the life of the private ids of the last one.
    pub fn start(&mut self, batch: &Batch) {
        self.values.clear();
        self.first_solution = self.values.context.number_solutions(batch.rows);
    }

    /// The value of `expr` for each row. Private ids are to be read through `values`.
    pub fn column(&mut self, expr: &Expr, batch: &Batch) -> Result<Vec<Id>> {
        self.evaluate(expr, batch, &batch.all_rows())
    }

    /// The value of `expr` for each row, as ids that hold throughout the query.
    pub fn settled_column(&mut self, expr: &Expr, batch: &Batch) -> Result<Vec<Id>> {
        self.column(expr, batch)?.into_iter().map(|id| self.values.settle(id)).collect()
    }

    /// The rows for which all `conditions` are true.
    pub fn select(&mut self, conditions: &[Expr], batch: &Batch) -> Result<Vec<u32>> {
        self.start(batch);
        let mut rows = batch.all_rows();
        for condition in conditions {
            let passing =
                rows_where(self.truths(condition, batch, &rows)?.into_iter().map(|truth| truth == Some(true)));
            rows =
                if rows.len() == batch.rows { passing } else { passing.iter().map(|&at| rows[at as usize]).collect() };
        }
        Ok(rows)
    }

    fn truths(&mut self, expr: &Expr, batch: &Batch, rows: &[u32]) -> Result<Vec<Option<bool>>> {
        let ids = self.evaluate(expr, batch, rows)?;
        if ids.iter().fold(true, |all, id| all & (id.is_none() | (id.kind() == Kind::Boolean))) {
            return Ok(ids.iter().map(|&id| (!id.is_none()).then_some(id == inline::TRUE)).collect());
        }
        ids.into_iter().map(|id| self.values.truth(id)).collect()
    }

    fn read(&self, var: Var, batch: &Batch, rows: &[u32]) -> Vec<Id> {
        match self.schema.iter().position(|&other| other == var).and_then(|column| batch.columns.get(column)) {
            // The rows ascend, so these are all of them.
            Some(column) if rows.len() == batch.rows => column.clone(),
            Some(column) => rows.iter().map(|&row| column[row as usize]).collect(),
            None => vec![Id::NONE; rows.len()],
        }
    }

    fn evaluate(&mut self, expr: &Expr, batch: &Batch, rows: &[u32]) -> Result<Vec<Id>> {
        if rows.is_empty() {
            return Ok(Vec::new());
        }
        crate::deeper(|| match expr {
            Expr::Constant(id) => Ok(vec![*id; rows.len()]),
            Expr::Var(var) | Expr::Exists { mark: var, .. } => Ok(self.read(*var, batch, rows)),
            Expr::Bound(var) => {
                Ok(self.read(*var, batch, rows).iter().map(|id| inline::boolean(!id.is_none())).collect())
            }
            Expr::Or(parts) => self.connect(true, parts, rows, |this, part, _, rows| this.truths(part, batch, rows)),
            Expr::And(parts) => self.connect(false, parts, rows, |this, part, _, rows| this.truths(part, batch, rows)),
            Expr::In(value, list) => {
                let values = self.evaluate(value, batch, rows)?;
                self.connect(true, list, rows, |this, item, open, rows| {
                    let pair = [open.iter().map(|&index| values[index]).collect(), this.evaluate(item, batch, rows)?];
                    let equal = this.calls.built_in(Function::Equal, &pair, rows, 0, &mut this.values)?;
                    equal.into_iter().map(|id| this.values.truth(id)).collect()
                })
            }
            Expr::If(parts) => {
                let (truths, mut results) = (self.truths(&parts[0], batch, rows)?, vec![Id::NONE; rows.len()]);
                for (branch, truth) in parts[1..].iter().zip([true, false]) {
                    let taken: Vec<_> = (0..rows.len()).filter(|&index| truths[index] == Some(truth)).collect();
                    self.fill(branch, batch, rows, &taken, &mut results)?;
                }
                Ok(results)
            }
            Expr::Coalesce(parts) => {
                let mut results = vec![Id::NONE; rows.len()];
                for part in parts {
                    let open: Vec<_> = (0..rows.len()).filter(|&index| results[index].is_none()).collect();
                    self.fill(part, batch, rows, &open, &mut results)?;
                }
                Ok(results)
            }
            Expr::JoinKey(value, side) => {
                let (ids, mut bytes) = (self.evaluate(value, batch, rows)?, Vec::new());
                ids.into_iter().map(|id| self.values.join_key(id, *side, &mut bytes)).collect()
            }
            Expr::Unfolded(var) => {
                let mut ids = self.read(*var, batch, rows);
                super::unfolding::unfold(&mut ids, &self.values.context).map(|()| ids)
            }
            Expr::IsQuoted(term, graphs) => {
                let mut probe = Probe::new(&self.values.context, graphs);
                let names = graphs.var().map(|var| self.read(var, batch, rows));
                let is_quoted = |(index, term)| {
                    names.iter().for_each(|names: &Vec<Id>| probe.set_graph(names[index]));
                    probe.is_quoted(term).map(inline::boolean)
                };
                self.read(*term, batch, rows).into_iter().enumerate().map(is_quoted).collect()
            }
            Expr::Call(function, arguments) => {
                if let Some((subject, is_cast, rest)) = expr.as_text_test(&self.values.context)?
                    && let Some(test) = TextTest::new(*function, &rest, &self.values.context.functions)?
                {
                    return Calls::text_test(&test, is_cast, self.evaluate(subject, batch, rows)?, &mut self.values);
                }
                let arguments = self.arguments(arguments, batch, rows)?;
                self.calls.built_in(*function, &arguments, rows, self.first_solution, &mut self.values)
            }
            Expr::Read(reading, arguments) => {
                let arguments = self.arguments(arguments, batch, rows)?;
                let graphs = reading.graphs.var().map_or(vec![Id::NONE; rows.len()], |var| self.read(var, batch, rows));
                self.calls.reading(reading, &arguments, &graphs, &mut self.values)
            }
            Expr::Custom(_, function, arguments) => {
                let arguments = self.arguments(arguments, batch, rows)?;
                self.calls.custom(function, &arguments, rows.len(), &mut self.values)
            }
        })
    }

    fn arguments(&mut self, arguments: &[Expr], batch: &Batch, rows: &[u32]) -> Result<Vec<Vec<Id>>> {
        arguments.iter().map(|argument| self.evaluate(argument, batch, rows)).collect()
    }

    /// Puts the value of `expr` into `results` at the given `indexes` of `rows`.
    fn fill(&mut self, expr: &Expr, batch: &Batch, rows: &[u32], indexes: &[usize], results: &mut [Id]) -> Result<()> {
        let chosen: Vec<_> = indexes.iter().map(|&index| rows[index]).collect();
        indexes.iter().zip(self.evaluate(expr, batch, &chosen)?).for_each(|(&index, id)| results[index] = id);
        Ok(())
    }

    /// `||` if `decisive` is true and `&&` if it is false: one decisive part outweighs any failure. `test` gets the
    /// undecided rows both as indexes of `rows` and as themselves.
    fn connect(
        &mut self,
        decisive: bool,
        parts: &[Expr],
        rows: &[u32],
        mut test: impl FnMut(&mut Self, &Expr, &[usize], &[u32]) -> Result<Vec<Option<bool>>>,
    ) -> Result<Vec<Id>> {
        let mut results = vec![Some(!decisive); rows.len()];
        let mut open: Vec<_> = (0..rows.len()).collect();
        for part in parts {
            let open_rows: Vec<_> = open.iter().map(|&index| rows[index]).collect();
            for (&index, truth) in open.iter().zip(test(self, part, &open, &open_rows)?) {
                if truth != Some(!decisive) {
                    results[index] = truth;
                }
            }
            open.retain(|&index| results[index] != Some(decisive));
        }
        Ok(results.into_iter().map(answer).collect())
    }
}
