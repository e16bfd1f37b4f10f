//! The statements behind a violation: those that are there, and those that are missing. Proofs and repairs are made of them.

use edgelore_model::vocab::rdf;
use edgelore_model::{Term, Triple};
use edgelore_sparql::algebra::{TermPattern, TriplePattern, Variable};
use edgelore_store::Id;
use foldhash::HashSet;

use crate::check::Fault;
use crate::data::Fact;
use crate::shape::{Check, Logic, Pairing, Part, Shape, ShapeId, Step, TYPE, Test, Way};
use crate::{Result, Validator, Violation};

/// Evidence beyond this many nodes and shapes is left out.
const MOST_VISITS: usize = 1000;

/// Why a node violates a constraint.
#[derive(Clone, Debug, Default)]
pub struct Evidence {
    /// What makes the constraint apply to it.
    pub targeting: Vec<Triple>,
    /// What else the violation needs to be there.
    pub present: Vec<Triple>,
    /// Those of them that are wrong or too many.
    pub offending: Vec<Triple>,
    /// What it needs to be absent, as text, and as a statement if all its terms are known.
    pub absent: Vec<(String, Option<Triple>)>,
}

struct Collector<'a> {
    of: &'a Validator<'a>,
    evidence: Evidence,
    visited: HashSet<(ShapeId, Id)>,
}

fn instance(triple: &TriplePattern, row: &[(Variable, Term)]) -> Option<Triple> {
    let [subject, predicate, object] = triple.places().map(|place| match place {
        TermPattern::Term(term) => Some(term.clone()),
        TermPattern::Variable(variable) => {
            row.iter().find(|(known, _)| known == variable).map(|(_, term)| term.clone())
        }
        TermPattern::Triple(inner) => instance(inner, row).map(Term::from),
        TermPattern::BlankNode(_) => None,
    });
    Some(Triple::new(subject.filter(|it| it.as_literal().is_none())?, predicate?.as_iri()?.clone(), object?))
}

impl Validator<'_> {
    /// For a violation in its state. That of a plain query has none.
    pub fn evidence(&self, violation: &Violation) -> Result<Evidence> {
        let ((root, node, _), mut collector) =
            (violation.origin, Collector { of: self, evidence: Evidence::default(), visited: HashSet::default() });
        if let [Part { check: Check::Select(select), .. }] = &self.shapes.all[root].parts[..] {
            let [body, head] = select.rule.clone().unwrap_or_default();
            collector.evidence.targeting = body.iter().filter_map(|it| instance(it, &violation.row)).collect();
            collector.evidence.absent =
                head.iter().map(|it| (self.spelled(it, &violation.row), instance(it, &violation.row))).collect();
            return Ok(collector.evidence);
        }
        let node = violation.target.as_ref().map_or(Ok(node), |term| self.data.terms.id(term.as_ref()))?;
        for target in &self.shapes.all[root].targets {
            let facts = self.data.targeting(node, target)?;
            collector.evidence.targeting.extend(collector.triples(&facts)?);
        }
        collector.shape(root, node)?;
        // That an axiom applies is not what is wrong, unless nothing else is.
        let (mut evidence, is_type) = (collector.evidence, |triple: &Triple| triple.predicate.as_str() == rdf::TYPE);
        let applies = |triple: &Triple| is_type(triple) && evidence.targeting.contains(triple);
        if !evidence.offending.iter().all(applies) {
            evidence.offending.retain(|triple| !applies(triple));
        }
        Ok(evidence)
    }

    fn spelled(&self, triple: &TriplePattern, row: &[(Variable, Term)]) -> String {
        let word = |place: &TermPattern| match place {
            TermPattern::Term(term) => self.shapes.short(term),
            TermPattern::Triple(inner) => format!("<< {} >>", self.spelled(inner, row)),
            TermPattern::Variable(variable)
                if let Some((_, term)) = row.iter().find(|(known, _)| known == variable) =>
            {
                self.shapes.short(term)
            }
            _ => UNKNOWN.into(),
        };
        triple.places().map(word).join(" ")
    }
}

/// Stardog's name for a missing value.
const UNKNOWN: &str = "<tag:stardog:api:variable:x0>";

impl Collector<'_> {
    fn triples(&self, facts: &[Fact]) -> Result<Vec<Triple>> {
        facts.iter().map(|&fact| Ok(self.of.data.terms.triple_of(fact)?)).collect()
    }

    fn present(&mut self, facts: &[Fact], is_offending: bool) -> Result {
        let triples = self.triples(facts)?;
        self.evidence.offending.extend(triples.last().filter(|_| is_offending).cloned());
        self.evidence.present.extend(triples);
        Ok(())
    }

    fn route(&mut self, from: Id, way: &Way, to: Id, is_offending: bool) -> Result {
        self.present(&self.of.data.trail(from, way, to)?, is_offending)
    }

    fn absent(&mut self, from: Id, way: &Way, to: Option<Id>) -> Result {
        let (Validator { data, shapes, .. }, stays) = (self.of, way.stays());
        let name =
            |id: Option<Id>| id.map_or(Ok(UNKNOWN.into()), |id| data.terms.term(id).map(|term| shapes.short(&term)));
        let (text, fact) = match *way {
            _ if stays => return Ok(()),
            Way::Step(step) if step.is_inverse => (
                format!("{} {} {}", name(to)?, shapes.short_way(&way.inverse()), name(Some(from))?),
                to.map(|to| data.edge(from, step, to)),
            ),
            _ => {
                let fact =
                    to.and_then(|to| if let Way::Step(step) = *way { Some(data.edge(from, step, to)) } else { None });
                (format!("{} {} {}", name(Some(from))?, shapes.short_way(way), name(to)?), fact)
            }
        };
        let fact = fact.transpose()?.filter(|fact| !fact[0].kind().is_literal());
        self.evidence.absent.push((text, fact.map(|fact| data.terms.triple_of(fact)).transpose()?));
        Ok(())
    }

    /// What shows that a node has a shape, or that it lacks it, whichever is so.
    fn shape(&mut self, id: ShapeId, node: Id) -> Result {
        if self.visited.len() == MOST_VISITS || !self.visited.insert((id, node)) {
            return Ok(());
        }
        let (of, shape) = (self.of, &self.of.shapes.all[id]);
        let (values, conforms) = (of.data.values(node, &shape.way)?, of.conforms(id, node)?);
        for Part { check, .. } in &shape.parts {
            let mut faults = Vec::new();
            of.faults(
                shape,
                check,
                node,
                &values,
                &mut |fault| Ok((faults.push(fault), faults.len() < MOST_VISITS).1),
            )?;
            crate::deeper(|| match conforms {
                true => self.support(shape, check, node, &values),
                false => faults.into_iter().try_for_each(|fault| self.fault(shape, check, node, &values, fault)),
            })?;
        }
        Ok(())
    }

    /// Those of some shapes that a node has, or those that it lacks.
    fn shapes(&mut self, shapes: &[ShapeId], node: Id, verdict: bool) -> Result {
        shapes.iter().try_for_each(|&shape| {
            if self.of.conforms(shape, node)? == verdict { self.shape(shape, node) } else { Ok(()) }
        })
    }

    /// For a check that holds. It matters where a shape is negated, so taking any of this away may help.
    fn support(&mut self, shape: &Shape, check: &Check, node: Id, values: &[Id]) -> Result {
        let (of, way, first) = (self.of, &shape.way, |count: u64| &values[..values.len().min(count as usize)]);
        match check {
            Check::Each(Test::Member(membership)) => {
                for &value in values {
                    let class = of.data.type_as(value, *membership)?;
                    class.map_or(Ok(()), |class| self.route(value, &Way::Step(Step::of(TYPE)), class, true))?;
                }
            }
            Check::Each(Test::Shapes(logic, shapes)) => {
                values.iter().try_for_each(|&it| self.shapes(shapes, it, *logic != Logic::None))?
            }
            Check::Property(inner) => values.iter().try_for_each(|&value| self.shape(*inner, value))?,
            Check::Count([least, _]) => {
                first(*least).iter().try_for_each(|&value| self.route(node, way, value, true))?
            }
            Check::Has(value) => self.route(node, way, of.data.individual(*value)?, true)?,
            Check::Pair(Pairing::Within, other) => {
                values.iter().try_for_each(|&value| self.route(node, other, value, true))?
            }
            Check::Qualified { shape, siblings, bounds } => {
                for value in of.qualified(*shape, siblings, values, bounds[0])? {
                    self.route(node, way, value, true).and_then(|()| self.shape(*shape, value))?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn fault(&mut self, shape: &Shape, check: &Check, node: Id, values: &[Id], fault: Fault) -> Result {
        let (of, way) = (self.of, &shape.way);
        let own = fault.value.filter(|value| fault.predicate.is_none() && values.binary_search(value).is_ok());
        // Where the fault lies further on, it is mended there.
        let is_further = matches!(check, Check::Property(_));
        own.map_or(Ok(()), |value| self.route(node, way, value, !is_further))?;
        let mut surplus = |all: &[Id], most: u64| {
            all.iter().zip(0..).try_for_each(|(&it, index)| self.route(node, way, it, index >= most))
        };
        match (check, fault.value) {
            (Check::Count([_, most]), _) if values.len() as u64 > *most => surplus(values, *most),
            (Check::UniqueLanguages, _) => {
                of.by_language(values)?.iter().filter(|same| same.len() > 1).try_for_each(|same| surplus(same, 1))
            }
            (Check::Qualified { shape, siblings, bounds: [least, most] }, _) => {
                let counted = of.qualified(*shape, siblings, values, u64::MAX)?;
                if counted.len() as u64 >= *least {
                    return surplus(&counted, *most)
                        .and_then(|()| counted.iter().try_for_each(|&it| self.shape(*shape, it)));
                }
                self.absent(node, way, None)?;
                values
                    .iter()
                    .take(*least as usize + counted.len())
                    .try_for_each(|&value| self.shapes(&[*shape], value, false))
            }
            (Check::Count(_), _) => self.absent(node, way, None),
            (Check::Has(value), _) => self.absent(node, way, Some(of.data.individual(*value)?)),
            (Check::Each(Test::Member(it)), Some(value)) => {
                self.absent(value, &Way::Step(Step::of(TYPE)), Some(of.data.id(it.class)?))
            }
            (Check::Each(Test::Shapes(Logic::One, shapes)), Some(value)) => {
                shapes.iter().try_for_each(|&it| self.shape(it, value))
            }
            (Check::Each(Test::Shapes(logic, shapes)), Some(value)) => {
                self.shapes(shapes, value, *logic == Logic::None)
            }
            (Check::Property(inner), Some(value)) => self.shape(*inner, value),
            (Check::Edges(inner), Some(value)) => {
                of.holders(node, way, value)?.into_iter().try_for_each(|it| self.shapes(inner.as_slice(), it, false))
            }
            (Check::Pair(Pairing::Disjoint, other), Some(value)) => self.route(node, other, value, false),
            (Check::Pair(Pairing::Within | Pairing::Equal, other), Some(value)) => match own {
                Some(_) => self.absent(node, other, Some(value)),
                None => self.route(node, other, value, true).and_then(|()| self.absent(node, way, Some(value))),
            },
            (Check::Closed(_), Some(object)) => {
                let is_it = |fact: &Fact| Some(fact[1]) == fault.predicate && fact[2] == object;
                values.iter().try_for_each(|&value| {
                    of.data.about(value)?.into_iter().filter(is_it).try_for_each(|fact| self.present(&[fact], true))
                })
            }
            _ => Ok(()),
        }
    }
}
