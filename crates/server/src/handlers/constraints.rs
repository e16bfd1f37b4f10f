//! Keeping constraints, validating, explaining and repairing.

use std::io::Read;

use edgelore::Constraints;
use edgelore_service::{Checked, Checking, Code, Commands, ConstraintChange, Finding, Result, to_header};
use serde_json::json;

use super::reasoning::{boolean, inquiry, proof_layout, rdf_format};
use crate::call::Call;
use crate::media::{labelled, negotiate};
use crate::reply::Reply;
use crate::uploads;

const BOUNDARY: &str = "violations";
/// The longest query that is taken as a constraint.
const MOST_BYTES: u64 = 1 << 20;

fn given(call: &mut Call, writes: bool) -> Result<Constraints> {
    call.caller().check_constraint_rights(call.database(), writes)?;
    let constraints = if call.has_sparql_body() {
        let mut text = String::new();
        match call.take_stream()?.take(MOST_BYTES + 1).read_to_string(&mut text) {
            Ok(length) if length as u64 <= MOST_BYTES => Constraints::of_query(&text),
            _ => return Code::BadArgument.fail("a query must be UTF-8, and at most 1 MiB"),
        }
    } else {
        let (uploads, _parts) = uploads::of_body(call, None, true)?;
        call.caller().uploaded_constraints(call.database(), uploads, &call.monitor)?
    };
    call.renew().map(|()| constraints)
}

pub fn export(call: &mut Call) -> Result<Reply> {
    let ((media_type, format), mut body) = (rdf_format(call)?, Vec::new());
    let (constraints, options) = call.caller().stored_constraints(call.database())?;
    constraints.write(format, &options, &mut body)?;
    Ok(Reply::text(&labelled(media_type), body))
}

fn change(call: &Call, change: &ConstraintChange) -> Result<Reply> {
    call.caller().change_constraints(call.database(), change).map(|()| Reply::status(204))
}

pub fn add(call: &mut Call) -> Result<Reply> {
    given(call, true).and_then(|constraints| change(call, &ConstraintChange::Add(constraints)))
}

pub fn remove(call: &mut Call) -> Result<Reply> {
    given(call, true).and_then(|constraints| change(call, &ConstraintChange::Remove(constraints)))
}

pub fn clear(call: &mut Call) -> Result<Reply> {
    change(call, &ConstraintChange::Clear)
}

/// `usual` is the limit if none is given.
fn check(call: &mut Call, finding: Finding, usual: usize) -> Result<(Checked, Vec<u8>)> {
    if call.is_on("shacl.targetClass.simple")? {
        return Code::Unsupported
            .fail("shacl.targetClass.simple is not supported; targets include the members of subclasses");
    }
    let (constraints, mut body) = (given(call, false)?, Vec::new());
    let list = |name| {
        call.all(name)
            .flat_map(|value| value.split([',', ' ']))
            .filter(|it| !it.is_empty())
            .map(str::to_owned)
            .collect()
    };
    let limit = |name| {
        let number = call.parameter(name).map(str::parse::<i64>).transpose();
        number
            .map(|it| it.map(|it| usize::try_from(it).unwrap_or(usize::MAX)))
            .or_else(|_| Code::BadArgument.fail(format!("the parameter {name} must be a whole number; -1 is no limit")))
    };
    let checking = Checking {
        constraints,
        shape_graphs: list("shacl.shape.graphs"),
        reasons: call.is_on("reasoning")?,
        shapes: list("shapes"),
        nodes: list("nodes"),
        limit: limit("countLimit")?.unwrap_or(usual),
        limit_per_shape: limit("shacl.violation.limit.shape")?,
        finding,
    };
    call.caller()
        .check(call.database(), &inquiry(call)?, &checking, &mut body, &call.monitor)
        .map(|checked| (checked, body))
}

fn noted(reply: Reply, checked: &Checked) -> Reply {
    reply.header("edgelore-checked", &to_header(checked))
}

fn written(call: &mut Call, finding: Finding, usual: usize, media_type: &str) -> Result<Reply> {
    check(call, finding, usual).map(|(checked, body)| noted(Reply::text(&labelled(media_type), body), &checked))
}

pub fn validate(call: &mut Call) -> Result<Reply> {
    if call.is_on("summary")? {
        return written(call, Finding::Summary, 1, "text/plain");
    }
    let (checked, _) = check(call, Finding::Verdict, 1)?;
    Ok(noted(boolean(call, checked.valid, json!({ "valid": checked.valid }))?, &checked))
}

/// Two parts for each violated constraint: it, and its first violations.
pub fn violations(call: &mut Call) -> Result<Reply> {
    let ((checked, summary), mut body, mut was_indented) = (check(call, Finding::Summary, 1)?, String::new(), false);
    // No line of a part starts like a boundary, since each has a constraint or is indented.
    for line in String::from_utf8_lossy(&summary).lines() {
        let is_indented = line.starts_with(' ');
        if !(is_indented && was_indented) {
            body += &format!("--{BOUNDARY}\r\nContent-Type: text/plain; charset=utf-8\r\n\r\n");
        }
        (was_indented, body) = (is_indented, body + line + "\r\n");
    }
    body.extend((!body.is_empty()).then(|| format!("--{BOUNDARY}--\r\n")));
    Ok(noted(Reply::text(&format!("multipart/mixed; boundary={BOUNDARY}"), body), &checked))
}

pub fn report(call: &mut Call) -> Result<Reply> {
    let (media_type, format) = rdf_format(call)?;
    written(call, Finding::Report(format), 100, media_type)
}

pub fn explain(call: &mut Call) -> Result<Reply> {
    let ((layout, media_type), merges, names_graphs) =
        (proof_layout(call)?, call.is_on("merge")?, call.is_on("print-named-graphs")?);
    written(
        call,
        Finding::Proofs { layout, merges, names_graphs },
        edgelore_service::Explaining::usual_limit(merges),
        media_type,
    )
}

pub fn convert(call: &mut Call) -> Result<Reply> {
    match negotiate(call.header("accept"), &[("text/plain", false), ("application/json", true)])? {
        (_, true) => check(call, Finding::Query, 1)
            .map(|(_, text)| Reply::json(&json!({ "query": String::from_utf8_lossy(&text) }))),
        _ => written(call, Finding::Query, 1, "text/plain"),
    }
}

fn plans(call: &mut Call, executes: bool) -> Result<Reply> {
    let changes_schema = call.is_on("update-schema")?;
    written(call, Finding::Plans { executes, changes_schema }, 1, "application/sparql-update")
}

pub fn plan_fix(call: &mut Call) -> Result<Reply> {
    plans(call, false)
}

pub fn fix(call: &mut Call) -> Result<Reply> {
    plans(call, true)
}
