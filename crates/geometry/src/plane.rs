//! Points, edges and rings on the map, where longitude and latitude are plain x and y.
//!
//! The map's frame is the date line, twice, and the two poles.

use geo::kernels::RobustKernel;
use geo::{Coord, Kernel, Line, Orientation, Vector2DOps};
use rstar::AABB;

/// A vertex this many degrees from an edge, about 0.1 micrometres, is on it. A computed crossing misses its edges by a
/// few units in the last place of 180, so this cannot be much less; more would merge features that are apart.
pub(crate) const TOLERANCE: f64 = 1e-12;

pub(crate) type Envelope = AABB<[f64; 2]>;

/// The box of an edge, with the tolerance around it.
pub(crate) fn envelope(a: Coord, b: Coord) -> Envelope {
    AABB::from_corners(
        [a.x.min(b.x) - TOLERANCE, a.y.min(b.y) - TOLERANCE],
        [a.x.max(b.x) + TOLERANCE, a.y.max(b.y) + TOLERANCE],
    )
}

/// The box of the ray that runs west from a point.
pub(crate) fn westward(from: Coord) -> Envelope {
    AABB::from_corners([-180.0, from.y], [from.x, from.y])
}

/// What an edge adds to the winding number of a point, counted on the ray that runs west from it.
pub(crate) fn winding(edge: Line, point: Coord) -> i32 {
    if (edge.start.y <= point.y) == (edge.end.y <= point.y) {
        return 0;
    }
    match (edge.start.y > edge.end.y, turn(edge.start, edge.end, point)) {
        (true, Orientation::CounterClockwise) => 1,
        (false, Orientation::Clockwise) => -1,
        _ => 0,
    }
}

pub(crate) fn turn(a: Coord, b: Coord, c: Coord) -> Orientation {
    RobustKernel::orient2d(a, b, c)
}

pub(crate) fn coincide(a: Coord, b: Coord) -> bool {
    (a.x - b.x).abs() <= TOLERANCE && (a.y - b.y).abs() <= TOLERANCE
}

/// Whether a point lies on an edge, between its ends.
pub(crate) fn splits(point: Coord, edge: Line) -> bool {
    let (along, offset) = (edge.delta(), point - edge.start);
    along.wedge_product(offset).powi(2) <= TOLERANCE * TOLERANCE * along.magnitude_squared()
        && along.dot_product(offset) > 0.0
        && along.dot_product(point - edge.end) < 0.0
}

pub(crate) fn lies_on(point: Coord, edge: Line) -> bool {
    coincide(point, edge.start) || coincide(point, edge.end) || splits(point, edge)
}

/// Whether each edge has its ends on opposite sides of the other.
pub(crate) fn cross_properly(a: Line, b: Line) -> bool {
    let straddles = |a: Line, b: Line| {
        let (start, end) = (turn(a.start, a.end, b.start), turn(a.start, a.end, b.end));
        start != end && start != Orientation::Collinear && end != Orientation::Collinear
    };
    straddles(a, b) && straddles(b, a)
}

pub(crate) fn meet(a: Line, b: Line) -> bool {
    lies_on(a.start, b) || lies_on(a.end, b) || lies_on(b.start, a) || lies_on(b.end, a) || cross_properly(a, b)
}

/// Where two edges cross. The answer does not depend on their order or direction, and is exact along an axis.
pub(crate) fn crossing(a: Line, b: Line) -> Coord {
    let forward = |edge: Line| if edge.start.x_y() <= edge.end.x_y() { edge } else { Line::new(edge.end, edge.start) };
    let key = |edge: Line| (edge.dx() == 0.0 || edge.dy() == 0.0, edge.start.x_y(), edge.end.x_y());
    let (a, b) = (forward(a), forward(b));
    // If either edge follows an axis, `b` does.
    let (a, b) = if key(a) <= key(b) { (a, b) } else { (b, a) };
    let (part, whole) = if b.dx() == 0.0 {
        (b.start.x - a.start.x, a.dx())
    } else if b.dy() == 0.0 {
        (b.start.y - a.start.y, a.dy())
    } else {
        ((b.start - a.start).wedge_product(b.delta()), a.delta().wedge_product(b.delta()))
    };
    let at = if whole == 0.0 { a.start } else { a.start + a.delta() * part / whole };
    let within = |value: f64, p: f64, q: f64| value.max(p.min(q)).min(p.max(q));
    Coord {
        x: within(within(at.x, a.start.x, a.end.x), b.start.x, b.end.x),
        y: within(within(at.y, a.start.y, a.end.y), b.start.y, b.end.y),
    }
}

pub(crate) fn edges(path: &[Coord]) -> impl Iterator<Item = Line> + '_ {
    path.windows(2).map(|pair| Line::new(pair[0], pair[1]))
}

/// Twice the area of a ring, positive if it runs anticlockwise.
pub(crate) fn signed_area(ring: &[Coord]) -> f64 {
    // Detours along a pole are huge and cancel exactly. Summed with the rest, they would swamp a small ring.
    let mut sums = [0.0; 2];
    for edge in edges(ring) {
        let is_detour = along_pole(edge) && edge.dx().abs() == 360.0;
        sums[usize::from(is_detour)] -= edge.dx() * ((edge.start.y - ring[0].y) + (edge.end.y - ring[0].y));
    }
    sums[0] + sums[1]
}

pub(crate) fn on_frame(point: Coord) -> bool {
    point.x.abs() == 180.0 || point.y.abs() == 90.0
}

pub(crate) fn along_date_line(edge: Line) -> bool {
    edge.start.x.abs() == 180.0 && edge.dx() == 0.0
}

/// Whether an edge is, on the globe, no more than a pole.
pub(crate) fn along_pole(edge: Line) -> bool {
    edge.start.y.abs() == 90.0 && edge.dy() == 0.0
}

pub(crate) fn along_frame(edge: Line) -> bool {
    along_date_line(edge) || along_pole(edge)
}

/// One name for all the points of the map that are the same place on the globe.
pub(crate) fn canonical(point: Coord) -> Coord {
    if point.y.abs() == 90.0 || point.x == -180.0 { Coord { x: 180.0, y: point.y } } else { point }
}

/// Orders points by longitude, then latitude.
pub(crate) fn compare(a: Coord, b: Coord) -> std::cmp::Ordering {
    (a.x + 0.0).total_cmp(&(b.x + 0.0)).then((a.y + 0.0).total_cmp(&(b.y + 0.0)))
}
