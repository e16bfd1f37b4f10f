//! Random geometries, drawn so that the awkward cases are common.

use edgelore_geometry::Format;
use fastrand::Rng;

use crate::plain::Geometry;

pub type Position = (f64, f64);

/// Runs a check on some fixed seeds. `GEOMETRY_ROUNDS` multiplies their number.
pub fn for_seeds(count: u64, check: impl Fn(&mut Rng)) {
    let rounds = std::env::var("GEOMETRY_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    (0..count * rounds).for_each(|seed| check(&mut Rng::with_seed(seed)));
}

pub fn wrapped((x, y): Position) -> Position {
    (if x.abs() > 180.0 { x - 360f64.copysign(x) } else { x }, y.clamp(-90.0, 90.0))
}

/// A place, more often than not by a pole or the date line.
pub fn centre(rng: &mut Rng) -> Position {
    let (x, y) = (f64::from(rng.i32(-180..=180)), f64::from(rng.i32(-90..=90)));
    ([x, x, 180.0, -179.0][rng.usize(..4)], [y, y, 89.0, -90.0][rng.usize(..4)])
}

/// Draws positions from a small grid, so that vertices and edges often coincide.
pub fn grid(rng: &mut Rng) -> impl Fn(&mut Rng) -> Position + use<> {
    let (x, y) = centre(rng);
    let divisions = [1.0, 10.0, 7.0][rng.usize(..3)];
    move |rng| wrapped((x + f64::from(rng.i32(-3..=3)) / divisions, y + f64::from(rng.i32(-3..=3)) / divisions))
}

/// Draws positions from anywhere within some degrees of a place.
pub fn patch((x, y): Position, degrees: f64) -> impl Fn(&mut Rng) -> Position {
    move |rng| wrapped((x + (rng.f64() * 2.0 - 1.0) * degrees, y + (rng.f64() * 2.0 - 1.0) * degrees))
}

pub fn geometry(rng: &mut Rng, position: &impl Fn(&mut Rng) -> Position) -> Geometry {
    loop {
        let text = match rng.u8(..4) {
            0 => format!("GEOMETRYCOLLECTION({},{})", part(rng, position), part(rng, position)),
            _ => part(rng, position),
        };
        if let Ok(geometry) = Geometry::parse(&text, Format::Wkt) {
            return geometry;
        }
    }
}

pub fn path(positions: &[Position]) -> String {
    format!("({})", positions.iter().map(|(x, y)| format!("{x} {y}")).collect::<Vec<_>>().join(","))
}

fn part(rng: &mut Rng, position: &impl Fn(&mut Rng) -> Position) -> String {
    let mut positions: Vec<Position> = (0..rng.usize(3..6)).map(|_| position(rng)).collect();
    match rng.u8(..10) {
        0 => format!("POINT{}", path(&positions[..1])),
        1 => format!("MULTIPOINT{}", path(&positions)),
        2 | 3 => format!("LINESTRING{}", path(&positions[1..])),
        _ => {
            positions.push(positions[0]);
            format!("POLYGON({})", path(&positions))
        }
    }
}
