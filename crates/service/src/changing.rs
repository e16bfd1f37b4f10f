//! Adding and removing data.

use edgelore::{DatabaseOptions, Error, Graphs, Input, JsonLdOptions, Loaded, Monitor, QuadPattern, Transaction};
use edgelore_security::Action;

use crate::graphs::{graph_iri, graphs};
use crate::versioning::check_versioned;
use crate::{Activity, ActivityKind, Caller, Change, Code, Fault, Importing, Report, Result, Upload};

const VOLATILE: &str = "this is a memory database without index.persist, so its data is gone when this command ends; start a server to keep it";

impl Report {
    /// Takes what reading had to say.
    fn note_read(&mut self, loaded: Loaded) {
        (self.files, self.skipped) = (self.files + loaded.files, loaded.skipped.len() as u64);
        self.warnings.extend(loaded.warnings);
        self.warnings.extend(loaded.skipped.iter().map(|(name, error)| format!("left out all of {name}: {error}")));
        self.rejected.extend(loaded.rejected.into_iter().map(Into::into));
    }

    pub(crate) fn note_added(&mut self, loaded: Loaded) {
        self.added = loaded.changed;
        self.note_read(loaded);
    }
}

impl Caller {
    /// Gives each upload its graph and its contexts. A stream that an earlier attempt has read cannot be had again.
    pub fn inputs(
        &self,
        uploads: &mut [Upload],
        options: &DatabaseOptions,
        monitor: &Monitor,
    ) -> Result<Vec<Input>, Error> {
        let input = |upload: &mut Upload| {
            let graph = upload.graph.as_ref().map(|graph| graph_iri(graph, options)).transpose();
            let input = upload.input_with(self.contexts(), JsonLdOptions::default(), monitor);
            let input = input.ok_or_else(|| Error::Refused(Error::Conflict.to_string()))?;
            Ok(graph.map_err(|fault| Error::Invalid(fault.message))?.into_iter().fold(input, Input::into_graph))
        };
        uploads.iter_mut().map(input).collect()
    }

    pub(crate) fn volatility_warning(&self, options: &DatabaseOptions) -> Option<String> {
        (options.is_volatile() && !self.service.is_lasting).then(|| VOLATILE.to_owned())
    }

    /// Refuses to write what would be lost at once.
    pub(crate) fn check_keeps(&self, options: &DatabaseOptions) -> Result {
        self.volatility_warning(options).map_or(Ok(()), |warning| Code::WrongState.fail(warning))
    }

    /// What was stored under the name of a virtual graph would be hidden by it.
    pub(crate) fn check_not_virtual(&self, graph: &str, database: &str, options: &DatabaseOptions) -> Result {
        let Ok(iri) = graph_iri(graph, options) else { return Ok(()) };
        let Some(name) = iri.as_str().strip_prefix("virtual://") else { return Ok(()) };
        let owner = self.service.registry.with(|state| state.records.graphs.get(name).map(|it| it.database.clone()));
        let may_know =
            !options.secures_graphs() || self.graph_rights(database, options).readable().contains(&iri.clone().into());
        if may_know && owner.is_some_and(|owner| owner == "*" || owner == database) {
            return Code::BadArgument
                .fail(format!("the virtual graph {iri} can only be read; change its source, or name another graph"));
        }
        Ok(())
    }

    pub(crate) fn change_data(
        &self,
        name: &str,
        transaction: Option<&str>,
        mut change: Change,
        mut import: Option<Importing>,
        monitor: &Monitor,
    ) -> Result<Report> {
        self.service.home()?;
        let (database, transaction) = self.database_in(name, Action::Write, transaction)?;
        let (options, activity) = (database.options(), Activity::new(ActivityKind::Load, self.user.name(), name, None));
        let _listed = self.service.activities.start(activity.within(transaction.as_ref()), monitor)?;
        let rights = self.graph_rights(name, &options);
        let warnings = [self.resolve_files(&mut change.remove)?, self.resolve_files(&mut change.add)?].concat();
        self.check_keeps(&options)?;
        let destinations = change.add.iter().map(|upload| &upload.graph).chain(import.iter().map(|it| &it.graph));
        destinations.flatten().try_for_each(|graph| self.check_not_virtual(graph, name, &options))?;
        let update = change.update.take().map(|question| self.start_update(name, &question, monitor)).transpose()?;
        change.message.iter().try_for_each(|_| check_versioned(&options))?;
        let cleared = match change.clear.take().map(|graph| graphs(&[graph], &options)).transpose()? {
            None => None,
            Some(Graphs::All) => Some(QuadPattern::any()),
            Some(Graphs::Only(only)) => Some(only.into_iter().fold(QuadPattern::any(), QuadPattern::graph)),
            Some(_) => return Code::BadArgument.fail("name one graph to empty, or run the update CLEAR NAMED"),
        };
        let mut steps = |transaction: &mut Transaction| {
            transaction.set_rights(&rights)?;
            let mut report = Report {
                removed: cleared.as_ref().map_or(Ok(0), |pattern| transaction.delete_matching(pattern))?,
                warnings: warnings.clone(),
                ..Report::default()
            };
            let removed = transaction.remove(self.inputs(&mut change.remove, &options, monitor)?)?;
            let unchanged = removed.unchanged;
            report.removed += removed.changed;
            report.note_read(removed);
            if unchanged > 0 {
                let blank = "a blank node is found only by its label, and only with preserve.bnode.ids";
                report.warnings.push(format!("{unchanged} of the statements were not in the database ({blank})"));
            }
            report.note_added(transaction.add(self.inputs(&mut change.add, &options, monitor)?)?);
            if let Some(import) = &mut import {
                report.note_added(transaction.import(self.import_of(import, &options)?)?);
            }
            if let Some(update) = &update {
                transaction.set_rights(&update.rights)?;
                let changes = transaction.update(update.request.clone())?;
                (report.added, report.removed) = (report.added + changes.added, report.removed + changes.removed);
                report.warnings.extend(monitor.take_warnings());
            }
            if let Some(message) = &change.message {
                transaction.set_message(message)?;
                (report.added, report.removed) = transaction.changes().map(|net| (net.added, net.removed))?;
            }
            // A stream ends when its sender likes. The commit checks the changes against these rights.
            let now = self.renewed().map_err(|fault| Error::Forbidden(fault.message))?;
            transaction.set_rights(&now.graph_rights(name, &options))?;
            Ok(report)
        };
        match transaction {
            Some(open) => {
                open.call(&rights, monitor, |transaction| transaction.atomically(steps).map_err(Fault::of_data))
            }
            None => database.commit(monitor, &mut steps).map_err(Fault::of_data),
        }
    }
}
