//! Making a damaged blob readable as far as it can be.
//!
//! A checksum that is off by the effect of one bit tells which bit that is, so a lone flipped bit is put right. A page
//! of noise passes for that once in 30,000 times.

use super::blob::{Blob, BlobWriter, FOOTER, Outline, PAGE, Placement};
use super::{put_varint, take_varint, u32_at, u64_at};
use crate::vfs::Bytes;
use crate::{Cancel, Result};

/// Makes `bytes` fit `checksum` if they differ by at most one bit, and returns whether they do.
pub fn flip_back(bytes: &mut [u8], checksum: u32) -> bool {
    const POLYNOMIAL: u32 = 0xEDB8_8320;
    let difference = crc32fast::hash(bytes) ^ checksum;
    if difference.count_ones() <= 1 {
        return true;
    }
    let effects = std::iter::successors(Some(POLYNOMIAL), |effect| Some((effect >> 1) ^ ((effect & 1) * POLYNOMIAL)));
    let from_end = effects.take(8 * bytes.len()).position(|effect| effect == difference);
    from_end.map(|bit| bytes[bytes.len() - 1 - bit / 8] ^= 0x80 >> (bit % 8)).is_some()
}

/// How many pages were in each state other than sound.
#[derive(Default, PartialEq)]
pub struct Pages {
    pub corrected: usize,
    /// Their checksums were cut off.
    pub unchecked: usize,
    pub lost: usize,
}

/// The length of the body, and where the contents start, as the blob itself says.
fn own_geometry(bytes: &[u8]) -> Option<(usize, usize)> {
    let mut footer = bytes[bytes.len().checked_sub(FOOTER)?..].to_vec();
    let checksum = u32_at(&footer, 20);
    let is_sound = flip_back(&mut footer[..20], checksum);
    let (body_length, contents_at) = (u64_at(&footer, 0) as usize, u64_at(&footer, 8) as usize);
    (is_sound && contents_at <= body_length && body_length < bytes.len()).then_some((body_length, contents_at))
}

/// What can be believed of a blob whose footer is gone. Checksums that went with it must not condemn their pages.
fn before_lost_end<'b>(bytes: &'b [u8], contents_at: usize, contents: &[u8]) -> &'b [u8] {
    let body_length = contents_at + contents.len();
    if bytes.get(contents_at..body_length) != Some(contents) {
        // A disk fills what it has lost with zeros, if it tells nothing else.
        return &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    }
    let mut pairs = bytes[..body_length].chunks(PAGE).zip(bytes[body_length..].chunks_exact(4));
    let last_sound = pairs.rposition(|(page, checksum)| crc32fast::hash(page) == u32_at(checksum, 0));
    &bytes[..body_length + last_sound.map_or(0, |page| 4 * (page + 1))]
}

/// A blob in which exactly the lost pages fail their checksums, unless even its list of contents is lost.
pub fn mend(
    bytes: &Bytes,
    outline: Option<&Outline>,
    placement: Placement<'_>,
    cancel: &Cancel,
) -> Result<Option<(Blob, Pages)>> {
    if let Ok(sound) = Blob::from_bytes(bytes.clone()).and_then(|blob| blob.check_all(cancel).map(|()| blob)) {
        return Ok(Some((sound, Pages::default())));
    }
    let mut expected = Vec::new();
    outline.iter().flat_map(|outline| &outline.contents).for_each(|&number| put_varint(&mut expected, number));
    let (geometry, own) = (outline.map(|it| (it.contents_at + expected.len(), it.contents_at)), own_geometry(bytes));
    let Some((body_length, contents_at)) = geometry.or(own) else { return Ok(None) };
    let bytes = if own.is_some() { bytes } else { before_lost_end(bytes, contents_at, &expected) };
    let (mut writer, mut pages, mut listed) =
        (BlobWriter::new(placement, crate::spill::EXTENSION), Pages::default(), Vec::new());
    for (number, start) in (0..body_length).step_by(PAGE).enumerate() {
        cancel.check()?;
        let end = body_length.min(start + PAGE);
        let mut page = bytes[start.min(bytes.len())..end.min(bytes.len())].to_vec();
        let is_readable = match bytes.get(body_length + 4 * number..).and_then(|rest| rest.first_chunk()) {
            Some(&checksum) if crc32fast::hash(&page) == u32::from_le_bytes(checksum) => true,
            Some(&checksum) if flip_back(&mut page, u32::from_le_bytes(checksum)) => {
                pages.corrected += 1;
                true
            }
            None if bytes.len() >= end.min(contents_at) => {
                pages.unchecked += 1;
                true
            }
            _ => false,
        };
        if !is_readable && outline.is_none() && end > contents_at {
            return Ok(None);
        } else if !is_readable {
            pages.lost += 1;
            writer.spoil(number);
        }
        listed.extend(page.iter().skip(contents_at.saturating_sub(start)));
        // The contents get a page of their own, as their old one may be lost.
        page.resize(PAGE, 0);
        writer.write(&page)?;
    }
    let mut rest = listed.as_slice();
    let own = || std::iter::from_fn(|| (!rest.is_empty()).then(|| take_varint(&mut rest))).collect();
    let contents = outline.map_or_else(own, |outline| outline.contents.clone());
    Ok(Some((writer.finish(&contents)?, pages)))
}
