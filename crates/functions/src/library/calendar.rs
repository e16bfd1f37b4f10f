//! The library's functions on dates, times and durations.

use std::fmt::Display;
use std::str::FromStr;

use edgelore_model::value::{Date, DateTime, Number, NumberType, Time};
use edgelore_model::vocab::xsd;
use edgelore_model::{Function, Term};
use oxsdatatypes::{DayTimeDuration, TimezoneOffset};

use crate::operators::number;
use crate::text::plain;
use crate::time::{arithmetic, of_months, of_seconds};
use crate::typed;

fn whole(term: &Term) -> Option<i64> {
    number(term)?.as_integer()
}

fn date_text(parts: &[Term]) -> Option<String> {
    let year = whole(&parts[0])?;
    Some(format!(
        "{}{:04}-{:02}-{:02}",
        if year < 0 { "-" } else { "" },
        year.unsigned_abs(),
        whole(&parts[1])?,
        whole(&parts[2])?
    ))
}

fn time_text(parts: &[Term]) -> Option<String> {
    let seconds = number(&parts[2])?.cast(NumberType::Decimal)?;
    let zero = if seconds.as_double() < 10.0 { "0" } else { "" };
    Some(format!("{:02}:{:02}:{zero}{}", whole(&parts[0])?, whole(&parts[1])?, seconds.short_text()))
}

/// The zone is a text such as `Z` or `+01:00`, or a duration.
fn with_zone<T: FromStr + Display>(text: String, zone: Option<&Term>, datatype: &str) -> Option<Term> {
    let offset =
        |zone: &Term| TimezoneOffset::try_from(zone.as_literal()?.text().parse::<DayTimeDuration>().ok()?).ok();
    let zone = zone.map_or(Some(String::new()), |zone| {
        plain(zone).map(str::to_owned).or_else(|| Some(offset(zone)?.to_string()))
    })?;
    let is_zone = zone.is_empty() || zone.starts_with(['Z', '+', '-']);
    (text + &zone).parse::<T>().ok().filter(|_| is_zone).map(|value| typed(value, datatype))
}

pub fn date(parts: &[Term]) -> Option<Term> {
    with_zone::<Date>(date_text(parts)?, parts.get(3), xsd::DATE)
}

pub fn time(parts: &[Term]) -> Option<Term> {
    with_zone::<Time>(time_text(parts)?, parts.get(3), xsd::TIME)
}

pub fn date_time(parts: &[Term]) -> Option<Term> {
    with_zone::<DateTime>(format!("{}T{}", date_text(parts)?, time_text(&parts[3..])?), parts.get(6), xsd::DATE_TIME)
}

/// The sum of the parts, each in its unit.
fn total(parts: &[Term], units: &[i64]) -> Option<Number> {
    parts
        .iter()
        .zip(units)
        .try_fold(Number::from(0), |sum, (part, &unit)| sum.add(&number(part)?.multiply(&unit.into())?))
}

pub fn day_time_duration(parts: &[Term]) -> Option<Term> {
    of_seconds(&total(parts, &[86_400, 3600, 60, 1])?)
}

pub fn year_month_duration(parts: &[Term]) -> Option<Term> {
    of_months(&total(parts, &[12, 1])?)
}

/// An operator, but not on numbers alone.
pub fn folded(operator: Function, terms: &[Term]) -> Option<Term> {
    terms[1..].iter().try_fold(terms[0].clone(), |result, term| arithmetic(operator, &result, term))
}
