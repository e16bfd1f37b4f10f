//! Compression: told by content and undone when reading, chosen by name when writing.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::str::FromStr;

use flate2::bufread::GzDecoder;

use crate::{Bytes, UnknownFormat, invalid_data, rejoin, take_head};

/// A server may compress a file that is compressed already.
const MOST_LAYERS: usize = 3;

/// A way to compress a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// `.gz`
    Gzip,
    /// `.bz2`
    Bzip2,
    /// `.zst`
    Zstd,
    /// `.zip`, which is written with one member.
    Zip,
}

/// Each one's extension, name and media type.
const KINDS: [(Compression, [&str; 3]); 4] = [
    (Compression::Gzip, ["gz", "gzip", "application/gzip"]),
    (Compression::Bzip2, ["bz2", "bzip2", "application/x-bzip2"]),
    (Compression::Zstd, ["zst", "zstd", "application/zstd"]),
    (Compression::Zip, ["zip", "zip", "application/zip"]),
];

impl FromStr for Compression {
    type Err = UnknownFormat;

    fn from_str(name: &str) -> Result<Self, UnknownFormat> {
        let found = KINDS.iter().find(|(_, words)| words.iter().any(|word| word.eq_ignore_ascii_case(name)));
        let unknown =
            || UnknownFormat(format!("the compression {name:?} is not supported; use GZIP, BZ2, ZSTD or ZIP"));
        found.map(|(kind, _)| *kind).ok_or_else(unknown)
    }
}

impl Compression {
    /// The one that a file's name ends in, and the name without that.
    pub fn of_file(name: &str) -> (Option<Self>, &str) {
        let found = name.rsplit_once('.').and_then(|(stem, ending)| Some((Some(ending.parse().ok()?), stem)));
        found.unwrap_or((None, name))
    }

    /// The one that a file starts as, by its first four bytes.
    pub fn of_content(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Zip),
            _ => None,
        }
    }

    /// The usual ending of its files' names.
    pub fn extension(self) -> &'static str {
        KINDS[self as usize].1[0]
    }

    /// Its media type.
    pub fn media_type(self) -> &'static str {
        KINDS[self as usize].1[2]
    }

    /// Compresses what `write` writes. If that fails, the output is left visibly incomplete.
    /// `member` names the file within a zip archive, and `of_output` converts a failure to write.
    pub fn write<T, E>(
        self,
        out: &mut dyn Write,
        member: &str,
        of_output: impl Fn(io::Error) -> E,
        write: impl FnOnce(&mut dyn Write) -> Result<T, E>,
    ) -> Result<T, E> {
        let is_abandoned = Cell::new(false);
        let out = Valve { out, is_abandoned: &is_abandoned };
        let fill = |encoder: &mut dyn Write| write(encoder).inspect_err(|_| is_abandoned.set(true));
        let finished = match self {
            Self::Gzip => {
                let mut encoder = flate2::write::GzEncoder::new(out, flate2::Compression::default());
                fill(&mut encoder).map(|result| encoder.finish().map(|_| result))
            }
            Self::Bzip2 => {
                let mut encoder = bzip2::write::BzEncoder::new(out, bzip2::Compression::default());
                fill(&mut encoder).map(|result| encoder.finish().map(|_| result))
            }
            Self::Zstd => {
                let mut encoder = zstd::Encoder::new(out, 0).map_err(&of_output)?;
                encoder.include_checksum(true).map_err(&of_output)?;
                fill(&mut encoder).map(|result| encoder.finish().map(|_| result))
            }
            Self::Zip => {
                let (mut encoder, options) =
                    (zip::ZipWriter::new_stream(out), zip::write::SimpleFileOptions::default());
                encoder.start_file(member, options.large_file(true)).map_err(|error| of_output(error.into()))?;
                fill(&mut encoder).map(|result| encoder.finish().map(|_| result).map_err(io::Error::from))
            }
        };
        finished?.map_err(of_output)
    }
}

/// An encoder ends its stream when it is dropped, which would make a failed export look whole.
struct Valve<'a> {
    out: &'a mut dyn Write,
    is_abandoned: &'a Cell<bool>,
}

impl Write for Valve<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.is_abandoned.get() { Ok(bytes.len()) } else { self.out.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Undoes all layers of compression. An archive is refused, as it is not one text.
pub(crate) fn decompress(bytes: Bytes<'_>) -> io::Result<Bytes<'_>> {
    let mut bytes: Bytes<'_> = Box::new(Fused(Some(bytes)));
    for _ in 0..=MOST_LAYERS {
        let (head, rest) = take_head(bytes, 4)?;
        let kind = Compression::of_content(&head);
        bytes = rejoin(head, rest);
        bytes = match kind {
            None => return Ok(bytes),
            Some(Compression::Zip) => {
                return Err(invalid_data("it is a zip archive where one file is needed; unpack it"));
            }
            Some(kind) => decoder(kind, bytes)?,
        };
    }
    Err(invalid_data(format!("it is compressed more than {MOST_LAYERS} times over; unpack it")))
}

/// For a zip archive, it is that of a deflated member.
pub(crate) fn decoder(kind: Compression, bytes: Bytes<'_>) -> io::Result<Bytes<'_>> {
    let source = BufReader::with_capacity(64 << 10, Source(bytes));
    let decoder: Bytes<'_> = match kind {
        Compression::Gzip => Box::new(GzipMembers(Some(GzDecoder::new(source)))),
        Compression::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(source)),
        Compression::Zstd => Box::new(zstd::Decoder::with_buffer(source)?),
        Compression::Zip => Box::new(flate2::bufread::DeflateDecoder::new(source)),
    };
    Ok(Box::new(Decoded(decoder, kind)))
}

/// Stays at its end. A terminal would wait for more.
struct Fused<'a>(Option<Bytes<'a>>);

impl Read for Fused<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.as_mut().map_or(Ok(0), |bytes| bytes.read(buffer))?;
        self.0.take_if(|_| count == 0 && !buffer.is_empty());
        Ok(count)
    }
}

/// Marks the failures of the bytes themselves, to tell them from the decoder's.
struct Source<'a>(Bytes<'a>);

#[derive(Debug, thiserror::Error)]
#[error(transparent)]
struct OfSource(io::Error);

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| io::Error::new(error.kind(), OfSource(error)))
    }
}

struct Decoded<'a>(Bytes<'a>, Compression);

impl Read for Decoded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match (error.downcast(), KINDS[self.1 as usize].1[1]) {
            (Ok(OfSource(error)), _) => error,
            (Err(error), _) if error.to_string().contains("too much memory") => {
                invalid_data("its zstd window may be at most 128 MiB; unpack it with zstd -d --long=31")
            }
            (Err(error), name) => {
                invalid_data(format!("its {name} data is damaged or truncated ({error}); get the file again"))
            }
        })
    }
}

/// Members one after another, with the zeros that tapes and some tools add after them.
struct GzipMembers<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = member.read(buffer)? {
                return Ok(count);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            self.0 = self.0.take().filter(|_| has_more).map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}
