//! Running a query or an update over a database whose data is kept in a model.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use edgelore_engine::{Changed, Describe, Options, RowCursor, Source};
use edgelore_model::Term;
use edgelore_reify::edit::{self, Row, Step};
use edgelore_reify::rewrite::{self, Target};
use edgelore_reify::{Modelling, Site, Stored};
use edgelore_sparql::algebra::{Operation, Pattern, Prologue, Query, QueryForm, Update};
use edgelore_store::{Change, Id, Kind, Order, Patch, Range, Relation, Transaction};

use super::indexed::{self, Claimed};
use crate::environment::Environment;
use crate::transaction::stored_graph;
use crate::{Error, Request, Result, Snapshot};

/// How many solutions the pattern of an update may have. They are all held in memory.
const MOST_SOLUTIONS: usize = 2_000_000;

/// What a request runs on: a snapshot, and the model that it is read in, if any.
pub(crate) enum Subject {
    Plain(edgelore_store::Snapshot),
    Modelled(Modelling, Arc<InModel>),
}

pub(crate) struct InModel {
    stored: Stored,
    /// The shapes that only claims assert, once a request has needed them.
    shapes: ClaimedShapes,
    search_has_properties: bool,
}

pub(crate) type ClaimedShapes = Arc<OnceLock<Vec<Patch>>>;

impl Source for InModel {
    fn dictionary(&self) -> &edgelore_store::Snapshot {
        self.stored.data()
    }

    fn cursor(&self, relation: Relation, order: Order) -> Box<dyn RowCursor> {
        Box::new(self.stored.data().cursor(relation, order))
    }

    fn claimed(&self) -> &[Patch] {
        self.shapes.get().map_or(&[], Vec::as_slice)
    }

    fn id_at_hand(&self, term: &Term) -> Option<Id> {
        self.stored.notes().id_of(term.as_iri()?)
    }

    fn triple_named(&self, node: Id) -> edgelore_store::Result<Option<[Id; 3]>> {
        self.stored.triple_named(node)
    }
}

impl InModel {
    fn new(stored: Stored, shapes: ClaimedShapes, environment: &Environment) -> Arc<Self> {
        let lists = ["search.index.properties.included", "search.index.properties.excluded"];
        let search_has_properties =
            lists.iter().any(|name| environment.options.get(name).is_ok_and(|list| !list.is_empty()));
        Arc::new(Self { stored, shapes, search_has_properties })
    }

    /// Readies it for the functions in `pattern` that read statements themselves.
    fn prepare(self: &Arc<Self>, pattern: &Pattern, target: Target<'_>, options: &Options) -> Result<()> {
        if self.search_has_properties {
            indexed::check_no_search(pattern, target)?;
        }
        let claimed = Claimed { target, source: self.clone(), options };
        if self.shapes.get().is_none() && indexed::is_spatial(pattern) {
            _ = self.shapes.set(claimed.shapes()?);
        }
        claimed.check_relations(pattern)
    }

    fn target<'a>(&'a self, modelling: Modelling, options: &'a Options) -> Result<Target<'a>> {
        let target = Target::new(modelling, Site::Here(&self.stored), &options.bindings);
        options.dataset.iter().try_for_each(|_| target.check_graphs())?;
        Ok(target)
    }
}

impl Subject {
    pub fn of(snapshot: &Snapshot, request: &Request) -> Result<Self> {
        let Snapshot { data, environment, is_committed } = snapshot;
        let Some(modelling) = request.modelling(&environment.options) else { return Ok(Self::Plain(data.clone())) };
        let (key, kept) =
            (([data.commit(), data.numbering()], data.view_number(), modelling.model), &environment.plans.notes);
        let notes = is_committed.then(|| kept.get(&key)).flatten();
        let (is_new, stored) = (notes.is_none(), Stored::new(data.clone(), modelling.model, notes)?);
        if is_new && *is_committed {
            kept.put(&key, stored.notes().clone());
        }
        let shared =
            || environment.plans.claimed_shapes.get_or_make(&(key, modelling), || Ok::<_, Error>(Arc::default()));
        let shapes = is_committed.then(shared).transpose()?.unwrap_or_default();
        Ok(Self::Modelled(modelling, InModel::new(stored, shapes, environment)))
    }

    /// Whether a plan of `pattern` can run on a later one of the same state, which no rewrite has prepared.
    pub fn may_keep_plan(&self, pattern: &Pattern) -> bool {
        !self.is_modelled() || !indexed::is_spatial(pattern)
    }

    pub fn is_modelled(&self) -> bool {
        matches!(self, Self::Modelled(..))
    }

    pub fn source(&self) -> Arc<dyn Source> {
        match self {
            Self::Plain(data) => Arc::new(data.clone()),
            Self::Modelled(_, source) => source.clone(),
        }
    }

    pub fn rewrite<'q>(&self, query: &'q Query, options: &Options) -> Result<Cow<'q, Query>> {
        let Self::Modelled(modelling, source) = self else { return Ok(Cow::Borrowed(query)) };
        let target = source.target(*modelling, options)?;
        if matches!(query.form, QueryForm::Describe(_))
            && options.describe != Describe::default()
            && !target.is_native()?
        {
            return Err(Error::Unsupported(
                "over a model, DESCRIBE has only the default query.describe.strategy".into(),
            ));
        }
        source.prepare(&query.pattern, target, options)?;
        Ok(Cow::Owned(rewrite::query(query, target)?))
    }

    /// The update with its patterns rewritten, to be explained and not run.
    pub fn patterns_of(&self, mut update: Update, options: &Options) -> Result<Update> {
        for operation in update.operations.iter_mut().filter(|_| self.is_modelled()) {
            if let Operation::Modify { pattern, using, .. } = operation {
                let (prologue, dataset) = (update.prologue.clone(), using.take());
                let query = Query { prologue, dataset, form: QueryForm::Ask, pattern: (**pattern).clone() };
                Query { pattern: **pattern, dataset: *using, .. } = self.rewrite(&query, options)?.into_owned();
            }
        }
        Ok(update)
    }
}

/// Carries out an operation other than `LOAD`.
pub(crate) fn apply(
    operation: &Operation,
    prologue: &Prologue,
    modelling: Modelling,
    transaction: &mut Transaction,
    environment: &Environment,
    options: &Options,
) -> Result<Changed> {
    let source =
        InModel::new(Stored::new(transaction.snapshot()?, modelling.model, None)?, Arc::default(), environment);
    let bare = Options { bindings: Vec::new(), dataset: None, all_graphs: false, ..options.clone() };
    let select = |query: &Query, is_users| Ok(rows_of(query, source.clone(), if is_users { options } else { &bare })?);
    let target = source.target(modelling, options)?;
    if let Operation::Modify { pattern, .. } = operation {
        source.prepare(pattern, target, options)?;
    }
    let [delete, insert] = match edit::step(operation, prologue, target, &select)? {
        Step::Run(operation) => return Ok(edgelore_engine::apply(&operation, prologue, transaction, options)?),
        Step::Change(statements) => statements,
    };
    transaction.set_cancel(options.cancel.clone());
    let mut change = |change, statements: Vec<crate::Quad>| -> Result<u64> {
        let mut batch = transaction.batch(change);
        for statement in statements {
            stored_graph(&statement.graph)?;
            batch.push_quad(&statement)?;
        }
        Ok(transaction.apply(vec![batch])?.changed)
    };
    Ok(Changed { removed: change(Change::Remove, delete)?, added: change(Change::Add, insert)? })
}

fn rows_of(query: &Query, source: Arc<dyn Source>, options: &Options) -> Result<Vec<Row>> {
    let advice = "narrow it, or repeat it with a LIMIT in a subquery";
    let too_many =
        || Error::Limit(format!("over a model, an update may match at most {MOST_SOLUTIONS} times; {advice}"));
    edgelore_engine::execute(query, source, options)?.into_rows(MOST_SOLUTIONS)?.ok_or_else(too_many)
}

/// How many statements have a quoted triple as their subject.
pub(crate) fn quoting(data: &edgelore_store::Snapshot) -> edgelore_store::Result<u64> {
    let mut cursor = data.cursor(Relation::AllGraphs, Order::Spo);
    cursor.seek(&Range::ALL.between(0, Kind::Triple.first(), Kind::Triple.last())).map(|()| cursor.remaining())
}
