//! A database's statements as the input of a conversion, and the metadata models that they use.

use std::io::BufWriter;

use edgelore::{Conversion, DatabaseOptions, Input, Monitor, RdfFormat, Usage};
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use crate::{Activity, ActivityKind, Caller, Code, Commands, Extract, Fault, Result};

/// The [`Usage`] of one model, as it is sent.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[expect(missing_docs, reason = "they are those of the library's")]
pub struct ModelUse {
    pub model: String,
    pub claims: u64,
    pub unasserted: u64,
    pub broken: u64,
}

impl From<Usage> for ModelUse {
    fn from(Usage { model, claims, unasserted, broken, .. }: Usage) -> Self {
        Self { model: model.to_string(), claims, unasserted, broken }
    }
}

/// An export in a temporary file.
pub struct Exported {
    file: NamedTempFile,
    /// Those of its database.
    pub options: DatabaseOptions,
    /// Those of the export.
    pub warnings: Vec<String>,
}

impl Exported {
    /// Exports the database `name`.
    pub fn new(
        commands: &dyn Commands,
        name: &str,
        extract: &Extract,
        format: RdfFormat,
        monitor: &Monitor,
    ) -> Result<Self> {
        let failure = |cause| Code::Storage.fault(format!("cannot make a temporary file; TMPDIR says where: {cause}"));
        let mut file = NamedTempFile::new().map_err(failure)?;
        let report = commands.export(name, extract, format, None, &mut BufWriter::new(file.as_file_mut()), monitor)?;
        Ok(Self { file, options: commands.options(name)?, warnings: report.warnings })
    }

    /// One that reads the statements as their database does.
    pub fn conversion(&self, format: RdfFormat, monitor: &Monitor) -> Conversion {
        Conversion::new(format).reading(self.options.reading()).lenient().monitor(monitor)
    }

    /// The statements, after the database's prefixes.
    pub fn inputs(&self) -> impl Iterator<Item = Input> {
        let prefixes =
            self.options.prefixes().iter().map(|(name, namespace)| format!("PREFIX {name}: <{namespace}>\n"));
        let is_empty = self.file.as_file().metadata().is_ok_and(|file| file.len() == 0);
        let statements = (!is_empty).then(|| Input::file(self.file.path()));
        [Input::text(prefixes.collect::<String>(), RdfFormat::Turtle)].into_iter().chain(statements)
    }
}

impl Caller {
    pub(crate) fn detect_models(&self, name: &str, monitor: &Monitor) -> Result<Vec<ModelUse>> {
        let all = Extract { graphs: vec!["ALL".into()], at: None };
        let exported = Exported::new(self, name, &all, RdfFormat::NQuads, monitor)?;
        // The export is listed only while it is written, and the rest must be open to a kill too.
        let activity = Activity::new(ActivityKind::Export, self.user.name(), name, None);
        let _listed = self.service.activities.start(activity, monitor)?;
        let usages = exported.conversion(RdfFormat::NQuads, monitor).detect(exported.inputs());
        Ok(usages.map_err(Fault::of_data)?.into_iter().map(ModelUse::from).collect())
    }
}
