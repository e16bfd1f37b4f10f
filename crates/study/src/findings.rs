//! What was measured, as a table and as a recommendation.

use edgelore::{Error, Model, Result, Rewritten};

use crate::contender::{Contender, Digest, Load};
use crate::workload::{Group, MOST_ROWS, Query};
use crate::{Study, mean};

/// The figures of one model.
pub struct Figures {
    /// The model.
    pub model: Model,
    /// The queries that gave another answer than the data has, or none, and why.
    pub faults: Vec<String>,
    pub(crate) load: Option<Load>,
    complexity: Rewritten,
    /// The group and seconds of each query that ran.
    times: Vec<(Group, f64)>,
    overhead: Option<f64>,
    /// How many data queries give the right answer without being rewritten, where that can be tried.
    unchanged: Option<usize>,
}

impl Figures {
    pub(crate) fn times(&self, group: Group) -> impl Iterator<Item = f64> {
        self.times.iter().filter(move |(own, _)| *own == group).map(|(_, seconds)| *seconds)
    }

    /// Each group of queries counts the same, however many it has.
    fn score(&self) -> Option<f64> {
        mean(Group::ALL.into_iter().filter_map(|group| mean(self.times(group))))
    }
}

/// The outcome of a [`Study`].
pub struct Findings {
    /// Those of the models that can hold the data.
    pub figures: Vec<Figures>,
    /// The others, and why they cannot.
    pub unfit: Vec<(Model, String)>,
    /// What reading the data had to say.
    pub warnings: Vec<String>,
    pub(crate) name: String,
    /// How many queries each group has.
    pub(crate) counts: [usize; 4],
    /// The seconds of the data queries where there is no metadata.
    pub(crate) baseline: Vec<f64>,
}

fn size(bytes: u64) -> String {
    match bytes {
        ..1_000_000 => format!("{:.1} kB", bytes as f64 / 1e3),
        _ => format!("{:.1} MB", bytes as f64 / 1e6),
    }
}

impl Findings {
    /// The names of the columns of [`Findings::rows`].
    pub const HEADER: [&str; 15] = [
        "Model",
        "Statements",
        "File",
        "Database",
        "Load",
        "Patterns",
        "Variables",
        "Elements",
        "Data overhead",
        "Work as they are",
        "Quins",
        "Data",
        "Mixed",
        "Own",
        "Answers",
    ];

    pub(crate) fn new(study: &Study<'_>, queries: &[Query], baseline: Vec<f64>, warnings: Vec<String>) -> Self {
        let counts = Group::ALL.map(|group| queries.iter().filter(|it| it.group == group).count());
        Self { figures: Vec::new(), unfit: Vec::new(), warnings, name: study.name.clone(), counts, baseline }
    }

    pub(crate) fn add(
        &mut self,
        contender: &Contender<'_>,
        queries: &[Query],
        answers: &[Option<Digest>],
    ) -> Result<()> {
        let (mut times, mut faults, mut unchanged) = (Vec::new(), Vec::new(), contender.database().map(|_| 0));
        for (query, expected) in queries.iter().zip(answers) {
            let is_right = |found: Digest| {
                // Which rows come within a limit is open.
                let is_cut = if query.group == Group::Own {
                    query.text.to_uppercase().contains("LIMIT")
                } else {
                    found.rows > MOST_ROWS
                };
                expected.is_none_or(|it| if is_cut { it.rows == found.rows } else { it == found })
            };
            if let Some(count) = unchanged.as_mut().filter(|_| query.group == Group::Data) {
                *count += usize::from(contender.plain_answer(query)?.is_some_and(is_right));
            }
            match contender.answer(query) {
                Ok((found, seconds)) => {
                    if !is_right(found) {
                        faults.push(format!("{}: its answer differs", query.name));
                    }
                    times.push((query.group, seconds));
                }
                Err(Error::TimedOut(limit)) => times.push((query.group, limit.as_secs_f64())),
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                Err(error) => faults.push(format!("{}: {error}", query.name)),
            }
        }
        let (model, load, complexity) = (contender.model, contender.load, contender.complexity()?);
        let mut figures = Figures { model, faults, load, complexity, times, overhead: None, unchanged };
        let means = mean(figures.times(Group::Data)).zip(mean(self.baseline.iter().copied()));
        figures.overhead = means.filter(|_| load.is_some()).map(|(own, plain)| own / plain);
        self.figures.push(figures);
        Ok(())
    }

    /// One for each model. Times of queries are geometric means.
    pub fn rows(&self) -> Vec<[String; 15]> {
        let row = |figures: &Figures| {
            let Figures { model, load, complexity, overhead, unchanged, faults, .. } = figures;
            let time = |group| mean(figures.times(group)).map(|seconds| format!("{:.3} ms", seconds * 1e3));
            let cells = [
                Some(model.to_string()),
                load.map(|load| load.statements.to_string()),
                load.map(|load| size(load.file_bytes)),
                load.map(|load| size(load.database_bytes)),
                load.map(|load| format!("{:.2} s", load.seconds)),
                Some(complexity.triple_patterns.to_string()),
                Some(complexity.extra_variables.to_string()),
                Some(complexity.elements.to_string()),
                overhead.map(|ratio| format!("{ratio:.2}x")),
                unchanged.map(|count| format!("{count} of {}", self.counts[Group::Data as usize])),
                time(Group::Quins),
                time(Group::Data),
                time(Group::Mixed),
                time(Group::Own),
                Some(if faults.is_empty() { "agree".into() } else { format!("{} fail", faults.len()) })
                    .filter(|_| self.counts != [0; 4]),
            ];
            cells.map(|cell| cell.unwrap_or("-".into()))
        };
        self.figures.iter().map(row).collect()
    }

    /// Which model to use, and why.
    pub fn recommendation(&self) -> String {
        /// Closer than this, two runs may come out either way.
        const TIE: f64 = 1.15;
        let best = |is_wanted: fn(Model) -> bool| {
            let sound = self.figures.iter().filter(|it| it.faults.is_empty() && is_wanted(it.model));
            let scored: Vec<_> = sound.filter_map(|figures| Some((figures, figures.score()?))).collect();
            let least = scored.iter().map(|(_, score)| *score).fold(f64::MAX, f64::min);
            let tied = scored.into_iter().filter(|(_, score)| *score <= least * TIE);
            tied.min_by_key(|(figures, _)| figures.load.map(|load| load.database_bytes))
                .map(|(it, score)| (it.model, score))
        };
        let Some((model, score)) = best(|_| true) else {
            return "No model can be recommended: no statement has metadata, or none gave the right answers.".into();
        };
        let first = format!(
            "Use {model}: of the models that hold this data and are within 15% of the fastest, it is the smallest."
        );
        match best(|model| !model.has_triple_terms()).filter(|_| model.has_triple_terms()) {
            Some((other, own)) => {
                format!(
                    "{first} For a store with only RDF 1.1, use {other}, whose queries take {:.1} times as long.",
                    own / score
                )
            }
            None => first,
        }
    }
}
