//! The properties of a home and its server, from `edgelore.properties`. Their table also makes `docs/options.md`.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use edgelore::OptionKind::{Boolean, Choice, Integer, List, Size, Text};
use edgelore::{DatabaseOptions, Error, OptionInfo, OptionKind, OptionSupport};

use crate::{Code, Result};

/// A property's name, kind, default and description.
pub type PropertyInfo = (&'static str, OptionKind, &'static str, &'static str);

#[rustfmt::skip]
const KNOWN: [PropertyInfo; 17] = [
    ("server.memory.limit", Size, "8G", "What all queries together may hold before they spill. A transaction gets at most half."),
    ("server.max.running", Integer, "32", "How many reads run at once; as many writes, and as many requests within transactions"),
    ("server.max.queued", Integer, "256", "How many more of each kind may wait. Beyond that the answer is 503."),
    ("server.max.transactions", Integer, "1024", "How many transactions may be open"),
    ("server.shutdown.timeout", OptionKind::Duration, "20s", "How long a stopping server lets requests finish"),
    ("http.max.sockets", Integer, "900", "How many connections are served at once. Each takes a thread and five open files."),
    ("http.max.request.size", Size, "64M", "The longest query, update, form or JSON body, after decompression"),
    ("http.max.upload.size", Size, "1T", "The longest body of RDF, as it is sent"),
    ("http.max.request.parameters", Integer, "1024", "Parameters, or files, in one request"),
    ("http.read.timeout", OptionKind::Duration, "10s", "How long a request's body may pause; a connection may idle six times as long"),
    ("http.write.timeout", OptionKind::Duration, "1m", "How long a client may stop reading its answer"),
    ("cors.allowed.origins", List, "", "The origins whose pages may call the server, or `*`"),
    ("export.dir", Text, ".exports", "Where server-side exports go, from the home"),
    ("logging.slow_query.enabled", Boolean, "false", "Logs slow queries and updates, as JSON lines"),
    ("logging.slow_query.time", OptionKind::Duration, "1m", "What counts as slow"),
    ("logging.slow_query.file", Text, "slow_query.log", "That log, from the home"),
    ("logging.slow_query.type", Choice(&["text"]), "text", "Only `text` is supported"),
];

/// Stardog's properties that only concern Java.
const INERT: [&str; 5] = [
    "watchdog.enabled",
    "watchdog.port",
    "watchdog.remote.access",
    "http.max.connections",
    "http.max.get.query.length",
];

/// Checked properties.
#[derive(Clone, Debug, Default)]
pub struct Properties {
    values: BTreeMap<&'static str, String>,
    /// The options that databases inherit.
    pub defaults: DatabaseOptions,
    /// About properties that have no effect.
    pub warnings: Vec<String>,
}

impl Properties {
    /// All that are not database options too.
    pub fn known() -> &'static [PropertyInfo] {
        &KNOWN
    }

    /// Those of a home.
    pub fn of(home: &Path) -> Result<Self> {
        let mut properties = Self::default();
        if let Some(path) =
            ["edgelore.properties", "stardog.properties"].map(|name| home.join(name)).iter().find(|path| path.exists())
        {
            for (name, value) in read_properties(path)? {
                properties
                    .set(&name, value.trim())
                    .or_else(|fault| Code::BadOption.fail(format!("{}: {fault}", path.display())))?;
            }
        }
        Ok(properties)
    }

    /// Sets one.
    pub fn set(&mut self, name: &str, value: &str) -> Result {
        let refuse = |problem: String| Code::BadOption.fail(format!("the property {name} {problem}"));
        if let Some((name, kind, ..)) = KNOWN.iter().find(|(known, ..)| *known == name) {
            let checked = kind.normalise(value).and_then(|value| match *kind == Integer && value.starts_with('-') {
                true => Err("zero or more".into()),
                false => Ok(value),
            });
            return checked.map_or_else(
                |expected| refuse(format!("must be {expected}, not {value:?}")),
                |value| Ok(_ = self.values.insert(name, value)),
            );
        }
        match OptionInfo::named(name).map(|option| option.support) {
            _ if INERT.contains(&name) => {
                self.warnings.push(format!("the property {name} only concerns Java, and has no effect here"))
            }
            _ if name == "database.connection.timeout.ms" => return self.set("database.connection.timeout", value),
            Ok(OptionSupport::Fixed | OptionSupport::Changeable) => {
                return refuse("is an option of single databases; set it there".into());
            }
            Ok(_) => self.warnings.extend(self.defaults.set(name, value)?),
            Err(_) => {
                let names = self.to_map();
                let near = edgelore::nearest_name(name, names.keys().copied())
                    .map_or(String::new(), |near| format!("; did you mean {near}?"));
                return refuse(format!("is unknown or not supported{near}"));
            }
        }
        Ok(())
    }

    /// All with their values.
    pub fn to_map(&self) -> BTreeMap<&'static str, String> {
        let inherited = OptionInfo::all().filter(|option| option.support == OptionSupport::Inherited);
        let inherited = inherited.map(|option| (option.name, self.defaults.get(option.name).unwrap_or_default()));
        KNOWN.iter().map(|(name, ..)| (*name, self.text(name).to_owned())).chain(inherited).collect()
    }

    /// The value of a known one.
    pub fn text(&self, name: &str) -> &str {
        let default = || {
            KNOWN
                .iter()
                .find(|(known, ..)| *known == name)
                .map(|(_, _, default, _)| *default)
                .expect("the property is in the table")
        };
        self.values.get(name).map_or_else(default, String::as_str)
    }

    /// The same for a number or a size.
    pub fn count(&self, name: &str) -> usize {
        self.text(name).parse().or_else(|_| edgelore::parse_size(self.text(name))).unwrap_or(usize::MAX)
    }

    /// The same for a duration, where zero is no limit.
    pub fn duration(&self, name: &str) -> Duration {
        const A_YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
        edgelore::parse_duration(self.text(name))
            .ok()
            .filter(|duration| !duration.is_zero())
            .map_or(A_YEAR, |duration| duration.min(A_YEAR))
    }
}

/// The entries of a Java properties file.
pub fn read_properties(path: &Path) -> Result<Vec<(String, String)>> {
    let name = path.display().to_string();
    parse_properties(&std::fs::read(path).map_err(|cause| Error::Input { name: name.clone(), cause })?, &name)
}

/// The same from its bytes. `name` is for messages.
pub fn parse_properties(bytes: &[u8], name: &str) -> Result<Vec<(String, String)>> {
    // Java's own default is Latin-1. A byte-order mark overrides either.
    let encoding = if std::str::from_utf8(bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    let (text, ..) = encoding.decode(bytes);
    let mut entries = Vec::new();
    java_properties::PropertiesIter::new_with_encoding(text.as_bytes(), encoding_rs::UTF_8)
        .read_into(|name, value| entries.push((name, value)))
        .or_else(|error| Code::BadOption.fail(format!("cannot read {name}: {error}")))?;
    Ok(entries)
}
