//! Stopping long operations, and refusing those that would take too much memory.

use std::cell::Cell;

use edgelore_geometry::{Format, GeometryError, Relation, Watch};

use crate::plain::Geometry;
use crate::random::{Position, path};
use crate::{assert_near, point, round, wkt};

/// Two combs as WKT paths, in which each tooth of one crosses each tooth of the other.
fn comb_rings(teeth: u32) -> [String; 2] {
    let tips = (0..=2 * teeth).map(|i| (1.0 + f64::from(i) / f64::from(teeth), f64::from(i % 2) * 4.0));
    let upright: Vec<Position> = tips.chain([(3.0, -1.0), (1.0, -1.0), (1.0, 0.0)]).collect();
    let lying: Vec<Position> = upright.iter().map(|&(x, y)| (y, x)).collect();
    [path(&upright), path(&lying)]
}

fn combs(teeth: u32) -> [Geometry; 2] {
    comb_rings(teeth).map(|ring| wkt(&format!("POLYGON({ring})")))
}

#[track_caller]
fn assert_limit<T>(result: Result<T, GeometryError>, message: &str) {
    let error = result.err().expect("it is refused");
    assert!(!error.is_stop() && error.to_string().contains(message), "{error}");
}

/// Stops the operation at questions from its first to its last, and then lets it finish as if nothing had happened.
#[track_caller]
fn assert_stops<T: PartialEq>(operation: impl Fn(&Watch) -> Result<T, GeometryError>) {
    let stopped_at = |last: u32| {
        let asked = Cell::new(0);
        let result = operation(&Watch::new(&|| asked.replace(asked.get() + 1) + 1 == last));
        (result, asked.get())
    };
    // The first run builds the indexes, and so asks more often than later ones.
    assert!(stopped_at(0).0.is_ok());
    let (answer, questions) = stopped_at(0);
    assert!(answer.is_ok() && questions > 3, "it asked {questions} times");
    for last in (0..=6).map(|sixths| 1 + (questions - 1) * sixths / 6) {
        let (result, asked) = stopped_at(last);
        assert!(asked == last && result.is_err_and(|error| error.is_stop()), "question {last} was ignored");
    }
    assert!(operation(&Watch::never()) == answer);
}

#[test]
fn each_operation_stops_whenever_it_is_told_to() {
    let [a, b] = combs(25).map(|comb| comb.0);
    assert_stops(|watch| a.holds(Relation::SfOverlaps, &b, watch));
    assert_stops(|watch| a.matches(&b, &"212101212".parse()?, watch));
    assert_stops(|watch| Ok(a.symmetric_difference(&b, watch)?.to_wkt()));
    let line = round(0.0, 0.0, 30, |_| 1.0).boundary().0;
    assert_stops(|watch| Ok(line.buffer(1000.0, watch)?.to_wkt()));

    let [outer, inner] = [1.0, 0.5].map(|radius| round(0.0, 0.0, 600, |_| radius).boundary().0);
    let metres = outer.distance(&inner, &Watch::never()).unwrap().unwrap();
    assert_stops(|watch| outer.distance(&inner, watch));
    assert_stops(|watch| outer.is_within_distance(&inner, metres - 1.0, watch));
    let disc = round(0.0, 0.0, 20_000, |_| 1.0).0;
    assert_stops(|watch| disc.area(watch));

    // Each box of one meets each box of the other, though no lines do.
    let [these, those] = [0.0, 0.0005].map(|shift| {
        let starts = (0..200).map(|i| shift + f64::from(i) / 1000.0);
        let lines: Vec<String> = starts.map(|x| path(&[(x, 0.0), (x + 5.0, 5.0)])).collect();
        wkt(&format!("MULTILINESTRING({})", lines.join(","))).0
    });
    assert_stops(|watch| these.holds(Relation::SfDisjoint, &those, watch));
}

#[test]
fn points_ask_only_once_in_many_operations() {
    let (here, square, watch) = (point(1.0, 1.0).0, wkt("ENVELOPE(0,4,4,0)").0, Watch::new(&|| true));
    assert_eq!(here.holds(Relation::SfWithin, &square, &watch), Ok(true));
    assert_eq!(here.distance(&here, &watch), Ok(Some(0.0)));
    assert!((0..100).any(|_| here.distance(&here, &watch).is_err()));
}

#[test]
fn too_many_crossings_are_refused() {
    let [a, b] = combs(10_000).map(|comb| comb.0);
    let watch = Watch::never();
    assert_eq!(a.holds(Relation::SfIntersects, &b, &watch), Ok(true));
    assert_limit(a.holds(Relation::SfOverlaps, &b, &watch), "more than a million edges");
    assert_limit(a.union(&b, &watch), "more than a million edges");
    let [first, second] = comb_rings(10_000);
    assert_limit(Geometry::parse(&format!("MULTIPOLYGON(({first}),({second}))"), Format::Wkt), "a million times");
}

#[test]
fn checks_that_would_take_quadratic_time_are_given_up() {
    let slat = |x: f64| format!("({})", path(&[(x, 0.0), (x + 1e-4, 1.0), (x, 1.0), (x, 0.0)]));
    let fence = |slats: u32| (0..slats).map(|i| slat(f64::from(i) / 1000.0)).collect::<Vec<_>>().join(",");
    assert_eq!(wkt(&format!("MULTIPOLYGON({})", fence(2000))).weight(), 8000);
    assert_limit(Geometry::parse(&format!("MULTIPOLYGON({})", fence(20_000)), Format::Wkt), "side by side");
}

#[test]
fn a_scribble_is_read_but_not_taken_apart() {
    let mut rng = fastrand::Rng::with_seed(1);
    let positions: Vec<Position> = (0..20_000).map(|_| (rng.f64(), rng.f64())).collect();
    let scribble = wkt(&format!("LINESTRING{}", path(&positions)));
    assert!(scribble.holds(Relation::SfWithin, &wkt("ENVELOPE(-1,2,2,-1)")));
    assert_limit(scribble.0.union(&scribble, &Watch::never()), "more than a million edges");
}

#[test]
fn geometries_of_several_trees_are_searched_in_all() {
    let disc = round(0.0, 0.0, 100_000, |_| 1.0);
    for (x, y) in [(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0)] {
        assert!(point(0.9 * x, 0.9 * y).holds(Relation::SfWithin, &disc));
        let outside = point(1.01 * x, 1.01 * y);
        assert_near(outside.distance(&disc).unwrap(), outside.distance(&point(x, y)).unwrap(), 1e-3);
    }
}
