//! One database: its store, its options and its custom functions.

use std::fs::File;
use std::sync::Arc;

use edgelore_functions::{Accumulator, Registry};
use edgelore_model::{Iri, Prefixes, Term};
use edgelore_sparql::algebra;
use edgelore_store::vfs::{Folder, Memory};
use edgelore_store::{Settings, Store};
use parking_lot::Mutex;

use crate::options::check_prefix;
use crate::{
    Answer, Changes, DatabaseOptions, Error, Input, Loaded, Monitor, Request, Result, Snapshot, Solutions, Transaction,
};

/// How often a request that commits by itself is tried before a conflict is reported.
const ATTEMPTS: usize = 100;

/// A handle to a database. Clones share it, and any number of threads may read and write at once.
#[derive(Clone)]
pub struct Database(Arc<Shared>);

struct Shared {
    /// Before the environment, so that the store closes while the home is still locked.
    store: Store,
    environment: Mutex<Arc<Environment>>,
}

/// What a request needs beside the data. Each snapshot keeps the one it started with.
#[derive(Clone)]
pub(crate) struct Environment {
    pub options: DatabaseOptions,
    pub registry: Registry,
    pub folder: Folder,
    _home_lock: Option<Arc<File>>,
}

impl Database {
    /// An empty database that lasts as long as its handles.
    pub fn in_memory(options: &DatabaseOptions) -> Result<Self> {
        Self::create(Folder::new(Arc::new(Memory::default()), "memory"), options.for_creation(options.name()), None)
    }

    /// A database in memory that holds `inputs`, and stores the prefixes that they declare.
    pub fn in_memory_from(options: &DatabaseOptions, inputs: Vec<Input>, monitor: &Monitor) -> Result<(Self, Loaded)> {
        let database = Self::in_memory(options)?;
        database.fill(inputs, monitor).map(|loaded| (database, loaded))
    }

    pub(crate) fn create(folder: Folder, options: DatabaseOptions, home_lock: Option<Arc<File>>) -> Result<Self> {
        let store = Store::create(folder.clone(), Settings { rules: options.rules(), ..Settings::default() })?;
        options.save(&folder)?;
        Ok(Self::of(store, options, home_lock))
    }

    pub(crate) fn open(folder: Folder, home_lock: Arc<File>) -> Result<Self> {
        // A later format may have other options, so its version is what to report.
        Store::check_format(&folder)?;
        let options = DatabaseOptions::read(&folder)?;
        Ok(Self::of(
            Store::open(folder, Settings { rules: options.rules(), ..Settings::default() })?,
            options,
            Some(home_lock),
        ))
    }

    fn of(store: Store, options: DatabaseOptions, home_lock: Option<Arc<File>>) -> Self {
        let environment = Environment {
            options,
            registry: Registry::default(),
            folder: store.folder().clone(),
            _home_lock: home_lock,
        };
        Self(Arc::new(Shared { store, environment: Mutex::new(Arc::new(environment)) }))
    }

    /// Loads a new database's first data.
    pub(crate) fn fill(&self, inputs: Vec<Input>, monitor: &Monitor) -> Result<Loaded> {
        let mut transaction = self.begin();
        transaction.set_monitor(monitor);
        let loaded = match self.environment().options.is_on("database.ignore.bulk.load.errors") {
            true => transaction.add_readable(inputs),
            false => transaction.add(inputs),
        }?;
        transaction.commit()?;
        // A file may declare anything where IRIs are not checked. What was given as an option wins.
        let (mut usable, given, standard) = (Prefixes::new(), self.options().prefixes, Prefixes::standard());
        let is_usable = |&(name, namespace): &(&str, &str)| {
            check_prefix(name, namespace).is_ok()
                && given.get(name).is_none_or(|other| standard.get(name) == Some(other))
        };
        loaded.prefixes.iter().filter(is_usable).for_each(|(name, namespace)| usable.insert(name, namespace));
        self.add_prefixes(&usable).map(|()| loaded)
    }

    pub(crate) fn is_shared(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    fn environment(&self) -> Arc<Environment> {
        self.0.environment.lock().clone()
    }

    /// The latest committed state. It never changes, and holds up no writer.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot { data: self.0.store.snapshot(), environment: self.environment() }
    }

    /// Starts a transaction on the latest state.
    pub fn begin(&self) -> Transaction {
        let environment = self.environment();
        Transaction::new(
            self.0.store.begin(environment.options.size("transaction.memory.limit")),
            environment,
            self.clone(),
        )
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
        let request = request.into();
        self.commit_update(&request.parse_update(&self.environment())?, &request)
    }

    /// Runs a query or an update, whichever the text is.
    pub fn execute(&self, request: impl Into<Request>) -> Result<Answer> {
        let (request, snapshot) = (request.into(), self.snapshot());
        match request.parse(&snapshot.environment)? {
            algebra::Request::Query(query) => snapshot.run(&query, &request),
            algebra::Request::Update(update) => self.commit_update(&update, &request).map(Answer::Updated),
        }
    }

    fn commit_update(&self, update: &algebra::Update, request: &Request) -> Result<Changes> {
        let attempt = || {
            let mut transaction = self.begin();
            transaction.set_monitor(&request.monitor);
            let changes = transaction.run(update, request)?;
            transaction.commit().map(|()| changes)
        };
        let mut attempts = std::iter::repeat_with(attempt).take(ATTEMPTS);
        attempts.find(|result| !matches!(result, Err(Error::Conflict))).unwrap_or(Err(Error::Conflict))
    }

    /// Its options.
    pub fn options(&self) -> DatabaseOptions {
        self.environment().options.clone()
    }

    /// Changes options durably, all or none. Returns a warning for each one that has no effect.
    pub fn set_options<'a>(&self, settings: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Vec<String>> {
        self.change_options(|options| {
            settings.into_iter().filter_map(|(name, value)| options.change(name, value).transpose()).collect()
        })
    }

    /// Stores prefixes, replacing those of the same names.
    pub fn add_prefixes(&self, prefixes: &Prefixes) -> Result<()> {
        prefixes.iter().try_for_each(|(name, namespace)| check_prefix(name, namespace))?;
        self.change_options(|options| {
            options.prefixes.extend(prefixes);
            Ok(())
        })
    }

    /// Removes a stored prefix and returns its namespace, if there was one.
    pub fn remove_prefix(&self, name: &str) -> Result<Option<String>> {
        self.change_options(|options| Ok(options.prefixes.remove(name)))
    }

    fn change_options<T>(&self, change: impl FnOnce(&mut DatabaseOptions) -> Result<T>) -> Result<T> {
        let mut environment = self.0.environment.lock();
        let mut options = environment.options.clone();
        let result = change(&mut options)?;
        if options != environment.options {
            options.save(&environment.folder)?;
            Arc::make_mut(&mut environment).options = options;
        }
        Ok(result)
    }

    /// Lets queries call `function` by the IRI `name`, while the database is open.
    ///
    /// It returns `None` for an expression error, and must depend on its arguments alone: results may be reused.
    pub fn register_function(&self, name: Iri, function: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static) {
        Arc::make_mut(&mut self.0.environment.lock()).registry.register_function(name, Arc::new(function));
    }

    /// Lets queries use an aggregate by the IRI `name`, while the database is open. `start` is called for each group.
    pub fn register_aggregate<A: Accumulator + 'static>(
        &self,
        name: Iri,
        start: impl Fn() -> A + Send + Sync + 'static,
    ) {
        Arc::make_mut(&mut self.0.environment.lock())
            .registry
            .register_aggregate(name, Arc::new(move || Box::new(start())));
    }
}
