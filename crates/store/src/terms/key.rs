//! A term other than a triple as a string of bytes: its [`Kind`], its language or datatype, and its text.
//!
//! Sorted keys thus group by kind, then by language or datatype. The separators are bytes that UTF-8 never has.
//! A key may end in a *note*, which is no part of its identity: the spelling of a language tag that is not all lower
//! case, or, during a load, the file that a blank node label came from.

use edgelore_model::{Direction, LiteralKind, LiteralRef, TermRef};

use crate::{Id, Kind, Result, StoreError, inline};

/// Ends a datatype, or a language without direction.
const CLASS_END: u8 = 0xFA;
const CLASS_END_LTR: u8 = 0xFB;
const CLASS_END_RTL: u8 = 0xFC;
const NOTE_START: u8 = 0xFE;
const NOTE_END: u8 = 0xFF;

/// Appends the key of `term`. A triple term has none, and appends nothing.
#[inline]
pub fn write(term: TermRef<'_>, out: &mut Vec<u8>) {
    out.reserve(64);
    let (kind, text) = match term {
        TermRef::Iri(iri) => (Kind::Iri, iri),
        TermRef::BlankNode(label) => (Kind::BlankNode, label),
        TermRef::Literal(LiteralRef { text, kind: LiteralKind::String }) => (Kind::String, text),
        TermRef::Literal(LiteralRef { text, kind: LiteralKind::Typed(datatype) }) => {
            out.push(Kind::Typed as u8);
            out.extend_from_slice(datatype.as_bytes());
            out.push(CLASS_END);
            return out.extend_from_slice(text.as_bytes());
        }
        TermRef::Literal(LiteralRef { text, kind: LiteralKind::Language(tag, direction) }) => {
            out.push(Kind::Tagged as u8);
            out.extend(tag.bytes().map(|byte| byte.to_ascii_lowercase()));
            out.push(match direction {
                None => CLASS_END,
                Some(Direction::Ltr) => CLASS_END_LTR,
                Some(Direction::Rtl) => CLASS_END_RTL,
            });
            out.extend_from_slice(text.as_bytes());
            if tag.bytes().any(|byte| byte.is_ascii_uppercase()) {
                add_note(tag, out);
            }
            return;
        }
        TermRef::Triple(_) => return,
    };
    out.push(kind as u8);
    out.extend_from_slice(text.as_bytes());
}

/// Appends a key that [`parse`] reads as the literal of an inline id.
pub fn write_inline(id: Id, out: &mut Vec<u8>) {
    out.push(id.kind() as u8);
    inline::write_text(id, out);
}

/// The term of a key.
#[inline]
pub fn parse(key: &[u8]) -> Result<TermRef<'_>> {
    try_parse(key).ok_or_else(|| StoreError::corrupt("the dictionary", "a term cannot be read"))
}

#[inline]
fn try_parse(key: &[u8]) -> Option<TermRef<'_>> {
    let utf8 = |bytes| str::from_utf8(bytes).ok();
    let (class, plain) = (class(key), identity(key));
    let text = utf8(plain.get(class.len()..)?)?;
    let name = || utf8(class.get(1..class.len() - 1)?);
    let kind = match kind(key) {
        Kind::Iri => return Some(TermRef::Iri(text)),
        Kind::BlankNode => return Some(TermRef::BlankNode(text)),
        Kind::String => LiteralKind::String,
        Kind::Typed => LiteralKind::Typed(name()?),
        Kind::Tagged => {
            let tag = if plain.len() < key.len() { utf8(&key[plain.len() + 1..key.len() - 1]) } else { name() };
            let direction = match *class.last()? {
                CLASS_END_LTR => Some(Direction::Ltr),
                CLASS_END_RTL => Some(Direction::Rtl),
                _ => None,
            };
            LiteralKind::Language(tag?, direction)
        }
        other => LiteralKind::Typed(inline::datatype(other)?),
    };
    Some(TermRef::Literal(LiteralRef { text, kind }))
}

#[inline]
pub(crate) fn kind(key: &[u8]) -> Kind {
    key.first().map_or(Kind::None, |&number| Kind::from_number(number))
}

/// The key without its text: itself the key of an empty term of the same kind, language or datatype.
#[inline]
pub(crate) fn class(key: &[u8]) -> &[u8] {
    let end = match kind(key) {
        Kind::Tagged | Kind::Typed => key.iter().position(|&byte| byte >= CLASS_END).unwrap_or(0),
        _ => 0,
    };
    key.get(..=end).unwrap_or_default()
}

/// The key without its note. Keys are hashed, compared and sorted by this alone.
#[inline]
pub(crate) fn identity(key: &[u8]) -> &[u8] {
    match key.last() {
        Some(&NOTE_END) => &key[..key.iter().rposition(|&byte| byte == NOTE_START).unwrap_or(0)],
        _ => key,
    }
}

pub(crate) fn add_note(note: &str, key: &mut Vec<u8>) {
    key.push(NOTE_START);
    key.extend_from_slice(note.as_bytes());
    key.push(NOTE_END);
}
