//! The access, audit and slow-query logs: JSON lines, in files that may be rotated.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use serde_json::Value;

use crate::{Code, Properties, Result, private_file};

/// How much of a query's text is listed and logged.
const LONGEST_TEXT: usize = 16 << 10;
/// Ends the name of a rotated file. It sorts by time.
const STAMP: &str = "%Y-%m-%dT%H%M%S%.6fZ";

/// Those logs of a home that are on.
#[derive(Default)]
pub struct Logs {
    access: Option<Log>,
    audit: Option<Log>,
    /// With what counts as slow.
    slow: Option<(Log, Duration)>,
}

impl Logs {
    pub(crate) fn open(home: &Path, properties: &mut Properties) -> Result<Self> {
        let slow = edgelore::parse_duration(properties.text("logging.slow_query.time"))?;
        let mut open = |name: &str| {
            let Some(log) = Log::of(name, home, properties) else { return Ok(None) };
            if let Err(cause) = log.open().map(|opened| *log.file.lock() = Some(opened)) {
                let problem = format!("cannot open the {name} log {}: {cause}", log.path.display());
                if properties.is_on("logging.create.failure.fatal") {
                    return Code::Storage.fail(problem);
                }
                properties.warnings.push(problem);
            }
            Ok(Some(log))
        };
        Ok(Self { access: open("access")?, audit: open("audit")?, slow: open("slow_query")?.map(|log| (log, slow)) })
    }

    /// Whether requests are logged at all.
    pub fn are_on(&self) -> bool {
        self.access.is_some() || self.audit.is_some()
    }

    /// Writes an object to the audit log, and if it `is_access` to the access log too.
    pub fn record(&self, entry: &Value, is_access: bool) {
        self.access.iter().filter(|_| is_access).chain(&self.audit).for_each(|log| log.write(entry));
    }

    pub(crate) fn record_if_slow(&self, elapsed: Duration, entry: impl FnOnce() -> Value) {
        if let Some((log, _)) = self.slow.as_ref().filter(|(_, slow)| elapsed >= *slow) {
            log.write(&entry());
        }
    }

    /// The files that are being written.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.access.iter().chain(&self.audit).chain(self.slow.iter().map(|(log, _)| log)).map(|log| log.path.as_path())
    }
}

/// The start of a query or an address, without the secrets that a URL in it may have: a user and password, and the
/// query string of one that is fetched.
pub fn loggable(text: &str) -> Cow<'_, str> {
    if text.len() <= LONGEST_TEXT && !text.contains("://") {
        return text.into();
    }
    let mut pieces = text.split("://");
    let mut clean = pieces.next().unwrap_or_default().to_owned();
    while let Some(mut piece) = pieces.next().filter(|_| clean.len() <= LONGEST_TEXT) {
        let before = clean.trim_end_matches(|c: char| c.is_ascii_alphabetic()).trim_end_matches('<').trim_end();
        let ends_with = |word: &str| {
            before.as_bytes().rchunks(word.len()).next().is_some_and(|end| end.eq_ignore_ascii_case(word.as_bytes()))
        };
        let is_fetched = before.is_empty() || ["load", "silent", "service"].into_iter().any(ends_with);
        clean += "://";
        let end_of = |piece: &str, more: &[char]| {
            piece.find(|c| ">\" \n".contains(c) || more.contains(&c)).unwrap_or(piece.len())
        };
        if let Some(at) = piece[..end_of(piece, &['/'])].rfind('@') {
            clean += "***";
            piece = &piece[at..];
        }
        let end = end_of(piece, &[]);
        let query = piece[..end].find('?').filter(|_| is_fetched);
        clean.extend(query.map_or([piece, "", ""], |at| [&piece[..at], "?***", &piece[end..]]));
    }
    if clean.len() > LONGEST_TEXT {
        clean.truncate(clean.floor_char_boundary(LONGEST_TEXT));
        clean += &format!("… [cut from {} bytes]", text.len());
    }
    clean.into()
}

enum Rotation {
    Never,
    AtSize(u64),
    Every(Duration),
}

struct Log {
    path: PathBuf,
    rotation: Rotation,
    /// Zero is all.
    kept: usize,
    /// `None` after a failure, until it can be opened again.
    file: Mutex<Option<File>>,
}

impl Log {
    fn of(name: &str, home: &Path, properties: &Properties) -> Option<Self> {
        let key = |end: &str| format!("logging.{name}.{end}");
        properties.is_on(&key("enabled")).then(|| Self {
            path: home.join(properties.text(&key("file"))),
            rotation: match properties.text(&key("rotation.type")) {
                "size" => Rotation::AtSize(properties.count(&key("rotation.limit")) as u64),
                "time" => Rotation::Every(properties.duration(&key("rotation.interval"))),
                _ => Rotation::Never,
            },
            kept: properties.count(&key("rotation.keep")),
            file: Mutex::default(),
        })
    }

    fn open(&self) -> io::Result<File> {
        private_file(&self.path)
    }

    /// A request that was served is not undone because its line cannot be written.
    fn write(&self, entry: &Value) {
        let mut slot = self.file.lock();
        let (now, fields) = (jiff::Timestamp::now(), entry.to_string());
        let line = format!("{{\"time\":\"{now:.6}\",{}\n", fields.trim_start_matches('{'));
        let mut write = || {
            let mut file = slot.take().map_or_else(|| self.open(), Ok)?;
            if self.is_due(&file, line.len() as u64, SystemTime::now())? {
                fs::rename(&self.path, self.path.with_added_extension(now.strftime(STAMP).to_string()))?;
                file = self.open()?;
                self.prune().unwrap_or_else(|error| tracing::warn!(%error, "cannot remove old logs"));
            }
            file.write_all(line.as_bytes()).map(|()| *slot = Some(file))
        };
        write().unwrap_or_else(|error| tracing::error!(%error, log = %self.path.display(), "cannot write a log"));
    }

    fn is_due(&self, file: &File, more: u64, now: SystemTime) -> io::Result<bool> {
        let written = || file.metadata().map(|metadata| Some(metadata).filter(|it| it.is_file() && it.len() > 0));
        Ok(match self.rotation {
            Rotation::Never => false,
            Rotation::AtSize(limit) => written()?.is_some_and(|metadata| metadata.len() + more > limit),
            Rotation::Every(interval) => {
                let since_1970 = |time: SystemTime| time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
                let period = |time| since_1970(time).as_millis() / interval.as_millis();
                written()?
                    .map(|metadata| metadata.modified())
                    .transpose()?
                    .is_some_and(|last| period(last) != period(now))
            }
        })
    }

    fn prune(&self) -> io::Result<()> {
        let (Some(folder), Some(name), 1..) = (self.path.parent(), self.path.file_name(), self.kept) else {
            return Ok(());
        };
        let is_rotated = |path: &PathBuf| {
            let stamp = path.file_name().and_then(|own| own.to_str()?.strip_prefix(name.to_str()?)?.strip_prefix('.'));
            stamp.is_some_and(|stamp| jiff::civil::DateTime::strptime(STAMP, stamp).is_ok())
        };
        let mut rotated: Vec<_> =
            fs::read_dir(folder)?.flatten().map(|entry| entry.path()).filter(is_rotated).collect();
        rotated.sort();
        rotated.iter().rev().skip(self.kept).try_for_each(fs::remove_file)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_password_in_an_address_is_left_out() {
        let text = "LOAD <https://ada:se@cret@a.example/x@y> ; INSERT DATA { <http://b.example> :p 'c'@en }";
        assert_eq!(super::loggable(text), text.replace("ada:se@cret", "***"));
        let text = "load silent<http://a.example/x?key=1> ; ASK { <http://a.example/x?id=2> ?p ?o }";
        assert_eq!(super::loggable(text), text.replace("key=1", "***"));
        assert_eq!(super::loggable("https://a.example/?key=1"), "https://a.example/?***");
    }

    #[test]
    fn a_cut_is_marked() {
        assert!(super::loggable(&format!("{:20000}DROP ALL", "")).ends_with(" … [cut from 20008 bytes]"));
    }
}
