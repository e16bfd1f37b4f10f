//! Constraints whose violations are the rows of a query: plain SELECTs, and rules.

use edgelore_model::{Function, Term};
use edgelore_reason::axioms::UserRule;
use edgelore_sparql::algebra::{Expression, Pattern, Query, QueryForm, TermPattern, TriplePattern, Variable};
use edgelore_sparql::{ParseOptions, parse_query};

use super::part;
use crate::document::QUERY;
use crate::shape::{Check, Select, Shape, Target};
use crate::{Document, Result, Shapes, uncheckable};

/// A query's pattern without what only chooses columns, or sorts or counts off its rows.
pub fn spine(mut pattern: &Pattern) -> &Pattern {
    let mut is_projected = false;
    loop {
        pattern = match pattern {
            Pattern::Project { inner, .. } if !std::mem::replace(&mut is_projected, true) => inner,
            Pattern::Slice { inner, .. } | Pattern::Distinct(inner) | Pattern::Reduced(inner) if !is_projected => inner,
            Pattern::OrderBy { inner, .. } => inner,
            _ => return pattern,
        }
    }
}

/// Triple patterns that each row of a query matches, and to whose solutions its rows can be put down one by one.
pub fn first_group(pattern: &mut Pattern, is_outermost: bool) -> Option<&mut Pattern> {
    crate::deeper(|| match pattern {
        Pattern::Bgp(_) => Some(pattern),
        Pattern::Project { inner, .. } if is_outermost => first_group(inner, false),
        Pattern::Distinct(inner) | Pattern::Reduced(inner) | Pattern::OrderBy { inner, .. } => {
            first_group(inner, is_outermost)
        }
        Pattern::Filter { inner, .. }
        | Pattern::Extend { inner, .. }
        | Pattern::LeftJoin { left: inner, .. }
        | Pattern::Minus { left: inner, .. } => first_group(inner, false),
        Pattern::Join(parts) => first_group(parts.first_mut()?, false),
        _ => None,
    })
}

fn add(name: String, mut query: Query, rule: Option<[Vec<TriplePattern>; 2]>, shapes: &mut Shapes) -> Result {
    if query.pattern.parts().any(|part| matches!(part, Pattern::Service { .. })) {
        return uncheckable(name, "SERVICE is not supported in constraints");
    } else if query.form != QueryForm::Select || query.dataset.is_some() {
        return uncheckable(name, "it must be a SELECT without FROM; the graphs are those that are validated");
    }
    let anchor = match first_group(&mut query.pattern, true) {
        Some(Pattern::Bgp(triples)) => {
            triples.iter().flat_map(|it| [&it.subject, &it.object]).find_map(|end| match end {
                TermPattern::Variable(variable) => Some(variable.clone()),
                _ => None,
            })
        }
        _ => None,
    };
    let parts = vec![part("SPARQL", String::new(), Check::Select(Box::new(Select { query, anchor, rule })))];
    shapes.add(Shape { name, is_axiom: true, targets: vec![Target::Selected], parts, ..Shape::default() });
    Ok(())
}

pub fn read(document: &Document, parsing: &ParseOptions, shapes: &mut Shapes) -> Result {
    for triple in document.triples().iter().filter(|triple| triple.predicate.as_str() == QUERY) {
        let Term::Literal(text) = &triple.object else {
            return uncheckable(shapes.short(&triple.subject), "its query is not a string");
        };
        let lines = text
            .text()
            .lines()
            .map(str::trim)
            .filter(|it| !(it.is_empty() || it.starts_with('#') || it.starts_with("PREFIX") && it.ends_with('>')));
        let name = format!("SPARQLConstraint{{{}}}", lines.collect::<Vec<_>>().join(" "));
        match parse_query(text.text(), parsing) {
            Ok(query) => add(name, query, None, shapes)?,
            Err(error) => {
                return uncheckable(name, format!("in line {} of its query, {}", error.line(), error.message()));
            }
        }
    }
    Ok(())
}

/// A blank node in a head stands for anything.
fn loosened(place: &TermPattern) -> TermPattern {
    match place {
        TermPattern::BlankNode(node) => TermPattern::Variable(Variable::hidden(&format!("head{}", node.label()))),
        TermPattern::Triple(triple) => TermPattern::Triple(Box::new(loosened_triple(triple))),
        _ => place.clone(),
    }
}

fn loosened_triple(triple: &TriplePattern) -> TriplePattern {
    let [subject, predicate, object] = triple.places().map(loosened);
    TriplePattern::new(subject, predicate, object)
}

/// A rule is violated where its body matches and its head does not.
pub fn add_rule(name: String, rule: &UserRule, shapes: &mut Shapes) -> Result {
    let form = match &rule.form {
        Ok(form) if form.ranges.is_empty() => form,
        Ok(_) => return uncheckable(name, "a data range is not supported as an atom here; compare with built-ins"),
        Err(problem) => return uncheckable(name, problem),
    };
    let (head, mut body): (Vec<_>, _) = (form.head.iter().map(loosened_triple).collect(), form.body.clone());
    let premises =
        if let Some(Pattern::Bgp(triples)) = first_group(&mut body, false) { triples.clone() } else { Vec::new() };
    let variables = body.in_scope_variables().into_iter().filter(|variable| !variable.is_hidden()).collect();
    // As in SWRL, nothing may match a rule without a head.
    if !head.is_empty() {
        let holds = Expression::Exists(Box::new(Pattern::Bgp(head.clone())));
        body = Pattern::Filter { inner: Box::new(body), condition: Expression::Call(Function::Not, vec![holds]) };
    }
    let pattern = Pattern::Distinct(Box::new(Pattern::Project { inner: Box::new(body), variables }));
    add(
        name,
        Query { prologue: form.prologue.clone(), dataset: None, form: QueryForm::Select, pattern },
        Some([premises, head]),
        shapes,
    )
}
