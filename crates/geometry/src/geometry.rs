//! The public face of a geometry. Points take short cuts here; all else is handed on.

use std::borrow::Cow;
use std::sync::Arc;

use geo::Coord;

use crate::bounds::{Bounds, gap};
use crate::crs::Crs;
use crate::error::Result;
use crate::flat::{Flat, Location};
use crate::matrix::{self, Matrix, Pattern};
use crate::overlay::{self, Overlay};
use crate::read::{Format, read};
use crate::relation::Relation;
use crate::shape::Shape;
use crate::watch::Watch;
use crate::write::Wkt;
use crate::{buffer, distance, ellipsoid, hull, plane};

/// A valid set of points, lines and areas on the globe. It is cheap to clone.
///
/// A large one indexes its edges when first needed, so it pays to keep one that is used often.
///
/// An operation that takes a [`Watch`] fails only if that stops it, or if it meets a limit.
#[derive(Clone, Debug)]
pub struct Geometry {
    crs: Crs,
    body: Body,
}

#[derive(Clone, Debug)]
enum Body {
    Point(Coord),
    Figure(Arc<Figure>),
}

#[derive(Debug)]
struct Figure {
    shape: Shape,
    flat: Flat,
}

impl Geometry {
    /// Reads a geometry and checks it. A blank text is the empty geometry.
    pub fn parse(text: &str, format: Format) -> Result<Geometry> {
        let (shape, crs) = read(text, format)?;
        Geometry::checked(shape, crs)
    }

    /// A point in CRS84.
    pub fn point(longitude: f64, latitude: f64) -> Result<Geometry> {
        Ok(Geometry { crs: Crs::Crs84, body: Body::Point(Crs::Crs84.position(longitude, latitude)?) })
    }

    /// A rectangle in CRS84, which crosses the date line if `west > east`. It may shrink to a line or a point.
    pub fn rectangle(west: f64, south: f64, east: f64, north: f64) -> Result<Geometry> {
        let crs = Crs::Crs84;
        Geometry::checked(Shape::rectangle(crs.position(west, south)?, crs.position(east, north)?)?, crs)
    }

    /// The IRI of the reference system in which it was written.
    pub fn crs(&self) -> &'static str {
        self.crs.iri()
    }

    /// Well-known text in its own reference system, whose IRI comes first unless it is CRS84.
    pub fn to_wkt(&self) -> String {
        match &self.body {
            Body::Point(point) => Wkt(&Shape::Point(Some(*point)), self.crs).to_string(),
            Body::Figure(figure) => Wkt(&figure.shape, self.crs).to_string(),
        }
    }

    /// Whether it has no point at all.
    pub fn is_empty(&self) -> bool {
        self.bounds().is_none()
    }

    /// The number of its vertices.
    pub fn weight(&self) -> usize {
        match &self.body {
            Body::Point(_) => 1,
            Body::Figure(figure) => figure.shape.vertex_count(),
        }
    }

    /// A few boxes, one of which meets one of the `boxes_within(0.0)` of any geometry within `metres` of this one.
    pub fn boxes_within(&self, metres: f64) -> Vec<Bounds> {
        let Some(bounds) = self.bounds() else { return Vec::new() };
        let gap = match &self.body {
            Body::Point(_) => None,
            Body::Figure(figure) => gap(&figure.flat),
        };
        let mut boxes = Vec::with_capacity(1);
        match gap {
            Some((east, west)) => {
                Bounds { west, ..bounds }.spread(metres, &mut boxes);
                Bounds { east, ..bounds }.spread(metres, &mut boxes);
            }
            None => bounds.spread(metres, &mut boxes),
        }
        boxes
    }

    /// The least geodesic distance in metres, unless either is empty.
    pub fn distance(&self, other: &Geometry, watch: &Watch) -> Result<Option<f64>> {
        watch.spend(1)?;
        Ok(match (&self.body, &other.body) {
            (Body::Point(a), Body::Point(b)) => Some(ellipsoid::distance(*a, *b)),
            _ if self.is_empty() || other.is_empty() => None,
            _ if self.intersects(other, watch)? => Some(0.0),
            _ => Some(distance::between(&self.flat(), &other.flat(), watch)?),
        })
    }

    /// Whether the [distance](Self::distance) is at most `metres`.
    pub fn is_within_distance(&self, other: &Geometry, metres: f64, watch: &Watch) -> Result<bool> {
        watch.spend(1)?;
        Ok(match (&self.body, &other.body) {
            (Body::Point(a), Body::Point(b)) => distance::points_are_within(*a, *b, metres),
            _ if self.is_empty() || other.is_empty() => false,
            _ => {
                metres >= 0.0
                    && (self.intersects(other, watch)?
                        || distance::is_within(&self.flat(), &other.flat(), metres, watch)?)
            }
        })
    }

    /// The square metres that it covers on the ellipsoid. Where members overlap, they count once.
    pub fn area(&self, watch: &Watch) -> Result<f64> {
        let sum: Result<f64> =
            self.flat().rings.iter().try_fold(0.0, |sum, ring| Ok(sum + ellipsoid::area(ring, watch)?));
        Ok(sum?.max(0.0))
    }

    /// Whether this geometry stands in a relation to the other.
    pub fn holds(&self, relation: Relation, other: &Geometry, watch: &Watch) -> Result<bool> {
        watch.spend(1)?;
        let dimensions = [self.dimension(), other.dimension()];
        Ok(match relation {
            _ if relation.is_between_areas() && dimensions != [Some(2); 2] => false,
            _ if !relation.needs_contact() => !self.intersects(other, watch)?,
            Relation::SfIntersects => self.intersects(other, watch)?,
            _ if dimensions != [None; 2] && !self.may_meet(other) => false,
            _ => relation.accepts(&self.matrix(other, watch)?, dimensions),
        })
    }

    /// Whether the DE-9IM matrix of this geometry and the other matches a pattern.
    pub fn matches(&self, other: &Geometry, pattern: &Pattern, watch: &Watch) -> Result<bool> {
        watch.spend(1)?;
        Ok((!pattern.needs_contact() || self.may_meet(other)) && self.matrix(other, watch)?.matches(&pattern.0))
    }

    /// The area within `metres` of it or, if that is negative, the part of its areas that is so far from their edge.
    ///
    /// Curves become straight edges that are within 0.3% of the distance. That must be 0, or between 1 millimetre and
    /// 10,000 kilometres, and at most 50,000 edges and points may be left once finer detail is dropped.
    pub fn buffer(&self, metres: f64, watch: &Watch) -> Result<Geometry> {
        self.derived(buffer::buffer(&self.flat(), metres, watch)?, watch)
    }

    /// The least set around it that is convex in longitude and latitude.
    pub fn convex_hull(&self, watch: &Watch) -> Result<Geometry> {
        self.derived(hull::convex_hull(&self.flat()), watch)
    }

    /// The least rectangle around it, or the line or point that this shrinks to.
    pub fn envelope(&self, watch: &Watch) -> Result<Geometry> {
        self.derived(hull::envelope(&self.flat()), watch)
    }

    /// The rings of its areas and the ends of its lines.
    pub fn boundary(&self, watch: &Watch) -> Result<Geometry> {
        let shape = match &self.body {
            Body::Point(_) => Shape::EMPTY,
            Body::Figure(figure) => overlay::boundary(&figure.shape, &figure.flat, watch)?,
        };
        self.derived(shape, watch)
    }

    /// The points that are in both.
    pub fn intersection(&self, other: &Geometry, watch: &Watch) -> Result<Geometry> {
        self.overlay(Overlay::Intersection, other, watch)
    }

    /// The points that are in either.
    pub fn union(&self, other: &Geometry, watch: &Watch) -> Result<Geometry> {
        self.overlay(Overlay::Union, other, watch)
    }

    /// The points that are in this geometry only, with their boundary.
    pub fn difference(&self, other: &Geometry, watch: &Watch) -> Result<Geometry> {
        self.overlay(Overlay::Difference, other, watch)
    }

    /// The points that are in just one of the two, with their boundary.
    pub fn symmetric_difference(&self, other: &Geometry, watch: &Watch) -> Result<Geometry> {
        self.overlay(Overlay::SymmetricDifference, other, watch)
    }

    fn overlay(&self, overlay: Overlay, other: &Geometry, watch: &Watch) -> Result<Geometry> {
        self.derived(overlay.of(&self.flat(), &other.flat(), watch)?, watch)
    }

    fn checked(shape: Shape, crs: Crs) -> Result<Geometry> {
        let body = match shape {
            Shape::Point(Some(point)) => Body::Point(point),
            _ => Body::Figure(Arc::new(Figure {
                flat: Flat::checked(&shape, &Watch::for_check(shape.vertex_count()))?,
                shape,
            })),
        };
        Ok(Geometry { crs, body })
    }

    fn derived(&self, shape: Shape, watch: &Watch) -> Result<Geometry> {
        let body = match shape {
            Shape::Point(Some(point)) => Body::Point(point),
            _ => Body::Figure(Arc::new(Figure { flat: Flat::trusted(&shape, watch)?, shape })),
        };
        Ok(Geometry { crs: self.crs, body })
    }

    fn flat(&self) -> Cow<'_, Flat> {
        match &self.body {
            Body::Point(point) => Cow::Owned(Flat::of_point(*point)),
            Body::Figure(figure) => Cow::Borrowed(&figure.flat),
        }
    }

    fn bounds(&self) -> Option<Bounds> {
        match &self.body {
            Body::Point(point) => Some(Bounds::at(*point)),
            Body::Figure(figure) => figure.flat.bounds,
        }
    }

    fn dimension(&self) -> Option<u8> {
        match &self.body {
            Body::Point(_) => Some(0),
            Body::Figure(figure) => figure.flat.dimension(),
        }
    }

    fn may_meet(&self, other: &Geometry) -> bool {
        self.bounds().zip(other.bounds()).is_some_and(|(a, b)| a.intersects(b) || a.meets_on_frame(b))
    }

    fn intersects(&self, other: &Geometry, watch: &Watch) -> Result<bool> {
        match (&self.body, &other.body) {
            _ if !self.may_meet(other) => Ok(false),
            (Body::Point(_), Body::Point(_)) => Ok(true),
            (Body::Point(point), Body::Figure(figure)) | (Body::Figure(figure), Body::Point(point))
                if !plane::on_frame(*point) =>
            {
                Ok(figure.flat.locate(*point, watch)? != Location::Exterior)
            }
            _ => matrix::intersects(&self.flat(), &other.flat(), watch),
        }
    }

    fn matrix(&self, other: &Geometry, watch: &Watch) -> Result<Matrix> {
        match (&self.body, &other.body) {
            (Body::Point(a), Body::Point(b)) => Ok(Matrix::of_points(*a, *b)),
            (Body::Point(point), Body::Figure(figure)) => Matrix::of_point(*point, &figure.flat, watch),
            (Body::Figure(figure), Body::Point(point)) => {
                Matrix::of_point(*point, &figure.flat, watch).map(Matrix::transposed)
            }
            (Body::Figure(a), Body::Figure(b)) => Matrix::of(&a.flat, &b.flat, watch),
        }
    }
}
