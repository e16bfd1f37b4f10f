//! Transactions that stay open between requests, under their ids.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use edgelore::{Monitor, Transaction};
use parking_lot::Mutex;
use uuid::Uuid;

use crate::activities::Listed;
use crate::{Code, Fault, Result};

#[derive(Default)]
pub struct Transactions(Mutex<HashMap<Uuid, Arc<Open>>>);

pub struct Open {
    database: String,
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

pub fn parse_id(id: &str) -> Result<Uuid> {
    id.parse().or_else(|_| Code::BadArgument.fail(format!("{id:?} is not a transaction's id, which is a UUID")))
}

fn unknown() -> Fault {
    Code::NoSuchTransaction.fault(
        "Unknown transaction: it has ended, was idle for longer than database.connection.timeout, or never began",
    )
}

impl Transactions {
    pub fn insert(
        &self,
        id: Uuid,
        database: &str,
        transaction: Transaction,
        idle_limit: Duration,
        killer: Monitor,
        listed: Listed,
    ) {
        let (transaction, last_used) = (Mutex::new(Some(transaction)), Mutex::new(Instant::now()));
        self.0.lock().insert(
            id,
            Arc::new(Open { database: database.to_owned(), transaction, last_used, idle_limit, killer, listed }),
        );
    }

    pub fn get(&self, database: &str, id: &str) -> Result<InUse> {
        let open = self.0.lock().get(&parse_id(id)?).cloned();
        open.filter(|open| open.database == database && !open.killer.is_cancelled()).map(InUse).ok_or_else(unknown)
    }

    /// Takes a transaction out and gives it to `end`, once any call on it has returned.
    pub fn end<T>(&self, database: &str, id: &str, end: impl FnOnce(Transaction) -> Result<T>) -> Result<T> {
        let in_use = self.get(database, id)?;
        self.0.lock().remove(&parse_id(id)?);
        let transaction = in_use.0.transaction.lock().take();
        end(transaction.ok_or_else(unknown)?)
    }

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

    /// Calls on one transaction take turns.
    pub fn call<T>(&self, monitor: &Monitor, call: impl FnOnce(&mut Transaction) -> Result<T>) -> Result<T> {
        let mut slot = self.0.transaction.lock();
        let mut transaction = slot.take().ok_or_else(unknown)?;
        transaction.set_monitor(monitor);
        let result = call(&mut transaction);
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
