//! RDF in a request's body: passed on as it arrives, or kept in the home until the request is done.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use edgelore::{Error, Iri, UnknownFormat};
use edgelore_service::{Code, Fault, Handling, Result, Source, Upload};
use mime::Mime;
use tempfile::TempPath;

use crate::call::Call;
use crate::media::format_of_body;

const FOLDER: &str = ".uploads";
const BODY: &str = "the request's body";

fn storage(cause: io::Error) -> Fault {
    let ours = cause.get_ref().and_then(|inner| inner.downcast_ref::<Fault>()).cloned();
    ours.unwrap_or_else(|| Code::Storage.fault(format!("cannot keep the upload in the home: {cause}")))
}

/// Removes what an earlier server left behind.
pub fn clear(home: &Path) -> Result {
    let _ = std::fs::remove_dir_all(home.join(FOLDER));
    std::fs::create_dir_all(home.join(FOLDER)).map_err(storage)
}

/// A body, or one part of a multipart body, in a file that goes when this does.
pub struct Part {
    /// The name of its field.
    pub field: String,
    /// The name of its file, or else that too.
    pub name: String,
    kind: Option<Mime>,
    path: TempPath,
}

impl Part {
    fn create(call: &Call, field: &str, name: &str, kind: Option<Mime>) -> Result<(File, Self)> {
        let (file, path) =
            tempfile::NamedTempFile::new_in(call.state.service.path().join(FOLDER)).map_err(storage)?.into_parts();
        Ok((file, Self { field: field.to_owned(), name: name.to_owned(), kind, path }))
    }

    /// Its bytes, for one that is not RDF and so is held to the limit for short bodies.
    pub fn read(&self, call: &Call) -> Result<Vec<u8>> {
        let most = call.state.service.properties.count("http.max.request.size");
        if self.path.metadata().map_err(storage)?.len() > most as u64 {
            return Code::TooLarge
                .fail(format!("the part {} is longer than {most} bytes (http.max.request.size)", self.field));
        }
        std::fs::read(&self.path).map_err(storage)
    }

    pub fn upload(&self) -> Result<Upload> {
        let path = Source::File(self.path.to_path_buf());
        if self.name == BODY {
            return upload(BODY, path, self.kind.as_ref());
        }
        // Clients guess a part's type from its name, and often wrongly.
        let likely_format = format_of_body(self.kind.as_ref()).unwrap_or_default();
        Ok(Upload { likely_format, ..of_kind(&self.name, path, self.kind.as_ref())? })
    }
}

/// In the format that its media type says.
fn upload(name: &str, source: Source, kind: Option<&Mime>) -> Result<Upload> {
    Ok(Upload { format: format_of_body(kind)?, ..of_kind(name, source, kind)? })
}

/// With what the parameters of its media type say.
fn of_kind(name: &str, source: Source, kind: Option<&Mime>) -> Result<Upload> {
    let parameter = |name| kind.and_then(|kind| kind.get_param(name)).map(|value| value.as_str());
    let encoding = parameter("charset")
        .map(|name| name.parse().or_else(|error: UnknownFormat| Code::WrongMediaType.fail(error.to_string())));
    // Clients say these of any text, and the web's "ASCII" is a code page.
    let encoding = encoding.filter(|_| kind.is_some_and(|kind| !crate::call::is_utf8(kind))).transpose()?;
    let is_rdf12 = parameter("version").is_some_and(|version| version.starts_with("1.2"));
    Ok(Upload { is_rdf12, handling: Handling { encoding, ..Handling::default() }, ..Upload::new(name, source) })
}

fn is_multipart(call: &Call) -> bool {
    call.content_type().is_some_and(|kind| kind.type_() == mime::MULTIPART)
}

/// Keeps the whole body: each of its parts, or itself as the only one. Then a slow sender holds no transaction, and
/// a write that meets a conflict can be done again.
pub fn keep(call: &mut Call) -> Result<Vec<Part>> {
    let parts = receive(call)?;
    call.renew().map(|()| parts)
}

fn receive(call: &mut Call) -> Result<Vec<Part>> {
    let mut body = call.take_stream()?;
    if !is_multipart(call) {
        format_of_body(call.content_type().as_ref())?;
        let (mut file, part) = Part::create(call, "", BODY, call.content_type())?;
        return io::copy(&mut body, &mut file).map(|_| vec![part]).map_err(storage);
    }
    let malformed = |error: multer::Error| match &error {
        multer::Error::StreamReadFailed(cause) if let Some(fault) = cause.downcast_ref::<Fault>() => fault.clone(),
        other => Code::BadArgument.fault(format!("the multipart body is malformed: {other}")),
    };
    let boundary = multer::parse_boundary(call.header("content-type").unwrap_or_default()).map_err(malformed)?;
    let most = call.state.service.properties.count("http.max.request.parameters");
    // The parser takes all that is ready before it looks at any, so the stream pauses after each piece.
    let pieces = futures_util::stream::try_unfold(body.body, |mut body| async move {
        tokio::task::yield_now().await;
        Ok::<_, Fault>(body.next().await?.map(|bytes| (bytes, body)))
    });
    let mut fields = multer::Multipart::new(pieces, boundary);
    body.runtime.block_on(async {
        let mut parts = Vec::new();
        while let Some(mut field) = fields.next_field().await.map_err(malformed)? {
            if parts.len() > most {
                return Code::BadArgument
                    .fail(format!("a request may have at most {most} files (http.max.request.parameters)"));
            }
            let name = field.name().unwrap_or_default();
            let (mut file, part) =
                Part::create(call, name, field.file_name().unwrap_or(name), field.content_type().cloned())?;
            while let Some(bytes) = field.chunk().await.map_err(malformed)? {
                file.write_all(&bytes).map_err(storage)?;
            }
            parts.push(part);
        }
        Ok(parts)
    })
}

/// The RDF of a body, with the base that the request gives and `graph`. The parts must outlive the uploads.
pub fn of_body(call: &mut Call, graph: Option<String>, may_stream: bool) -> Result<(Vec<Upload>, Vec<Part>)> {
    let base = call.parameter("baseURI").map(Iri::new).transpose().map_err(Error::from)?;
    let kind = call.content_type();
    let (uploads, parts) = if kind.as_ref().is_some_and(|kind| kind.essence_str() == "application/json") {
        let request = read_json(call)?;
        let path: PathBuf = request["filename"]
            .as_str()
            .ok_or_else(|| Code::BadJson.fault("a JSON body must give the filename of a file on the server"))?
            .into();
        (vec![Upload::new(path.display().to_string(), Source::BesideHome(path))], Vec::new())
    } else if may_stream && !is_multipart(call) {
        (vec![upload(BODY, Source::Stream(Some(Box::new(call.take_stream()?))), kind.as_ref())?], Vec::new())
    } else {
        let parts = keep(call)?;
        (parts.iter().map(Part::upload).collect::<Result<_>>()?, parts)
    };
    let is_lax = call.is_on("lax")?;
    let complete = |upload: Upload| Upload {
        base: base.clone(),
        graph: graph.clone(),
        handling: Handling { is_lax, forbids_guess: !is_lax, ..upload.handling },
        ..upload
    };
    Ok((uploads.into_iter().map(complete).collect(), parts))
}

fn read_json(call: &mut Call) -> Result<serde_json::Value> {
    let mut text = Vec::new();
    io::copy(&mut io::Read::take(call.take_stream()?, 64 << 10), &mut text).map_err(storage)?;
    crate::call::parse_json(&text)
}
