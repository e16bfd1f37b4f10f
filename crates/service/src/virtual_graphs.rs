//! Keeping virtual graphs and data sources, and who may do each.

use std::collections::BTreeMap;

use edgelore::{DataSource, Home, Monitor, Prefixes, SavedResults, VirtualGraph};
use edgelore_security::{Action, Kind};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::registry::{GraphRecord, SourceRecord, State, mapping_of};
use crate::{Caller, Code, Fault, Result};

/// How many rows of a query in SQL are shown.
const MOST_ROWS: usize = 1000;

/// Options by their names.
pub type Settings = BTreeMap<String, String>;

/// A mapping, and where its rows are.
#[derive(Clone, Debug, Default)]
pub struct Definition {
    /// Empty for one that is generated.
    pub mappings: String,
    /// What messages call that text.
    pub file: Option<String>,
    /// Without a source, they also say how to connect.
    pub options: Settings,
    /// The name of a data source.
    pub source: Option<String>,
}

/// Whether a name may be taken already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Making {
    /// It must not be.
    New,
    /// It must be.
    Update,
    /// Either will do.
    Overwrite,
}

/// A change to the virtual graphs or the data sources. One that is forced goes ahead although graphs use the source.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "the fields are described with their variants")]
pub enum SourceChange {
    /// Keeps a virtual graph that `database` may read, or any for `*`, once it has been seen to work.
    SetGraph { name: String, database: String, definition: Definition, making: Making },
    /// Removes one, and the source that came with it.
    RemoveGraph(String),
    /// Has one look up its tables afresh.
    RefreshGraph(String),
    /// Keeps a source, once it has been reached.
    SetSource { name: String, options: Settings, making: Making, is_forced: bool },
    /// Removes one, and its graphs.
    RemoveSource { name: String, is_forced: bool },
    /// Lets other graphs use the source that came with one.
    ShareSource(String),
    /// Has all graphs of a source connect and look up their tables afresh.
    RefreshSource(String),
}

/// A virtual graph, without its passwords.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GraphInfo {
    /// With `virtual://`.
    pub name: String,
    /// The one that may read it, or `*`.
    pub database: String,
    /// With `data-source://`.
    pub data_source: String,
    /// With those of a source that came with it.
    pub options: Settings,
}

/// A data source, without its passwords.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SourceInfo {
    /// With `data-source://`.
    #[serde(rename = "entityName")]
    pub name: String,
    /// Whether any graph may use it.
    pub sharable: bool,
    /// How it is reached.
    pub options: Settings,
}

fn no_graph(name: &str) -> Fault {
    Code::NoSuchResource.fault(format!("Virtual Graph {name} Not Found!"))
}

fn source_record<'a>(state: &'a mut State, name: &str) -> Result<&'a mut SourceRecord> {
    state
        .records
        .sources
        .get_mut(name)
        .ok_or_else(|| Code::NoSuchResource.fault(format!("There is no data source with name {name}")))
}

fn check_unused(state: &State, name: &str, is_forced: bool) -> Result {
    let users = state.users_of(name).join(", ");
    match users.is_empty() || is_forced {
        true => Ok(()),
        false => Code::WrongState.fail(format!(
            "The data source {name} is in use by virtual graphs: {users}. Force the change, or remove them first."
        )),
    }
}

/// Options that were read from a listing have stars in place of their passwords.
fn with_secrets(mut options: Settings, earlier: Option<&SourceRecord>) -> Settings {
    let earlier = earlier.map(|source| source.options.clone()).unwrap_or_default();
    let unchanged = DataSource::redacted(&earlier).into_iter().filter(|(name, shown)| options.get(name) == Some(shown));
    let kept: Vec<_> = unchanged.map(|(name, _)| (name.clone(), earlier[&name].clone())).collect();
    options.extend(kept);
    options
}

impl Caller {
    /// Whoever says how to connect can have the server open any file, and send any host the passwords that it keeps.
    pub(crate) fn require_connecting(&self) -> Result {
        let refusal = "Permission denied: only a superuser may say how to connect to a database; name a data source";
        if self.user.is_superuser() { Ok(()) } else { Code::Forbidden.fail(refusal) }
    }

    pub(crate) fn visible_graphs(&self) -> Vec<GraphInfo> {
        let namespaces: Vec<_> = Prefixes::standard().iter().map(|(name, iri)| format!("{name}={iri}")).collect();
        self.service.registry.with(|state| {
            let records = &state.records;
            let info = |(name, graph): (&String, &GraphRecord)| {
                let own = records
                    .sources
                    .get(&graph.source)
                    .filter(|source| !source.is_shared)
                    .map(|source| source.options.clone());
                let mut options = Settings::from([("namespaces".into(), namespaces.join("\u{2}"))]);
                options.extend(own.into_iter().flatten().chain(graph.options.clone()));
                let (name, data_source) = (format!("virtual://{name}"), format!("data-source://{}", graph.source));
                GraphInfo {
                    name,
                    database: graph.database.clone(),
                    data_source,
                    options: DataSource::redacted(&options),
                }
            };
            records
                .graphs
                .iter()
                .filter(|(name, _)| self.user.may(Action::Read, Kind::VirtualGraph, name))
                .map(info)
                .collect()
        })
    }

    pub(crate) fn visible_sources(&self) -> Vec<SourceInfo> {
        let info = |(name, source): (&String, &SourceRecord)| SourceInfo {
            name: format!("data-source://{name}"),
            sharable: source.is_shared,
            options: DataSource::redacted(&source.options),
        };
        let may_see = |(name, _): &(&String, &SourceRecord)| self.user.may(Action::Read, Kind::DataSource, name);
        self.service.registry.with(|state| state.records.sources.iter().filter(may_see).map(info).collect())
    }

    /// One virtual graph.
    pub fn graph_info(&self, name: &str) -> Result<GraphInfo> {
        self.user.require(Action::Read, Kind::VirtualGraph, name)?;
        self.visible_graphs()
            .into_iter()
            .find(|graph| graph.name.strip_prefix("virtual://") == Some(name))
            .ok_or_else(|| no_graph(name))
    }

    /// One data source.
    pub fn source_info(&self, name: &str) -> Result<SourceInfo> {
        self.user.require(Action::Read, Kind::DataSource, name)?;
        let found =
            self.visible_sources().into_iter().find(|source| source.name.strip_prefix("data-source://") == Some(name));
        found.ok_or_else(|| Code::NoSuchResource.fault(format!("There is no data source with name {name}")))
    }

    /// A virtual graph whose definition the user may read.
    pub fn readable_graph(&self, name: &str) -> Result<VirtualGraph> {
        self.user.require(Action::Read, Kind::VirtualGraph, name)?;
        self.service.registry.graph(name, None).map_err(Fault::of_data)?.ok_or_else(|| no_graph(name))
    }

    /// The same for a data source.
    pub fn readable_source(&self, name: &str) -> Result<DataSource> {
        self.source_info(name).and_then(|_| Ok(self.service.registry.with(|state| state.source(name))?))
    }

    /// The first rows of a query in SQL.
    pub fn preview(&self, source: &str, query: &str, monitor: &Monitor) -> Result<SavedResults> {
        self.user.require(Action::Execute, Kind::DataSource, source)?;
        Ok(self.readable_source(source)?.preview(query, MOST_ROWS, monitor)?)
    }

    /// Fails unless these options lead to a source that answers.
    pub fn try_connection(&self, options: &Settings, monitor: &Monitor) -> Result {
        self.require_connecting()?;
        let source = self.service.registry.with(|state| state.connect("that was given", options))?;
        source.check(monitor).or_else(|error| Code::NoConnection.fail(error.to_string()))
    }

    /// The source that a definition names, and its options without those for connecting, which are the source's.
    pub(crate) fn named_source(&self, name: &str, options: &Settings, state: &mut State) -> Result<(String, Settings)> {
        let name = name.trim_start_matches("data-source://");
        self.user.require(Action::Read, Kind::DataSource, name)?;
        let source = source_record(state, name)?;
        let is_lost = |(option, value): &(&String, &String)| {
            DataSource::has_option(option) && !option.starts_with("jdbc.") && source.options.get(*option) != Some(value)
        };
        if let Some((option, _)) = options.iter().find(is_lost) {
            return Code::BadOption
                .fail(format!("the option {option} belongs to the data source {name}; set it there"));
        }
        Ok((
            name.to_owned(),
            options.clone().into_iter().filter(|(option, _)| !DataSource::has_option(option)).collect(),
        ))
    }

    /// Checks the permission to make or to change something, and that its name is as `making` wants.
    fn check_making(&self, kind: Kind, name: &str, exists: bool, making: Making) -> Result {
        let is_update = making == Making::Update || exists && making == Making::Overwrite;
        self.user.require(if is_update { Action::Write } else { Action::Create }, kind, name)?;
        match (exists, making, kind) {
            (true, Making::New, Kind::VirtualGraph) => {
                Code::ResourceExists.fail(format!("The virtual graph {name} exists already; overwrite it"))
            }
            (true, Making::New, _) => {
                Code::ResourceExists.fail(format!("The data source {name} exists already; overwrite it"))
            }
            (false, Making::Update, Kind::VirtualGraph) => Err(no_graph(name)),
            (false, Making::Update, _) => {
                Code::NoSuchResource.fail(format!("There is no data source with name {name}"))
            }
            _ => Ok(()),
        }
    }

    fn set_graph(&self, name: &str, database: &str, definition: &Definition, state: &mut State) -> Result {
        Some(database).filter(|&database| database != "*").map_or(Ok(()), Home::check_name)?;
        let (source, options) = match &definition.source {
            Some(source) => self.named_source(source, &definition.options, state)?,
            None => {
                self.require_connecting()?;
                let earlier = state.records.sources.get(name);
                if earlier.is_some_and(|source| source.is_shared) {
                    return Code::ResourceExists
                        .fail(format!("there is a data source {name}; use it, or give the graph another name"));
                }
                let (own, options) =
                    definition.options.clone().into_iter().partition(|(option, _)| DataSource::has_option(option));
                state
                    .records
                    .sources
                    .insert(name.to_owned(), SourceRecord { options: with_secrets(own, earlier), is_shared: false });
                state.close_source(name);
                (name.to_owned(), options)
            }
        };
        if source != name && !source_record(state, &source)?.is_shared {
            return Code::WrongState
                .fail(format!("the data source {source} is private to its graph; run `data-source share {source}`"));
        }
        state.records.graphs.insert(
            name.to_owned(),
            GraphRecord { source, database: database.to_owned(), mappings: definition.mappings.clone(), options },
        );
        state.close_graph(name);
        Ok(())
    }

    fn apply(&self, change: &SourceChange, state: &mut State, monitor: &Monitor) -> Result<Vec<String>> {
        let check = |state: &mut State, name: &str, file| {
            state
                .graph(name, file)
                .map_err(Fault::of_data)?
                .ok_or_else(|| no_graph(name))?
                .check(monitor)
                .map_err(Fault::of_data)
        };
        match change {
            SourceChange::SetGraph { name, database, definition, making } => {
                self.check_making(Kind::VirtualGraph, name, state.records.graphs.contains_key(name), *making)?;
                self.set_graph(name, database, definition, state)?;
                check(state, name, definition.file.as_deref())?;
                return Ok(mapping_of("", None, &definition.options).check_options()?);
            }
            SourceChange::RemoveGraph(name) => {
                self.user.require(Action::Delete, Kind::VirtualGraph, name)?;
                state.records.graphs.remove(name).ok_or_else(|| no_graph(name))?;
                state.close_graph(name);
            }
            SourceChange::RefreshGraph(name) => {
                self.user.require(Action::Write, Kind::VirtualGraph, name)?;
                // Its own source may be waiting for a line in services.sdpass.
                state.close_source(name);
                state.close_graph(name);
                check(state, name, None)?;
            }
            SourceChange::SetSource { name, options, making, is_forced } => {
                self.check_making(Kind::DataSource, name, state.records.sources.contains_key(name), *making)?;
                self.require_connecting().and_then(|()| check_unused(state, name, *is_forced))?;
                VirtualGraph::check_name(name)?;
                let earlier = state.records.sources.get(name);
                let record = SourceRecord {
                    options: with_secrets(options.clone(), earlier),
                    is_shared: earlier.is_none_or(|it| it.is_shared),
                };
                state.records.sources.insert(name.clone(), record);
                state.close_source(name);
                state.source(name)?.check(monitor)?;
                return Ok(mapping_of("", None, options).check_options()?);
            }
            SourceChange::RemoveSource { name, is_forced } => {
                self.user.require(Action::Delete, Kind::DataSource, name)?;
                source_record(state, name).map(drop).and_then(|()| check_unused(state, name, *is_forced))?;
                for graph in state.users_of(name) {
                    self.apply(&SourceChange::RemoveGraph(graph), state, monitor)?;
                }
                state.records.sources.remove(name);
                state.close_source(name);
            }
            SourceChange::ShareSource(name) => {
                self.user.require(Action::Write, Kind::DataSource, name)?;
                source_record(state, name)?.is_shared = true;
            }
            SourceChange::RefreshSource(name) => {
                self.user.require(Action::Write, Kind::DataSource, name)?;
                source_record(state, name)?;
                state.close_source(name);
                state.source(name)?.check(monitor)?;
            }
        }
        Ok(Vec::new())
    }

    pub(crate) fn change_registry(&self, change: &SourceChange, monitor: &Monitor) -> Result<Vec<String>> {
        fn missing<T>(from: &BTreeMap<String, T>, within: &BTreeMap<String, T>) -> Vec<String> {
            from.keys().filter(|name| !within.contains_key(*name)).cloned().collect()
        }
        let (warnings, before, after) = self.service.registry.change(|state| {
            let (before, warnings) = (state.records.clone(), self.apply(change, state, monitor)?);
            for name in before.sources.keys().filter(|name| state.users_of(name).is_empty()).collect::<Vec<_>>() {
                if state.records.sources.get(name).is_some_and(|source| !source.is_shared) {
                    state.records.sources.remove(name);
                    state.close_source(name);
                }
            }
            self.service.accounts.note_removed(Kind::VirtualGraph, &missing(&before.graphs, &state.records.graphs))?;
            self.service.accounts.note_removed(Kind::DataSource, &missing(&before.sources, &state.records.sources))?;
            Ok((warnings, before, state.records.clone()))
        })?;
        missing(&after.graphs, &before.graphs)
            .iter()
            .try_for_each(|name| self.service.accounts.note_created_graph(&self.user, name))?;
        fn changed<T: PartialEq>(before: &BTreeMap<String, T>, after: &BTreeMap<String, T>) -> Vec<String> {
            after.iter().filter(|(name, new)| before.get(*name) != Some(new)).map(|(name, _)| name.clone()).collect()
        }
        if before != after {
            let graphs = json!({ "set": changed(&before.graphs, &after.graphs), "removed": missing(&before.graphs, &after.graphs) });
            let sources = json!({ "set": changed(&before.sources, &after.sources), "removed": missing(&before.sources, &after.sources) });
            self.audit("virtual-graphs-changed", json!({ "graphs": graphs, "sources": sources }));
        }
        Ok(warnings)
    }
}
