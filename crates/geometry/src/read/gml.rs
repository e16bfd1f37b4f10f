//! Reads the simple features of GML 2 and 3.

use geo::Coord;

use super::MAX_DEPTH;
use super::xml::Element;
use crate::crs::Crs;
use crate::error::{Excerpt, Fault, GeometryError, Result};
use crate::shape::{Members, Path, Shape};

/// What any GML object may say about itself.
const METADATA: [&str; 6] =
    ["name", "description", "descriptionReference", "identifier", "metaDataProperty", "boundedBy"];

pub(super) fn read(text: &str) -> Result<(Shape, Crs)> {
    let root = Element::parse(text)?;
    let crs = first_system(&root).map_or(Ok(Crs::Crs84), Crs::named)?;
    Ok((Scope { crs, dimension: 2, depth: 0 }.geometry(&root)?, crs))
}

fn first_system(element: &Element) -> Option<&str> {
    element.attribute("srsName").or_else(|| content(element).find_map(first_system))
}

fn content(element: &Element) -> impl Iterator<Item = &Element> {
    element.children.iter().filter(|child| !METADATA.contains(&child.name.as_str()))
}

/// What an element inherits from those around it.
#[derive(Clone, Copy)]
struct Scope {
    crs: Crs,
    dimension: usize,
    depth: usize,
}

impl Scope {
    fn within(mut self, element: &Element) -> Result<Scope> {
        if element.attribute("href").is_some() {
            return Err(element.error("is a link, which is not followed; write the geometry in its place"));
        }
        if !element.text.trim().is_empty() && !holds_numbers(element) {
            return Err(element.error("holds text; put coordinates in pos, posList or coordinates"));
        }
        if let Some(name) = element.attribute("srsName") {
            self.crs = Crs::named(name)?;
        }
        if let Some(dimension) = element.attribute("srsDimension").or(element.attribute("dimension")) {
            let dimension = dimension.trim().parse().ok().filter(|dimension| (2..=4).contains(dimension));
            self.dimension = dimension.ok_or_else(|| element.error("needs an srsDimension of 2, 3 or 4"))?;
        }
        Ok(self)
    }

    fn geometry(self, element: &Element) -> Result<Shape> {
        if self.depth > MAX_DEPTH {
            return Err(Fault::TooDeep.into());
        }
        let scope = self.within(element)?;
        match element.name.as_str() {
            "Point" => match scope.path(element)?[..] {
                [] => Ok(Shape::Point(None)),
                [point] => Ok(Shape::Point(Some(point))),
                _ => Err(element.error("has more than one position; use a MultiPoint or a LineString")),
            },
            "LineString" | "LinearRing" | "LineStringSegment" => scope.path(element).map(Shape::Line),
            "Curve" | "Ring" | "CompositeCurve" => scope.curve(element),
            "Polygon" | "PolygonPatch" => scope.polygon(element),
            "Surface" | "CompositeSurface" => {
                let patches = scope.members(element, Members::Polygons)?;
                Ok(Shape::gather(patches).unwrap_or(Shape::Polygon(Vec::new())))
            }
            "Envelope" | "Box" => match scope.path(element)?[..] {
                [] => Ok(Shape::Polygon(Vec::new())),
                [lower, upper] => Shape::rectangle(lower, upper),
                _ => Err(element.error("needs two corners, the lower and then the upper")),
            },
            "MultiPoint" => scope.multi(element, Members::Points),
            "MultiLineString" | "MultiCurve" => scope.multi(element, Members::Lines),
            "MultiPolygon" | "MultiSurface" => scope.multi(element, Members::Polygons),
            "MultiGeometry" => scope.multi(element, Members::Any),
            _ => Err(unsupported(element)),
        }
    }

    fn multi(self, element: &Element, members: Members) -> Result<Shape> {
        Ok(Shape::Multi(members, self.members(element, members)?))
    }

    /// The geometries inside each of an element's properties.
    fn members(self, element: &Element, members: Members) -> Result<Vec<Shape>> {
        let mut shapes = Vec::new();
        for property in content(element) {
            // GML names objects in upper case and properties in lower case.
            if property.name.starts_with(char::is_uppercase) {
                return Err(property.error("must be wrapped in a property such as geometryMember or exterior"));
            }
            let scope = Scope { depth: self.depth + usize::from(members == Members::Any), ..self.within(property)? };
            for child in content(property) {
                match scope.geometry(child)? {
                    shape if members == Members::Any || shape.kind() == members => shapes.push(shape),
                    Shape::Multi(kind, parts) if kind == members => shapes.extend(parts),
                    _ => return Err(child.error("is the wrong kind of member here; use a MultiGeometry to mix kinds")),
                }
            }
        }
        Ok(shapes)
    }

    fn paths(self, element: &Element) -> Result<impl Iterator<Item = Path>> {
        let lines = self.members(element, Members::Lines)?.into_iter();
        Ok(lines.filter_map(|line| if let Shape::Line(path) = line { Some(path) } else { None }))
    }

    fn curve(self, element: &Element) -> Result<Shape> {
        let mut whole = Path::new();
        for segment in self.paths(element)? {
            let joint = whole.last().zip(segment.first());
            if joint.is_some_and(|(end, start)| end != start) {
                return Err(element.error("has a gap; start each segment where the one before it ends"));
            }
            let repeated = usize::from(joint.is_some());
            whole.extend(&segment[repeated..]);
        }
        Ok(Shape::Line(whole))
    }

    fn polygon(self, element: &Element) -> Result<Shape> {
        for (number, property) in content(element).enumerate() {
            let names = if number == 0 { ["exterior", "outerBoundaryIs"] } else { ["interior", "innerBoundaryIs"] };
            if !names.contains(&property.name.as_str()) {
                return Err(property.error("is out of place; a polygon has one exterior and then its interiors"));
            }
        }
        let rings: Vec<Path> = self.paths(element)?.collect();
        Ok(Shape::Polygon(if rings.iter().all(Vec::is_empty) { Vec::new() } else { rings }))
    }

    /// All the positions in an element's children.
    fn path(self, element: &Element) -> Result<Path> {
        let mut path = Path::new();
        for child in content(element) {
            let scope = self.within(child)?;
            match child.name.as_str() {
                "pos" | "lowerCorner" | "upperCorner" if child.text.trim().is_empty() => {}
                "pos" | "lowerCorner" | "upperCorner" => {
                    path.push(scope.position(child, child.text.split_whitespace())?)
                }
                "posList" => {
                    let numbers: Vec<&str> = child.text.split_whitespace().collect();
                    if !numbers.len().is_multiple_of(scope.dimension) {
                        let problem = format!("has {} numbers, {} to a position", numbers.len(), scope.dimension);
                        return Err(child.error(&format!("{problem}; complete the last, or set srsDimension")));
                    }
                    for numbers in numbers.chunks(scope.dimension) {
                        path.push(scope.position(child, numbers.iter().copied())?);
                    }
                }
                "coordinates" => path.extend(scope.coordinates(child)?),
                "coord" => {
                    let axis =
                        |name| child.children.iter().find(|axis| axis.name == name).map(|axis| axis.text.as_str());
                    path.push(scope.position(child, ["X", "Y"].into_iter().filter_map(axis))?);
                }
                "pointProperty" | "pointRep" | "Point" => path.extend(scope.path(child)?),
                _ => return Err(unsupported(child)),
            }
        }
        Ok(path)
    }

    /// GML 2's list of tuples, whose separators can be chosen.
    fn coordinates(self, element: &Element) -> Result<Path> {
        let separator = |name, default| element.attribute(name).and_then(|text| text.chars().next()).unwrap_or(default);
        let (decimal, inner, outer) = (separator("decimal", '.'), separator("cs", ','), separator("ts", ' '));
        // Space beside a comma does not end a tuple.
        let pieces: Vec<&str> = element.text.split(inner).map(str::trim).filter(|piece| !piece.is_empty()).collect();
        let text = pieces.join(inner.encode_utf8(&mut [0; 4]));
        let tuples = text.split(|c: char| c == outer || (outer.is_whitespace() && c.is_whitespace() && c != inner));
        let position = |tuple: &str| {
            let numbers: Vec<String> = tuple.trim().split(inner).map(|number| number.replace(decimal, ".")).collect();
            self.position(element, numbers.iter().map(String::as_str))
        };
        tuples.filter(|tuple| !tuple.trim().is_empty()).map(position).collect()
    }

    fn position<'a>(self, element: &Element, numbers: impl Iterator<Item = &'a str>) -> Result<Coord> {
        let number = |text: &str| match text.trim().parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(number),
            Ok(number) => Err(Fault::NotFinite(number).into()),
            Err(_) => Err(element.error(&format!("has {} where a number should be", Excerpt::of(text)))),
        };
        match numbers.map(number).collect::<Result<Vec<f64>>>()?[..] {
            [first, second, ref extra @ ..] if extra.len() < self.dimension.max(3) - 1 => {
                self.crs.position(first, second)
            }
            _ => Err(element.error("needs two numbers for a position, or three with a height")),
        }
    }
}

fn holds_numbers(element: &Element) -> bool {
    matches!(element.name.as_str(), "pos" | "posList" | "coordinates" | "lowerCorner" | "upperCorner")
}

fn unsupported(element: &Element) -> GeometryError {
    Fault::Kind(Excerpt::of(&element.name)).into()
}
