//! A template, filled with the solutions of a rewritten pattern.

use edgelore_model::{BlankNode, GraphName, Iri, Quad, Term, Triple};
use edgelore_sparql::algebra::{QuadPattern, TermPattern, TriplePattern, Variable};
use foldhash::{HashMap, HashSet};

use super::Row;
use crate::draft::inside;
use crate::rewrite::Rewriter;

/// The subject or object of a statement.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Node {
    Term(Term),
    /// With the claim that the pattern matched for it, if it has that quoted pattern too.
    Quoted(Box<Edge>, Option<Term>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Edge {
    pub subject: Node,
    pub predicate: Iri,
    pub object: Node,
}

enum Piece {
    Constant(Term),
    Column(usize),
    Blank(BlankNode),
    Quoted(Box<[Piece; 3]>, Option<usize>),
}

pub struct Template(Vec<([Piece; 3], Option<Piece>)>);

#[derive(Default)]
pub struct Filled {
    pub statements: Vec<(Edge, GraphName)>,
    pub fresh_nodes: Vec<Term>,
}

struct Compiler<'a> {
    rewriter: &'a Rewriter<'a>,
    columns: &'a mut Vec<Variable>,
    graph: &'a Option<TermPattern>,
}

impl Compiler<'_> {
    fn column(&mut self, variable: &Variable) -> usize {
        self.columns.iter().position(|column| column == variable).unwrap_or_else(|| {
            self.columns.push(variable.clone());
            self.columns.len() - 1
        })
    }

    fn triple(&mut self, triple: &TriplePattern) -> [Piece; 3] {
        triple.places().map(|place| self.piece(place))
    }

    fn piece(&mut self, place: &TermPattern) -> Piece {
        match (inside(place), place) {
            (Some(triple), _) => {
                let claim = self.rewriter.claims.get(&(triple.clone(), self.graph.clone()));
                Piece::Quoted(Box::new(self.triple(&triple)), claim.map(|claim| self.column(claim)))
            }
            (_, TermPattern::Variable(variable)) => Piece::Column(self.column(variable)),
            (_, TermPattern::BlankNode(node)) => Piece::Blank(node.clone()),
            (_, TermPattern::Term(term)) => Piece::Constant(term.clone()),
            (_, TermPattern::Triple(triple)) => Piece::Quoted(Box::new(self.triple(triple)), None),
        }
    }
}

impl Template {
    /// Adds the variables that it needs to `columns`.
    pub fn new(
        quads: &[QuadPattern],
        with: Option<&Iri>,
        rewriter: &Rewriter<'_>,
        columns: &mut Vec<Variable>,
    ) -> Self {
        let compiled = quads.iter().map(|QuadPattern { triple, graph }| {
            let mut compiler = Compiler { rewriter, columns, graph };
            let usual = || with.map(|name| Piece::Constant(name.clone().into()));
            (compiler.triple(triple), graph.as_ref().map(|name| compiler.piece(name)).or_else(usual))
        });
        Self(compiled.collect())
    }

    /// What is unbound, or is no statement, is left out.
    pub fn fill(&self, rows: &[Row]) -> Filled {
        let (mut filled, mut seen) = (Filled::default(), HashSet::default());
        for row in rows {
            let mut solution = Solution { row, blanks: HashMap::default() };
            for (triple, graph) in &self.0 {
                let graph = graph.as_ref().map_or(Some(GraphName::Default), |graph| solution.graph(graph));
                filled.statements.extend(solution.edge(triple).zip(graph).filter(|it| seen.insert(it.clone())));
            }
            filled.fresh_nodes.extend(solution.blanks.into_values());
        }
        filled
    }
}

struct Solution<'a> {
    row: &'a Row,
    blanks: HashMap<BlankNode, Term>,
}

impl Solution<'_> {
    fn graph(&mut self, piece: &Piece) -> Option<GraphName> {
        match self.node(piece)? {
            Node::Term(Term::Iri(name)) if name.as_str() == edgelore_model::vocab::stardog::CONTEXT_DEFAULT => {
                Some(GraphName::Default)
            }
            Node::Term(term) => GraphName::from_term(term),
            Node::Quoted(..) => None,
        }
    }

    fn edge(&mut self, [subject, predicate, object]: &[Piece; 3]) -> Option<Edge> {
        match (self.node(subject)?, self.node(predicate)?) {
            (Node::Term(Term::Literal(_)), _) => None,
            (subject, Node::Term(Term::Iri(predicate))) => {
                Some(Edge { subject, predicate, object: self.node(object)? })
            }
            _ => None,
        }
    }

    fn node(&mut self, piece: &Piece) -> Option<Node> {
        Some(match piece {
            Piece::Constant(term) => Node::of(term),
            Piece::Column(column) => Node::of(self.row[*column].as_ref()?),
            Piece::Blank(node) => {
                Node::Term(self.blanks.entry(node.clone()).or_insert_with(|| BlankNode::fresh().into()).clone())
            }
            Piece::Quoted(triple, claim) => {
                Node::Quoted(Box::new(self.edge(triple)?), claim.and_then(|column| self.row[column].clone()))
            }
        })
    }
}

impl Node {
    fn of(term: &Term) -> Self {
        let Some(Triple { subject, predicate, object }) = term.as_triple() else { return Self::Term(term.clone()) };
        let edge = Edge { subject: Self::of(subject), predicate: predicate.clone(), object: Self::of(object) };
        Self::Quoted(Box::new(edge), None)
    }

    fn term(&self) -> Term {
        match self {
            Self::Term(term) => term.clone(),
            Self::Quoted(edge, _) => edge.triple().into(),
        }
    }
}

impl Edge {
    fn triple(&self) -> Triple {
        Triple::new(self.subject.term(), self.predicate.clone(), self.object.term())
    }
}

impl Filled {
    /// The statements in RDF-star.
    pub fn quads(&self) -> Vec<Quad> {
        self.statements.iter().map(|(edge, graph)| edge.triple().in_graph(graph.clone())).collect()
    }
}
