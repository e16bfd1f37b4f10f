//! The request for each change to the accounts.

use edgelore_security::{AccountChange, Grantee};
use serde_json::{Value, json};

use crate::requests::segment;

/// Its method, path and body.
pub fn request(change: &AccountChange) -> (&'static str, String, Option<Value>) {
    use AccountChange::*;
    let of_user = |user: &str, rest: &str| format!("/admin/users/{}{rest}", segment(user));
    let permissions = |grantee: &Grantee| match grantee {
        Grantee::User(name) => format!("/admin/permissions/user/{}", segment(name)),
        Grantee::Role(name) => format!("/admin/permissions/role/{}", segment(name)),
    };
    let (method, path, body) = match change {
        AddUser { user, password, superuser } => {
            ("POST", "/admin/users".into(), json!({ "username": user, "password": password, "superuser": superuser }))
        }
        RemoveUser { user } => ("DELETE", of_user(user, ""), Value::Null),
        SetPassword { user, password, current } => {
            ("PUT", of_user(user, "/pwd"), json!({ "password": password, "current_password": current }))
        }
        SetEnabled { user, enabled } => ("PUT", of_user(user, "/enabled"), json!({ "enabled": enabled })),
        SetRoles { user, roles } => ("PUT", of_user(user, "/roles"), json!({ "roles": roles })),
        AssignRole { user, role } => ("POST", of_user(user, "/roles"), json!({ "rolename": role })),
        UnassignRole { user, role } => ("DELETE", of_user(user, &format!("/roles/{}", segment(role))), Value::Null),
        AddRole { role } => ("POST", "/admin/roles".into(), json!({ "rolename": role })),
        RemoveRole { role, force } => ("DELETE", format!("/admin/roles/{}?force={force}", segment(role)), Value::Null),
        Grant { to, permission } => ("PUT", permissions(to), json!(permission)),
        Revoke { from, permission } => ("POST", permissions(from) + "/delete", json!(permission)),
    };
    (method, path, Some(body).filter(|body| !body.is_null()))
}
