//! The way from a literal, a geometry or a feature to its shapes, and back, in the graphs that a query reads.

use std::sync::Arc;

use edgelore_engine::{Argument, Reader};
use edgelore_geometry::Geometry;
use edgelore_model::vocab::SHAPE_PREDICATES;
use edgelore_model::{Term, TermRef};
use edgelore_store::Id;
use foldhash::HashMap;

use crate::positions::coordinate;
use crate::{Result, shapes};

/// All that is read. Of those of one kind, the first that gives a node any shape decides.
pub const PREDICATES: [&str; 8] = SHAPE_PREDICATES;
pub const SERIALIZATIONS: std::ops::Range<usize> = 0..4;
const POSITION: [usize; 2] = [4, 5];
const GEOMETRIES: std::ops::Range<usize> = 6..8;
/// About how many vertices are kept, so that a shape that comes up again is not read again.
const MOST_KEPT: usize = 1 << 21;
/// What keeping a term costs, counted in vertices.
const ENTRY_WEIGHT: usize = 128;
/// How many points the latitudes and longitudes of one node may make.
const MOST_POINTS: usize = 1 << 16;

/// What a term stands for. There may be none.
pub type Shapes = Arc<[Geometry]>;

pub struct Locator {
    pub reader: Reader,
    /// Those of [`PREDICATES`] that a statement may have.
    predicates: [Option<Id>; 8],
    graph: Id,
    /// By term, graph, and whether every shape is wanted.
    known: HashMap<(Id, Id, bool), Shapes>,
    weight: usize,
    /// The last terms without an id.
    computed: Vec<(Term, Shapes)>,
}

pub fn of_literal(term: TermRef<'_>) -> Option<Geometry> {
    if let TermRef::Literal(literal) = term { shapes::parse(literal)?.ok() } else { None }
}

impl Locator {
    pub fn new(reader: Reader) -> Result<Self> {
        let mut predicates = [None; 8];
        for (id, name) in predicates.iter_mut().zip(PREDICATES) {
            *id = Some(reader.id(TermRef::Iri(name))?).filter(|id| !id.is_local() || reader.has_inferences());
        }
        Ok(Self { reader, predicates, graph: Id::NONE, known: HashMap::default(), weight: 0, computed: Vec::new() })
    }

    /// See [`Reader::enter`].
    pub fn enter(&mut self, graph: Id) {
        self.graph = graph;
        self.reader.enter(graph);
    }

    /// One `place` of the statements with one of the predicates that have `known` at the other end.
    fn ends(&mut self, known: Id, predicate: usize, place: usize) -> Result<Vec<Id>> {
        let (mut ids, Some(predicate)) = (Vec::new(), self.predicates[predicate]) else { return Ok(Vec::new()) };
        let triple =
            if place == 0 { [None, Some(predicate), Some(known)] } else { [Some(known), Some(predicate), None] };
        self.reader.statements(triple, |row| {
            ids.push(row[place]);
            true
        })?;
        ids.dedup();
        Ok(ids)
    }

    /// The shapes of a term.
    pub fn shapes(&mut self, term: Id) -> Result<Shapes> {
        self.kept(term, false)
    }

    /// The same with all that any one graph could give it.
    pub fn every_shape(&mut self, term: Id) -> Result<Shapes> {
        self.kept(term, true)
    }

    pub fn shapes_of(&mut self, argument: &Argument) -> Result<Shapes> {
        match argument {
            Argument::Id(id) => self.shapes(*id),
            Argument::Term(term @ Term::Literal(_)) => {
                if let Some((_, shapes)) = self.computed.iter().find(|(known, _)| known == term) {
                    return Ok(shapes.clone());
                }
                let shapes: Shapes = of_literal(term.as_ref()).into_iter().collect();
                self.computed.truncate(3);
                self.computed.insert(0, (term.clone(), shapes.clone()));
                Ok(shapes)
            }
            Argument::Term(node) => self.reader.id(node.as_ref()).and_then(|id| self.shapes(id)),
        }
    }

    fn kept(&mut self, term: Id, every: bool) -> Result<Shapes> {
        let is_literal = term.kind().is_literal();
        let key = if is_literal { (term, Id::NONE, false) } else { (term, self.graph, every) };
        if let Some(shapes) = self.known.get(&key) {
            return Ok(shapes.clone());
        }
        let mut shapes = Vec::new();
        if is_literal {
            shapes.extend(self.reader.with_term(term, of_literal)?);
        } else {
            self.own(term, every, &mut shapes)?;
            for predicate in GEOMETRIES {
                for geometry in if every || shapes.is_empty() { self.ends(term, predicate, 2)? } else { Vec::new() } {
                    let mut own = Vec::new();
                    self.own(geometry, every, &mut own)?;
                    shapes.append(&mut own);
                }
            }
        }
        if self.weight > MOST_KEPT {
            self.known.clear();
            self.weight = 0;
        }
        self.weight += ENTRY_WEIGHT + shapes.iter().map(Geometry::weight).sum::<usize>();
        Ok(self.known.entry(key).or_insert(shapes.into()).clone())
    }

    /// Fills `shapes` with those that a node has itself.
    fn own(&mut self, node: Id, every: bool, shapes: &mut Vec<Geometry>) -> Result<()> {
        for predicate in SERIALIZATIONS {
            for literal in if every || shapes.is_empty() { self.ends(node, predicate, 2)? } else { Vec::new() } {
                shapes.extend(self.reader.with_term(literal, of_literal)?);
            }
        }
        if every || shapes.is_empty() {
            let mut numbers = [Vec::new(), Vec::new()];
            for (numbers, predicate) in numbers.iter_mut().zip(POSITION) {
                for id in self.ends(node, predicate, 2)? {
                    numbers.extend(self.reader.with_term(id, coordinate)?);
                }
            }
            let [latitudes, longitudes] = &numbers;
            if latitudes.len().saturating_mul(longitudes.len()) > MOST_POINTS {
                let (node, advice) = (self.reader.term(node)?, "give each position a node of its own");
                return Err(edgelore_engine::QueryError::Limit(format!(
                    "the latitudes and longitudes of {node} make more than {MOST_POINTS} points; {advice}"
                )));
            }
            shapes.extend(
                latitudes.iter().flat_map(|&y| longitudes.iter().filter_map(move |&x| Geometry::point(x, y).ok())),
            );
        }
        Ok(())
    }

    /// Adds the nodes that may have a shape through what the index found: a literal, or a node with a position.
    pub fn holders(&mut self, found: Id, nodes: &mut Vec<Id>) -> Result<()> {
        let start = nodes.len();
        if found.kind().is_literal() {
            for predicate in SERIALIZATIONS {
                nodes.extend(self.ends(found, predicate, 0)?);
            }
        } else if !self.ends(found, POSITION[0], 2)?.is_empty() {
            nodes.push(found);
        }
        for (geometry, predicate) in
            (start..nodes.len()).flat_map(|at| GEOMETRIES.map(move |predicate| (at, predicate)))
        {
            let features = self.ends(nodes[geometry], predicate, 0)?;
            nodes.extend(features);
        }
        Ok(())
    }

    /// The graphs in which a node may have a shape.
    pub fn graphs_of(&mut self, node: Id) -> Result<Vec<Id>> {
        let mut graphs = Vec::new();
        for predicate in 0..PREDICATES.len() {
            graphs.extend(self.ends(node, predicate, 3)?);
        }
        graphs.sort_unstable();
        graphs.dedup();
        Ok(graphs)
    }
}
