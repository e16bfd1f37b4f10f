//! All that lies within some metres of a geometry.
//!
//! Each edge gets a capsule, whose outline is found along true geodesics and so is right anywhere on the globe. The
//! capsules are merged in pairs, which drops inner vertices early; all at once, they would cross quadratically often.

use geo::{Coord, Line, LineString, Simplify};

use crate::cut::cut_ring;
use crate::ellipsoid::{GREATEST_RADIUS, destination, metres_of};
use crate::error::{Fault, Result};
use crate::flat::{Flat, Ring, dissolve};
use crate::noding::MAX_EDGES;
use crate::overlay::{Overlay, outline};
use crate::plane::{along_pole, compare, edges, signed_area};
use crate::rings::polygons;
use crate::shape::{Path, Shape};
use crate::watch::Watch;

/// The degrees between vertices on a circle. Its 64 edges then fall short of the radius by 0.12%.
const ARC_STEP: f64 = 360.0 / 64.0;
/// The share of the radius by which an edge may miss the true outline. It is a little more than a circle's edges do.
const SAG: f64 = 0.0015;
/// The share of the radius below which detail is dropped from the input.
const DETAIL: f64 = 0.001;
/// An outline through a pole never becomes straight on the map. After this many halvings it is close enough.
const MAX_HALVINGS: u32 = 24;
/// Each capsule takes about a third of a millisecond, and rules have no way to stop the work.
pub(crate) const MAX_CAPSULES: usize = 50_000;

pub(crate) fn buffer(flat: &Flat, metres: f64, watch: &Watch) -> Result<Shape> {
    let radius = metres.abs();
    // Beyond a quarter of the globe, a capsule's outline no longer tells its inside from its outside.
    if metres != 0.0 && !(1e-3..=1e7).contains(&radius) {
        return Err(Fault::Radius(metres).into());
    }
    let mut spines = Vec::new();
    if metres != 0.0 {
        let outline = outline(flat, watch)?;
        let mut lines = outline.iter().filter_map(|part| if let Shape::Line(path) = part { Some(path) } else { None });
        lines.try_for_each(|path| add_spines(path, metres, &mut spines, watch))?;
    }
    if metres > 0.0 {
        flat.lines.iter().try_for_each(|path| add_spines(path, metres, &mut spines, watch))?;
        check_count(spines.len() + flat.points.len(), metres)?;
        // In this order, neighbours are merged first.
        let mut points = flat.points.clone();
        points.sort_by(|&a, &b| compare(a, b));
        spines.extend(points.into_iter().map(|point| Line::new(point, point)));
    }
    let margin = merged_capsules(&spines, radius, watch)?;
    if flat.rings.is_empty() {
        return Ok(Shape::gather(polygons(margin, watch)?).map_or(Shape::empty(Some(2)), Shape::pinned));
    }
    let overlay = if metres < 0.0 { Overlay::Difference } else { Overlay::Union };
    let margin = Flat::of_rings(margin.into_iter().map(clockwise).collect());
    overlay.of(&Flat::of_rings(flat.rings.clone()), &margin, watch)
}

fn check_count(capsules: usize, metres: f64) -> Result {
    if capsules > MAX_CAPSULES { Err(Fault::TooDetailed(metres).into()) } else { Ok(()) }
}

/// Adds the edges of a path, simplified, and cut so short that no capsule goes round the globe.
fn add_spines(path: &[Coord], metres: f64, spines: &mut Vec<Line>, watch: &Watch) -> Result {
    // Simplifying recurses, and can take quadratic time, so it gets a stretch at a time.
    const STRETCH: usize = 1000;
    const LONGEST: f64 = 30.0;
    let detail = (metres.abs() * DETAIL / GREATEST_RADIUS).to_degrees();
    for start in (0..path.len() - 1).step_by(STRETCH) {
        let stretch = LineString(path[start..path.len().min(start + STRETCH + 1)].to_vec()).simplify(detail);
        for edge in edges(&stretch.0) {
            let steps = (edge.dx().abs().max(edge.dy().abs()) / LONGEST).ceil().max(1.0);
            let at = |step: u32| point_at(edge, f64::from(step) / steps);
            spines.extend((0..steps as u32).map(|step| Line::new(at(step), at(step + 1))));
        }
        check_count(spines.len(), metres)?;
        watch.spend(STRETCH)?;
    }
    Ok(())
}

fn point_at(edge: Line, share: f64) -> Coord {
    if share == 1.0 { edge.end } else { edge.start + edge.delta() * share }
}

fn clockwise(path: Path) -> Ring {
    Ring { path, side: -1 }
}

fn merged_capsules(spines: &[Line], radius: f64, watch: &Watch) -> Result<Vec<Path>> {
    let rings: Vec<Ring> = match spines {
        [] => Vec::new(),
        &[spine] => capsule(spine, radius, watch)?,
        _ => {
            let (first, second) = spines.split_at(spines.len() / 2);
            let halves = [merged_capsules(first, radius, watch)?, merged_capsules(second, radius, watch)?];
            halves.into_iter().flatten().map(clockwise).collect()
        }
    };
    Ok(dissolve(&rings, watch)?.into_iter().map(|ring| ring.path).collect())
}

/// Rings that wind round just the points within the radius of an edge.
fn capsule(spine: Line, radius: f64, watch: &Watch) -> Result<Vec<Ring>> {
    let mut pen = Pen { path: Path::new(), radius, watch };
    if spine.start == spine.end || along_pole(spine) {
        pen.arc(spine.start, 90.0, 360.0)?;
    } else {
        for edge in [spine, Line::new(spine.end, spine.start)] {
            let left = |at: Coord| {
                let heading = metres_of(edge.delta(), at.y);
                heading.x.atan2(heading.y).to_degrees() - 90.0
            };
            let side = |share: f64| destination(point_at(edge, share), left(point_at(edge, share)), radius);
            // A long side can bend both ways, so that its middle alone would seem to be on a straight edge.
            let is_long = edge.dx().abs().max(edge.dy().abs()) > 0.1;
            pen.curve(&side, if is_long { &[0.0, 0.5, 1.0] } else { &[0.0, 1.0] })?;
            pen.arc(edge.end, left(edge.end), 180.0)?;
        }
    }
    let mut ring = pen.path;
    ring.extend(ring.first().copied());
    let ring = cut_ring(&ring, -90.0);
    // Cut like that, the ring leaves out the north pole. If the capsule holds that pole, the ring comes out
    // anticlockwise, as a hole in the whole map.
    let frame = [(-180.0, -90.0), (-180.0, 90.0), (180.0, 90.0), (180.0, -90.0), (-180.0, -90.0)];
    let frame = (signed_area(&ring) > 0.0).then(|| frame.map(Coord::from).to_vec());
    Ok([ring].into_iter().chain(frame).map(clockwise).collect())
}

/// Draws curves on the globe with edges that are straight on the map.
struct Pen<'a> {
    path: Path,
    radius: f64,
    watch: &'a Watch<'a>,
}

impl Pen<'_> {
    /// A clockwise arc. Its vertices are at fixed azimuths, so that capsules that share an end share them too.
    fn arc(&mut self, centre: Coord, from: f64, sweep: f64) -> Result {
        let radius = self.radius;
        let fixed = (1..).map(|step| ((from / ARC_STEP).floor() + f64::from(step)) * ARC_STEP);
        let inner = fixed.take_while(|&azimuth| azimuth < from + sweep);
        let azimuths: Vec<f64> = [from].into_iter().chain(inner).chain([from + sweep]).collect();
        self.curve(&|azimuth| destination(centre, azimuth, radius), &azimuths)
    }

    /// Draws through each stop but the last, where the next curve starts.
    fn curve(&mut self, at: &impl Fn(f64) -> Coord, stops: &[f64]) -> Result {
        let stops: Vec<(f64, Coord)> = stops.iter().map(|&stop| (stop, at(stop))).collect();
        stops.windows(2).try_for_each(|pair| self.stretch(at, pair[0], pair[1], 0))
    }

    fn stretch(&mut self, at: &impl Fn(f64) -> Coord, from: (f64, Coord), to: (f64, Coord), halvings: u32) -> Result {
        let middle = ((from.0 + to.0) / 2.0, at((from.0 + to.0) / 2.0));
        let (whole, half) = (short_step(from.1, to.1), short_step(from.1, middle.1));
        let miss = metres_of(half - whole / 2.0, middle.1.y);
        if halvings < MAX_HALVINGS && (whole.x.abs() > 45.0 || miss.x.hypot(miss.y) > self.radius * SAG) {
            self.stretch(at, from, middle, halvings + 1)?;
            self.stretch(at, middle, to, halvings + 1)
        } else {
            // With both names for the date line in use, an edge between them would span the map.
            self.path.push(if from.1.x == -180.0 { Coord { x: 180.0, y: from.1.y } } else { from.1 });
            if self.path.len() > MAX_EDGES { Err(Fault::TooManyEdges.into()) } else { self.watch.spend(1) }
        }
    }
}

fn short_step(from: Coord, to: Coord) -> Coord {
    let step = to - from;
    if step.x.abs() > 180.0 { Coord { x: step.x - 360f64.copysign(step.x), y: step.y } } else { step }
}
