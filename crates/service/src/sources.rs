//! What the server may read on a user's word: files in its import folders, and addresses that its policy allows.

use std::io;
use std::path::{Component, Path, PathBuf};

use edgelore::{Error, Input, Iri, JsonLdOptions, Listing, Monitor, RdfFormat};
use edgelore_net::tls::Trust;
use edgelore_net::{Fetcher, NetError, Policy};
use edgelore_security::Proof;

use crate::{Caller, Code, Properties, Result, Source, Task, Upload, loggable};

pub fn fetcher(home: &Path, properties: &Properties) -> Result<Fetcher> {
    let policy = Policy::new(properties.is_on("outbound.public"), properties.text("outbound.allowed"));
    let policy =
        policy.or_else(|error| Code::BadOption.fail(format!("the property outbound.allowed is wrong: {error}")))?;
    let trust = properties.given("outbound.ca.file").map_or(Trust::System, |file| Trust::FileOrSystem(home.join(file)));
    Ok(Fetcher::new(
        policy,
        trust,
        properties.duration("outbound.timeout"),
        properties.count("outbound.max.size") as u64,
    ))
}

impl Caller {
    /// The real path of a file that the user may have the server read. A relative one is in the first import folder.
    pub(crate) fn readable_file(&self, path: &Path) -> Result<PathBuf, Error> {
        if *self.user.proof() == Proof::Home {
            return Ok(path.to_owned());
        }
        self.require(Task::Import).map_err(|fault| Error::Forbidden(fault.message))?;
        let (home, properties) = (self.service.path(), &self.service.properties);
        let listed = properties.text("import.dirs").split(',').map(str::trim).filter(|folder| !folder.is_empty());
        let folders: Vec<_> = listed.map(|folder| home.join(folder)).collect();
        // It is the same for a file that is there and one that is not.
        let outside = || {
            let advice = "upload it, or have an admin list its folder in the property import.dirs";
            Error::Forbidden(format!("the server may not read {}; {advice}", path.display()))
        };
        let written = folders.first().ok_or_else(outside)?.join(path);
        let real_folders: Vec<_> = folders.iter().filter_map(|folder| folder.canonicalize().ok()).collect();
        // Parse errors quote a file, so the home's own must stay out of reach even under a folder that holds them.
        let private =
            [properties.text("export.dir"), properties.text("backup.dir"), "databases", ""].map(|it| home.join(it));
        let secrets = ["tls.certificate.file", "tls.key.file"].into_iter().filter_map(|name| properties.given(name));
        let private = private.into_iter().chain(secrets.map(|file| home.join(file)));
        let private: Vec<_> = private.filter_map(|path| path.canonicalize().ok()).collect();
        let real_home = home.canonicalize().map_err(|_| outside())?;
        let is_inside = |real: &Path| {
            let is_opened = |folder: &PathBuf, private: &PathBuf| folder.starts_with(private) && *folder != real_home;
            let mut around = real_folders.iter().filter(|folder| real.starts_with(folder));
            around.any(|folder| private.iter().all(|private| !real.starts_with(private) || is_opened(folder, private)))
        };
        let unreadable = |cause| Error::Input { name: path.display().to_string(), cause };
        match written.canonicalize() {
            Ok(real) if !is_inside(&real) => Err(outside()),
            Ok(real) if real.is_file() || real.is_dir() => Ok(real),
            Ok(_) => Err(unreadable(io::Error::other("it is not a regular file"))),
            Err(cause) => {
                let nearest = written.ancestors().find_map(|folder| folder.canonicalize().ok());
                let is_plain = !written.components().any(|part| part == Component::ParentDir) && !written.is_symlink();
                Err(if is_plain && nearest.is_some_and(|real| is_inside(&real)) {
                    unreadable(cause)
                } else {
                    outside()
                })
            }
        }
    }

    /// Checks the uploads that name a file of the server's, and puts the files of a folder in its place, each checked too.
    /// Returns warnings.
    pub fn resolve_files(&self, uploads: &mut Vec<Upload>) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for mut upload in std::mem::take(uploads) {
            let Source::BesideHome(path) = &mut upload.source else {
                uploads.push(upload);
                continue;
            };
            *path = self.readable_file(path)?;
            let Some(folder) = Some(path.clone()).filter(|path| path.is_dir()) else {
                uploads.push(upload);
                continue;
            };
            let listing = Listing::of(&folder)?;
            warnings.extend(listing.warning);
            for file in listing.files {
                let name =
                    Path::new(&upload.name).join(file.strip_prefix(&folder).unwrap_or(&file)).display().to_string();
                let (source, handling) = (Source::BesideHome(self.readable_file(&file)?), upload.handling.clone());
                uploads.push(Upload {
                    name,
                    source,
                    handling,
                    base: upload.base.clone(),
                    graph: upload.graph.clone(),
                    ..upload
                });
            }
        }
        Ok(warnings)
    }

    /// Opens what `LOAD` names.
    pub(crate) fn open_source(&self, iri: &Iri, monitor: &Monitor) -> Result<Input, Error> {
        let json_ld = self.contexts().serve(JsonLdOptions::default(), monitor);
        if let Some(path) = Input::path_of(iri) {
            let (file, name) = (self.readable_file(&path)?, path.display().to_string());
            if file.is_dir() {
                return Err(Error::Input { name, cause: io::Error::other("it is a folder, and LOAD takes one file") });
            }
            return Ok(Input::file(file).named(name).base(iri.clone()).json_ld(json_ld));
        }
        let (name, monitor) = (loggable(iri.as_str()).into_owned(), monitor.clone());
        if !iri.as_str().get(..4).is_some_and(|start| start.eq_ignore_ascii_case("http")) {
            return Err(Error::Unsupported(format!(
                "LOAD reads http:, https: and local file: addresses, and not {name}"
            )));
        }
        let kinds = RdfFormat::MEDIA_TYPES.iter().map(|(kind, _)| *kind).filter(|kind| *kind != "text/plain");
        let accept = kinds.chain(["*/*;q=0.1"]).collect::<Vec<_>>().join(", ");
        let fetched = self.service.fetcher.get(iri.as_str(), &accept, move || monitor.is_cancelled());
        let fetched = fetched.map_err(|error| match error {
            NetError::Refused(why) => Error::Forbidden(format!("cannot fetch {name}: {why}")),
            other => Error::Input { name: name.clone(), cause: io::Error::other(other) },
        })?;
        // Servers give many an RDF file a type that says nothing, or the wrong one.
        let by_type =
            RdfFormat::MEDIA_TYPES.iter().find(|(kind, _)| *kind == fetched.media_type && *kind != "text/plain");
        let by_name = || RdfFormat::of_file(fetched.url.split('?').next().unwrap_or_default()).ok();
        let format = by_type.map(|(_, format)| *format).or_else(by_name);
        let base = Iri::new(&fetched.url).unwrap_or_else(|_| iri.clone());
        Ok(format.into_iter().fold(Input::stream(fetched, name), Input::likely_format).base(base).json_ld(json_ld))
    }
}
