//! Writing RDF, in a stream.

mod binary;
mod json_ld;
mod rdf_xml;
mod terms;
mod trix;

use std::io::Write;

use edgelore_model::{Prefixes, Quad, Reading, TermRef};

pub use self::terms::TermStyle;
use crate::json_ld::JsonLdOptions;
use crate::json_ld::from_rdf::Expanded;
use crate::{RdfFormat, WriteError};

/// How much text is gathered for one write.
pub(crate) const BUFFER: usize = 64 << 10;

/// A text format that is not of the Turtle family.
pub(crate) trait Tree {
    fn configure(&mut self, _options: &JsonLdOptions, _is_conformant: bool) {}
    fn statement(
        &mut self,
        subject: TermRef<'_>,
        predicate: &str,
        object: TermRef<'_>,
        graph: Option<TermRef<'_>>,
        out: &mut String,
    ) -> Result<(), WriteError>;
    fn end(&mut self, out: &mut String);
}

/// Writes statements as they come. In Turtle and TriG, neighbours share their graph, subject and predicate.
///
/// The pretty formats differ only in what the caller does: it brings each subject's statements together, and gives
/// annotations between [`Writer::open_annotation`] and [`Writer::close_annotation`].
pub struct Writer<W> {
    out: W,
    format: RdfFormat,
    tree: Option<Box<dyn Tree>>,
    binary: Option<binary::Binary>,
    style: TermStyle,
    text: String,
    /// The open graph, subject and predicates as written, or empty. Each open annotation adds a predicate.
    graph: String,
    subject: String,
    predicates: Vec<String>,
    term: String,
}

impl<W: Write> Writer<W> {
    /// Starts a document. The reading decides how triple terms look.
    pub fn new(out: W, format: RdfFormat, reading: Reading, prefixes: &Prefixes) -> Self {
        let (mut text, mut style) = (String::new(), TermStyle::full(reading));
        let tree: Option<Box<dyn Tree>> = match format {
            RdfFormat::JsonLd => Some(Box::new(json_ld::JsonLd::new(prefixes, &mut text))),
            RdfFormat::RdfXml => Some(Box::new(rdf_xml::RdfXml::new(prefixes, &mut text))),
            RdfFormat::ExpandedJsonLd => Some(Box::<Expanded>::default()),
            RdfFormat::TriX => Some(Box::new(trix::TriX::new(&mut text))),
            _ => None,
        };
        let binary = (format == RdfFormat::Binary).then(|| binary::Binary::new(prefixes));
        if format.is_of_turtle_family() && !format.is_by_line() {
            if format.is_pretty() && reading == Reading::Rdf12 {
                // Its annotations would otherwise mean something else in RDF-star.
                text.push_str("VERSION \"1.2\"\n");
            }
            for (name, namespace) in prefixes.iter() {
                text.extend(["@prefix ", name, ": "]);
                style.write(TermRef::Iri(namespace), &mut text);
                text.push_str(" .\n");
            }
            style = TermStyle::short(reading, prefixes.clone());
        }
        let (graph, subject, term) = Default::default();
        Self { out, format, tree, binary, style, text, graph, subject, predicates: vec![String::new()], term }
    }

    /// The same for statements that follow another writer's, in a format of Turtle's family.
    pub fn following(out: W, format: RdfFormat, reading: Reading, prefixes: &Prefixes) -> Self {
        Self { text: String::new(), ..Self::new(out, format, reading, prefixes) }
    }

    /// How terms are written from now on.
    pub fn style(&mut self) -> &mut TermStyle {
        &mut self.style
    }

    /// Sets how JSON-LD is written, and whether to follow the standards to the letter: N-Triples and N-Quads are then
    /// canonical, and expanded JSON-LD parses JSON literals and leaves out the type of a list's cells.
    pub fn configure(&mut self, options: &JsonLdOptions, is_conformant: bool) {
        self.style.lowers_tags = is_conformant && self.format.is_by_line();
        self.tree.iter_mut().for_each(|tree| tree.configure(options, is_conformant));
    }

    /// Writes a statement.
    pub fn quad(&mut self, quad: &Quad) -> Result<(), WriteError> {
        self.statement(
            [quad.subject.as_ref(), TermRef::Iri(quad.predicate.as_str()), quad.object.as_ref()],
            quad.graph.as_term(),
        )
    }

    /// Writes a statement given as borrowed terms.
    pub fn statement(&mut self, parts: [TermRef<'_>; 3], graph: Option<TermRef<'_>>) -> Result<(), WriteError> {
        let [subject, predicate, object] = parts;
        if let Some(graph) = graph.filter(|_| !self.format.has_graphs()) {
            let problem = format!("{} cannot hold the named graph {graph}; write TRIG or NQUADS instead", self.format);
            return Err(WriteError::Unrepresentable(problem));
        }
        if self.style.reading == Reading::Rdf12 && has_triple_subject(subject, object) {
            let problem = format!(
                "RDF 1.2 has no triple terms as subjects, as in {subject} {predicate} {object}; write RDF-star instead"
            );
            return Err(WriteError::Unrepresentable(problem));
        }
        if let Some(binary) = &mut self.binary {
            binary.statement(parts, graph);
            return Ok(binary.flush_if_full(&mut self.out)?);
        }
        if let (Some(tree), TermRef::Iri(predicate)) = (&mut self.tree, predicate) {
            tree.statement(subject, predicate, object, graph, &mut self.text)?;
            return self.flush_if_full();
        }
        if self.format.is_by_line() {
            for term in parts.into_iter().chain(graph) {
                self.style.write(term, &mut self.text);
                self.text.push(' ');
            }
            self.text.push_str(".\n");
            return self.flush_if_full();
        }
        self.enter_graph(graph);
        self.term.clear();
        self.style.write(subject, &mut self.term);
        if self.term != self.subject {
            self.end_subject();
            self.text.extend([if self.graph.is_empty() { self.gap() } else { "    " }, &self.term]);
            std::mem::swap(&mut self.term, &mut self.subject);
        }
        self.property(predicate, object)
    }

    /// Says more about the subject of the last statement, or within an annotation about what it annotates.
    pub fn property(&mut self, predicate: TermRef<'_>, object: TermRef<'_>) -> Result<(), WriteError> {
        self.term.clear();
        self.style.write_predicate(predicate, &mut self.term);
        let depth = self.predicates.len() - 1;
        let last = &mut self.predicates[depth];
        let indent = if self.graph.is_empty() { "    " } else { "        " };
        match (*last == self.term, last.is_empty(), depth) {
            (true, _, 0) => self.text.extend([" ,\n    ", indent]),
            (true, ..) => self.text.push_str(" , "),
            (_, true, _) => self.text.extend([" ", &self.term, " "]),
            (_, _, 0) => self.text.extend([" ;\n", indent, &self.term, " "]),
            _ => self.text.extend([" ; ", &self.term, " "]),
        }
        std::mem::swap(last, &mut self.term);
        self.style.write(object, &mut self.text);
        self.flush_if_full()
    }

    /// Names a reifier of the last statement, in Turtle or TriG.
    pub fn reifier(&mut self, reifier: TermRef<'_>) {
        self.text.push_str(" ~ ");
        self.style.write(reifier, &mut self.text);
    }

    /// Starts the properties of the last statement or reifier, in Turtle or TriG. At least one must follow.
    pub fn open_annotation(&mut self) {
        self.text.push_str(" {|");
        self.predicates.push(String::new());
    }

    /// Ends them.
    pub fn close_annotation(&mut self) {
        self.text.push_str(" |}");
        self.predicates.pop();
    }

    /// Ends the document.
    pub fn finish(mut self) -> Result<(), WriteError> {
        self.binary.take().map_or(Ok(()), |binary| binary.finish(&mut self.out))?;
        self.tree.iter_mut().for_each(|tree| tree.end(&mut self.text));
        self.enter_graph(None);
        self.end_subject();
        self.out.write_all(self.text.as_bytes())?;
        Ok(self.out.flush()?)
    }

    fn enter_graph(&mut self, graph: Option<TermRef<'_>>) {
        self.term.clear();
        graph.into_iter().for_each(|graph| self.style.write(graph, &mut self.term));
        if self.term != self.graph {
            self.end_subject();
            self.text.push_str(if self.graph.is_empty() { "" } else { "}\n" });
            if graph.is_some() {
                self.text.extend([self.gap(), &self.term, " {\n"]);
            }
            std::mem::swap(&mut self.term, &mut self.graph);
        }
    }

    /// An empty line, unless nothing comes before it.
    fn gap(&self) -> &'static str {
        if self.text.is_empty() { "" } else { "\n" }
    }

    fn end_subject(&mut self) {
        if !self.subject.is_empty() {
            self.text.push_str(" .\n");
            self.subject.clear();
            self.predicates[0].clear();
        }
    }

    fn flush_if_full(&mut self) -> Result<(), WriteError> {
        if self.text.len() >= BUFFER {
            self.out.write_all(self.text.as_bytes())?;
            self.text.clear();
        }
        Ok(())
    }
}

fn has_triple_subject(subject: TermRef<'_>, object: TermRef<'_>) -> bool {
    match (subject, object) {
        (TermRef::Triple(_), _) => true,
        (_, TermRef::Triple(inner)) => has_triple_subject(inner.subject.as_ref(), inner.object.as_ref()),
        _ => false,
    }
}
