//! Literals that fit in their id. A literal is inline only if printing the id gives back the very same text, and the
//! ids of one kind sort by value, with the spelling in their lowest bits.

use edgelore_model::vocab::xsd;
use edgelore_model::{LiteralKind, LiteralRef};

use crate::{Id, Kind};

/// `false`
pub const FALSE: Id = Id::new(Kind::Boolean, 0);
/// `true`
pub const TRUE: Id = Id::new(Kind::Boolean, 1);

/// Added to signed values so that unsigned order is their order.
const BIAS: i64 = 1 << 59;
/// An inline decimal is a count of millionths.
pub const DECIMAL_SCALE: u32 = 6;
/// Below a decimal's value: how many digits follow the point.
const DIGITS_BITS: u32 = 3;
/// Below an instant: how many digits its fraction has (2 bits), and its zone (7 bits).
const SPELLING_BITS: u32 = 9;
const NO_ZONE: u64 = 0;
const ZONE_Z: u64 = 1;
/// The code of `+00:00`; each step from it is a quarter of an hour.
const ZONE_ZERO: i64 = 64;
const DAY: i64 = 86_400;

/// The id of a literal that can be inline.
#[inline]
pub fn encode(literal: LiteralRef<'_>) -> Option<Id> {
    let LiteralKind::Typed(datatype) = literal.kind else { return None };
    let text = literal.text.as_bytes();
    match (datatype.strip_prefix(xsd::NAMESPACE)?, text) {
        ("boolean", b"true") => Some(TRUE),
        ("boolean", b"false") => Some(FALSE),
        ("integer", _) => integer(parse_signed(text, parse_whole)?),
        ("decimal", _) => encode_decimal(text),
        ("date", _) => encode_time(Kind::Date, text),
        ("dateTime", _) => encode_time(Kind::DateTime, text),
        _ => None,
    }
}

/// `true` or `false`.
#[inline]
pub fn boolean(value: bool) -> Id {
    Id::new(Kind::Boolean, value.into())
}

/// The id of an integer, if it fits in 60 bits.
#[inline]
pub fn integer(value: i64) -> Option<Id> {
    (-BIAS..BIAS).contains(&value).then(|| Id::new(Kind::Integer, (value + BIAS) as u64))
}

/// The value of an inline integer.
#[inline]
pub fn as_integer(id: Id) -> Option<i64> {
    (id.kind() == Kind::Integer).then(|| id.payload() as i64 - BIAS)
}

/// The value of an inline integer or decimal, in units of ten to the minus [`DECIMAL_SCALE`].
#[inline]
pub fn as_millionths(id: Id) -> Option<i128> {
    let value = id.payload() as i64 - BIAS;
    match id.kind() {
        Kind::Integer => Some(i128::from(value) * 10i128.pow(DECIMAL_SCALE)),
        Kind::Decimal => Some((value >> DIGITS_BITS).into()),
        _ => None,
    }
}

/// The milliseconds from the year 0 to an inline date or date-time, and whether it has a zone. Without one it is
/// counted as if in UTC.
#[inline]
pub fn as_instant(id: Id) -> Option<(i64, bool)> {
    let instant = id.payload() >> SPELLING_BITS;
    let milliseconds = (instant >> 10) * 1000 + (instant & 0x3FF);
    matches!(id.kind(), Kind::Date | Kind::DateTime).then_some((milliseconds as i64, id.payload() & 0x7F != NO_ZONE))
}

/// The year, month, day, hour and minute of an inline date or date-time, as they are written.
#[inline]
pub fn calendar(id: Id) -> [i64; 5] {
    let seconds = (id.payload() >> SPELLING_BITS >> 10) as i64 + zone_seconds(id.payload() & 0x7F);
    let (year, month, day) = date_from_days(seconds / DAY);
    [year, month, day, seconds % DAY / 3600, seconds % 3600 / 60]
}

/// The milliseconds from the start of the year 1 to an inline date or date-time.
#[inline]
pub fn since_year_one(id: Id) -> Option<i64> {
    as_instant(id).map(|(milliseconds, _)| milliseconds - 1000 * DAY * days_from_date((1, 1, 1)))
}

/// The first and last id of `kind` that may lie within `low..=high`, in the units of [`as_millionths`] or
/// [`as_instant`].
pub fn id_range(kind: Kind, low: i128, high: i128) -> (Id, Id) {
    let bound = |value: i128, spelling: i128| {
        let value = value.clamp(-1 << 100, 1 << 100);
        let payload = match kind {
            Kind::Integer => value.div_euclid(10i128.pow(DECIMAL_SCALE)) + i128::from(BIAS),
            Kind::Decimal => (value << DIGITS_BITS | spelling & 7) + i128::from(BIAS),
            _ => (value.div_euclid(1000) << 10 | value.rem_euclid(1000)) << SPELLING_BITS | spelling,
        };
        Id::new(kind, payload.clamp(0, kind.last().payload().into()) as u64)
    };
    (bound(low, 0), bound(high, (1 << SPELLING_BITS) - 1))
}

/// The datatype of an inline kind.
pub fn datatype(kind: Kind) -> Option<&'static str> {
    match kind {
        Kind::Boolean => Some(xsd::BOOLEAN),
        Kind::Integer => Some(xsd::INTEGER),
        Kind::Decimal => Some(xsd::DECIMAL),
        Kind::Date => Some(xsd::DATE),
        Kind::DateTime => Some(xsd::DATE_TIME),
        _ => None,
    }
}

fn parse_digits(text: &[u8]) -> Option<i64> {
    let is_number = (1..=18).contains(&text.len()) && text.iter().all(u8::is_ascii_digit);
    is_number.then(|| text.iter().fold(0, |value, digit| value * 10 + i64::from(digit - b'0')))
}

/// Digits without a leading zero.
fn parse_whole(text: &[u8]) -> Option<i64> {
    parse_digits(text).filter(|_| text.len() == 1 || text[0] != b'0')
}

/// An optional minus before anything but zero.
fn parse_signed(text: &[u8], magnitude: impl FnOnce(&[u8]) -> Option<i64>) -> Option<i64> {
    match text.strip_prefix(b"-") {
        Some(rest) => magnitude(rest).filter(|&value| value != 0).map(|value| -value),
        None => magnitude(text),
    }
}

fn encode_decimal(text: &[u8]) -> Option<Id> {
    let (digits, fraction, text) = match text.iter().position(|&byte| byte == b'.') {
        Some(point) => (text.len() - point - 1, parse_digits(&text[point + 1..])?, &text[..point]),
        None => (0, 0, text),
    };
    let fraction = fraction * 10i64.pow(DECIMAL_SCALE.checked_sub(digits as u32)?);
    let scaled = |whole: &[u8]| parse_whole(whole)?.checked_mul(10i64.pow(DECIMAL_SCALE))?.checked_add(fraction);
    let spelled = parse_signed(text, scaled)?.checked_mul(1 << DIGITS_BITS)? | digits as i64;
    (-BIAS..BIAS).contains(&spelled).then(|| Id::new(Kind::Decimal, (spelled + BIAS) as u64))
}

fn encode_time(kind: Kind, text: &[u8]) -> Option<Id> {
    let (&[y1, y2, y3, y4, b'-', m1, m2, b'-', d1, d2], mut rest) = text.split_first_chunk()? else { return None };
    let date = (parse_digits(&[y1, y2, y3, y4])?, parse_digits(&[m1, m2])?, parse_digits(&[d1, d2])?);
    let days = (date.0 >= 1 && (1..=12).contains(&date.1)).then(|| days_from_date(date))?;
    if date_from_days(days) != date {
        return None;
    }
    let (mut seconds, mut milliseconds, mut digits) = (days * DAY, 0, 0);
    if kind == Kind::DateTime {
        let (&[b'T', h1, h2, b':', m1, m2, b':', s1, s2], after) = rest.split_first_chunk()? else { return None };
        let below = |limit, text: [u8; 2]| parse_digits(&text).filter(|&value| value < limit);
        seconds += below(24, [h1, h2])? * 3600 + below(60, [m1, m2])? * 60 + below(60, [s1, s2])?;
        rest = after;
        if let Some(fraction) = rest.strip_prefix(b".") {
            digits = fraction.iter().take_while(|byte| byte.is_ascii_digit()).count();
            milliseconds = parse_digits(&fraction[..digits])? * 10i64.pow(3u32.checked_sub(digits as u32)?);
            rest = &fraction[digits..];
        }
    }
    let zone = parse_zone(rest)?;
    let instant = ((seconds - zone_seconds(zone)) << 10 | milliseconds) as u64;
    Some(Id::new(kind, instant << SPELLING_BITS | (digits as u64) << 7 | zone))
}

fn parse_zone(text: &[u8]) -> Option<u64> {
    match *text {
        [] => Some(NO_ZONE),
        [b'Z'] => Some(ZONE_Z),
        [sign @ (b'+' | b'-'), h1, h2, b':', m1, m2] => {
            let minutes = parse_digits(&[m1, m2]).filter(|minutes| matches!(minutes, 0 | 15 | 30 | 45))?;
            let quarters = parse_digits(&[h1, h2])? * 4 + minutes / 15;
            let is_plain = quarters <= 56 && (quarters > 0 || sign == b'+');
            is_plain.then(|| (if sign == b'+' { ZONE_ZERO + quarters } else { ZONE_ZERO - quarters }) as u64)
        }
        _ => None,
    }
}

fn zone_seconds(zone: u64) -> i64 {
    if zone <= ZONE_Z { 0 } else { (zone as i64 - ZONE_ZERO) * 900 }
}

/// Days since 1 March of the year 0. Years that start in March have their leap day last.
fn days_from_date((year, month, day): (i64, i64, i64)) -> i64 {
    let (year, month) = if month <= 2 { (year - 1, month + 9) } else { (year, month - 3) };
    days_before_year(year) + (153 * month + 2) / 5 + day - 1
}

fn days_before_year(year: i64) -> i64 {
    year * 365 + year / 4 - year / 100 + year / 400
}

fn date_from_days(days: i64) -> (i64, i64, i64) {
    let guess = days * 400 / 146_097;
    let year = guess + i64::from(days_before_year(guess + 1) <= days);
    let day_of_year = days - days_before_year(year);
    let month = (5 * day_of_year + 2) / 153;
    let day = day_of_year - (153 * month + 2) / 5 + 1;
    if month < 10 { (year, month + 3, day) } else { (year + 1, month - 9, day) }
}

/// Appends the text of an inline id.
pub(crate) fn write_text(id: Id, out: &mut Vec<u8>) {
    let value = id.payload() as i64 - BIAS;
    match id.kind() {
        Kind::Boolean => out.extend(if id == TRUE { "true" } else { "false" }.bytes()),
        Kind::Integer => write_number(if value < 0 { "-" } else { "" }, value.abs(), 1, out),
        Kind::Decimal => {
            let (millionths, unit) = ((value >> DIGITS_BITS).abs(), 10i64.pow(DECIMAL_SCALE));
            write_number(if value < 0 { "-" } else { "" }, millionths / unit, 1, out);
            write_fraction(millionths % unit, DECIMAL_SCALE, (value & 7) as u32, out);
        }
        _ => write_time(id, out),
    }
}

fn write_time(id: Id, out: &mut Vec<u8>) {
    let (instant, zone) = ((id.payload() >> SPELLING_BITS) as i64, id.payload() & 0x7F);
    let offset = zone_seconds(zone);
    let seconds = (instant >> 10) + offset;
    let (year, month, day) = date_from_days(seconds / DAY);
    write_number("", year, 4, out);
    write_number("-", month, 2, out);
    write_number("-", day, 2, out);
    if id.kind() == Kind::DateTime {
        write_number("T", seconds % DAY / 3600, 2, out);
        write_number(":", seconds % 3600 / 60, 2, out);
        write_number(":", seconds % 60, 2, out);
        write_fraction(instant & 0x3FF, 3, (id.payload() >> 7 & 3) as u32, out);
    }
    match zone {
        NO_ZONE => {}
        ZONE_Z => out.push(b'Z'),
        _ => {
            write_number(if offset < 0 { "-" } else { "+" }, offset.abs() / 3600, 2, out);
            write_number(":", offset.abs() % 3600 / 60, 2, out);
        }
    }
}

/// Writes the first `digits` of a fraction that has `scale` digits.
fn write_fraction(fraction: i64, scale: u32, digits: u32, out: &mut Vec<u8>) {
    if digits > 0 {
        write_number(".", fraction / 10i64.pow(scale - digits), digits as usize, out);
    }
}

#[inline]
fn write_number(before: &str, mut value: i64, least_digits: usize, out: &mut Vec<u8>) {
    let (mut digits, mut start) = ([b'0'; 20], 20);
    while value > 0 {
        start -= 1;
        digits[start] = b'0' + (value % 10) as u8;
        value /= 10;
    }
    out.extend_from_slice(before.as_bytes());
    out.extend_from_slice(&digits[start.min(20 - least_digits)..]);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn checked(text: &str, datatype: &str) -> Option<Id> {
        let id = encode(LiteralRef::typed(text, datatype))?;
        let mut printed = Vec::new();
        write_text(id, &mut printed);
        assert_eq!(String::from_utf8(printed).unwrap(), text);
        Some(id)
    }

    #[test]
    fn ids_of_one_kind_sort_by_value() {
        for (datatype, texts) in [
            (xsd::INTEGER, "-576460752303423488 -10 -1 0 9 10 576460752303423487"),
            (xsd::DECIMAL, "-12.5 -0.000001 0 0.0 0.9 0.90 0.900001 3 70000000000.25"),
            (xsd::DATE, "0001-01-01+14:00 1900-02-28 2000-02-29Z 2000-03-01-05:45 9999-12-31"),
            (xsd::DATE_TIME, "2020-01-01T01:00:00+02:00 2019-12-31T23:30:00.05Z 2019-12-31T23:30:00.100+00:00"),
        ] {
            let ids: Vec<_> = texts.split(' ').map(|text| checked(text, datatype).expect(text)).collect();
            assert!(ids.is_sorted_by(|a, b| a < b), "{texts}");
        }
    }

    #[test]
    fn other_spellings_and_impossible_values_are_not_inline() {
        for (datatype, texts) in [
            (xsd::INTEGER, "01 +1 -0 1.0 576460752303423488 - "),
            (xsd::DECIMAL, "1. .5 -0.0 00.5 0.1234567 1e3 99999999999999999.5"),
            (xsd::DATE, "1900-02-29 2021-04-31 2021-00-10 2021-01-00 0000-01-01 2021-01-01-00:00 2021-01-01+14:15"),
            (xsd::DATE_TIME, "2021-01-01T24:00:00 2021-01-01T00:00:00. 2021-01-01T00:00:00.1234 2021-01-01"),
        ] {
            texts.split(' ').for_each(|text| assert_eq!(checked(text, datatype), None, "{text}"));
        }
    }

    #[test]
    fn every_day_of_the_calendar_is_the_next_number() {
        let mut expected = days_from_date((1, 1, 1));
        for (year, month) in (1..=9999).flat_map(|year| (1..=12).map(move |month| (year, month))) {
            let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
            let length = [31, 28 + i64::from(leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month as usize - 1];
            assert_eq!(days_from_date((year, month, 1)), expected);
            assert_eq!(date_from_days(expected), (year, month, 1));
            expected += length;
            assert_eq!(date_from_days(expected - 1), (year, month, length));
        }
    }
}
