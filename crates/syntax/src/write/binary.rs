//! Binary RDF in version 1, which every release of RDF4J reads.

use std::io::{self, Write};

use edgelore_model::{LiteralKind, Prefixes, TermRef};
use foldhash::HashMap;

use super::BUFFER;
use crate::binary::{Record, Value, whole_tag};

/// How many IRIs are declared before their numbers are given out anew. More make the file smaller, and its readers larger.
const MOST_DECLARED: usize = 1 << 16;
const LONGEST_DECLARED: usize = 512;

pub struct Binary {
    bytes: Vec<u8>,
    declared: HashMap<Box<str>, u32>,
}

impl Binary {
    pub fn new(prefixes: &Prefixes) -> Self {
        let mut writer = Self { bytes: b"BRDF\0\0\0\x01".to_vec(), declared: HashMap::default() };
        prefixes.iter().for_each(|(name, namespace)| writer.record(Record::NAMESPACE, &[name, namespace]));
        writer
    }

    fn record(&mut self, kind: u8, strings: &[&str]) {
        self.bytes.push(kind);
        for string in strings {
            self.bytes.extend((string.encode_utf16().count() as u32).to_be_bytes());
            self.bytes.extend(string.encode_utf16().flat_map(u16::to_be_bytes));
        }
    }

    pub fn statement(&mut self, parts: [TermRef<'_>; 3], graph: Option<TermRef<'_>>) {
        if self.declared.len() >= MOST_DECLARED {
            self.declared.clear();
        }
        let ids = [Some(parts[0]), Some(parts[1]), Some(parts[2]), graph]
            .map(|term| (term, term.and_then(|term| self.declare(term))));
        self.bytes.push(Record::STATEMENT);
        for term in ids {
            match term {
                (_, Some(id)) => self.bytes.extend([Value::REFERENCE].into_iter().chain(id.to_be_bytes())),
                (Some(term), _) => self.value(term),
                _ => self.bytes.push(Value::NONE),
            }
        }
    }

    fn declare(&mut self, term: TermRef<'_>) -> Option<u32> {
        let iri =
            if let TermRef::Iri(iri) = term { Some(iri) } else { None }.filter(|iri| iri.len() <= LONGEST_DECLARED)?;
        self.declared.get(iri).copied().or_else(|| {
            let id = self.declared.len() as u32;
            self.declared.insert(iri.into(), id);
            self.bytes.extend([Record::DECLARATION].into_iter().chain(id.to_be_bytes()));
            self.value(term);
            Some(id)
        })
    }

    fn value(&mut self, term: TermRef<'_>) {
        match term {
            TermRef::Iri(iri) => self.record(Value::IRI, &[iri]),
            TermRef::BlankNode(label) => self.record(Value::BLANK_NODE, &[label]),
            TermRef::Literal(literal) => match literal.kind {
                LiteralKind::String => self.record(Value::STRING, &[literal.text]),
                LiteralKind::Typed(datatype) => self.record(Value::TYPED, &[literal.text, datatype]),
                LiteralKind::Language(tag, direction) => {
                    self.record(Value::TAGGED, &[literal.text, &whole_tag(tag, direction)])
                }
            },
            TermRef::Triple(triple) => {
                self.bytes.push(Value::TRIPLE);
                crate::results::parts_of(triple).into_iter().for_each(|part| self.value(part));
            }
        }
    }

    pub fn flush_if_full(&mut self, out: &mut impl Write) -> io::Result<()> {
        if self.bytes.len() >= BUFFER { out.write_all(self.bytes.drain(..).as_slice()) } else { Ok(()) }
    }

    pub fn finish(mut self, out: &mut impl Write) -> io::Result<()> {
        self.bytes.push(Record::END);
        out.write_all(&self.bytes)
    }
}
