//! The options of the text and spatial indexes.

use std::time::SystemTime;

use croner::Cron;
use croner::parser::{CronParser, Seconds};
use edgelore_model::Iri;
use edgelore_model::vocab::{stardog, xsd};

use super::reasoning::{graph, items};
use super::{DatabaseOptions, refusal};
use crate::{Error, Result};

/// Their values are kept in the ids, and so are not in the dictionary that is indexed.
const INLINE_DATATYPES: [&str; 5] = [xsd::BOOLEAN, xsd::INTEGER, xsd::DECIMAL, xsd::DATE, xsd::DATE_TIME];

/// The times of a Quartz cron expression, in the local time zone.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule(Box<Cron>);

impl std::str::FromStr for Schedule {
    type Err = Error;

    fn from_str(expression: &str) -> Result<Self> {
        let quartz =
            CronParser::builder().seconds(Seconds::Required).alternative_weekdays(true).sloppy_ranges(true).build();
        quartz.parse(expression).map(|cron| Self(Box::new(cron))).map_err(|error| Error::Invalid(error.to_string()))
    }
}

impl Schedule {
    /// The first of its times after `time`, if there is one.
    pub fn next_after(&self, time: SystemTime) -> Option<SystemTime> {
        let second = jiff::Timestamp::from_second(jiff::Timestamp::try_from(time).ok()?.as_second()).ok()?;
        let next = self.0.find_next_occurrence(&second.to_zoned_datetime(jiff::tz::TimeZone::system()), false).ok()?;
        next.timestamp().try_into().ok()
    }
}

/// When an index follows commits.
#[derive(Clone, PartialEq)]
pub(crate) enum Reindexing {
    Sync,
    Async,
    Scheduled(Schedule),
}

fn reindexing(value: &str) -> Result<Reindexing> {
    match value.to_ascii_lowercase().as_str() {
        "sync" => Ok(Reindexing::Sync),
        "async" => Ok(Reindexing::Async),
        _ => value.parse().map(Reindexing::Scheduled),
    }
}

fn built_in_analyzers() -> Vec<&'static str> {
    #[cfg(feature = "search")]
    return edgelore_search::Analyzer::names().collect();
    #[cfg(not(feature = "search"))]
    return vec!["standard"];
}

/// A built-in analyser's name, or the IRI of a custom one.
fn analyzer(text: &str) -> Option<String> {
    let built_in = built_in_analyzers().into_iter().find(|name| name.eq_ignore_ascii_case(text));
    built_in
        .map(str::to_owned)
        .or_else(|| Iri::new(text.trim_matches(['<', '>'])).ok().map(|iri| iri.as_str().to_owned()))
}

/// What the kind of an option does not say.
pub(super) fn check(name: &str, value: &str) -> Result<()> {
    if !name.starts_with("search.") && !name.starts_with("spatial.") {
        return Ok(());
    }
    let iris: Option<Vec<_>> = items(value).map(|text| graph(text, &DatabaseOptions::new())).collect();
    let has = |wanted: &[&str]| iris.iter().flatten().any(|iri| wanted.contains(&iri.as_str()));
    let analyzers = || format!("{}, or the IRI of one that a program registers", built_in_analyzers().join(", "));
    let is_pair = |item: &str| {
        let is_tag = |tag| edgelore_model::Literal::tagged("", tag, None).is_ok();
        item == "auto" || item.split_once('=').is_some_and(|(tag, name)| is_tag(tag) && analyzer(name).is_some())
    };
    let problem: String = match name {
        "search.enabled" if !cfg!(feature = "search") && value.eq_ignore_ascii_case("true") => {
            "is not supported by this build; use one with the feature search".into()
        }
        "spatial.enabled" if !cfg!(feature = "spatial") && value.eq_ignore_ascii_case("true") => {
            "is not supported by this build; use one with the feature spatial".into()
        }
        "search.reindex.mode" if let Err(error) = reindexing(value) => {
            format!("must be sync, async or a cron expression like 0 0 3 * * ?, not {value:?}: {error}")
        }
        "search.default.limit" if !value.parse::<i64>().is_ok_and(|limit| limit > 0 || limit == -1) => {
            "must be a whole number above 0, or -1 for all hits".into()
        }
        "search.analyzer" if analyzer(value).is_none() => format!("must be one of {}; not {value:?}", analyzers()),
        "search.language.analyzers" if !items(value).all(is_pair) => {
            format!(
                "must list auto, or pairs such as de=german, with commas between them; the analysers are {}",
                analyzers()
            )
        }
        "search.index.datatypes" if has(&INLINE_DATATYPES) => {
            "cannot have booleans, integers, decimals, dates or date-times; compare those with FILTER".into()
        }
        "search.index.datatypes" | "search.index.properties.included" | "search.index.properties.excluded"
            if iris.is_none() || has(&[stardog::CONTEXT_ALL, stardog::CONTEXT_NAMED, stardog::CONTEXT_DEFAULT]) =>
        {
            "must list IRIs, with commas between them".into()
        }
        "search.index.contexts.filter" if iris.is_none() || has(&[stardog::CONTEXT_ALL, stardog::CONTEXT_NAMED]) => {
            "must list IRIs or default, with commas between them".into()
        }
        _ => return Ok(()),
    };
    Err(refusal(name, problem))
}

impl DatabaseOptions {
    pub(crate) fn is_spatial(&self) -> bool {
        self.is_on("spatial.enabled")
    }

    pub(crate) fn rewrites_topology(&self) -> bool {
        self.is_on("spatial.query.rewrite")
    }
}

#[cfg(feature = "search")]
impl DatabaseOptions {
    pub(crate) fn reindexing(&self) -> Reindexing {
        reindexing(self.value("search.reindex.mode")).unwrap_or(Reindexing::Sync)
    }

    pub(crate) fn search_limit(&self) -> usize {
        self.value("search.default.limit").parse().unwrap_or(usize::MAX)
    }

    pub(crate) fn iris(&self, name: &str) -> Vec<Iri> {
        items(self.value(name)).filter_map(|text| graph(text, self)).collect()
    }

    pub(crate) fn stop_words(&self) -> Vec<String> {
        items(self.value("search.index.stopwords")).map(str::to_owned).collect()
    }

    /// The name of the usual analyser, and that for each language tag that has another.
    pub(crate) fn analyzers(&self) -> (String, Vec<(String, String)>) {
        let listed = || items(self.value("search.language.analyzers"));
        let automatic = edgelore_search::Analyzer::languages().filter(|_| listed().any(|item| item == "auto"));
        let pairs = automatic
            .map(|(tag, name)| (tag as &str, name as &str))
            .chain(listed().filter_map(|item| item.split_once('=')));
        let pairs = pairs.filter_map(|(tag, name)| Some((tag.to_owned(), analyzer(name)?)));
        (analyzer(self.value("search.analyzer")).unwrap_or_default(), pairs.collect())
    }
}
