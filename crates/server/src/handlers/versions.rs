//! Versions and tags.

use edgelore::Span;
use edgelore_service::{Code, Commands, Result, VersionFilter, to_header};
use serde_json::json;

use crate::call::Call;
use crate::media::labelled;
use crate::reply::Reply;

fn body(call: &Call) -> Result<&str> {
    str::from_utf8(&call.text).or_else(|error| Code::BadArgument.fail(format!("the body is not UTF-8: {error}")))
}

/// Stardog's list of quoted texts. Some of its clients escape nothing, so the last may hold anything.
fn quoted<const N: usize>(text: &str) -> Option<[String; N]> {
    let unescaped = || {
        let (mut rest, mut parts) = (text.trim().strip_prefix('"')?.strip_suffix('"')?, Vec::new());
        for _ in 1..N {
            let (part, after) = rest.split_once('"')?;
            parts.push(part.to_owned());
            rest = after.trim_start().strip_prefix(',')?.trim_start().strip_prefix('"')?;
        }
        Some([parts, vec![rest.to_owned()]].concat())
    };
    serde_json::from_str(&format!("[{text}]")).ok().or_else(unescaped)?.try_into().ok()
}

fn listed<const N: usize>(call: &Call, shape: &str) -> Result<[String; N]> {
    quoted(body(call)?).ok_or_else(|| Code::BadArgument.fault(format!("the body must be {shape}")))
}

fn span(call: &Call) -> Result<Span> {
    let version = call.single("version")?.filter(|name| !name.is_empty()).map(str::to_owned);
    Ok(match (version, call.single("until")?, call.is_on("single")?) {
        (None, None, _) => Span::Last,
        (Some(version), None, true) => Span::Only(version),
        (Some(version), None, false) => Span::After(version),
        (Some(version), Some(last), false) => Span::Between(version, last.to_owned()),
        _ => return Code::BadArgument.fail("until needs a version, and cannot go with single"),
    })
}

pub fn commit(call: &mut Call) -> Result<Reply> {
    Ok(Reply::json(&call.caller().commit_transaction(call.database(), call.path("txid"), Some(body(call)?))?))
}

pub fn list(call: &mut Call) -> Result<Reply> {
    let [committer, after, before] = ["committer", "after", "before"].map(|it| call.parameter(it).map(str::to_owned));
    let limit = call.parameter("limit").map(str::parse).transpose();
    let limit = limit.or_else(|_| Code::BadArgument.fail("the parameter limit must be a whole number"))?;
    let filter = VersionFilter { committer, after, before, limit };
    Ok(Reply::json(&json!({ "versions": call.caller().versions(call.database(), &filter, &call.monitor)? })))
}

pub fn diff(call: &mut Call) -> Result<Reply> {
    let write = call.caller().start_diff(call.database(), &span(call)?, &call.monitor)?;
    Ok(Reply::stream(&labelled("application/sparql-update"), move |out| write(out)))
}

pub fn revert(call: &mut Call) -> Result<Reply> {
    call.caller().check_may_write(call.database())?;
    let (span, message) = if call.parameters.is_empty() {
        let [older, newer, message] = listed(call, r#""TO", "FROM", "MESSAGE""#)?;
        (Span::Between(older, newer), message)
    } else {
        (span(call)?, body(call)?.to_owned())
    };
    let report = call.caller().revert(call.database(), &span, &message, &call.monitor)?;
    Ok(Reply::status(204).header("edgelore-report", &to_header(&report)))
}

pub fn tags(call: &mut Call) -> Result<Reply> {
    Ok(Reply::json(&json!({ "tags": call.caller().tags(call.database())? })))
}

pub fn tag(call: &mut Call) -> Result<Reply> {
    call.caller().check_may_write(call.database())?;
    let [version, name] = listed(call, r#""VERSION", "TAG""#)?;
    let version = Some(version.as_str()).filter(|version| !version.is_empty());
    call.caller().tag(call.database(), &name, version).map(|()| Reply::status(201))
}

pub fn untag(call: &mut Call) -> Result<Reply> {
    let [name] = quoted(body(call)?).unwrap_or([body(call)?.trim().to_owned()]);
    call.caller().untag(call.database(), &name).map(|()| Reply::status(204))
}
