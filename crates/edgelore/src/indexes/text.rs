//! The text index, and `textMatch` as the options make it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::SystemTime;

use edgelore_engine::{PropertyFunction, QueryError};
use edgelore_model::Iri;
use edgelore_search::{Analysis, Analyzer, CustomAnalyzer, Selection, Settings, TextIndex, TextMatch};
use edgelore_store::derived::{Indexer, Shelf};
use edgelore_store::{Cancel, Snapshot, Store, StoreError};

use super::Follower;
use crate::database::Environment;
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

struct Shelved(Arc<TextIndex>, Shelf);

impl Follower for Shelved {
    fn is_due(&self, data: &Snapshot) -> bool {
        self.0.is_due(data)
    }

    fn time(&self, data: &Snapshot) -> Option<SystemTime> {
        self.0.time(data)
    }

    fn save(&self, data: &Snapshot, cancel: &Cancel) -> Result<(), StoreError> {
        self.0.save(data, cancel)
    }

    fn merge(&self, data: &Snapshot, cancel: &Cancel) -> Result<(), StoreError> {
        self.0.merge(data, cancel)
    }

    fn close(&self) {
        self.1.close();
    }
}

impl Environment {
    /// How the options say to index, or why there is no index.
    fn analysis(&self) -> Result<Analysis, String> {
        if !self.options.is_on("search.enabled") {
            return Err("full-text search is off; turn it on with `metadata set -o search.enabled=true`".into());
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

    fn search_settings(&self) -> Settings {
        let options = &self.options;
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
            most_new_terms: match options.reindexing() {
                Reindexing::Sync => u64::MAX,
                Reindexing::Async => FEW_TERMS,
                Reindexing::Scheduled(_) => 0,
            },
        }
    }

    pub(super) fn equip_text(&mut self, store: &Store) {
        let (kept, analysis) = (self.indexes.text.index.take(), self.analysis());
        let function: PropertyFunction = match analysis {
            Err(problem) => Arc::new(move |_, _| Err(QueryError::Unsupported(problem.clone()))),
            Ok(analysis) => {
                let kept = kept.filter(|kept| kept.0.indexer().fingerprint() == analysis.fingerprint());
                let shelved = kept.unwrap_or_else(|| {
                    let (shelf, memory) = (Shelf::new(store, FOLDER, "words"), self.working_memory().limit());
                    Arc::new(Shelved(Arc::new(TextIndex::new(analysis, shelf.clone(), memory)), shelf))
                });
                self.indexes.followers.push((FOLDER, shelved.clone(), self.options.reindexing()));
                let index = self.indexes.text.index.insert(shelved).0.clone();
                TextMatch { index, settings: self.search_settings() }.into_function()
            }
        };
        for name in TextMatch::NAMES {
            self.extensions.add_property_function(Iri::new_unchecked(name), function.clone());
        }
    }
}
