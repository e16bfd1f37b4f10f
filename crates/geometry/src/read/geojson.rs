//! Reads GeoJSON, whose edges never cross the date line.

use geo::Coord;
use serde_json::Value;

use super::MAX_DEPTH;
use crate::crs::Crs;
use crate::error::{Excerpt, Fault, GeometryError, Result};
use crate::shape::{Members, Path, Shape};

pub(super) fn read(text: &str) -> Result<(Shape, Crs)> {
    // The parser has a limit on nesting of its own, which is well above ours.
    let value: Value = serde_json::from_str(text).map_err(|error| match error.to_string() {
        message if message.starts_with("recursion limit") => Fault::TooDeep,
        message => Fault::GeoJson(message),
    })?;
    // Before RFC 7946 a document could name its system, though its positions still had the longitude first.
    let named = value["crs"]["properties"]["name"].as_str().map(Crs::named).transpose()?;
    let crs = named.filter(|&crs| crs == Crs::WebMercator).unwrap_or(Crs::Crs84);
    Ok((Reader(crs).object(&value, 0)?.pinned(), crs))
}

struct Reader(Crs);

impl Reader {
    fn object(&self, value: &Value, depth: usize) -> Result<Shape> {
        if depth > MAX_DEPTH {
            return Err(Fault::TooDeep.into());
        }
        let member = |name: &str| {
            value.get(name).ok_or_else(|| expected(&format!("an object with the member \"{name}\""), value))
        };
        let collection = |name| Ok(Shape::Multi(Members::Any, list(member(name)?, |v| self.object(v, depth + 1))?));
        let multi = |members, part: fn(&Self, &Value) -> Result<Shape>| {
            Ok(Shape::Multi(members, list(member("coordinates")?, |value| part(self, value))?))
        };
        match member("type")?.as_str() {
            Some("Point") => self.point(member("coordinates")?),
            Some("LineString") => self.line(member("coordinates")?),
            Some("Polygon") => self.polygon(member("coordinates")?),
            Some("MultiPoint") => multi(Members::Points, Self::point),
            Some("MultiLineString") => multi(Members::Lines, Self::line),
            Some("MultiPolygon") => multi(Members::Polygons, Self::polygon),
            Some("GeometryCollection") => collection("geometries"),
            Some("FeatureCollection") => collection("features"),
            Some("Feature") => match member("geometry")? {
                Value::Null => Ok(Shape::EMPTY),
                geometry => self.object(geometry, depth),
            },
            _ => Err(expected("a type such as \"Point\", \"Polygon\" or \"Feature\"", member("type")?)),
        }
    }

    fn point(&self, value: &Value) -> Result<Shape> {
        let is_empty = value.as_array().is_some_and(Vec::is_empty);
        Ok(Shape::Point(if is_empty { None } else { Some(self.position(value)?) }))
    }

    fn line(&self, value: &Value) -> Result<Shape> {
        self.path(value).map(Shape::Line)
    }

    fn polygon(&self, value: &Value) -> Result<Shape> {
        list(value, |ring| self.path(ring)).map(Shape::Polygon)
    }

    fn path(&self, value: &Value) -> Result<Path> {
        list(value, |position| self.position(position))
    }

    fn position(&self, value: &Value) -> Result<Coord> {
        let numbers = value.as_array().filter(|numbers| numbers.iter().all(Value::is_number));
        match (numbers, value[0].as_f64(), value[1].as_f64()) {
            (Some(_), Some(first), Some(second)) => self.0.position(first, second),
            _ => Err(expected("a position such as [longitude, latitude]", value)),
        }
    }
}

fn list<T>(value: &Value, item: impl Fn(&Value) -> Result<T>) -> Result<Vec<T>> {
    value.as_array().ok_or_else(|| expected("an array", value))?.iter().map(item).collect()
}

fn expected(what: &str, found: &Value) -> GeometryError {
    Fault::GeoJson(format!("expected {what}, found {}", Excerpt::of(&found.to_string()))).into()
}
