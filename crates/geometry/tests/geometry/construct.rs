//! Computed geometries, to the vertex.

use edgelore_geometry::Relation;

use crate::plain::Geometry;
use crate::{assert_equal, assert_near, point, round, wkt};

const A: &str = "POLYGON((0 0,4 0,4 4,0 4,0 0))";
const B: &str = "POLYGON((0 0,2 0,2 2,0 2,0 0))";
const D: &str = "POLYGON((3 -1,5 -1,5 1,3 1,3 -1))";

type Overlay = fn(&Geometry, &Geometry) -> Geometry;

/// The same figure in tenths of a degree, which binary numbers cannot hold exactly.
fn in_decimals(text: &str) -> String {
    let moved = |piece: &str| {
        let pair = piece.trim_end_matches([',', '(', ')']);
        let Some((Ok(x), Ok(y))) = pair.split_once(' ').map(|(x, y)| (x.parse::<f64>(), y.parse::<f64>())) else {
            return piece.to_owned();
        };
        format!("{} {}{}", (x - 836.0) / 10.0, (y + 341.0) / 10.0, &piece[pair.len()..])
    };
    text.split_inclusive([',', '(', ')']).map(moved).collect()
}

#[test]
fn overlays() {
    let cases: [(Overlay, &str, &str, &str); 14] = [
        (Geometry::intersection, A, B, "POLYGON((2 0,0 0,0 2,2 2,2 0))"),
        (Geometry::union, A, B, "POLYGON((2 0,0 0,0 2,0 4,4 4,4 0,2 0))"),
        (Geometry::difference, A, B, "POLYGON((0 2,0 4,4 4,4 0,2 0,2 2,0 2))"),
        (
            Geometry::symmetric_difference,
            A,
            D,
            "MULTIPOLYGON(((3 0,0 0,0 4,4 4,4 1,3 1,3 0)),((3 0,4 0,4 1,5 1,5 -1,3 -1,3 0)))",
        ),
        (Geometry::difference, A, "POLYGON((1 1,2 1,2 2,1 1))", "POLYGON((0 0,0 4,4 4,4 0,0 0),(1 1,2 1,2 2,1 1))"),
        (Geometry::difference, A, "POLYGON((0 0,2 1,1 2,0 0))", "POLYGON((0 0,0 4,4 4,4 0,0 0),(0 0,2 1,1 2,0 0))"),
        (Geometry::intersection, A, "POLYGON((4 1,6 1,6 3,4 3,4 1))", "LINESTRING(4 1,4 3)"),
        (Geometry::intersection, A, "POLYGON((4 4,6 4,6 6,4 4))", "POINT(4 4)"),
        (Geometry::intersection, B, D, "POLYGON EMPTY"),
        (Geometry::intersection, "LINESTRING(-1 1,2 1,2 9)", A, "LINESTRING(0 1,2 1,2 4)"),
        (Geometry::difference, "LINESTRING(-1 1,9 1)", A, "MULTILINESTRING((-1 1,0 1),(4 1,9 1))"),
        (Geometry::intersection, "LINESTRING(0 1,2 1)", "LINESTRING(1 0,1 2)", "POINT(1 1)"),
        (
            Geometry::union,
            B,
            "MULTIPOINT(1 1,2 2,7 7)",
            "GEOMETRYCOLLECTION(POLYGON((0 0,0 2,2 2,2 0,0 0)),POINT(7 7))",
        ),
        (Geometry::union, "POINT(1 1)", "", "POINT(1 1)"),
    ];
    for (overlay, a, b, expected) in cases {
        assert_eq!(overlay(&wkt(a), &wkt(b)).to_wkt(), expected);
        assert_eq!(overlay(&wkt(&in_decimals(a)), &wkt(&in_decimals(b))).to_wkt(), in_decimals(expected));
    }
}

#[test]
fn overlays_across_the_date_line() {
    let (east, west) = (wkt("ENVELOPE(170,180,9,0)"), wkt("ENVELOPE(-180,-170,9,0)"));
    assert_eq!(east.intersection(&west).to_wkt(), "LINESTRING(180 9,180 0)");
    assert_equal(&east.union(&west), &wkt("ENVELOPE(170,-170,9,0)"));
    assert_equal(&east.union(&west).boundary(), &wkt("LINESTRING(170 0,170 9,-170 9,-170 0,170 0)"));
}

#[test]
fn results_keep_the_first_reference_system() {
    let prefix = "<http://www.opengis.net/def/crs/EPSG/0/4326>";
    let line = wkt(&format!("{prefix} LINESTRING(1 -5,1 2)"));
    assert_eq!(line.intersection(&wkt(A)).to_wkt(), format!("{prefix} LINESTRING(1 0,1 2)"));
}

#[test]
fn hulls_envelopes_and_boundaries() {
    for (text, hull, envelope, boundary) in [
        (A, "POLYGON((0 0,0 4,4 4,4 0,0 0))", "POLYGON((0 0,0 4,4 4,4 0,0 0))", "LINESTRING(0 0,4 0,4 4,0 4,0 0)"),
        (
            "LINESTRING(0 2,1 1,2 0,3 3)",
            "POLYGON((2 0,0 2,3 3,2 0))",
            "POLYGON((0 0,0 3,3 3,3 0,0 0))",
            "MULTIPOINT((0 2),(3 3))",
        ),
        ("MULTIPOINT(1 1,1 3,1 2)", "LINESTRING(1 1,1 3)", "LINESTRING(1 1,1 3)", "GEOMETRYCOLLECTION EMPTY"),
        ("POINT(1 2)", "POINT(1 2)", "POINT(1 2)", "GEOMETRYCOLLECTION EMPTY"),
        ("", "GEOMETRYCOLLECTION EMPTY", "POINT EMPTY", "GEOMETRYCOLLECTION EMPTY"),
        (
            "LINESTRING(170 0,-170.1 0,-170.1 5)",
            "POLYGON((170 0,-170.1 5,-170.1 0,170 0))",
            "POLYGON((170 0,170 5,-170.1 5,-170.1 0,170 0))",
            "MULTIPOINT((-170.1 5),(170 0))",
        ),
    ] {
        let results = [Geometry::convex_hull, Geometry::envelope, Geometry::boundary].map(|of| of(&wkt(text)).to_wkt());
        assert_eq!(results, [hull, envelope, boundary]);
    }
}

#[test]
fn buffers() {
    for centre in [point(10.0, 50.0), point(180.0, 0.0), point(0.0, 90.0), point(30.0, -89.995), point(0.0, 89.991_047)]
    {
        let disc = centre.buffer(1000.0).unwrap();
        assert!(centre.holds(Relation::SfWithin, &disc));
        assert_near(disc.area() / 1e6, std::f64::consts::PI, 0.01);
        assert_near(disc.boundary().distance(&centre).unwrap(), 1000.0, 3.0);
    }
    for metres in [1e-3, 1e7] {
        for text in ["POINT(5 0)", "POINT(-180 -70)", "LINESTRING(-80 -85,60 5)"] {
            let edge = wkt(&wkt(text).buffer(metres).unwrap().to_wkt()).boundary();
            assert_near(edge.distance(&wkt(text)).unwrap(), metres, metres * 0.003 + 1e-4);
        }
    }
    assert_equal(&wkt(A).buffer(0.0).unwrap(), &wkt(A));
    assert_near(wkt(A).buffer(-5000.0).unwrap().distance(&wkt(A).boundary()).unwrap(), 5000.0, 15.0);
    assert!(wkt(A).buffer(-1e6).unwrap().is_empty() && point(0.0, 0.0).buffer(-1.0).unwrap().is_empty());
    let coast = round(10.0, 50.0, 2000, |i| 1.0 + f64::from(i % 3) * 1e-2);
    assert_near(coast.buffer(50e3).unwrap().boundary().distance(&coast).unwrap(), 50e3, 150.0);
    for metres in [f64::NAN, 1e-9, 2e7] {
        assert!(wkt(A).buffer(metres).unwrap_err().to_string().contains("between 1 millimetre and 10,000 kilometres"));
    }
    let saw = round(0.0, 0.0, 60_000, |i| 1.0 + f64::from(i % 2) * 1e-4);
    assert!(saw.buffer(1.0).unwrap_err().to_string().contains("too detailed"));
}
