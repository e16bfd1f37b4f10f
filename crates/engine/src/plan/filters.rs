//! What a filter tells the indexes: the values that a variable can have, the stretches of ids that can pass a
//! comparison, and which variables must be the same term.

use edgelore_functions::required_start;
use edgelore_model::Function;
use edgelore_store::{Id, Kind, inline};

use super::access::{Access, Spans};
use crate::Result;
use crate::context::Context;
use crate::expression::Expr;
use crate::logical::Atom;
use crate::vars::{Slot, Var};

/// A date without a zone may be any of this many milliseconds from the same date in UTC.
const ZONE_SLACK: i128 = 14 * 3600 * 1000;

/// Whether terms of this kind are equal only to themselves. `1 = 1.0` shows that numbers are not.
fn is_own_value(kind: Kind) -> bool {
    kind <= Kind::Tagged
}

/// The variable and constant that a comparison is between, and the comparison with the variable on the left.
fn comparison(filter: &Expr) -> Option<(Var, Function, Id)> {
    use Function::*;
    let Expr::Call(function, arguments) = filter else { return None };
    match *arguments.as_slice() {
        [Expr::Var(var), Expr::Constant(id)] => Some((var, *function, id)),
        [Expr::Constant(id), Expr::Var(var)] => {
            let mirrored = match function {
                Less | LessOrEqual => GreaterOrEqual,
                Greater | GreaterOrEqual => LessOrEqual,
                other => *other,
            };
            Some((var, mirrored, id))
        }
        _ => None,
    }
}

/// The variable and the terms, if the filter holds exactly when the one is among the others.
pub fn listed_values(filter: &Expr) -> Option<(Var, Vec<Id>)> {
    let (var, mut ids) = match filter {
        Expr::In(value, list) => {
            let Expr::Var(var) = **value else { return None };
            let own_value =
                |item: &Expr| if let Expr::Constant(id) = *item { is_own_value(id.kind()).then_some(id) } else { None };
            (var, list.iter().map(own_value).collect::<Option<_>>()?)
        }
        Expr::Or(parts) => {
            let lists: Vec<_> = parts.iter().map(listed_values).collect::<Option<_>>()?;
            let var = lists.first().map(|(var, _)| *var).filter(|first| lists.iter().all(|(var, _)| var == first))?;
            (var, lists.into_iter().flat_map(|(_, ids)| ids).collect())
        }
        _ => match comparison(filter)? {
            (var, Function::SameTerm, id) => (var, vec![id]),
            (var, Function::Equal, id) if is_own_value(id.kind()) => (var, vec![id]),
            _ => return None,
        },
    };
    ids.sort_unstable();
    ids.dedup();
    Some((var, ids))
}

/// Stretches of ids outside which `var` cannot pass `filters`. The filters must still be applied within them.
pub fn spans(var: Var, filters: &[Expr], context: &Context) -> Result<Option<Spans>> {
    for filter in filters {
        if let (Expr::Call(function, _), Some((&Expr::Var(tested), is_cast, rest))) =
            (filter, filter.as_text_test(context)?)
            && let Some(start) = required_start(*function, &rest).filter(|_| tested == var)
        {
            let mut spans = Vec::new();
            for kind in is_cast.then_some(Kind::Iri).into_iter().chain([Kind::String, Kind::Tagged]) {
                spans.extend(context.source.dictionary().starting_with(kind, start)?);
            }
            spans.extend(is_cast.then_some((Kind::Typed.first(), Kind::DateTime.last())));
            return Ok(Some(spans.into()));
        }
    }
    Ok(value_spans(var, filters))
}

fn value_spans(var: Var, filters: &[Expr]) -> Option<Spans> {
    let (mut kinds, mut low, mut high) = (None, i128::MIN, i128::MAX);
    for (_, function, id) in filters.iter().filter_map(comparison).filter(|(other, ..)| *other == var) {
        let (own_kinds, value, slack) = match (inline::as_millionths(id), inline::as_instant(id)) {
            (Some(value), _) => ([Kind::Integer, Kind::Decimal], value, 0),
            (_, Some((value, _))) => ([Kind::Date, Kind::DateTime], value.into(), ZONE_SLACK),
            _ => continue,
        };
        let (is_least, is_most) = match function {
            Function::Equal => (true, true),
            Function::Greater | Function::GreaterOrEqual => (true, false),
            Function::Less | Function::LessOrEqual => (false, true),
            _ => continue,
        };
        if *kinds.get_or_insert(own_kinds) == own_kinds {
            low = if is_least { low.max(value - slack) } else { low };
            high = if is_most { high.min(value + slack) } else { high };
        }
    }
    // Doubles, and numbers and dates that are spelled unusually, are in the dictionary in no useful order.
    let not_inline = (Kind::Typed.first(), Kind::Typed.last());
    let inline = kinds?.into_iter().filter(|_| low <= high).map(|kind| inline::id_range(kind, low, high));
    Some(std::iter::once(not_inline).chain(inline).collect())
}

/// Two variables that the filter requires to be the same term.
///
/// `?a = ?b` requires that only if one of them never holds a value with several spellings, which the indexes can tell.
pub fn same_terms(filter: &Expr, atoms: &[&Atom], context: &Context) -> Result<Option<[Var; 2]>> {
    let Expr::Call(function, arguments) = filter else { return Ok(None) };
    let &[Expr::Var(a), Expr::Var(b)] = arguments.as_slice() else { return Ok(None) };
    match function {
        _ if a == b => return Ok(None),
        Function::SameTerm => return Ok(Some([a, b])),
        Function::Equal => {}
        _ => return Ok(None),
    }
    let by_value: Spans = [(Kind::Typed.first(), Id::MAX)].into();
    for (atom, var) in atoms.iter().flat_map(|atom| [(atom, a), (atom, b)]) {
        if atom.triple[1] == Slot::Var(var) || (!atom.is_quoted() && atom.graphs.slot == Slot::Var(var)) {
            return Ok(Some([a, b]));
        }
        let mut access = Access::choose(atom, &Default::default(), Some(var));
        access.spans = Some(by_value.clone());
        if access.next_var() == Some(var) && access.count(context)? == 0 {
            context.rely_on_data();
            return Ok(Some([a, b]));
        }
    }
    Ok(None)
}
