//! SPARQL's algebra as the standard defines it, with nested loops over a set of statements.
//!
//! It shares the parser and the functions on single terms with the engine, and nothing else.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use edgelore_functions::{Context, Evaluator, effective_boolean};
use edgelore_model::value::write_order_key;
use edgelore_model::{Function, GraphName, Literal, Quad, Reading, Term, Triple};
use edgelore_sparql::algebra::{
    Aggregate, AggregateFunction, Expression, Path, Pattern, TermPattern, TriplePattern, Variable,
};

pub type Solution = BTreeMap<Variable, Term>;

/// Steps after which a query is given up as too large for nested loops.
const MOST_STEPS: usize = 400_000;

pub struct Reference<'a> {
    graphs: BTreeMap<&'a GraphName, Vec<[Term; 3]>>,
    reading: Reading,
    functions: Arc<Context>,
    steps: Cell<usize>,
}

/// The active graph, and the values that an enclosing EXISTS has substituted.
#[derive(Clone, Copy)]
struct Scope<'a> {
    graph: &'a [[Term; 3]],
    outer: &'a Solution,
}

pub fn order_key(term: Option<&Term>) -> Vec<u8> {
    let mut key = Vec::new();
    term.into_iter().for_each(|term| write_order_key(term.as_ref(), &mut key));
    key
}

fn parts(triple: &Triple) -> [Term; 3] {
    [triple.subject.clone(), triple.predicate.clone().into(), triple.object.clone()]
}

fn merged(a: &Solution, b: &Solution) -> Option<Solution> {
    let is_compatible = a.iter().all(|(name, value)| b.get(name).is_none_or(|other| other == value));
    is_compatible.then(|| a.clone().into_iter().chain(b.clone()).collect())
}

fn unify(pattern: &TermPattern, term: &Term, solution: &mut Solution) -> bool {
    match (pattern, term) {
        (TermPattern::Term(constant), _) => constant == term,
        (TermPattern::Variable(name), _) => solution.entry(name.clone()).or_insert(term.clone()) == term,
        (TermPattern::Triple(inner), Term::Triple(triple)) => unify_triple(inner, &parts(triple), solution),
        _ => false,
    }
}

fn unify_triple(pattern: &TriplePattern, triple: &[Term; 3], solution: &mut Solution) -> bool {
    [&pattern.predicate, &pattern.subject, &pattern.object]
        .into_iter()
        .zip([1, 0, 2])
        .all(|(place, at)| unify(place, &triple[at], solution))
}

pub fn instantiate(pattern: &TermPattern, solution: &Solution) -> Option<Term> {
    match pattern {
        TermPattern::Term(term) => Some(term.clone()),
        TermPattern::Variable(name) => solution.get(name).cloned(),
        TermPattern::Triple(triple) => instantiate_triple(triple, solution).map(Term::from),
        TermPattern::BlankNode(_) => panic!("no generated template has blank nodes"),
    }
}

pub fn instantiate_triple(triple: &TriplePattern, solution: &Solution) -> Option<Triple> {
    let [subject, predicate, object] =
        [&triple.subject, &triple.predicate, &triple.object].map(|place| instantiate(place, solution));
    Some(Triple::new(subject.filter(|term| term.as_literal().is_none())?, predicate?.as_iri()?.clone(), object?))
}

impl<'a> Reference<'a> {
    pub fn new(quads: &'a BTreeSet<Quad>, reading: Reading) -> Self {
        let mut graphs = BTreeMap::from([(&GraphName::Default, Vec::new())]);
        quads.iter().for_each(|quad| graphs.entry(&quad.graph).or_default().push(parts(&quad.triple())));
        Self { graphs, reading, functions: Arc::new(Context::new(None, reading)), steps: Cell::new(0) }
    }

    /// `None` if the query is too large.
    pub fn evaluate(&self, pattern: &Pattern) -> Option<Vec<Solution>> {
        self.steps.set(0);
        let solutions =
            self.solutions(pattern, Scope { graph: &self.graphs[&GraphName::Default], outer: &Solution::new() });
        self.step(0).then_some(solutions)
    }

    fn step(&self, count: usize) -> bool {
        self.steps.set(self.steps.get() + count);
        self.steps.get() < MOST_STEPS
    }

    fn join(&self, left: &[Solution], right: &[Solution]) -> Vec<Solution> {
        left.iter()
            .take_while(|_| self.step(right.len()))
            .flat_map(|a| right.iter().filter_map(|b| merged(a, b)))
            .collect()
    }

    fn solutions(&self, pattern: &Pattern, scope: Scope<'_>) -> Vec<Solution> {
        let of = |inner: &Pattern| self.solutions(inner, scope).into_iter();
        let start = vec![scope.outer.clone()];
        let matching = |pattern: &TriplePattern| {
            let fits = |triple| {
                Some(scope.outer.clone()).and_then(|mut row| unify_triple(pattern, triple, &mut row).then_some(row))
            };
            scope.graph.iter().take_while(|_| self.step(1)).filter_map(fits).collect::<Vec<_>>()
        };
        match pattern {
            Pattern::Bgp(triples) => triples.iter().fold(start, |rows, triple| self.join(&rows, &matching(triple))),
            Pattern::Path { subject, path, object } => {
                let [from, to] = [subject, object].map(|end| instantiate(end, scope.outer));
                let fits = |(a, b): (Term, Term)| {
                    Some(scope.outer.clone()).and_then(|mut row| {
                        (unify(subject, &a, &mut row) && unify(object, &b, &mut row)).then_some(row)
                    })
                };
                self.pairs(path, from.as_ref(), to.as_ref(), scope).into_iter().filter_map(fits).collect()
            }
            Pattern::Join(parts) => {
                parts.iter().fold(start, |rows, part| self.join(&rows, &self.solutions(part, scope)))
            }
            Pattern::Union(branches) => branches.iter().flat_map(of).collect(),
            Pattern::LeftJoin { left, right, condition } => {
                let right = self.solutions(right, scope);
                let extended = |row: Solution| {
                    let mut joined = self.join(std::slice::from_ref(&row), &right);
                    joined.retain(|row| {
                        condition.as_ref().is_none_or(|condition| self.holds(condition, row, scope) == Some(true))
                    });
                    if joined.is_empty() { vec![row] } else { joined }
                };
                of(left).flat_map(extended).collect()
            }
            Pattern::Minus { left, right } => {
                let right = self.solutions(right, scope);
                let removes =
                    |a: &Solution, b: &Solution| a.keys().any(|name| b.contains_key(name)) && merged(a, b).is_some();
                of(left).filter(|a| self.step(right.len()) && !right.iter().any(|b| removes(a, b))).collect()
            }
            Pattern::Filter { inner, condition } => {
                of(inner).filter(|row| self.holds(condition, row, scope) == Some(true)).collect()
            }
            // Within EXISTS the variable may have a value already. The standard is silent; we join.
            Pattern::Extend { inner, variable, expression } => of(inner)
                .filter_map(|row| merged(&row, &with(self.value(expression, &row, scope), variable, Solution::new())))
                .collect(),
            Pattern::Graph { name, inner } => {
                let in_graph = |(graph_name, graph): (&&GraphName, &Vec<[Term; 3]>)| {
                    let mut named = scope.outer.clone();
                    let is_wanted =
                        graph_name.as_term().is_some_and(|term| unify(name, &term.into_owned(), &mut named));
                    if is_wanted {
                        self.join(&[named], &self.solutions(inner, Scope { graph, ..scope }))
                    } else {
                        Vec::new()
                    }
                };
                self.graphs.iter().flat_map(in_graph).collect()
            }
            Pattern::Values { variables, rows } => {
                let row = |row: &Vec<Option<Term>>| {
                    variables.iter().zip(row).filter_map(|(name, value)| Some((name.clone(), value.clone()?))).collect()
                };
                self.join(&start, &rows.iter().map(row).collect::<Vec<_>>())
            }
            Pattern::Group { inner, keys, aggregates } => {
                let mut groups = BTreeMap::from_iter(keys.is_empty().then(|| (Solution::new(), Vec::new())));
                of(inner).for_each(|row| groups.entry(projected(&row, keys)).or_default().push(row));
                let summed = |(key, rows): (Solution, Vec<Solution>)| {
                    aggregates
                        .iter()
                        .fold(key, |row, (name, aggregate)| with(self.aggregate(aggregate, &rows, scope), name, row))
                };
                groups.into_iter().map(summed).collect()
            }
            Pattern::OrderBy { inner, keys } => {
                let mut rows = self.solutions(inner, scope);
                for key in keys.iter().rev() {
                    let bytes = |row: &Solution| order_key(self.value(&key.expression, row, scope).as_ref());
                    if key.descending {
                        rows.sort_by_cached_key(|row| std::cmp::Reverse(bytes(row)))
                    } else {
                        rows.sort_by_cached_key(bytes)
                    }
                }
                rows
            }
            Pattern::Project { inner, variables } => of(inner).map(|row| projected(&row, variables)).collect(),
            Pattern::Distinct(inner) => {
                let mut seen = BTreeSet::new();
                of(inner).filter(|row| seen.insert(row.clone())).collect()
            }
            Pattern::Slice { inner, offset, limit } => {
                of(inner).skip(*offset as usize).take(limit.unwrap_or(u64::MAX) as usize).collect()
            }
            other => panic!("{other:?} is never generated"),
        }
    }

    /// The ends of `path`, with repeats. An end that is given matches itself by an empty path even if no statement has it.
    fn pairs(&self, path: &Path, from: Option<&Term>, to: Option<&Term>, scope: Scope<'_>) -> Vec<(Term, Term)> {
        let edges = |is_wanted: &dyn Fn(&Term) -> bool| {
            let fits = |[s, p, o]: &&[Term; 3]| {
                is_wanted(p) && from.is_none_or(|from| from == s) && to.is_none_or(|to| to == o)
            };
            scope
                .graph
                .iter()
                .take_while(|_| self.step(1))
                .filter(fits)
                .map(|[s, _, o]| (s.clone(), o.clone()))
                .collect()
        };
        match path {
            Path::Predicate(iri) => edges(&|predicate| predicate.as_iri() == Some(iri)),
            Path::Negated(iris) => edges(&|predicate| iris.iter().all(|iri| predicate.as_iri() != Some(iri))),
            Path::Inverse(inner) => self.pairs(inner, to, from, scope).into_iter().map(|(a, b)| (b, a)).collect(),
            Path::Alternative(paths) => paths.iter().flat_map(|path| self.pairs(path, from, to, scope)).collect(),
            Path::Sequence(paths) => {
                let legs = paths.iter().enumerate().map(|(at, path)| {
                    self.pairs(path, from.filter(|_| at == 0), to.filter(|_| at == paths.len() - 1), scope)
                });
                let chain = |left: Vec<(Term, Term)>, right: Vec<(Term, Term)>| {
                    let onward = |(a, b): &(Term, Term)| {
                        right.iter().filter(|(c, _)| b == c).map(|(_, d)| (a.clone(), d.clone())).collect::<Vec<_>>()
                    };
                    left.iter().take_while(|_| self.step(right.len())).flat_map(onward).collect()
                };
                legs.reduce(chain).unwrap()
            }
            _ if from.is_none() && to.is_some() => {
                self.pairs(&Path::Inverse(Box::new(inverted(path))), from, to, scope)
            }
            Path::ZeroOrMore(step) | Path::OneOrMore(step) | Path::ZeroOrOne(step) => {
                let nodes = || scope.graph.iter().flat_map(|[s, _, o]| [s.clone(), o.clone()]).collect();
                let starts: BTreeSet<_> = from.map_or_else(nodes, |from| [from.clone()].into());
                let reach = |start: Term| {
                    let mut reached = BTreeSet::from_iter((!matches!(path, Path::OneOrMore(_))).then(|| start.clone()));
                    let mut pending = vec![start.clone()];
                    while let Some(node) = pending.pop() {
                        let new = self
                            .pairs(step, Some(&node), None, scope)
                            .into_iter()
                            .map(|(_, next)| next)
                            .filter(|next| reached.insert(next.clone()));
                        pending.extend(new.filter(|_| !matches!(path, Path::ZeroOrOne(_))));
                    }
                    reached.into_iter().map(move |end| (start.clone(), end))
                };
                starts.into_iter().flat_map(reach).filter(|(_, end)| to.is_none_or(|to| to == end)).collect()
            }
        }
    }

    fn aggregate(&self, aggregate: &Aggregate, rows: &[Solution], scope: Scope<'_>) -> Option<Term> {
        let count = |count: usize| Term::from(Literal::from(count as i64));
        let Some(argument) = &aggregate.argument else { return Some(count(rows.len())) };
        let (mut values, mut seen): (Vec<_>, _) =
            (rows.iter().map(|row| self.value(argument, row, scope)).collect(), BTreeSet::new());
        values.retain(|value| !aggregate.distinct || seen.insert(value.clone()));
        let sum = || values.iter().try_fold(count(0), |sum, value| self.call(Function::Add, &[sum, value.clone()?]));
        match aggregate.function {
            AggregateFunction::Count => Some(count(values.iter().flatten().count())),
            AggregateFunction::Sum => sum(),
            AggregateFunction::Avg if values.is_empty() => sum(),
            AggregateFunction::Avg => self.call(Function::Divide, &[sum()?, count(values.len())]),
            AggregateFunction::Min => values.into_iter().flatten().min_by_key(|term| order_key(Some(term))),
            AggregateFunction::Max => values.into_iter().flatten().max_by_key(|term| order_key(Some(term))),
            ref other => panic!("{other:?} is never generated"),
        }
    }

    fn call(&self, function: Function, arguments: &[Term]) -> Option<Term> {
        Evaluator::new(self.functions.clone()).call(function, arguments).unwrap()
    }

    fn holds(&self, expression: &Expression, row: &Solution, scope: Scope<'_>) -> Option<bool> {
        effective_boolean(self.value(expression, row, scope)?.as_ref(), self.reading)
    }

    fn value(&self, expression: &Expression, row: &Solution, scope: Scope<'_>) -> Option<Term> {
        let of = |part: &Expression| self.value(part, row, scope);
        let truth = |value: bool| Term::from(Literal::from(value));
        // One part that is `decisive` settles it, whatever fails beside it.
        let decide = |parts: Vec<Option<bool>>, decisive: bool| match parts.contains(&Some(decisive)) {
            true => Some(truth(decisive)),
            false => (!parts.contains(&None)).then(|| truth(!decisive)),
        };
        match expression {
            Expression::Term(term) => Some(term.clone()),
            Expression::Variable(name) => row.get(name).cloned(),
            Expression::Bound(name) => Some(truth(row.contains_key(name))),
            Expression::Or(parts) => decide(parts.iter().map(|part| self.holds(part, row, scope)).collect(), true),
            Expression::And(parts) => decide(parts.iter().map(|part| self.holds(part, row, scope)).collect(), false),
            Expression::In(value, list) => decide(
                list.iter().map(|item| edgelore_functions::equals(of(value)?.as_ref(), of(item)?.as_ref())).collect(),
                true,
            ),
            Expression::If(parts) => of(&parts[if self.holds(&parts[0], row, scope)? { 1 } else { 2 }]),
            Expression::Coalesce(parts) => parts.iter().find_map(of),
            Expression::Exists(pattern) => {
                Some(truth(self.step(1) && !self.solutions(pattern, Scope { outer: row, ..scope }).is_empty()))
            }
            Expression::Call(function, arguments) => {
                self.call(*function, &arguments.iter().map(of).collect::<Option<Vec<_>>>()?)
            }
            Expression::Custom(..) => panic!("casts are never generated"),
        }
    }
}

/// A repetition, walked the other way.
fn inverted(path: &Path) -> Path {
    let back = |step: &Path| Box::new(Path::Inverse(Box::new(step.clone())));
    match path {
        Path::ZeroOrMore(step) => Path::ZeroOrMore(back(step)),
        Path::OneOrMore(step) => Path::OneOrMore(back(step)),
        Path::ZeroOrOne(step) => Path::ZeroOrOne(back(step)),
        other => *back(other),
    }
}

fn with(value: Option<Term>, name: &Variable, mut row: Solution) -> Solution {
    row.extend(value.map(|value| (name.clone(), value)));
    row
}

fn projected(row: &Solution, names: &[Variable]) -> Solution {
    names.iter().filter_map(|name| Some((name.clone(), row.get(name)?.clone()))).collect()
}
