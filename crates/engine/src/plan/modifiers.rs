//! Planning grouping, ordering, DISTINCT and slices.

use std::sync::Arc;

use super::planner::Planner;
use super::{Mode, Node, Plan, cost};
use crate::Result;
use crate::expression::Expr;
use crate::logical::{Aggregate, AggregateKind, Logical, Modifiers};
use crate::vars::{Var, VarSet};

/// Up to this many wanted rows, a plan that streams is worth this factor over one that first builds a hash table.
const FEW_ROWS: u64 = 10_000;
const IMPATIENCE: f64 = 20.0;

impl Planner<'_> {
    /// The plan of a whole query.
    pub fn query(&self, inner: &Arc<Logical>, modifiers: &Modifiers) -> Result<Arc<Plan>> {
        self.select(inner, modifiers, Plan::unit())
    }

    pub(super) fn select(&self, inner: &Arc<Logical>, modifiers: &Modifiers, input: Arc<Plan>) -> Result<Arc<Plan>> {
        let Modifiers { order, projection, distinct, offset, limit } = modifiers;
        let wanted = limit.map(|limit| limit.saturating_add(*offset));
        let stops_early = order.is_empty() && wanted.is_some_and(|wanted| wanted <= FEW_ROWS);
        let planner = Planner { impatience: if stops_early { IMPATIENCE } else { 1.0 }, ..self.clone() };
        let mut plan = self.with_marks(planner.feed(inner, input)?, order.iter().map(|(key, _)| key))?;

        let vars = projection.clone().unwrap_or_else(|| inner.binds.as_slice().to_vec());
        let kept: VarSet = vars.iter().copied().collect();
        let order_uses = &Expr::columns_of(order.iter().map(|(key, _)| key)) & &plan.binds;
        plan = match (*distinct, order.is_empty()) {
            (false, true) => plan.project(vars),
            (false, false) => sorted(plan, order.clone(), wanted).project(vars),
            (true, true) => deduplicated(plan.project(vars), kept),
            (true, false) if order_uses.is_subset(&kept) => {
                sorted(deduplicated(plan.project(vars), kept), order.clone(), wanted)
            }
            (true, false) => {
                // Each row's first place decides. DISTINCT loses the order if it spills, so the rank restores it.
                let plan = sorted(plan, order.clone(), None);
                let rows = plan.rows;
                let plan = deduplicated(Plan::of(Node::Rank(plan), rows, 0.0), kept);
                sorted(plan, vec![(Expr::Var(Var::RANK), false)], wanted).project(vars)
            }
        };
        if modifiers.is_sliced() {
            let rows = (plan.rows - *offset as f64).max(0.0).min(limit.map_or(f64::MAX, |limit| limit as f64));
            plan = Plan::of(Node::Slice { input: plan, offset: *offset, limit: *limit }, rows, 0.0);
        }
        Ok(plan)
    }

    /// The join of `input` and `select`, which is the distinct solutions of `inner`.
    pub(super) fn distinct_for_each(
        &self,
        select: &Arc<Logical>,
        inner: &Arc<Logical>,
        input: Arc<Plan>,
    ) -> Result<Arc<Plan>> {
        if !self.is_start(&input) {
            return self.apply(input, select, Vec::new(), VarSet::default(), Mode::Inner);
        }
        let kept = &input.binds | &select.binds;
        Ok(deduplicated(self.feed(inner, input)?.project(kept.as_slice().to_vec()), kept))
    }

    pub(super) fn group(&self, input: Arc<Plan>, keys: &[Var], aggregates: &[Aggregate]) -> Result<Arc<Plan>> {
        let counts_rows = |aggregate: &Aggregate| match (&aggregate.function, aggregate.arguments.as_slice()) {
            (AggregateKind::CountRows, _) => !aggregate.distinct,
            (AggregateKind::Count, [Expr::Var(var)]) => !aggregate.distinct && input.certain.contains(*var),
            _ => false,
        };
        if let Node::Lookup { input: below, access, .. } = &input.node
            && below.is_unit()
            && access.is_exact(&VarSet::default())
            && keys.is_empty()
            && aggregates.iter().all(counts_rows)
        {
            let vars: VarSet = aggregates.iter().map(|aggregate| aggregate.var).collect();
            return Ok(Plan::leaf(Node::Count(access.clone()), vars.clone(), vars, 1.0));
        }
        let input = self.with_marks(input, aggregates.iter().flat_map(|aggregate| &aggregate.arguments))?;
        let (rows, cost) = (if keys.is_empty() { 1.0 } else { input.rows.powf(0.8) }, input.rows * cost::BUILD);
        Ok(Plan::of(Node::Group { input, keys: keys.to_vec(), aggregates: aggregates.to_vec() }, rows, cost))
    }
}

fn sorted(input: Arc<Plan>, keys: Vec<(Expr, bool)>, limit: Option<u64>) -> Arc<Plan> {
    let (rows, cost) = (limit.map_or(input.rows, |limit| input.rows.min(limit as f64)), input.rows * cost::EXPRESSION);
    Plan::of(Node::Sort { input, keys, limit }, rows, cost)
}

fn deduplicated(input: Arc<Plan>, keys: VarSet) -> Arc<Plan> {
    let rows = input.rows;
    Plan::of(Node::Distinct { input, keys }, rows, rows * cost::BUILD)
}
