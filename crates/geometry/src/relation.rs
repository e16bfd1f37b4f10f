//! GeoSPARQL's named relations, as DE-9IM patterns.

use crate::matrix::Matrix;

/// A relation of the Simple Features, Egenhofer or RCC8 family.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    /// The same points.
    SfEquals,
    /// No point in common.
    SfDisjoint,
    /// Some point in common.
    SfIntersects,
    /// In contact, but not with both interiors.
    SfTouches,
    /// The one of lower dimension is partly inside and partly outside the other, or two lines' interiors meet in
    /// points.
    SfCrosses,
    /// No point outside the other, and the interiors meet.
    SfWithin,
    /// The converse of `SfWithin`.
    SfContains,
    /// Of one dimension, in which they meet, and each has points of its own.
    SfOverlaps,
    /// The same points.
    EhEquals,
    /// No point in common.
    EhDisjoint,
    /// In contact, but not with both interiors.
    EhMeet,
    /// The interiors meet, and each reaches outside the other.
    EhOverlap,
    /// The converse of `EhCoveredBy`.
    EhCovers,
    /// A proper part whose boundary meets the other's.
    EhCoveredBy,
    /// Wholly in the other's interior.
    EhInside,
    /// The converse of `EhInside`.
    EhContains,
    /// Equal areas.
    Rcc8Eq,
    /// Disconnected areas.
    Rcc8Dc,
    /// Externally connected areas.
    Rcc8Ec,
    /// Partly overlapping areas.
    Rcc8Po,
    /// The converse of `Rcc8Tpp`.
    Rcc8Tppi,
    /// An area that is a tangential proper part of the other.
    Rcc8Tpp,
    /// An area that is a non-tangential proper part of the other.
    Rcc8Ntpp,
    /// The converse of `Rcc8Ntpp`.
    Rcc8Ntppi,
}

impl Relation {
    /// Every relation, in the order of the variants.
    pub const ALL: [Relation; 24] = [
        Self::SfEquals,
        Self::SfDisjoint,
        Self::SfIntersects,
        Self::SfTouches,
        Self::SfCrosses,
        Self::SfWithin,
        Self::SfContains,
        Self::SfOverlaps,
        Self::EhEquals,
        Self::EhDisjoint,
        Self::EhMeet,
        Self::EhOverlap,
        Self::EhCovers,
        Self::EhCoveredBy,
        Self::EhInside,
        Self::EhContains,
        Self::Rcc8Eq,
        Self::Rcc8Dc,
        Self::Rcc8Ec,
        Self::Rcc8Po,
        Self::Rcc8Tppi,
        Self::Rcc8Tpp,
        Self::Rcc8Ntpp,
        Self::Rcc8Ntppi,
    ];

    /// The local name of its property and function in GeoSPARQL.
    pub fn name(self) -> &'static str {
        match self {
            Self::SfEquals => "sfEquals",
            Self::SfDisjoint => "sfDisjoint",
            Self::SfIntersects => "sfIntersects",
            Self::SfTouches => "sfTouches",
            Self::SfCrosses => "sfCrosses",
            Self::SfWithin => "sfWithin",
            Self::SfContains => "sfContains",
            Self::SfOverlaps => "sfOverlaps",
            Self::EhEquals => "ehEquals",
            Self::EhDisjoint => "ehDisjoint",
            Self::EhMeet => "ehMeet",
            Self::EhOverlap => "ehOverlap",
            Self::EhCovers => "ehCovers",
            Self::EhCoveredBy => "ehCoveredBy",
            Self::EhInside => "ehInside",
            Self::EhContains => "ehContains",
            Self::Rcc8Eq => "rcc8eq",
            Self::Rcc8Dc => "rcc8dc",
            Self::Rcc8Ec => "rcc8ec",
            Self::Rcc8Po => "rcc8po",
            Self::Rcc8Tppi => "rcc8tppi",
            Self::Rcc8Tpp => "rcc8tpp",
            Self::Rcc8Ntpp => "rcc8ntpp",
            Self::Rcc8Ntppi => "rcc8ntppi",
        }
    }

    /// Whether geometries that are not empty must have a point in common for it to hold.
    pub fn needs_contact(self) -> bool {
        !matches!(self, Self::SfDisjoint | Self::EhDisjoint | Self::Rcc8Dc)
    }

    pub(crate) fn is_between_areas(self) -> bool {
        self as u8 >= Self::Rcc8Eq as u8
    }

    /// Whether it holds between geometries of these dimensions that have this matrix.
    pub(crate) fn accepts(self, matrix: &Matrix, [first, second]: [Option<u8>; 2]) -> bool {
        let is = |pattern| matrix.matches(pattern);
        match self {
            // The standard's pattern asks for boundaries, which points and closed lines lack.
            Self::SfEquals | Self::EhEquals | Self::Rcc8Eq => is(b"**F**FFF*"),
            Self::SfDisjoint | Self::EhDisjoint | Self::Rcc8Dc => is(b"FF*FF****"),
            Self::SfIntersects => !is(b"FF*FF****"),
            Self::SfTouches | Self::EhMeet => is(b"F********") && !is(b"FF*FF****"),
            Self::SfCrosses if first < second => is(b"T*T******"),
            Self::SfCrosses if first > second => is(b"T*****T**"),
            Self::SfCrosses => first == Some(1) && is(b"0********"),
            Self::SfWithin => is(b"T*F**F***"),
            Self::SfContains => is(b"T*****FF*"),
            Self::SfOverlaps => first == second && is(if first == Some(1) { b"1*T***T**" } else { b"T*T***T**" }),
            Self::EhOverlap => is(b"T*T***T**"),
            Self::EhCovers => is(b"T*TFT*FF*"),
            Self::EhCoveredBy => is(b"TFF*TFT**"),
            Self::EhInside => is(b"TFF*FFT**"),
            Self::EhContains => is(b"T*TFF*FF*"),
            Self::Rcc8Ec => is(b"FFTFTTTTT"),
            Self::Rcc8Po => is(b"TTTTTTTTT"),
            Self::Rcc8Tppi => is(b"TTTFTTFFT"),
            Self::Rcc8Tpp => is(b"TFFTTFTTT"),
            Self::Rcc8Ntpp => is(b"TFFTFFTTT"),
            Self::Rcc8Ntppi => is(b"TTTFFTFFT"),
        }
    }
}
