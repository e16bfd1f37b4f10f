//! Writes a shape as WKT.

use std::fmt::{self, Formatter};

use geo::Coord;

use crate::crs::Crs;
use crate::shape::{Members, Shape};

pub(crate) struct Wkt<'a>(pub &'a Shape, pub Crs);

impl fmt::Display for Wkt<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.1 != Crs::Crs84 {
            write!(f, "<{}> ", self.1.iri())?;
        }
        self.tagged(self.0, f)
    }
}

impl Wkt<'_> {
    fn tagged(&self, shape: &Shape, f: &mut Formatter<'_>) -> fmt::Result {
        let (keyword, is_empty) = match shape {
            Shape::Point(point) => ("POINT", point.is_none()),
            Shape::Line(path) => ("LINESTRING", path.is_empty()),
            Shape::Polygon(rings) => ("POLYGON", rings.is_empty()),
            Shape::Multi(Members::Points, members) => ("MULTIPOINT", members.is_empty()),
            Shape::Multi(Members::Lines, members) => ("MULTILINESTRING", members.is_empty()),
            Shape::Multi(Members::Polygons, members) => ("MULTIPOLYGON", members.is_empty()),
            Shape::Multi(Members::Any, members) => ("GEOMETRYCOLLECTION", members.is_empty()),
        };
        write!(f, "{keyword}{}", if is_empty { " " } else { "" })?;
        self.body(shape, f)
    }

    fn body(&self, shape: &Shape, f: &mut Formatter<'_>) -> fmt::Result {
        match shape {
            Shape::Point(point) => self.path(point.as_slice(), f),
            Shape::Line(path) => self.path(path, f),
            Shape::Polygon(rings) => list(rings, f, |ring, f| self.path(ring, f)),
            Shape::Multi(Members::Any, members) => list(members, f, |member, f| self.tagged(member, f)),
            Shape::Multi(_, members) => list(members, f, |member, f| self.body(member, f)),
        }
    }

    fn path(&self, path: &[Coord], f: &mut Formatter<'_>) -> fmt::Result {
        list(path, f, |&at, f| {
            let [first, second] = self.1.numbers(at);
            write!(f, "{} {}", first + 0.0, second + 0.0)
        })
    }
}

fn list<T>(items: &[T], f: &mut Formatter<'_>, each: impl Fn(&T, &mut Formatter<'_>) -> fmt::Result) -> fmt::Result {
    for (i, item) in items.iter().enumerate() {
        f.write_str(if i == 0 { "(" } else { "," })?;
        each(item, f)?;
    }
    f.write_str(if items.is_empty() { "EMPTY" } else { ")" })
}
