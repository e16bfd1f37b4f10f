//! Consistency, proofs, undoing and the schema.

use edgelore::{Error, Goal, RdfFormat, Triple};
use edgelore_service::{Code, Commands, Explaining, Inquiry, ProofLayout, Result, Undoing, to_header};
use serde_json::{Value, json};

use crate::call::Call;
use crate::media::{labelled, media_type_of, negotiate, negotiate_rdf};
use crate::reply::Reply;
use crate::uploads;

pub fn inquiry(call: &Call) -> Result<Inquiry> {
    let given = |name| call.all(name).filter(|value| !value.is_empty()).map(str::to_owned);
    let timeout = given("timeout").next().map(|text| edgelore::parse_duration(&text)).transpose()?;
    let transaction = call.transaction().map(str::to_owned);
    Ok(Inquiry { graphs: given("graph-uri").collect(), schema: given("schema").next(), transaction, timeout })
}

fn limit(call: &Call, usual: usize) -> Result<usize> {
    call.parameter("limit")
        .map_or(Ok(usual), str::parse)
        .or_else(|_| Code::BadArgument.fail("the parameter limit must be a whole number"))
}

fn statements(call: &mut Call) -> Result<Vec<Triple>> {
    call.caller().check_may_read(call.database())?;
    let (uploads, _parts) = uploads::of_body(call, None, true)?;
    call.caller().triples(call.database(), uploads, &call.monitor)
}

/// `text/boolean` unless JSON is asked for.
pub fn boolean(call: &Call, value: bool, document: Value) -> Result<Reply> {
    let offers = [("text/boolean", false), ("application/json", true), ("text/plain", false)];
    Ok(match negotiate(call.header("accept"), &offers)? {
        (_, true) => Reply::json(&document),
        _ if call.is_on("classes")? => Reply::json(&document),
        (media_type, _) => Reply::text(&labelled(media_type), value.to_string()),
    })
}

pub fn consistency(call: &mut Call) -> Result<Reply> {
    let found =
        call.caller().check_consistency(call.database(), &inquiry(call)?, call.is_on("classes")?, &call.monitor)?;
    boolean(call, found.consistent, json!(found))
}

pub fn satisfiable(call: &mut Call) -> Result<Reply> {
    let value = call.caller().is_satisfiable(
        call.database(),
        &inquiry(call)?,
        call.single("class")?.unwrap_or_default(),
        &call.monitor,
    )?;
    boolean(call, value, json!({ "satisfiable": value }))
}

pub fn entails(call: &mut Call) -> Result<Reply> {
    let statements = statements(call)?;
    let value = call.caller().entails(call.database(), &inquiry(call)?, &statements, &call.monitor)?;
    boolean(call, value, json!({ "entailed": value }))
}

pub fn explain(call: &mut Call) -> Result<Reply> {
    match statements(call)? {
        none if none.is_empty() => Code::BadArgument.fail("the body has no statement to explain"),
        statements => proofs(call, statements.into_iter().map(Goal::Statement).collect()),
    }
}

pub fn explain_inconsistency(call: &mut Call) -> Result<Reply> {
    proofs(call, vec![Goal::Inconsistency])
}

/// With its media type.
pub fn proof_layout(call: &Call) -> Result<(ProofLayout, &'static str)> {
    let layout = match call.parameter("format") {
        Some(name) => name.parse().or_else(|problem| Code::BadArgument.fail(problem))?,
        None => negotiate(
            call.header("accept"),
            &[("application/json", ProofLayout::Json), ("text/plain", ProofLayout::Text)],
        )
        .map(|(_, layout)| layout)
        .or_else(|_| negotiate_rdf(call.header("accept"), false).map(|(_, format)| ProofLayout::Rdf(format)))?,
    };
    let media_type = match layout {
        ProofLayout::Json => "application/json",
        ProofLayout::Rdf(format) => media_type_of(format),
        _ => "text/plain",
    };
    Ok((layout, media_type))
}

fn proofs(call: &Call, goals: Vec<Goal>) -> Result<Reply> {
    let (layout, media_type) = proof_layout(call)?;
    let (merges, names_graphs, mut body) = (call.is_on("merge")?, call.is_on("print-named-graphs")?, Vec::new());
    let explaining =
        Explaining { goals, limit: limit(call, Explaining::usual_limit(merges))?, merges, layout, names_graphs };
    let unproved = call.caller().prove(call.database(), &inquiry(call)?, &explaining, &mut body, &call.monitor)?;
    Ok(Reply::text(&labelled(media_type), body).header("edgelore-unproved", &to_header(&unproved)))
}

pub fn plan_undo(call: &mut Call) -> Result<Reply> {
    undoing(call, false)
}

pub fn undo(call: &mut Call) -> Result<Reply> {
    call.caller().check_may_write(call.database())?;
    undoing(call, true)
}

fn undoing(call: &mut Call, executes: bool) -> Result<Reply> {
    let goal = match <[_; 1]>::try_from(statements(call)?) {
        Err(none) if none.is_empty() && call.is_on("inconsistency")? => Goal::Inconsistency,
        Ok([only]) if !call.is_on("inconsistency")? => Goal::Statement(only),
        _ => {
            return Code::BadArgument.fail("the body must have one statement to undo, or none with inconsistency=true");
        }
    };
    call.renew()?;
    let undoing = Undoing { goal, limit: limit(call, 1)?, changes_schema: call.is_on("update-schema")?, executes };
    Ok(Reply::json(&call.caller().undo(call.database(), &inquiry(call)?, &undoing, &call.monitor)?))
}

/// By the parameter `format`, or else by `Accept`.
pub fn rdf_format(call: &Call) -> Result<(&'static str, RdfFormat)> {
    match call.parameter("format").map(str::parse).transpose().map_err(Error::from)? {
        Some(format) => Ok((media_type_of(format), format)),
        None => negotiate_rdf(call.header("accept"), false),
    }
}

pub fn schema(call: &mut Call) -> Result<Reply> {
    let (media_type, format) = rdf_format(call)?;
    let mut body = Vec::new();
    call.caller().schema(call.database(), &inquiry(call)?, format, &mut body, &call.monitor)?;
    Ok(Reply::text(&labelled(media_type), body))
}

pub fn axioms(call: &mut Call) -> Result<Reply> {
    let axioms = call.caller().axioms(call.database(), &inquiry(call)?, call.is_on("ignored")?, &call.monitor)?;
    Ok(Reply::json(&json!({ "axioms": axioms })))
}
