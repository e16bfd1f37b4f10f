//! Changing users, roles and permissions, and who may. No one can hand on a right that they lack.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use serde::Serialize;

use crate::register::{Account, check_name, not_found};
use crate::{ADMIN, Accounts, Action, Credentials, Kind, Permission, Principal, Proof, Register, Result};
use crate::{SecurityError, passwords};

/// Who gets or loses a permission.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Grantee {
    /// The user of that name.
    User(String),
    /// The role of that name.
    Role(String),
}

/// A change to the accounts. Its JSON is for the audit log, and leaves out passwords.
#[derive(Clone, Serialize)]
#[serde(rename_all = "kebab-case")]
#[expect(missing_docs, reason = "the names say it")]
pub enum AccountChange {
    AddUser {
        user: String,
        #[serde(skip)]
        password: String,
        superuser: bool,
    },
    RemoveUser {
        user: String,
    },
    /// `current` is checked when it is one's own. It may be left out by those who signed in with it.
    SetPassword {
        user: String,
        #[serde(skip)]
        password: String,
        #[serde(skip)]
        current: Option<String>,
    },
    SetEnabled {
        user: String,
        enabled: bool,
    },
    SetRoles {
        user: String,
        roles: BTreeSet<String>,
    },
    AssignRole {
        user: String,
        role: String,
    },
    UnassignRole {
        user: String,
        role: String,
    },
    AddRole {
        role: String,
    },
    /// `force` also takes it from the users who have it.
    RemoveRole {
        role: String,
        force: bool,
    },
    Grant {
        to: Grantee,
        permission: Permission,
    },
    /// Takes away all that `permission` covers.
    Revoke {
        from: Grantee,
        permission: Permission,
    },
}

impl Accounts {
    /// Makes a change if `by` may, and returns whether anything is different. It may block for a hash or a directory.
    pub fn apply(&self, by: &Principal, change: &AccountChange) -> Result<bool> {
        if let AccountChange::SetPassword { user, current, .. } = change {
            self.check_current_password(by, user, current.as_deref())?;
        }
        self.change(|register| {
            Editor { accounts: self, register, by: &self.renewed(by)? }.apply(change)?;
            let has_superuser = |all: &Register| all.users.values().any(|user| user.superuser && user.enabled);
            let before = &self.current().register;
            if has_superuser(before) && !has_superuser(register) {
                return Err(SecurityError::InUse(
                    "that is the last superuser who can sign in; add another first".into(),
                ));
            }
            Ok(register != before)
        })
    }

    fn check_current_password(&self, by: &Principal, user: &str, current: Option<&str>) -> Result {
        let is_needed = match by.proof {
            _ if by.name() != user || self.has_directory() => return Ok(()),
            Proof::Token(_) => true,
            Proof::Password => current.is_some(),
            _ => false,
        };
        let Some(current) = current.filter(|current| is_needed && !current.is_empty()) else {
            let advice = "sign in with the current password (-P), or over HTTP give it as current_password";
            let missing = || SecurityError::BadPassword(advice.into());
            return if is_needed { Err(missing()) } else { Ok(()) };
        };
        // A stolen token must not be a way to guess without the throttle.
        match self.sign_in(&Credentials::Password(user.into(), current.into()), Ipv4Addr::UNSPECIFIED.into()) {
            Err(SecurityError::Unauthenticated(_)) => Err(by.refusal("gave a wrong current password")),
            other => other.map(drop),
        }
    }
}

pub(crate) fn add_once(permissions: &mut Vec<Permission>, permission: Permission) {
    if !permissions.contains(&permission) {
        permissions.push(permission);
    }
}

/// Each step checks the right before it looks anything up, so that a refusal does not tell what exists.
struct Editor<'a> {
    accounts: &'a Accounts,
    register: &'a mut Register,
    by: &'a Principal,
}

impl Editor<'_> {
    fn apply(&mut self, change: &AccountChange) -> Result {
        use AccountChange::*;
        let by = self.by;
        match change {
            AddUser { .. } | RemoveUser { .. } | SetPassword { .. } | SetEnabled { .. }
                if self.accounts.has_directory() =>
            {
                Err(SecurityError::Unsupported("the users are those of the LDAP server; change them there".into()))
            }
            AddUser { user, password, superuser } => self.add_user(user, password, *superuser),
            RemoveUser { user } => {
                by.require(Action::Delete, Kind::User, user)?;
                self.register.users.remove(user).ok_or_else(|| not_found("User", user))?;
                self.register.forget(&[Kind::User], user);
                Ok(())
            }
            SetPassword { user, .. } if !by.speaks_for(user) => Err(by.refusal("may change only their own password")),
            SetPassword { user, password, .. } => {
                self.account(user)?;
                self.account(user)?.password_hash = Some(self.hash(password)?);
                Ok(())
            }
            SetEnabled { .. } if !by.is_superuser() => Err(by.refusal("is not a superuser")),
            SetEnabled { user, enabled } => self.account(user).map(|account| account.enabled = *enabled),
            SetRoles { user, roles } => self.set_roles(user, roles),
            AssignRole { user, role } => self.set_role(user, role, Action::Grant),
            UnassignRole { user, role } => self.set_role(user, role, Action::Revoke),
            AddRole { role } => {
                self.start_creating(Kind::Role, role)?;
                let exists = || SecurityError::Exists(format!("Role {role} already exists"));
                self.register.roles.insert(role.clone(), Vec::new()).map_or(Ok(()), |_| Err(exists()))
            }
            RemoveRole { role, force } => self.remove_role(role, *force),
            Grant { to, permission } => {
                self.check_may_hand_on(permission, Action::Grant)?;
                self.permissions(to).map(|held| add_once(held, permission.clone()))
            }
            Revoke { from, permission } => {
                self.check_may_hand_on(permission, Action::Revoke)?;
                revoke(by, self.permissions(from)?, permission)
            }
        }
    }

    fn hash(&self, password: &str) -> Result<String> {
        self.accounts.settings.passwords.check(password).and_then(|()| passwords::hash(password))
    }

    fn start_creating(&mut self, kind: Kind, name: &str) -> Result {
        use Action::{Create, Delete, Grant, Read, Revoke, Write};
        self.by.require(Create, kind, name)?;
        check_name(name)?;
        let permissions = [Delete, Write, Read, Grant, Revoke].map(|action| Permission::new(action, kind, name));
        self.accounts.reward(self.register, self.by, permissions.into_iter());
        Ok(())
    }

    fn add_user(&mut self, name: &str, password: &str, superuser: bool) -> Result {
        self.start_creating(Kind::User, name)?;
        if superuser && !self.by.is_superuser() {
            return Err(self.by.refusal("is not a superuser, and so cannot make one"));
        } else if self.register.users.contains_key(name) {
            return Err(SecurityError::Exists(format!("User {name} already exists")));
        } else if name == ADMIN && !superuser {
            return Err(SecurityError::Invalid(format!(
                "the home's owner acts as {ADMIN}, so that user must be a superuser"
            )));
        }
        self.register.users.insert(name.to_owned(), Account::new(name, superuser, Some(self.hash(password)?)));
        Ok(())
    }

    /// A user of a directory gets an account when they are first given something.
    fn account(&mut self, name: &str) -> Result<&mut Account> {
        let accounts = self.register.accounts_mut(self.accounts.has_directory());
        let name = match &self.accounts.settings.directory {
            _ if accounts.contains_key(name) => Some(name.to_owned()),
            Some(directory) => directory.find(name)?.map(|member| member.name),
            None => None,
        }
        .ok_or_else(|| not_found("User", name))?;
        Ok(accounts.entry(name).or_insert_with_key(|name| Account::new(name, false, None)))
    }

    fn permissions(&mut self, grantee: &Grantee) -> Result<&mut Vec<Permission>> {
        match grantee {
            Grantee::User(name) => self.account(name).map(|account| &mut account.permissions),
            Grantee::Role(name) => self.register.roles.get_mut(name).ok_or_else(|| not_found("Role", name)),
        }
    }

    fn check_may_hand_on(&self, permission: &Permission, action: Action) -> Result {
        self.by.require_held(&Permission { action, ..permission.clone() })?;
        self.by.require_held(permission)
    }

    fn set_role(&mut self, user: &str, role: &str, action: Action) -> Result {
        self.by.require(action, Kind::Role, role)?;
        // The message does not say which, as they may not be allowed to list them.
        if !self.register.role(role)?.iter().all(|permission| self.by.holds(permission)) {
            return Err(self.by.refusal(&format!("lacks some of the permissions of the role {role}")));
        }
        let roles = &mut self.account(user)?.roles;
        _ = if action == Action::Grant { roles.insert(role.to_owned()) } else { roles.remove(role) };
        Ok(())
    }

    fn set_roles(&mut self, user: &str, roles: &BTreeSet<String>) -> Result {
        // Whether it succeeds tells which roles they had.
        self.accounts.check_may_read_user(self.by, user)?;
        let before = self.account(user)?.roles.clone();
        roles.difference(&before).try_for_each(|role| self.set_role(user, role, Action::Grant))?;
        before.difference(roles).try_for_each(|role| self.set_role(user, role, Action::Revoke))
    }

    fn remove_role(&mut self, role: &str, force: bool) -> Result {
        self.by.require(Action::Delete, Kind::Role, role)?;
        let Register { users, directory_users, roles, .. } = self.register;
        roles.remove(role).ok_or_else(|| not_found("Role", role))?;
        let holders = users.values_mut().chain(directory_users.values_mut()).filter_map(|user| user.roles.take(role));
        if holders.count() > 0 && !force {
            return Err(SecurityError::InUse(format!(
                "users have the role {role}; take it from them, or remove it with force"
            )));
        }
        self.register.forget(&[Kind::Role], role);
        Ok(())
    }
}

fn revoke(by: &Principal, held: &mut Vec<Permission>, revoked: &Permission) -> Result {
    // Of `all`, the other actions stay.
    let rest = |one: &Permission| match revoked.shared_bits(one) {
        0 => vec![one.clone()],
        gone => {
            let others = one.action.singles(one.kind).filter(|action| action.bits(one.kind) & gone == 0);
            others.map(|action| Permission { action, ..one.clone() }).filter(|single| !held.contains(single)).collect()
        }
    };
    let kept: Vec<_> = held.iter().flat_map(rest).collect();
    if let Some(wider) = kept.iter().find(|one| one.shared_bits(revoked) != 0) {
        let which = if by.holds(wider) { format!("the wider permission {wider}") } else { "a wider permission".into() };
        let problem = format!("that is held through {which}; revoke that, and grant what should stay");
        return Err(SecurityError::Invalid(problem));
    }
    *held = kept;
    Ok(())
}
