//! Phrases, and words near each other, as Lucene matches them. Tantivy's own miss some arrangements of three words or
//! more, and let one occurrence stand for a word that is asked for twice.

use std::sync::Arc;

use edgelore_store::{Cancel, Pace};
use tantivy::fieldnorm::FieldNormReader;
use tantivy::postings::{Postings, SegmentPostings};
use tantivy::query::{Bm25Weight, EmptyScorer, EnableScoring, Explanation, Query, Scorer, Weight};
use tantivy::schema::IndexRecordOption;
use tantivy::{DocId, DocSet, Score, SegmentReader, TERMINATED, TantivyError, Term};

/// Once it is cancelled it matches nothing, so the caller must check for that too.
#[derive(Clone, Debug)]
pub struct Phrase {
    /// Each distinct word, and its positions in the phrase.
    words: Arc<[(Term, Vec<i64>)]>,
    /// By how much the words' shifts from those positions may differ.
    slop: i64,
    cancel: Cancel,
}

impl Phrase {
    /// `words` are in the order of their positions.
    pub fn new(words: impl Iterator<Item = (usize, Term)>, slop: u32, cancel: &Cancel) -> Self {
        let mut distinct = std::collections::BTreeMap::<_, Vec<_>>::new();
        words.for_each(|(position, word)| distinct.entry(word).or_default().push(position as i64));
        Self { words: distinct.into_iter().collect(), slop: slop.into(), cancel: cancel.clone() }
    }

    /// How far apart the shifts are if each is as small as it can be without falling below `least`. `found` has the
    /// positions of each word in a document.
    fn spread(&self, least: i64, found: &[Vec<u32>]) -> Option<i64> {
        let mut spread = 0;
        for ((_, wanted), found) in self.words.iter().zip(found) {
            let mut free = found.as_slice();
            for wanted in wanted {
                let (&position, rest) =
                    free[free.partition_point(|&it| i64::from(it) < least + wanted)..].split_first()?;
                (spread, free) = (spread.max(i64::from(position) - wanted - least), rest);
                if spread > self.slop {
                    return None;
                }
            }
        }
        Some(spread)
    }
}

impl Query for Phrase {
    fn weight(&self, scoring: EnableScoring<'_>) -> tantivy::Result<Box<dyn Weight>> {
        let words: Vec<_> = self.words.iter().map(|(word, _)| word.clone()).collect();
        let EnableScoring::Enabled { statistics_provider, .. } = scoring else { return Err(always_scored()) };
        Ok(Box::new(Weighted(self.clone(), Bm25Weight::for_terms(statistics_provider, &words)?)))
    }

    fn query_terms<'a>(&'a self, visitor: &mut dyn FnMut(&'a Term, bool)) {
        self.words.iter().for_each(|(word, _)| visitor(word, true));
    }
}

fn always_scored() -> TantivyError {
    TantivyError::InvalidArgument("a phrase is only ever scored".into())
}

struct Weighted(Phrase, Bm25Weight);

impl Weight for Weighted {
    fn scorer(&self, segment: &SegmentReader, boost: Score) -> tantivy::Result<Box<dyn Scorer>> {
        let (field, mut lists) = (self.0.words[0].0.field(), Vec::new());
        for (word, _) in self.0.words.iter() {
            let list = segment.inverted_index(field)?.read_postings(word, IndexRecordOption::WithFreqsAndPositions)?;
            let Some(list) = list else { return Ok(Box::new(EmptyScorer)) };
            lists.push(list);
        }
        let mut matches = Matches {
            phrase: self.0.clone(),
            weight: self.1.boost_by(boost),
            lengths: segment.get_fieldnorms_reader(field)?,
            positions: vec![Vec::new(); lists.len()],
            lists,
            document: 0,
            closest: (0, 0),
            pace: self.0.cancel.paced(),
        };
        matches.find_from(0);
        Ok(Box::new(matches))
    }

    fn explain(&self, _: &SegmentReader, _: DocId) -> tantivy::Result<Explanation> {
        Err(always_scored())
    }
}

struct Matches {
    phrase: Phrase,
    weight: Bm25Weight,
    lengths: FieldNormReader,
    lists: Vec<SegmentPostings>,
    positions: Vec<Vec<u32>>,
    document: DocId,
    /// The least spread in the document, and how often it has that.
    closest: (i64, u32),
    pace: Pace,
}

impl Matches {
    /// Whether the document that all lists are at has the phrase.
    fn has_phrase(&mut self) -> bool {
        self.lists.iter_mut().zip(&mut self.positions).for_each(|(list, positions)| list.positions(positions));
        self.closest = (i64::MAX, 0);
        // In an exact phrase all shifts are the same, so one word tells them.
        let tried = if self.phrase.slop == 0 { 1 } else { usize::MAX };
        let words = self.phrase.words.iter().zip(&self.positions);
        for (wanted, found) in
            words.flat_map(|((_, wanted), found)| wanted.iter().map(move |it| (it, found))).take(tried)
        {
            for &position in found {
                if self.pace.step().is_err() {
                    return false;
                }
                self.closest = match self.phrase.spread(i64::from(position) - wanted, &self.positions) {
                    Some(spread) if spread < self.closest.0 => (spread, 1),
                    Some(0) if self.phrase.slop == 0 => (0, self.closest.1 + 1),
                    _ => self.closest,
                };
            }
        }
        self.closest.1 > 0
    }

    fn find_from(&mut self, mut document: DocId) -> DocId {
        while document != TERMINATED {
            let reach = |furthest: DocId, list: &mut SegmentPostings| {
                if list.doc() < furthest { list.seek(furthest) } else { list.doc() }
            };
            document = match self.lists.iter_mut().fold(document, reach) {
                _ if self.pace.step().is_err() => TERMINATED,
                further if further > document => further,
                _ if self.has_phrase() => break,
                _ => document + 1,
            };
        }
        self.document = document;
        document
    }
}

impl DocSet for Matches {
    fn advance(&mut self) -> DocId {
        self.find_from(TERMINATED.min(self.document + 1))
    }

    fn seek(&mut self, target: DocId) -> DocId {
        if target <= self.document { self.document } else { self.find_from(target) }
    }

    fn doc(&self) -> DocId {
        self.document
    }

    fn size_hint(&self) -> u32 {
        self.lists.iter().map(DocSet::size_hint).min().unwrap_or(0)
    }
}

impl Scorer for Matches {
    fn score(&mut self) -> Score {
        let (spread, count) = self.closest;
        self.weight.score(self.lengths.fieldnorm_id(self.document), count) / (1.0 + spread as Score).sqrt()
    }
}
