//! The tokens of Turtle and SPARQL, read on demand from a text in memory and borrowed from it unless they have escapes.

use std::borrow::Cow;

use super::{is_barred_in_iri, is_name_base, is_name_char, is_name_start};
use crate::vocab::xsd;
use crate::{Direction, SyntaxError};

type Result<T> = std::result::Result<T, SyntaxError>;

/// A place in a text. Each method that takes a token also skips the space and comments after it.
#[derive(Clone)]
pub struct Scanner<'a> {
    text: &'a str,
    at: usize,
    /// Line ends are tokens, not space.
    by_line: bool,
}

impl<'a> Scanner<'a> {
    /// Starts at the first token from byte `at` on. With `by_line`, it never passes a line end by itself.
    pub fn new(text: &'a str, at: usize, by_line: bool) -> Self {
        let mut scanner = Self { text, at, by_line };
        scanner.advance(0);
        scanner
    }

    /// The offset of the next token.
    #[inline]
    pub fn position(&self) -> usize {
        self.at
    }

    /// The whole text.
    pub fn text(&self) -> &'a str {
        self.text
    }

    /// The text from the next token on.
    #[inline]
    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// The byte that is `ahead` of the next token's start, or zero past the end.
    #[inline]
    pub fn peek(&self, ahead: usize) -> u8 {
        self.text.as_bytes().get(self.at + ahead).copied().unwrap_or(0)
    }

    /// Whether no token is left.
    #[inline]
    pub fn is_done(&self) -> bool {
        self.at == self.text.len()
    }

    /// Passes `length` bytes.
    #[inline]
    pub fn advance(&mut self, length: usize) {
        self.at += length;
        loop {
            match self.peek(0) {
                b' ' | b'\t' => self.at += 1,
                b'\n' | b'\r' if !self.by_line => self.at += 1,
                b'#' => self.at += memchr::memchr2(b'\n', b'\r', self.rest().as_bytes()).unwrap_or(self.rest().len()),
                _ => return,
            }
        }
    }

    /// Whether `symbol` comes next.
    #[inline]
    pub fn sees(&self, symbol: &str) -> bool {
        self.text.as_bytes()[self.at..].starts_with(symbol.as_bytes())
    }

    /// Takes `symbol` if it comes next.
    #[inline]
    pub fn eat(&mut self, symbol: &str) -> bool {
        let is_there = self.sees(symbol);
        if is_there {
            self.advance(symbol.len());
        }
        is_there
    }

    /// Takes `symbol`, which must come next.
    #[inline]
    pub fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("'{symbol}'"))) }
    }

    /// Takes `open` and `close` if they come next with nothing between them.
    pub fn eat_empty(&mut self, open: &str, close: &str) -> bool {
        let mut ahead = self.clone();
        let is_there = ahead.eat(open) && ahead.eat(close);
        if is_there {
            *self = ahead;
        }
        is_there
    }

    /// The bare word that comes next, or nothing if a prefixed name or no word does.
    pub fn word(&self) -> &'a str {
        let length = self.rest().bytes().take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_').count();
        if self.peek(0).is_ascii_alphabetic() && self.prefix_length().is_none() { &self.rest()[..length] } else { "" }
    }

    /// Takes `keyword`, in any case, if it comes next.
    #[inline]
    pub fn eat_keyword(&mut self, keyword: &str) -> bool {
        let is_there =
            self.peek(0).eq_ignore_ascii_case(&keyword.as_bytes()[0]) && self.word().eq_ignore_ascii_case(keyword);
        if is_there {
            self.advance(keyword.len());
        }
        is_there
    }

    /// Takes `keyword`, in any case, which must come next.
    pub fn expect_keyword(&mut self, keyword: &str) -> Result<()> {
        if self.eat_keyword(keyword) { Ok(()) } else { Err(self.expected(keyword)) }
    }

    /// Takes `word`, in exactly that case, if it comes next.
    #[inline]
    pub fn eat_word(&mut self, word: &str) -> bool {
        self.sees(word) && self.eat_keyword(word)
    }

    /// An error at an earlier token.
    #[cold]
    pub fn error_at(&self, at: usize, message: impl Into<String>) -> SyntaxError {
        // At the very end, the last line with anything on it shows more than an empty one.
        SyntaxError::at(self.text, at.min(self.text.trim_end().len()), message)
    }

    /// An error at the next token.
    #[cold]
    pub fn error(&self, message: impl Into<String>) -> SyntaxError {
        self.error_at(self.at, message)
    }

    /// An error that says `what` should have come next, and what did.
    #[cold]
    pub fn expected(&self, what: &str) -> SyntaxError {
        let found: String = self.rest().chars().take_while(|c| !c.is_whitespace()).take(24).collect();
        match self.rest().chars().next() {
            None => self
                .error(format!("expected {what}, found the end of the text"))
                .with_hint("the text may be cut short, or a bracket left open"),
            Some('\n' | '\r') => self.error(format!("expected {what}, found the end of the line")),
            Some('\u{2018}'..='\u{201F}') => {
                self.error(format!("expected {what}, found '{found}'")).with_hint("use straight quotes (\")")
            }
            Some(c) if c.is_whitespace() || c.is_control() || c == '\u{FEFF}' || c == '\u{200B}' => {
                let problem = format!("expected {what}, found the invisible character U+{:04X}", u32::from(c));
                self.error(problem).with_hint("replace it with an ordinary space")
            }
            _ => self.error(format!("expected {what}, found '{found}'")),
        }
    }

    /// Whether an IRI in angle brackets comes next, rather than an operator.
    pub fn sees_iri(&self) -> bool {
        self.sees("<")
            && self.rest().bytes().skip(1).find(|&byte| is_barred_in_iri(byte) && byte != b'\\') == Some(b'>')
    }

    /// Takes `<...>` and returns what is between the brackets, unescaped and not yet checked.
    #[inline]
    pub fn bracketed(&mut self) -> Result<Cow<'a, str>> {
        let rest = &self.rest()[1..];
        let stop = memchr::memchr3(b'>', b'\n', b'\\', rest.as_bytes()).unwrap_or(rest.len());
        if rest.as_bytes().get(stop) == Some(&b'>') {
            self.advance(stop + 2);
            return Ok(Cow::Borrowed(&rest[..stop]));
        }
        let Some(end) = memchr::memchr2(b'>', b'\n', rest.as_bytes()).filter(|&end| rest.as_bytes()[end] == b'>')
        else {
            return Err(self
                .error("this IRI has no closing '>'")
                .with_hint("an IRI stands on one line, between < and >"));
        };
        let iri = self.unescape(self.at + 1..self.at + 1 + end, false)?;
        self.advance(end + 2);
        Ok(Cow::Owned(iri))
    }

    /// Takes a string in any of the four kinds of quotes.
    #[inline]
    pub fn string(&mut self) -> Result<Cow<'a, str>> {
        let (bytes, quote) = (self.text.as_bytes(), self.peek(0));
        let quotes = if self.peek(1) == quote && self.peek(2) == quote { 3 } else { 1 };
        let (start, mut end, mut has_escapes) = (self.at + quotes, self.at + quotes, false);
        loop {
            let rest = bytes.get(end..).unwrap_or_default();
            end += memchr::memchr3(quote, b'\\', if quotes == 1 { b'\n' } else { quote }, rest).unwrap_or(rest.len());
            match bytes.get(end) {
                Some(b'\\') => (end, has_escapes) = (end + 2, true),
                Some(&byte) if byte == quote && quotes == 3 && !bytes[end..].starts_with(&[quote; 3]) => end += 1,
                Some(&byte) if byte == quote && (quotes == 3 || !bytes[start..end].contains(&b'\r')) => break,
                _ => {
                    let hint = "close it; write a quote inside it as \\\" and a line break as \\n";
                    return Err(self.error("this string has no closing quote").with_hint(hint));
                }
            }
        }
        let text = if has_escapes {
            Cow::Owned(self.unescape(start..end, true)?)
        } else {
            Cow::Borrowed(&self.text[start..end])
        };
        self.advance(end + quotes - self.at);
        Ok(text)
    }

    fn unescape(&self, range: std::ops::Range<usize>, is_string: bool) -> Result<String> {
        let (mut text, mut rest) = (String::with_capacity(range.len()), &self.text[range.clone()]);
        while let Some((before, escape)) = rest.split_once('\\') {
            let code_point = |digits| {
                let digits =
                    escape.get(1..=digits).filter(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
                Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, 1 + digits.len()))
            };
            let meaning = match escape.bytes().next() {
                Some(b'u') => code_point(4),
                Some(b'U') => code_point(8),
                Some(byte) if is_string => b"tbnrf\"'\\"
                    .iter()
                    .position(|&known| known == byte)
                    .map(|at| (b"\t\x08\n\r\x0C\"'\\"[at].into(), 1)),
                _ => None,
            };
            let Some((c, length)) = meaning else {
                let hint =
                    "write a backslash as \\\\, and any character as \\uXXXX or \\UXXXXXXXX (not as two surrogates)";
                return Err(self.error_at(range.end - escape.len() - 1, "invalid escape sequence").with_hint(hint));
            };
            text.push_str(before);
            text.push(c);
            rest = &escape[length..];
        }
        Ok(text + rest)
    }

    /// Takes `@tag` or `@tag--direction`.
    #[inline]
    pub fn language(&mut self) -> Result<(&'a str, Option<Direction>)> {
        let length =
            self.rest().bytes().skip(1).take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'-').count();
        let whole = &self.rest()[1..=length];
        let (tag, direction) = whole.split_once("--").map_or((whole, None), |(tag, direction)| (tag, Some(direction)));
        let mut parts = tag.split('-');
        let is_valid =
            parts.clone().all(|part| (1..=8).contains(&part.len()) || (part.len() > 8 && part.len() < tag.len()))
                && parts
                    .next()
                    .is_some_and(|first| first.len() <= 8 && first.bytes().all(|byte| byte.is_ascii_alphabetic()));
        if !is_valid || self.peek(1 + length) == b'_' || direction.is_some_and(|text| Direction::parse(text).is_none())
        {
            return Err(self
                .error("invalid language tag")
                .with_hint("write it like @en, @pt-BR or, with a direction, @ar--rtl"));
        }
        self.advance(1 + length);
        Ok((tag, direction.and_then(Direction::parse)))
    }

    /// Takes a number if one comes next, and returns its text and datatype.
    #[inline]
    pub fn number(&mut self) -> Option<(&'a str, &'static str)> {
        let digits_from = |from: usize| (from..).take_while(|&ahead| self.peek(ahead).is_ascii_digit()).count();
        let sign_at = |ahead| usize::from(matches!(self.peek(ahead), b'+' | b'-'));
        let whole = digits_from(sign_at(0));
        let point = sign_at(0) + whole;
        let fraction = if self.peek(point) == b'.' { digits_from(point + 1) } else { 0 };
        let end = point + usize::from(self.peek(point) == b'.') + fraction;
        let exponent = if self.peek(end) | 0x20 == b'e' { digits_from(end + 1 + sign_at(end + 1)) } else { 0 };
        let (length, datatype) = match (whole + fraction, fraction, exponent) {
            (0, ..) => return None,
            (_, 0, 0) => (point, xsd::INTEGER),
            (_, _, 0) => (end, xsd::DECIMAL),
            _ => (end + 1 + sign_at(end + 1) + exponent, xsd::DOUBLE),
        };
        let text = &self.rest()[..length];
        self.advance(length);
        Some((text, datatype))
    }

    /// The length of the name at the start of `text`, which may have dots but not end in one.
    #[inline]
    fn name_length(text: &str, first: fn(char) -> bool) -> usize {
        if !text.starts_with(first) {
            return 0;
        }
        text[..text.find(|c| !is_name_char(c) && c != '.').unwrap_or(text.len())].trim_end_matches('.').len()
    }

    #[inline]
    fn prefix_length(&self) -> Option<usize> {
        Some(Self::name_length(self.rest(), is_name_base)).filter(|&length| self.peek(length) == b':')
    }

    /// Takes `_:label`.
    #[inline]
    pub fn blank_node_label(&mut self) -> Result<&'a str> {
        let rest = self.rest().strip_prefix("_:").unwrap_or_default();
        let label = &rest[..Self::name_length(rest, is_name_start)];
        if label.is_empty() {
            return Err(self.expected("a blank node such as _:b1"));
        }
        self.advance(2 + label.len());
        Ok(label)
    }

    /// Takes `?name` or `$name` if one comes next.
    pub fn variable(&mut self) -> Option<&'a str> {
        let rest = self.rest().strip_prefix(['?', '$']).filter(|rest| rest.starts_with(is_name_start))?;
        let name = &rest[..rest.find(|c| !is_name_char(c) || c == '-').unwrap_or(rest.len())];
        self.advance(1 + name.len());
        Some(name)
    }

    /// Takes `prefix:local` if one comes next.
    #[inline]
    pub fn prefixed_name(&mut self) -> Option<(&'a str, Cow<'a, str>)> {
        let (prefix, local, has_escapes) = self.prefixed_parts()?;
        self.advance(prefix.len() + 1 + local.len());
        Some((prefix, if has_escapes { local.replace('\\', "").into() } else { local.into() }))
    }

    /// The text of the IRI or prefixed name that comes next, if it is a valid one.
    #[inline]
    pub fn iri_token(&self) -> Option<&'a str> {
        let length = match self.peek(0) {
            b'<' => 1 + memchr::memchr(b'>', self.rest().as_bytes())?,
            _ => self.prefixed_parts().map(|(prefix, local, _)| prefix.len() + 1 + local.len())?,
        };
        Some(&self.rest()[..length])
    }

    /// The prefix and the local name as they are written, and whether that has escapes.
    #[inline]
    fn prefixed_parts(&self) -> Option<(&'a str, &'a str, bool)> {
        let (prefix, rest) = self.rest().split_at(self.prefix_length()?);
        let rest = &rest[1..];
        let plain = rest.bytes().take_while(u8::is_ascii_alphanumeric).count();
        let (mut at, mut end, mut has_escapes) = (plain, plain, false);
        while let Some(c) = rest[at..].chars().next() {
            at += match (c, &rest.as_bytes()[at..]) {
                ('.', _) if at > 0 => 1,
                ('%', [_, a, b, ..]) if a.is_ascii_hexdigit() && b.is_ascii_hexdigit() => 3,
                ('\\', [_, escaped, ..]) if b"_~.-!$&'()*+,;=/?#@%".contains(escaped) => 2,
                _ if c == ':' || is_name_start(c) || (at > 0 && is_name_char(c)) => c.len_utf8(),
                _ => break,
            };
            (end, has_escapes) = (if c == '.' { end } else { at }, has_escapes || c == '\\');
        }
        Some((prefix, &rest[..end], has_escapes))
    }

    /// Takes the string after `VERSION`, and returns whether it is a version of RDF 1.2.
    pub fn version(&mut self) -> Result<bool> {
        if !matches!(self.peek(0), b'"' | b'\'') || self.sees("\"\"\"") || self.sees("'''") {
            return Err(self.expected("a version in quotes, such as \"1.2\""));
        }
        Ok(self.string()?.starts_with("1.2"))
    }
}
