//! What the four grammars share: terms, triple terms, and what `<< >>` means under each reading.

use std::fmt::Write;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use edgelore_model::lexical::{Names, Scanner, mixed_readings};
use edgelore_model::vocab::{rdf, xsd};
use edgelore_model::{LiteralKind, LiteralRef, MAX_NESTING, Reading, ShapeError, SyntaxError, TermRef};

use super::{Document, ReadOptions, Scope, Sink};

pub type Result<T> = std::result::Result<T, SyntaxError>;

/// A term that has been read.
#[derive(Clone)]
pub struct Node<N> {
    pub value: N,
    /// Where it starts.
    pub at: usize,
    /// How many triples it holds; zero unless it is a triple term.
    triples: usize,
}

pub type Parts<'n, S> = [&'n Node<<S as Sink>::Node>; 3];

pub struct Parser<'a, S: Sink> {
    pub scan: Scanner<'a>,
    pub scope: Scope,
    pub options: &'a ReadOptions,
    pub document: &'a Document,
    pub sink: &'a mut S,
    /// How many bytes of the whole text come before this part of it.
    pub offset: u64,
    pub by_line: bool,
    /// Whether the whole text ends where this part does.
    pub is_last: bool,
    pub graph: Option<S::Node>,
    /// How many more bytes of braces may be read again, for further objects.
    pub repeats_left: usize,
    /// Those that were taken because IRIs are not checked, and where each is.
    pub invalid_iris: Vec<(usize, String)>,
    /// Whether this part of the text starts on its first line.
    pub is_on_first_line: bool,
    has_steps: bool,
    /// How many brackets are open: of triple terms, and of other kinds.
    depths: [usize; 2],
    fresh_nodes: usize,
    buffer: String,
    /// IRIs as they were written, by a hash of that. Most come again soon, and are then neither checked nor given to the
    /// sink again. It is empty for a short text.
    recent: Vec<Option<(&'a str, S::Node)>>,
    has_recent: bool,
    /// The last quoted triple of a line format, which each of its properties repeats.
    last_quoted: Option<(&'a str, Node<S::Node>)>,
}

impl<'a, S: Sink> Parser<'a, S> {
    pub fn new(document: &'a Document, scope: Scope, text: &'a str, offset: u64, sink: &'a mut S) -> Self {
        let by_line = document.grammar.is_by_line();
        Self {
            scan: Scanner::new(text, 0, by_line),
            scope,
            options: &document.options,
            document,
            sink,
            offset,
            by_line,
            is_last: false,
            graph: None,
            repeats_left: (16 << 20) + 16 * text.len(),
            invalid_iris: Vec::new(),
            is_on_first_line: offset == 0,
            has_steps: offset > 0,
            depths: [0; 2],
            fresh_nodes: 0,
            buffer: String::new(),
            recent: Vec::new(),
            has_recent: false,
            last_quoted: None,
        }
    }

    /// Reads to the end.
    pub fn all(&mut self, is_last: bool) -> Result<()> {
        self.start(is_last)?;
        while !self.scan.is_done() {
            self.step()?;
        }
        self.end()
    }

    pub fn start(&mut self, is_last: bool) -> Result<()> {
        self.is_last = is_last;
        self.recent.resize((self.scan.rest().len() / 64).next_power_of_two().min(2048) & !3, None);
        self.enter_graph(self.scope.graph.clone())
    }

    pub fn end(&self) -> Result<()> {
        let is_open = self.is_last && self.scope.graph.is_some();
        if is_open { Err(self.scan.expected("'}' to close the graph")) } else { Ok(()) }
    }

    /// Reads one statement, one directive, or the start or end of a graph.
    pub fn step(&mut self) -> Result<()> {
        let result = if self.by_line { self.line() } else { self.turtle_step() };
        self.has_steps = true;
        result
    }

    /// Takes the dot after a statement.
    pub fn dot(&mut self, expected: &str) -> Result<()> {
        if !self.scan.eat(".") && !self.may_lack_dot() {
            return Err(self.scan.expected(expected));
        }
        Ok(())
    }

    /// People often leave out the last dot, but a download that was cut off lacks it too. So the text must be a single
    /// line, or in Turtle end in a line break. One that is a single statement is taken with a warning.
    #[cold]
    fn may_lack_dot(&self) -> bool {
        let (text, line_ends) = (self.scan.text(), ['\n', '\r']);
        if !self.is_last || self.options.conformant || !Scanner::new(self.scan.rest(), 0, false).is_done() {
            return false;
        } else if self.is_on_first_line && !text.contains(line_ends) {
            return true;
        } else if self.by_line || text.trim_end().ends_with(';') {
            return false;
        }
        let (ends_line, is_alone) = (text.trim_end_matches([' ', '\t']).ends_with(line_ends), !self.has_steps);
        if is_alone && !ends_line {
            self.options.remarks.warn(format!("{} does not end in a dot, so it may be cut short", self.options.name));
        }
        ends_line || is_alone
    }

    /// Takes what follows `VERSION`.
    pub fn version(&mut self) -> Result<()> {
        if self.scan.version()? {
            (self.scope.reading, self.last_quoted) = (Reading::Rdf12, None);
            self.document.declares_rdf12.store(true, Ordering::Relaxed);
        }
        Ok(())
    }

    /// Records a form at `at` that belongs to RDF 1.2, or one whose meaning depends on the reading.
    fn note_form(&self, at: usize, is_rdf12: bool) -> Result<()> {
        if self.scope.reading == Reading::Rdf12 {
            return Ok(());
        }
        let [this, other] = [is_rdf12, !is_rdf12].map(|form| &self.document.forms_seen[usize::from(form)]);
        // Of two threads that see one form each, at least one then sees the other's.
        if !this.load(Ordering::SeqCst) {
            this.store(true, Ordering::SeqCst);
        }
        if other.load(Ordering::SeqCst) {
            return Err(mixed_readings(&self.scan, at));
        }
        Ok(())
    }

    /// Reads something within brackets.
    pub fn nested<T>(&mut self, is_quoting: bool, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let kind = usize::from(is_quoting);
        if self.depths[kind] == MAX_NESTING {
            let problem = format!("brackets may be nested at most {MAX_NESTING} deep");
            return Err(self.scan.error(problem).with_hint("give the inner parts names, and describe them separately"));
        }
        self.depths[kind] += 1;
        let result = match self.depths[kind] {
            ..4 => inside(self),
            _ => crate::deeper(|| inside(self)),
        };
        self.depths[kind] -= 1;
        result
    }

    #[inline]
    pub fn node(&mut self, at: usize, term: TermRef<'_>) -> Result<Node<S::Node>> {
        give(self.sink, &self.scan, at, term)
    }

    /// A blank node that no other is.
    pub fn fresh_node(&mut self, at: usize) -> Result<Node<S::Node>> {
        self.fresh_nodes += 1;
        self.buffer.clear();
        // Writing to a string cannot fail.
        let _ = write!(self.buffer, "{}{:x}n{:05x}", self.document.label_prefix, self.offset, self.fresh_nodes);
        give(self.sink, &self.scan, at, TermRef::BlankNode(&self.buffer))
    }

    /// Takes an IRI or a labelled blank node, if one comes next, and shows it to `take`.
    #[inline]
    pub fn named<T>(&mut self, take: impl FnOnce(&mut S, &Scanner<'_>, TermRef<'_>) -> Result<T>) -> Result<Option<T>> {
        if self.scan.peek(0) == b'_' {
            let mut label = self.scan.blank_node_label()?;
            if !self.options.preserve_labels {
                self.buffer.clear();
                self.buffer.extend([&self.document.label_prefix, "-", label]);
                label = &self.buffer;
            }
            return take(self.sink, &self.scan, TermRef::BlankNode(label)).map(Some);
        }
        if self.by_line && self.scan.peek(0) != b'<' {
            return Ok(None);
        }
        let at = self.scan.position();
        let iri = self.scope.names.iri(&mut self.scan, &mut self.buffer)?;
        if let Some(iri) = iri.as_ref().filter(|iri| !self.options.strict_iris && !Names::is_valid(iri)) {
            self.invalid_iris.push((at, iri.chars().take(1000).collect()));
        }
        iri.map(|iri| take(self.sink, &self.scan, TermRef::Iri(&iri))).transpose()
    }

    /// An IRI or a labelled blank node. `what` is its role.
    #[inline]
    pub fn resource(&mut self, what: &str) -> Result<Node<S::Node>> {
        let at = self.scan.position();
        let place = if self.recent.is_empty() { None } else { self.scan.iri_token() };
        let place = place.map(|token| (token, hash_of_end(token) & (self.recent.len() - 1)));
        if let Some((token, place)) = place
            && let Some((_, value)) = self.recent[place].as_ref().filter(|(known, _)| *known == token)
        {
            self.scan.advance(token.len());
            return Ok(Node { value: value.clone(), at, triples: 0 });
        }
        let node =
            self.named(|sink, scan, term| give(sink, scan, at, term))?.ok_or_else(|| self.scan.expected(what))?;
        if let Some((token, place)) = place {
            (self.recent[place], self.has_recent) = (Some((token, node.value.clone())), true);
        }
        Ok(node)
    }

    /// The names in force, to be changed.
    pub fn names_and_scanner(&mut self) -> (&mut Names, &mut Scanner<'a>) {
        if std::mem::take(&mut self.has_recent) {
            self.recent.fill(None);
        }
        (Arc::make_mut(&mut self.scope.names), &mut self.scan)
    }

    #[inline]
    pub fn predicate(&mut self) -> Result<Node<S::Node>> {
        let at = self.scan.position();
        match self.scan.peek(0) {
            b'a' if !self.by_line && self.scan.eat_word("a") => self.node(at, TermRef::Iri(rdf::TYPE)),
            b'_' => Err(self.scan.expected("a predicate (an IRI)")),
            _ => self.resource("a predicate (an IRI)"),
        }
    }

    /// Takes a literal if one comes next.
    #[inline]
    fn literal(&mut self) -> Result<Option<Node<S::Node>>> {
        let at = self.scan.position();
        let (text, datatype) = match self.scan.peek(0) {
            b'"' if !(self.by_line && self.scan.sees("\"\"\"")) => return self.quoted_literal().map(Some),
            _ if self.by_line => return Ok(None),
            b'\'' => return self.quoted_literal().map(Some),
            b'0'..=b'9' | b'+' | b'-' | b'.' if let Some(number) = self.scan.number() => number,
            b't' if self.scan.eat_word("true") => ("true", xsd::BOOLEAN),
            b'f' if self.scan.eat_word("false") => ("false", xsd::BOOLEAN),
            _ => return Ok(None),
        };
        self.node(at, TermRef::Literal(LiteralRef { text, kind: LiteralKind::Typed(datatype) })).map(Some)
    }

    #[inline]
    fn quoted_literal(&mut self) -> Result<Node<S::Node>> {
        let at = self.scan.position();
        let text = self.scan.string()?;
        let datatype;
        let literal = if self.scan.sees("@") {
            let (tag, direction) = self.scan.language()?;
            LiteralRef { text: &text, kind: LiteralKind::Language(tag, direction) }
        } else if self.scan.eat("^^") {
            datatype = match self.by_line {
                true => Some(self.scope.names.bracketed(&mut self.scan)?),
                false => self.scope.names.iri(&mut self.scan, &mut self.buffer)?,
            };
            let datatype = datatype.as_deref().ok_or_else(|| self.scan.expected("a datatype (an IRI)"))?;
            if self.options.strict_iris && matches!(datatype, rdf::LANG_STRING | rdf::DIR_LANG_STRING) {
                let problem = "this datatype is for literals with a language";
                return Err(self.scan.error_at(at, problem).with_hint("write the language instead, as in \"text\"@en"));
            }
            LiteralRef::typed(&text, datatype)
        } else {
            LiteralRef { text: &text, kind: LiteralKind::String }
        };
        give(self.sink, &self.scan, at, TermRef::Literal(literal))
    }

    /// A subject that could also stand within `<< >>`, or with `may_reify` off within `<<( )>>`.
    #[inline]
    pub fn simple_subject(&mut self, may_reify: bool) -> Result<Node<S::Node>> {
        let at = self.scan.position();
        match self.scan.peek(0) {
            b'<' if self.scan.peek(1) == b'<' && self.by_line && self.depths == [0; 2] => self.quoted_again(),
            b'<' if self.scan.peek(1) == b'<' => self.quoted(may_reify),
            b'[' if !self.by_line && self.scan.eat_empty("[", "]") => self.fresh_node(at),
            b'"' | b'\'' | b'0'..=b'9' => Err(ShapeError::LiteralSubject.at(&self.scan, at)),
            _ => self.resource("a subject (an IRI or a blank node)"),
        }
    }

    /// The same for an object.
    #[inline]
    pub fn simple_object(&mut self, may_reify: bool) -> Result<Node<S::Node>> {
        match self.literal()? {
            Some(literal) => Ok(literal),
            None if self.scan.sees("<<") || self.scan.sees("[") => self.simple_subject(may_reify),
            None => self.resource("an object (an IRI, a blank node or a literal)"),
        }
    }

    fn quoted_again(&mut self) -> Result<Node<S::Node>> {
        let (at, rest) = (self.scan.position(), self.scan.rest());
        if let Some((text, node)) = self.last_quoted.as_ref().filter(|(text, _)| rest.starts_with(text)) {
            self.scan.advance(text.len());
            return Ok(Node { at, ..node.clone() });
        }
        let node = self.quoted(true)?;
        // Under RDF 1.2, each `<< >>` is a new reifier.
        let is_repeatable = self.scope.reading != Reading::Rdf12;
        self.last_quoted = is_repeatable.then(|| (&rest[..self.scan.position() - at], node.clone()));
        Ok(node)
    }

    /// `<<( s p o )>>` or `<< s p o ~ r >>`.
    fn quoted(&mut self, may_reify: bool) -> Result<Node<S::Node>> {
        let at = self.scan.position();
        let is_term = self.scan.eat("<<(");
        let has_no_reifiers = self.by_line && self.options.conformant;
        if !is_term && (!may_reify || has_no_reifiers && self.scope.reading == Reading::Rdf12) {
            return Err(self
                .scan
                .error("a reified triple cannot stand here")
                .with_hint("write a triple term: <<( s p o )>>"));
        }
        if !is_term {
            self.scan.advance(2);
        }
        let [subject, predicate, object] = self.nested(true, |parser| {
            Ok([parser.simple_subject(!is_term)?, parser.predicate()?, parser.simple_object(!is_term)?])
        })?;
        let parts = [&subject, &predicate, &object];
        if is_term {
            self.scan.expect(")>>")?;
            self.note_form(at, true)?;
            return self.triple_term(at, parts);
        }
        let reifier = if self.by_line { None } else { self.reifier()? };
        self.scan.expect(">>")?;
        self.stand_in(at, parts, reifier)
    }

    /// `~` and the name after it, if they come next.
    pub fn reifier(&mut self) -> Result<Option<Node<S::Node>>> {
        let at = self.scan.position();
        if !self.scan.eat("~") {
            return Ok(None);
        }
        self.note_form(at, true)?;
        let named = match self.scan.eat_empty("[", "]") {
            true => None,
            false => self.named(|sink, scan, term| give(sink, scan, at, term))?,
        };
        named.map_or_else(|| self.fresh_node(at), Ok).map(Some)
    }

    /// What stands for a triple as the subject of its annotations: its reifier, or else what the reading says.
    pub fn stand_in(
        &mut self,
        at: usize,
        parts: Parts<'_, S>,
        reifier: Option<Node<S::Node>>,
    ) -> Result<Node<S::Node>> {
        let triple = self.triple_term(at, parts)?;
        let reifier = match reifier {
            Some(reifier) => reifier,
            None if self.scope.reading == Reading::Rdf12 => self.fresh_node(at)?,
            None => return self.note_form(at, false).map(|()| triple),
        };
        let reifies = self.node(at, TermRef::Iri(rdf::REIFIES))?;
        self.assert([&reifier, &reifies, &triple]).map(|()| reifier)
    }

    fn triple_term(&mut self, at: usize, parts: Parts<'_, S>) -> Result<Node<S::Node>> {
        self.check_shape(parts, true)?;
        let triples = 1 + parts[0].triples + parts[2].triples;
        if triples > MAX_NESTING {
            return Err(ShapeError::Oversized.at(&self.scan, at));
        }
        Ok(Node { value: self.sink.triple(parts.map(|node| &node.value)), at, triples })
    }

    #[inline]
    pub fn assert(&mut self, parts: Parts<'_, S>) -> Result<()> {
        self.check_shape(parts, false)?;
        self.sink.statement(parts.map(|node| &node.value), self.graph.as_ref());
        Ok(())
    }

    /// Both the text's reading and its destination's must allow it.
    #[inline]
    fn check_shape(&self, [subject, _, object]: Parts<'_, S>, is_quoted: bool) -> Result<()> {
        let check = |reading: Reading| reading.check_triple_terms(subject.triples > 0, object.triples > 0, is_quoted);
        check(self.options.reading).and_then(|()| check(self.scope.reading)).map_err(|error| {
            let culprit = if error == ShapeError::EdgeAsObject || subject.triples == 0 { object } else { subject };
            error.at(&self.scan, culprit.at)
        })
    }
}

/// IRIs differ most at their ends.
#[inline]
fn hash_of_end(token: &str) -> usize {
    let end = match token.as_bytes().last_chunk() {
        Some(&end) => u64::from_le_bytes(end),
        None => token.bytes().fold(0, |word, byte| word << 8 | u64::from(byte)),
    };
    ((end ^ token.len() as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 53) as usize
}

#[inline]
fn give<S: Sink>(sink: &mut S, scan: &Scanner<'_>, at: usize, term: TermRef<'_>) -> Result<Node<S::Node>> {
    match sink.term(term) {
        Ok(value) => Ok(Node { value, at, triples: 0 }),
        Err(refused) => Err(scan.error_at(at, refused.problem).with_hint(refused.hint)),
    }
}

impl<N> Node<N> {
    pub fn is_triple(&self) -> bool {
        self.triples > 0
    }
}
