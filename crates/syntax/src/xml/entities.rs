//! The entities that a document's DTD declares. They expand within bounds, and none is ever fetched.

use std::borrow::Cow;

use foldhash::HashMap;

const DEEPEST: usize = 16;
/// What entities may add to a document: this much, and so many times its own length. Real ones add less than one.
const ALLOWANCE: u64 = 16 << 20;
const GROWTH: u64 = 20;

/// What is wrong, and after a semicolon how to mend it.
type Result<T = ()> = std::result::Result<T, String>;

#[derive(Default)]
pub struct Entities {
    /// `None` for one that is in another file.
    values: HashMap<String, Option<String>>,
    expanded: u64,
}

impl Entities {
    /// Takes the declarations from what follows `<!DOCTYPE`.
    pub fn declare(&mut self, doctype: &str) -> Result {
        let malformed = || "the DTD is malformed; correct or remove it".to_owned();
        let Some(start) = unquoted(doctype, '[') else { return Ok(()) };
        let mut rest = doctype[start + 1..].trim_start();
        while !rest.starts_with(']') {
            let length = match rest {
                _ if rest.starts_with("<!--") => rest.find("-->").map(|at| at + 2),
                _ if rest.starts_with("<?") => rest.find("?>").map(|at| at + 1),
                _ if rest.starts_with('%') => {
                    return Err("parameter entities are not supported; write out what it stands for".into());
                }
                _ => unquoted(rest, '>').filter(|_| rest.starts_with("<!")),
            };
            let (declaration, after) = rest.split_at(length.ok_or_else(malformed)?);
            rest = after[1..].trim_start();
            if declaration.starts_with("<!ATTLIST") && declaration.contains(['"', '\'']) {
                return Err(
                    "default values of attributes in a DTD are not supported; write them in the elements".into()
                );
            }
            let Some(entity) = declaration.strip_prefix("<!ENTITY").map(str::trim).filter(|it| !it.starts_with('%'))
            else {
                continue;
            };
            let (name, value) = entity.split_once(char::is_whitespace).ok_or_else(malformed)?;
            let value = value.trim_start();
            let text = ['"', '\''].into_iter().find_map(|quote| value.strip_prefix(quote)?.strip_suffix(quote));
            let text = text.map(with_characters).transpose()?;
            self.values.entry(name.to_owned()).or_insert(text);
        }
        Ok(())
    }

    /// Appends what `&name;` stands for. `read` is the length of the document so far.
    pub fn expand(&mut self, name: &str, read: u64, out: &mut String) -> Result {
        let (start, mut room) = (out.len(), (ALLOWANCE + GROWTH * read).saturating_sub(self.expanded).min(ALLOWANCE));
        let before = room;
        self.append(name, DEEPEST, &mut room, out).inspect_err(|_| out.truncate(start))?;
        self.expanded += before - room;
        Ok(())
    }

    fn append(&self, name: &str, depth: usize, room: &mut u64, out: &mut String) -> Result {
        if let Some(c) = character(name)? {
            out.push(c);
            return Ok(());
        }
        let mut rest = match self.values.get(name) {
            Some(Some(value)) if value.contains('<') => {
                return Err(format!("the entity &{name:.100}; holds markup, which is not supported; write it out"));
            }
            Some(Some(value)) => value.as_str(),
            Some(None) => {
                return Err(format!(
                    "the entity &{name:.100}; is external, and those are never read; write out its text"
                ));
            }
            None => return Err(format!("the entity &{name:.100}; is not declared; write an ampersand as &amp;")),
        };
        let too_much = || {
            format!(
                "entities may nest {DEEPEST} deep, and add 16 MiB and {GROWTH} times the document's length; write them out"
            )
        };
        *room = room.checked_sub(1 + rest.len() as u64).filter(|_| depth > 0).ok_or_else(too_much)?;
        while let Some((before, name, after)) = next_reference(rest)? {
            out.push_str(before);
            self.append(name, depth - 1, room, out)?;
            rest = after;
        }
        out.push_str(rest);
        Ok(())
    }

    /// An attribute's value, with its references expanded and its line breaks and tabs made spaces.
    pub fn attribute(&mut self, raw: &str, read: u64) -> Result<String> {
        let spaced = match raw.contains(['\t', '\n', '\r']) {
            true => Cow::Owned(raw.replace("\r\n", " ").replace(['\t', '\n', '\r'], " ")),
            false => Cow::Borrowed(raw),
        };
        let (mut value, mut rest) = (String::with_capacity(raw.len()), &*spaced);
        while let Some((before, name, after)) = next_reference(rest)? {
            value.push_str(before);
            self.expand(name, read, &mut value)?;
            if value.len() > crate::LONGEST_PIECE {
                return Err("a value may be at most 256 MiB long; shorten it".into());
            }
            rest = after;
        }
        Ok(value + rest)
    }
}

/// Where `wanted` first stands outside quotes.
fn unquoted(text: &str, wanted: char) -> Option<usize> {
    let mut open = None;
    text.find(|c| {
        match open {
            Some(quote) if c == quote => open = None,
            None if c == '"' || c == '\'' => open = Some(c),
            _ => {}
        }
        open.is_none() && c == wanted
    })
}

/// The text before the next reference, its name, and the text after it.
fn next_reference(text: &str) -> Result<Option<(&str, &str, &str)>> {
    let Some((before, rest)) = text.split_once('&') else { return Ok(None) };
    let (name, after) = rest.split_once(';').ok_or("an ampersand starts no reference; write it as &amp;")?;
    Ok(Some((before, name, after)))
}

/// What a reference stands for, if it is one that needs no declaration.
fn character(name: &str) -> Result<Option<char>> {
    let Some(number) = name.strip_prefix('#') else {
        let known = [("lt", '<'), ("gt", '>'), ("amp", '&'), ("quot", '"'), ("apos", '\'')];
        return Ok(known.into_iter().find(|(known, _)| *known == name).map(|(_, c)| c));
    };
    let code = number.strip_prefix('x').map_or_else(|| number.parse(), |digits| u32::from_str_radix(digits, 16));
    let found = code.ok().filter(|&code| code > 0).and_then(char::from_u32);
    found.map(Some).ok_or_else(|| format!("&{name:.20}; is not a character; give one code point, not two surrogates"))
}

/// In a declaration, only references to characters are expanded.
fn with_characters(mut rest: &str) -> Result<String> {
    let mut value = String::new();
    while let Some((before, name, after)) = next_reference(rest)? {
        value.push_str(before);
        match character(name)?.filter(|_| name.starts_with('#')) {
            Some(c) => value.push(c),
            None => value.extend(["&", name, ";"]),
        }
        rest = after;
    }
    Ok(value + rest)
}
