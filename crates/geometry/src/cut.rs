//! Cuts lines and rings open at the date line, so that they lie on the map.

use geo::Coord;

use crate::plane::edges;
use crate::shape::Path;

/// Whether an edge goes the short way, across the date line.
pub(crate) fn wraps(from: Coord, to: Coord) -> bool {
    (to.x - from.x).abs() > 180.0 && (from.x.abs() != 180.0 || to.x.abs() != 180.0)
}

pub(crate) fn any_wraps(path: &[Coord]) -> bool {
    edges(path).any(|edge| wraps(edge.start, edge.end))
}

/// Where an edge that wraps leaves the map, and where it comes back.
fn exit_and_entry(from: Coord, to: Coord) -> (Coord, Coord) {
    let (east, west) = if from.x > to.x { (from, to) } else { (to, from) };
    let (before, after) = (180.0 - east.x, west.x + 180.0);
    let y = if after == 0.0 { west.y } else { east.y + (west.y - east.y) * before / (before + after) };
    let (x, y) = (180f64.copysign(from.x), y.clamp(-90.0, 90.0));
    (Coord { x, y }, Coord { x: -x, y })
}

/// The stretches of a line between its crossings, without repeated points.
pub(crate) fn cut_line(path: &[Coord]) -> Vec<Path> {
    let mut stretches = Vec::new();
    let mut stretch: Path = path.first().copied().into_iter().collect();
    for edge in edges(path) {
        if wraps(edge.start, edge.end) {
            let (exit, entry) = exit_and_entry(edge.start, edge.end);
            stretch.push(exit);
            stretches.push(std::mem::replace(&mut stretch, vec![entry]));
        }
        stretch.push(edge.end);
    }
    stretches.push(stretch);
    stretches.iter_mut().for_each(Vec::dedup);
    stretches
}

/// A ring that gets from each exit to the next entry along the map's frame, by way of the pole at latitude `pole`.
///
/// Detours in opposite directions cancel out. If one is left over, the ring circles the globe and encloses that pole.
pub(crate) fn cut_ring(ring: &[Coord], pole: f64) -> Path {
    let mut closed = Path::new();
    for stretch in cut_line(ring) {
        if let Some(&Coord { x, .. }) = closed.last() {
            closed.extend([Coord { x, y: pole }, Coord { x: -x, y: pole }]);
        }
        closed.extend(stretch);
    }
    closed.dedup();
    closed
}

/// The latitude of the pole on the smaller side of a ring that circles the globe.
pub(crate) fn nearer_pole(ring: &[Coord]) -> f64 {
    let (mut turn, mut height) = (0.0, 0.0);
    for edge in edges(ring) {
        let span = if wraps(edge.start, edge.end) { edge.dx() - 360f64.copysign(edge.dx()) } else { edge.dx() };
        turn += span;
        height += span * ((edge.start.y + edge.end.y) / 2.0).to_radians().sin();
    }
    if height * turn < 0.0 { -90.0 } else { 90.0 }
}
