//! Writing one tantivy segment.
//!
//! Tantivy's own writer appends to a list for each word as it goes, and spends most of its time waiting for memory. All
//! documents are at hand here, so they are first turned into the numbers of their words, which are then sorted by counting.

use std::hash::BuildHasher;
use std::io::Write;

use edgelore_store::Cancel;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use tantivy::directory::TerminatingWrite;
use tantivy::fastfield::FastFieldsWriter;
use tantivy::fieldnorm::{FieldNormReader, FieldNormsSerializer};
use tantivy::index::SegmentComponent;
use tantivy::postings::{FieldSerializer, InvertedIndexSerializer};
use tantivy::schema::Field;
use tantivy::store::{Compressor, StoreWriter};
use tantivy::tokenizer::{MAX_TOKEN_LEN, TextAnalyzer};
use tantivy::{DocId, Segment};

use crate::index::damage;

type Result<T> = edgelore_store::Result<T>;

/// Stands for a word that was left out.
const GAP: u32 = u32::MAX;
/// How many bytes of a word its entry holds, so that most are compared without another look into memory.
const HEAD: usize = 11;

/// A word's first bytes and its length, up to 255.
type Head = [u8; HEAD + 1];

/// The words of one field, numbered as they come.
#[derive(Default)]
struct Words {
    table: HashTable<(Head, u32)>,
    hasher: RandomState,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

fn word<'a>(bytes: &'a [u8], ends: &[usize], number: u32) -> &'a [u8] {
    &bytes[number.checked_sub(1).map_or(0, |before| ends[before as usize])..ends[number as usize]]
}

impl Words {
    fn number(&mut self, text: &[u8]) -> u32 {
        let Self { table, hasher, bytes, ends } = self;
        let mut head = [0; HEAD + 1];
        head.iter_mut().zip(text).for_each(|(own, byte)| *own = *byte);
        head[HEAD] = text.len().min(255) as u8;
        let is_same =
            |(own, number): &(Head, u32)| *own == head && (text.len() <= HEAD || word(bytes, ends, *number) == text);
        let hash = hasher.hash_one(text);
        if let Some((_, number)) = table.find(hash, is_same) {
            return *number;
        }
        let number = ends.len() as u32;
        bytes.extend_from_slice(text);
        ends.push(bytes.len());
        table.insert_unique(hash, (head, number), |(_, number)| hasher.hash_one(word(bytes, ends, *number)));
        number
    }
}

/// The documents of one field.
struct Column {
    analyzer: TextAnalyzer,
    words: Words,
    /// The word at each position of each document.
    tokens: Vec<u32>,
    /// Each document, and where its tokens end.
    documents: Vec<(DocId, usize)>,
}

pub struct SegmentWriter {
    columns: Vec<Column>,
    documents: DocId,
}

impl SegmentWriter {
    /// With a field for each analyser.
    pub fn new(analyzers: impl Iterator<Item = TextAnalyzer>) -> Self {
        let column = |analyzer| Column { analyzer, words: Words::default(), tokens: Vec::new(), documents: Vec::new() };
        Self { columns: analyzers.map(column).collect(), documents: 0 }
    }

    pub fn add(&mut self, field: usize, text: &str) {
        let Column { analyzer, words, tokens, documents } = &mut self.columns[field];
        let (start, mut stream) = (tokens.len(), analyzer.token_stream(text));
        while stream.advance() {
            let token = stream.token();
            if token.text.len() <= MAX_TOKEN_LEN {
                tokens.resize(tokens.len().max(start + token.position), GAP);
                tokens.push(words.number(token.text.as_bytes()));
            }
        }
        documents.push((self.documents, tokens.len()));
        self.documents += 1;
    }

    /// Writes all files of `segment`, and returns how many documents it has.
    pub fn finish(self, segment: &Segment, cancel: &Cancel) -> Result<DocId> {
        let open = |component| segment.open_write(component).map_err(damage);
        let mut norms = FieldNormsSerializer::from_write(open(SegmentComponent::FieldNorms)?).map_err(damage)?;
        let mut postings = InvertedIndexSerializer::open(segment).map_err(damage)?;
        for (field, column) in (0..).map(Field::from_field_id).zip(self.columns) {
            if !column.documents.is_empty() {
                let (mut lengths, mut total) = (vec![0; self.documents as usize], 0);
                for (document, tokens) in column.each_document() {
                    let length = tokens.iter().filter(|&&token| token != GAP).count();
                    lengths[document as usize] = FieldNormReader::fieldnorm_to_id(length as u32);
                    total += length as u64;
                }
                norms.serialize_field(field, &lengths).map_err(damage)?;
                // Without the lengths it notes no bounds on scores, which no search here uses.
                let mut lists = postings.new_field(field, total, None).map_err(damage)?;
                column.write(&mut lists, cancel)?;
                lists.close().map_err(damage)?;
            }
        }
        norms.close().and_then(|()| postings.close()).map_err(damage)?;
        // A segment must have these two, though nothing is in them.
        let mut fast = open(SegmentComponent::FastFields)?;
        let written = FastFieldsWriter::from_schema_and_tokenizer_manager(&segment.schema(), Default::default());
        written
            .map_err(damage)?
            .serialize(&mut fast as &mut dyn Write, None)
            .and_then(|()| fast.terminate())
            .map_err(damage)?;
        StoreWriter::new(open(SegmentComponent::Store)?, Compressor::None, 1024, false)
            .and_then(StoreWriter::close)
            .map_err(damage)?;
        Ok(self.documents)
    }
}

impl Column {
    fn each_document(&self) -> impl Iterator<Item = (DocId, &[u32])> {
        let starts = [0].into_iter().chain(self.documents.iter().map(|(_, end)| *end));
        self.documents.iter().zip(starts).map(|(&(document, end), start)| (document, &self.tokens[start..end]))
    }

    fn write(&self, lists: &mut FieldSerializer<'_>, cancel: &Cancel) -> Result<()> {
        let text = |number| word(&self.words.bytes, &self.words.ends, number);
        let start =
            |number| text(number).iter().chain(&[0; 8]).take(8).fold(0, |start, &byte| start << 8 | u64::from(byte));
        let mut order: Vec<_> = (0..self.words.ends.len() as u32).map(|number| (start(number), number)).collect();
        order.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| text(a.1).cmp(text(b.1))));

        // First how often each word occurs, then where its next occurrence goes, and in the end where its last went.
        let (mut places, mut total) = (vec![0_u32; order.len()], 0);
        self.tokens.iter().filter(|&&token| token != GAP).for_each(|&token| places[token as usize] += 1);
        for (_, number) in &order {
            total += std::mem::replace(&mut places[*number as usize], total);
        }
        let (mut occurrences, mut pace) = (vec![[0; 2]; total as usize], cancel.paced());
        for (document, tokens) in self.each_document() {
            pace.step()?;
            for (position, &token) in (0..).zip(tokens).filter(|(_, token)| **token != GAP) {
                occurrences[places[token as usize] as usize] = [document, position];
                places[token as usize] += 1;
            }
        }

        let (mut start, mut steps) = (0, Vec::new());
        for (_, number) in order {
            let end = places[number as usize] as usize;
            let documents = occurrences[start..end].chunk_by(|a, b| a[0] == b[0]);
            pace.step()?;
            lists.new_term(text(number), documents.clone().count() as u32, true).map_err(damage)?;
            for within in documents {
                steps.clear();
                steps.push(within[0][1]);
                steps.extend(within.windows(2).map(|pair| pair[1][1] - pair[0][1]));
                lists.write_doc(within[0][0], within.len() as u32, &steps);
            }
            lists.close_term().map_err(damage)?;
            start = end;
        }
        Ok(())
    }
}
