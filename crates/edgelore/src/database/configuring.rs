//! Changing a database's options and prefixes, and all that depends on them.

use std::sync::Arc;

use edgelore_model::Prefixes;
use edgelore_store::vfs::Bytes;

use super::Database;
use crate::environment::Environment;
use crate::replication::Step;
use crate::{DatabaseOptions, Error, Monitor, Result, Snapshot};

impl Database {
    /// Its options.
    pub fn options(&self) -> DatabaseOptions {
        self.environment().options.clone()
    }

    /// Changes options durably, all or none, and builds any index that they turn on. Returns a warning for each option
    /// that has no effect, and for bad geometries.
    pub fn set_options<'a>(&self, settings: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Vec<String>> {
        let before = self.environment();
        let mut warnings = self.change_options(|options| {
            let (guarded, changes) = (options.guards(), settings.into_iter());
            let mut warnings = changes
                .filter_map(|(name, value)| options.change(name, value).transpose())
                .collect::<Result<Vec<_>>>()?;
            if options.guards() && !guarded && options.constraints.is_empty() {
                warnings.push(
                    "guard mode has nothing to check yet: it uses what `icv add` stores, not shapes within the data"
                        .into(),
                );
            }
            Ok(warnings)
        })?;
        // The options stand. What fails from here is left to the first query, as is all that no file would keep.
        let (after, cancel) = (self.environment(), Monitor::new().cancel);
        if !after.options.is_volatile() {
            _ = after.indexes.beyond(&before.indexes).save(&self.0.store, &cancel);
        }
        if !before.options.is_spatial() {
            warnings.extend(after.bad_geometries(&self.0.store.snapshot(), None, &cancel).unwrap_or_default());
        }
        Ok(warnings)
    }

    /// Stores prefixes, replacing those of the same names.
    pub fn add_prefixes(&self, prefixes: &Prefixes) -> Result<()> {
        DatabaseOptions::check_prefixes(prefixes)?;
        self.change_options(|options| {
            options.prefixes.extend(prefixes);
            Ok(())
        })
    }

    /// Removes a stored prefix and returns its namespace, if there was one.
    pub fn remove_prefix(&self, name: &str) -> Result<Option<String>> {
        self.change_options(|options| Ok(options.prefixes.remove(name)))
    }

    pub(crate) fn change_options<T>(&self, change: impl FnOnce(&mut DatabaseOptions) -> Result<T>) -> Result<T> {
        let (_alone, before) = (self.0.configuring.lock(), self.environment());
        let mut options = before.options.clone();
        let result = change(&mut options)?;
        let no_commits = options.guards_otherwise_than(&before.options).then(|| self.0.guarding.write());
        let checked = no_commits.as_ref().map(|_| self.0.store.snapshot().commit());
        if no_commits.is_some() {
            let environment =
                Arc::new(Environment { options: options.clone(), plans: Arc::default(), ..(*before).clone() });
            Snapshot { environment, ..self.snapshot() }.check_guardable(&Monitor::new())?;
        }
        if let Some(replica) =
            before.host.replica().filter(|_| self.0.store.is_replicated() && options != before.options)
        {
            let database = before.folder.path().file_name().unwrap_or_default().to_string_lossy().into_owned();
            let step = Step::Options { database, json: options.to_json().into(), commit: checked };
            replica.propose(step, None)?.then_some(()).ok_or(Error::Conflict)?;
            if options.is_versioned() != before.options.is_versioned() {
                let _ = self.follow_versioning(&options, "Versioning enabled");
            }
            return Ok(result);
        }
        let mut environment = self.0.environment.lock();
        if options != environment.options && !self.0.store.is_replicated() {
            options.save(&environment.folder)?;
            if options.is_versioned() != environment.options.is_versioned() {
                // The option stands. If this fails, the next commit starts the history.
                let _ = self.follow_versioning(&options, "Versioning enabled");
            }
            self.equip(&mut environment, |environment| environment.options = options);
        }
        Ok(result)
    }

    /// Takes the options that a cluster has settled on.
    pub(crate) fn adopt_options(&self, json: Bytes) -> Result<()> {
        let mut environment = self.0.environment.lock();
        let mut options = DatabaseOptions::parse(Some(json), &environment.folder)?;
        options.inherit(&environment.host.defaults);
        options.save(&environment.folder)?;
        self.0.store.set_versioned(options.is_versioned());
        self.equip(&mut environment, |environment| environment.options = options);
        Ok(())
    }

    pub(crate) fn change_environment(&self, change: impl FnOnce(&mut Environment)) {
        self.equip(&mut self.0.environment.lock(), change);
    }

    /// Makes a change, and all that depends on it anew: indexes, functions and plans.
    fn equip(&self, environment: &mut Arc<Environment>, change: impl FnOnce(&mut Environment)) {
        let (before, environment) = (environment.indexes.clone(), Arc::make_mut(environment));
        change(environment);
        environment.equip(&self.0.store);
        before.beyond(&environment.indexes).remove(&self.0.store);
        self.0.keeper.keep(&environment.indexes, &self.0.store);
    }
}
