//! Going on past bad statements. Each is left out whole, from its subject to its dot, so that it can be mended and added.

use std::sync::atomic::Ordering;

use edgelore_model::lexical::Scanner;
use edgelore_model::{Reading, SyntaxError, TermRef};

use super::parser::Parser;
use super::{Chunk, Refused, Sink, skim};

/// With its graph.
type Statement<N> = ([N; 3], Option<N>);

/// Holds statements back until all that was written with them has been read.
struct Held<'a, S: Sink> {
    sink: &'a mut S,
    statements: Vec<Statement<S::Node>>,
}

impl<S: Sink> Sink for Held<'_, S> {
    type Node = S::Node;

    fn term(&mut self, term: TermRef<'_>) -> Result<S::Node, Refused> {
        self.sink.term(term)
    }

    fn triple(&mut self, parts: [&S::Node; 3]) -> S::Node {
        self.sink.triple(parts)
    }

    fn statement(&mut self, parts: [&S::Node; 3], graph: Option<&S::Node>) {
        self.statements.push((parts.map(Clone::clone), graph.cloned()));
    }
}

impl Chunk {
    pub(super) fn parse_laxly(&self, sink: &mut impl Sink) -> Result<(), SyntaxError> {
        let (options, mut held, mut place) =
            (&self.document.options, Held { sink, statements: Vec::new() }, self.place);
        let mut parser = Parser::new(&self.document, self.scope.clone(), &self.text, place.bytes, &mut held);
        parser.start(self.is_last).map_err(|error| self.located(error, place))?;
        while !parser.scan.is_done() {
            let (text, start, invalid) = (parser.scan.text(), parser.scan.position(), parser.invalid_iris.len());
            let graph = parser.scope.graph.clone();
            let Err(error) = parser.step() else {
                let Held { sink, statements } = &mut *parser.sink;
                statements.drain(..).for_each(|(parts, graph)| sink.statement(parts.each_ref(), graph.as_ref()));
                continue;
            };
            let end = match parser.by_line {
                true => text[start..].find(['\n', '\r']).map(|length| start + length),
                false => skim::bad_statement_end(text.as_bytes(), start, graph.is_some()),
            };
            let (end, error) = (end.unwrap_or(text.len()), self.located(error, place));
            // What follows a lost directive, or a text of two readings, would be misread.
            let is_mixed = self.document.forms_seen.iter().all(|seen| seen.load(Ordering::SeqCst));
            if end == start
                || !parser.by_line && has_directive(&text[start..end])
                || is_mixed && parser.scope.reading != Reading::Rdf12
            {
                return Err(error);
            }
            let (position, scope) = ((self.document.number, place.bytes), (&parser.scope.names, graph.as_ref()));
            options.remarks.reject(position, scope, &options.name, &text[start..end], error)?;
            parser.sink.statements.clear();
            parser.invalid_iris.truncate(invalid);
            self.note_invalid_iris(&mut parser, place);
            // An error counts the lines before it, so each starts the count anew.
            place = place.after(&text[..end]);
            (parser.scan, parser.offset) = (Scanner::new(&text[end..], 0, parser.by_line), place.bytes);
            parser.enter_graph(graph).map_err(|error| self.located(error, place))?;
        }
        self.note_invalid_iris(&mut parser, place);
        if parser.end().is_err() {
            options.remarks.warn(format!("{} ends within a graph, so it may be cut short", options.name));
        }
        Ok(())
    }
}

fn has_directive(text: &str) -> bool {
    text.split(['\n', '\r']).filter_map(|line| line.split([' ', '\t', '<']).find(|word| !word.is_empty())).any(|word| {
        ["prefix", "base", "version"].iter().any(|known| word.trim_start_matches('@').eq_ignore_ascii_case(known))
    })
}
