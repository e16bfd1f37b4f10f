//! A geometry whose operations are never stopped and must not meet a limit, for tests that are about their answers.

use edgelore_geometry::{Format, GeometryError, Pattern, Relation, Watch};

#[derive(Clone, Debug)]
pub struct Geometry(pub edgelore_geometry::Geometry);

impl std::ops::Deref for Geometry {
    type Target = edgelore_geometry::Geometry;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

macro_rules! unwatched {
    ($($name:ident($($argument:ident: $kind:ty),*) -> $answer:ty = $wrap:expr;)*) => {$(
        #[track_caller]
        pub fn $name(&self, $($argument: $kind),*) -> $answer {
            $wrap(self.0.$name($($argument,)* &Watch::never()).unwrap())
        }
    )*};
}

impl Geometry {
    pub fn parse(text: &str, format: Format) -> Result<Self, GeometryError> {
        edgelore_geometry::Geometry::parse(text, format).map(Self)
    }

    pub fn buffer(&self, metres: f64) -> Result<Self, GeometryError> {
        self.0.buffer(metres, &Watch::never()).map(Self)
    }

    /// The DE-9IM matrix, found a cell at a time.
    pub fn matrix(&self, other: &Self) -> String {
        let is = |cell: usize, dimension: char| {
            self.matches(other, &format!("{}{dimension}{}", "*".repeat(cell), "*".repeat(8 - cell)).parse().unwrap())
        };
        (0..9).filter_map(|cell| "F012".chars().find(|&dimension| is(cell, dimension))).collect()
    }

    unwatched! {
        area() -> f64 = Into::into;
        distance(other: &Self) -> Option<f64> = Into::into;
        is_within_distance(other: &Self, metres: f64) -> bool = Into::into;
        holds(relation: Relation, other: &Self) -> bool = Into::into;
        matches(other: &Self, pattern: &Pattern) -> bool = Into::into;
        boundary() -> Self = Self;
        convex_hull() -> Self = Self;
        envelope() -> Self = Self;
        intersection(other: &Self) -> Self = Self;
        union(other: &Self) -> Self = Self;
        difference(other: &Self) -> Self = Self;
        symmetric_difference(other: &Self) -> Self = Self;
    }
}
