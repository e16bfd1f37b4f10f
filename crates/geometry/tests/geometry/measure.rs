//! Distances, areas and boxes.

use edgelore_geometry::{Bounds, Geometry};

use crate::{assert_near, point, round, wkt};

const QUARTER_MERIDIAN: f64 = 10_001_965.729;
const DEGREE_OF_EQUATOR: f64 = 111_319.490_793;
const SURFACE: f64 = 510_065_621_724_088.4;

#[test]
fn distances() {
    for (a, b, metres) in [
        // Wellington to Salamanca, which are nearly antipodal.
        ("POINT(174.81 -41.32)", "POINT(-5.5 40.96)", 19_959_679.267),
        ("POINT(179.5 0)", "POINT(-179.5 0)", DEGREE_OF_EQUATOR),
        ("POINT(12 90)", "ENVELOPE(-180,180,0,-10)", QUARTER_MERIDIAN),
        ("POINT(-179 0)", "LINESTRING(180 -30,180 47)", DEGREE_OF_EQUATOR),
        ("LINESTRING(-180 0,180 0)", "LINESTRING(-180 1,180 1)", 110_574.389),
        ("POINT(1 1)", "ENVELOPE(0,2,2,0)", 0.0),
        ("POINT(0 90)", "LINESTRING(77 80,77 90)", 0.0),
    ] {
        assert_near(wkt(a).distance(&wkt(b)).unwrap(), metres, 1e-3);
    }
    assert_eq!(wkt("").distance(&point(0.0, 0.0)), None);
    assert!(!wkt("").is_within_distance(&point(0.0, 0.0), f64::INFINITY));
}

#[test]
fn distance_between_large_shapes() {
    let (a, b) = (round(0.0, 0.0, 20_000, |_| 1.0), round(42.0, 0.0, 20_000, |_| 1.0));
    assert_near(a.distance(&b).unwrap(), 40.0 * DEGREE_OF_EQUATOR, 1e-3);
}

#[test]
fn areas() {
    for (text, area) in [
        ("ENVELOPE(-180,180,90,-90)", SURFACE),
        ("POLYGON((0 0,90 0,90 90,0 90,0 0))", SURFACE / 8.0),
        ("POLYGON((135 0,135 -90,-135 -90,-135 0,135 0))", SURFACE / 8.0),
        ("POLYGON((0 0,120 0,-120 0,0 0))", SURFACE / 2.0),
        ("GEOMETRYCOLLECTION(ENVELOPE(0,60,90,0),ENVELOPE(30,90,90,0))", SURFACE / 8.0),
        ("POLYGON((0 0,0.0001 0,0.0001 0.0001,0 0))", 11.131_949_079 * 11.057_427_582 / 2.0),
        ("LINESTRING(0 0,1 0,1 1,0 0)", 0.0),
    ] {
        assert_near(wkt(text).area(), area, area * 1e-9);
    }
    let (shell, hole) = ("(0 0,4 0,4 4,0 4,0 0)", "(1 1,2 1,2 3,1 1)");
    let area = |rings: &str| wkt(&format!("POLYGON({rings})")).area();
    assert_near(area(&format!("{shell},{hole}")), area(shell) - area(hole), 1e-2);
}

#[test]
fn boxes_are_tight() {
    let bounds = |west, south, east, north| Bounds { west, south, east, north };
    assert_eq!(point(1.0, 2.0).boxes_within(0.0), [bounds(1.0, 2.0, 1.0, 2.0)]);
    assert_eq!(
        Geometry::rectangle(170.0, 0.0, -160.0, 5.0).unwrap().boxes_within(0.0),
        [bounds(170.0, 0.0, 180.0, 5.0), bounds(-180.0, 0.0, -160.0, 5.0)]
    );
    assert_eq!(point(1.0, 90.0).boxes_within(0.0), [bounds(-180.0, 90.0, 180.0, 90.0)]);
    assert_eq!(point(1.0, 2.0).boxes_within(f64::INFINITY), [bounds(-180.0, -90.0, 180.0, 90.0)]);
    assert_near(point(0.0, 0.0).boxes_within(DEGREE_OF_EQUATOR)[0].east, 1.0, 0.01);
    assert_eq!(wkt("").boxes_within(1.0), []);
}
