//! Full-text search without writing SPARQL.

use edgelore_model::vocab::{stardog, xsd};
use edgelore_model::{Iri, Literal, Term};

use crate::{Database, Error, Monitor, Request, Result, Snapshot};

/// A search string in Lucene's syntax, and which of its hits are wanted. Plain text converts into one.
///
/// ```
/// use edgelore::{Database, DatabaseOptions, Search};
///
/// # #[cfg(feature = "search")] {
/// let database = Database::in_memory(&DatabaseOptions::new().with("search.enabled", "true")?)?;
/// database.update("INSERT DATA { :moon :note 'Seen through the new telescope', 'Not seen' }")?;
///
/// let hits = database.search(Search::new("telesc* AND seen").limit(10).with_snippets())?;
/// assert_eq!(hits.len(), 1);
/// assert_eq!(hits[0].snippet.as_deref(), Some("<b>Seen</b> through the new <b>telescope</b>"));
/// # }
/// # Ok::<(), edgelore::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Search {
    text: String,
    threshold: f64,
    limit: Option<u64>,
    offset: u64,
    has_snippets: bool,
    graphs: Vec<Iri>,
    monitor: Monitor,
}

/// A literal that a [`Search`] has found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The literal.
    pub literal: Literal,
    /// How well it matches, compared with the other hits.
    pub score: f64,
    /// Its best part as HTML, with the words that match in `<b>`, if that was asked for.
    pub snippet: Option<String>,
}

impl<T: Into<String>> From<T> for Search {
    fn from(text: T) -> Self {
        Self::new(text)
    }
}

impl Search {
    /// A search in all graphs, for as many hits as the option `search.default.limit` says.
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    /// Gives at most so many hits.
    pub fn limit(self, limit: u64) -> Self {
        Self { limit: Some(limit), ..self }
    }

    /// Leaves out so many of the best.
    pub fn offset(self, offset: u64) -> Self {
        Self { offset, ..self }
    }

    /// Leaves out those that score less.
    pub fn threshold(self, threshold: f64) -> Self {
        Self { threshold, ..self }
    }

    /// Gives each hit its [snippet](Hit::snippet).
    pub fn with_snippets(self) -> Self {
        Self { has_snippets: true, ..self }
    }

    /// Adds a graph to the only ones that are searched.
    pub fn graph(mut self, graph: Iri) -> Self {
        self.graphs.push(graph);
        self
    }

    /// Lets `monitor` cancel it.
    pub fn monitor(self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self }
    }

    /// It as a SELECT for `?hit`, `?score` and perhaps `?snippet`, the best first, in the default graph of the query.
    pub fn to_sparql(&self) -> String {
        let count = |count: u64| count.min(i64::MAX as u64).to_string();
        let threshold = if self.threshold > 0.0 { self.threshold.min(f64::MAX) } else { 0.0 };
        let threshold = Literal::typed(format!("{threshold:?}"), Iri::new_unchecked(xsd::DOUBLE));
        let (limit, offset) = (self.limit.map_or("()".into(), count), count(self.offset));
        let (wanted, text) =
            (if self.has_snippets { "?hit ?score ?snippet" } else { "?hit ?score" }, Literal::from(&*self.text));
        let call = format!("({wanted}) <{}> ({text} {threshold} {limit} {offset})", stardog::TEXT_MATCH);
        format!("SELECT {wanted} {{ {call} }} ORDER BY DESC(?score) ?hit")
    }
}

impl Snapshot {
    /// The literals that match, the best first. It needs the option `search.enabled`.
    pub fn search(&self, search: impl Into<Search>) -> Result<Vec<Hit>> {
        let search = search.into();
        let all = search.graphs.is_empty().then(|| Iri::new_unchecked(stardog::CONTEXT_ALL));
        let request = Request::new(search.to_sparql()).without_model().monitor(&search.monitor);
        let rows = self.select(search.graphs.into_iter().chain(all).fold(request, Request::default_graph))?;
        let hit = |row: Result<crate::Solution>| {
            let row = row?;
            let literal = |name| row.get(name).and_then(Term::as_literal);
            let found = literal("hit").cloned().zip(literal("score").and_then(|score| score.text().parse().ok()));
            let (hit, score) =
                found.ok_or_else(|| Error::Invalid("textMatch has been replaced by another function".into()))?;
            Ok(Hit { literal: hit, score, snippet: literal("snippet").map(|snippet| snippet.text().to_owned()) })
        };
        rows.map(hit).collect()
    }
}

impl Database {
    /// Runs a [search](Snapshot::search) on the latest state.
    pub fn search(&self, search: impl Into<Search>) -> Result<Vec<Hit>> {
        self.snapshot().search(search)
    }
}
