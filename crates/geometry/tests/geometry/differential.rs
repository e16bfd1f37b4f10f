//! Relations and overlays against the `geo` crate's, where the map is a plain plane.

use edgelore_geometry::Relation;
use fastrand::Rng;
use geo::coordinate_position::CoordPos::{Inside, OnBoundary, Outside};
use geo::{Area, BooleanOps, Coord, LineString, MultiLineString, MultiPoint, MultiPolygon, OpType, Polygon, Relate};
use geo::{Geometry as Planar, HasDimensions, Validation};

use crate::plain::Geometry;
use crate::random::{for_seeds, path};
use crate::wkt;

/// How positions are drawn: from so many steps along each axis, with so many steps to a degree.
#[derive(Clone, Copy)]
struct Grid(i32, f64);

impl Grid {
    /// The small grids make edges touch. They are in binary fractions, because `geo` has no tolerance: to it, decimals
    /// in a row are not quite so.
    fn any(rng: &mut Rng) -> Self {
        [Self(4, 1.0), Self(7, 1.0), Self(9, 8.0), Self(1_000_000, 1e5)][rng.usize(..4)]
    }

    fn path(self, rng: &mut Rng, most: usize) -> LineString {
        let count = rng.usize(2..=most);
        let mut number = || f64::from(rng.i32(0..self.0)) / self.1;
        (0..count).map(|_| Coord { x: number(), y: number() }).collect()
    }

    fn polygon(self, rng: &mut Rng) -> Polygon {
        let mut ring = |most| valid(|| Some(Polygon::new(self.path(rng, most), Vec::new())).filter(has_area));
        let plain = ring(6);
        let with_hole = |_| Polygon::new(plain.exterior().clone(), vec![ring(3).into_inner().0]);
        (0..6).map(with_hole).find(Validation::is_valid).unwrap_or(plain)
    }

    fn areas(self, rng: &mut Rng) -> MultiPolygon {
        let mut areas = MultiPolygon(vec![self.polygon(rng), self.polygon(rng)]);
        areas.0.truncate(1 + usize::from(areas.is_valid()));
        areas
    }

    fn geometry(self, rng: &mut Rng) -> Planar {
        match rng.u8(..8) {
            0 => Planar::Point(self.path(rng, 2)[0].into()),
            1 => Planar::MultiPoint(MultiPoint::from(self.path(rng, 4).0)),
            2..5 => {
                // `geo` rounds a line's crossings with itself, and then misses what else runs through them.
                let count = rng.usize(1..3);
                let lines =
                    valid(|| Some(MultiLineString((0..count).map(|_| self.path(rng, 4)).collect())).filter(is_simple));
                Planar::MultiLineString(lines)
            }
            _ => Planar::MultiPolygon(self.areas(rng)),
        }
    }
}

fn valid<T: Validation>(mut draw: impl FnMut() -> Option<T>) -> T {
    std::iter::repeat_with(&mut draw).flatten().find(Validation::is_valid).unwrap()
}

fn has_area(polygon: &Polygon) -> bool {
    polygon.unsigned_area() > 1e-9
}

fn is_simple(lines: &MultiLineString) -> bool {
    let edges: Vec<_> = lines.iter().flat_map(LineString::lines).collect();
    let apart = |i: usize| edges[..i].iter().all(|edge| edge.relate(&edges[i]).matches("FF*F*****").unwrap());
    edges.iter().all(|edge| edge.start != edge.end) && (0..edges.len()).all(apart)
}

fn ours(planar: &Planar) -> Geometry {
    let text = |line: &LineString| path(&line.coords().map(Coord::x_y).collect::<Vec<_>>());
    let list = |parts: Vec<String>| format!("({})", parts.join(","));
    let rings = |of: &Polygon| list([of.exterior()].into_iter().chain(of.interiors()).map(text).collect());
    wkt(&match planar {
        Planar::Point(point) => format!("POINT{}", path(&[point.x_y()])),
        Planar::MultiPoint(points) => format!("MULTIPOINT{}", text(&points.iter().copied().collect())),
        Planar::MultiLineString(lines) => format!("MULTILINESTRING{}", list(lines.iter().map(text).collect())),
        Planar::MultiPolygon(areas) => format!("MULTIPOLYGON{}", list(areas.iter().map(rings).collect())),
        _ => unreachable!("no other kind is drawn"),
    })
}

/// The square degrees of the polygons in some WKT that we wrote, with shells clockwise and holes anticlockwise.
fn planar_area(text: &str) -> f64 {
    let position = |text: &str| text.split_once(' ').map(|(x, y)| (x.parse::<f64>().unwrap(), y.parse().unwrap()));
    let areas = text.split("LINESTRING").next().unwrap().split("POINT").next().unwrap();
    let rings = areas.split(['(', ')']).filter(|part| part.ends_with(|c: char| c.is_ascii_digit()));
    -rings
        .map(|ring| Polygon::new(ring.split(',').filter_map(position).collect(), Vec::new()).signed_area())
        .sum::<f64>()
}

#[test]
fn relations_agree_with_geo() {
    for_seeds(2000, |rng| {
        let grid = Grid::any(rng);
        let (p, q) = (grid.geometry(rng), grid.geometry(rng));
        let (a, b, theirs) = (ours(&p), ours(&q), p.relate(&q));
        let case = format!("{} and {}", a.to_wkt(), b.to_wkt());
        let places = [Inside, OnBoundary, Outside];
        let cells = places.map(|row| places.map(|column| ['F', '0', '1', '2'][theirs.get(row, column) as usize]));
        assert_eq!(a.matrix(&b), String::from_iter(cells.as_flattened()), "{case}");

        // The patterns are those of GeoSPARQL's tables.
        let is = |pattern| theirs.matches(pattern).unwrap();
        let are_areas = [&p, &q].iter().all(|it| it.dimensions() == geo::dimensions::Dimensions::TwoDimensional);
        for relation in Relation::ALL {
            let expected = match relation {
                Relation::SfEquals | Relation::EhEquals => theirs.is_equal_topo(),
                Relation::SfDisjoint | Relation::EhDisjoint => theirs.is_disjoint(),
                Relation::SfIntersects => theirs.is_intersects(),
                Relation::SfTouches | Relation::EhMeet => theirs.is_touches(),
                Relation::SfCrosses => theirs.is_crosses(),
                Relation::SfWithin => theirs.is_within(),
                Relation::SfContains => theirs.is_contains(),
                Relation::SfOverlaps => theirs.is_overlaps(),
                Relation::EhOverlap => is("T*T***T**"),
                Relation::EhCovers => is("T*TFT*FF*"),
                Relation::EhCoveredBy => is("TFF*TFT**"),
                Relation::EhInside => is("TFF*FFT**"),
                Relation::EhContains => is("T*TFF*FF*"),
                Relation::Rcc8Eq => are_areas && is("TFFFTFFFT"),
                Relation::Rcc8Dc => are_areas && is("FFTFFTTTT"),
                Relation::Rcc8Ec => are_areas && is("FFTFTTTTT"),
                Relation::Rcc8Po => are_areas && is("TTTTTTTTT"),
                Relation::Rcc8Tppi => are_areas && is("TTTFTTFFT"),
                Relation::Rcc8Tpp => are_areas && is("TFFTTFTTT"),
                Relation::Rcc8Ntpp => are_areas && is("TFFTFFTTT"),
                Relation::Rcc8Ntppi => are_areas && is("TTTFFTFFT"),
            };
            assert_eq!(a.holds(relation, &b), expected, "{relation:?} of {case}");
        }
    });
}

#[test]
fn overlay_areas_agree_with_geo() {
    for_seeds(500, |rng| {
        let grid = if rng.bool() { Grid::any(rng) } else { Grid(8, 10.0) };
        let (p, q) = (grid.areas(rng), grid.areas(rng));
        let (a, b) = (ours(&p.clone().into()), ours(&q.clone().into()));
        for (operation, result) in [
            (OpType::Intersection, a.intersection(&b)),
            (OpType::Union, a.union(&b)),
            (OpType::Difference, a.difference(&b)),
            (OpType::Xor, a.symmetric_difference(&b)),
        ] {
            // `geo` rounds to about 30 bits.
            let miss = planar_area(&result.to_wkt()) - p.boolean_op(&q, operation).unsigned_area();
            assert!(miss.abs() < 1e-6, "{operation:?} of {} and {} is off by {miss}", a.to_wkt(), b.to_wkt());
        }
    });
}
