//! Transactions, and data in and out.

use std::io::Write;

use edgelore::{Error, RdfFormat};
use edgelore_service::{ActivityKind, Change, Code, Commands, Exporting, Fault, Result, Task, to_header};
use flate2::write::GzEncoder;

use super::databases::Root;
use crate::call::Call;
use crate::media::{labelled, media_type_of, negotiate_rdf};
use crate::reply::Reply;
use crate::uploads;

pub fn begin(call: &mut Call) -> Result<Reply> {
    call.caller().begin(call.database(), call.transaction(), &call.monitor).map(Reply::plain).map_err(|fault| {
        match fault.kind {
            // As Stardog answers for an id that is taken.
            Code::ProcessExists => Code::Internal.fault(fault.message),
            _ => fault,
        }
    })
}

pub fn commit(call: &mut Call) -> Result<Reply> {
    Ok(Reply::json(&call.caller().commit(call.database(), call.path("txid"))?))
}

pub fn rollback(call: &mut Call) -> Result<Reply> {
    call.caller().rollback(call.database(), call.path("txid")).map(|()| Reply::status(200))
}

pub fn transactions(call: &mut Call) -> Result<Reply> {
    call.caller().options(call.database())?;
    let mut open = call.caller().activities()?;
    open.retain(|activity| activity.kind == ActivityKind::Transaction && activity.db == call.database());
    Ok(Reply::json(&open))
}

fn apply(call: &Call, change: Change) -> Result<Reply> {
    let report = call.caller().change(call.database(), call.transaction(), change, &call.monitor)?;
    Ok(Reply::status(200).header("edgelore-report", &to_header(&report)))
}

fn graph(call: &Call) -> Result<Option<String>> {
    Ok(call.single("graph-uri")?.map(str::to_owned))
}

pub fn add(call: &mut Call) -> Result<Reply> {
    call.caller().check_may_write(call.database())?;
    let (add, _parts) = uploads::of_body(call, graph(call)?, true)?;
    apply(call, Change { add, ..Change::default() })
}

pub fn remove(call: &mut Call) -> Result<Reply> {
    call.caller().check_may_write(call.database())?;
    let (remove, _parts) = uploads::of_body(call, graph(call)?, true)?;
    apply(call, Change { remove, ..Change::default() })
}

pub fn clear(call: &mut Call) -> Result<Reply> {
    apply(call, Change { clear: graph(call)?.or(Some("ALL".into())), ..Change::default() })
}

pub fn change(call: &mut Call) -> Result<Reply> {
    call.caller().check_may_write(call.database())?;
    let parts = uploads::keep(call)?;
    let root = Root::of(&parts, call)?;
    let (remove, add) = root.uploads(&parts)?;
    let change = Change { clear: root.clear, remove, add };
    Ok(Reply::json(&call.caller().change(call.database(), call.transaction(), change, &call.monitor)?))
}

pub fn size(call: &mut Call) -> Result<Reply> {
    Ok(Reply::plain(call.caller().size(call.database())?.to_string()))
}

pub fn export(call: &mut Call) -> Result<Reply> {
    let graphs: Vec<_> = call.all("graph-uri").chain(call.all("named-graph-uri")).map(str::to_owned).collect();
    let export = call.caller().start_export(call.database(), &graphs, &call.monitor)?;
    let (media_type, format) = match call.parameter("format").map(str::parse).transpose().map_err(Error::from)? {
        Some(format) => (media_type_of(format), format),
        None => negotiate_rdf(call.header("accept"), export.needs_graphs)?,
    };
    let is_gzip = match call.parameter("compression") {
        Some(name) if !name.eq_ignore_ascii_case("gzip") => {
            return Code::Unsupported.fail(format!("the compression {name} is not supported; use GZIP"));
        }
        name => name.is_some(),
    };
    let ending = format!("{}{}", format.extension(), if is_gzip { ".gz" } else { "" });
    let report = to_header(&export.report);
    let reply = if call.is_on("server-side")? {
        export_beside_home(call, export, format, is_gzip, &ending)?
    } else {
        let reply = Reply::stream(&labelled(if is_gzip { "application/gzip" } else { media_type }), move |out| {
            write(export, format, is_gzip, out)
        });
        reply.header("content-disposition", &format!("attachment; filename=\"{}.{ending}\"", call.database()))
    };
    Ok(reply.header("edgelore-report", &report))
}

fn write(export: Exporting, format: RdfFormat, is_gzip: bool, out: &mut dyn Write) -> Result {
    if !is_gzip {
        return export.write(format, out).map(drop);
    }
    let mut encoder = GzEncoder::new(out, flate2::Compression::default());
    export.write(format, &mut encoder)?;
    encoder.try_finish().map_err(Fault::of_output)
}

fn export_beside_home(call: &Call, export: Exporting, format: RdfFormat, is_gzip: bool, ending: &str) -> Result<Reply> {
    call.caller().require(Task::Export).and_then(|()| call.check_effect())?;
    let (folder, count) =
        (call.state.service.path().join(call.state.service.properties.text("export.dir")), export.report.exported);
    let path =
        folder.join(format!("{}-{}.{ending}", call.database(), jiff::Timestamp::now().strftime("%Y-%m-%d-%H%M%S%.6f")));
    let failure = |cause| Code::Storage.fault(format!("cannot write {}: {cause}", path.display()));
    let mut draft =
        std::fs::create_dir_all(&folder).and_then(|()| tempfile::NamedTempFile::new_in(&folder)).map_err(failure)?;
    write(export, format, is_gzip, &mut draft)?;
    draft
        .as_file()
        .sync_all()
        .and_then(|()| draft.persist_noclobber(&path).map_err(|failure| failure.error))
        .map_err(failure)?;
    Ok(Reply::plain(format!("Exported {count} statements to {}", path.display())))
}
