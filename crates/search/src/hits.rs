//! Finding the best matches among the literals that a query may see.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use edgelore_engine::{QueryError, Reader};
use edgelore_model::TermRef;
use edgelore_store::derived::Cover;
use edgelore_store::{Id, Relation};
use foldhash::HashMap;
use tantivy::query::{Bm25StatisticsProvider, EnableScoring, Query};
use tantivy::schema::{Field, IndexRecordOption};
use tantivy::{DocSet, TERMINATED, Term};

use crate::Selection;
use crate::index::{Part, damage};

type Result<T> = std::result::Result<T, QueryError>;

/// For someone who may not read all graphs, the literals with a word are counted one by one, up to this many.
const MOST_COUNTED: u64 = 2000;
/// The words that their literals are taken to have.
const USUAL_LENGTH: u64 = 10;

/// The statements through which a literal can be found.
pub struct Uses {
    pub reader: Reader,
    /// Whether only the listed ones count, or all others; and the list.
    properties: [(bool, Vec<Id>); 2],
    graphs: (bool, Vec<Id>),
}

impl Uses {
    pub fn new(reader: Reader, properties: &[Selection; 2], graphs: &Selection) -> Result<Self> {
        let resolved = |selection: &Selection| {
            let (is_only, names) = match selection {
                Selection::Only(names) => (true, names),
                Selection::AllBut(names) => (false, names),
            };
            let id = |name: &edgelore_model::Iri| match name.as_str() {
                edgelore_model::vocab::stardog::CONTEXT_DEFAULT => Ok(Id::NONE),
                name => reader.id(TermRef::Iri(name)),
            };
            Ok::<_, QueryError>((is_only, names.iter().map(id).collect::<Result<Vec<_>>>()?))
        };
        let (properties, graphs) = ([resolved(&properties[0])?, resolved(&properties[1])?], resolved(graphs)?);
        Ok(Self { reader: reader.stored_only(), properties, graphs })
    }

    /// Calls `visit` with the graphs that use `literal`, perhaps more than once, and returns whether it stopped that.
    pub fn graphs(&mut self, literal: Id, mut visit: impl FnMut(Id) -> bool) -> Result<bool> {
        let admits = |(is_only, listed): &(bool, Vec<Id>), id| listed.contains(&id) == *is_only;
        let counts = |predicate| self.properties.iter().all(|selection| admits(selection, predicate));
        self.reader.graphs_using(literal, counts, |graph| !admits(&self.graphs, graph) || visit(graph))
    }

    fn has(&mut self, literal: Id) -> Result<bool> {
        self.graphs(literal, |_| false)
    }
}

/// Which of the matches are wanted.
#[derive(Clone, Copy, PartialEq)]
pub struct Page {
    pub threshold: f32,
    pub limit: usize,
    pub offset: usize,
}

/// What BM25 knows of all literals.
struct Statistics {
    documents: u64,
    /// In all fields, since each document is in one.
    tokens: u64,
    frequencies: HashMap<Term, u64>,
}

impl Bm25StatisticsProvider for Statistics {
    fn total_num_tokens(&self, _: Field) -> tantivy::Result<u64> {
        Ok(self.tokens)
    }

    fn total_num_docs(&self) -> tantivy::Result<u64> {
        Ok(self.documents)
    }

    fn doc_freq(&self, term: &Term) -> tantivy::Result<u64> {
        Ok(self.frequencies.get(term).map_or(0, |&frequency| frequency.min(self.documents)))
    }
}

impl Statistics {
    /// The index's own, or where graphs are hidden, figures that owe nothing to those.
    fn of(query: &dyn Query, fields: usize, cover: &Cover<Part>, uses: &mut Uses) -> Result<Self> {
        let is_partial = uses.reader.data().shown().is_some();
        let mut frequencies = HashMap::default();
        query.query_terms(&mut |term, _| _ = frequencies.insert(term.clone(), 0));
        let (mut statistics, mut pace) = (Self { documents: 0, tokens: 0, frequencies }, uses.reader.cancel().paced());
        for (part, is_ours) in cover.parts() {
            let Some(segment) = part.segment() else { continue };
            statistics.documents += u64::from(segment.max_doc());
            for field in (0..fields as u32).map(Field::from_field_id) {
                statistics.tokens += segment.inverted_index(field).map_err(damage)?.total_num_tokens();
            }
            for (term, frequency) in &mut statistics.frequencies {
                let index = segment.inverted_index(term.field()).map_err(damage)?;
                if !is_partial {
                    *frequency += u64::from(index.doc_freq(term).map_err(damage)?);
                } else if let Some(mut documents) =
                    index.read_postings(term, IndexRecordOption::Basic).map_err(damage)?
                {
                    while documents.doc() != TERMINATED && *frequency < MOST_COUNTED {
                        let (literal, _) = pace.step().and_then(|()| part.literal(documents.doc()))?;
                        *frequency += u64::from(is_ours(literal) && uses.has(literal)?);
                        documents.advance();
                    }
                }
            }
        }
        if is_partial {
            statistics.documents = uses.reader.data().size(Relation::AllGraphs).max(1);
            statistics.tokens = statistics.documents * USUAL_LENGTH;
        }
        statistics.tokens = statistics.tokens.max(1);
        Ok(statistics)
    }
}

/// The literals on a page and their scores, the best first. `queries` has one for each field.
pub fn best(
    queries: &[Option<Box<dyn Query>>],
    page: Page,
    cover: &Cover<Part>,
    uses: &mut Uses,
) -> Result<Vec<(Id, f32)>> {
    let (wanted, mut pace) = (page.offset.saturating_add(page.limit), uses.reader.cancel().paced());
    let Some(searcher) = cover.parts().find_map(|(part, _)| part.searcher.as_ref()) else { return Ok(Vec::new()) };
    // The worst is on top. Scores are not negative, so their bits are in their order.
    let mut best = BinaryHeap::<(Reverse<u32>, Id)>::new();
    for (field, query) in queries.iter().enumerate().filter_map(|(field, query)| Some((field, query.as_deref()?))) {
        if cover.parts().all(|(part, _)| matches!(part.segment_with(field), Ok(None))) {
            continue;
        }
        let statistics = Statistics::of(query, queries.len(), cover, uses)?;
        let weight =
            query.weight(EnableScoring::enabled_from_statistics_provider(&statistics, searcher)).map_err(damage)?;
        for (part, is_ours) in cover.parts() {
            uses.reader.cancel().check()?;
            let Some(segment) = part.segment_with(field)? else { continue };
            let mut matches = weight.scorer(segment, 1.0).map_err(damage)?;
            while matches.doc() != TERMINATED {
                pace.step()?;
                let score = matches.score().min(f32::MAX);
                let worst = best.peek().copied().filter(|_| best.len() >= wanted);
                if score >= page.threshold && worst.is_none_or(|(worst, _)| Reverse(score.to_bits()) <= worst) {
                    let (literal, own_field) = part.literal(matches.doc())?;
                    let hit = (Reverse(score.to_bits()), literal);
                    if own_field == field
                        && worst.is_none_or(|worst| hit < worst)
                        && is_ours(literal)
                        && uses.has(literal)?
                    {
                        best.push(hit);
                        if best.len() > wanted {
                            best.pop();
                        }
                        // The hits are later also listed by their literals.
                        uses.reader.hold(64 * best.len(), "the hits of a search")?;
                    }
                }
                matches.advance();
            }
        }
    }
    uses.reader.cancel().check()?;
    let hits = best.into_sorted_vec().into_iter().skip(page.offset);
    Ok(hits.map(|(score, literal)| (literal, f32::from_bits(score.0))).collect())
}
