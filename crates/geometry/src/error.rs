//! What can be wrong with a geometry, and how to put it right.

use std::fmt;

use crate::buffer::MAX_CAPSULES;
use crate::read::MAX_DEPTH;

pub(crate) type Result<T = (), E = GeometryError> = std::result::Result<T, E>;

/// Why a geometry or a pattern cannot be read or computed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(transparent)]
pub struct GeometryError(Box<Fault>);

impl GeometryError {
    /// Whether a [`Watch`](crate::Watch) ended the operation. Any other error of an operation is a limit that it met.
    pub fn is_stop(&self) -> bool {
        *self.0 == Fault::Stopped
    }
}

impl From<Fault> for GeometryError {
    fn from(fault: Fault) -> Self {
        Self(Box::new(fault))
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("invalid WKT at character {at}: expected {expected}, found {found}")]
    Wkt { at: usize, expected: &'static str, found: Excerpt },
    #[error("invalid GML at byte {at}: {problem}")]
    Gml { at: u64, problem: String },
    #[error("invalid GeoJSON: {0}")]
    GeoJson(String),
    #[error("{0} is not supported; use points, lines with straight edges, polygons, or collections of them")]
    Kind(Excerpt),
    #[error("the coordinate reference system {0} is not supported; use CRS84, EPSG:4326 or EPSG:3857")]
    Crs(Excerpt),
    #[error("the geometry is nested more than {MAX_DEPTH} deep; flatten its collections")]
    TooDeep,
    #[error("the coordinate {0} is not a finite number")]
    NotFinite(f64),
    #[error("latitude {0:?} is not between -90 and 90; the order may be swapped: {1}")]
    Latitude(f64, &'static str),
    #[error("longitude {0:?} is not between -180 and 180; the order may be swapped: {1}")]
    Longitude(f64, &'static str),
    #[error("a rectangle's south ({south:?}) is above its north ({north:?}); swap them")]
    UpsideDown { south: f64, north: f64 },
    #[error("the line at {0} has only one point; give it at least two")]
    ShortLine(Spot),
    #[error("a polygon has an empty ring; give each ring at least four points")]
    EmptyRing,
    #[error("the ring that starts at {0} is too short; give it at least four points, the last equal to the first")]
    ShortRing(Spot),
    #[error("the ring that starts at {0} is not closed; repeat its first point at its end")]
    OpenRing(Spot),
    #[error("the polygon intersects itself at {0}; reorder its points, or split it into a multi-polygon")]
    SelfIntersection(Spot),
    #[error(
        "the polygon intersects itself, or has a hole outside its shell or over another hole, near {0}; \
         give each separate area a polygon of its own"
    )]
    Overlap(Spot),
    #[error("the polygon that starts at {0} encloses no area; write it as a line or a point")]
    NoArea(Spot),
    #[error("the geometry's polygons cut each other's edges more than a million times; simplify it or split it up")]
    Tangled,
    #[error("the geometry has too many long edges side by side to be checked; simplify it or split it up")]
    TooIntricate,
    #[error(
        "the operation needs more than a million edges, counting the pieces into which crossings cut them; \
         simplify the geometries or split them up"
    )]
    TooManyEdges,
    #[error("the operation was stopped")]
    Stopped,
    #[error("{0} is not a DE-9IM pattern; give nine characters out of T, F, *, 0, 1 and 2")]
    Pattern(Excerpt),
    #[error("cannot buffer by {0:?} metres; give 0, or between 1 millimetre and 10,000 kilometres of either sign")]
    Radius(f64),
    #[error(
        "the geometry is too detailed to buffer by {0} metres: more than {MAX_CAPSULES} of its edges and points matter \
         at that distance; simplify it or use a larger distance"
    )]
    TooDetailed(f64),
}

/// A position, for a message.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Spot(pub geo::Coord);

impl fmt::Display for Spot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded = |degrees: f64| (degrees * 1e9).round() / 1e9 + 0.0;
        write!(f, "longitude {}, latitude {}", rounded(self.0.x), rounded(self.0.y))
    }
}

/// The start of some input, short enough for a message.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Excerpt(String);

impl Excerpt {
    pub fn of(text: &str) -> Self {
        // Long enough for the IRI of a reference system.
        const LENGTH: usize = 60;
        let mut chars = text.chars().map(|c| if c.is_control() { ' ' } else { c });
        let start: String = chars.by_ref().take(LENGTH).collect();
        Self(if chars.next().is_some() { start + "..." } else { start })
    }
}

impl fmt::Display for Excerpt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() { f.write_str("nothing") } else { write!(f, "`{}`", self.0) }
    }
}
