//! Adding and removing data.

use edgelore::{DatabaseOptions, Error, Graphs, Input, Loaded, Monitor, QuadPattern, Transaction};
use edgelore_security::Action;

use crate::graphs::{graph_iri, graphs};
use crate::{Activity, ActivityKind, Caller, Change, Code, Fault, Report, Result, Upload};

const VOLATILE: &str = "this is a memory database without index.persist, so its data is gone when this command ends; start a server to keep it";

/// Gives each upload its graph. A stream that an earlier attempt has read cannot be had again.
pub fn inputs(uploads: &mut [Upload], options: &DatabaseOptions) -> Result<Vec<Input>, Error> {
    let input = |upload: &mut Upload| {
        let graph = upload.graph.as_ref().map(|graph| graph_iri(graph, options)).transpose();
        let input = upload.input().ok_or_else(|| Error::Refused(Error::Conflict.to_string()))?;
        Ok(graph.map_err(|fault| Error::Invalid(fault.message))?.into_iter().fold(input, Input::into_graph))
    };
    uploads.iter_mut().map(input).collect()
}

impl Report {
    pub(crate) fn note_added(&mut self, loaded: Loaded) {
        (self.added, self.skipped) = (loaded.changed, loaded.skipped.len() as u64);
        self.warnings.extend(loaded.warnings);
        self.warnings.extend(loaded.skipped.iter().map(|(name, error)| format!("left out all of {name}: {error}")));
    }
}

impl Caller {
    pub(crate) fn volatility_warning(&self, options: &DatabaseOptions) -> Option<String> {
        (options.is_volatile() && !self.service.is_lasting).then(|| VOLATILE.to_owned())
    }

    /// Refuses to write what would be lost at once.
    pub(crate) fn check_keeps(&self, options: &DatabaseOptions) -> Result {
        self.volatility_warning(options).map_or(Ok(()), |warning| Code::WrongState.fail(warning))
    }

    pub(crate) fn change_data(
        &self,
        name: &str,
        transaction: Option<&str>,
        mut change: Change,
        monitor: &Monitor,
    ) -> Result<Report> {
        self.service.home()?;
        let (database, transaction) = self.database_in(name, Action::Write, transaction)?;
        let (options, activity) = (database.options(), Activity::new(ActivityKind::Load, self.user.name(), name, None));
        let _listed = self.service.activities.start(activity.within(transaction.as_ref()), monitor)?;
        let rights = self.graph_rights(name, &options);
        [&mut change.remove, &mut change.add].into_iter().try_for_each(|uploads| self.resolve_files(uploads))?;
        self.check_keeps(&options)?;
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
                ..Report::default()
            };
            let Loaded { changed, unchanged, .. } = transaction.remove(inputs(&mut change.remove, &options)?)?;
            report.removed += changed;
            if unchanged > 0 {
                let blank = "a blank node is found only by its label, and only with preserve.bnode.ids";
                report.warnings.push(format!("{unchanged} of the statements were not in the database ({blank})"));
            }
            report.note_added(transaction.add(inputs(&mut change.add, &options)?)?);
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
