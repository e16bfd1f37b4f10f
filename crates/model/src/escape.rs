//! Keeping text as text within an IRI, a label, XML or HTML.

use std::fmt::Write;

/// Appends `text`, with `mark` and two hexadecimal digits for each byte of the characters that it does not keep.
#[inline]
pub fn push_marked(text: &str, mark: char, keeps: impl Fn(char) -> bool, out: &mut String) {
    for piece in text.split_inclusive(|c| !keeps(c)) {
        let kept = piece.trim_end_matches(|c| !keeps(c));
        out.push_str(kept);
        // Writing to a string cannot fail.
        piece[kept.len()..].bytes().for_each(|byte| _ = write!(out, "{mark}{byte:02X}"));
    }
}

/// `text` with all but RFC 3986's unreserved characters percent-encoded.
pub fn for_uri(text: &str) -> String {
    let mut out = String::new();
    push_marked(text, '%', |c| c.is_ascii_alphanumeric() || matches!(c, '-' | '.' | '_' | '~'), &mut out);
    out
}

/// What stands for a character that XML or HTML would not read as itself, in the form that canonical XML uses.
#[inline]
fn markup_reference(c: char) -> Option<&'static str> {
    Some(match c {
        '&' => "&amp;",
        '<' => "&lt;",
        '>' => "&gt;",
        '"' => "&quot;",
        '\'' => "&#39;",
        '\t' => "&#x9;",
        '\n' => "&#xA;",
        '\r' => "&#xD;",
        _ => return None,
    })
}

/// Appends `text`, with a reference for each of its characters that `special` has.
pub fn push_markup(text: &str, special: &str, out: &mut String) {
    for c in text.chars() {
        match markup_reference(c).filter(|_| special.contains(c)) {
            Some(reference) => out.push_str(reference),
            None => out.push(c),
        }
    }
}

/// Appends `text` as HTML, for an element or an attribute.
pub fn push_html(text: &str, out: &mut String) {
    push_markup(text, "&<>\"'", out);
}

/// Appends `text` as XML, for an element or an attribute in double quotes. White space other than the space is escaped
/// too, because readers normalise it. The error is a character that XML cannot hold.
pub fn push_xml(text: &str, out: &mut String) -> Result<(), char> {
    for c in text.chars() {
        match (markup_reference(c), c) {
            (Some(reference), _) if c != '\'' => out.push_str(reference),
            (_, '\0'..' ' | '\u{FFFE}' | '\u{FFFF}') => return Err(c),
            _ => out.push(c),
        }
    }
    Ok(())
}
