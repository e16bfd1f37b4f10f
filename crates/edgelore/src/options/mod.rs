//! A database's options: checked as they are set, stored beside its data, and turned into what the other crates take.

mod table;
mod values;

use std::collections::BTreeMap;
use std::time::Duration;

use edgelore_engine::Describe;
use edgelore_model::lexical::nearest;
use edgelore_model::{Prefixes, Reading};
use edgelore_store::vfs::Folder;
use edgelore_store::{Rules, StoreError};
use edgelore_syntax::results::{ResultStyle, TripleEncoding};
use serde_json::{Value, json};

use self::table::{CONFLICTS, INERT, NAME, NAMESPACES, UNIMPLEMENTED, UNIMPLEMENTED_FAMILIES, WORKING};
pub(crate) use self::values::check_prefix;
pub use self::values::parse_duration;
use crate::{Error, Result};

const FILE: &str = "options.json";

/// Options by Stardog's names, such as `edge.properties`. `docs/options.md` lists them.
///
/// ```
/// use edgelore::{DatabaseOptions, Reading};
///
/// let options = DatabaseOptions::new().with("rdf.version", "1.2")?;
/// assert_eq!(options.reading(), Reading::Rdf12);
/// assert_eq!(options.get("query.timeout")?, "5m");
/// assert!(options.with("edge.property", "true").unwrap_err().to_string().contains("edge.properties"));
/// # Ok::<(), edgelore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DatabaseOptions {
    /// Those that were set, normalised.
    values: BTreeMap<String, String>,
    pub(crate) prefixes: Prefixes,
}

impl Default for DatabaseOptions {
    fn default() -> Self {
        Self { values: BTreeMap::new(), prefixes: Prefixes::standard() }
    }
}

fn refusal(name: &str, problem: impl Into<String>) -> Error {
    Error::Option { name: name.to_owned(), problem: problem.into() }
}

fn unknown(name: &str) -> Error {
    let known = WORKING
        .iter()
        .map(|option| option.name)
        .chain(UNIMPLEMENTED.iter().map(|(name, _)| *name))
        .chain(INERT.iter().copied());
    match nearest(name, known) {
        Some(near) if strays_little(name, near) => refusal(name, format!("is unknown; did you mean {near}?")),
        _ if UNIMPLEMENTED_FAMILIES.iter().any(|family| name.starts_with(family)) => {
            refusal(name, "is not supported; leave it out")
        }
        _ => refusal(name, "is unknown; `metadata get` lists the options"),
    }
}

/// Within a family that is not implemented, a name is more likely another member than a misspelling.
fn strays_little(name: &str, near: &str) -> bool {
    name.len().abs_diff(near.len()) <= 2 || !UNIMPLEMENTED_FAMILIES.iter().any(|family| name.starts_with(family))
}

impl DatabaseOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// These options with one more set.
    pub fn with(mut self, name: &str, value: &str) -> Result<Self> {
        self.set(name, value).map(|_| self)
    }

    /// Sets an option. For one that only tunes Stardog's internals it returns a warning that it does nothing.
    pub fn set(&mut self, name: &str, value: &str) -> Result<Option<String>> {
        let (name, value) = (name.trim(), value.trim());
        if name == NAMESPACES {
            self.prefixes =
                values::parse_prefixes(value).map_err(|error| refusal(name, format!("is wrong: {error}")))?;
        } else if let Some(option) = WORKING.iter().find(|option| option.name == name) {
            let value = option
                .kind
                .normalise(value)
                .map_err(|expected| refusal(name, format!("must be {expected}, not {value:?}")))?;
            let mut changed = self.clone();
            changed.values.insert(name.to_owned(), value);
            *self = changed.consistent()?;
        } else if INERT.contains(&name) {
            self.values.insert(name.to_owned(), value.to_owned());
            return Ok(Some(format!("the option {name} only tunes Stardog's internals, and has no effect here")));
        } else {
            let (_, only) = UNIMPLEMENTED.iter().find(|(known, _)| *known == name).ok_or_else(|| unknown(name))?;
            if !only.eq_ignore_ascii_case(value) {
                return Err(refusal(
                    name,
                    format!("is not supported with the value {value:?}; leave it out, or set it to {only:?}"),
                ));
            }
        }
        Ok(None)
    }

    fn consistent(self) -> Result<Self> {
        match self.is_on("edge.properties") {
            true if self.value("rdf.version") == "1.2" => Err(refusal(
                "edge.properties",
                "cannot be combined with rdf.version=1.2: each gives << >> its own meaning; choose one",
            )),
            true if self.value(CONFLICTS) != "ABORT_ON_CONFLICT" => Err(refusal(
                CONFLICTS,
                "must be ABORT_ON_CONFLICT with edge.properties, or properties could outlive their edges",
            )),
            _ => Ok(self),
        }
    }

    /// The value of an option, set or by default.
    pub fn get(&self, name: &str) -> Result<String> {
        if name == NAMESPACES {
            return Ok(self
                .prefixes
                .iter()
                .map(|(name, namespace)| format!("{name}={namespace}"))
                .collect::<Vec<_>>()
                .join(","));
        }
        match UNIMPLEMENTED.iter().find(|(known, _)| *known == name) {
            Some((_, only)) => Ok((*only).to_owned()),
            None if INERT.contains(&name) || WORKING.iter().any(|option| option.name == name) => {
                Ok(self.value(name).to_owned())
            }
            None => Err(unknown(name)),
        }
    }

    /// The options that work, and any others that were set, with their values.
    pub fn to_map(&self) -> BTreeMap<String, String> {
        let names = WORKING.iter().map(|option| option.name).chain(self.values.keys().map(String::as_str));
        names.filter_map(|name| Some((name.to_owned(), self.get(name).ok()?))).collect()
    }

    /// What `<< s p o >>` means.
    pub fn reading(&self) -> Reading {
        match (self.is_on("edge.properties"), self.value("rdf.version")) {
            (true, _) => Reading::EdgeProperties,
            (_, "1.2") => Reading::Rdf12,
            _ => Reading::Star,
        }
    }

    /// The prefixes that queries and Turtle need not declare.
    pub fn prefixes(&self) -> &Prefixes {
        &self.prefixes
    }

    fn value(&self, name: &str) -> &str {
        match (self.values.get(name), name) {
            (Some(value), _) => value,
            (None, CONFLICTS) if self.is_on("edge.properties") => "ABORT_ON_CONFLICT",
            (None, "results.triple.encoding") if self.is_on("edge.properties") => "stardog",
            (None, "query.update.timeout") => self.value("query.timeout"),
            (None, _) => WORKING.iter().find(|option| option.name == name).map_or("", |option| option.default),
        }
    }

    pub(crate) fn is_on(&self, name: &str) -> bool {
        self.value(name) == "true"
    }

    pub(crate) fn duration(&self, name: &str) -> Duration {
        parse_duration(self.value(name)).unwrap_or_default()
    }

    pub(crate) fn size(&self, name: &str) -> usize {
        values::parse_size(self.value(name)).unwrap_or(usize::MAX)
    }

    pub(crate) fn name(&self) -> &str {
        self.value(NAME)
    }

    pub(crate) fn rules(&self) -> Rules {
        Rules {
            reading: self.reading(),
            strict_literals: self.is_on("strict.parsing"),
            canonical_literals: self.is_on("index.literals.canonical"),
            abort_on_conflict: self.value(CONFLICTS) == "ABORT_ON_CONFLICT",
        }
    }

    pub(crate) fn describe(&self) -> Describe {
        match self.value("query.describe.strategy") {
            "cbd" => Describe::Cbd,
            "bidirectional" => Describe::Bidirectional,
            _ => Describe::Outgoing,
        }
    }

    pub(crate) fn result_style(&self, prefixes: Prefixes) -> ResultStyle {
        let triples =
            if self.value("results.triple.encoding") == "w3c" { TripleEncoding::W3c } else { TripleEncoding::Stardog };
        ResultStyle {
            reading: self.reading(),
            triples,
            prefixes,
            escapes_formulas: self.is_on("results.csv.escape.formulas"),
        }
    }

    /// The options of a new database. The fixed ones are spelled out, so that no later default can change them.
    pub(crate) fn for_creation(&self, name: &str) -> Self {
        let mut options = self.clone();
        let fixed = WORKING.iter().filter(|option| option.is_fixed);
        options.values.extend(fixed.map(|option| (option.name.to_owned(), self.value(option.name).to_owned())));
        options.values.insert(NAME.to_owned(), name.to_owned());
        options
    }

    /// Like [`DatabaseOptions::set`], for a database that exists.
    pub(crate) fn change(&mut self, name: &str, value: &str) -> Result<Option<String>> {
        let fixed = WORKING.iter().find(|option| option.is_fixed && option.name == name.trim());
        if fixed.is_some_and(|option| !self.value(option.name).eq_ignore_ascii_case(value.trim())) {
            return Err(refusal(
                name,
                "can only be set at creation; export the data, and create a new database with it",
            ));
        }
        if fixed.is_some() { Ok(None) } else { self.set(name, value) }
    }

    pub(crate) fn save(&self, folder: &Folder) -> Result<()> {
        let document = json!({ "options": self.values, "prefixes": self.prefixes.iter().collect::<BTreeMap<_, _>>() });
        Ok(folder.replace(FILE, format!("{document:#}\n").as_bytes())?)
    }

    pub(crate) fn read(folder: &Folder) -> Result<Self> {
        let damage = |detail: String| Error::from(StoreError::Corrupt { path: folder.path().join(FILE), detail });
        let document: Value = serde_json::from_slice(&folder.read(FILE)?).map_err(|error| damage(error.to_string()))?;
        let section = |name: &str| {
            serde_json::from_value::<BTreeMap<String, String>>(document[name].clone())
                .map_err(|error| damage(error.to_string()))
        };
        let mut options = Self { values: BTreeMap::new(), prefixes: Prefixes::new() };
        for (name, value) in section("options")? {
            options.set(&name, &value).map_err(|error| damage(error.to_string()))?;
        }
        section("prefixes")?.into_iter().for_each(|(name, namespace)| options.prefixes.insert(name, namespace));
        Ok(options)
    }
}
