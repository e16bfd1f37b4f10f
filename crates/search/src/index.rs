//! The parts of the text index. Each is one tantivy segment, with a field for each analyser, and the list of the
//! literals that its documents stand for.

use std::path::PathBuf;

use edgelore_model::LiteralKind;
use edgelore_model::vocab::rdf;
use edgelore_store::derived::{DerivedFile, DerivedWriter, Indexer, TermIndex, TermScan};
use edgelore_store::{Id, Result, StoreError};
use tantivy::directory::RamDirectory;
use tantivy::schema::{Field, IndexRecordOption, Schema, TextFieldIndexing, TextOptions};
use tantivy::{Directory, DocId, Index, IndexMeta, IndexSettings, ReloadPolicy, Searcher, SegmentReader};

use crate::Analyzer;
use crate::directory::{EXTENSIONS, Packed};
use crate::segment::SegmentWriter;

/// Changes with anything here or in the analysers that would make old parts wrong.
const FORMAT: u32 = 2;
/// The bytes for a document: the id of its literal, and the number of its field.
const DOCUMENT: usize = 10;

/// The text index of one database.
pub type TextIndex = TermIndex<Analysis>;

/// Which literals are indexed, and by which analysers.
pub struct Analysis {
    /// The first is for all literals whose language has no other.
    pub(crate) analyzers: Vec<Analyzer>,
    /// Language tags in lower case, the longest first, each with the number of its analyser.
    languages: Vec<(String, usize)>,
    datatypes: Vec<String>,
    fingerprint: u64,
}

pub struct Part {
    file: DerivedFile,
    /// `None` if it has no literal.
    pub searcher: Option<Searcher>,
}

impl Analysis {
    /// `stop_words` are those that the analysers were made with.
    pub fn new(
        usual: Analyzer,
        by_language: Vec<(String, Analyzer)>,
        datatypes: Vec<String>,
        stop_words: &[String],
    ) -> Self {
        let (mut analyzers, mut languages) = (vec![usual], Vec::new());
        for (tag, analyzer) in by_language {
            let known = analyzers.iter().position(|other| other.name == analyzer.name);
            languages.push((tag.to_ascii_lowercase(), known.unwrap_or(analyzers.len())));
            analyzers.extend(known.is_none().then_some(analyzer));
        }
        // Of two that are the same, the later counts.
        languages.reverse();
        languages.sort_by_key(|(tag, _)| std::cmp::Reverse(tag.len()));
        let names: Vec<_> = analyzers.iter().map(|analyzer| &analyzer.name).collect();
        let versions = (FORMAT, tantivy::version_string(), unicode_segmentation::UNICODE_VERSION);
        let all = format!("{versions:?} {names:?} {languages:?} {datatypes:?} {stop_words:?}");
        Self {
            fingerprint: u64::from(crc32fast::hash(all.as_bytes())) << 32 | all.len() as u64,
            analyzers,
            languages,
            datatypes,
        }
    }

    /// The number of the analyser, and of the field, for a literal.
    pub(crate) fn field_of(&self, kind: LiteralKind<'_>) -> usize {
        let LiteralKind::Language(tag, _) = kind else { return 0 };
        let covers = |(range, _): &&(String, usize)| {
            tag.split_at_checked(range.len()).is_some_and(|(start, rest)| {
                start.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-'))
            })
        };
        self.languages.iter().find(covers).map_or(0, |(_, field)| *field)
    }

    fn schema(&self) -> Schema {
        let indexing = TextFieldIndexing::default().set_index_option(IndexRecordOption::WithFreqsAndPositions);
        let (mut schema, options) = (Schema::builder(), TextOptions::default().set_indexing_options(indexing));
        (0..self.analyzers.len())
            .for_each(|number| _ = schema.add_text_field(&format!("text{number}"), options.clone()));
        schema.build()
    }
}

/// Tantivy works on bytes in memory here, so all that can go wrong is that they make no sense to it.
pub fn damage(error: impl std::fmt::Display) -> StoreError {
    StoreError::Corrupt { path: "the search index".into(), detail: error.to_string() }
}

impl Indexer for Analysis {
    type Part = Part;

    fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    fn wants(&self, datatype: &str) -> bool {
        let datatype = if datatype == rdf::DIR_LANG_STRING { rdf::LANG_STRING } else { datatype };
        self.datatypes.iter().any(|wanted| wanted == datatype)
    }

    fn write(&self, mut literals: TermScan<'_>, weight: u64, out: &mut DerivedWriter<'_>) -> Result<Vec<u64>> {
        if weight == 0 {
            return Ok(Vec::new());
        }
        let mut writer = SegmentWriter::new(self.analyzers.iter().map(|analyzer| analyzer.tokens.clone()));
        while let Some((id, literal)) = literals.next_literal()? {
            let field = self.field_of(literal.kind);
            writer.add(field, literal.text);
            out.write(&id.bits().to_le_bytes())?;
            out.write(&(field as u16).to_le_bytes())?;
        }
        let files = RamDirectory::create();
        let segment =
            Index::create(files.clone(), self.schema(), IndexSettings::default()).map_err(damage)?.new_segment();
        let mut meta = IndexMeta::with_schema(segment.schema());
        meta.segments.push(segment.meta().clone().with_max_doc(writer.finish(&segment, literals.cancel())?));
        files.atomic_write("meta.json".as_ref(), &serde_json::to_vec(&meta).map_err(damage)?).map_err(damage)?;
        let (segment, mut bounds) = (segment.id().uuid_string(), vec![out.position()]);
        for extension in EXTENSIONS {
            let path = PathBuf::from(if extension == "json" { "meta" } else { &segment }).with_extension(extension);
            let bytes = files.open_read(&path).map_err(damage)?.read_bytes().map_err(damage)?;
            bytes.chunks(1 << 20).try_for_each(|chunk| out.write(chunk))?;
            bounds.push(out.position());
        }
        Ok(bounds)
    }

    fn open(&self, file: DerivedFile) -> Result<Part> {
        let bounds: Vec<_> = file.numbers.iter().map(|&bound| bound as usize).collect();
        if bounds.is_empty() {
            return Ok(Part { file, searcher: None });
        } else if bounds.len() != EXTENSIONS.len() + 1 {
            return Err(file.damage("it is not a part of a text index"));
        }
        let index = Index::open(Packed { file: file.clone(), bounds }).map_err(damage)?;
        let reader =
            index.reader_builder().reload_policy(ReloadPolicy::Manual).doc_store_cache_num_blocks(0).try_into();
        Ok(Part { file, searcher: Some(reader.map_err(damage)?.searcher()) })
    }
}

impl Part {
    pub fn segment(&self) -> Option<&SegmentReader> {
        self.searcher.as_ref()?.segment_readers().first()
    }

    /// The same if it has documents in `field`.
    pub fn segment_with(&self, field: usize) -> Result<Option<&SegmentReader>> {
        let lengths =
            |segment: &SegmentReader| segment.fieldnorms_readers().get_field(Field::from_field_id(field as u32));
        Ok(self.segment().map(lengths).transpose().map_err(damage)?.flatten().and(self.segment()))
    }

    /// The literal of a document, and the number of its field.
    pub fn literal(&self, document: DocId) -> Result<(Id, usize)> {
        let at = DOCUMENT * document as usize;
        let Some((id, &[low, high])) = self.file.read(at..at + DOCUMENT)?.split_first_chunk() else {
            return Err(self.file.damage("its list of literals is cut short"));
        };
        Ok((u64::from_le_bytes(*id).into(), u16::from_le_bytes([low, high]).into()))
    }
}
