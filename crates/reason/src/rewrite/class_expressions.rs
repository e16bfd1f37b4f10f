//! Class expressions as types in a pattern.

use edgelore_model::vocab::rdf;
use edgelore_model::{BlankNode, Iri, Term, Triple};
use edgelore_sparql::algebra::{Pattern, TermPattern, TriplePattern};

use super::{iri, upwards};
use crate::Result;
use crate::owl::expressions::CONSTRUCTORS;

/// Class expressions that a pattern had as types. Each is now one blank node there.
#[derive(Default)]
pub struct Lifted {
    pub roots: Vec<BlankNode>,
    pub triples: Vec<Triple>,
}

/// Takes out each `?x a [ ... ]` whose brackets spell a class and have no variables.
pub fn lift_class_expressions(pattern: &mut Pattern) -> Result<Lifted> {
    let mut lifted = Lifted::default();
    let mut lift = |pattern: &mut Pattern| {
        let Pattern::Bgp(triples) = pattern else { return Ok(()) };
        while let Some((root, inside)) = triples.iter().find_map(|triple| class_expression(triple, triples)) {
            let term = |place: &TermPattern| match place {
                TermPattern::Term(term) => term.clone(),
                _ => BlankNode::new_unchecked(format!(
                    "class{:x}-{}",
                    u64::MAX,
                    place.variables().iter().map(|it| it.name()).collect::<String>()
                ))
                .into(),
            };
            for triple in triples.extract_if(.., |triple| inside.contains(&triple.subject)) {
                lifted.triples.extend(
                    iri(&triple.predicate)
                        .map(|it| Triple::new(term(&triple.subject), Iri::new_unchecked(it), term(&triple.object))),
                );
            }
            triples
                .iter_mut()
                .filter(|triple| triple.object == root)
                .for_each(|triple| triple.object = TermPattern::Term(term(&root)));
            lifted.roots.extend(if let Term::BlankNode(node) = term(&root) { Some(node) } else { None });
        }
        Ok(())
    };
    upwards(pattern, &mut lift).map(|()| lifted)
}

/// If a triple has one as its type, that and all its nodes.
fn class_expression(triple: &TriplePattern, all: &[TriplePattern]) -> Option<(TermPattern, Vec<TermPattern>)> {
    let is_blank = |place: &TermPattern| matches!(place, TermPattern::Variable(variable) if variable.is_hidden());
    let about = |node: TermPattern| all.iter().filter(move |it| it.subject == node);
    let constructs =
        |it: &TriplePattern| CONSTRUCTORS.iter().any(|word| iri(&it.predicate).is_some_and(|iri| word.is(iri)));
    if iri(&triple.predicate) != Some(rdf::TYPE)
        || !is_blank(&triple.object)
        || !about(triple.object.clone()).any(constructs)
    {
        return None;
    }
    let (mut nodes, mut next) = (vec![triple.object.clone()], 0);
    while let Some(node) = nodes.get(next).cloned() {
        next += 1;
        about(node.clone()).next()?;
        for part in about(node) {
            iri(&part.predicate)?;
            match &part.object {
                TermPattern::Term(_) => {}
                object if is_blank(object) => nodes.extend((!nodes.contains(object)).then(|| object.clone())),
                _ => return None,
            }
        }
    }
    Some((triple.object.clone(), nodes))
}
