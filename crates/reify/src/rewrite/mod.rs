//! A query in RDF-star's notation, rewritten for the statements of a model.
//!
//! A quoted pattern becomes a variable for a claim's identifier, with the model's pattern for that claim. A triple pattern
//! becomes the statements that are not the model's own, with those that claims assert. Variables hold identifiers
//! throughout, so that groups of metadata stay apart, and are shown as triple terms only in expressions and answers.

mod expressions;
mod forms;
mod paths;
mod patterns;
mod statements;

use edgelore_model::vocab::stardog::{CONTEXT_ALL, CONTEXT_NAMED};
use edgelore_model::{Iri, Reading, Term};
use edgelore_sparql::algebra::{Dataset, Pattern, TermPattern, TriplePattern, Variable};
use foldhash::{HashMap, HashSet};

pub use self::forms::{query, shown_name, without_describe};
pub(crate) use self::statements::Conjunction;
use crate::draft::Draft;
use crate::models::{Encoding, star};
use crate::{ModelError, Modelling, Result, Site};

/// What a request is rewritten for.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    /// How the data is modelled.
    pub modelling: Modelling,
    /// Where it is.
    pub site: Site<'a>,
    /// The variables that stand for constants.
    pub parameters: &'a [(Variable, Term)],
}

impl Target<'_> {
    /// Whether a request means the same without any rewriting.
    pub fn is_native(&self) -> Result<bool> {
        let (rewriter, holds) = (Rewriter::new(*self, None)?, self.modelling.model.encoding().holds());
        let is_asserted = self.site.stored().is_some_and(|it| it.data.rules().reading == Reading::EdgeProperties);
        Ok(holds.quotes && rewriter.quotes_directly && (is_asserted || !self.modelling.asserts()))
    }

    /// How triple terms are written in a text for the store.
    pub fn text_reading(&self) -> Reading {
        if self.site.stored().is_none() { self.modelling.model.reading() } else { Reading::Star }
    }

    /// Refuses to name a graph where graphs are claims.
    pub fn check_graphs(&self) -> Result {
        let model = self.modelling.model;
        if model.encoding().holds().claims_are_graphs {
            let problem = format!("in {model} the graphs are the claims, so none can be named; use << >>, or no model");
            return Err(ModelError::Unsupported(problem));
        }
        Ok(())
    }

    /// The dataset for a rewritten request that was given `own`.
    pub(crate) fn dataset(&self, own: Option<&Dataset>) -> Result<Option<Dataset>> {
        own.map_or(Ok(()), |_| self.check_graphs())?;
        let merges = self.site.stored().is_some() && self.modelling.model.encoding().holds().claims_are_graphs;
        let [default, named] = [CONTEXT_ALL, CONTEXT_NAMED].map(|name| vec![Iri::new_unchecked(name)]);
        Ok(if merges { Some(Dataset { default, named }) } else { own.cloned() })
    }
}

/// A quoted pattern, and the graph that it is written in.
type Quotation = (TriplePattern, Option<TermPattern>);

pub(crate) struct Rewriter<'a> {
    pub target: Target<'a>,
    pub encoding: &'static dyn Encoding,
    pub draft: Draft<'a>,
    /// Whether a quoted pattern can stay one, as no triple links to identifiers.
    quotes_directly: bool,
    /// A quoted pattern that is written again means the same claim.
    pub claims: HashMap<Quotation, Variable>,
    graph: Option<TermPattern>,
    /// The variables that are a subject or an object anywhere in the request.
    nodes: HashSet<Variable>,
    /// Those that are one in a pattern which the one at hand is joined with.
    anchors: Vec<Variable>,
    /// Those that the user wrote as reifiers, and so wants to see as they are.
    reifiers: HashSet<Variable>,
    /// Whether it matters how often a solution comes.
    counts_rows: bool,
}

impl<'a> Rewriter<'a> {
    pub fn new(target: Target<'a>, whole: Option<&Pattern>) -> Result<Self> {
        let (encoding, draft) = (target.modelling.model.encoding(), Draft::new(target.site));
        // A store with edge properties would refuse a quoted pattern that is nested, or an object.
        let is_strict = target.text_reading() == Reading::EdgeProperties;
        let quotes_directly = encoding.holds().quotes && !is_strict && star::links(&draft)?.is_empty();
        let nodes = whole.into_iter().flat_map(Pattern::parts).flat_map(patterns::own_nodes).collect();
        let (claims, anchors, reifiers) = (HashMap::default(), Vec::new(), whole.map(reifiers).unwrap_or_default());
        Ok(Self {
            target,
            encoding,
            draft,
            quotes_directly,
            claims,
            graph: None,
            nodes,
            anchors,
            reifiers,
            counts_rows: true,
        })
    }
}

/// The variables that a pattern writes as reifiers. The user wants to see those as they are.
pub(crate) fn reifiers(pattern: &Pattern) -> HashSet<Variable> {
    let triples =
        pattern.parts().flat_map(|part| if let Pattern::Bgp(triples) = part { triples.as_slice() } else { &[] });
    let reifying = triples.filter(|triple| crate::draft::text_of(&triple.predicate) == Some(crate::vocab::REIFIES));
    reifying.flat_map(|triple| triple.subject.variables()).cloned().collect()
}
