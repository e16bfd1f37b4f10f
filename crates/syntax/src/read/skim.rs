//! Finding the punctuation of Turtle without parsing it, by jumping over strings, IRIs and comments.

use memchr::{memchr2, memchr3};

/// Where the next dot or brace is from `at` on.
#[inline]
fn next_mark(text: &[u8], mut at: usize) -> Option<usize> {
    static STOPS: [bool; 256] = {
        let (mut stops, mut index, bytes) = ([false; 256], 0, b".{}<\"'#\\");
        while index < bytes.len() {
            stops[bytes[index] as usize] = true;
            index += 1;
        }
        stops
    };
    loop {
        at += text.get(at..)?.iter().position(|&byte| STOPS[usize::from(byte)])?;
        at += match &text[at..] {
            [b'\\', ..] | [b'<', b'<', ..] => 2,
            rest @ [b'<', ..] => memchr3(b'>', b'\n', b'\r', rest)? + 1,
            rest @ [b'#', ..] => memchr2(b'\n', b'\r', rest)?,
            rest @ [b'"' | b'\'', ..] => string_length(rest)?,
            _ => return Some(at),
        };
    }
}

/// A short string that is not closed ends with its line.
#[inline]
fn string_length(text: &[u8]) -> Option<usize> {
    let quote = text[0];
    let quotes = &[quote; 3][..if text.starts_with(&[quote; 3]) { 3 } else { 1 }];
    let mut at = quotes.len();
    loop {
        let (rest, is_short) = (text.get(at..)?, quotes.len() == 1);
        let stop = memchr3(quote, b'\\', if is_short { b'\n' } else { quote }, rest);
        if let Some(end) = memchr::memchr(b'\r', &rest[..stop.unwrap_or(rest.len())]).filter(|_| is_short) {
            return Some(at + end + 1);
        }
        at += stop?;
        match text[at] {
            b'\\' => at += 2,
            byte if byte == b'\n' || text[at..].starts_with(quotes) => return Some(at + quotes.len()),
            _ => at += 1,
        }
    }
}

/// The length of the braces that `text` starts with, if they are closed.
pub fn braces_length(text: &[u8]) -> Option<usize> {
    let (mut at, mut depth) = (0, 1);
    while depth > 0 {
        at = next_mark(text, at + 1)?;
        depth = depth + usize::from(text[at] == b'{') - usize::from(text[at] == b'}');
    }
    Some(at + 1)
}

/// How far skimming a statement got.
pub enum Skimmed {
    /// It ends before this place.
    End(usize),
    /// Only the parser can tell what the mark before this place means.
    Unclear(usize),
}

/// Looks for a dot with space after it, which always ends a statement. `None` if the text ends first.
pub fn statement_end(text: &[u8], mut at: usize, has_graphs: bool) -> Option<Skimmed> {
    loop {
        at = next_mark(text, at)? + 1;
        match (text[at - 1], *text.get(at)?) {
            (b'.', b' ' | b'\t' | b'\n' | b'\r') => return Some(Skimmed::End(at)),
            (b'.', b'0'..=b'9') | (b'{', b'|') => {}
            (b'}', _) if at > 1 && text[at - 2] == b'|' => {}
            (b'{' | b'}', _) if !has_graphs => {}
            _ => return Some(Skimmed::Unclear(at)),
        }
    }
}

/// Where a statement that starts at `start` and cannot be parsed ends: after its dot, before the brace that closes its
/// graph, or after the whole graph if that is what it opens. `None` if the text ends first.
pub fn bad_statement_end(text: &[u8], start: usize, is_in_graph: bool) -> Option<usize> {
    let (mut at, mut depth, mut opens_graph) = (start, 0_usize, false);
    loop {
        at = next_mark(text, at)? + 1;
        match text[at - 1] {
            b'{' => {
                // A name is one word, where a subject and a predicate are two.
                let words = text[start..at - 1].split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
                let is_name = || words.filter(|word| !word.eq_ignore_ascii_case(b"graph")).nth(1).is_none();
                opens_graph |= depth == 0 && !is_in_graph && is_name();
                depth += 1;
            }
            b'}' if depth == 0 && is_in_graph => return Some(at - 1),
            b'}' if depth == 1 && opens_graph => return Some(at),
            b'}' => depth = depth.saturating_sub(1),
            _ if !opens_graph && text.get(at)?.is_ascii_whitespace() => return Some(at),
            _ => {}
        }
    }
}

/// A line of N-Quads without its graph and its dot, and that graph, if it has four terms.
pub fn split_graph(line: &str) -> Option<(&str, &str)> {
    let line = line.trim().strip_suffix('.')?.trim_end();
    let (bytes, mut at, mut depth, mut starts) = (line.as_bytes(), 0, 0_usize, Vec::new());
    while at < bytes.len() && starts.len() < 5 {
        let rest = &bytes[at..];
        starts.extend(
            (depth == 0 && (at == 0 || bytes[at - 1].is_ascii_whitespace()) && !rest[0].is_ascii_whitespace())
                .then_some(at),
        );
        at += match rest {
            [b'<', b'<', ..] | [b'>', b'>', ..] => {
                depth = if rest[0] == b'<' { depth + 1 } else { depth.checked_sub(1)? };
                2
            }
            [b'<', ..] => memchr::memchr(b'>', rest)? + 1,
            [b'"', ..] => string_length(rest)?,
            _ => 1,
        };
    }
    if let [_, _, _, graph] = starts[..] { Some(line.split_at(graph)) } else { None }
}
