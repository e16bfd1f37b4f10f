//! Health, metrics, logs, and stopping.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;
use std::sync::atomic::Ordering;

use edgelore_service::{Code, Commands, Fault, Metric, Result, Task};
use regex::Regex;
use serde_json::{Map, json};

use crate::call::Call;
use crate::reply::Reply;

pub fn alive(_: &mut Call) -> Result<Reply> {
    Ok(Reply::status(200))
}

pub fn health(call: &mut Call) -> Result<Reply> {
    if call.state.stop.load(Ordering::Relaxed) {
        return Code::ShuttingDown.fail("the server is stopping");
    }
    // Anyone may ask, so the answer does not say more.
    if call.state.service.is_healthy() {
        Ok(Reply::status(200))
    } else {
        Code::Overloaded.fail("the server cannot read its home")
    }
}

pub fn whoami(call: &mut Call) -> Result<Reply> {
    call.caller().whoami().map(Reply::plain)
}

fn metrics(call: &Call) -> Result<Vec<Metric>> {
    let (mut metrics, [running, queued]) = (call.caller().metrics()?, call.state.lanes.load());
    metrics.extend([Metric::gauge("http.requests.running", running), Metric::gauge("http.requests.queued", queued)]);
    let counts = ["http.responses.2xx", "http.responses.3xx", "http.responses.4xx", "http.responses.5xx"]
        .into_iter()
        .zip(&call.state.answered[1..]);
    metrics.extend(counts.map(|(name, count)| Metric::counter(name, count.load(Ordering::Relaxed))));
    Ok(metrics)
}

pub fn status(call: &mut Call) -> Result<Reply> {
    let has_databases = call.flag("databases")? != Some(false);
    let entry = |metric: Metric| {
        (
            metric.database.map_or(String::new(), |name| format!("databases.{name}.")) + metric.name,
            json!({ "value": metric.value }),
        )
    };
    let all = if call.caller().require(Task::Metrics).is_ok() { metrics(call)? } else { Metric::versions().into() };
    let all = all.into_iter().map(entry);
    Ok(Reply::json(&all.filter(|(name, _)| has_databases || !name.starts_with("databases.")).collect::<Map<_, _>>()))
}

pub fn prometheus(call: &mut Call) -> Result<Reply> {
    let pattern = |name| {
        call.parameter(name)
            .map(Regex::new)
            .transpose()
            .or_else(|error| Code::BadArgument.fail(format!("the parameter {name}: {error}")))
    };
    let (include, exclude) = (pattern("include")?, pattern("exclude")?);
    let mut families = BTreeMap::<_, String>::new();
    for Metric { name, database, value, is_counter } in
        metrics(call)?.into_iter().filter(|metric| metric.value.is_number())
    {
        let name = format!(
            "{}{}{}",
            if database.is_some() { "databases_" } else { "" },
            name.replace('.', "_"),
            if is_counter { "_total" } else { "" }
        );
        if include.as_ref().is_none_or(|pattern| pattern.is_match(&name))
            && !exclude.as_ref().is_some_and(|pattern| pattern.is_match(&name))
        {
            let text = families
                .entry(name.clone())
                .or_insert_with(|| format!("# TYPE {name} {}\n", if is_counter { "counter" } else { "gauge" }));
            // A database's name has no character that needs an escape, and writing to a string cannot fail.
            let _ = writeln!(
                text,
                "{name}{} {value}",
                database.map_or(String::new(), |name| format!("{{database=\"{name}\"}}"))
            );
        }
    }
    Ok(Reply::text("text/plain; version=0.0.4; charset=utf-8", families.into_values().collect::<String>()))
}

pub fn properties(call: &mut Call) -> Result<Reply> {
    call.caller().require(Task::Properties)?;
    let mut all = call.state.service.properties.to_map();
    all.retain(|name, _| call.parameter("name").is_none() || call.all("name").any(|wanted| wanted == *name));
    Ok(Reply::json(&all))
}

pub fn logs(call: &mut Call) -> Result<Reply> {
    call.caller().require(Task::Logs)?;
    let (own, others) = (call.state.service.path().join("edgelore.log"), call.state.service.logs.paths());
    let paths = others.map(Path::to_owned).chain([own]).filter(|path| path.is_file());
    let paths: BTreeMap<_, _> =
        paths.map(|path| (path.file_name().unwrap_or_default().display().to_string(), path)).collect();
    let write = move |out: &mut dyn std::io::Write| -> std::io::Result<()> {
        let mut archive = zip::ZipWriter::new_stream(out);
        for (name, path) in &paths {
            archive.start_file(name, zip::write::SimpleFileOptions::default().large_file(true))?;
            std::io::copy(&mut std::fs::File::open(path)?, &mut archive)?;
        }
        Ok(archive.finish().map(drop)?)
    };
    Ok(Reply::stream("application/zip", move |out| write(out).map_err(Fault::of_output))
        .header("content-disposition", "attachment; filename=\"logs.zip\""))
}

pub fn openapi(_: &mut Call) -> Result<Reply> {
    Ok(Reply::json(&crate::openapi::description()))
}

pub fn shutdown(call: &mut Call) -> Result<Reply> {
    call.caller().require(Task::Shutdown).and_then(|()| call.check_effect())?;
    if call.head.method == hyper::Method::HEAD {
        return Code::WrongMethod.fail("HEAD does not stop the server; use POST");
    }
    call.state.stop.store(true, Ordering::Relaxed);
    Ok(Reply::message("The server is stopping."))
}
