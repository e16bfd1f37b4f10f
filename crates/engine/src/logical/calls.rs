//! Lowering property functions, and functions that read statements.

use std::sync::Arc;

use edgelore_model::{Function, Iri, Term};
use edgelore_sparql::algebra::TermPattern;
use edgelore_store::Id;

use super::lower::Lowering;
use super::{Atom, Logical, Modifiers, Op};
use crate::expression::Expr;
use crate::extension::{Computation, DataFunction, Procedure, Role};
use crate::graphs::Graphs;
use crate::vars::{Slot, Var, VarSet};
use crate::{QueryError, Result};

/// One use of a property function.
#[derive(Clone)]
pub struct Call {
    pub name: Iri,
    pub procedure: Arc<dyn Procedure>,
    pub places: Vec<(Slot, Role)>,
    /// How many of those are its subjects.
    pub subjects: usize,
    pub graphs: Graphs,
    /// The variables for which it must find stored literals too, since a triple pattern will be joined with them.
    pub with_literals: VarSet,
    /// The error for each place, should it be an input that nothing binds.
    pub lacks: Vec<String>,
    /// The places whose values are computed from each input row. Their slots are [`Slot::Any`].
    pub computed: Vec<(usize, Expr)>,
    /// Whether it only narrows what a filter will test.
    pub is_narrowing: bool,
}

/// One call of a function that reads statements.
pub struct Reading {
    pub name: Iri,
    pub computation: Arc<dyn Computation>,
    pub graphs: Graphs,
}

impl Call {
    /// Its variables with one of `roles`.
    pub fn vars_as(&self, roles: &[Role]) -> VarSet {
        self.places.iter().filter(|(_, role)| roles.contains(role)).filter_map(|(slot, _)| slot.var()).collect()
    }

    pub fn vars(&self) -> VarSet {
        self.slots().filter_map(Slot::var).collect()
    }

    /// The variables that its computed places read.
    pub fn reads(&self) -> VarSet {
        Expr::vars_of(self.computed.iter().map(|(_, expr)| expr))
    }

    /// Its places, and then its graph if it binds that.
    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.places.iter().map(|(slot, _)| *slot).chain(self.graphs.var().filter(|_| !self.is_narrowing).map(Slot::Var))
    }

    pub fn constants(&self) -> Vec<Id> {
        self.places.iter().map(|(slot, _)| slot.constant().unwrap_or_default()).collect()
    }
}

impl Lowering<'_> {
    fn constant(&self, id: Option<Id>) -> Result<Option<Term>> {
        id.map(|id| self.context.terms.term(id, &mut Default::default())).transpose()
    }

    pub(super) fn call(
        &mut self,
        name: &Iri,
        subjects: &[TermPattern],
        objects: &[TermPattern],
    ) -> Result<Arc<Logical>> {
        let unknown = || QueryError::Unsupported(format!("the property function {name} is not supported here"));
        let (function, mut atoms) = (self.options.extensions.property_function(name).ok_or_else(unknown)?, Vec::new());
        let written = || subjects.iter().chain(objects);
        let slots = written().map(|place| self.place(place, &mut atoms)).collect::<Result<Vec<_>>>()?;
        let constants = slots.iter().map(|slot| self.constant(slot.constant())).collect::<Result<Vec<_>>>()?;
        let procedure = function(&constants[..subjects.len()], &constants[subjects.len()..])?;
        let lacks = |place: &TermPattern| {
            let variable = place.variables().first().map_or("", |variable| variable.name());
            format!("{name} needs a value for ?{variable}; bind it in the same group, or write a constant")
        };
        let adds_to_statements = procedure.adds_to_statements();
        let mut node = Logical::new(Op::Call(Arc::new(Call {
            name: name.clone(),
            places: slots.iter().copied().zip(procedure.roles()).collect(),
            subjects: subjects.len(),
            graphs: if procedure.reads_graphs() { self.graphs.clone() } else { Graphs::DEFAULT },
            procedure,
            with_literals: VarSet::default(),
            lacks: written().map(lacks).collect(),
            computed: Vec::new(),
            is_narrowing: false,
        })));
        if let (&[subject, object], true) = (slots.as_slice(), adds_to_statements) {
            let triple = [subject, Slot::Constant(self.id(&name.clone().into())?), object];
            let stated = Logical::new(Op::Atom(Atom::new(triple, self.graphs.clone(), self.context)));
            let projection = Some(node.binds.as_slice().to_vec());
            let modifiers = Modifiers { distinct: true, projection, ..Modifiers::default() };
            node = Logical::new(Op::Select { inner: self.union(vec![node, stated]), modifiers });
        }
        Ok(Logical::join(atoms.into_iter().map(|atom| Logical::new(Op::Atom(atom))).chain([node])))
    }

    pub(super) fn reading(&self, name: &Iri, function: &DataFunction, arguments: Vec<Expr>) -> Result<Expr> {
        let constant =
            |argument: &Expr| self.constant(if let Expr::Constant(id) = *argument { Some(id) } else { None });
        let computation = function(&arguments.iter().map(constant).collect::<Result<Vec<_>>>()?)?;
        Ok(Expr::Read(Arc::new(Reading { name: name.clone(), computation, graphs: self.graphs.clone() }), arguments))
    }
}

impl Logical {
    /// The same, with `conditions` on the value of a `BIND` also put to what it computes from, where an index may serve
    /// them. They must still be tested above. `outer` may have values that the `BIND` does not give.
    pub fn knowing(self: &Arc<Self>, conditions: &[Expr], outer: &VarSet) -> Arc<Self> {
        let bounds = |var: Var| conditions.iter().filter_map(Expr::upper_bound).filter(move |it| it.0.is_var(var));
        let within = |part: &Arc<Self>, others: &VarSet| crate::deeper(|| part.knowing(conditions, &(outer | others)));
        if (&self.binds - &self.certain).iter().all(|var| bounds(var).next().is_none()) {
            return self.clone();
        }
        match &self.op {
            Op::Extend { inner, var, expr } => {
                let is_own = matches!(expr, Expr::Read(..))
                    && !(outer.contains(*var) || inner.binds.contains(*var) || expr.is_volatile() || expr.has_exists());
                let is_known =
                    |(_, bound): &(_, &Expr)| is_own && bound.may_move_within(&inner.certain) && !bound.has_exists();
                let at_most =
                    |(_, bound): (_, &Expr)| Expr::Call(Function::LessOrEqual, vec![expr.clone(), bound.clone()]);
                let implied = bounds(*var).filter(is_known).map(at_most).collect();
                let inner = within(inner, &VarSet::from_iter([*var])).filtered(implied);
                Self::new(Op::Extend { inner, var: *var, expr: expr.clone() })
            }
            Op::LeftJoin { left, right, conditions } => Self::new(Op::LeftJoin {
                left: within(left, &right.binds),
                right: right.clone(),
                conditions: conditions.clone(),
            }),
            Op::Conjunction { items, filters } => {
                let others = |item: &Arc<Self>| {
                    VarSet::union_of(items.iter().filter(|it| !Arc::ptr_eq(it, item)).map(|it| &it.binds))
                };
                let informed = |item: &Arc<Self>| match item.op {
                    Op::Atom(_) => item.clone(),
                    _ => within(item, &others(item)),
                };
                Self::new(Op::Conjunction { items: items.iter().map(informed).collect(), filters: filters.clone() })
            }
            _ => self.clone(),
        }
    }
}
