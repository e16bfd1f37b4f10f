//! Named relations and DE-9IM patterns.

use edgelore_geometry::{Geometry, Pattern, Relation};

use crate::wkt;

const SQUARE: &str = "POLYGON((0 0,4 0,4 4,0 4,0 0))";
const CAP: &str = "POLYGON((0 80,120 80,-120 80,0 80))";
const ACROSS: &str = "POLYGON((170 0,-170 0,-170 10,170 10,170 0))";

#[test]
fn matrices() {
    for (a, b, matrix) in [
        ("POINT(1 1)", SQUARE, "0FFFFF212"),
        ("POINT(4 1)", SQUARE, "F0FFFF212"),
        ("POINT(0 0)", "LINESTRING(0 0,1 1)", "F0FFFF102"),
        ("POINT(0 0)", "LINESTRING(0 0,1 1,1 0,0 0)", "0FFFFF1F2"),
        ("POINT(0.2 0.3)", "LINESTRING(0.1 0.2,0.4 0.5)", "0FFFFF102"),
        ("MULTIPOINT(1 1,9 9)", SQUARE, "0F0FFF212"),
        ("LINESTRING(0 0,2 2)", "LINESTRING(0 2,2 0)", "0F1FF0102"),
        ("LINESTRING(1 1,2 2)", SQUARE, "1FF0FF212"),
        ("LINESTRING(1 0,9 0)", SQUARE, "F11F00212"),
        (
            "POLYGON((1 1,2 1,2 2,1 1))",
            "POLYGON((0 0,4 0,4 4,0 4,0 0),(0.5 0.2,3 0.2,3 3.5,0.5 3,0.5 0.2))",
            "FF2FF1212",
        ),
        ("GEOMETRYCOLLECTION(ENVELOPE(0,3,4,0),ENVELOPE(2,4,4,0),LINESTRING(1 1,2 2))", SQUARE, "2FFF1FFF2"),
        ("POINT EMPTY", SQUARE, "FFFFFF212"),
        // GEOS 3.14 gets cases like these wrong: a far end of joined lines, a hole on its shell, a stray point.
        ("POINT(1 0)", "MULTILINESTRING((1 0,0 2),(1 3,0 1,0 2))", "F0FFFF102"),
        ("ENVELOPE(3,4,5,0)", "POLYGON((0 1,3 1,3 5,0 5,0 1),(2 2,3 2,2 3,2 2))", "FF2F11212"),
        ("GEOMETRYCOLLECTION(POINT(5 5),ENVELOPE(0,4,4,0))", SQUARE, "2F0F1FFF2"),
        // The date line and the poles are no edges.
        ("POINT(180 5)", "POINT(-180 5)", "0FFFFFFF2"),
        ("POINT(10 90)", "POINT(-70 90)", "0FFFFFFF2"),
        ("POINT(-180 5)", ACROSS, "0FFFFF212"),
        ("POINT(0 5)", ACROSS, "FF0FFF212"),
        ("LINESTRING(180 1,180 2)", ACROSS, "1FF0FF212"),
        ("POINT(180 0)", "LINESTRING(170 0,-170 0)", "0FFFFF102"),
        ("ENVELOPE(170,180,9,0)", "ENVELOPE(-180,-170,5,1)", "FF2F11212"),
        (
            "MULTIPOLYGON(((170 0,180 0,180 10,170 10,170 0)),((-180 0,-170 0,-170 10,-180 10,-180 0)))",
            ACROSS,
            "2FFF1FFF2",
        ),
        ("POINT(33 90)", CAP, "0FFFFF212"),
        ("ENVELOPE(-180,180,90,80)", CAP, "2FFF1FFF2"),
        ("POINT(0 -90)", "POLYGON((0 -80,120 -80,-120 -80,0 -80))", "0FFFFF212"),
        ("ENVELOPE(0,10,90,80)", "ENVELOPE(50,60,90,80)", "FF2F01212"),
        (SQUARE, "ENVELOPE(-180,180,90,-90)", "2FF1FF2F*"),
    ] {
        let transposed: String = [0, 3, 6, 1, 4, 7, 2, 5, 8].map(|cell| &matrix[cell..=cell]).concat();
        assert!(wkt(a).matches(&wkt(b), &matrix.parse().unwrap()), "{a} and {b}");
        assert!(wkt(b).matches(&wkt(a), &transposed.parse().unwrap()), "{b} and {a}");
    }
}

#[test]
fn named_relations() {
    for (a, b, expected) in [
        (SQUARE, "ENVELOPE(0,4,4,0)", "sfEquals sfIntersects sfWithin sfContains ehEquals rcc8eq"),
        (SQUARE, "ENVELOPE(5,6,4,0)", "sfDisjoint ehDisjoint rcc8dc"),
        (SQUARE, "ENVELOPE(4,6,4,0)", "sfIntersects sfTouches ehMeet rcc8ec"),
        (SQUARE, "ENVELOPE(3,6,5,1)", "sfIntersects sfOverlaps ehOverlap rcc8po"),
        (SQUARE, "ENVELOPE(0,2,2,0)", "sfIntersects sfContains ehCovers rcc8tppi"),
        ("ENVELOPE(0,2,2,0)", SQUARE, "sfIntersects sfWithin ehCoveredBy rcc8tpp"),
        (SQUARE, "ENVELOPE(1,2,2,1)", "sfIntersects sfContains ehContains rcc8ntppi"),
        ("ENVELOPE(1,2,2,1)", SQUARE, "sfIntersects sfWithin ehInside rcc8ntpp"),
        ("POINT(1 1)", SQUARE, "sfIntersects sfWithin ehInside"),
        ("POINT(1 1)", "MULTIPOINT(1 1,1 1)", "sfEquals sfIntersects sfWithin sfContains ehEquals"),
        (SQUARE, "LINESTRING(1 1,9 1)", "sfIntersects sfCrosses ehOverlap"),
        ("LINESTRING(0 0,2 2)", "LINESTRING(0 2,2 0)", "sfIntersects sfCrosses ehOverlap"),
        ("LINESTRING(0 0,2 2)", "LINESTRING(1 1,3 3)", "sfIntersects sfOverlaps ehOverlap"),
        ("POLYGON EMPTY", SQUARE, "sfDisjoint ehDisjoint"),
        ("POINT EMPTY", "", "sfEquals sfDisjoint ehEquals ehDisjoint"),
    ] {
        let holding = Relation::ALL.into_iter().filter(|&relation| wkt(a).holds(relation, &wkt(b)));
        assert_eq!(holding.map(Relation::name).collect::<Vec<_>>().join(" "), expected, "{a} and {b}");
    }
}

#[test]
fn patterns() {
    let needs_contact = |text: &str| text.parse::<Pattern>().unwrap().needs_contact();
    assert!(needs_contact("t********") && needs_contact("****0****") && !needs_contact("FF2FF1212"));
    for text in ["", "TTTTTTTT", "TTTTTTTT3", "TTTTTTTé"] {
        assert!(text.parse::<Pattern>().unwrap_err().to_string().contains("is not a DE-9IM pattern"));
    }
}

#[test]
fn geometries_can_be_shared_between_threads() {
    fn shareable<T: Send + Sync>() {}
    shareable::<(Geometry, Pattern, edgelore_geometry::GeometryError)>();
}
