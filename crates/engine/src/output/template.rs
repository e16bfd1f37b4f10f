//! Filling the templates of CONSTRUCT, INSERT and DELETE with solutions.
//!
//! As SPARQL says, a statement with an unbound variable, or one that RDF cannot hold, is left out. One that only the
//! rules of edge properties forbid is passed on, to be refused.

use edgelore_model::vocab::stardog;
use edgelore_model::{BlankNode, Iri, Reading, TermRef};
use edgelore_sparql::algebra::{QuadPattern, TermPattern, TriplePattern};
use edgelore_store::{Id, Kind, Refusal, Row};
use foldhash::HashMap;

use crate::context::Context;
use crate::exec::{Batch, Stream};
use crate::logical::lower::Lowering;
use crate::terms::Terms;
use crate::vars::{Slot, Var, VarSet};
use crate::{QueryError, Result};

/// Where the statements go. It may have ids of its own.
pub trait Target {
    /// Its id for one of the query's.
    fn id(&mut self, id: Id) -> Result<Id>;
    /// Its id for a triple term, given its ids for the parts.
    fn triple(&mut self, parts: [Id; 3]) -> Result<Id>;
    /// Takes a statement. The ids that it gave out before may then lapse.
    fn statement(&mut self, row: Row) -> Result<()>;
}

#[derive(Clone)]
enum Piece {
    Constant(Id),
    Var(Var),
    /// One of the blank nodes that are new for each solution.
    Blank(u64),
    Triple(Box<[Piece; 3]>),
}

#[derive(Clone)]
pub struct Template {
    statements: Vec<([Piece; 3], Option<Piece>)>,
    vars: Vec<Var>,
    blank_nodes: HashMap<BlankNode, u64>,
    /// What the database can hold.
    reading: Reading,
    default_graph: Id,
    /// The special names that stand for several graphs.
    many_graphs: Vec<Id>,
    solutions: u64,
}

impl Template {
    /// `with` is the graph of the statements that name none.
    pub fn new(
        quads: &[QuadPattern],
        with: Option<&Iri>,
        lowering: &mut Lowering<'_>,
        context: &Context,
    ) -> Result<Self> {
        let id = |iri| context.terms.id(TermRef::Iri(iri));
        let names_graphs = with.is_some() || quads.iter().any(|quad| quad.graph.is_some());
        let many =
            [stardog::CONTEXT_ALL, stardog::CONTEXT_LOCAL, stardog::CONTEXT_NAMED].into_iter().filter(|_| names_graphs);
        let mut template = Self {
            statements: Vec::with_capacity(quads.len()),
            vars: Vec::new(),
            blank_nodes: HashMap::default(),
            reading: context.reading,
            default_graph: if names_graphs { id(stardog::CONTEXT_DEFAULT)? } else { Id::NONE },
            many_graphs: many.map(id).collect::<Result<_>>()?,
            solutions: 0,
        };
        let (with, mut pace) = (with.map(|iri| id(iri.as_str())).transpose()?, context.cancel.paced());
        for QuadPattern { triple, graph } in quads {
            pace.step()?;
            let graph = graph.as_ref().map(|graph| template.piece(graph, lowering)).transpose()?;
            let triple = template.pieces(triple, lowering)?;
            template.statements.push((triple, graph.or(with.map(Piece::Constant))));
        }
        Ok(template)
    }

    fn pieces(&mut self, triple: &TriplePattern, lowering: &mut Lowering<'_>) -> Result<[Piece; 3]> {
        Ok([
            self.piece(&triple.subject, lowering)?,
            self.piece(&triple.predicate, lowering)?,
            self.piece(&triple.object, lowering)?,
        ])
    }

    fn piece(&mut self, place: &TermPattern, lowering: &mut Lowering<'_>) -> Result<Piece> {
        Ok(match place {
            TermPattern::Term(term) => Piece::Constant(lowering.id(term)?),
            TermPattern::Variable(variable) => match lowering.slot(variable) {
                Slot::Var(var) => {
                    self.vars.push(var);
                    Piece::Var(var)
                }
                slot => Piece::Constant(slot.constant().unwrap_or_default()),
            },
            TermPattern::BlankNode(node) => {
                let count = self.blank_nodes.len() as u64;
                Piece::Blank(*self.blank_nodes.entry(node.clone()).or_insert(count))
            }
            TermPattern::Triple(triple) => Piece::Triple(Box::new(crate::deeper(|| self.pieces(triple, lowering))?)),
        })
    }

    pub fn vars(&self) -> VarSet {
        self.vars.iter().copied().collect()
    }

    /// Gives `target` the statements for each row of a batch of `stream`.
    pub fn fill(&mut self, stream: &Stream, batch: &Batch, context: &Context, target: &mut dyn Target) -> Result<()> {
        let mut pace = context.cancel.paced();
        for row in 0..batch.rows {
            let first_blank = self.solutions * self.blank_nodes.len() as u64;
            let solution = Solution { stream, batch, row, first_blank, reading: self.reading };
            self.solutions += 1;
            for (triple, graph) in &self.statements {
                pace.step()?;
                let name = graph.as_ref().map(|graph| solution.leaf(graph));
                if !solution.can_fill(triple)
                    || name.is_some_and(|name| !matches!(name.kind(), Kind::Iri | Kind::BlankNode))
                {
                    continue;
                }
                let name = name.filter(|&name| name != self.default_graph).unwrap_or_default();
                if self.many_graphs.contains(&name) {
                    let name = context.terms.term(name, &mut Default::default())?;
                    return Err(QueryError::Invalid(format!(
                        "{name} stands for several graphs; name one, or use GRAPH ?g"
                    )));
                }
                let [subject, predicate, object] = solution.fill(triple, target)?;
                let graph = target.id(name)?;
                target.statement([subject, predicate, object, graph])?;
            }
        }
        Ok(())
    }
}

struct Solution<'a> {
    stream: &'a Stream,
    batch: &'a Batch,
    row: usize,
    first_blank: u64,
    reading: Reading,
}

impl Solution<'_> {
    /// The id of a piece; for a triple, just some id of that kind.
    fn leaf(&self, piece: &Piece) -> Id {
        match piece {
            Piece::Constant(id) => *id,
            Piece::Var(var) => {
                self.stream.column_of(*var).map_or(Id::NONE, |column| self.batch.columns[column][self.row])
            }
            Piece::Blank(number) => Terms::fresh_blank_node(self.first_blank + number),
            Piece::Triple(_) => Kind::Triple.first(),
        }
    }

    fn can_fill(&self, triple: &[Piece; 3]) -> bool {
        let [subject, predicate, object] = triple.each_ref().map(|piece| self.leaf(piece).kind());
        let is_subject = matches!(subject, Kind::Iri | Kind::BlankNode)
            || (subject == Kind::Triple && self.reading != Reading::Rdf12);
        let can_fill = |piece: &Piece| if let Piece::Triple(inner) = piece { self.can_fill(inner) } else { true };
        is_subject && predicate == Kind::Iri && object != Kind::None && triple.iter().all(can_fill)
    }

    fn fill(&self, [subject, predicate, object]: &[Piece; 3], target: &mut dyn Target) -> Result<[Id; 3]> {
        let mut fill = |piece: &Piece| match piece {
            Piece::Triple(inner) => self.fill(inner, target).and_then(|parts| target.triple(parts)),
            _ => target.id(self.leaf(piece)),
        };
        Ok([fill(subject)?, fill(predicate)?, fill(object)?])
    }
}

/// Gathers the statements of a CONSTRUCT, under the query's own ids.
pub struct Constructed<'a> {
    pub context: &'a Context,
    pub rows: Batch,
}

impl Target for Constructed<'_> {
    fn id(&mut self, id: Id) -> Result<Id> {
        Ok(id)
    }

    fn triple(&mut self, parts: [Id; 3]) -> Result<Id> {
        self.context.terms.triple_id(parts)
    }

    /// With edge properties the result obeys their rules too, so that it can be loaded again.
    fn statement(&mut self, row @ [subject, _, object, graph]: Row) -> Result<()> {
        let reading = self.context.reading;
        if reading == Reading::EdgeProperties {
            let check = |subject: Id, object: Id, quoted| {
                reading
                    .check_triple_terms(subject.kind() == Kind::Triple, object.kind() == Kind::Triple, quoted)
                    .map_err(Refusal::from)
            };
            check(subject, object, false)?;
            if subject.kind() == Kind::Triple {
                let [subject, predicate, object] = self.context.terms.parts(subject)?;
                check(subject, object, true)?;
                self.rows.push_row(&[subject, predicate, object, graph]);
            }
        }
        self.rows.push_row(&row);
        Ok(())
    }
}
