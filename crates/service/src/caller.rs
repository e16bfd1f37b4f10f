//! A user at a service. Every way to a database starts here, with a check of that user's rights.

use std::net::IpAddr;
use std::sync::Arc;

use edgelore::{Database, DatabaseOptions, Error, GraphRights};
use edgelore_security::{Action, Kind, Permission, Principal};
use serde_json::{Value, json};

use crate::{Result, Service};

/// The commands, in this process and with one user's rights.
#[derive(Clone)]
pub struct Caller {
    pub(crate) service: Arc<Service>,
    /// Who it is.
    pub user: Principal,
    /// Where they are, unless they are in this process.
    address: Option<IpAddr>,
}

/// What concerns the server as a whole. Each has a permission on `dbms-admin`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    /// Reading its metrics.
    Metrics,
    /// Reading its properties.
    Properties,
    /// Downloading its logs.
    Logs,
    /// Having it read one of its files.
    Import,
    /// Having it write one.
    Export,
    /// Stopping it.
    Shutdown,
    /// Changing its cluster.
    Cluster,
}

impl Caller {
    /// `user` at `service`.
    pub fn new(service: Arc<Service>, user: Principal, address: Option<IpAddr>) -> Self {
        Self { service, user, address }
    }

    /// The same user with the rights that they have now, unless their credentials have ended.
    pub fn renewed(&self) -> Result<Self> {
        Ok(self.as_user(self.service.accounts.renewed(&self.user)?))
    }

    pub(crate) fn as_user(&self, user: Principal) -> Self {
        Self::new(self.service.clone(), user, self.address)
    }

    /// Checks the permission for a task. Those that reach users' data are `execute`, which no mere reader has.
    pub fn require(&self, task: Task) -> Result {
        let (action, name) = match task {
            Task::Metrics => (Action::Read, "metrics"),
            Task::Properties => (Action::Read, "get-properties"),
            Task::Logs => (Action::Execute, "logs"),
            Task::Import => (Action::Execute, "import"),
            Task::Export => (Action::Execute, "export"),
            Task::Shutdown => (Action::Execute, "shutdown"),
            Task::Cluster => (Action::Execute, "cluster"),
        };
        Ok(self.user.require(action, Kind::Server, name)?)
    }

    pub(crate) fn require_on_database(&self, action: Action, name: &str) -> Result {
        Ok(self.user.require(action, Kind::Database, name)?)
    }

    /// Fails unless the user may write to a database that exists. It lets a server refuse before it takes an upload.
    pub fn check_may_write(&self, database: &str) -> Result {
        self.require_on_database(Action::Write, database).and_then(|()| self.for_maintenance(database).map(drop))
    }

    /// The same where the database is named only within the upload.
    pub fn check_may_write_any(&self) -> Result {
        let may_write = |name: &String| self.user.may(Action::Write, Kind::Database, name);
        if self.service.home()?.names()?.iter().any(may_write) {
            Ok(())
        } else {
            self.require_on_database(Action::Write, "*")
        }
    }

    /// A database that takes requests, to read or to write.
    pub(crate) fn database(&self, name: &str, action: Action) -> Result<Database> {
        self.require_on_database(action, name)?;
        let database = self.discreetly(self.service.database(name))?;
        Ok(if action == Action::Write { database.as_user(self.user.name()) } else { database })
    }

    /// The options of a database that the user may query.
    pub fn options_to_read(&self, name: &str) -> Result<DatabaseOptions> {
        Ok(self.database(name, Action::Read)?.options())
    }

    /// A database that the user may know of, online or not.
    pub(crate) fn for_maintenance(&self, name: &str) -> Result<Database> {
        if !self.user.knows_database(name) {
            return Err(self.user.lacks(&Permission::new(Action::Read, Kind::Database, name)).into());
        }
        self.discreetly(self.service.database_even_offline(name))
    }

    /// Keeps an error from suggesting the name of a database that the user may not know of.
    pub(crate) fn discreetly<T>(&self, result: Result<T, Error>) -> Result<T> {
        result.map_err(|error| match error {
            Error::NoSuchDatabase { name, .. } if !self.user.knows_database("*") => {
                Error::NoSuchDatabase { name, advice: "`db list` shows those that you may use.".into() }.into()
            }
            other => other.into(),
        })
    }

    pub(crate) fn graph_rights(&self, database: &str, options: &DatabaseOptions) -> GraphRights {
        match self.user.is_superuser() {
            true => GraphRights::full(),
            false => self.user.graph_rights(database, options.secures_graphs()),
        }
    }

    /// Who it is, as the logs say it.
    pub fn identity(&self) -> Value {
        let mut fields = json!({ "user": self.user.name(), "address": self.address });
        if let edgelore_security::Proof::RunAs(superuser) = self.user.proof() {
            fields["runBy"] = superuser.as_str().into();
        }
        fields
    }

    /// Writes to the audit log what the user has changed.
    pub fn audit(&self, event: &str, details: Value) {
        let mut entry = self.identity();
        (entry["event"], entry["details"]) = (event.into(), details);
        self.service.logs.record(&entry, false);
    }
}
