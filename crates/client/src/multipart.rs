//! Files as a multipart body that is read while it is sent.

use std::fs::File;
use std::io::{self, Cursor, Read};

use edgelore::{Encoding, Error, Monitor};
use edgelore_service::{Fault, Handling, Result, Source, Upload};
use serde_json::{Value, json};

use crate::transport::Content;

type Bytes = Box<dyn Read + Send>;

/// The part `root`, with the files listed in it, and a part for each file that is not on the server.
pub fn content(mut root: Value, remove: Vec<Upload>, add: Vec<Upload>, monitor: &Monitor) -> Result<Content> {
    let (boundary, mut listed, mut parts) = (uuid::Uuid::new_v4().simple().to_string(), Vec::new(), Vec::new());
    for (mut upload, is_removed) in
        remove.into_iter().map(|upload| (upload, true)).chain(add.into_iter().map(|upload| (upload, false)))
    {
        monitor.expect_bytes(inspect(&mut upload)?);
        // They are the same for all files of one command.
        if listed.is_empty() {
            let Handling { is_lax, encoding, contexts, .. } = &upload.handling;
            (root["lax"], root["encoding"], root["contexts"]) =
                (json!(is_lax), json!(encoding.map(Encoding::name)), json!(**contexts));
        }
        let format = upload.format.map(|format| format.to_string());
        let part = (!matches!(upload.source, Source::BesideHome(_))).then(|| format!("file{}", listed.len()));
        let base = upload.base.as_ref().map(|base| base.as_str());
        listed.push(json!({ "filename": upload.name, "part": part, "context": upload.graph, "format": format, "base": base, "remove": is_removed }));
        parts.extend(part.map(|part| (part, upload)));
    }
    root["files"] = listed.into();
    let start = move |boundary: &str, name: &str| {
        Cursor::new(format!("\r\n--{boundary}\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n"))
    };
    let first: Bytes = Box::new(start(&boundary, "root").chain(Cursor::new(root.to_string())));
    let last: Bytes = Box::new(Cursor::new(format!("\r\n--{boundary}--\r\n")));
    let (media_type, monitor) = (format!("multipart/form-data; boundary={boundary}"), monitor.clone());
    let files = parts.into_iter().map(move |(part, upload)| {
        let bytes: Bytes = match upload.source {
            Source::Stream(bytes) => bytes.unwrap_or(Box::new(io::empty())),
            Source::File(path) | Source::BesideHome(path) => {
                Box::new(File::open(path).map_err(|cause| unreadable(&upload.name, cause))?)
            }
        };
        Ok((upload.name, Box::new(start(&boundary, &part).chain(monitor.counting(bytes))) as Bytes))
    });
    Ok(Content::Stream(
        media_type,
        Box::new([Ok((String::new(), first))].into_iter().chain(files).chain([Ok((String::new(), last))])),
    ))
}

/// The size, where it is known, of a file that can be sent.
pub fn inspect(upload: &mut Upload) -> Result<u64> {
    let input = matches!(upload.source, Source::File(_)).then(|| upload.input()).flatten();
    Ok(input.map_or(Ok(0), |input| input.inspect())?)
}

pub fn unreadable(name: &str, cause: io::Error) -> Fault {
    Error::Input { name: name.to_owned(), cause }.into()
}
