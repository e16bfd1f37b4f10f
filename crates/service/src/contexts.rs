//! Where the contexts that a JSON-LD document names come from.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

use edgelore::{Input, Iri, JsonLdOptions, Monitor};
use edgelore_net::Fetcher;

use crate::{Caller, Code, Properties, Result, sources};

/// One more than a context may have, so that its reader sees that it is too long.
const MOST_BYTES: u64 = (16 << 20) + 1;
const PROPERTY: &str = "jsonld.contexts";

/// The places to look, in order.
#[derive(Clone, Default)]
pub struct Contexts {
    /// Those that came with the document, by address.
    pub sent: Arc<BTreeMap<String, String>>,
    mapped: Vec<(String, PathBuf)>,
    /// Where a relative address is looked for. It is for files that the user can read anyway.
    folder: Option<PathBuf>,
    fetcher: Option<Arc<Fetcher>>,
}

pub(crate) fn mapped(properties: &Properties) -> Result<Vec<(&str, &str)>> {
    let wrong =
        || Code::BadOption.fault(format!("the property {PROPERTY} must be like https://schema.org=schema.jsonld"));
    let entries = properties.text(PROPERTY).split(',').map(str::trim).filter(|entry| !entry.is_empty());
    entries.map(|entry| entry.rsplit_once('=').ok_or_else(wrong)).collect()
}

impl Contexts {
    /// For a file in `folder` that is read without a home. With `allowed`, public addresses and those are fetched.
    pub fn beside(folder: PathBuf, allowed: Option<&str>) -> Result<Self> {
        let fetcher = |allowed| {
            let mut properties = Properties::default();
            properties.set("outbound.allowed", allowed)?;
            sources::fetcher(&folder, &properties).map(Arc::new)
        };
        Ok(Self { fetcher: allowed.map(fetcher).transpose()?, folder: Some(folder), ..Self::default() })
    }

    /// `options`, taking their contexts from here.
    pub fn serve(self, options: JsonLdOptions, monitor: &Monitor) -> JsonLdOptions {
        let monitor = monitor.clone();
        options.contexts(move |address| self.load(address, &monitor))
    }

    fn load(&self, address: &str, monitor: &Monitor) -> Result<Vec<u8>, String> {
        let is_it = |known: &str| known.trim_end_matches('/') == address.trim_end_matches('/');
        if let Some((_, text)) = self.sent.iter().find(|(known, _)| is_it(known)) {
            return Ok(text.clone().into_bytes());
        }
        let is_remote = ["http:", "https:"]
            .iter()
            .any(|scheme| address.get(..scheme.len()).is_some_and(|it| it.eq_ignore_ascii_case(scheme)));
        let local = self.folder.as_ref().filter(|_| !is_remote).and_then(|folder| {
            let iri = Iri::new(address).unwrap_or_else(|_| Iri::new_unchecked(format!("file:{address}")));
            Input::path_of(&iri).map(|path| folder.join(path))
        });
        let (path, mut all) =
            (self.mapped.iter().find(|(known, _)| is_it(known)).map(|(_, path)| path.clone()).or(local), Vec::new());
        let bytes: Box<dyn Read> = match (path, &self.fetcher) {
            (Some(path), _) if !path.is_file() => return Err(format!("there is no file {}", path.display())),
            (Some(path), _) => Box::new(std::fs::File::open(path).map_err(|cause| cause.to_string())?),
            (_, Some(fetcher)) if is_remote => {
                let get = |address: &str| {
                    let monitor = monitor.clone();
                    let fetched =
                        fetcher.get(address, "application/ld+json, application/json;q=0.9, */*;q=0.1", move || {
                            monitor.is_cancelled()
                        });
                    fetched.map_err(|error| match (error.to_string(), &self.folder) {
                        (said, Some(_)) => {
                            said.replace("an admin can list it in the property outbound.allowed", "give --allow-host")
                        }
                        (said, None) => said,
                    })
                };
                let first = get(address)?;
                Box::new(
                    first
                        .json_ld
                        .clone()
                        .filter(|_| !first.media_type.ends_with("json"))
                        .map_or(Ok(first), |other| get(&other))?,
                )
            }
            _ => {
                return Err(if is_remote {
                    "nothing is fetched with --offline"
                } else {
                    "it is not an http or https address"
                }
                .into());
            }
        };
        bytes.take(MOST_BYTES).read_to_end(&mut all).map(|_| all).map_err(|cause| cause.to_string())
    }
}

impl Caller {
    /// Those of the home: its mapped files, and what its outbound policy allows.
    pub(crate) fn contexts(&self) -> Contexts {
        let in_home =
            |(address, file): (&str, &str)| (address.trim().to_owned(), self.service.path().join(file.trim()));
        let mapped = mapped(&self.service.properties).unwrap_or_default().into_iter().map(in_home).collect();
        Contexts { mapped, fetcher: Some(self.service.fetcher.clone()), ..Contexts::default() }
    }
}
