//! JSON values that keep their line and the digits of their numbers, read within limits.

use std::fmt;
use std::io::Read;

use edgelore_model::SyntaxError;
use json_event_parser::{JsonEvent, LowLevelJsonParser};

use crate::encoding::NOT_UTF8;
use crate::{Bytes, LONGEST_PIECE, ReadError, deeper};

const DEEPEST: usize = 1024;
/// How many values may be held at once. Each takes some 300 bytes on its way to RDF.
const MOST_VALUES: usize = 5_000_000;

#[derive(Clone, Debug, PartialEq)]
pub enum Json {
    Null,
    Bool(bool),
    Number(Box<str>),
    String(Box<str>),
    Array(Box<[Json]>),
    Object(Box<Object>),
}

/// Its entries are sorted by key.
#[derive(Clone, Debug, Default)]
pub struct Object {
    pub line: u64,
    pub entries: Vec<(Box<str>, Json)>,
}

impl PartialEq for Object {
    fn eq(&self, other: &Self) -> bool {
        deeper(|| self.entries == other.entries)
    }
}

impl Object {
    pub fn get(&self, key: &str) -> Option<&Json> {
        self.entries.binary_search_by(|(known, _)| (**known).cmp(key)).ok().map(|at| &self.entries[at].1)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Json)> + Clone {
        self.entries.iter().map(|(key, value)| (&**key, value))
    }
}

impl Json {
    pub fn text(&self) -> Option<&str> {
        if let Self::String(text) = self { Some(text) } else { None }
    }

    pub fn object(&self) -> Option<&Object> {
        if let Self::Object(object) = self { Some(object) } else { None }
    }

    /// About how many bytes a copy takes.
    pub fn weight(&self) -> usize {
        size_of::<Self>()
            + deeper(|| match self {
                Self::Null | Self::Bool(_) => 0,
                Self::Number(text) | Self::String(text) => text.len(),
                Self::Array(items) => items.iter().map(Self::weight).sum(),
                Self::Object(object) => object.iter().map(|(key, value)| key.len() + value.weight()).sum(),
            })
    }

    /// Those of an array, or else itself.
    pub fn items(&self) -> &[Self] {
        if let Self::Array(items) = self { items } else { std::slice::from_ref(self) }
    }
}

/// In the canonical form of RFC 8785.
impl fmt::Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comma = |at| if at == 0 { "" } else { "," };
        deeper(|| match self {
            Self::Null => f.write_str("null"),
            Self::Bool(value) => write!(f, "{value}"),
            Self::Number(text) => match text.parse::<f64>() {
                Ok(number) if number.is_finite() => f.write_str(ryu_js::Buffer::new().format(number)),
                _ => f.write_str(text),
            },
            Self::String(text) => write!(f, "{}", serde_json::Value::from(&**text)),
            Self::Array(items) => {
                f.write_str("[")?;
                items.iter().enumerate().try_for_each(|(at, item)| write!(f, "{}{item}", comma(at)))?;
                f.write_str("]")
            }
            Self::Object(object) => {
                let mut entries: Vec<_> = object.iter().collect();
                entries.sort_by(|(a, _), (b, _)| a.encode_utf16().cmp(b.encode_utf16()));
                f.write_str("{")?;
                for (at, (key, value)) in entries.into_iter().enumerate() {
                    write!(f, "{}{}:{value}", comma(at), serde_json::Value::from(key))?;
                }
                f.write_str("}")
            }
        })
    }
}

pub enum Token {
    Scalar(Json),
    Key(Box<str>),
    StartArray,
    StartObject,
    /// Of an array or an object.
    End,
    Eof,
}

pub struct JsonReader<'a> {
    bytes: Bytes<'a>,
    name: String,
    parser: LowLevelJsonParser,
    buffer: Vec<u8>,
    /// How much of the buffer has been parsed, and how much of the text came before the buffer.
    start: usize,
    offset: u64,
    is_ending: bool,
    line: u64,
    /// How many bytes and values have been read since the last [`JsonReader::release`].
    pub held: (usize, usize),
}

impl<'a> JsonReader<'a> {
    pub fn new(bytes: Bytes<'a>, name: &str) -> Self {
        let (parser, name) = (LowLevelJsonParser::new(), name.to_owned());
        Self { bytes, name, parser, buffer: Vec::new(), start: 0, offset: 0, is_ending: false, line: 1, held: (0, 0) }
    }

    pub fn line(&self) -> u64 {
        self.line
    }

    /// Says that the values so far are gone.
    pub fn release(&mut self) {
        self.held = (0, 0);
    }

    /// A fault at the last token.
    pub fn error(&self, problem: &str, hint: &str) -> ReadError {
        let from = self.start.saturating_sub(200);
        let before = String::from_utf8_lossy(&self.buffer[from..self.start]);
        let shown =
            [&*before, &String::from_utf8_lossy(&self.buffer[self.start..self.buffer.len().min(self.start + 200)])]
                .concat();
        let line_start = before.rfind(['\n', '\r']).map_or(0, |at| at + 1);
        let error = SyntaxError::at(&shown[line_start..], before.len() - line_start, problem).with_hint(hint);
        let earlier = self.buffer[..from].iter().rev().take_while(|byte| !b"\n\r".contains(byte)).count() as u64;
        let columns = if line_start > 0 {
            0
        } else if earlier == from as u64 && self.line == 1 {
            self.offset + earlier
        } else {
            earlier
        };
        error.shifted(self.line - 1, columns).in_source(&self.name).into()
    }

    pub fn next(&mut self) -> Result<Token, ReadError> {
        loop {
            let parsed = self.parser.parse_next(&self.buffer[self.start..], self.is_ending);
            let passed = &self.buffer[self.start..self.start + parsed.consumed_bytes];
            let is_break = |&at: &usize| {
                passed[at] == b'\n' || self.buffer.get(self.start + at + 1).is_some_and(|&next| next != b'\n')
            };
            self.line += memchr::memchr2_iter(b'\n', b'\r', passed).filter(is_break).count() as u64;
            self.held.0 += passed.len();
            let token = parsed.event.map(|event| event.map(token).map_err(|error| error.message().to_owned()));
            self.start += passed.len();
            if self.held.0 + if token.is_none() { self.buffer.len() - self.start } else { 0 } > LONGEST_PIECE
                || self.held.1 > MOST_VALUES
            {
                let hint = "a larger file must be an array of nodes, or have \"@context\" and then \"@graph\"";
                return Err(self.error("one node of JSON-LD may have at most 256 MiB and 5 million values", hint));
            }
            match token {
                Some(Ok(token)) => return Ok(token),
                Some(Err(problem)) if problem.starts_with("Invalid UTF-8") => {
                    return Err(self.error("the text is not valid UTF-8", NOT_UTF8));
                }
                Some(Err(problem))
                    if self.is_ending
                        && (problem.contains("end of file") || self.buffer[self.start..].trim_ascii().is_empty()) =>
                {
                    return Err(self.error(&format!("invalid JSON: {problem:.200}"), "the text may be cut short"));
                }
                Some(Err(problem)) => {
                    return Err(self.error(&format!("invalid JSON: {problem:.200}"), "look just before the mark"));
                }
                None => self.fill()?,
            }
        }
    }

    /// Reads as much again as is pending, so that a long string is scanned only a few times.
    fn fill(&mut self) -> Result<(), ReadError> {
        self.offset += self.buffer.drain(..std::mem::take(&mut self.start)).len() as u64;
        let wanted = self.buffer.len().clamp(64 << 10, LONGEST_PIECE / 4) as u64;
        let read = self.bytes.by_ref().take(wanted).read_to_end(&mut self.buffer);
        self.is_ending = (read.map_err(|cause| ReadError::Io { name: self.name.clone(), cause })? as u64) < wanted;
        Ok(())
    }

    /// The value that starts with `token`, within `depth` others. `None` at the end of an array.
    pub fn value(&mut self, token: Token, depth: usize) -> Result<Option<Json>, ReadError> {
        if depth == DEEPEST {
            return Err(self.error(&format!("JSON may be nested at most {DEEPEST} deep"), "give the inner parts names"));
        }
        self.held.1 += 1;
        deeper(|| match token {
            Token::Scalar(value) => Ok(Some(value)),
            Token::StartArray => {
                let items = std::iter::from_fn(|| self.next_value(depth + 1).transpose());
                Ok(Some(Json::Array(items.collect::<Result<_, _>>()?)))
            }
            Token::StartObject => {
                let mut object = Object { line: self.line, entries: Vec::new() };
                while let Token::Key(key) = self.next()? {
                    object.entries.extend(self.next_value(depth + 1)?.map(|value| (key, value)));
                }
                self.finish(object).map(Some)
            }
            Token::End | Token::Eof | Token::Key(_) => Ok(None),
        })
    }

    pub fn next_value(&mut self, depth: usize) -> Result<Option<Json>, ReadError> {
        self.next().and_then(|token| self.value(token, depth))
    }

    /// Sorts an object. Other readers let the last of two equal keys win, which loses data without a word.
    pub fn finish(&self, mut object: Object) -> Result<Json, ReadError> {
        object.entries.sort_by(|(a, _), (b, _)| a.cmp(b));
        object.entries.dedup();
        object.entries.shrink_to_fit();
        if let Some(pair) = object.entries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let problem =
                format!("the object that starts on line {} has the key \"{:.100}\" twice", object.line, pair[0].0);
            return Err(self.error(&problem, "give the key once, with an array of its values"));
        }
        Ok(Json::Object(Box::new(object)))
    }

    /// Reads a whole text.
    pub fn whole(bytes: &[u8], name: &str) -> Result<Json, ReadError> {
        let mut reader = JsonReader::new(Box::new(bytes), name);
        let value = reader.next_value(0)?;
        reader.next().map(|_| value.unwrap_or(Json::Null))
    }
}

fn token(event: JsonEvent<'_>) -> Token {
    match event {
        JsonEvent::Null => Token::Scalar(Json::Null),
        JsonEvent::Boolean(value) => Token::Scalar(Json::Bool(value)),
        JsonEvent::Number(text) => Token::Scalar(Json::Number(text.into())),
        JsonEvent::String(text) => Token::Scalar(Json::String(text.into())),
        JsonEvent::ObjectKey(key) => Token::Key(key.into()),
        JsonEvent::StartArray => Token::StartArray,
        JsonEvent::StartObject => Token::StartObject,
        JsonEvent::EndArray | JsonEvent::EndObject => Token::End,
        JsonEvent::Eof => Token::Eof,
    }
}
