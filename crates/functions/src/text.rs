//! The functions on strings.

use data_encoding::HEXLOWER;
use edgelore_model::value::Rounding;
use edgelore_model::{Function, Literal, LiteralKind, Term};
use sha2::Digest;

use crate::literal;
use crate::operators::number;

/// A literal that is text, with or without a language.
pub fn string(term: &Term) -> Option<&Literal> {
    term.as_literal().filter(|literal| !matches!(literal.as_ref().kind, LiteralKind::Typed(_)))
}

/// The text of an `xsd:string`.
pub fn plain(term: &Term) -> Option<&str> {
    term.as_literal().filter(|literal| literal.as_ref().kind == LiteralKind::String).map(Literal::text)
}

/// The functions that look for one string in another, which must be in the same language or in none.
pub fn search(function: Function, haystack: &Term, needle: &Term) -> Option<Term> {
    let (source, needle) = (string(haystack)?, string(needle)?.as_ref());
    if needle.kind != LiteralKind::String && needle.kind != source.as_ref().kind {
        return None;
    }
    let (text, needle) = (source.text(), needle.text);
    Some(match function {
        Function::StrStarts => literal(text.starts_with(needle)),
        Function::StrEnds => literal(text.ends_with(needle)),
        Function::Contains => literal(text.contains(needle)),
        _ => text.split_once(needle).map_or(literal(""), |(before, after)| {
            source.with_text(if function == Function::StrBefore { before } else { after }).into()
        }),
    })
}

pub fn substring(source: &Term, start: &Term, length: Option<&Term>) -> Option<Term> {
    let whole = |term| Some(number(term)?.round(Rounding::Nearest)?.as_double());
    let (source, start) = (string(source)?, whole(start)?);
    let end = length.map_or(Some(f64::INFINITY), |length| Some(start + whole(length)?))?;
    let within = (1u32..).zip(source.text().chars()).filter(|(place, _)| (start..end).contains(&f64::from(*place)));
    Some(source.with_text(within.map(|(_, c)| c).collect::<String>()).into())
}

/// The result keeps a language that all parts share.
pub fn concatenate(parts: &[Term]) -> Option<Term> {
    let parts: Vec<_> = parts.iter().map(string).collect::<Option<_>>()?;
    let text: String = parts.iter().map(|part| part.text()).collect();
    let shared = parts.first().filter(|first| parts.iter().all(|part| part.as_ref().kind == first.as_ref().kind));
    Some(shared.map_or_else(|| Literal::string(text.as_str()), |first| first.with_text(text.as_str())).into())
}

/// Whether a language tag is within a range, as `LANGMATCHES` has it.
pub fn language_matches(tag: &str, range: &str) -> bool {
    match tag.split_at_checked(range.len()) {
        _ if range == "*" => !tag.is_empty(),
        Some((start, rest)) => start.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-')),
        None => false,
    }
}

pub fn digest<D: Digest>(term: &Term) -> Option<Term> {
    Some(literal(HEXLOWER.encode(&D::digest(plain(term)?))))
}
