//! A permission: an action on a resource, in Stardog's words.

use std::fmt;
use std::str::FromStr;

use edgelore::Iri;
use serde::{Deserialize, Serialize};

use crate::{Result, SecurityError};

/// Stands for any name, graph, kind or action.
pub(crate) const ANY: &str = "*";
const DEFAULT_GRAPH: &str = "tag:stardog:api:context:default";
const NAMED_GRAPHS: &str = "tag:stardog:api:context:named";

macro_rules! words {
    ($(#[$doc:meta])* $type:ident $what:literal { $($(#[$variant_doc:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[expect(missing_docs, reason = "the names say it")]
        pub enum $type { $($(#[$variant_doc])* $variant,)* }

        impl $type {
            const EACH: &[Self] = &[$(Self::$variant),*];

            /// As it is written.
            pub fn word(self) -> &'static str {
                match self { $(Self::$variant => $word,)* }
            }
        }

        impl FromStr for $type {
            type Err = SecurityError;

            fn from_str(text: &str) -> Result<Self> {
                let is_it = |one: &&Self| one.word().eq_ignore_ascii_case(text) || **one == Self::All && text == ANY;
                let wrong = || format!("{text:?} is not {}; use one of {}", $what, [$($word),*].join(", "));
                Self::EACH.iter().find(is_it).copied().ok_or_else(|| SecurityError::Invalid(wrong()))
            }
        }
    };
}

words! {
    /// What is done.
    Action "an action" {
        Read = "read",
        Write = "write",
        Create = "create",
        Delete = "delete",
        Grant = "grant",
        Revoke = "revoke",
        Execute = "execute",
        All = "all",
    }
}

words! {
    /// The type of a resource.
    Kind "a supported type of resource" {
        Database = "db",
        Graph = "named-graph",
        /// A database's options and prefixes.
        Metadata = "metadata",
        /// A database's administration.
        Admin = "admin",
        Constraints = "icv-constraints",
        User = "user",
        Role = "role",
        StoredQuery = "stored-query",
        /// A task of the server as a whole.
        Server = "dbms-admin",
        VirtualGraph = "virtual-graph",
        DataSource = "data-source",
        All = "*",
    }
}

impl Action {
    /// The single actions that it stands for on a resource of that kind.
    pub(crate) fn singles(self, kind: Kind) -> impl Iterator<Item = Self> {
        let applies =
            move |one: Self| kind != Kind::Graph || !matches!(one, Self::Create | Self::Delete | Self::Execute);
        Self::EACH
            .iter()
            .copied()
            .filter(move |&one| one != Self::All && applies(one) && [one, Self::All].contains(&self))
    }

    pub(crate) fn bits(self, kind: Kind) -> u8 {
        self.singles(kind).fold(0, |bits, one| bits | 1 << one as u8)
    }
}

impl Kind {
    /// Those whose resources are named by a database.
    pub(crate) const OF_DATABASE: [Self; 5] =
        [Self::Database, Self::Graph, Self::Metadata, Self::Admin, Self::Constraints];
}

/// An action on a resource. In JSON it has the shape that Stardog gives it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Wire", into = "Wire")]
pub struct Permission {
    pub(crate) action: Action,
    pub(crate) kind: Kind,
    /// For a graph, its database.
    pub(crate) name: String,
    /// One graph, or all named ones. `None` is all graphs, or for another kind, nothing.
    pub(crate) graph: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Wire {
    action: String,
    resource_type: String,
    resource: Vec<String>,
}

impl Permission {
    /// For graphs, it is on all those of the database `name`.
    pub fn new(action: Action, kind: Kind, name: &str) -> Self {
        Self { action, kind, name: name.to_owned(), graph: None }
    }

    /// The same for each single kind that has its action.
    pub(crate) fn of_each_kind(&self) -> impl Iterator<Item = Self> {
        let kinds = Kind::EACH.iter().filter(|&&kind| kind != Kind::All && self.action.bits(kind) != 0);
        kinds.map(|&kind| Self { kind, ..self.clone() })
    }

    /// From an action and an object such as `db:sales` or `named-graph:sales\urn:plans`.
    pub fn parse(action: &str, object: &str) -> Result<Self> {
        let wrong = || SecurityError::Invalid(format!("{object:?} is not a resource; write it like db:sales or *:*"));
        let (kind, name) = object.split_once(':').or((object == ANY).then_some((ANY, ANY))).ok_or_else(wrong)?;
        Self::of_parts(action, kind, &[name.to_owned()])
    }

    /// From the three fields of the HTTP API.
    pub fn of_parts(action: &str, kind: &str, resource: &[String]) -> Result<Self> {
        let (action, kind, joined) = (action.parse::<Action>()?, kind.parse()?, resource.join("\\"));
        let invalid = |problem: &str| Err(SecurityError::Invalid(problem.into()));
        let (name, graph) = match joined.split_once('\\').filter(|_| kind == Kind::Graph) {
            _ if action.bits(kind) == 0 => return invalid("a graph can only be read, written, granted and revoked"),
            Some((name, graph)) => (name, graph_of(graph)?),
            None if kind == Kind::Graph && joined != ANY => {
                return invalid("a graph is named as named-graph:DB\\IRI; in a shell, quote it to keep the backslash");
            }
            None if resource.len() != 1 => return invalid("a permission is on one resource; give one name, or *"),
            None => (joined.as_str(), None),
        };
        if name.is_empty() || joined.len() > 4096 || name.contains(char::is_control) {
            return invalid("a resource's name has 1 to 4,096 bytes, and no control characters");
        } else if name != ANY && Kind::OF_DATABASE.contains(&kind) {
            edgelore::Home::check_name(name).map_err(|error| SecurityError::Invalid(error.to_string()))?;
        } else if name != ANY && name.contains(ANY) && matches!(kind, Kind::All | Kind::Server) {
            return invalid("* stands for a whole name, not for a part of one");
        }
        Ok(Self { action, kind, name: name.to_owned(), graph })
    }

    /// What it allows.
    pub fn action(&self) -> Action {
        self.action
    }

    /// Its resource, as [`Permission::parse`] reads it.
    pub fn object(&self) -> String {
        format!("{}:{}", self.kind.word(), self.resource().join("\\"))
    }

    fn resource(&self) -> Vec<String> {
        let all_graphs = (self.kind == Kind::Graph && self.name != ANY).then_some(ANY);
        std::iter::once(self.name.as_str()).chain(self.graph.as_deref().or(all_graphs)).map(str::to_owned).collect()
    }

    /// Whether its resource is that of `other`, or a wildcard for it.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        let covers_graph = |own: &str| {
            other.graph.as_deref().is_some_and(|graph| own == graph || own == NAMED_GRAPHS && graph != DEFAULT_GRAPH)
        };
        [other.kind, Kind::All].contains(&self.kind)
            && [&other.name, ANY].contains(&self.name.as_str())
            && self.graph.as_deref().is_none_or(covers_graph)
    }

    /// The actions that both allow on the resource of `other`, if this covers that.
    pub(crate) fn shared_bits(&self, other: &Self) -> u8 {
        if self.covers(other) { self.action.bits(other.kind) & other.action.bits(other.kind) } else { 0 }
    }
}

fn graph_of(text: &str) -> Result<Option<String>> {
    let bare = text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).unwrap_or(text);
    let word = bare.strip_prefix("tag:stardog:api:context:").or(bare.strip_prefix("stardog:context:")).unwrap_or(bare);
    Ok(Some(match word.to_lowercase().as_str() {
        ANY | "all" | "local" => return Ok(None),
        "default" => DEFAULT_GRAPH.into(),
        "named" => NAMED_GRAPHS.into(),
        _ if bare.ends_with(ANY) => {
            return Err(SecurityError::Invalid("* stands for all graphs, not for a part of an IRI".into()));
        }
        _ => {
            let wrong = |error| format!("a graph is a full IRI, default, named or *, and {error}");
            Iri::new(bare).map_err(|error| SecurityError::Invalid(wrong(error)))?.as_str().to_owned()
        }
    }))
}

impl fmt::Display for Permission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {}", self.action.word(), self.object())
    }
}

impl TryFrom<Wire> for Permission {
    type Error = SecurityError;

    fn try_from(wire: Wire) -> Result<Self> {
        Self::of_parts(&wire.action, &wire.resource_type, &wire.resource)
    }
}

impl From<Permission> for Wire {
    fn from(permission: Permission) -> Self {
        let (action, resource_type) = (permission.action.word().to_uppercase(), permission.kind.word().to_owned());
        Self { action, resource_type, resource: permission.resource() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn objects_are_read_in_all_their_spellings() {
        for (written, expected) in [
            ("*", Some("*:*")),
            ("DB:sales", Some("db:sales")),
            (r"named-graph:a\<urn:g>", Some(r"named-graph:a\urn:g")),
            (r"named-graph:a\DEFAULT", Some(r"named-graph:a\tag:stardog:api:context:default")),
            (r"named-graph:a\tag:stardog:api:context:local", Some(r"named-graph:a\*")),
            (r"named-graph:*\*", Some("named-graph:*")),
            (r"named-graph:*\urn:g", Some(r"named-graph:*\urn:g")),
            (r"named-graph:a\urn:team:*", None),
            ("named-graph:aurn:g", None),
            ("db:sales*", None),
            ("db:", None),
            ("table:a", None),
        ] {
            let permission = Permission::parse("read", written).ok();
            assert_eq!(permission.as_ref().map(Permission::object).as_deref(), expected, "{written}");
            assert_eq!(
                serde_json::from_value::<Option<Permission>>(serde_json::json!(permission)).unwrap(),
                permission
            );
        }
        assert!(Permission::parse("delete", r"named-graph:a\urn:g").is_err());
    }
}
