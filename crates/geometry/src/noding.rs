//! Splits the edges of two geometries wherever they meet, until they share nothing but their ends.
//!
//! A crossing has to be rounded, which bends its edges a little and can make them cross others. So positions within the
//! tolerance become one node, a node within the tolerance of an edge splits it, and the new edges are tried again.

use std::collections::hash_map::Entry;
use std::ops::ControlFlow;

use foldhash::HashMap;
use geo::{Coord, Line, Vector2DOps};
use rstar::primitives::{GeomWithData, Rectangle};

use crate::error::{Fault, Result, Spot};
use crate::forest::Forest;
use crate::plane::{self, TOLERANCE};
use crate::sweep;
use crate::watch::Watch;

/// How many edges an operation may have, and how often a check may split them. Each costs about 300 bytes.
pub(crate) const MAX_EDGES: usize = 1_000_000;

/// Two rounds nearly always do. The limit ends the rare case of edges that keep bending onto each other's nodes.
const MAX_ROUNDS: usize = 12;

/// What to refuse.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Limit {
    /// In an operation, more than [`MAX_EDGES`] edges and splits together.
    Size,
    /// In a check, more than [`MAX_EDGES`] splits. The edges themselves are in proportion to the text that was read.
    Tangles,
    /// That, and any crossing.
    Crossings,
}

/// An edge, with what each operand has on it. One from a node to itself stands for a point.
#[derive(Clone, Copy, Default)]
pub(crate) struct Edge {
    pub from: usize,
    pub to: usize,
    /// By how much the winding number on the left exceeds that on the right.
    pub step: [i32; 2],
    pub of_line: [bool; 2],
    pub starts_path: bool,
    /// Whether it has been tried against every other settled edge.
    pub is_settled: bool,
}

pub(crate) type EdgeTree = Forest<GeomWithData<Rectangle<[f64; 2]>, usize>>;

/// The nodes, by position. The first position to arrive stands for all within the tolerance of it.
#[derive(Default)]
pub(crate) struct Nodes {
    pub positions: Vec<Coord>,
    /// The latest node in each cell of a grid.
    cells: HashMap<(i64, i64), usize>,
    /// For each node, the one before it in its cell.
    earlier: Vec<Option<usize>>,
}

impl Nodes {
    pub fn add(&mut self, at: Coord) -> usize {
        let framed = |n: f64, limit: f64| if limit - n.abs() <= TOLERANCE { limit.copysign(n) } else { n + 0.0 };
        let at = Coord { x: framed(at.x, 180.0), y: framed(at.y, 90.0) };
        self.find(at).unwrap_or_else(|| {
            let node = self.positions.len();
            self.positions.push(at);
            self.earlier.push(self.cells.insert((cell(at.x), cell(at.y)), node));
            node
        })
    }

    pub fn find(&self, at: Coord) -> Option<usize> {
        let near = |n: f64| cell(n - TOLERANCE)..=cell(n + TOLERANCE);
        near(at.x)
            .flat_map(|x| near(at.y).map(move |y| (x, y)))
            .flat_map(|cell| std::iter::successors(self.cells.get(&cell).copied(), |&node| self.earlier[node]))
            .find(|&node| plane::coincide(self.positions[node], at))
    }

    pub fn line(&self, edge: &Edge) -> Line {
        Line::new(self.positions[edge.from], self.positions[edge.to])
    }
}

/// Cells are wide enough that a search seldom looks in two, and round numbers are in their middles.
fn cell(degrees: f64) -> i64 {
    (degrees / (25.0 * TOLERANCE)).round() as i64
}

/// Edges that meet only at their ends, in the order of the input.
pub(crate) struct Noded {
    pub edges: Vec<Edge>,
    pub tree: EdgeTree,
    /// Whether some edges lay on top of each other, and are now one.
    pub has_overlaps: bool,
}

pub(crate) fn node(nodes: &mut Nodes, mut edges: Vec<Edge>, limit: Limit, watch: &Watch) -> Result<Noded> {
    let mut budget = MAX_EDGES.saturating_sub(if limit == Limit::Size { edges.len() } else { 0 });
    let (mut has_overlaps, mut round) = (false, 0);
    loop {
        let before = edges.len();
        edges = merged(edges, watch)?;
        has_overlaps |= edges.len() < before;
        let boxes = edges.iter().enumerate().map(|(number, edge)| {
            let line = nodes.line(edge);
            GeomWithData::new(Rectangle::from_aabb(plane::envelope(line.start, line.end)), number)
        });
        let tree = Forest::new(boxes, watch)?;
        let splits =
            if round < MAX_ROUNDS { find_splits(nodes, &edges, &tree, limit, budget, watch)? } else { Vec::new() };
        if splits.is_empty() {
            return Ok(Noded { edges, tree, has_overlaps });
        }
        budget -= splits.len();
        edges = split(nodes, &edges, splits, watch)?;
        round += 1;
    }
}

fn merged(edges: Vec<Edge>, watch: &Watch) -> Result<Vec<Edge>> {
    let mut seen = HashMap::with_capacity_and_hasher(edges.len(), Default::default());
    let mut merged: Vec<Edge> = Vec::with_capacity(edges.len());
    for edge in edges {
        watch.spend(1)?;
        match seen.entry((edge.from.min(edge.to), edge.from.max(edge.to))) {
            Entry::Vacant(entry) => {
                entry.insert(merged.len());
                merged.push(edge);
            }
            Entry::Occupied(entry) => {
                let first = &mut merged[*entry.get()];
                let sign = if first.from == edge.from { 1 } else { -1 };
                for operand in 0..2 {
                    first.step[operand] += sign * edge.step[operand];
                    first.of_line[operand] |= edge.of_line[operand];
                }
            }
        }
    }
    Ok(merged)
}

/// The edges to split, each with the node to split it at.
fn find_splits(
    nodes: &mut Nodes,
    edges: &[Edge],
    tree: &EdgeTree,
    limit: Limit,
    budget: usize,
    watch: &Watch,
) -> Result<Vec<(usize, usize)>> {
    let mut splits = Vec::new();
    // Input that is being checked seldom has anything to split.
    if limit != Limit::Size {
        match sweep::first_contact(edges.iter().map(|edge| nodes.line(edge))) {
            None => return Ok(splits),
            Some([a, b]) if limit == Limit::Crossings && !sweep::touch([a, b]) => {
                return Err(Fault::SelfIntersection(Spot(plane::crossing(a, b))).into());
            }
            Some(_) => {}
        }
    }
    for (i, edge) in edges.iter().enumerate().filter(|(_, edge)| !edge.is_settled) {
        let line = nodes.line(edge);
        let crossed = tree.visit(plane::envelope(line.start, line.end), watch, |found| {
            let (j, other) = (found.data, &edges[found.data]);
            if j <= i && !other.is_settled {
                return ControlFlow::Continue(());
            }
            let other_line = nodes.line(other);
            let mut touches = false;
            for (number, target, target_line, source) in [(i, edge, line, other), (j, other, other_line, edge)] {
                for end in [source.from, source.to] {
                    if end == target.from || end == target.to {
                        touches = true;
                    } else if plane::splits(nodes.positions[end], target_line) {
                        touches = true;
                        splits.push((number, end));
                    }
                }
            }
            if !touches && plane::cross_properly(line, other_line) {
                let at = plane::crossing(line, other_line);
                if limit == Limit::Crossings {
                    return ControlFlow::Break(at);
                }
                let node = nodes.add(at);
                let inner = [i, j].into_iter().filter(|&k| node != edges[k].from && node != edges[k].to);
                splits.extend(inner.map(|k| (k, node)));
            }
            ControlFlow::Continue(())
        })?;
        if let Some(at) = crossed {
            return Err(Fault::SelfIntersection(Spot(at)).into());
        }
        if splits.len() > budget {
            return Err(if limit == Limit::Size { Fault::TooManyEdges } else { Fault::Tangled }.into());
        }
    }
    Ok(splits)
}

fn split(nodes: &Nodes, edges: &[Edge], mut splits: Vec<(usize, usize)>, watch: &Watch) -> Result<Vec<Edge>> {
    splits.sort_unstable_by_key(|&(edge, _)| edge);
    let mut pieces = Vec::with_capacity(edges.len() + splits.len());
    let mut by_edge = splits.chunk_by_mut(|a, b| a.0 == b.0).peekable();
    for (number, &edge) in edges.iter().enumerate() {
        let own = by_edge.next_if(|own| own[0].0 == number).unwrap_or_default();
        watch.spend(1 + own.len())?;
        let line = nodes.line(&edge);
        let along = |node: usize| line.delta().dot_product(nodes.positions[node] - line.start);
        own.sort_unstable_by(|a, b| along(a.1).total_cmp(&along(b.1)).then(a.1.cmp(&b.1)));
        let mut rest = Edge { is_settled: true, ..edge };
        for node in own.chunk_by(PartialEq::eq).map(|same| same[0].1) {
            pieces.push(Edge { to: node, is_settled: false, ..rest });
            rest = Edge { from: node, starts_path: false, is_settled: false, ..rest };
        }
        pieces.push(rest);
    }
    Ok(pieces)
}
