//! A search string as one analyser reads it, and then as tantivy's query.

use std::ops::Bound;

use edgelore_store::Cancel;
use tantivy::Term;
use tantivy::query::{
    AllQuery, BooleanQuery, BoostQuery, ConstScoreQuery, DisjunctionMaxQuery, FuzzyTermQuery, Occur, PhraseQuery,
    RangeQuery, RegexQuery, TermQuery,
};
use tantivy::schema::{Field, IndexRecordOption};

use crate::Analyzer;
use crate::leaf::Leaf;
use crate::syntax::{Piece, Query};

/// A query over tokens.
pub enum Analysed {
    All,
    /// One token or more, each after its position, and the moves that are allowed.
    Phrase(Vec<(usize, String)>, u32),
    Fuzzy(String, u8),
    /// A regular expression for whole tokens, and where it was written.
    Pattern(String, usize),
    Range(Bound<String>, Bound<String>),
    Group(Vec<(Occur, Analysed)>),
    Boosted(Box<Analysed>, f32),
}

/// A pattern that tantivy does not take, and where it was written.
pub struct BadPattern(pub usize);

impl Analysed {
    /// `None` if nothing is left of it, as of a stop word.
    pub fn of(query: &Query, analyzer: &Analyzer) -> Option<Self> {
        Some(match query {
            Query::All => Self::All,
            Query::Phrase(text, slop) => {
                let tokens: Vec<_> = analyzer.tokens_of(text).into_iter().map(|it| (it.position, it.text)).collect();
                (!tokens.is_empty()).then_some(Self::Phrase(tokens, *slop))?
            }
            Query::Fuzzy(word, edits) => Self::Fuzzy(analyzer.spelling(word), *edits),
            Query::Wildcard(pieces, at) => {
                let piece = |piece: &Piece| match piece {
                    Piece::Text(text) => regex::escape(&analyzer.spelling(text)),
                    Piece::One => ".".into(),
                    Piece::Any => ".*".into(),
                };
                Self::Pattern(format!("(?s){}", pieces.iter().map(piece).collect::<String>()), *at)
            }
            Query::Regex(pattern, at) if analyzer.keeps_case() => Self::Pattern(pattern.clone(), *at),
            Query::Regex(pattern, at) => Self::Pattern(format!("(?i){pattern}"), *at),
            Query::Range(low, high) => {
                let [low, high] = [low, high].map(|end| end.as_ref().map(|word| analyzer.spelling(word)));
                Self::Range(low, high)
            }
            Query::Group(clauses) => {
                let kept = clauses.iter().filter_map(|(occur, clause)| Some((*occur, Self::of(clause, analyzer)?)));
                let mut kept: Vec<_> = kept.collect();
                if clauses.iter().all(|(occur, _)| *occur == Occur::MustNot) {
                    kept.push((Occur::Must, Self::All));
                }
                (!kept.is_empty()).then_some(Self::Group(kept))?
            }
            Query::Boosted(inner, boost) => Self::Boosted(Box::new(Self::of(inner, analyzer)?), *boost),
        })
    }

    /// Words and phrases score by BM25. A fuzzy match scores by its edits, and any other 1.
    pub fn for_field(&self, field: Field, cancel: &Cancel) -> Result<Box<dyn tantivy::query::Query>, BadPattern> {
        let term = |text: &String| Term::from_field_text(field, text);
        let leaf = |query: Box<dyn tantivy::query::Query>| Box::new(Leaf(query, cancel.clone()));
        Ok(match self {
            Self::All | Self::Range(Bound::Unbounded, Bound::Unbounded) => Box::new(AllQuery),
            Self::Phrase(tokens, _) if let [(_, only)] = tokens.as_slice() => {
                Box::new(TermQuery::new(term(only), IndexRecordOption::WithFreqs))
            }
            Self::Phrase(tokens, slop) => {
                let terms = tokens.iter().map(|(position, text)| (position - tokens[0].0, term(text))).collect();
                leaf(Box::new(PhraseQuery::new_with_offset_and_slop(terms, *slop)))
            }
            Self::Fuzzy(word, most) => {
                let within = |edits: u8| {
                    let query = leaf(Box::new(FuzzyTermQuery::new(term(word), edits, true)));
                    Box::new(ConstScoreQuery::new(query, 1.0 - 0.25 * f32::from(edits)))
                        as Box<dyn tantivy::query::Query>
                };
                Box::new(DisjunctionMaxQuery::new((0..=*most).map(within).collect()))
            }
            Self::Pattern(pattern, at) => {
                leaf(Box::new(RegexQuery::from_pattern(pattern, field).map_err(|_| BadPattern(*at))?))
            }
            Self::Range(low, high) => leaf(Box::new(RangeQuery::new(low.as_ref().map(term), high.as_ref().map(term)))),
            Self::Group(clauses) if let [(Occur::Must | Occur::Should, only)] = clauses.as_slice() => {
                only.for_field(field, cancel)?
            }
            Self::Group(clauses) => {
                let clauses = clauses.iter().map(|(occur, clause)| Ok((*occur, clause.for_field(field, cancel)?)));
                Box::new(BooleanQuery::new(clauses.collect::<Result<_, _>>()?))
            }
            Self::Boosted(inner, boost) => Box::new(BoostQuery::new(inner.for_field(field, cancel)?, *boost)),
        })
    }
}
