//! Media types, and choosing among them by the header `Accept`.

use edgelore::{Compression, RdfFormat, ResultFormat};
use edgelore_service::{Code, Result};
use mime::Mime;

pub const RDF: &[(&str, RdfFormat)] = RdfFormat::MEDIA_TYPES;

/// In the order of preference.
pub const RESULTS: [(&str, ResultFormat); 10] = [
    ("application/sparql-results+json", ResultFormat::Json),
    ("application/sparql-results+xml", ResultFormat::Xml),
    ("text/csv", ResultFormat::Csv),
    ("text/tab-separated-values", ResultFormat::Tsv),
    ("text/tsv", ResultFormat::Tsv),
    ("application/json", ResultFormat::Json),
    ("application/xml", ResultFormat::Xml),
    ("text/plain", ResultFormat::Table),
    ("application/x-binary-rdf-results-table", ResultFormat::Binary),
    ("text/html", ResultFormat::Html),
];

/// The value of the header `Content-Type`.
pub fn labelled(media_type: &str) -> String {
    // Without it, some clients read text as Latin-1. stardog.js wants `text/boolean` bare.
    if media_type.starts_with("text/") && media_type != "text/boolean" {
        format!("{media_type}; charset=utf-8")
    } else {
        media_type.to_owned()
    }
}

pub fn media_type_of(format: RdfFormat) -> &'static str {
    RDF.iter().find(|(_, known)| known.extension() == format.extension()).map_or(RDF[0].0, |(name, _)| name)
}

pub fn media_type_of_results(format: ResultFormat) -> &'static str {
    let format = match format {
        ResultFormat::Boolean => return "text/boolean",
        ResultFormat::Spreadsheet => ResultFormat::Csv,
        ResultFormat::BinaryRdf4j | ResultFormat::BinaryStardog => ResultFormat::Binary,
        other => other,
    };
    RESULTS.iter().find(|(_, known)| *known == format).map_or("", |(name, _)| name)
}

/// The entries of an `Accept` header in lower case, each with its quality.
fn ranges(header: &str) -> impl Iterator<Item = (String, f32)> {
    header.split(',').map(|entry| {
        let mut parts = entry.split(';').map(str::trim);
        let name = parts.next().unwrap_or_default().to_ascii_lowercase();
        (name, parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0))
    })
}

pub fn accepts_gzip(header: &str) -> bool {
    ranges(header).any(|(name, quality)| name == "gzip" && quality > 0.0)
}

/// The offer that the client likes best: by quality, then named rather than matched by `*`, then by its order and ours.
/// A header that names no media type at all accepts any.
pub fn negotiate<T: Copy>(accept: Option<&str>, offers: &[(&'static str, T)]) -> Result<(&'static str, T)> {
    let mut wanted: Vec<_> = ranges(accept.unwrap_or_default()).filter(|(name, _)| name.contains('/')).collect();
    if wanted.is_empty() {
        wanted.push(("*/*".into(), 1.0));
    }
    let merit = |offer: &str| {
        let precision = |name: &str| match name.strip_suffix('*') {
            Some("*/") => Some(0),
            Some(family) => offer.starts_with(family).then_some(1),
            None => (name == offer).then_some(2),
        };
        let matches = wanted
            .iter()
            .enumerate()
            .filter_map(|(place, (name, quality))| Some((precision(name)?, std::cmp::Reverse(place), *quality)));
        let (precision, place, quality) = matches.max_by_key(|&(precision, place, _)| (precision, place))?;
        // rdflib lists all types in random order, and takes the unnamed graph of TriX for another than the default one.
        let is_safe = offer != "application/trix";
        (quality > 0.0).then_some(((quality * 1000.0) as u32, precision, is_safe, place))
    };
    let best = offers.iter().rev().filter_map(|&offer| Some((merit(offer.0)?, offer))).max_by_key(|(merit, _)| *merit);
    best.map(|(_, offer)| offer).ok_or_else(|| {
        let names: Vec<_> = offers.iter().map(|(name, _)| *name).collect();
        Code::NotAcceptable.fault(format!(
            "this answer cannot be given in any type that Accept names; ask for one of {}",
            names.join(", ")
        ))
    })
}

/// The same among the RDF formats; if `needs_graphs`, among those that have graphs.
pub fn negotiate_rdf(accept: Option<&str>, needs_graphs: bool) -> Result<(&'static str, RdfFormat)> {
    negotiate(
        accept,
        &RDF.iter().copied().filter(|(_, format)| format.has_graphs() || !needs_graphs).collect::<Vec<_>>(),
    )
}

/// The format of a body, or `None` if its type says nothing, as those that clients send by default do.
pub fn format_of_body(kind: Option<&Mime>) -> Result<Option<RdfFormat>> {
    let vague = [
        "text/plain",
        "application/octet-stream",
        "application/x-www-form-urlencoded",
        "application/x-gzip",
        "application/x-zip-compressed",
        "application/xml",
        "text/xml",
    ];
    let says_something = |name: &&str| !vague.contains(name) && name.parse::<Compression>().is_err();
    let Some(name) = kind.map(Mime::essence_str).filter(says_something) else { return Ok(None) };
    RDF.iter().find(|(known, _)| *known == name).map(|(_, format)| Some(*format)).ok_or_else(|| {
        Code::WrongMediaType.fault(format!("reading {name} is not supported; send an RDF format, such as text/turtle"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trix_is_given_only_to_those_who_prefer_it() {
        let chosen = |accept| negotiate_rdf(Some(accept), false).unwrap().0;
        assert_eq!(chosen("application/trix, text/turtle"), "text/turtle");
        assert_eq!(chosen("application/trix, text/turtle;q=0.9"), "application/trix");
        assert_eq!(chosen("application/trix, */*"), "application/trix");
    }

    #[test]
    fn the_clients_preference_decides() {
        for (accept, expected) in [
            ("", Some("application/sparql-results+json")),
            ("[object Object]", Some("application/sparql-results+json")),
            ("text/*", Some("text/csv")),
            ("*/*, TEXT/TSV", Some("text/tsv")),
            ("text/csv;q=0.5, application/sparql-results+xml;q=0.8, */*;q=0.1", Some("application/sparql-results+xml")),
            ("application/json, application/sparql-results+json", Some("application/json")),
            ("application/sparql-results+json;q=0, */*", Some("application/sparql-results+xml")),
            ("text/turtle", None),
        ] {
            assert_eq!(negotiate(Some(accept), &RESULTS).ok().map(|(name, _)| name), expected, "{accept}");
        }
    }
}
