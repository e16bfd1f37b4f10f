//! Lowering triple patterns, quoted patterns and paths to atoms.

use std::sync::Arc;

use edgelore_model::vocab::{geo, geof};
use edgelore_model::{Function, Iri, Term, TermRef};
use edgelore_sparql::algebra::{Path, Pattern, TermPattern, TriplePattern, Variable};
use edgelore_store::Id;

use super::lower::Lowering;
use super::{Atom, Edges, Logical, Op, PathPattern, Step};
use crate::expression::Expr;
use crate::vars::{Slot, Var};
use crate::{QueryError, Result};

/// Planning a join takes time that grows with the square of its patterns.
const MOST_PATTERNS: usize = 5000;

/// Predicates that Stardog, Jena or Blazegraph compute, such as `textMatch`. Matching them as data would quietly find nothing.
const PROPERTY_FUNCTIONS: [&str; 9] = [
    "tag:stardog:api:property:",
    geof::NAMESPACE,
    "http://jena.hpl.hp.com/ARQ/property#",
    "http://jena.hpl.hp.com/ARQ/list#",
    "http://jena.apache.org/ARQ/property#",
    "http://jena.apache.org/ARQ/list#",
    "http://jena.apache.org/text#query",
    "http://www.bigdata.com/rdf/search#",
    HINTS,
];
const HINTS: &str = "http://www.bigdata.com/queryHints#";

fn check_count(patterns: usize) -> Result<()> {
    if patterns <= MOST_PATTERNS {
        return Ok(());
    }
    let advice = "list the data in VALUES, or use DELETE DATA";
    Err(QueryError::Limit(format!(
        "a group may have at most {MOST_PATTERNS} triple patterns or steps of a path; {advice}"
    )))
}

fn atom(atom: Atom) -> Arc<Logical> {
    Logical::new(Op::Atom(atom))
}

impl Lowering<'_> {
    pub(super) fn triples(&mut self, triples: &[TriplePattern]) -> Result<Arc<Logical>> {
        check_count(triples.len())?;
        let mut atoms = Vec::new();
        for triple in triples {
            if let TermPattern::Term(Term::Iri(predicate)) = &triple.predicate
                && PROPERTY_FUNCTIONS.iter().any(|namespace| predicate.as_str().starts_with(namespace))
                && !self.context.source.computes(self.predicate(predicate)?, None)
            {
                let is_inferred =
                    ["property:direct", "property:strict"].iter().any(|it| predicate.as_str().contains(it));
                let problem = match is_inferred {
                    true => "is not supported without reasoning",
                    _ if self.options.extensions.property_function(predicate).is_some() => {
                        "must stand in a WHERE clause of its own"
                    }
                    _ if predicate.as_str().starts_with(HINTS) => "is not supported; remove Blazegraph's hints",
                    _ => "is not supported",
                };
                return Err(QueryError::Unsupported(format!("the property function {predicate} {problem}")));
            }
            let triple = self.places(triple, &mut atoms)?;
            atoms.push(Atom::new(triple, self.graphs.clone(), self.context));
        }
        Ok(Logical::join(atoms.into_iter().map(atom)))
    }

    fn places(&mut self, triple: &TriplePattern, atoms: &mut Vec<Atom>) -> Result<[Slot; 3]> {
        Ok([
            self.place(&triple.subject, atoms)?,
            self.place(&triple.predicate, atoms)?,
            self.place(&triple.object, atoms)?,
        ])
    }

    /// A quoted pattern becomes a variable, and an atom in `atoms` that relates it to its parts.
    pub(super) fn place(&mut self, place: &TermPattern, atoms: &mut Vec<Atom>) -> Result<Slot> {
        Ok(match place {
            TermPattern::Term(term) => Slot::Constant(self.id(term)?),
            TermPattern::Variable(variable) => self.slot(variable),
            TermPattern::BlankNode(node) => {
                return Err(QueryError::Invalid(format!("{node} can only be in a template")));
            }
            TermPattern::Triple(triple) => {
                let parts = crate::deeper(|| self.places(triple, atoms))?;
                // The same quoted pattern, as under several annotations, is the same term.
                let is_same = |atom: &&Atom| atom.triple == parts && atom.is_quoted();
                atoms.iter().find(is_same).map(|atom| atom.graphs.slot).unwrap_or_else(|| {
                    let term = self.fresh();
                    atoms.push(Atom::quoted(parts, term));
                    Slot::Var(term)
                })
            }
        })
    }

    /// `inner BIND(<< triple >> AS term)`
    pub(super) fn bind_triple(
        &mut self,
        inner: Arc<Logical>,
        term: Var,
        triple: &TriplePattern,
    ) -> Result<Arc<Logical>> {
        let expr = self.triple_expression(triple)?;
        if expr.vars().is_subset(&(&inner.binds | &self.outer)) {
            return Ok(Logical::new(Op::Extend { inner, var: term, expr }));
        }
        let mut nested = Vec::new();
        let triple = self.places(triple, &mut nested)?;
        let with_nested = |last: Atom| Logical::join(nested.iter().cloned().chain([last]).map(atom));
        let statement = Atom::new(triple, self.graphs.clone(), self.context);
        let when_quoted = with_nested(Atom::quoted(triple, term));

        let asserted = Logical::new(Op::Extend { inner: with_nested(statement.clone()), var: term, expr });
        let is_asserted = Expr::Exists { pattern: atom(statement), mark: self.fresh() };
        let conditions = vec![Expr::Call(Function::Not, vec![is_asserted]), Expr::IsQuoted(term, self.graphs.clone())];
        let only_quoted = self.in_each_graph(when_quoted.clone(), &Expr::vars_of(&conditions)).filtered(conditions);
        let general = Logical::new(Op::Union(vec![asserted, only_quoted]));
        Ok(Logical::join([
            inner,
            Logical::new(Op::TripleMatch { term, graphs: self.graphs.clone(), when_quoted, general }),
        ]))
    }

    pub(super) fn quoted(&mut self, term: &Variable, triple: &TriplePattern, must_occur: bool) -> Result<Arc<Logical>> {
        let (term, mut atoms) = (self.assigned(term)?, Vec::new());
        let triple = self.places(triple, &mut atoms)?;
        let terms = Logical::join(atoms.into_iter().chain([Atom::quoted(triple, term)]).map(atom));
        let conditions: Vec<_> = must_occur.then(|| Expr::IsQuoted(term, self.graphs.clone())).into_iter().collect();
        Ok(self.in_each_graph(terms, &Expr::vars_of(&conditions)).filtered(conditions))
    }

    pub(super) fn reach(
        &mut self,
        [subject, object]: [&TermPattern; 2],
        edges: &Pattern,
        [from, to]: &[Variable; 2],
        may_skip: bool,
    ) -> Result<Arc<Logical>> {
        let mut atoms = Vec::new();
        let ends = [self.place(subject, &mut atoms)?, self.place(object, &mut atoms)?];
        let pattern = self.pattern(edges)?;
        let pattern = self.in_each_graph(pattern, &self.graphs.var().into_iter().collect());
        let edges = Some(Edges { pattern, ends: [self.assigned(from)?, self.assigned(to)?] });
        let path = Step::Repeat { step: Box::new(Step::Listed { forward: true }), may_skip, may_repeat: true };
        let pattern = PathPattern { ends, path, graphs: self.graphs.clone(), written: None, edges };
        Ok(Logical::join(atoms.into_iter().map(atom).chain([Logical::new(Op::Path(Arc::new(pattern)))])))
    }

    fn triple_expression(&mut self, triple: &TriplePattern) -> Result<Expr> {
        let part = |place: &TermPattern| match place {
            TermPattern::Triple(inner) => crate::deeper(|| self.triple_expression(inner)),
            _ => self.place(place, &mut Vec::new()).map(Expr::from),
        };
        let parts = [&triple.subject, &triple.predicate, &triple.object].into_iter().map(part);
        Ok(Expr::Call(Function::Triple, parts.collect::<Result<_>>()?))
    }

    pub(super) fn path_pattern(
        &mut self,
        subject: &TermPattern,
        path: &Path,
        object: &TermPattern,
    ) -> Result<Arc<Logical>> {
        let mut atoms = Vec::new();
        let ends = [self.place(subject, &mut atoms)?, self.place(object, &mut atoms)?];
        Ok(Logical::join(atoms.into_iter().map(atom).chain([self.path(ends, path)?])))
    }

    /// Only repetition needs a walk. The other paths are joins and unions, which the planner can reorder.
    fn path(&mut self, ends @ [from, to]: [Slot; 2], path: &Path) -> Result<Arc<Logical>> {
        let (graphs, context) = (self.graphs.clone(), self.context);
        let edge = |predicate| atom(Atom::new([from, predicate, to], graphs.clone(), context));
        crate::deeper(|| match path {
            Path::Predicate(iri) => Ok(edge(Slot::Constant(self.step_predicate(iri)?))),
            Path::Inverse(inner) => self.path([to, from], inner),
            Path::Negated(iris) => {
                let predicate = self.fresh();
                let listed = self.predicates(iris)?.into_iter().map(Expr::Constant).collect();
                let is_listed = Expr::In(Box::new(Expr::Var(predicate)), listed);
                Ok(edge(Slot::Var(predicate)).filtered(vec![Expr::Call(Function::Not, vec![is_listed])]))
            }
            Path::Sequence(paths) => {
                check_count(paths.len())?;
                let between: Vec<_> = (1..paths.len()).map(|_| Slot::Var(self.fresh())).collect();
                let stops = [&[from], between.as_slice(), &[to]].concat();
                let legs = stops.windows(2).zip(paths).map(|(leg, path)| self.path([leg[0], leg[1]], path));
                Ok(Logical::join(legs.collect::<Result<Vec<_>>>()?))
            }
            Path::Alternative(paths) => {
                let branches = paths.iter().map(|path| self.path(ends, path)).collect::<Result<_>>()?;
                Ok(self.union(branches))
            }
            Path::ZeroOrMore(_) | Path::OneOrMore(_) | Path::ZeroOrOne(_) => {
                let pattern = PathPattern {
                    ends,
                    path: self.step(path)?,
                    graphs: graphs.clone(),
                    written: Some(path.clone()),
                    edges: None,
                };
                Ok(Logical::new(Op::Path(Arc::new(pattern))))
            }
        })
    }

    fn step(&self, path: &Path) -> Result<Step> {
        let steps = |paths: &[Path]| paths.iter().map(|path| self.step(path)).collect::<Result<_>>();
        let repeat =
            |inner, may_skip, may_repeat| Ok(Step::Repeat { step: Box::new(self.step(inner)?), may_skip, may_repeat });
        crate::deeper(|| match path {
            Path::Predicate(iri) => Ok(Step::Edge { predicate: self.step_predicate(iri)?, forward: true }),
            Path::Negated(iris) => Ok(Step::OtherEdge { except: self.predicates(iris)?, forward: true }),
            Path::Inverse(inner) => Ok(self.step(inner)?.reversed()),
            Path::Sequence(paths) => steps(paths).map(Step::Sequence),
            Path::Alternative(paths) => steps(paths).map(Step::Alternative),
            Path::ZeroOrMore(inner) => repeat(inner, true, true),
            Path::OneOrMore(inner) => repeat(inner, false, true),
            Path::ZeroOrOne(inner) => repeat(inner, true, false),
        })
    }

    /// One in a path. The property functions of a library's users also have statements.
    fn step_predicate(&self, iri: &Iri) -> Result<Id> {
        let is_computed =
            PROPERTY_FUNCTIONS.iter().chain(&[geo::NAMESPACE]).any(|namespace| iri.as_str().starts_with(namespace));
        if is_computed && self.options.extensions.property_function(iri).is_some() {
            return Err(QueryError::Unsupported(format!("the property function {iri} cannot be part of a path")));
        }
        self.predicate(iri)
    }

    fn predicate(&self, iri: &Iri) -> Result<Id> {
        self.context.terms.id(TermRef::Iri(iri.as_str()))
    }

    fn predicates(&self, iris: &[Iri]) -> Result<Vec<Id>> {
        iris.iter().map(|iri| self.predicate(iri)).collect()
    }
}
