//! Running and explaining the operations of an update.
//!
//! Graphs exist only while they hold statements, so emptying or dropping an absent one succeeds, as SPARQL allows for
//! such a store.

use std::sync::Arc;

use edgelore_model::{GraphName, Iri};
use edgelore_sparql::algebra::{GraphTarget, Operation, Prologue, Transfer, Update};
use edgelore_store::{Batch, Change, Id, KeyReader, Kind, Relation, Row, Transaction, key};

use crate::context::Context;
use crate::exec::Builder;
use crate::graphs::{Graphs, Probe};
use crate::logical::Modifiers;
use crate::logical::lower::Lowering;
use crate::output::template::{Target, Template};
use crate::plan::planner::Planner;
use crate::query::Planned;
use crate::terms::Terms;
use crate::{Options, PlanNode, QueryError, Result, Source};

/// How many statements an operation changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Changed {
    /// Those that were not there before.
    pub added: u64,
    /// Those that were.
    pub removed: u64,
}

/// Carries out an operation other than `LOAD`, or fails and leaves the transaction as it was.
pub fn apply(
    operation: &Operation,
    prologue: &Prologue,
    transaction: &mut Transaction,
    options: &Options,
) -> Result<Changed> {
    apply_from(Arc::new(transaction.snapshot()?), operation, prologue, transaction, options)
}

/// The same with a pattern that reads `source`, which is a view of the transaction's present state.
pub fn apply_from(
    source: Arc<dyn Source>,
    operation: &Operation,
    prologue: &Prologue,
    transaction: &mut Transaction,
    options: &Options,
) -> Result<Changed> {
    transaction.set_cancel(options.cancel.clone());
    let context_of = |source| Context::new(source, prologue, options, false);
    let context = context_of(source);
    let is_modify = matches!(operation, Operation::Modify { .. });
    let clearing = if is_modify { context.clone() } else { context_of(Arc::new(transaction.snapshot_to_clear()?)) };
    let [removals, additions] = [Change::Remove, Change::Add].map(|change| Stored {
        batch: transaction.batch(change),
        context: &context,
        reader: KeyReader::default(),
    });
    let mut changes = Changes { context: &context, clearing: &clearing, removals, additions };
    changes.gather(operation, options)?;
    transaction.atomically(|transaction| {
        let removed = transaction.apply(vec![changes.removals.batch])?.changed;
        Ok(Changed { removed, added: transaction.apply(vec![changes.additions.batch])?.changed })
    })
}

/// The plans of an update's operations, each as if it came first.
pub fn explain_update(update: &Update, source: Arc<dyn Source>, options: &Options) -> Result<PlanNode> {
    let context = Context::new(source, &update.prologue, options, false);
    let node = |label: &str, children: Vec<PlanNode>| PlanNode {
        label: label.into(),
        estimate: children.iter().map(|child| child.estimate).sum::<f64>().max(0.0),
        actual: None,
        children,
    };
    let describe = |operation: &Operation| {
        let plan = prepare(operation, &context, options)?
            .map(|(planned, _)| planned.describe(&context, &update.prologue.prefixes));
        let label = match operation {
            Operation::Modify { delete, .. } if delete.is_empty() => "Insert",
            Operation::Modify { insert, .. } if insert.is_empty() => "Delete",
            Operation::Modify { .. } => "DeleteInsert",
            Operation::Load { .. } => "Load",
            Operation::Clear { .. } => "Clear",
            Operation::Drop { .. } => "Drop",
            Operation::Create { .. } => "Create",
            Operation::Transfer { kind, .. } => &format!("{kind:?}"),
        };
        Ok(node(label, plan.into_iter().collect()))
    };
    Ok(node("Update", update.operations.iter().map(describe).collect::<Result<_>>()?))
}

/// The plan of an operation's pattern, if it has one, with its templates for deleting and inserting.
fn prepare(operation: &Operation, context: &Context, options: &Options) -> Result<Option<(Planned, [Template; 2])>> {
    let Operation::Modify { delete, insert, with, using, pattern } = operation else { return Ok(None) };
    let mut lowering = Lowering::new(context, options, using.as_ref(), with.as_ref())?;
    let inner = lowering.pattern(pattern)?;
    let delete = Template::new(delete, with.as_ref(), &mut lowering, context)?;
    let insert = Template::new(insert, with.as_ref(), &mut lowering, context)?;
    let projection = Some((&delete.vars() | &insert.vars()).as_slice().to_vec());
    let plan = Planner::new(context).query(&inner, &Modifiers { projection, ..Modifiers::default() })?;
    Ok(Some((Planned { plan, names: lowering.names }, [delete, insert])))
}

/// What one operation removes and adds, all worked out before any of it is done.
struct Changes<'a> {
    context: &'a Arc<Context>,
    /// It also reads the graphs that may only be written. Only stored ids mean the same in both.
    clearing: &'a Arc<Context>,
    removals: Stored<'a>,
    additions: Stored<'a>,
}

impl Changes<'_> {
    fn gather(&mut self, operation: &Operation, options: &Options) -> Result<()> {
        let context = self.context;
        if let Some((Planned { plan, .. }, [mut delete, mut insert])) = prepare(operation, context, options)? {
            let mut stream = Builder::new(context).build(&plan, &plan.binds)?;
            while let Some(batch) = stream.next_batch()? {
                delete.fill(&stream, &batch, context, &mut self.removals)?;
                insert.fill(&stream, &batch, context, &mut self.additions)?;
            }
        }
        match operation {
            Operation::Modify { .. } => Ok(()),
            Operation::Load { .. } => Err(QueryError::Unsupported("LOAD cannot be used here".into())),
            Operation::Clear { target, .. } | Operation::Drop { target, .. } => {
                let graphs = match target {
                    GraphTarget::Graph(name) => self.target(Some(name), self.clearing)?,
                    GraphTarget::Default => self.target(None, self.clearing)?,
                    GraphTarget::Named => Graphs::all_of(Relation::NamedGraphs),
                    GraphTarget::All => Graphs::all_of(Relation::AllGraphs),
                };
                self.removals.copy(self.clearing, &graphs, None)
            }
            Operation::Create { graph, silent } => {
                let exists =
                    Probe::new(context, &self.target(Some(graph), context)?).statements([None; 3], |_| false)?;
                if exists && !silent {
                    Err(QueryError::Invalid(format!("the graph {graph} exists already")))
                } else {
                    Ok(())
                }
            }
            Operation::Transfer { kind, from, to, silent } => self.transfer(*kind, from.as_ref(), to.as_ref(), *silent),
        }
    }

    /// Graphs that are to be changed. A forbidden one is refused whether or not it has statements.
    fn target(&mut self, name: Option<&Iri>, context: &Context) -> Result<Graphs> {
        let graphs = graphs(name, context)?;
        if !graphs.is_merge() {
            let name = name.filter(|_| graphs != Graphs::DEFAULT);
            self.removals.batch.check_graph(&name.cloned().map(GraphName::Iri).unwrap_or_default())?;
        }
        Ok(graphs)
    }

    fn transfer(&mut self, kind: Transfer, from: Option<&Iri>, to: Option<&Iri>, silent: bool) -> Result<()> {
        let source = if kind == Transfer::Move { self.target(from, self.context) } else { graphs(from, self.context) }?;
        let destination = self.target(to, self.context)?;
        if let Some(name) = to.filter(|_| destination.is_merge()) {
            return Err(QueryError::Invalid(format!("{name} stands for several graphs; name one to copy to")));
        }
        if source == destination {
            return Ok(());
        }
        // A mistyped source must not wipe the destination.
        if let Some(name) = from.filter(|_| source.slot.constant().is_some())
            && !Probe::new(self.context, &source).statements([None; 3], |_| false)?
        {
            let missing = QueryError::Invalid(format!("there is no graph {name}; nothing was changed"));
            return if silent || kind == Transfer::Add { Ok(()) } else { Err(missing) };
        }
        if kind != Transfer::Add {
            self.removals.copy(self.clearing, &graphs(to, self.clearing)?, None)?;
        }
        if kind == Transfer::Move {
            self.removals.copy(self.context, &source, None)?;
        }
        self.additions.copy(self.context, &source, Some(destination.slot.constant().unwrap_or_default()))
    }
}

fn graphs(name: Option<&Iri>, context: &Context) -> Result<Graphs> {
    name.map_or(Ok(Graphs::DEFAULT), |name| Graphs::merge_of(std::slice::from_ref(name), context))
}

/// Passes statements from a query's ids to a batch of the store.
struct Stored<'a> {
    batch: Batch,
    context: &'a Arc<Context>,
    reader: KeyReader,
}

impl Stored<'_> {
    /// Takes all statements of `graphs`, as they are or as statements of the graph `into`.
    fn copy(&mut self, from: &Arc<Context>, graphs: &Graphs, into: Option<Id>) -> Result<()> {
        let mut result = Ok(());
        Probe::new(from, graphs).statements([None; 3], |[subject, predicate, object, graph]| {
            result =
                self.id(into.unwrap_or(graph)).and_then(|graph| self.statement([subject, predicate, object, graph]));
            result.is_ok()
        })?;
        result
    }
}

impl Target for Stored<'_> {
    fn id(&mut self, id: Id) -> Result<Id> {
        if Terms::is_lasting(id) {
            return Ok(id);
        }
        if id.kind() == Kind::Triple {
            let [subject, predicate, object] = self.context.terms.parts(id)?;
            let parts = [self.id(subject)?, self.id(predicate)?, self.id(object)?];
            return self.triple(parts);
        }
        let term = key::parse(self.context.terms.key(id, &mut self.reader)?)?;
        Ok(self.batch.term(term)?)
    }

    fn triple(&mut self, parts: [Id; 3]) -> Result<Id> {
        Ok(self.batch.triple(parts))
    }

    fn statement(&mut self, row: Row) -> Result<()> {
        self.batch.push(row);
        Ok(self.batch.checkpoint()?)
    }
}
