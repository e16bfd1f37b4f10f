//! Users and their passwords in an LDAP server. Roles and permissions stay in the register.

mod names;
#[cfg_attr(not(feature = "ldap"), path = "absent.rs")]
mod session;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::time::Duration;

use self::names::Template;
use self::session::Session;
use crate::register::is_possible_name;
use crate::{Result, SecurityError};

/// Where the users are. The properties `ldap.*` give each field.
pub struct DirectorySettings {
    /// `ldap://` or `ldaps://`, a host and perhaps a port.
    pub url: String,
    /// Whether a connection to `ldap://` must switch to TLS.
    pub starts_tls: bool,
    /// The authorities to trust, in place of the system's.
    pub ca_file: Option<PathBuf>,
    /// The DN and password of an account that can read the groups and the users' entries.
    pub reader: (String, String),
    /// A user's DN, with `{0}` for the name.
    pub user_template: String,
    /// The DN under which the groups lie.
    pub group_base: String,
    /// The `cn` of the group of users, and of that of superusers.
    pub groups: [String; 2],
    /// How long what it said of a user holds.
    pub cache_lifetime: Duration,
    /// How long it may take to answer.
    pub timeout: Duration,
}

/// An LDAP server.
pub struct Directory {
    settings: DirectorySettings,
    template: Template,
}

/// A user who is in one of the groups.
#[derive(Clone)]
pub(crate) struct Member {
    /// As their entry spells it.
    pub name: String,
    pub is_superuser: bool,
}

impl Directory {
    /// Checks the settings, without connecting.
    pub fn new(settings: DirectorySettings) -> Result<Self> {
        session::check_available()?;
        let is_plain = |url: &url::Url| url.username().is_empty() && url.password().is_none() && url.path().len() <= 1;
        let url = url::Url::parse(&settings.url).ok().filter(|url| url.has_host() && is_plain(url));
        if !url.is_some_and(|url| ["ldap", "ldaps"].contains(&url.scheme())) {
            return Err(SecurityError::Invalid(
                "ldap.provider.url must be like ldap://host:389 or ldaps://host".into(),
            ));
        }
        Ok(Self { template: Template::parse(&settings.user_template)?, settings })
    }

    pub(crate) fn cache_lifetime(&self) -> Duration {
        self.settings.cache_lifetime
    }

    /// Runs `work` on a new connection, as the reading account.
    fn ask<T>(&self, work: impl FnOnce(&mut Session) -> Result<T>) -> Result<T> {
        let ask = || {
            let (mut session, (reader, password)) = (Session::open(&self.settings)?, &self.settings.reader);
            if !session.bind(reader, password)? {
                return Err(SecurityError::Directory("it refuses ldap.security.principal with its credentials".into()));
            }
            work(&mut session)
        };
        ask().inspect_err(|error| {
            if let SecurityError::Directory(detail) = error {
                tracing::error!(url = self.settings.url, detail, "cannot use the LDAP server");
            }
        })
    }

    /// The members of a group, or `None` if there is no such group; if `having`, none such with that member.
    fn group(&self, session: &mut Session, cn: &str, having: Option<&str>) -> Result<Option<Vec<String>>> {
        let member = having.map_or(String::new(), |dn| format!("(member={})", names::escape(dn)));
        let filter = format!("(&(objectClass=groupOfNames)(cn={}){member})", names::escape(cn));
        session.search(&self.settings.group_base, &filter, having.is_none().then_some("member"))
    }

    fn find_in(&self, session: &mut Session, name: &str) -> Result<Option<Member>> {
        let dn = self.template.dn(name);
        let mut is_in = |cn| self.group(session, cn, Some(&dn)).map(|group| group.is_some());
        let [users, superusers] = &self.settings.groups;
        let is_superuser = is_in(superusers)?;
        if !is_superuser && !is_in(users)? {
            return Ok(None);
        }
        // The server matches names loosely, and each spelling must not be a user of its own here.
        let name = session.spelling(&dn)?.and_then(|dn| self.template.name(&dn)).filter(|name| is_possible_name(name));
        Ok(name.map(|name| Member { name, is_superuser }))
    }

    pub(crate) fn find(&self, name: &str) -> Result<Option<Member>> {
        if is_possible_name(name) { self.ask(|session| self.find_in(session, name)) } else { Ok(None) }
    }

    /// The user, if they are in a group and that is their password.
    pub(crate) fn sign_in(&self, name: &str, password: &str) -> Result<Option<Member>> {
        self.ask(|session| {
            let member = self.find_in(session, name)?;
            // Those outside the groups are not tried, so that this is no way to guess at or lock their accounts.
            let is_right = member.is_some() && session.bind(&self.template.dn(name), password)?;
            Ok(member.filter(|_| is_right))
        })
    }

    /// Fails if a group is missing, which would otherwise look as if all its members had left.
    fn members_in(&self, session: &mut Session) -> Result<Vec<Member>> {
        let mut members = BTreeMap::new();
        for (cn, is_superuser) in self.settings.groups.iter().zip([false, true]) {
            let missing = || SecurityError::Directory(format!("it shows no groupOfNames with the cn {cn} and members"));
            let dns = self.group(session, cn, None)?.filter(|dns| !dns.is_empty()).ok_or_else(missing)?;
            let names = dns.iter().filter_map(|dn| self.template.name(dn));
            members.extend(names.map(|name| (name.to_lowercase(), Member { name, is_superuser })));
        }
        Ok(members.into_values().collect())
    }

    pub(crate) fn members(&self) -> Result<Vec<Member>> {
        self.ask(|session| self.members_in(session))
    }

    /// Those of `names` who are in neither group.
    pub(crate) fn departed(&self, names: BTreeSet<String>) -> Result<Vec<String>> {
        self.ask(|session| {
            let mut any_present = false;
            for member in self.members_in(session)? {
                any_present = any_present || self.find_in(session, &member.name)?.is_some();
            }
            if !any_present {
                return Err(SecurityError::Directory(
                    "it shows no member whose entry fits ldap.user.dn.template".into(),
                ));
            }
            let departed =
                |name: String| self.find_in(session, &name).map(|found| found.is_none().then_some(name)).transpose();
            names.into_iter().filter_map(departed).collect()
        })
    }
}
