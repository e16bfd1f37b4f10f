//! Cutting a stream into chunks of whole statements. This is the one step of a load that a single thread does, so it
//! parses only what it must: directives, graph names, and statements whose end is unclear.

use std::io::Read;
use std::sync::Arc;

use edgelore_model::lexical::Scanner;
use edgelore_model::{Prefixes, SyntaxError};

use super::parser::Parser;
use super::skim::{Skimmed, bad_statement_end, statement_end};
use super::{Chunk, Document, Place, Scope, rules};
use crate::encoding::not_utf8;
use crate::{Bytes, ReadError};

/// The longest statement, from its subject to its dot.
pub const LONGEST_STATEMENT: usize = 1 << 30;

/// The chunks of a text of the Turtle family. It ends after an error.
pub struct Splitter<'a> {
    /// Gone once all is read.
    bytes: Option<Bytes<'a>>,
    /// Starts with what has been read and is in no chunk yet, which is `pending` bytes long.
    buffer: Vec<u8>,
    pending: usize,
    document: Arc<Document>,
    scope: Scope,
    place: Place,
    /// Those of the next chunks.
    broken: Vec<u64>,
}

impl<'a> Splitter<'a> {
    pub fn new(bytes: Bytes<'a>, document: Arc<Document>) -> Self {
        let (scope, place) = (document.first_scope(), Place::default());
        Self { bytes: Some(bytes), buffer: Vec::new(), pending: 0, document, scope, place, broken: Vec::new() }
    }

    /// The prefixes that the chunks so far declare.
    pub fn declared(&self) -> Prefixes {
        self.scope.names.declared()
    }

    fn located(&self, error: SyntaxError) -> ReadError {
        error.shifted(self.place.lines, self.place.columns).in_source(&self.document.options.name).into()
    }

    fn next_chunk(&mut self, mut bytes: Bytes<'a>) -> Result<Chunk, ReadError> {
        loop {
            let is_last = self
                .fill(&mut bytes)
                .map_err(|cause| ReadError::Io { name: self.document.options.name.clone(), cause })?;
            let pending = &self.buffer[..self.pending];
            // Up to white space, so that neither a character nor a name is cut.
            let usable = match is_last {
                true => pending.len(),
                false => pending.iter().rposition(u8::is_ascii_whitespace).map_or(0, |at| at + 1),
            };
            if self.document.options.is_lax {
                self.replace_broken_bytes(usable)?;
            }
            let pending = &self.buffer[..self.pending];
            let text = simdutf8::compat::from_utf8(&pending[..usable])
                .map_err(|error| self.located(not_utf8(pending, error.valid_up_to())))?;
            let (end, scope) = if self.document.options.format.is_by_line() {
                self.whole_lines(text)
            } else {
                self.whole_statements(text, is_last)
            };
            if end > 0 || is_last {
                let text = text[..if is_last { usable } else { end }].to_owned();
                self.buffer.copy_within(text.len()..self.pending, 0);
                self.pending -= text.len();
                self.bytes = (!is_last).then_some(bytes);
                let (after, document) = (self.place.after(&text), self.document.clone());
                let (place, scope) =
                    (std::mem::replace(&mut self.place, after), std::mem::replace(&mut self.scope, scope));
                let broken = self.broken.drain(..self.broken.partition_point(|&at| at < after.bytes)).collect();
                return Ok(Chunk { document, scope, place, text, is_last, origins: Vec::new(), broken });
            }
            if pending.len() >= LONGEST_STATEMENT {
                let error = Scanner::new(text, 0, false).error("a statement may be at most 1 GiB long");
                return Err(
                    self.located(error.with_hint("look for a quote that is not closed, or split the statement"))
                );
            }
        }
    }

    /// Lets the text be cut and parsed, so that only the statements with such bytes are rejected.
    fn replace_broken_bytes(&mut self, length: usize) -> Result<(), ReadError> {
        const MOST: usize = 1_000_000;
        let mut at = 0;
        while let Err(error) = simdutf8::compat::from_utf8(&self.buffer[at..length]) {
            at += error.valid_up_to();
            if self.broken.len() == MOST {
                return Err(self.located(not_utf8(&self.buffer[..self.pending], at)));
            }
            self.buffer[at] = b'?';
            self.broken.push(self.place.bytes + at as u64);
        }
        Ok(())
    }

    /// Reads another chunk's worth, or as much again as is pending, and returns whether the text has ended.
    fn fill(&mut self, bytes: &mut Bytes<'a>) -> std::io::Result<bool> {
        let wanted = (self.pending + self.document.options.chunk_size.max(self.pending)).min(LONGEST_STATEMENT);
        while self.pending < wanted {
            // It grows by steps, so that a short text does not pay for a long buffer.
            if self.buffer.len() == self.pending {
                let length = (2 * self.pending + (4 << 10)).min(wanted);
                self.buffer.reserve_exact(length - self.pending);
                self.buffer.resize(length, 0);
            }
            let end = wanted.min(self.buffer.len());
            match bytes.read(&mut self.buffer[self.pending..end]) {
                Ok(0) => return Ok(true),
                Ok(count) => self.pending += count,
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(false)
    }

    /// Parses what stands at `at` for its effect on `scope` alone, and returns where the next token starts.
    fn parse_step(&self, text: &str, at: usize, scope: &Scope) -> Option<(usize, Scope)> {
        let mut nothing = ();
        let mut parser =
            Parser::new(&self.document, scope.clone(), &text[at..], self.place.bytes + at as u64, &mut nothing);
        parser.step().ok().map(|()| (at + parser.scan.position(), parser.scope))
    }

    fn whole_lines(&self, text: &str) -> (usize, Scope) {
        // A last CR may be half of a line end.
        let lines = text.strip_suffix('\r').unwrap_or(text).as_bytes();
        let end = memchr::memrchr2(b'\n', b'\r', lines).map_or(0, |at| at + 1);
        let mut scope = self.scope.clone();
        for at in memchr::memmem::find_iter(&lines[..end], "VERSION") {
            let before = text[..at].trim_end_matches([' ', '\t']);
            if before.is_empty() || before.ends_with(['\n', '\r']) {
                scope = self.parse_step(text, at, &scope).map_or(scope, |(_, after)| after);
            }
        }
        (end, scope)
    }

    fn whole_statements(&self, text: &str, is_last: bool) -> (usize, Scope) {
        let (bytes, has_graphs) = (text.as_bytes(), self.document.options.format.has_graphs());
        let (mut end, mut scope) = (0, self.scope.clone());
        loop {
            let scanner = Scanner::new(text, end, false);
            let (start, first) = (scanner.position(), scanner.peek(0) | 0x20);
            if rules::starts(&scanner) && !self.document.options.conformant {
                let mut after = scanner.clone();
                match rules::skip(&mut after, &mut Default::default()) {
                    Ok(_) if !after.is_done() => end = after.position(),
                    // It may be cut short. If it is wrong, the last chunk will say so.
                    _ => return (end, scope),
                }
                continue;
            }
            let is_directive = scanner.sees("@") || matches!(first, b'p' | b'b' | b'v') && !scanner.word().is_empty();
            let mut skimmed =
                if is_directive { Some(Skimmed::Unclear(start)) } else { statement_end(bytes, start, has_graphs) };
            if let Some(Skimmed::Unclear(_)) = skimmed
                && let Some((next, after)) = self.parse_step(text, start, &scope)
            {
                // At the very end, it may have passed half of a comment.
                if next == text.len() && !is_last {
                    return (end, scope);
                }
                (end, scope) = (next, after);
                continue;
            }
            // If the parser failed, the statement is cut short, or it is wrong and its chunk will say so.
            if self.document.options.is_lax && matches!(skimmed, Some(Skimmed::Unclear(_))) {
                skimmed =
                    bad_statement_end(bytes, start, scope.graph.is_some()).filter(|&at| at > start).map(Skimmed::End);
            }
            while let Some(Skimmed::Unclear(at)) = skimmed {
                skimmed = statement_end(bytes, at, has_graphs);
            }
            match skimmed {
                Some(Skimmed::End(at)) => end = at,
                _ => return (end, scope),
            }
        }
    }
}

impl Iterator for Splitter<'_> {
    type Item = Result<Chunk, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.bytes.take().map(|bytes| self.next_chunk(bytes))
    }
}

impl Place {
    pub fn after(self, text: &str) -> Self {
        let bytes = text.as_bytes();
        let lone_returns = memchr::memchr_iter(b'\r', bytes).filter(|&at| bytes.get(at + 1) != Some(&b'\n')).count();
        let lines = self.lines + (memchr::memchr_iter(b'\n', bytes).count() + lone_returns) as u64;
        let columns = match memchr::memrchr2(b'\n', b'\r', bytes) {
            Some(at) => text[at + 1..].chars().count() as u64,
            None => self.columns + text.chars().count() as u64,
        };
        Self { bytes: self.bytes + bytes.len() as u64, lines, columns }
    }
}
