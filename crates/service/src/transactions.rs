//! Transactions that stay open between requests, under their ids. Each belongs to the user who began it.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use edgelore::{Database, Error, GraphRights, Monitor, Transaction};
use edgelore_security::Action;
use parking_lot::Mutex;
use uuid::Uuid;

use crate::activities::Listed;
use crate::versioning::check_versioned;
use crate::{Activity, ActivityKind, Caller, Code, Fault, Report, Result};

#[derive(Default)]
pub struct Transactions(Mutex<HashMap<Uuid, Arc<Open>>>, Mutex<VecDeque<Finished>>);

/// The database, user and id of one that was committed with a message. Old clients then commit it once more.
type Finished = ([String; 3], Report);
const MOST_FINISHED: usize = 256;

pub struct Open {
    database: String,
    user: String,
    /// The schema that all its queries and updates reason with.
    reasoning: Option<String>,
    /// Gone once it has ended, or if a call panicked half way.
    transaction: Mutex<Option<Transaction>>,
    last_used: Mutex<Instant>,
    /// Zero is no limit.
    idle_limit: Duration,
    /// Cancelled when the transaction is killed.
    killer: Monitor,
    listed: Listed,
}

/// Keeps a transaction from counting as idle.
pub struct InUse(Arc<Open>);

fn parse_id(id: &str) -> Result<Uuid> {
    id.parse().or_else(|_| Code::BadArgument.fail(format!("{id:?} is not a transaction's id, which is a UUID")))
}

fn unknown() -> Fault {
    Code::NoSuchTransaction.fault(
        "Unknown transaction: it has ended, was idle for longer than database.connection.timeout, or never began",
    )
}

impl Caller {
    pub(crate) fn begin_transaction(
        &self,
        name: &str,
        id: Option<&str>,
        reasoning: Option<&str>,
        monitor: &Monitor,
    ) -> Result<String> {
        let (service, may_write) = (&self.service, self.check_may_write(name).is_ok());
        let action = if may_write { Action::Write } else { Action::Read };
        let (database, id) = (self.database(name, action)?, id.map_or_else(|| Ok(Uuid::new_v4()), parse_id)?);
        if !service.is_lasting {
            return Code::WrongState
                .fail("a transaction outlasts one command only on a server; run `edgelore server start` first");
        } else if service.activities.count(|activity| activity.kind == ActivityKind::Transaction)
            >= service.properties.count("server.max.transactions")
        {
            return Code::Overloaded.fail("too many transactions are open; end some, or raise server.max.transactions");
        }
        let (options, killer, user) = (database.options(), Monitor::new(), self.user.name());
        if let Some(schema) = reasoning.filter(|&schema| !options.reasoning_schemas().contains_key(schema)) {
            return Code::BadArgument.fail(format!("there is no reasoning schema {schema:?}"));
        }
        let mut transaction = database.begin_within(&self.graph_rights(name, &options), monitor)?;
        let activity = Activity::new(ActivityKind::Transaction, user, name, Some(&id.to_string()));
        let listed = service.activities.start(activity, &killer)?;
        transaction.set_monitor(&killer);
        // It may have waited for its turn while the database was closed, or while its client left.
        self.database(name, action)?;
        if monitor.is_cancelled() {
            return Err(Error::Cancelled.into());
        }
        let open = Open {
            database: name.to_owned(),
            user: user.to_owned(),
            reasoning: reasoning.map(str::to_owned),
            transaction: Mutex::new(Some(transaction)),
            last_used: Mutex::new(Instant::now()),
            idle_limit: edgelore::parse_duration(&options.get("database.connection.timeout")?)?,
            killer,
            listed,
        };
        service.transactions.0.lock().insert(id, Arc::new(open));
        Ok(id.to_string())
    }

    /// A database to read or write, with an open transaction on it. That may go on while the database is closing.
    pub(crate) fn database_in(
        &self,
        name: &str,
        action: Action,
        id: Option<&str>,
    ) -> Result<(Database, Option<InUse>)> {
        let Some(id) = id else { return Ok((self.database(name, action)?, None)) };
        self.require_on_database(action, name)?;
        Ok((self.discreetly(self.service.home()?.database(name))?, Some(self.transaction(name, id, false)?)))
    }

    /// Its user may end it even after losing all rights to the database.
    fn transaction(&self, database: &str, id: &str, is_for_superusers: bool) -> Result<InUse> {
        let open = parse_id(id).map(|id| self.service.transactions.0.lock().get(&id).cloned());
        match open.map(|open| open.filter(|open| open.database == database && !open.killer.is_cancelled())) {
            Ok(Some(open)) if open.user == self.user.name() || is_for_superusers && self.user.is_superuser() => {
                Ok(InUse(open))
            }
            other => self.for_maintenance(database).and_then(|_| match other? {
                Some(_) => Code::ForeignTransaction.fail("that transaction belongs to another user"),
                None => Err(unknown()),
            }),
        }
    }

    /// Takes a transaction out, once any call on it has returned.
    fn take(&self, in_use: &InUse) -> Result<Transaction> {
        self.service.transactions.0.lock().remove(&parse_id(in_use.id())?);
        in_use.0.transaction.lock().take().ok_or_else(unknown)
    }

    /// Commits and ends a transaction, with a `message` for its version.
    pub fn commit_transaction(&self, database: &str, id: &str, message: Option<&str>) -> Result<Report> {
        let (key, finished) = ([database, self.user.name(), id].map(str::to_owned), &self.service.transactions.1);
        let in_use = match self.transaction(database, id, false) {
            Ok(in_use) => in_use,
            Err(fault) => {
                let mut finished = finished.lock();
                let own = finished.iter().position(|(other, _)| *other == key && message.is_none());
                return own.and_then(|at| finished.remove(at)).map(|(_, report)| report).ok_or(fault);
            }
        };
        let options = self.service.home()?.database_even_offline(database)?.options();
        if let Some(message) = message {
            check_versioned(&options)?;
            in_use.0.transaction.lock().as_mut().ok_or_else(unknown)?.set_message(message)?;
        }
        let mut transaction = self.take(&in_use)?;
        transaction.set_rights(&self.graph_rights(database, &options))?;
        let changes = transaction.commit()?;
        let report = Report { added: changes.added, removed: changes.removed, ..Report::default() };
        if message.is_some() {
            let mut finished = finished.lock();
            finished.truncate(MOST_FINISHED - 1);
            finished.push_front((key, report.clone()));
        }
        Ok(report)
    }

    pub(crate) fn roll_back_transaction(&self, database: &str, id: &str) -> Result {
        self.take(&self.transaction(database, id, true)?).map(drop)
    }
}

impl Transactions {
    /// Rolls back those that no request is using.
    pub fn end_idle(&self) {
        self.0.lock().values().filter(|open| Arc::strong_count(open) == 1).for_each(|open| open.killer.cancel());
        self.expire();
    }

    /// Rolls back those that were killed or have been idle for too long.
    pub fn expire(&self) {
        let is_idle = |open: &Arc<Open>| {
            Arc::strong_count(open) == 1
                && !open.idle_limit.is_zero()
                && open.last_used.lock().elapsed() > open.idle_limit
        };
        let ended: Vec<_> = self.0.lock().extract_if(|_, open| open.killer.is_cancelled() || is_idle(open)).collect();
        for (id, open) in ended {
            tracing::info!(%id, db = open.database, killed = open.killer.is_cancelled(), "rolled back a transaction");
        }
    }
}

impl InUse {
    pub fn id(&self) -> &str {
        &self.0.listed.id
    }

    pub fn reasoning(&self) -> Option<&String> {
        self.0.reasoning.as_ref()
    }

    /// Calls on one transaction take turns. Each has the rights that its user has now.
    pub fn call<T>(
        &self,
        rights: &GraphRights,
        monitor: &Monitor,
        call: impl FnOnce(&mut Transaction) -> Result<T>,
    ) -> Result<T> {
        let mut slot = self.0.transaction.lock();
        let mut transaction = slot.take().ok_or_else(unknown)?;
        transaction.set_monitor(monitor);
        let result = transaction.set_rights(rights).map_err(Fault::from).and_then(|()| call(&mut transaction));
        transaction.set_monitor(&self.0.killer);
        *slot = Some(transaction);
        result
    }
}

impl Drop for InUse {
    fn drop(&mut self) {
        *self.0.last_used.lock() = Instant::now();
    }
}
