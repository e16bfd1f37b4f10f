//! A pattern that is run for the rows of another plan: the inside of OPTIONAL, EXISTS, MINUS or a UNION.
//!
//! The rows may leave some of its variables unbound, and a pattern is planned differently for each choice of them.
//! The plan for all being bound is made at once; the others when rows first need them.

use std::sync::Arc;

use parking_lot::Mutex;

use super::planner::Planner;
use super::{Mode, Node, Plan};
use crate::Result;
use crate::context::Context;
use crate::expression::Expr;
use crate::logical::{Logical, Op};
use crate::vars::{Var, VarSet};

pub struct Subplan {
    pub logical: Arc<Logical>,
    conditions: Vec<Expr>,
    /// The variables of the outer rows that it uses.
    pub correlated: VarSet,
    /// Those of them that every part of it sees.
    substituted: VarSet,
    /// Whether it must be run for one outer row at a time. Its rows then have no [`Var::SEED_ROW`].
    pub is_one_by_one: bool,
    /// Whether one row for each outer row is enough.
    is_test: bool,
    seed_rows: f64,
    /// With the variables that each takes as bound, and the commit that it was made for.
    plans: Mutex<Vec<(VarSet, Arc<Plan>, u64)>>,
}

impl Subplan {
    pub(super) fn new(
        logical: &Arc<Logical>,
        conditions: Vec<Expr>,
        input: &Plan,
        substituted: &VarSet,
        mode: Mode,
        context: &Context,
    ) -> Result<Arc<Self>> {
        let is_test = !matches!(mode, Mode::Inner | Mode::Left);
        Self { is_test, ..Self::unplanned(logical, conditions, input, substituted) }.planned(context)
    }

    pub(super) fn one_by_one(
        logical: &Arc<Logical>,
        input: &Plan,
        substituted: &VarSet,
        context: &Context,
    ) -> Result<Arc<Self>> {
        Self { is_one_by_one: true, ..Self::unplanned(logical, Vec::new(), input, substituted) }.planned(context)
    }

    fn unplanned(logical: &Arc<Logical>, conditions: Vec<Expr>, input: &Plan, substituted: &VarSet) -> Self {
        let correlated = &input.binds & &(&logical.mentions | &Expr::vars_of(&conditions));
        Self {
            logical: logical.clone(),
            conditions,
            substituted: substituted & &correlated,
            seed_rows: input.rows,
            correlated,
            is_one_by_one: false,
            is_test: false,
            plans: Mutex::default(),
        }
    }

    fn planned(self, context: &Context) -> Result<Arc<Self>> {
        self.plan(&self.correlated, context)?;
        Ok(Arc::new(self))
    }

    /// The plan for outer rows that bind all of its variables.
    pub(super) fn usual_plan(&self) -> Arc<Plan> {
        self.plans.lock()[0].1.clone()
    }

    /// Whether it is one look into an index for each row, which costs about as little as noticing that a row repeats.
    pub fn is_one_probe(&self) -> bool {
        matches!(&self.usual_plan().node, Node::Lookup { input, access, first_only: true }
            if matches!(input.node, Node::Seed) && access.is_exact(&self.correlated))
    }

    /// Its rows and cost for all outer rows together.
    pub(super) fn estimate(&self) -> (f64, f64) {
        let (plan, runs) = (self.usual_plan(), if self.is_one_by_one { self.seed_rows } else { 1.0 });
        (plan.rows * runs, plan.cost * runs)
    }

    /// The plan for outer rows that bind exactly `bound`.
    pub fn plan(&self, bound: &VarSet, context: &Context) -> Result<Arc<Plan>> {
        // The first is as lasting as the plan around it. Nothing has checked what the later ones rely on.
        let commit = context.source.dictionary().commit();
        let is_usable = |made_for: u64, vars: &VarSet| made_for == commit || *vars == self.correlated;
        if let Some((_, plan, _)) =
            self.plans.lock().iter().find(|(vars, _, made_for)| vars == bound && is_usable(*made_for, vars))
        {
            return Ok(plan.clone());
        }
        let plan = crate::deeper(|| self.make_plan(bound, context))?;
        let mut plans = self.plans.lock();
        plans.retain(|(vars, _, made_for)| is_usable(*made_for, vars));
        plans.push((bound.clone(), plan.clone(), commit));
        Ok(plan)
    }

    fn make_plan(&self, bound: &VarSet, context: &Context) -> Result<Arc<Plan>> {
        let outer = &self.substituted & bound;
        if self.is_one_by_one {
            let seed = Plan::leaf(Node::Seed, bound.clone(), bound.clone(), 1.0);
            return Planner { context, outer, origin: seed.clone(), impatience: 1.0 }.pipe(&self.logical, seed);
        }
        let vars = bound.with([Var::SEED_ROW]);
        let seed = Plan::leaf(Node::Seed, vars.clone(), vars, self.seed_rows);
        let origin = if outer == *bound {
            seed.clone()
        } else {
            seed.clone().project(outer.with([Var::SEED_ROW]).as_slice().to_vec())
        };
        let planner = Planner { context, outer, origin, impatience: 1.0 };
        let plan = match &self.logical.op {
            Op::Conjunction { items, filters } if planner.can_feed(&self.logical, &seed) => {
                planner.conjunction(items, &[filters.as_slice(), &self.conditions].concat(), seed)?
            }
            Op::Atom(_) | Op::Call(_) => {
                planner.conjunction(std::slice::from_ref(&self.logical), &self.conditions, seed)?
            }
            _ => planner.filter(planner.feed(&self.logical, seed)?, self.conditions.clone())?,
        };
        Ok(match &plan.node {
            Node::Lookup { input, access, .. } if self.is_test => {
                let node = Node::Lookup { input: input.clone(), access: access.clone(), first_only: true };
                Plan::of(node, plan.rows.min(input.rows), (input.rows * super::cost::SEEK).min(plan.cost - input.cost))
            }
            _ => plan,
        })
    }
}
