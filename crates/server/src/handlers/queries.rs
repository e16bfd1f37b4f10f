//! Running work, and stored queries.

use std::io::Cursor;

use edgelore::Input;
use edgelore_service::{Activity, ActivityKind, Code, Commands, Result, StoredQuery};
use hyper::Method;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::call::Call;
use crate::media::{RDF, format_of_body, labelled, negotiate};
use crate::reply::Reply;

/// An activity with the further fields that Stardog gives a query or a process.
fn shown(activity: &Activity, statuses: [&str; 2]) -> Value {
    let mut value = json!(activity);
    let more = [
        ("status", json!(statuses[usize::from(activity.is_terminating)])),
        ("endTime", json!(0)),
        ("reasoning", json!(activity.reasoning_schema.is_some())),
        ("kernelId", json!(std::process::id().to_string())),
        ("progress", json!({ "max": 0, "current": activity.statements, "stage": "" })),
    ];
    more.into_iter().for_each(|(name, field)| value[name] = field);
    value
}

fn all_queries(call: &Call) -> Result<Vec<Value>> {
    let all = call.caller().activities()?;
    Ok(all
        .iter()
        .filter(|activity| activity.kind == ActivityKind::Query)
        .map(|query| shown(query, ["Running", "Terminating"]))
        .collect())
}

fn all_processes(call: &Call) -> Result<Vec<Value>> {
    Ok(call.caller().activities()?.iter().map(|process| shown(process, ["RUNNING", "TERMINATING"])).collect())
}

fn one(call: &Call, all: Vec<Value>, code: Code, what: &str) -> Result<Reply> {
    let id = call.path("id");
    all.iter()
        .find(|activity| activity["id"] == id)
        .map(Reply::json)
        .ok_or_else(|| code.fault(format!("{what} not found: {id}")))
}

pub fn running(call: &mut Call) -> Result<Reply> {
    Ok(Reply::json(&json!({ "queries": all_queries(call)? })))
}

pub fn one_running(call: &mut Call) -> Result<Reply> {
    one(call, all_queries(call)?, Code::NoSuchQuery, "Query")
}

pub fn kill(call: &mut Call) -> Result<Reply> {
    call.caller().kill(call.path("id")).map(|()| Reply::status(204))
}

pub fn processes(call: &mut Call) -> Result<Reply> {
    Ok(Reply::json(&all_processes(call)?))
}

pub fn process(call: &mut Call) -> Result<Reply> {
    one(call, all_processes(call)?, Code::NoSuchProcess, "Process")
}

pub fn kill_process(call: &mut Call) -> Result<Reply> {
    process(call).and_then(|_| kill(call))
}

pub fn stored(call: &mut Call) -> Result<Reply> {
    let mut queries = match call.path("name") {
        "" => call.caller().stored_queries()?,
        name => vec![call.caller().stored_query(name)?],
    };
    let offers: Vec<_> = [("application/json", None)]
        .into_iter()
        .chain(RDF.iter().map(|&(name, format)| (name, Some(format))))
        .collect();
    if let (media_type, Some(format)) = negotiate(call.header("accept"), &offers)? {
        return Ok(Reply::stream(&labelled(media_type), move |out| StoredQuery::write(&queries, format, out)));
    }
    if !call.is_on("annotations")? {
        queries.iter_mut().for_each(|query| query.annotations.clear());
    }
    Ok(Reply::json(&json!({ "queries": queries })))
}

pub fn store(call: &mut Call) -> Result<Reply> {
    let kind = call.content_type().filter(|kind| kind.essence_str() != "application/json");
    let queries = match format_of_body(kind.as_ref())? {
        Some(format) => StoredQuery::read(
            Input::stream(Cursor::new(std::mem::take(&mut call.text)), "the request's body").format(format),
        )?,
        None if call.json::<Value>()?.is_array() => call.json()?,
        None => vec![call.json()?],
    };
    call.caller().store_queries(queries, call.head.method == Method::PUT).map(|()| Reply::status(204))
}

pub fn rename(call: &mut Call) -> Result<Reply> {
    #[derive(Deserialize)]
    struct Renaming {
        name: String,
    }
    call.caller().rename_stored_query(call.path("name"), &call.json::<Renaming>()?.name).map(|()| Reply::status(204))
}

/// An empty name must not be taken for "all", as it would be if the slash before it were trimmed.
pub fn remove_stored(call: &mut Call) -> Result<Reply> {
    let name = Some(call.path("name")).filter(|name| !name.is_empty() || call.head.uri.path().ends_with('/'));
    call.caller().remove_stored_queries(name).map(|()| Reply::status(204))
}
