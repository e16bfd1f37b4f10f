//! Calling a function for columns of arguments: on the ids alone where they tell the answer, and otherwise on terms,
//! once for each distinct combination.

use std::cmp::Ordering;
use std::sync::Arc;

use edgelore_functions::CustomFunction;
use edgelore_model::{Function, Term};
use edgelore_store::{Id, Kind, inline, key};
use foldhash::HashMap;

use super::values::Values;
use crate::Result;
use crate::context::Context;
use crate::terms::Terms;

pub struct Calls {
    evaluator: edgelore_functions::Evaluator,
}

impl Calls {
    pub fn new(context: &Arc<Context>) -> Self {
        Self { evaluator: edgelore_functions::Evaluator::new(context.functions.clone()) }
    }

    /// The results for `rows`, of which the one numbered 0 is the solution `first_solution`.
    pub fn built_in(
        &mut self,
        function: Function,
        arguments: &[Vec<Id>],
        rows: &[u32],
        first_solution: u64,
        values: &mut Values,
    ) -> Result<Vec<Id>> {
        let mut call = OnTerms::new(!function.is_volatile());
        let mut classes = Classes::default();
        let (mut ids, mut results) = (vec![Id::NONE; arguments.len()], Vec::with_capacity(rows.len()));
        values.context.cancel.check()?;
        for (index, &row) in rows.iter().enumerate() {
            ids.iter_mut().zip(arguments).for_each(|(id, column)| *id = column[index]);
            if let Some(result) = on_ids(function, &ids) {
                results.push(result);
                continue;
            }
            if let Some(result) = on_values(function, &ids, values)? {
                results.push(result);
                continue;
            }
            if matches!(function, Function::Lang | Function::LangDir | Function::Datatype) {
                ids[0] = classes.stand_in(ids[0], values)?;
            }
            results.push(call.result(&ids, values, |terms| {
                if function == Function::BNode {
                    self.evaluator.set_solution(first_solution + u64::from(row));
                }
                Ok(self.evaluator.call(function, terms)?)
            })?);
        }
        Ok(results)
    }

    pub fn custom(
        &self,
        function: &CustomFunction,
        arguments: &[Vec<Id>],
        rows: usize,
        values: &mut Values,
    ) -> Result<Vec<Id>> {
        // Without arguments a function can only be of use if it varies.
        let mut call = OnTerms::new(!arguments.is_empty());
        let result = |index: usize| {
            let ids: Vec<_> = arguments.iter().map(|column| column[index]).collect();
            if ids.contains(&Id::NONE) { Ok(Id::NONE) } else { call.result(&ids, values, |terms| Ok(function(terms))) }
        };
        (0..rows).map(result).collect()
    }
}

/// The result, if the ids tell it.
#[inline]
fn on_ids(function: Function, ids: &[Id]) -> Option<Id> {
    use Function::*;
    if ids.contains(&Id::NONE) {
        return Some(Id::NONE);
    }
    let truth = match (function, ids) {
        (Not, &[id]) if id.kind() == Kind::Boolean => id == inline::FALSE,
        (_, &[id]) if id.kind() == Kind::Private => return None,
        (IsIri, &[id]) => id.kind() == Kind::Iri,
        (IsBlank, &[id]) => id.kind() == Kind::BlankNode,
        (IsTriple, &[id]) => id.kind() == Kind::Triple,
        (IsLiteral, &[id]) => id.kind().is_literal(),
        (HasLang, &[id]) => id.kind() == Kind::Tagged,
        (IsNumeric, &[id]) if id.kind() != Kind::Typed => matches!(id.kind(), Kind::Integer | Kind::Decimal),
        (_, &[a, b]) if a.kind() == Kind::Private || b.kind() == Kind::Private => return None,
        (SameTerm, &[a, b]) => a == b,
        (Equal | NotEqual, &[a, b]) if is_equal_only_if_same(a.kind(), b.kind()) => (a == b) == (function == Equal),
        (Add | Subtract | Multiply, &[a, b]) => {
            let (a, b) = (inline::as_integer(a)?, inline::as_integer(b)?);
            return inline::integer(match function {
                Add => a + b,
                Subtract => a - b,
                _ => a.checked_mul(b)?,
            });
        }
        (_, &[a, b]) => holds(function, inline_order(a, b)?)?,
        _ => return None,
    };
    Some(inline::boolean(truth))
}

fn is_equal_only_if_same(a: Kind, b: Kind) -> bool {
    let is_node = |kind| matches!(kind, Kind::Iri | Kind::BlankNode);
    is_node(a) || is_node(b) || (a == b && matches!(a, Kind::String | Kind::Tagged))
}

#[inline]
fn inline_order(a: Id, b: Id) -> Option<Ordering> {
    match (a.kind(), b.kind()) {
        (Kind::Integer, Kind::Integer) | (Kind::Boolean, Kind::Boolean) => Some(a.cmp(&b)),
        (Kind::Date, Kind::Date) | (Kind::DateTime, Kind::DateTime) => {
            let ((a, a_has_zone), (b, b_has_zone)) = (inline::as_instant(a)?, inline::as_instant(b)?);
            (a_has_zone == b_has_zone).then(|| a.cmp(&b))
        }
        _ => Some(inline::as_millionths(a)?.cmp(&inline::as_millionths(b)?)),
    }
}

/// Whether a comparison holds for that order; `None` if the function is no comparison.
#[inline]
fn holds(function: Function, order: Ordering) -> Option<bool> {
    Some(match function {
        Function::Equal => order.is_eq(),
        Function::NotEqual => order.is_ne(),
        Function::Less => order.is_lt(),
        Function::LessOrEqual => order.is_le(),
        Function::Greater => order.is_gt(),
        Function::GreaterOrEqual => order.is_ge(),
        _ => return None,
    })
}

/// The result, if it follows from numbers or from a triple term's parts, which spares printing and parsing them.
fn on_values(function: Function, ids: &[Id], values: &mut Values) -> Result<Option<Id>> {
    use Function::*;
    let (a, b) = match (function, ids) {
        (Subject | Predicate | Object, &[id]) if id.kind() == Kind::Triple => {
            let place = usize::from(function != Subject) + usize::from(function == Object);
            return Ok(Some(values.context.terms.parts(id)?[place]));
        }
        (Triple, &[subject, predicate, object])
            if subject.kind() <= Kind::Iri && predicate.kind() == Kind::Iri && object.kind() < Kind::Triple =>
        {
            return values.context.terms.triple_id([subject, predicate, object]).map(Some);
        }
        (_, &[a, b]) if function.is_operator() => (a, b),
        _ => return Ok(None),
    };
    let Some(b) = values.number(b)? else { return Ok(None) };
    let Some(a) = values.number(a)? else { return Ok(None) };
    let result = match function {
        Add => a.add(&b),
        Subtract => a.subtract(&b),
        Multiply => a.multiply(&b),
        Divide => a.divide(&b),
        _ => return Ok(a.compare(&b).and_then(|order| holds(function, order)).map(inline::boolean)),
    };
    Ok(Some(result.map_or(Id::NONE, |number| values.of_number(number))))
}

/// One value to stand for all stored literals of a language or datatype, where nothing else of them matters.
#[derive(Default)]
struct Classes(HashMap<Vec<u8>, Id>);

impl Classes {
    fn stand_in(&mut self, id: Id, values: &mut Values) -> Result<Id> {
        if !(Kind::String..=Kind::Typed).contains(&id.kind()) || !Terms::is_lasting(id) {
            return Ok(id);
        }
        let Some(class) = values.context.source.dictionary().class_of(id)? else { return Ok(id) };
        if let Some(&known) = self.0.get(class) {
            return Ok(known);
        }
        let (class, term) = (class.to_vec(), key::parse(class)?.into_owned());
        let stand_in = values.of_term(term)?;
        self.0.insert(class, stand_in);
        Ok(stand_in)
    }
}

/// Calls a function on terms, decoding only the arguments that differ from the last call's.
struct OnTerms {
    ids: Vec<Id>,
    terms: Vec<Term>,
    results: Option<HashMap<[Id; 4], Id>>,
}

impl OnTerms {
    fn new(is_repeatable: bool) -> Self {
        Self { ids: Vec::new(), terms: Vec::new(), results: is_repeatable.then(HashMap::default) }
    }

    fn result(
        &mut self,
        ids: &[Id],
        values: &mut Values,
        call: impl FnOnce(&[Term]) -> Result<Option<Term>>,
    ) -> Result<Id> {
        let key = std::array::from_fn(|index| ids.get(index).copied().unwrap_or_default());
        let results = self.results.as_mut().filter(|_| ids.len() <= key.len());
        if let Some(&known) = results.as_ref().and_then(|results| results.get(&key)) {
            return Ok(known);
        }
        // One call, a regular expression on a long text say, can take a while.
        values.context.cancel.check()?;
        for (index, &id) in ids.iter().enumerate() {
            if index == self.ids.len() {
                self.terms.push(values.term(id)?);
                self.ids.push(id);
            } else if self.ids[index] != id {
                (self.ids[index], self.terms[index]) = (id, values.term(id)?);
            }
        }
        let result = call(&self.terms)?.map_or(Ok(Id::NONE), |term| values.of_term(term))?;
        results.map(|results| results.insert(key, result));
        Ok(result)
    }
}
