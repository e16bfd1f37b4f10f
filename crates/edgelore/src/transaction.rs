//! Everything that writes: single statements, files, patterns and SPARQL Update.

use std::borrow::Cow;
use std::sync::Arc;

use edgelore_model::vocab::stardog;
use edgelore_model::{GraphName, Iri, Quad};
use edgelore_sparql::algebra::{Operation, Update};
use edgelore_store::{Batch, Change, GraphRights, Note};
use edgelore_syntax::read::Remarks;

use crate::environment::Environment;
use crate::input::Parts;
use crate::load::Loader;
use crate::turns::Turn;
use crate::{Changes, Database, Error, Import, Input, Loaded, Monitor, QuadPattern, Request, Result, Snapshot, Span};
use crate::{constraints, federation, models, reasoning};

const LONGEST_MESSAGE: usize = 64 << 10;

/// Changes that others see only once they are committed. Dropping it undoes them.
///
/// It reads the database as it was at the start, with its own changes. A call that is refused or whose input is wrong
/// leaves it as it was, and usable.
///
/// ```
/// use edgelore::{Database, DatabaseOptions, Iri, Literal, QuadPattern, Triple};
///
/// let iri = |name| Iri::new(format!("http://example.org/{name}"));
/// let edge = Triple::new(iri("ada")?, iri("worksAt")?, iri("observatory")?);
///
/// let database = Database::in_memory(&DatabaseOptions::new().with("edge.properties", "true")?)?;
/// let mut transaction = database.begin()?;
/// transaction.insert(Triple::new(edge.clone(), iri("since")?, Literal::from(2021)))?;
/// assert_eq!(database.snapshot().size(), 0);
/// transaction.commit()?;
///
/// // The property asserted its edge.
/// assert!(database.snapshot().contains(&edge.clone().into())?);
/// assert_eq!(database.snapshot().find(&QuadPattern::any().subject(edge))?.count(), 1);
/// # Ok::<(), edgelore::Error>(())
/// ```
pub struct Transaction {
    inner: edgelore_store::Transaction,
    /// Single statements gather here, so that a million of them are indexed together.
    pending: Option<Batch>,
    /// Pending statements were accepted and then lost, so the rest must not be committed without them.
    is_broken: bool,
    monitor: Monitor,
    environment: Arc<Environment>,
    _turn: Option<Turn>,
    database: Database,
}

/// The graph that a statement given for `graph` is stored in.
pub(crate) fn stored_graph(graph: &GraphName) -> Result<&GraphName> {
    let GraphName::Iri(name) = graph else { return Ok(graph) };
    match name.as_str() {
        stardog::CONTEXT_DEFAULT => Ok(&GraphName::Default),
        stardog::CONTEXT_ALL | stardog::CONTEXT_LOCAL | stardog::CONTEXT_NAMED => {
            Err(Error::Refused(format!("{name} stands for several graphs; name one graph")))
        }
        _ => Ok(graph),
    }
}

impl Transaction {
    pub(crate) fn new(
        inner: edgelore_store::Transaction,
        environment: Arc<Environment>,
        turn: Option<Turn>,
        database: Database,
    ) -> Self {
        Self { inner, pending: None, is_broken: false, monitor: Monitor::new(), environment, _turn: turn, database }
    }

    /// Lets `monitor` watch and cancel later calls, the commit too.
    pub fn set_monitor(&mut self, monitor: &Monitor) {
        self.monitor = monitor.clone();
        self.inner.set_cancel(monitor.cancel.clone());
    }

    /// Makes later calls read only the readable graphs, and fail with [`Error::Forbidden`] if they would change one that
    /// is not writable. The commit fails too if earlier calls did. Changes to unreadable graphs are not counted.
    pub fn set_rights(&mut self, rights: &GraphRights) -> Result<()> {
        self.settled().map(|inner| inner.set_rights(rights))
    }

    /// The database with the changes so far. Later changes do not show in it.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        Ok(Snapshot { data: self.settled()?.snapshot()?, environment: self.environment.clone(), is_committed: false })
    }

    /// Adds a [`Quad`], or a [`Triple`](crate::Triple) to the default graph.
    pub fn insert(&mut self, statement: impl Into<Quad>) -> Result<()> {
        self.push(Change::Add, statement.into())
    }

    /// Removes a statement if it is there. With `edge.properties`, an edge takes its properties with it.
    pub fn delete(&mut self, statement: impl Into<Quad>) -> Result<()> {
        self.push(Change::Remove, statement.into())
    }

    fn push(&mut self, change: Change, mut quad: Quad) -> Result<()> {
        quad.graph = stored_graph(&quad.graph)?.clone();
        if self.pending.as_ref().is_none_or(|batch| batch.change() != change) {
            self.settled()?;
        }
        Ok(self.pending.get_or_insert_with(|| self.inner.batch(change)).push_quad(&quad)?)
    }

    /// The store's transaction, with the pending statements applied.
    fn settled(&mut self) -> Result<&mut edgelore_store::Transaction> {
        if self.is_broken {
            return Err(Error::Invalid(
                "an earlier failure lost some of this transaction's changes; start it again".into(),
            ));
        }
        if let Some(batch) = self.pending.take() {
            self.inner.apply(vec![batch]).inspect_err(|_| self.is_broken = true)?;
        }
        Ok(&mut self.inner)
    }

    /// Removes all statements that match, and returns how many are gone.
    pub fn delete_matching(&mut self, pattern: &QuadPattern) -> Result<u64> {
        let inner = self.settled()?;
        pattern.graph.as_ref().map_or(Ok(()), |graph| check_writable(inner, graph))?;
        let Some((relation, ids)) = pattern.ids(&inner.snapshot_to_clear()?)? else { return Ok(0) };
        Ok(inner.remove_matching(relation, ids)?.changed)
    }

    /// Adds the statements of all `inputs`, or of none. It uses all cores, and the disk beyond its memory limit.
    pub fn add(&mut self, inputs: impl IntoIterator<Item = Input>) -> Result<Loaded> {
        self.load(Change::Add, inputs.into_iter().collect())
    }

    /// Removes the statements of all `inputs`, or of none.
    pub fn remove(&mut self, inputs: impl IntoIterator<Item = Input>) -> Result<Loaded> {
        self.load(Change::Remove, inputs.into_iter().collect())
    }

    /// Adds each input that can be read whole, and reports the others.
    pub(crate) fn add_readable(&mut self, inputs: Vec<Input>) -> Result<Loaded> {
        let (mut all, remarks) = (Loaded::default(), Remarks::default());
        for whole in inputs {
            let whole_name = whole.name().to_owned();
            for input in Parts::of(vec![whole], &remarks) {
                let name = input.as_ref().map_or(whole_name.clone(), |input| input.name().to_owned());
                match input.and_then(|input| self.add([input])) {
                    Ok(loaded) => all.absorb(loaded),
                    Err(error) if error.is_of_input() => all.skipped.push((name, error)),
                    Err(error) => return Err(error),
                }
            }
        }
        all.warnings.extend(remarks.take().warnings);
        Ok(all)
    }

    fn load(&mut self, change: Change, inputs: Vec<Input>) -> Result<Loaded> {
        self.in_bulk(|inner, environment, monitor| {
            let quotes = environment.options.reading() == crate::Reading::Star
                && environment.options.get("metadata.model")? != "rdr";
            let options = |input: &Input, remarks: &Remarks| {
                if quotes && change == Change::Add && input.name().to_lowercase().contains(".ttlx") {
                    remarks.warn(format!(
                        "{}: Blazegraph asserts the triples that it quotes, and RDF-star does not; to assert them, \
                         use `data add --from rdr` or edge.properties=true",
                        input.name()
                    ));
                }
                input.read_options(&environment.options, remarks)
            };
            Loader { options: &options, monitor }.load(inner, change, inputs)
        })
    }

    /// Adds all statements that a mapping makes of a table or a relational source, or none. It uses all cores, and the disk
    /// beyond its memory limit.
    pub fn import(&mut self, import: Import) -> Result<Loaded> {
        self.in_bulk(|inner, environment, monitor| import.run(inner, &environment.options, monitor))
    }

    pub(crate) fn in_bulk(
        &mut self,
        load: impl FnOnce(&mut edgelore_store::Transaction, &Environment, &Monitor) -> Result<Loaded>,
    ) -> Result<Loaded> {
        self.settled()?;
        let model = self.environment.options.modelling().map(|it| it.model).filter(|model| !model.quotes());
        let quoting =
            |inner: &edgelore_store::Transaction| model.map(|_| models::quoting(&inner.snapshot()?)).transpose();
        let (before, earlier) = (quoting(&self.inner)?, self.state_to_compare()?);
        let mut loaded = load(&mut self.inner, &self.environment, &self.monitor)?;
        if let Some(model) = model.filter(|_| quoting(&self.inner).is_ok_and(|after| after > before)) {
            loaded.warnings.push(format!(
                "the data has quoted triples, which queries over {model} will not see; `data add --from star` converts them"
            ));
        }
        loaded.warnings.extend(self.bad_geometries(earlier));
        Ok(loaded)
    }

    /// Its own view, if what it gains from now on is to be checked for bad geometries.
    fn state_to_compare(&self) -> Result<Option<edgelore_store::Snapshot>> {
        Ok(self.environment.options.is_spatial().then(|| self.inner.snapshot()).transpose()?)
    }

    /// The change stands, so a failure to check it is no failure of the call.
    fn bad_geometries(&self, earlier: Option<edgelore_store::Snapshot>) -> Vec<String> {
        let check = |earlier| {
            self.environment.bad_geometries(&self.inner.snapshot().ok()?, Some(&earlier), &self.monitor.cancel).ok()
        };
        earlier.and_then(check).unwrap_or_default()
    }

    /// Undoes what some versions did to the readable graphs. The commit is a new version.
    pub fn revert(&mut self, span: &Span) -> Result<()> {
        let entries = self.snapshot()?.history()?.monitor(&self.monitor).inner().entries(span)?;
        Ok(self.inner.undo(entries)?)
    }

    /// Gives its version a message, if the database keeps versions.
    pub fn set_message(&mut self, message: &str) -> Result<()> {
        if message.len() > LONGEST_MESSAGE {
            return Err(Error::Limit("a version's message may have at most 64 KiB".into()));
        }
        self.note().text = message.to_owned();
        Ok(())
    }

    pub(crate) fn note(&mut self) -> &mut Note {
        self.inner.note()
    }

    /// How its own view differs from the state that it began on.
    pub fn changes(&mut self) -> Result<Changes> {
        let [added, removed] = self.settled()?.net_changes()?;
        Ok(Changes { added, removed })
    }

    /// Runs `steps`, and undoes all that they did if they fail.
    pub fn atomically<T>(&mut self, steps: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let before = self.settled()?.savepoint();
        steps(self).inspect_err(|_| {
            self.inner.roll_back_to(before);
            self.inner.set_cancel(self.monitor.cancel.clone());
            (self.pending, self.is_broken) = (None, false);
        })
    }

    /// Runs `steps`, and undoes all that they did in any case.
    pub(crate) fn on_trial<T>(&mut self, steps: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut outcome = None;
        let undone = self.atomically(|trial| {
            outcome = Some(steps(trial)?);
            Err::<T, _>(Error::Cancelled)
        });
        outcome.map_or(undone, Ok)
    }

    /// Runs all operations of an update, or none.
    pub fn update(&mut self, request: impl Into<Request>) -> Result<Changes> {
        let request = request.into();
        self.run(&request.parse_update(&self.environment)?, &request)
    }

    pub(crate) fn run(&mut self, update: &Update, request: &Request) -> Result<Changes> {
        let mut options = request.start(&self.environment, "query.update.timeout")?;
        self.snapshot()?.serve(update.patterns(), &update.prologue, &mut options)?;
        let monitor = request.monitor.stopped_by(&options.cancel);
        let reading = |input: &Input, remarks: &Remarks| input.read_options(&self.environment.options, remarks);
        let (loader, modelling) =
            (Loader { options: &reading, monitor: &monitor }, request.modelling(&self.environment.options));
        let (reasoner, earlier) = (request.reasoner(&self.environment)?, self.state_to_compare()?);
        let result = self.inner.atomically(|inner| {
            let mut changes = Changes::default();
            for operation in &update.operations {
                if let Some(changed) = federation::transfer(operation, request, inner, &self.environment, &options)? {
                    changes =
                        Changes { added: changes.added + changed.added, removed: changes.removed + changed.removed };
                } else if let Operation::Load { source, into, silent } = operation {
                    changes.added += match load_iri(&loader, inner, source, into.as_ref(), request) {
                        Err(error) if *silent && error.is_of_input() => 0,
                        result => result?,
                    };
                } else {
                    let mut options = Cow::Borrowed(&options);
                    let state = || {
                        Ok(Snapshot {
                            data: inner.snapshot()?,
                            environment: self.environment.clone(),
                            is_committed: false,
                        })
                    };
                    let operation = &*federation::operation(operation, &update.prologue, request, state, &mut options)?;
                    let changed = match (modelling, &reasoner) {
                        (Some(modelling), _) => {
                            models::apply(operation, &update.prologue, modelling, inner, &self.environment, &options)?
                        }
                        (_, Some(reasoner)) => {
                            reasoning::apply(reasoner, operation, &update.prologue, inner, &options)?
                        }
                        _ => edgelore_engine::apply(operation, &update.prologue, inner, &options)?,
                    };
                    changes.added += changed.added;
                    changes.removed += changed.removed;
                }
            }
            Ok(changes)
        });
        // The request's deadline is not the transaction's.
        self.inner.set_cancel(self.monitor.cancel.clone());
        result.inspect(|_| request.monitor.warn(self.bad_geometries(earlier)))
    }

    /// Makes the changes durable and visible, or fails and changes nothing.
    /// It returns its [changes](Transaction::changes).
    pub fn commit(mut self) -> Result<Changes> {
        let changes = self.changes()?;
        // What guards the database now counts, not what did when it began.
        let unchanging = self.database.guarding().read();
        constraints::commit_guarded(self.inner, self.database.environment(), &self.monitor)?;
        drop((unchanging, self._turn));
        self.database.follow(changes, &self.monitor);
        Ok(changes)
    }
}

pub(crate) fn check_writable(inner: &edgelore_store::Transaction, graph: &GraphName) -> Result<()> {
    Ok(inner.batch(Change::Remove).check_graph(stored_graph(graph)?)?)
}

fn load_iri(
    loader: &Loader<'_>,
    inner: &mut edgelore_store::Transaction,
    source: &Iri,
    into: Option<&Iri>,
    request: &Request,
) -> Result<u64> {
    into.map_or(Ok(()), |name| check_writable(inner, &name.clone().into()))?;
    inner.set_cancel(loader.monitor.cancel.clone());
    let loaded = request.input_of(source, loader.monitor).and_then(|input| {
        loader.load(
            inner,
            Change::Add,
            vec![into.into_iter().cloned().fold(input.without_guessing(), Input::into_graph)],
        )
    });
    // A source that is stopped fails as an input does, which SILENT would let pass.
    loader.monitor.cancel.check()?;
    Ok(loaded?.changed)
}
