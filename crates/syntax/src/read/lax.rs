//! Going on past bad statements. Each is left out whole, from its subject to its dot, so that it can be mended and added.

use std::sync::atomic::Ordering;

use edgelore_model::lexical::Scanner;
use edgelore_model::{Reading, SyntaxError, TermRef};

use super::parser::Parser;
use super::{Chunk, Refused, Scope, Sink, skim};
use crate::encoding::NOT_UTF8;

const LINE_ENDS: [char; 2] = ['\n', '\r'];
const UNCLOSED: &str = "this string has no closing quote";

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
            let result = parser.step();
            let end = match result {
                Ok(()) => parser.scan.position(),
                Err(ref error) => {
                    self.end_of_bad(&parser.scope, text, start, error).map_err(|error| self.located(error, place))?
                }
            };
            let broken = self.broken.get(self.broken.partition_point(|&at| at < place.bytes + start as u64));
            let broken =
                broken.map(|at| (at - place.bytes) as usize).filter(|&at| at < end && !is_in_comment(&text[start..at]));
            let error = match (broken, result) {
                (Some(at), _) => SyntaxError::at(text, at, "the text is not valid UTF-8").with_hint(NOT_UTF8),
                (None, Err(error)) => error,
                (None, Ok(())) => {
                    let Held { sink, statements } = &mut *parser.sink;
                    statements.drain(..).for_each(|(parts, graph)| sink.statement(parts.each_ref(), graph.as_ref()));
                    continue;
                }
            };
            let (error, statement) = (self.located(error, place), text[start..end].trim_end());
            // What follows would be misread.
            if parser.scope.graph != graph && broken.is_some() || !parser.by_line && has_directive(statement) {
                return Err(error.with_hint("lax reading cannot go on past a directive or a graph's brace; correct it"));
            }
            let scope = Scope { graph: graph.clone(), ..parser.scope.clone() };
            options.remarks.reject((self.document.number, place.bytes), &self.document, scope, statement, error)?;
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

    /// Where the bad statement at `start` ends. It gives the error back if it is not safe to go on.
    fn end_of_bad(&self, scope: &Scope, text: &str, start: usize, error: &SyntaxError) -> Result<usize, SyntaxError> {
        /// A file that is cut off ends in fewer lines of one statement than this.
        const MOST_UNENDED: usize = 100;
        let line_end = |from: usize| text[from..].find(LINE_ENDS).map_or(text.len(), |length| from + length);
        let is_mixed =
            self.document.forms_seen.iter().all(|seen| seen.load(Ordering::SeqCst)) && scope.reading != Reading::Rdf12;
        let found = match self.document.grammar.is_by_line() {
            true => Some(line_end(start)),
            false => skim::bad_statement_end(text.as_bytes(), start, scope.graph.is_some()),
        };
        let end = found.unwrap_or(text.len());
        if is_mixed || end == start {
            return Err(error.clone());
        } else if found.is_none() && text[start..].split(LINE_ENDS).nth(MOST_UNENDED).is_some() {
            return Err(error
                .clone()
                .with_hint("its end cannot be found, so all that follows would be lost; close its quote or brace"));
        }
        // Stray quotes hide a statement's dot, or lay one bare. Either way it ends with its line.
        let is_safe = |skipped: &str| !skipped.contains(['{', '}']) && !has_directive(skipped);
        let own_line = (error.message() == UNCLOSED).then(|| {
            text.split_inclusive(LINE_ENDS).scan(0, |end, line| {
                *end += line.len();
                Some((*end, line))
            })
        });
        let is_open = |(at, line): &(usize, &str)| *at > start && line.matches('"').count() % 2 == 1;
        if let Some((at, line)) = own_line.and_then(|lines| lines.take_while(|(at, _)| *at < end).find(is_open))
            && line.trim_end().ends_with('.')
            && !text[start..at].contains("\"\"\"")
            && is_safe(&text[at..end])
        {
            return Ok(at);
        }
        let rest = &text[end..text.floor_char_boundary(end + 1000)];
        let rest = rest
            .split_once(LINE_ENDS)
            .map(|(rest, _)| rest)
            .or(Some(rest).filter(|rest| end + rest.len() == text.len()));
        let is_inside_quotes = |rest: &&str| {
            rest.matches('"').count() > 0 && text[start..end].contains('"') && rest.trim_end().ends_with('.')
        };
        Ok(end + rest.filter(is_inside_quotes).filter(|rest| is_safe(rest)).map_or(0, str::len))
    }
}

/// Whether the end of `before`, which starts at a token, is within a comment.
fn is_in_comment(before: &str) -> bool {
    let line = before.rsplit(LINE_ENDS).next().unwrap_or_default();
    !before.contains("\"\"\"") && line.trim_start().starts_with('#')
        || line.rsplit_once(". #").is_some_and(|(code, _)| code.matches('"').count() % 2 == 0)
}

fn has_directive(text: &str) -> bool {
    let is_one = |line: &str| {
        let (word, rest) = line.trim_start().split_once([' ', '\t']).unwrap_or((line.trim(), ""));
        match (word.to_ascii_lowercase().as_str(), rest.trim_start()) {
            ("prefix", rest) => rest.split_once(':').is_some_and(|(_, after)| after.trim_start().starts_with('<')),
            ("base", rest) => rest.starts_with('<'),
            ("version", rest) => rest.starts_with(['"', '\'']),
            (word, _) => ["@prefix", "@base", "@version"].iter().any(|known| word.starts_with(known)),
        }
    };
    text.split("\"\"\"").step_by(2).flat_map(|code| code.split(LINE_ENDS)).any(is_one)
}
