//! Paths that repeat: a breadth-first walk from each start, a sorted frontier at a time.

use std::sync::Arc;

use edgelore_store::{Id, Pace};
use foldhash::HashSet;

use super::lookup::Known;
use super::{BATCH_ROWS, Batch, EdgeTable, Growing, Operator, Stream};
use crate::Result;
use crate::context::{Context, Require, Reservation};
use crate::graphs::Probe;
use crate::logical::{PathPattern, Step};

struct PathJoin {
    input: Stream,
    walker: Walker,
    /// From the end where the walk starts to the other.
    path: Step,
    start: Option<Known>,
    goal: Option<Known>,
    graph: Option<Known>,
    /// Both ends are the same unbound variable.
    is_loop: bool,
    /// An empty path between two variables only joins a node of the graph with itself.
    start_must_be_node: bool,
    sizes: Growing,
    batch: Batch,
    /// The input row after the one being served.
    next_row: usize,
    starts: std::vec::IntoIter<Id>,
    /// The graph, start and goal of the last walk, and where it led.
    walked: (Option<Id>, Id, Option<Id>),
    reached: Vec<Id>,
    given: usize,
}

pub fn new(
    input: Stream,
    pattern: &PathPattern,
    is_given: [bool; 2],
    edges: Option<Arc<EdgeTable>>,
    context: &Arc<Context>,
) -> Stream {
    let (mut ends, mut path) = (pattern.ends, pattern.path.clone());
    // A joined value usually reaches far less than a constant, which tends to be the root of a hierarchy.
    let merit = |end| match Known::of(end, &input) {
        Some(Known::Column(_)) => 2,
        Some(Known::Constant(_)) => 1,
        None => 0,
    };
    if merit(ends[1]) > merit(ends[0]) {
        (ends, path) = ([ends[1], ends[0]], path.reversed());
    }
    let [start, goal] = ends.map(|end| Known::of(end, &input));
    let is_loop = start.is_none() && ends[0] == ends[1];
    let mut schema = input.schema.clone();
    schema.extend(ends[0].var().filter(|_| start.is_none()));
    schema.extend(ends[1].var().filter(|_| goal.is_none() && !is_loop));
    let walker = Walker {
        probe: Probe::new(context, &pattern.graphs),
        edges,
        graph: Id::NONE,
        pace: context.cancel.paced(),
        memory: context.fixed.reserve(),
    };
    let join = PathJoin {
        graph: pattern.graphs.var().and_then(|_| Known::of(pattern.graphs.slot, &input)),
        start_must_be_node: start.is_some() && is_given == [false; 2] && path.may_be_empty(),
        input,
        walker,
        path,
        start,
        goal,
        is_loop,
        sizes: Growing::new(),
        batch: Batch::default(),
        next_row: 0,
        starts: Default::default(),
        walked: (None, Id::NONE, None),
        reached: Vec::new(),
        given: 0,
    };
    Stream::new(join, schema, &context.cancel)
}

impl PathJoin {
    fn begin_row(&mut self) -> Result<()> {
        let row = self.next_row;
        self.next_row += 1;
        if let Some(graph) = &self.graph {
            self.walker.graph = graph.at(&self.batch, row);
            self.walker.probe.set_graph(self.walker.graph);
        }
        let starts = match self.start {
            Some(start) => vec![start.at(&self.batch, row)],
            None => self.walker.possible_starts(&self.path)?,
        };
        self.starts = starts.into_iter();
        Ok(())
    }

    fn walk_from(&mut self, start: Id) -> Result<()> {
        let value = |known: Option<Known>| known.map(|known| known.at(&self.batch, self.next_row - 1));
        let walk @ (_, _, goal) = (value(self.graph), start, if self.is_loop { Some(start) } else { value(self.goal) });
        self.given = 0;
        if std::mem::replace(&mut self.walked, walk) != walk {
            let can_start = !self.start_must_be_node || self.walker.probe.is_node(start)?;
            self.reached = if can_start { self.walker.follow(&self.path, vec![start], goal)? } else { Vec::new() };
            self.reached.retain(|&node| goal.is_none_or(|goal| goal == node));
        }
        Ok(())
    }
}

impl Operator for PathJoin {
    fn next(&mut self) -> Result<Option<Batch>> {
        let (most, mut origins, mut starts, mut ends) = (self.sizes.take(), Vec::new(), Vec::new(), Vec::new());
        for _ in 0..BATCH_ROWS {
            if origins.len() == most {
                break;
            } else if self.given < self.reached.len() {
                let count = (self.reached.len() - self.given).min(most - origins.len());
                ends.extend_from_slice(&self.reached[self.given..self.given + count]);
                starts.resize(ends.len(), self.walked.1);
                origins.resize(ends.len(), self.next_row as u32 - 1);
                self.given += count;
            } else if let Some(start) = self.starts.next() {
                self.walk_from(start)?;
            } else if self.next_row < self.batch.rows {
                self.begin_row()?;
            } else if !origins.is_empty() {
                break;
            } else {
                let Some(batch) = self.input.next_batch()? else { return Ok(None) };
                (self.batch, self.next_row) = (batch, 0);
            }
        }
        let mut output = self.batch.pick(&origins);
        output.columns.extend(self.start.is_none().then_some(starts));
        output.columns.extend((self.goal.is_none() && !self.is_loop).then_some(ends));
        Ok(Some(output))
    }
}

struct Walker {
    probe: Probe,
    edges: Option<Arc<EdgeTable>>,
    /// The value of the graph variable, if there is one.
    graph: Id,
    pace: Pace,
    memory: Reservation,
}

impl Walker {
    fn sorted(&mut self, mut nodes: Vec<Id>) -> Result<Vec<Id>> {
        self.memory.require(8 * nodes.len(), "the nodes of a path")?;
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes)
    }

    /// Every node from which `path` may lead anywhere.
    fn possible_starts(&mut self, path: &Step) -> Result<Vec<Id>> {
        let mut edges = if path.may_be_empty() { vec![(None, true), (None, false)] } else { path.edges() };
        edges.sort_unstable();
        edges.dedup();
        let mut nodes: HashSet<_> = self.edges.iter().flat_map(|edges| edges.starts(self.graph)).collect();
        for (predicate, forward) in edges {
            self.probe.statements([None, predicate, None], |row| {
                nodes.insert(row[if forward { 0 } else { 2 }]);
                self.memory.resize(16 * nodes.len())
            })?;
            self.memory.require(16 * nodes.len(), "the nodes of a path")?;
        }
        self.sorted(nodes.into_iter().collect())
    }

    /// The distinct nodes that `path` leads to from `nodes`. Once `goal` is among them, others may be missing.
    fn follow(&mut self, path: &Step, nodes: Vec<Id>, goal: Option<Id>) -> Result<Vec<Id>> {
        self.pace.step()?;
        crate::deeper(|| match path {
            Step::Edge { predicate, forward } => self.neighbours(&nodes, Some(*predicate), &[], *forward),
            Step::OtherEdge { except, forward } => self.neighbours(&nodes, None, except, *forward),
            Step::Listed { forward } => {
                let (edges, graph) = (self.edges.as_deref(), self.graph);
                let of_node = |&node: &Id| edges.into_iter().flat_map(move |it| it.neighbours(graph, node, *forward));
                self.sorted(nodes.iter().flat_map(of_node).collect())
            }
            Step::Sequence(steps) => steps.iter().try_fold(nodes, |nodes, step| self.follow(step, nodes, None)),
            Step::Alternative(steps) => {
                let reached = steps.iter().map(|step| self.follow(step, nodes.clone(), goal));
                let reached = reached.collect::<Result<Vec<_>>>()?.concat();
                self.sorted(reached)
            }
            Step::Repeat { step, may_skip, may_repeat } => {
                let mut seen: HashSet<_> = nodes.iter().copied().filter(|_| *may_skip).collect();
                let mut frontier = nodes;
                while !frontier.is_empty() && !goal.is_some_and(|goal| seen.contains(&goal)) {
                    frontier = self.follow(step, frontier, None)?;
                    frontier.retain(|&node| seen.insert(node) && *may_repeat);
                    self.memory.require(16 * seen.len(), "the nodes of a path")?;
                }
                self.sorted(seen.into_iter().collect())
            }
        })
    }

    fn neighbours(&mut self, nodes: &[Id], predicate: Option<Id>, except: &[Id], forward: bool) -> Result<Vec<Id>> {
        let mut reached = Vec::new();
        for &node in nodes {
            let pattern = if forward { [Some(node), predicate, None] } else { [None, predicate, Some(node)] };
            self.probe.statements(pattern, |row| {
                reached.extend((!except.contains(&row[1])).then_some(row[if forward { 2 } else { 0 }]));
                true
            })?;
        }
        self.sorted(reached)
    }
}
