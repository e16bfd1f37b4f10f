//! Whether a literal's text is of its datatype, and its canonical form.

use super::{NumberType, Value};
use crate::vocab::{rdf, xsd};
use crate::{Literal, LiteralKind, LiteralRef};

/// A literal whose text is not of its datatype.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{text:?} is not a valid {datatype} (expected {expected})")]
pub struct IllTyped {
    text: String,
    datatype: String,
    expected: &'static str,
}

/// Checks a literal of an XSD datatype that restricts its text. Other datatypes pass.
pub fn check_literal(literal: LiteralRef<'_>) -> Result<(), IllTyped> {
    let LiteralKind::Typed(datatype) = literal.kind else { return Ok(()) };
    let text = literal.text;
    let has_value = || !matches!(Value::of(literal), Value::Unknown);
    let (is_valid, expected) = match (datatype.strip_prefix(xsd::NAMESPACE), NumberType::of(datatype)) {
        (Some("integer"), _) => (NumberType::Integer.spells(text), "digits, such as -12"),
        (_, Some((NumberType::Integer, _))) => (has_value(), "a whole number within the type's range"),
        (_, Some((NumberType::Decimal, _))) => (NumberType::Decimal.spells(text), "a number such as -1.25"),
        (_, Some((kind, _))) => (kind.spells(text), "a number such as 1.5E3, INF or NaN"),
        (Some("boolean"), _) => (has_value(), "true, false, 1 or 0"),
        (Some("date"), _) => (has_value(), "a date that exists, such as 2024-02-29"),
        (Some("dateTime" | "dateTimeStamp"), _) => (has_value(), "a date and time such as 2024-02-29T13:05:00Z"),
        (Some("time"), _) => (has_value(), "a time such as 13:05:00"),
        (Some("gYear" | "gYearMonth"), _) => (has_value(), "the start of a date, such as 2024 or 2024-02"),
        (Some("gMonth" | "gMonthDay" | "gDay"), _) => (has_value(), "a form such as --02, --02-29 or ---29"),
        (Some("duration" | "dayTimeDuration" | "yearMonthDuration"), _) => {
            (has_value(), "a form such as P1Y2M or P3DT4H")
        }
        (Some("hexBinary"), _) => (
            text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_hexdigit()),
            "pairs of hexadecimal digits",
        ),
        (Some("base64Binary"), _) => (is_base64(text), "Base64"),
        _ => (
            datatype != rdf::LANG_STRING && datatype != rdf::DIR_LANG_STRING,
            "a language tag in place of the datatype",
        ),
    };
    if is_valid {
        return Ok(());
    }
    let datatype = datatype.replace(xsd::NAMESPACE, "xsd:").replace(rdf::NAMESPACE, "rdf:");
    Err(IllTyped { text: text.chars().take(80).collect(), datatype, expected })
}

fn is_base64(text: &str) -> bool {
    let symbols: Vec<_> = text.bytes().filter(|byte| !byte.is_ascii_whitespace()).collect();
    let data = symbols.strip_suffix(b"==").or(symbols.strip_suffix(b"=")).unwrap_or(&symbols);
    symbols.len().is_multiple_of(4) && data.iter().all(|byte| byte.is_ascii_alphanumeric() || b"+/".contains(byte))
}

/// The canonical form of a number, boolean, date or time, if it is another literal. Types derived from `xsd:integer`
/// become `xsd:integer`.
pub fn canonical_literal(literal: LiteralRef<'_>) -> Option<Literal> {
    let respelled = |text: String| literal.into_owned().with_text(text);
    let canonical = match Value::of(literal) {
        Value::Number(number) => number.to_literal(),
        Value::Boolean(value) => value.into(),
        Value::DateTime(value) => respelled(value.to_string()),
        Value::Date(value) => respelled(value.to_string()),
        Value::Time(value) => respelled(value.to_string()),
        _ => return None,
    };
    (canonical.as_ref() != literal).then_some(canonical)
}
