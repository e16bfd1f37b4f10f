//! The text index, and `textMatch` as the options make it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::SystemTime;

use edgelore_engine::{PropertyFunction, QueryError};
use edgelore_model::Iri;
use edgelore_search::{Analysis, Analyzer, CustomAnalyzer, Selection, Settings, TextIndex, TextMatch};
use edgelore_store::derived::{Indexer, Shelf};
use edgelore_store::{Cancel, Snapshot, Store, StoreError};
use parking_lot::Mutex;

use super::Follower;
use crate::Schedule;
use crate::environment::Environment;
use crate::options::Reindexing;

const FOLDER: &str = "search";
/// In the mode `async`, a search still covers so many new terms itself, which takes it a few milliseconds.
const FEW_TERMS: u64 = 2048;

#[derive(Clone, Default)]
pub(crate) struct Text {
    /// Those that were registered, by their names.
    pub analyzers: BTreeMap<String, CustomAnalyzer>,
    index: Option<Arc<Shelved>>,
}

struct Shelved {
    index: Arc<TextIndex>,
    shelf: Shelf,
    /// When it was last found to be up with its schedule.
    kept_at: Mutex<Option<SystemTime>>,
}

impl Shelved {
    /// A missing index is not, as whoever needs it first makes it.
    fn is_behind(&self, schedule: &Schedule, data: &Snapshot) -> bool {
        let kept_at = *self.kept_at.lock();
        let due = kept_at.or_else(|| self.index.time(data)).and_then(|since| schedule.next_after(since));
        due.is_some_and(|due| due <= SystemTime::now())
    }
}

impl Follower for Shelved {
    fn is_due(&self, data: &Snapshot) -> bool {
        self.index.is_due(data)
    }

    fn keep_to(&self, schedule: &Schedule, data: &Snapshot) {
        let (now, cancel) = (SystemTime::now(), &Cancel::default());
        if !self.is_behind(schedule, data) || self.save(data, cancel).is_ok() {
            *self.kept_at.lock() = Some(now);
            _ = self.merge(data, cancel);
        }
    }

    fn save(&self, data: &Snapshot, cancel: &Cancel) -> Result<(), StoreError> {
        self.index.save(data, cancel)
    }

    fn merge(&self, data: &Snapshot, cancel: &Cancel) -> Result<(), StoreError> {
        self.index.merge(data, cancel)
    }

    fn close(&self) {
        self.shelf.close();
    }
}

impl Environment {
    /// How the options say to index, or why there is no index.
    fn analysis(&self) -> Result<Analysis, String> {
        if !self.options.is_on("search.enabled") {
            return Err("full-text search is off; turn it on with `metadata set -o search.enabled=true -- DB`".into());
        }
        let (stop_words, (usual, by_language)) = (self.options.stop_words(), self.options.analyzers());
        let analyzer = |name: &str| {
            let custom = self.indexes.text.analyzers.get(name).map(|analyze| Analyzer::custom(name, analyze.clone()));
            custom.or_else(|| Analyzer::built_in(name, &stop_words)).ok_or_else(|| {
                format!("the analyser <{name}> is not registered; a program does that with Database::register_analyzer")
            })
        };
        let by_language = by_language.into_iter().map(|(tag, name)| Ok((tag, analyzer(&name)?)));
        let datatypes = self.options.iris("search.index.datatypes").iter().map(|iri| iri.as_str().to_owned()).collect();
        Ok(Analysis::new(analyzer(&usual)?, by_language.collect::<Result<_, String>>()?, datatypes, &stop_words))
    }

    fn search_settings(&self, index: Arc<Shelved>) -> Settings {
        let (options, mode) = (&self.options, self.options.reindexing());
        let selection = |name, is_only: bool| match options.iris(name) {
            names if is_only && !names.is_empty() => Selection::Only(names),
            names => Selection::AllBut(names),
        };
        Settings {
            limit: options.search_limit(),
            needs_all_words: options.is("search.default.query.operator", "AND"),
            allows_leading_wildcards: options.is_on("search.wildcard.search.enabled"),
            properties: [
                selection("search.index.properties.included", true),
                selection("search.index.properties.excluded", false),
            ],
            graphs: selection("search.index.contexts.filter", !options.is_on("search.index.contexts.excluded")),
            most_new_terms: Arc::new(move |data| match &mode {
                Reindexing::Async => FEW_TERMS,
                Reindexing::Scheduled(schedule) if !index.is_behind(schedule, data) => 0,
                _ => u64::MAX,
            }),
        }
    }

    pub(super) fn equip_text(&mut self, store: &Store) {
        let (kept, analysis) = (self.indexes.text.index.take(), self.analysis());
        let function: PropertyFunction = match analysis {
            Err(problem) => Arc::new(move |_, _| Err(QueryError::Unsupported(problem.clone()))),
            Ok(analysis) => {
                let kept = kept.filter(|kept| kept.index.indexer().fingerprint() == analysis.fingerprint());
                let shelved = kept.unwrap_or_else(|| {
                    let (shelf, memory) = (Shelf::new(store, FOLDER, "words"), self.working_memory().limit());
                    let index = Arc::new(TextIndex::new(analysis, shelf.clone(), memory));
                    Arc::new(Shelved { index, shelf, kept_at: Mutex::default() })
                });
                self.indexes.followers.push((FOLDER, shelved.clone(), self.options.reindexing()));
                self.indexes.text.index = Some(shelved.clone());
                TextMatch { index: shelved.index.clone(), settings: self.search_settings(shelved) }.into_function()
            }
        };
        for name in TextMatch::NAMES {
            self.extensions.add_property_function(Iri::new_unchecked(name), function.clone());
        }
    }
}
