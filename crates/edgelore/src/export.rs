//! Writing stored statements, straight from the indexes.

use std::io::Write;

use edgelore_model::{GraphName, Term, TermRef, Triple};
use edgelore_store::{Id, KeyReader, Kind, Order, Range, Relation, Row, key};
use edgelore_syntax::RdfFormat;
use edgelore_syntax::write::Writer;

use crate::pretty::{Gathering, Pretty};
use crate::transaction::stored_graph;
use crate::{Error, Monitor, Obfuscation, Result, Snapshot};

/// A choice of graphs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Graphs {
    /// The default graph and all named ones.
    All,
    /// All named graphs.
    Named,
    /// These.
    Only(Vec<GraphName>),
}

/// What to export, and how.
#[derive(Clone, Debug)]
#[must_use]
pub struct Export {
    format: RdfFormat,
    graphs: Graphs,
    obfuscation: Option<Obfuscation>,
    monitor: Monitor,
}

impl Export {
    /// All graphs. A format without graphs fails if there are named ones, before it writes anything.
    pub fn new(format: RdfFormat) -> Self {
        Self { format, graphs: Graphs::All, obfuscation: None, monitor: Monitor::new() }
    }

    /// Only some graphs. A single one can be written in any format.
    pub fn graphs(self, graphs: Graphs) -> Self {
        Self { graphs, ..self }
    }

    /// Hides names and texts. The statements are first sorted anew in the system's temporary folder, as their stored order
    /// is that of what is hidden.
    pub fn obfuscated(self, obfuscation: Obfuscation) -> Self {
        Self { obfuscation: Some(obfuscation), ..self }
    }

    /// Lets `monitor` watch and cancel it.
    pub fn monitor(self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self }
    }

    /// How many statements it would write. It takes no time.
    pub fn count(&self, snapshot: &Snapshot) -> Result<u64> {
        self.sections(&snapshot.data)?.0.iter().map(|section| Ok(section.rows(&snapshot.data)?.remaining())).sum()
    }

    pub(crate) fn write(&self, snapshot: &Snapshot, out: impl Write) -> Result<u64> {
        let (data, options) = (&snapshot.data, &snapshot.environment.options);
        let (sections, is_single) = self.sections(data)?;
        let count = |section: &Section| Ok::<_, Error>(section.rows(data)?.remaining());
        let named: u64 = sections
            .iter()
            .filter(|section| section.relation == Relation::NamedGraphs)
            .map(count)
            .sum::<Result<_>>()?;
        if named > 0 && !is_single && !self.format.has_graphs() {
            let problem = format!(
                "{} cannot hold named graphs, which have {named} of the statements; write TRIG or NQUADS, or export one graph",
                self.format
            );
            return Err(Error::Unrepresentable(problem));
        }
        let prefixes = self.obfuscation.as_ref().map_or(options.prefixes.clone(), Obfuscation::prefixes);
        let mut writer = Writer::new(out, self.format, options.reading(), &prefixes);
        if let Some(obfuscation) = &self.obfuscation {
            self.gather(obfuscation, &sections, data)?.write(&mut writer, self.format.is_pretty())?;
        } else {
            let mut walk = Walk::new(data, &mut writer, &self.monitor);
            walk.shows_graphs = self.format.has_graphs();
            sections.iter().try_for_each(|section| walk.section(section, self.format.is_pretty()))?;
        }
        writer.finish()?;
        self.count(snapshot)
    }

    fn gather(
        &self,
        obfuscation: &Obfuscation,
        sections: &[Section],
        data: &edgelore_store::Snapshot,
    ) -> Result<Gathering> {
        let (mut gathering, mut places) = (Gathering::new(&self.monitor.cancel)?, <[Decoded; 4]>::default());
        for section in sections {
            let mut rows = section.rows(data)?;
            while let Some(row) = rows.next_row()? {
                let row = section.order.restore(row);
                let mut term = |at: usize| Ok::<_, Error>(places[at].get(row[at], data)?.into_owned());
                let graph = (self.format.has_graphs() && !row[3].is_none()).then(|| term(3)).transpose()?;
                let Term::Iri(predicate) = term(1)? else {
                    return Err(Error::Corrupt("a predicate is not an IRI".into()));
                };
                let quad = Triple::new(term(0)?, predicate, term(2)?)
                    .in_graph(graph.and_then(GraphName::from_term).unwrap_or_default());
                gathering.push(&obfuscation.statement(&quad))?;
                self.monitor.count_statements(1);
                self.monitor.cancel.check()?;
            }
        }
        Ok(gathering)
    }

    /// What to read, and whether it is one graph.
    fn sections(&self, data: &edgelore_store::Snapshot) -> Result<(Vec<Section>, bool)> {
        let names = match &self.graphs {
            Graphs::All => return Ok((vec![Section::DEFAULT, Section::NAMED], false)),
            Graphs::Named => return Ok((vec![Section::NAMED], false)),
            Graphs::Only(names) => names,
        };
        let mut ids = Vec::new();
        for name in names {
            ids.extend(stored_graph(name)?.as_term().map_or(Ok(Some(Id::NONE)), |name| data.id_of(name))?);
        }
        ids.sort_unstable();
        ids.dedup();
        let section = |&id: &Id| {
            if id.is_none() { Section::DEFAULT } else { Section { range: Range::prefixed(&[id]), ..Section::NAMED } }
        };
        Ok((ids.iter().map(section).collect(), names.len() == 1))
    }
}

/// Whole graphs, in an order that keeps each graph, subject and predicate together.
pub(crate) struct Section {
    relation: Relation,
    order: Order,
    range: Range,
}

impl Section {
    pub const DEFAULT: Self = Self { relation: Relation::DefaultGraph, order: Order::Spo, range: Range::ALL };
    pub const NAMED: Self = Self { relation: Relation::NamedGraphs, order: Order::Gspo, range: Range::ALL };

    fn rows(&self, data: &edgelore_store::Snapshot) -> Result<edgelore_store::Cursor> {
        let mut cursor = data.cursor(self.relation, self.order);
        cursor.seek(&self.range)?;
        Ok(cursor)
    }
}

/// Passes rows of ids to a writer.
pub(crate) struct Walk<'a, W> {
    pub data: &'a edgelore_store::Snapshot,
    pub writer: &'a mut Writer<W>,
    monitor: &'a Monitor,
    shows_graphs: bool,
    /// The last term of each place. Neighbouring rows share most of theirs.
    places: [Decoded; 4],
}

#[derive(Default)]
struct Decoded {
    id: Id,
    reader: KeyReader,
    triple: Option<Term>,
}

impl Decoded {
    fn get(&mut self, id: Id, data: &edgelore_store::Snapshot) -> Result<TermRef<'_>> {
        if std::mem::replace(&mut self.id, id) != id {
            self.triple = if id.kind() == Kind::Triple {
                Some(data.term(id)?)
            } else {
                data.key(id, &mut self.reader).map(|_| None)?
            };
        }
        Ok(self.triple.as_ref().map_or_else(|| key::parse(self.reader.key()), |triple| Ok(triple.as_ref()))?)
    }
}

impl<'a, W: Write> Walk<'a, W> {
    pub fn new(data: &'a edgelore_store::Snapshot, writer: &'a mut Writer<W>, monitor: &'a Monitor) -> Self {
        Self { data, writer, monitor, shows_graphs: true, places: Default::default() }
    }

    pub fn section(&mut self, section: &Section, is_pretty: bool) -> Result<()> {
        const STRIDE: u64 = 1024;
        let (mut rows, mut count) = (section.rows(self.data)?, 0);
        let mut pretty = is_pretty.then(|| Pretty::new(self.data, section.relation, section.order));
        while let Some(row) = rows.next_row()? {
            match &mut pretty {
                Some(pretty) => pretty.statement(self, section.order.restore(row))?,
                None => self.statement(section.order.restore(row))?,
            }
            count += 1;
            if count % STRIDE == 0 {
                self.monitor.count_statements(STRIDE);
                self.monitor.cancel.check()?;
            }
        }
        self.monitor.count_statements(count % STRIDE);
        Ok(())
    }

    pub fn statement(&mut self, row: Row) -> Result<()> {
        let ([subject, predicate, object, graph], data) = (&mut self.places, self.data);
        let graph = (self.shows_graphs && !row[3].is_none()).then(|| graph.get(row[3], data)).transpose()?;
        Ok(self
            .writer
            .statement([subject.get(row[0], data)?, predicate.get(row[1], data)?, object.get(row[2], data)?], graph)?)
    }

    /// Writes a row within an annotation.
    pub fn property(&mut self, row: Row) -> Result<()> {
        let [_, predicate, object, _] = &mut self.places;
        Ok(self.writer.property(predicate.get(row[1], self.data)?, object.get(row[2], self.data)?)?)
    }
}
