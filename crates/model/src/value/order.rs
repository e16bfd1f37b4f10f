//! The order of `ORDER BY`, as bytes.

use oxsdatatypes::{DayTimeDuration, Decimal, TimezoneOffset};

use super::{DateTime, Value};
use crate::{LiteralKind, LiteralRef, TermRef};

const BLANK_NODE: u8 = 1;
const IRI: u8 = 2;
pub(super) const NUMBER: u8 = 3;
const BOOLEAN: u8 = 4;
const INSTANT: u8 = 5;
const TIME: u8 = 6;
const DURATION: u8 = 7;
const TEXT: u8 = 8;
const OTHER_LITERAL: u8 = 9;
const TRIPLE: u8 = 10;
/// The seconds in an average month.
const MONTH: i64 = 2_629_746;

/// Appends bytes that sort as `ORDER BY` sorts the term. Equal values give equal bytes, no term's bytes are the start
/// of another's, and the first is never zero.
///
/// Where SPARQL leaves the order open: dates and date-times sort together, as if in UTC when they have no zone, and
/// text sorts by code point whatever its language.
pub fn write_order_key(term: TermRef<'_>, out: &mut Vec<u8>) {
    match term {
        TermRef::BlankNode(label) => write_texts(BLANK_NODE, &[label], out),
        TermRef::Iri(iri) => write_texts(IRI, &[iri], out),
        TermRef::Literal(literal) => write_literal(literal, out),
        TermRef::Triple(triple) => {
            out.push(TRIPLE);
            let parts = [triple.subject.as_ref(), TermRef::Iri(triple.predicate.as_str()), triple.object.as_ref()];
            parts.into_iter().for_each(|part| write_order_key(part, out));
        }
    }
}

fn write_literal(literal: LiteralRef<'_>, out: &mut Vec<u8>) {
    if let LiteralKind::Language(tag, direction) = literal.kind {
        return write_texts(
            TEXT,
            &[literal.text, &tag.to_ascii_lowercase(), direction.map_or("", |d| d.as_str())],
            out,
        );
    }
    let seconds = match Value::of(literal) {
        Value::String(text) => return write_texts(TEXT, &[text, "", ""], out),
        Value::Boolean(value) => return out.extend([BOOLEAN, value.into()]),
        Value::Number(number) => return number.write_order_key(out),
        Value::DateTime(instant) | Value::Period(_, instant) => since_origin(instant).map(|seconds| (INSTANT, seconds)),
        Value::Date(date) => date.try_into().ok().and_then(since_origin).map(|seconds| (INSTANT, seconds)),
        Value::Time(time) => {
            format!("1972-12-31T{time}").parse().ok().and_then(since_origin).map(|seconds| (TIME, seconds))
        }
        Value::Duration(duration) => {
            let months = Decimal::from(duration.years() * 12 + duration.months()).checked_mul(MONTH);
            let seconds = Decimal::from(duration.days() * 24 + duration.hours()).checked_mul(3600);
            let parts = [months, seconds, Some((duration.minutes() * 60).into())];
            parts
                .into_iter()
                .try_fold(duration.seconds(), |sum, part| sum.checked_add(part?))
                .map(|sum| (DURATION, sum))
        }
        Value::Tagged | Value::Unknown => None,
    };
    match seconds {
        Some((class, seconds)) => {
            out.push(class);
            out.extend((i128::from_be_bytes(seconds.to_be_bytes()) ^ i128::MIN).to_be_bytes());
        }
        None => write_texts(OTHER_LITERAL, &[literal.datatype(), literal.text], out),
    }
}

/// The same for a date or date-time that lies this many milliseconds after the start of the year 1.
#[inline]
pub fn write_instant_order_key(milliseconds: i64, out: &mut Vec<u8>) {
    // A decimal counts in units of ten to the minus 18.
    out.push(INSTANT);
    out.extend(((i128::from(milliseconds) * 10i128.pow(15)) ^ i128::MIN).to_be_bytes());
}

fn since_origin(instant: DateTime) -> Option<Decimal> {
    // All zero bytes are the first instant of the year 1, in UTC.
    let origin = DateTime::from_be_bytes([0; 18]);
    instant.adjust(Some(TimezoneOffset::UTC))?.checked_sub(origin).map(DayTimeDuration::as_seconds)
}

/// UTF-8 has no byte above 0xF4, so adding one to each frees zero to end the text.
fn write_texts(class: u8, texts: &[&str], out: &mut Vec<u8>) {
    out.push(class);
    for text in texts {
        out.extend(text.bytes().map(|byte| byte + 1));
        out.push(0);
    }
}
