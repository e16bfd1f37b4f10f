//! The comparison of metadata models by Frey et al., on the user's own data.
//!
//! The data is converted to each model and loaded (`contender`). The same queries (`workload`) run on all, and their answers
//! must agree. The `findings` become a table and a `report`.

mod contender;
mod findings;
mod plot;
mod report;
mod workload;

use std::cell::OnceCell;
use std::path::PathBuf;
use std::time::Duration;

use edgelore::{Conversion, Error, Home, Input, Model, Monitor, Proxy, Remodelling, Result};

use self::contender::{Bench, Contender};
pub use self::findings::{Figures, Findings};
use self::workload::Group;

/// What to compare, and on what.
pub struct Study<'a> {
    /// What the report calls the data.
    pub name: String,
    /// Opens the data anew.
    pub input: &'a dyn Fn() -> Result<Input>,
    /// How it is read. It must write N-Quads.
    pub conversion: Conversion,
    /// How it is converted to a model.
    pub remodelling: &'a dyn Fn(Model) -> Remodelling,
    /// The models, each with the store that holds the data in it already, unless it is to be loaded into Edgelore.
    pub models: Vec<(Model, Option<Proxy>)>,
    /// The user's own queries, by name.
    pub queries: Vec<(String, String)>,
    /// How many statements with metadata the generated queries are made from.
    pub samples: usize,
    /// How long one query may run.
    pub timeout: Duration,
    /// Where the converted files are kept, if anywhere.
    pub folder: Option<PathBuf>,
    /// Cancels it.
    pub monitor: Monitor,
}

fn failure(cause: std::io::Error) -> Error {
    Error::Storage { kind: cause.kind(), message: format!("cannot keep the converted data: {cause}") }
}

impl Study<'_> {
    /// Measures one model at a time, and tells `progress` of each.
    pub fn run(mut self, progress: &dyn Fn(Model)) -> Result<Findings> {
        let (temporary, models) =
            (tempfile::TempDir::with_prefix("edgelore-").map_err(failure)?, std::mem::take(&mut self.models));
        let folder = self.folder.clone().unwrap_or(temporary.path().to_owned());
        std::fs::create_dir_all(&folder).map_err(failure)?;
        let bench =
            Bench { study: &self, home: Home::open(temporary.path().join("home"))?, folder, prefixes: OnceCell::new() };

        // RDF 1.2 can hold all that any model can.
        let (whole, warnings) = Contender::load(&bench, "all", Model::Rdf12, &(self.remodelling)(Model::Rdf12))?;
        let queries = whole.database().map_or(Ok(Vec::new()), |database| workload::queries(database, &self))?;
        let expected = |query| match whole.answer(query) {
            Err(Error::TimedOut(_)) => Ok(None),
            answer => answer.map(|(digest, _)| Some(digest)),
        };
        let answers = queries.iter().map(expected).collect::<Result<Vec<_>>>()?;
        whole.remove()?;
        let (plain, _) = Contender::load(&bench, "data", Model::Star, &(self.remodelling)(Model::Star).data_only())?;
        let data_queries = queries.iter().filter(|query| query.group == Group::Data);
        let baseline = data_queries.map(|query| plain.time(query)).collect::<Result<_>>()?;
        plain.remove()?;

        let mut findings = Findings::new(&self, &queries, baseline, warnings);
        for (model, proxy) in models {
            progress(model);
            let contender = match proxy {
                Some(proxy) => Contender::remote(&bench, model, proxy),
                None => match Contender::load(&bench, model.name(), model, &(self.remodelling)(model)) {
                    Err(Error::Loss(reason)) => {
                        // Losing data would make the models' answers differ.
                        let causes = reason.lines().filter_map(|line| line.split(" With --allow-loss").next());
                        findings.unfit.push((model, causes.collect::<Vec<_>>().join(" ")));
                        continue;
                    }
                    loaded => loaded?.0,
                },
            };
            findings.add(&contender, &queries, &answers)?;
            contender.remove()?;
        }
        Ok(findings)
    }
}

/// The geometric mean.
fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (count, sum) = values.into_iter().fold((0, 0.0), |(count, sum), value| (count + 1, sum + value.max(1e-9).ln()));
    (count > 0).then(|| (sum / f64::from(count)).exp())
}
