//! Where a parser's terms and statements go.

use edgelore_model::{GraphName, Quad, Term, TermRef, Triple};

/// Takes what a parser reads. It picks its own form for terms, so that a loader can number them without copying them.
pub trait Sink {
    /// A term, as the sink knows it. It need only last for one chunk.
    type Node: Clone;

    /// Takes an IRI, a blank node or a literal.
    fn term(&mut self, term: TermRef<'_>) -> Result<Self::Node, Refused>;
    /// Takes a triple term, whose predicate is an IRI.
    fn triple(&mut self, parts: [&Self::Node; 3]) -> Self::Node;
    /// Takes a statement, whose predicate is an IRI and whose graph is an IRI or a blank node.
    fn statement(&mut self, parts: [&Self::Node; 3], graph: Option<&Self::Node>);
}

/// Why a sink does not take a term. The parser adds where it stands.
#[derive(Debug)]
pub struct Refused {
    /// What is wrong.
    pub problem: String,
    /// How to fix it.
    pub hint: &'static str,
}

fn triple_of([subject, predicate, object]: [&Term; 3]) -> Triple {
    let predicate = predicate.as_iri().expect("the parser reads only IRIs as predicates");
    Triple::new(subject.clone(), predicate.clone(), object.clone())
}

impl Sink for Vec<Quad> {
    type Node = Term;

    fn term(&mut self, term: TermRef<'_>) -> Result<Term, Refused> {
        Ok(term.into_owned())
    }

    fn triple(&mut self, parts: [&Term; 3]) -> Term {
        triple_of(parts).into()
    }

    fn statement(&mut self, parts: [&Term; 3], graph: Option<&Term>) {
        self.push(triple_of(parts).in_graph(graph.cloned().and_then(GraphName::from_term).unwrap_or_default()));
    }
}

/// Discards everything.
impl Sink for () {
    type Node = ();

    fn term(&mut self, _: TermRef<'_>) -> Result<(), Refused> {
        Ok(())
    }

    fn triple(&mut self, _: [&(); 3]) {}

    fn statement(&mut self, _: [&(); 3], _: Option<&()>) {}
}
