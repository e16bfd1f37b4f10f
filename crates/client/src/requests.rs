//! The addresses and bodies that requests of all kinds are made of.

use edgelore::{Obfuscation, Span};
use edgelore_service::Extract;
use edgelore_service::{Code, Question, Result};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Map, Value};

use crate::transport::Content;

pub fn segment(name: &str) -> String {
    // An empty segment would make it the address of something else.
    if name.is_empty() { "%20".into() } else { utf8_percent_encode(name, NON_ALPHANUMERIC).to_string() }
}

pub fn encoded<'a>(pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

/// Those of the parameters that have a value.
pub fn given<const N: usize>(pairs: [(&str, &Option<String>); N]) -> String {
    encoded(pairs.into_iter().filter_map(|(name, value)| Some((name, value.as_deref()?))))
}

pub fn spanning(span: &Span) -> Result<String> {
    Ok(match span {
        Span::Last => encoded([("single", "true")]),
        Span::Only(version) => encoded([("version", version.as_str()), ("single", "true")]),
        Span::After(version) => encoded([("version", version.as_str())]),
        Span::Between(older, newer) => encoded([("version", older.as_str()), ("until", newer)]),
        _ => return Code::Unsupported.fail("that span of versions cannot be sent to a server"),
    })
}

pub fn form(question: &Question, more: impl IntoIterator<Item = (&'static str, String)>) -> Content {
    let mut pairs = question.to_parameters();
    pairs.extend(more.into_iter().map(|(name, value)| (name.to_owned(), value)));
    Content::Whole(
        "application/x-www-form-urlencoded",
        encoded(pairs.iter().map(|(name, value)| (name.as_str(), value.as_str()))),
    )
}

/// The transaction is in the address too, where the server looks to choose a request's lane.
pub fn within(transaction: Option<&str>) -> String {
    encoded(transaction.map(|id| ("txid", id)))
}

pub fn object(settings: &[(String, String)]) -> Value {
    settings.iter().map(|(name, value)| (name.clone(), value.as_str().into())).collect::<Map<_, _>>().into()
}

pub fn json_body(value: &Value) -> Content {
    Content::Whole("application/json", value.to_string())
}

pub fn export_request(obfuscation: Option<Obfuscation>) -> (&'static str, Content) {
    obfuscation
        .map_or(("GET", Content::None), |obfuscation| ("POST", Content::Whole("text/turtle", obfuscation.to_turtle())))
}

pub fn export_path(database: &str, extract: &Extract, format: impl ToString) -> String {
    let format = format.to_string();
    let graphs = extract.graphs.iter().map(|graph| ("graph-uri", graph.as_str()));
    let others = [("format", format.as_str())].into_iter().chain(extract.at.as_deref().map(|name| ("at", name)));
    format!("/{}/export?{}", segment(database), encoded(graphs.chain(others)))
}
