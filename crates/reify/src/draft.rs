//! The pieces that the models build their query patterns of.

use std::cell::Cell;

use edgelore_model::{Function, Iri, Term};
use edgelore_sparql::algebra::{Expression, Pattern, QuadPattern, TermPattern, TriplePattern, Variable};

use crate::vocab::TYPE;
use crate::{Result, Site};

/// Gives out variables, and knows the data that the patterns are for.
pub struct Draft<'a> {
    pub site: Site<'a>,
    variables: Cell<usize>,
}

impl<'a> Draft<'a> {
    pub fn new(site: Site<'a>) -> Self {
        Self { site, variables: Cell::new(0) }
    }

    pub fn variable(&self) -> Variable {
        Variable::hidden(&format!("*{}", self.variables.replace(self.variables.get() + 1)))
    }

    pub fn fresh<const N: usize>(&self) -> [TermPattern; N] {
        std::array::from_fn(|_| TermPattern::Variable(self.variable()))
    }
}

/// One way in which a claim may be written.
#[derive(Default)]
pub struct Form {
    /// The statements that are the claim's own.
    pub own: Vec<QuadPattern>,
    /// What else must match.
    pub context: Vec<Pattern>,
    pub conditions: Vec<Expression>,
}

impl Form {
    pub fn of<const N: usize>(own: [[&TermPattern; 3]; N]) -> Self {
        let own = own.into_iter().map(|places| QuadPattern { triple: triple(places), graph: None }).collect();
        Self { own, ..Self::default() }
    }

    pub fn with(mut self, context: Pattern) -> Self {
        self.context.push(context);
        self
    }

    pub fn only_if(mut self, condition: Expression) -> Self {
        self.conditions.push(condition);
        self
    }

    pub fn pattern(self) -> Pattern {
        let own = self.own.into_iter().map(|quad| in_graph(quad.graph, Pattern::Bgp(vec![quad.triple])));
        filtered(join(own.chain(self.context)), self.conditions)
    }
}

/// What keeps a triple pattern from matching a model's own statements.
pub struct Hiding<'a> {
    pub draft: &'a Draft<'a>,
    pub triple: &'a TriplePattern,
    pub conditions: Vec<Expression>,
    /// Whether it could match nothing else.
    pub hides_all: bool,
}

impl Hiding<'_> {
    /// Hides statements with these predicates. The first `usual` are those that Edgelore writes.
    pub fn predicates(&mut self, names: &[&str], usual: usize) -> Result {
        let TermPattern::Variable(variable) = &self.triple.predicate else {
            self.hides_all |= text_of(&self.triple.predicate).is_some_and(|name| names.contains(&name));
            return Ok(());
        };
        let present = self.draft.site.among(names, usual)?;
        if !present.is_empty() {
            let list = present.into_iter().map(|name| Expression::Term(Iri::new_unchecked(name).into())).collect();
            self.conditions.push(not(Expression::In(Box::new(Expression::Variable(variable.clone())), list)));
        }
        Ok(())
    }

    /// Hides that something is of these classes.
    pub fn classes(&mut self, names: &[&str], usual: usize) -> Result {
        let mut classes = names.iter().enumerate();
        classes.try_for_each(|(index, class)| self.statement(TYPE, class, index < usual))
    }

    pub fn statement(&mut self, predicate: &str, object: &str, is_usual: bool) -> Result {
        let mut tests = Vec::new();
        for (place, name) in [(&self.triple.predicate, predicate), (&self.triple.object, object)] {
            match place {
                TermPattern::Variable(_) => tests.push(call(Function::SameTerm, [value(place), value(&iri(name))])),
                _ if text_of(place) == Some(name) => {}
                _ => return Ok(()),
            }
        }
        if tests.is_empty() {
            self.hides_all = true;
        } else if self.draft.site.has(predicate, Some(object), is_usual)? {
            self.conditions.extend(all(tests).map(not));
        }
        Ok(())
    }

    pub fn unless(&mut self, pattern: Pattern) {
        self.conditions.push(not(exists(pattern)));
    }
}

pub fn iri(name: &str) -> TermPattern {
    TermPattern::Term(Iri::new_unchecked(name).into())
}

pub fn text_of(place: &TermPattern) -> Option<&str> {
    if let TermPattern::Term(Term::Iri(iri)) = place { Some(iri.as_str()) } else { None }
}

pub fn triple([subject, predicate, object]: [&TermPattern; 3]) -> TriplePattern {
    TriplePattern::new(subject.clone(), predicate.clone(), object.clone())
}

pub fn quoted(triple: &TriplePattern) -> TermPattern {
    TermPattern::Triple(Box::new(triple.clone()))
}

/// The triple that a place quotes, whether or not it has variables.
pub fn inside(place: &TermPattern) -> Option<TriplePattern> {
    match place {
        TermPattern::Triple(triple) => Some((**triple).clone()),
        TermPattern::Term(Term::Triple(triple)) => {
            let terms = [triple.subject.clone(), triple.predicate.clone().into(), triple.object.clone()];
            Some(self::triple(terms.map(TermPattern::Term).each_ref()))
        }
        _ => None,
    }
}

pub fn bgp<const N: usize>(triples: [[&TermPattern; 3]; N]) -> Pattern {
    Pattern::Bgp(triples.map(triple).into())
}

pub fn nothing() -> Pattern {
    Pattern::Values { variables: Vec::new(), rows: Vec::new() }
}

/// A table of IRIs for the variables among `places`.
pub fn table<const N: usize>(places: [&TermPattern; N], rows: impl Iterator<Item = [Iri; N]>) -> Pattern {
    let variables = places.into_iter().flat_map(TermPattern::variables).cloned().collect();
    Pattern::Values { variables, rows: rows.map(|row| row.map(|name| Some(name.into())).into()).collect() }
}

/// Neighbouring triple patterns become one group.
pub fn join(parts: impl IntoIterator<Item = Pattern>) -> Pattern {
    let mut joined = Vec::new();
    let flat = parts.into_iter().flat_map(|part| if let Pattern::Join(inner) = part { inner } else { vec![part] });
    for part in flat {
        match (joined.last_mut(), part) {
            (_, Pattern::Bgp(more)) if more.is_empty() => {}
            (Some(Pattern::Bgp(triples)), Pattern::Bgp(more)) => triples.extend(more),
            (_, part) => joined.push(part),
        }
    }
    if joined.len() > 1 { Pattern::Join(joined) } else { joined.pop().unwrap_or(Pattern::Bgp(Vec::new())) }
}

pub fn union(mut branches: Vec<Pattern>) -> Pattern {
    branches.retain(|branch| *branch != nothing());
    if branches.len() > 1 { Pattern::Union(branches) } else { branches.pop().unwrap_or_else(nothing) }
}

pub fn in_graph(name: Option<TermPattern>, inner: Pattern) -> Pattern {
    name.into_iter().fold(inner, |inner, name| Pattern::Graph { name, inner: Box::new(inner) })
}

pub fn filtered(inner: Pattern, conditions: Vec<Expression>) -> Pattern {
    all(conditions).into_iter().fold(inner, |inner, condition| Pattern::Filter { inner: Box::new(inner), condition })
}

pub fn extended(inner: Pattern, variable: &Variable, expression: Expression) -> Pattern {
    Pattern::Extend { inner: Box::new(inner), variable: variable.clone(), expression }
}

pub fn optional(left: Pattern, right: Pattern) -> Pattern {
    Pattern::LeftJoin { left: Box::new(left), right: Box::new(right), condition: None }
}

/// One solution for each value of `variables`.
pub fn distinct<'v>(inner: Pattern, variables: impl IntoIterator<Item = &'v Variable>) -> Pattern {
    let mut kept = Vec::new();
    for variable in variables {
        kept.extend((!kept.contains(variable)).then(|| variable.clone()));
    }
    match kept.is_empty() {
        true => filtered(join([]), vec![exists(inner)]),
        false => Pattern::Distinct(Box::new(Pattern::Project { inner: Box::new(inner), variables: kept })),
    }
}

fn all(mut conditions: Vec<Expression>) -> Option<Expression> {
    if conditions.len() > 1 { Some(Expression::And(conditions)) } else { conditions.pop() }
}

pub fn call<const N: usize>(function: Function, arguments: [Expression; N]) -> Expression {
    Expression::Call(function, arguments.into())
}

pub fn not(condition: Expression) -> Expression {
    call(Function::Not, [condition])
}

pub fn exists(pattern: Pattern) -> Expression {
    Expression::Exists(Box::new(pattern))
}

pub fn value(place: &TermPattern) -> Expression {
    match place {
        TermPattern::Term(term) => Expression::Term(term.clone()),
        TermPattern::Variable(variable) => Expression::Variable(variable.clone()),
        TermPattern::BlankNode(node) => Expression::Term(node.clone().into()),
        TermPattern::Triple(triple) => call(Function::Triple, triple.places().map(value)),
    }
}
