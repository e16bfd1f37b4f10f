//! The data in one model, in Edgelore or in another store.

use std::cell::OnceCell;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::Instant;

use edgelore::{
    Answer, Database, DatabaseOptions, Error, Home, Input, Iri, Model, Monitor, Prefixes, Proxy, RdfFormat,
    Remodelling, Request, Result, ResultFormat, Rewritten,
};

use crate::workload::Query;
use crate::{Study, failure};

pub struct Bench<'a> {
    pub study: &'a Study<'a>,
    pub home: Home,
    pub folder: PathBuf,
    /// Those that the data declares, which queries then need not.
    pub prefixes: OnceCell<Prefixes>,
}

/// What loading cost.
#[derive(Clone, Copy, Debug)]
pub struct Load {
    pub statements: u64,
    pub file_bytes: u64,
    pub database_bytes: u64,
    pub seconds: f64,
}

/// How many rows an answer has, and a digest of them that their order does not change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digest {
    pub rows: usize,
    pub content: u64,
}

enum Holder {
    Here(Database, &'static str),
    Elsewhere(Proxy),
}

pub struct Contender<'a> {
    bench: &'a Bench<'a>,
    pub model: Model,
    pub load: Option<Load>,
    holder: Holder,
}

fn size_of(path: &Path) -> u64 {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flatten().map(|entry| size_of(&entry.path())).sum(),
        Err(_) => path.metadata().map_or(0, |metadata| metadata.len()),
    }
}

impl<'a> Contender<'a> {
    pub fn load(
        bench: &'a Bench<'a>,
        name: &'static str,
        model: Model,
        how: &Remodelling,
    ) -> Result<(Self, Vec<String>)> {
        let Bench { study, home, folder, prefixes } = bench;
        let mut file = tempfile::Builder::new().suffix(".nq").tempfile_in(folder).map_err(failure)?;
        let converted = study.conversion.remodel(how, [(study.input)()?], BufWriter::new(file.as_file_mut()))?;
        prefixes.get_or_init(|| converted.prefixes);
        let mut options = DatabaseOptions::new().with("strict.parsing", "false")?.with("query.plan.reuse", "NEVER")?;
        match model {
            Model::Edge => options.set("edge.properties", "true")?,
            Model::Rdf12 => options.set("rdf.version", "1.2")?,
            _ => None,
        };
        let (start, before, database_name) = (Instant::now(), size_of(home.path()), format!("in-{name}"));
        drop(home.create_from(&database_name, &options, vec![Input::file(file.path())], &study.monitor)?);
        let (database, seconds) = (home.database(&database_name)?, start.elapsed().as_secs_f64());
        let (file_bytes, database_bytes) = (size_of(file.path()), size_of(home.path()).saturating_sub(before));
        let load = Some(Load { statements: database.snapshot().size(), file_bytes, database_bytes, seconds });
        if study.folder.is_some() && name == model.name() {
            file.persist(folder.join(format!("{name}.nq"))).map_err(|error| failure(error.error))?;
        }
        Ok((Self { bench, model, load, holder: Holder::Here(database, name) }, converted.warnings))
    }

    pub fn remote(bench: &'a Bench<'a>, model: Model, proxy: Proxy) -> Self {
        Self { bench, model, load: None, holder: Holder::Elsewhere(proxy) }
    }

    pub fn database(&self) -> Option<&Database> {
        if let Holder::Here(database, _) = &self.holder { Some(database) } else { None }
    }

    pub fn remove(self) -> Result<()> {
        let Holder::Here(database, name) = self.holder else { return Ok(()) };
        drop(database);
        self.bench.home.drop_database(&format!("in-{name}"))
    }

    /// What it takes to ask for one key of any statement.
    pub fn complexity(&self) -> Result<Rewritten> {
        let request = Request::new("SELECT * { << ?s ?p ?o >> <urn:key> ?v }").monitor(&self.bench.study.monitor);
        match &self.holder {
            Holder::Here(database, _) => Proxy::new(database.clone(), self.model)?.rewrite(request),
            Holder::Elsewhere(proxy) => proxy.rewrite(request),
        }
    }

    fn text(&self, query: &Query) -> Result<Vec<u8>> {
        let (study, mut text) = (self.bench.study, Vec::new());
        let request =
            self.bench.prefixes.get().into_iter().fold(Request::new(&query.text).named(&query.name), Request::prefixes);
        match &self.holder {
            Holder::Here(database, _) => {
                match database.query(request.model(self.model).timeout(study.timeout).monitor(&study.monitor))? {
                    Answer::Statements(statements) => statements.without_prefixes().write(&mut text, RdfFormat::NQuads),
                    other => other.write(&mut text, ResultFormat::Tsv),
                }?;
            }
            Holder::Elsewhere(proxy) => {
                let answer = within_time(study, |monitor| proxy.query(request.monitor(monitor)))?;
                answer.write(&mut text, ResultFormat::Tsv, RdfFormat::NQuads)?;
            }
        }
        Ok(text)
    }

    /// Its answer, and the seconds of the faster of two runs; of one, if that is slow.
    pub fn answer(&self, query: &Query) -> Result<(Digest, f64)> {
        let timed = || {
            let start = Instant::now();
            self.text(query).map(|text| (text, start.elapsed().as_secs_f64()))
        };
        let (text, first) = timed()?;
        Ok((digest(&String::from_utf8_lossy(&text)), if first < 1.0 { first.min(timed()?.1) } else { first }))
    }

    /// The answer to a query as it is written, by a store that knows no models, unless that takes too long.
    pub fn plain_answer(&self, query: &Query) -> Result<Option<Digest>> {
        let (Some(database), study, mut text) = (self.database(), self.bench.study, Vec::new()) else {
            return Ok(None);
        };
        let mut request = Request::new(&query.text).timeout(study.timeout).monitor(&study.monitor);
        if self.model == Model::NGraphs {
            // The paper has its stores take the union of all graphs as the default one.
            request = request.default_graph(Iri::new(edgelore_model::vocab::stardog::CONTEXT_ALL)?);
        }
        match database.query(request).and_then(|answer| answer.write(&mut text, ResultFormat::Tsv)) {
            Err(Error::TimedOut(_)) => Ok(None),
            written => written.map(|_| Some(digest(&String::from_utf8_lossy(&text)))),
        }
    }

    /// One that runs out of time counts with that time.
    pub fn time(&self, query: &Query) -> Result<f64> {
        match self.answer(query) {
            Err(Error::TimedOut(limit)) => Ok(limit.as_secs_f64()),
            answer => answer.map(|(_, seconds)| seconds),
        }
    }
}

/// Cancels `work` at the study's time limit, or when the study is cancelled.
fn within_time<T>(study: &Study<'_>, work: impl FnOnce(&Monitor) -> Result<T>) -> Result<T> {
    let (own, (done, waiting), start) = (Monitor::new(), mpsc::channel::<()>(), Instant::now());
    let (whole, timeout, watched) = (&study.monitor, study.timeout, own.clone());
    let result = std::thread::scope(|scope| {
        scope.spawn(move || {
            while waiting.recv_timeout(std::time::Duration::from_millis(20)) == Err(mpsc::RecvTimeoutError::Timeout) {
                if whole.is_cancelled() || !timeout.is_zero() && start.elapsed() > timeout {
                    watched.cancel();
                }
            }
        });
        let _done = done;
        work(&own)
    });
    if own.is_cancelled() && !whole.is_cancelled() { Err(Error::TimedOut(timeout)) } else { result }
}

/// The labels of blank nodes do not count.
fn digest(text: &str) -> Digest {
    let of_line = |line: &str| {
        let mut hasher = DefaultHasher::new();
        line.split(['\t', ' ']).for_each(|word| if word.starts_with("_:") { "_:" } else { word }.hash(&mut hasher));
        hasher.finish()
    };
    Digest { rows: text.lines().count(), content: text.lines().map(of_line).fold(0, u64::wrapping_add) }
}
