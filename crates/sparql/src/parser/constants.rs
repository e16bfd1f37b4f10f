//! Replacing the IRIs and strings of a request in its text, which otherwise keeps its form.

use std::ops::Range;

use edgelore_model::Term;
use edgelore_model::vocab::xsd;

use super::{ParseOptions, Parser, Result};

/// Where a constant stands. One outside a triple counts as an object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Role {
    Subject,
    Predicate,
    #[default]
    Object,
}

#[derive(Default)]
pub(super) struct Notes {
    /// That of the next constant.
    pub role: Role,
    /// `None` unless they are wanted.
    all: Option<Vec<Note>>,
}

struct Note {
    /// With the space and comments after it.
    span: Range<usize>,
    /// `None` for a declaration.
    term: Option<Term>,
    /// `None` if it is not data, as a function's name is not.
    role: Option<Role>,
}

impl Notes {
    pub fn keep_last(&mut self) {
        self.all.iter_mut().filter_map(|all| all.last_mut()).for_each(|note| note.role = None);
    }
}

impl Parser<'_> {
    /// Notes what has been read from `at` on, in place of any parts of it.
    pub(super) fn note(&mut self, at: usize, term: impl FnOnce() -> Option<Term>) {
        let role = Some(std::mem::take(&mut self.notes.role));
        if let Some(all) = &mut self.notes.all {
            while all.pop_if(|note| note.span.start >= at).is_some() {}
            all.push(Note { span: at..self.scan.position(), term: term(), role });
        }
    }
}

/// The text with each IRI and quoted literal that is data replaced, and without its comments, prefixes and base.
pub fn replace_constants(text: &str, options: &ParseOptions, replace: impl Fn(&Term, Role) -> Term) -> Result<String> {
    let (text, notes) = Parser::read(text, options, |parser| {
        parser.notes.all = Some(Vec::new());
        parser.request().map(|_| (parser.scan.text(), parser.notes.all.take().unwrap_or_default()))
    })?;
    let (mut out, mut at) = (String::new(), 0);
    for (number, Note { span, term, role }) in notes.iter().enumerate() {
        let next = notes.get(number + 1).and_then(|next| next.term.as_ref());
        push_without_comments(&text[at..span.start], &mut out);
        at = span.end;
        let Some(term) = term else { continue };
        let role = role.filter(|_| term.as_literal().is_none() || !stands_for_other_than_text(&out, &text[at..], next));
        // Two empty strings side by side would open a long one.
        out.extend(out.ends_with('"').then_some(' '));
        out += &role.map_or(term.clone(), |role| replace(term, role)).to_string();
        let space = &text[span.start + text[span.clone()].trim_end().len()..span.end];
        out += &space.rfind(['\n', '\r']).map_or(space.to_owned(), |at| format!("\n{}", &space[at + 1..]));
    }
    push_without_comments(&text[at..], &mut out);
    Ok(out.trim().to_owned())
}

/// `text` has no IRI or string in which a `#` could stand.
fn push_without_comments(text: &str, out: &mut String) {
    for line in text.split_inclusive(['\n', '\r']) {
        out.extend(line.split_once('#').map_or([line, ""], |(code, _)| [code.trim_end(), "\n"]));
    }
}

/// Whether a datatype is XML Schema's for a number, a date, a duration, a boolean or a language.
pub fn is_value_type(datatype: &str) -> bool {
    const OF_TEXT: &str =
        "string normalizedString token Name NCName NMTOKEN ID IDREF ENTITY QName anyURI hexBinary base64Binary";
    datatype.strip_prefix(xsd::NAMESPACE).is_some_and(|local| !OF_TEXT.split(' ').any(|known| known == local))
}

/// Whether the string between `before` and `after` is a language tag, or is cast to a value. `next` is the next constant.
fn stands_for_other_than_text(before: &str, after: &str, next: Option<&Term>) -> bool {
    let before =
        before[before.floor_char_boundary(before.len().saturating_sub(400))..].replace(char::is_whitespace, "");
    let after = after[..after.floor_char_boundary(100)].to_lowercase().replace(char::is_whitespace, "");
    let (lower, is_datatype) =
        (before.to_lowercase(), next.and_then(Term::as_iri).is_some_and(|iri| is_value_type(iri.as_str())));
    let is_cast =
        before.strip_suffix(">(").and_then(|call| call.rsplit_once('<')).is_some_and(|(_, name)| is_value_type(name));
    let follows_language = lower
        .rsplit_once("lang(")
        .and_then(|(start, call)| Some((start, call.split_once(')')?)))
        .is_some_and(|(start, (inside, rest))| {
            let is_in_list = rest.trim_start_matches("not").starts_with("in(") && !rest.contains(')');
            !inside.contains(',')
                && (["=", "!="].contains(&rest) || is_in_list || rest == "," && start.ends_with("langmatches("))
        });
    is_cast
        || is_datatype && lower.ends_with("strdt(")
        || follows_language
        || after.trim_start_matches('!').starts_with("=lang(")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_that_touch_stay_apart() {
        let replaced =
            replace_constants("ASK { VALUES ?o { ''\"\"'' } }", &ParseOptions::default(), |term, _| term.clone());
        assert_eq!(replaced.unwrap(), "ASK { VALUES ?o { \"\" \"\" \"\" } }");
    }
}
