//! Units of length, by their IRIs.

use std::f64::consts::PI;

/// The mean radius of WGS84, on which an angle becomes a length.
const MEAN_RADIUS: f64 = 6_371_008.771_4;

/// A unit of length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit(f64);

impl Unit {
    /// The unit in which this crate measures.
    pub const METRE: Unit = Unit(1.0);

    /// The unit that QUDT or the OGC names so. An angle is an arc of the sphere of mean radius.
    pub fn from_iri(iri: &str) -> Option<Unit> {
        const OLD_QUDT: &str = "http://qudt.org/vocab/unit#";
        const QUDT: &str = "http://qudt.org/vocab/unit/";
        const OGC: &str = "http://www.opengis.net/def/uom/OGC/1.0/";
        Some(Unit(match iri.split_at(iri.rfind(['#', '/'])? + 1) {
            (OLD_QUDT, "Kilometer") | (QUDT, "KiloM") => 1000.0,
            (OLD_QUDT, "Meter") | (QUDT, "M") | (OGC, "metre") => 1.0,
            (OLD_QUDT, "Centimeter") | (QUDT, "CentiM") => 0.01,
            (OLD_QUDT, "MileUSStatute") | (QUDT, "MI") => 1609.344,
            (OLD_QUDT, "Yard") | (QUDT, "YD") => 0.9144,
            (OLD_QUDT, "Foot") | (QUDT, "FT") => 0.3048,
            (OLD_QUDT, "Inch") | (QUDT, "IN") => 0.0254,
            (QUDT, "MI_N") => 1852.0,
            (OGC, "degree") => MEAN_RADIUS * PI / 180.0,
            (OGC, "radian") => MEAN_RADIUS,
            _ => return None,
        }))
    }

    /// The length of one unit.
    pub fn metres(self) -> f64 {
        self.0
    }
}
