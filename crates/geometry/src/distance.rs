//! The least geodesic distance between two geometries that do not intersect.
//!
//! Pairs of cells, one from each geometry's tree of edges, are taken in the order of a lower bound on their distance,
//! and the larger cell is split. When both are short edges the distance is solved, and the search ends once no pair
//! that is left can do better.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use geo::{Coord, Line, Vector2DOps};
use rstar::{ParentNode, RTreeNode};

use crate::bounds::Bounds;
use crate::ellipsoid::{self, GREATEST_RADIUS, LEAST_RADIUS, metres_of};
use crate::error::Result;
use crate::flat::{Flat, Segment};
use crate::plane::{along_pole, compare};
use crate::watch::Watch;

/// Edges are halved down to this many degrees, and then taken to have one nearest point. Longer ones bend enough to
/// have two; shorter ones take more steps.
const SHORT: f64 = 0.25;

/// The metres by which the answer may be too great, so that pairs that tie need not all be solved.
const SLACK: f64 = 1e-4;

/// How many pairs may wait in order, at about 100 bytes each. Further ones are searched depth first, which takes next
/// to no memory but solves more pairs than it needs to.
const MAX_WAITING: usize = 500_000;

/// What solving a pair of edges counts for with the watch. It takes from four geodesics to a few dozen.
const SOLVING_STEPS: usize = 32;

pub(crate) fn between(a: &Flat, b: &Flat, watch: &Watch) -> Result<f64> {
    search(a, b, None, watch)
}

/// Whether [`between`] gives at most `metres`. It is the same search, ended as soon as that is clear.
pub(crate) fn is_within(a: &Flat, b: &Flat, metres: f64, watch: &Watch) -> Result<bool> {
    Ok(search(a, b, Some(metres), watch)? <= metres)
}

pub(crate) fn points_are_within(a: Coord, b: Coord, metres: f64) -> bool {
    let angle = least_angle(Bounds::at(a), Bounds::at(b));
    angle * LEAST_RADIUS - SLACK <= metres
        && (angle * GREATEST_RADIUS + SLACK <= metres || ellipsoid::distance(a, b) <= metres)
}

fn search(a: &Flat, b: &Flat, enough: Option<f64>, watch: &Watch) -> Result<f64> {
    // A fixed order of the operands makes the result symmetric to the last bit.
    let first_difference = a.vertices().zip(b.vertices()).map(|(p, q)| compare(p, q)).find(|order| order.is_ne());
    let (a, b) = if first_difference == Some(Ordering::Greater) { (b, a) } else { (a, b) };
    let mut best = f64::INFINITY;
    let (mut pairs, mut deep) = (BinaryHeap::new(), Vec::new());
    for p in Cell::roots(a, watch)? {
        pairs.extend(Cell::roots(b, watch)?.map(|q| Pair::new([p, q], 0.0)));
    }
    while let Some((pair, is_least)) = deep.pop().map(|pair| (pair, false)).or_else(|| Some((pairs.pop()?, true))) {
        watch.spend(1)?;
        let is_useless = pair.at_least >= best - SLACK;
        let is_too_far = enough.is_some_and(|metres| pair.at_least > metres + SLACK);
        if enough.is_some_and(|metres| best <= metres) || (is_least && (is_useless || is_too_far)) {
            break;
        }
        if is_useless {
            continue;
        }
        let [p, q] = pair.cells;
        let has_room = deep.is_empty() && pairs.len() < MAX_WAITING;
        let mut add = |pair| if has_room { pairs.push(pair) } else { deep.push(pair) };
        if !pair.is_refined {
            let at_least = pair.at_least.max(geodesic_bound(p.bounds(), q.bounds()));
            add(Pair { at_least, is_refined: true, ..pair });
        } else if let (Some(p), Some(q)) = (p.short_edge(), q.short_edge()) {
            watch.spend(SOLVING_STEPS)?;
            best = best.min(between_edges(p, q));
        } else {
            let larger =
                q.short_edge().is_none() && (p.short_edge().is_some() || reach(q.bounds()) > reach(p.bounds()));
            let side = usize::from(larger);
            pair.cells[side].split(|part| {
                let mut cells = pair.cells;
                cells[side] = part;
                let new = Pair::new(cells, pair.at_least);
                if new.at_least < best - SLACK {
                    add(new);
                }
            });
        }
    }
    Ok(best)
}

#[derive(Clone, Copy)]
enum Cell<'a> {
    Node(&'a ParentNode<Segment>),
    Edge(Line),
}

impl<'a> Cell<'a> {
    fn roots(flat: &'a Flat, watch: &Watch) -> Result<impl Iterator<Item = Self> + use<'a>> {
        let (point, index) = match flat.points[..] {
            [point] if flat.dimension() == Some(0) => (Some(Cell::Edge(Line::new(point, point))), None),
            _ => (None, Some(flat.index(watch)?)),
        };
        Ok(index.into_iter().flat_map(|index| index.roots().map(Cell::Node)).chain(point))
    }

    fn bounds(self) -> Bounds {
        match self {
            Cell::Node(node) => {
                let ([west, south], [east, north]) = (node.envelope().lower(), node.envelope().upper());
                Bounds { west, south: south.max(-90.0), east, north: north.min(90.0) }
            }
            Cell::Edge(edge) => Bounds::at(edge.start).joined(Bounds::at(edge.end)),
        }
    }

    fn short_edge(self) -> Option<Line> {
        match self {
            Cell::Edge(edge) if along_pole(edge) => Some(Line::new(edge.start, edge.start)),
            Cell::Edge(edge) if edge.dx().abs().max(edge.dy().abs()) <= SHORT => Some(edge),
            _ => None,
        }
    }

    fn split(self, mut each: impl FnMut(Cell<'a>)) {
        match self {
            Cell::Node(node) => node.children().iter().for_each(|child| match child {
                RTreeNode::Parent(node) => each(Cell::Node(node)),
                RTreeNode::Leaf(segment) => each(Cell::Edge(segment.line)),
            }),
            Cell::Edge(Line { start, end }) => {
                let middle = (start + end) / 2.0;
                each(Cell::Edge(Line::new(start, middle)));
                each(Cell::Edge(Line::new(middle, end)));
            }
        }
    }
}

struct Pair<'a> {
    cells: [Cell<'a>; 2],
    at_least: f64,
    /// Whether the bound that costs a geodesic has been applied. Most pairs are dropped before they need it.
    is_refined: bool,
}

impl<'a> Pair<'a> {
    fn new(cells: [Cell<'a>; 2], known: f64) -> Self {
        let at_least = known.max(least_angle(cells[0].bounds(), cells[1].bounds()) * LEAST_RADIUS);
        Pair { cells, at_least, is_refined: false }
    }
}

impl Ord for Pair<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.at_least.total_cmp(&self.at_least)
    }
}

impl PartialOrd for Pair<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Pair<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Pair<'_> {}

/// The degrees of longitude between two boxes, the short way.
fn longitude_gap(a: Bounds, b: Bounds) -> f64 {
    let direct = (a.west - b.east).max(b.west - a.east);
    direct.min(360.0 - (a.east.max(b.east) - a.west.min(b.west))).max(0.0)
}

/// A lower bound on the angle between two boxes on a sphere, by the haversine formula. It is exact for points.
fn least_angle(a: Bounds, b: Bounds) -> f64 {
    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let narrowest = |bounds: Bounds| bounds.north.max(-bounds.south).to_radians().cos();
    let latitude_gap = (a.south - b.north).max(b.south - a.north).max(0.0);
    let sum = haversine(latitude_gap) + narrowest(a) * narrowest(b) * haversine(longitude_gap(a, b));
    2.0 * sum.sqrt().min(1.0).asin()
}

/// A lower bound in metres that, unlike the sphere's, closes in on the distance as the boxes shrink.
fn geodesic_bound(a: Bounds, b: Bounds) -> f64 {
    let (lower, upper) = if a.north < b.south { (a, b) } else { (b, a) };
    if longitude_gap(a, b) == 0.0 {
        // One is due north of the other, or they overlap.
        let (from, to) = (Coord { x: 0.0, y: lower.north }, Coord { x: 0.0, y: upper.south });
        return if from.y < to.y { ellipsoid::distance(from, to) } else { 0.0 };
    }
    let centre = |of: Bounds| Coord { x: (of.west + of.east) / 2.0, y: (of.south + of.north) / 2.0 };
    ellipsoid::distance(centre(a), centre(b)) - reach(a) - reach(b)
}

/// No point of a box is more metres than this from its centre.
fn reach(bounds: Bounds) -> f64 {
    let widest = 0f64.max(bounds.south).min(bounds.north);
    let east = metres_of(Coord { x: bounds.east - bounds.west, y: 0.0 }, widest).x;
    east.hypot((bounds.north - bounds.south).to_radians() * GREATEST_RADIUS) / 2.0
}

/// A distance between points on two edges, and how fast half its square grows along each edge.
#[derive(Clone, Copy)]
struct Sample {
    metres: f64,
    slopes: [f64; 2],
}

fn between_edges(a: Line, b: Line) -> f64 {
    let sample = |p: Coord, q: Coord| {
        let (metres, [leaving, arriving]) = ellipsoid::geodesic(p, q);
        let rates = [-leaving.dot_product(metres_of(a.delta(), p.y)), arriving.dot_product(metres_of(b.delta(), q.y))];
        Sample { metres, slopes: rates.map(|rate| rate * metres) }
    };
    // Two curved edges can be nearest in both their middles, so one search runs inside the other.
    nearest_along(a, 0, |p| nearest_along(b, 1, |q| sample(p, q))).metres
}

/// Finds where the slope changes sign. It is mostly near linear, so that false position takes a step or two; for when
/// it is not, every third step is a bisection.
fn nearest_along(edge: Line, side: usize, sample: impl Fn(Coord) -> Sample) -> Sample {
    const MAX_STEPS: usize = 90;
    let start = sample(edge.start);
    if edge.start == edge.end {
        return start;
    }
    let end = sample(edge.end);
    let mut best = if start.metres <= end.metres { start } else { end };
    let (mut low, mut high) = ((0.0, start.slopes[side]), (1.0, end.slopes[side]));
    for step in 0..MAX_STEPS {
        // No point in between is lower than the tangents at the ends allow.
        if high.1.min(-low.1) * (high.0 - low.0) <= SLACK / 10.0 * best.metres {
            break;
        }
        let t = low.0 + (high.0 - low.0) * if step % 3 == 2 { 0.5 } else { low.1 / (low.1 - high.1) };
        let next = sample(edge.start + edge.delta() * t);
        best = if next.metres <= best.metres { next } else { best };
        *(if next.slopes[side] < 0.0 { &mut low } else { &mut high }) = (t, next.slopes[side]);
    }
    best
}
