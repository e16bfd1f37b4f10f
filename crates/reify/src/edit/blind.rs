//! An update as text for a store that cannot be asked anything first.

use edgelore_model::{Iri, Quad, Term};
use edgelore_sparql::algebra::{Operation, Prologue, QuadPattern, TermPattern, TriplePattern};

use super::Step;
use crate::draft::{inside, join, optional, triple};
use crate::rewrite::{Conjunction, Rewriter, Target};
use crate::{ModelError, Result};

/// A statement as part of a template.
pub fn template_of(quad: &Quad) -> QuadPattern {
    fn place(term: &Term) -> TermPattern {
        match term {
            Term::BlankNode(node) => TermPattern::BlankNode(node.clone()),
            Term::Triple(it) => crate::draft::quoted(&places(&it.subject, &it.predicate, &it.object)),
            other => TermPattern::Term(other.clone()),
        }
    }
    fn places(subject: &Term, predicate: &Iri, object: &Term) -> TriplePattern {
        triple([&place(subject), &place(&predicate.clone().into()), &place(object)])
    }
    let graph = quad.graph.as_term().map(|name| place(&name.into_owned()));
    QuadPattern { triple: places(&quad.subject, &quad.predicate, &quad.object), graph }
}

/// One operation that does the same, if there is one: INSERT DATA, or a change to the metadata of claims that exist.
pub fn blindly(operation: &Operation, prologue: &Prologue, target: Target<'_>) -> Result<Operation> {
    let modify =
        |insert| Operation::Modify { delete: Vec::new(), insert, with: None, using: None, pattern: Box::new(join([])) };
    let (delete, insert, with, using, pattern) = match operation {
        Operation::Modify { delete, insert, with, using, pattern } if !delete.is_empty() || **pattern != join([]) => {
            (delete, insert, with.clone(), target.dataset(using.as_ref())?, pattern)
        }
        _ => {
            return Ok(match super::step(operation, prologue, target, &|_, _| Ok(Vec::new()))? {
                Step::Run(operation) => *operation,
                Step::Change([_, insert]) => modify(insert.iter().map(template_of).collect()),
            });
        }
    };
    target.modelling.model.check_writable()?;
    let target = target.narrowed(pattern, [delete, insert]);
    let refusal = |what: &str| {
        let advice = "run it with `query --model` or through `model proxy`, which look at the data first";
        ModelError::Unsupported(format!("one update in SPARQL 1.1 cannot express {what}; {advice}"))
    };
    let mut rewriter = Rewriter::new(target, Some(pattern))?;
    let mut pattern = rewriter.pattern(pattern)?;
    let matched = rewriter.claims.clone();
    let is_matched = |quad: &QuadPattern| {
        let quotations = [&quad.triple.subject, &quad.triple.object].into_iter().filter_map(inside);
        quotations.into_iter().all(|triple| matched.contains_key(&(triple, quad.graph.clone())))
    };
    if !target.is_native()? && !insert.iter().all(is_matched) {
        return Err(refusal("making a claim only where a triple has none"));
    }
    let cascades = target.modelling.asserts() || !rewriter.encoding.holds().unasserted;
    if cascades && delete.iter().any(|quad| inside(&quad.triple.subject).is_none()) {
        return Err(refusal("deleting a triple with its claims and all their metadata"));
    }
    let mut template = |quads: &[QuadPattern]| -> Result<Vec<_>> {
        let mut rewritten = Vec::new();
        for quad in quads {
            let mut claims = Conjunction::default();
            let triple =
                rewriter.in_graph(quad.graph.as_ref(), |rewriter| rewriter.places(&quad.triple, &mut claims))?;
            if !is_matched(quad) {
                let claims = crate::draft::in_graph(quad.graph.clone(), claims.pattern(false));
                pattern = optional(std::mem::replace(&mut pattern, join([])), claims);
            }
            rewritten.push(QuadPattern { triple, graph: quad.graph.clone() });
        }
        Ok(rewritten)
    };
    let (delete, insert) = (template(delete)?, template(insert)?);
    Ok(Operation::Modify { delete, insert, with, using, pattern: Box::new(pattern) })
}
