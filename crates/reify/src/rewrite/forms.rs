//! A whole query: its dataset, and what is made of its solutions.

use edgelore_sparql::algebra::{
    Expression, Pattern, QuadPattern, Query, QueryForm, TermPattern, TriplePattern, Variable,
};
use foldhash::HashMap;

use super::{Rewriter, Target};
use crate::Result;
use crate::draft::*;

/// Ends the name of a variable that holds what is shown for another. No user's name can have it.
const SHOWN: char = '\'';

/// The name that the user gave a column of a rewritten query.
pub fn shown_name(variable: &Variable) -> &str {
    variable.name().trim_end_matches(SHOWN)
}

/// The same question, asked of a model's statements.
pub fn query(query: &Query, target: Target<'_>) -> Result<Query> {
    let target = target.narrowed(&query.pattern, [&[]; 2]);
    if target.is_native()? {
        return Ok(query.clone());
    }
    let Query { mut prologue, dataset, mut form, pattern } = without_describe(query);
    let mut rewriter = Rewriter::new(target, Some(&pattern))?;
    let (is_select, mut pattern) = (form == QueryForm::Select, pattern);
    let wanted = match &form {
        QueryForm::Construct(template) => template.iter().flat_map(|it| it.triple.variables()).cloned().collect(),
        _ if is_select => pattern.in_scope_variables(),
        _ => Vec::new(),
    };
    let depth = own_modifiers(&pattern, is_select);
    pattern = *rewriter.counting(is_select, &pattern)?;
    let (mut shown, below) = (HashMap::default(), (0..depth).fold(&mut pattern, |pattern, _| step(pattern)));
    for variable in wanted {
        let value = rewriter.unfolded(&variable);
        if matches!(value, Expression::Custom(..)) && !shown.contains_key(&variable) {
            let name = Variable::new(format!("{}{SHOWN}", variable.name()));
            *below = extended(std::mem::replace(below, join([])), &name, value);
            shown.insert(variable, name);
        }
    }
    if !is_select && shown.is_empty() {
        // A subquery that is all of the pattern must not be taken for the query's own modifiers.
        *below = Pattern::Join(vec![std::mem::replace(below, join([])), join([])]);
    }
    (0..depth).fold(&mut pattern, |pattern, _| step(rename_modifier(pattern, &shown)));
    if let QueryForm::Construct(template) = &mut form {
        template.iter_mut().for_each(|quad| rename(&mut quad.triple, &shown));
    }
    if target.site.stored().is_none() {
        prologue.reading = target.text_reading();
    }
    Ok(Query { prologue, dataset: target.dataset(dataset.as_ref())?, form, pattern })
}

/// A DESCRIBE as the CONSTRUCT of the outgoing statements, their metadata, and what is said of that.
pub fn without_describe(query: &Query) -> Query {
    let QueryForm::Describe(resources) = &query.form else { return query.clone() };
    let [node, predicate, object, key, value, outer_key, outer_value] =
        ["node", "predicate", "object", "key", "value", "key2", "value2"]
            .map(|name| Variable::hidden(&format!("+{name}")));
    let of_resource = |resource: &TermPattern| {
        let TermPattern::Variable(variable) = resource else { return extended(join([]), &node, self::value(resource)) };
        let solutions = projected(query.pattern.clone(), variable);
        extended(filtered(solutions, vec![Expression::Bound(variable.clone())]), &node, self::value(resource))
    };
    let nodes = distinct(union(resources.iter().map(of_resource).collect()), [&node]);
    let places = |subject, predicate: Variable, object| {
        TriplePattern::new(subject, TermPattern::Variable(predicate), TermPattern::Variable(object))
    };
    let statement = places(TermPattern::Variable(node), predicate, object);
    let metadata = places(quoted(&statement), key, value);
    let triples = [statement, metadata.clone(), places(quoted(&metadata), outer_key, outer_value)];
    let [first, second, third] = triples.clone().map(|triple| Pattern::Bgp(vec![triple]));
    let form = QueryForm::Construct(triples.map(|triple| QuadPattern { triple, graph: None }).into());
    Query { form, pattern: optional(join([nodes, first]), optional(second, third)), ..query.clone() }
}

fn projected(pattern: Pattern, variable: &Variable) -> Pattern {
    match pattern {
        Pattern::Slice { inner, offset, limit } => {
            Pattern::Slice { inner: Box::new(projected(*inner, variable)), offset, limit }
        }
        inner => Pattern::Project { inner: Box::new(inner), variables: vec![variable.clone()] },
    }
}

/// How many of the operators on top of `pattern` are the modifiers of the query itself.
fn own_modifiers(mut pattern: &Pattern, is_select: bool) -> usize {
    let mut count = 0;
    for rank in 0..4 {
        match (rank, pattern) {
            (0, Pattern::Slice { inner, .. }) | (3, Pattern::OrderBy { inner, .. }) => pattern = inner,
            (1, Pattern::Distinct(inner) | Pattern::Reduced(inner)) | (2, Pattern::Project { inner, .. })
                if is_select =>
            {
                pattern = inner
            }
            _ => continue,
        }
        count += 1;
    }
    count
}

fn step(pattern: &mut Pattern) -> &mut Pattern {
    match pattern {
        Pattern::Slice { inner, .. } | Pattern::Project { inner, .. } | Pattern::OrderBy { inner, .. } => inner,
        Pattern::Distinct(inner) => inner,
        other => other,
    }
}

fn rename_modifier<'p>(pattern: &'p mut Pattern, shown: &HashMap<Variable, Variable>) -> &'p mut Pattern {
    let rename = |variable: &mut Variable| shown.get(variable).into_iter().for_each(|name| *variable = name.clone());
    match pattern {
        Pattern::Project { variables, .. } => variables.iter_mut().for_each(rename),
        Pattern::OrderBy { keys, .. } => keys.iter_mut().for_each(|key| {
            if let Expression::Variable(variable) = &mut key.expression {
                rename(variable);
            }
        }),
        _ => {}
    }
    pattern
}

fn rename(triple: &mut TriplePattern, shown: &HashMap<Variable, Variable>) {
    for place in [&mut triple.subject, &mut triple.object] {
        match place {
            TermPattern::Variable(variable) if let Some(name) = shown.get(variable) => *variable = name.clone(),
            TermPattern::Triple(inner) => rename(inner, shown),
            _ => {}
        }
    }
}
