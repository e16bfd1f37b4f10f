//! Convex hulls and envelopes. They are taken on the map, which is first rejoined for a geometry that it splits.

use geo::convex_hull::quick_hull;
use geo::{Coord, Line, Orientation};

use crate::bounds::gap;
use crate::flat::Flat;
use crate::plane::{compare, edges, lies_on, turn};
use crate::shape::{Path, Shape};

pub(crate) fn envelope(flat: &Flat) -> Shape {
    let rectangle = flat.bounds.and_then(|bounds| {
        let (east, west) = gap(flat).unwrap_or((bounds.east, bounds.west));
        Shape::rectangle(Coord { x: west, y: bounds.south }, Coord { x: east, y: bounds.north }).ok()
    });
    rectangle.unwrap_or(Shape::Point(None))
}

pub(crate) fn convex_hull(flat: &Flat) -> Shape {
    let Some((last_moved, _)) = gap(flat) else {
        return hull_of(flat.vertices().collect()).pinned();
    };
    let moved = |at: Coord| if at.x <= last_moved { Coord { x: at.x + 360.0, y: at.y } } else { at };
    // Adding 360 rounds, so the vertices are looked up to get their own numbers back.
    let mut originals: Path = flat.vertices().filter(|at| at.x <= last_moved).collect();
    originals.sort_by(|&a, &b| compare(moved(a), moved(b)));
    let back = |at: Coord| match originals.binary_search_by(|&original| compare(moved(original), at)) {
        _ if at.x <= 180.0 => at,
        Ok(found) => originals[found],
        Err(_) => Coord { x: at.x - 360.0, y: at.y },
    };
    let wrapped = |path: Path| -> Path {
        let steps = edges(&path).flat_map(|edge| {
            (edge.dx().abs() >= 180.0).then(|| (edge.start + edge.end) / 2.0).into_iter().chain([edge.end])
        });
        path.first().copied().into_iter().chain(steps).map(back).collect()
    };
    match hull_of(flat.vertices().map(moved).collect()) {
        Shape::Line(path) => Shape::Line(wrapped(path)),
        Shape::Polygon(rings) => Shape::Polygon(rings.into_iter().map(wrapped).collect()),
        point => point,
    }
}

/// Clockwise from the lowest, then leftmost, vertex.
fn hull_of(mut points: Path) -> Shape {
    points.sort_by(|&a, &b| compare(a, b));
    points.dedup();
    let (first, last) = match points[..] {
        [] => return Shape::EMPTY,
        [only] => return Shape::Point(Some(only)),
        [first, .., last] => (first, last),
    };
    // Decimals in a row are seldom exactly so in binary, and would make a polygon too thin to read back.
    if points.iter().all(|&point| lies_on(point, Line::new(first, last))) {
        return Shape::Line(vec![first, last]);
    }
    let mut ring = quick_hull(&mut points).0;
    ring.pop();
    ring.reverse();
    let around = |i: usize| ring[i % ring.len()];
    let mut corners: Path = (1..=ring.len())
        .filter(|&i| turn(around(i - 1), around(i), around(i + 1)) != Orientation::Collinear)
        .map(around)
        .collect();
    let lowest = (0..corners.len())
        .min_by(|&i, &j| corners[i].y.total_cmp(&corners[j].y).then(corners[i].x.total_cmp(&corners[j].x)));
    corners.rotate_left(lowest.unwrap_or(0));
    corners.extend(corners.first().copied());
    Shape::Polygon(vec![corners])
}
