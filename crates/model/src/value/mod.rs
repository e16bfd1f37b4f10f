//! What literals mean: the values of the XSD datatypes, their validity, and their order.

mod number;
mod order;
mod validity;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::str::FromStr;

pub use number::{Number, NumberType, Rounding};
pub use order::{write_instant_order_key, write_order_key};
pub use oxsdatatypes::{Date, DateTime, Duration, Time};
pub use validity::{IllTyped, canonical_literal, check_literal};

use crate::vocab::xsd;
use crate::{LiteralKind, LiteralRef};

/// The value of a literal.
#[derive(Clone, Debug)]
pub enum Value<'a> {
    /// An `xsd:string`.
    String(&'a str),
    /// Text in a language, which equals only itself.
    Tagged,
    /// An `xsd:boolean`.
    Boolean(bool),
    /// A number of any type.
    Number(Number),
    /// An `xsd:dateTime`.
    DateTime(DateTime),
    /// An `xsd:date`.
    Date(Date),
    /// An `xsd:time`.
    Time(Time),
    /// A year, month or day of the Gregorian calendar: the local name of its datatype, and when it starts.
    Period(&'a str, DateTime),
    /// A duration of any type.
    Duration(Duration),
    /// Of another datatype, or not valid for its own.
    Unknown,
}

impl<'a> Value<'a> {
    /// Reads a literal.
    pub fn of(literal: LiteralRef<'a>) -> Self {
        match literal.kind {
            LiteralKind::String => Self::String(literal.text),
            LiteralKind::Language(..) => Self::Tagged,
            LiteralKind::Typed(_) => Self::typed(literal).unwrap_or(Self::Unknown),
        }
    }

    fn typed(literal: LiteralRef<'a>) -> Option<Self> {
        let (name, text) = (literal.datatype().strip_prefix(xsd::NAMESPACE)?, literal.text);
        let period = |start: String| Some(Self::Period(name, parse_temporal::<Date>(&start)?.try_into().ok()?));
        let (head, zone) = split_zone(text);
        match name {
            "boolean" => match text {
                "true" | "1" => Some(Self::Boolean(true)),
                "false" | "0" => Some(Self::Boolean(false)),
                _ => None,
            },
            "dateTime" => parse_temporal(text).map(Self::DateTime),
            "dateTimeStamp" => parse_temporal(text).filter(|_| !zone.is_empty()).map(Self::DateTime),
            "date" => parse_temporal(text).map(Self::Date),
            "time" => parse_temporal(text).map(Self::Time),
            "gYear" => period(format!("{head}-01-01{zone}")),
            "gYearMonth" => period(format!("{head}-01{zone}")),
            "gMonth" => period(format!("1972-{}-01{zone}", head.strip_prefix("--")?)),
            "gMonthDay" => period(format!("1972-{}{zone}", head.strip_prefix("--")?)),
            "gDay" => period(format!("1972-12-{}{zone}", head.strip_prefix("---")?)),
            "duration" => parse_temporal(text).map(Self::Duration),
            "dayTimeDuration" => {
                parse_temporal::<oxsdatatypes::DayTimeDuration>(text).map(|d| Self::Duration(d.into()))
            }
            "yearMonthDuration" => {
                parse_temporal::<oxsdatatypes::YearMonthDuration>(text).map(|d| Self::Duration(d.into()))
            }
            _ => Number::parse(literal).map(Self::Number),
        }
    }

    /// The order of two values, if they have one.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::String(a), Self::String(b)) => Some(a.cmp(b)),
            (Self::Boolean(a), Self::Boolean(b)) => Some(a.cmp(b)),
            (Self::Number(a), Self::Number(b)) => a.compare(b),
            (Self::DateTime(a), Self::DateTime(b)) => a.partial_cmp(b),
            (Self::Date(a), Self::Date(b)) => a.partial_cmp(b),
            (Self::Time(a), Self::Time(b)) => a.partial_cmp(b),
            (Self::Period(of_a, a), Self::Period(of_b, b)) if of_a == of_b => a.partial_cmp(b),
            (Self::Duration(a), Self::Duration(b)) => a.partial_cmp(b),
            _ => None,
        }
    }
}

/// A date or time without its zone, and the zone.
fn split_zone(text: &str) -> (&str, &str) {
    let length = match text.as_bytes() {
        [.., b'Z'] => 1,
        [.., b'+' | b'-', _, _, b':', _, _] => 6,
        _ => 0,
    };
    text.split_at_checked(text.len() - length).unwrap_or((text, ""))
}

/// XSD allows any number of digits after the point of the seconds; eighteen count.
fn parse_temporal<T: FromStr>(text: &str) -> Option<T> {
    let shortened = text.split_once('.').and_then(|(head, tail)| {
        let digits = tail.bytes().take_while(u8::is_ascii_digit).count();
        (digits > 18).then(|| format!("{head}.{}{}", &tail[..18], &tail[digits..]))
    });
    shortened.map_or(Cow::Borrowed(text), Cow::Owned).parse().ok()
}
