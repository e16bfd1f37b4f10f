//! A request for a model as text, for another store.

use std::collections::HashSet;

use edgelore_reify::rewrite::{self, Target};
use edgelore_reify::{Model, Modelling, Site, edit};
use edgelore_sparql::algebra::{self, Expression, Operation, Pattern, Prologue, Update};
use edgelore_sparql::text;

use crate::{Error, Request, Result};

/// A request that was rewritten for a model, and how complex that made it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rewritten {
    /// SPARQL 1.1, unless it has triple terms.
    pub text: String,
    /// Whether it needs SPARQL-star or SPARQL 1.2, as it may only for a model that is made of triple terms.
    pub has_triple_terms: bool,
    /// Its triple patterns.
    pub triple_patterns: usize,
    /// The variables that the user did not write.
    pub extra_variables: usize,
    /// Its graph clauses, unions, tables, assignments and function calls.
    pub elements: usize,
}

impl Request {
    /// The same request for any store that holds what Edgelore writes in a model. In its answer, a variable that matches a
    /// quoted triple has that claim's identifier.
    pub fn rewrite(&self, modelling: impl Into<Modelling>) -> Result<Rewritten> {
        rewritten(self, elsewhere(modelling.into(), Site::Unknown)?)
    }
}

pub(super) fn elsewhere(mut modelling: Modelling, site: Site<'_>) -> Result<Target<'_>> {
    match modelling.model {
        Model::MetaRdf => return Err(Error::Unsupported("no store holds meta-rdf's JSON; convert it first".into())),
        // A store has lost the comments of YAGO 3.
        Model::Yago => modelling.model = Model::Star,
        _ => {}
    }
    Ok(Target::new(modelling, site, &[]))
}

/// The text for a store that holds `target`'s model.
pub(super) fn text_of(request: &algebra::Request, target: Target<'_>) -> Result<text::Text> {
    let model = target.modelling.model;
    let refusal = |what: &dyn std::fmt::Display| {
        Error::Unsupported(format!(
            "for {model}, SPARQL 1.1 cannot express {what}; `query --model` can run it in Edgelore"
        ))
    };
    let text = text::write(request).map_err(|what| refusal(&what))?;
    if text.has_triple_terms && !model.has_triple_terms() {
        return Err(refusal(&"making a triple term"));
    }
    Ok(text)
}

pub(super) fn update_of(operations: Vec<Operation>, prologue: &Prologue, target: Target<'_>) -> algebra::Request {
    algebra::Request::Update(Update {
        prologue: Prologue { reading: target.text_reading(), ..prologue.clone() },
        operations,
    })
}

pub(super) fn rewritten(request: &Request, target: Target<'_>) -> Result<Rewritten> {
    let request = match request.parse_to_send()? {
        algebra::Request::Query(query) => algebra::Request::Query(rewrite::query(&query, target)?),
        algebra::Request::Update(Update { prologue, operations }) => {
            let operations = operations.iter().map(|operation| edit::blindly(operation, &prologue, target));
            update_of(operations.collect::<Result<_, _>>()?, &prologue, target)
        }
    };
    let text::Text { sparql: text, has_triple_terms } = text_of(&request, target)?;
    let (mut triples, mut elements) = (Vec::new(), 0);
    for part in request.patterns().into_iter().flat_map(Pattern::parts) {
        match part {
            Pattern::Bgp(own) => triples.extend(own),
            Pattern::Graph { .. } | Pattern::Union(_) | Pattern::Values { .. } | Pattern::Extend { .. } => {
                elements += 1
            }
            _ => {}
        }
        let parts = part.expressions().into_iter().flat_map(Expression::parts);
        elements +=
            parts.filter(|it| matches!(it, Expression::Call(..) | Expression::In(..) | Expression::Exists(_))).count();
    }
    let variables: HashSet<_> =
        triples.iter().flat_map(|triple| triple.variables()).filter(|it| it.is_hidden()).collect();
    Ok(Rewritten { text, has_triple_terms, triple_patterns: triples.len(), extra_variables: variables.len(), elements })
}
