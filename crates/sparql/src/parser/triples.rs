//! Triple patterns and templates, with their abbreviations: lists, `[ ]`, quoted triples, reifiers and annotations.

use edgelore_model::vocab::rdf;
use edgelore_model::{BlankNode, Iri, Reading, Term};

use super::constants::Role;
use super::terms::is_triple;
use super::{Parser, Result};
use crate::algebra::{Path, Pattern, TermPattern, TriplePattern, Variable};

/// Nested braces before object lists multiply, so a short text could otherwise fill the memory.
const MOST_REPEATED: usize = 100_000;

/// Where triples stand, which decides what they may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Where,
    /// Of CONSTRUCT or INSERT.
    Template,
    DeleteTemplate,
    InsertData,
    DeleteData,
}

/// The triples and paths read so far.
pub struct Block {
    place: Place,
    pub triples: Vec<TriplePattern>,
    /// Each path, and how many triples came before it.
    paths: Vec<(usize, Pattern)>,
}

impl Block {
    pub fn new(place: Place) -> Self {
        Self { place, triples: Vec::new(), paths: Vec::new() }
    }

    /// Takes out what it holds, in written order.
    pub fn take_patterns(&mut self) -> Vec<Pattern> {
        let mut patterns = Vec::new();
        for (before, path) in self.paths.drain(..).rev().map(|(before, path)| (before, Some(path))).chain([(0, None)]) {
            let after = self.triples.split_off(before);
            patterns.extend((!after.is_empty()).then_some(Pattern::Bgp(after)).into_iter().chain(path));
        }
        patterns.reverse();
        patterns
    }
}

#[derive(Clone)]
enum Verb {
    Simple(TermPattern),
    Path(Path),
}

fn has_literal_subject(triple: &TriplePattern) -> bool {
    let is_within = |end: &TermPattern| matches!(end, TermPattern::Triple(inner) if has_literal_subject(inner));
    matches!(triple.subject, TermPattern::Term(Term::Literal(_)))
        || is_within(&triple.subject)
        || is_within(&triple.object)
}

fn vocabulary(iri: &str) -> TermPattern {
    TermPattern::Term(Iri::new_unchecked(iri).into())
}

impl Parser<'_> {
    /// A subject and what is said about it.
    pub(super) fn subject_with_properties(&mut self, block: &mut Block) -> Result<()> {
        let (at, before) = (self.scan.position(), (block.triples.len(), block.paths.len()));
        self.notes.role = Role::Subject;
        let subject = self.node(block)?;
        // `[ ... ]`, a list and a reified triple say something by themselves.
        if before != (block.triples.len(), block.paths.len()) && !self.sees_verb() {
            return Ok(());
        }
        self.properties(&subject, at, block)
    }

    fn sees_verb(&self) -> bool {
        match self.scan.word() {
            "" => !matches!(self.scan.peek(0), 0 | b'.' | b';' | b']' | b'{' | b'}' | b'|'),
            word => word == "a",
        }
    }

    /// `at` is where the subject stands.
    fn properties(&mut self, subject: &TermPattern, at: usize, block: &mut Block) -> Result<()> {
        loop {
            self.measured(|parser| parser.verb_with_objects(subject, at, block))?;
            if !self.scan.sees(";") {
                return Ok(());
            }
            while self.scan.eat(";") {}
            if !self.sees_verb() {
                return Ok(());
            }
        }
    }

    fn verb(&mut self, place: Place) -> Result<Verb> {
        if place != Place::Where || matches!(self.scan.peek(0), b'?' | b'$') {
            return self.simple_verb(place).map(Verb::Simple);
        }
        Ok(match self.path()? {
            Path::Predicate(iri) => Verb::Simple(TermPattern::Term(iri.into())),
            path => Verb::Path(path),
        })
    }

    fn simple_verb(&mut self, place: Place) -> Result<TermPattern> {
        self.check_variable(place)?;
        self.variable_or(Self::predicate_iri)
    }

    fn verb_with_objects(&mut self, subject: &TermPattern, subject_at: usize, block: &mut Block) -> Result<()> {
        let verb = self.verb(block.place)?;
        self.notes.role = Role::Object;
        // Braces annotate each object that follows, so what they say is kept, about a placeholder.
        let (braces_at, mut braces) = (self.scan.position(), None);
        if self.scan.sees("{") && !self.scan.sees("{|") && !self.options.conformant {
            let (placeholder, mut said) = (TermPattern::Variable(self.hidden_variable()), Block::new(block.place));
            self.annotation(&placeholder, "{", "}", &mut said)?;
            braces = Some((placeholder, said));
        }
        loop {
            let (at, first) = (self.scan.position(), block.triples.len());
            let object = self.node(block)?;
            match verb.clone() {
                Verb::Simple(predicate) => {
                    let triple = TriplePattern { subject: subject.clone(), predicate, object };
                    self.add(if is_triple(&triple.object) { at } else { subject_at }, triple.clone(), block)?;
                    // Keep the written order, which is that of the columns of SELECT *.
                    block.triples[first..].rotate_right(1);
                    if let Some((placeholder, said)) = &braces {
                        let about = self.stand_in(braces_at, &triple, None, block)?;
                        self.repeat(braces_at, said, [placeholder, &about], block)?;
                    }
                    self.annotations(&triple, block)?;
                }
                Verb::Path(_) if braces.is_some() || self.scan.sees("{|") || self.scan.sees("~") => {
                    let hint = "only a single edge has properties; spell the path out as triple patterns";
                    return Err(self.scan.error_at(at, "a property path cannot be annotated").with_hint(hint));
                }
                Verb::Path(path) => {
                    block.paths.push((block.triples.len(), Pattern::Path { subject: subject.clone(), path, object }))
                }
            }
            if !self.scan.eat(",") {
                return Ok(());
            }
        }
    }

    /// Adds what braces `said` about a placeholder, with the second of `swap` in its place.
    fn repeat(&self, at: usize, said: &Block, swap: [&TermPattern; 2], block: &mut Block) -> Result<()> {
        if block.triples.len() + said.triples.len() > MOST_REPEATED.max(self.scan.position()) {
            let problem = format!("braces before object lists may expand to at most {MOST_REPEATED} triples");
            return Err(self.scan.error_at(at, problem).with_hint("nest them less deeply"));
        }
        for (before, path) in &said.paths {
            if let Pattern::Path { subject, path, object } = path.clone() {
                let path = Pattern::Path { subject: self.swapped(at, &subject, swap)?, path, object };
                block.paths.push((block.triples.len() + before, path));
            }
        }
        for triple in &said.triples {
            self.add(at, self.swapped_triple(at, triple, swap)?, block)?;
        }
        Ok(())
    }

    fn swapped_triple(&self, at: usize, triple: &TriplePattern, swap: [&TermPattern; 2]) -> Result<TriplePattern> {
        let (subject, object) = (self.swapped(at, &triple.subject, swap)?, self.swapped(at, &triple.object, swap)?);
        Ok(TriplePattern { subject, predicate: triple.predicate.clone(), object })
    }

    fn swapped(&self, at: usize, term: &TermPattern, swap @ [old, new]: [&TermPattern; 2]) -> Result<TermPattern> {
        match term {
            TermPattern::Triple(triple) => self.quoted(at, self.swapped_triple(at, triple, swap)?),
            _ => Ok(if term == old { new } else { term }.clone()),
        }
    }

    /// Any `~ reifier` and `{| |}` after an object.
    fn annotations(&mut self, triple: &TriplePattern, block: &mut Block) -> Result<()> {
        while self.scan.sees("~") || self.scan.sees("{|") {
            let at = self.scan.position();
            let reifier = self.reifier(block.place)?;
            let about = self.stand_in(at, triple, reifier, block)?;
            if self.scan.sees("{|") {
                self.annotation(&about, "{|", "|}", block)?;
            }
        }
        Ok(())
    }

    fn annotation(&mut self, about: &TermPattern, open: &str, close: &str, block: &mut Block) -> Result<()> {
        let at = self.scan.position();
        self.scan.expect(open)?;
        self.nested(|parser| parser.properties(about, at, block))?;
        self.scan.expect(close)
    }

    /// `~` and the name after it, if they come next.
    fn reifier(&mut self, place: Place) -> Result<Option<TermPattern>> {
        let at = self.scan.position();
        if !self.scan.eat("~") {
            return Ok(None);
        }
        self.note_form(at, true)?;
        let is_named = matches!(self.scan.peek(0), b'?' | b'$' | b'<' | b'_' | b'[')
            || self.scan.clone().prefixed_name().is_some();
        if is_named { self.plain_node(place) } else { self.fresh_node(at, place) }.map(Some)
    }

    /// What stands for `triple` as the subject of its annotations: its reifier, or else what the reading says.
    fn stand_in(
        &mut self,
        at: usize,
        triple: &TriplePattern,
        reifier: Option<TermPattern>,
        block: &mut Block,
    ) -> Result<TermPattern> {
        let object = self.quoted(at, triple.clone())?;
        let subject = match reifier {
            Some(reifier) => reifier,
            None if self.reading == Reading::Rdf12 => self.fresh_node(at, block.place)?,
            None => return self.note_form(at, false).map(|()| object),
        };
        self.add(at, TriplePattern { subject: subject.clone(), predicate: vocabulary(rdf::REIFIES), object }, block)?;
        Ok(subject)
    }

    fn quoted(&self, at: usize, triple: TriplePattern) -> Result<TermPattern> {
        self.check_shape(at, &triple, true)?;
        self.triple_term(at, triple)
    }

    fn add(&self, at: usize, triple: TriplePattern, block: &mut Block) -> Result<()> {
        self.check_shape(at, &triple, false)?;
        if block.place == Place::InsertData {
            // A template may skip what cannot be stored, but data that is spelled out must not vanish.
            let as_subject = is_triple(&triple.subject) && self.options.reading == Reading::Rdf12;
            let is_literal = has_literal_subject(&triple);
            if !self.options.conformant && (as_subject || is_literal) {
                use edgelore_model::ShapeError::{LiteralSubject, TripleAsSubject};
                return Err(if is_literal { LiteralSubject } else { TripleAsSubject }.at(&self.scan, at));
            }
        }
        block.triples.push(triple);
        Ok(())
    }

    /// SPARQL 1.2 lets a pattern have what RDF 1.2 cannot, and match nothing. Edge properties refuse it.
    fn check_shape(&self, at: usize, triple: &TriplePattern, quoted: bool) -> Result<()> {
        match self.options.reading {
            Reading::Rdf12 => Ok(()),
            reading => reading
                .check_triple_terms(is_triple(&triple.subject), is_triple(&triple.object), quoted)
                .map_err(|error| error.at(&self.scan, at)),
        }
    }

    /// A subject or object.
    fn node(&mut self, block: &mut Block) -> Result<TermPattern> {
        let at = self.scan.position();
        if self.scan.eat_empty("(", ")") {
            Ok(vocabulary(rdf::NIL))
        } else if self.scan.eat("(") {
            self.nested(|parser| parser.list(at, block))
        } else if !self.scan.clone().eat_empty("[", "]") && self.scan.eat("[") {
            let node = self.fresh_node(at, block.place)?;
            self.nested(|parser| parser.properties(&node, at, block))?;
            self.scan.expect("]").map(|()| node)
        } else {
            self.quotable_node(true, block)
        }
    }

    fn list(&mut self, at: usize, block: &mut Block) -> Result<TermPattern> {
        let head = self.fresh_node(at, block.place)?;
        let mut cell = head.clone();
        self.notes.role = Role::Object;
        loop {
            let (at, object) = (self.scan.position(), self.node(block)?);
            self.add(at, TriplePattern { subject: cell.clone(), predicate: vocabulary(rdf::FIRST), object }, block)?;
            let is_last = self.scan.eat(")");
            let rest = if is_last { vocabulary(rdf::NIL) } else { self.fresh_node(at, block.place)? };
            let subject = std::mem::replace(&mut cell, rest.clone());
            self.add(at, TriplePattern { subject, predicate: vocabulary(rdf::REST), object: rest }, block)?;
            if is_last {
                return Ok(head);
            }
        }
    }

    /// What may stand within `<< >>`, or with `may_reify` off within `<<( )>>`.
    fn quotable_node(&mut self, may_reify: bool, block: &mut Block) -> Result<TermPattern> {
        let at = self.scan.position();
        let is_term = self.scan.eat("<<(");
        if !(is_term || may_reify && self.scan.eat("<<")) {
            return self.plain_node(block.place);
        }
        let triple = self.nested(|parser| {
            parser.notes.role = Role::Subject;
            let (subject, predicate) = (parser.quotable_node(!is_term, block)?, parser.simple_verb(block.place)?);
            parser.notes.role = Role::Object;
            Ok(TriplePattern { subject, predicate, object: parser.quotable_node(!is_term, block)? })
        })?;
        if is_term {
            self.scan.expect(")>>")?;
            self.note_form(at, true)?;
            return self.quoted(at, triple);
        }
        let reifier = self.reifier(block.place)?;
        self.scan.expect(">>")?;
        self.stand_in(at, &triple, reifier, block)
    }

    /// A variable, IRI, literal or blank node.
    fn plain_node(&mut self, place: Place) -> Result<TermPattern> {
        let at = self.scan.position();
        if self.scan.eat_empty("[", "]") {
            return self.fresh_node(at, place);
        }
        if !self.scan.sees("_:") {
            self.check_variable(place)?;
            return self.simple_term();
        }
        let label = self.scan.blank_node_label()?;
        if matches!(place, Place::Where | Place::InsertData)
            && *self.label_blocks.entry(label).or_insert(self.block) != self.block
        {
            let problem = format!("the blank node _:{label} is already used in another group or operation");
            return Err(self.scan.error_at(at, problem).with_hint("use a variable, or another label"));
        }
        self.blank_node(at, label, place)
    }

    fn fresh_node(&mut self, at: usize, place: Place) -> Result<TermPattern> {
        let label = format!("-{}", self.next_number());
        self.blank_node(at, &label, place)
    }

    fn blank_node(&self, at: usize, label: &str, place: Place) -> Result<TermPattern> {
        match place {
            Place::Where => Ok(TermPattern::Variable(Variable::hidden(label))),
            Place::Template | Place::InsertData => Ok(TermPattern::BlankNode(BlankNode::new_unchecked(label))),
            Place::DeleteTemplate | Place::DeleteData => {
                let hint =
                    "match it with a variable in DELETE WHERE; an unnamed reifier is a blank node too, so write ~ ?r";
                Err(self.scan.error_at(at, "a blank node cannot be deleted by writing it out").with_hint(hint))
            }
        }
    }

    pub(super) fn check_variable(&self, place: Place) -> Result<()> {
        if matches!(place, Place::InsertData | Place::DeleteData) && matches!(self.scan.peek(0), b'?' | b'$') {
            return Err(self
                .scan
                .error("DATA cannot hold variables")
                .with_hint("leave DATA out and add a WHERE clause"));
        }
        Ok(())
    }
}
