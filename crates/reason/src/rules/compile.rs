//! From a rule's pattern to Datalog: one rule for each way through its alternatives and each triple of its head.

use std::sync::Arc;

use edgelore_functions::Context;
use edgelore_model::{Function, Iri, Reading, Term};
use edgelore_sparql::algebra::{Expression, Path, Pattern, TermPattern, TriplePattern, Variable};
use edgelore_store::Id;
use uuid::Uuid;

use super::expression::Translator;
use super::{Form, UserRule};
use crate::datalog::{Arg, Atom, Literal, MOST_PARTS, Rule, Set, private};
use crate::owl::Reasons;
use crate::owl::expressions::{Read, malformed};
use crate::program::Atoms;
use crate::terms::Terms;
use crate::vocabulary::Word;
use crate::{SameAs, Settings};

/// As a type in a body, it makes a new individual.
pub const NEW_INDIVIDUAL: &str = "http://www.w3.org/ns/sparql#UUID";
/// Alternatives multiply.
const MOST_BRANCHES: usize = 4096;

pub struct Compiler<'a> {
    atoms: &'a Atoms,
    terms: &'a Terms,
    settings: &'a Settings,
    context: Arc<Context>,
    seed: Uuid,
    /// That of the rule among the axioms.
    number: u32,
    /// Those for its paths.
    helpers: Vec<Rule>,
}

/// One way through a pattern.
#[derive(Clone, Default)]
struct Branch {
    literals: Vec<Literal>,
    scope: Vec<(Variable, u8)>,
    /// Those of them that the present group has mentioned, and that its expressions therefore see.
    visible: Vec<Variable>,
    /// Those that all groups see, because an `EXISTS` around them was given their values.
    given: Vec<Variable>,
    variables: u8,
}

impl Branch {
    fn fresh(&mut self) -> Read<Arg> {
        if usize::from(self.variables) == MOST_PARTS {
            return malformed(format!("it has more than {MOST_PARTS} variables"));
        }
        self.variables += 1;
        Ok(Arg::Var(self.variables - 1))
    }

    fn find(&self, variable: &Variable) -> Option<Arg> {
        self.scope.iter().find(|(known, _)| known == variable).map(|&(_, number)| Arg::Var(number))
    }

    fn variable(&mut self, variable: &Variable) -> Read<Arg> {
        if !self.visible.contains(variable) {
            self.visible.push(variable.clone());
        }
        self.find(variable)
            .map_or_else(|| self.fresh().inspect(|_| self.scope.push((variable.clone(), self.variables - 1))), Ok)
    }

    fn with(mut self, literal: impl Into<Literal>) -> Self {
        self.literals.push(literal.into());
        self
    }

    /// Where a pattern starts that only decides whether this one counts.
    fn inner(&self) -> Self {
        let scope = self.scope.iter().filter(|(variable, _)| self.visible.contains(variable)).cloned().collect();
        Self {
            literals: Vec::new(),
            scope,
            visible: self.visible.clone(),
            given: self.given.clone(),
            variables: self.variables,
        }
    }
}

fn each(branches: Vec<Branch>, mut extend: impl FnMut(Branch) -> Read<Vec<Branch>>) -> Read<Vec<Branch>> {
    let mut all = Vec::new();
    for branch in branches {
        all.extend(extend(branch)?);
        if all.len() > MOST_BRANCHES {
            return malformed(format!("its alternatives come to more than {MOST_BRANCHES} ways"));
        }
    }
    Ok(all)
}

impl<'a> Compiler<'a> {
    pub fn compile(
        rule: &UserRule,
        number: u32,
        atoms: &'a Atoms,
        terms: &'a Terms,
        settings: &'a Settings,
    ) -> Read<Vec<Rule>> {
        let form = rule.form.as_ref().or_else(|problem| malformed(problem.clone()))?;
        let context = Arc::new(Context::new(form.prologue.base.clone(), form.prologue.reading));
        let seed = Uuid::new_v5(&Uuid::NAMESPACE_URL, rule.text.as_bytes());
        let mut compiler = Self { atoms, terms, settings, context, seed, number, helpers: Vec::new() };
        let mut rules = compiler.rules(form)?;
        rules.append(&mut compiler.helpers);
        rules.iter_mut().for_each(|each| each.name = Some(rule.name.clone()));
        Ok(rules)
    }

    fn rules(&mut self, form: &Form) -> Read<Vec<Rule>> {
        let mut head = form.head.clone();
        if head.is_empty() {
            return malformed("its head is empty");
        } else if self.settings.parsing.reading == Reading::EdgeProperties {
            // As in the data, a property asserts its edge.
            head.extend(form.head.iter().filter_map(|triple| match &triple.subject {
                TermPattern::Triple(edge) => Some((**edge).clone()),
                TermPattern::Term(Term::Triple(edge)) => Some(spelled(edge)),
                _ => None,
            }));
        }
        let (branches, why, mut rules) =
            (self.pattern(&form.body, Branch::default())?, Reasons::from([self.number]), Vec::new());
        let is_bound = |variable: &Variable| branches.iter().any(|branch| branch.find(variable).is_some());
        let mut needed =
            head.iter().flat_map(TriplePattern::variables).chain(form.ranges.iter().map(|(variable, _)| variable));
        if let Some(variable) = needed.find(|variable| !is_bound(variable) && !branches.is_empty()) {
            return malformed(format!("nothing in its body gives ?{} a value", variable.name()));
        }
        for mut branch in branches {
            for (variable, range) in &form.ranges {
                let range = range.clone();
                let holds = move |[id]: [Id; 1], terms: &Terms| {
                    Ok(terms.literal(id)?.is_some_and(|value| range.contains(&value) == Some(true)))
                };
                branch.literals.extend(branch.find(variable).map(|value| Literal::test([value], holds)));
            }
            let mut with_nodes = branch.clone();
            for triple in
                head.iter().filter(|triple| triple.variables().into_iter().all(|it| branch.find(it).is_some()))
            {
                let args = self.places(triple, true, &mut with_nodes)?;
                let head = self.atoms.head(args);
                let body =
                    self.finished(without_unused(with_nodes.literals.clone(), &head, branch.literals.len()), 0)?;
                rules.push(Rule::new(head, body, &why));
            }
        }
        Ok(rules)
    }

    /// Makes sure that every literal can be evaluated, if `bound` have values.
    fn finished(&self, mut literals: Vec<Literal>, mut bound: Set) -> Read<Vec<Literal>> {
        let mut left = literals.clone();
        while !left.is_empty() {
            match left.iter().position(|literal| literal.is_ready(bound)) {
                Some(index) => bound |= left.remove(index).vars(),
                // A path of no length, with neither end known, is at every individual.
                None if let Some(&Literal::Same(node, _)) = left.iter().find(|it| matches!(it, Literal::Same(..))) => {
                    literals.push(self.atoms.member(node, self.atoms.words[Word::Thing]).into());
                    bound |= Arg::vars(&[node]);
                }
                None => return malformed("it has a condition on a variable that nothing gives a value"),
            }
        }
        if literals.len() > MOST_PARTS {
            malformed(format!("it has more than {MOST_PARTS} patterns and conditions"))
        } else {
            Ok(literals)
        }
    }

    fn pattern(&mut self, pattern: &Pattern, mut branch: Branch) -> Read<Vec<Branch>> {
        crate::deeper(|| match pattern {
            Pattern::Bgp(triples) => {
                let is_new = |triple: &&TriplePattern| matches!(&triple.object, TermPattern::Term(Term::Iri(iri)) if iri.as_str() == NEW_INDIVIDUAL);
                let mut branches = vec![branch];
                for triple in triples.iter().filter(|it| !is_new(it)).chain(triples.iter().filter(is_new)) {
                    branches = each(branches, |mut branch| match &triple.subject {
                        TermPattern::Variable(variable) if is_new(&triple) => {
                            self.bind(&Expression::Call(Function::Uuid, Vec::new()), variable, branch)
                        }
                        _ => self.places(triple, false, &mut branch).map(|args| self.edge(args, branch)),
                    })?;
                }
                Ok(branches)
            }
            Pattern::Path { subject, path, object } => {
                let ends = [self.place(subject, false, &mut branch)?, self.place(object, false, &mut branch)?];
                self.path(path, ends, branch)
            }
            Pattern::Join(parts) => {
                parts.iter().try_fold(vec![branch], |branches, part| each(branches, |it| self.group(part, it)))
            }
            Pattern::Union(parts) => {
                let mut parts = parts.iter();
                each(vec![branch; parts.len()], |it| parts.next().map_or(Ok(Vec::new()), |part| self.pattern(part, it)))
            }
            Pattern::Filter { inner, condition } => {
                each(self.pattern(inner, branch)?, |it| self.filter(condition, true, it))
            }
            Pattern::Extend { inner, variable, expression } => {
                each(self.pattern(inner, branch)?, |it| self.bind(expression, variable, it))
            }
            Pattern::BindTriple { inner, variable, triple } => each(self.pattern(inner, branch)?, |mut branch| {
                let makes = triple.variables().into_iter().all(|variable| branch.visible.contains(variable));
                let (parts, term) = (self.places(triple, makes, &mut branch)?, branch.variable(variable)?);
                let asserted = (!makes).then(|| {
                    branch.clone().with(self.atoms.pattern(parts)).with(Literal::Quoted { term, parts, makes: true })
                });
                let (key, value) = (branch.fresh()?, branch.fresh()?);
                let branch = branch.with(Literal::Quoted { term, parts, makes });
                Ok([if makes { branch } else { branch.with(Atom::new(term, key, value).asserted()) }]
                    .into_iter()
                    .chain(asserted)
                    .collect())
            }),
            Pattern::Minus { left, right } => each(self.pattern(left, branch)?, |branch| {
                let shares = right.in_scope_variables().iter().any(|variable| branch.visible.contains(variable));
                let inner = Branch { visible: branch.given.clone(), ..branch.inner() };
                Ok(vec![if shares { self.without(right, inner, branch)? } else { branch }])
            }),
            Pattern::LeftJoin { left, right, condition } => {
                let right = condition.iter().fold(Pattern::Join(vec![(**right).clone()]), |inner, it| {
                    Pattern::Filter { inner: Box::new(inner), condition: it.clone() }
                });
                each(self.pattern(left, branch)?, |it| {
                    Ok([self.pattern(&right, it.clone())?, vec![self.without(&right, it.inner(), it)?]].concat())
                })
            }
            Pattern::Values { variables, rows } => {
                let mut rows = rows.iter();
                each(vec![branch; rows.len().min(MOST_BRANCHES + 1)], |mut branch| {
                    for (variable, term) in variables.iter().zip(rows.next().into_iter().flatten()) {
                        let Some(term) = term else { continue };
                        let same = Literal::Same(
                            branch.variable(variable)?,
                            self.place(&TermPattern::Term(term.clone()), true, &mut branch)?,
                        );
                        branch.literals.push(same);
                    }
                    Ok(vec![branch])
                })
            }
            Pattern::Graph { .. } => {
                malformed("GRAPH is not supported in rules, which apply in the graphs that a query reads")
            }
            Pattern::Call { .. } => malformed("property functions are not supported in rules"),
            Pattern::Service { .. } => malformed("SERVICE is not supported in rules"),
            _ => malformed("subqueries and aggregates are not supported in rules"),
        })
    }

    /// A pattern that is joined with `branch`, and whose expressions do not see that.
    fn group(&mut self, pattern: &Pattern, mut branch: Branch) -> Read<Vec<Branch>> {
        let outer = std::mem::replace(&mut branch.visible, branch.given.clone());
        let mut branches = self.pattern(pattern, branch)?;
        for Branch { visible, .. } in &mut branches {
            visible.retain(|variable| !outer.contains(variable));
            visible.extend_from_slice(&outer);
        }
        Ok(branches)
    }

    /// Keeps `branch` to where `pattern` has no solution from `start`.
    fn without(&mut self, pattern: &Pattern, start: Branch, mut branch: Branch) -> Read<Branch> {
        let outer = (1 << branch.variables) - 1;
        for inner in self.pattern(pattern, start)? {
            let body = self.finished(inner.literals, outer)?;
            branch.variables = branch.variables.max(inner.variables);
            branch
                .literals
                .push(Literal::Not { shared: body.iter().fold(0, |vars, it| vars | it.vars()) & outer, body });
        }
        Ok(branch)
    }

    /// The ways in which `condition` is `wanted`.
    fn filter(&mut self, condition: &Expression, wanted: bool, branch: Branch) -> Read<Vec<Branch>> {
        let has_exists = condition.parts().any(|part| matches!(part, Expression::Exists(_)));
        crate::deeper(|| match (condition, wanted) {
            (Expression::And(parts), true) | (Expression::Or(parts), false) => {
                parts.iter().try_fold(vec![branch], |branches, part| each(branches, |it| self.filter(part, wanted, it)))
            }
            (Expression::And(parts) | Expression::Or(parts), _) if has_exists => {
                let mut parts = parts.iter();
                each(vec![branch; parts.len()], |it| {
                    parts.next().map_or(Ok(Vec::new()), |part| self.filter(part, wanted, it))
                })
            }
            (Expression::Call(Function::Not, parts), _) if has_exists => self.filter(&parts[0], !wanted, branch),
            (Expression::Exists(pattern), _) => {
                let start = Branch { given: branch.visible.clone(), ..branch.inner() };
                if !wanted {
                    return Ok(vec![self.without(pattern, start, branch)?]);
                }
                let joined = |inner: Branch| {
                    let literals = [branch.literals.clone(), inner.literals].concat();
                    Branch { literals, variables: inner.variables, ..branch.clone() }
                };
                Ok(self.pattern(pattern, start)?.into_iter().map(joined).collect())
            }
            (_, true) => Ok(vec![self.call(condition, None, &branch).map(|test| branch.with(test))?]),
            (_, false) => self.filter(&Expression::Call(Function::Not, vec![condition.clone()]), true, branch),
        })
    }

    fn call(&mut self, expression: &Expression, output: Option<Arg>, branch: &Branch) -> Read<Literal> {
        let Self { terms, settings, context, seed, .. } = self;
        Translator {
            scope: &branch.scope,
            visible: &branch.visible,
            terms,
            registry: &settings.registry,
            context,
            seed,
            inputs: Vec::new(),
        }
        .literal(expression, output)
    }

    fn bind(&mut self, expression: &Expression, variable: &Variable, mut branch: Branch) -> Read<Vec<Branch>> {
        let (before, output) = (branch.clone(), branch.variable(variable)?);
        Ok(vec![branch.with(self.call(expression, Some(output), &before)?)])
    }

    fn places(&mut self, triple: &TriplePattern, makes: bool, branch: &mut Branch) -> Read<[Arg; 3]> {
        let mut place = |place| self.place(place, makes, branch);
        Ok([place(&triple.subject)?, place(&triple.predicate)?, place(&triple.object)?])
    }

    fn place(&mut self, place: &TermPattern, makes: bool, branch: &mut Branch) -> Read<Arg> {
        match place {
            TermPattern::Term(Term::Triple(triple)) => {
                self.place(&TermPattern::Triple(Box::new(spelled(triple))), makes, branch)
            }
            TermPattern::Term(term) => Ok(self.terms.id(term.as_ref())?.into()),
            TermPattern::Variable(variable) => branch.variable(variable),
            TermPattern::BlankNode(node) => {
                let variable = Variable::hidden(&format!(" {}", node.label()));
                if branch.find(&variable).is_none() {
                    *branch =
                        self.bind(&Expression::Call(Function::BNode, Vec::new()), &variable, branch.clone())?.remove(0);
                }
                branch.variable(&variable)
            }
            TermPattern::Triple(triple) => {
                let parts = crate::deeper(|| self.places(triple, makes, branch))?;
                let is_it = |it: &Literal| {
                    if let Literal::Quoted { term, parts: known, .. } = it {
                        (*known == parts).then_some(*term)
                    } else {
                        None
                    }
                };
                branch.literals.iter().find_map(is_it).map_or_else(
                    || branch.fresh().inspect(|&term| branch.literals.push(Literal::Quoted { term, parts, makes })),
                    Ok,
                )
            }
        }
    }

    fn edge(&self, args @ [subject, predicate, object]: [Arg; 3], branch: Branch) -> Vec<Branch> {
        let is_equality = self.settings.same_as != SameAs::Off && predicate == self.atoms.words[Word::SameAs].into();
        let identical = is_equality.then(|| branch.clone().with(Literal::Same(subject, object)));
        [branch.with(self.atoms.pattern(args))].into_iter().chain(identical).collect()
    }

    fn path(&mut self, path: &Path, ends @ [from, to]: [Arg; 2], mut branch: Branch) -> Read<Vec<Branch>> {
        let id = |iri: &Iri| self.terms.iri(iri.as_str());
        let staying = |branch: &Branch| vec![branch.clone().with(Literal::Same(from, to))];
        match path {
            Path::Predicate(iri) => Ok(self.edge([from, id(iri)?.into(), to], branch)),
            Path::Negated(iris) => {
                let (predicate, listed) = (branch.fresh()?, iris.iter().map(id).collect::<crate::Result<Vec<_>>>()?);
                Ok(vec![
                    branch
                        .with(Atom::new(from, predicate, to))
                        .with(Literal::test([predicate], move |[id], _| Ok(!listed.contains(&id)))),
                ])
            }
            Path::Inverse(inner) => crate::deeper(|| self.path(inner, [to, from], branch)),
            Path::Sequence(steps) => {
                let between = steps[1..].iter().map(|_| branch.fresh()).collect::<Read<Vec<_>>>()?;
                let stops = [&[from], &between[..], &[to]].concat();
                let mut legs = steps.iter().zip(stops.windows(2));
                legs.try_fold(vec![branch], |branches, (step, leg)| {
                    each(branches, |it| crate::deeper(|| self.path(step, [leg[0], leg[1]], it)))
                })
            }
            Path::Alternative(ways) => {
                let mut ways = ways.iter();
                each(vec![branch; ways.len()], |it| {
                    ways.next().map_or(Ok(Vec::new()), |way| crate::deeper(|| self.path(way, ends, it)))
                })
            }
            Path::ZeroOrOne(inner) => {
                Ok([staying(&branch), crate::deeper(|| self.path(inner, ends, branch))?].concat())
            }
            Path::ZeroOrMore(inner) => {
                Ok([staying(&branch), vec![branch.with(Atom::new(from, self.closure(inner)?, to))]].concat())
            }
            Path::OneOrMore(inner) => Ok(vec![branch.with(Atom::new(from, self.closure(inner)?, to))]),
        }
    }

    /// A predicate for one or more of a path.
    fn closure(&mut self, path: &Path) -> Read<Id> {
        let (ends @ [x, y], given) = ([0, 1].map(Arg::Var), &Reasons::default());
        let branches = crate::deeper(|| self.path(path, ends, Branch { variables: 2, ..Branch::default() }))?;
        let [step, closed] =
            [0, 1].map(|which| private(4, u64::from(self.number) << 20 | (self.helpers.len() as u64 + which)));
        for branch in branches {
            self.helpers.push(Rule::new(Atom::new(x, step, y), self.finished(branch.literals, 0)?, given));
        }
        self.helpers.extend([
            Rule::new(Atom::new(x, closed, y), [Atom::new(x, step, y).into()], given),
            Rule::closing(closed, step, given),
        ]);
        if self.helpers.len() > MOST_BRANCHES {
            malformed(format!("its paths come to more than {MOST_BRANCHES} rules"))
        } else {
            Ok(closed)
        }
    }
}

fn spelled(triple: &edgelore_model::Triple) -> TriplePattern {
    let [subject, predicate, object] =
        [triple.subject.clone(), triple.predicate.clone().into(), triple.object.clone()].map(TermPattern::Term);
    TriplePattern::new(subject, predicate, object)
}

/// Leaves out the values that only other triples of the head need: one that fails must not hold this one back. The literals
/// after the first `of_body` are the head's.
fn without_unused(mut literals: Vec<Literal>, head: &Atom, of_body: usize) -> Vec<Literal> {
    for index in (0..literals.len()).rev() {
        let made = match literals[index] {
            Literal::Call { output: Some(made), .. } => made,
            Literal::Quoted { term, makes: true, .. } if index >= of_body => term,
            _ => continue,
        };
        let others = literals
            .iter()
            .enumerate()
            .filter(|&(at, _)| at != index)
            .fold(Arg::vars(&head.args), |vars, (_, it)| vars | it.vars());
        if !made.is_known(others) {
            literals.remove(index);
        }
    }
    literals
}
