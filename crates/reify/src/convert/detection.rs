//! Finding out which models some statements use, by letting each model's reader try them.

use edgelore_store::{Id, Kind};

use super::neutral::distinct_triples;
use super::{Finder, IdSet, Names, Statement, Work};
use crate::{Model, Result, vocab};

/// How much of one model there is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// The model.
    pub model: Model,
    /// Its claims: each identifier with each of its triples, and each quoted triple.
    pub claims: u64,
    /// Those whose triple is not asserted.
    pub unasserted: u64,
    /// What is not quite a claim.
    pub broken: u64,
}

impl Usage {
    /// The same under another name, where the statements were made from a text in that model.
    #[must_use]
    pub fn named(self, model: Model) -> Self {
        Self { model, ..self }
    }
}

/// The models in use, the likeliest first. `quoting` is the one that quoted triples are taken for.
pub fn detect(statements: &[Statement], names: &mut Names, quoting: Model, work: &Work) -> Result<Vec<Usage>> {
    use Model::*;
    let quoting = if quoting == Rdr && speaks_of_yago(statements, names)? { Star } else { quoting };
    let (mut finder, mut usages, mut reified) = (Finder::new(statements, names, work), Vec::new(), IdSet::default());
    for model in [Rdf12, StdReif, Owl, SgProp, CpProp, NaryRel, Wikibase, Nanopub, NGraphs, quoting] {
        let is_found = |model| usages.iter().any(|usage: &Usage| usage.model == model && usage.claims > 0);
        if model == NGraphs && is_found(Nanopub) || model == Wikibase && is_found(NaryRel) {
            continue;
        }
        model.encoding().find(&mut finder)?;
        let found = finder.take()?;
        let mut usage = Usage { model, claims: 0, unasserted: 0, broken: found.broken.count };
        let mut count = |statement: Statement| {
            let is_asserted = model.encoding().holds().asserts || statements.binary_search(&statement).is_ok();
            usage.unasserted += u64::from(!is_asserted);
        };
        let mut claims = 0;
        for same in found.claims.chunk_by(|a, b| a[0] == b[0]).filter(|same| !found.stand_ins.contains(same[0][0])) {
            let triples = distinct_triples(same);
            claims += triples as u64;
            same[..triples].iter().map(super::neutral::statement_of).for_each(&mut count);
        }
        if model == Rdf12 {
            reified.extend(found.structure.iter().map(|statement| statement[3]));
        } else if model == quoting {
            let mut seen = IdSet::default();
            for statement in statements.iter().filter(|it| found.structure.binary_search(it).is_err()) {
                let is_new = |&end: &Id| end.kind() == Kind::Triple && !reified.contains(end) && seen.insert(end);
                let mut terms: Vec<_> = [statement[1], statement[3]].into_iter().filter(is_new).collect();
                while let Some(term) = terms.pop() {
                    let [subject, predicate, object] = finder.names.parts(term)?;
                    count([statement[0], subject, predicate, object]);
                    claims += 1;
                    terms.extend(
                        [subject, object].into_iter().filter(|&it| it.kind() == Kind::Triple && seen.insert(it)),
                    );
                }
            }
        }
        usage.claims = claims;
        // A predicate that happens to end in -value is no sign of n-ary relations.
        let is_evidence = claims > 0 || usage.broken > 0 && model != NaryRel;
        usages.extend(is_evidence.then_some(usage));
    }
    // Any dataset may describe its graphs or have a predicate that ends in -value, and every model reads quoted triples.
    let rank = |it: &Usage| (it.claims == 0, it.model == NGraphs, [NaryRel, quoting].contains(&it.model));
    usages.sort_by_key(|usage| (rank(usage), std::cmp::Reverse(usage.claims), usage.model == NaryRel));
    Ok(usages)
}

/// YAGO 4 names its RDF-star as Blazegraph names its RDR.
fn speaks_of_yago(statements: &[Statement], names: &Names) -> Result<bool> {
    let Some(term) = statements.iter().map(|it| it[1]).find(|id| id.kind() == Kind::Triple) else { return Ok(false) };
    Ok(names.text(names.parts(term)?[0]).transpose()?.is_some_and(|name| name.as_str().starts_with(vocab::YAGO)))
}
