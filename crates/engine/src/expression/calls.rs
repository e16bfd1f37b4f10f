//! Calling a function for columns of arguments: on the ids alone where they tell the answer, and otherwise on terms,
//! once for each distinct combination.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use edgelore_functions::{CustomFunction, TextTest};
use edgelore_model::{Function, LiteralKind, Term, TermRef};
use edgelore_store::{Id, Kind, inline, key};
use foldhash::HashMap;

use super::on_ids::{self, UNDECIDED, holds};
use super::values::Values;
use crate::context::Context;
use crate::logical::Reading;
use crate::terms::Terms;
use crate::{Argument, Compute, Reader, Result};

pub struct Calls {
    evaluator: edgelore_functions::Evaluator,
    /// The functions that read statements, once they have been started.
    readings: Vec<(Arc<Reading>, Compute)>,
}

impl Calls {
    pub fn new(context: &Arc<Context>) -> Self {
        Self { evaluator: edgelore_functions::Evaluator::new(context.functions.clone()), readings: Vec::new() }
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
        let mut results = on_ids::results(function, arguments, rows.len());
        if !results.contains(&UNDECIDED) {
            return Ok(results);
        }
        if let (Function::Lang | Function::LangDir | Function::Datatype, [ids]) = (function, arguments) {
            self.by_class(function, ids, &mut results, values)?;
        }
        let mut call = OnTerms::new(!function.is_volatile());
        let mut ids = vec![Id::NONE; arguments.len()];
        values.context.cancel.check()?;
        for (index, result) in results.iter_mut().enumerate().filter(|(_, result)| **result == UNDECIDED) {
            ids.iter_mut().zip(arguments).for_each(|(id, column)| *id = column[index]);
            if let Some(known) = on_values(function, &ids, values)? {
                *result = known;
                continue;
            }
            *result = call.result(&ids, values, |terms| {
                if function == Function::BNode {
                    self.evaluator.set_solution(first_solution + u64::from(rows[index]));
                }
                Ok(self.evaluator.call(function, terms)?)
            })?;
        }
        Ok(results)
    }

    /// Fills in the results for stored literals of which only the language or datatype matters, without decoding them.
    fn by_class(&mut self, function: Function, ids: &[Id], results: &mut [Id], values: &mut Values) -> Result<()> {
        let (context, mut known) = (values.context.clone(), HashMap::default());
        let dictionary = context.source.dictionary();
        for (&id, result) in ids.iter().zip(results) {
            let is_stored = (Kind::String..=Kind::Typed).contains(&id.kind()) && Terms::is_lasting(id);
            let Some(class) = (if is_stored { dictionary.class_of(id)? } else { None }) else { continue };
            // A segment keeps each of its classes in one place.
            *result = match known.entry(class.as_ptr().addr()) {
                Entry::Occupied(entry) => *entry.get(),
                Entry::Vacant(entry) => {
                    let value = self.evaluator.call(function, &[key::parse(class)?.into_owned()])?;
                    *entry.insert(value.map_or(Ok(Id::NONE), |term| context.terms.id(term.as_ref()))?)
                }
            };
        }
        Ok(())
    }

    /// A test of the text of each of `ids`; `is_cast` if that is wrapped in `STR`.
    pub fn text_test(test: &TextTest, is_cast: bool, mut ids: Vec<Id>, values: &mut Values) -> Result<Vec<Id>> {
        let (mut last, mut bytes) = ((Id::NONE, Id::NONE), 0);
        for id in &mut ids {
            if *id != last.0 {
                let on_term = |term: TermRef<'_>| {
                    let text = match term {
                        TermRef::Iri(iri) if is_cast => iri,
                        TermRef::Literal(literal) if is_cast || !matches!(literal.kind, LiteralKind::Typed(_)) => {
                            literal.text
                        }
                        _ => return Id::NONE,
                    };
                    bytes += text.len();
                    inline::boolean(test.holds(text))
                };
                last = (*id, if id.is_none() { Id::NONE } else { values.with_term(*id, on_term)? });
            }
            *id = last.1;
            if bytes > 4096 {
                bytes = 0;
                values.context.cancel.check()?;
            }
        }
        Ok(ids)
    }

    /// The results for as many rows as there are `graphs`.
    pub fn reading(
        &mut self,
        reading: &Arc<Reading>,
        arguments: &[Vec<Id>],
        graphs: &[Id],
        values: &mut Values,
    ) -> Result<Vec<Id>> {
        let index = self.readings.iter().position(|(own, _)| Arc::ptr_eq(own, reading)).unwrap_or_else(|| {
            let compute = reading.computation.start(Reader::new(&values.context, &reading.graphs));
            self.readings.push((reading.clone(), compute));
            self.readings.len() - 1
        });
        let (compute, mut given) = (&mut self.readings[index].1, Vec::new());
        let mut results = Vec::with_capacity(graphs.len());
        for (row, &graph) in graphs.iter().enumerate() {
            let is_repeat = |column: &[Id]| row > 0 && column[row] == column[row - 1];
            let result = if is_repeat(graphs) && arguments.iter().all(|column| is_repeat(column)) {
                results[row - 1]
            } else if arguments.iter().any(|column| column[row].is_none()) {
                Id::NONE
            } else {
                given.clear();
                for id in arguments.iter().map(|column| column[row]) {
                    given.push(if id.kind() == Kind::Private {
                        Argument::Term(values.term(id)?)
                    } else {
                        Argument::Id(id)
                    });
                }
                values.context.cancel.check()?;
                compute(&given, graph)?.map_or(Ok(Id::NONE), |term| values.of_term(term))?
            };
            results.push(result);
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
    let may_be_number = |id: Id| matches!(id.kind(), Kind::Typed | Kind::Integer | Kind::Decimal | Kind::Private);
    let Some(b) = (if may_be_number(a) { values.number(b)? } else { None }) else { return Ok(None) };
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

/// Calls a function on terms, decoding only the arguments that differ from the last call's.
struct OnTerms {
    ids: Vec<Id>,
    terms: Vec<Term>,
    results: Option<HashMap<(Id, Id, Id, Id), Id>>,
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
        let key = [0, 1, 2, 3].map(|index| ids.get(index).copied().unwrap_or_default()).into();
        let results = self.results.as_mut().filter(|_| ids.len() <= 4);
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
