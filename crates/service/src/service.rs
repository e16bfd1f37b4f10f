//! A home with its running work, and the commands on it.

use std::collections::HashSet;
use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use edgelore::{Database, DatabaseOptions, Error, Home, Monitor, Prefixes, RdfFormat, Request};
use parking_lot::Mutex;

use crate::activities::Activities;
use crate::stored::{self, Shelf};
use crate::transactions::{InUse, Transactions, parse_id};
use crate::{
    Activity, ActivityKind, Change, Code, Commands, Form, Properties, Question, Report, Result, StoredQuery, Upload,
    Wanted,
};

/// How long work may take to notice that it was cancelled, before that is reported.
const STOPPING: Duration = Duration::from_secs(30);

/// The commands, in this process. Any number of threads may call them at once.
pub struct Service {
    /// Before the catalog, so that the databases are not closed under them.
    transactions: Transactions,
    catalog: Catalog,
    pub(crate) activities: Arc<Activities>,
    pub(crate) shelf: Shelf,
    pub(crate) opened: Instant,
    /// Whether it outlives one command, as a server does.
    pub(crate) is_lasting: bool,
    /// The databases that are going offline or away.
    closing: Mutex<HashSet<String>>,
    /// The home's properties.
    pub properties: Properties,
}

enum Catalog {
    Home(Box<Home>),
    /// One read-only database, under any name.
    File(Database),
}

impl Service {
    /// The service of a home, for one command.
    pub fn new(home: Home) -> Result<Self> {
        let properties = Properties::of(home.path())?;
        let home =
            home.with_defaults(properties.defaults.clone()).with_memory_limit(properties.count("server.memory.limit"));
        let slow_log = (properties.text("logging.slow_query.enabled") == "true").then(|| {
            let path = home.path().join(properties.text("logging.slow_query.file"));
            let file = File::options()
                .create(true)
                .append(true)
                .open(&path)
                .or_else(|cause| Code::Storage.fail(format!("cannot open {}: {cause}", path.display())))?;
            Ok::<_, crate::Fault>((edgelore::parse_duration(properties.text("logging.slow_query.time"))?, file))
        });
        let (activities, shelf) =
            (Activities::with_slow_log(slow_log.transpose()?), Shelf::open(home.path().join("stored-queries.json"))?);
        Ok(Self::with(Catalog::Home(Box::new(home)), activities, shelf, properties))
    }

    /// The service of a file that was read into `database`.
    pub fn of_file(database: Database) -> Self {
        Self::with(Catalog::File(database), Activities::default(), Shelf::default(), Properties::default())
    }

    fn with(catalog: Catalog, activities: Activities, shelf: Shelf, properties: Properties) -> Self {
        let (transactions, closing) = Default::default();
        Self {
            transactions,
            catalog,
            activities: Arc::new(activities),
            shelf,
            opened: Instant::now(),
            is_lasting: false,
            closing,
            properties,
        }
    }

    /// The same for a server, where transactions and memory databases outlast a command.
    #[must_use]
    pub fn lasting(self) -> Self {
        Self { is_lasting: true, ..self }
    }

    /// Its home.
    pub fn home(&self) -> Result<&Home> {
        match &self.catalog {
            Catalog::Home(home) => Ok(home),
            Catalog::File(_) => Code::BadArgument
                .fail("A file is read-only. To change its data, load it with `edgelore db create -n NAME FILE`."),
        }
    }

    /// The folder of its home; empty for a file.
    pub fn path(&self) -> &Path {
        self.home().map_or(Path::new(""), Home::path)
    }

    /// A database that takes requests.
    pub fn database(&self, name: &str) -> Result<Database> {
        match &self.catalog {
            Catalog::File(database) => Ok(database.clone()),
            Catalog::Home(_) if self.closing.lock().contains(name) => Err(Error::Offline(name.to_owned()).into()),
            Catalog::Home(home) => Ok(home.database(name)?),
        }
    }

    /// The same, with an open transaction on it. That may go on while the database is closing.
    pub(crate) fn database_in(&self, name: &str, transaction: Option<&str>) -> Result<(Database, Option<InUse>)> {
        let Some(id) = transaction else { return Ok((self.database(name)?, None)) };
        Ok((self.home()?.database(name)?, Some(self.transactions.get(name, id)?)))
    }

    /// Rolls back the transactions that have been idle for too long, and stops queries that are past their time but
    /// have not noticed, as while they wait for their reader. A server calls it often.
    pub fn expire(&self) {
        self.activities.cancel_overdue();
        self.transactions.expire();
    }

    /// Rolls back the transactions that no request is using.
    pub fn end_idle_transactions(&self) {
        self.transactions.end_idle();
    }

    /// Tells all work on a database, or on all, to stop, and rolls back its transactions.
    pub fn stop_work(&self, database: Option<&str>) {
        self.activities.cancel(|activity| database.is_none_or(|name| activity.db == name));
        self.transactions.expire();
    }

    /// Refuses new requests on a database, waits for `patience`, stops what still runs, and calls `close`.
    fn close(&self, name: &str, patience: Duration, close: impl Fn(&Home) -> Result<(), Error>) -> Result {
        let (home, start) = (self.home()?, Instant::now());
        if !self.closing.lock().insert(name.to_owned()) {
            return Code::WrongState.fail(format!("Database '{name}' is already being taken offline or dropped."));
        }
        let result = loop {
            let is_busy = self.activities.count(|activity| activity.db == name) > 0;
            match if is_busy { Err(Error::DatabaseInUse(name.to_owned())) } else { close(home) } {
                Err(Error::DatabaseInUse(_)) if start.elapsed() < patience.saturating_add(STOPPING) => {}
                result => break result,
            }
            if start.elapsed() >= patience {
                self.stop_work(Some(name));
            }
            std::thread::sleep(Duration::from_millis(5));
        };
        self.closing.lock().remove(name);
        Ok(result?)
    }

    /// Gives a stored query another name.
    pub fn rename_stored_query(&self, old: &str, new: &str) -> Result {
        self.shelf.change(|queries| {
            let query = queries.remove(old).ok_or_else(|| stored::not_found(old))?;
            stored::add(queries, StoredQuery { name: new.to_owned(), ..query }.completed()?, false)
        })
    }

    /// One stored query.
    pub fn stored_query(&self, name: &str) -> Result<StoredQuery> {
        self.shelf.get(name).ok_or_else(|| stored::not_found(name))
    }

    /// The prefixes and the reading of a query for any database are not known yet, so faults in those are let pass.
    fn check_syntax(&self, query: &StoredQuery) -> Result {
        let request = Request::new(&query.query).named(&query.name);
        match self.options(&query.database) {
            Ok(options) => Ok(request.check(&options)?),
            Err(_) => match request
                .check(&DatabaseOptions::new().with("rdf.version", "1.2")?)
                .or_else(|_| request.check(&DatabaseOptions::new()))
            {
                Err(Error::Syntax(fault)) if fault.message().starts_with("the prefix") => Ok(()),
                result => Ok(result?),
            },
        }
    }
}

impl Commands for Service {
    fn databases(&self) -> Result<Vec<String>> {
        Ok(self.home()?.names()?)
    }

    fn create(
        &self,
        name: &str,
        settings: &[(String, String)],
        uploads: Vec<Upload>,
        monitor: &Monitor,
    ) -> Result<Report> {
        self.create_database(name, settings, uploads, monitor)
    }

    fn drop_database(&self, name: &str) -> Result {
        self.close(name, Duration::ZERO, |home| home.drop_database(name))?;
        self.activities.forget(name);
        tracing::info!(db = name, "dropped a database");
        Ok(())
    }

    fn bring_online(&self, name: &str) -> Result {
        Ok(self.home()?.set_online(name, true)?)
    }

    fn take_offline(&self, name: &str, patience: Duration) -> Result {
        self.close(name, patience, |home| home.set_online(name, false))
    }

    fn options(&self, database: &str) -> Result<DatabaseOptions> {
        Ok(self
            .home()
            .map_or_else(|_| self.database(database), |home| Ok(home.database_even_offline(database)?))?
            .options())
    }

    fn set_options(&self, database: &str, settings: &[(String, String)]) -> Result<Vec<String>> {
        let settings = settings.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        Ok(self.home()?.database_even_offline(database)?.set_options(settings)?)
    }

    fn add_prefixes(&self, database: &str, prefixes: &Prefixes) -> Result {
        Ok(self.home()?.database_even_offline(database)?.add_prefixes(prefixes)?)
    }

    fn remove_prefix(&self, database: &str, name: &str) -> Result {
        let missing = || {
            Code::NoSuchResource
                .fault(format!("the prefix {name:?} is not stored; `namespace list` shows those that are"))
        };
        self.home()?.database_even_offline(database)?.remove_prefix(name)?.map(drop).ok_or_else(missing)
    }

    fn size(&self, database: &str) -> Result<u64> {
        Ok(self.database(database)?.snapshot().size())
    }

    fn export(
        &self,
        database: &str,
        graphs: &[String],
        format: RdfFormat,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result<Report> {
        self.start_export(database, graphs, monitor)?.write(format, out)
    }

    fn change(&self, database: &str, transaction: Option<&str>, change: Change, monitor: &Monitor) -> Result<Report> {
        self.change_data(database, transaction, change, monitor)
    }

    fn execute(
        &self,
        database: &str,
        question: &Question,
        wanted: Wanted,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result<Form> {
        match self.query(database, question, monitor) {
            Err(fault) if fault.kind == Code::WrongQueryType => {
                self.update(database, question, monitor).map(|()| Form::Nothing)
            }
            running => running.and_then(|running| {
                let form = running.form();
                running.write(wanted, true, out).map(|()| form)
            }),
        }
    }

    fn explain(&self, database: &str, question: &Question, is_profiled: bool, monitor: &Monitor) -> Result<String> {
        let (start, plan) = (Instant::now(), self.plan(database, question, is_profiled, monitor)?);
        Ok(if is_profiled {
            format!("Profiling results: the query ran in {:.1?}\n\n{plan}", start.elapsed())
        } else {
            plan.to_string()
        })
    }

    fn begin(&self, name: &str, id: Option<&str>, monitor: &Monitor) -> Result<String> {
        let (database, id) = (self.database(name)?, id.map_or_else(|| Ok(uuid::Uuid::new_v4()), parse_id)?);
        if !self.is_lasting {
            return Code::WrongState
                .fail("a transaction outlasts one command only on a server; run `edgelore server start` first");
        } else if self.activities.count(|activity| activity.kind == ActivityKind::Transaction)
            >= self.properties.count("server.max.transactions")
        {
            return Code::Overloaded.fail("too many transactions are open; end some, or raise server.max.transactions");
        }
        let (mut transaction, killer) = (database.begin_with(monitor)?, Monitor::new());
        let listed =
            self.activities.start(Activity::new(ActivityKind::Transaction, name, Some(&id.to_string())), &killer)?;
        transaction.set_monitor(&killer);
        // It may have waited for its turn while the database was closed, or while its client left.
        self.database(name)?;
        if monitor.is_cancelled() {
            return Err(Error::Cancelled.into());
        }
        let idle_limit = edgelore::parse_duration(&database.options().get("database.connection.timeout")?)?;
        self.transactions.insert(id, name, transaction, idle_limit, killer, listed);
        Ok(id.to_string())
    }

    fn commit(&self, database: &str, transaction: &str) -> Result<Report> {
        self.options(database)?;
        let changes = self.transactions.end(database, transaction, |transaction| Ok(transaction.commit()?))?;
        Ok(Report { added: changes.added, removed: changes.removed, ..Report::default() })
    }

    fn rollback(&self, database: &str, transaction: &str) -> Result {
        self.options(database)?;
        self.transactions.end(database, transaction, |_| Ok(()))
    }

    fn activities(&self) -> Result<Vec<Activity>> {
        Ok(self.activities.list())
    }

    fn kill(&self, id: &str) -> Result {
        let found = self.activities.cancel(|activity| activity.id == id || activity.within.as_deref() == Some(id));
        self.transactions.expire();
        if found > 0 { Ok(()) } else { Code::NoSuchQuery.fail(format!("Query not found: {id}")) }
    }

    fn stored_queries(&self) -> Result<Vec<StoredQuery>> {
        Ok(self.shelf.all())
    }

    fn store_queries(&self, new: Vec<StoredQuery>, overwrites: bool) -> Result {
        let checked =
            |query: StoredQuery| query.completed().and_then(|query| self.check_syntax(&query).map(|()| query));
        let new = new.into_iter().map(checked).collect::<Result<Vec<_>>>()?;
        self.shelf.change(|queries| new.into_iter().try_for_each(|query| stored::add(queries, query, overwrites)))
    }

    fn remove_stored_queries(&self, name: Option<&str>) -> Result {
        self.shelf.change(|queries| match name {
            Some(name) => queries.remove(name).map(drop).ok_or_else(|| stored::not_found(name)),
            None => Ok(_ = std::mem::take(queries)),
        })
    }
}
