//! XML, for results and RDF alike: reading it within limits, and writing text in it.

mod entities;
mod reader;
mod source;

use edgelore_model::Direction;
use edgelore_model::escape::push_xml;

pub use self::reader::{Element, Event, Name, Node, XML, XmlReader};
use crate::WriteError;

/// The attributes of text in a language.
pub fn write_language(tag: &str, direction: Option<Direction>, out: &mut String) -> Result<(), WriteError> {
    let its = r#" xmlns:its="http://www.w3.org/2005/11/its" its:version="2.0" its:dir=""#;
    out.extend(direction.into_iter().flat_map(|direction| [its, direction.as_str(), "\""]));
    write_between(" xml:lang=\"", tag, "\"", out)
}

pub fn write_between(before: &str, text: &str, after: &str, out: &mut String) -> Result<(), WriteError> {
    out.push_str(before);
    push_xml(text, out).map_err(u32::from).map_err(|code| {
        WriteError::Unrepresentable(format!(
            "XML cannot hold the character U+{code:04X}, which the data has; use JSON or another format"
        ))
    })?;
    out.push_str(after);
    Ok(())
}
