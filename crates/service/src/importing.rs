//! Importing the rows of a file or of a source.

use edgelore::{DatabaseOptions, Error, Import};

use crate::graphs::graph_iri;
use crate::registry::mapping_of;
use crate::{Caller, Definition, Fault, Result, Upload};

/// Rows to import.
pub struct Importing {
    /// How they become statements.
    pub definition: Definition,
    /// Where they are, unless that is a source.
    pub file: Option<Upload>,
    /// Replaces the graphs that the mapping names.
    pub graph: Option<String>,
    /// Whether to empty that graph, or else the default one, in the same transaction.
    pub removes_all: bool,
}

impl Caller {
    /// A stream that an earlier attempt has read cannot be had again.
    pub(crate) fn import_of(&self, importing: &mut Importing, options: &DatabaseOptions) -> Result<Import, Error> {
        let Importing { definition: Definition { mappings, file: name, options: own, source }, file, graph, .. } =
            importing;
        let of_fault = |fault: Fault| Error::Input { name: String::new(), cause: std::io::Error::other(fault) };
        let import = match (file, source) {
            (Some(_), Some(_)) => {
                return Err(Error::Invalid("give a file or a data source to import, not both".into()));
            }
            (Some(_), _) if own.contains_key("jdbc.url") => {
                return Err(Error::Invalid("give a file or jdbc.url to import, not both".into()));
            }
            (Some(file), _) => {
                let input = file.input().ok_or_else(|| Error::Refused(Error::Conflict.to_string()))?;
                Import::file(input, mapping_of(mappings, name.as_deref(), &*own))
            }
            (None, Some(source)) => self.service.registry.with(|state| {
                let (source, own) = self.named_source(source, own, state).map_err(of_fault)?;
                let mapping =
                    mapping_of(mappings, name.as_deref(), state.records.sources[&source].options.iter().chain(&own));
                Ok::<_, Error>(Import::source(&state.source(&source)?, mapping))
            })?,
            (None, None) => {
                self.require_connecting().map_err(of_fault)?;
                let source = self.service.registry.with(|state| state.connect("import", own))?;
                Import::source(&source, mapping_of(mappings, name.as_deref(), &*own))
            }
        };
        let graph = graph.as_ref().map(|graph| graph_iri(graph, options)).transpose().map_err(of_fault)?;
        Ok(graph.into_iter().fold(import, Import::into_graph))
    }
}
