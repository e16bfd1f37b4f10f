//! The parts of dates and times, and arithmetic on them.

use edgelore_model::value::{DateTime, Duration, Number, NumberType, Rounding, Value};
use edgelore_model::vocab::xsd;
use edgelore_model::{Function, Term};

use oxsdatatypes::{DayTimeDuration, Decimal, YearMonthDuration};

use crate::library::round_half_to_even;
use crate::operators::number;
use crate::{literal, typed};

fn value(term: &Term) -> Option<Value<'_>> {
    term.as_literal().map(|literal| Value::of(literal.as_ref()))
}

/// `YEAR` to `TZ`, of any value that has that part.
pub fn part(function: Function, term: &Term) -> Option<Term> {
    use Function::*;
    let instant: DateTime = match (value(term)?, function) {
        (Value::DateTime(instant), _) => instant,
        (Value::Date(date), Year | Month | Day | Timezone | Tz) => date.try_into().ok()?,
        (Value::Time(time), Hours | Minutes | Seconds | Timezone | Tz) => format!("1972-12-31T{time}").parse().ok()?,
        (Value::Period("gYear" | "gYearMonth", start), Year)
        | (Value::Period("gYearMonth" | "gMonth" | "gMonthDay", start), Month)
        | (Value::Period("gMonthDay" | "gDay", start), Day) => start,
        _ => return None,
    };
    Some(match function {
        Year => literal(instant.year()),
        Month => literal(i64::from(instant.month())),
        Day => literal(i64::from(instant.day())),
        Hours => literal(i64::from(instant.hour())),
        Minutes => literal(i64::from(instant.minute())),
        Seconds => typed(instant.second(), xsd::DECIMAL),
        Timezone => typed(instant.timezone()?, xsd::DAY_TIME_DURATION),
        _ => literal(instant.timezone_offset().map_or(String::new(), |offset| offset.to_string())),
    })
}

pub fn of_months(months: &Number) -> Option<Term> {
    let whole = months.round(Rounding::Nearest)?.cast(NumberType::Integer)?.as_integer()?;
    Some(typed(YearMonthDuration::new(whole), xsd::YEAR_MONTH_DURATION))
}

/// To the nanosecond.
pub fn of_seconds(seconds: &Number) -> Option<Term> {
    let seconds: Decimal = round_half_to_even(&seconds.cast(NumberType::Decimal)?, 9)?.short_text().parse().ok()?;
    Some(typed(DayTimeDuration::new(seconds), xsd::DAY_TIME_DURATION))
}

/// A duration as a number, and whether that counts months rather than seconds. One that has both has no such length.
fn length(term: &Term) -> Option<(Number, bool)> {
    let Value::Duration(duration) = value(term)? else { return None };
    match DayTimeDuration::try_from(duration)
        .ok()
        .filter(|_| term.as_literal().is_some_and(|it| it.datatype() != xsd::YEAR_MONTH_DURATION))
    {
        Some(time) => Some((number(&typed(time.as_seconds(), xsd::DECIMAL))?, false)),
        None => YearMonthDuration::try_from(duration).ok().map(|it| ((12 * it.years() + it.months()).into(), true)),
    }
}

/// A duration times or by a number, or the ratio of two of one kind.
fn scaled(function: Function, left: &Term, right: &Term) -> Option<Term> {
    let Some((amount, is_months)) = length(left) else {
        return (function == Function::Multiply && length(right).is_some()).then(|| scaled(function, right, left))?;
    };
    if let Some((other, _)) = length(right).filter(|other| function == Function::Divide && other.1 == is_months) {
        return Some(amount.divide(&other)?.to_literal().into());
    }
    let result =
        if function == Function::Divide { amount.divide(&number(right)?) } else { amount.multiply(&number(right)?) }?;
    if is_months { of_months(&result) } else { of_seconds(&result) }
}

/// The difference of two instants, or arithmetic with a duration.
pub fn arithmetic(function: Function, left: &Term, right: &Term) -> Option<Term> {
    if matches!(function, Function::Multiply | Function::Divide) {
        return scaled(function, left, right);
    }
    let (datatype, other_datatype) = (left.as_literal()?.datatype(), right.as_literal()?.datatype());
    let signed = |duration: Duration| match function {
        Function::Add => Some(duration),
        Function::Subtract => duration.checked_neg(),
        _ => None,
    };
    Some(match (value(left)?, value(right)?, function) {
        (Value::DateTime(a), Value::DateTime(b), Function::Subtract) => {
            typed(a.checked_sub(b)?, xsd::DAY_TIME_DURATION)
        }
        (Value::Date(a), Value::Date(b), Function::Subtract) => typed(a.checked_sub(b)?, xsd::DAY_TIME_DURATION),
        (Value::Time(a), Value::Time(b), Function::Subtract) => typed(a.checked_sub(b)?, xsd::DAY_TIME_DURATION),
        (Value::DateTime(a), Value::Duration(b), _) => typed(a.checked_add_duration(signed(b)?)?, xsd::DATE_TIME),
        (Value::Date(a), Value::Duration(b), _) => typed(a.checked_add_duration(signed(b)?)?, xsd::DATE),
        (Value::Time(a), Value::Duration(b), _) if b.years() == 0 && b.months() == 0 => {
            typed(a.checked_add_duration(signed(b)?)?, xsd::TIME)
        }
        (Value::Duration(a), Value::Duration(b), _) => {
            let (sum, datatype) =
                (a.checked_add(signed(b)?)?, if datatype == other_datatype { datatype } else { xsd::DURATION });
            if datatype == xsd::YEAR_MONTH_DURATION && sum == Duration::default() {
                typed("P0M", datatype)
            } else {
                typed(sum, datatype)
            }
        }
        (Value::Duration(_), _, Function::Add) if !matches!(value(right)?, Value::Duration(_)) => {
            arithmetic(function, right, left)?
        }
        _ => return None,
    })
}
