//! The functions whose results the ids alone can tell, a column at a time.

use std::cmp::Ordering;

use edgelore_model::Function;
use edgelore_store::{Id, Kind, inline};

/// In place of a result that needs the terms.
pub const UNDECIDED: Id = Id::MAX;

pub fn results(function: Function, arguments: &[Vec<Id>], rows: usize) -> Vec<Id> {
    // A loop for each function, so that none has to ask for each row which it is.
    macro_rules! each {
        (unary: $($unary:ident)*; binary: $($binary:ident)*) => {
            match (function, arguments) {
                $((Function::$unary, [a]) => a.iter().map(|&a| unary(Function::$unary, a).unwrap_or(UNDECIDED)).collect(),)*
                $((Function::$binary, [a, b]) => {
                    a.iter().zip(b).map(|(&a, &b)| binary(Function::$binary, a, b).unwrap_or(UNDECIDED)).collect()
                })*
                _ => {
                    let has_failed = |row: usize| arguments.iter().any(|column| column[row].is_none());
                    (0..rows).map(|row| if has_failed(row) { Id::NONE } else { UNDECIDED }).collect()
                }
            }
        };
    }
    each!(
        unary: Not IsIri IsBlank IsTriple IsLiteral HasLang IsNumeric Year Month Day Hours Minutes;
        binary: SameTerm Equal NotEqual Less LessOrEqual Greater GreaterOrEqual Add Subtract Multiply
    )
}

#[inline(always)]
fn unary(function: Function, id: Id) -> Option<Id> {
    use Function::*;
    let part = |index: usize| inline::integer(inline::calendar(id)[index]);
    let truth = match (function, id.kind()) {
        (_, Kind::None) => return Some(Id::NONE),
        (_, Kind::Private) => return None,
        (Not, Kind::Boolean) => id == inline::FALSE,
        (IsIri, kind) => kind == Kind::Iri,
        (IsBlank, kind) => kind == Kind::BlankNode,
        (IsTriple, kind) => kind == Kind::Triple,
        (IsLiteral, kind) => kind.is_literal(),
        (HasLang, kind) => kind == Kind::Tagged,
        (IsNumeric, kind) if kind != Kind::Typed => matches!(kind, Kind::Integer | Kind::Decimal),
        (Year, Kind::Date | Kind::DateTime) => return part(0),
        (Month, Kind::Date | Kind::DateTime) => return part(1),
        (Day, Kind::Date | Kind::DateTime) => return part(2),
        (Hours, Kind::DateTime) => return part(3),
        (Minutes, Kind::DateTime) => return part(4),
        _ => return None,
    };
    Some(inline::boolean(truth))
}

#[inline(always)]
fn binary(function: Function, a: Id, b: Id) -> Option<Id> {
    use Function::*;
    let truth = match function {
        _ if a.is_none() || b.is_none() => return Some(Id::NONE),
        _ if a.kind() == Kind::Private || b.kind() == Kind::Private => return None,
        SameTerm => a == b,
        Equal | NotEqual if is_equal_only_if_same(a.kind(), b.kind()) => (a == b) == (function == Equal),
        Add => return inline::integer(inline::as_integer(a)? + inline::as_integer(b)?),
        Subtract => return inline::integer(inline::as_integer(a)? - inline::as_integer(b)?),
        Multiply => return inline::integer(inline::as_integer(a)?.checked_mul(inline::as_integer(b)?)?),
        _ => holds(function, inline_order(a, b)?)?,
    };
    Some(inline::boolean(truth))
}

#[inline]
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
pub fn holds(function: Function, order: Ordering) -> Option<bool> {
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
