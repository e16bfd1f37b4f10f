//! From a file's bytes to UTF-8: gzip, byte-order marks and UTF-16 are told by content and undone.

use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};

use edgelore_model::SyntaxError;
use encoding_rs::{Decoder, DecoderResult, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;

use crate::ReadError;

pub type Bytes<'a> = Box<dyn Read + Send + 'a>;

/// The longest query or other text that is read whole.
const LONGEST_TEXT: u64 = 1 << 30;

/// Reads a whole text, such as a query, however it was saved. `name` is for messages.
pub fn read_text(bytes: impl Read + Send, name: &str) -> Result<String, ReadError> {
    let read = || {
        let mut text = Vec::new();
        decode(Box::new(bytes), true)?.take(LONGEST_TEXT + 1).read_to_end(&mut text)?;
        if text.len() as u64 > LONGEST_TEXT { Err(invalid("it is longer than 1 GiB; split it")) } else { Ok(text) }
    };
    let text = read().map_err(|cause| ReadError::Io { name: name.to_owned(), cause })?;
    String::from_utf8(text)
        .map_err(|error| not_utf8(error.as_bytes(), error.utf8_error().valid_up_to()).in_source(name).into())
}

/// The error for `bytes` that stop being UTF-8 at `at`. A code page cannot be told for sure, so it is not guessed.
pub fn not_utf8(bytes: &[u8], at: usize) -> SyntaxError {
    let shown = String::from_utf8_lossy(&bytes[..bytes.len().min(at + 256)]);
    SyntaxError::at(&shown, at, format!("the text is not valid UTF-8 (byte 0x{:02X})", bytes[at])).with_hint(
        "it may be in another encoding, such as Windows-1252 or Latin-1; save it as UTF-8, or run iconv -f cp1252 -t utf-8",
    )
}

fn invalid(problem: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, problem)
}

/// Undoes compression and, if `any_encoding`, byte-order marks and UTF-16.
pub fn decode(bytes: Bytes<'_>, any_encoding: bool) -> io::Result<Bytes<'_>> {
    let (mut head, mut rest) = take_head(bytes)?;
    if head.starts_with(&[0x1F, 0x8B]) {
        (head, rest) = take_head(Box::new(Gzip(MultiGzDecoder::new(Cursor::new(head).chain(rest)))))?;
    }
    let unpack = |kind| Err(invalid(&format!("it is compressed with {kind}, which is not supported; unpack it first")));
    let (encoding, mark) = match head[..] {
        [0x1F, 0x8B, ..] => return unpack("gzip twice"),
        [b'B', b'Z', b'h', b'1'..=b'9'] => return unpack("bzip2"),
        [b'P', b'K', 3, 4] => return unpack("zip"),
        [0x28, 0xB5, 0x2F, 0xFD] => return unpack("zstd"),
        [0xFD, b'7', b'z', b'X'] => return unpack("xz"),
        _ if !any_encoding => (None, 0),
        [0xFF, 0xFE, 0, 0] | [0, 0, 0xFE, 0xFF] => return Err(invalid("its encoding is UTF-32; save it as UTF-8")),
        [0xEF, 0xBB, 0xBF, ..] => (None, 3),
        [0xFF, 0xFE, ..] => (Some(UTF_16LE), 2),
        [0xFE, 0xFF, ..] => (Some(UTF_16BE), 2),
        [1..=255, 0, 1..=255, 0] => (Some(UTF_16LE), 0),
        [0, 1..=255, 0, 1..=255] => (Some(UTF_16BE), 0),
        _ => (None, 0),
    };
    let whole = Cursor::new(head.split_off(mark)).chain(rest);
    Ok(match encoding {
        None => Box::new(whole),
        Some(encoding) => Box::new(BufReader::new(Utf16 {
            bytes: BufReader::new(whole),
            decoder: Some(encoding.new_decoder_without_bom_handling()),
        })),
    })
}

fn take_head(mut bytes: Bytes<'_>) -> io::Result<(Vec<u8>, Bytes<'_>)> {
    let mut head = Vec::new();
    bytes.by_ref().take(4).read_to_end(&mut head)?;
    Ok((head, bytes))
}

/// Says that it was the compression that failed.
struct Gzip<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof | ErrorKind::InvalidInput | ErrorKind::InvalidData => {
                invalid(&format!("its gzip data is damaged or truncated ({error}); get the file again"))
            }
            _ => error,
        })
    }
}

/// Fails on a broken surrogate pair rather than replace it. It must be given room for at least one character.
struct Utf16<R> {
    bytes: R,
    /// Gone once the end is reached.
    decoder: Option<Decoder>,
}

impl<R: BufRead> Read for Utf16<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let input = self.bytes.fill_buf()?;
            let is_last = input.is_empty();
            let (result, read, written) = decoder.decode_to_utf8_without_replacement(input, buffer, is_last);
            self.bytes.consume(read);
            match result {
                DecoderResult::Malformed(..) => return Err(invalid("it is not valid UTF-16; save it again as UTF-8")),
                _ if is_last => self.decoder = None,
                _ if written > 0 => return Ok(written),
                _ => {}
            }
        }
        Ok(0)
    }
}
