//! Replacing the IRIs and strings of a request in its text, which otherwise keeps its form.

use std::ops::Range;

use edgelore_model::Term;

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
    for Note { span, term, role } in notes {
        push_without_comments(&text[at..span.start], &mut out);
        at = span.end;
        let Some(term) = term else { continue };
        let role = role.filter(|_| !is_compared_with_language(&out));
        out += &role.map_or(term.clone(), |role| replace(&term, role)).to_string();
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

/// Whether `before` ends as `LANG(?x) =` and `LANGMATCHES(LANG(?x),` do, so that a tag follows rather than data.
fn is_compared_with_language(before: &str) -> bool {
    let end = before[before.floor_char_boundary(before.len().saturating_sub(200))..]
        .to_lowercase()
        .replace(char::is_whitespace, "");
    let Some((start, call)) = end.rsplit_once("lang(") else { return false };
    let after =
        call.split_once(')').filter(|(variable, _)| variable.starts_with(['?', '$']) && !variable.contains(','));
    after.is_some_and(|(_, after)| ["=", "!="].contains(&after) || after == "," && start.ends_with("langmatches("))
}
