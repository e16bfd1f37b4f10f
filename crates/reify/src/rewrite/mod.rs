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
mod triple_values;

use edgelore_model::vocab::stardog::{CONTEXT_ALL, CONTEXT_NAMED};
use edgelore_model::{Iri, Reading, Term};
use edgelore_sparql::algebra::{Dataset, Pattern, QuadPattern, TermPattern, TriplePattern, Variable};
use foldhash::{HashMap, HashSet};

pub use self::forms::{query, shown_name, without_describe};
pub(crate) use self::statements::Conjunction;
pub(crate) use self::triple_values::spelled_triple;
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
    /// Whether the request has `rdf:reifies`, which even a store of quoted triples must have translated.
    names_claims: bool,
}

impl<'a> Target<'a> {
    /// For any request.
    pub fn new(modelling: Modelling, site: Site<'a>, parameters: &'a [(Variable, Term)]) -> Self {
        Self { modelling, site, parameters, names_claims: false }
    }

    /// For a request with this pattern and these templates.
    pub(crate) fn narrowed(self, pattern: &Pattern, templates: [&[QuadPattern]; 2]) -> Self {
        let made = templates.into_iter().flatten().map(|quad| &quad.triple);
        Self { names_claims: self.names_claims || triples_in(pattern).chain(made).any(is_reifying), ..self }
    }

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
    /// Whether the request makes triple terms, which a variable may then hold in place of an identifier.
    makes_triples: bool,
    /// Whether it matters how often a solution comes.
    counts_rows: bool,
}

impl<'a> Rewriter<'a> {
    pub fn new(target: Target<'a>, whole: Option<&Pattern>) -> Result<Self> {
        let (encoding, draft) = (target.modelling.model.encoding(), Draft::new(target.site));
        // A store with edge properties would refuse a quoted pattern that is nested, or an object.
        let is_strict = target.text_reading() == Reading::EdgeProperties;
        let quotes_directly =
            encoding.holds().quotes && !is_strict && !target.names_claims && star::links(&draft)?.is_empty();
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
            makes_triples: whole.is_some_and(expressions::are_making_triples),
            counts_rows: true,
        })
    }
}

/// The variables that a pattern writes as reifiers. The user wants to see those as they are.
pub(crate) fn reifiers(pattern: &Pattern) -> HashSet<Variable> {
    triples_in(pattern).filter(|it| is_reifying(it)).flat_map(|triple| triple.subject.variables()).cloned().collect()
}

fn triples_in(pattern: &Pattern) -> impl Iterator<Item = &TriplePattern> {
    pattern.parts().flat_map(|part| if let Pattern::Bgp(triples) = part { triples.as_slice() } else { &[] })
}

fn is_reifying(triple: &TriplePattern) -> bool {
    crate::draft::text_of(&triple.predicate) == Some(crate::vocab::REIFIES)
}
