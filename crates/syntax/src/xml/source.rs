//! The bytes of an XML document, counted in lines, and held to a length for each piece.

use std::io::{self, BufRead, BufReader, Read};

use crate::{Bytes, LONGEST_PIECE, invalid_data};

pub struct Source<'a> {
    bytes: BufReader<Bytes<'a>>,
    /// The whole lines, and then the characters, that have been consumed.
    pub place: (u64, u64),
    pub consumed: u64,
    /// Where the piece that is being read began.
    pub piece_start: u64,
    last_byte: u8,
}

impl<'a> Source<'a> {
    pub fn new(bytes: Bytes<'a>) -> Self {
        Self {
            bytes: BufReader::with_capacity(64 << 10, bytes),
            place: (0, 0),
            consumed: 0,
            piece_start: 0,
            last_byte: 0,
        }
    }
}

impl BufRead for Source<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.consumed - self.piece_start > LONGEST_PIECE as u64 {
            return Err(invalid_data(format!(
                "a tag or a text may be at most 256 MiB long (line {})",
                self.place.0 + 1
            )));
        }
        self.bytes.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        let (bytes, mut line_start) = (&self.bytes.buffer()[..count], 0);
        for at in memchr::memchr2_iter(b'\n', b'\r', bytes) {
            let before = at.checked_sub(1).map_or(self.last_byte, |before| bytes[before]);
            (self.place, line_start) = ((self.place.0 + u64::from(bytes[at] == b'\r' || before != b'\r'), 0), at + 1);
        }
        self.place.1 += bytes[line_start..].iter().filter(|&&byte| byte & 0xC0 != 0x80).count() as u64;
        self.last_byte = bytes.last().copied().unwrap_or(self.last_byte);
        self.consumed += count as u64;
        self.bytes.consume(count);
    }
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(buffer).inspect(|&count| self.consume(count))
    }
}
