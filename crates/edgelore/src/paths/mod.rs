//! `PATHS`: a breadth-first search, which asks an ordinary query for the edges at each depth. So an edge may be any pattern,
//! with reasoning, over a model or in a virtual graph.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use edgelore_engine::{Answer, Given, Options, Outline, QueryError, Remote, RemoteColumn, RemoteRows};
use edgelore_model::TermRef;
use edgelore_sparql::algebra::{PathEnd, PathSearch, Pattern, Query, QueryForm, Variable};
use edgelore_store::{Cancel, Reservation};

use crate::models::Subject;
use crate::{Error, Request, Result, Snapshot, Term};

type Row = Vec<Option<Term>>;

/// How many nodes are asked about at once, and how many rows are given at once.
const BATCH: usize = 4096;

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
        let PathSearch { start, end, is_all, is_cyclic, .. } = &self.search;
        let (kind, from) = (
            if *is_all { "ALL" } else { "SHORTEST" },
            if start.among.is_none() && end.among.is_some() { end } else { start },
        );
        (
            format!("Paths({kind}{})", if *is_cyclic { " CYCLIC" } else { "" }),
            vec![format!("breadth first from ?{}", from.variable.name())],
        )
    }

    fn open(&self, _: Given, cancel: &Cancel) -> Result<RemoteRows, QueryError> {
        let mut search =
            Search::new(Self { options: Options { cancel: cancel.clone(), ..self.options.clone() }, ..self.clone() })
                .map_err(Error::of_query)?;
        Ok(Box::new(std::iter::from_fn(move || search.next_page().map_err(Error::of_query).transpose())))
    }
}

/// One arrival at a node. All shortest ways from one origin share it.
struct Visit {
    origin: usize,
    node: usize,
    /// Each an earlier visit and an edge.
    ways: Vec<(usize, usize)>,
}

struct Search {
    paths: Paths,
    /// Whether it goes from the ends, because only those are given.
    is_backward: bool,
    numbers: HashMap<Term, usize>,
    /// Each with its edges, once those are known.
    nodes: Vec<(Term, Option<Vec<usize>>)>,
    /// Each with the node that it leads to.
    edges: Vec<(Row, usize)>,
    goals: Option<HashSet<usize>>,
    /// How many pairs of an origin and a goal have no shortest path yet.
    unjoined: usize,
    visits: Vec<Visit>,
    seen: HashMap<(usize, usize), usize>,
    frontier: Vec<usize>,
    length: u64,
    /// The visits whose paths are yet to be given, and the choices of the one at hand from its end on.
    arrived: std::vec::IntoIter<usize>,
    choices: Vec<(usize, usize)>,
    count: u64,
    memory: (Reservation, usize),
}

impl Search {
    fn new(paths: Paths) -> Result<Self> {
        let PathSearch { start, end, .. } = paths.search.clone();
        let is_backward = start.among.is_none() && end.among.is_some();
        let (numbers, nodes, edges, goals, unjoined, visits, seen, frontier, length, arrived, choices, count) =
            Default::default();
        let memory = (paths.options.shared_memory.share(paths.options.memory).reserve(), 0);
        let mut search = Self {
            paths,
            is_backward,
            numbers,
            nodes,
            edges,
            goals,
            unjoined,
            visits,
            seen,
            frontier,
            length,
            arrived,
            choices,
            count,
            memory,
        };
        let (from, to) = if is_backward { (end, start) } else { (start, end) };
        let origins = match search.nodes_of(from)? {
            Some(origins) => origins,
            None => search.fetch(None).map(|()| (0..search.nodes.len()).collect())?,
        };
        search.goals = search.nodes_of(to)?.map(HashSet::from_iter);
        search.unjoined = search.goals.as_ref().map_or(usize::MAX, |goals| goals.len().saturating_mul(origins.len()));
        search.visits = origins.into_iter().map(|node| Visit { origin: node, node, ways: Vec::new() }).collect();
        search.frontier = (0..search.visits.len()).collect();
        Ok(search)
    }

    fn hold(&mut self, bytes: usize) -> Result<()> {
        self.memory.1 += bytes;
        let problem = "PATHS needs more than its memory; give it a MAX LENGTH or a LIMIT, or raise query.memory.limit";
        self.memory.0.resize(self.memory.1).then_some(()).ok_or_else(|| Error::Limit(problem.into()))?;
        Ok(self.paths.options.cancel.check()?)
    }

    fn number(&mut self, term: &Term) -> usize {
        *self.numbers.entry(term.clone()).or_insert_with(|| (self.nodes.len(), self.nodes.push((term.clone(), None))).0)
    }

    fn nodes_of(&mut self, PathEnd { variable, among }: PathEnd) -> Result<Option<Vec<usize>>> {
        let (Some(pattern), mut nodes) = (among, Vec::new()) else { return Ok(None) };
        self.paths.clone().ask(pattern, &[variable], |row| {
            nodes.extend(row[0].as_ref().map(|term| self.number(term)));
            self.hold(256)
        })?;
        Ok(Some(nodes))
    }

    /// Learns the edges of some nodes, or of all.
    fn fetch(&mut self, nodes: Option<&[usize]>) -> Result<()> {
        let (paths, last) = (self.paths.clone(), self.paths.columns.len() - 1);
        let [near, far] = if self.is_backward { [last, 0] } else { [0, last] };
        let given = nodes.map(|nodes| Pattern::Values {
            variables: vec![paths.columns[near].clone()],
            rows: nodes.iter().map(|&node| vec![Some(self.nodes[node].0.clone())]).collect(),
        });
        paths.ask(
            Pattern::Join(given.into_iter().chain([paths.query.pattern.clone()]).collect()),
            &paths.columns,
            |row| {
                if let [Some(from), Some(to)] =
                    [near, far].map(|place| row[place].as_ref().map(|term| self.number(term)))
                {
                    self.nodes[from].1.get_or_insert_default().push(self.edges.len());
                    self.edges.push((row, to));
                }
                self.hold(128 * (last + 2))
            },
        )?;
        let all: Vec<_> = nodes.map_or_else(|| (0..self.nodes.len()).collect(), <[_]>::to_vec);
        all.into_iter().for_each(|node| _ = self.nodes[node].1.get_or_insert_default());
        Ok(())
    }

    /// Makes all paths one edge longer.
    fn extend(&mut self) -> Result<()> {
        let (frontier, first, mut arrived) = (std::mem::take(&mut self.frontier), self.visits.len(), Vec::new());
        let mut unknown: Vec<_> = frontier
            .iter()
            .map(|&visit| self.visits[visit].node)
            .filter(|&node| self.nodes[node].1.is_none())
            .collect();
        unknown.sort_unstable();
        unknown.dedup();
        unknown.chunks(BATCH).try_for_each(|nodes| self.fetch(Some(nodes)))?;
        let PathSearch { is_all, is_cyclic, .. } = self.paths.search;
        for before in frontier {
            let (origin, edges) = (self.visits[before].origin, self.nodes[self.visits[before].node].1.clone());
            for edge in edges.into_iter().flatten() {
                let node = self.edges[edge].1;
                let mut earlier =
                    std::iter::successors(Some(before), |&visit| self.visits[visit].ways.first().map(|way| way.0));
                match self.seen.get(&(origin, node)) {
                    Some(&known) if known >= first => self.visits[known].ways.push((before, edge)),
                    Some(_) => continue,
                    None if is_all && node != origin && earlier.any(|visit| self.visits[visit].node == node) => {
                        continue;
                    }
                    None => {
                        let is_goal =
                            self.goals.as_ref().map_or(is_cyclic || node != origin, |goals| goals.contains(&node));
                        arrived.extend((is_goal && (!is_cyclic || node == origin)).then_some(self.visits.len()));
                        self.frontier.extend((node != origin).then_some(self.visits.len()));
                        self.seen.extend((!is_all).then_some(((origin, node), self.visits.len())));
                        self.visits.push(Visit { origin, node, ways: vec![(before, edge)] });
                    }
                }
                self.hold(200)?;
            }
        }
        self.unjoined -= if is_all { 0 } else { arrived.len() };
        (self.arrived, self.length) = (arrived.into_iter(), self.length + 1);
        Ok(())
    }

    /// Sets the choices to those of the next path, and returns whether there is one.
    fn advance(&mut self) -> Result<bool> {
        while self.choices.pop_if(|(visit, way)| *way + 1 == self.visits[*visit].ways.len()).is_some() {}
        if let Some((_, way)) = self.choices.last_mut() {
            *way += 1;
        }
        while self.choices.is_empty() {
            match self.arrived.next() {
                Some(visit) => self.choices.push((visit, 0)),
                None if self.frontier.is_empty()
                    || self.unjoined == 0
                    || Some(self.length) == self.paths.search.longest =>
                {
                    return Ok(false);
                }
                None => self.extend()?,
            }
        }
        while let Some(before) = self
            .choices
            .last()
            .map(|&(visit, way)| self.visits[visit].ways[way].0)
            .filter(|&it| !self.visits[it].ways.is_empty())
        {
            self.choices.push((before, 0));
        }
        self.paths.options.cancel.check().map(|()| true).map_err(Error::from)
    }

    fn next_page(&mut self) -> Result<Option<Vec<Row>>> {
        let (mut page, offset, limit) = (Vec::new(), self.paths.offset, self.paths.limit);
        while page.len() < BATCH && self.count < offset.saturating_add(limit) && self.advance()? {
            if self.count >= offset {
                page.extend((self.count > offset).then(|| vec![None; self.paths.columns.len()]));
                let start = page.len();
                page.extend(
                    self.choices.iter().map(|&(visit, way)| self.edges[self.visits[visit].ways[way].1].0.clone()),
                );
                if !self.is_backward {
                    page[start..].reverse();
                }
            }
            self.count += 1;
        }
        Ok((!page.is_empty()).then_some(page))
    }
}
