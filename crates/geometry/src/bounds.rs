//! Boxes of longitude and latitude, for an index to narrow its search with.

use geo::Coord;

use crate::ellipsoid::LEAST_RADIUS;
use crate::flat::Flat;

/// A closed box of longitudes and latitudes that does not cross the date line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The least longitude.
    pub west: f64,
    /// The least latitude.
    pub south: f64,
    /// The greatest longitude.
    pub east: f64,
    /// The greatest latitude.
    pub north: f64,
}

impl Bounds {
    pub(crate) fn at(point: Coord) -> Bounds {
        Bounds { west: point.x, south: point.y, east: point.x, north: point.y }
    }

    pub(crate) fn around(points: impl IntoIterator<Item = Coord>) -> Option<Bounds> {
        points.into_iter().map(Bounds::at).reduce(Bounds::joined)
    }

    pub(crate) fn joined(self, other: Bounds) -> Bounds {
        Bounds {
            west: self.west.min(other.west),
            south: self.south.min(other.south),
            east: self.east.max(other.east),
            north: self.north.max(other.north),
        }
    }

    /// Whether the boxes meet on the map.
    pub(crate) fn intersects(self, other: Bounds) -> bool {
        self.west <= other.east && other.west <= self.east && self.shares_latitudes(other)
    }

    /// Whether the boxes meet at a pole, or from opposite sides of the date line.
    pub(crate) fn meets_on_frame(self, other: Bounds) -> bool {
        let faces = |a: Bounds, b: Bounds| a.east == 180.0 && b.west == -180.0;
        self.north.min(other.north) == 90.0
            || self.south.max(other.south) == -90.0
            || ((faces(self, other) || faces(other, self)) && self.shares_latitudes(other))
    }

    fn shares_latitudes(self, other: Bounds) -> bool {
        self.south <= other.north && other.south <= self.north
    }

    fn contains(self, other: Bounds) -> bool {
        self.joined(other) == self
    }

    /// Adds the boxes that hold all within some metres of this one, under each name that the map has for a place.
    pub(crate) fn spread(self, metres: f64, boxes: &mut Vec<Bounds>) {
        let mut add = |new: Bounds| {
            if !boxes.iter().any(|old| old.contains(new)) {
                boxes.retain(|&old| !new.contains(old));
                boxes.push(new);
            }
        };
        let mut wide = self;
        if metres > 0.0 {
            // No path on the ellipsoid is shorter than on a sphere of its least radius. The rest is for rounding.
            let angle = (metres * (1.0 + 1e-6) + 1e-3) / LEAST_RADIUS;
            wide.south = (self.south - angle.to_degrees()).max(-90.0);
            wide.north = (self.north + angle.to_degrees()).min(90.0);
            let parallel = self.north.max(-self.south).to_radians().cos();
            let reaches_pole = wide.south == -90.0 || wide.north == 90.0;
            let sideways = if reaches_pole { 180.0 } else { (angle.sin() / parallel).min(1.0).asin().to_degrees() };
            (wide.west, wide.east) = (self.west - sideways, self.east + sideways);
        }
        if wide.east - wide.west >= 360.0 {
            return add(Bounds { west: -180.0, east: 180.0, ..wide });
        }
        add(Bounds { west: wide.west.max(-180.0), east: wide.east.min(180.0), ..wide });
        if wide.west <= -180.0 {
            add(Bounds { west: wide.west + 360.0, east: 180.0, ..wide });
        }
        if wide.east >= 180.0 {
            add(Bounds { west: -180.0, east: wide.east - 360.0, ..wide });
        }
        for pole in [wide.south, wide.north].into_iter().filter(|latitude| latitude.abs() == 90.0) {
            add(Bounds { west: -180.0, south: pole, east: 180.0, north: pole });
        }
    }
}

/// For a geometry that is split at the date line, the widest range of longitudes that it stays out of.
pub(crate) fn gap(flat: &Flat) -> Option<(f64, f64)> {
    flat.bounds.filter(|bounds| bounds.west == -180.0 && bounds.east == 180.0)?;
    let mut parts: Vec<Bounds> = flat.paths().filter_map(|path| Bounds::around(path.iter().copied())).collect();
    parts.sort_by(|a, b| a.west.total_cmp(&b.west));
    let (mut reached, mut widest) = (-180.0, None);
    for part in parts {
        if part.west - reached > widest.map_or(0.0, |(from, to)| to - from) {
            widest = Some((reached, part.west));
        }
        reached = part.east.max(reached);
    }
    widest
}
