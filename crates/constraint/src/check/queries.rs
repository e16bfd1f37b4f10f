//! Running the queries among the constraints.

use std::sync::Arc;

use edgelore_engine::{Answer, Options, Source, execute};
use edgelore_model::vocab::stardog;
use edgelore_model::{Iri, Literal, Term};
use edgelore_sparql::algebra::{Dataset, Pattern, Query, QueryForm, TermPattern, Variable};
use edgelore_store::vfs::{Folder, Memory};
use edgelore_store::{Change, Id, Rules, Settings, Snapshot, Store};

use super::Validator;
use super::conformance::{Fault, Found};
use crate::read::first_group;
use crate::shape::{Select, Shape, Sparql};
use crate::{Result, uncheckable};

type Row = Vec<(Variable, Term)>;

fn value_of<'a>(row: &'a [(Variable, Term)], name: &str) -> Option<&'a Term> {
    row.iter().find(|(variable, _)| variable.name() == name).map(|(_, term)| term)
}

fn table(variables: Vec<Variable>, rows: &[Row]) -> Pattern {
    let cells = |row: &Row| variables.iter().map(|variable| value_of(row, variable.name()).cloned()).collect();
    Pattern::Values { rows: rows.iter().map(cells).collect(), variables }
}

fn join(table: Pattern, pattern: &mut Pattern) {
    *pattern = Pattern::Join(vec![table, std::mem::replace(pattern, Pattern::Bgp(Vec::new()))]);
}

/// The messages of a result, with `{$name}` and `{?name}` filled in. `others` are those of its shape.
pub fn messages(
    sparql: &Sparql,
    others: &[Literal],
    row: &[(Variable, Term)],
    short: &dyn Fn(&Term) -> String,
) -> Vec<Literal> {
    if let Some(Term::Literal(message)) = value_of(row, "message") {
        return vec![message.clone()];
    }
    let filled = |template: &Literal| {
        let piece = |piece: &str| {
            let named = piece
                .strip_prefix(['$', '?'])
                .and_then(|it| it.split_once('}'))
                .and_then(|(name, rest)| Some((value_of(row, name)?, rest)));
            named.map_or_else(
                || format!("{{{piece}"),
                |(term, rest)| term.as_literal().map_or_else(|| short(term), |it| it.text().into()) + rest,
            )
        };
        let mut pieces = template.text().split('{');
        template.with_text(pieces.next().unwrap_or_default().to_owned() + &pieces.map(piece).collect::<String>())
    };
    if sparql.messages.is_empty() { others } else { &sparql.messages }.iter().map(filled).collect()
}

fn rows(answer: Answer, most: usize) -> Result<Vec<Row>> {
    let mut solutions = match answer {
        Answer::Solutions(solutions) => solutions,
        _ => return Ok(matches!(answer, Answer::Boolean(true)).then(Row::new).into_iter().collect()),
    };
    let (variables, mut rows) = (solutions.variables().to_vec(), Vec::new());
    while rows.len() < most
        && let Some(page) = solutions.next_page()?
    {
        page.for_each_row(|terms| {
            let cells = variables
                .iter()
                .zip(terms)
                .filter_map(|(variable, term)| Some((variable.clone(), (*term)?.into_owned())));
            rows.extend((rows.len() < most).then(|| cells.collect()));
            Ok::<_, crate::ConstraintError>(())
        })?;
    }
    Ok(rows)
}

impl Validator<'_> {
    /// Up to `most` rows from the graphs that are validated. An ASK has one if it holds.
    fn run(&self, query: &Query, most: usize) -> Result<Vec<Row>> {
        let named = vec![Iri::new_unchecked(stardog::CONTEXT_NAMED)];
        let mut options = Options {
            dataset: Some(Dataset { default: self.setting.graphs.clone(), named }),
            ..self.setting.options.clone()
        };
        let Some(reasoner) = &self.setting.reasoner else {
            return rows(execute(query, Arc::new(self.setting.data.clone()), &options)?, most);
        };
        let (view, query, _) = reasoner.for_query(&self.setting.data, query, &mut options)?;
        rows(execute(&query, view, &options)?, most)
    }

    fn shapes_graph(&self) -> Result<Arc<dyn Source>> {
        if let Some(known) = self.shapes.as_graph.get() {
            return Ok(Arc::new(Snapshot::clone(known)));
        }
        let rules = Rules { strict_literals: false, ..self.setting.data.rules() };
        let store = Store::create(
            Folder::new(Arc::new(Memory::default()), "shapes"),
            Settings { rules, ..Settings::default() },
        )?;
        let mut transaction = store.begin(self.setting.options.shared_memory.clone());
        let mut batch = transaction.batch(Change::Add);
        self.shapes.document.triples().iter().try_for_each(|triple| batch.push_quad(&triple.clone().into()))?;
        transaction.apply(vec![batch])?;
        let graph = transaction.snapshot()?;
        Ok(Arc::new(self.shapes.as_graph.get_or_init(|| graph).clone()))
    }

    /// Joins the values to every group of triples, which is what SHACL means by binding them beforehand.
    fn bind(&self, pattern: &mut Pattern, given: &Row, query: &Query) -> Result {
        pattern.each_within(&mut |part| crate::deeper(|| self.bind(part, given, query)))?;
        match pattern {
            Pattern::Graph { name: TermPattern::Variable(name), inner } if name.name() == "shapesGraph" => {
                let variables = inner.in_scope_variables();
                let pattern_of_shapes = Pattern::Project { inner: inner.clone(), variables: variables.clone() };
                let query = Query {
                    pattern: pattern_of_shapes,
                    form: QueryForm::Select,
                    dataset: None,
                    prologue: query.prologue.clone(),
                };
                let options = Options { dataset: None, ..self.setting.options.clone() };
                *pattern = table(variables, &rows(execute(&query, self.shapes_graph()?, &options)?, usize::MAX)?);
            }
            Pattern::Bgp(_) | Pattern::Path { .. } | Pattern::Call { .. } | Pattern::Graph { .. } => {
                join(
                    table(given.iter().map(|(variable, _)| variable.clone()).collect(), std::slice::from_ref(given)),
                    pattern,
                );
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn sparql_faults(
        &self,
        shape: &Shape,
        sparql: &Sparql,
        node: Id,
        values: &[Id],
        found: Found<'_>,
    ) -> Result<bool> {
        let terms = &self.data.terms;
        let ask = |own: &[(&str, Id)]| {
            let (mut given, mut query) = (sparql.bindings.clone(), sparql.query.clone());
            for &(name, id) in own {
                given.push((Variable::new(name), terms.term(id)?));
            }
            self.bind(&mut query.pattern, &given, &sparql.query)?;
            self.run(&query, usize::MAX).map(|rows| (rows, given))
        };
        if sparql.query.form == QueryForm::Ask {
            return values.iter().try_fold(true, |goes_on, &value| {
                match goes_on.then(|| ask(&[("this", node), ("value", value)])).transpose()? {
                    Some((rows, row)) if rows.is_empty() => found(Fault { value: Some(value), predicate: None, row }),
                    _ => Ok(goes_on),
                }
            });
        }
        let (rows, given) = ask(&[("this", node)])?;
        for mut row in rows {
            if value_of(&row, "failure").is_some_and(|term| *term == Literal::from(true).into()) {
                return uncheckable(
                    &shape.name,
                    format!("its query reports a failure for {}", self.shapes.short(&terms.term(node)?)),
                );
            }
            let id = |term: Option<&Term>| term.map(|term| terms.id(term.as_ref())).transpose();
            let value = id(value_of(&row, "value"))?.or(shape.way.stays().then_some(node));
            let predicate = id(value_of(&row, "path").filter(|term| term.as_iri().is_some()))?;
            row.extend_from_slice(&given);
            if !found(Fault { value, predicate, row })? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Up to `most` rows, of all or of those whose anchor is among some nodes.
    pub(super) fn selected(&self, select: &Select, among: Option<Vec<Id>>, most: usize) -> Result<Vec<Fault>> {
        let mut query = select.query.clone();
        if let (Some(nodes), Some(anchor), Some(group)) = (among, &select.anchor, first_group(&mut query.pattern, true))
        {
            let rows =
                nodes.into_iter().map(|node| Ok(vec![Some(self.data.terms.term(node)?)])).collect::<Result<_>>()?;
            join(Pattern::Values { variables: vec![anchor.clone()], rows }, group);
        }
        Ok(self.run(&query, most)?.into_iter().map(|row| Fault { row, ..Fault::default() }).collect())
    }
}
