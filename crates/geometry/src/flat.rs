//! A geometry as a point set on the map: cut at the date line, with its areas checked and merged.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use geo::{Coord, Line};
use rstar::{RTree, RTreeObject};

use crate::bounds::Bounds;
use crate::cut::{any_wraps, cut_line, cut_ring, nearer_pole};
use crate::error::{Fault, Result, Spot};
use crate::graph::Graph;
use crate::noding::{Limit, MAX_SPLITS};
use crate::plane::{self, Envelope, canonical, compare, edges, signed_area};
use crate::rings::trace;
use crate::shape::{Path, Shape};

#[derive(Clone, Debug, Default)]
pub(crate) struct Flat {
    pub points: Vec<Coord>,
    pub lines: Vec<Path>,
    /// The outline of the areas. These rings neither cross nor share an edge.
    pub rings: Vec<Ring>,
    /// The places where an odd number of lines end, in the order of their canonical positions.
    pub ends: Vec<Coord>,
    /// `None` if there is nothing to bound.
    pub bounds: Option<Bounds>,
    index: OnceLock<RTree<Segment>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Ring {
    pub path: Path,
    /// 1 if the area is on the left of the path, -1 if it is on the right.
    pub side: i32,
}

/// An edge in the index. A point is an edge without length.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Segment {
    pub line: Line,
    of_ring: bool,
}

impl RTreeObject for Segment {
    type Envelope = Envelope;

    fn envelope(&self) -> Envelope {
        plane::envelope(self.line.start, self.line.end)
    }
}

/// Where a point is with respect to a geometry, in the order of a DE-9IM matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Location {
    Interior,
    Boundary,
    Exterior,
}

impl Flat {
    pub fn of_point(point: Coord) -> Flat {
        Flat { points: vec![point], ..Flat::default() }.finished()
    }

    pub fn of_rings(rings: Vec<Ring>) -> Flat {
        Flat { rings, ..Flat::default() }.finished()
    }

    /// Lays out a shape that came from outside, and refuses it if it is not a clear point set.
    pub fn checked(shape: &Shape) -> Result<Flat> {
        let mut flat = Flat::default();
        let mut polygons = 0;
        for part in shape.parts() {
            match part {
                Shape::Line(path) if path.len() == 1 => return Err(Fault::ShortLine(Spot(path[0])).into()),
                Shape::Polygon(rings) if !rings.is_empty() => {
                    polygons += 1;
                    flat.rings.extend(checked_polygon(rings)?);
                }
                _ => flat.add_point_or_line(part),
            }
        }
        if polygons > 1 {
            let graph = Graph::of_rings(&flat.rings, Limit::Tangles)?;
            if graph.has_overlaps || graph.stray_winding().is_some() {
                flat.rings = outline(&graph);
            }
        }
        // Relating a scribble takes memory for each of its crossings, and by then there is no way to refuse.
        if flat.lines.iter().map(Vec::len).sum::<usize>() > MAX_SPLITS.isqrt() {
            Graph::of_lines(&flat.lines, Limit::Tangles)?;
        }
        Ok(flat.finished())
    }

    /// Lays out a shape that was computed here, and so is valid.
    pub fn trusted(shape: &Shape) -> Flat {
        let mut flat = Flat::default();
        for part in shape.parts() {
            match part {
                Shape::Polygon(rings) if rings.iter().any(|ring| any_wraps(ring)) => {
                    flat.rings.extend(dissolve(&cut_polygon(rings)));
                }
                Shape::Polygon(rings) => flat.rings.extend(cut_polygon(rings)),
                _ => flat.add_point_or_line(part),
            }
        }
        flat.finished()
    }

    fn add_point_or_line(&mut self, part: &Shape) {
        match part {
            Shape::Point(point) => self.points.extend(point),
            Shape::Line(path) if !path.is_empty() => {
                let before = self.lines.len();
                let has_length = |stretch: &Path| {
                    edges(stretch).any(|edge| !plane::along_pole(edge) && !plane::coincide(edge.start, edge.end))
                };
                self.lines.extend(cut_line(path).into_iter().filter(has_length));
                if self.lines.len() == before {
                    self.points.push(path[0]);
                }
            }
            _ => {}
        }
    }

    fn finished(mut self) -> Flat {
        let mut tips: Vec<Coord> = self.lines.iter().flat_map(|line| [line[0], line[line.len() - 1]]).collect();
        tips.sort_by(|&a, &b| compare(canonical(a), canonical(b)));
        let meetings = tips.chunk_by(|&a, &b| canonical(a) == canonical(b));
        self.ends = meetings.filter(|tips| tips.len() % 2 == 1).map(|tips| tips[0]).collect();
        self.bounds = Bounds::around(self.vertices());
        self
    }

    /// The rings, the lines, and each point as a path of its own.
    pub fn paths(&self) -> impl Iterator<Item = &[Coord]> {
        let rings = self.rings.iter().map(|ring| ring.path.as_slice());
        rings.chain(self.lines.iter().map(Vec::as_slice)).chain(self.points.chunks(1))
    }

    pub fn vertices(&self) -> impl Iterator<Item = Coord> {
        self.paths().flatten().copied()
    }

    pub fn size(&self) -> usize {
        self.paths().map(<[Coord]>::len).sum()
    }

    pub fn segments(&self) -> impl Iterator<Item = Segment> {
        let rings = self.rings.iter().flat_map(|ring| edges(&ring.path)).map(|line| Segment { line, of_ring: true });
        let points = self.points.iter().map(|&point| Line::new(point, point));
        let others = self.lines.iter().flat_map(|line| edges(line)).chain(points);
        rings.chain(others.map(|line| Segment { line, of_ring: false }))
    }

    pub fn index(&self) -> &RTree<Segment> {
        self.index.get_or_init(|| RTree::bulk_load(self.segments().collect()))
    }

    /// Visits at least the segments that reach into a box, until the visitor stops.
    pub fn visit(&self, area: Envelope, mut visitor: impl FnMut(Segment) -> ControlFlow<()>) -> ControlFlow<()> {
        // Up to this many vertices, looking at all of them is faster than a tree and takes no memory.
        const FEW: usize = 16;
        let parts = self.rings.len() + self.lines.len() + self.points.len();
        if parts <= FEW && self.size() <= FEW {
            self.segments().try_for_each(visitor)
        } else {
            self.index().locate_in_envelope_intersecting_int(area, |&segment| visitor(segment))
        }
    }

    /// Where a point is. The answer holds on the globe unless the point is on the map's frame.
    pub fn locate(&self, point: Coord) -> Location {
        if !self.bounds.is_some_and(|bounds| bounds.intersects(Bounds::at(point))) {
            return Location::Exterior;
        }
        let area = if self.rings.is_empty() { plane::envelope(point, point) } else { plane::westward(point) };
        let (mut in_area, mut on_other) = (false, false);
        let on_ring = self.visit(area, |Segment { line, of_ring }| {
            let is_on = plane::lies_on(point, line);
            if of_ring && is_on {
                return ControlFlow::Break(());
            }
            on_other |= is_on;
            in_area ^= of_ring && plane::winding(line, point) != 0;
            ControlFlow::Continue(())
        });
        let is_end = || self.ends.binary_search_by(|&end| compare(canonical(end), canonical(point))).is_ok();
        if on_ring.is_break() || (!in_area && on_other && is_end()) {
            Location::Boundary
        } else if in_area || on_other {
            Location::Interior
        } else {
            Location::Exterior
        }
    }

    pub fn dimension(&self) -> Option<u8> {
        [(2, self.rings.len()), (1, self.lines.len()), (0, self.points.len())]
            .into_iter()
            .find_map(|(dimension, parts)| (parts > 0).then_some(dimension))
    }
}

impl Ring {
    /// Whether the ring is the map's frame, which bounds nothing on the globe.
    pub fn is_frame(&self) -> bool {
        edges(&self.path).all(plane::along_frame)
    }
}

/// The outline of all that some rings wind round, however they cross and overlap.
pub(crate) fn dissolve(rings: &[Ring]) -> Vec<Ring> {
    Graph::of_rings(rings, Limit::None).map(|graph| outline(&graph)).unwrap_or_default()
}

fn outline(graph: &Graph) -> Vec<Ring> {
    trace(graph, |[inside, _]| inside).into_iter().map(|path| Ring { path, side: -1 }).collect()
}

fn cut_polygon(rings: &[Path]) -> Vec<Ring> {
    let cut = |(number, ring): (usize, &Path)| {
        let path = cut_ring(ring, if any_wraps(ring) { nearer_pole(ring) } else { 90.0 });
        let side = if (signed_area(&path) > 0.0) == (number == 0) { 1 } else { -1 };
        Ring { path, side }
    };
    rings.iter().enumerate().map(cut).collect()
}

/// A polygon is sound if its shell, less its holes, winds round every point once or not at all.
fn checked_polygon(rings: &[Path]) -> Result<Vec<Ring>> {
    for ring in rings {
        let &start = ring.first().ok_or(Fault::EmptyRing)?;
        if ring.len() >= 3 && ring.last() != Some(&start) {
            return Err(Fault::OpenRing(Spot(start)).into());
        }
        if ring.len() < 4 {
            return Err(Fault::ShortRing(Spot(start)).into());
        }
    }
    let cut = cut_polygon(rings);
    let graph = Graph::of_rings(&cut, Limit::Crossings)?;
    if let Some(near) = graph.stray_winding() {
        return Err(Fault::Overlap(Spot(near)).into());
    }
    let is_clean = !graph.has_overlaps && cut.iter().all(|ring| signed_area(&ring.path) != 0.0);
    let outline = if is_clean && !graph.edges.is_empty() { cut } else { outline(&graph) };
    if outline.is_empty() { Err(Fault::NoArea(Spot(rings[0][0])).into()) } else { Ok(outline) }
}
