//! When an answer is the expected one.
//!
//! Terms must be identical up to blank node labels. Two kinds of number need only have the expected datatype and
//! value: those that the query computes, whose spelling SPARQL leaves open, and floating-point ones, which some
//! expected results spell otherwise than their own data does (`tsv03`, `cast-decimal`).

use std::collections::BTreeSet;

use edgelore::{BlankNode, Iri, Quad, Term, Triple};
use edgelore_model::value::{Value, canonical_literal};
use edgelore_model::vocab::xsd;
use edgelore_sparql::algebra::{Expression, Pattern};
use edgelore_syntax::results::Results;
use edgelore_testkit::{difference, map_terms};

use crate::Outcome;
use crate::manifest::Graph;

type Rows = Vec<Vec<Option<Term>>>;

pub fn statements(expected: &[Quad], actual: &[Quad]) -> Outcome {
    difference(expected, actual).map_or(Ok(()), |difference| Err(difference.into()))
}

/// Line ends and blank node labels may differ.
pub fn csv(expected: &str, actual: &str) -> Outcome {
    let fields = |text: &str| -> Vec<Vec<String>> {
        text.lines()
            .map(|line| {
                line.split(',').map(|field| if field.starts_with("_:") { "_:" } else { field }.to_owned()).collect()
            })
            .collect()
    };
    if fields(expected) == fields(actual) {
        Ok(())
    } else {
        Err(format!("wrote\n{actual}\nand not\n{expected}").into())
    }
}

/// Reads results that are written as RDF.
pub fn result_set(quads: Vec<Quad>) -> Results {
    let graph = Graph(quads);
    let text = |term: &Term| term.as_literal().unwrap().text().to_owned();
    if let Some(value) = graph.all(None, "boolean").next() {
        return Results::Boolean(text(value) == "true");
    }
    let variables: Vec<_> = graph.all(None, "resultVariable").map(text).collect();
    let mut solutions: Vec<_> = graph.all(None, "solution").collect();
    solutions.sort_by_key(|solution| graph.one(solution, "index").map(|index| text(index).parse::<u32>().unwrap()));
    let value = |solution, variable: &String| {
        let binding = graph
            .all(Some(solution), "binding")
            .find(|binding| graph.one(binding, "variable").map(text).as_ref() == Some(variable));
        graph.one(binding?, "value").cloned()
    };
    let rows = solutions
        .into_iter()
        .map(|solution| variables.iter().map(|variable| value(solution, variable)).collect())
        .collect();
    Results::Solutions { variables, rows }
}

pub fn results(expected: Results, actual: Results, pattern: &Pattern, is_lax: bool) -> Outcome {
    let (Results::Solutions { variables, rows: mut expected }, Results::Solutions { variables: names, rows }) =
        (expected.clone(), actual.clone())
    else {
        return if expected == actual { Ok(()) } else { Err(format!("got {actual:?}, not {expected:?}").into()) };
    };
    if variables.iter().collect::<BTreeSet<_>>() != names.iter().collect() {
        return Err(format!("got the variables {names:?}, not {variables:?}").into());
    }
    let in_expected_order = |row: &Vec<Option<Term>>| {
        variables.iter().map(|name| row[names.iter().position(|other| other == name).unwrap()].clone()).collect()
    };
    let mut actual: Rows = rows.iter().map(in_expected_order).collect();
    let computed = computed_variables(pattern);
    for rows in [&mut expected, &mut actual] {
        for (value, name) in rows.iter_mut().flat_map(|row| row.iter_mut().zip(&variables)) {
            if computed.contains(name) || value.as_ref().is_some_and(is_floating) {
                *value = value.as_ref().map(|term| map_terms(term, &mut by_value));
            }
        }
        if is_lax {
            rows.sort();
            rows.dedup();
        }
    }
    if expected.len() != actual.len() {
        return Err(format!("got {} rows, not {}: {actual:?}", actual.len(), expected.len()).into());
    }
    statements(&as_statements(&expected, &variables), &as_statements(&actual, &variables))?;

    // Rows that tie may come in any order, so where the keys are columns only those are compared.
    let Some(keys) = order_keys(pattern) else { return Ok(()) };
    let column = |key: &&Expression| {
        variables.iter().position(|name| matches!(key, Expression::Variable(variable) if variable.name() == name))
    };
    let columns = keys.iter().map(column).collect::<Option<Vec<_>>>().unwrap_or((0..variables.len()).collect());
    let unnamed = &mut |term: &Term| {
        if let Term::BlankNode(_) = term { BlankNode::new_unchecked("b").into() } else { by_value(term) }
    };
    let [expected, actual] = [expected, actual].map(|rows| {
        rows.iter()
            .flat_map(|row| columns.iter().map(|&column| &row[column]))
            .map(|term| term.as_ref().map(|term| map_terms(term, unnamed)))
            .collect::<Vec<_>>()
    });
    if expected == actual { Ok(()) } else { Err(format!("the order is {actual:?}, not {expected:?}").into()) }
}

fn is_floating(term: &Term) -> bool {
    term.as_literal().is_some_and(|literal| matches!(literal.datatype(), xsd::DOUBLE | xsd::FLOAT))
}

fn by_value(term: &Term) -> Term {
    let number = term.as_literal().filter(|literal| matches!(Value::of(literal.as_ref()), Value::Number(_)));
    number
        .and_then(|literal| Some(literal.with_text(canonical_literal(literal.as_ref())?.text()).into()))
        .unwrap_or(term.clone())
}

fn as_statements(rows: &Rows, variables: &[String]) -> Vec<Quad> {
    let mut quads = Vec::new();
    for row in rows {
        let node = BlankNode::fresh();
        let bound = variables
            .iter()
            .zip(row)
            .filter_map(|(name, value)| Some((Iri::new_unchecked(name.as_str()), value.clone()?)));
        quads.extend(bound.map(|(name, value)| Quad::from(Triple::new(node.clone(), name, value))));
    }
    quads
}

fn inputs(pattern: &Pattern) -> Vec<&Pattern> {
    use Pattern::*;
    match pattern {
        Join(parts) | Union(parts) => parts.iter().collect(),
        LeftJoin { left, right, .. } | Minus { left, right } => vec![left, right],
        Filter { inner, .. }
        | Graph { inner, .. }
        | Extend { inner, .. }
        | Group { inner, .. }
        | OrderBy { inner, .. } => vec![inner],
        BindTriple { inner, .. } | Project { inner, .. } | Slice { inner, .. } | Distinct(inner) | Reduced(inner) => {
            vec![inner]
        }
        _ => Vec::new(),
    }
}

fn computed_variables(pattern: &Pattern) -> Vec<String> {
    let own = if let Pattern::Extend { variable, .. } = pattern { Some(variable.name().to_owned()) } else { None };
    inputs(pattern).into_iter().flat_map(computed_variables).chain(own).collect()
}

fn order_keys(pattern: &Pattern) -> Option<Vec<&Expression>> {
    match pattern {
        Pattern::Slice { inner, .. } | Pattern::Distinct(inner) | Pattern::Reduced(inner) => order_keys(inner),
        Pattern::Project { inner, .. } if let Pattern::OrderBy { keys, .. } = &**inner => {
            Some(keys.iter().map(|key| &key.expression).collect())
        }
        _ => None,
    }
}
