//! One database: its store, its options and its indexes.

mod configuring;

use std::sync::Arc;
use std::time::Duration;

use edgelore_model::Prefixes;
use edgelore_model::vocab::stardog::DEFAULT_BASE;
use edgelore_store::vfs::{Disk, Folder, Memory};
use edgelore_store::{Advance, GraphRights, Relation, Store, StoreError};
use parking_lot::{Mutex, RwLock};

use crate::constraints::Archetypes;
use crate::environment::{Environment, Host};
use crate::indexes::Keeper;
use crate::options::check_prefix;
use crate::turns::Turns;
use crate::{
    Answer, Changes, DatabaseOptions, Error, Input, Loaded, Monitor, Request, Result, Snapshot, Solutions, Transaction,
};

/// How often a request that commits by itself is tried before a conflict is reported.
const ATTEMPTS: usize = 1000;

/// A handle to a database. Clones share it, and any number of threads may read and write at once.
#[derive(Clone)]
pub struct Database(Arc<Shared>, Author);

/// Whom the history names for its commits, unless that is the owner of the home.
type Author = Option<Arc<str>>;

struct Shared {
    /// First, since its thread holds the store open.
    keeper: Keeper,
    /// Before the environment, so that the store closes while the home is still locked.
    store: Store,
    environment: Mutex<Arc<Environment>>,
    turns: Arc<Turns>,
    retries: Arc<Turns>,
    /// Held from checking a tag until it is committed.
    tagging: Mutex<()>,
    /// Held while the options change.
    configuring: Mutex<()>,
    /// Commits share it. It is held alone while the data is checked for what is to guard it from then on.
    guarding: RwLock<()>,
}

/// Figures for monitoring.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Statements in all graphs.
    pub statements: u64,
    /// Commits that have changed it, ever.
    pub commits: u64,
    /// Runs that a read consults, in files and in memory.
    pub runs: u64,
    /// Queries in the plan cache.
    pub cached_queries: u64,
    /// Queries that were planned, since it was opened or its options changed.
    pub plans_made: u64,
    /// Queries that reused a plan, in the same time.
    pub plans_reused: u64,
}

/// Where a database's store keeps its files.
pub(crate) fn store_folder(folder: &Folder, options: &DatabaseOptions) -> Folder {
    match (options.is_resident(), options.is_volatile()) {
        (_, true) => folder.within(Arc::new(Memory::default())),
        (true, _) => folder.within(Arc::new(Disk::Resident)),
        _ => folder.clone(),
    }
}

impl Database {
    /// An empty database that lasts as long as its handles.
    pub fn in_memory(options: &DatabaseOptions) -> Result<Self> {
        Ok(Self::in_memory_from(options, Vec::new(), &Monitor::new())?.0)
    }

    /// A database in memory that holds `inputs`, and stores the prefixes that they declare.
    pub fn in_memory_from(options: &DatabaseOptions, inputs: Vec<Input>, monitor: &Monitor) -> Result<(Self, Loaded)> {
        let options = options.clone().with("index.type", "memory")?.with("index.persist", "false")?;
        let folder = Folder::new(Arc::new(Memory::default()), "memory");
        let database = Self::create(folder, options.for_creation(options.name()), &Host::default())?;
        database.fill(inputs, None, monitor).map(|loaded| (database, loaded))
    }

    pub(crate) fn create(folder: Folder, options: DatabaseOptions, host: &Host) -> Result<Self> {
        folder.create()?;
        let store = Store::create(store_folder(&folder, &options), host.settings(&options))?;
        options.save(&folder)?;
        Ok(Self::of(store, folder, options, host))
    }

    pub(crate) fn open(folder: Folder, host: &Host) -> Result<Self> {
        // A later format may have other options, so its version is what to report.
        let options = DatabaseOptions::read(&folder).map_err(|error| match Store::check_format(&folder) {
            Err(newer @ StoreError::NewerFormat { .. }) => newer.into(),
            _ => error,
        })?;
        let start = if options.is_volatile() { Store::create } else { Store::open };
        Ok(Self::of(start(store_folder(&folder, &options), host.settings(&options))?, folder, options, host))
    }

    /// One whose files are in `files`, and that will be known as `folder`.
    pub(crate) fn open_in(files: Folder, folder: Folder, options: DatabaseOptions, host: &Host) -> Result<Self> {
        Ok(Self::of(Store::open(files, host.settings(&options))?, folder, options, host))
    }

    /// What must outlive the renaming of its folder to `folder`. A store in files is closed instead.
    pub(crate) fn moved_to(self, folder: Folder) -> Option<Self> {
        let Environment { options, host, .. } = &*self.environment();
        options.is_volatile().then(|| Self::of(self.0.store.clone(), folder, options.clone(), host))
    }

    fn of(store: Store, folder: Folder, mut options: DatabaseOptions, host: &Host) -> Self {
        options.inherit(&host.defaults);
        store.set_versioned(options.is_versioned());
        let (registry, extensions, additions, indexes, plans, provenance) = Default::default();
        let (turns, retries, tagging, configuring, guarding) = Default::default();
        let mut environment = Environment {
            options,
            registry,
            extensions,
            additions,
            indexes,
            folder,
            plans,
            provenance,
            host: host.clone(),
        };
        environment.equip(&store);
        let keeper = Keeper::new(host.settings.is_sequential);
        keeper.keep(&environment.indexes, &store);
        Self(
            Arc::new(Shared {
                keeper,
                store,
                environment: Mutex::new(Arc::new(environment)),
                turns,
                retries,
                tagging,
                configuring,
                guarding,
            }),
            None,
        )
    }

    /// The same database, with `name` as the author of what is committed through this handle. Otherwise that is `admin`.
    #[must_use]
    pub fn as_user(self, name: &str) -> Self {
        Self(self.0, Some(name.into()))
    }

    pub(crate) fn author(&self) -> &str {
        self.1.as_deref().unwrap_or("admin")
    }

    pub(crate) fn store(&self) -> &Store {
        &self.0.store
    }

    pub(crate) fn guarding(&self) -> &RwLock<()> {
        &self.0.guarding
    }

    pub(crate) fn tagging(&self) -> &Mutex<()> {
        &self.0.tagging
    }

    /// Loads a new database's first data, which is where its history starts.
    pub(crate) fn fill(
        &self,
        mut inputs: Vec<Input>,
        home: Option<&std::path::Path>,
        monitor: &Monitor,
    ) -> Result<Loaded> {
        let mut archetypes = Archetypes::named_in(&self.options(), home)?;
        self.add_prefixes(&archetypes.prefixes)?;
        inputs.append(&mut archetypes.schemas);
        self.0.store.set_versioned(false);
        let mut transaction = self.begin_with(monitor)?;
        let mut loaded = match self.environment().options.is_on("database.ignore.bulk.load.errors") {
            true => transaction.add_readable(inputs),
            false => transaction.add(inputs),
        }?;
        transaction.commit()?;
        self.environment().indexes.save(&self.0.store, &monitor.cancel)?;
        self.follow_versioning(&self.options(), "Database creation")?;
        // A file may declare anything where IRIs are not checked. What was given as an option wins.
        let (mut usable, given, standard) = (Prefixes::new(), self.options().prefixes, Prefixes::standard());
        let is_usable = |&(name, namespace): &(&str, &str)| {
            check_prefix(name, namespace).is_ok()
                && given.get(name).is_none_or(|other| standard.get(name) == Some(other))
        };
        loaded.prefixes.iter().filter(is_usable).for_each(|(name, namespace)| usable.insert(name, namespace));
        if loaded.has_default_names && usable.get("").is_some_and(|namespace| given.get("") != Some(namespace)) {
            loaded.warnings.push(format!(
                "some names were read as within {DEFAULT_BASE}, but a file declares the prefix ':' otherwise, and that is \
                 what ':' means from now on; declare it in every file"
            ));
        }
        self.add_prefixes(&usable).and_then(|()| archetypes.constrain(self)).map(|()| loaded)
    }

    /// Lets the indexes follow a commit.
    pub(crate) fn follow(&self, changes: Changes, monitor: &Monitor) {
        self.0.keeper.follow(
            &self.environment().indexes,
            changes.added + changes.removed,
            &self.0.store,
            &monitor.cancel,
        );
    }

    pub(crate) fn is_online(&self) -> bool {
        self.0.environment.lock().options.is_online()
    }

    pub(crate) fn is_shared(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    pub(crate) fn environment(&self) -> Arc<Environment> {
        self.0.environment.lock().clone()
    }

    /// The latest committed state. It never changes, and holds up no writer.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot { data: self.0.store.snapshot(), environment: self.environment(), is_committed: true }
    }

    /// Starts a transaction on the latest state. With serializable isolation it first waits for those before it to end.
    pub fn begin(&self) -> Result<Transaction> {
        self.begin_with(&Monitor::new())
    }

    /// Starts a transaction, with a `monitor` that can cancel the wait and all later calls.
    pub fn begin_with(&self, monitor: &Monitor) -> Result<Transaction> {
        self.begin_within(&GraphRights::full(), monitor)
    }

    /// Starts a transaction for someone who has only `rights`. One who may write nothing takes no turn, and so holds up no one.
    pub fn begin_within(&self, rights: &GraphRights, monitor: &Monitor) -> Result<Transaction> {
        let environment = self.environment();
        let options = &environment.options;
        let take_turn = || self.0.turns.take(options.duration("transaction.wait.timeout"), &monitor.cancel);
        let is_serializable = options.is("transaction.isolation", "SERIALIZABLE");
        let turn = (is_serializable && rights.may_write()).then(take_turn).transpose()?;
        let mut inner = self.0.store.begin(environment.working_memory());
        inner.note().author = self.author().to_owned();
        inner.set_rights(rights);
        if is_serializable {
            // One that began before the option was changed took no turn.
            inner.forbid_overtaking();
        }
        let mut transaction = Transaction::new(inner, environment, turn, self.clone());
        transaction.set_monitor(monitor);
        Ok(transaction)
    }

    /// Figures for monitoring.
    pub fn statistics(&self) -> Statistics {
        let Snapshot { data, environment, .. } = self.snapshot();
        let ([cached_queries, plans_made, plans_reused], (in_files, in_memory)) =
            (environment.plans.figures(), data.run_counts());
        let (statements, runs) = (data.size(Relation::AllGraphs), (in_files + in_memory) as u64);
        Statistics { statements, commits: data.commit(), runs, cached_queries, plans_made, plans_reused }
    }

    /// Runs a query on the latest state.
    pub fn query(&self, request: impl Into<Request>) -> Result<Answer> {
        self.snapshot().query(request)
    }

    /// Runs a SELECT on the latest state.
    pub fn select(&self, request: impl Into<Request>) -> Result<Solutions> {
        self.query(request)?.into_solutions()
    }

    /// Runs an update in a transaction of its own, and again if that meets a conflict.
    pub fn update(&self, request: impl Into<Request>) -> Result<Changes> {
        self.update_within(request, &GraphRights::full())
    }

    /// Runs an update for someone who has only `rights`; see [`Transaction::set_rights`].
    pub fn update_within(&self, request: impl Into<Request>, rights: &GraphRights) -> Result<Changes> {
        let (mut request, environment) = (request.into(), self.environment());
        let update = request.parse_update(&environment)?;
        // One deadline holds for the wait for its turn and for all attempts.
        request.monitor.cancel = request.deadline(&environment.options, "query.update.timeout");
        self.commit(&request.monitor, |transaction| {
            transaction.set_rights(rights)?;
            transaction.run(&update, &request)
        })
    }

    /// Runs a query or an update, whichever the text is.
    pub fn execute(&self, request: impl Into<Request>) -> Result<Answer> {
        let request = request.into();
        match self.query(request.clone()) {
            Err(Error::NotAQuery) => self.update(request).map(Answer::Updated),
            answer => answer,
        }
    }

    /// Parses a request without running it, and tells whether it is an update.
    pub fn is_update(&self, request: impl Into<Request>) -> Result<bool> {
        Ok(matches!(request.into().parse(&self.environment())?, edgelore_sparql::algebra::Request::Update(_)))
    }

    /// Runs `change` in a transaction and commits it, and does both again if that meets a conflict.
    pub fn commit<T>(&self, monitor: &Monitor, mut change: impl FnMut(&mut Transaction) -> Result<T>) -> Result<T> {
        let mut attempt = || {
            let mut transaction = self.begin_with(monitor)?;
            let result = change(&mut transaction)?;
            transaction.commit().map(|_| result)
        };
        let is_settled = |result: &Result<T>| !matches!(result, Err(Error::Conflict));
        if let Some(result) = Some(attempt()).filter(is_settled) {
            return result;
        }
        // Those that have lost once line up, so that they need only beat newcomers and none starves.
        let _turn = self.0.retries.take(Duration::ZERO, &monitor.cancel)?;
        std::iter::repeat_with(attempt).take(ATTEMPTS).find(is_settled).unwrap_or(Err(Error::Conflict))
    }

    /// Takes the commits that a cluster has settled on. The indexes follow in the background, as all other changes wait for this one.
    pub(crate) fn advance(&self, advance: &Advance, files: &Folder) -> Result<bool> {
        let (is_made, environment) = (self.0.store.advance(advance, files)?, self.environment());
        if advance.from[1] != advance.to[1] {
            environment.plans.reasoners.lock().clear();
        }
        let changes = if advance.files.is_empty() { 1 + advance.payload.len() as u64 / 256 } else { u64::MAX };
        self.0.keeper.follow_later(&environment.indexes, changes, &self.0.store);
        Ok(is_made)
    }

    /// Writes it anew, without what was deleted and the terms that nothing uses. Reads and writes go on meanwhile.
    /// It needs room on disk for a second copy.
    pub fn optimize(&self, monitor: &Monitor) -> Result<()> {
        self.0.store.optimize(None, &self.environment().working_memory(), &monitor.cancel)?;
        // What they have inferred is under the old ids, and keeps the old files.
        self.environment().plans.reasoners.lock().clear();
        self.environment().indexes.save(&self.0.store, &monitor.cancel)
    }
}
