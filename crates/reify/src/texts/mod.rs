//! Texts that are not RDF, or that hide their claims in comments, turned into RDF as they are read.

mod meta_rdf;
mod records;
mod wikibase;
mod wikibase_values;
mod yago;

use std::io::{self, Read};

use edgelore_syntax::RdfFormat;

use crate::Model;

/// Any bytes.
pub type Bytes = Box<dyn Read + Send>;

/// A kind of such text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Entities as Wikibase's API or dumps have them.
    WikibaseJson,
    /// One object of meta-rdf on each line.
    MetaRdf,
    /// Turtle with a comment `#@ <id>` before a fact.
    YagoTurtle,
    /// An id, a subject, a predicate, an object and perhaps a number, between tabs.
    YagoTable,
}

impl Dialect {
    /// What a text that starts with `head` is, if it is not plain RDF.
    pub fn of(head: &[u8], name: &str) -> Option<Self> {
        // Without its zero bytes, UTF-16 has the same marks.
        let head: Vec<_> = head.iter().copied().filter(|&byte| byte != 0).collect();
        let head = String::from_utf8_lossy(&head);
        let head = head.trim_start_matches(['\u{FEFF}', char::REPLACEMENT_CHARACTER]);
        let has_key = |key: &str| head.contains(&format!("\"{key}\""));
        let is_json = head.trim_start().starts_with(['{', '[']) && !has_key("@context") && !has_key("@id");
        let is_entity =
            has_key("mainsnak") || has_key("id") && has_key("type") && ["labels", "lemmas"].into_iter().any(has_key);
        match () {
            () if is_json && has_key("statementgroups") => Some(Self::MetaRdf),
            () if is_json && is_entity => Some(Self::WikibaseJson),
            () if head.split(['\n', '\r']).any(|line| yago::id_in(line).is_some()) => Some(Self::YagoTurtle),
            () if name.to_lowercase().contains(".tsv") && yago::is_table(head) => Some(Self::YagoTable),
            () => None,
        }
    }

    /// The same for a text that is said to be in `model`.
    pub fn within(model: Model, head: &[u8], name: &str) -> Option<Self> {
        let first = head.iter().find(|byte| byte.is_ascii_graphic());
        let is_json = matches!(first, Some(b'{' | b'[')) && !name.to_lowercase().contains(".jsonld");
        Self::of(head, name).filter(|dialect| dialect.model() == model).or(match model {
            Model::MetaRdf if is_json => Some(Self::MetaRdf),
            Model::Wikibase if is_json => Some(Self::WikibaseJson),
            // Its first id may come late.
            Model::Yago if RdfFormat::of_file(name).ok().is_none_or(|it| it == RdfFormat::Turtle) => {
                Some(Self::YagoTurtle)
            }
            _ => None,
        })
    }

    /// Its model.
    pub fn model(self) -> Model {
        match self {
            Self::WikibaseJson => Model::Wikibase,
            Self::MetaRdf => Model::MetaRdf,
            Self::YagoTurtle | Self::YagoTable => Model::Yago,
        }
    }

    /// The model of the RDF that it is turned into.
    pub fn model_as_rdf(self) -> Model {
        if self == Self::WikibaseJson { Model::Wikibase } else { Model::Rdf12 }
    }

    /// Turns UTF-8 in this dialect into RDF of the format that is returned.
    pub fn to_rdf(self, text: Bytes) -> (Bytes, RdfFormat) {
        let text = io::BufReader::with_capacity(256 << 10, text);
        match self {
            Self::WikibaseJson => (records::translated(text, wikibase::write), RdfFormat::NTriples),
            Self::MetaRdf => (records::translated(text, meta_rdf::write), RdfFormat::NQuads),
            Self::YagoTurtle => (yago::turtle(text), RdfFormat::Turtle),
            Self::YagoTable => (yago::table(text), RdfFormat::Turtle),
        }
    }
}

/// The bytes that `more` makes, a piece at a time. It returns whether there may be another.
fn produced(more: impl FnMut(&mut String) -> io::Result<bool> + Send + 'static) -> Bytes {
    struct Produced<F>(Option<F>, String, usize);

    impl<F: FnMut(&mut String) -> io::Result<bool>> Read for Produced<F> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let Self(producer, piece, at) = self;
            while *at == piece.len()
                && let Some(more) = producer
            {
                piece.clear();
                *at = 0;
                if !more(piece)? {
                    *producer = None;
                }
            }
            (&piece.as_bytes()[*at..]).read(buffer).inspect(|count| *at += count)
        }
    }

    Box::new(Produced(Some(more), String::new(), 0))
}

/// The longest line or JSON object.
const LONGEST_RECORD: u64 = 256 << 20;

fn invalid(problem: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem)
}
