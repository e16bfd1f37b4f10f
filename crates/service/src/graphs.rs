//! Graphs as users name them.

use edgelore::{DatabaseOptions, GraphName, Graphs, Iri, Term};

use crate::{Code, Result};

const SPECIAL: &str = "tag:stardog:api:context:";

/// A graph given as `DEFAULT`, `NAMED` or `ALL`, an IRI with or without brackets, or a name with a stored prefix.
pub fn graph_iri(text: &str, options: &DatabaseOptions) -> Result<Iri> {
    if let special @ ("default" | "all" | "named") = text.to_lowercase().as_str() {
        return Ok(Iri::new_unchecked(format!("{SPECIAL}{special}")));
    }
    if let Some(Ok(Term::Iri(iri))) = (text.contains(':') && !text.contains("://")).then(|| options.parse_term(text)) {
        return Ok(iri);
    }
    let bare = text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).unwrap_or(text);
    Iri::new(bare).or_else(|error| {
        Code::BadArgument.fail(format!("a graph is named by an IRI such as urn:example:g, and {error}"))
    })
}

/// Several of them; none is the default graph.
pub fn graphs(texts: &[String], options: &DatabaseOptions) -> Result<Graphs> {
    let names = texts.iter().map(|text| graph_iri(text, options)).collect::<Result<Vec<_>>>()?;
    let has = |special| names.iter().any(|name| name.as_str().strip_prefix(SPECIAL) == Some(special));
    Ok(match names.len() {
        0 => Graphs::Only(vec![GraphName::Default]),
        _ if has("all") || has("local") || has("named") && has("default") => Graphs::All,
        _ if has("named") => Graphs::Named,
        _ => Graphs::Only(names.into_iter().map(Iri::into).collect()),
    })
}
