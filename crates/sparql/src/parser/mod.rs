//! A recursive-descent parser that builds the algebra as it goes. This file holds its state, limits and entry points.

mod calls;
pub mod constants;
mod expressions;
mod groups;
mod mappings;
mod path_queries;
mod paths;
mod queries;
mod terms;
mod triples;
mod updates;

use std::collections::HashMap;
use std::sync::Arc;

use edgelore_model::lexical::{Names, Scanner, mixed_readings};
use edgelore_model::{Iri, MAX_NESTING, Prefixes, Reading, SyntaxError, Term};

use crate::algebra::{Aggregate, MappingClause, Prologue, Query, Request, Rule, Update, Variable};

type Result<T> = std::result::Result<T, SyntaxError>;

/// The greatest height of the algebra's tree, which a chain of OPTIONAL, BIND or `+` adds to with each link. It bounds
/// the stack that cloning or dropping the tree needs.
const MAX_HEIGHT: usize = 1000;

/// How to read a text.
#[derive(Clone, Debug)]
pub struct ParseOptions {
    /// What relative IRIs are resolved against, unless the text has `BASE`.
    pub base: Option<Iri>,
    /// Prefixes that the text need not declare.
    pub prefixes: Prefixes,
    /// The reading of the database, and of the text unless it says `VERSION "1.2"`.
    pub reading: Reading,
    /// Reads it as if it said that.
    pub is_rdf12: bool,
    /// Refuses the brace notation and the other extensions.
    pub conformant: bool,
    /// The IRIs that name aggregates rather than functions.
    pub aggregates: Vec<Iri>,
    /// The IRIs that name property functions rather than predicates.
    pub property_functions: Arc<[Iri]>,
    /// Gives the IRI of a function beyond SPARQL's that may be called by a bare name.
    pub bare_names: fn(&str) -> Option<Iri>,
    /// Refuses invalid IRIs.
    pub strict_iris: bool,
}

impl Default for ParseOptions {
    fn default() -> Self {
        let (prefixes, reading) = Default::default();
        Self {
            base: None,
            prefixes,
            reading,
            is_rdf12: false,
            conformant: false,
            aggregates: Vec::new(),
            property_functions: Arc::default(),
            bare_names: |_| None,
            strict_iris: true,
        }
    }
}

/// Reads a query or an update.
pub fn parse_request(text: &str, options: &ParseOptions) -> Result<Request> {
    Parser::read(text, options, Parser::request)
}

/// Reads a query.
pub fn parse_query(text: &str, options: &ParseOptions) -> Result<Query> {
    Parser::read(text, options, |parser| parser.declarations().and_then(|()| parser.query()))
}

/// Reads an update.
pub fn parse_update(text: &str, options: &ParseOptions) -> Result<Update> {
    Parser::read(text, options, Parser::update)
}

/// Reads one or more rules, with declarations before any of them.
pub fn parse_rules(text: &str, options: &ParseOptions) -> Result<(Prologue, Vec<Rule>)> {
    Parser::read(text, options, |parser| {
        let mut rules = vec![parser.rule()?];
        while !parser.scan.is_done() {
            rules.push(parser.rule()?);
        }
        Ok((parser.prologue(), rules))
    })
}

/// Reads the mappings of a document in SMS2.
pub fn parse_mappings(text: &str, options: &ParseOptions) -> Result<(Prologue, Vec<MappingClause>)> {
    Parser::read(text, options, |parser| parser.mappings().map(|mappings| (parser.prologue(), mappings)))
}

/// Reads one IRI, literal, labelled blank node or triple term.
pub fn parse_term(text: &str, options: &ParseOptions) -> Result<Term> {
    Parser::read(text, options, |parser| match parser.scan.sees("_:") {
        true => Ok(edgelore_model::BlankNode::new_unchecked(parser.scan.blank_node_label()?).into()),
        false => parser.constant(),
    })
}

struct Parser<'a> {
    scan: Scanner<'a>,
    options: &'a ParseOptions,
    names: Names,
    /// The reading of the text.
    reading: Reading,
    /// Whether it has had a bare `<< >>` or annotation, and whether a form of RDF 1.2.
    forms_seen: [bool; 2],
    depth: usize,
    /// At least the height of what has been built within the innermost [`Parser::measured`].
    height: usize,
    /// Numbers hidden variables, anonymous nodes and basic graph patterns.
    counter: usize,
    /// The basic graph pattern being read, and the one that each blank node label belongs to.
    block: usize,
    label_blocks: HashMap<&'a str, usize>,
    /// The aggregates of the SELECT being read, while one may come.
    aggregates: Option<Vec<(Variable, Aggregate)>>,
    buffer: String,
    notes: constants::Notes,
}

impl<'a> Parser<'a> {
    fn read<T>(text: &'a str, options: &'a ParseOptions, whole: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let text = if options.conformant { text } else { text.trim_start_matches('\u{FEFF}') };
        let mut parser = Self {
            scan: Scanner::new(text, 0, false),
            options,
            names: Names::new(options.base.as_ref(), &options.prefixes, options.strict_iris),
            reading: if options.is_rdf12 { Reading::Rdf12 } else { options.reading },
            forms_seen: [false; 2],
            depth: 0,
            height: 0,
            counter: 0,
            block: 0,
            label_blocks: HashMap::new(),
            aggregates: None,
            buffer: String::new(),
            notes: constants::Notes::default(),
        };
        let result = whole(&mut parser).and_then(|result| match parser.scan.is_done() {
            true => Ok(result),
            false => Err(parser.scan.expected("the end of the text")),
        });
        result.map_err(|error| match error.hint() {
            Some(_) => error,
            None => error.with_hint("look just before the mark for a missing '.', ';', bracket or keyword"),
        })
    }

    fn request(&mut self) -> Result<Request> {
        self.declarations()?;
        if queries::FORMS.iter().any(|form| self.scan.word().eq_ignore_ascii_case(form)) {
            self.query().map(Request::Query)
        } else {
            self.update().map(Request::Update)
        }
    }

    fn rule(&mut self) -> Result<Rule> {
        self.declarations()?;
        let start = self.scan.rest();
        let name = self.scan.eat_keyword("RULE").then(|| self.iri()).transpose()?;
        self.scan.expect_keyword("IF")?;
        let body = self.group()?;
        self.scan.expect_keyword("THEN")?;
        let head = self.quads(triples::Place::Template, false)?.into_iter().map(|quad| quad.triple).collect();
        let text = start[..start.len() - self.scan.rest().len()].trim_end().to_owned();
        self.scan.eat(".");
        Ok(Rule { name, body, head, text })
    }

    fn declarations(&mut self) -> Result<()> {
        loop {
            let at = self.scan.position();
            if self.scan.eat_keyword("PREFIX") {
                self.names.declare_prefix(&mut self.scan)?;
                self.note(at, || None);
            } else if self.scan.eat_keyword("BASE") {
                self.names.declare_base(&mut self.scan)?;
                self.note(at, || None);
            } else if self.scan.eat_keyword("VERSION") {
                self.reading = if self.scan.version()? { Reading::Rdf12 } else { self.reading };
            } else if self.scan.sees("@prefix") {
                return Err(self
                    .scan
                    .error("@prefix is Turtle, not SPARQL")
                    .with_hint("write PREFIX, with no dot at the end"));
            } else {
                return Ok(());
            }
        }
    }

    fn prologue(&self) -> Prologue {
        let mut prefixes = self.options.prefixes.clone();
        prefixes.extend(&self.names.declared());
        Prologue { base: self.names.base(), prefixes, reading: self.reading }
    }

    /// Records a form at `at` that belongs to RDF 1.2, or one whose meaning depends on the reading.
    fn note_form(&mut self, at: usize, is_rdf12: bool) -> Result<()> {
        self.forms_seen[usize::from(is_rdf12)] = true;
        if self.reading != Reading::Rdf12 && self.forms_seen == [true; 2] {
            Err(mixed_readings(&self.scan, at))
        } else {
            Ok(())
        }
    }

    fn next_number(&mut self) -> usize {
        self.counter += 1;
        self.counter
    }

    fn hidden_variable(&mut self) -> Variable {
        Variable::hidden(&format!("-{}", self.next_number()))
    }

    /// Reads something within brackets.
    fn nested<T>(&mut self, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_NESTING {
            let problem = format!("brackets may be nested at most {MAX_NESTING} deep");
            return Err(self.scan.error(problem).with_hint("flatten the query, or split it"));
        }
        self.depth += 1;
        let result = crate::deeper(|| self.measured(inside));
        self.depth -= 1;
        result
    }

    /// Reads something whose height does not add to that of its neighbours.
    fn measured<T>(&mut self, part: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let beside = std::mem::take(&mut self.height);
        let result = part(self)?;
        self.height = self.height.max(beside);
        Ok(result)
    }

    /// Counts one more level above what has been built.
    fn grow(&mut self) -> Result<()> {
        self.height += 1;
        if self.height <= MAX_HEIGHT {
            return Ok(());
        }
        let problem =
            format!("operators such as OPTIONAL, BIND or + may be chained or nested at most {MAX_HEIGHT} deep");
        Err(self.scan.error(problem).with_hint("use VALUES or UNION for long lists, or split the query"))
    }

    /// Reads one or more parts with `separator` between them, and joins them if there are several.
    fn separated<T>(&mut self, separator: &str, part: fn(&mut Self) -> Result<T>, join: fn(Vec<T>) -> T) -> Result<T> {
        let mut parts = vec![self.measured(part)?];
        while !self.scan.sees("|}") && self.scan.eat(separator) {
            parts.push(self.measured(part)?);
        }
        if parts.len() == 1 { Ok(parts.remove(0)) } else { self.grow().map(|()| join(parts)) }
    }
}
