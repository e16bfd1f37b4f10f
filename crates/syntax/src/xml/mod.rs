//! XML, for results and RDF alike: reading it within limits, and writing text in it.

mod entities;
mod reader;
mod source;

use edgelore_model::Direction;

pub use self::reader::{Element, Event, Name, Node, XML, XmlReader};
use crate::WriteError;

/// The attributes of text in a language.
pub fn write_language(tag: &str, direction: Option<Direction>, out: &mut String) -> Result<(), WriteError> {
    let its = r#" xmlns:its="http://www.w3.org/2005/11/its" its:version="2.0" its:dir=""#;
    out.extend(direction.into_iter().flat_map(|direction| [its, direction.as_str(), "\""]));
    write_between(" xml:lang=\"", tag, "\"", out)
}

/// White space other than the space is escaped too, because readers normalise it.
pub fn write_between(before: &str, text: &str, after: &str, out: &mut String) -> Result<(), WriteError> {
    out.push_str(before);
    for c in text.chars() {
        match c {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            '\t' => out.push_str("&#9;"),
            '\n' => out.push_str("&#10;"),
            '\r' => out.push_str("&#13;"),
            '\0'..' ' | '\u{FFFE}' | '\u{FFFF}' => {
                let problem = format!(
                    "XML cannot hold the character U+{:04X}, which the data has; use JSON or another format",
                    u32::from(c)
                );
                return Err(WriteError::Unrepresentable(problem));
            }
            c => out.push(c),
        }
    }
    out.push_str(after);
    Ok(())
}
