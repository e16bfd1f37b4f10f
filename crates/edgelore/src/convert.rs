//! From one RDF format to another, in a stream and without a database.

use std::io::Write;

use edgelore_model::{Prefixes, Quad, Reading, Term};
use edgelore_syntax::RdfFormat;
use edgelore_syntax::read::ReadOptions;
use edgelore_syntax::write::Writer;

use crate::pretty::Gathering;
use crate::{DatabaseOptions, Input, Monitor, Result};

/// How to convert. Literal values are not judged, and statements keep their order unless the format is pretty.
///
/// ```
/// use edgelore::{Conversion, Input, RdfFormat};
///
/// let mut out = Vec::new();
/// Conversion::new(RdfFormat::NTriples).run(Input::text("<urn:s> <urn:p> { <urn:k> 'v' } <urn:o>", RdfFormat::Turtle), &mut out)?;
/// assert_eq!(out, b"<urn:s> <urn:p> <urn:o> .\n<< <urn:s> <urn:p> <urn:o> >> <urn:k> \"v\" .\n");
/// # Ok::<(), edgelore::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Conversion {
    format: RdfFormat,
    reading: Reading,
    is_conformant: bool,
    is_lenient: bool,
    monitor: Monitor,
}

impl Conversion {
    /// Writes `format`.
    pub fn new(format: RdfFormat) -> Self {
        Self { format, reading: Reading::Star, is_conformant: false, is_lenient: false, monitor: Monitor::new() }
    }

    /// Reads the input as a database of that reading would. The default is RDF-star.
    pub fn reading(self, reading: Reading) -> Self {
        Self { reading, ..self }
    }

    /// Reads the format's grammar exactly, and writes N-Triples and N-Quads in their canonical form.
    pub fn conformant(self) -> Self {
        Self { is_conformant: true, ..self }
    }

    /// Takes invalid IRIs as they are.
    pub fn lenient(self) -> Self {
        Self { is_lenient: true, ..self }
    }

    /// Lets `monitor` watch and cancel it.
    pub fn monitor(self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self }
    }

    /// Converts `input`, and returns how many statements it read.
    pub fn run(&self, input: Input, out: impl Write) -> Result<u64> {
        self.monitor.expect_bytes(input.inspect()?);
        let mut options = ReadOptions {
            reading: self.reading,
            strict_iris: !self.is_lenient,
            ..input.read_options(&DatabaseOptions::new())?
        };
        if self.is_conformant {
            options = ReadOptions { base: input.own_base(), prefixes: Prefixes::new(), conformant: true, ..options };
        }
        let into = input.graph.clone();
        let mut reader = input.open(options, &self.monitor)?;
        // Prefixes are nearly always at the start, so the first chunk's are those to write with.
        let first = reader.next();
        let mut writer = Writer::new(out, self.format, self.reading, &with_usual(&reader.declared()));
        writer.style().lowers_tags =
            self.is_conformant && matches!(self.format, RdfFormat::NTriples | RdfFormat::NQuads);
        let mut gathering = self.format.is_pretty().then(|| Gathering::new(&self.monitor.cancel)).transpose()?;
        let (mut quads, mut count, mut last_edge) = (Vec::new(), 0, None);
        for chunk in first.into_iter().chain(reader) {
            self.monitor.cancel.check()?;
            let chunk = chunk?;
            chunk.parse(&mut quads)?;
            if chunk.is_rdf12() {
                writer.style().reading = Reading::Rdf12;
            }
            count += quads.len() as u64;
            self.monitor.count_statements(quads.len() as u64);
            for mut quad in quads.drain(..) {
                quad.graph = into.clone().unwrap_or(quad.graph);
                let implied =
                    if self.reading == Reading::EdgeProperties { implied_edge(&quad, &mut last_edge) } else { None };
                for quad in implied.iter().chain([&quad]) {
                    match &mut gathering {
                        Some(gathering) => gathering.push(quad)?,
                        None => writer.quad(quad)?,
                    }
                }
            }
        }
        gathering.map_or(Ok(()), |gathering| gathering.write(&mut writer))?;
        self.monitor.cancel.check()?;
        writer.finish()?;
        Ok(count)
    }
}

/// The declared prefixes, with those of RDF itself.
fn with_usual(declared: &Prefixes) -> Prefixes {
    let mut prefixes = Prefixes::standard();
    for name in ["so", "stardog"] {
        prefixes.remove(name);
    }
    prefixes.extend(declared);
    prefixes
}

/// The edge that a property asserts, unless it was the last edge written.
fn implied_edge(quad: &Quad, last_edge: &mut Option<Quad>) -> Option<Quad> {
    let Term::Triple(triple) = &quad.subject else {
        *last_edge = Some(quad.clone());
        return None;
    };
    let edge = triple.as_ref().clone().in_graph(quad.graph.clone());
    (last_edge.replace(edge.clone()).as_ref() != Some(&edge)).then_some(edge)
}
