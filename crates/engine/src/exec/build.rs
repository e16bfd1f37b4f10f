//! Making the operators of a plan. Each is told which columns are needed above it, and reads and copies no others.

use std::sync::Arc;

use edgelore_store::inline;

use super::{Batch, Distinct, Stream, apply, group, hash_join, intersect, lookup, path, simple, sort};
use crate::Result;
use crate::context::Context;
use crate::expression::Expr;
use crate::plan::{JoinKind, Node, Plan};
use crate::vars::{Var, VarSet};

#[derive(Clone)]
pub struct Builder {
    pub context: Arc<Context>,
    /// Within a subplan, the outer rows and the names of their columns.
    pub seed: Option<Arc<(Batch, Vec<Var>)>>,
}

impl Builder {
    pub fn new(context: &Arc<Context>) -> Self {
        Self { context: context.clone(), seed: None }
    }

    /// A stream of exactly those of the `needed` variables that `plan` binds.
    pub fn build(&self, plan: &Arc<Plan>, needed: &VarSet) -> Result<Stream> {
        let needed = needed & &plan.binds;
        let mut stream = crate::deeper(|| self.operator(plan, &needed))?;
        stream.narrow(&needed);
        if self.context.is_profiled {
            // Some plans pass their input's stream on, which has its own record to keep.
            let (schema, mut inner) = (stream.schema.clone(), stream);
            stream = Stream::new(move || inner.next_batch(), schema, &self.context.cancel);
            stream.profiled = Some(plan.clone());
        }
        Ok(stream)
    }

    fn operator(&self, plan: &Arc<Plan>, needed: &VarSet) -> Result<Stream> {
        let context = &self.context;
        let input_with = |input, also: &VarSet| self.build(input, &(needed | also));
        Ok(match &plan.node {
            Node::Unit => simple::once(Batch { columns: Vec::new(), rows: 1 }, Vec::new(), context),
            Node::Seed => {
                let (batch, schema) = self.seed.as_deref().cloned().unwrap_or_default();
                simple::once(batch, schema, context)
            }
            Node::Values(values) => simple::values(values.clone(), context),
            Node::GraphNames(graphs) => simple::graph_names(graphs, context),
            Node::Count(access) => {
                let count = inline::integer(access.count(context)? as i64).unwrap_or_default();
                let columns = needed.iter().map(|_| vec![count]).collect();
                simple::once(Batch { columns, rows: 1 }, needed.as_slice().to_vec(), context)
            }
            Node::Lookup { input, access, first_only } => {
                lookup::new(input_with(input, &access.atom.vars())?, access, *first_only, needed, context)
            }
            Node::Intersect { input, var, accesses } => {
                let used =
                    accesses.iter().flat_map(|access| access.atom.slots()).filter_map(|slot| slot.var()).collect();
                intersect::new(input_with(input, &used)?, *var, accesses, context)
            }
            Node::Path { input, pattern, is_given } => {
                let used = pattern.ends.iter().filter_map(|end| end.var()).chain(pattern.graphs.var()).collect();
                path::new(input_with(input, &used)?, pattern, *is_given, context)
            }
            Node::HashJoin { probe, build, kind } => {
                let tested = if let JoinKind::Left(conditions) = kind {
                    Expr::columns_of(conditions)
                } else {
                    VarSet::default()
                };
                let (shared, keys) = (&probe.binds & &build.binds, &probe.certain & &build.certain);
                let used = &shared | &tested;
                let left = input_with(probe, &used)?;
                let right = if matches!(kind, JoinKind::Minus(_)) {
                    self.build(build, &used)?
                } else {
                    input_with(build, &used)?
                };
                let kept_table =
                    (probe.is_seeded && !build.is_seeded).then(|| context.join_tables.keep(plan, Arc::default()));
                hash_join::new(left, right, &keys, kind, &(needed | &tested), kept_table, context)
            }
            Node::Apply { input, subplan, mode } => {
                apply::new(input_with(input, &subplan.correlated)?, subplan, *mode, needed, context)
            }
            Node::Filter { input, conditions } => {
                simple::filter(input_with(input, &Expr::columns_of(conditions))?, conditions.clone(), context)
            }
            Node::Extend { input, assignments } => {
                // An assignment that nothing reads is dropped, unless it joins with a value that is already there.
                let (mut used, mut kept) = (needed.clone(), Vec::new());
                for (index, (var, expr)) in assignments.iter().enumerate().rev() {
                    let joins =
                        input.binds.contains(*var) || assignments[..index].iter().any(|(other, _)| other == var);
                    if joins || used.contains(*var) {
                        used = (&used | &Expr::columns_of([expr])).with([*var]);
                        kept.push((*var, expr.clone()));
                    }
                }
                kept.reverse();
                simple::extend(self.build(input, &used)?, kept, context)
            }
            Node::Union(branches) => simple::union(branches.clone(), needed.clone(), self.clone()),
            Node::Group { input, keys, aggregates } => {
                let aggregates: Vec<_> =
                    aggregates.iter().filter(|aggregate| needed.contains(aggregate.var)).cloned().collect();
                let used = Expr::columns_of(aggregates.iter().flat_map(|aggregate| &aggregate.arguments));
                group::new(self.build(input, &used.with(keys.iter().copied()))?, keys, aggregates, context)
            }
            Node::Sort { input, keys, limit } => {
                let input = input_with(input, &Expr::columns_of(keys.iter().map(|(key, _)| key)))?;
                sort::new(input, keys.clone(), *limit, needed, context)
            }
            Node::Rank(input) => simple::rank(self.build(input, needed)?, context),
            Node::Distinct { input, keys } => Distinct::stream(input_with(input, keys)?, keys, context),
            Node::Slice { input, offset, limit } => simple::slice(self.build(input, needed)?, *offset, *limit, context),
            Node::Project { input, .. } => self.build(input, needed)?,
        })
    }
}
