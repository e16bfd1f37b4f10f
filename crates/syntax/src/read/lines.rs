//! The grammar of N-Triples and N-Quads.

use super::Sink;
use super::parser::{Parser, Result};

impl<S: Sink> Parser<'_, S> {
    /// Reads one line, which may be empty.
    pub fn line(&mut self) -> Result<()> {
        match self.scan.peek(0) {
            b'\n' | b'\r' => {}
            b'V' if self.scan.eat_word("VERSION") => self.version()?,
            _ => self.line_statement()?,
        }
        match self.scan.peek(0) {
            b'\n' | b'\r' => self.scan.advance(1),
            _ if self.scan.is_done() => {}
            _ => return Err(self.scan.expected("the end of the line")),
        }
        Ok(())
    }

    fn line_statement(&mut self) -> Result<()> {
        // A reified triple states something as it is read, so its graph, which comes last, must be known first.
        if self.document.grammar.has_graphs() && self.scope.reading == edgelore_model::Reading::Rdf12 {
            self.look_ahead_for_graph()?;
        }
        let [subject, predicate, object] = [self.simple_subject(true)?, self.predicate()?, self.simple_object(true)?];
        self.graph_name()?;
        self.assert([&subject, &predicate, &object])?;
        self.dot("'.'")
    }

    fn graph_name(&mut self) -> Result<()> {
        let is_named = self.document.grammar.has_graphs() && matches!(self.scan.peek(0), b'<' | b'_');
        self.graph = if is_named { Some(self.resource("a graph name")?.value) } else { None };
        Ok(())
    }

    fn look_ahead_for_graph(&mut self) -> Result<()> {
        let rest = self.scan.rest().as_bytes();
        let line = &rest[..memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())];
        if !line.windows(3).any(|three| three.starts_with(b"<<") && three[2] != b'(') {
            return Ok(());
        }
        let mut nothing = ();
        let mut ahead = Parser::new(self.document, self.scope.clone(), "", self.offset, &mut nothing);
        ahead.scan = self.scan.clone();
        ahead.simple_subject(true)?;
        ahead.predicate()?;
        ahead.simple_object(true)?;
        let start = self.scan.clone();
        self.scan.advance(ahead.scan.position() - start.position());
        self.graph_name()?;
        self.scan = start;
        Ok(())
    }
}
