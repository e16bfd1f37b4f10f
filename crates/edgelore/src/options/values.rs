//! The text of option values: durations, sizes and lists of prefixes.

use std::time::Duration;

use edgelore_model::lexical::is_prefix_name;
use edgelore_model::{Iri, Prefixes};

use super::OptionKind;
use crate::{Error, Result};

/// Reads milliseconds, or a whole number with `ms`, `s`, `m`, `h` or `d`.
pub fn parse_duration(text: &str) -> Result<Duration> {
    let units = [("", 1), ("ms", 1), ("s", 1000), ("m", 60_000), ("h", 3_600_000), ("d", 86_400_000)];
    let wrong = || Error::Invalid(format!("{text:?} is not a duration; write it like 500ms, 30s, 5m or 2h"));
    quantity(text, &units).map(Duration::from_millis).ok_or_else(wrong)
}

/// Reads bytes, or a whole number with `K`, `M`, `G` or `T`. It must come to at least 64K.
pub fn parse_size(text: &str) -> Result<usize> {
    let units = [("", 1), ("K", 1 << 10), ("M", 1 << 20), ("G", 1 << 30), ("T", 1 << 40)];
    let bytes = quantity(text.trim_end_matches(['B', 'b']), &units).and_then(|bytes| bytes.try_into().ok());
    let wrong = || Error::Invalid(format!("{text:?} is not a size of at least 64K; write it like 512M or 4G"));
    bytes.filter(|&bytes| bytes >= 64 << 10).ok_or_else(wrong)
}

fn quantity(text: &str, units: &[(&str, u64)]) -> Option<u64> {
    let (number, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    number.parse::<u64>().ok()?.checked_mul(units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit.trim()))?.1)
}

impl OptionKind {
    /// The value as it is stored, or what it should have been.
    #[doc(hidden)]
    pub fn normalise(self, value: &str) -> Result<String, String> {
        let checked =
            |is_valid: bool, expected: &str| if is_valid { Ok(value.to_owned()) } else { Err(expected.to_owned()) };
        match self {
            Self::Boolean => Self::Choice(&["true", "false"]).normalise(value),
            Self::Choice(choices) => {
                let found = choices.iter().find(|choice| choice.eq_ignore_ascii_case(value));
                found.map(|&choice| choice.to_owned()).ok_or_else(|| choices.join(" or "))
            }
            Self::Duration => {
                checked(parse_duration(value).is_ok(), "a duration such as 30s, 5m or 2h, or 0 for no limit")
            }
            Self::Size => checked(parse_size(value).is_ok(), "a size of at least 64K, such as 512M or 4G"),
            Self::Integer => checked(value.parse::<i64>().is_ok(), "a whole number"),
            Self::List | Self::Text => Ok(value.to_owned()),
        }
    }
}

/// Checks that a prefix could be declared in Turtle.
pub fn check_prefix(name: &str, namespace: &str) -> Result<()> {
    if !is_prefix_name(name) {
        return Err(Error::Invalid(format!(
            "{name:?} is not a valid prefix; use a name that starts with a letter, without the colon"
        )));
    }
    Ok(Iri::new(namespace).map(drop)?)
}

/// Reads `name=iri,name=iri`. A comma that is not followed by a name and `=` is part of an IRI.
/// Where the text has U+0002, as Stardog's lists do, that alone separates.
pub fn parse_prefixes(text: &str) -> Result<Prefixes> {
    let mut pairs: Vec<(&str, String)> = Vec::new();
    for piece in
        text.split(if text.contains('\u{2}') { '\u{2}' } else { ',' }).map(str::trim).filter(|piece| !piece.is_empty())
    {
        match (piece.split_once('=').filter(|(name, _)| is_prefix_name(name)), pairs.last_mut()) {
            (Some((name, namespace)), _) => pairs.push((name, namespace.to_owned())),
            (None, Some((_, namespace))) => namespace.extend([",", piece]),
            (None, None) => return Err(Error::Invalid(format!("{piece:?} is not of the form prefix=IRI"))),
        }
    }
    let mut prefixes = Prefixes::new();
    for (name, namespace) in pairs {
        check_prefix(name, &namespace)?;
        prefixes.insert(name, namespace);
    }
    Ok(prefixes)
}
