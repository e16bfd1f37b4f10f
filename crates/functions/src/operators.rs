//! Truth, equality, order and arithmetic.

use std::cmp::Ordering;
use std::mem::discriminant;

use edgelore_model::value::{Number, Value};
use edgelore_model::vocab::xsd;
use edgelore_model::{Function, Reading, Term, TermRef, Triple};

/// Whether a term counts as true in a filter. SPARQL 1.2 makes an error of two cases that 1.1 decides: text with a
/// language, and an ill-typed number or boolean.
pub fn effective_boolean(term: TermRef<'_>, reading: Reading) -> Option<bool> {
    let TermRef::Literal(literal) = term else { return None };
    match Value::of(literal) {
        Value::Boolean(value) => Some(value),
        Value::String(text) => Some(!text.is_empty()),
        Value::Number(number) => Some(number.is_true()),
        _ if reading == Reading::Rdf12 => None,
        Value::Tagged => Some(!literal.text.is_empty()),
        _ => [xsd::BOOLEAN, xsd::INTEGER, xsd::DECIMAL, xsd::FLOAT, xsd::DOUBLE]
            .contains(&literal.datatype())
            .then_some(false),
    }
}

fn parts(triple: &Triple) -> [TermRef<'_>; 3] {
    [triple.subject.as_ref(), TermRef::Iri(triple.predicate.as_str()), triple.object.as_ref()]
}

/// `a = b`. Values of different known types are unequal; with an unknown type, only sameness can be told.
pub fn equals(a: TermRef<'_>, b: TermRef<'_>) -> Option<bool> {
    match (a, b) {
        (TermRef::Literal(a), TermRef::Literal(b)) => match (Value::of(a), Value::of(b)) {
            (Value::Tagged, _) | (_, Value::Tagged) => Some(a == b),
            (Value::Unknown, _) | (_, Value::Unknown) => (a == b).then_some(true),
            (Value::Number(a), Value::Number(b)) => Some(a.compare(&b) == Some(Ordering::Equal)),
            (Value::Duration(a), Value::Duration(b)) => Some(a == b),
            (Value::Period(a, _), Value::Period(b, _)) if a != b => Some(false),
            (a, b) if discriminant(&a) != discriminant(&b) => Some(false),
            (a, b) => a.compare(&b).map(Ordering::is_eq),
        },
        (TermRef::Triple(a), TermRef::Triple(b)) => {
            let each: Vec<_> = parts(a).into_iter().zip(parts(b)).map(|(a, b)| equals(a, b)).collect();
            if each.contains(&Some(false)) { Some(false) } else { (!each.contains(&None)).then_some(true) }
        }
        _ => Some(a == b),
    }
}

/// The order that `<` and `>` test.
pub fn compare(a: TermRef<'_>, b: TermRef<'_>) -> Option<Ordering> {
    match (a, b) {
        (TermRef::Literal(a), TermRef::Literal(b)) => Value::of(a).compare(&Value::of(b)),
        (TermRef::Triple(a), TermRef::Triple(b)) => {
            let differing = parts(a).into_iter().zip(parts(b)).find(|&(a, b)| equals(a, b) != Some(true));
            differing.map_or(Some(Ordering::Equal), |(a, b)| compare(a, b))
        }
        _ => None,
    }
}

/// `<`, `<=`, `>` or `>=`.
pub fn ordered(function: Function, a: &Term, b: &Term) -> Option<bool> {
    let Some(order) = compare(a.as_ref(), b.as_ref()) else {
        // NaN is in no order, which is false rather than an error.
        return (number(a).is_some() && number(b).is_some()).then_some(false);
    };
    Some(match function {
        Function::Less => order.is_lt(),
        Function::LessOrEqual => order.is_le(),
        Function::Greater => order.is_gt(),
        _ => order.is_ge(),
    })
}

pub fn number(term: &Term) -> Option<Number> {
    Number::parse(term.as_literal()?.as_ref())
}

/// `+`, `-`, `*` or `/`.
pub fn arithmetic(function: Function, a: &Term, b: &Term) -> Option<Term> {
    let (Some(a), Some(b)) = (number(a), number(b)) else { return crate::time::arithmetic(function, a, b) };
    let result = match function {
        Function::Add => a.add(&b),
        Function::Subtract => a.subtract(&b),
        Function::Multiply => a.multiply(&b),
        _ => a.divide(&b),
    };
    Some(result?.to_literal().into())
}
