//! Asking what a database entails and why, apart from queries.

mod requests;

use std::fmt;
use std::io::Write;
use std::time::Duration;

use edgelore_model::{GraphName, Iri, Quad, Term, Triple};
use edgelore_reason::{Goal, Inquiry, Proof, SchemaEntry};
use edgelore_store::Cancel;
pub(crate) use requests::apply;

use crate::options::DEFAULT_SCHEMA;
use crate::{Error, Input, Monitor, RdfFormat, Request, Result, Snapshot};

/// How many proofs or plans one call may ask for.
const MOST_ASKED: usize = 1000;

/// Questions about what one state implies. They are about the merge of all its graphs, unless some are named.
///
/// ```
/// use edgelore::{Database, DatabaseOptions, Goal, Request};
///
/// let database = Database::in_memory(&DatabaseOptions::new())?;
/// database.update("INSERT DATA { :Comet rdfs:subClassOf :Body . :halley a :Comet }")?;
/// assert_eq!(database.select(Request::new("SELECT * { ?it a :Body }").reasoning())?.count(), 1);
///
/// let reasoning = database.snapshot().reasoning();
/// let goal = Goal::Statement(reasoning.parse(":halley a :Body")?.remove(0));
/// assert_eq!(reasoning.explain(&goal, 1)?[0].leaves().len(), 2);
/// assert!(reasoning.is_consistent()?);
/// # Ok::<(), edgelore::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Reasoning {
    snapshot: Snapshot,
    schema: String,
    graphs: Vec<Iri>,
    /// For its time limit and monitor.
    limits: Request,
}

/// Statements whose deletion undoes an inference. `Display` writes the SPARQL Update that deletes them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Removal {
    /// None of them can be left out.
    pub statements: Vec<Quad>,
}

impl Snapshot {
    /// For questions about consistency and proofs. Queries ask for reasoning with [`Request::reasoning`].
    pub fn reasoning(&self) -> Reasoning {
        Reasoning {
            snapshot: self.clone(),
            schema: DEFAULT_SCHEMA.into(),
            graphs: Vec::new(),
            limits: Request::default(),
        }
    }
}

fn asked(limit: usize) -> Result<usize> {
    let refusal = || Error::Limit(format!("the limit on proofs or plans must be from 1 to {MOST_ASKED}, not {limit}"));
    Some(limit).filter(|limit| (1..=MOST_ASKED).contains(limit)).ok_or_else(refusal)
}

impl Reasoning {
    /// Uses one of the schemas that the option `reasoning.schemas` names.
    pub fn with_schema(self, name: &str) -> Self {
        Self { schema: name.to_owned(), ..self }
    }

    /// Adds a graph to those whose data counts.
    pub fn graph(mut self, name: Iri) -> Self {
        self.graphs.push(name);
        self
    }

    /// Replaces the option `query.timeout` for each call; zero is no limit.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { limits: self.limits.timeout(timeout), ..self }
    }

    /// Lets `monitor` cancel its calls.
    pub fn monitor(self, monitor: &Monitor) -> Self {
        Self { limits: self.limits.monitor(monitor), ..self }
    }

    pub(crate) fn limited_as(self, limits: &Request) -> Self {
        Self { limits: limits.clone(), ..self }
    }

    fn cancel(&self) -> Cancel {
        self.limits.deadline(&self.snapshot.environment.options, "query.timeout")
    }

    fn ask<T>(&self, question: impl FnOnce(&Inquiry<'_>) -> Result<T, edgelore_reason::ReasonError>) -> Result<T> {
        let (reasoner, cancel) = (self.snapshot.environment.reasoner(&self.schema)?, self.cancel());
        Ok(question(&Inquiry::new(&reasoner, &self.snapshot.data, &self.graphs, &cancel)?)?)
    }

    /// Reads Turtle with the database's prefixes. The last dot may be left out.
    pub fn parse(&self, turtle: &str) -> Result<Vec<Triple>> {
        Input::text(turtle, RdfFormat::Turtle).triples(&self.snapshot.environment.options)
    }

    /// Whether nothing contradictory follows.
    pub fn is_consistent(&self) -> Result<bool> {
        self.ask(|inquiry| inquiry.is_consistent())
    }

    /// Whether a class could have an instance.
    pub fn is_satisfiable(&self, class: &Iri) -> Result<bool> {
        self.ask(|inquiry| inquiry.is_satisfiable(class))
    }

    /// The classes that the axioms alone leave no room for.
    pub fn unsatisfiable_classes(&self) -> Result<Vec<Term>> {
        self.ask(|inquiry| inquiry.unsatisfiable_classes())
    }

    /// Whether some assertions and axioms all follow, by OWL's direct semantics. Blank nodes stand for anything, and
    /// declarations say nothing.
    pub fn entails(&self, statements: &[Triple]) -> Result<bool> {
        self.ask(|inquiry| inquiry.entails(statements))
    }

    /// Up to `limit` proofs, the smallest first. There are none if `goal` does not hold.
    pub fn explain(&self, goal: &Goal, limit: usize) -> Result<Vec<Proof>> {
        asked(limit).and_then(|limit| self.ask(|inquiry| inquiry.explain(goal, limit)))
    }

    /// Up to `limit` ways to make `goal` hold no more, the smallest first. They delete only data.
    pub fn undo(&self, goal: &Goal, limit: usize) -> Result<Vec<Removal>> {
        self.removals(goal, limit, false)
    }

    /// Up to `limit` ways to make `goal` hold no more, which may also delete axioms and rules.
    pub fn undo_in_schema_too(&self, goal: &Goal, limit: usize) -> Result<Vec<Removal>> {
        self.removals(goal, limit, true)
    }

    fn removals(&self, goal: &Goal, limit: usize, changes_schema: bool) -> Result<Vec<Removal>> {
        let plans = asked(limit).and_then(|limit| self.ask(|inquiry| inquiry.undo(goal, limit, changes_schema)))?;
        Ok(plans.into_iter().map(|statements| Removal { statements }).collect())
    }

    fn entries(&self, only_problems: bool) -> Result<(Vec<Quad>, Vec<SchemaEntry>)> {
        let (data, cancel) = (&self.snapshot.data, self.cancel());
        let schema = self.snapshot.environment.reasoner(&self.schema)?.schema(data, &cancel)?;
        Ok((schema.declarations(data)?, schema.entries(data, only_problems, &cancel)?))
    }

    /// The axioms and rules in the schema graphs that can be read, used or not.
    pub fn schema(&self) -> Result<Vec<SchemaEntry>> {
        Ok(self.entries(false)?.1)
    }

    /// Those that are ignored or only partly used, each with the reason.
    pub fn ignored(&self) -> Result<Vec<SchemaEntry>> {
        Ok(self.entries(true)?.1)
    }

    /// Writes the declarations, and the axioms and rules that are used.
    pub fn write_schema(&self, format: RdfFormat, out: impl Write) -> Result<()> {
        let (declarations, entries) = self.entries(false)?;
        let used = entries.into_iter().filter(|entry| entry.is_used).flat_map(|entry| entry.statements);
        self.write(declarations.into_iter().chain(used), format, out)
    }

    /// Writes statements, such as the leaves of a proof, with the database's prefixes. Graphs go where the format has them.
    pub fn write(&self, statements: impl IntoIterator<Item = Quad>, format: RdfFormat, out: impl Write) -> Result<()> {
        let options = &self.snapshot.environment.options;
        let in_format =
            |quad: Quad| if format.has_graphs() { quad } else { Quad { graph: GraphName::Default, ..quad } };
        let mut statements: Vec<_> = statements.into_iter().map(in_format).collect();
        statements.sort_by(|a, b| (&a.graph, a).cmp(&(&b.graph, b)));
        statements.dedup();
        let mut writer = edgelore_syntax::write::Writer::new(out, format, options.reading(), options.prefixes());
        statements.iter().try_for_each(|quad| writer.quad(quad))?;
        Ok(writer.finish().map(drop)?)
    }
}

/// A term for SPARQL, in which a stored blank node is `<_:label>`.
fn spelled(term: &Term) -> String {
    match term {
        Term::BlankNode(node) => format!("<{node}>"),
        Term::Triple(triple) => {
            format!("<<( {} {} {} )>>", spelled(&triple.subject), triple.predicate, spelled(&triple.object))
        }
        _ => term.to_string(),
    }
}

/// Writes `INSERT DATA` or `DELETE DATA`, without a line break after it.
pub(crate) fn write_data_operation<'a>(
    verb: &str,
    quads: impl IntoIterator<Item = &'a Quad>,
    f: &mut fmt::Formatter<'_>,
) -> fmt::Result {
    writeln!(f, "{verb} DATA {{")?;
    for Quad { subject, predicate, object, graph } in quads {
        let triple = format!("{} {predicate} {} .", spelled(subject), spelled(object));
        match graph.as_term() {
            Some(name) => writeln!(f, "  GRAPH {} {{ {triple} }}", spelled(&name.into_owned()))?,
            None => writeln!(f, "  {triple}")?,
        }
    }
    write!(f, "}}")
}

impl fmt::Display for Removal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_data_operation("DELETE", &self.statements, f).and_then(|()| writeln!(f))
    }
}
