//! The constraints as one SPARQL query, whose rows are their violations.

use edgelore_model::value::NumberType;
use edgelore_model::vocab::{rdfs, xsd};
use edgelore_model::{Function, Iri, Literal, Reading, Term};
use edgelore_reason::axioms::DataRange;
use edgelore_sparql::algebra::{Dataset, Expression, Pattern, Prologue, Query, QueryForm, Variable};
use edgelore_sparql::{ParseOptions, parse_query};

use crate::shape::{
    Check, Constant, Logic, Membership, Pairing, Part, REIFIES, SUBCLASS, ShapeId, TYPE, Target, Test, Way,
};
use crate::{ConstraintError, Result, Shapes};

/// Shapes that share parts spell them out each time.
const MOST_VARIABLES: usize = 100_000;

struct Writer<'a> {
    shapes: &'a Shapes,
    name: &'a str,
    variables: usize,
}

fn refusal(name: &str, problem: &str) -> ConstraintError {
    edgelore_engine::QueryError::Unsupported(format!("{name} cannot be written as a query: {problem}")).into()
}

fn joined(parts: Vec<String>, between: &str, if_none: &str) -> String {
    if parts.is_empty() { if_none.into() } else { format!("({})", parts.join(between)) }
}

fn operator(function: Function) -> &'static str {
    match function {
        Function::Less => "<",
        Function::LessOrEqual => "<=",
        Function::Greater => ">",
        _ => ">=",
    }
}

fn spelled(term: &Term) -> String {
    if let Term::BlankNode(node) = term { format!("<{node}>") } else { term.to_string() }
}

impl Shapes {
    /// With several constraints, `?constraint` says which one a row violates. `graphs` become its `FROM`.
    pub fn to_query(&self, graphs: Option<Vec<Iri>>) -> Result<Query> {
        let prologue = Prologue { prefixes: self.prefixes.clone(), reading: self.reading, ..Prologue::default() };
        let mut parts =
            self.roots().map(|root| self.violating(root).map(|it| (root, it))).collect::<Result<Vec<_>>>()?;
        let labelled = |(root, inner): (ShapeId, Pattern)| Pattern::Extend {
            inner: Box::new(Pattern::Join(vec![inner])),
            variable: Variable::new("constraint"),
            expression: Expression::Term(Literal::string(&*self.all[root].name).into()),
        };
        let pattern = match parts.len() {
            0 => return Err(refusal("nothing", "there are no constraints")),
            1 => parts.remove(0).1,
            _ => {
                let inner = Box::new(Pattern::Union(parts.into_iter().map(labelled).collect()));
                let mut variables = inner.in_scope_variables();
                variables.sort_by_key(|variable| variable.name() != "constraint");
                Pattern::Distinct(Box::new(Pattern::Project { inner, variables }))
            }
        };
        let dataset = graphs.map(|default| Dataset { default, named: Vec::new() });
        Ok(Query { prologue, dataset, form: QueryForm::Select, pattern })
    }

    fn violating(&self, root: ShapeId) -> Result<Pattern> {
        let (shape, mut writer) = (&self.all[root], Writer { shapes: self, name: &self.all[root].name, variables: 0 });
        if let [Part { check: Check::Select(select), .. }] = &shape.parts[..] {
            return Ok(select.query.pattern.clone());
        }
        let targets: Vec<_> = shape.targets.iter().map(|target| format!("{{ {} }}", writer.target(target))).collect();
        let text = format!(
            "SELECT DISTINCT ?x0 {{ {} FILTER (!{}) }}",
            targets.join(" UNION "),
            writer.holds(root, "?x0", &mut Vec::new())?
        );
        let parsed =
            parse_query(&text, &ParseOptions { reading: self.reading, strict_iris: false, ..ParseOptions::default() });
        parsed.map(|query| query.pattern).map_err(|error| refusal(&shape.name, error.message()))
    }
}

/// Every expression that it writes is true or false, and never an error.
impl Writer<'_> {
    fn fresh(&mut self) -> String {
        self.variables += 1;
        format!("?x{}", self.variables)
    }

    fn term(&self, constant: Constant) -> String {
        spelled(&self.shapes.constants[constant])
    }

    /// A pattern that binds `to`.
    fn edge(&self, from: &str, way: &Way, to: &str) -> String {
        format!("{from} {} {to} .", way.text(&|it| self.term(it)))
    }

    fn leads(&self, from: &str, way: &Way, to: &str) -> String {
        if way.stays() {
            format!("sameTerm({from}, {to})")
        } else {
            format!("EXISTS {{ {} }}", self.edge(from, way, to))
        }
    }

    fn member(&self, node: &str, Membership { class, has_subclasses }: Membership) -> String {
        let above = if has_subclasses { format!("/{}*", self.term(SUBCLASS)) } else { String::new() };
        format!("{node} {}{above} {}", self.term(TYPE), self.term(class))
    }

    fn target(&mut self, target: &Target) -> String {
        let (other, predicate) = (self.fresh(), self.fresh());
        match *target {
            Target::Node(node) => format!("VALUES ?x0 {{ {} }}", self.term(node)),
            Target::Members(membership) => self.member("?x0", membership),
            Target::Starts(step) => self.edge("?x0", &Way::Step(step), &other),
            _ => format!(
                "{{ ?x0 {predicate} {other} }} UNION {{ {other} {predicate} ?x0 FILTER ({predicate} != {}) }} FILTER (isIRI(?x0) || isBlank(?x0))",
                self.term(TYPE)
            ),
        }
    }

    /// That all values at the end of a way meet a condition.
    fn all(
        &mut self,
        node: &str,
        way: &Way,
        condition: impl FnOnce(&mut Self, &str) -> Result<String>,
    ) -> Result<String> {
        if way.stays() {
            return condition(self, node);
        }
        let value = self.fresh();
        Ok(format!("(NOT EXISTS {{ {} FILTER (!{}) }})", self.edge(node, way, &value), condition(self, &value)?))
    }

    /// That so many of them do.
    fn between(
        &mut self,
        node: &str,
        way: &Way,
        [least, most]: [u64; 2],
        condition: impl FnOnce(&mut Self, &str) -> Result<String>,
    ) -> Result<String> {
        let (value, count) = (self.fresh(), self.fresh());
        if way.stays() {
            return Ok(format!(
                "(IF({}, 1, 0) IN ({}))",
                condition(self, node)?,
                (least..=most.min(1)).map(|it| it.to_string()).collect::<Vec<_>>().join(", ")
            ));
        }
        let matching = format!("{} FILTER ({})", self.edge(node, way, &value), condition(self, &value)?);
        let at_least = |number| match number {
            1 => format!("EXISTS {{ {matching} }}"),
            _ => format!(
                "EXISTS {{ {{ SELECT {node} (COUNT(DISTINCT {value}) AS {count}) {{ {matching} }} GROUP BY {node} }} FILTER ({count} >= {number}) }}"
            ),
        };
        let bounds =
            [(least > 0).then(|| at_least(least)), most.checked_add(1).map(|more| format!("!{}", at_least(more)))];
        Ok(joined(bounds.into_iter().flatten().collect(), " && ", "true"))
    }

    /// `open` are the shapes that are being written.
    fn holds(&mut self, id: ShapeId, node: &str, open: &mut Vec<ShapeId>) -> Result<String> {
        self.variables += 1;
        if open.contains(&id) {
            return Err(refusal(self.name, "it is recursive"));
        } else if self.variables > MOST_VARIABLES {
            return Err(refusal(self.name, "it is too large"));
        }
        open.push(id);
        let shape = &self.shapes.all[id];
        let parts = shape
            .parts
            .iter()
            .map(|part| crate::deeper(|| self.check(&part.check, &shape.way, node, open)))
            .collect::<Result<_>>()?;
        open.pop();
        Ok(joined(parts, " && ", "true"))
    }

    fn check(&mut self, check: &Check, way: &Way, node: &str, open: &mut Vec<ShapeId>) -> Result<String> {
        let (other, predicate) = (self.fresh(), self.fresh());
        match check {
            Check::Each(test) => self.all(node, way, |this, value| this.test(test, value, open)),
            Check::Property(inner) => self.all(node, way, |this, value| this.holds(*inner, value, open)),
            Check::Count(bounds) => self.between(node, way, *bounds, |_, _| Ok("true".into())),
            Check::Qualified { shape, siblings, bounds } => self.between(node, way, *bounds, |this, value| {
                Ok(format!(
                    "{} && {}",
                    this.holds(*shape, value, open)?,
                    this.test(&Test::Shapes(Logic::None, siblings.clone()), value, open)?
                ))
            }),
            Check::Has(value) => Ok(self.leads(node, way, &self.term(*value))),
            Check::UniqueLanguages => self.all(node, way, |this, value| {
                let is_alike =
                    format!("!sameTerm({value}, {other}) && LANG({value}) != '' && LANG({value}) = LANG({other})");
                Ok(format!("(NOT EXISTS {{ {} FILTER ({is_alike}) }})", this.edge(node, way, &other)))
            }),
            Check::Pair(Pairing::Equal, second) => {
                let [there, back] = [(way, second), (second, way)]
                    .map(|(one, other)| self.check(&Check::Pair(Pairing::Within, other.clone()), one, node, open));
                Ok(format!("({} && {})", there?, back?))
            }
            Check::Pair(pairing, second) => self.all(node, way, |this, value| match *pairing {
                Pairing::Ordered(function) => this.all(node, second, |_, other| {
                    Ok(format!("COALESCE({value} {} {other}, false)", operator(function)))
                }),
                _ => Ok(format!(
                    "({}{})",
                    if *pairing == Pairing::Disjoint { "!" } else { "" },
                    this.leads(node, second, value)
                )),
            }),
            Check::Closed(allowed) => self.all(node, way, |this, value| {
                let allowed: Vec<_> = allowed.iter().map(|&it| this.term(it)).collect();
                Ok(format!(
                    "(NOT EXISTS {{ {value} {predicate} {other} FILTER ({predicate} NOT IN ({})) }})",
                    allowed.join(", ")
                ))
            }),
            Check::Unique(among, ways) => self.all(node, way, |this, value| {
                let alike: String = ways.iter().map(|way| format!(" && {}", this.leads(node, way, value))).collect();
                Ok(format!("(sameTerm({node}, {value}) || !({}{alike}))", this.holds(*among, value, open)?))
            }),
            Check::Edges(inner) => self.all(node, way, |this, value| {
                let Way::Step(step) = *way else { return Ok("true".into()) };
                let ([from, to], holder) = (if step.is_inverse { [value, node] } else { [node, value] }, this.fresh());
                let binding = match this.shapes.reading {
                    Reading::Rdf12 => {
                        format!("{holder} {} <<( {from} {} {to} )>> .", this.term(REIFIES), this.term(step.predicate))
                    }
                    _ => format!("BIND (TRIPLE({from}, {}, {to}) AS {holder})", this.term(step.predicate)),
                };
                Ok(match inner {
                    Some(inner) => {
                        format!("(NOT EXISTS {{ {binding} FILTER (!{}) }})", this.holds(*inner, &holder, open)?)
                    }
                    None => format!("EXISTS {{ {binding} {holder} {predicate} {other} }}"),
                })
            }),
            Check::Sparql(_) | Check::Select(_) => {
                Err(refusal(self.name, "it has a query of its own, which needs $this bound"))
            }
        }
    }

    fn test(&mut self, test: &Test, value: &str, open: &mut Vec<ShapeId>) -> Result<String> {
        let text = format!("IF(isIRI({value}) || isLiteral({value}), STR({value}), 1 / 0)");
        let condition = match test {
            Test::Member(membership) => return Ok(format!("EXISTS {{ {} }}", self.member(value, *membership))),
            Test::Shapes(logic, shapes) => {
                let parts = shapes.iter().map(|&shape| self.holds(shape, value, open)).collect::<Result<Vec<_>>>()?;
                return Ok(match logic {
                    Logic::All => joined(parts, " && ", "true"),
                    Logic::Any => joined(parts, " || ", "false"),
                    Logic::None => format!("(!{})", joined(parts, " || ", "false")),
                    Logic::One => format!(
                        "({} = 1)",
                        joined(parts.iter().map(|it| format!("IF({it}, 1, 0)")).collect(), " + ", "0")
                    ),
                });
            }
            Test::Among(members) => joined(
                members.iter().map(|&it| format!("sameTerm({value}, {})", self.term(it))).collect(),
                " || ",
                "false",
            ),
            Test::Datatype(datatype) => format!("DATATYPE({value}) = {datatype}"),
            Test::Range(range) => format!("isLiteral({value}) && {}", within(range, value)),
            Test::Kind(allowed) => {
                let kinds =
                    ["isBlank", "isIRI", "isLiteral"].iter().zip(allowed).filter(|(_, is_allowed)| **is_allowed);
                joined(kinds.map(|(function, _)| format!("{function}({value})")).collect(), " || ", "false")
            }
            Test::Order(function, limit) => format!("{value} {} {limit}", operator(*function)),
            Test::Length([least, most]) => format!(
                "STRLEN({text}) {}",
                if *most == u64::MAX { format!(">= {least}") } else { format!("<= {most}") }
            ),
            Test::Matches(_, arguments) => {
                format!("REGEX({text}, {})", arguments.iter().map(spelled).collect::<Vec<_>>().join(", "))
            }
            Test::Languages(ranges) => joined(
                ranges.iter().map(|it| format!("LANGMATCHES(LANG({value}), {})", Literal::string(&**it))).collect(),
                " || ",
                "false",
            ),
        };
        Ok(format!("COALESCE({condition}, false)"))
    }
}

fn within(range: &DataRange, value: &str) -> String {
    let all = |parts: &[DataRange], between, if_none| {
        joined(parts.iter().map(|part| crate::deeper(|| within(part, value))).collect(), between, if_none)
    };
    let is_exact = format!("isNumeric({value}) && DATATYPE({value}) NOT IN (<{}>, <{}>)", xsd::FLOAT, xsd::DOUBLE);
    let condition = match range {
        DataRange::Type(datatype) => match NumberType::of(datatype.as_str()) {
            Some((NumberType::Integer, bounds)) => {
                let ends = [(">=", *bounds.start()), ("<=", *bounds.end())]
                    .into_iter()
                    .filter(|(_, end)| ![i128::MIN, i128::MAX].contains(end));
                format!(
                    "{is_exact} && {value} = FLOOR({value}){}",
                    ends.map(|(sign, end)| format!(" && {value} {sign} {end}")).collect::<String>()
                )
            }
            Some((NumberType::Decimal, _)) => is_exact,
            _ if datatype.as_str().strip_prefix(rdfs::NAMESPACE) == Some("Literal") => "true".into(),
            _ => format!("DATATYPE({value}) = {datatype}"),
        },
        DataRange::Facet(facet, limit) => {
            let sign = [("min", ">"), ("max", "<")]
                .into_iter()
                .find(|(start, _)| facet.starts_with(start))
                .map_or("", |(_, sign)| sign);
            let measure = if facet.ends_with("ength") { format!("STRLEN(STR({value}))") } else { value.into() };
            format!("{measure} {sign}{} {limit}", if facet.ends_with("Exclusive") { "" } else { "=" })
        }
        DataRange::OneOf(values) => {
            format!("{value} IN ({})", values.iter().map(Literal::to_string).collect::<Vec<_>>().join(", "))
        }
        DataRange::And(parts) => return all(parts, " && ", "true"),
        DataRange::Or(parts) => return all(parts, " || ", "false"),
        DataRange::Not(inner) => format!("!{}", within(inner, value)),
    };
    format!("COALESCE({condition}, false)")
}
