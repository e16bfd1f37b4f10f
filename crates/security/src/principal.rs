//! Someone who has signed in, and what they may do.

use std::collections::HashMap;
use std::sync::Arc;

use edgelore::{GraphRights, GraphSet, Iri};
use parking_lot::Mutex;

use crate::accounts::Current;
use crate::permission::ANY;
use crate::{Action, Kind, Permission, Result, SecurityError};

/// A user, with their rights as of signing in. It serves one request.
#[derive(Clone)]
pub struct Principal {
    pub(crate) rights: Arc<Rights>,
    pub(crate) proof: Proof,
    /// The accounts as they were then.
    pub(crate) basis: Arc<Current>,
}

/// How a user signed in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Proof {
    /// By being able to read the home.
    Home,
    /// Not at all, as security is off.
    Open,
    /// Not at all, to read what is public.
    Anonymous,
    /// By their password.
    Password,
    /// By a token that expires then.
    Token(jiff::Timestamp),
    /// This superuser acts as them.
    RunAs(String),
}

/// A user's own permissions and those of their roles. They are shared by requests until any account changes.
pub(crate) struct Rights {
    pub name: String,
    pub is_superuser: bool,
    /// Each list is short, however many graphs and databases there are permissions for.
    by_name: HashMap<String, Vec<Permission>>,
    single_graphs: Vec<Permission>,
    graphs_by_database: Mutex<HashMap<String, GraphRights>>,
}

impl Rights {
    pub fn new(name: &str, is_superuser: bool, permissions: impl Iterator<Item = Permission>) -> Arc<Self> {
        let (mut by_name, mut single_graphs) = (HashMap::<_, Vec<_>>::new(), Vec::new());
        for permission in permissions {
            match permission.graph {
                Some(_) => single_graphs.push(permission),
                None => by_name.entry(permission.name.clone()).or_default().push(permission),
            }
        }
        let (name, graphs_by_database) = (name.to_owned(), Mutex::default());
        Arc::new(Self { name, is_superuser, by_name, single_graphs, graphs_by_database })
    }

    /// The actions that are allowed on a resource; for graphs, on all of a database's.
    fn bits(&self, kind: Kind, name: &str) -> u8 {
        if self.is_superuser {
            return u8::MAX;
        }
        let on_it = [name, ANY].into_iter().filter_map(|name| self.by_name.get(name)).flatten();
        let of_kind = on_it.filter(|permission| [kind, Kind::All].contains(&permission.kind));
        of_kind.fold(0, |bits, permission| bits | permission.action.bits(kind))
    }
}

impl Principal {
    /// The user's name. Those who have no account have a colon in it, as no account's may.
    pub fn name(&self) -> &str {
        &self.rights.name
    }

    /// How they signed in.
    pub fn proof(&self) -> &Proof {
        &self.proof
    }

    /// Whether they may do everything.
    pub fn is_superuser(&self) -> bool {
        self.rights.is_superuser
    }

    /// Whether they are that user, or a superuser.
    pub fn speaks_for(&self, user: &str) -> bool {
        self.is_superuser() || self.name() == user && self.proof != Proof::Anonymous
    }

    /// Whether they may do `action` to a resource; for graphs, to all those of the database `name`.
    pub fn may(&self, action: Action, kind: Kind, name: &str) -> bool {
        action.bits(kind) & !self.rights.bits(kind, name) == 0
    }

    /// The same as a result.
    pub fn require(&self, action: Action, kind: Kind, name: &str) -> Result {
        if self.may(action, kind, name) { Ok(()) } else { Err(self.lacks(&Permission::new(action, kind, name))) }
    }

    /// Whether their permissions add up to `wanted`.
    pub fn holds(&self, wanted: &Permission) -> bool {
        let on_graph = self.rights.single_graphs.iter().fold(0, |bits, held| bits | held.shared_bits(wanted));
        wanted.action.bits(wanted.kind) & !(on_graph | self.rights.bits(wanted.kind, &wanted.name)) == 0
    }

    pub(crate) fn require_held(&self, wanted: &Permission) -> Result {
        if self.holds(wanted) { Ok(()) } else { Err(self.lacks(wanted)) }
    }

    /// Whether they may do anything at all to a resource.
    pub(crate) fn has_any(&self, kind: Kind, name: &str) -> bool {
        self.rights.bits(kind, name) & !Action::Create.bits(kind) != 0
    }

    /// Whether they may create a resource of that kind under some name.
    pub fn may_create_any(&self, kind: Kind) -> bool {
        self.is_superuser() || self.rights.by_name.keys().any(|name| self.may(Action::Create, kind, name))
    }

    /// Whether they may know of a database: they may use, drop or administer it, or read or change its options.
    pub fn knows_database(&self, name: &str) -> bool {
        Kind::OF_DATABASE.iter().any(|&kind| kind != Kind::Graph && self.has_any(kind, name))
    }

    /// The refusal for a permission that they lack.
    pub fn lacks(&self, permission: &Permission) -> SecurityError {
        self.refusal(&format!("lacks the permission {}", permission.to_string().replace(char::is_control, " ")))
    }

    /// A refusal that says `why` of them. Someone who has not signed in is asked to.
    pub fn refusal(&self, why: &str) -> SecurityError {
        match self.proof {
            Proof::Anonymous => SecurityError::Unauthenticated("Authentication is required: this is not public".into()),
            _ => SecurityError::Forbidden(format!("Permission denied: the user {} {why}", self.name())),
        }
    }

    /// The graphs of a database that they may read and write. Each needs a permission of its own if `is_secured`.
    pub fn graph_rights(&self, database: &str, is_secured: bool) -> GraphRights {
        let graphs = |action: Action| {
            if !self.may(action, Kind::Database, database) {
                return GraphSet::default();
            } else if !is_secured || self.may(action, Kind::Graph, database) {
                return GraphSet::all();
            }
            let applies = |held: &&Permission| {
                [database, ANY].contains(&held.name.as_str()) && [action, Action::All].contains(&held.action)
            };
            let names = self.rights.single_graphs.iter().filter(applies).filter_map(|held| held.graph.as_deref());
            GraphSet::of(names.map(Iri::new_unchecked))
        };
        let make = || GraphRights::new(graphs(Action::Read), graphs(Action::Write));
        if !is_secured {
            return make();
        }
        self.rights.graphs_by_database.lock().entry(database.to_owned()).or_insert_with(make).clone()
    }
}
