//! Letting the content decide the format, where the name says nothing or is wrong.

use std::io::Read;

use edgelore_model::SyntaxError;

use super::parser::Parser;
use super::{Certainty, Document, ReadOptions, Remarks};
use crate::{RdfFormat, content};

/// How much of a text is looked at. It is parsed up to three times more.
pub const HEAD: usize = 64 << 10;

/// Whether a file whose name says little, such as `data.xml`, starts as RDF does.
pub fn looks_like_rdf(bytes: impl Read + Send) -> bool {
    let mut options = ReadOptions { certainty: Certainty::None, ..ReadOptions::new(RdfFormat::TriG, "") };
    options.prefixes = edgelore_model::Prefixes::standard();
    let text = match super::reader::prepare(Box::new(bytes), &mut options) {
        Ok(text) => text,
        // What it is cannot be told, and reading it will say why.
        Err(error) => return error.to_string().contains("truncated"),
    };
    let head =
        crate::take_head(text, HEAD).map(|(head, _)| String::from_utf8_lossy(&head).into_owned()).unwrap_or_default();
    match options.format {
        RdfFormat::JsonLd => ["\"@context\"", "\"@id\"", "\"@graph\""].iter().any(|keyword| head.contains(keyword)),
        _ => options.certainty != Certainty::None,
    }
}

/// Settles the format by the first [`HEAD`] bytes of a text.
pub fn by_text(head: &[u8], options: &mut ReadOptions) -> Result<(), SyntaxError> {
    if head.is_empty() && options.certainty == Certainty::ByName {
        options.remarks.warn(format!("{} is empty", options.name));
    }
    let lossy = String::from_utf8_lossy(head);
    let is_whole = head.len() < HEAD;
    let text = lossy.rfind(['\n', '\r']).filter(|_| !is_whole).map_or(&*lossy, |end| &lossy[..=end]);
    let (named, is_unknown) = (options.format, options.certainty == Certainty::None);
    let tree = content::tree_format(&lossy, (options.certainty == Certainty::Given).then_some(named));
    if text.trim().is_empty()
        || options.certainty == Certainty::Given && named.is_of_turtle_family() && tree == Ok(None)
    {
        return Ok(());
    }
    let reach = |format| reach(text, is_whole, format, options);
    let found = match tree {
        // A text such as `[] a :b .` only starts like another format.
        Ok(Some(_)) | Err(_) if reach(RdfFormat::TriG) == 0 => tree.map_err(|error| error.in_source(&options.name))?,
        Ok(Some(format)) if format == named => Some(format),
        _ => None,
    };
    if let Some(format) = found {
        return settle(format, text, options);
    }
    let own = Some(named).filter(|format| format.is_of_turtle_family() && !is_unknown);
    let mut best = (own.map_or(0, reach), named);
    // N3's formulas must not pass for TriG's graphs.
    let others: &[_] = match own {
        Some(RdfFormat::N3) => &[],
        Some(_) if options.certainty == Certainty::Given => &[],
        _ => &[RdfFormat::NQuads, RdfFormat::Turtle, RdfFormat::TriG],
    };
    for &format in others {
        if best.0 < text.len() {
            best = Some((reach(format), format)).filter(|other| other.0 > best.0).unwrap_or(best);
        }
    }
    match best {
        (0, _) => Ok(()),
        // Graphs may yet follow.
        (_, RdfFormat::Turtle) if is_unknown => settle(RdfFormat::TriG, text, options),
        (_, format) => settle(format, text, options),
    }
}

/// Where the last sound statement or directive ends, when `text` is read as `format` up to its first fault.
fn reach(text: &str, is_whole: bool, format: RdfFormat, options: &ReadOptions) -> usize {
    // What is wrong with a term says nothing of the format, unless it is a relative IRI and nothing else does.
    let strict_iris = format.is_by_line() && options.certainty == Certainty::None;
    let (remarks, reading) = (Remarks::default(), edgelore_model::Reading::Star);
    let document = Document::new(ReadOptions { format, strict_iris, remarks, reading, ..options.clone() });
    let mut nothing = ();
    let mut parser = Parser::new(&document, document.first_scope(), text, 0, &mut nothing);
    let (mut reached, mut has_any) = (0, false);
    parser.is_last = is_whole;
    while !parser.scan.is_done() {
        let is_empty_line = matches!(parser.scan.peek(0), b'\n' | b'\r');
        // JSON's `{` opens a graph in TriG, so that alone proves nothing.
        let is_brace = matches!(parser.scan.peek(0), b'{' | b'}');
        if parser.step().is_err() {
            break;
        }
        has_any |= !is_empty_line && !is_brace;
        reached = parser.scan.position();
    }
    if has_any || is_whole && reached == text.len() { reached } else { 0 }
}

/// Takes the format that the content has, unless the user gave another.
pub fn settle(found: RdfFormat, text: &str, options: &mut ReadOptions) -> Result<(), SyntaxError> {
    let (named, name) = (std::mem::replace(&mut options.format, found), &options.name);
    match options.certainty {
        _ if found == named && options.certainty != Certainty::None => {}
        Certainty::Given => {
            let error = SyntaxError::at(text, 0, format!("this is {found}, although it was given as {named}"));
            return Err(error.with_hint("give that format, or none").in_source(name));
        }
        // These endings are used for several formats.
        Certainty::ByName if [".owl", ".xml"].iter().any(|ending| name.to_lowercase().contains(ending)) => {}
        Certainty::ByName => {
            options.remarks.warn(format!("{name} is named as {named}, but was read as {found}, which it is"))
        }
        Certainty::None => options.certainty = Certainty::ByName,
    }
    Ok(())
}
