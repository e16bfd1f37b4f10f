//! The spatial functions find a node's shapes among the stored statements, and so would miss one that only a claim asserts.
//! A request that could meet such a shape is refused.

use std::sync::Arc;

use edgelore_engine::{Answer, Options, Source};
use edgelore_model::vocab::{SHAPE_PREDICATES, geo, geof, stardog};
use edgelore_model::{Iri, Term};
use edgelore_reify::rewrite::{self, Target};
use edgelore_sparql::algebra::{Dataset, Expression, Pattern, Query, QueryForm, TermPattern, TriplePattern, Variable};
use edgelore_sparql::{ParseOptions, parse_query};

use crate::{Error, Result};

/// Fails if `pattern` may ask for the shape of a node, and the data has a shape that is in no plain statement.
pub fn check(pattern: &Pattern, target: Target<'_>, source: Arc<dyn Source>, options: &Options) -> Result<()> {
    if !target.modelling.asserts() || !locates_nodes(pattern) {
        return Ok(());
    }
    let options = Options { bindings: Vec::new(), dataset: None, ..options.clone() };
    for predicate in SHAPE_PREDICATES {
        let question = is_only_claimed(predicate, Target::new(target.modelling, target.site, &[]))?;
        if matches!(edgelore_engine::execute(&question, source.clone(), &options)?, Answer::Boolean(true)) {
            return Err(Error::Unsupported(format!(
                "over the model {}, the spatial functions cannot follow a <{predicate}> that has metadata; bind the \
                 literal, as in `?g geo:asWKT ?wkt`, and test that in a FILTER",
                target.modelling.model
            )));
        }
    }
    Ok(())
}

fn is_only_claimed(predicate: &str, target: Target<'_>) -> Result<Query> {
    let reifies = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies>";
    let text = format!("ASK {{ ?claim {reifies} <<( ?s <{predicate}> ?o )>> }}");
    let claimed = rewrite::query(&parse_query(&text, &ParseOptions::default())?, target)?;
    let [subject, object] = ["s", "o"].map(|name| TermPattern::Variable(Variable::new(name)));
    let stated = TriplePattern::new(subject, TermPattern::Term(Iri::new_unchecked(predicate).into()), object);
    let [default, named] = [stardog::CONTEXT_ALL, stardog::CONTEXT_NAMED].map(|name| vec![Iri::new_unchecked(name)]);
    Ok(Query {
        form: QueryForm::Ask,
        dataset: Some(Dataset { default, named }),
        pattern: Pattern::Minus { left: Box::new(claimed.pattern), right: Box::new(Pattern::Bgp(vec![stated])) },
        prologue: claimed.prologue,
    })
}

/// Whether a spatial function is given anything but literals for its geometries.
fn locates_nodes(pattern: &Pattern) -> bool {
    let triples = pattern.parts().flat_map(|part| if let Pattern::Bgp(all) = part { all.as_slice() } else { &[] });
    let is_serialization = |triple: &&TriplePattern| matches!(&triple.predicate, TermPattern::Term(Term::Iri(name)) if SHAPE_PREDICATES[..4].contains(&name.as_str()));
    let mut literals: Vec<_> = triples.filter(is_serialization).flat_map(|it| it.object.variables()).collect();
    literals.extend(pattern.parts().filter_map(|part| match part {
        Pattern::Extend { variable, expression: Expression::Term(Term::Literal(_)), .. } => Some(variable),
        Pattern::Extend { variable, expression: Expression::Custom(name, _), .. } if is_spatial(name) => Some(variable),
        _ => None,
    }));
    let may_be_node = |argument: &Expression| match argument {
        Expression::Variable(variable) => !literals.contains(&variable),
        Expression::Term(term) => term.as_literal().is_none(),
        Expression::Custom(name, _) => !is_spatial(name),
        Expression::Call(function, _) => *function != edgelore_model::Function::StrDt,
        _ => true,
    };
    let takes_node = |expression: &Expression| match expression {
        Expression::Custom(name, arguments) if is_spatial(name) => {
            // In these the second is a unit or a distance.
            let has_one = ["area", "buffer"].contains(&&name.as_str()[geof::NAMESPACE.len()..]);
            arguments.iter().take(if has_one { 1 } else { 2 }).any(may_be_node)
        }
        _ => false,
    };
    pattern.parts().any(|part| {
        matches!(part, Pattern::Call { name, .. } if is_spatial(name) || name.as_str().starts_with(geo::NAMESPACE))
            || part.expressions().into_iter().flat_map(Expression::parts).any(takes_node)
    })
}

fn is_spatial(name: &Iri) -> bool {
    name.as_str().starts_with(geof::NAMESPACE)
}
