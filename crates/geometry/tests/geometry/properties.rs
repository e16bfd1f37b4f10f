//! What must hold of any geometries.

use edgelore_geometry::{Bounds, Format, Relation};
use fastrand::Rng;

use crate::plain::Geometry;
use crate::random::{self, Position, for_seeds};
use crate::{point, wkt};

fn boxes_meet(these: &[Bounds], those: &[Bounds]) -> bool {
    let meet =
        |a: &Bounds, b: &Bounds| a.west <= b.east && b.west <= a.east && a.south <= b.north && b.south <= a.north;
    these.iter().any(|a| those.iter().any(|b| meet(a, b)))
}

#[test]
fn boxes_find_all_that_is_near() {
    for_seeds(600, |rng| {
        let grid = random::grid(rng);
        let far = random::patch(random::centre(rng), 3.0);
        let a = random::geometry(rng, &grid);
        let b = if rng.bool() { random::geometry(rng, &grid) } else { random::geometry(rng, &far) };
        let case = format!("{} and {}", a.to_wkt(), b.to_wkt());
        let metres = a.distance(&b).unwrap();
        assert_eq!(b.distance(&a), Some(metres), "{case}");
        assert!(a.is_within_distance(&b, metres) && !a.is_within_distance(&b, metres.next_down()), "{case}");
        let boxes = a.boxes_within(metres);
        assert!(boxes_meet(&boxes, &b.boxes_within(0.0)), "{case}");
        assert!(boxes.iter().all(|b| -180.0 <= b.west && b.west <= b.east && b.east <= 180.0), "{case}");
    });
}

#[test]
fn distance_agrees_with_sampling() {
    fn sampled(a: [Position; 2], b: [Position; 2]) -> f64 {
        let at = |[from, to]: [Position; 2], t: f64| {
            let span = random::wrapped((to.0 - from.0, 0.0)).0;
            let (x, y) = random::wrapped((from.0 + span * t, from.1 + (to.1 - from.1) * t));
            point(x, y)
        };
        let nested = |a, b| least(|s| least(|t| at(a, s).distance(&at(b, t)).unwrap()));
        nested(a, b).min(nested(b, a))
    }
    /// Samples from 0 to 1, and then again and again around the least so far.
    fn least(value: impl Fn(f64) -> f64) -> f64 {
        let mut best = (f64::INFINITY, 0.5);
        for round in 0..24 {
            let (middle, steps) = (best.1, if round == 0 { -8..=8 } else { -1..=1 });
            for at in steps.map(|i| (middle + f64::from(i) / 16.0 / 2f64.powi(round)).clamp(0.0, 1.0)) {
                let found = value(at);
                best = if found < best.0 { (found, at) } else { best };
            }
        }
        best.0
    }
    for_seeds(30, |rng| {
        let (here, there) = (random::centre(rng), random::centre(rng));
        let degrees = [0.001, 1.0, 40.0][rng.usize(..3)];
        let (near, far) = (random::patch(here, degrees), random::patch(if rng.bool() { here } else { there }, degrees));
        let (a, b) = ([near(rng), near(rng)], [far(rng), far(rng)]);
        let [line_a, line_b] = [a, b].map(|ends| wkt(&format!("LINESTRING{}", random::path(&ends))));
        let (metres, sampled) = (line_a.distance(&line_b).unwrap(), sampled(a, b));
        // Sampling stops a step short, but can never find less than the truth.
        assert!(metres <= sampled + 1e-3, "{a:?} {b:?}: {metres} against {sampled}");
        assert!(sampled - metres <= 1e-6 * sampled + 1e-3 + 1e-2 * degrees, "{a:?} {b:?}: {metres} against {sampled}");
    });
}

#[test]
fn overlays_obey_the_laws_of_sets() {
    for_seeds(1500, |rng| {
        let grid = random::grid(rng);
        let (a, b) = (random::geometry(rng, &grid), random::geometry(rng, &grid));
        let case = format!("{} and {}", a.to_wkt(), b.to_wkt());
        let (both, either) = (a.intersection(&b), a.union(&b));
        let (only_a, only_one) = (a.difference(&b), a.symmetric_difference(&b));
        let is_near = |x: f64, y: f64| (x - y).abs() <= 1e-9 * either.area() + 1.0;
        assert!(is_near(both.area() + either.area(), a.area() + b.area()), "{case}");
        assert!(is_near(both.area() + only_a.area(), a.area()), "{case}");
        assert!(is_near(both.area() + only_one.area(), either.area()), "{case}");
        assert_eq!(both.is_empty(), a.holds(Relation::SfDisjoint, &b), "{case}");
        assert_eq!(both.is_empty(), a.matches(&b, &"FF*FF****".parse().unwrap()), "{case}");
        assert_eq!(only_a.is_empty(), a.matches(&b, &"**F**F***".parse().unwrap()), "{case}");
        assert_eq!(only_one.is_empty(), a.holds(Relation::SfEquals, &b), "{case}");
        assert!(a.difference(&either).is_empty() && both.difference(&b).is_empty(), "{case}");
        assert!(only_a.union(&both).holds(Relation::SfEquals, &a), "{case}");
        assert!(b.union(&a).holds(Relation::SfEquals, &either), "{case}");
        for result in [both, either, only_a, only_one, a.boundary(), a.convex_hull(), a.envelope(), a] {
            let read_back = wkt(&result.to_wkt());
            assert_eq!(read_back.to_wkt(), result.to_wkt());
            assert!(read_back.holds(Relation::SfEquals, &result), "{case}: {}", result.to_wkt());
        }
    });
}

#[test]
fn short_cuts_give_the_same_matrix() {
    for_seeds(300, |rng| {
        let grid = |size: i32| move |rng: &mut Rng| (f64::from(rng.i32(0..size)), f64::from(rng.i32(0..size)));
        let (a, b) = (random::geometry(rng, &grid(4)), random::geometry(rng, &grid(9)));
        // Geometries that meet at a pole take no short cuts, and a shared point there shows only in the first cell.
        let at_pole = |of: &Geometry| wkt(&format!("GEOMETRYCOLLECTION({},POINT(0 90))", of.to_wkt()));
        assert_eq!(a.matrix(&b)[1..], at_pole(&a).matrix(&at_pole(&b))[1..], "{} and {}", a.to_wkt(), b.to_wkt());
    });
}

#[test]
fn only_polygons_that_cross_themselves_are_said_to() {
    for_seeds(1000, |rng| {
        let anywhere = random::patch((0.0, 0.0), 9.0);
        let mut ring: Vec<Position> = (0..rng.usize(4..8)).map(|_| anywhere(rng)).collect();
        ring.push(ring[0]);
        let edges: Vec<Geometry> =
            ring.windows(2).map(|ends| wkt(&format!("LINESTRING{}", random::path(ends)))).collect();
        let crosses = edges.iter().any(|a| edges.iter().any(|b| a.holds(Relation::SfCrosses, b)));
        assert_eq!(
            Geometry::parse(&format!("POLYGON({})", random::path(&ring)), Format::Wkt).is_err(),
            crosses,
            "{ring:?}"
        );
    });
}

#[test]
fn hulls_and_envelopes_cover() {
    for_seeds(1000, |rng| {
        let (grid, wide) = (random::grid(rng), random::patch(random::centre(rng), 170.0));
        let a = if rng.bool() { random::geometry(rng, &grid) } else { random::geometry(rng, &wide) };
        for cover in [a.convex_hull(), a.envelope(), a.union(&a)] {
            assert!(a.difference(&wkt(&cover.to_wkt())).is_empty(), "{} in {}", a.to_wkt(), cover.to_wkt());
        }
    });
}

#[test]
fn buffers_hold_what_is_near_and_no_more() {
    for_seeds(60, |rng| {
        let (centre, degrees) = (random::centre(rng), [1e-5, 0.01, 2.0, 80.0][rng.usize(..4)]);
        let a = random::geometry(rng, &random::patch(centre, degrees));
        let metres = degrees * 111e3 * (0.02 + rng.f64());
        let [grown, shrunk] = [metres, -metres / 8.0].map(|metres| wkt(&a.buffer(metres).unwrap().to_wkt()));
        let (areas, probes) = (a.buffer(0.0).unwrap(), random::patch(centre, 2.2 * degrees));
        for _ in 0..30 {
            let (x, y) = probes(rng);
            let (probe, case) = (point(x, y), format!("{x} {y} and {} by {metres}", a.to_wkt()));
            let share = a.distance(&probe).unwrap() / metres;
            assert!(
                (share - 1.0).abs() < 0.003 || probe.holds(Relation::SfIntersects, &grown) == (share < 1.0),
                "{case}"
            );
            let depth = areas.boundary().distance(&probe).unwrap_or(f64::INFINITY) / (metres / 8.0);
            let is_deep = depth > 1.0 && probe.holds(Relation::SfIntersects, &areas);
            assert!((depth - 1.0).abs() < 0.003 || probe.holds(Relation::SfIntersects, &shrunk) == is_deep, "{case}");
        }
    });
}

#[test]
fn mutated_input_never_panics() {
    let samples = [
        (Format::Wkt, "<urn:ogc:def:crs:EPSG::4326> POLYGON Z((0 0 1,8 0 1,8 8 1,0 8 1,0 0 1),(1 1,2 1,2 2,1 1))"),
        (Format::Wkt, "GEOMETRYCOLLECTION(POINT(180 90),LINESTRING(170 1,-170 2),ENVELOPE(170,-10,5,1))"),
        (Format::Wkt, "MULTIPOLYGON(((0 80,120 80,-120 80,0 80)),((-180 -90,180 -90,180 9,-180 9,-180 -90)))"),
        (Format::GeoJson, r#"{"type":"Polygon","coordinates":[[[-170,0],[170,0],[170,9],[-170,0]]]}"#),
        (
            Format::Gml,
            "<Polygon><exterior><LinearRing><posList>0 0 4 0 4 4 0 0</posList></LinearRing></exterior></Polygon>",
        ),
        (
            Format::Gml,
            "<g:LineString srsName='EPSG:3857'><coordinates cs=','>1,2 3,4&#32;5,6</coordinates></g:LineString>",
        ),
    ];
    let scraps =
        ["", "", "0", "1", "8", "9", "-", ".", "e-300", "e-12", " ", ",", "(", ")", "<", ">", "é", "&", "EMPTY"];
    let other = wkt("POLYGON((1 1,179 1,179 3,1 1))");
    for_seeds(4000, |rng| {
        let (format, sample) = samples[rng.usize(..samples.len())];
        let mut pieces: Vec<String> = sample.chars().map(String::from).collect();
        for _ in 0..rng.usize(1..4) {
            let (piece, scrap) = (&mut pieces[rng.usize(..sample.len())], scraps[rng.usize(..scraps.len())]);
            *piece = if rng.bool() { scrap.to_owned() } else { format!("{piece}{scrap}") };
        }
        match Geometry::parse(&pieces.concat(), format) {
            Ok(geometry) => {
                let results = [geometry.symmetric_difference(&other), geometry.convex_hull(), geometry.boundary()];
                assert!(results.iter().all(|result| result.area() >= 0.0 && !result.to_wkt().is_empty()));
                assert_eq!(geometry.distance(&other).is_none(), geometry.is_empty());
            }
            Err(error) => assert!(error.to_string().len() < 300, "{error}"),
        }
    });
}
