//! Testing many texts against one constant, without making terms of them.

use std::sync::Arc;

use edgelore_model::{Function, Term};
use memchr::memmem::Finder;
use regex::Regex;

use crate::text::plain;
use crate::{Context, LimitError};

/// `STRSTARTS`, `STRENDS`, `CONTAINS` or `REGEX`, with all arguments but the first.
pub struct TextTest(Test);

enum Test {
    Starts(String),
    Ends(String),
    Contains(Box<Finder<'static>>),
    Matches(Arc<Regex>),
}

impl TextTest {
    /// `None` unless it is such a function and `rest` are plain strings that it accepts.
    pub fn new(function: Function, rest: &[Term], context: &Context) -> Result<Option<Self>, LimitError> {
        let Some(texts) = rest.iter().map(plain).collect::<Option<Vec<_>>>() else { return Ok(None) };
        let test = match (function, texts.as_slice()) {
            (Function::StrStarts, &[start]) => Some(Test::Starts(start.to_owned())),
            (Function::StrEnds, &[end]) => Some(Test::Ends(end.to_owned())),
            (Function::Contains, &[part]) => Some(Test::Contains(Box::new(Finder::new(part).into_owned()))),
            (Function::Regex, [pattern, flags @ ..]) => {
                context.patterns.get(pattern, flags.first().unwrap_or(&""))?.map(Test::Matches)
            }
            _ => None,
        };
        Ok(test.map(Self))
    }

    /// The result for a string with this text, in any language.
    #[inline]
    pub fn holds(&self, text: &str) -> bool {
        match &self.0 {
            Test::Starts(start) => text.starts_with(start),
            Test::Ends(end) => text.ends_with(end),
            Test::Contains(finder) => finder.find(text.as_bytes()).is_some(),
            Test::Matches(regex) => regex.is_match(text),
        }
    }
}

/// What every text that passes such a test starts with, as far as that is plain to see.
pub fn required_start(function: Function, rest: &[Term]) -> Option<&str> {
    let [only] = rest else { return None };
    let start = match (function, plain(only)?) {
        (Function::StrStarts, start) => start,
        (Function::Regex, pattern) if !pattern.contains('|') => {
            let body = pattern.strip_prefix('^')?;
            let (literal, after) =
                body.split_at(body.find(|c: char| !c.is_alphanumeric() && !" :/_#".contains(c)).unwrap_or(body.len()));
            // A quantifier, perhaps after an empty quotation, may make the last character optional.
            let is_last_unsure = after.starts_with(['*', '?', '{', '+', '\\']);
            &literal[..literal.char_indices().last().filter(|_| is_last_unsure).map_or(literal.len(), |(at, _)| at)]
        }
        _ => "",
    };
    (!start.is_empty()).then_some(start)
}
