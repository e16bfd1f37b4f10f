//! Small files that nothing could be rebuilt from. Each has a checksum, and a second copy for repairs.
//!
//! Both copies are in place before a change is acknowledged, so either is a state that may be returned to.

use super::{Bytes, Folder};
use crate::{Result, StoreError};

/// The name of a file's second copy.
pub fn copy_name(name: &str) -> String {
    format!("{name}.copy")
}

fn opening(content: &[u8]) -> String {
    format!("{{\"checksum\": \"{:08x}\", \"content\": ", crc32fast::hash(content))
}

const CLOSING: &[u8] = b"}\n";

impl Folder {
    /// The JSON that [`Folder::write_document`] wrote, unless it never has.
    pub fn read_document(&self, name: &str) -> Result<Option<Bytes>> {
        let Some(bytes) = self.read_either(name)? else { return Ok(None) };
        let content = self.unsealed(name, &bytes)?;
        self.refresh_copy(name, &bytes);
        Ok(Some(content))
    }

    /// The same without writing anything. `name` may be that of the copy.
    pub fn peek_document(&self, name: &str) -> Result<Option<Bytes>> {
        self.read_either(name)?.map(|bytes| self.unsealed(name, &bytes)).transpose()
    }

    fn unsealed(&self, name: &str, bytes: &Bytes) -> Result<Bytes> {
        let content = bytes.get(opening(&[]).len()..).and_then(|rest| rest.strip_suffix(CLOSING));
        let content = content.filter(|content| bytes.starts_with(opening(content).as_bytes()));
        let damage = || StoreError::corrupt(self.path.join(name), "it fails its checksum");
        content.map(|content| bytes.slice_ref(content)).ok_or_else(damage)
    }

    /// Atomically and durably keeps some JSON.
    pub fn write_document(&self, name: &str, json: &[u8]) -> Result<()> {
        let before = self.read_either(name)?;
        self.draft_both(name, &[opening(json).as_bytes(), json, CLOSING].concat())?;
        // A change that was reported as failed should not show after a restart.
        self.swap_in_both(name).inspect_err(|_| match &before {
            Some(before) => _ = self.draft_both(name, before).and_then(|()| self.swap_in_both(name)),
            None => _ = self.remove_document(name),
        })
    }

    /// A crash may have left only the copy of a file that is new.
    pub(crate) fn read_either(&self, name: &str) -> Result<Option<Bytes>> {
        self.read_if_there(name)?.map_or_else(|| self.read_if_there(&copy_name(name)), |bytes| Ok(Some(bytes)))
    }

    pub(crate) fn draft_both(&self, name: &str, content: &[u8]) -> Result<()> {
        self.draft(name, content).and_then(|()| self.draft(&copy_name(name), content))
    }

    pub(crate) fn swap_in_both(&self, name: &str) -> Result<()> {
        self.swap_in(name).and_then(|()| self.swap_in(&copy_name(name))).and_then(|()| self.sync())
    }

    /// Durably removes one, if it is there.
    pub fn remove_document(&self, name: &str) -> Result<()> {
        for name in [&copy_name(name), name] {
            self.read_if_there(name)?.map(|_| self.remove(name).and_then(|()| self.sync())).transpose()?;
        }
        Ok(())
    }

    /// Makes both files have the sound `content`. A copy that cannot is removed, as it would mislead a repair.
    pub(crate) fn refresh_copy(&self, name: &str, content: &[u8]) {
        if matches!(self.read_if_there(name), Ok(None)) {
            _ = self.replace(name, content);
            return;
        }
        let copy = copy_name(name);
        let is_stale = self.read_if_there(&copy).is_ok_and(|own| own.as_deref() != Some(content));
        if is_stale && self.replace(&copy, content).is_err() {
            let _ = self.remove(&copy);
        }
    }
}
