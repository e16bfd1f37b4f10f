//! The planar graph of two geometries, with the winding number of each on both sides of every edge.
//!
//! Edge `e` is two darts: `2 * e` runs along it and `2 * e + 1` runs back. One ray gives the winding numbers outside
//! each connected part of the graph. The rest follow by stepping over edges, so they cannot contradict each other.

use std::ops::ControlFlow;

use geo::{Coord, Orientation};

use crate::error::{Fault, Result};
use crate::flat::{Flat, Ring};
use crate::noding::{Edge, EdgeTree, Limit, MAX_EDGES, Noded, Nodes, node};
use crate::plane;
use crate::shape::Path;
use crate::watch::Watch;

#[derive(Default)]
pub(crate) struct Graph {
    pub nodes: Nodes,
    /// In the order of the input, the first operand's first.
    pub edges: Vec<Edge>,
    /// Whether some edges of the input lay on top of each other.
    pub has_overlaps: bool,
    /// For each edge, the number of its piece: a stretch of a path from its start, or a meeting, to the next.
    pub pieces: Vec<usize>,
    /// For each dart, the next one anticlockwise that leaves the same node.
    pub next_around: Vec<usize>,
    /// For each dart, the winding numbers on its left.
    left: Vec<[i32; 2]>,
    /// For each node, the winding numbers of some face that it touches.
    beside: Vec<[i32; 2]>,
}

struct Builder<'a> {
    nodes: Nodes,
    edges: Vec<Edge>,
    limit: Limit,
    watch: &'a Watch<'a>,
}

impl Graph {
    pub fn of_rings(rings: &[Ring], limit: Limit, watch: &Watch) -> Result<Graph> {
        let mut builder = Builder::new(limit, watch);
        builder.add_rings(rings, 0)?;
        builder.build()
    }

    pub fn of_pair(operands: [&Flat; 2], watch: &Watch) -> Result<Graph> {
        let mut builder = Builder::new(Limit::Size, watch);
        for (operand, flat) in operands.into_iter().enumerate() {
            builder.add_rings(&flat.rings, operand)?;
            builder.add_lines(&flat.lines, operand)?;
            flat.points.iter().try_for_each(|&point| builder.add_point(point))?;
        }
        // The two sides of the date line get the same nodes, so that their edges pair up.
        let on_date_line: Path = builder.nodes.positions.iter().copied().filter(|at| at.x.abs() == 180.0).collect();
        on_date_line.into_iter().try_for_each(|at| builder.add_point(Coord { x: -at.x, y: at.y }))?;
        builder.build()
    }

    pub fn origin(&self, dart: usize) -> usize {
        let edge = &self.edges[dart / 2];
        if dart.is_multiple_of(2) { edge.from } else { edge.to }
    }

    /// Whether each operand has area on the left of a dart.
    pub fn area_left_of(&self, dart: usize) -> [bool; 2] {
        self.left[dart].map(|winding| winding > 0)
    }

    /// Whether each operand has area in some one face that a node touches.
    pub fn area_beside(&self, node: usize) -> [bool; 2] {
        self.beside[node].map(|winding| winding > 0)
    }

    /// A corner of a face that the first operand winds round backwards or more than once.
    pub fn stray_winding(&self) -> Option<Coord> {
        let dart = self.left.iter().position(|[winding, _]| !(0..=1).contains(winding))?;
        Some(self.nodes.positions[self.origin(dart)])
    }

    /// Fills `next_around`, and gives each node's first dart, counting anticlockwise from due west.
    fn sort_darts(&mut self, watch: &Watch) -> Result<Vec<Option<usize>>> {
        let at = |dart: usize| self.nodes.positions[self.origin(dart)];
        // Chaining each node's darts groups them in linear time. Each chain is then put in order.
        let mut first = vec![None; self.nodes.positions.len()];
        let mut next = vec![0; 2 * self.edges.len()];
        for (dart, next) in next.iter_mut().enumerate() {
            watch.spend(1)?;
            *next = first[self.origin(dart)].replace(dart).unwrap_or(dart);
        }
        let mut star = Vec::new();
        for first in first.iter_mut().flatten() {
            star.clear();
            star.extend(std::iter::successors(Some(*first), |&dart| Some(next[dart]).filter(|&other| other != dart)));
            watch.spend(star.len())?;
            let centre = at(star[0]);
            let is_upper = |tip: Coord| (tip.y, tip.x) > (centre.y, centre.x);
            star.sort_unstable_by(|&a, &b| {
                let (p, q) = (at(a ^ 1), at(b ^ 1));
                is_upper(p).cmp(&is_upper(q)).then_with(|| match plane::turn(centre, p, q) {
                    Orientation::CounterClockwise => std::cmp::Ordering::Less,
                    Orientation::Clockwise => std::cmp::Ordering::Greater,
                    Orientation::Collinear => a.cmp(&b),
                })
            });
            *first = star[0];
            for (i, &dart) in star.iter().enumerate() {
                next[dart] = star[(i + 1) % star.len()];
            }
        }
        self.next_around = next;
        Ok(first)
    }

    fn number_pieces(&mut self) {
        let mut previous: Option<&Edge> = None;
        let mut piece = 0;
        for (number, edge) in self.edges.iter().enumerate() {
            let continues = previous
                .is_some_and(|before| (before.to, before.step, before.of_line) == (edge.from, edge.step, edge.of_line));
            let is_junction = self.next_around[self.next_around[2 * number]] != 2 * number;
            // Where the operands run together, each vertex is a meeting.
            let is_shared = (0..2).all(|operand| edge.step[operand] != 0 || edge.of_line[operand]);
            piece += usize::from(edge.starts_path || !continues || is_junction || is_shared);
            self.pieces.push(piece);
            previous = Some(edge);
        }
    }

    /// Spreads the winding numbers from each part's westernmost node. `tree` indexes `all_edges`.
    fn wind(&mut self, first_darts: &[Option<usize>], all_edges: &[Edge], tree: &EdgeTree, watch: &Watch) -> Result {
        let positions = &self.nodes.positions;
        self.left = vec![[0; 2]; 2 * self.edges.len()];
        self.beside = vec![[0; 2]; positions.len()];
        if self.edges.iter().all(|edge| edge.step == [0; 2]) {
            return Ok(());
        }
        let mut is_reached = vec![false; positions.len()];
        for seed in self.westernmost_nodes(first_darts, watch)? {
            is_reached[seed] = true;
            let mut outside = [0; 2];
            tree.visit(plane::westward(positions[seed]), watch, |found| {
                let edge = &all_edges[found.data];
                let sign = plane::winding(self.nodes.line(edge), positions[seed]);
                outside = [outside[0] + sign * edge.step[0], outside[1] + sign * edge.step[1]];
                ControlFlow::<()>::Continue(())
            })?;
            self.beside[seed] = outside;
            // Darts, each with the winding numbers on its right.
            let mut pending: Vec<_> = first_darts[seed].map(|dart| (dart, outside)).into_iter().collect();
            while let Some((first, mut right)) = pending.pop() {
                let mut dart = first;
                loop {
                    watch.spend(1)?;
                    let (step, sign) = (self.edges[dart / 2].step, if dart.is_multiple_of(2) { 1 } else { -1 });
                    let left = [right[0] + sign * step[0], right[1] + sign * step[1]];
                    self.left[dart] = left;
                    let tip = self.origin(dart ^ 1);
                    if !std::mem::replace(&mut is_reached[tip], true) {
                        self.beside[tip] = left;
                        pending.push((dart ^ 1, left));
                    }
                    (dart, right) = (self.next_around[dart], left);
                    if dart == first {
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// The westernmost node of each connected part, or the southernmost of those.
    fn westernmost_nodes(&self, first_darts: &[Option<usize>], watch: &Watch) -> Result<Vec<usize>> {
        let positions = &self.nodes.positions;
        let (mut is_reached, mut pending, mut found) = (vec![false; positions.len()], Vec::new(), Vec::new());
        for mut best in 0..positions.len() {
            if std::mem::replace(&mut is_reached[best], true) {
                continue;
            }
            pending.push(best);
            while let Some(node) = pending.pop() {
                watch.spend(1)?;
                best = std::cmp::min_by(best, node, |&a, &b| plane::compare(positions[a], positions[b]));
                let first = first_darts[node];
                let star =
                    std::iter::successors(first, |&dart| Some(self.next_around[dart]).filter(|&it| Some(it) != first));
                let tips = star.map(|dart| self.origin(dart ^ 1));
                pending.extend(tips.filter(|&tip| !std::mem::replace(&mut is_reached[tip], true)));
            }
            found.push(best);
        }
        Ok(found)
    }
}

impl<'a> Builder<'a> {
    fn new(limit: Limit, watch: &'a Watch<'a>) -> Self {
        Builder { nodes: Nodes::default(), edges: Vec::new(), limit, watch }
    }

    fn add_rings(&mut self, rings: &[Ring], operand: usize) -> Result {
        for ring in rings {
            let mut edge = Edge::default();
            edge.step[operand] = ring.side;
            self.add_path(&ring.path, edge)?;
        }
        Ok(())
    }

    fn add_lines(&mut self, lines: &[Path], operand: usize) -> Result {
        let mut edge = Edge::default();
        edge.of_line[operand] = true;
        lines.iter().try_for_each(|line| self.add_path(line, edge))
    }

    fn add_path(&mut self, path: &[Coord], model: Edge) -> Result {
        let (mut previous, mut starts_path) = (None, true);
        for &vertex in path {
            let to = self.nodes.add(vertex);
            if let Some(from) = previous.replace(to).filter(|&from| from != to) {
                self.add(Edge { from, to, starts_path: std::mem::take(&mut starts_path), ..model })?;
            }
        }
        Ok(())
    }

    fn add_point(&mut self, point: Coord) -> Result {
        let node = self.nodes.add(point);
        self.add(Edge { from: node, to: node, ..Edge::default() })
    }

    fn add(&mut self, edge: Edge) -> Result {
        if self.limit == Limit::Size && self.edges.len() == MAX_EDGES {
            return Err(Fault::TooManyEdges.into());
        }
        self.edges.push(edge);
        self.watch.spend(1)
    }

    fn build(mut self) -> Result<Graph> {
        let Noded { edges: all_edges, tree, has_overlaps } = node(&mut self.nodes, self.edges, self.limit, self.watch)?;
        let edges = all_edges.iter().copied().filter(|edge| edge.from != edge.to).collect();
        let mut graph = Graph { nodes: self.nodes, edges, has_overlaps, ..Graph::default() };
        let first_darts = graph.sort_darts(self.watch)?;
        graph.number_pieces();
        graph.wind(&first_darts, &all_edges, &tree, self.watch)?;
        Ok(graph)
    }
}
