//! Templates such as `emp/{id}`, and how values are encoded within IRIs and the labels of blank nodes.

use edgelore_model::Function;
use edgelore_model::escape::push_marked;
use edgelore_sql::{Identifier, ROW_NUMBER};
use percent_encoding::percent_decode_str;

use crate::model::{Name, Part};

/// Reads the templates of one mapping.
pub struct Templates {
    pub hash: Function,
    pub is_strict: bool,
    pub uuids: usize,
}

impl Templates {
    pub fn name(&self, text: &str) -> Name {
        let identifier = Identifier::parse(if text.trim() == "_ROW_" { ROW_NUMBER } else { text.trim() });
        Name { identifier, is_of_parent: false, is_strict: self.is_strict }
    }

    /// A backslash escapes a brace or another backslash.
    pub fn parse(&mut self, text: &str) -> Result<Vec<Part<Name>>, String> {
        let (mut parts, mut piece, mut is_open, mut rest) = (Vec::new(), String::new(), false, text.chars().peekable());
        let wrong = |problem| {
            format!("the template {text:?} has {problem}; write a brace that is text with a backslash before it")
        };
        while let Some(c) = rest.next() {
            match (c, is_open) {
                ('\\', _) => piece.push(rest.next_if(|next| "{}\\".contains(*next)).unwrap_or(c)),
                ('{', false) => parts.extend((!piece.is_empty()).then(|| Part::Text(std::mem::take(&mut piece)))),
                ('}', true) if !piece.trim().is_empty() => parts.push(self.reference(&std::mem::take(&mut piece))),
                ('{' | '}', _) => return Err(wrong("a misplaced brace")),
                _ => piece.push(c),
            }
            is_open ^= matches!(c, '{' | '}');
        }
        parts.extend((!piece.is_empty()).then_some(Part::Text(piece)));
        if is_open { Err(wrong("a brace that is not closed")) } else { Ok(parts) }
    }

    fn reference(&mut self, text: &str) -> Part<Name> {
        match text.strip_prefix('#') {
            Some(column) if !column.is_empty() => Part::Hash(self.hash, self.name(column)),
            _ if text == "_UUID_" => {
                self.uuids += 1;
                Part::Uuid(self.uuids)
            }
            _ => Part::Column(self.name(text)),
        }
    }
}

/// A column as R2RML and SMS write it.
pub fn written(name: &Name) -> String {
    let text = &name.identifier.name;
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || c == '_');
    Identifier { name: text.clone(), is_quoted: name.identifier.is_quoted || !is_plain }.to_string()
}

pub fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\").replace('{', "\\{").replace('}', "\\}")
}

/// The reverse of [`Templates::parse`].
pub fn text_of(parts: &[Part<Name>]) -> String {
    let piece = |part: &Part<Name>| match part {
        Part::Text(text) => escaped(text),
        Part::Column(name) => format!("{{{}}}", escaped(&written(name))),
        Part::Hash(_, name) => format!("{{#{}}}", escaped(&written(name))),
        Part::Uuid(_) => "{_UUID_}".into(),
    };
    parts.iter().map(piece).collect()
}

/// Whether a value keeps the character within an IRI: RFC 3987's `iunreserved`.
pub fn is_unreserved(c: char) -> bool {
    match u32::from(c) {
        0..0x80 => c.is_ascii_alphanumeric() || matches!(c, '-' | '.' | '_' | '~'),
        0xA0..=0xD7FF | 0xF900..=0xFDCF | 0xFDF0..=0xFFEF => true,
        code @ (0x10000..0xE0000 | 0xE1000..0xF0000) => code & 0xFFFF <= 0xFFFD,
        _ => false,
    }
}

pub fn encode(text: &str, out: &mut String) {
    push_marked(text, '%', is_unreserved, out);
}

pub fn encoded(text: &str) -> String {
    let mut out = String::new();
    encode(text, &mut out);
    out
}

/// The value that is encoded just so, if there is one.
pub fn decoded(text: &str) -> Option<String> {
    Some(percent_decode_str(text).decode_utf8().ok()?.into_owned()).filter(|value| encoded(value) == text)
}

/// Appends a text as part of the label of a blank node.
pub fn encode_label(text: &str, out: &mut String) {
    push_marked(text, '_', |c| c.is_ascii_alphanumeric(), out);
}

/// The text that gives this part of a label, if there is one.
pub fn decoded_label(label: &str) -> Option<String> {
    let (text, mut again) =
        (percent_decode_str(&label.replace('_', "%")).decode_utf8().ok()?.into_owned(), String::new());
    encode_label(&text, &mut again);
    (again == label).then_some(text)
}
