//! Where each node and edge of a graph lies in each operand, once the map is glued back into a globe.

use foldhash::HashMap;

use crate::error::Result;
use crate::flat::{Flat, Location};
use crate::graph::Graph;
use crate::plane::{along_date_line, along_pole, canonical, on_frame};
use crate::watch::Watch;

pub(crate) struct Places {
    pub graph: Graph,
    /// For each node, the first that is the same place on the globe.
    pub same: Vec<usize>,
    /// `None` for a node that repeats an earlier one.
    pub nodes: Vec<Option<[Location; 2]>>,
    /// `None` for an edge along a pole, or one that repeats an earlier edge on the other side of the date line.
    pub edges: Vec<Option<EdgePlace>>,
}

#[derive(Clone, Copy)]
pub(crate) struct EdgePlace {
    /// For each side, whether each operand has area there.
    pub sides: [[bool; 2]; 2],
    of_line: [bool; 2],
}

/// What an operand has at a place. Where it has several of these, the last decides.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cover {
    Nothing,
    PointOrLine,
    LineEnd,
    Area,
    Outline,
}

impl Places {
    pub fn new(operands: [&Flat; 2], watch: &Watch) -> Result<Places> {
        let graph = Graph::of_pair(operands, watch)?;
        let same = same_places(&graph);
        let edges = edge_places(&graph, &same, watch)?;
        let mut covers = vec![[Cover::Nothing; 2]; same.len()];
        for (operand, flat) in operands.into_iter().enumerate() {
            let mut raise = |node: usize, cover: Cover| {
                let known = &mut covers[same[node]][operand];
                *known = cover.max(*known);
            };
            for (points, cover) in [(&flat.points, Cover::PointOrLine), (&flat.ends, Cover::LineEnd)] {
                for &at in points {
                    watch.spend(1)?;
                    graph.nodes.find(at).into_iter().for_each(|node| raise(node, cover));
                }
            }
            (0..same.len()).filter(|&node| graph.area_beside(node)[operand]).for_each(|node| raise(node, Cover::Area));
            for (edge, place) in graph.edges.iter().zip(&edges) {
                watch.spend(1)?;
                let cover = place.map_or(Cover::Nothing, |place| place.cover(operand));
                raise(edge.from, cover);
                raise(edge.to, cover);
            }
        }
        let located = |node: usize| (same[node] == node).then(|| covers[node].map(Cover::location));
        Ok(Places { nodes: (0..same.len()).map(located).collect(), graph, same, edges })
    }
}

impl EdgePlace {
    pub fn on(self) -> [Location; 2] {
        [0, 1].map(|operand| self.cover(operand).location())
    }

    fn cover(self, operand: usize) -> Cover {
        match self.sides.map(|side| side[operand]) {
            [true, true] => Cover::Area,
            [false, false] if self.of_line[operand] => Cover::PointOrLine,
            [false, false] => Cover::Nothing,
            _ => Cover::Outline,
        }
    }
}

impl Cover {
    fn location(self) -> Location {
        match self {
            Cover::Nothing => Location::Exterior,
            Cover::PointOrLine | Cover::Area => Location::Interior,
            Cover::LineEnd | Cover::Outline => Location::Boundary,
        }
    }
}

fn same_places(graph: &Graph) -> Vec<usize> {
    let mut first = HashMap::default();
    let same = |(node, &at)| {
        if !on_frame(at) {
            return node;
        }
        // The node on the eastern side names the place, as its twin's latitude may differ within the tolerance.
        let place = canonical(at);
        let latitude = graph.nodes.find(place).map_or(place.y, |twin| graph.nodes.positions[twin].y);
        *first.entry(latitude.to_bits()).or_insert(node)
    };
    graph.nodes.positions.iter().enumerate().map(same).collect()
}

fn edge_places(graph: &Graph, same: &[usize], watch: &Watch) -> Result<Vec<Option<EdgePlace>>> {
    let either = |a: [bool; 2], b: [bool; 2]| [a[0] || b[0], a[1] || b[1]];
    let mut places: Vec<Option<EdgePlace>> = Vec::with_capacity(graph.edges.len());
    let mut on_date_line = HashMap::default();
    for (number, edge) in graph.edges.iter().enumerate() {
        watch.spend(1)?;
        let line = graph.nodes.line(edge);
        let sides = [graph.area_left_of(2 * number), graph.area_left_of(2 * number + 1)];
        let place = if along_date_line(line) {
            // One side is off the map. The twin edge, if there is one, tells what is there on the globe.
            let on_map = either(sides[0], sides[1]);
            let (from, to) = (same[edge.from], same[edge.to]);
            let first = *on_date_line.entry((from.min(to), from.max(to))).or_insert(number);
            if let Some(Some(twin)) = places.get_mut(first) {
                twin.sides[1] = on_map;
                twin.of_line = either(twin.of_line, edge.of_line);
                None
            } else {
                Some(EdgePlace { sides: [on_map, [false; 2]], of_line: edge.of_line })
            }
        } else {
            (!along_pole(line)).then_some(EdgePlace { sides, of_line: edge.of_line })
        };
        places.push(place);
    }
    Ok(places)
}
