//! A geometry as a point set on the map: cut at the date line, with its areas checked and merged.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use geo::{Coord, Line};
use rstar::RTreeObject;

use crate::bounds::Bounds;
use crate::cut::{any_wraps, cut_line, cut_ring, nearer_pole};
use crate::error::{Fault, Result, Spot};
use crate::forest::Forest;
use crate::graph::Graph;
use crate::noding::Limit;
use crate::plane::{self, Envelope, canonical, compare, edges, signed_area};
use crate::rings::trace;
use crate::shape::{Path, Shape};
use crate::watch::Watch;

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
    index: OnceLock<Forest<Segment>>,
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
    pub fn checked(shape: &Shape, watch: &Watch) -> Result<Flat> {
        let mut flat = Flat::default();
        let mut polygons = 0;
        for part in shape.parts() {
            match part {
                Shape::Line(path) if path.len() == 1 => return Err(Fault::ShortLine(Spot(path[0])).into()),
                Shape::Polygon(rings) if !rings.is_empty() => {
                    polygons += 1;
                    flat.rings.extend(checked_polygon(rings, watch)?);
                }
                _ => flat.add_point_or_line(part),
            }
        }
        if polygons > 1 {
            let graph = Graph::of_rings(&flat.rings, Limit::Tangles, watch)?;
            if graph.has_overlaps || graph.stray_winding().is_some() {
                flat.rings = outline(&graph, watch)?;
            }
        }
        Ok(flat.finished())
    }

    /// Lays out a shape that was computed here, and so is valid.
    pub fn trusted(shape: &Shape, watch: &Watch) -> Result<Flat> {
        let mut flat = Flat::default();
        for part in shape.parts() {
            watch.spend(part.vertex_count())?;
            match part {
                Shape::Polygon(rings) if rings.iter().any(|ring| any_wraps(ring)) => {
                    flat.rings.extend(dissolve(&cut_polygon(rings), watch)?);
                }
                Shape::Polygon(rings) => flat.rings.extend(cut_polygon(rings)),
                _ => flat.add_point_or_line(part),
            }
        }
        Ok(flat.finished())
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

    pub fn index(&self, watch: &Watch) -> Result<&Forest<Segment>> {
        if let Some(index) = self.index.get() {
            return Ok(index);
        }
        let index = Forest::new(self.segments(), watch)?;
        Ok(self.index.get_or_init(|| index))
    }

    /// Visits at least the segments that reach into a box, and tells whether the visitor broke off.
    pub fn visit(
        &self,
        area: Envelope,
        watch: &Watch,
        mut visitor: impl FnMut(Segment) -> ControlFlow<()>,
    ) -> Result<bool> {
        // Up to this many vertices, looking at all of them is faster than a tree and takes no memory.
        const FEW: usize = 16;
        let parts = self.rings.len() + self.lines.len() + self.points.len();
        if parts <= FEW && self.size() <= FEW {
            watch.spend(FEW)?;
            Ok(self.segments().try_for_each(visitor).is_break())
        } else {
            Ok(self.index(watch)?.visit(area, watch, |&segment| visitor(segment))?.is_some())
        }
    }

    /// Where a point is. The answer holds on the globe unless the point is on the map's frame.
    pub fn locate(&self, point: Coord, watch: &Watch) -> Result<Location> {
        if !self.bounds.is_some_and(|bounds| bounds.intersects(Bounds::at(point))) {
            return Ok(Location::Exterior);
        }
        let area = if self.rings.is_empty() { plane::envelope(point, point) } else { plane::westward(point) };
        let (mut in_area, mut on_other) = (false, false);
        let on_ring = self.visit(area, watch, |Segment { line, of_ring }| {
            let is_on = plane::lies_on(point, line);
            if of_ring && is_on {
                return ControlFlow::Break(());
            }
            on_other |= is_on;
            in_area ^= of_ring && plane::winding(line, point) != 0;
            ControlFlow::Continue(())
        })?;
        let is_end = || self.ends.binary_search_by(|&end| compare(canonical(end), canonical(point))).is_ok();
        Ok(if on_ring || (!in_area && on_other && is_end()) {
            Location::Boundary
        } else if in_area || on_other {
            Location::Interior
        } else {
            Location::Exterior
        })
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
pub(crate) fn dissolve(rings: &[Ring], watch: &Watch) -> Result<Vec<Ring>> {
    outline(&Graph::of_rings(rings, Limit::Size, watch)?, watch)
}

fn outline(graph: &Graph, watch: &Watch) -> Result<Vec<Ring>> {
    Ok(trace(graph, |[inside, _]| inside, watch)?.into_iter().map(|path| Ring { path, side: -1 }).collect())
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
fn checked_polygon(rings: &[Path], watch: &Watch) -> Result<Vec<Ring>> {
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
    let graph = Graph::of_rings(&cut, Limit::Crossings, watch)?;
    if let Some(near) = graph.stray_winding() {
        return Err(Fault::Overlap(Spot(near)).into());
    }
    let is_clean = !graph.has_overlaps && cut.iter().all(|ring| signed_area(&ring.path) != 0.0);
    let outline = if is_clean && !graph.edges.is_empty() { cut } else { outline(&graph, watch)? };
    if outline.is_empty() { Err(Fault::NoArea(Spot(rings[0][0])).into()) } else { Ok(outline) }
}
