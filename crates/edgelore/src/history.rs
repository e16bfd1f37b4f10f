//! Versions: listing, tagging, comparing and querying them, and going back to one.

use std::io::Write;
use std::sync::Arc;

use edgelore_engine::{LocalService, Options};
use edgelore_history::{PROV, Provenance, VCS, Versions};
use edgelore_model::{Iri, Reading};
use edgelore_sparql::algebra::{Pattern, Prologue, TermPattern};
use edgelore_store::spill::Sorter;
use edgelore_store::{Cancel, Event, GraphSet, Note, Overlay, Recent, Rules};
use parking_lot::Mutex;

use crate::environment::Environment;
use crate::{Database, DatabaseOptions, Error, Monitor, Result, Snapshot, Span, Tag, Version};

/// The history as statements, for each set of visible graphs.
pub(crate) type ProvenanceCache = Recent<Option<GraphSet>, Arc<Mutex<Option<Provenance>>>>;

/// The versions up to a [`Snapshot`], as far as it shows their graphs.
///
/// ```
/// use edgelore::{Database, DatabaseOptions};
///
/// let database = Database::in_memory(&DatabaseOptions::new().with("versioning.enabled", "true")?)?;
/// database.clone().as_user("ada").update("INSERT DATA { :a :b :c }")?;
/// let head = database.snapshot().history()?.head()?;
/// assert_eq!(head.author, "ada");
///
/// database.tag("first", &head)?;
/// database.update("CLEAR ALL")?;
/// assert_eq!(database.snapshot().at("first")?.size(), 1);
/// # Ok::<(), edgelore::Error>(())
/// ```
#[derive(Clone)]
pub struct History {
    snapshot: Snapshot,
    cancel: Cancel,
}

fn versioning_is_off() -> Error {
    Error::Invalid("this database keeps no versions; `metadata set DB -o versioning.enabled=true` starts that".into())
}

impl Snapshot {
    /// Its versions. It fails if the database has never kept any.
    pub fn history(&self) -> Result<History> {
        let is_kept = self.data.entry_count() > 0 || self.environment.options.is_versioned();
        is_kept.then(|| History { snapshot: self.clone(), cancel: Cancel::default() }).ok_or_else(versioning_is_off)
    }

    /// The statements as they were at a version, a tag or a time.
    pub fn at(&self, name: &str) -> Result<Self> {
        self.history()?.state_at(name)
    }

    /// Lets `SERVICE vcs:service` reach the history, if one of `patterns` has it.
    pub(crate) fn serve<'p>(
        &self,
        patterns: impl IntoIterator<Item = &'p Pattern>,
        prologue: &Prologue,
        options: &mut Options,
    ) -> Result<()> {
        let name = || Iri::new_unchecked([VCS, "service"].concat());
        let is_ours = |part: &Pattern| matches!(part, Pattern::Service { name: it, .. } if *it == TermPattern::Term(name().into()));
        if patterns.into_iter().flat_map(Pattern::parts).any(is_ours) {
            let source = Arc::new(History { cancel: options.cancel.clone(), ..self.history()? }.statements()?.data);
            options.services.push(LocalService { name: name(), source, prologue: prologue.clone() });
        }
        Ok(())
    }
}

impl History {
    /// Lets `monitor` cancel its calls.
    #[must_use]
    pub fn monitor(self, monitor: &Monitor) -> Self {
        Self { cancel: monitor.cancel.clone(), ..self }
    }

    pub(crate) fn inner(&self) -> Versions {
        Versions::new(self.snapshot.data.clone(), self.cancel.clone())
    }

    /// All versions, newest first.
    pub fn versions(&self) -> impl Iterator<Item = Result<Version>> + Send + use<> {
        self.inner().before(self.snapshot.data.entry_count()).map(|version| Ok(version?))
    }

    /// The newest.
    pub fn head(&self) -> Result<Version> {
        Ok(self.inner().head()?)
    }

    /// The version with this id or tag, or the newest at this [time](crate::parse_period).
    pub fn find(&self, name: &str) -> Result<Version> {
        Ok(self.inner().find(name)?)
    }

    /// The tags, by name.
    pub fn tags(&self) -> Result<Vec<Tag>> {
        Ok(self.inner().tags()?)
    }

    /// The statements as they were then. The work grows with the changes since, and not with the database.
    pub fn state_at(&self, name: &str) -> Result<Snapshot> {
        let Snapshot { data, environment, is_committed } = &self.snapshot;
        if !is_committed {
            return Err(Error::Invalid(
                "a past state is found from the database itself, not from a transaction".into(),
            ));
        }
        let since = self.inner().entries(&Span::After(name.to_owned()))?;
        let data = data.before(since.start, &environment.folder, &environment.working_memory(), &self.cancel)?;
        Ok(Snapshot { data, environment: environment.clone(), is_committed: false })
    }

    /// Checks that a diff could be written.
    pub fn check(&self, span: &Span) -> Result<()> {
        Ok(self.inner().entries(span).map(drop)?)
    }

    /// Writes the SPARQL Update that does what those versions did together.
    pub fn diff(&self, span: &Span, out: impl Write) -> Result<()> {
        let (versions, environment) = (self.inner(), &self.snapshot.environment);
        let sorter = || Sorter::new(&environment.folder, environment.working_memory().limit() / 2, 0, &self.cancel);
        let (entries, out) = (versions.entries(span)?, std::io::BufWriter::new(out));
        Ok(edgelore_history::write_diff(&versions, entries, environment.options.prefixes(), sorter, out)?)
    }

    /// The history itself in PROV, to be queried with the prefixes `vcs` and `prov`.
    pub fn statements(&self) -> Result<Snapshot> {
        let (Snapshot { data, environment, .. }, versions) = (&self.snapshot, self.inner());
        let kept = environment.provenance.get_or_make(&data.shown().cloned(), || Ok::<_, Error>(Arc::default()))?;
        let mut kept = kept.lock();
        kept.take_if(|provenance| !provenance.leads_to(&versions));
        let provenance = kept.get_or_insert_with(|| {
            // A version may have added a property and not its edge.
            let reading = if data.rules().reading == Reading::Rdf12 { Reading::Rdf12 } else { Reading::Star };
            let rules = Rules { reading, strict_literals: false, ..data.rules() };
            Provenance::new(Overlay::new(rules, &environment.folder, &environment.working_memory()))
        });
        let mut options =
            environment.options.clone().with("metadata.model", "none")?.with("query.all.graphs", "false")?;
        options.prefixes.insert("vcs", VCS);
        options.prefixes.insert("prov", PROV);
        let environment = Arc::new(Environment { options, plans: Arc::default(), ..(**environment).clone() });
        Ok(Snapshot { data: provenance.catch_up(&versions)?, environment, is_committed: false })
    }
}

impl Database {
    /// Makes the store record commits, or not, as `options` say. `message` is for the version that it starts from.
    pub(crate) fn follow_versioning(&self, options: &DatabaseOptions, message: &str) -> Result<()> {
        self.store().set_versioned(options.is_versioned());
        if options.is_versioned() {
            let mut transaction = self.store().begin(1 << 20);
            *transaction.note() = Note { event: Event::Start, author: self.author().into(), text: message.into() };
            transaction.commit()?;
        }
        Ok(())
    }

    /// Gives one of its versions a name.
    pub fn tag(&self, name: &str, version: &Version) -> Result<()> {
        self.change_tag(name, Some(version))
    }

    /// Takes such a name away.
    pub fn untag(&self, name: &str) -> Result<()> {
        self.change_tag(name, None)
    }

    fn change_tag(&self, name: &str, version: Option<&Version>) -> Result<()> {
        let _tagging = self.tagging().lock();
        self.options().is_versioned().then_some(()).ok_or_else(versioning_is_off)?;
        self.commit(&Monitor::new(), |transaction| {
            let history = transaction.snapshot()?.history()?;
            history.inner().check_tag(name, version.is_some())?;
            let own = version.map(|version| history.find(&version.id)).transpose()?;
            let note = transaction.note();
            (note.event, note.text) = (own.map_or(Event::Untag, |own| Event::Tag(own.number)), name.to_owned());
            Ok(())
        })
    }

    /// Deletes all versions and tags for good, and [optimizes](Database::optimize) it so that nothing is left of them.
    pub fn forget_history(&self, monitor: &Monitor) -> Result<()> {
        let (_tagging, environment) = (self.tagging().lock(), self.environment());
        let note = Note { event: Event::Start, author: self.author().into(), text: "History forgotten".into() };
        Ok(self.store().optimize(Some(note), &environment.working_memory(), &monitor.cancel)?)
    }
}
