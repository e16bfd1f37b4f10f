//! The ways of holding metadata: how each spells the data, and a query that is written for RDF-star.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::Result;
use crate::generate::{CLAIM, Entity, Generator, KEYS, QUALIFIER, item};

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const STATEMENT: &str = "http://www.wikidata.org/entity/statement/";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Model {
    /// No metadata at all.
    Plain,
    Star,
    /// RDF 1.2.
    Reifiers,
    /// A named graph for each claim that has metadata.
    Graphs,
    Reification,
}

/// The statements that say what the keys are.
pub fn keys() -> String {
    KEYS.map(|key| format!("<{QUALIFIER}{key}> <{RDF}type> <http://wikiba.se/ontology#Property> .\n")).concat()
}

impl Model {
    /// The generated data as a file in `folder`, which is written unless it is there.
    pub fn file(self, generator: Generator, folder: &Path) -> Result<PathBuf> {
        let path = folder.join(format!("{self:?}.{}", if self == Self::Graphs { "nq" } else { "nt" }));
        if !path.exists() {
            let unfinished = path.with_extension("unfinished");
            let mut out = BufWriter::with_capacity(1 << 20, File::create(&unfinished)?);
            out.write_all(keys().as_bytes())?;
            generator.entities().try_for_each(|entity| out.write_all(self.lines(&entity).as_bytes()))?;
            out.into_inner().map_err(|error| error.into_error())?.sync_all()?;
            std::fs::rename(unfinished, &path)?;
        }
        Ok(path)
    }

    pub fn lines(self, entity: &Entity) -> String {
        let (mut text, subject) = (String::with_capacity(8 << 10), item(entity.number));
        // Writing to a string cannot fail.
        let mut line = |line: std::fmt::Arguments<'_>| _ = writeln!(text, "{line} .");
        for label in &entity.labels {
            line(format_args!("{subject} <http://www.w3.org/2000/01/rdf-schema#label> {label}"));
        }
        for (index, claim) in entity.claims.iter().enumerate() {
            let (predicate, object) = (format!("<{CLAIM}P{}>", claim.property), &claim.value);
            let edge = format!("{subject} {predicate} {object}");
            if claim.metadata.is_empty() || self == Self::Plain {
                line(format_args!("{edge}"));
                continue;
            }
            let mut node = format!("<{STATEMENT}Q{}-{index}>", entity.number);
            line(format_args!("{edge}{}", if self == Self::Graphs { format!(" {node}") } else { String::new() }));
            match self {
                Self::Star => node = format!("<< {edge} >>"),
                Self::Reifiers => line(format_args!("{node} <{RDF}reifies> <<( {edge} )>>")),
                Self::Reification => {
                    for (place, term) in [("subject", &subject), ("predicate", &predicate), ("object", object)] {
                        line(format_args!("{node} <{RDF}{place}> {term}"));
                    }
                }
                Self::Plain | Self::Graphs => {}
            }
            claim.metadata.iter().for_each(|(key, value)| line(format_args!("{node} <{QUALIFIER}{key}> {value}")));
        }
        text
    }

    /// Respells each `<< s p o >>` that starts a pattern. RDF 1.2 has the same notation for its reifiers.
    pub fn query(self, star: &str) -> String {
        let mut pieces = star.split("<< ");
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for (index, (edge, rest)) in pieces.filter_map(|piece| piece.split_once(" >>")).enumerate() {
            let (node, parts) = (format!("?statement{index}"), edge.splitn(3, ' ').collect::<Vec<_>>());
            text += &match (self, parts.as_slice()) {
                (Self::Graphs, _) => format!("GRAPH {node} {{ {edge} }} {node}{rest}"),
                (Self::Reification, [s, p, o]) => {
                    format!("{node} rdf:subject {s} ; rdf:predicate {p} ; rdf:object {o} . {node}{rest}")
                }
                _ => format!("<< {edge} >>{rest}"),
            };
        }
        text
    }
}
