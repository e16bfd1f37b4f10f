//! WGS84: geodesics, the lengths of steps on the map, and areas.

use std::sync::LazyLock;

use geo::Coord;
use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};

use crate::error::Result;
use crate::flat::Ring;
use crate::plane::edges;
use crate::watch::Watch;

pub(crate) const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
const ECCENTRICITY_SQUARED: f64 = FLATTENING * (2.0 - FLATTENING);

/// The radius of curvature along a meridian at the equator, rounded down.
pub(crate) const LEAST_RADIUS: f64 = 6_335_439.0;
/// The radius of curvature at the poles, rounded up.
pub(crate) const GREATEST_RADIUS: f64 = 6_399_594.0;

static WGS84: LazyLock<Geodesic> = LazyLock::new(Geodesic::wgs84);

pub(crate) fn distance(a: Coord, b: Coord) -> f64 {
    WGS84.inverse(a.y, a.x, b.y, b.x)
}

/// The length of the geodesic, and its direction at each end as a unit step east and north.
pub(crate) fn geodesic(a: Coord, b: Coord) -> (f64, [Coord; 2]) {
    let (metres, leaving, arriving, _): (f64, f64, f64, f64) = WGS84.inverse(a.y, a.x, b.y, b.x);
    (metres, [leaving, arriving].map(|azimuth| azimuth.to_radians().sin_cos().into()))
}

pub(crate) fn destination(from: Coord, azimuth: f64, metres: f64) -> Coord {
    let (y, x): (f64, f64) = WGS84.direct(from.y, from.x, azimuth, metres);
    Coord { x, y }
}

/// The metres east and north that a small step in degrees makes at a latitude.
pub(crate) fn metres_of(step: Coord, latitude: f64) -> Coord {
    let (sin, cos) = latitude.to_radians().sin_cos();
    let squeeze = 1.0 - ECCENTRICITY_SQUARED * sin * sin;
    let normal = EQUATORIAL_RADIUS / squeeze.sqrt();
    Coord {
        x: step.x.to_radians() * normal * cos,
        y: step.y.to_radians() * normal * (1.0 - ECCENTRICITY_SQUARED) / squeeze,
    }
}

/// The square metres that a ring adds; negative for a hole.
///
/// Libraries take edges for geodesics. Ours are straight on the map, so the area under each is integrated instead.
pub(crate) fn area(ring: &Ring, watch: &Watch) -> Result<f64> {
    // Three-point Gauss-Legendre quadrature, which over two degrees is exact to about the last digit.
    const DEGREES: f64 = 2.0;
    let offset = 0.15f64.sqrt();
    let samples = [(0.5 - offset, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.5 + offset, 5.0 / 18.0)];
    // Measuring from the ring's own latitude keeps the digits of a small area.
    let base = ring.path.first().map_or(0.0, |start| zone(start.y));
    let mut sum = 0.0;
    for edge in edges(&ring.path).filter(|edge| edge.dx() != 0.0) {
        let steps = (edge.dy().abs() / DEGREES).ceil().max(1.0);
        watch.spend(steps as usize)?;
        for step in 0..steps as u32 {
            for (at, weight) in samples {
                let latitude = edge.start.y + edge.dy() * (f64::from(step) + at) / steps;
                sum -= (zone(latitude) - base) * weight * edge.dx().to_radians() / steps;
            }
        }
    }
    Ok(sum * f64::from(ring.side))
}

/// The area between the equator and a latitude, for one radian of longitude.
fn zone(latitude: f64) -> f64 {
    let (sin, e) = (latitude.to_radians().sin(), ECCENTRICITY_SQUARED.sqrt());
    let polar_radius = EQUATORIAL_RADIUS * (1.0 - FLATTENING);
    polar_radius * polar_radius / 2.0 * (sin / (1.0 - ECCENTRICITY_SQUARED * sin * sin) + (e * sin).atanh() / e)
}
