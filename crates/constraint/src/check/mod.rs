//! Validating one state: which nodes each shape applies to, and what is reported of those that lack it.

mod conformance;
mod queries;

use std::cell::RefCell;
use std::sync::Arc;

pub use conformance::Fault;
use conformance::Memo;
use edgelore_engine::{Options, Source};
use edgelore_model::{Iri, Literal, Term, TermRef};
use edgelore_reason::Reasoner;
use edgelore_reason::axioms::{Table, scope_of};
use edgelore_sparql::algebra::Variable;
use edgelore_store::{Id, Snapshot};

use crate::data::{Data, distinct};
use crate::document::SH;
use crate::shape::{Check, Part, Shape, ShapeId, Target};
use crate::{Result, Shapes};

/// What is validated, and how.
#[derive(Clone)]
pub struct Setting {
    /// The state.
    pub data: Snapshot,
    /// The graphs whose merge counts. Stardog's special names have their usual meanings.
    pub graphs: Vec<Iri>,
    /// If inferences count too.
    pub reasoner: Option<Arc<Reasoner>>,
    /// For the queries among the constraints. Its cancellation stops all work.
    pub options: Options,
    /// Only the shapes with these names, if there are any.
    pub shapes: Vec<Term>,
    /// Only these focus nodes, if there are any.
    pub nodes: Vec<Term>,
    /// How many violations of one shape are reported at most.
    pub limit_per_shape: usize,
}

/// One way in which the data is not as a constraint demands. `Display` says so on one line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The name of the shape, or the axiom, rule or query in Stardog's notation.
    pub constraint: String,
    /// The node that it is about. A query's row may have none.
    pub focus: Option<Term>,
    /// The value that is wrong, if one is.
    pub value: Option<Term>,
    /// `sh:Violation`, unless the shape has another.
    pub severity: Iri,
    /// The kind of check, as SHACL names it.
    pub component: Iri,
    /// The shape's own words, if it has any.
    pub messages: Vec<Literal>,
    /// What is wrong, with the nodes, on one line.
    pub description: String,
    /// The shape that was checked for its targets, and the target; then the shape that failed.
    pub(crate) origin: (ShapeId, Id, ShapeId),
    /// The target, if no state has an id for it.
    pub(crate) target: Option<Term>,
    pub(crate) path: Option<Term>,
    pub(crate) source: Option<Term>,
    pub(crate) row: Vec<(Variable, Term)>,
}

impl std::fmt::Display for Violation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}: {}", self.constraint, self.description)
    }
}

/// Checks some shapes on one state.
pub struct Validator<'a> {
    pub(crate) shapes: &'a Shapes,
    pub(crate) setting: &'a Setting,
    pub(crate) data: Data<'a>,
    memo: RefCell<Memo>,
}

/// Where violations are collected.
struct Findings {
    all: Vec<Violation>,
    most: usize,
    origin: (ShapeId, Id),
    /// The property shapes that are being reported, with their nodes.
    open: Vec<(ShapeId, Id)>,
}

impl<'a> Validator<'a> {
    /// With a reasoner, it first infers all that the shapes read.
    pub fn new(shapes: &'a Shapes, setting: &'a Setting) -> Result<Self> {
        let Setting { data, graphs, reasoner, options: Options { cancel, shared_memory, .. }, .. } = setting;
        let scope = scope_of(graphs, |name| Ok(data.id_of(TermRef::Iri(name.as_str()))?.filter(|&id| data.shows(id))))?;
        let view = reasoner
            .as_ref()
            .map(|it| it.for_predicates(data, &scope, shapes.watches.predicates(), cancel))
            .transpose()?;
        let (source, terms): (Arc<dyn Source>, _) = match &view {
            Some(view) => (view.clone(), view.fork_terms()),
            None => (Arc::new(data.clone()), Table::new(shared_memory).fork(data)),
        };
        Ok(Self::on(shapes, setting, Data::new(shapes, source, view, scope, terms, cancel.clone())))
    }

    pub(crate) fn on(shapes: &'a Shapes, setting: &'a Setting, data: Data<'a>) -> Self {
        Self { shapes, setting, data, memo: RefCell::default() }
    }

    /// Up to `most` violations, in the order of the constraints.
    pub fn violations(&self, most: usize) -> Result<Vec<Violation>> {
        let Setting { shapes, nodes, .. } = self.setting;
        let named = |root: &ShapeId| {
            shapes.is_empty() || self.shapes.all[*root].node.as_ref().is_some_and(|node| shapes.contains(node))
        };
        if let Some(name) = shapes
            .iter()
            .find(|&name| !self.shapes.all.iter().any(|it| it.node.as_ref() == Some(name) && !it.targets.is_empty()))
        {
            return crate::uncheckable(self.shapes.short(name), "there is no such shape with targets");
        }
        let ids = distinct(nodes.iter().map(|node| self.data.terms.id(node.as_ref())).collect::<Result<_, _>>()?);
        self.violations_among(
            self.shapes.roots().filter(named).map(|root| (root, (!ids.is_empty()).then(|| ids.clone()))),
            most,
        )
    }

    /// For each shape, of only those of its targets that are among some nodes, or of all.
    pub(crate) fn violations_among(
        &self,
        roots: impl Iterator<Item = (ShapeId, Option<Vec<Id>>)>,
        most: usize,
    ) -> Result<Vec<Violation>> {
        let mut findings = Findings { all: Vec::new(), most, origin: Default::default(), open: Vec::new() };
        for (root, nodes) in roots {
            findings.most = most.min(findings.all.len().saturating_add(self.setting.limit_per_shape));
            let shape = &self.shapes.all[root];
            if findings.all.len() >= most {
                break;
            } else if let [part @ Part { check: Check::Select(select), .. }] = &shape.parts[..] {
                findings.origin = (root, Id::NONE);
                for fault in self.selected(select, nodes, findings.most - findings.all.len())? {
                    findings.all.push(self.violation(findings.origin, root, None, part, fault)?);
                }
                continue;
            }
            for node in self.focus_nodes(&shape.targets, nodes)? {
                findings.origin = (root, node);
                if findings.all.len() >= findings.most {
                    break;
                } else if !self.conforms(root, node)? {
                    self.report(root, node, &mut findings)?;
                }
            }
        }
        Ok(findings.all)
    }

    fn focus_nodes(&self, targets: &[Target], among: Option<Vec<Id>>) -> Result<Vec<Id>> {
        let mut nodes = Vec::new();
        for target in targets {
            let Some(among) = &among else {
                nodes.extend(self.data.targeted(target)?);
                continue;
            };
            for &node in among {
                nodes.extend(self.data.is_targeted(node, target)?.then_some(node));
            }
        }
        Ok(distinct(nodes))
    }

    fn report(&self, id: ShapeId, node: Id, findings: &mut Findings) -> Result {
        let (shape, start) = (&self.shapes.all[id], findings.all.len());
        let values = self.data.values(node, &shape.way)?;
        findings.open.push((id, node));
        for part in &shape.parts {
            self.faults(shape, &part.check, node, &values, &mut |fault| {
                match (&part.check, fault.value) {
                    _ if findings.all.len() >= findings.most || shape.is_axiom && findings.all.len() > start => {
                        return Ok(false);
                    }
                    (&Check::Property(inner), Some(value)) if findings.open.contains(&(inner, value)) => {}
                    (&Check::Property(inner), Some(value)) => crate::deeper(|| self.report(inner, value, findings))?,
                    _ => findings.all.push(self.violation(findings.origin, id, Some(node), part, fault)?),
                }
                Ok(true)
            })?;
        }
        findings.open.pop();
        Ok(())
    }

    fn violation(
        &self,
        (root, target): (ShapeId, Id),
        id: ShapeId,
        node: Option<Id>,
        part: &Part,
        fault: Fault,
    ) -> Result<Violation> {
        let (Shape { is_axiom, way, path, severity, messages, .. }, short) =
            (&self.shapes.all[id], |term: &Term| self.shapes.short(term));
        let term = |id: Option<Id>| id.map(|id| self.data.terms.term(id)).transpose();
        let (focus, value) = (term(node)?.or(fault.row.first().map(|(_, term)| term.clone())), term(fault.value)?);
        let own_path = term(fault.predicate)?;
        let (source, messages) = match &part.check {
            Check::Sparql(sparql) => (sparql.source.clone(), queries::messages(sparql, messages, &fault.row, &short)),
            _ => (None, messages.clone()),
        };
        let mut words: Vec<_> = match node {
            Some(_) => focus.iter().map(short).collect(),
            None => fault.row.iter().map(|(variable, term)| format!("?{}={}", variable.name(), short(term))).collect(),
        };
        let way = own_path.as_ref().map(short).or_else(|| (!way.stays()).then(|| self.shapes.short_way(way)));
        words.extend(
            value
                .iter()
                .filter(|_| way.is_some() || value != focus)
                .map(short)
                .map(|it| way.iter().chain([&it]).cloned().collect::<Vec<_>>().join(" "))
                .next()
                .or(way.clone()),
        );
        words.extend((!is_axiom).then(|| format!("fails {}", part.text)));
        words.extend(
            messages
                .first()
                .map(|message| format!("({})", message.text().split_whitespace().collect::<Vec<_>>().join(" "))),
        );
        Ok(Violation {
            constraint: self.shapes.all[root].name.clone(),
            focus,
            value,
            severity: severity.clone().unwrap_or_else(|| Iri::new_unchecked(format!("{SH}Violation"))),
            component: part.component.clone(),
            messages,
            description: words.join(" "),
            origin: (root, target, id),
            target: term(Some(target).filter(|id| id.is_local()))?,
            path: own_path.or(path.clone()),
            source,
            row: fault.row,
        })
    }
}
