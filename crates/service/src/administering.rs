//! Creating, dropping and configuring databases, and changing accounts. Each change goes to the audit log.

use std::collections::BTreeMap;
use std::time::Duration;

use edgelore::{Database, DatabaseOptions, Home, Monitor};
use edgelore_security::{ADMIN, AccountChange, Action, Kind};
use serde_json::json;

use crate::accounts::FIRST_PASSWORD;
use crate::{Activity, ActivityKind, Caller, Code, Fault, Report, Result, Upload};

const GRAPH_SECURITY: &str = "security.named.graphs";

/// Only the last value of each counts, so that one which is overridden cannot conflict with another option.
fn last_values(settings: &[(String, String)]) -> BTreeMap<&str, &str> {
    settings.iter().map(|(name, value)| (name.trim(), value.trim())).collect()
}

impl Caller {
    /// Fails unless the user may create some database. It lets a server refuse before it takes an upload.
    pub fn check_may_create(&self) -> Result {
        if self.user.may_create_any(Kind::Database) { Ok(()) } else { self.require_on_database(Action::Create, "*") }
    }

    pub(crate) fn create_database(
        &self,
        name: &str,
        settings: &[(String, String)],
        mut uploads: Vec<Upload>,
        monitor: &Monitor,
    ) -> Result<Report> {
        self.require_on_database(Action::Create, name)?;
        Home::check_name(name)?;
        let (mut options, mut report, settings) = (DatabaseOptions::new(), Report::default(), last_values(settings));
        self.asked_graph_security(&settings)?;
        for (name, value) in &settings {
            report.warnings.extend(options.set(name, value)?);
        }
        let mut graphs = uploads.iter().filter_map(|upload| upload.graph.as_deref());
        graphs.try_for_each(|graph| self.check_not_virtual(graph, name, &options))?;
        report.warnings.extend(self.resolve_files(&mut uploads)?);
        let (service, activity) = (&self.service, Activity::new(ActivityKind::Load, self.user.name(), name, None));
        let _listed = service.activities.start(activity, monitor)?;
        let created = service.home()?.create_as(
            self.user.name(),
            name,
            &options,
            self.inputs(&mut uploads, &options, monitor)?,
            monitor,
        );
        report.note_added(created.map_err(Fault::of_data)?.1);
        report.warnings.extend(self.volatility_warning(&options));
        tracing::info!(db = name, statements = report.added, "created a database");
        self.audit("database-created", json!({ "db": name, "options": settings }));
        let granted = service.accounts.note_created_database(&self.user, name);
        report
            .warnings
            .extend(granted.err().map(|error| format!("you have no rights to it yet; ask an admin: {error}")));
        Ok(report)
    }

    pub(crate) fn delete_database(&self, name: &str) -> Result {
        self.require_on_database(Action::Delete, name)?;
        let (service, home) = (&self.service, self.service.home()?);
        let drop = || service.accounts.dropping_database(name, || self.discreetly(home.drop_database(name)));
        service.close(name, Duration::ZERO, drop)?;
        service.activities.forget(name);
        service.shelf.unshare(name).unwrap_or_else(|error| tracing::error!(%error, "cannot unshare stored queries"));
        tracing::info!(db = name, "dropped a database");
        self.audit("database-dropped", json!({ "db": name }));
        Ok(())
    }

    /// With `patience` for those at work, it goes offline.
    pub(crate) fn set_online(&self, name: &str, patience: Option<Duration>) -> Result {
        self.user.require(Action::Execute, Kind::Admin, name)?;
        let set = || self.discreetly(self.service.home()?.set_online(name, patience.is_none()));
        patience.map_or_else(set, |patience| self.service.close(name, patience, set))?;
        self.audit(if patience.is_none() { "database-online" } else { "database-offline" }, json!({ "db": name }));
        Ok(())
    }

    /// Fails unless the user may change the options and prefixes of a database that exists.
    pub fn check_may_configure(&self, database: &str) -> Result {
        self.configurable(database).map(drop)
    }

    pub(crate) fn configurable(&self, name: &str) -> Result<Database> {
        self.user.require(Action::Write, Kind::Metadata, name)?;
        Ok(self.discreetly(self.service.home()?.database_even_offline(name))?.as_user(self.user.name()))
    }

    pub(crate) fn change_options(&self, name: &str, settings: &[(String, String)]) -> Result<Vec<String>> {
        let (database, values) = (self.configurable(name)?, last_values(settings));
        // Turning it off opens every graph, as granting them would.
        if self.asked_graph_security(&values)?.is_some_and(|is_on| is_on != database.options().secures_graphs()) {
            for action in [Action::Grant, Action::Read, Action::Write] {
                self.user.require(action, Kind::Graph, name)?;
            }
        }
        let warnings = database.set_options(settings.iter().map(|(name, value)| (name.as_str(), value.as_str())))?;
        self.audit("options-set", json!({ "db": name, "options": values }));
        Ok(warnings)
    }

    fn asked_graph_security(&self, settings: &BTreeMap<&str, &str>) -> Result<Option<bool>> {
        let asked = settings.get(GRAPH_SECURITY).map(|value| DatabaseOptions::new().with(GRAPH_SECURITY, value));
        let asked = asked.transpose()?.map(|options| options.secures_graphs());
        if asked == Some(false) && self.service.properties.defaults.secures_graphs() {
            return Code::BadOption
                .fail(format!("the property {GRAPH_SECURITY} is on for all databases; leave the option out"));
        }
        Ok(asked)
    }

    pub(crate) fn change_accounts(&self, change: &AccountChange) -> Result<bool> {
        let service = &self.service;
        let is_different = service.accounts.apply(&self.user, change)?;
        self.audit("accounts-changed", json!(change));
        match change {
            AccountChange::RemoveUser { user } => service.note_removed_user(user),
            AccountChange::SetEnabled { user, enabled: false } => service.stop_work_of(user),
            // It would mislead now, and may be used elsewhere.
            AccountChange::SetPassword { user, .. } if user == ADMIN => {
                _ = std::fs::remove_file(service.path().join(FIRST_PASSWORD))
            }
            _ => {}
        }
        Ok(is_different)
    }
}
