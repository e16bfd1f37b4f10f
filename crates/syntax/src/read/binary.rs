//! Reading RDF4J's Binary RDF, versions 1 and 2.

use std::io::{self, BufReader, Read};
use std::sync::Arc;

use edgelore_model::MAX_NESTING;
use encoding_rs::{Encoding, UTF_8, UTF_16BE};
use foldhash::HashMap;

use super::ReadOptions;
use super::transcode::{self, Lines, Transcoder};
use crate::binary::{Record, Value, read_array, read_bytes};
use crate::{Bytes, LONGEST_PIECE, ReadError, deeper, invalid_data};

/// How much the values that are declared at one time may take. RDF4J declares those of 8,192 statements.
const MOST_DECLARED: usize = 512 << 20;
/// What a declared value takes beside its text.
const OVERHEAD: usize = 64;

pub struct Binary<'a> {
    bytes: BufReader<Bytes<'a>>,
    name: String,
    /// Zero before the header.
    version: u32,
    charset: &'static Encoding,
    declared: HashMap<u32, Term>,
    declared_bytes: usize,
    statements: u64,
}

/// A term as N-Quads has it, or empty for none; and how many triples it holds.
type Term = (Arc<str>, usize);

enum Found {
    /// With its graph.
    Statement([Term; 3], Term),
    Other,
    End,
}

impl<'a> Binary<'a> {
    pub fn new(bytes: Bytes<'a>, options: &ReadOptions) -> Self {
        let (bytes, name, declared) =
            (BufReader::with_capacity(64 << 10, bytes), options.name.clone(), HashMap::default());
        Self { bytes, name, version: 0, charset: UTF_16BE, declared, declared_bytes: 0, statements: 0 }
    }

    fn header(&mut self) -> io::Result<()> {
        if read_array(&mut self.bytes)? != *b"BRDF" {
            return Err(invalid_data("it does not start as Binary RDF does"));
        }
        self.version = u32::from_be_bytes(read_array(&mut self.bytes)?);
        match self.version {
            1 => {}
            2 => {
                self.charset = UTF_8;
                let name = self.string()?;
                let unknown =
                    || invalid_data(format!("its charset {:?} is not known", &name[..name.floor_char_boundary(40)]));
                // Java's UTF-16 starts each string with a mark, which decoding heeds.
                self.charset = Encoding::for_label_no_replacement(name.as_bytes()).ok_or_else(unknown)?;
            }
            other => return Err(invalid_data(format!("it is version {other} of Binary RDF; only 1 and 2 are known"))),
        }
        Ok(())
    }

    fn number(&mut self) -> io::Result<u32> {
        if self.version == 1 {
            return read_array(&mut self.bytes).map(u32::from_be_bytes);
        }
        let mut number = 0_u64;
        for shift in (0..35).step_by(7) {
            let [byte] = read_array(&mut self.bytes)?;
            number |= u64::from(byte & 0x7F) << shift;
            if let Some(number) = u32::try_from(number).ok().filter(|_| byte < 0x80) {
                return Ok(number);
            }
        }
        Err(invalid_data("a number is too long"))
    }

    fn string(&mut self) -> io::Result<String> {
        let length = u64::from(self.number()?) * if self.version == 1 { 2 } else { 1 };
        let bytes = read_bytes(&mut self.bytes, length)?;
        let marked = Encoding::for_bom(&bytes).filter(|_| self.charset == encoding_rs::UTF_16LE);
        let (charset, mark) = marked.unwrap_or((self.charset, 0));
        let text = charset.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
        text.map(String::from).ok_or_else(|| invalid_data(format!("a string is not valid {}", charset.name())))
    }

    /// `room` is how many triples it may hold.
    fn value(&mut self, room: usize, out: &Lines) -> io::Result<Term> {
        let oversized = || invalid_data(format!("a triple term may hold at most {MAX_NESTING} triples and 256 MiB"));
        let text = match read_array(&mut self.bytes)? {
            [Value::NONE] => String::new(),
            [Value::IRI] => transcode::iri(&self.string()?),
            [Value::BLANK_NODE] => transcode::blank_node(&self.string()?),
            [Value::STRING] => transcode::string(&self.string()?),
            [Value::TAGGED] => transcode::tagged(&self.string()?, &self.string()?, None),
            [Value::TYPED] => transcode::typed(&self.string()?, &self.string()?),
            [Value::REFERENCE] => {
                let id = self.number()?;
                let term =
                    self.declared.get(&id).ok_or_else(|| invalid_data(format!("the value {id} is not declared")))?;
                return if term.1 > room { Err(oversized()) } else { Ok(term.clone()) };
            }
            [Value::TRIPLE] => {
                let parts = deeper(|| self.three(room.checked_sub(1).ok_or_else(oversized)?, out))?;
                let (length, triples) =
                    parts.iter().fold((0, 1), |(length, sum), part| (length + part.0.len(), sum + part.1));
                if triples > room || length > LONGEST_PIECE {
                    return Err(oversized());
                }
                return Ok((out.triple(parts.each_ref().map(|part| &*part.0)).into(), triples));
            }
            [other] => return Err(invalid_data(format!("{other} is not a kind of value"))),
        };
        Ok((text.into(), 0))
    }

    fn three(&mut self, room: usize, out: &Lines) -> io::Result<[Term; 3]> {
        let parts = [self.value(room, out)?, self.value(0, out)?, self.value(room, out)?];
        if parts.iter().any(|part| part.0.is_empty()) { Err(invalid_data("a triple lacks a term")) } else { Ok(parts) }
    }

    fn record(&mut self, out: &mut Lines) -> io::Result<Found> {
        if self.version == 0 {
            self.header()?;
        }
        match read_array(&mut self.bytes)? {
            [Record::NAMESPACE] => out.declare(&self.string()?, &self.string()?),
            [Record::STATEMENT] => return Ok(Found::Statement(self.three(MAX_NESTING, out)?, self.value(0, out)?)),
            [Record::COMMENT] => drop(self.string()?),
            [Record::DECLARATION] => {
                let (id, term) = (self.number()?, self.value(MAX_NESTING, out)?);
                self.declared_bytes += OVERHEAD + term.0.len();
                self.declared_bytes -= self.declared.insert(id, term).map_or(0, |old| OVERHEAD + old.0.len());
                if self.declared_bytes > MOST_DECLARED {
                    return Err(invalid_data("its declared values may take at most 512 MiB at one time"));
                }
            }
            [Record::END] => match self.bytes.by_ref().bytes().next().transpose()? {
                None => return Ok(Found::End),
                Some(_) => return Err(invalid_data("more follows its end; files of Binary RDF cannot be joined")),
            },
            [other] => return Err(invalid_data(format!("{other} is not a kind of record"))),
        }
        Ok(Found::Other)
    }
}

impl Transcoder for Binary<'_> {
    fn step(&mut self, out: &mut Lines) -> transcode::Result<bool> {
        let failed = |name: &str, after: u64, cause: io::Error| {
            let name = if after == 0 { name.to_owned() } else { format!("{name} after statement {after}") };
            ReadError::Io { name, cause }
        };
        let record = self.record(out).map_err(|cause| failed(&self.name, self.statements, cause))?;
        if let Found::Statement(parts, (graph, _)) = &record {
            self.statements += 1;
            out.origin = self.statements;
            out.push(parts.each_ref().map(|part| &*part.0), Some(&**graph).filter(|graph| !graph.is_empty()))?;
        }
        Ok(!matches!(record, Found::End))
    }
}
