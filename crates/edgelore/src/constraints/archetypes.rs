//! Bundles of a schema, constraints and prefixes that a database starts with.

use std::path::{Path, PathBuf};

use edgelore_model::Iri;

use super::Constraints;
use crate::{Database, DatabaseOptions, Error, Input, Monitor, Prefixes, RdfFormat, Result};

/// Each with its schema, which also declares its prefixes, and its constraints.
const BUILT_IN: [(&str, [&str; 2]); 2] = [
    ("prov", [include_str!("archetypes/prov.ttl"), include_str!("archetypes/prov-constraints.ttl")]),
    ("skos", [include_str!("archetypes/skos.ttl"), include_str!("archetypes/skos-constraints.ttl")]),
];
/// Within a home. It has a folder for each, with the folders `schema` and `constraints` and the file `namespaces.ttl`.
const FOLDER: &str = ".archetypes";

/// Those that `database.archetypes` names.
#[derive(Default)]
pub(crate) struct Archetypes {
    /// Each into a graph of its own.
    pub schemas: Vec<Input>,
    pub prefixes: Prefixes,
    constraints: Constraints,
}

/// Those in a folder, if it is there.
fn files(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed = folder
        .is_dir()
        .then(|| std::fs::read_dir(folder)?.map(|entry| entry.map(|it| it.path())).collect())
        .transpose();
    let mut files: Vec<_> =
        listed.map_err(|cause| Error::Input { name: folder.display().to_string(), cause })?.unwrap_or_default();
    files.retain(|file: &PathBuf| !file.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.')));
    files.sort();
    Ok(files)
}

impl Archetypes {
    pub fn named_in(options: &DatabaseOptions, home: Option<&Path>) -> Result<Self> {
        let (mut all, own) =
            (Self::default(), home.map(|home| files(&home.join(FOLDER))).transpose()?.unwrap_or_default());
        let name_of = |folder: &PathBuf| folder.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        for name in options.archetypes() {
            let turtle = |text: &str| Input::text(text, RdfFormat::Turtle);
            let parts = |folder: &Path| -> Result<[Vec<Input>; 3]> {
                let [schema, constraints] = ["schema", "constraints"]
                    .map(|part| Ok::<_, Error>(files(&folder.join(part))?.into_iter().map(Input::file).collect()));
                Ok([
                    schema?,
                    constraints?,
                    Some(folder.join("namespaces.ttl")).filter(|it| it.exists()).map(Input::file).into_iter().collect(),
                ])
            };
            let [schema, constraints, namespaces] =
                match (own.iter().find(|it| name_of(it) == name), BUILT_IN.iter().find(|(known, _)| *known == name)) {
                    (Some(folder), _) => parts(folder)?,
                    (_, Some((_, [schema, constraints]))) => {
                        [schema, constraints, schema].map(|text| vec![turtle(text)])
                    }
                    _ => {
                        let known: Vec<_> =
                            BUILT_IN.iter().map(|(name, _)| name.to_string()).chain(own.iter().map(name_of)).collect();
                        let problem = format!(
                            "names {name:?}, which is not among {}; a home's own are folders in its {FOLDER}",
                            known.join(", ")
                        );
                        return Err(Error::Option { name: "database.archetypes".into(), problem });
                    }
                };
            all.prefixes
                .extend(&Database::in_memory_from(&DatabaseOptions::new(), namespaces, &Monitor::new())?.1.prefixes);
            let graph = Iri::new(format!("urn:edgelore:archetype:{name}"))?;
            all.schemas.extend(schema.into_iter().map(|input| input.into_graph(graph.clone())));
            all.constraints = all.constraints.and(&Constraints::read(constraints, options)?);
        }
        Ok(all)
    }

    /// For once the data is there.
    pub fn constrain(&self, database: &Database) -> Result<()> {
        if self.constraints.is_empty() { Ok(()) } else { database.add_constraints(&self.constraints) }
    }
}
