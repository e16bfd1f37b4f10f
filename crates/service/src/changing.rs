//! Creating databases, and adding and removing data.

use edgelore::{DatabaseOptions, Error, Graphs, Home, Input, Loaded, Monitor, QuadPattern, Transaction};

use crate::graphs::{graph_iri, graphs};
use crate::{Activity, ActivityKind, Change, Code, Fault, Report, Result, Service, Upload};

const VOLATILE: &str = "this is a memory database without index.persist, so its data is gone when this command ends; start a server to keep it";

/// Gives each upload its graph. A stream that an earlier attempt has read cannot be had again.
fn inputs(uploads: &mut [Upload], options: &DatabaseOptions) -> Result<Vec<Input>, Error> {
    let input = |upload: &mut Upload| {
        let graph = upload.graph.as_ref().map(|graph| graph_iri(graph, options)).transpose();
        let input = upload.input().ok_or_else(|| Error::Refused(Error::Conflict.to_string()))?;
        Ok(graph.map_err(|fault| Error::Invalid(fault.message))?.into_iter().fold(input, Input::into_graph))
    };
    uploads.iter_mut().map(input).collect()
}

impl Report {
    fn note_added(&mut self, loaded: Loaded) {
        (self.added, self.skipped) = (loaded.changed, loaded.skipped.len() as u64);
        self.warnings.extend(loaded.warnings);
        self.warnings.extend(loaded.skipped.iter().map(|(name, error)| format!("left out all of {name}: {error}")));
    }
}

impl Service {
    pub(crate) fn create_database(
        &self,
        name: &str,
        settings: &[(String, String)],
        mut uploads: Vec<Upload>,
        monitor: &Monitor,
    ) -> Result<Report> {
        Home::check_name(name)?;
        let (mut options, mut report) = (DatabaseOptions::new(), Report::default());
        // Only the last value of each counts, so that one which is overridden cannot conflict with another option.
        for (name, value) in
            settings.iter().map(|(name, value)| (name, value)).collect::<std::collections::BTreeMap<_, _>>()
        {
            report.warnings.extend(options.set(name, value)?);
        }
        let _listed = self.activities.start(Activity::new(ActivityKind::Load, name, None), monitor)?;
        let (_, loaded) = self
            .home()?
            .create_from(name, &options, inputs(&mut uploads, &options)?, monitor)
            .map_err(Fault::of_data)?;
        report.note_added(loaded);
        report.warnings.extend(self.volatility_warning(&options));
        tracing::info!(db = name, statements = report.added, "created a database");
        Ok(report)
    }

    fn volatility_warning(&self, options: &DatabaseOptions) -> Option<String> {
        (options.is_volatile() && !self.is_lasting).then(|| VOLATILE.to_owned())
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
        self.home()?;
        let (database, transaction) = self.database_in(name, transaction)?;
        let (options, _listed) = (
            database.options(),
            self.activities
                .start(Activity::new(ActivityKind::Load, name, None).within(transaction.as_ref()), monitor)?,
        );
        self.check_keeps(&options)?;
        let cleared = match change.clear.take().map(|graph| graphs(&[graph], &options)).transpose()? {
            None => None,
            Some(Graphs::All) => Some(QuadPattern::any()),
            Some(Graphs::Only(only)) => Some(only.into_iter().fold(QuadPattern::any(), QuadPattern::graph)),
            Some(_) => return Code::BadArgument.fail("name one graph to empty, or run the update CLEAR NAMED"),
        };
        let mut steps = |transaction: &mut Transaction| {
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
            Ok(report)
        };
        match transaction {
            Some(open) => open.call(monitor, |transaction| transaction.atomically(steps).map_err(Fault::of_data)),
            None => database.commit(monitor, &mut steps).map_err(Fault::of_data),
        }
    }
}
