//! Snippets: the part of a literal where the most words match, as HTML with those in `<b>`.

use std::ops::{Range, RangeBounds};

use tantivy::query::Occur;
use tantivy::tokenizer::Token;

use edgelore_model::escape::push_html;

use crate::Analyzer;
use crate::compile::Analysed;

/// About the most bytes of text in a snippet.
const LENGTH: usize = 200;

/// Says for how many tokens from the first on there is a match, if at all.
type Matcher = Box<dyn Fn(&[Token]) -> Option<usize> + Send>;

/// Marks what one query looks for.
pub struct Highlighter(Vec<Matcher>);

impl Highlighter {
    pub fn new(query: Option<&Analysed>) -> Self {
        let mut highlighter = Self(Vec::new());
        query.into_iter().for_each(|query| highlighter.add(query));
        highlighter
    }

    fn add_word(&mut self, matches: impl Fn(&String) -> bool + Send + 'static) {
        self.0.push(Box::new(move |tokens| matches(&tokens[0].text).then_some(1)));
    }

    fn add(&mut self, query: &Analysed) {
        match query {
            Analysed::All => {}
            Analysed::Phrase(words, 0) => {
                let words = words.clone();
                self.0.push(Box::new(move |tokens| {
                    let length = words.last()?.0 - words[0].0;
                    let within = tokens.iter().take_while(|token| token.position - tokens[0].position <= length);
                    let is_there = |(position, word): &(usize, String)| {
                        within
                            .clone()
                            .any(|it| it.position - tokens[0].position == position - words[0].0 && it.text == *word)
                    };
                    words.iter().all(is_there).then(|| within.clone().count())
                }));
            }
            Analysed::Phrase(words, _) => {
                let words = words.clone();
                self.add_word(move |token| words.iter().any(|(_, word)| word == token));
            }
            Analysed::Fuzzy(word, edits) => {
                let (word, edits) = (word.clone(), usize::from(*edits));
                self.add_word(move |token| {
                    token.len().abs_diff(word.len()) <= 4 * edits && strsim::osa_distance(token, &word) <= edits
                });
            }
            Analysed::Pattern(pattern) => {
                let pattern = pattern.clone();
                self.add_word(move |token| pattern.matches(token));
            }
            Analysed::Range(low, high) => {
                let range = (low.clone(), high.clone());
                self.add_word(move |token| range.contains(token));
            }
            Analysed::Group(clauses) => {
                clauses.iter().filter(|(occur, _)| *occur != Occur::MustNot).for_each(|(_, clause)| self.add(clause))
            }
            Analysed::Boosted(inner, _) => self.add(inner),
        }
    }

    /// The stretches of `text` that match, in order and apart.
    fn marks(&self, text: &str, analyzer: &Analyzer) -> Vec<Range<usize>> {
        let tokens = analyzer.tokens_of(text);
        let mark_at = |first: usize| {
            let count = self.0.iter().filter_map(|matcher| matcher(&tokens[first..])).max()?;
            // A custom analyser may give any numbers.
            Some(tokens[first].offset_from..tokens[first + count - 1].offset_to)
                .filter(|span| text.get(span.clone()).is_some())
        };
        let mut marks: Vec<_> = (0..tokens.len()).filter_map(mark_at).collect();
        marks.sort_by_key(|mark| mark.start);
        marks.dedup_by(|later, earlier| {
            let overlaps = later.start < earlier.end;
            earlier.end = if overlaps { earlier.end.max(later.end) } else { earlier.end };
            overlaps
        });
        marks
    }

    pub fn snippet(&self, text: &str, analyzer: &Analyzer) -> String {
        let marks = self.marks(text, analyzer);
        let shown = window(text, &marks);
        let (mut html, mut at) = (String::from(if shown.start > 0 { "…" } else { "" }), shown.start);
        for mark in marks.iter().filter(|mark| shown.start <= mark.start && mark.end <= shown.end) {
            push_html(&text[at..mark.start], &mut html);
            html.push_str("<b>");
            push_html(&text[mark.clone()], &mut html);
            html.push_str("</b>");
            at = mark.end;
        }
        push_html(&text[at..shown.end], &mut html);
        html + if shown.end < text.len() { "…" } else { "" }
    }
}

/// The stretch with the most marks, cut between words where that can be done.
fn window(text: &str, marks: &[Range<usize>]) -> Range<usize> {
    let from = |first: usize| {
        let count = marks[first..].partition_point(|mark| mark.end <= marks[first].start + LENGTH).max(1);
        (count, marks[first].start..marks[first + count - 1].end)
    };
    let core = (0..marks.len()).rev().map(from).max_by_key(|(count, _)| *count).map_or(0..0, |(_, core)| core);
    let spare = LENGTH.saturating_sub(core.len());
    let before = (spare / 2).max(spare.saturating_sub(text.len() - core.end)).min(core.start);
    let (start, end) =
        (text.ceil_char_boundary(core.start - before), text.floor_char_boundary(core.end + spare - before));
    let start = text[start..core.start].find(' ').filter(|_| start > 0).map_or(start, |space| start + space + 1);
    let end = text[core.end..end].rfind(' ').filter(|_| end < text.len()).map_or(end, |space| core.end + space);
    start..end
}
