//! An update in RDF-star's notation, carried out on the statements of a model.
//!
//! What must change depends on the data: whether a triple has a claim yet, whether that is shared, and what is left of it.
//! So the pattern is run first, `lookups` asks for those facts in batches, and `changes` works out the statements to
//! delete and insert. All it needs of a store is that it answers a SELECT.

mod blind;
mod changes;
mod lookups;
mod template;

use edgelore_model::vocab::stardog::CONTEXT_NAMED;
use edgelore_model::{Iri, Quad, Term};
use edgelore_sparql::algebra::{
    Dataset, Expression, GraphTarget, Operation, Pattern, Prologue, Query, QueryForm, Variable,
};

pub use self::blind::{blindly, template_of};
use self::changes::Changes;
use self::lookups::Lookups;
use self::template::Template;
use crate::rewrite::{self, Rewriter, Target};
use crate::{ModelError, Result};

/// The values of a solution, in the order of the projection.
pub type Row = Vec<Option<Term>>;

/// Runs a SELECT. It `is_users` if the request's own dataset and parameters apply.
pub type Select<'a> = &'a dyn Fn(&Query, bool) -> Result<Vec<Row>>;

/// What to do for one operation.
pub enum Step {
    /// Run this.
    Run(Box<Operation>),
    /// Delete the first statements, then insert the second.
    Change([Vec<Quad>; 2]),
}

/// Works out what one operation comes to.
pub fn step(operation: &Operation, prologue: &Prologue, target: Target<'_>, select: Select<'_>) -> Result<Step> {
    target.modelling.model.check_writable()?;
    let Operation::Modify { delete, insert, with, using, pattern } = operation else {
        return on_graphs(operation, target).map(|operation| Step::Run(Box::new(operation)));
    };
    let target = target.narrowed(pattern, [delete, insert]);
    if target.is_native()? {
        return Ok(Step::Run(Box::new(operation.clone())));
    }
    if with.is_some() || delete.iter().chain(insert).any(|quad| quad.graph.is_some()) {
        target.check_graphs()?;
    }
    let mut rewriter = Rewriter::new(target, Some(pattern))?;
    let (mut rewritten, mut variables) = (rewriter.pattern(pattern)?, Vec::new());
    let [delete, insert] = [delete, insert].map(|quads| Template::new(quads, with.as_ref(), &rewriter, &mut variables));
    let mut dataset = target.dataset(using.as_ref())?;
    match with.clone().filter(|_| using.is_none()) {
        Some(name) if target.site.stored().is_some() => {
            dataset = Some(Dataset { default: vec![name], named: vec![Iri::new_unchecked(CONTEXT_NAMED)] })
        }
        // FROM would leave no named graphs.
        name => rewritten = crate::draft::in_graph(name.map(|name| crate::draft::iri(name.as_str())), rewritten),
    }
    let rows = match **pattern == crate::draft::join([]) && variables.is_empty() {
        true => vec![Vec::new()],
        false => {
            let prologue = Prologue { reading: target.text_reading(), ..prologue.clone() };
            with_spelled_triples(select(&selection(rewritten, variables, &prologue, dataset), true)?, target)
        }
    };
    let [deleted, inserted] = [delete, insert].map(|template| template.fill(&rows));
    let mut lookups = Lookups::new(target, prologue, select)?;
    lookups.fresh.extend(inserted.fresh_nodes.iter().cloned());
    let outcome = lookups.settle(|lookups| Changes::work_out(&deleted.statements, &inserted.statements, lookups))?;
    outcome.map(Step::Change)
}

/// Puts triple terms in place of the IRIs that another store had to spell them as.
fn with_spelled_triples(mut rows: Vec<Row>, target: Target<'_>) -> Vec<Row> {
    for term in rows.iter_mut().filter(|_| target.site.stored().is_none()).flatten().flatten() {
        if let Some(triple) = rewrite::spelled_triple(term) {
            *term = triple;
        }
    }
    rows
}

/// An answer has no columns for hidden variables, so those are copied to others.
fn named_columns(inner: Pattern, mut variables: Vec<Variable>) -> Pattern {
    let (mut inner, keys) =
        if let Pattern::OrderBy { inner, keys } = inner { (*inner, keys) } else { (inner, Vec::new()) };
    let taken: Vec<_> = inner.parts().flat_map(Pattern::in_scope_variables).chain(variables.clone()).collect();
    let mut names = (0..).map(|number| Variable::new(format!("claim{number}"))).filter(|name| !taken.contains(name));
    for (variable, name) in variables.iter_mut().filter(|variable| variable.is_hidden()).zip(&mut names) {
        inner = crate::draft::extended(inner, &name, Expression::Variable(std::mem::replace(variable, name.clone())));
    }
    let inner = if keys.is_empty() { inner } else { Pattern::OrderBy { inner: Box::new(inner), keys } };
    Pattern::Project { inner: Box::new(inner), variables }
}

fn selection(inner: Pattern, variables: Vec<Variable>, prologue: &Prologue, dataset: Option<Dataset>) -> Query {
    Query { prologue: prologue.clone(), dataset, form: QueryForm::Select, pattern: named_columns(inner, variables) }
}

/// An operation on whole graphs. Where graphs are claims, the default graph is all of them.
fn on_graphs(operation: &Operation, target: Target<'_>) -> Result<Operation> {
    Ok(match (operation, target.check_graphs()) {
        (_, Ok(())) | (Operation::Load { into: None, .. }, _) => operation.clone(),
        (Operation::Clear { target, silent } | Operation::Drop { target, silent }, _)
            if matches!(target, GraphTarget::Default | GraphTarget::All) =>
        {
            Operation::Clear { target: GraphTarget::All, silent: *silent }
        }
        (_, Err(error)) => return Err(error),
    })
}

/// The answer of a store that cannot show an identifier as its triple term.
pub enum Answer {
    /// Of a SELECT, with the names of its columns.
    Rows(Vec<String>, Vec<Row>),
    /// Of an ASK.
    Boolean(bool),
    /// Of a CONSTRUCT or DESCRIBE.
    Statements(Vec<Quad>),
}

/// Asks such a store, and then looks up the identifiers in what it answered.
pub fn ask(query: &Query, target: Target<'_>, select: Select<'_>) -> Result<Answer> {
    let (mut query, target) = (rewrite::without_describe(query), target.narrowed(&query.pattern, [&[]; 2]));
    let form = std::mem::replace(&mut query.form, QueryForm::Select);
    let (mut variables, mut template) = (query.pattern.in_scope_variables(), None);
    if form != QueryForm::Select {
        variables.clear();
        if let QueryForm::Construct(quads) = &form {
            template = Some(Template::new(quads, None, &Rewriter::new(target, None)?, &mut variables));
        }
        let (inner, offset, mut limit) = match query.pattern {
            Pattern::Slice { inner, offset, limit } => (inner, offset, limit),
            pattern => (Box::new(pattern), 0, None),
        };
        if form == QueryForm::Ask {
            limit = Some(limit.map_or(1, |limit| limit.min(1)));
        }
        let inner = Box::new(named_columns(*inner, variables.clone()));
        query.pattern = Pattern::Slice { inner, offset, limit };
    }
    let mut rows = with_spelled_triples(select(&rewrite::query(&query, target)?, true)?, target);
    if !target.is_native()? {
        let reifiers = rewrite::reifiers(&query.pattern);
        let is_shown: Vec<_> = variables.iter().map(|variable| !reifiers.contains(variable)).collect();
        rows = Lookups::new(target, &query.prologue, select)?.settle(|lookups| {
            let shown = |(cell, is_shown): (&Option<Term>, &bool)| {
                cell.as_ref().map(|term| if *is_shown { lookups.unfolded(term) } else { term.clone() })
            };
            rows.iter().map(|row| row.iter().zip(&is_shown).map(shown).collect()).collect::<Vec<Row>>()
        })?;
    }
    let modifiers = if let Pattern::Slice { inner, .. } = &query.pattern { inner } else { &query.pattern };
    if matches!(modifiers, Pattern::Distinct(_)) {
        let mut seen = foldhash::HashSet::default();
        rows.retain(|row| seen.insert(row.clone()));
    }
    Ok(match template {
        Some(template) => Answer::Statements(template.fill(&rows).quads()),
        None if form == QueryForm::Ask => Answer::Boolean(!rows.is_empty()),
        None => Answer::Rows(variables.iter().map(|variable| variable.name().to_owned()).collect(), rows),
    })
}

fn shared_group(id: &Term) -> ModelError {
    ModelError::Refused(format!(
        "that metadata is shared with other statements, so it cannot be deleted for some of them; delete it from {id} itself"
    ))
}
