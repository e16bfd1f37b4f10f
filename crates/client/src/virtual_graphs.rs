//! The requests for virtual graphs, data sources and imports.

use edgelore::Monitor;
use edgelore_service::{Definition, Importing, Making, Result, SourceChange};
use serde_json::{Value, json};

use crate::multipart;
use crate::requests::{json_body, segment};
use crate::transport::Content;

fn fields(Definition { mappings, file, options, source }: &Definition) -> Value {
    json!({ "mappings": mappings, "mappings_file": file, "options": options, "data_source": source })
}

pub fn change(change: &SourceChange) -> (&'static str, String, Content) {
    let graph = |name: &str, action: &str| format!("/admin/virtual_graphs/{}{action}", segment(name));
    let source = |name: &str, action: &str| format!("/admin/data_sources/{}{action}", segment(name));
    match change {
        SourceChange::SetGraph { name, database, definition, making } => {
            let mut body = fields(definition);
            (body["name"], body["db"], body["overwrite"]) =
                (json!(name), json!(database), json!(*making != Making::New));
            ("POST", "/admin/virtual_graphs".into(), json_body(&body))
        }
        SourceChange::RemoveGraph(name) => ("DELETE", graph(name, ""), Content::None),
        SourceChange::RefreshGraph(name) => ("POST", graph(name, "/online"), Content::None),
        SourceChange::SetSource { name, options, making, is_forced } => {
            let body =
                json!({ "name": name, "options": options, "overwrite": *making != Making::New, "force": is_forced });
            ("POST", "/admin/data_sources".into(), json_body(&body))
        }
        SourceChange::RemoveSource { name, is_forced } => {
            ("DELETE", source(name, &format!("?force={is_forced}")), Content::None)
        }
        SourceChange::ShareSource(name) => ("POST", source(name, "/share"), Content::None),
        SourceChange::RefreshSource(name) => ("POST", source(name, "/online"), Content::None),
    }
}

pub fn import(database: &str, import: Importing, monitor: &Monitor) -> Result<(&'static str, Content)> {
    let mut body = fields(&import.definition);
    (body["db"], body["named_graph"], body["remove_all"]) =
        (json!(database), json!(import.graph), json!(import.removes_all));
    Ok(match import.file {
        Some(file) => ("/admin/virtual_graphs/import", multipart::content(body, Vec::new(), vec![file], monitor)?),
        None => ("/admin/virtual_graphs/import_db?report=true", json_body(&body)),
    })
}
