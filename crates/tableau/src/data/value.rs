//! The value of a literal, as OWL 2 has it. `1` and `1.0` are one; `1e0` is another, and so are equal instants in two time zones.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use data_encoding::HEXUPPER_PERMISSIVE;
use edgelore_model::value::{DateTime, NumberType, check_literal};
use edgelore_model::vocab::{owl, rdf, xsd};
use edgelore_model::{Iri, Literal};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::DataError;
use super::range::{STRINGS, string_pattern};

/// The value spaces that share nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Space {
    Real,
    /// These three are numbered in their order.
    Float,
    Double,
    Boolean,
    /// Instants without a time zone, and with one, in seconds.
    Local,
    Zoned,
    Text,
    Tagged,
    Uri,
    Hex,
    Base64,
}

/// What a literal stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(pub(super) Kind);

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    /// With the time zone in minutes; or with 1, an irrational number next to this one.
    Point(Space, Arc<BigRational>, i16),
    /// With the language.
    Word(Space, Arc<[u8]>, Arc<str>),
    /// Of a datatype that OWL 2 lacks. Without a text, it is some value that nothing mentions.
    Other(Arc<str>, Option<Arc<str>>),
}

/// The number of infinity among the floats and among the doubles. Not-a-number comes next.
pub fn infinity(space: Space) -> i64 {
    if space == Space::Float { f32::INFINITY.to_bits().into() } else { f64::INFINITY.to_bits() as i64 }
}

pub fn whole(number: impl Into<BigInt>) -> BigRational {
    BigRational::from_integer(number.into())
}

fn decimal(text: &str) -> Option<BigRational> {
    let (before, after) = text.split_once('.').unwrap_or((text, ""));
    Some(BigRational::new([before, after].concat().parse().ok()?, BigInt::from(10).pow(after.len().try_into().ok()?)))
}

/// How many digits it needs after the point, if they come to an end.
pub fn places(number: &BigRational) -> Option<u32> {
    let mut rest = number.denom().clone();
    let mut divide = |by: u8| std::iter::from_fn(|| (&rest % by).is_zero().then(|| rest /= by)).count() as u32;
    Some(divide(2).max(divide(5))).filter(|_| rest.is_one())
}

fn floating(space: Space, text: &str) -> Option<Value> {
    let (number, size) = match space {
        Space::Float => text.parse::<f32>().ok().map(|it| (f64::from(it), it.abs().to_bits().into()))?,
        _ => text.parse::<f64>().ok().map(|it| (it, it.abs().to_bits() as i64))?,
    };
    let place = if number.is_sign_negative() { -1 - size } else { size };
    Some(Value::point(space, whole(if number.is_nan() { infinity(space) + 1 } else { place })))
}

fn instant(text: &str) -> Option<Value> {
    let own: DateTime = text.parse().ok()?;
    let zone = own.timezone().map(|zone| zone.hours() * 60 + zone.minutes());
    let start: DateTime = ["1970-01-01T00:00:00", zone.map_or("", |_| "Z")].concat().parse().ok()?;
    let seconds = decimal(&own.checked_sub(start)?.as_seconds().to_string())?;
    Some(Value(Kind::Point(zone.map_or(Space::Local, |_| Space::Zoned), seconds.into(), zone.unwrap_or(0) as i16)))
}

impl Value {
    pub(super) fn point(space: Space, place: BigRational) -> Self {
        Self(Kind::Point(space, place.into(), 0))
    }

    pub(super) fn word(space: Space, bytes: &[u8], language: &str) -> Self {
        Self(Kind::Word(space, bytes.into(), language.to_ascii_lowercase().into()))
    }

    /// A datatype that OWL 2 lacks has a value of its own for each text.
    pub fn of(literal: &Literal) -> Result<Self, DataError> {
        Self::read(literal).ok_or_else(|| DataError::IllTyped(literal.to_string().chars().take(200).collect()))
    }

    fn read(literal: &Literal) -> Option<Self> {
        let (datatype, text) = (literal.datatype(), literal.text());
        let (name, tagged) =
            (datatype.strip_prefix(xsd::NAMESPACE).unwrap_or_default(), |text: &str, language: &str| {
                Self::word(if language.is_empty() { Space::Text } else { Space::Tagged }, text.as_bytes(), language)
            });
        if let Some(language) = literal.language() {
            return Some(tagged(text, language));
        } else if name == "string" || STRINGS.iter().any(|it| it.0 == name) {
            return string_pattern(name).is_none_or(|it| it.matches(text.as_bytes())).then(|| tagged(text, ""));
        } else if datatype.strip_prefix(rdf::NAMESPACE) == Some("PlainLiteral") {
            return text.rsplit_once('@').map(|(text, language)| tagged(text, language));
        }
        let trimmed = text.trim();
        check_literal(literal.clone().with_text(trimmed.to_owned()).as_ref()).ok()?;
        Some(match (name, NumberType::of(datatype)) {
            ("float", _) => floating(Space::Float, trimmed)?,
            ("double", _) => floating(Space::Double, trimmed)?,
            (_, Some(_)) => Self::point(Space::Real, decimal(trimmed)?),
            ("boolean", _) => Self::point(Space::Boolean, whole(u8::from(["true", "1"].contains(&trimmed)))),
            ("dateTime" | "dateTimeStamp", _) => instant(trimmed)?,
            ("anyURI", _) => Self::word(Space::Uri, trimmed.as_bytes(), ""),
            ("base64Binary", _) => {
                Self::word(Space::Base64, &STANDARD.decode(trimmed.replace(char::is_whitespace, "")).ok()?, "")
            }
            ("hexBinary", _) => Self::word(Space::Hex, &HEXUPPER_PERMISSIVE.decode(trimmed.as_bytes()).ok()?, ""),
            _ if datatype.strip_prefix(owl::NAMESPACE) == Some("rational") => {
                let (above, below) = trimmed.split_once('/')?;
                let below = below.trim().parse().ok().filter(BigInt::is_positive)?;
                Self::point(Space::Real, BigRational::new(above.trim().parse().ok()?, below))
            }
            _ if datatype.strip_prefix(owl::NAMESPACE) == Some("real") => return None,
            _ => Self(Kind::Other(datatype.into(), Some(text.into()))),
        })
    }

    /// One that has this value.
    pub fn literal(&self) -> Option<Literal> {
        let typed =
            |text: String, name: &str| Some(Literal::typed(text, Iri::new_unchecked([xsd::NAMESPACE, name].concat())));
        match &self.0 {
            Kind::Point(Space::Real, number, _) => match places(number) {
                Some(0) => typed(number.to_string(), "integer"),
                Some(places) => typed(decimal_text(number, places), "decimal"),
                None => {
                    Some(Literal::typed(number.to_string(), Iri::new_unchecked([owl::NAMESPACE, "rational"].concat())))
                }
            },
            Kind::Point(Space::Boolean, place, _) => Some(place.is_one().into()),
            Kind::Point(space @ (Space::Float | Space::Double), place, _) => {
                let place = place.to_integer().to_i64()?;
                let (sign, size) = if place < 0 { ("-", -1 - place) } else { ("", place) };
                let (text, name) = match space {
                    Space::Float => (format!("{:E}", f32::from_bits(size as u32)), "float"),
                    _ => (format!("{:E}", f64::from_bits(size as u64)), "double"),
                };
                typed(format!("{sign}{}", text.replace("inf", "INF")), name)
            }
            Kind::Point(space, seconds, minutes) => {
                let (local, sign) =
                    (&**seconds + whole(60 * i32::from(*minutes)), if *minutes < 0 { '-' } else { '+' });
                let zone = format!("{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60);
                let start: DateTime =
                    ["1970-01-01T00:00:00", if *space == Space::Zoned { &zone } else { "" }].concat().parse().ok()?;
                let since = format!(
                    "{}PT{}S",
                    if local.is_negative() { "-" } else { "" },
                    decimal_text(&local.abs(), places(&local)?.max(1))
                );
                typed(
                    start.checked_add_duration(since.parse::<edgelore_model::value::Duration>().ok()?)?.to_string(),
                    "dateTime",
                )
            }
            Kind::Word(Space::Hex, bytes, _) => typed(HEXUPPER_PERMISSIVE.encode(bytes), "hexBinary"),
            Kind::Word(Space::Base64, bytes, _) => typed(STANDARD.encode(bytes), "base64Binary"),
            Kind::Word(space, bytes, language) => match (space, String::from_utf8_lossy(bytes).into_owned()) {
                (Space::Uri, text) => typed(text, "anyURI"),
                (Space::Tagged, text) => Literal::tagged(text, language, None).ok(),
                (_, text) => Some(Literal::string(text)),
            },
            Kind::Other(datatype, text) => Some(Literal::typed(text.as_deref()?, Iri::new_unchecked(&**datatype))),
        }
    }
}

fn decimal_text(number: &BigRational, places: u32) -> String {
    let digits = format!("{:01$}", (number.abs() * BigInt::from(10).pow(places)).to_integer(), places as usize + 1);
    let (before, after) = digits.split_at(digits.len() - places as usize);
    format!("{}{before}.{after}", if number.is_negative() { "-" } else { "" })
}
