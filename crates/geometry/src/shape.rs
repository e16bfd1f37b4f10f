//! A geometry as it is written: its kind, its members and their vertices, in longitude and latitude.

use geo::Coord;

use crate::cut::wraps;
use crate::error::{Fault, Result};

pub(crate) type Path = Vec<Coord>;

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Point(Option<Coord>),
    Line(Path),
    /// The shell, then the holes.
    Polygon(Vec<Path>),
    Multi(Members, Vec<Shape>),
}

/// What a multi-geometry may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Members {
    Points,
    Lines,
    Polygons,
    Any,
}

impl Shape {
    pub const EMPTY: Shape = Shape::Multi(Members::Any, Vec::new());

    /// The empty shape of a dimension.
    pub fn empty(dimension: Option<u8>) -> Shape {
        match dimension {
            Some(0) => Shape::Point(None),
            Some(1) => Shape::Line(Vec::new()),
            Some(_) => Shape::Polygon(Vec::new()),
            None => Shape::EMPTY,
        }
    }

    /// The narrowest kind of shape that holds the parts, if there are any.
    pub fn gather(mut parts: Vec<Shape>) -> Option<Shape> {
        let first = parts.first()?.kind();
        if parts.len() == 1 {
            return parts.pop();
        }
        let members = if parts.iter().all(|part| part.kind() == first) { first } else { Members::Any };
        Some(Shape::Multi(members, parts))
    }

    /// The narrowest multi-geometry of which this can be a member.
    pub fn kind(&self) -> Members {
        match self {
            Shape::Point(_) => Members::Points,
            Shape::Line(_) => Members::Lines,
            Shape::Polygon(_) => Members::Polygons,
            Shape::Multi(..) => Members::Any,
        }
    }

    /// A rectangle, or the line or point that it shrinks to. It crosses the date line if its west is the greater.
    pub fn rectangle(south_west: Coord, north_east: Coord) -> Result<Shape> {
        let (Coord { x: mut west, y: south }, Coord { x: mut east, y: north }) = (south_west, north_east);
        if south > north {
            return Err(Fault::UpsideDown { south, north }.into());
        }
        if west > east && west == 180.0 {
            west = -180.0;
        } else if west > east && east == -180.0 {
            east = 180.0;
        }
        let width = if west > east { east - west + 360.0 } else { east - west };
        let mut longitudes = vec![west, east];
        // An edge would take the short way round.
        if if west > east { west - east <= 180.0 } else { width > 180.0 && width < 360.0 } {
            let middle = west + width / 2.0;
            longitudes.insert(1, if middle > 180.0 { middle - 360.0 } else { middle });
        }
        let along = |y| longitudes.iter().map(move |&x| Coord { x, y });
        let start = Coord { x: west, y: south };
        Ok(match (west == east, south == north) {
            (true, true) => Shape::Point(Some(start)),
            (true, false) => Shape::Line(vec![start, Coord { x: west, y: north }]),
            (false, true) => Shape::Line(along(south).collect()),
            (false, false) => {
                Shape::Polygon(vec![[start].into_iter().chain(along(north)).chain(along(south).rev()).collect()])
            }
        })
    }

    /// Takes the edges to be straight on the map, and halves those that would be read as crossing the date line.
    pub fn pinned(self) -> Shape {
        match self {
            Shape::Point(_) => self,
            Shape::Line(path) => Shape::Line(pin(path)),
            Shape::Polygon(rings) => Shape::Polygon(rings.into_iter().map(pin).collect()),
            Shape::Multi(kind, members) => Shape::Multi(kind, members.into_iter().map(Shape::pinned).collect()),
        }
    }

    pub fn vertex_count(&self) -> usize {
        match self {
            Shape::Point(point) => usize::from(point.is_some()),
            Shape::Line(path) => path.len(),
            Shape::Polygon(rings) => rings.iter().map(Vec::len).sum(),
            Shape::Multi(_, members) => members.iter().map(Shape::vertex_count).sum(),
        }
    }

    /// The points, lines and polygons at any depth, in order.
    pub fn parts(&self) -> impl Iterator<Item = &Shape> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            loop {
                match pending.pop()? {
                    Shape::Multi(_, members) => pending.extend(members.iter().rev()),
                    part => return Some(part),
                }
            }
        })
    }
}

fn pin(path: Path) -> Path {
    if !path.windows(2).any(|edge| wraps(edge[0], edge[1])) {
        return path;
    }
    let mut pinned = Path::new();
    for to in path {
        if let Some(&from) = pinned.last().filter(|&&from| wraps(from, to)) {
            pinned.push((from + to) / 2.0);
        }
        pinned.push(to);
    }
    pinned
}
