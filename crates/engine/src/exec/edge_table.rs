//! The edges of a path that are the solutions of a pattern, found once for each run of a query.

use std::sync::Arc;

use edgelore_store::Id;
use edgelore_store::spill::starting;

use super::Builder;
use crate::Result;
use crate::context::{Context, Require, Reservation};
use crate::logical::PathPattern;
use crate::plan::Plan;

pub struct EdgeTable {
    /// Graph, start and end; backwards, then forwards.
    edges: [Vec<[Id; 3]>; 2],
    _memory: Reservation,
}

impl EdgeTable {
    /// The edges of `pattern`, which `plan` gives.
    pub fn of(plan: &Arc<Plan>, pattern: &PathPattern, context: &Arc<Context>) -> Result<Arc<Self>> {
        if let Some(table) = context.edge_tables.get(plan) {
            return Ok(table);
        }
        let end = |index: usize| pattern.edges.as_ref().map(|edges| edges.ends[index]);
        let vars = [pattern.graphs.var(), end(0), end(1)];
        let mut stream = Builder::new(context).build(plan, &vars.into_iter().flatten().collect())?;
        let columns = vars.map(|var| stream.column_of(var?));
        let (mut forwards, mut memory) = (Vec::new(), context.fixed.reserve());
        while let Some(batch) = stream.next_batch()? {
            forwards
                .extend((0..batch.rows).map(|row| columns.map(|at| at.map_or(Id::NONE, |at| batch.columns[at][row]))));
            memory.require(2 * size_of_val(forwards.as_slice()), "the edges of a path")?;
        }
        let mut edges = [forwards.iter().map(|&[graph, from, to]| [graph, to, from]).collect(), forwards];
        edges.iter_mut().for_each(|edges: &mut Vec<_>| edges.sort_unstable());
        Ok(context.edge_tables.keep(plan, Arc::new(Self { edges, _memory: memory })))
    }

    /// Where the edges of `graph` start, with repeats.
    pub fn starts(&self, graph: Id) -> impl Iterator<Item = Id> {
        self.edges.iter().flat_map(move |edges| starting(edges, [graph])).map(|edge| edge[1])
    }

    pub fn neighbours(&self, graph: Id, node: Id, forward: bool) -> impl Iterator<Item = Id> {
        starting(&self.edges[usize::from(forward)], [graph, node]).iter().map(|edge| edge[2])
    }
}
