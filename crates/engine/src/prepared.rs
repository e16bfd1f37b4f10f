//! A planned query that can run again, on the same state or a later one.

use std::sync::Arc;

use edgelore_sparql::algebra::{Prologue, Query};
use edgelore_store::{LocalTerms, Relation, Snapshot};

use crate::context::Context;
use crate::plan::Plan;
use crate::query::{Form, prepare};
use crate::{Answer, Options, Result, Source};

/// A plan, with what it took from the state that it was made for.
pub struct Prepared {
    plan: Arc<Plan>,
    form: Form,
    prologue: Prologue,
    /// Its constants that the dictionary lacked.
    local_terms: LocalTerms,
    commit: u64,
    numbering: u64,
    view: Option<u64>,
    size: u64,
    /// Whether it is right only while something stays absent from the data, or present.
    relies_on_data: bool,
}

impl Prepared {
    /// Plans a query on a committed state.
    pub fn new(query: &Query, source: Arc<dyn Source>, options: &Options) -> Result<Self> {
        let context = Context::new(source, &query.prologue, options, false);
        let (planned, form) = prepare(query, &context, options)?;
        let (local_terms, data) = (context.terms.local(), context.source.dictionary());
        Ok(Self {
            plan: planned.plan,
            form,
            prologue: query.prologue.clone(),
            // Where graphs are hidden, a term loses its id with its last visible statement.
            relies_on_data: context.has_relied_on_data() || local_terms.bytes() > 0 || data.shown().is_some(),
            local_terms,
            commit: data.commit(),
            numbering: data.numbering(),
            view: data.view_number(),
            size: data.size(Relation::AllGraphs),
        })
    }

    /// Whether it was made for this very state.
    pub fn is_for(&self, data: &Snapshot) -> bool {
        (data.commit(), data.numbering(), data.view_number()) == (self.commit, self.numbering, self.view)
    }

    /// Whether it is right for this committed state, and likely still good: the size has not doubled or halved.
    pub fn suits(&self, data: &Snapshot) -> bool {
        let size = data.size(Relation::AllGraphs);
        self.is_for(data)
            || !self.relies_on_data
                && data.shown().is_none()
                && data.commit() > self.commit
                && data.numbering() == self.numbering
                && size.max(self.size) <= 2 * size.min(self.size)
    }

    /// Starts it on a state that it suits. The bindings, dataset and functions of `options` must be those it was made with.
    pub fn execute(&self, source: Arc<dyn Source>, options: &Options) -> Result<Answer> {
        let context = Context::new(source, &self.prologue, options, false);
        context.terms.set_local(self.local_terms.clone());
        self.form.clone().start(&self.plan, &context, options)
    }
}
