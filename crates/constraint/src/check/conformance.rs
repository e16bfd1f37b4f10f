//! Whether a node has a shape, and which of its values are at fault if not.

use std::collections::hash_map::Entry;

use edgelore_engine::QueryError;
use edgelore_functions::{compare, language_matches};
use edgelore_model::value::check_literal;
use edgelore_model::{Function, Reading, Term};
use edgelore_sparql::algebra::Variable;
use edgelore_store::{Id, Kind};
use foldhash::{HashMap, HashSet};

use super::Validator;
use crate::Result;
use crate::shape::{Check, Constant, Logic, Pairing, REIFIES, Shape, ShapeId, Step, Test, Way};

/// How far a recursive shape may lead from node to node.
const MOST_DEPTH: usize = 100_000;
/// How many verdicts are remembered from one focus node to the next.
const MOST_VERDICTS: usize = 1 << 22;

/// One failure of a check.
#[derive(Default)]
pub struct Fault {
    pub value: Option<Id>,
    /// In place of the shape's path.
    pub predicate: Option<Id>,
    /// The solution of a query that shows it.
    pub row: Vec<(Variable, Term)>,
}

/// A node is taken to have a recursive shape until that is refuted.
#[derive(Default)]
pub struct Memo {
    verdicts: HashMap<(ShapeId, Id), bool>,
    /// The positive ones that may rest on such an assumption.
    provisional: Vec<(ShapeId, Id)>,
    depth: usize,
    lists: HashMap<*const Constant, HashSet<Id>>,
}

/// Returns whether to go on.
pub type Found<'f> = &'f mut dyn FnMut(Fault) -> Result<bool>;

fn of(value: Id) -> Fault {
    Fault { value: Some(value), ..Fault::default() }
}

fn is_ordered(function: Function, one: &Term, other: &Term) -> bool {
    compare(one.as_ref(), other.as_ref()).is_some_and(|order| match function {
        Function::Less => order.is_lt(),
        Function::LessOrEqual => order.is_le(),
        Function::Greater => order.is_gt(),
        _ => order.is_ge(),
    })
}

impl Validator<'_> {
    pub(crate) fn conforms(&self, id: ShapeId, node: Id) -> Result<bool> {
        let shape = &self.shapes.all[id];
        let has_all = || {
            let values = self.data.values(node, &shape.way)?;
            let passes = |check| self.faults(shape, check, node, &values, &mut |_| Ok(false));
            shape.parts.iter().try_fold(true, |so_far, part| if so_far { passes(&part.check) } else { Ok(false) })
        };
        let start = {
            let Memo { verdicts, provisional, depth, .. } = &mut *self.memo.borrow_mut();
            if let Some(&verdict) = verdicts.get(&(id, node)) {
                return Ok(verdict);
            } else if *depth == MOST_DEPTH {
                return Err(QueryError::Limit(format!("{} leads more than {MOST_DEPTH} nodes deep", shape.name)).into());
            } else if self.shapes.is_recursive {
                verdicts.insert((id, node), true);
                provisional.push((id, node));
            }
            *depth += 1;
            provisional.len()
        };
        let verdict = crate::deeper(has_all)?;
        let Memo { verdicts, provisional, depth, .. } = &mut *self.memo.borrow_mut();
        *depth -= 1;
        if !verdict {
            provisional.drain(start..).for_each(|key| _ = verdicts.remove(&key));
            provisional.pop();
        }
        // Only a shape that several nodes lead to is asked again.
        if self.shapes.is_recursive || self.shapes.watches.is_shared[id] {
            verdicts.insert((id, node), verdict);
        }
        if *depth == 0 {
            provisional.clear();
            if verdicts.len() > MOST_VERDICTS {
                verdicts.clear();
            }
        }
        Ok(verdict)
    }

    /// How many of `shapes` a node has, counting up to `most`.
    fn having(&self, shapes: &[ShapeId], node: Id, wanted: bool, most: usize) -> Result<usize> {
        shapes
            .iter()
            .try_fold(0, |count, &shape| Ok(count + usize::from(count < most && self.conforms(shape, node)? == wanted)))
    }

    /// Up to `most` of the values that a qualified check counts.
    pub(crate) fn qualified(&self, shape: ShapeId, siblings: &[ShapeId], values: &[Id], most: u64) -> Result<Vec<Id>> {
        let mut counted = Vec::new();
        for &value in values {
            if (counted.len() as u64) < most
                && self.conforms(shape, value)?
                && self.having(siblings, value, true, 1)? == 0
            {
                counted.push(value);
            }
        }
        Ok(counted)
    }

    /// The nodes that hold the properties of the edge to a value: its reifiers, or the triple itself.
    pub(crate) fn holders(&self, node: Id, way: &Way, value: Id) -> Result<Vec<Id>> {
        let Way::Step(step) = way else { return Ok(Vec::new()) };
        let edge = self.data.terms.triple(self.data.edge(node, *step, value)?)?;
        if self.shapes.reading == Reading::Rdf12 {
            self.data.values(edge, &Way::Step(Step::of(REIFIES).inverse()))
        } else {
            Ok(vec![edge])
        }
    }

    /// Shows `found` each failure of one check. Returns whether it went through all.
    pub(crate) fn faults(
        &self,
        shape: &Shape,
        check: &Check,
        node: Id,
        values: &[Id],
        found: Found<'_>,
    ) -> Result<bool> {
        let mut each = |values: &[Id], is_fine: &mut dyn FnMut(Id) -> Result<bool>| {
            for &value in values {
                if !is_fine(value)? && !found(of(value))? {
                    return Ok(false);
                }
            }
            Ok(true)
        };
        let is_within = |count: usize, [least, most]: [u64; 2]| (least..=most).contains(&(count as u64));
        let holds = match check {
            Check::Each(test) => return each(values, &mut |value| self.passes(test, value)),
            Check::Property(inner) => return each(values, &mut |value| self.conforms(*inner, value)),
            Check::Edges(inner) => {
                return each(values, &mut |value| {
                    let holders = self.holders(node, &shape.way, value)?;
                    match (inner, holders.first()) {
                        (Some(inner), _) => {
                            holders.iter().try_fold(true, |so_far, &it| Ok(so_far && self.conforms(*inner, it)?))
                        }
                        (None, first) => first.map_or(Ok(false), |&it| Ok(!self.data.about(it)?.is_empty())),
                    }
                });
            }
            Check::Unique(among, ways) => {
                let ends = ways[1..].iter().map(|way| self.data.values(node, way)).collect::<Result<Vec<_>>>()?;
                let is_alike = |other| other != node && ends.iter().all(|ends| ends.binary_search(&other).is_ok());
                return each(values, &mut |other| Ok(!(is_alike(other) && self.conforms(*among, other)?)));
            }
            Check::Pair(pairing, way) => {
                let others = self.data.values(node, way)?;
                let is_other = |value| others.binary_search(&value).is_ok();
                return match *pairing {
                    Pairing::Within => each(values, &mut |value| Ok(is_other(value))),
                    Pairing::Disjoint => each(values, &mut |value| Ok(!is_other(value))),
                    Pairing::Equal => Ok(each(values, &mut |it| Ok(is_other(it)))?
                        && each(&others, &mut |it| Ok(values.binary_search(&it).is_ok()))?),
                    Pairing::Ordered(function) => others.iter().try_fold(true, |goes_on, &other| {
                        let other = self.data.terms.term(other)?;
                        Ok(goes_on
                            && each(values, &mut |it| {
                                self.data
                                    .step()
                                    .and_then(|()| Ok(is_ordered(function, &self.data.terms.term(it)?, &other)))
                            })?)
                    }),
                };
            }
            Check::Closed(allowed) => {
                let allowed = allowed.iter().map(|&it| self.data.id(it)).collect::<Result<Vec<_>>>()?;
                for &value in values {
                    for [_, predicate, object] in self.data.about(value)? {
                        if !allowed.contains(&predicate) && !found(Fault { predicate: Some(predicate), ..of(object) })?
                        {
                            return Ok(false);
                        }
                    }
                }
                true
            }
            Check::UniqueLanguages => {
                let repeated = self.by_language(values)?.into_iter().filter(|same| same.len() > 1);
                return repeated.into_iter().try_fold(true, |goes_on, _| Ok(goes_on && found(Fault::default())?));
            }
            Check::Sparql(sparql) => return self.sparql_faults(shape, sparql, node, values, found),
            Check::Select(_) => true,
            Check::Count(bounds) => is_within(values.len(), *bounds),
            Check::Has(value) => values.binary_search(&self.data.individual(*value)?).is_ok(),
            Check::Qualified { shape, siblings, bounds } => is_within(
                self.qualified(*shape, siblings, values, bounds[1].checked_add(1).unwrap_or(bounds[0]))?.len(),
                *bounds,
            ),
        };
        if holds { Ok(true) } else { found(Fault::default()) }
    }

    /// The values that have a language, grouped by it.
    pub(crate) fn by_language(&self, values: &[Id]) -> Result<Vec<Vec<Id>>> {
        let mut groups = std::collections::BTreeMap::<_, Vec<_>>::new();
        for &value in values.iter().filter(|value| value.kind() == Kind::Tagged && values.len() > 1) {
            groups
                .entry(self.data.terms.literal(value)?.and_then(|it| it.language().map(str::to_lowercase)))
                .or_default()
                .push(value);
        }
        Ok(groups.into_values().collect())
    }

    fn passes(&self, test: &Test, value: Id) -> Result<bool> {
        let (terms, kind) = (&self.data.terms, value.kind());
        let with_text = |holds: &dyn Fn(&str) -> bool| {
            Ok::<_, crate::ConstraintError>(match terms.term(value)? {
                Term::Iri(iri) => holds(iri.as_str()),
                Term::Literal(literal) => holds(literal.text()),
                _ => false,
            })
        };
        Ok(match test {
            Test::Member(membership) => self.data.type_as(value, *membership)?.is_some(),
            Test::Datatype(datatype) if kind == Kind::String => datatype.as_str() == edgelore_model::vocab::xsd::STRING,
            Test::Datatype(datatype) => terms
                .literal(value)?
                .is_some_and(|it| it.datatype() == datatype.as_str() && check_literal(it.as_ref()).is_ok()),
            // What cannot be told to be in a range is not let pass.
            Test::Range(range) => terms.literal(value)?.is_some_and(|it| range.contains(&it) == Some(true)),
            &Test::Kind([blank, iri, literal]) => {
                blank && kind == Kind::BlankNode || iri && kind == Kind::Iri || literal && kind.is_literal()
            }
            Test::Order(function, limit) => is_ordered(*function, &terms.term(value)?, limit),
            Test::Length([least, most]) => {
                with_text(&|text| (*least..=*most).contains(&(text.chars().count() as u64)))?
            }
            Test::Matches(pattern, _) => with_text(&|text| pattern.holds(text))?,
            Test::Languages(ranges) => terms.literal(value)?.is_some_and(|it| {
                it.language().is_some_and(|tag| ranges.iter().any(|range| language_matches(tag, range)))
            }),
            Test::Among(members) => {
                let lists = &mut self.memo.borrow_mut().lists;
                if let Entry::Vacant(entry) = lists.entry(members.as_ptr()) {
                    entry.insert(members.iter().map(|&it| self.data.individual(it)).collect::<Result<_>>()?);
                }
                lists[&members.as_ptr()].contains(&value)
            }
            Test::Shapes(Logic::All, shapes) => self.having(shapes, value, false, 1)? == 0,
            Test::Shapes(Logic::Any, shapes) => self.having(shapes, value, true, 1)? == 1,
            Test::Shapes(Logic::One, shapes) => self.having(shapes, value, true, 2)? == 1,
            Test::Shapes(Logic::None, shapes) => self.having(shapes, value, true, 1)? == 0,
        })
    }
}
