//! Casts to the XSD datatypes.

use edgelore_model::value::{Date, DateTime, Number, NumberType, Time, Value};
use edgelore_model::vocab::xsd;
use edgelore_model::{LiteralRef, Term};
use oxsdatatypes::{DayTimeDuration, GYear, GYearMonth, YearMonthDuration};

use crate::{literal, typed};

/// The local names of the datatypes that can be cast to.
#[rustfmt::skip]
pub const TARGETS: &[&str] = &[
    "string", "anyURI", "boolean", "integer", "decimal", "float", "double",
    "long", "int", "short", "byte", "unsignedLong", "unsignedInt", "unsignedShort", "unsignedByte",
    "nonNegativeInteger", "positiveInteger", "nonPositiveInteger", "negativeInteger",
    "dateTime", "date", "time", "gYear", "gYearMonth", "duration", "dayTimeDuration", "yearMonthDuration",
];

pub fn cast(term: &Term, target: &str) -> Option<Term> {
    let datatype = [xsd::NAMESPACE, target].concat();
    let source = match term {
        Term::Iri(iri) => return matches!(target, "string" | "anyURI").then(|| typed(iri.as_str(), &datatype)),
        _ => term.as_literal()?,
    };
    let value = match (Value::of(source.as_ref()), target) {
        (Value::Number(number), "string") => return Some(literal(number.short_text())),
        (Value::Boolean(value), "string") => return Some(literal(value.to_string())),
        (_, "string") | (Value::String(_), "anyURI") => return Some(typed(source.text(), &datatype)),
        (Value::String(text), _) => Value::of(LiteralRef::typed(text.trim_matches([' ', '\t', '\n', '\r']), &datatype)),
        (value, _) => value,
    };
    let text = match (value, target) {
        (Value::Boolean(value), "boolean") => value.to_string(),
        (Value::Number(number), "boolean") => number.is_true().to_string(),
        (Value::Boolean(value), _) => return to_number(&i64::from(value).into(), target, &datatype),
        (Value::Number(number), _) => return to_number(&number, target, &datatype),
        (Value::Period(name, start), _) if name == target => part_of(start, target)?,
        (Value::DateTime(instant), _) => part_of(instant, target)?,
        (Value::Date(date), _) if target != "time" => part_of(date.try_into().ok()?, target)?,
        (Value::Time(time), "time") => time.to_string(),
        (Value::Duration(duration), "duration") => duration.to_string(),
        (Value::Duration(duration), "dayTimeDuration") => DayTimeDuration::try_from(duration).ok()?.to_string(),
        (Value::Duration(duration), "yearMonthDuration") => YearMonthDuration::try_from(duration).ok()?.to_string(),
        _ => return None,
    };
    Some(typed(text, &datatype))
}

fn to_number(number: &Number, target: &str, datatype: &str) -> Option<Term> {
    let kind = match target {
        "decimal" => NumberType::Decimal,
        "float" => NumberType::Float,
        "double" => NumberType::Double,
        _ => NumberType::Integer,
    };
    let result = number.cast(kind)?.to_literal();
    // This checks the range of a derived type, and that the target is a number at all.
    Number::parse(LiteralRef::typed(result.text(), datatype)).map(|_| typed(result.text(), datatype))
}

fn part_of(instant: DateTime, target: &str) -> Option<String> {
    Some(match target {
        "dateTime" => instant.to_string(),
        "date" => Date::try_from(instant).ok()?.to_string(),
        "time" => Time::from(instant).to_string(),
        "gYear" => GYear::try_from(instant).ok()?.to_string(),
        "gYearMonth" => GYearMonth::try_from(instant).ok()?.to_string(),
        _ => return None,
    })
}
