//! Reads the text of a geometry. The readers check syntax and positions; what these make up is checked later.

mod geojson;
mod gml;
mod wkt;
mod xml;

use crate::crs::Crs;
use crate::error::Result;
use crate::shape::Shape;

/// How deep geometries may nest. Everything that walks a shape recurses, and relies on this.
pub(crate) const MAX_DEPTH: usize = 32;

/// A notation for geometries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    /// Well-known text, optionally after the IRI of a reference system.
    Wkt,
    /// The simple features of GML 2 and 3.
    Gml,
    /// A GeoJSON geometry, feature or feature collection.
    GeoJson,
}

pub(crate) fn read(text: &str, format: Format) -> Result<(Shape, Crs)> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    match format {
        Format::Wkt => wkt::read(text),
        _ if text.trim().is_empty() => Ok((Shape::EMPTY, Crs::Crs84)),
        Format::Gml => gml::read(text),
        Format::GeoJson => geojson::read(text),
    }
}
