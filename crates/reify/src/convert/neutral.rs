//! The form that all models are read into and written from.

use edgelore_store::spill::{Sorted, starting};
use edgelore_store::{Id, KeyReader, Kind};

use super::finder::Found;
use super::{Finder, IdSet, Names, Statement, Tally, Work};
use crate::{Modelling, Result, identifiers};

/// An identifier, a graph and a triple. A triple term is the identifier of its own claim.
pub type Claim = [Id; 5];

/// Statements and claims.
pub struct Neutral {
    pub(super) names: Names,
    pub(super) work: Work,
    /// The data, and the metadata as statements about identifiers. A claim's triple is asserted if it is among them.
    pub(super) statements: Sorted<4>,
    pub(super) claims: Sorted<5>,
    /// What is not quite a claim, and is among the statements as it was.
    pub broken: Tally,
}

pub fn triple_of(&[_, _, subject, predicate, object]: &Claim) -> [Id; 3] {
    [subject, predicate, object]
}

pub fn statement_of(&[_, graph, subject, predicate, object]: &Claim) -> Statement {
    [graph, subject, predicate, object]
}

/// The statements that are not among `others`. Both are in order.
fn without<'a>(statements: &'a [Statement], mut others: &'a [Statement]) -> impl Iterator<Item = Statement> + 'a {
    statements.iter().copied().filter(move |statement| {
        while others.first().is_some_and(|other| other < statement) {
            others = &others[1..];
        }
        others.first() != Some(statement)
    })
}

impl Neutral {
    /// Reads the claims of one model out of `statements`. Triple terms are claims in every model.
    pub fn read(statements: Sorted<4>, mut names: Names, source: Modelling, work: &Work) -> Result<Self> {
        let (encoding, mut finder) = (source.model.encoding(), Finder::new(&statements, &mut names, work));
        encoding.find(&mut finder)?;
        let Found { claims, structure, implied, mut stand_ins, broken } = finder.take()?;
        for link in encoding.holds().group_links() {
            for statement @ &[graph, member, _, group] in finder.with_predicate(link)? {
                let own =
                    if matches!(group.kind(), Kind::Iri | Kind::BlankNode) { starting(&claims, [member]) } else { &[] };
                for claim in own {
                    finder.claim(group, triple_of(claim), graph)?;
                    finder.consume([statement])?;
                    stand_ins.insert(member);
                }
            }
        }
        let grouped = finder.take()?;
        let consumed = work.sorted(structure.iter().chain(&*grouped.structure).copied())?;
        let plain = || without(&statements, &consumed).chain(implied.iter().copied());

        let named = || claims.iter().chain(&*grouped.claims);
        let (mut mentioned, mut all) = (IdSet::default(), work.sorter());
        let mut last = [Id::NONE; 2];
        for [graph, subject, _, object] in plain().chain(named().map(statement_of)) {
            for end in [subject, object] {
                mentioned.insert(end);
                if end.kind() == Kind::Triple && std::mem::replace(&mut last, [graph, end]) != [graph, end] {
                    claim_term(end, graph, &names, &mut mentioned, &mut all)?;
                }
            }
        }
        let (mut reader, mut asserted) = (KeyReader::default(), work.sorter());
        for claim @ &[id, ..] in named() {
            let is_idle = !mentioned.contains(id)
                && (stand_ins.contains(id) || identifiers::is_of_triple(names.read(id, &mut reader)?));
            if is_idle { asserted.push(statement_of(claim)) } else { all.push(*claim) }?;
        }
        let (claims, idle) = (all.finish()?, asserted.finish()?);
        let is_unchanged = consumed.is_empty() && implied.is_empty() && !source.asserts();
        let claimed = claims.iter().map(statement_of).chain(idle.iter().copied()).filter(|_| source.asserts());
        let statements = if is_unchanged { statements } else { work.sorted(plain().chain(claimed))? };
        Ok(Self { names, work: work.clone(), statements, claims, broken })
    }

    /// How many claims there are. One that is in several graphs counts once.
    pub fn claim_count(&self) -> u64 {
        self.claims.chunk_by(|a, b| a[0] == b[0]).map(|same| distinct_triples(same) as u64).sum()
    }

    /// Leaves out the claims, and all that is said of them.
    pub fn strip(&mut self) -> Result {
        let ids = std::mem::take(&mut self.claims).iter().map(|claim| claim[0]).collect();
        self.forget(&ids)
    }

    /// Leaves out the statements that speak of `ids`.
    pub(super) fn forget(&mut self, ids: &IdSet) -> Result {
        let kept = self.statements.iter().filter(|it| !ids.contains(it[1]) && !ids.contains(it[3]));
        self.statements = self.work.sorted(kept.copied())?;
        Ok(())
    }
}

/// How many triples the claims with one identifier have.
pub fn distinct_triples(claims: &[Claim]) -> usize {
    if claims[0][1] == claims[claims.len() - 1][1] {
        return claims.len();
    }
    claims.iter().map(triple_of).collect::<foldhash::HashSet<_>>().len()
}

fn claim_term(
    term: Id,
    graph: Id,
    names: &Names,
    mentioned: &mut IdSet,
    claims: &mut edgelore_store::spill::Sorter<5>,
) -> Result {
    let [subject, predicate, object] = names.parts(term)?;
    claims.push([term, graph, subject, predicate, object])?;
    mentioned.extend([subject, object]);
    let mut inner = [subject, object].into_iter().filter(|end| end.kind() == Kind::Triple);
    inner.try_for_each(|end| claim_term(end, graph, names, mentioned, claims))
}
