//! Creating, dropping and listing databases, and taking them offline.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use edgelore::{Error, Iri};
use edgelore_service::{Code, Commands, Handling, Result, Source, Upload, parse_properties};
use serde::Deserialize;
use serde_json::{Value, json};

use super::options::flatten;
use crate::call::{Call, parse_json};
use crate::reply::Reply;
use crate::uploads::{self, Part};

const ROOT: &str = "root";
const PROPERTIES: &str = "propertiesFile";

/// The part of a multipart body that says what to do with the others.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Root {
    dbname: Option<String>,
    options: Value,
    files: Option<Vec<Listed>>,
    pub clear: Option<String>,
    /// The parameters of an update, as pairs.
    pub update: Option<Vec<(String, String)>>,
    pub message: Option<String>,
    lax: bool,
    encoding: Option<String>,
    /// The texts of JSON-LD contexts, by their addresses.
    contexts: BTreeMap<String, String>,
}

/// A file: the part of that name, or else a path on the server.
#[derive(Deserialize)]
struct Listed {
    filename: String,
    /// The name of its part, if that is another.
    part: Option<String>,
    context: Option<String>,
    format: Option<String>,
    base: Option<String>,
    #[serde(default)]
    remove: bool,
}

impl Root {
    pub fn of(parts: &[Part], call: &Call) -> Result<Self> {
        let missing =
            || Code::BadArgument.fault("the body must be multipart/form-data, with JSON in a part named root");
        parse_json(&parts.iter().find(|part| part.field == ROOT).ok_or_else(missing)?.read(call)?)
    }

    /// The files to remove, and those to add. A part that is not listed is added too.
    pub fn uploads(&self, parts: &[Part]) -> Result<(Vec<Upload>, Vec<Upload>)> {
        let mut unused: Vec<_> =
            parts.iter().filter(|part| ![ROOT, PROPERTIES].contains(&part.field.as_str())).collect();
        let (mut removed, mut added) = (Vec::new(), Vec::new());
        for file in self.files.iter().flatten() {
            let wanted = file.part.as_ref().unwrap_or(&file.filename);
            let upload = match unused.iter().position(|part| part.field == *wanted || part.name == *wanted) {
                Some(at) => unused.remove(at).upload()?,
                None if file.part.is_some() => return Code::BadArgument.fail(format!("the body has no part {wanted}")),
                None => Upload::new("", Source::BesideHome(file.filename.clone().into())),
            };
            let format = file.format.as_deref().map(str::parse).transpose().map_err(Error::from)?.or(upload.format);
            let base = file.base.as_ref().map(Iri::new).transpose().map_err(Error::from)?;
            let upload = Upload { name: file.filename.clone(), format, base, graph: file.context.clone(), ..upload };
            if file.remove { &mut removed } else { &mut added }.push(upload);
        }
        added.extend(unused.into_iter().map(Part::upload).collect::<Result<Vec<_>>>()?);
        let encoding = self.encoding.as_deref().map(str::parse).transpose().map_err(Error::from)?;
        let contexts = Arc::new(self.contexts.clone());
        for upload in removed.iter_mut().chain(&mut added) {
            upload.handling = Handling {
                is_lax: self.lax,
                encoding: encoding.or(upload.handling.encoding),
                contexts: contexts.clone(),
                forbids_guess: false,
            };
        }
        Ok((removed, added))
    }
}

pub fn list(call: &mut Call) -> Result<Reply> {
    Ok(Reply::json(&json!({ "databases": call.caller().databases()? })))
}

pub fn create(call: &mut Call) -> Result<Reply> {
    call.caller().check_may_create()?;
    let (start, parts) = (Instant::now(), uploads::keep(call)?);
    let root = Root::of(&parts, call)?;
    let template = parts.iter().find(|part| part.field == PROPERTIES);
    let (mut settings, warning) =
        template.map_or(Ok(Default::default()), |part| parse_properties(&part.read(call)?, &part.name))?;
    settings.extend(flatten(&root.options)?.into_iter().filter_map(|(name, value)| Some((name, value?))));
    let in_options = || settings.iter().rfind(|(name, _)| name == "database.name").map(|(_, name)| name.clone());
    let name = root
        .dbname
        .clone()
        .or_else(in_options)
        .ok_or_else(|| Code::BadName.fault("the part root must give a dbname"))?;
    let (removed, uploads) = root.uploads(&parts)?;
    if !removed.is_empty() {
        return Code::BadArgument.fail("a new database has nothing to remove");
    }
    let files = uploads.len() as u64;
    let mut report = call.caller().create(&name, &settings, uploads, &call.monitor)?;
    report.warnings.extend(warning);
    let mut lines: Vec<_> = report.warnings.iter().map(|warning| format!("Warning: {warning}")).collect();
    lines.extend((files > 0).then(|| {
        format!("Loaded {} triples to {name} from {} file(s) in {:.3?}.", report.added, report.files, start.elapsed())
    }));
    lines.push(format!("Successfully created database '{name}'."));
    let mut answer = json!(report);
    answer["message"] = lines.join("\n").into();
    Ok(Reply::json(&answer).with_status(201))
}

pub fn drop(call: &mut Call) -> Result<Reply> {
    call.caller().drop_database(call.database())?;
    Ok(Reply::message(format!("Successfully dropped database '{}'.", call.database())))
}

pub fn online(call: &mut Call) -> Result<Reply> {
    call.caller().bring_online(call.database())?;
    Ok(Reply::message(format!("The database '{}' is online.", call.database())))
}

pub fn offline(call: &mut Call) -> Result<Reply> {
    #[derive(Deserialize)]
    struct Patience {
        timeout: Option<u64>,
    }
    let milliseconds = call.json::<Option<Patience>>()?.and_then(|patience| patience.timeout).unwrap_or(180_000);
    call.caller().take_offline(call.database(), Duration::from_millis(milliseconds))?;
    Ok(Reply::message(format!("The database '{}' is offline.", call.database())))
}
