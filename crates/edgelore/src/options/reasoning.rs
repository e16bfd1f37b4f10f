//! The options of reasoning.

use std::collections::BTreeMap;

use edgelore_model::Iri;
use edgelore_model::vocab::stardog;
use edgelore_reason::{Profile, SameAs, Settings};

use super::table::{ACTIVE_GRAPHS, REASONING_TYPE, RULE_LIMIT, SCHEMA_GRAPHS, SCHEMAS};
use super::{DatabaseOptions, refusal};
use crate::environment::Environment;
use crate::{Error, Result};

/// The name of the schema in `reasoning.schema.graphs`.
pub(crate) const DEFAULT: &str = "default";

pub(super) fn items(list: &str) -> impl Iterator<Item = &str> {
    list.split([',', ' ', '\n']).filter(|item| !item.is_empty())
}

pub(super) fn graph(text: &str, options: &DatabaseOptions) -> Option<Iri> {
    let special = match text.to_ascii_lowercase().as_str() {
        "*" | "all" => stardog::CONTEXT_ALL,
        "default" => stardog::CONTEXT_DEFAULT,
        "named" => stardog::CONTEXT_NAMED,
        _ => {
            return options
                .parse_term(text)
                .ok()
                .and_then(|term| term.as_iri().cloned())
                .or_else(|| Iri::new(text).ok());
        }
    };
    Some(Iri::new_unchecked(special))
}

/// What the kind of an option does not say.
pub(super) fn check(name: &str, value: &str) -> Result<()> {
    let is_graph = |text| graph(text, &DatabaseOptions::new()).is_some();
    let is_name = |text: &str| {
        !text.is_empty() && text != DEFAULT && text.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c))
    };
    let problem = match name {
        ACTIVE_GRAPHS if items(value).next().is_none() => "must name at least one graph",
        SCHEMA_GRAPHS | ACTIVE_GRAPHS if !items(value).all(is_graph) => {
            "must list IRIs, default, named or *, with commas between them"
        }
        SCHEMAS
            if !items(value)
                .all(|item| item.split_once('=').is_some_and(|(name, it)| is_name(name) && is_graph(it))) =>
        {
            "must list pairs such as people=urn:graph, with commas between them; a name has letters, digits, '_', '-' and '.', and is not default"
        }
        RULE_LIMIT if !value.parse::<u64>().is_ok_and(|limit| limit > 0) => "must be a whole number above 0",
        _ => return Ok(()),
    };
    Err(refusal(name, problem))
}

impl DatabaseOptions {
    /// The graphs of each reasoning schema by its name, `default` among them.
    pub fn reasoning_schemas(&self) -> BTreeMap<String, Vec<Iri>> {
        let graphs = items(self.value(SCHEMA_GRAPHS)).filter_map(|text| graph(text, self)).collect();
        let mut schemas = BTreeMap::from([(DEFAULT.to_owned(), graphs)]);
        for (name, text) in items(self.value(SCHEMAS)).filter_map(|item| item.split_once('=')) {
            schemas.entry(name.to_owned()).or_insert_with(Vec::new).extend(graph(text, self));
        }
        schemas
    }

    pub(crate) fn reasons(&self) -> bool {
        !self.is(REASONING_TYPE, "NONE")
    }
}

impl Environment {
    pub(crate) fn reasoning_settings(&self, schema: &str) -> Result<Settings> {
        let (options, mut schemas) = (&self.options, self.options.reasoning_schemas());
        let schema_graphs = schemas.remove(schema).ok_or_else(|| {
            let known = schemas.into_keys().collect::<Vec<_>>().join(", ");
            Error::Invalid(format!("there is no reasoning schema {schema:?}; there are: {known}"))
        })?;
        let profiles = [
            ("NONE", Profile::None),
            ("RDFS", Profile::Rdfs),
            ("QL", Profile::Ql),
            ("RL", Profile::Rl),
            ("EL", Profile::El),
            ("DL", Profile::Dl),
        ];
        let modes = [("ON", SameAs::On), ("FULL", SameAs::Full)].into_iter().filter(|_| options.reasons());
        Ok(Settings {
            profile: profiles
                .into_iter()
                .find(|(name, _)| options.is(REASONING_TYPE, name))
                .map_or(Profile::Sl, |(_, it)| it),
            same_as: modes
                .into_iter()
                .find(|(name, _)| options.is("reasoning.sameas", name))
                .map_or(SameAs::Off, |(_, it)| it),
            approximates: options.is_on("reasoning.approximate"),
            allows_punning: options.is_on("reasoning.punning.enabled"),
            schema_graphs,
            rule_limit: options.value(RULE_LIMIT).parse().unwrap_or(u64::MAX),
            memory: self.host.memory.share(options.size("reasoning.memory.limit")),
            parsing: options.parse_options(),
            registry: self.registry.clone(),
        })
    }
}
