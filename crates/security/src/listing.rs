//! Users and roles as each user may see them.

use serde::{Deserialize, Serialize};

use crate::directory::Member;
use crate::permission::ANY;
use crate::register::not_found;
use crate::{Accounts, Action, Kind, Permission, Principal, Register, Result};

/// A user, with the field names of Stardog's API. What the asker may not see is left out.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UserInfo {
    /// Their name.
    pub username: String,
    /// Whether they can sign in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub enabled: Option<bool>,
    /// Whether they may do everything.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub superuser: Option<bool>,
    /// Their roles.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub roles: Option<Vec<String>>,
    /// All that they have.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub permissions: Option<Vec<Held>>,
}

/// A user's permission.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Held {
    /// What it is.
    #[serde(flatten)]
    pub permission: Permission,
    /// Whether it was granted to them, rather than to a role or to all superusers.
    pub explicit: bool,
}

/// A role, in the same way.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RoleInfo {
    /// Its name.
    pub rolename: String,
    /// What it gives.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub permissions: Option<Vec<Permission>>,
}

impl Accounts {
    /// Fails unless the asker may learn whether a user is enabled, is a superuser, and has which roles.
    pub fn check_may_read_user(&self, by: &Principal, name: &str) -> Result {
        if by.speaks_for(name) { Ok(()) } else { by.require(Action::Read, Kind::User, name) }
    }

    fn describe(&self, register: &Register, by: &Principal, member: Member) -> UserInfo {
        let (account, is_readable) =
            (self.account(register, &member.name), self.check_may_read_user(by, &member.name).is_ok());
        let permissions = by.speaks_for(&member.name).then(|| {
            let mut all = account.permissions.clone();
            let everything = member.is_superuser.then(|| Permission::new(Action::All, Kind::All, ANY));
            let others = register.permissions_of_roles(&account).cloned().chain(everything);
            others.for_each(|permission| crate::changes::add_once(&mut all, permission));
            let held = |(at, permission)| Held { permission, explicit: at < account.permissions.len() };
            all.into_iter().enumerate().map(held).collect()
        });
        UserInfo {
            username: member.name,
            enabled: is_readable.then_some(account.enabled),
            superuser: is_readable.then_some(member.is_superuser),
            roles: is_readable.then(|| account.roles.into_iter().collect()),
            permissions,
        }
    }

    /// The asker, and the users on whom they have any permission.
    pub fn users(&self, by: &Principal) -> Result<Vec<UserInfo>> {
        let register = &self.current().register;
        let own =
            || register.users.iter().map(|(name, user)| Member { name: name.clone(), is_superuser: user.superuser });
        let members = self.settings.directory.as_ref().map_or_else(|| Ok(own().collect()), |all| all.members())?;
        let visible = members.into_iter().filter(|one| by.speaks_for(&one.name) || by.has_any(Kind::User, &one.name));
        Ok(visible.map(|member| self.describe(register, by, member)).collect())
    }

    /// One of those.
    pub fn user(&self, by: &Principal, name: &str) -> Result<UserInfo> {
        if !by.has_any(Kind::User, name) {
            self.check_may_read_user(by, name)?;
        }
        let register = &self.current().register;
        let own = || register.users.get(name).map(|user| Member { name: name.into(), is_superuser: user.superuser });
        let member = self.settings.directory.as_ref().map_or_else(|| Ok(own()), |directory| directory.find(name))?;
        Ok(self.describe(register, by, member.ok_or_else(|| not_found("User", name))?))
    }

    fn is_assigned(&self, register: &Register, by: &Principal, role: &str) -> bool {
        register.accounts(self.has_directory()).get(by.name()).is_some_and(|account| account.roles.contains(role))
    }

    /// The roles that the asker has, or has any permission on.
    pub fn roles(&self, by: &Principal) -> Vec<RoleInfo> {
        let register = &self.current().register;
        let describe = |(name, permissions): (&String, &Vec<Permission>)| {
            let is_open = by.is_superuser() || self.is_assigned(register, by, name);
            let role = || RoleInfo { rolename: name.clone(), permissions: is_open.then(|| permissions.clone()) };
            (is_open || by.has_any(Kind::Role, name)).then(role)
        };
        register.roles.iter().filter_map(describe).collect()
    }

    /// What a role gives, for those who have it.
    pub fn role_permissions(&self, by: &Principal, role: &str) -> Result<Vec<Permission>> {
        let register = &self.current().register;
        if !by.is_superuser() && !self.is_assigned(register, by, role) {
            return Err(by.refusal("may list only the permissions of their own roles"));
        }
        register.role(role).cloned()
    }

    /// Those who have a role, as far as the asker may read them.
    pub fn role_users(&self, by: &Principal, role: &str) -> Result<Vec<String>> {
        let register = &self.current().register;
        if !self.is_assigned(register, by, role) && !by.has_any(Kind::Role, role) {
            by.require(Action::Read, Kind::Role, role)?;
        }
        register.role(role)?;
        let holders = register.accounts(self.has_directory()).iter().filter(|(_, user)| user.roles.contains(role));
        Ok(holders.map(|(name, _)| name.clone()).filter(|name| self.check_may_read_user(by, name).is_ok()).collect())
    }
}
