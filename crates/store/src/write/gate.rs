//! Keeping a writer to the graphs that they may change.

use edgelore_model::{GraphName, Term};
use foldhash::HashSet;

use crate::{GraphRights, Id, Refusal, Result};

pub struct Gate {
    rights: GraphRights,
    passed: HashSet<Id>,
    /// Whether a graph that passed may not be read. Counts would then tell what it holds.
    pub is_blind: bool,
}

impl Gate {
    pub fn new(rights: &GraphRights) -> Self {
        Self { rights: rights.clone(), passed: HashSet::default(), is_blind: false }
    }

    pub fn admit(&mut self, graph: GraphName) -> Result<()> {
        self.is_blind |= !self.rights.read.contains(&graph);
        if self.rights.write.contains(&graph) { Ok(()) } else { Err(Refusal::Forbidden(graph).into()) }
    }

    /// The same by id. `term` is asked for only once for each.
    pub fn admit_id(&mut self, graph: Id, term: impl FnOnce() -> Result<Term>) -> Result<()> {
        if !self.passed.contains(&graph) {
            let name = if graph.is_none() { Some(GraphName::Default) } else { GraphName::from_term(term()?) };
            self.admit(name.ok_or(Refusal::Position)?)?;
            self.passed.insert(graph);
        }
        Ok(())
    }

    /// For when ids are given out anew.
    pub fn forget_ids(&mut self) {
        self.passed.clear();
    }
}
