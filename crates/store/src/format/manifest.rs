//! The manifest: a few lines of text that say which files make up the database, and as of which commit.

use edgelore_model::Reading;

use super::FORMAT_VERSION;
use super::blob::Outline;
use crate::layers::Layers;
use crate::vfs::Folder;
use crate::{Result, Rules, StoreError};

pub const NAME: &str = "manifest";
const HEADING: &str = "edgelore format ";
const NUMBERING: &str = "numbering ";
const RULES: [&str; 5] = ["edges", "rdf12", "strict", "canonical", "triples"];

pub struct Manifest {
    pub commit: u64,
    /// How often the terms have been given new ids.
    pub numbering: u64,
    /// Those that the statements depend on.
    pub rules: Rules,
    /// Oldest first within each kind, which the extension tells. With its outline, a file that has lost its end can
    /// still be repaired.
    pub files: Vec<(String, Outline)>,
}

/// `text`, which starts with a heading and a format version, with a last line that has its checksum.
pub fn sealed(heading: &str, rest: &str) -> String {
    let text = format!("{heading}{FORMAT_VERSION}\n{rest}");
    format!("{text}checksum {:08x}\n", crc32fast::hash(text.as_bytes()))
}

/// The `rest` that was [`sealed`] in the file `name`.
pub fn unsealed<'t>(heading: &str, bytes: &'t [u8], folder: &Folder, name: &str) -> Result<&'t str> {
    let (text, path) = (str::from_utf8(bytes).unwrap_or_default(), folder.path().join(name));
    let (first, after) = text.split_once('\n').unwrap_or((text, ""));
    let rest = &after[..after.rfind("checksum ").unwrap_or(0)];
    let whole = sealed(heading, rest);
    // A later format may be checked in another way. But if only the version is wrong, that is where the damage is.
    match first.strip_prefix(heading).and_then(|version| version.parse().ok()) {
        _ if whole == text => Ok(rest),
        Some(found) if found > FORMAT_VERSION && whole.split_once('\n').is_none_or(|(_, own)| own != after) => {
            Err(StoreError::NewerFormat { path, found })
        }
        _ => Err(StoreError::corrupt(path, "it fails its checksum")),
    }
}

impl Manifest {
    /// For the parts of `layers` that are files.
    pub fn of(commit: u64, rules: Rules, layers: &Layers) -> Self {
        let files = layers.blobs().filter_map(|(_, blob)| Some((blob.file_name()?.to_owned(), blob.outline())));
        Self { commit, numbering: layers.numbering, rules, files: files.collect() }
    }

    /// Reads it, or under that `name` its copy.
    pub fn read(folder: &Folder, name: &str) -> Result<Self> {
        let bytes = folder.read_either(name)?.ok_or_else(|| folder.lacks(name))?;
        let parsed = Self::parse(unsealed(HEADING, &bytes, folder, name)?);
        parsed.ok_or_else(|| StoreError::corrupt(folder.path().join(name), "it is not a manifest"))
    }

    fn parse(text: &str) -> Option<Self> {
        let file = |line: &str| {
            let mut words = line.strip_prefix("file ")?.split(' ');
            // A backup may come from anywhere, so its names must not lead out of its folder.
            let name = words.next().filter(|name| name.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'.'))?;
            let contents_at = words.next()?.parse().ok()?;
            let contents = words.map(|number| u64::from_str_radix(number, 16).ok()).collect::<Option<_>>()?;
            Some((name.to_owned(), Outline { contents_at, contents }))
        };
        let mut lines = text.lines().peekable();
        let commit = lines.next()?.strip_prefix("commit ")?.parse().ok()?;
        let numbering = lines.next_if(|line| line.starts_with(NUMBERING));
        let numbering = numbering.map_or(Some(0), |line| line[NUMBERING.len()..].parse().ok())?;
        let words: Vec<_> = lines.next()?.strip_prefix("rules")?.split(' ').collect();
        let [edges, rdf12, strict_literals, canonical_literals, triples_only] = RULES.map(|word| words.contains(&word));
        let reading = match (edges, rdf12) {
            (true, _) => Reading::EdgeProperties,
            (_, true) => Reading::Rdf12,
            _ => Reading::Star,
        };
        let rules = Rules { reading, strict_literals, canonical_literals, triples_only, abort_on_conflict: false };
        Some(Self { commit, numbering, rules, files: lines.map(file).collect::<Option<_>>()? })
    }

    pub fn lists(&self, name: &str) -> bool {
        self.files.iter().any(|(own, _)| own == name)
    }

    pub fn to_text(&self) -> String {
        let line = |(name, Outline { contents_at, contents }): &(String, Outline)| {
            format!("file {name} {contents_at}{}\n", contents.iter().map(|it| format!(" {it:x}")).collect::<String>())
        };
        let Rules { reading, strict_literals, canonical_literals, triples_only, .. } = self.rules;
        let hold = [
            reading == Reading::EdgeProperties,
            reading == Reading::Rdf12,
            strict_literals,
            canonical_literals,
            triples_only,
        ];
        let rules: String = RULES.into_iter().zip(hold).filter(|it| it.1).flat_map(|(word, _)| [" ", word]).collect();
        let files: String = self.files.iter().map(line).collect();
        let numbering = if self.numbering > 0 { format!("{NUMBERING}{}\n", self.numbering) } else { String::new() };
        sealed(HEADING, &format!("commit {}\n{numbering}rules{rules}\n{files}", self.commit))
    }
}
