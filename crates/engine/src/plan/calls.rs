//! Planning property functions: which of their variables must be bound first, and the relations that let an index serve
//! a filter.

use std::sync::Arc;

use edgelore_store::{Id, Kind};

use super::Plan;
use super::access::Access;
use super::join_order::{Item, Reach};
use super::planner::Planner;
use crate::exec::Batch;
use crate::expression::{Evaluator, Expr};
use crate::extension::{Estimate, Role};
use crate::graphs::Graphs;
use crate::logical::{Atom, Call, Logical, Op};
use crate::vars::{Slot, Var, VarSet};
use crate::{Reader, Result};

fn atoms(items: &[Arc<Logical>]) -> impl Iterator<Item = &Atom> {
    items.iter().filter_map(|item| if let Op::Atom(atom) = &item.op { Some(atom) } else { None })
}

impl Planner<'_> {
    fn estimate(&self, call: &Call) -> Result<Estimate> {
        call.procedure.estimate(&call.constants(), Reader::new(&self.context.handle(), &call.graphs))
    }

    /// Whether one of the triple patterns among `items` keeps `var` from being a literal.
    fn is_node(&self, var: Var, items: &[Arc<Logical>]) -> Result<bool> {
        if atoms(items).any(|atom| atom.triple[0] == Slot::Var(var)) {
            return Ok(true);
        }
        let literals = [(Kind::String.first(), Kind::DateTime.last())].into();
        for atom in atoms(items).filter(|atom| atom.triple[2] == Slot::Var(var)) {
            if Access::within(atom, &literals).map(|scan| scan.count(self.context)).transpose()? == Some(0) {
                self.context.rely_on_data();
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Those of the variables that `item` wants which `items` or `input` must bind first, since they may give it values
    /// that it would not find.
    pub(super) fn needs(&self, item: &Logical, items: &[Arc<Logical>], input: &Plan) -> Result<VarSet> {
        let mut needs = Vec::new();
        for var in item.wants.iter() {
            let is_offered = items.iter().any(|other| other.binds.contains(var) && !other.wants.contains(var));
            if input.binds.contains(var) || is_offered && (item.inputs.contains(var) || !self.is_node(var, items)?) {
                needs.push(var);
            }
        }
        Ok(needs.into_iter().collect())
    }

    /// `call` as it is to be joined with `items`, and its sizes.
    pub(super) fn measure_call(
        &self,
        call: &Call,
        needs: &VarSet,
        items: &[Arc<Logical>],
        is_optional: bool,
    ) -> Result<(Arc<Call>, Item)> {
        let (inputs, estimate) = (call.vars_as(&[Role::Input]), self.estimate(call)?);
        let is_stored = |var: &Var| !inputs.contains(*var) && atoms(items).any(|atom| atom.vars().contains(*var));
        let with_literals: VarSet = needs.iter().filter(is_stored).collect();
        // Of the outputs, the first decides the others.
        let first = call.places.first().filter(|(_, role)| *role == Role::Output).and_then(|(slot, _)| slot.var());
        let keys = Some(call.vars_as(&[Role::Subject])).filter(|keys| !keys.is_empty());
        let item = Item {
            rows: estimate.rows,
            cost: estimate.seeking + estimate.rows * estimate.finding,
            testing: 0.0,
            distinct: (&call.vars() - &inputs).iter().map(|var| (var, estimate.distinct.max(1.0))).collect(),
            needs: needs - &with_literals,
            reach: Reach::Call { keys: keys.unwrap_or_else(|| first.into_iter().collect()), estimate, is_optional },
        };
        Ok((Arc::new(Call { with_literals, ..call.clone() }), item))
    }

    /// A relation that has all values for which `filter` can hold, if its function has one and it is safe to join.
    pub(super) fn narrowing(&self, filter: &Expr, items: &[Arc<Logical>], input: &Plan) -> Result<Option<Call>> {
        let (tested, bound) = filter.upper_bound().map_or((filter, None), |(tested, bound)| (tested, Some(bound)));
        let Expr::Read(reading, arguments) = tested else { return Ok(None) };
        let context = self.context.handle();
        let mut evaluator = Evaluator::new(&context, &[]);
        let bound = match bound.map(|id| evaluator.values.number(id)).transpose()? {
            Some(None) => return Ok(None),
            // A float may be compared with a value that was rounded down to it.
            bound => bound.flatten().map(|number| number.as_double() * (1.0 + 1e-6)),
        };
        let Some(procedure) = reading.computation.narrowing(bound) else { return Ok(None) };
        let mut places = Vec::new();
        for argument in arguments.iter().take(2) {
            let binders =
                |var| items.iter().map(|item| &item.binds).chain([&input.binds]).filter(move |it| it.contains(var));
            places.push(match *argument {
                Expr::Constant(id) => (Slot::Constant(id), Role::Subject),
                Expr::Var(var) if atoms(items).any(|atom| atom.vars().contains(var)) => (Slot::Var(var), Role::Subject),
                // Where its one source leaves it unbound, the filter fails as well.
                Expr::Var(var) if binders(var).count() == 1 && items.iter().all(|item| !item.wants.contains(var)) => {
                    (Slot::Var(var), Role::Input)
                }
                _ if argument.vars().is_empty() && !argument.is_volatile() && !argument.has_exists() => {
                    self.context.rely_on_data();
                    let id: Id = evaluator.settled_column(argument, &Batch { columns: Vec::new(), rows: 1 })?[0];
                    (Slot::Constant(id), Role::Input)
                }
                _ => return Ok(None),
            });
        }
        let slot = reading.graphs.slot.constant().map_or(Slot::Any, Slot::Constant);
        let call = Call {
            name: reading.name.clone(),
            procedure,
            places,
            subjects: 1,
            graphs: Graphs { slot, ..reading.graphs.clone() },
            with_literals: VarSet::default(),
            lacks: Vec::new(),
        };
        Ok((!call.vars_as(&[Role::Subject]).is_empty()).then_some(call))
    }
}
