//! Reading and writing, and what is refused.

use edgelore_geometry::Format::{self, GeoJson, Gml, Wkt};
use edgelore_geometry::Unit;

use crate::plain::Geometry;
use crate::{assert_equal, assert_near, point, round, wkt};

const EPSG: &str = "http://www.opengis.net/def/crs/EPSG/0";

#[track_caller]
fn reads(format: Format, text: &str, expected: &str) {
    let geometry = Geometry::parse(text, format).unwrap_or_else(|error| panic!("{text}: {error}"));
    assert_eq!(geometry.to_wkt(), expected);
    assert_equal(&geometry, &wkt(expected));
}

#[track_caller]
fn refuses(format: Format, text: &str, message: &str) {
    let error = Geometry::parse(text, format).unwrap_err().to_string();
    assert!(error.contains(message) && error.len() < 300, "{error}");
}

#[test]
fn wkt_in_its_variants() {
    for (text, expected) in [
        ("\u{feff} point\n( -83.60\t3.4e1 ) ", "POINT(-83.6 34)"),
        ("POINT ZM (1 2 3 4)", "POINT(1 2)"),
        ("PointZ(-0 +2 3)", "POINT(0 2)"),
        ("POINT Z EMPTY", "POINT EMPTY"),
        (" ", "GEOMETRYCOLLECTION EMPTY"),
        ("SRID=4326;POINT(100 2)", "POINT(100 2)"),
        ("POINT(180.00000000000006 0)", "POINT(180 0)"),
        ("<http://www.opengis.net/def/crs/OGC/1.3/CRS84>POINT(1 2)", "POINT(1 2)"),
        ("MULTIPOINT(1 2, (3 4), EMPTY)", "MULTIPOINT((1 2),(3 4),EMPTY)"),
        ("ENVELOPE(1, 2, 4, 3)", "POLYGON((1 3,1 4,2 4,2 3,1 3))"),
        ("ENVELOPE(170, -170, 4, 3)", "POLYGON((170 3,170 4,-170 4,-170 3,170 3))"),
        ("ENVELOPE(-170, 170, 4, 3)", "POLYGON((-170 3,-170 4,0 4,170 4,170 3,0 3,-170 3))"),
    ] {
        reads(Wkt, text, expected);
    }
    for text in [
        "GEOMETRYCOLLECTION(POINT EMPTY,MULTILINESTRING((1 2,3 4),EMPTY))",
        "POLYGON((0 0,0 0,4 0,4 4,0 4,0 0),(0 0,2 1,1 2,0 0))",
        "MULTIPOLYGON(((0 0,2 0,2 2,0 0)),((1 0,3 0,3 2,1 0)))",
    ] {
        reads(Wkt, text, text);
    }
}

#[test]
fn reference_systems() {
    for name in [&format!("{EPSG}/4326"), "https://www.opengis.net/def/crs/EPSG/0/4326", "urn:ogc:def:crs:EPSG::4326"] {
        let text = format!("<{name}> POINT(34 -100)");
        reads(Wkt, &text, &format!("<{EPSG}/4326> POINT(34 -100)"));
        assert_equal(&wkt(&text), &point(-100.0, 34.0));
    }
    let mercator = format!("<{EPSG}/3857> POINT(-11169055.58 2800000)");
    reads(Wkt, &mercator, &mercator);
    assert_eq!(wkt(&mercator).crs(), format!("{EPSG}/3857"));
    assert_near(wkt(&mercator).distance(&point(-100.0 - 1.0 / 3.0, 24.381_786_944)).unwrap(), 0.0, 0.05);
}

#[test]
fn gml_in_its_variants() {
    let ring = "<LinearRing><posList>0 0 4 0 4 4 0 0</posList></LinearRing>";
    let triangle = "POLYGON((0 0,4 0,4 4,0 0))";
    let segment = |numbers| format!("<LineStringSegment><posList>{numbers}</posList></LineStringSegment>");
    let curve = format!("<Curve><segments>{}{}</segments></Curve>", segment("0 0 1 1"), segment("1 1 2 0"));
    for (text, expected) in [
        ("<g:Point xmlns:g='urn:x'><g:name>A &amp; B</g:name><g:pos>1 2 3</g:pos></g:Point>", "POINT(1 2)"),
        ("<Point srsName='EPSG:4326'><pos>1 100</pos></Point>", &format!("<{EPSG}/4326> POINT(1 100)")),
        ("<Point><coord><X>1</X><Y>2</Y></coord></Point>", "POINT(1 2)"),
        ("<LineString><posList srsDimension='3'>1 2 3 4 5 6</posList></LineString>", "LINESTRING(1 2,4 5)"),
        ("<LineString><coordinates>1, 2\n3,4,5</coordinates></LineString>", "LINESTRING(1 2,3 4)"),
        ("<Box><coordinates decimal=',' cs=' ' ts=';'>1,5 2; 1,5 4</coordinates></Box>", "LINESTRING(1.5 2,1.5 4)"),
        ("<LineString><posList/></LineString>", "LINESTRING EMPTY"),
        ("", "GEOMETRYCOLLECTION EMPTY"),
        (&curve, "LINESTRING(0 0,1 1,2 0)"),
        (&format!("<MultiCurve><curveMember>{curve}</curveMember></MultiCurve>"), "MULTILINESTRING((0 0,1 1,2 0))"),
        (&format!("<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>"), triangle),
        (
            &format!("<Surface><patches><PolygonPatch><exterior>{ring}</exterior></PolygonPatch></patches></Surface>"),
            triangle,
        ),
        (
            "<Envelope><lowerCorner>1 2</lowerCorner><upperCorner>3 4</upperCorner></Envelope>",
            "POLYGON((1 2,1 4,3 4,3 2,1 2))",
        ),
    ] {
        reads(Gml, text, expected);
    }
}

#[test]
fn geojson_in_its_variants() {
    let feature = r#"{"type":"Feature","properties":{},"geometry":{"type":"Point","coordinates":[1,2.5,3]}}"#;
    reads(GeoJson, feature, "POINT(1 2.5)");
    let features =
        format!(r#"{{"type":"FeatureCollection","features":[{feature},{{"type":"Feature","geometry":null}}]}}"#);
    reads(GeoJson, &features, "GEOMETRYCOLLECTION(POINT(1 2.5),GEOMETRYCOLLECTION EMPTY)");
    reads(GeoJson, r#"{"type":"LineString","coordinates":[[-170,0],[170,2]]}"#, "LINESTRING(-170 0,0 1,170 2)");
    reads(
        GeoJson,
        r#"{"type":"MultiPolygon","coordinates":[[[[0,0],[1,0],[1,1],[0,0]]]]}"#,
        "MULTIPOLYGON(((0 0,1 0,1 1,0 0)))",
    );
}

#[test]
fn errors_say_what_is_wrong() {
    for (text, message) in [
        ("POINT(1)", "invalid WKT at character 8: expected a number, found `)`"),
        ("POINT(1 2", "expected `)`, found nothing"),
        (&format!("POINT(1 2) {}", "x".repeat(999)), "expected the end of the geometry, found `xxx"),
        ("BLOB(1 2)", "expected a geometry such as POINT"),
        ("ENVELOPE(1,2,3)", "expected four numbers"),
        ("ENVELOPE(1,2,3,4)", "south (4.0) is above its north (3.0)"),
        ("CIRCULARSTRING(0 0,1 1,2 0)", "`CIRCULARSTRING` is not supported"),
        (&format!("<{EPSG}/27700> POINT(1 2)"), "EPSG/0/27700` is not supported"),
        ("SRID=2154;POINT(1 2)", "`EPSG:2154` is not supported"),
        ("POINT(NaN 2)", "NaN is not a finite number"),
        ("POINT(1 1e999)", "inf is not a finite number"),
        ("POINT(34 -118)", "latitude -118.0 is not between -90 and 90; the order may be swapped"),
        ("POINT(1e300 0)", "longitude 1e300 is not between -180 and 180"),
        ("LINESTRING(1 2)", "has only one point"),
        ("POLYGON((0 0,1 0,1 1,0 1))", "starts at longitude 0, latitude 0 is not closed"),
        ("POLYGON((0 0,1 0,0 0))", "is too short"),
        ("POLYGON((0 0,1 0,1 1,0 0),EMPTY)", "has an empty ring"),
        ("POLYGON((0 0,1 1,2 2,0 0))", "encloses no area"),
        ("POLYGON((1 1,1 1,1 1,1 1))", "encloses no area"),
        ("POLYGON((0 0,2 2,2 0,0 2,0 0))", "intersects itself at longitude 1, latitude 1"),
        ("POLYGON((0 0,1 1,2 2,2 0,1 1,0 2,0 0))", "intersects itself"),
        ("POLYGON((0 0,1 0,1 1,0 0),(5 5,6 5,6 6,5 5))", "a hole outside its shell"),
    ] {
        refuses(Wkt, text, message);
    }
    for (text, message) in [
        ("<Point><pos>1 2</Point>", "not well-formed"),
        ("<Point><pos>1 2</pos>", "`Point` is not closed"),
        ("POINT(1 2)", "expected one geometry element"),
        ("<Point>1 2</Point>", "holds text"),
        ("<Point><pos>1 x</pos></Point>", "invalid GML at byte 7: `pos` has `x` where a number should be"),
        ("<Point><pos>1</pos></Point>", "needs two numbers"),
        ("<LineString><posList>1 2 3</posList></LineString>", "has 3 numbers, 2 to a position"),
        ("<Curve><segments><Arc/></segments></Curve>", "`Arc` is not supported"),
        ("<!DOCTYPE a><Point/>", "a DTD is not supported"),
        ("<Point><pos>&a;</pos></Point>", "entities are not supported"),
        ("<MultiPoint><pointMember href='#a'/></MultiPoint>", "is a link"),
        ("<MultiPoint><pointMember><Polygon/></pointMember></MultiPoint>", "wrong kind of member"),
        ("<Polygon><interior/></Polygon>", "is out of place"),
    ] {
        refuses(Gml, text, message);
    }
    refuses(GeoJson, "{", "invalid GeoJSON: EOF while parsing an object at line 1 column 1");
    refuses(GeoJson, r#"{"type":"Point"}"#, r#"expected an object with the member "coordinates""#);
    refuses(GeoJson, r#"{"type":"Point","coordinates":[1]}"#, "expected a position such as");
    refuses(GeoJson, r#"{"type":"Circle"}"#, r#"found `"Circle"`"#);
}

#[test]
fn nesting_is_limited() {
    for (format, open, leaf, close) in [
        (Wkt, "GEOMETRYCOLLECTION(", "POINT(1 2)", ")"),
        (Gml, "<MultiGeometry><geometryMember>", "<Point/>", "</geometryMember></MultiGeometry>"),
        (GeoJson, r#"{"type":"GeometryCollection","geometries":["#, r#"{"type":"Point","coordinates":[]}"#, "]}"),
    ] {
        let nested = |depth| format!("{}{leaf}{}", open.repeat(depth), close.repeat(depth));
        assert!(Geometry::parse(&nested(32), format).is_ok());
        refuses(format, &nested(33), "nested more than 32 deep");
        refuses(format, &nested(100_000), "nested more than 32 deep");
    }
    let surfaces = "<Surface><patches>".repeat(100_000);
    refuses(Gml, &surfaces, "nested more than 32 deep");
}

#[test]
fn large_rings_are_read_and_scribbled_ones_are_not() {
    assert_eq!(round(10.0, 50.0, 100_000, |i| 1.0 + f64::from(i % 2)).weight(), 100_001);
    let mut rng = fastrand::Rng::with_seed(1);
    let scribble: Vec<String> = (0..20_000).map(|_| format!("{} {}", rng.f64(), rng.f64())).collect();
    refuses(Wkt, &format!("POLYGON((0 0,{},0 0))", scribble.join(",")), "intersects itself");
}

#[test]
fn units() {
    let metres = |iri| Unit::from_iri(iri).map(Unit::metres);
    assert_eq!(metres("http://qudt.org/vocab/unit#MileUSStatute"), Some(1609.344));
    assert_eq!(metres("http://qudt.org/vocab/unit/KiloM"), Some(1000.0));
    assert_near(metres("http://www.opengis.net/def/uom/OGC/1.0/degree").unwrap(), 111_195.08, 0.01);
    assert_eq!((metres("http://qudt.org/vocab/unit#M"), metres("metre")), (None, None));
}
