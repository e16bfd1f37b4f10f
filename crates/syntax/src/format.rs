//! The formats, by name and by file extension.

use std::fmt;
use std::str::FromStr;

use edgelore_model::lexical::nearest;

/// A format for statements. The pretty ones are read like the plain ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RdfFormat {
    /// Turtle, written as the statements come.
    Turtle,
    /// Turtle, grouped by subject, with annotations beside their statements.
    PrettyTurtle,
    /// Turtle with named graphs.
    TriG,
    /// TriG, grouped by graph and subject, with annotations beside their statements.
    PrettyTriG,
    /// One triple a line.
    NTriples,
    /// One statement a line, with its graph.
    NQuads,
    /// JSON-LD and JSON-LD-star. It is only written.
    JsonLd,
    /// RDF/XML. It is only written.
    RdfXml,
}

/// Each format's names, the usual one first, and its extensions.
const RDF_FORMATS: [(RdfFormat, &[&str], &[&str]); 8] = [
    (RdfFormat::Turtle, &["TURTLE", "TTL"], &["ttl", "ttls", "ttlx", "turtle"]),
    (RdfFormat::PrettyTurtle, &["PRETTY_TURTLE"], &[]),
    (RdfFormat::TriG, &["TRIG"], &["trig", "trigs"]),
    (RdfFormat::PrettyTriG, &["PRETTY_TRIG"], &[]),
    (RdfFormat::NTriples, &["NTRIPLES", "NT"], &["nt", "nts", "ntx", "ntriples"]),
    (RdfFormat::NQuads, &["NQUADS", "NQ"], &["nq", "nqs", "nquads"]),
    (RdfFormat::JsonLd, &["JSONLD"], &["jsonld"]),
    (RdfFormat::RdfXml, &["RDF/XML"], &["rdf", "owl"]),
];

impl RdfFormat {
    /// The media types of the formats, in the order of preference.
    pub const MEDIA_TYPES: &[(&str, Self)] = &[
        ("text/turtle", Self::Turtle),
        ("application/trig", Self::TriG),
        ("application/n-triples", Self::NTriples),
        ("application/n-quads", Self::NQuads),
        ("application/ld+json", Self::JsonLd),
        ("application/rdf+xml", Self::RdfXml),
        ("application/x-turtle", Self::Turtle),
        ("application/x-turtlestar", Self::Turtle),
        ("application/turtle", Self::Turtle),
        ("text/n3", Self::Turtle),
        ("application/x-trig", Self::TriG),
        ("application/x-trigstar", Self::TriG),
        ("text/x-nquads", Self::NQuads),
        ("text/plain", Self::NTriples),
    ];

    /// The format that a file's name stands for, in any case, with or without `.gz`.
    pub fn of_file(name: &str) -> Result<Self, UnknownFormat> {
        let lower = name.to_lowercase();
        let extension = lower.strip_suffix(".gz").unwrap_or(&lower).rsplit_once('.').map_or("", |(_, last)| last);
        let found = RDF_FORMATS.iter().find(|(.., extensions)| extensions.contains(&extension));
        found.map(|(format, ..)| *format).ok_or_else(|| {
            UnknownFormat(match extension {
                "xml" | "json" | "trix" | "n3" | "brf" => {
                    format!("{name}: .{extension} is not a supported format; use Turtle, TriG, N-Triples or N-Quads")
                }
                "bz2" | "zip" | "zst" | "xz" => format!("{name}: gzip is the only supported compression; unpack it"),
                _ => format!("the name {name} does not tell its format; use .ttl, .trig, .nt or .nq, or give --format"),
            })
        })
    }

    /// Whether it can hold named graphs.
    pub fn has_graphs(self) -> bool {
        matches!(self, Self::TriG | Self::PrettyTriG | Self::NQuads | Self::JsonLd)
    }

    /// Checks that it can be read.
    pub fn readable(self) -> Result<Self, UnknownFormat> {
        match self {
            Self::JsonLd | Self::RdfXml => {
                Err(UnknownFormat(format!("reading {self} is not supported; use Turtle, TriG, N-Triples or N-Quads")))
            }
            _ => Ok(self),
        }
    }

    /// The usual ending of its files' names.
    pub fn extension(self) -> &'static str {
        let at = RDF_FORMATS.iter().position(|(format, ..)| *format == self).unwrap_or(0);
        // A pretty format has that of the plain one before it.
        RDF_FORMATS[..=at].iter().rev().find_map(|(.., extensions)| extensions.first()).unwrap_or(&"")
    }

    /// Whether writing it needs all statements at hand.
    pub fn is_pretty(self) -> bool {
        matches!(self, Self::PrettyTurtle | Self::PrettyTriG)
    }

    pub(crate) fn is_by_line(self) -> bool {
        matches!(self, Self::NTriples | Self::NQuads)
    }
}

/// A format for the answer to a SELECT or ASK.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ResultFormat {
    /// A ruled table, for people.
    Table,
    /// SPARQL results in JSON.
    Json,
    /// SPARQL results in XML.
    Xml,
    /// Comma-separated text, without datatypes and languages.
    Csv,
    /// Tab-separated terms.
    Tsv,
}

const RESULT_FORMATS: [(ResultFormat, &[&str], &[&str]); 5] = [
    (ResultFormat::Table, &["TABLE", "TEXT"], &[]),
    (ResultFormat::Json, &["JSON", "SPARQL/JSON", "SRJ"], &[]),
    (ResultFormat::Xml, &["XML", "SPARQL", "SPARQL/XML", "SRX"], &[]),
    (ResultFormat::Csv, &["CSV"], &[]),
    (ResultFormat::Tsv, &["TSV"], &[]),
];

/// A name that stands for no supported format. The message lists those that do.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct UnknownFormat(String);

macro_rules! named_by {
    ($($format:ty => $table:ident),*) => {$(
        impl FromStr for $format {
            type Err = UnknownFormat;

            /// Case and punctuation do not matter.
            fn from_str(name: &str) -> Result<Self, UnknownFormat> {
                let found = $table.iter().find(|(_, names, _)| names.iter().any(|known| letters(known).eq(letters(name))));
                found.map(|(format, ..)| *format).ok_or_else(|| unknown(name, &$table.map(|(_, names, _)| names[0])))
            }
        }

        impl fmt::Display for $format {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str($table.iter().find(|(format, ..)| format == self).map_or("", |(_, names, _)| names[0]))
            }
        }
    )*};
}
named_by!(RdfFormat => RDF_FORMATS, ResultFormat => RESULT_FORMATS);

fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|c| c.is_alphanumeric()).map(|c| c.to_ascii_uppercase())
}

fn unknown(name: &str, known: &[&str]) -> UnknownFormat {
    let guess = nearest(name, known.iter().copied()).map_or(String::new(), |near| format!(" (did you mean {near}?)"));
    UnknownFormat(format!("{name:?} is not a supported format{guess}; use one of {}", known.join(", ")))
}
