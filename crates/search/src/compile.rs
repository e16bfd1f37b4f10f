//! A search string as one analyser reads it, and then as tantivy's query.

use std::ops::Bound;
use std::sync::Arc;

use edgelore_store::{Cancel, StoreError};
use foldhash::HashMap;
use tantivy::Term;
use tantivy::query::{
    AllQuery, BooleanQuery, BoostQuery, ConstScoreQuery, DisjunctionMaxQuery, FuzzyTermQuery, Occur, RangeQuery,
    TermQuery,
};
use tantivy::schema::{Field, IndexRecordOption};

use crate::Analyzer;
use crate::expansion::{Fitting, Pattern, Stoppable};
use crate::phrase::Phrase;
use crate::syntax::{Piece, Query};

/// What the patterns of one search may take together.
const MOST_PATTERN_BYTES: usize = 64 << 20;

/// A query over tokens.
pub enum Analysed {
    All,
    /// One token or more, each after its position, and the moves that are allowed.
    Phrase(Vec<(usize, String)>, u32),
    Fuzzy(String, u8),
    Pattern(Arc<Pattern>),
    Range(Bound<String>, Bound<String>),
    Group(Vec<(Occur, Analysed)>),
    Boosted(Box<Analysed>, f32),
}

pub enum Failure {
    /// A pattern is not valid or too large; it was written there.
    Pattern(usize),
    Stopped(StoreError),
}

/// Reads one search string for one analyser after another. Most of them ask for the same patterns.
pub struct Compiler<'a> {
    patterns: HashMap<String, Arc<Pattern>>,
    cancel: &'a Cancel,
}

impl<'a> Compiler<'a> {
    pub fn new(cancel: &'a Cancel) -> Self {
        Self { patterns: HashMap::default(), cancel }
    }

    fn pattern(&mut self, text: String, at: usize) -> Result<Analysed, Failure> {
        if let Some(known) = self.patterns.get(&text) {
            return Ok(Analysed::Pattern(known.clone()));
        }
        self.cancel.check().map_err(Failure::Stopped)?;
        let has_room = self.patterns.values().map(|pattern| pattern.bytes()).sum::<usize>() < MOST_PATTERN_BYTES;
        let pattern = Pattern::new(&text).filter(|_| has_room).ok_or(Failure::Pattern(at))?;
        Ok(Analysed::Pattern(self.patterns.entry(text).or_insert(Arc::new(pattern)).clone()))
    }

    /// `None` if nothing is left of it, as of a stop word.
    pub fn analyse(&mut self, query: &Query, analyzer: &Analyzer) -> Result<Option<Analysed>, Failure> {
        Ok(match query {
            Query::All => Some(Analysed::All),
            Query::Phrase(text, slop) => {
                let tokens: Vec<_> = analyzer.tokens_of(text).into_iter().map(|it| (it.position, it.text)).collect();
                (!tokens.is_empty()).then_some(Analysed::Phrase(tokens, *slop))
            }
            Query::Fuzzy(word, edits) => Some(Analysed::Fuzzy(analyzer.spelling(word), *edits)),
            Query::Wildcard(pieces, at) => {
                let piece = |piece: &Piece| match piece {
                    Piece::Text(text) => regex::escape(&analyzer.spelling(text)),
                    Piece::One => ".".into(),
                    Piece::Any => ".*".into(),
                };
                Some(self.pattern(format!("(?s){}", pieces.iter().map(piece).collect::<String>()), *at)?)
            }
            Query::Regex(pattern, at) => {
                Some(self.pattern([if analyzer.keeps_case() { "" } else { "(?i)" }, pattern].concat(), *at)?)
            }
            Query::Range(low, high) => {
                let [low, high] = [low, high].map(|end| end.as_ref().map(|word| analyzer.spelling(word)));
                Some(Analysed::Range(low, high))
            }
            Query::Group(clauses) => {
                let mut kept = Vec::new();
                for (occur, clause) in clauses {
                    kept.extend(self.analyse(clause, analyzer)?.map(|clause| (*occur, clause)));
                }
                if clauses.iter().all(|(occur, _)| *occur == Occur::MustNot) {
                    kept.push((Occur::Must, Analysed::All));
                }
                (!kept.is_empty()).then_some(Analysed::Group(kept))
            }
            Query::Boosted(inner, boost) => {
                self.analyse(inner, analyzer)?.map(|it| Analysed::Boosted(Box::new(it), *boost))
            }
        })
    }
}

impl Analysed {
    /// Words and phrases score by BM25. A fuzzy match scores by its edits, and any other 1.
    pub fn for_field(&self, field: Field, cancel: &Cancel) -> Box<dyn tantivy::query::Query> {
        let term = |text: &String| Term::from_field_text(field, text);
        let stoppable = |query: Box<dyn tantivy::query::Query>| Box::new(Stoppable(query, cancel.clone()));
        match self {
            Self::All | Self::Range(Bound::Unbounded, Bound::Unbounded) => Box::new(AllQuery),
            Self::Phrase(tokens, _) if let [(_, only)] = tokens.as_slice() => {
                Box::new(TermQuery::new(term(only), IndexRecordOption::WithFreqs))
            }
            Self::Phrase(tokens, slop) => {
                Box::new(Phrase::new(tokens.iter().map(|(position, text)| (*position, term(text))), *slop, cancel))
            }
            Self::Fuzzy(word, most) => {
                let within = |edits: u8| {
                    let query = stoppable(Box::new(FuzzyTermQuery::new(term(word), edits, true)));
                    Box::new(ConstScoreQuery::new(query, 1.0 - 0.25 * f32::from(edits))) as _
                };
                Box::new(DisjunctionMaxQuery::new((0..=*most).map(within).collect()))
            }
            Self::Pattern(pattern) => stoppable(Box::new(Fitting(pattern.clone(), field))),
            Self::Range(low, high) => {
                stoppable(Box::new(RangeQuery::new(low.as_ref().map(term), high.as_ref().map(term))))
            }
            Self::Group(clauses) if let [(Occur::Must | Occur::Should, only)] = clauses.as_slice() => {
                only.for_field(field, cancel)
            }
            Self::Group(clauses) => Box::new(BooleanQuery::new(
                clauses.iter().map(|(occur, it)| (*occur, it.for_field(field, cancel))).collect(),
            )),
            Self::Boosted(inner, boost) => Box::new(BoostQuery::new(inner.for_field(field, cancel), *boost)),
        }
    }
}
