//! Users, roles, permissions and tokens.

use edgelore_security::{AccountChange, Grantee, Permission, UserInfo};
use edgelore_service::{Code, Commands, Result};
use regex::bytes::Regex;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::call::Call;
use crate::reply::Reply;

/// A member of the body. The parser's own message would quote it, and it may be a password.
fn field<T: DeserializeOwned>(call: &Call, name: &str, expected: &str) -> Result<T> {
    let value = call.json::<Value>()?.get_mut(name).map(Value::take).unwrap_or_default();
    serde_json::from_value(value).or_else(|_| Code::BadJson.fail(format!("the JSON must give {name} as {expected}")))
}

/// Stardog's clients send a new user's as an array of characters.
fn password(call: &Call) -> Result<String> {
    field::<Vec<String>>(call, "password", "")
        .map(|pieces| pieces.concat())
        .or_else(|_| field(call, "password", "text"))
}

fn named(call: &Call, part: &str) -> String {
    call.path(part).to_owned()
}

fn apply(call: &Call, change: AccountChange, status: u16) -> Result<Reply> {
    // Only a role's removal has a parameter, and a misplaced one must not be dropped.
    if let Some((name, _)) = call.parameters.iter().find(|(name, _)| name != "force") {
        return Code::BadArgument.fail(format!("this route does not take the parameter {name}"));
    }
    let is_different = call.caller().administer(&change)?;
    Ok(Reply::status(status).header("edgelore-changed", &is_different.to_string()))
}

fn info(call: &Call) -> Result<UserInfo> {
    call.state.service.accounts.check_may_read_user(&call.caller().user, call.path("user"))?;
    call.caller().user(call.path("user"))
}

pub fn user_names(call: &mut Call) -> Result<Reply> {
    let names: Vec<_> = call.caller().users()?.into_iter().map(|user| user.username).collect();
    Ok(Reply::json(&json!({ "users": names })))
}

pub fn users(call: &mut Call) -> Result<Reply> {
    Ok(Reply::json(&json!({ "users": call.caller().users()? })))
}

pub fn add_user(call: &mut Call) -> Result<Reply> {
    // JavaScript cuts a character beyond U+FFFF into two halves, neither of which is text.
    let halves = Regex::new(r#"(?i)(\\ud[89ab]..)"\s*,\s*"(\\ud[c-f])"#).expect("it is a regular expression");
    call.text = halves.replace_all(&call.text, b"$1$2").into_owned();
    let superuser = field::<Option<bool>>(call, "superuser", "true or false")?.unwrap_or(false);
    apply(
        call,
        AccountChange::AddUser { user: field(call, "username", "text")?, password: password(call)?, superuser },
        201,
    )
}

pub fn user(call: &mut Call) -> Result<Reply> {
    let mut user = json!(call.caller().user(call.path("user"))?);
    user.as_object_mut().map(|fields| fields.remove("username"));
    Ok(Reply::json(&user))
}

pub fn remove_user(call: &mut Call) -> Result<Reply> {
    apply(call, AccountChange::RemoveUser { user: named(call, "user") }, 204)
}

pub fn set_password(call: &mut Call) -> Result<Reply> {
    let current = field(call, "current_password", "text")?;
    apply(call, AccountChange::SetPassword { user: named(call, "user"), password: password(call)?, current }, 200)
}

/// As Stardog has it, it is false for a user who does not exist.
fn switch(call: &Call, name: &str, of: fn(UserInfo) -> Option<bool>) -> Result<Reply> {
    let value = match info(call) {
        Err(fault) if fault.kind == Code::NoSuchAccount => false,
        user => of(user?) == Some(true),
    };
    Ok(Reply::json(&json!({ name: value })))
}

pub fn is_enabled(call: &mut Call) -> Result<Reply> {
    switch(call, "enabled", |user| user.enabled)
}

pub fn is_superuser(call: &mut Call) -> Result<Reply> {
    switch(call, "superuser", |user| user.superuser)
}

pub fn set_enabled(call: &mut Call) -> Result<Reply> {
    let enabled = field(call, "enabled", "true or false")?;
    apply(call, AccountChange::SetEnabled { user: named(call, "user"), enabled }, 200)
}

pub fn roles_of_user(call: &mut Call) -> Result<Reply> {
    Ok(Reply::json(&json!({ "roles": info(call)?.roles })))
}

pub fn set_roles(call: &mut Call) -> Result<Reply> {
    apply(
        call,
        AccountChange::SetRoles { user: named(call, "user"), roles: field(call, "roles", "an array of names")? },
        200,
    )
}

pub fn assign_role(call: &mut Call) -> Result<Reply> {
    apply(call, AccountChange::AssignRole { user: named(call, "user"), role: field(call, "rolename", "text")? }, 204)
}

pub fn unassign_role(call: &mut Call) -> Result<Reply> {
    apply(call, AccountChange::UnassignRole { user: named(call, "user"), role: named(call, "role") }, 204)
}

pub fn role_names(call: &mut Call) -> Result<Reply> {
    let names: Vec<_> = call.caller().roles()?.into_iter().map(|role| role.rolename).collect();
    Ok(Reply::json(&json!({ "roles": names })))
}

pub fn roles(call: &mut Call) -> Result<Reply> {
    Ok(Reply::json(&json!({ "roles": call.caller().roles()? })))
}

pub fn add_role(call: &mut Call) -> Result<Reply> {
    apply(call, AccountChange::AddRole { role: field(call, "rolename", "text")? }, 201)
}

pub fn remove_role(call: &mut Call) -> Result<Reply> {
    apply(call, AccountChange::RemoveRole { role: named(call, "role"), force: call.is_on("force")? }, 204)
}

pub fn users_of_role(call: &mut Call) -> Result<Reply> {
    let users = call.state.service.accounts.role_users(&call.caller().user, call.path("role"))?;
    Ok(Reply::json(&json!({ "users": users })))
}

fn permissions_of_user(call: &Call, only_explicit: bool) -> Result<Reply> {
    let all = call.caller().user_permissions(call.path("user"))?.into_iter();
    let chosen: Vec<_> = all.filter(|held| held.explicit || !only_explicit).map(|held| held.permission).collect();
    Ok(Reply::json(&json!({ "permissions": chosen })))
}

pub fn explicit_permissions(call: &mut Call) -> Result<Reply> {
    permissions_of_user(call, true)
}

pub fn effective_permissions(call: &mut Call) -> Result<Reply> {
    permissions_of_user(call, false)
}

pub fn permissions_of_role(call: &mut Call) -> Result<Reply> {
    Ok(Reply::json(&json!({ "permissions": call.caller().role_permissions(call.path("role"))? })))
}

fn grantee(call: &Call) -> Grantee {
    if call.path("role").is_empty() { Grantee::User(named(call, "user")) } else { Grantee::Role(named(call, "role")) }
}

fn permission(call: &Call) -> Result<Permission> {
    let [action, kind] = ["action", "resource_type"].map(|name| field::<String>(call, name, "text"));
    let resource =
        field(call, "resource", "").map(|one| vec![one]).or_else(|_| field(call, "resource", "an array of names"));
    Ok(Permission::of_parts(&action?, &kind?, &resource?)?)
}

pub fn grant(call: &mut Call) -> Result<Reply> {
    apply(call, AccountChange::Grant { to: grantee(call), permission: permission(call)? }, 201)
}

pub fn revoke(call: &mut Call) -> Result<Reply> {
    apply(call, AccountChange::Revoke { from: grantee(call), permission: permission(call)? }, 201)
}

pub fn check(call: &mut Call) -> Result<Reply> {
    let [action, kind] = ["action", "resource_type"].map(|name| call.parameter(name).unwrap_or_default());
    let wanted = Permission::of_parts(action, kind, &call.all("resource").map(str::to_owned).collect::<Vec<_>>())?;
    Ok(Reply::text("text/boolean", call.caller().user.holds(&wanted).to_string()))
}

pub fn token(call: &mut Call) -> Result<Reply> {
    Ok(Reply::json(&json!({ "token": call.caller().token()? })).header("cache-control", "no-store"))
}
