//! `PATHS`: a breadth-first search, which asks an ordinary query for the edges at each depth. So an edge may be any pattern,
//! with reasoning, over a model or in a virtual graph.

mod search;

use std::sync::Arc;

use edgelore_engine::{Answer, Given, Options, Outline, QueryError, Remote, RemoteColumn, RemoteRows};
use edgelore_model::TermRef;
use edgelore_sparql::algebra::{PathEnd, PathSearch, Pattern, Query, QueryForm, Variable};
use edgelore_store::Cancel;

use self::search::Search;
use crate::models::Subject;
use crate::{Error, Request, Result, Snapshot, Term};

type Row = Vec<Option<Term>>;

#[derive(Clone)]
struct Paths {
    state: Snapshot,
    request: Request,
    options: Options,
    /// Its pattern is that of one edge.
    query: Query,
    search: PathSearch,
    /// The start's variable, the edge's own, and the end's.
    columns: Vec<Variable>,
    offset: u64,
    limit: u64,
}

/// A SELECT for the rows of a `PATHS` query. `options` is given the relation that it reads.
pub(crate) fn as_select(
    query: &Query,
    search: &PathSearch,
    request: &Request,
    state: &Snapshot,
    options: &mut Options,
) -> Query {
    let (edge, offset, limit) = match &query.pattern {
        Pattern::Slice { inner, offset, limit } => (&**inner, *offset, limit.unwrap_or(u64::MAX)),
        edge => (edge, 0, u64::MAX),
    };
    let (mut search, mut own) = (search.clone(), options.clone());
    for PathEnd { variable, among } in [&mut search.start, &mut search.end] {
        // A parameter is for the end of the whole path, not of each edge.
        for (_, value) in own.bindings.extract_if(.., |(name, _)| name == variable) {
            let given = Pattern::Values { variables: vec![variable.clone()], rows: vec![vec![Some(value)]] };
            *among = Some(Pattern::Join([given].into_iter().chain(among.take()).collect()));
        }
    }
    let ends = [search.start.variable.clone(), search.end.variable.clone()];
    let others = edge.in_scope_variables().into_iter().filter(|it| !ends.contains(it) && !it.is_hidden());
    let columns: Vec<_> = [ends[0].clone()].into_iter().chain(others).chain([ends[1].clone()]).collect();
    let query = Query { form: QueryForm::Select, pattern: edge.clone(), ..query.clone() };
    let pattern = Pattern::Project { inner: Box::new(Pattern::remote(0, columns.clone())), variables: columns.clone() };
    let select = Query { pattern, dataset: None, ..query.clone() };
    options.bindings.clear();
    options.remotes = vec![Arc::new(Paths {
        state: state.clone(),
        request: request.clone(),
        options: own,
        query,
        search,
        columns,
        offset,
        limit,
    })];
    select
}

impl Paths {
    /// Passes on the distinct solutions of a pattern.
    fn ask(&self, inner: Pattern, variables: &[Variable], mut take: impl FnMut(Row) -> Result<()>) -> Result<()> {
        let pattern =
            Pattern::Distinct(Box::new(Pattern::Project { inner: Box::new(inner), variables: variables.to_vec() }));
        let (mut options, subject) = (self.options.clone(), Subject::of(&self.state, &self.request)?);
        let (source, query) =
            self.state.to_plan(&self.request, &Query { pattern, ..self.query.clone() }, &subject, &mut options)?;
        let Answer::Solutions(mut solutions) = edgelore_engine::execute(&query, source, &options)? else {
            return Ok(());
        };
        while let Some(page) = solutions.next_page()? {
            page.for_each_row(|row| take(row.iter().map(|cell| cell.map(TermRef::into_owned)).collect()))?;
        }
        Ok(())
    }
}

impl Remote for Paths {
    fn outline(&self) -> Outline {
        let column = |variable: &Variable| RemoteColumn {
            variable: variable.clone(),
            is_certain: false,
            is_key: false,
            is_input: false,
        };
        Outline { columns: self.columns.iter().map(column).collect(), rows: 100.0, batch: 1 }
    }

    fn describe(&self, _: &[usize]) -> (String, Vec<String>) {
        let PathSearch { start, end, is_all, is_cyclic, order, .. } = &self.search;
        let (kind, from) = (
            if *is_all { "ALL" } else { "SHORTEST" },
            if start.among.is_none() && end.among.is_some() { end } else { start },
        );
        (
            format!("Paths({kind}{})", if *is_cyclic { " CYCLIC" } else { "" }),
            vec![format!(
                "breadth first from ?{}{}",
                from.variable.name(),
                if order.is_empty() { "" } else { ", then sorted" }
            )],
        )
    }

    fn open(&self, _: Given, cancel: &Cancel) -> Result<RemoteRows, QueryError> {
        let mut search =
            Search::new(Self { options: Options { cancel: cancel.clone(), ..self.options.clone() }, ..self.clone() })
                .map_err(Error::of_query)?;
        Ok(Box::new(std::iter::from_fn(move || search.next_page().map_err(Error::of_query).transpose())))
    }
}
