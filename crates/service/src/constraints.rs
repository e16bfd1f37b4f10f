//! Keeping constraints, and validating and repairing as far as a user may see the graphs.

use std::io::Write;

use edgelore::{
    Constraints, DatabaseOptions, GraphRights, GraphSet, Monitor, Proof, RdfFormat, Snapshot, Transaction, Validation,
    Violation,
};
use edgelore_security::{Action, Kind};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::graphs::graph_iri;
use crate::{Caller, Code, Fault, Inquiry, ProofLayout, Result, Upload, proof_text};

/// How many violations are told of each constraint in a summary.
const FEW_VIOLATIONS: usize = 10;

/// A change to a database's constraints.
#[derive(Clone, Debug)]
pub enum ConstraintChange {
    /// Keeps these too.
    Add(Constraints),
    /// Drops these.
    Remove(Constraints),
    /// Drops all.
    Clear,
}

/// A validation, and what to write about it.
#[derive(Clone, Debug, Default)]
pub struct Checking {
    /// In place of the stored ones, unless there are none.
    pub constraints: Constraints,
    /// The graphs of the database whose shapes take their place.
    pub shape_graphs: Vec<String>,
    /// Whether inferences count.
    pub reasons: bool,
    /// Only these shapes.
    pub shapes: Vec<String>,
    /// Only these focus nodes.
    pub nodes: Vec<String>,
    /// How many violations, proofs or plans at most.
    pub limit: usize,
    /// How many violations of each constraint at most.
    pub limit_per_shape: Option<usize>,
    /// What is written.
    pub finding: Finding,
}

/// What is written about a validation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Finding {
    /// Nothing.
    #[default]
    Verdict,
    /// Each violated constraint on a line, and its first violations indented below it.
    Summary,
    /// SHACL's report.
    Report(RdfFormat),
    /// Proof trees.
    Proofs {
        /// How they look.
        layout: ProofLayout,
        /// Whether those of one constraint become one tree.
        merges: bool,
        /// Whether text names the graphs of asserted statements.
        names_graphs: bool,
    },
    /// A query that finds the violations. Nothing is validated.
    Query,
    /// Repairs, as SPARQL Update.
    Plans {
        /// Whether the first is carried out.
        executes: bool,
        /// Whether axioms and rules may be deleted.
        changes_schema: bool,
    },
}

/// What came of a validation.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Checked {
    /// Whether no violation was found.
    pub valid: bool,
    /// What was left out.
    pub warnings: Vec<String>,
}

impl Checking {
    fn validation(&self, options: &DatabaseOptions) -> Result<Validation> {
        let mut validation = Validation::new();
        for graph in &self.shape_graphs {
            validation = validation.shapes_in(graph_iri(graph, options)?);
        }
        for shape in &self.shapes {
            validation = validation.shape(graph_iri(shape, options)?);
        }
        for node in &self.nodes {
            validation = validation.node(graph_iri(node, options)?);
        }
        let per_shape = self.limit_per_shape.or((self.finding == Finding::Summary).then_some(FEW_VIOLATIONS + 1));
        let validation = per_shape.into_iter().fold(validation, Validation::limit_per_shape);
        match (self.constraints.is_empty(), self.shape_graphs.is_empty()) {
            (true, _) => Ok(validation),
            (_, true) => Ok(validation.against(self.constraints.clone())),
            _ => Code::BadArgument.fail("give constraints or the graphs of shapes, not both"),
        }
    }

    /// Returns whether the data is valid.
    fn write(&self, snapshot: &Snapshot, validation: &Validation, out: &mut dyn Write) -> Result<bool> {
        match self.finding {
            Finding::Report(format) => Ok(snapshot.write_report(validation, self.limit, format, out)?),
            Finding::Query => writeln!(out, "{}", snapshot.violation_query(validation)?.trim_end())
                .map(|()| true)
                .map_err(Fault::of_output),
            Finding::Summary => {
                let violations = snapshot.violations(validation, usize::MAX)?;
                write_summary(&violations, out).map(|()| violations.is_empty()).map_err(Fault::of_output)
            }
            Finding::Proofs { layout, merges, names_graphs } => {
                let explained = snapshot.explain_violations(validation, self.limit)?;
                let groups = explained.chunk_by(|(one, _), (other, _)| merges && one.constraint == other.constraint);
                let trees: Vec<Vec<_>> = groups.zip(1..).map(|(group, number)| merged(group, number)).collect();
                proof_text::write(&trees, layout, names_graphs, &snapshot.reasoning(), out)
                    .map(|()| explained.is_empty())
            }
            _ => Ok(snapshot.is_valid(validation)?),
        }
    }

    fn write_plans(
        &self,
        transaction: &mut Transaction,
        validation: &Validation,
        out: &mut Vec<u8>,
    ) -> Result<bool, edgelore::Error> {
        let Finding::Plans { executes, changes_schema } = self.finding else { return Ok(true) };
        let plans = transaction.repairs(validation, changes_schema)?;
        *out = plans
            .iter()
            .take(self.limit.max(1))
            .zip(1..)
            .flat_map(|(plan, number)| format!("# Plan {number}\n{plan}").into_bytes())
            .collect();
        plans.first().filter(|_| executes).map_or(Ok(()), |plan| transaction.repair(plan))?;
        transaction.changes().map(|_| plans.is_empty())
    }
}

/// The proofs of one constraint's violations, numbered as alternatives if there are several.
fn merged(group: &[(Violation, Proof)], number: usize) -> Vec<Proof> {
    let numbered = |((_, proof), way): (&(Violation, Proof), usize)| {
        let mut proof = proof.clone();
        proof.alternative = (group.len() > 1).then_some([number, way]);
        proof
    };
    group.iter().zip(1..).map(numbered).collect()
}

fn write_summary(violations: &[Violation], out: &mut dyn Write) -> std::io::Result<()> {
    for group in violations.chunk_by(|one, other| one.constraint == other.constraint) {
        writeln!(out, "{}", group[0].constraint)?;
        let lines = group.iter().take(FEW_VIOLATIONS).map(|violation| violation.description.as_str());
        lines
            .chain((group.len() > FEW_VIOLATIONS).then_some("and more"))
            .try_for_each(|line| writeln!(out, "    {line}"))?;
    }
    Ok(())
}

impl Caller {
    /// Checks that the user may read or write a database's constraints, before they send much.
    pub fn check_constraint_rights(&self, name: &str, writes: bool) -> Result {
        Ok(self.user.require(if writes { Action::Write } else { Action::Read }, Kind::Constraints, name)?)
    }

    /// The constraints in some uploads.
    pub fn uploaded_constraints(&self, name: &str, mut uploads: Vec<Upload>, monitor: &Monitor) -> Result<Constraints> {
        let options = self.for_maintenance(name)?.options();
        self.resolve_files(&mut uploads)?;
        Constraints::read(self.inputs(&mut uploads, &options, monitor)?, &options).map_err(Fault::of_data)
    }

    /// A database's constraints, with the options to write them by.
    pub fn stored_constraints(&self, name: &str) -> Result<(Constraints, DatabaseOptions)> {
        self.check_constraint_rights(name, false)?;
        let database = self.for_maintenance(name)?;
        Ok((database.constraints()?, database.options()))
    }

    pub(crate) fn alter_constraints(&self, name: &str, change: &ConstraintChange) -> Result {
        self.service.home()?;
        self.check_constraint_rights(name, true)?;
        let database = self.for_maintenance(name)?;
        let verb = match change {
            ConstraintChange::Add(constraints) => database.add_constraints(constraints).map(|()| "add"),
            ConstraintChange::Remove(constraints) => database.remove_constraints(constraints).map(|()| "remove"),
            ConstraintChange::Clear => database.clear_constraints().map(|()| "clear"),
        }?;
        self.audit("constraints-changed", json!({ "db": name, "change": verb }));
        Ok(())
    }

    /// Its findings show data, so it takes the right to read that too.
    pub(crate) fn validate(
        &self,
        name: &str,
        inquiry: &Inquiry,
        checking: &Checking,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result<Checked> {
        self.check_constraint_rights(name, false)?;
        self.check_may_read(name)?;
        let executes = matches!(checking.finding, Finding::Plans { executes: true, .. });
        let (database, open) = self.database_in(
            name,
            if executes { Action::Write } else { Action::Read },
            inquiry.transaction.as_deref(),
        )?;
        let options = database.options();
        let (asked, rights) =
            (self.ask(name, inquiry, "icv", open.as_ref(), &options, monitor)?, self.graph_rights(name, &options));
        let reasons =
            checking.reasons || inquiry.schema.is_some() || open.as_ref().is_some_and(|it| it.reasoning().is_some());
        let validation = asked.applied_to(checking.validation(&options)?, reasons);
        let snapshot = match &open {
            Some(open) => open.call(&rights, monitor, |transaction| Ok(transaction.snapshot()?))?,
            None => database.snapshot().showing(rights.readable())?,
        };
        let warnings = [checking.constraints.warnings(), &snapshot.validation_warnings(&validation)?].concat();
        if !matches!(checking.finding, Finding::Plans { .. }) {
            return checking.write(&snapshot, &validation, out).map(|valid| Checked { valid, warnings });
        } else if executes {
            self.service.home()?;
            self.check_keeps(&options)?;
        }
        // A plan that is only shown is tried as if all could be written.
        let (rights, mut text) =
            (if executes { rights } else { GraphRights::new(rights.readable().clone(), GraphSet::all()) }, Vec::new());
        let mut steps = |transaction: &mut Transaction| {
            transaction.set_rights(&rights).and_then(|()| checking.write_plans(transaction, &validation, &mut text))
        };
        let valid = match &open {
            Some(open) => open.call(&rights, monitor, |transaction| Ok(transaction.atomically(steps)?))?,
            None if executes => database.commit(monitor, steps)?,
            None => steps(
                &mut database
                    .begin_within(&GraphRights::new(rights.readable().clone(), GraphSet::default()), monitor)?,
            )?,
        };
        out.write_all(&text).map(|()| Checked { valid, warnings }).map_err(Fault::of_output)
    }
}
