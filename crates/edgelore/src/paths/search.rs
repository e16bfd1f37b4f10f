//! The search itself: visits depth by depth, and the paths that lead through them.

use std::collections::{HashMap, HashSet};

use edgelore_sparql::algebra::{Expression, OrderKey, PathEnd, PathSearch, Pattern, Variable};
use edgelore_store::Reservation;

use super::{Paths, Row};
use crate::{Error, Literal, Result, Term};

/// How many nodes are asked about at once, and how many rows are given at once.
const BATCH: usize = 4096;

/// One arrival at a node. All shortest ways from one origin share it.
struct Visit {
    origin: usize,
    node: usize,
    /// Each an earlier visit and an edge.
    ways: Vec<(usize, usize)>,
}

pub struct Search {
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
    /// Under `ORDER BY`, the paths that are yet to be given.
    in_order: Option<std::vec::IntoIter<Vec<usize>>>,
    count: u64,
    memory: (Reservation, usize),
}

impl Search {
    pub fn new(paths: Paths) -> Result<Self> {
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
            in_order: None,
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

    /// The edges of the next path that the search finds, from its start on.
    fn next_found(&mut self) -> Result<Option<Vec<usize>>> {
        if !self.advance()? {
            return Ok(None);
        }
        let edges = self.choices.iter().map(|&(visit, way)| self.visits[visit].ways[way].1);
        Ok(Some(if self.is_backward { edges.collect() } else { edges.rev().collect() }))
    }

    /// All paths, as `ORDER BY` wants them. An ordinary query sorts their ends, and ties stay as they were found.
    fn sorted(&mut self) -> Result<Vec<Vec<usize>>> {
        let (mut found, mut rows) = (Vec::new(), Vec::new());
        while let Some(edges) = self.next_found()? {
            self.hold(512 + 8 * edges.len())?;
            let [first, last] = [edges[0], edges[edges.len() - 1]].map(|edge| &self.edges[edge].0);
            rows.push(vec![
                first[0].clone(),
                last[last.len() - 1].clone(),
                Some(Literal::from(found.len() as i64).into()),
            ]);
            found.push(edges);
        }
        // No query can write this name, and a hidden one would not be answered.
        let (PathSearch { start, end, order, .. }, number) = (self.paths.search.clone(), Variable::new("path-number"));
        let inner = Box::new(Pattern::Values { variables: vec![start.variable, end.variable, number.clone()], rows });
        let as_found = OrderKey { expression: Expression::Variable(number.clone()), descending: false };
        let mut sorted = Vec::new();
        self.paths.ask(Pattern::OrderBy { inner, keys: [order, vec![as_found]].concat() }, &[number], |row| {
            let place = row[0].as_ref().and_then(Term::as_literal).and_then(|it| it.text().parse::<usize>().ok());
            sorted.extend(place.map(|place| std::mem::take(&mut found[place])));
            Ok(())
        })?;
        Ok(sorted)
    }

    fn next_path(&mut self) -> Result<Option<Vec<usize>>> {
        if self.paths.search.order.is_empty() {
            return self.next_found();
        } else if self.in_order.is_none() {
            self.in_order = Some(self.sorted()?.into_iter());
        }
        Ok(self.in_order.as_mut().and_then(Iterator::next))
    }

    pub fn next_page(&mut self) -> Result<Option<Vec<Row>>> {
        let (mut page, offset, limit) = (Vec::new(), self.paths.offset, self.paths.limit);
        while page.len() < BATCH
            && self.count < offset.saturating_add(limit)
            && let Some(edges) = self.next_path()?
        {
            if self.count >= offset {
                page.extend((self.count > offset).then(|| vec![None; self.paths.columns.len()]));
                page.extend(edges.into_iter().map(|edge| self.edges[edge].0.clone()));
            }
            self.count += 1;
        }
        Ok((!page.is_empty()).then_some(page))
    }
}
