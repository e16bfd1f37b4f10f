//! What the readers and writers of the binary formats share: the numbers of Binary RDF, and bounded reads.

use std::io::{self, Read};

use crate::{LONGEST_PIECE, invalid_data};

/// The kinds of record.
pub struct Record;

impl Record {
    pub const NAMESPACE: u8 = 0;
    pub const STATEMENT: u8 = 1;
    pub const COMMENT: u8 = 2;
    pub const DECLARATION: u8 = 3;
    pub const END: u8 = 127;
}

/// The kinds of value.
pub struct Value;

impl Value {
    pub const NONE: u8 = 0;
    pub const IRI: u8 = 1;
    pub const BLANK_NODE: u8 = 2;
    pub const STRING: u8 = 3;
    pub const TAGGED: u8 = 4;
    pub const TYPED: u8 = 5;
    pub const REFERENCE: u8 = 6;
    pub const TRIPLE: u8 = 7;
}

fn cut_short() -> io::Error {
    invalid_data("it ends too early, so it may be cut short; get the file again")
}

pub fn read_array<const N: usize>(bytes: &mut impl Read) -> io::Result<[u8; N]> {
    let mut array = [0; N];
    match bytes.read_exact(&mut array) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(cut_short()),
        result => result.map(|()| array),
    }
}

/// Memory is taken as the bytes come, whatever `length` claims.
pub fn read_bytes(bytes: &mut impl Read, length: u64) -> io::Result<Vec<u8>> {
    if length > LONGEST_PIECE as u64 {
        return Err(invalid_data("a string may be at most 256 MiB long"));
    }
    let mut all = Vec::with_capacity(length.min(4096) as usize);
    if bytes.take(length).read_to_end(&mut all)? as u64 == length { Ok(all) } else { Err(cut_short()) }
}

/// A tag with its direction, as in `ar--rtl`.
pub fn whole_tag(tag: &str, direction: Option<edgelore_model::Direction>) -> String {
    direction.map_or_else(|| tag.to_owned(), |direction| format!("{tag}--{}", direction.as_str()))
}
