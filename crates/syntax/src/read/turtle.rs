//! The grammar of Turtle and TriG, with annotations and Stardog's brace notation.

use edgelore_model::lexical::Scanner;
use edgelore_model::vocab::rdf;
use edgelore_model::{BlankNode, GraphName, TermRef};

use super::parser::{Node, Parser, Parts, Result};
use super::{Sink, rules, skim};
use crate::RdfFormat;

impl<'a, S: Sink> Parser<'a, S> {
    pub fn turtle_step(&mut self) -> Result<()> {
        if rules::starts(&self.scan) && !self.options.conformant {
            return self.rule();
        }
        if self.scope.graph.is_some() {
            if !self.scan.sees("}") {
                self.triples()?;
            }
            if self.scan.eat("}") {
                return self.enter_graph(None);
            }
            return self.dot("'.', ';', ',' or '}'");
        }
        if self.directive()? || self.options.format.has_graphs() && self.graph_start()? {
            return Ok(());
        }
        let start = self.scan.clone();
        let result = self.triples().and_then(|()| self.dot("'.', ';' or ','"));
        result.map_err(|error| {
            self.scan = start;
            match self.graph_start().inspect(|_| _ = self.enter_graph(None)) {
                Ok(true) if self.options.format != RdfFormat::N3 => {
                    error.with_hint("this looks like a named graph, which needs the format TriG (.trig)")
                }
                _ => error,
            }
        })
    }

    /// Takes a directive if one comes next.
    fn directive(&mut self) -> Result<bool> {
        let has_mark = self.scan.peek(0) == b'@';
        let mut takes = |marked: &str| match has_mark {
            true => !self.scan.peek(marked.len()).is_ascii_alphanumeric() && self.scan.eat(marked),
            false => self.scan.eat_keyword(&marked[1..]),
        };
        if takes("@prefix") {
            let (names, scan) = self.names_and_scanner();
            names.declare_prefix(scan)?;
        } else if takes("@base") {
            let (names, scan) = self.names_and_scanner();
            names.declare_base(scan)?;
        } else if takes("@version") {
            self.version()?;
        } else if has_mark {
            return Err(self.scan.expected("@prefix, @base or @version"));
        } else {
            return Ok(false);
        }
        if has_mark { self.dot("'.' after the directive").map(|()| true) } else { Ok(true) }
    }

    /// Takes a graph's name and opening brace if they come next.
    fn graph_start(&mut self) -> Result<bool> {
        let start = self.scan.clone();
        let has_keyword = self.scan.eat_keyword("GRAPH");
        let name = if self.scan.eat_empty("[", "]") {
            // The splitter reads this too, and must come to the same label.
            let label = format!("{}{:x}g", self.document.label_prefix, self.offset + start.position() as u64);
            Some(BlankNode::new_unchecked(label).into())
        } else if self.scan.sees("<<") {
            None
        } else {
            self.named(|_, scan, term| Ok(scan.sees("{").then(|| term.into_owned())))?
                .flatten()
                .and_then(GraphName::from_term)
        };
        if (name.is_some() || self.scan.position() == start.position()) && self.scan.eat("{") {
            return self.enter_graph(Some(name.unwrap_or_default())).map(|()| true);
        }
        if has_keyword {
            return Err(self.scan.expected("a graph name and '{'"));
        }
        self.scan = start;
        Ok(false)
    }

    pub fn enter_graph(&mut self, graph: Option<GraphName>) -> Result<()> {
        let name = graph.as_ref().and_then(GraphName::as_term);
        self.graph = name.map(|name| self.node(self.scan.position(), name)).transpose()?.map(|node| node.value);
        self.scope.graph = graph;
        Ok(())
    }

    fn triples(&mut self) -> Result<()> {
        let is_quoted = self.scan.sees("<<") && !self.scan.sees("<<(");
        let is_described = self.scan.sees("[") && !self.scan.clone().eat_empty("[", "]");
        let subject = if is_described || self.scan.sees("(") { self.object()? } else { self.simple_subject(true)? };
        // A reifier or `[ p o ]` has said something already; a quoted triple has not.
        let may_stand_alone = is_described || is_quoted && !subject.is_triple();
        if may_stand_alone && !self.sees_verb() { Ok(()) } else { self.properties(&subject) }
    }

    fn sees_verb(&self) -> bool {
        !matches!(self.scan.peek(0), 0 | b'.' | b']' | b'}' | b'|')
    }

    fn properties(&mut self, subject: &Node<S::Node>) -> Result<()> {
        loop {
            let predicate = self.predicate()?;
            self.objects(subject, &predicate)?;
            if !self.scan.sees(";") {
                return Ok(());
            }
            while self.scan.eat(";") {}
            if !self.sees_verb() {
                return Ok(());
            }
        }
    }

    fn objects(&mut self, subject: &Node<S::Node>, predicate: &Node<S::Node>) -> Result<()> {
        let braces = self.skip_braces()?;
        loop {
            let object = self.object()?;
            let parts = [subject, predicate, &object];
            self.assert(parts)?;
            if let Some(braces) = &braces {
                self.annotate_from(braces.clone(), parts)?;
            }
            while self.scan.sees("~") || self.scan.sees("{|") {
                let (at, reifier) = (self.scan.position(), self.reifier()?);
                let about = self.stand_in(at, parts, reifier)?;
                if self.scan.sees("{|") {
                    self.annotation(&about, "{|", "|}")?;
                }
            }
            if !self.scan.eat(",") {
                return Ok(());
            }
        }
    }

    /// Braces come before the objects that they annotate, so they are passed over now and read after each object.
    #[inline]
    fn skip_braces(&mut self) -> Result<Option<Scanner<'a>>> {
        if !self.scan.sees("{")
            || self.scan.sees("{|")
            || self.options.conformant
            || self.options.format == RdfFormat::N3
        {
            return Ok(None);
        }
        let start = self.scan.clone();
        let unclosed = || start.error("these braces are not closed").with_hint("write it as :s :p { :key :value } :o");
        self.scan.advance(skim::braces_length(start.rest().as_bytes()).ok_or_else(unclosed)?);
        Ok(Some(start))
    }

    fn annotate_from(&mut self, braces: Scanner<'a>, parts: Parts<'_, S>) -> Result<()> {
        let at = braces.position();
        let after_object = std::mem::replace(&mut self.scan, braces);
        let about = self.stand_in(at, parts, None)?;
        self.annotation(&about, "{", "}")?;
        // Nested braces before object lists multiply, so a short text could otherwise fill the disk.
        self.repeats_left = self.repeats_left.checked_sub(self.scan.position() - at).ok_or_else(|| {
            let problem = "braces before object lists may repeat at most 16 MiB of text, plus 16 times their chunk";
            self.scan.error_at(at, problem).with_hint("nest them less deeply, or split the object list")
        })?;
        self.scan = after_object;
        Ok(())
    }

    fn annotation(&mut self, about: &Node<S::Node>, open: &str, close: &str) -> Result<()> {
        self.scan.expect(open)?;
        self.nested(false, |parser| parser.properties(about))?;
        self.scan.expect(close)
    }

    #[inline]
    fn object(&mut self) -> Result<Node<S::Node>> {
        let at = self.scan.position();
        if self.scan.eat("(") {
            return self.nested(false, |parser| parser.list(at));
        }
        if !self.scan.eat("[") {
            return self.simple_object(true);
        }
        let node = self.fresh_node(at)?;
        if !self.scan.sees("]") {
            self.nested(false, |parser| parser.properties(&node))?;
        }
        self.scan.expect("]").map(|()| node)
    }

    fn list(&mut self, at: usize) -> Result<Node<S::Node>> {
        let next_cell = |parser: &mut Self| match parser.scan.eat(")") {
            true => parser.node(at, TermRef::Iri(rdf::NIL)).map(|nil| (nil, true)),
            false => parser.fresh_node(at).map(|cell| (cell, false)),
        };
        let (head, mut is_end) = next_cell(self)?;
        let mut cell = head.clone();
        while !is_end {
            let (first, item) = (self.node(at, TermRef::Iri(rdf::FIRST))?, self.object()?);
            self.assert([&cell, &first, &item])?;
            let (rest, next) = (self.node(at, TermRef::Iri(rdf::REST))?, next_cell(self)?);
            self.assert([&cell, &rest, &next.0])?;
            (cell, is_end) = next;
        }
        Ok(head)
    }
}
