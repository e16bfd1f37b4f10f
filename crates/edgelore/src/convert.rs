//! From one RDF format to another, in a stream and without a database.

use std::io::Write;

use edgelore_model::{Prefixes, Quad, Reading, Term};
use edgelore_syntax::RdfFormat;
use edgelore_syntax::json_ld::JsonLdOptions;
use edgelore_syntax::read::{Findings, ReadOptions, Reader, Rejected, Remarks};
use edgelore_syntax::write::Writer;

use crate::input::Parts;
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
    pub(crate) reading: Reading,
    is_conformant: bool,
    is_lenient: bool,
    has_fresh_labels: bool,
    prefixes: Prefixes,
    json_ld: JsonLdOptions,
    pub(crate) monitor: Monitor,
}

/// What a conversion did.
#[derive(Debug)]
#[non_exhaustive]
pub struct Converted {
    /// How many statements it read.
    pub statements: u64,
    /// The prefixes that the input declares at its start.
    pub prefixes: Prefixes,
    /// How many claims it read, if it changed the model.
    pub claims: u64,
    /// What the user should know, although nothing failed.
    pub warnings: Vec<String>,
    /// The bad statements of a lax input.
    pub rejected: Vec<Rejected>,
}

impl Conversion {
    /// Writes `format`.
    pub fn new(format: RdfFormat) -> Self {
        Self {
            format,
            reading: Reading::Star,
            is_conformant: false,
            is_lenient: false,
            has_fresh_labels: false,
            prefixes: Prefixes::standard(),
            json_ld: JsonLdOptions::default(),
            monitor: Monitor::new(),
        }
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

    /// Gives each text's blank nodes new labels, so that no two texts share a node.
    pub fn with_fresh_labels(self) -> Self {
        Self { has_fresh_labels: true, ..self }
    }

    /// Lets the input use these prefixes without declaring them, in place of the standard ones.
    pub fn prefixes(self, prefixes: &Prefixes) -> Self {
        Self { prefixes: prefixes.clone(), ..self }
    }

    /// Says how to write expanded JSON-LD.
    pub fn json_ld(self, json_ld: JsonLdOptions) -> Self {
        Self { json_ld, ..self }
    }

    /// Lets `monitor` watch and cancel it.
    pub fn monitor(self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self }
    }

    /// Converts `input`.
    pub fn run(&self, input: Input, out: impl Write) -> Result<Converted> {
        self.monitor.expect_bytes(input.inspect()?);
        let (into, remarks) = (input.graph().cloned(), Remarks::default());
        let mut readers = Parts::of(vec![input], &remarks).map(|input| self.open(input?, &remarks));
        let mut reader = readers.next().transpose()?;
        // Prefixes are nearly always at the start, so the first chunk's are those to write with.
        let first = reader.as_mut().and_then(Reader::next).transpose()?;
        let declared = reader.as_ref().map(Reader::declared).unwrap_or_default();
        let mut writer = self.writer(out, self.reading, &with_usual(&declared));
        let mut gathering = self.format.is_pretty().then(|| Gathering::new(&self.monitor.cancel)).transpose()?;
        let (mut quads, mut statements, mut last_edge, mut chunk) = (Vec::new(), 0, None, first);
        while let Some(current) = &mut reader {
            self.monitor.cancel.check()?;
            let Some(chunk) = chunk.take().map(Ok).or_else(|| current.next()).transpose()? else {
                reader = readers.next().transpose()?;
                continue;
            };
            chunk.parse(&mut quads)?;
            if chunk.is_rdf12() {
                writer.style().reading = Reading::Rdf12;
            }
            statements += quads.len() as u64;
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
        gathering.map_or(Ok(()), |gathering| gathering.write(&mut writer, true))?;
        self.monitor.cancel.check()?;
        writer.finish()?;
        let Findings { warnings, rejected } = remarks.take();
        Ok(Converted { statements, prefixes: declared, claims: 0, warnings, rejected })
    }

    pub(crate) fn format(&self) -> RdfFormat {
        self.format
    }

    pub(crate) fn writer<W: Write>(&self, out: W, reading: Reading, prefixes: &Prefixes) -> Writer<W> {
        let mut writer = Writer::new(out, self.format, reading, prefixes);
        writer.configure(&self.json_ld, self.is_conformant);
        writer
    }

    /// The same for statements that follow those of another.
    pub(crate) fn following<W: Write>(&self, out: W, reading: Reading, prefixes: &Prefixes) -> Writer<W> {
        let mut writer = Writer::following(out, self.format, reading, prefixes);
        writer.configure(&self.json_ld, self.is_conformant);
        writer
    }

    fn open(&self, input: Input, remarks: &Remarks) -> Result<Reader<'static>> {
        let options = self.read_options(&input, remarks);
        input.open(options, &self.monitor)
    }

    pub(crate) fn read_options(&self, input: &Input, remarks: &Remarks) -> ReadOptions {
        let usual = input.read_options(&DatabaseOptions::new(), remarks);
        let mut options = ReadOptions { reading: self.reading, strict_iris: !self.is_lenient, ..usual };
        // Equal labels in two files would become one node of the one output.
        options.preserve_labels = !input.has_siblings() && !self.has_fresh_labels;
        options.prefixes = self.prefixes.clone();
        if self.is_conformant {
            options = ReadOptions { base: input.own_base(), prefixes: Prefixes::new(), conformant: true, ..options };
        }
        options
    }
}

/// The declared prefixes, with those of RDF itself.
pub(crate) fn with_usual(declared: &Prefixes) -> Prefixes {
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
