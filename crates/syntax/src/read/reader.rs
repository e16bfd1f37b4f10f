//! From bytes to chunks: undoing compression, finding the encoding and the format, and starting that format's reader.

use std::io::{self, Read};
use std::sync::Arc;

use edgelore_model::{Prefixes, Quad};

use super::split::Splitter;
use super::transcode::Transcoded;
use super::{Chunk, Document, ReadOptions, binary, detect, rdf_xml, trix};
use crate::compression::decompress;
use crate::encoding::Decoding;
use crate::{Bytes, RdfFormat, ReadError, content, invalid_data, json_ld, rejoin, take_head};

/// The chunks of one text. It ends after an error.
pub struct Reader<'a> {
    chunks: Chunks<'a>,
    format: RdfFormat,
}

enum Chunks<'a> {
    Cut(Splitter<'a>),
    Made(Transcoded<'a>),
}

impl<'a> Reader<'a> {
    /// Starts on `bytes`, which may be compressed.
    pub fn new(bytes: impl Read + Send + 'a, mut options: ReadOptions) -> Result<Self, ReadError> {
        let bytes = prepare(Box::new(bytes), &mut options)?;
        let (format, document) = (options.format, Arc::new(Document::new(options)));
        let options = &document.options;
        let chunks = Chunks::Made(match format {
            RdfFormat::RdfXml => Transcoded::new(rdf_xml::RdfXml::new(bytes, options), document),
            RdfFormat::TriX => Transcoded::new(trix::TriX::new(bytes, options), document),
            RdfFormat::Binary => Transcoded::new(binary::Binary::new(bytes, options), document),
            RdfFormat::JsonLd => Transcoded::new(json_ld::Documents::new(bytes, options), document),
            _ => return Ok(Self { chunks: Chunks::Cut(Splitter::new(bytes, document)), format }),
        });
        Ok(Self { chunks, format })
    }

    /// The format that it is read as.
    pub fn format(&self) -> RdfFormat {
        self.format
    }

    /// The prefixes that the chunks so far declare.
    pub fn declared(&self) -> Prefixes {
        match &self.chunks {
            Chunks::Cut(splitter) => splitter.declared(),
            Chunks::Made(transcoded) => transcoded.declared(),
        }
    }

    /// Parses all the rest on this thread.
    pub fn into_quads(self) -> Result<Vec<Quad>, ReadError> {
        let mut quads = Vec::new();
        for chunk in self {
            chunk?.parse(&mut quads)?;
        }
        Ok(quads)
    }
}

impl Iterator for Reader<'_> {
    type Item = Result<Chunk, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        match &mut self.chunks {
            Chunks::Cut(splitter) => splitter.next(),
            Chunks::Made(transcoded) => transcoded.next(),
        }
    }
}

/// Settles the format in `options`, and returns the bytes that its reader takes: UTF-8, unless it is binary.
pub(super) fn prepare<'a>(bytes: Bytes<'a>, options: &mut ReadOptions) -> Result<Bytes<'a>, ReadError> {
    let name = options.name.clone();
    let failed = |cause: io::Error| ReadError::Io { name: name.clone(), cause };
    options.format = options.format.plain();
    let (head, rest) = decompress(bytes).and_then(|bytes| take_head(bytes, content::MAGIC)).map_err(failed)?;
    // The version that follows starts with a zero byte, which no text has.
    if head.starts_with(b"BRDF\0") {
        detect::settle(RdfFormat::Binary, "", options)?;
        return Ok(rejoin(head, rest));
    } else if let Some(kind) = content::binary_kind(&head) {
        return Err(failed(invalid_data(kind)));
    } else if options.conformant && !matches!(options.format, RdfFormat::RdfXml | RdfFormat::TriX) {
        return Ok(rejoin(head, rest));
    }
    let may_guess = options.may_guess_encoding && !options.conformant;
    let decoding =
        Decoding { name: name.clone(), given: options.encoding, may_guess, remarks: options.remarks.clone() };
    let (head, rest) = decoding.apply(head, rest).and_then(|text| take_head(text, detect::HEAD)).map_err(failed)?;
    if !options.conformant {
        detect::by_text(&head, options)?;
    }
    Ok(rejoin(head, rest))
}

/// The first bytes after decompression, and all of them.
pub fn peeked<'a>(bytes: Bytes<'a>) -> io::Result<(Vec<u8>, Bytes<'a>)> {
    let (head, rest) = take_head(decompress(bytes)?, detect::HEAD)?;
    Ok((head.clone(), rejoin(head, rest)))
}

/// A text that is not RDF as UTF-8, decoded as `options` say.
pub fn decoded<'a>(bytes: Bytes<'a>, options: &ReadOptions) -> io::Result<Bytes<'a>> {
    let (head, rest) = take_head(bytes, content::MAGIC)?;
    content::binary_kind(&head).map_or(Ok(()), |kind| Err(invalid_data(kind)))?;
    let ReadOptions { name, encoding: given, may_guess_encoding: may_guess, remarks, .. } = options.clone();
    Decoding { name, given, may_guess, remarks }.apply(head, rest)
}
