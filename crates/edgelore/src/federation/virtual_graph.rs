//! Relational sources, and the graphs that mappings make of them.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use edgelore_mapping::query::SCHEME;
use edgelore_mapping::{Graph, Options, direct_mapping, natural};
use edgelore_sql::{Catalog, Field, Select, Session, Settings, Source, Stop};
use edgelore_store::Cancel;
use edgelore_syntax::results::Results;
use edgelore_table::Row;
use parking_lot::Mutex;

use crate::{DatabaseOptions, Error, Mapping, MappingSyntax, Monitor, Prefixes, Result, SavedResults};

/// A relational database. Clones share its connections, which are made when they are needed and can only read.
#[derive(Clone)]
pub struct DataSource {
    name: Arc<str>,
    source: Source,
}

/// Finds the user and the password for a host, a port, a database and perhaps a user.
type Credentials<'a> = &'a dyn Fn(&str, u16, &str, Option<&str>) -> Result<Option<(String, String)>>;

/// Runs `work` with a connection. What is cut short fails as the request does, at its deadline or on demand.
pub(super) fn connected<T>(source: &Source, cancel: &Cancel, work: impl FnOnce(Session) -> Result<T>) -> Result<T> {
    let own = cancel.clone();
    let stop: Stop = Arc::new(move || own.check().is_err());
    source
        .session(&stop)
        .map_err(Error::from)
        .and_then(work)
        .or_else(|error| cancel.check().map_err(Error::from).and(Err(error)))
}

impl DataSource {
    /// The source that `jdbc.url` and the options beside it lead to. `name` is for messages.
    pub fn new<K: Into<String>, V: Into<String>>(
        name: &str,
        options: impl IntoIterator<Item = (K, V)>,
    ) -> Result<Self> {
        let options = options.into_iter().map(|(name, value)| (name.into(), value.into())).collect();
        Self::in_folder(name, &options, Path::new(""), &|_, _, _, _| Ok(None))
    }

    /// A source with paths that start at `folder`, and with `credentials` if the options have no password.
    #[doc(hidden)]
    pub fn in_folder(
        name: &str,
        options: &BTreeMap<String, String>,
        folder: &Path,
        credentials: Credentials<'_>,
    ) -> Result<Self> {
        Options::check_names(options)?;
        let mut settings = Settings::read(options, folder)?;
        if let Some((host, port)) = settings.server.as_ref().filter(|_| !settings.has_password())
            && let Some((user, password)) = credentials(host, *port, &settings.database, settings.user.as_deref())?
        {
            settings.set_credentials(user, password);
        }
        Ok(Self { name: name.into(), source: Source::new(name, settings) })
    }

    /// Whether an option says how to connect, rather than how to map.
    #[doc(hidden)]
    pub fn has_option(name: &str) -> bool {
        edgelore_sql::OPTIONS.contains(&name)
    }

    /// Options without their passwords, to be shown.
    #[doc(hidden)]
    pub fn redacted(options: &BTreeMap<String, String>) -> BTreeMap<String, String> {
        edgelore_sql::redacted(options)
    }

    /// Fails unless it can be reached now.
    pub fn check(&self, monitor: &Monitor) -> Result<()> {
        connected(&self.source, &monitor.cancel, |_| Ok(()))
    }

    /// The first rows of a query in SQL, to see what a mapping would be given.
    pub fn preview(&self, query: &str, most: usize, monitor: &Monitor) -> Result<SavedResults> {
        connected(&self.source, &monitor.cancel, |mut session| {
            // That also keeps its connection from being used again.
            session.begin()?;
            let (relation, dialect) = (Catalog::new(&mut session).query(query)?, self.source.dialect());
            let list: Vec<_> =
                relation.columns.iter().map(|it| Field { dialect, table: 0, column: it.clone() }.fetched()).collect();
            let columns: Vec<_> = relation.columns.iter().map(|column| (column.name.clone(), column.kind)).collect();
            let (variables, sql) = (
                columns.iter().map(|(name, _)| name.clone()).collect(),
                format!("SELECT {} FROM {} t0", list.join(", "), relation.from),
            );
            let (mut pages, mut rows) = (session.rows(Select { sql: sql.into(), columns }), Vec::new());
            while rows.len() < most
                && let Some(page) = pages.next_page()?
            {
                let terms =
                    |row: Row<'_>| (0..list.len()).map(|at| Some(natural(row.cell(at)?).into_owned().into())).collect();
                rows.extend(page.rows().take(most - rows.len()).map(terms));
            }
            Ok(SavedResults(Results::Solutions { variables, rows }))
        })
    }
}

/// Statements that stay in a [`DataSource`], and are read from it as each query needs them. Cloning is cheap.
///
/// It looks up its tables and their keys when it is first used, and keeps what it found.
#[derive(Clone)]
pub struct VirtualGraph(Arc<Definition>);

struct Definition {
    name: String,
    source: Source,
    mapping: Option<edgelore_mapping::Mapping>,
    options: Options,
    found: Mutex<Option<Arc<Graph>>>,
}

impl VirtualGraph {
    /// The graph `<virtual://name>`. Its mapping is read now, and its source is not asked yet.
    pub fn new(name: &str, source: &DataSource, mapping: &Mapping) -> Result<Self> {
        Self::check_name(name).and_then(|()| Self::with(name, source, mapping, &DatabaseOptions::new().prefixes))
    }

    /// Checks that a virtual graph or a data source could have this name.
    pub fn check_name(name: &str) -> Result<()> {
        let is_well_formed = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.len() <= 128
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-'));
        let rule = "start it with a letter, and go on with at most 127 letters, digits, '_' and '-'";
        is_well_formed
            .then_some(())
            .ok_or_else(|| Error::InvalidName(format!("{name:?} cannot name a virtual graph or a data source; {rule}")))
    }

    /// One that is only imported, under the name of its source.
    pub(super) fn of(source: &DataSource, mapping: &Mapping, prefixes: &Prefixes) -> Result<Self> {
        let name: String =
            source.name.chars().map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' }).collect();
        Self::with(&name, source, mapping, prefixes)
    }

    fn with(name: &str, source: &DataSource, mapping: &Mapping, prefixes: &Prefixes) -> Result<Self> {
        let (mapping, options) = mapping.read(&[SCHEME, name].concat(), prefixes)?;
        Ok(Self(Arc::new(Definition {
            name: name.to_owned(),
            source: source.source.clone(),
            mapping,
            options,
            found: Mutex::default(),
        })))
    }

    /// What follows `virtual://`.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Fails unless its source can be reached now, and its mapping fits the tables there and can be queried.
    pub fn check(&self, monitor: &Monitor) -> Result<()> {
        self.graph(&monitor.cancel).and_then(|_| connected(self.source(), &monitor.cancel, |_| Ok(())))
    }

    /// The syntax that its mapping was given in, unless that is generated.
    pub fn syntax(&self) -> Option<MappingSyntax> {
        self.0.mapping.as_ref()?.syntax()
    }

    /// Its mapping: as it was given if it was in that syntax, and else converted.
    pub fn mapping(&self, syntax: MappingSyntax, monitor: &Monitor) -> Result<String> {
        let Definition { source, mapping, options, .. } = &*self.0;
        let write = |mapping: &edgelore_mapping::Mapping| Ok(mapping.write(syntax, source.dialect())?);
        match mapping {
            Some(given) if given.syntax() == Some(syntax) => write(given),
            _ => connected(source, &monitor.cancel, |mut session| {
                let catalog = &mut Catalog::new(&mut session);
                write(
                    &mapping
                        .clone()
                        .map_or_else(|| direct_mapping(catalog, options), Ok)?
                        .spelled_as(catalog, options)?,
                )
            }),
        }
    }

    pub(super) fn source(&self) -> &Source {
        &self.0.source
    }

    /// It as the source is now.
    pub(super) fn find(&self, session: &mut Session) -> Result<Graph> {
        let (Definition { name, source, mapping, options, .. }, catalog) = (&*self.0, &mut Catalog::new(session));
        let mapping = mapping.clone().map_or_else(|| direct_mapping(catalog, options), Ok)?;
        Ok(Graph::new(&[SCHEME, name].concat(), &mapping, source, catalog, options)?)
    }

    pub(super) fn graph(&self, cancel: &Cancel) -> Result<Arc<Graph>> {
        if let Some(graph) = self.0.found.lock().clone() {
            return Ok(graph);
        }
        let graph = connected(self.source(), cancel, |mut session| self.find(&mut session))?;
        graph.check_steady()?;
        Ok(self.0.found.lock().get_or_insert(Arc::new(graph)).clone())
    }
}
