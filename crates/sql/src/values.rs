//! From what databases give to the canonical text of each kind.

use std::fmt::Write;

use edgelore_table::{Kind, Page};
use jiff::civil::{Date, DateTime, Time};

/// A value as a driver has it.
#[derive(Clone, Copy)]
pub enum Raw<'a> {
    Null,
    Integer(i128),
    Single(f32),
    Double(f64),
    Text(&'a str),
    Bytes(&'a [u8]),
}

impl<'a> Raw<'a> {
    pub fn text_or_bytes(bytes: &'a [u8]) -> Self {
        str::from_utf8(bytes).map_or(Self::Bytes(bytes), Self::Text)
    }
}

/// Adds `value` as one of `kind`, or else of its own, or says why it is none.
pub fn push(page: &mut Page, value: Raw<'_>, (name, kind): &(String, Option<Kind>)) -> Result<(), String> {
    let kind = kind.unwrap_or(match value {
        Raw::Integer(_) => Kind::Integer,
        Raw::Single(_) | Raw::Double(_) => Kind::Double,
        Raw::Null | Raw::Text(_) => Kind::Text,
        Raw::Bytes(_) => Kind::Binary,
    });
    if matches!(value, Raw::Null) {
        page.push_null();
        return Ok(());
    }
    page.push_with(kind, |out| write(out, value, kind)).ok_or_else(|| {
        let shown = match value {
            Raw::Integer(number) => number.to_string(),
            Raw::Single(number) => number.to_string(),
            Raw::Double(number) => number.to_string(),
            Raw::Text(text) => format!("{:?}", text.chars().take(60).collect::<String>()),
            Raw::Null | Raw::Bytes(_) => "bytes".into(),
        };
        format!("the column {name} has {shown}, which is no {kind:?} in RDF; map a query that casts or leaves out such values")
    })
}

fn write(out: &mut String, value: Raw<'_>, kind: Kind) -> Option<()> {
    match (kind, value) {
        (Kind::Text, Raw::Text(text)) => out.push_str(text),
        (Kind::Integer, Raw::Integer(number)) => write!(out, "{number}").ok()?,
        (Kind::Integer, Raw::Text(text)) => out.push_str(decimal(text)?.strip_suffix(".0")?),
        (Kind::Decimal, Raw::Integer(number)) => write!(out, "{number}.0").ok()?,
        (Kind::Decimal, Raw::Double(number)) => out.push_str(&decimal(&number.to_string())?),
        (Kind::Decimal, Raw::Text(text)) => out.push_str(&decimal(text)?),
        (Kind::Double, Raw::Integer(number)) => out.push_str(&double(number as f64)),
        (Kind::Double, Raw::Single(number)) => out.push_str(&double(number)),
        (Kind::Double, Raw::Double(number)) => out.push_str(&double(number)),
        (Kind::Double, Raw::Text(text)) => out.push_str(&double(text.trim().parse::<f64>().ok()?)),
        (Kind::Boolean, Raw::Integer(number)) => write!(out, "{}", number != 0).ok()?,
        (Kind::Boolean, Raw::Text(text)) => out.push_str(match text.to_ascii_lowercase().as_str() {
            "1" | "t" | "true" => "true",
            "0" | "f" | "false" => "false",
            _ => return None,
        }),
        (Kind::Binary, Raw::Text(text)) => return write(out, Raw::Bytes(text.as_bytes()), kind),
        (Kind::Binary, Raw::Bytes(bytes)) => data_encoding::HEXUPPER.encode_write(bytes, out).ok()?,
        (Kind::Date | Kind::Time | Kind::DateTime, Raw::Text(text)) => return temporal(out, text, kind),
        _ => return None,
    }
    Some(())
}

fn decimal(text: &str) -> Option<String> {
    let text = text.trim();
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    if whole.len() + fraction.len() == 0 || !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let parts = [whole.trim_start_matches('0'), fraction.trim_end_matches('0')];
    let [whole, fraction] = parts.map(|digits| if digits.is_empty() { "0" } else { digits });
    Some(format!("{}{whole}.{fraction}", if text.starts_with('-') && parts != ["", ""] { "-" } else { "" }))
}

fn double(number: impl std::fmt::UpperExp) -> String {
    let text = format!("{number:E}").replace("inf", "INF");
    if text.contains('.') { text } else { text.replace('E', ".0E") }
}

fn temporal(out: &mut String, text: &str, kind: Kind) -> Option<()> {
    let zone_from = if kind == Kind::Time { 0 } else { 10 };
    let zone_at = text.get(zone_from..)?.find(['+', '-', 'Z']).map_or(text.len(), |at| zone_from + at);
    let (local, zone) = text.split_at(zone_at);
    let is_iso = local.as_bytes().get(4) == Some(&b'-');
    match kind {
        Kind::Time if local.as_bytes().get(2) == Some(&b':') => write!(out, "{}", local.parse::<Time>().ok()?),
        Kind::Date if is_iso && local.len() == 10 => write!(out, "{}", local.parse::<Date>().ok()?),
        Kind::Date if is_iso => {
            write!(out, "{}", local.parse::<DateTime>().ok().filter(|it| it.time() == Time::midnight())?.date())
        }
        Kind::DateTime if is_iso => write!(out, "{}", local.parse::<DateTime>().ok()?),
        _ => return None,
    }
    .ok()?;
    let is_offset = |shape: &str| {
        let fits = |(own, wanted): (u8, u8)| if wanted == b'0' { own.is_ascii_digit() } else { own == wanted };
        zone.len() == shape.len() + 1 && zone.bytes().skip(1).zip(shape.bytes()).all(fits)
    };
    match zone {
        "" => {}
        "Z" | "+00" | "+00:00" => out.push('Z'),
        _ if is_offset("00") => out.extend([zone, ":00"]),
        _ if is_offset("00:00") => out.push_str(zone),
        _ => return None,
    }
    Some(())
}

/// Whether some value of `kind` is written just so.
pub fn is_canonical(text: &str, kind: Kind) -> bool {
    let mut canonical = String::new();
    write(&mut canonical, Raw::Text(text), kind).is_some() && canonical == text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_value_has_one_text_or_none() {
        for (kind, given, expected) in [
            (Kind::Integer, "007", Some("7")),
            (Kind::Integer, "1.5", None),
            (Kind::Decimal, "-0.00", Some("0.0")),
            (Kind::Decimal, "-.50", Some("-0.5")),
            (Kind::Decimal, "NaN", None),
            (Kind::Double, "80.25", Some("8.025E1")),
            (Kind::Double, "1", Some("1.0E0")),
            (Kind::Double, "-Infinity", Some("-INF")),
            (Kind::Date, "2020-01-31 00:00:00", Some("2020-01-31")),
            (Kind::Date, "2020-01-31 00:00:01", None),
            (Kind::Date, "0000-00-00", None),
            (Kind::Date, "0044-03-15 BC", None),
            (Kind::Time, "23:59:00.500+02", Some("23:59:00.5+02:00")),
            (Kind::Time, "838:59:59", None),
            (Kind::DateTime, "2020-01-31 10:00:00.000000+00", Some("2020-01-31T10:00:00Z")),
            (Kind::DateTime, "infinity", None),
        ] {
            let mut text = String::new();
            assert_eq!(write(&mut text, Raw::Text(given), kind).map(|()| text.as_str()), expected, "{given}");
        }
    }
}
