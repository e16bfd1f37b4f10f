//! A function as a relation: the geometries, or pairs of them, for which it holds or has a value. Those that are not given
//! are found through the index, near the other.

use std::sync::Arc;

use edgelore_engine::{Estimate, Procedure, QueryError, Reader, Role, Run};
use edgelore_geometry::Geometry;
use edgelore_store::Id;
use foldhash::HashSet;

use crate::index::Finder;
use crate::jobs::{Function, Job, number, watched};
use crate::locate::{Locator, PREDICATES};
use crate::tree::{Area, areas_within, everywhere};
use crate::{Result, SpatialIndex};

/// How many others a geometry is taken to be near when nothing better is known.
const USUAL_NEIGHBOURS: f64 = 10.0;

/// What becomes of the function's value.
#[derive(Clone)]
pub enum Outcome {
    /// It must be true. The places are its arguments.
    MustHold,
    /// It is the first place, and the others are its arguments.
    Binds,
    /// It is not computed: all arguments are given for which it may be true.
    MayHold,
    /// The same for being no greater than one more place.
    MayBeAtMost,
}

#[derive(Clone)]
pub struct Pairs {
    pub name: String,
    pub index: Arc<SpatialIndex>,
    pub function: Function,
    pub outcome: Outcome,
    pub places: usize,
    pub geometries: usize,
    pub adds_to_statements: bool,
}

impl Pairs {
    /// The place of the first geometry.
    fn first(&self) -> usize {
        matches!(self.outcome, Outcome::Binds).into()
    }

    fn is_exact(&self) -> bool {
        matches!(self.outcome, Outcome::MustHold | Outcome::Binds)
    }

    /// What to compute and how far to look, unless an argument is not known yet or fails the filter that it is from.
    fn job(&self, arguments: &[Id], reader: &mut Reader) -> Result<Option<(Job, Option<f64>)>> {
        let rest = &arguments[self.first() + self.geometries..self.places];
        if rest.contains(&Id::NONE) {
            return Ok(None);
        }
        let mut rest = rest.iter().map(|&id| reader.term(id)).collect::<Result<Vec<_>>>()?;
        let bound = match rest.pop_if(|_| matches!(self.outcome, Outcome::MayBeAtMost)).as_ref().map(number) {
            Some(None) => return Ok(None),
            // A float may be compared with a value that was rounded down to it.
            bound => bound.flatten().map(|bound| bound * (1.0 + 1e-6)),
        };
        match self.function.job(&rest) {
            Ok(job) => Ok(Some((job.clone(), job.reach(bound).filter(|_| self.first() == 0)))),
            Err(problem) if self.is_exact() => Err(QueryError::Invalid(format!("{}: {problem}", self.name))),
            Err(_) => Ok(None),
        }
    }

    /// The geometries among `arguments`. A second that it does not take is [`Id::MAX`].
    fn ends(&self, arguments: &[Id]) -> [Id; 2] {
        [arguments[self.first()], if self.geometries == 2 { arguments[self.first() + 1] } else { Id::MAX }]
    }
}

/// Where the geometries are that may be within `reach` of `centre`.
fn areas_around(centre: Id, job: &Job, reach: Option<f64>, locator: &mut Locator) -> Result<Vec<Area>> {
    let Some(metres) = reach.filter(|_| centre != Id::MAX || job.second.is_some()) else {
        return Ok(vec![everywhere()]);
    };
    let around = |shapes: &[Geometry]| shapes.iter().flat_map(|shape| areas_within(shape, metres)).collect();
    Ok(if centre == Id::MAX { around(job.second.as_slice()) } else { around(&locator.every_shape(centre)?) })
}

impl Procedure for Pairs {
    fn roles(&self) -> Vec<Role> {
        let role = |place: usize| match place.checked_sub(self.first()) {
            None => Role::Output,
            Some(argument) if argument < self.geometries => Role::Subject,
            Some(_) => Role::Input,
        };
        (0..self.places).map(role).collect()
    }

    fn predicates(&self) -> &[&str] {
        &PREDICATES
    }

    fn adds_to_statements(&self) -> bool {
        self.adds_to_statements
    }

    fn estimate(&self, arguments: &[Id], reader: Reader) -> Result<Estimate> {
        // The index also counts what is in hidden graphs, which a plan must not betray.
        let finder = reader.data().shown().is_none().then(|| Finder::stored(&self.index, &reader)).transpose()?;
        let statements = reader.data().size(edgelore_store::Relation::AllGraphs) as f64;
        let all = finder.as_ref().map_or(statements / 4.0, Finder::size).max(1.0);
        let (mut locator, ends) = (Locator::new(reader)?, self.ends(arguments));
        let job = self.job(arguments, &mut locator.reader)?;
        let neighbours =
            if job.as_ref().is_some_and(|(_, reach)| reach.is_none()) { all } else { USUAL_NEIGHBOURS.min(all) };
        let (rows, distinct) = match (ends.iter().find(|end| !end.is_none()), job.zip(finder)) {
            _ if !ends.contains(&Id::NONE) => (1.0, 1.0),
            (None, _) => (all * neighbours, all),
            (Some(&centre), Some(((job, reach), finder))) => {
                let rows = finder.estimate(&areas_around(centre, &job, reach, &mut locator)?).max(1.0);
                (rows, rows)
            }
            (Some(_), None) => (neighbours, neighbours),
        };
        let finding = if self.is_exact() { 2500.0 } else { 800.0 };
        Ok(Estimate { rows, distinct, seeking: 4000.0, finding, testing: 1500.0 })
    }

    fn start(&self, reader: Reader, with_literals: &[bool]) -> Result<Box<dyn Run>> {
        Ok(Box::new(Pairing {
            with_literals: [0, 1].map(|end| with_literals.get(self.first() + end) == Some(&true)),
            pairs: self.clone(),
            locator: Locator::new(reader)?,
            finder: None,
            job: None,
            arguments: Vec::new(),
            centres: Terms::default(),
            others: Terms::default(),
            centre: (1, Id::NONE),
        }))
    }
}

/// Literals, geometries and features, each once, from what the index found.
#[derive(Default)]
struct Terms {
    found: std::vec::IntoIter<Id>,
    with_literals: bool,
    ready: Vec<Id>,
    seen: HashSet<Id>,
}

impl Terms {
    fn only(term: Id) -> Self {
        Self { ready: vec![term], ..Self::default() }
    }

    fn is_done(&self) -> bool {
        self.ready.is_empty() && self.found.len() == 0
    }

    /// `None` does not mean that it is done.
    fn step(&mut self, locator: &mut Locator) -> Result<Option<Id>> {
        if let Some(found) = self.ready.is_empty().then(|| self.found.next()).flatten() {
            locator.holders(found, &mut self.ready)?;
            self.ready.retain(|&node| self.seen.insert(node));
            self.ready.extend((self.with_literals && found.kind().is_literal()).then_some(found));
        }
        Ok(self.ready.pop())
    }

    fn bytes(&self) -> usize {
        8 * self.found.len() + 16 * self.seen.len()
    }
}

struct Pairing {
    pairs: Pairs,
    with_literals: [bool; 2],
    locator: Locator,
    finder: Option<Finder>,
    job: Option<(Job, Option<f64>)>,
    arguments: Vec<Id>,
    centres: Terms,
    others: Terms,
    /// Which of the two geometries the others are looked for around, and what it is now.
    centre: (usize, Id),
}

impl Pairing {
    /// What may stand for one of the two geometries: the one that is given, or those in `areas`.
    fn terms(&mut self, end: usize, areas: impl FnOnce(&mut Self) -> Result<Vec<Area>>) -> Result<Terms> {
        let given = self.pairs.ends(&self.arguments)[end];
        if !given.is_none() {
            return Ok(Terms::only(given));
        }
        let (areas, reader) = (areas(self)?, &mut self.locator.reader);
        let finder = self.finder.take().map_or_else(|| Finder::new(&self.pairs.index, reader), Ok)?;
        let found = self.finder.insert(finder).find(&areas, reader)?.into_iter();
        Ok(Terms { found, with_literals: self.with_literals[end], ..Terms::default() })
    }

    /// Adds the rows for one pair.
    fn decide(&mut self, ends: [Id; 2], rows: &mut Vec<Id>) -> Result<()> {
        let (first, places, Some((job, _))) = (self.pairs.first(), self.pairs.places, &self.job) else { return Ok(()) };
        let node = ends.into_iter().find(|end| *end != Id::MAX && !end.kind().is_literal());
        let graphs = match (self.arguments.get(places), node) {
            (Some(&Id::NONE), Some(node)) => self.locator.graphs_of(node)?,
            (Some(&Id::NONE), None) => self.locator.reader.graph_names()?,
            (given, _) => vec![given.copied().unwrap_or_default()],
        };
        for graph in graphs {
            let start = rows.len();
            rows.extend(&self.arguments);
            rows[start + first..][..self.pairs.geometries].copy_from_slice(&ends[..self.pairs.geometries]);
            rows[start + places..].fill(graph);
            if !self.pairs.is_exact() {
                continue;
            }
            self.locator.reader.cancel().check()?;
            self.locator.enter(graph);
            let ones = self.locator.shapes(ends[0])?;
            let others = (ends[1] != Id::MAX).then(|| self.locator.shapes(ends[1])).transpose()?;
            self.locator.enter(Id::NONE);
            let (name, cancel, others) = (&self.pairs.name, self.locator.reader.cancel(), others.as_deref());
            if first == 0 {
                if !watched(name, cancel, |watch| job.holds(&ones, others.unwrap_or_default(), watch))? {
                    rows.truncate(start);
                }
                continue;
            }
            match watched(name, cancel, |watch| job.value(&ones, others, watch))? {
                Some(value) => rows[start] = self.locator.reader.id(value.as_ref())?,
                None => rows.truncate(start),
            }
        }
        Ok(())
    }
}

impl Run for Pairing {
    fn seek(&mut self, arguments: &[Id]) -> Result<()> {
        let rest = self.pairs.first() + self.pairs.geometries..self.pairs.places;
        if self.arguments.get(rest.clone()) != Some(&arguments[rest]) {
            self.job = self.pairs.job(arguments, &mut self.locator.reader)?;
        }
        arguments.clone_into(&mut self.arguments);
        let ends = self.pairs.ends(arguments);
        self.centre.0 = usize::from(ends[0].is_none() || !ends[1].is_none());
        (self.centres, self.others) = (self.terms(self.centre.0, |_| Ok(vec![everywhere()]))?, Terms::default());
        Ok(())
    }

    fn more(&mut self, rows: &mut Vec<Id>) -> Result<bool> {
        if let Some(other) = self.others.step(&mut self.locator)? {
            let (end, centre) = self.centre;
            self.decide(if end == 0 { [centre, other] } else { [other, centre] }, rows)?;
        } else if self.others.is_done()
            && let Some(centre) = self.centres.step(&mut self.locator)?
        {
            self.centre.1 = centre;
            self.others = self.terms(1 - self.centre.0, |this| match &this.job {
                Some((job, reach)) => areas_around(centre, job, *reach, &mut this.locator),
                None => Ok(Vec::new()),
            })?;
        }
        self.locator.reader.hold(self.centres.bytes() + self.others.bytes(), "the geometries that it goes through")?;
        Ok(!(self.others.is_done() && self.centres.is_done()))
    }
}
