//! The requests for questions of reasoning.

use edgelore::{Goal, Term, Triple};
use edgelore_service::{Explaining, Inquiry, Undoing};

use crate::requests::{encoded, segment};
use crate::transport::Content;

pub fn path<const N: usize>(database: &str, action: &str, inquiry: &Inquiry, more: [(&str, String); N]) -> String {
    path_of(database, &format!("reasoning/{action}"), inquiry, &more)
}

pub fn path_of(database: &str, route: &str, inquiry: &Inquiry, more: &[(&str, String)]) -> String {
    let timeout = inquiry.timeout.map(|limit| limit.as_millis().to_string());
    let singles = [("schema", &inquiry.schema), ("txid", &inquiry.transaction), ("timeout", &timeout)];
    let given = singles.into_iter().filter_map(|(name, value)| Some((name, value.as_ref()?)));
    let all = given
        .chain(inquiry.graphs.iter().map(|graph| ("graph-uri", graph)))
        .chain(more.iter().map(|(name, value)| (*name, value)));
    format!("/{}/{route}?{}", segment(database), encoded(all.map(|(name, value)| (name, value.as_str()))))
}

/// In the form that means the same in every database.
fn text(triple: &Triple) -> String {
    let term =
        |term: &Term| term.as_triple().map_or_else(|| term.to_string(), |inner| format!("<<( {} )>>", text(inner)));
    format!("{} {} {}", term(&triple.subject), triple.predicate, term(&triple.object))
}

pub fn body<'a>(statements: impl IntoIterator<Item = &'a Triple>) -> Content {
    Content::Whole("text/turtle", statements.into_iter().map(|triple| text(triple) + " .\n").collect())
}

fn statement(goal: &Goal) -> Option<&Triple> {
    if let Goal::Statement(triple) = goal { Some(triple) } else { None }
}

pub fn explain(database: &str, inquiry: &Inquiry, explaining: &Explaining) -> (String, Content) {
    let Explaining { goals, limit, merges, layout, names_graphs } = explaining;
    let how = [
        ("limit", limit.to_string()),
        ("merge", merges.to_string()),
        ("format", layout.to_string()),
        ("print-named-graphs", names_graphs.to_string()),
    ];
    match goals.contains(&Goal::Inconsistency) {
        true => (path(database, "explain/inconsistency", inquiry, how), Content::None),
        false => (path(database, "explain", inquiry, how), body(goals.iter().filter_map(statement))),
    }
}

pub fn undo(
    database: &str,
    inquiry: &Inquiry,
    Undoing { goal, limit, changes_schema, executes }: &Undoing,
) -> (String, Content) {
    let how = [
        ("limit", limit.to_string()),
        ("update-schema", changes_schema.to_string()),
        ("inconsistency", statement(goal).is_none().to_string()),
    ];
    (path(database, if *executes { "undo/execute" } else { "undo" }, inquiry, how), body(statement(goal)))
}
