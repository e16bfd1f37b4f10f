//! Coordinate reference systems: from their numbers to longitude and latitude, and back.

use geo::Coord;

use crate::ellipsoid::EQUATORIAL_RADIUS;
use crate::error::{Excerpt, Fault, Result};

/// Reprojected data often overshoots the date line or a pole by a rounding error. This many degrees, about a
/// millimetre, are forgiven.
const OVERSHOOT: f64 = 1e-8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Crs {
    Crs84,
    Epsg4326,
    WebMercator,
}

impl Crs {
    pub fn named(name: &str) -> Result<Crs> {
        Self::find(&name.trim().to_ascii_lowercase()).ok_or_else(|| Fault::Crs(Excerpt::of(name)).into())
    }

    fn find(name: &str) -> Option<Crs> {
        let web = name.strip_prefix("http://").or_else(|| name.strip_prefix("https://"));
        let web = web.map(|rest| rest.strip_prefix("www.").unwrap_or(rest));
        // GML 2's spelling has always meant longitude first.
        match web.and_then(|rest| rest.strip_prefix("opengis.net/gml/srs/epsg.xml#")) {
            Some("4326") => return Some(Crs::Crs84),
            Some("3857") => return Some(Crs::WebMercator),
            _ => {}
        }
        let path = match web {
            Some(rest) => rest.strip_prefix("opengis.net/def/crs/")?,
            None => {
                ["urn:ogc:def:crs:", "urn:x-ogc:def:crs:"].iter().find_map(|p| name.strip_prefix(p)).unwrap_or(name)
            }
        };
        // Between the authority and the code there may be a version.
        let mut parts = path.split(['/', ':']);
        match (parts.next()?, parts.next_back()) {
            ("ogc", Some("crs84")) | ("crs84", None) | ("crs", Some("84")) => Some(Crs::Crs84),
            ("epsg", Some("4326")) => Some(Crs::Epsg4326),
            ("epsg", Some("3857")) => Some(Crs::WebMercator),
            _ => None,
        }
    }

    pub fn iri(self) -> &'static str {
        match self {
            Crs::Crs84 => "http://www.opengis.net/def/crs/OGC/1.3/CRS84",
            Crs::Epsg4326 => "http://www.opengis.net/def/crs/EPSG/0/4326",
            Crs::WebMercator => "http://www.opengis.net/def/crs/EPSG/0/3857",
        }
    }

    /// The longitude and latitude that two numbers stand for.
    pub fn position(self, first: f64, second: f64) -> Result<Coord> {
        if let Some(bad) = [first, second].into_iter().find(|n| !n.is_finite()) {
            return Err(Fault::NotFinite(bad).into());
        }
        let (x, y, order) = match self {
            Crs::Crs84 => (first, second, "longitude comes first"),
            Crs::Epsg4326 => (second, first, "in EPSG:4326 latitude comes first"),
            Crs::WebMercator => (longitude_of(first), latitude_of(second), "in EPSG:3857 the easting comes first"),
        };
        if y.abs() > 90.0 + OVERSHOOT {
            return Err(Fault::Latitude(y, order).into());
        }
        if x.abs() > 180.0 + OVERSHOOT {
            return Err(Fault::Longitude(x, order).into());
        }
        // Adding zero turns -0 into 0, so that equal numbers have equal bits.
        Ok(Coord { x: x.clamp(-180.0, 180.0) + 0.0, y: y.clamp(-90.0, 90.0) + 0.0 })
    }

    /// The two numbers that stand for a position.
    pub fn numbers(self, at: Coord) -> [f64; 2] {
        match self {
            Crs::Crs84 => [at.x, at.y],
            Crs::Epsg4326 => [at.y, at.x],
            Crs::WebMercator => [
                shortest(at.x.to_radians() * EQUATORIAL_RADIUS, |easting| longitude_of(easting) == at.x),
                shortest(at.y.to_radians().tan().asinh() * EQUATORIAL_RADIUS, |northing| latitude_of(northing) == at.y),
            ],
        }
    }
}

fn longitude_of(easting: f64) -> f64 {
    (easting / EQUATORIAL_RADIUS).to_degrees()
}

fn latitude_of(northing: f64) -> f64 {
    (northing / EQUATORIAL_RADIUS).sinh().atan().to_degrees()
}

/// The number near `estimate` with the fewest decimals that reads back right, which undoes the projection's rounding.
fn shortest(estimate: f64, reads_back: impl Fn(f64) -> bool) -> f64 {
    let rounded = (0..10).map(|decimals| (estimate * 10f64.powi(decimals)).round() / 10f64.powi(decimals));
    let above = std::iter::successors(Some(estimate), |n| Some(n.next_up()));
    let below = std::iter::successors(Some(estimate), |n| Some(n.next_down()));
    let neighbours = above.zip(below).take(32).flat_map(<[f64; 2]>::from);
    rounded.chain(neighbours).find(|&n| reads_back(n)).unwrap_or(estimate)
}
