//! The files in a zip archive, each of which can be read by itself and at any time.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use flate2::CrcReader;
use parking_lot::Mutex;
use zip::CompressionMethod as Method;

use crate::compression::decoder;
use crate::{Bytes, Compression, invalid_data};

/// A file in an archive.
#[derive(Clone)]
pub struct Member {
    /// Its path there.
    pub name: String,
    packed: Packed,
    method: Method,
    is_encrypted: bool,
    checksum: u32,
}

/// A stretch of the archive.
#[derive(Clone)]
struct Packed {
    file: Arc<Mutex<File>>,
    start: u64,
    length: u64,
}

/// The files of an archive, in their order there.
pub fn members(file: File) -> io::Result<Vec<Member>> {
    let damaged =
        |error| invalid_data(format!("the zip archive is damaged or truncated ({error}); get the file again"));
    let shared = Arc::new(Mutex::new(file.try_clone()?));
    let (size, mut all) = (file.metadata()?.len(), Vec::new());
    let mut archive = zip::ZipArchive::new(io::BufReader::new(file)).map_err(damaged)?;
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index).map_err(damaged)?;
        if entry.is_file() {
            let (start, length) = (entry.data_start().unwrap_or_default(), entry.compressed_size());
            all.push(Member {
                name: entry.name().map_err(damaged)?.replace('\\', "/").replace(char::is_control, " "),
                packed: Packed { file: shared.clone(), start, length },
                method: entry.compression(),
                is_encrypted: entry.encrypted(),
                checksum: entry.crc32(),
            });
        }
    }
    // The library keeps only the last of each name.
    if count_entries(&mut shared.lock(), archive.central_directory_start())? > archive.len() {
        return Err(invalid_data("the zip archive has two files of one name; unpack it, and choose which to keep"));
    }
    // Members that share their bytes let a small archive unpack without bound.
    if all.iter().fold(0, |sum: u64, member| sum.saturating_add(member.packed.length)) > size {
        return Err(invalid_data("the zip archive is damaged: its files overlap"));
    }
    Ok(all)
}

/// How many entries the directory at `start` has.
fn count_entries(file: &mut File, start: u64) -> io::Result<usize> {
    file.seek(SeekFrom::Start(start))?;
    let (mut directory, mut header, mut count) = (io::BufReader::new(file), [0; 46], 0);
    while directory.read_exact(&mut header).is_ok() && header.starts_with(b"PK\x01\x02") {
        // The lengths of its name, extra field and comment.
        directory.seek_relative(
            [28, 30, 32].map(|at| i64::from(u16::from_le_bytes([header[at], header[at + 1]]))).iter().sum(),
        )?;
        count += 1;
    }
    Ok(count)
}

impl Member {
    /// Its bytes. Reading fails at their end if they are not those that were stored.
    pub fn open(&self) -> io::Result<impl Read + Send + use<>> {
        let packed: Bytes<'static> = Box::new(self.packed.clone());
        let bytes = match self.method {
            _ if self.is_encrypted => return Err(invalid_data("it has a password; unpack it")),
            Method::STORE => packed,
            Method::DEFLATE => decoder(Compression::Zip, packed)?,
            Method::BZIP2 => decoder(Compression::Bzip2, packed)?,
            Method::ZSTD => decoder(Compression::Zstd, packed)?,
            _ => return Err(invalid_data("it is zipped by another method than Deflate, bzip2 or zstd; unpack it")),
        };
        Ok(Checked(CrcReader::new(bytes), self.checksum))
    }
}

impl Read for Packed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock();
        file.seek(SeekFrom::Start(self.start))?;
        let count = Read::take(&mut *file, self.length).read(buffer)?;
        (self.start, self.length) = (self.start + count as u64, self.length - count as u64);
        Ok(count)
    }
}

struct Checked(CrcReader<Bytes<'static>>, u32);

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 if !buffer.is_empty() && self.0.crc().sum() != self.1 => {
                Err(invalid_data("its zip data is damaged (the checksum is wrong); get the file again"))
            }
            count => Ok(count),
        }
    }
}
