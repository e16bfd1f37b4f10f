//! Geometries on the globe: their formats, relations and measures. Nothing here knows of RDF or storage.
//!
//! An edge is straight in longitude and latitude. One that spans more than 180 degrees of longitude goes the short way
//! across the date line, unless it runs between -180 and 180; a ring that thereby circles the globe encloses the nearer
//! pole. Longitudes 180 and -180 are one meridian, a pole is one point, and lengths and areas are those of WGS84.
//!
//! ```
//! use edgelore_geometry::{Format, Geometry, Relation, Watch};
//!
//! let fiji = Geometry::parse("POLYGON((176 -20,-178 -20,-178 -15,176 -15,176 -20))", Format::Wkt)?;
//! assert!(fiji.holds(Relation::SfContains, &Geometry::point(180.0, -17.0)?, &Watch::never())?);
//! # Ok::<(), edgelore_geometry::GeometryError>(())
//! ```
//!
//! A [`Geometry`] is held as it was written (`shape`) and as a point set cut open at the date line (`flat`). Checks,
//! relations and overlays all rest on one planar graph of the operands' edges (`graph`), which `places` glues back into
//! a globe. So they agree with each other, and input vertices come out with the numbers they went in with.
//!
//! The `geo` crate's relations and overlays are not used, because they know only the plane, with no date line or poles,
//! and can be neither stopped nor limited. Its overlays also round every vertex to an integer grid, and give only areas
//! or clipped lines, never the line or point in which two shapes touch.
//!
//! Each operation that can be long takes a [`Watch`] that can stop it. One that needs a graph of more than a million
//! edges, counting the pieces into which crossings cut them, is refused. Reading cannot be stopped, and instead
//! refuses polygons that would take more than a few seconds to check.

mod bounds;
mod buffer;
mod crs;
mod cut;
mod distance;
mod ellipsoid;
mod error;
mod flat;
mod forest;
mod geometry;
mod graph;
mod hull;
mod matrix;
mod noding;
mod overlay;
mod places;
mod plane;
mod read;
mod relation;
mod rings;
mod shape;
mod sweep;
mod unit;
mod watch;
mod write;

pub use bounds::Bounds;
pub use error::GeometryError;
pub use geometry::Geometry;
pub use matrix::Pattern;
pub use read::Format;
pub use relation::Relation;
pub use unit::Unit;
pub use watch::Watch;
