//! What each function computes from shapes, and how it reads its other arguments.

use std::sync::LazyLock;

use edgelore_engine::QueryError;
use edgelore_geometry::{Geometry, GeometryError, Pattern, Relation, Unit, Watch};
use edgelore_model::value::Number;
use edgelore_model::vocab::{geo, xsd};
use edgelore_model::{Iri, Literal, Term};
use edgelore_store::{Cancel, StoreError};

use crate::positions::coordinate;

type Computed<T> = Result<T, GeometryError>;

/// A function, by its name in the namespace `geof`.
#[derive(Clone, Copy)]
pub enum Function {
    Nearby,
    Within,
    Relate,
    Distance,
    Area,
    Buffer,
    GetSrid,
    Holds(Relation),
    Shape(fn(&Geometry, &Watch) -> Computed<Geometry>),
    Overlay(fn(&Geometry, &Geometry, &Watch) -> Computed<Geometry>),
}

/// A function with all arguments but its geometries.
#[derive(Clone)]
pub struct Job {
    task: Task,
    /// The second geometry, if it was given as numbers.
    pub second: Option<Geometry>,
}

#[derive(Clone)]
enum Task {
    Test(Test),
    /// Which of Stardog's five relations fits best.
    Relation,
    Distance(Unit),
    Area(Unit),
    Buffer(f64),
    Srid,
    Shape(fn(&Geometry, &Watch) -> Computed<Geometry>),
    Overlay(fn(&Geometry, &Geometry, &Watch) -> Computed<Geometry>),
}

#[derive(Clone)]
enum Test {
    Near(f64),
    /// As Stardog's `within`, which the boundary counts for.
    Inside,
    Around,
    Holds(Relation),
    Matches(Pattern),
}

/// Stardog's relations, each before those that it implies.
const RELATIONS: [(&str, Test); 5] = [
    ("equals", Test::Holds(Relation::SfEquals)),
    ("within", Test::Inside),
    ("contains", Test::Around),
    ("intersects", Test::Holds(Relation::SfIntersects)),
    ("disjoint", Test::Holds(Relation::SfDisjoint)),
];

fn unit(term: Option<&Term>) -> Result<Unit, String> {
    let Some(term) = term else { return Ok(Unit::METRE) };
    // GeoSPARQL types it as xsd:anyURI.
    let name = term.as_iri().map(Iri::as_str).or_else(|| term.as_literal().map(Literal::text));
    name.and_then(Unit::from_iri).ok_or_else(|| {
        format!("{term} is not a known unit; use one like <http://qudt.org/vocab/unit#Kilometer> or <http://www.opengis.net/def/uom/OGC/1.0/metre>")
    })
}

pub fn number(term: &Term) -> Option<f64> {
    Some(Number::parse(term.as_literal()?.as_ref())?.as_double())
}

fn metres(amount: &Term, of: Option<&Term>) -> Result<f64, String> {
    let amount = number(amount)
        .filter(|it| it.is_finite())
        .ok_or_else(|| format!("the distance must be a number, not {amount}"))?;
    Ok(amount * unit(of)?.metres())
}

/// A latitude and a longitude.
fn position(latitude: &Term, longitude: &Term) -> Result<(f64, f64), String> {
    let degrees = |term: &Term, what: &str, most: f64| {
        let wrong =
            || format!("the {what} must be a number from -{most} to {most}, not {term}; the latitude comes first here");
        coordinate(term.as_ref()).filter(|degrees| degrees.abs() <= most).ok_or_else(wrong)
    };
    Ok((degrees(latitude, "latitude", 90.0)?, degrees(longitude, "longitude", 180.0)?))
}

fn relation(term: &Term) -> Result<Test, String> {
    if let Some(pattern) = term.as_literal() {
        return pattern.text().parse().map(Test::Matches).map_err(|error| format!("{error}"));
    }
    let name = term.as_iri().and_then(|iri| iri.as_str().strip_prefix(geo::NAMESPACE));
    let standard = Relation::ALL.into_iter().map(|relation| (relation.name(), Test::Holds(relation)));
    let found = RELATIONS.into_iter().chain(standard).find(|(own, _)| name == Some(own));
    found.map(|(_, test)| test).ok_or_else(|| {
        format!("{term} is not a relation; use geo:within, geo:contains, geo:intersects, geo:equals, geo:disjoint, one of GeoSPARQL's, or a DE-9IM pattern")
    })
}

impl Function {
    /// All of them.
    pub fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let own = [
            ("nearby", Self::Nearby),
            ("within", Self::Within),
            ("relate", Self::Relate),
            ("distance", Self::Distance),
            ("area", Self::Area),
            ("buffer", Self::Buffer),
            ("getSRID", Self::GetSrid),
            ("boundary", Self::Shape(Geometry::boundary)),
            ("convexHull", Self::Shape(Geometry::convex_hull)),
            ("envelope", Self::Shape(Geometry::envelope)),
            ("intersection", Self::Overlay(Geometry::intersection)),
            ("union", Self::Overlay(Geometry::union)),
            ("difference", Self::Overlay(Geometry::difference)),
            ("symDifference", Self::Overlay(Geometry::symmetric_difference)),
        ];
        own.into_iter().chain(Relation::ALL.map(|relation| (relation.name(), Self::Holds(relation))))
    }

    /// How many of so many arguments are geometries, which come first. Otherwise, what it does take.
    pub fn geometries(self, arguments: usize) -> Result<usize, &'static str> {
        match (self, arguments) {
            (Self::Nearby, 4) | (Self::Relate | Self::Distance, 2 | 3) => Ok(2),
            (Self::Within | Self::Holds(_) | Self::Overlay(_), 2) => Ok(2),
            (Self::Nearby | Self::Within, 5) | (Self::Area, 1 | 2) | (Self::Buffer, 3) => Ok(1),
            (Self::GetSrid | Self::Shape(_), 1) => Ok(1),
            (Self::Nearby, _) => {
                Err("a geometry, then another or a latitude and a longitude, then a distance and a unit")
            }
            (Self::Within, _) => Err("a geometry, then another or the latitudes and longitudes of two corners"),
            (Self::Relate, _) => Err("two geometries, and perhaps a relation or a DE-9IM pattern"),
            (Self::Distance, _) => Err("two geometries and a unit"),
            (Self::Area, _) => Err("a geometry and a unit"),
            (Self::Buffer, _) => Err("a geometry, a distance and a unit"),
            (Self::Holds(_) | Self::Overlay(_), _) => Err("two geometries"),
            (Self::GetSrid | Self::Shape(_), _) => Err("one geometry"),
        }
    }

    /// `rest` are the arguments after the geometries, as many as it takes.
    pub fn job(self, rest: &[Term]) -> Result<Job, String> {
        let mut second = None;
        let task = match (self, rest) {
            (Self::Nearby, [point @ .., distance, of]) => {
                if let [latitude, longitude] = point {
                    second = Some(position(latitude, longitude).map(|(y, x)| Geometry::point(x, y))?);
                }
                Task::Test(Test::Near(metres(distance, Some(of))?))
            }
            (Self::Within, [south, west, north, east]) => {
                let ((south, west), (north, east)) = (position(south, west)?, position(north, east)?);
                second = Some(Geometry::rectangle(west, south.min(north), east, south.max(north)));
                Task::Test(Test::Inside)
            }
            (Self::Within, _) => Task::Test(Test::Inside),
            (Self::Relate, [name]) => Task::Test(relation(name)?),
            (Self::Relate, _) => Task::Relation,
            (Self::Distance, _) => Task::Distance(unit(rest.first())?),
            (Self::Area, _) => Task::Area(unit(rest.first())?),
            (Self::Buffer, [distance, of]) => Task::Buffer(metres(distance, Some(of))?),
            (Self::Nearby | Self::Buffer, _) => return Err("it needs a distance and a unit".into()),
            (Self::GetSrid, _) => Task::Srid,
            (Self::Holds(relation), _) => Task::Test(Test::Holds(relation)),
            (Self::Shape(make), _) => Task::Shape(make),
            (Self::Overlay(make), _) => Task::Overlay(make),
        };
        Ok(Job { task, second: second.transpose().map_err(|error| error.to_string())? })
    }
}

impl Test {
    fn holds(&self, one: &Geometry, other: &Geometry, watch: &Watch) -> Computed<bool> {
        static NOTHING_OUTSIDE: LazyLock<Computed<Pattern>> = LazyLock::new(|| "**F**F***".parse());
        match self {
            Self::Near(metres) => one.is_within_distance(other, *metres, watch),
            Self::Inside => Ok(one.holds(Relation::SfIntersects, other, watch)?
                && (one.weight() == 1 || one.matches(other, &NOTHING_OUTSIDE.clone()?, watch)?)),
            Self::Around => Self::Inside.holds(other, one, watch),
            Self::Holds(relation) => one.holds(*relation, other, watch),
            Self::Matches(pattern) => one.matches(other, pattern, watch),
        }
    }

    fn holds_for_any(&self, ones: &[Geometry], others: &[Geometry], watch: &Watch) -> Computed<bool> {
        for (one, other) in pairs(ones, others) {
            if self.holds(one, other, watch)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn pairs<'a>(ones: &'a [Geometry], others: &'a [Geometry]) -> impl Iterator<Item = (&'a Geometry, &'a Geometry)> {
    ones.iter().flat_map(move |one| others.iter().map(move |other| (one, other)))
}

/// Does work on geometries for a query, which fails if the work is cancelled or meets a limit.
pub fn watched<T>(name: &str, cancel: &Cancel, work: impl FnOnce(&Watch) -> Computed<T>) -> crate::Result<T> {
    work(&Watch::new(&|| cancel.check().is_err())).map_err(|error| match error.is_stop() {
        // A signal's flag may have been lowered again.
        true => cancel.check().err().unwrap_or(StoreError::Cancelled).into(),
        false => QueryError::Limit(format!("{name}: {error}")),
    })
}

fn typed(text: String, datatype: &str) -> Term {
    Literal::typed(text, Iri::new_unchecked(datatype)).into()
}

/// One or more shapes as one. Adding them one by one would take quadratic time.
fn whole(shapes: &[Geometry], watch: &Watch) -> Computed<Geometry> {
    match shapes.split_at(shapes.len().div_ceil(2)) {
        (only, []) => Ok(only[0].clone()),
        (first, second) => whole(first, watch)?.union(&whole(second, watch)?, watch),
    }
}

impl Job {
    /// Whether it gives true or false.
    pub fn is_test(&self) -> bool {
        matches!(self.task, Task::Test(_))
    }

    /// How many metres apart two geometries can be for which it is true, or with a `bound` gives no more than that.
    pub fn reach(&self, bound: Option<f64>) -> Option<f64> {
        match (&self.task, bound) {
            (Task::Distance(unit), Some(bound)) => Some(bound * unit.metres()),
            (Task::Test(Test::Near(metres)), None) => Some(*metres),
            (Task::Test(Test::Inside | Test::Around), None) => Some(0.0),
            (Task::Test(Test::Holds(relation)), None) => relation.needs_contact().then_some(0.0),
            (Task::Test(Test::Matches(pattern)), None) => pattern.needs_contact().then_some(0.0),
            _ => None,
        }
        .filter(|metres| metres.is_finite())
        .map(|metres| metres.max(0.0))
    }

    /// Whether it is a test that holds.
    pub fn holds(&self, ones: &[Geometry], others: &[Geometry], watch: &Watch) -> Computed<bool> {
        let others = self.second.as_ref().map_or(others, std::slice::from_ref);
        if let Task::Test(test) = &self.task { test.holds_for_any(ones, others, watch) } else { Ok(false) }
    }

    /// Its value, given the shapes of its first geometry and of any second. Of several shapes any may pass a test, the
    /// nearest gives the distance, and otherwise they are taken together.
    pub fn value(&self, ones: &[Geometry], others: Option<&[Geometry]>, watch: &Watch) -> Computed<Option<Term>> {
        if ones.is_empty() || others.is_some_and(<[_]>::is_empty) {
            return Ok(None);
        }
        let (others, number) = (others.unwrap_or_default(), |value: f64| typed(format!("{value:?}"), xsd::DOUBLE));
        let shape = |made: Geometry| typed(made.to_wkt(), geo::WKT_LITERAL);
        Ok(Some(match &self.task {
            Task::Test(_) => Literal::from(self.holds(ones, others, watch)?).into(),
            Task::Relation => {
                for (name, test) in RELATIONS {
                    if test.holds_for_any(ones, others, watch)? {
                        return Ok(Some(Iri::new_unchecked([geo::NAMESPACE, name].concat()).into()));
                    }
                }
                return Ok(None);
            }
            Task::Distance(unit) => {
                let mut least = None;
                for (one, other) in pairs(ones, others) {
                    least = one.distance(other, watch)?.into_iter().chain(least).reduce(f64::min);
                }
                return Ok(least.map(|metres| number(metres / unit.metres())));
            }
            Task::Area(unit) => number(whole(ones, watch)?.area(watch)? / unit.metres().powi(2)),
            Task::Buffer(metres) => shape(whole(ones, watch)?.buffer(*metres, watch)?),
            Task::Srid => typed(ones[0].crs().into(), xsd::ANY_URI),
            Task::Shape(make) => shape(make(&whole(ones, watch)?, watch)?),
            Task::Overlay(make) => shape(make(&whole(ones, watch)?, &whole(others, watch)?, watch)?),
        }))
    }
}
