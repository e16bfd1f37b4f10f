//! The formats, by name and by file extension.

use std::fmt;
use std::str::FromStr;

use edgelore_model::lexical::nearest;

use crate::Compression;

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
    /// JSON-LD and JSON-LD-star, written as the statements come, with a context of prefixes.
    JsonLd,
    /// JSON-LD as its standard makes it from RDF: without a context, with lists, and with annotations in place.
    ExpandedJsonLd,
    /// RDF/XML.
    RdfXml,
    /// Named graphs in XML.
    TriX,
    /// Notation3, as far as it is Turtle.
    N3,
    /// RDF4J's Binary RDF.
    Binary,
}

/// Each format's names, the usual one first, and its extensions.
const RDF_FORMATS: [(RdfFormat, &[&str], &[&str]); 12] = [
    (RdfFormat::Turtle, &["TURTLE", "TTL"], &["ttl", "ttls", "ttlx", "turtle", "srs"]),
    (RdfFormat::PrettyTurtle, &["PRETTY_TURTLE"], &[]),
    (RdfFormat::TriG, &["TRIG"], &["trig", "trigs"]),
    (RdfFormat::PrettyTriG, &["PRETTY_TRIG"], &[]),
    (RdfFormat::NTriples, &["NTRIPLES", "NT"], &["nt", "nts", "ntx", "ntriples"]),
    (RdfFormat::NQuads, &["NQUADS", "NQ"], &["nq", "nqs", "nquads"]),
    (RdfFormat::JsonLd, &["JSONLD"], &["jsonld", "jsonlds", "json"]),
    (RdfFormat::ExpandedJsonLd, &["EXPANDED_JSONLD"], &[]),
    (RdfFormat::RdfXml, &["RDF/XML"], &["rdf", "owl", "rdfs", "rdfxml", "xml"]),
    (RdfFormat::TriX, &["TRIX"], &["trix"]),
    (RdfFormat::N3, &["N3"], &["n3"]),
    (RdfFormat::Binary, &["BINARY", "BINARY_RDF", "BRF"], &["brf"]),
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
        ("application/trix", Self::TriX),
        ("application/x-binary-rdf", Self::Binary),
        ("application/x-turtle", Self::Turtle),
        ("application/x-turtlestar", Self::Turtle),
        ("application/turtle", Self::Turtle),
        ("text/n3", Self::N3),
        ("text/rdf+n3", Self::N3),
        ("application/x-trig", Self::TriG),
        ("application/x-trigstar", Self::TriG),
        ("text/x-nquads", Self::NQuads),
        ("text/plain", Self::NTriples),
    ];

    /// The format that a file's name stands for, in any case, with or without the ending of a compression.
    pub fn of_file(name: &str) -> Result<Self, UnknownFormat> {
        by_extension(name, &RDF_FORMATS).ok_or_else(|| {
            UnknownFormat(format!(
                "the name {name} does not tell a format; end it in one such as .ttl, or give --format"
            ))
        })
    }

    /// Whether it can hold named graphs.
    pub fn has_graphs(self) -> bool {
        !matches!(self, Self::Turtle | Self::PrettyTurtle | Self::NTriples | Self::RdfXml | Self::N3)
    }

    /// The format that it is read as.
    pub(crate) fn plain(self) -> Self {
        match self {
            Self::PrettyTurtle => Self::Turtle,
            Self::PrettyTriG => Self::TriG,
            Self::ExpandedJsonLd => Self::JsonLd,
            other => other,
        }
    }

    /// Whether it is Turtle, TriG, N3, N-Triples or N-Quads.
    pub fn is_of_turtle_family(self) -> bool {
        !matches!(self.plain(), Self::JsonLd | Self::RdfXml | Self::TriX | Self::Binary)
    }

    /// The usual ending of its files' names.
    pub fn extension(self) -> &'static str {
        RDF_FORMATS.iter().find(|(format, ..)| *format == self.plain()).map_or("", |(.., extensions)| extensions[0])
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
    /// CSV for a spreadsheet: it says that it is UTF-8, and no text in it can be taken for a formula.
    Spreadsheet,
    /// A web page with a table of terms.
    Html,
    /// `true` or `false`, for an ASK.
    Boolean,
    /// The binary table, with triple terms as the database's option `results.triple.encoding` says.
    Binary,
    /// The binary table with RDF4J's triple terms.
    BinaryRdf4j,
    /// The binary table with Stardog's, which end in a graph.
    BinaryStardog,
}

impl ResultFormat {
    /// The format that a file's name stands for, if it is one of results.
    pub fn of_file(name: &str) -> Option<Self> {
        by_extension(name, &RESULT_FORMATS)
    }
}

fn by_extension<T: Copy>(name: &str, table: &[(T, &[&str], &[&str])]) -> Option<T> {
    let extension = Compression::of_file(name).1.rsplit_once('.')?.1.to_lowercase();
    table.iter().find(|(.., extensions)| extensions.contains(&extension.as_str())).map(|(format, ..)| *format)
}

const RESULT_FORMATS: [(ResultFormat, &[&str], &[&str]); 11] = [
    (ResultFormat::Table, &["TABLE", "TEXT"], &[]),
    (ResultFormat::Json, &["JSON", "SPARQL/JSON", "SRJ"], &["srj"]),
    (ResultFormat::Xml, &["XML", "SPARQL", "SPARQL/XML", "SRX"], &["srx"]),
    (ResultFormat::Csv, &["CSV"], &["csv"]),
    (ResultFormat::Tsv, &["TSV"], &["tsv"]),
    (ResultFormat::Spreadsheet, &["SPREADSHEET"], &[]),
    (ResultFormat::Html, &["HTML"], &["html"]),
    (ResultFormat::Boolean, &["BOOLEAN"], &[]),
    (ResultFormat::Binary, &["BINARY"], &["brt"]),
    (ResultFormat::BinaryRdf4j, &["BINARY_RDF4J"], &[]),
    (ResultFormat::BinaryStardog, &["BINARY_STARDOG"], &[]),
];

/// A name that stands for no supported format. The message lists those that do.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct UnknownFormat(pub(crate) String);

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
