//! The geometry crate, through its public interface.

mod construct;
mod differential;
mod limits;
mod measure;
mod plain;
mod properties;
mod random;
mod read;
mod relate;

use edgelore_geometry::{Format, Relation};

use crate::plain::Geometry;

#[track_caller]
fn wkt(text: &str) -> Geometry {
    Geometry::parse(text, Format::Wkt).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn point(longitude: f64, latitude: f64) -> Geometry {
    Geometry(edgelore_geometry::Geometry::point(longitude, latitude).unwrap())
}

#[track_caller]
fn assert_equal(a: &Geometry, b: &Geometry) {
    assert!(a.holds(Relation::SfEquals, b), "{} is not {}", a.to_wkt(), b.to_wkt());
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not within {tolerance} of {expected}");
}

/// A polygon of many vertices, with the radius in degrees that each is given.
fn round(longitude: f64, latitude: f64, vertices: u32, radius: impl Fn(u32) -> f64) -> Geometry {
    let vertex = |i: u32| {
        let (sin, cos) = (f64::from(i) / f64::from(vertices) * std::f64::consts::TAU).sin_cos();
        format!("{} {}", longitude + radius(i) * cos, latitude + radius(i) * sin)
    };
    wkt(&format!("POLYGON(({}))", (0..vertices).chain([0]).map(vertex).collect::<Vec<_>>().join(",")))
}
