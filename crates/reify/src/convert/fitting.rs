//! What a model cannot hold, and what is left without it.

use std::fmt;

use edgelore_model::Iri;
use edgelore_store::spill::starting;
use edgelore_store::{Id, Kind};

use super::neutral::{statement_of, triple_of};
use super::{Finder, IdSet, Neutral, Tally};
use crate::models::cpprop;
use crate::shape::Identifiers;
use crate::{Model, Result};

/// Something that a model cannot hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Loss {
    /// What.
    pub kind: LossKind,
    /// How much.
    pub tally: Tally,
}

/// The kinds of [`Loss`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LossKind {
    /// Named graphs.
    Graphs,
    /// Claims whose triple is not asserted.
    Unasserted,
    /// Statements that would be taken for the model's own.
    Misread,
}

impl LossKind {
    /// What is done about it where loss is allowed.
    pub fn remedy(self) -> &'static str {
        match self {
            Self::Graphs => "their statements go to the default graph",
            Self::Unasserted => "they are left out, with their metadata",
            Self::Misread => "they are written all the same",
        }
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.kind {
            LossKind::Graphs => "named graph(s)",
            LossKind::Unasserted => "unasserted statement(s) that have metadata or are spoken of",
            LossKind::Misread => "statement(s) that would read back as part of the model",
        };
        write!(f, "{} {what}, such as {}", self.tally.count, self.tally.examples[0])
    }
}

impl Neutral {
    /// Changes it so that `target` can hold it, and returns what that has cost.
    pub fn fit(&mut self, target: Model) -> Result<Vec<Loss>> {
        let holds = target.encoding().holds();
        let graphs = if holds.graphs { Tally::default() } else { self.merge_graphs()? };
        let unasserted = if holds.unasserted { Tally::default() } else { self.drop_unasserted(target)? };
        let tallies = [
            (LossKind::Graphs, graphs),
            (LossKind::Unasserted, unasserted),
            (LossKind::Misread, self.misread(target)?),
        ];
        Ok(tallies.into_iter().filter(|(_, tally)| tally.count > 0).map(|(kind, tally)| Loss { kind, tally }).collect())
    }

    fn merge_graphs(&mut self) -> Result<Tally> {
        let (mut graphs, mut seen) = (Tally::default(), IdSet::default());
        let named = &self.statements[self.statements.partition_point(|statement| statement[0].is_none())..];
        for graph in
            named.iter().map(|it| it[0]).chain(self.claims.iter().map(|it| it[1])).filter(|&it| seen.insert(it))
        {
            graphs.add(|| self.names.show(&[graph]))?;
        }
        if graphs.count > 0 {
            self.statements = self.work.sorted(self.statements.iter().map(|&[_, s, p, o]| [Id::NONE, s, p, o]))?;
            self.claims = self.work.sorted(self.claims.iter().map(|&[id, _, s, p, o]| [id, Id::NONE, s, p, o]))?;
        }
        Ok(graphs)
    }

    /// A claim of what another graph asserts moves there, if its shape would assert it.
    fn drop_unasserted(&mut self, target: Model) -> Result<Tally> {
        let (encoding, mut tally) = (target.encoding(), Tally::default());
        // OWL's tools copy a class expression for its annotation, so that it is not the one that is asserted.
        let may_copy = encoding.shape().is_some_and(|shape| shape.identifiers == Identifiers::Blank);
        // The metadata that goes with a claim may have claims itself.
        loop {
            let is_settled = |claim: &[Id; 5]| {
                self.statements.binary_search(&statement_of(claim)).is_ok()
                    || may_copy
                        && [claim[2], claim[4]].iter().any(|end| end.kind() == Kind::BlankNode && !self.is_claim(*end))
            };
            if self.claims.iter().all(is_settled) {
                return Ok(tally);
            }
            let by_triple = self.work.sorted(self.statements.iter().map(|&[graph, s, p, o]| [s, p, o, graph]))?;
            let (mut kept, mut gone) = (self.work.sorter(), IdSet::default());
            for same in self.claims.chunk_by(|a, b| a[0] == b[0]) {
                let (mut is_left, mut last) = (false, None);
                for claim @ &[id, _, s, p, o] in same {
                    match starting(&by_triple, [s, p, o]).first() {
                        _ if is_settled(claim) => kept.push(*claim)?,
                        Some(_) if !encoding.holds().asserts => kept.push(*claim)?,
                        Some(&[.., graph]) => kept.push([id, graph, s, p, o])?,
                        None if last.replace([s, p, o]) == Some([s, p, o]) => continue,
                        None => {
                            tally.add(|| self.names.show(&triple_of(claim)))?;
                            continue;
                        }
                    }
                    is_left = true;
                }
                gone.extend((!is_left).then_some(same[0][0]));
            }
            self.claims = kept.finish()?;
            if gone.is_empty() {
                return Ok(tally);
            }
            self.forget(&gone)?;
        }
    }

    pub(super) fn is_claim(&self, id: Id) -> bool {
        !starting(&self.claims, [id]).is_empty()
    }

    /// What is data here, and would not be once it is written.
    fn misread(&mut self, target: Model) -> Result<Tally> {
        let (encoding, mut tally) = (target.encoding(), Tally::default());
        let shape = encoding.shape().ok_or_else(|| target.unwritable())?;
        let (mut taken, mut numbered, mut claimed) = (IdSet::default(), IdSet::default(), IdSet::default());
        let ending = shape.suffix().or((!shape.vocabulary.is_empty()).then_some(".1"));
        for claim in self.claims.iter().filter(|claim| ending.is_some() && claimed.insert(claim[3])) {
            let Some(name) = self.names.text(claim[3]).transpose()? else { continue };
            let made = [name.as_str(), ending.unwrap_or_default()].concat();
            taken.extend(self.names.known(&made)?);
            if Iri::new(&made).is_err() && Iri::new(name.as_str()).is_ok() {
                tally.add(|| Ok(format!("{}, as <{made}> is no IRI", self.names.show(&triple_of(claim))?)))?;
            }
        }
        let mut finder = Finder::new(&self.statements, &mut self.names, &self.work);
        let typings = finder.typings(encoding.classes())?;
        for (predicate, name) in if shape.vocabulary.is_empty() { Vec::new() } else { finder.predicates()? } {
            let stem = cpprop::stem_of(name.as_str()).map(|stem| self.names.known(stem)).transpose()?.flatten();
            numbered.extend(stem.filter(|&stem| claimed.contains(stem)).map(|_| predicate));
        }
        let ids: IdSet = self.claims.iter().map(|claim| claim[0]).collect();
        let is_confusing = |&&[_, subject, predicate, object]: &&[Id; 4]| {
            (taken.contains(predicate) || typings.contains(&[predicate, object])) && ids.contains(subject)
                || shape.identifiers == Identifiers::Iris && ids.contains(predicate)
                || numbered.contains(predicate)
        };
        for statement in self.statements.iter().filter(is_confusing) {
            tally.add(|| self.names.show(&statement[1..]))?;
        }
        // What a graph says of its own name is metadata.
        for claim in self.claims.iter().filter(|claim| encoding.holds().claims_are_graphs && claim[0] == claim[2]) {
            tally.add(|| self.names.show(&triple_of(claim)))?;
        }
        Ok(tally)
    }

    /// How many claims of `model` its statements hold. They will be read as claims, along with those that are written.
    pub fn claims_as_data(&mut self, model: Model) -> Result<u64> {
        let mut finder = Finder::new(&self.statements, &mut self.names, &self.work);
        model.encoding().find(&mut finder)?;
        Ok(finder.take()?.claims.len() as u64)
    }
}
