//! RDF4J's binary table of results. Stardog's differs in one thing: a triple term ends in its graph.

use std::io;

use edgelore_model::{LiteralKind, MAX_NESTING, Term, TermRef, Triple};
use foldhash::HashMap;

use super::{Results, Row, TripleEncoding, invalid, parts_of, simple_term};
use crate::binary::{read_array, read_bytes, whole_tag};
use crate::{ReadError, deeper};

const UNBOUND: u8 = 0;
const REPEAT: u8 = 1;
const NAMESPACE: u8 = 2;
const PREFIXED: u8 = 3;
const IRI: u8 = 4;
const BLANK_NODE: u8 = 5;
const STRING: u8 = 6;
const TAGGED: u8 = 7;
const TYPED: u8 = 8;
const EMPTY_ROW: u8 = 9;
const TRIPLE: u8 = 10;
const ERROR: u8 = 126;
const END: u8 = 127;
/// After a triple of Stardog's.
const DEFAULT_GRAPH: u8 = 1;
const NAMED_GRAPH: u8 = 2;

pub struct Table {
    pub bytes: Vec<u8>,
    triples: TripleEncoding,
}

impl Table {
    pub fn new(variables: &[String], triples: TripleEncoding) -> Self {
        let mut table = Self { bytes: b"BRTR\0\0\0\x04".to_vec(), triples };
        table.bytes.extend((variables.len() as u32).to_be_bytes());
        variables.iter().for_each(|name| table.string(name));
        table
    }

    fn string(&mut self, text: &str) {
        self.bytes.extend((text.len() as u32).to_be_bytes());
        self.bytes.extend(text.as_bytes());
    }

    fn record(&mut self, kind: u8, text: &str) {
        self.bytes.push(kind);
        self.string(text);
    }

    pub fn row(&mut self, row: &Row<'_>) {
        self.bytes.extend(row.is_empty().then_some(EMPTY_ROW));
        for cell in row {
            match *cell {
                Some(term) => self.term(term),
                None => self.bytes.push(UNBOUND),
            }
        }
    }

    fn term(&mut self, term: TermRef<'_>) {
        match term {
            TermRef::Iri(iri) => self.record(IRI, iri),
            TermRef::BlankNode(label) => self.record(BLANK_NODE, label),
            TermRef::Literal(literal) => match literal.kind {
                LiteralKind::String => self.record(STRING, literal.text),
                LiteralKind::Language(tag, direction) => {
                    self.record(TAGGED, literal.text);
                    self.string(&whole_tag(tag, direction));
                }
                LiteralKind::Typed(datatype) => {
                    self.record(TYPED, literal.text);
                    self.record(IRI, datatype);
                }
            },
            TermRef::Triple(triple) => {
                self.bytes.push(TRIPLE);
                parts_of(triple).into_iter().for_each(|part| self.term(part));
                self.bytes.extend((self.triples == TripleEncoding::Stardog).then_some(DEFAULT_GRAPH));
            }
        }
    }

    pub fn end(&mut self) {
        self.bytes.push(END);
    }
}

/// Nothing in a table says whose it is. Without `triples` it is read both ways, and must make sense in only one.
pub fn read(bytes: &[u8], triples: Option<TripleEncoding>) -> Result<Results, ReadError> {
    let read = |triples| {
        let mut reader = Reader {
            bytes,
            version: 0,
            triples,
            namespaces: HashMap::default(),
            allowance: 1 << 30,
            has_triples: false,
        };
        (reader.table(), reader.has_triples)
    };
    match (read(triples.unwrap_or(TripleEncoding::W3c)), triples) {
        ((first, true), None) => match (first, read(TripleEncoding::Stardog).0) {
            (Ok(_), Ok(_)) => {
                Err(invalid("the table can be RDF4J's or Stardog's; give the format BINARY_RDF4J or BINARY_STARDOG"))
            }
            (first, second) => second.or(first),
        },
        ((first, _), _) => first,
    }
}

struct Reader<'a> {
    bytes: &'a [u8],
    version: u32,
    triples: TripleEncoding,
    namespaces: HashMap<u32, String>,
    /// How many bytes namespaces may still add.
    allowance: usize,
    has_triples: bool,
}

fn failed(error: io::Error) -> ReadError {
    invalid(error)
}

impl Reader<'_> {
    fn array<const N: usize>(&mut self) -> Result<[u8; N], ReadError> {
        read_array(&mut self.bytes).map_err(failed)
    }

    fn number(&mut self) -> Result<u32, ReadError> {
        self.array().map(u32::from_be_bytes)
    }

    fn string(&mut self) -> Result<String, ReadError> {
        let length = if self.version == 1 { u16::from_be_bytes(self.array()?).into() } else { self.number()? };
        let bytes = read_bytes(&mut self.bytes, length.into()).map_err(failed)?;
        let text = if self.version == 1 { of_modified_utf8(&bytes) } else { String::from_utf8(bytes).ok() };
        text.ok_or_else(|| invalid("a string is not valid UTF-8"))
    }

    fn table(&mut self) -> Result<Results, ReadError> {
        let magic = self.array()?;
        self.version = self.number()?;
        if magic != *b"BRTR" || !(1..=4).contains(&self.version) {
            return Err(invalid("they are not a binary table of version 1 to 4"));
        } else if self.version == 2 {
            self.array::<1>()?;
        }
        let variables: Vec<_> = (0..self.number()?.min(10_001)).map(|_| self.string()).collect::<Result<_, _>>()?;
        let mut above = vec![None; variables.len()];
        super::table(variables, std::iter::from_fn(|| self.row(&mut above).transpose()))
    }

    /// The kind of the next record that is not a namespace's.
    fn kind(&mut self) -> Result<u8, ReadError> {
        loop {
            let [kind] = self.array()?;
            if kind != NAMESPACE {
                return Ok(kind);
            }
            let (id, namespace) = (self.number()?, self.string()?);
            self.namespaces.insert(id, namespace);
        }
    }

    fn row(&mut self, above: &mut [Option<Term>]) -> Result<Option<Vec<Option<Term>>>, ReadError> {
        for column in 0..above.len().max(1) {
            match (self.kind()?, column) {
                (END, 0) => return Ok(None),
                (EMPTY_ROW, 0) => return Ok(Some(vec![None; above.len()])),
                (ERROR, _) => {
                    return Err(invalid(format!(
                        "the query failed: {:.500}",
                        self.array::<1>().and_then(|_| self.string())?
                    )));
                }
                _ if above.is_empty() => return Err(invalid("a table without columns has a cell")),
                (REPEAT, _) => {}
                (UNBOUND, _) => above[column] = None,
                (kind, _) => above[column] = Some(self.term(kind, &mut { MAX_NESTING })?),
            }
        }
        Ok(Some(above.to_vec()))
    }

    fn next_term(&mut self, room: &mut usize) -> Result<Term, ReadError> {
        self.kind().and_then(|kind| deeper(|| self.term(kind, room)))
    }

    fn iri(&mut self, kind: u8) -> Result<String, ReadError> {
        match kind {
            IRI => self.string(),
            PREFIXED => {
                let (id, local) = (self.number()?, self.string()?);
                let namespace =
                    self.namespaces.get(&id).ok_or_else(|| invalid(format!("the namespace {id} is not declared")))?;
                self.allowance = self
                    .allowance
                    .checked_sub(namespace.len())
                    .ok_or_else(|| invalid("their IRIs may take at most 1 GiB"))?;
                Ok([namespace.as_str(), &local].concat())
            }
            _ => Err(invalid(format!("a record of kind {kind} cannot stand here"))),
        }
    }

    /// `room` is how many more triples it may hold.
    fn term(&mut self, kind: u8, room: &mut usize) -> Result<Term, ReadError> {
        match kind {
            BLANK_NODE => simple_term("bnode", &self.string()?, |_| None),
            STRING => simple_term("literal", &self.string()?, |_| None),
            TAGGED => {
                let (text, whole) = (self.string()?, self.string()?);
                let (tag, direction) =
                    whole.split_once("--").map_or((&*whole, None), |(tag, direction)| (tag, Some(direction)));
                simple_term("literal", &text, |detail| {
                    [("lang", Some(tag)), ("dir", direction)].into_iter().find(|it| it.0 == detail)?.1
                })
            }
            TYPED => {
                let (text, datatype) = (self.string()?, self.kind().and_then(|kind| self.iri(kind))?);
                simple_term("literal", &text, |detail| (detail == "datatype").then_some(&datatype))
            }
            TRIPLE => self.triple(room),
            _ => simple_term("uri", &self.iri(kind)?, |_| None),
        }
    }

    fn triple(&mut self, room: &mut usize) -> Result<Term, ReadError> {
        *room = room
            .checked_sub(1)
            .ok_or_else(|| invalid(format!("a triple term may hold at most {MAX_NESTING} triples")))?;
        self.has_triples = true;
        let (subject, Term::Iri(predicate)) = (self.next_term(room)?, self.next_term(room)?) else {
            return Err(invalid("a predicate must be an IRI"));
        };
        let triple = Triple::new(subject, predicate, self.next_term(room)?);
        // A term has no graph, so it is passed over.
        match (self.triples == TripleEncoding::Stardog).then(|| self.array()).transpose()? {
            None | Some([DEFAULT_GRAPH]) => {}
            Some([NAMED_GRAPH]) => drop(self.next_term(&mut 0)?),
            Some(_) => return Err(invalid("a triple lacks the graph that Stardog gives it")),
        }
        Ok(triple.into())
    }
}

/// Java spells each UTF-16 unit by itself, and zero in two bytes.
fn of_modified_utf8(mut bytes: &[u8]) -> Option<String> {
    let mut units = Vec::new();
    while let Some(&first) = bytes.first() {
        let ones = first.leading_ones() as usize;
        let (unit, rest) = bytes.split_at_checked([1, 0, 2, 3].get(ones).copied().filter(|&length| length > 0)?)?;
        units.push(
            unit[1..].iter().fold(u16::from(first & 0x7F >> ones), |bits, byte| bits << 6 | u16::from(byte & 0x3F)),
        );
        bytes = rest;
    }
    String::from_utf16(&units).ok()
}
