//! DESCRIBE: the statements around some resources, each with what is said about it.

use std::sync::Arc;

use edgelore_model::{Reading, TermRef, vocab::rdf};
use edgelore_store::{Id, Kind};
use foldhash::HashSet;

use super::{Statements, values_of};
use crate::context::{Context, Require, Reservation};
use crate::exec::{BATCH_ROWS, Batch, Stream};
use crate::graphs::{Graphs, Probe};
use crate::vars::Slot;
use crate::{Describe, Result};

struct Description {
    context: Arc<Context>,
    strategy: Describe,
    probe: Probe,
    /// `rdf:reifies`, where statements are spoken of through reifiers.
    reifies: Option<Id>,
    /// Each with whether it was asked for, rather than reached.
    pending: Vec<(Id, bool)>,
    seen: HashSet<(Id, bool)>,
    memory: Reservation,
}

/// Describes the constants of `slots`, and the values that their variables have in `solutions`.
pub fn describe(
    mut solutions: Stream,
    slots: Vec<Slot>,
    graphs: &Graphs,
    strategy: Describe,
    context: &Arc<Context>,
) -> Result<Statements> {
    let has_reifiers = context.source.dictionary().rules().reading == Reading::Rdf12;
    let mut description = Description {
        context: context.clone(),
        strategy,
        probe: Probe::new(context, graphs),
        reifies: has_reifiers.then(|| context.terms.id(TermRef::Iri(rdf::REIFIES))).transpose()?,
        pending: slots.iter().rev().filter_map(|slot| Some((slot.constant()?, true))).collect(),
        seen: HashSet::default(),
        memory: context.fixed.reserve(),
    };
    let next = move || {
        if description.pending.is_empty() {
            let Some(batch) = solutions.next_batch()? else { return Ok(None) };
            let ids = slots.iter().flat_map(|&slot| values_of(slot, &solutions, &batch));
            description.pending.extend(ids.filter(|id| !id.is_none()).map(|id| (id, true)).rev());
        }
        description.next_rows().map(Some)
    };
    Ok(Statements::new(next, context))
}

impl Description {
    fn next_rows(&mut self) -> Result<Batch> {
        let mut rows = Batch::empty(4);
        while rows.rows < BATCH_ROWS
            && let Some(next @ (node, is_asked)) = self.pending.pop()
        {
            if self.seen.insert(next) {
                self.memory.require(24 * self.seen.len(), "the resources that it describes")?;
                self.add([Some(node), None, None], &mut rows)?;
                if is_asked && self.strategy == Describe::Bidirectional {
                    self.add([None, None, Some(node)], &mut rows)?;
                }
            }
        }
        Ok(rows)
    }

    /// Adds the statements that match, and notes what they lead to.
    fn add(&mut self, pattern: [Option<Id>; 3], rows: &mut Batch) -> Result<()> {
        let mut triples = Vec::new();
        self.probe.statements(pattern, |[subject, predicate, object, _]| {
            triples.push([subject, predicate, object]);
            true
        })?;
        let has_triple_terms = self.context.source.has_triple_terms();
        for triple @ [subject, predicate, object] in triples {
            rows.push_row(&[subject, predicate, object, Id::NONE]);
            if self.strategy == Describe::Cbd && object.kind() == Kind::BlankNode {
                self.pending.push((object, false));
            }
            for term in if has_triple_terms { self.probe.triple_terms(triple.map(Some))? } else { Vec::new() } {
                self.pending.push((term, false));
                if self.reifies.is_some() {
                    self.probe.statements([None, self.reifies, Some(term)], |[reifier, ..]| {
                        self.pending.push((reifier, false));
                        true
                    })?;
                }
            }
        }
        Ok(())
    }
}
