//! The versions and tags that a snapshot shows, and what their names stand for.
//!
//! A version that changed only hidden graphs is not there at all. A tag on one names the version before it, which for
//! that reader is the same state.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::{Duration, SystemTime};

use edgelore_store::{Cancel, Change, Entry, Event, Snapshot};
use uuid::{Builder, Uuid};

use crate::{HistoryError, Result, VCS, parse_period};

const LONGEST_TAG: usize = 200;

/// One commit, or the state from which commits were recorded.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Version {
    /// A UUID.
    pub id: String,
    /// Who committed it.
    pub author: String,
    /// What they said of it; often empty.
    pub message: String,
    /// When. Each version's is later than the one before.
    pub time: SystemTime,
    #[doc(hidden)]
    pub number: u64,
}

/// A name for a version.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tag {
    /// The name.
    pub name: String,
    /// What it names.
    pub version: Version,
    /// Who gave it, and when.
    pub(crate) origin: Version,
}

/// Some versions that follow one another. Each is named by its id, a tag or a time.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Span {
    /// The newest.
    Last,
    /// This one.
    Only(String),
    /// All that came after this one.
    After(String),
    /// Those after the first, up to and with the second.
    Between(String, String),
}

impl From<Entry> for Version {
    fn from(Entry { number, token, microseconds, note, .. }: Entry) -> Self {
        let id = Builder::from_random_bytes(token.to_le_bytes()).into_uuid().to_string();
        let time = SystemTime::UNIX_EPOCH + Duration::from_micros(microseconds);
        Self { id, author: note.author, message: note.text, time, number }
    }
}

/// The history of one snapshot.
#[derive(Clone)]
pub struct Versions {
    pub(crate) data: Snapshot,
    pub(crate) cancel: Cancel,
}

fn id_in(name: &str) -> Option<Uuid> {
    name.strip_prefix(VCS).and_then(|rest| rest.strip_prefix("version:")).unwrap_or(name).parse().ok()
}

impl Versions {
    /// `cancel` can stop a search.
    pub fn new(data: Snapshot, cancel: Cancel) -> Self {
        Self { data, cancel }
    }

    /// The entry with this number, if it is a version that is shown.
    pub(crate) fn shown(&self, number: u64) -> Result<Option<Entry>> {
        let entry = self.cancel.check().and_then(|()| self.data.entry(number))?;
        let has_rows = |change| self.data.rows_of(&entry, change).map(|mut rows| rows.next().is_some());
        let is_shown = match entry.note.event {
            Event::Change if self.data.shown().is_some() => has_rows(Change::Add)? || has_rows(Change::Remove)?,
            event => matches!(event, Event::Change | Event::Start),
        };
        Ok(is_shown.then_some(entry))
    }

    /// Those before an entry, newest first.
    pub fn before(&self, number: u64) -> impl Iterator<Item = Result<Version>> + use<> {
        let this = self.clone();
        (0..number).rev().filter_map(move |number| this.shown(number).map(|it| it.map(Version::from)).transpose())
    }

    fn newest(&self, is_wanted: impl Fn(&Version) -> bool) -> Result<Option<Version>> {
        self.before(self.data.entry_count()).find(|version| version.as_ref().map_or(true, &is_wanted)).transpose()
    }

    /// The newest.
    pub fn head(&self) -> Result<Version> {
        self.newest(|_| true)?.ok_or_else(|| HistoryError::NotFound("there is no version yet".into()))
    }

    fn tag_entries(&self) -> Result<BTreeMap<String, (u64, Entry)>> {
        let mut tags = BTreeMap::new();
        for entry in self.data.tag_entries() {
            let entry = entry?;
            match entry.note.event {
                Event::Tag(number) => tags.insert(entry.note.text.clone(), (number, entry)),
                _ => tags.remove(&entry.note.text),
            };
        }
        Ok(tags)
    }

    /// The tags, by name.
    pub fn tags(&self) -> Result<Vec<Tag>> {
        let tag = |(name, (number, entry)): (String, (u64, Entry))| {
            Some(self.before(number + 1).next()?.map(|version| Tag { name, version, origin: entry.into() }))
        };
        self.tag_entries()?.into_iter().filter_map(tag).collect()
    }

    /// The version with this id or tag, or the newest at this time.
    pub fn find(&self, name: &str) -> Result<Version> {
        let found = if let Some(id) = id_in(name).map(|id| id.to_string()) {
            self.newest(|version| version.id == id)?
        } else if let Some(period) = parse_period(name) {
            let too_early = || HistoryError::NotFound(format!("the history starts after {name}"));
            Some(self.newest(|version| version.time < period.end)?.ok_or_else(too_early)?)
        } else {
            self.tag_entries()?.get(name).and_then(|(number, _)| self.before(number + 1).next()).transpose()?
        };
        let advice = "give an id from `vcs list`, a name from `vcs tag --list`, or a time such as 2026-03-01T12:00:00";
        found.ok_or_else(|| HistoryError::NotFound(format!("there is no version or tag {name:.200?}; {advice}")))
    }

    /// Checks that a tag could be made, or with `is_new` off dropped.
    pub fn check_tag(&self, name: &str, is_new: bool) -> Result {
        let problem = match (self.tag_entries()?.contains_key(name), is_new) {
            (true, false) => return Ok(()),
            (false, false) => return Err(HistoryError::NotFound(format!("there is no tag {name:.200?}"))),
            (true, true) => "is taken; drop it first, or choose another",
            _ if name.is_empty() || name.trim() != name || name.contains(char::is_control) => {
                "must be one line of text, without space at its ends"
            }
            _ if name.len() > LONGEST_TAG => "may have at most 200 bytes",
            _ if id_in(name).is_some() || parse_period(name).is_some() => {
                "would be taken for an id or a time; add a word"
            }
            _ => return Ok(()),
        };
        Err(HistoryError::Invalid(format!("the tag {name:.200?} {problem}")))
    }

    /// The entries of a span. All changes within it must have been recorded.
    pub fn entries(&self, span: &Span) -> Result<Range<u64>> {
        let after = |name| self.find(name).map(|version| version.number + 1);
        let numbers = match span {
            Span::Last => self.head().map(|head| head.number..head.number + 1)?,
            Span::Only(name) => after(name).map(|end| end - 1..end)?,
            Span::After(name) => after(name)?..self.data.entry_count(),
            Span::Between(older, newer) => after(older)?..after(newer)?,
        };
        if numbers.start > numbers.end {
            return Err(HistoryError::Invalid("the first version is newer than the second; swap them".into()));
        }
        for number in numbers.clone() {
            if self.cancel.check().and_then(|()| self.data.entry(number))?.note.event == Event::Gap {
                let problem = "some changes since that version are not in the history, as versioning was off or a repair lost them";
                return Err(HistoryError::Invalid(format!("{problem}; name a later version")));
            }
        }
        Ok(numbers)
    }
}
