//! Intersections, unions, differences and boundaries, picked out of the graph of their operands.

use crate::error::Result;
use crate::flat::{Flat, Location};
use crate::places::{EdgePlace, Places};
use crate::plane::{along_frame, compare, edges};
use crate::rings::{polygons, trace};
use crate::shape::{Members, Path, Shape};
use crate::watch::Watch;

#[derive(Clone, Copy)]
pub(crate) enum Overlay {
    Intersection,
    Union,
    Difference,
    SymmetricDifference,
}

impl Overlay {
    /// The result's areas, then the lines that they do not cover, then the points that neither covers.
    pub fn of(self, a: &Flat, b: &Flat, watch: &Watch) -> Result<Shape> {
        let places = Places::new([a, b], watch)?;
        let graph = &places.graph;
        let keeps_place = |place: [Location; 2]| self.keeps(place.map(|location| location != Location::Exterior));
        let borders_area = |edge: EdgePlace| edge.sides.into_iter().any(|side| self.keeps(side));

        let mut parts = polygons(trace(graph, |face| self.keeps(face), watch)?, watch)?;
        parts.extend(lines(&places, |edge| keeps_place(edge.on()) && !borders_area(edge), watch)?);

        let mut is_covered: Vec<bool> = (0..places.nodes.len()).map(|n| self.keeps(graph.area_beside(n))).collect();
        for (edge, place) in graph.edges.iter().zip(&places.edges) {
            watch.spend(1)?;
            if place.is_some_and(|place| keeps_place(place.on()) || borders_area(place)) {
                is_covered[places.same[edge.from]] = true;
                is_covered[places.same[edge.to]] = true;
            }
        }
        let points = (0..places.nodes.len()).filter(|&n| !is_covered[n] && places.nodes[n].is_some_and(keeps_place));
        let mut points: Path = points.map(|node| graph.nodes.positions[node]).collect();
        points.sort_unstable_by(|&a, &b| compare(a, b));
        watch.spend(points.len())?;
        parts.extend(points.into_iter().map(|point| Shape::Point(Some(point))));

        let dimension = match self {
            Overlay::Intersection => a.dimension().min(b.dimension()),
            Overlay::Difference => a.dimension(),
            Overlay::Union | Overlay::SymmetricDifference => a.dimension().max(b.dimension()),
        };
        Ok(Shape::gather(parts).map_or(Shape::empty(dimension), Shape::pinned))
    }

    fn keeps(self, [in_a, in_b]: [bool; 2]) -> bool {
        match self {
            Overlay::Intersection => in_a && in_b,
            Overlay::Union => in_a || in_b,
            Overlay::Difference => in_a && !in_b,
            Overlay::SymmetricDifference => in_a != in_b,
        }
    }
}

/// The outline of a geometry's areas, and the ends of its lines outside them.
pub(crate) fn boundary(shape: &Shape, flat: &Flat, watch: &Watch) -> Result<Shape> {
    let mut parts = match shape {
        Shape::Polygon(rings) if !rings.iter().any(|ring| edges(ring).any(along_frame)) => {
            rings.iter().cloned().map(Shape::Line).collect()
        }
        _ => outline(flat, watch)?.into_iter().map(Shape::pinned).collect::<Vec<_>>(),
    };
    let areas = Flat::of_rings(if flat.ends.is_empty() { Vec::new() } else { flat.rings.clone() });
    for &end in &flat.ends {
        if areas.locate(end, watch)? == Location::Exterior {
            parts.push(Shape::Point(Some(end)));
        }
    }
    Ok(Shape::gather(parts).unwrap_or(match flat.dimension() {
        Some(2) => Shape::Multi(Members::Lines, Vec::new()),
        Some(1) => Shape::Multi(Members::Points, Vec::new()),
        _ => Shape::EMPTY,
    }))
}

/// The rings as lines on the map, less the stretches that are there only because the globe was cut open.
pub(crate) fn outline(flat: &Flat, watch: &Watch) -> Result<Vec<Shape>> {
    if flat.rings.iter().any(|ring| edges(&ring.path).any(along_frame)) {
        lines(&Places::new([flat, &Flat::default()], watch)?, |edge| edge.on()[0] == Location::Boundary, watch)
    } else {
        Ok(flat.rings.iter().map(|ring| Shape::Line(ring.path.clone())).collect())
    }
}

/// A line for each piece of the chosen edges.
fn lines(places: &Places, keeps: impl Fn(EdgePlace) -> bool, watch: &Watch) -> Result<Vec<Shape>> {
    let graph = &places.graph;
    let kept: Vec<usize> = (0..graph.edges.len()).filter(|&edge| places.edges[edge].is_some_and(&keeps)).collect();
    let line = |run: &[usize]| {
        watch.spend(run.len())?;
        let nodes = [graph.edges[run[0]].from].into_iter().chain(run.iter().map(|&edge| graph.edges[edge].to));
        Ok(Shape::Line(nodes.map(|node| graph.nodes.positions[node]).collect()))
    };
    kept.chunk_by(|&a, &b| a + 1 == b && graph.pieces[a] == graph.pieces[b]).map(line).collect()
}
