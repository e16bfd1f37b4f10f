//! Validating one state: the violations, their report, their proofs, and a query that finds them.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use edgelore_constraint::{Document, SH, Setting, Shapes, Validator, Violation};
use edgelore_model::vocab::{rdf, rdfs, stardog};
use edgelore_model::{GraphName, Iri, Quad, Term, Triple};
use edgelore_reason::axioms::short_triple;
use edgelore_reason::{Goal, Proof, ProofStatus};
use edgelore_sparql::algebra;

use super::Constraints;
use crate::options::DEFAULT_SCHEMA;
use crate::{Error, Monitor, QuadPattern, RdfFormat, Reasoning, Request, Result, Snapshot};

/// SHACL's predicates whose objects are shapes or lists, even if they have IRIs.
const LEADING_ON: [&str; 10] = [
    "node",
    "not",
    "qualifiedValueShape",
    "reifierShape",
    "in",
    "and",
    "or",
    "xone",
    "languageIn",
    "ignoredProperties",
];

/// What to validate, and against what. At first, it is the graphs of `icv.active.graphs` against the stored constraints.
/// If there are none, the SHACL shapes within the data are taken.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Validation {
    constraints: Option<Constraints>,
    graphs: Vec<Iri>,
    shape_graphs: Vec<Iri>,
    schema: Option<String>,
    shapes: Vec<Term>,
    nodes: Vec<Term>,
    limit_per_shape: Option<usize>,
    /// For its time limit and monitor.
    limits: Request,
}

impl Validation {
    /// With nothing chosen.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses these in place of the stored ones.
    pub fn against(self, constraints: Constraints) -> Self {
        Self { constraints: Some(constraints), ..self }
    }

    /// Uses the shapes in this graph of the database in place of the stored constraints. It may be repeated.
    pub fn shapes_in(mut self, graph: Iri) -> Self {
        self.shape_graphs.push(graph);
        self
    }

    /// Adds a graph to those whose merge is validated.
    pub fn graph(mut self, name: Iri) -> Self {
        self.graphs.push(name);
        self
    }

    /// Lets inferences count. They always do with `icv.reasoning.enabled`.
    pub fn reasoning(self) -> Self {
        self.reasoning_with(DEFAULT_SCHEMA)
    }

    /// Reasons with one of the schemas that the option `reasoning.schemas` names.
    pub fn reasoning_with(self, schema: &str) -> Self {
        Self { schema: Some(schema.to_owned()), ..self }
    }

    /// Adds a shape to the only ones that are checked.
    pub fn shape(mut self, name: impl Into<Term>) -> Self {
        self.shapes.push(name.into());
        self
    }

    /// Adds a node to the only ones that are checked.
    pub fn node(mut self, node: impl Into<Term>) -> Self {
        self.nodes.push(node.into());
        self
    }

    /// Stops each constraint after so many violations, and at least one.
    pub fn limit_per_shape(self, limit: usize) -> Self {
        Self { limit_per_shape: Some(limit.max(1)), ..self }
    }

    /// Replaces the option `query.timeout` for each call; zero is no limit.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { limits: self.limits.timeout(timeout), ..self }
    }

    /// Lets `monitor` cancel its calls.
    pub fn monitor(self, monitor: &Monitor) -> Self {
        Self { limits: self.limits.monitor(monitor), ..self }
    }
}

/// Whether the merge of some graphs includes one.
fn includes(graphs: &[Iri], graph: &GraphName) -> bool {
    graphs.iter().any(|name| match (name.as_str(), graph) {
        (stardog::CONTEXT_ALL | stardog::CONTEXT_LOCAL, _) | (stardog::CONTEXT_DEFAULT, GraphName::Default) => true,
        (stardog::CONTEXT_NAMED, _) => *graph != GraphName::Default,
        (_, graph) => matches!(graph, GraphName::Iri(own) if own == name),
    })
}

/// A validation that is ready for one state.
pub(super) struct Prepared<'a> {
    snapshot: &'a Snapshot,
    pub shapes: Arc<Shapes>,
    pub setting: Setting,
    pub reasoning: Option<Reasoning>,
}

impl Prepared<'_> {
    pub fn validator(&self) -> Result<Validator<'_>> {
        Ok(Validator::new(&self.shapes, &self.setting)?)
    }

    /// The statements of a triple in the graphs that are validated.
    pub fn stored(&self, Triple { subject, predicate, object }: &Triple) -> Result<Vec<Quad>> {
        let pattern = QuadPattern::any().subject(subject.clone()).predicate(predicate.clone()).object(object.clone());
        self.snapshot
            .find(&pattern)?
            .filter(|quad| !quad.as_ref().is_ok_and(|it| !includes(&self.setting.graphs, &it.graph)))
            .collect()
    }

    fn proof(&self, validator: &Validator<'_>, violation: &Violation) -> Result<Proof> {
        let (evidence, mut children) = (validator.evidence(violation)?, Vec::<Proof>::new());
        for triple in
            evidence.targeting.iter().take(1 + 16 * usize::from(evidence.present.is_empty())).chain(&evidence.present)
        {
            let (statements, text) =
                (self.stored(triple)?, short_triple(triple, self.snapshot.environment.options.prefixes()));
            match &self.reasoning {
                _ if children.iter().any(|child| child.expression == text) => {}
                Some(reasoning) if statements.is_empty() => {
                    children.extend(reasoning.explain(&Goal::Statement(triple.clone()), 1)?)
                }
                _ => {
                    children.push(Proof::new(ProofStatus::Asserted, text, Some(triple.clone()), statements, Vec::new()))
                }
            }
        }
        let absent = |(text, triple)| Proof::new(ProofStatus::NotInferred, text, triple, Vec::new(), Vec::new());
        children.extend(evidence.absent.into_iter().map(absent));
        Ok(Proof::new(ProofStatus::Violated, violation.to_string(), None, Vec::new(), children))
    }
}

impl Snapshot {
    pub(super) fn prepare(&self, validation: &Validation) -> Result<Prepared<'_>> {
        let (environment, options) = (&self.environment, &self.environment.options);
        let compiled = |constraints: &Constraints| constraints.compile(options, &self.data).map(Arc::new);
        let shapes = match &validation.constraints {
            Some(constraints) => compiled(constraints)?,
            None if !validation.shape_graphs.is_empty() => match self.shapes_within(&validation.shape_graphs)? {
                none if none.is_empty() => {
                    return Err(Error::Invalid("the graphs that were named have no shapes".into()));
                }
                shapes => compiled(&shapes)?,
            },
            None if options.constraints.is_empty() => {
                compiled(&self.shapes_within(&[Iri::new_unchecked(stardog::CONTEXT_ALL)])?)?
            }
            None => environment.shapes(&self.data)?,
        };
        self.prepare_for(shapes, validation)
    }

    pub(super) fn prepare_for(&self, shapes: Arc<Shapes>, validation: &Validation) -> Result<Prepared<'_>> {
        let (environment, options) = (&self.environment, &self.environment.options);
        let graphs = if validation.graphs.is_empty() { options.active_graphs() } else { validation.graphs.clone() };
        let schema = validation
            .schema
            .as_deref()
            .or(options.is_on("icv.reasoning.enabled").then_some(DEFAULT_SCHEMA))
            .filter(|_| options.reasons());
        let reasoning = schema.map(|schema| {
            graphs
                .iter()
                .cloned()
                .fold(self.reasoning().with_schema(schema).limited_as(&validation.limits), Reasoning::graph)
        });
        let setting = Setting {
            data: self.data.clone(),
            graphs,
            reasoner: schema.map(|schema| environment.reasoner(schema)).transpose()?,
            options: validation.limits.start(environment, "query.timeout")?,
            shapes: validation.shapes.clone(),
            nodes: validation.nodes.clone(),
            limit_per_shape: validation.limit_per_shape.unwrap_or(usize::MAX),
        };
        Ok(Prepared { snapshot: self, shapes, setting, reasoning })
    }

    /// All that some graphs say of the nodes with SHACL's predicates, of the blank nodes and lists within, and of their classes.
    fn shapes_within(&self, graphs: &[Iri]) -> Result<Constraints> {
        let found = |pattern: QuadPattern| -> Result<Vec<Quad>> {
            self.find(&pattern)?.filter(|quad| !quad.as_ref().is_ok_and(|it| !includes(graphs, &it.graph))).collect()
        };
        let (mut pending, mut seen, mut triples) = (Vec::new(), std::collections::HashSet::new(), Vec::new());
        for (first, last) in self.data.starting_with(edgelore_store::Kind::Iri, SH)? {
            let mut rows = self.data.cursor(edgelore_store::Relation::AllGraphs, edgelore_store::Order::Pso);
            rows.seek(&edgelore_store::Range::ALL.between(0, first, last))?;
            while let Some([predicate, subject, ..]) = rows.next_row()? {
                if self.data.term(predicate)?.as_iri().is_some_and(|iri| iri.as_str().starts_with(SH)) {
                    pending.push(self.data.term(subject)?);
                }
            }
        }
        while let Some(node) = pending.pop() {
            for quad in seen
                .insert(node.clone())
                .then(|| found(QuadPattern::any().subject(node)))
                .transpose()?
                .into_iter()
                .flatten()
            {
                let leads_on = [rdf::REST, rdf::TYPE, rdfs::SUB_CLASS_OF].contains(&quad.predicate.as_str())
                    || quad.predicate.as_str().strip_prefix(SH).is_some_and(|it| LEADING_ON.contains(&it));
                pending.extend((leads_on || matches!(quad.object, Term::BlankNode(_))).then(|| quad.object.clone()));
                triples.push(quad.triple());
            }
        }
        Ok(Constraints { document: Document::of_file(triples).0, warnings: Vec::new() })
    }

    /// What a validation leaves out that its user may have meant it to cover.
    pub fn validation_warnings(&self, validation: &Validation) -> Result<Vec<String>> {
        let Prepared { shapes, setting, .. } = self.prepare(validation)?;
        let is_default_only =
            validation.graphs.is_empty() && setting.graphs.iter().all(|it| it.as_str() == stardog::CONTEXT_DEFAULT);
        let warnings = [
            (shapes.count() == 0, "there are no constraints to check; give a file of them, or use `icv add`"),
            (
                is_default_only && self.graph_size(&GraphName::Default)? < self.size(),
                "only the default graph was validated; -g ALL takes the merge of all graphs",
            ),
        ];
        let mut warnings: Vec<_> =
            warnings.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| text.to_owned()).collect();
        for name in setting.graphs.iter().filter(|name| !name.as_str().starts_with(stardog::NAMESPACE)) {
            warnings.extend(
                (self.graph_size(&name.clone().into())? == 0).then(|| format!("the graph {name} has no statements")),
            );
        }
        Ok(warnings)
    }

    /// Whether nothing violates a constraint, of whatever severity.
    pub fn is_valid(&self, validation: &Validation) -> Result<bool> {
        Ok(self.violations(validation, 1)?.is_empty())
    }

    /// Up to `limit` violations, and at least one if there is any.
    pub fn violations(&self, validation: &Validation, limit: usize) -> Result<Vec<Violation>> {
        Ok(self.prepare(validation)?.validator()?.violations(limit.max(1))?)
    }

    /// Writes SHACL's report with up to `limit` results, and returns whether the data conforms.
    pub fn write_report(
        &self,
        validation: &Validation,
        limit: usize,
        format: RdfFormat,
        out: impl Write,
    ) -> Result<bool> {
        let prepared = self.prepare(validation)?;
        let violations = prepared.validator()?.violations(limit.max(1))?;
        super::write(prepared.shapes.report(&violations), format, &self.environment.options, out)
            .map(|()| violations.is_empty())
    }

    /// Up to `limit` violations, each with a tree of the statements that it rests on and of those that are missing.
    pub fn explain_violations(&self, validation: &Validation, limit: usize) -> Result<Vec<(Violation, Proof)>> {
        let prepared = self.prepare(validation)?;
        let validator = prepared.validator()?;
        validator
            .violations(limit.max(1))?
            .into_iter()
            .map(|it| prepared.proof(&validator, &it).map(|proof| (it, proof)))
            .collect()
    }

    /// One SELECT whose rows are the violations.
    pub fn violation_query(&self, validation: &Validation) -> Result<String> {
        let Prepared { shapes, setting, .. } = self.prepare(validation)?;
        let is_implied = !self.environment.options.is_on("query.all.graphs")
            && setting.graphs.iter().all(|it| it.as_str() == stardog::CONTEXT_DEFAULT);
        let query = algebra::Request::Query(shapes.to_query((!is_implied).then_some(setting.graphs))?);
        edgelore_sparql::text::write(&query)
            .map(|text| text.sparql)
            .map_err(|error| Error::Unsupported(error.to_string()))
    }
}
